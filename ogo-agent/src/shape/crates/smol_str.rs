//! `SmolStr`, which keeps a short text inside itself and shares a long one.

use super::build::{address_of, by_variant, variant_member};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::text::TextEncoding::Utf8;
use crate::shape::{Field, Header, Layout};

/// An enum of a short text, a `&'static str` and an `Arc<str>`, which is the field `shared`.
pub(super) fn smol_str(ty: Probe<'_>) -> Option<Layout> {
    let repr = ty.member("__0")?;
    let row = variant_member(repr, "Inline", "buf")?;
    let byte = row.array()?.0;
    by_variant(ty, repr, |variant| {
        let (start, len, fields): (Formula, _, _) = match variant {
            "Inline" => (address_of(row), variant_member(repr, variant, "len")?.integer()?, Vec::new()),
            "Static" => repr.payload(variant)?.slice().map(|(address, len, _)| (address.into(), len, Vec::new()))?,
            "Heap" => {
                let shared = repr.payload(variant)?;
                let (address, len, _) = shared.member("ptr")?.unwrap_to(Probe::slice)?;
                let start = Formula::from(address) + Header::StrongAndWeak.content_offset(1);
                (start, len, vec![Field::new("shared", shared)])
            }
            _ => return None,
        };
        Some(Computed::row(start, len, byte).into_text(Utf8, fields))
    })
}
