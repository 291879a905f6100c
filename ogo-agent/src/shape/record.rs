//! Values with named fields: structs, tuples, closures and the variants of enums.

use super::lock::Guard;
use super::probe::{Form, Probe};
use super::{Layout, Name, Slot, Switch, future};

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub kind: RecordKind,
    pub fields: Vec<Field>,
    /// Of an enum or a future.
    pub variant: Option<Name>,
    /// The `file:line` of the `.await` at which a future rests.
    pub location: Option<String>,
    /// The path of a future that is part of a method, since the name of its type only numbers the `impl` block.
    pub function: Option<String>,
    /// A decoder knows the type's name but not this layout.
    pub declined: bool,
    pub guard: Option<Guard>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecordKind {
    Struct,
    /// A tuple struct with one field.
    Newtype,
    Variant,
    Closure,
    Future {
        is_suspended: bool,
    },
    /// The block in which an async runtime keeps a future.
    Task,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub name: Name,
    pub slot: Slot,
    pub standing: Standing,
    /// A capture of `config.name` also answers to `name` and `config__name`.
    pub(super) aliases: [Name; 2],
    /// A capture by reference.
    pub is_borrowed: bool,
}

/// Whether a field can be trusted to hold a value for as long as its holder does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Firm,
    /// A variable saved in a future. Like one in a frame, it may have been moved from.
    Variable,
    /// What a future captured, after it has been polled.
    Argument,
}

impl Record {
    pub(super) fn new(kind: RecordKind, mut fields: Vec<Field>) -> Self {
        if matches!(kind, RecordKind::Closure | RecordKind::Future { .. }) {
            let names: Vec<_> = fields.iter().map(|field| field.name).collect();
            for field in &mut fields {
                field.aliases = field.aliases.map(|alias| if names.contains(&alias) { field.name } else { alias });
            }
        }
        Self { kind, fields, variant: None, location: None, function: None, declined: false, guard: None }
    }

    pub fn is_future(&self) -> bool {
        matches!(self.kind, RecordKind::Future { .. })
    }

    #[inline]
    pub fn is_suspended(&self) -> bool {
        self.kind == RecordKind::Future { is_suspended: true }
    }
}

impl Field {
    pub(super) fn new(name: &str, member: Probe<'_>) -> Self {
        Self::at(member.intern(name), member.slot())
    }

    pub(super) fn at(name: Name, slot: Slot) -> Self {
        Self { name, slot, standing: Standing::Firm, aliases: [name; 2], is_borrowed: false }
    }

    /// What a closure or an `async` block captured, given the compiler's name for it.
    pub(super) fn capture(mangled: &str, member: Probe<'_>) -> Self {
        let name = capture_name(mangled);
        let aliases =
            [name.rsplit('.').next().unwrap_or(&name), &name.replace('.', "__")].map(|alias| member.intern(alias));
        Self { aliases, is_borrowed: mangled.starts_with("_ref__"), ..Self::new(&name, member) }
    }

    pub(super) fn with_standing(self, standing: Standing) -> Self {
        Self { standing, ..self }
    }

    #[inline]
    pub fn answers_to(&self, key: Name) -> bool {
        self.name == key || self.aliases.contains(&key)
    }
}

/// rustc calls the fields of a tuple `__0`, `__1`, …
pub(super) fn source_name(name: &str) -> &str {
    name.strip_prefix("__").filter(|rest| rest.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(name)
}

/// rustc calls a capture of `&config.name` `_ref__config__name`.
pub(crate) fn capture_name(name: &str) -> String {
    let place = source_name(name.strip_prefix("_ref__").unwrap_or(name));
    let variable = place.trim_start_matches('_');
    format!("{}{}", &place[..place.len() - variable.len()], variable.replace("__", "."))
}

pub(super) fn structure(ty: Probe<'_>) -> Layout {
    let name = ty.bare_name();
    if ["{closure", "{async_closure"].iter().any(|start| name.starts_with(start)) {
        let captures = ty.members().map(|(name, member)| Field::capture(name, member));
        let location = ty.program().closure_location(ty.id);
        return Layout::Record(Record { location, ..Record::new(RecordKind::Closure, captures.collect()) });
    }
    let fields: Vec<_> = ty.members().map(|(name, member)| Field::new(source_name(name), member)).collect();
    let is_newtype = fields.len() == 1 && name != "tuple" && ty.member("__0").is_some();
    Layout::Record(Record::new(if is_newtype { RecordKind::Newtype } else { RecordKind::Struct }, fields))
}

pub(super) fn enumeration(ty: Probe<'_>, values: &[(String, u128)]) -> Option<Layout> {
    let cases = values.iter().map(|(name, value)| (*value, ty.intern(name))).collect();
    Some(Layout::Names(Switch::new(ty.integer()?, cases, None)))
}

pub(super) fn variants(ty: Probe<'_>) -> Option<Layout> {
    if ty.variants().iter().all(|variant| variant.members.is_empty()) && !future::is_coroutine(ty.ty) {
        return Switch::over_variants(ty, |_, variant| ty.intern(&variant.name)).map(Layout::Names);
    }
    Switch::over_variants(ty, |position, _| ty.with_form(Form::Variant(position)).shape()).map(Layout::Enum)
}

pub(super) fn variant(ty: Probe<'_>, position: usize) -> Option<Layout> {
    let variant = ty.variants().get(position)?;
    let fields = variant.members.iter().map(|member| Field::new(source_name(&member.name), ty.enter(member)));
    let record = Record::new(RecordKind::Variant, fields.collect());
    Some(Layout::Record(Record { variant: Some(ty.intern(&variant.name)), ..record }))
}
