//! A program's types, free of DWARF's encoding.

/// Names a type. The same type has one id, in whichever unit or module it is described.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TypeId(pub(super) u32);

impl TypeId {
    /// The type of whatever refers to a missing description.
    pub const UNKNOWN: Self = Self(0);
}

#[derive(Clone, Debug)]
pub(crate) struct Type {
    /// The full path with generic arguments, as DWARF spells it.
    pub name: String,
    pub size: u64,
    pub align: u64,
    pub kind: Kind,
    /// Generic type arguments, by the parameter's name.
    pub parameters: Vec<(String, TypeId)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Base(Encoding),
    /// A thin pointer. The type's name says which sort (`&T`, `*const T`, `Box<T>`), or is empty.
    Pointer(Option<TypeId>),
    Function,
    Array {
        element: TypeId,
        len: u64,
    },
    /// A struct, tuple, closure or wide pointer, with its members in declaration order.
    Struct(Vec<Member>),
    Union(Vec<Member>),
    /// An enum without data. The values are masked to its size.
    Enumeration {
        signed: bool,
        values: Vec<(String, u128)>,
    },
    /// An enum with data, or a coroutine. There is no tag when at most one variant can exist.
    Variants {
        tag: Option<Member>,
        variants: Vec<Variant>,
    },
    /// The description is damaged or missing.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Signed,
    Unsigned,
    Float,
    Bool,
    Char,
    Unit,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub name: String,
    pub offset: u64,
    pub ty: TypeId,
}

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    /// `Some`, or `Suspend0` in a coroutine.
    pub name: String,
    /// Masked to the tag's width. The variant without one is the default.
    pub tag: Option<u128>,
    /// Their offsets count from the start of the enum.
    pub members: Vec<Member>,
    /// The `file:line` at which a coroutine rests in this state.
    pub location: Option<String>,
}

/// One instance of a function.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    /// Without hash or generic arguments.
    pub path: String,
    /// Generic type arguments, by the parameter's name.
    pub parameters: Vec<(String, TypeId)>,
}
