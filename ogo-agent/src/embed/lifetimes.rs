//! What can be proved of the lifetimes in a type. Debug information leaves them out, and so does a `TypeId`.

use std::marker::PhantomData;

use rustc_hash::FxHashSet;

use crate::debuginfo::{Kind, Program, Type, TypeId};

/// The traits of std that a `dyn` often names, none of which has a lifetime of its own.
const TRAITS_WITHOUT_LIFETIMES: [&str; 6] = [
    "core::any::Any",
    "core::error::Error",
    "core::fmt::Debug",
    "core::fmt::Display",
    "core::marker::Send",
    "core::marker::Sync",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lifetimes {
    /// The type has none to choose, though it may hold a `&'static str`.
    None,
    /// A value with `'static` for each of them is also a value with any others.
    Covariant,
    Unproven,
}

impl Lifetimes {
    /// `spelled` is what `std::any::type_name` gives for the type.
    pub fn of(program: &Program, ty: TypeId, spelled: &str) -> Self {
        let has_parameters = spelled.contains('\'');
        // A closure has those of the function around it, and never shows them.
        let has_no_parameters = names_show_lifetimes() && !has_parameters && !spelled.contains("{{");
        let types = Types { program, has_no_parameters };
        let is_used = if has_no_parameters { borrows(spelled) } else { types.may_borrow(ty) };
        match (is_used, has_parameters) {
            (false, false) => Self::None,
            (true, _) if types.is_covariant(ty) => Self::Covariant,
            // One that no field shows is used by an associated type, which makes it invariant.
            _ => Self::Unproven,
        }
    }
}

/// Whether `type_name` gives `Label<'_>` for a `Label<'a>`, as that of newer compilers does.
fn names_show_lifetimes() -> bool {
    struct Probe<'a>(PhantomData<&'a ()>);
    std::any::type_name::<Probe<'static>>().contains('\'')
}

/// Whether a name shows a reference or a `dyn`, each of which has a lifetime.
fn borrows(name: &str) -> bool {
    name.contains('&') || name.contains("dyn ")
}

struct Types<'p> {
    program: &'p Program,
    /// No struct, enum or trait that the type names takes a lifetime. Those of its references and `dyn`s are all it has.
    has_no_parameters: bool,
}

impl Types<'_> {
    fn may_borrow(&self, ty: TypeId) -> bool {
        let shows_a_lifetime = |ty: &Type| borrows(&ty.name) || matches!(ty.kind, Kind::Unknown);
        self.parts(ty, |_| true).into_iter().any(|part| shows_a_lifetime(self.program.ty(part)))
    }

    /// Whether every lifetime lies where a shorter one can stand for it: not in a cell, behind a `&mut` or a `*mut`, in
    /// a function's signature, or among the arguments of a trait.
    fn is_covariant(&self, ty: TypeId) -> bool {
        let may_vary = |ty: &Type| !self.has_no_parameters || borrows(&ty.name);
        let is_sound = |id: TypeId| match self.program.ty(id) {
            ty if !may_vary(ty) => true,
            Type { kind: Kind::Unknown, .. } => false,
            ty if ty.name.starts_with("dyn ") || ty.name.starts_with("(dyn ") => self.has_only_its_bound(&ty.name),
            ty if self.is_invariant(ty) => {
                let is_fixed = |part| !may_vary(self.program.ty(part)) || !self.may_borrow(part);
                self.targets(id).into_iter().all(is_fixed) && !borrows(ty.name.trim_start_matches('&'))
            }
            _ => true,
        };
        self.parts(ty, may_vary).into_iter().all(is_sound)
    }

    fn is_invariant(&self, ty: &Type) -> bool {
        let is_function =
            matches!(ty.kind, Kind::Pointer(Some(to)) if matches!(self.program.ty(to).kind, Kind::Function));
        is_function || ["&mut ", "*mut ", "core::cell::UnsafeCell<"].iter().any(|start| ty.name.starts_with(start))
    }

    /// Whether the only lifetime of a `dyn` is the `'a` of `dyn Trait + 'a`.
    fn has_only_its_bound(&self, name: &str) -> bool {
        let traits = name.trim_start_matches('(').trim_start_matches("dyn ").trim_end_matches(')');
        let are_known = || traits.split(" + ").all(|name| TRAITS_WITHOUT_LIFETIMES.contains(&name));
        self.has_no_parameters && !borrows(traits) || are_known()
    }

    /// The type, and all that it mentions by way of types that `enters` accepts.
    fn parts(&self, ty: TypeId, enters: impl Fn(&Type) -> bool) -> Vec<TypeId> {
        let (mut found, mut seen, mut next) = (vec![ty], FxHashSet::from_iter([ty]), 0);
        while let Some(&id) = found.get(next) {
            if enters(self.program.ty(id)) {
                found.extend(self.targets(id).into_iter().filter(|&part| seen.insert(part)));
            }
            next += 1;
        }
        found
    }

    /// The types that a type mentions itself.
    fn targets(&self, id: TypeId) -> Vec<TypeId> {
        let ty = self.program.ty(id);
        let mut mentioned: Vec<_> = match &ty.kind {
            Kind::Struct(members) | Kind::Union(members) => members.iter().map(|member| member.ty).collect(),
            Kind::Variants { variants, .. } => variants.iter().flat_map(|it| &it.members).map(|it| it.ty).collect(),
            Kind::Pointer(Some(inner)) | Kind::Array { element: inner, .. } => vec![*inner],
            Kind::Function => self.program.signature(id),
            _ => Vec::new(),
        };
        mentioned.extend(ty.parameters.iter().map(|&(_, argument)| argument));
        mentioned
    }
}
