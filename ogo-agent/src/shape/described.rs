//! The containers that a user describes in an `ogo.toml`.

use serde::Deserialize;

use super::computed::Computed;
use super::formula::Formula;
use super::probe::Probe;
use super::record::source_name;
use super::text::TextEncoding;
use super::{Field, Layout};
use crate::debuginfo::{Encoding, Kind, TypeId};

/// Where a container keeps its elements. Fields are named by paths such as `raw.ptr`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Description {
    #[serde(rename = "type")]
    pub name: String,
    pointer: Option<String>,
    array: Option<String>,
    length: String,
    capacity: Option<String>,
    start: Option<String>,
    pub element: Option<String>,
    owns: Option<bool>,
    #[serde(default)]
    text: bool,
    #[serde(default)]
    pub optional: bool,
}

/// What is wrong with a description, and the way out.
pub(crate) struct Mistake(pub String, pub String);

type Result<T> = std::result::Result<T, Mistake>;

fn mistake<T>(message: impl Into<String>, help: impl Into<String>) -> Result<T> {
    Err(Mistake(message.into(), help.into()))
}

/// The slots that a description names.
struct Slots<'a> {
    start: Formula,
    capacity: Option<Formula>,
    element: Probe<'a>,
}

impl Description {
    /// What is wrong whatever the type is.
    pub fn check(&self) -> Result<()> {
        match self {
            _ if self.pointer.is_some() == self.array.is_some() => {
                mistake("a container needs one of `pointer` and `array`", "name the field that has the elements")
            }
            Self { array: Some(_), .. } if self.capacity.is_some() || self.owns.is_some() => {
                mistake("`capacity` and `owns` do not go with `array`", "leave them out: the array's type tells both")
            }
            Self { start: Some(_), pointer: Some(_), capacity: None, .. } => {
                mistake("`start` needs `capacity`", "name the field that says where the ring wraps")
            }
            Self { start: Some(_), text: true, .. } => mistake("a ring cannot read as text", "leave out `text`"),
            _ => Ok(()),
        }
    }

    /// `named_element` is the program's type that `element` spells, if there is just one.
    pub(super) fn layout(&self, ty: Probe<'_>, named_element: Option<TypeId>) -> Result<Layout> {
        let (Slots { start, capacity, element }, len) = (self.slots(ty, named_element)?, count(ty, &self.length)?);
        let mut storage = match (&self.start, &capacity) {
            (Some(first), Some(capacity)) => Computed::row(&start, capacity, element)
                .in_order(&len, (count(ty, first)? + Formula::index()) % capacity)
                .with_len(&len),
            _ => Computed::row(&start, &len, element),
        };
        if self.pointer.is_some() && self.owns.unwrap_or(true) {
            storage = storage.owning_array(start, capacity.as_ref().unwrap_or(&len), element);
        }
        if let Some(capacity) = capacity {
            storage = storage.with_capacity(capacity);
        }
        storage.is_described = true;
        let fields = self.other_fields(ty, "");
        match element.ty.size {
            _ if !self.text => Ok(storage.into_collection(element, fields)),
            1 => Ok(storage.into_text(TextEncoding::Bytes, fields)),
            _ => mistake(format!("text is made of bytes, not of `{}`", element.ty.name), "leave out `text`"),
        }
    }

