//! How a snapshot holds the ways in which collections keep their elements.

use crate::format::stored;
use crate::shape::Slot;
use crate::shape::btree::{BTree, Column};
use crate::shape::computed::{Allocation, Computed, Row};
use crate::shape::crates::{DyingTree, Headers, Indexed, Sharded};
use crate::shape::formula::{Formula, Operator, Step};
use crate::shape::hash::HashTable;
use crate::shape::list::List;
use crate::shape::record::Field;
use crate::shape::scalar::Int;
use crate::shape::storage::{Collection, Storage};
use crate::shape::vec::{Inline, Ring, Vector};

stored! {
    struct BTree {
        root: u64,
        height: Int,
        len: Int,
        parent: u64,
        position_in_parent: Int,
        node_len: Int,
        node_capacity: u64,
        keys: Column,
        values: Column,
        children: u64,
        leaf_size: u64,
        inner_size: u64,
        align: u64,
        is_set: bool,
    }

    struct Column {
        offset: u64,
        stride: u64,
    }

    struct Computed {
        row: Option<Row>,
        chain: Option<(Formula, Formula)>,
        order: Option<(Formula, Formula)>,
        is_filled: Option<Formula>,
        allocations: Vec<Allocation>,
        untyped: Option<(Formula, Formula)>,
        len: Option<Formula>,
        capacity: Option<Formula>,
        #[serde(skip)]
        is_described: bool,
    }

    struct Row {
        start: Formula,
        slots: Formula,
        stride: u64,
    }

    struct Allocation {
        address: Formula,
        size: Formula,
        align: u64,
    }

    struct DyingTree {
        tree: BTree,
        node: Formula,
        height: Formula,
        gap: Formula,
    }

    struct Sharded {
        shards: Vector,
        table: HashTable,
        #[serde(default)]
        lock: Option<u64>,
    }

    struct Headers {
        entries: Computed,
        value_in_entry: u64,
        value_in_extra: u64,
        extra_count: Formula,
        first_extra: Formula,
        next_extra: Formula,
    }

    struct Indexed {
        entries: Vector,
        positions: HashTable,
    }

    enum Step {
        Constant(u64),
        Value,
        Link,
        Index,
        Load(Int),
        Apply(Operator),
        SkipIfZero(usize),
        Skip(usize),
        Stale,
    }

    enum Operator {
        Add,
        Sub,
        Mul,
        Div,
        Rem,
        BitAnd,
        Shr,
        Equal,
        Less,
    }

    struct HashTable {
        control: u64,
        bucket_mask: Int,
        items: Int,
        growth_left: Int,
        stride: u64,
        align: u64,
    }

    struct List {
        head: u64,
        len: Int,
        next: u64,
        previous: u64,
        link_size: u64,
        link_align: u64,
    }

    struct Collection {
        storage: Storage,
        element: Slot,
        key: Option<Slot>,
        fields: Vec<Field>,
    }

    enum Storage {
        Inline(Inline),
        Vector(Vector),
        Ring(Ring),
        List(List),
        Hash(HashTable),
        BTree(BTree),
        Computed(Box<Computed>),
        Indexed(Box<Indexed>),
        Sharded(Box<Sharded>),
        DyingTree(Box<DyingTree>),
        Headers(Box<Headers>),
    }

    struct Inline {
        len: Option<u64>,
        stride: u64,
    }

    struct Vector {
        pointer: u64,
        len: Int,
        capacity: Option<Int>,
        stride: u64,
        align: u64,
    }

    struct Ring {
        buffer: Vector,
        first: Int,
        stores_end: bool,
    }
}
