//! Changing real objects.
//!
//! A statement runs on an overlay, and the editor notes what it did. The planner turns that into a script of steps,
//! and finds every error while doing so. Only then does anything in memory change.

mod dispose;
mod editor;
mod encode;
mod held;
mod link;
mod plan;
mod script;

use std::mem::MaybeUninit;
use std::sync::Arc;

use ogo_query::{NodeId, Output};

use self::dispose::Disposal;
use self::editor::Editor;
pub use self::held::HeldProcess;
use self::plan::Planner;
use self::script::{Script, Spot};
use super::object::Object;
use super::proof::{Proofs, Regime};
use super::query::{Dropper, Query};
use super::rows::Rows;
use super::runtime::Runtime;
use super::rust_type::Type;
use crate::error::{Error, Result};
use crate::shape::ShapeId;

/// Runs a statement whose updating clauses change what `root` reaches.
///
/// `SET` writes fields, `DELETE` of a relationship empties its `Option` or takes an element out of its `Vec`, `CREATE`
/// of a node builds a value, and `CREATE` or `MERGE` of a relationship fills a field. What loses its owner is dropped.
///
/// ```no_run
/// struct Link { id: u32, next: Option<Box<Link>> }
///
/// let mut list = Link { id: 1, next: None };
/// // SAFETY: no unsafe code relies on the fields of `Link`.
/// unsafe { ogo_agent::update(&mut list, "MATCH (n {$root}) SET n.id = 5 CREATE (n)-[:next]->(:Link {id: 6})") }?;
/// assert_eq!((list.id, list.next.map(|next| next.id)), (5, Some(6)));
/// # Ok::<(), ogo_agent::Error>(())
/// ```
///
/// # Errors
/// A wrong type, a number out of range, a missing field, a second owner for a `Box`, or a write to something that a
/// `&mut` of the root would not reach. Nothing has then changed.
///
/// # Safety
/// The statement writes, builds and moves private fields without the code of their module. It must leave each struct
/// and enum that it touches in a state that the unsafe code of that type can rely on, such as a length within its
/// buffer, or a pointer that does not dangle. An argument that it links to must live as long as the field's type says.
/// For types whose modules have no unsafe code and no lifetimes there is nothing to uphold.
pub unsafe fn update<'a, T>(root: &mut T, query: impl Into<Query<'a>>) -> Result<Rows<'static>> {
    let mut query = query.into();
    query.droppers.push(Dropper::of::<T>());
    let (script, disposal, output) = prepare(&query, Some(Object::at(std::ptr::from_mut(root))), None)?;
    // SAFETY: the script was planned just now, for objects that the caller's borrows give access to.
    unsafe { script.run(disposal) };
    Ok(Rows::new(output, None, false).announced())
}

/// Runs a statement that creates nodes, and gives the one that it returns as an owned value.
///
/// `T` may be the node's type or a `Box` or `Rc` of it. A `Vec` takes a node from each row.
///
/// ```no_run
/// struct Tree { key: i32, left: Option<Box<Tree>>, right: Option<Box<Tree>> }
///
/// let text = "CREATE (:Tree {key: 1})<-[:left]-(top:Tree {key: 2})-[:right]->(:Tree {key: 3}) RETURN top";
/// // SAFETY: no unsafe code relies on the fields of `Tree`.
/// let tree: Tree = unsafe { ogo_agent::build(text) }?;
/// assert_eq!(tree.right.map(|right| right.key), Some(3));
/// # Ok::<(), ogo_agent::Error>(())
/// ```
///
/// # Errors
/// As for [`update`].
///
/// # Safety
/// As for [`update`].
pub unsafe fn build<'a, T>(query: impl Into<Query<'a>>) -> Result<T> {
    let mut value = MaybeUninit::<T>::uninit();
    let home = (Runtime::get()?.shape_of(Type::of::<T>())?, Spot::at(value.as_mut_ptr().expose_provenance() as u64));
    let (script, disposal, output) = prepare(&query.into(), None, Some(home))?;
    drop(Rows::new(output, None, false).announced());
    // SAFETY: the script was planned just now, and writes a whole `T` at its home.
    unsafe {
        script.run(disposal);
        Ok(value.assume_init())
    }
}

/// Runs the statement and plans its changes. The nodes that it returns go to `home`, if there is one.
fn prepare(
    query: &Query<'_>,
    root: Option<Object<'_>>,
    home: Option<(ShapeId, Spot)>,
) -> Result<(Script, Disposal, Output)> {
    let runtime = Runtime::get()?;
    let (scene, parameters) = query.stage(runtime, root)?;
    let types = scene.starts.iter().map(|(start, _)| start.shape).chain(home.map(|(shape, _)| shape)).collect();
    let mut editor = Editor::new(Arc::new(scene), types);
    let output = query.execute(&parameters, |statement, options| statement.run_mut(&mut editor, options))?;

    let (scene, disposal) = (editor.scene(), Disposal::new(runtime, &query.droppers)?);
    let proofs = Proofs::new(scene.graph(), &scene.starts, root.iter().len(), Regime::Updating);
    let mut planner = Planner::new(&editor, &proofs, Default::default());
    if let Some((shape, spot)) = home {
        let nodes =
            output.all::<NodeId>().map_err(|error| Error::new(format!("the statement must return a node: {error}")))?;
        planner.linker.deliver(shape, spot, nodes)?;
    }
    let script = planner.finish()?.0;
    script.retired_shapes().try_for_each(|shape| disposal.check(shape))?;
    Ok((script, disposal, output))
}
