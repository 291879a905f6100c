//! Blind spots, in words.

use super::owners::path_at;
use crate::graph::{BlindSpot, Cause, HeapGraph, Site, display_name};
use crate::shape::{ShapeId, bare_name, crate_of};

/// As `Thin.0`. The crate is named too, unless it is `home`.
pub(crate) fn site_name(graph: &HeapGraph, site: Site, home: &str) -> String {
    let path = path_at(graph, site);
    let Some(holder) = site.holder().map(|holder| &graph.shapes[holder]) else {
        return if path.is_empty() { "a thread".into() } else { format!("`{path}`") };
    };
    let name = match crate_of(path) {
        _ if holder.record().is_none() && matches!(crate_of(path), "" | "std") => display_name(path),
        _ if path.contains("::{") => path.split('<').next().unwrap_or(path).into(),
        own if own == home || own.is_empty() => bare_name(path).into(),
        other => format!("{other}::{}", bare_name(path)),
    };
    match site {
        Site::Field(_, number) => match holder.fields().get(number as usize) {
            Some(field) => format!("`{name}.{}`", graph.shapes.text(field.name)),
            None => format!("`{name}`"),
        },
        _ => format!("`{name}`"),
    }
}

/// Why the answer about `label`, a type of the crate `home`, may be wrong.
pub(super) fn sentence(graph: &HeapGraph, spot: &BlindSpot, label: &str, home: &str) -> String {
    let site = site_name(graph, spot.site, home);
    let some = |noun| counted(spot.count, noun);
    let is_held = spot.site != Site::Type(ShapeId::BLOCK);
    match spot.cause {
        Cause::Slots => format!("`{label}` may also be in {} of {site}, which ogo cannot read", some("slot")),
        Cause::Blocks => format!("`{label}` may also be in {} behind {site}, which ogo cannot read", some("block")),
        Cause::Tails => {
            format!("`{label}` may also be in the rest of {} behind {site}, which ogo cannot read", some("block"))
        }
        Cause::Vtable => format!("`{label}` may also be {} of {site}, whose vtable names no one type", some("value")),
        Cause::Layout => {
            format!("`{label}` may also be in {} of {site}, whose layout ogo does not know", some("value"))
        }
        Cause::Damage => {
            format!(
                "`{label}` may be miscounted: {} of {site} could not be read; `CALL ogo.gaps()` says why",
                some("value")
            )
        }
        Cause::Dropped => format!("`{label}` counts {} that may have been dropped in place, or damaged", some("value")),
        Cause::Unmanaged => format!("`{label}` counts what is in the `ManuallyDrop`s of {site}, dropped or not"),
        Cause::Inferred if is_held => {
            format!("`{label}` may be miscounted: the types of {} behind {site} are inferred", some("block"))
        }
        Cause::Inferred => {
            format!("`{label}` may be miscounted: the type and length of {} are inferred", some("buffer"))
        }
        Cause::Strays if is_held => {
            format!("`{label}` may also be in {} of unknown type that only {site} points at", some("block"))
        }
        Cause::Strays => format!("`{label}` may also be in {} of unknown type that nothing owns", some("block")),
        Cause::UndescribedFrame => format!(
            "`{label}` may also be in the frame of {site}, which was built without debug info; {}",
            if is_doc_test(path_at(graph, spot.site)) {
                "set RUSTDOCFLAGS=-Cdebuginfo=2"
            } else {
                "build its crate with `debug = true`, or a doc test with RUSTDOCFLAGS=-Cdebuginfo=2"
            }
        ),
        Cause::UncheckedVariable => format!(
            "`{label}` counts {site}, which may have been moved from or dropped: a build that is optimised or has `panic = \"abort\"` does not tell"
        ),
        Cause::UnlistedVariable => format!("`{label}` may also be in a variable of {site} that is optimised out"),
        Cause::UnknownAllocator => {
            format!("`{label}` may also be in blocks that no root reaches, since the allocator is not understood")
        }
    }
}

fn is_doc_test(function: &str) -> bool {
    function.contains("doctest") || crate_of(function) == "rust_out"
}

/// As `1,000 blocks`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::counted;

    #[test]
    fn counts_have_separators_and_plurals() {
        assert_eq!([1, 999, 1_234_567].map(|count| counted(count, "slot")), ["1 slot", "999 slots", "1,234,567 slots"]);
    }
}