    fn slots<'a>(&self, ty: Probe<'a>, named_element: Option<TypeId>) -> Result<Slots<'a>> {
        let given = self.given_element(ty, named_element)?;
        let path = self.pointer.as_ref().or(self.array.as_ref()).map_or("", String::as_str);
        let member = field(ty, path)?;
        if self.array.is_some() {
            let Some((slot, len)) = member.array() else { return wrong_kind(path, member, "an array") };
            let element = given.unwrap_or_else(|| initialised(slot));
            let capacity = len.saturating_mul(slot.ty.size).checked_div(element.ty.size).unwrap_or(len);
            return Ok(Slots { start: Formula::value() + member.offset, capacity: Some(capacity.into()), element });
        }
        let (address, target) = match (member.unwrap_to(Probe::slice), member.number().filter(|int| int.size == 8)) {
            (Some((address, _, target)), _) => (address, Some(target)),
            (None, Some(address)) => (address, member.thin_pointer().map(|(_, target)| target)),
            (None, None) => return wrong_kind(path, member, "a pointer"),
        };
        let says_something = |target: &Probe<'_>| target.ty.name != "()" && target.bare_name() != "c_void";
        let Some(element) = given.or(target.filter(says_something).map(initialised)) else {
            return mistake(format!("`{path}` does not say what it points at"), "add `element = \"T\"`");
        };
        let capacity = self.capacity.as_ref().map(|capacity| count(ty, capacity)).transpose()?;
        Ok(Slots { start: address.into(), capacity, element })
    }

    fn given_element<'a>(&self, ty: Probe<'a>, named_element: Option<TypeId>) -> Result<Option<Probe<'a>>> {
        let Some(name) = &self.element else { return Ok(None) };
        match ty.parameter(name).or(named_element.map(|id| ty.other(id))) {
            Some(element) => Ok(Some(element)),
            None => mistake(
                format!("`{name}` is neither a parameter of `{}` nor one type of the program", ty.ty.name),
                format!(
                    "write a type in full, or a parameter: {}",
                    list(ty.ty.parameters.iter().map(|(name, _)| &**name))
                ),
            ),
        }
    }

    /// The members that the description does not use, so that what they own is not lost.
    fn other_fields(&self, holder: Probe<'_>, prefix: &str) -> Vec<Field> {
        let used =
            [&self.pointer, &self.array, &self.capacity, &self.start].into_iter().flatten().chain([&self.length]);
        let mut fields = Vec::new();
        for (name, member) in holder.members().filter(|(_, member)| member.ty.size > 0) {
            let path = format!("{prefix}{}", source_name(name));
            let inside = format!("{path}.");
            if used.clone().any(|used| used.starts_with(&inside)) {
                fields.extend(self.other_fields(member, &inside));
            } else if used.clone().all(|used| *used != path) {
                fields.push(Field::new(source_name(name), member));
            }
        }
        fields
    }
}

fn field<'a>(ty: Probe<'a>, path: &str) -> Result<Probe<'a>> {
    path.split('.').try_fold(ty, |holder, wanted| {
        let members = || holder.members().map(|(name, member)| (source_name(name), member));
        match members().find(|(name, _)| *name == wanted) {
            Some((_, member)) => Ok(member),
            None => mistake(
                format!("`{}` has no field `{wanted}`", holder.ty.name),
                format!("its fields are {}", list(members().map(|(name, _)| name))),
            ),
        }
    })
}

fn count(ty: Probe<'_>, path: &str) -> Result<Formula> {
    let member = field(ty, path)?;
    let is_number = |probe: Probe<'_>| matches!(probe.ty.kind, Kind::Base(Encoding::Signed | Encoding::Unsigned));
    match member.unwrap_to(|probe| is_number(probe).then(|| probe.integer())?) {
        Some(integer) => Ok(integer.into()),
        None => wrong_kind(path, member, "an integer"),
    }
}

/// The `T` of a slot that is a `MaybeUninit<T>`, inside any wrappers.
fn initialised(slot: Probe<'_>) -> Probe<'_> {
    slot.unwrap_to(|probe| (probe.bare_name() == "MaybeUninit").then(|| probe.parameter("T"))?)
        .filter(|element| element.ty.size == slot.ty.size)
        .unwrap_or(slot)
}

fn wrong_kind<T>(path: &str, member: Probe<'_>, wanted: &str) -> Result<T> {
    let help = format!("name another field, or one inside it, as in `{path}.field`");
    mistake(format!("`{path}` is a `{}`, not {wanted}", member.ty.name), help)
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
