//! Turns a type's DWARF entry into a [`Type`].

use gimli::AttributeValue;

use super::Program;
use super::entry::{Entry, constant};
use super::types::{Encoding, Kind, Member, Type, TypeId, Variant};

const POINTER_SIZE: u64 = 8;
const MAX_SCALAR_ALIGN: u64 = 16;

/// Arrays nested deeper than this can only come from a cycle in damaged DWARF.
const MAX_ARRAY_DEPTH: usize = 64;

impl Program {
    pub(super) fn type_entry(&self, id: TypeId) -> Option<Entry<'_>> {
        self.units.entry(self.index.entry(id)?)
    }

    /// The type that an entry's `DW_AT_type` refers to.
    pub(super) fn type_of(&self, entry: &Entry) -> Option<TypeId> {
        Some(self.index.id(entry.reference(gimli::DW_AT_type)?))
    }

    /// The type of a member or a variable. A function item takes no space and is described as a pointer all the same;
    /// only the alignment of what holds it tells the two apart.
    pub(super) fn type_of_value(&self, entry: &Entry) -> Option<TypeId> {
        let is_pointer = |ty: Entry| {
            ty.tag == gimli::DW_TAG_pointer_type
                && ty.follow(gimli::DW_AT_type).is_some_and(|code| code.tag == gimli::DW_TAG_subroutine_type)
        };
        let is_item =
            entry.number(gimli::DW_AT_alignment) == Some(1) && entry.follow(gimli::DW_AT_type).is_some_and(is_pointer);
        if is_item { Some(TypeId::UNKNOWN) } else { self.type_of(entry) }
    }

    /// The types of the result and the arguments of a [`Kind::Function`].
    pub fn signature(&self, function: TypeId) -> Vec<TypeId> {
        let Some(entry) = self.type_entry(function) else { return vec![TypeId::UNKNOWN] };
        let arguments = entry.children().map(|argument| self.type_of(&argument).unwrap_or(TypeId::UNKNOWN));
        self.type_of(&entry).into_iter().chain(arguments).collect()
    }

    pub(super) fn describe(&self, id: TypeId, depth: usize) -> Type {
        let unknown = |name| Type { name, size: 0, align: 1, kind: Kind::Unknown, parameters: Vec::new() };
        let Some(entry) = self.type_entry(id) else { return unknown("?".into()) };
        if entry.tag == gimli::DW_TAG_array_type {
            return self.array(&entry, depth).unwrap_or_else(|| unknown("[?]".into()));
        }
        let name = self.scopes_of(&entry).join("::");
        let Some(kind) = self.kind(&entry) else { return unknown(name) };
        let default_size = if matches!(kind, Kind::Pointer(_)) { POINTER_SIZE } else { 0 };
        let size = entry.number(gimli::DW_AT_byte_size).unwrap_or(default_size);
        let align = entry.number(gimli::DW_AT_alignment).filter(|align| align.is_power_of_two());
        let align = align.unwrap_or(size.clamp(1, MAX_SCALAR_ALIGN).next_power_of_two());
        Type { name, size, align, kind, parameters: self.type_parameters(&entry) }
    }

    fn array(&self, entry: &Entry, depth: usize) -> Option<Type> {
        let element = self.type_of(entry).filter(|_| depth < MAX_ARRAY_DEPTH)?;
        let len = entry.children().find_map(|range| range.number(gimli::DW_AT_count)).unwrap_or(0);
        let Type { name, size, align, .. } = self.describe(element, depth + 1);
        let kind = Kind::Array { element, len };
        Some(Type {
            name: format!("[{name}; {len}]"),
            size: size.checked_mul(len)?,
            align,
            kind,
            parameters: Vec::new(),
        })
    }

    fn kind(&self, entry: &Entry) -> Option<Kind> {
        Some(match entry.tag {
            _ if entry.has(gimli::DW_AT_declaration) => return None,
            gimli::DW_TAG_base_type => Kind::Base(encoding(entry)?),
            gimli::DW_TAG_pointer_type => Kind::Pointer(self.type_of(entry)),
            gimli::DW_TAG_subroutine_type => Kind::Function,
            gimli::DW_TAG_union_type => Kind::Union(self.members(entry, 0)?),
            gimli::DW_TAG_enumeration_type => enumeration(entry)?,
            gimli::DW_TAG_structure_type => match entry.children_tagged(gimli::DW_TAG_variant_part).next() {
                Some(part) => self.variants(&part)?,
                None => Kind::Struct(self.members(entry, 0)?),
            },
            _ => return None,
        })
    }

    fn members(&self, entry: &Entry, base: u64) -> Option<Vec<Member>> {
        entry.children_tagged(gimli::DW_TAG_member).map(|member| self.member(&member, base)).collect()
    }

    fn member(&self, entry: &Entry, base: u64) -> Option<Member> {
        Some(Member {
            name: entry.name().unwrap_or_default().into(),
            offset: base.checked_add(entry.number(gimli::DW_AT_data_member_location).unwrap_or(0))?,
            ty: self.type_of_value(entry).unwrap_or(TypeId::UNKNOWN),
        })
    }

    fn variants(&self, part: &Entry) -> Option<Kind> {
        let tag = part.follow(gimli::DW_AT_discr);
        let format = tag.as_ref().and_then(|tag| TagFormat::of(&tag.follow(gimli::DW_AT_type)?));
        let variant = |entry: Entry| {
            // The variant's one member is a struct that holds its fields.
            let member = entry.children_tagged(gimli::DW_TAG_member).next()?;
            let Member { offset, ty, .. } = self.member(&member, 0)?;
            let fields = self.type_entry(ty)?;
            let tag = match (entry.raw_value(gimli::DW_AT_discr_value), &tag) {
                (Some(value), Some(_)) => Some(format?.read(value)?),
                _ => None,
            };
            let is_state = member.name().is_some_and(|name| name.starts_with(|first: char| first.is_ascii_digit()));
            let location = is_state.then(|| member.declared_at()).flatten();
            Some(Variant { name: fields.name()?.into(), tag, members: self.members(&fields, offset)?, location })
        };
        let variants = part.children_tagged(gimli::DW_TAG_variant).map(variant).collect::<Option<_>>()?;
        Some(Kind::Variants { tag: tag.and_then(|tag| self.member(&tag, 0)), variants })
    }

    /// An enum's generic arguments are listed by the structs of its variants.
    fn type_parameters(&self, entry: &Entry) -> Vec<(String, TypeId)> {
        let variants = entry.children_tagged(gimli::DW_TAG_structure_type);
        let mut lists = std::iter::once(entry.clone()).chain(variants).map(|entry| self.parameters(&entry));
        lists.find(|list| !list.is_empty()).unwrap_or_default()
    }

    pub(super) fn parameters(&self, entry: &Entry) -> Vec<(String, TypeId)> {
        let parameters = entry.children_tagged(gimli::DW_TAG_template_type_parameter);
        parameters.filter_map(|parameter| Some((parameter.name()?.into(), self.type_of(&parameter)?))).collect()
    }
}

