//! Turns a node into a reference, where that is proved sound.
//!
//! The caller holds a `&'a R` of each root, and asks for a `&'a T` of some node. That is sound if each of these is so,
//! and whatever cannot be shown is refused.
//!
//! 1. **The value lives, and is shared, for all of `'a`.** [`Proofs`] has a path from a root on which every step is one
//!    that safe code could take with a `&`: into a field or a variant, an element of a collection that changes only
//!    through `&mut`, or the target of a `Box`, `Rc`, `Arc` or reference. No step enters a cell, a lock, a raw or weak
//!    pointer, a union, a closure, a future, or a struct of std's with private fields. The bytes on that path cannot
//!    change, so it does not matter what other threads did to the rest of the graph while it was read. The pointer
//!    inside a `Pin` is not lent, since its clone would not be pinned.
//! 2. **It is a `T`, lifetimes aside.** Declarations give the type of each step, except behind a `dyn`. There the vtable
//!    must be one that no other type can share: see [`Program::vtable_is_unshared`]. Types are compared by their
//!    descriptions, which two types may have in common: locals of one function, two versions of a crate, a function item
//!    and a function pointer. So `T` must have no such namesake on the way: see [`Program::may_be_namesake`].
//! 3. **The lifetimes in `T`, which the caller chooses freely, do no harm.** Either `T` has none; or the root is
//!    `'static`, as in a [`Store`](crate::Store), and `T` is covariant in all of them. See [`Lifetimes`].
//! 4. **The address is aligned**, which a field of a packed struct need not be.
//! 5. **No other crate is relying on nobody having it.** ogo steps into private fields. A wrapper with an
//!    `unsafe impl Sync` may keep a `Cell` in one, and a self-referential struct a reference that is not really
//!    `'static`. So a `T` that can be changed through a `&`, is tied to a thread, or has lifetimes is not lent out of a
//!    struct of a crate that `T` does not name.
//! 6. **It stays on its thread.** `R` need not be `Sync`, so [`Rows`](crate::Rows), [`Query`](crate::Query) and `Store`
//!    are neither `Send` nor `Sync`, and a method runs only on the store's thread. Where several threads hold one root,
//!    `R` is `Sync`, and by 1 and 5 so is all that is lent.
//!
//! Three things cannot be seen in a program, and are assumed:
//!
//! - Unsafe code does not rely on the privacy of an immutable value, nor on that of a type which names its own crate.
//! - Link-time optimisation has not merged a described vtable, with all its functions, into one that was made by code
//!   without debug information.
//! - Where the root and `T` are named by different crates, or a `dyn` lies between them, two namesakes are both
//!   described in some one unit.
//!
//! [`Program::vtable_is_unshared`]: crate::debuginfo::Program::vtable_is_unshared
//! [`Program::may_be_namesake`]: crate::debuginfo::Program::may_be_namesake
//! [`Proofs`]: super::proof::Proofs

use std::fmt;

use ogo_query::{Graph, NodeId};

use super::lifetimes::Lifetimes;
use super::object::Typing;
use super::proof::Access;
use super::runtime::Runtime;
use super::rust_type::Type;
use super::scene::Scene;
use crate::error::{Error, Result};
use crate::graph::display_name;
use crate::shape::ShapeId;
use crate::target::Memory;

/// Why a value of the right type is not lent.
enum Objection<'s> {
    Misaligned,
    InRegisters,
    MayChange,
    Pinned,
    SharedVtable,
    Namesake,
    UnknownLifetimes,
    InvariantLifetimes,
    PrivateTo(&'s str),
}

/// The object that a node is. The pointer is good for as long as the scene's objects are borrowed; with `is_trusted`,
/// only because the caller has promised so.
pub(super) fn lend<T>(scene: &Scene, node: NodeId, is_trusted: bool) -> Result<*const T> {
    let (runtime, ty) = (Runtime::get()?, Type::of::<T>());
    let shape = runtime.shape_of(ty)?;
    if !scene.is_a(node, shape) || runtime.shapes[shape].size != size_of::<T>() as u64 {
        let found = (node.0 < scene.node_bound()).then(|| display_name(&scene.graph().shape(node).name));
        let found = found.map_or("an ordinary node".into(), |name| format!("a `{name}`"));
        return Err(Error::new(format!("cannot read {found} as `&{}`", ty.name)));
    }
    let address = scene.graph().nodes.address(node);
    let object = std::ptr::with_exposed_provenance::<T>(address as usize);
    let (objection, help) = match () {
        () if Memory::is_synthetic(address) => (Some(Objection::InRegisters), ""),
        () if !object.is_aligned() => (Some(Objection::Misaligned), ""),
        () if is_trusted => (None, ""),
        () => (objection(runtime, scene, node, ty, shape), ", or see `Query::assume_unchanged`"),
    };
    let Some(objection) = objection else { return Ok(object) };
    let error = Error::new(format!("cannot lend this `{}`: {objection}", ty.name));
    Err(error.with_help(format!("return its fields instead{help}")).spelled_out())
}

fn objection<'s>(runtime: &Runtime, scene: &'s Scene, node: NodeId, ty: Type, shape: ShapeId) -> Option<Objection<'s>> {
    let (proofs, lifetimes) = (scene.proofs(), runtime.lifetimes(ty, shape));
    let proof = proofs.of(node);
    if proof.access == Access::Unproven {
        return Some(Objection::MayChange);
    }
    let root = proof.path.root as usize;
    let declarer = (proof.path.typing == Typing::Declared).then(|| scene.starts[root].0.ty);
    match lifetimes {
        _ if proof.path.typing == Typing::Presumed => Some(Objection::SharedVtable),
        _ if proof.path.is_in_pin => Some(Objection::Pinned),
        Lifetimes::Covariant | Lifetimes::Unproven if root >= scene.static_starts => Some(Objection::UnknownLifetimes),
        Lifetimes::Unproven => Some(Objection::InvariantLifetimes),
        _ if runtime.may_be_namesake(declarer, ty) => Some(Objection::Namesake),
        Lifetimes::None if runtime.nature(shape).is_immutable => None,
        _ => proofs.foreign_crate(node, &scene.graph().shape(node).name).map(Objection::PrivateTo),
    }
}

impl fmt::Display for Objection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Misaligned => "it is misaligned, as a field of a packed struct may be",
            Self::InRegisters => "it lies in registers, and could change at any time",
            Self::MayChange => {
                "it could change or be freed, since no root leads to it without a lock, a cell, or a raw or weak pointer"
            }
            Self::Pinned => "it is the pointer inside a `Pin`",
            Self::SharedVtable => "its type is known only from a vtable, which another type may share",
            Self::Namesake => "another type has the same name and layout, and it may be of that one",
            Self::UnknownLifetimes => "the lifetimes in its type cannot be checked, unless it is in a `Store`",
            Self::InvariantLifetimes => {
                "the lifetimes in its type cannot be checked, since one may lie in a cell, a `&mut`, a function or a trait"
            }
            Self::PrivateTo(owner) => {
                let nature = "it can be changed through a `&` or has lifetimes";
                return write!(f, "{nature}, and lies inside a struct of `{owner}`, which may rely on it");
            }
        })
    }
}
