//! How a snapshot holds shapes.

use std::ops::Range;

use crate::format::stored;
use crate::shape::erased::{Erasure, Family};
use crate::shape::formula::Formula;
use crate::shape::ids::{Name, ShapeId};
use crate::shape::implementations::Implementation;
use crate::shape::lock::{Guard, Lock, Protocol, Waiter};
use crate::shape::pointer::{Header, Metadata, Pointer, PointerKind};
use crate::shape::raw_lock::{Occupancy, RawLock, RawState};
use crate::shape::record::{Field, Record, RecordKind, Standing};
use crate::shape::scalar::{Int, Scalar};
use crate::shape::storage::{Collection, Storage};
use crate::shape::switch::Switch;
use crate::shape::text::{Text, TextEncoding};
use crate::shape::traits::Traits;
use crate::shape::wrapper::Wrapper;
use crate::shape::{Layout, Opacity, Shape, Slot};

stored! {
    struct Erasure {
        family: Family,
        vtable: u16,
        function: u16,
    }

    enum Family {
        Task,
        AsyncTask,
        AnyhowError,
        BytesOwner,
        Woken,
    }

    struct Implementation {
        of_trait: String,
        for_type: String,
    }

    struct Lock {
        state: Int,
        protocol: Protocol,
        poison: Option<Int>,
    }

    enum Protocol {
        BorrowFlag,
        Exclusive { mask: u64 },
        ReaderCount { mask: u64 },
        WriterBit { readers: u64, writer: u64 },
        Permits { all: Option<Int>, next_in_line: Option<Waiter> },
    }

    struct Waiter {
        address: Int,
        asked: Int,
        lacking: Int,
    }

    struct Guard {
        pointer: u64,
        lock: Lock,
        is_exclusive: bool,
    }

    struct Shape {
        name: String,
        size: u64,
        align: u64,
        tail_stride: Option<u64>,
        layout: Layout,
        traits: Traits,
    }

    enum Layout {
        Scalar(Scalar),
        Names(Switch<Name>),
        Record(Record),
        Enum(Switch<ShapeId>),
        Wrapper(Wrapper),
        Choice(Switch<Option<Slot>>),
        Pointer(Pointer),
        Text(Text),
        Collection(Collection),
        Opaque(Opacity),
        Builtin,
    }

    enum Opacity {
        Union,
        MaybeUninit,
        UnknownVtable,
        SharedVtable,
        Undescribed,
        Shadowing,
    }

    struct Slot {
        offset: u64,
        shape: ShapeId,
    }

    struct Pointer {
        kind: PointerKind,
        address: u64,
        metadata: Metadata,
        target: ShapeId,
        header: Header,
        is_opaque: bool,
    }

    enum PointerKind {
        Box,
        Rc,
        Arc,
        Weak,
        Ref,
        Mut,
        Raw,
    }

    enum Metadata {
        None,
        Length(u64),
        Vtable(u64),
        Bias(u64),
        Erased(Erasure),
    }

    enum Header {
        None,
        StrongAndWeak,
        Strong,
        Inside { offset: u16, shift: u8 },
        Ends { senders: u32, receivers: u32 },
    }

    enum Occupancy {
        Free,
        Readers(u64),
        Writer,
    }

    enum RawLock {
        StdMutex,
        StdRwLock,
        StdOnce,
        ParkingMutex,
        ParkingRwLock,
        ParkingOnce,
        Shard,
    }

    struct RawState {
        kind: RawLock,
        occupancy: Occupancy,
    }

    struct Record {
        kind: RecordKind,
        fields: Vec<Field>,
        variant: Option<Name>,
        location: Option<String>,
        #[serde(default)]
        function: Option<String>,
        declined: bool,
        guard: Option<Guard>,
    }

    enum RecordKind {
        Struct,
        Newtype,
        Variant,
        Closure,
        Future { is_suspended: bool },
        Task,
    }

    struct Field {
        name: Name,
        slot: Slot,
        standing: Standing,
        aliases: [Name; 2],
        is_borrowed: bool,
    }

    enum Standing {
        Firm,
        Variable,
        Argument,
    }

    struct Int {
        offset: u64,
        size: u8,
        signed: bool,
    }

    enum Scalar {
        Unit,
        Int(Int),
        F32,
        F64,
        Bool,
        Char,
        Function,
        Duration { seconds: Int, nanoseconds: Int },
        Ipv4 { octets: u64, port: Option<Int> },
        Ipv6 { octets: u64, port_and_scope: Option<(Int, Int)> },
        Redacted,
    }

    struct Switch<T> {
        tag: Int,
        cases: Vec<(u128, T)>,
        otherwise: Option<T>,
        #[serde(default)]
        formula: Option<Box<Formula>>,
    }

    struct Text {
        storage: Storage,
        encoding: TextEncoding,
        #[serde(default)]
        fields: Vec<Field>,
    }

    enum TextEncoding {
        Utf8,
        Bytes,
        NulTerminated,
        Redacted { ends_in_nul: bool },
    }

    struct Traits {
        plain: bool,
        inert: bool,
        points: bool,
    }

    struct Wrapper {
        inner: Slot,
        lock: Option<Lock>,
        untyped: Vec<Range<u64>>,
    }
}
