//! Turns a type's DWARF entry into a [`Type`].

use gimli::AttributeValue;

use super::entry::{Entry, constant};
use super::info::DebugInfo;
use super::types::{Encoding, Kind, Member, Type, TypeId, Variant};

const POINTER_SIZE: u64 = 8;
const MAX_SCALAR_ALIGN: u64 = 16;

/// Arrays nested deeper than this can only come from a cycle in damaged DWARF.
const MAX_ARRAY_DEPTH: usize = 64;

/// Reads a type anew. `Types` keeps those that were read.
pub(super) fn describe(info: &DebugInfo, id: TypeId) -> Type {
    Describer { info }.describe(id, 0)
}

/// The types of the result and the arguments of a [`Kind::Function`].
pub(super) fn signature(info: &DebugInfo, function: TypeId) -> Vec<TypeId> {
    let Some(entry) = info.type_entry(function) else { return vec![TypeId::UNKNOWN] };
    let arguments = entry.children().map(|argument| info.type_of(&argument).unwrap_or(TypeId::UNKNOWN));
    info.type_of(&entry).into_iter().chain(arguments).collect()
}

struct Describer<'a> {
    info: &'a DebugInfo,
}

impl Describer<'_> {
    fn describe(&self, id: TypeId, depth: usize) -> Type {
        let unknown = |name| Type { name, size: 0, align: 1, kind: Kind::Unknown, parameters: Vec::new() };
        let Some(entry) = self.info.type_entry(id) else { return unknown("?".into()) };
        if entry.tag == gimli::DW_TAG_array_type {
            return self.array(&entry, depth).unwrap_or_else(|| unknown("[?]".into()));
        }
        let name = self.info.scopes_of(&entry).join("::");
        let Some(kind) = self.kind(&entry) else { return unknown(name) };
        let default_size = if matches!(kind, Kind::Pointer(_)) { POINTER_SIZE } else { 0 };
        let size = entry.number(gimli::DW_AT_byte_size).unwrap_or(default_size);
        let align = entry.number(gimli::DW_AT_alignment).filter(|align| align.is_power_of_two());
        let align = align.unwrap_or(size.clamp(1, MAX_SCALAR_ALIGN).next_power_of_two());
        Type { name, size, align, kind, parameters: self.type_parameters(&entry) }
    }

    fn array(&self, entry: &Entry, depth: usize) -> Option<Type> {
        let element = self.info.type_of(entry).filter(|_| depth < MAX_ARRAY_DEPTH)?;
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
            gimli::DW_TAG_pointer_type => Kind::Pointer(self.info.type_of(entry)),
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
            ty: self.info.type_of_value(entry).unwrap_or(TypeId::UNKNOWN),
        })
    }

    fn variants(&self, part: &Entry) -> Option<Kind> {
        let tag = part.follow(gimli::DW_AT_discr);
        let format = tag.as_ref().and_then(|tag| TagFormat::of(&tag.follow(gimli::DW_AT_type)?));
        let variant = |entry: Entry| {
            // The variant's one member is a struct that holds its fields.
            let member = entry.children_tagged(gimli::DW_TAG_member).next()?;
            let Member { offset, ty, .. } = self.member(&member, 0)?;
            let fields = self.info.type_entry(ty)?;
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
        let mut lists = std::iter::once(entry.clone()).chain(variants).map(|entry| self.info.parameters(&entry));
        lists.find(|list| !list.is_empty()).unwrap_or_default()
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

    fn read(self, value: AttributeValue<super::storage::Reader>) -> Option<u128> {
        Some(constant(value, self.signed)? & self.mask)
    }
}
