//! A cursor over a type's description, for decoders. Every step may decline, so that an unknown layout is not misread.

use std::cell::RefCell;

use super::name::{arguments, bare_name, is_dyn};
use super::scalar::Int;
use super::table::Compiler;
use super::{Layout, Name, Opacity, ShapeId, Shapes, Slot};
use crate::debuginfo::{Encoding, Kind, Member, Program, Type, TypeId, Variant};

/// Types nest no deeper than this unless their description is damaged.
const MAX_NESTING: usize = 64;

/// DWARF describes a slice as one element, and leaves open what a `dyn` is. The form says what is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Sized,
    /// `[T]`, where `T` is the described type.
    Slice,
    Str,
    /// A struct whose innermost last field is a slice or a `str`.
    SliceTail,
    /// A struct whose innermost last field is a `dyn` with this concrete type.
    DynTail(TypeId),
    /// The variant at this position.
    Variant(usize),
    /// A `dyn` of which only the size is known.
    Opaque {
        why: Opacity,
        size: u64,
        align: u64,
    },
    /// Bytes that the runtime uses for itself, under this name.
    Runtime(&'static str),
    /// One of the layouts that decoders have made, by its number.
    Made(usize),
    /// The block into which async-task's `RawTask` points.
    TaskBlock {
        size: u64,
        align: u64,
    },
}

pub(super) struct Context<'a> {
    pub program: &'a Program,
    pub shapes: &'a Shapes,
    pub compiler: RefCell<&'a mut Compiler>,
}

/// A type, at an offset from the start of the value being decoded.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    context: &'a Context<'a>,
    pub id: TypeId,
    pub ty: &'a Type,
    pub form: Form,
    pub offset: u64,
}

impl<'a> Probe<'a> {
    pub fn new(context: &'a Context<'a>, id: TypeId, form: Form) -> Self {
        Self { context, id, ty: context.program.ty(id), form, offset: 0 }
    }