fn encoding(entry: &Entry) -> Option<Encoding> {
    let AttributeValue::Encoding(encoding) = entry.value(gimli::DW_AT_encoding)? else { return None };
    Some(match encoding {
        _ if entry.number(gimli::DW_AT_byte_size).unwrap_or(0) == 0 => Encoding::Unit,
        _ if entry.name() == Some("char") => Encoding::Char,
        gimli::DW_ATE_signed | gimli::DW_ATE_signed_char => Encoding::Signed,
        gimli::DW_ATE_unsigned | gimli::DW_ATE_unsigned_char => Encoding::Unsigned,
        gimli::DW_ATE_float => Encoding::Float,
        gimli::DW_ATE_boolean => Encoding::Bool,
        _ => return None,
    })
}

fn enumeration(entry: &Entry) -> Option<Kind> {
    let format = TagFormat::of(&entry.follow(gimli::DW_AT_type)?)?;
    let value = |entry: Entry| Some((entry.name()?.into(), format.read(entry.raw_value(gimli::DW_AT_const_value)?)?));
    let values = entry.children_tagged(gimli::DW_TAG_enumerator).map(value).collect::<Option<_>>()?;
    Some(Kind::Enumeration { signed: format.signed, values })
}

/// How the values of a tag are stored.
#[derive(Clone, Copy)]
struct TagFormat {
    signed: bool,
    mask: u128,
}

impl TagFormat {
    fn of(ty: &Entry) -> Option<Self> {
        let bytes = ty.number(gimli::DW_AT_byte_size).unwrap_or(POINTER_SIZE);
        let spare_bits = 8 * 16u64.checked_sub(bytes)? as u32;
        Some(Self {
            signed: encoding(ty) == Some(Encoding::Signed),
            mask: u128::MAX.checked_shr(spare_bits).unwrap_or(0),
        })
    }

    fn read(self, value: AttributeValue<super::units::Reader>) -> Option<u128> {
        Some(constant(value, self.signed)? & self.mask)
    }
}
