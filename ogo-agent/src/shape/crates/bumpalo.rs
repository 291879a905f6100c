//! bumpalo's arena. It does not know the types of its values: the references to them do.

use super::build::read;
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;

/// A chain of chunks, each filled downwards from the footer that ends it. The last footer is a static.
pub(super) fn bump(ty: Probe<'_>) -> Option<Layout> {
    let footer = ty.member("current_chunk_footer")?.thin_pointer()?.1;
    let (start, previous) = (footer.member("data")?.number()?, footer.member("prev")?.number()?);
    let unless_static = |address: Formula| address.load(start).equals(&address).select(0, &address);
    let size = Formula::link().load(footer.member("layout")?.member("size")?.integer()?);
    let lowest_value = Formula::link().load(footer.member("ptr")?.number()?);
    let chunks = Computed::default()
        .chained(unless_static(read(ty, "current_chunk_footer")?), unless_static(Formula::link().load(previous)))
        .owning(Formula::link().load(start), size, footer.align())
        .with_untyped(lowest_value.clone(), Formula::link() - lowest_value);
    Some(chunks.into_collection(footer.member("data")?.thin_pointer()?.1, Vec::new()))
}
