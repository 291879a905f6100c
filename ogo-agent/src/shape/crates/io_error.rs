//! `std::io::Error`: one word, whose low two bits say what the others are.

use super::build::{pointer, read, record};
use crate::shape::probe::Probe;
use crate::shape::{Field, Header, Layout, Metadata, Pointer, PointerKind, Switch};

const TAG_BITS: u64 = 0b11;
const MESSAGE: u64 = 0;
const CUSTOM: u64 = 1;
const OS_CODE: u64 = 2;

/// A code or a kind lies in the high half.
const HIGH_HALF: u64 = 4;

pub(super) fn error(ty: Probe<'_>) -> Option<Layout> {
    let repr = ty.member("repr").filter(|repr| repr.ty.size == 8)?;
    // A `PhantomData` names the enum that the word stands for.
    let unpacked = repr.member("__1")?.parameter("T")?;
    let custom = pointer(PointerKind::Box, Header::None, unpacked.payload("Custom")?.thin_pointer()?.1);
    let custom = repr.read_as(Layout::Pointer(Pointer { metadata: Metadata::Bias(CUSTOM), ..custom }));
    let with = |name, member| Some(ty.read_as(record(vec![Field::new(name, member)])).slot());
    let cases = [
        (MESSAGE, with("message", unpacked.payload("SimpleMessage")?.at(0))),
        (CUSTOM, with("custom", custom)),
        (OS_CODE, with("code", unpacked.payload("Os")?.at(HIGH_HALF))),
    ];
    let kind = with("kind", unpacked.payload("Simple")?.at(HIGH_HALF));
    Some(Layout::Choice(Switch::computed(read(repr, "__0")? & TAG_BITS, cases, kind)))
}