    pub fn program(self) -> &'a Program {
        self.context.program
    }

    /// Another type, at offset 0.
    pub fn other(self, id: TypeId) -> Self {
        Self::new(self.context, id, Form::Sized)
    }

    pub fn with_form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    pub fn at(self, offset: u64) -> Self {
        Self { offset, ..self }
    }

    pub fn shape(self) -> ShapeId {
        self.context.compiler.borrow_mut().request(self.id, self.form)
    }

    pub fn slot(self) -> Slot {
        Slot { offset: self.offset, shape: self.shape() }
    }

    /// The same bytes under the same name, read by a layout whose offsets count from their start.
    pub fn read_as(self, layout: Layout) -> Self {
        let made = &mut self.context.compiler.borrow_mut().made;
        made.push(layout);
        self.with_form(Form::Made(made.len() - 1))
    }

    pub fn made_layout(self, number: usize) -> Option<Layout> {
        self.context.compiler.borrow().made.get(number).cloned()
    }

    /// What an `ogo.toml` says of the type.
    pub fn described_layout(self) -> Option<Layout> {
        self.context.compiler.borrow().described.get(&self.id).filter(|_| self.form == Form::Sized).cloned()
    }

    /// The type with this full name, unless two versions of a crate have one each.
    pub fn named(self, name: &str) -> Option<Self> {
        match self.program().types_with_name(name) {
            &[only] => Some(self.other(only)),
            _ => None,
        }
    }

    pub fn intern(self, name: &str) -> Name {
        self.context.shapes.intern(name)
    }

    pub fn bare_name(self) -> &'a str {
        bare_name(&self.ty.name)
    }

    pub fn crate_name(self) -> &'a str {
        super::crate_of(&self.ty.name)
    }

    pub fn parameter(self, name: &str) -> Option<Self> {
        self.ty.parameters.iter().find(|(parameter, _)| parameter == name).map(|&(_, id)| self.other(id))
    }

    fn declared(self) -> &'a [Member] {
        match &self.ty.kind {
            Kind::Struct(members) | Kind::Union(members) => members,
            _ => &[],
        }
    }

    pub fn members(self) -> impl Iterator<Item = (&'a str, Self)> {
        let members = self.declared();
        members.iter().enumerate().map(move |(index, member)| {
            let probe = self.enter(member);
            (member.name.as_str(), if index + 1 == members.len() { self.as_tail(probe) } else { probe })
        })
    }

    pub fn member(self, name: &str) -> Option<Self> {
        self.members().find(|(member, _)| *member == name).map(|(_, probe)| probe)
    }

    /// The first of these members that exists, for those that were renamed.
    pub fn any_member(self, names: &[&str]) -> Option<Self> {
        names.iter().find_map(|name| self.member(name))
    }

    pub fn last_member(self) -> Option<Self> {
        self.members().last().map(|(_, probe)| probe)
    }

    pub fn enter(self, member: &Member) -> Self {
        self.other(member.ty).at(self.offset.wrapping_add(member.offset))
    }

    pub fn variants(self) -> &'a [Variant] {
        match &self.ty.kind {
            Kind::Variants { variants, .. } => variants,
            _ => &[],
        }
    }

    /// The one field of a variant, such as that of `Some`.
    pub fn payload(self, variant: &str) -> Option<Self> {
        Some(self.enter(self.variants().iter().find(|candidate| candidate.name == variant)?.members.first()?))
    }

    /// The only member that takes up space: one layer of wrapping off.
    pub fn only_member(self) -> Option<Self> {
        let mut filled = self.members().filter(|(_, member)| member.ty.size > 0 || member.form != Form::Sized);
        match (filled.next(), filled.next()) {
            (Some((_, member)), None) => Some(member),
            _ => None,
        }
    }

    /// Takes off one-field wrappers until `recognise` accepts what is left.
    pub fn unwrap_to<T>(self, recognise: impl Fn(Self) -> Option<T>) -> Option<T> {
        std::iter::successors(Some(self), |probe| probe.only_member()).take(MAX_NESTING).find_map(recognise)
    }

    /// The integer inside any number of one-field wrappers, such as `Cell` and the atomics.
    pub fn integer(self) -> Option<Int> {
        self.unwrap_to(|probe| match probe.ty.kind {
            Kind::Base(Encoding::Unit | Encoding::Float) => None,
            Kind::Base(encoding) => Int::new(probe.offset, probe.ty.size, encoding == Encoding::Signed),
            Kind::Enumeration { signed, .. } => Int::new(probe.offset, probe.ty.size, signed),
            _ => None,
        })
    }

    /// The offset and the target of the thin pointer inside any wrappers, and inside an `Option` that uses null.
    pub fn thin_pointer(self) -> Option<(u64, Self)> {
        let inside = self.unwrap_to(|probe| probe.payload("Some").filter(|some| some.ty.size == probe.ty.size));
        inside.unwrap_or(self).unwrap_to(|probe| match probe.ty.kind {
            Kind::Pointer(Some(target)) => Some((probe.offset, probe.other(target))),
            _ => None,
        })
    }

    /// The integer or the address inside any wrappers.
    pub fn number(self) -> Option<Int> {
        self.integer().or_else(|| Some(Int::word(self.thin_pointer()?.0)))
    }

    /// The member with this name, inside any number of one-field wrappers.
    pub fn inner_member(self, name: &str) -> Option<Self> {
        self.unwrap_to(|probe| probe.member(name))
    }

    /// The element and the length of the array inside any wrappers.
    pub fn array(self) -> Option<(Self, u64)> {
        self.unwrap_to(|probe| match probe.ty.kind {
            Kind::Array { element, len } => Some((probe.other(element), len)),
            // No member takes up space when the elements do not.
            _ if probe.ty.size == 0 => match probe.last_member()?.ty.kind {
                Kind::Array { element, len } => Some((probe.other(element), len)),
                _ => None,
            },
            _ => None,
        })
    }

    /// The address, the length and the element of a `Box<[T]>` or a `&[T]`.
    pub fn slice(self) -> Option<(Int, Int, Self)> {
        let (address, element) = self.member("data_ptr")?.thin_pointer()?;
        Some((Int::word(address), self.member("length")?.integer()?, element))
    }

    /// The last member of this struct, in the form and at the offset that this struct's form gives it.
    fn as_tail(self, last: Self) -> Self {
        match self.form {
            Form::SliceTail => last.with_form(self.slice_tail_form(last)),
            Form::DynTail(concrete) => {
                let tail =
                    if is_dyn(&last.ty.name) { self.other(concrete) } else { last.with_form(Form::DynTail(concrete)) };
                // DWARF has the offset for an alignment of 1; the real one depends on the concrete type.
                let offset = last.offset.wrapping_sub(self.offset).checked_next_multiple_of(tail.align());
                tail.at(self.offset.wrapping_add(offset.unwrap_or(0)))
            }
            _ => last,
        }
    }

    /// Whether the last member stands for the element of the slice, or is a struct that ends in it.
    fn slice_tail_form(self, last: Self) -> Form {
        let arguments = arguments(&self.ty.name);
        let name = last.ty.name.as_str();
        let is_element = |argument: &&str| argument.strip_prefix('[').and_then(|it| it.strip_suffix(']')) == Some(name);
        let overhangs = last.offset.wrapping_sub(self.offset).saturating_add(last.ty.size) > self.ty.size;
        if name == "u8" && arguments.contains(&"str") {
            Form::Str
        } else if overhangs || last.declared().is_empty() || arguments.iter().any(is_element) {
            Form::Slice
        } else if arguments.contains(&name) || last.ty.align == self.ty.align || last.looks_unsized() {
            Form::SliceTail
        } else {
            Form::Slice
        }
    }

    /// A struct's size leaves its slice out, so its last member often ends past it.
    fn looks_unsized(self) -> bool {
        let inner = |probe: &Self| probe.declared().last().map(|last| probe.enter(last));
        let end = self.offset.saturating_add(self.ty.size);
        let open_argument = |argument: &&str| *argument == "str" || bare_name(argument) == "slice";
        arguments(&self.ty.name).iter().any(open_argument)
            || std::iter::successors(inner(&self), inner)
                .take(MAX_NESTING)
                .any(|last| last.offset.saturating_add(last.ty.size) > end)
    }

    /// The innermost last member of an unsized struct.
    fn tail(self) -> Self {
        let inner =
            |probe: &Self| matches!(probe.form, Form::SliceTail | Form::DynTail(_)).then(|| probe.last_member())?;
        std::iter::successors(Some(self), inner).take(MAX_NESTING).last().unwrap_or(self)
    }

    pub fn align(self) -> u64 {
        let align = match self.form {
            Form::DynTail(concrete) => self.ty.align.max(self.other(concrete).ty.align),
            Form::Opaque { align, .. } | Form::TaskBlock { align, .. } => align,
            _ => self.ty.align,
        };
        if align.is_power_of_two() { align.min(super::MAX_ALIGN) } else { 1 }
    }

    /// The size, or the offset and stride of the slice that the type ends in.
    pub fn extent(self) -> (u64, Option<u64>) {
        let tail = self.at(0).tail();
        let (size, stride) = match self.form {
            Form::Sized | Form::Variant(_) | Form::Made(_) => (self.ty.size, None),
            Form::Opaque { size, .. } | Form::TaskBlock { size, .. } => (size, None),
            Form::Slice | Form::Str | Form::SliceTail => (tail.offset, Some(tail.ty.size)),
            Form::Runtime(_) => (0, Some(1)),
            Form::DynTail(_) => (self.size_with_dyn_tail(0), None),
        };
        (size.min(super::MAX_SIZE), stride)
    }

    fn size_with_dyn_tail(self, depth: usize) -> u64 {
        match self.at(0).last_member() {
            Some(last) if matches!(self.form, Form::DynTail(_)) && depth < MAX_NESTING => {
                let end = last.offset.saturating_add(last.size_with_dyn_tail(depth + 1));
                end.min(super::MAX_SIZE).next_multiple_of(self.align())
            }
            _ => self.ty.size,
        }
    }

    pub fn full_name(self) -> String {
        match self.form {
            Form::Slice => format!("[{}]", self.ty.name),
            Form::Str => "str".into(),
            Form::Runtime(name) => name.into(),
            Form::DynTail(concrete) => {
                let inner = |probe: &Self| probe.with_form(Form::Sized).last_member();
                let mut tails = std::iter::successors(Some(self), inner).take(MAX_NESTING);
                match tails.find(|probe| is_dyn(&probe.ty.name)) {
                    Some(open) => self.ty.name.replace(&open.ty.name, &self.other(concrete).ty.name),
                    None => self.ty.name.clone(),
                }
            }
            _ => self.ty.name.clone(),
        }
    }
}
