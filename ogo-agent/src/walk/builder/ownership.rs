//! The one rule for a claim on a block that has an owner already.

use crate::graph::Class;
use crate::shape::{PointerKind, Shapes};

/// How a pointer or a collection would hold its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::walk) enum Hold {
    Buffer,
    Box,
    /// As an `Rc`, an `Arc` or a `Weak`.
    Counted,
}

impl Hold {
    pub fn of(kind: PointerKind) -> Self {
        if kind == PointerKind::Box { Self::Box } else { Self::Counted }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    /// The claim leads to the owner's node.
    Share,
    /// It is a second owner of one value.
    Refuse,
    /// It takes the block for something else, so one of the two is stale.
    Dispute,
}

/// `has_firm_holder` says whether something that is certainly alive holds the block. Until then a `Box` may share it:
/// the owner is a variable, which will lose its claim when conflicts are resolved.
#[inline(always)]
pub(super) fn decide(
    shapes: &Shapes,
    (hold, claimed): (Hold, &Class),
    owner: &Class,
    has_firm_holder: impl FnOnce() -> bool,
) -> Decision {
    match hold {
        Hold::Buffer => Decision::Dispute,
        _ if owner.holding != claimed.holding || !shapes.are_alike(owner.outer, claimed.outer) => Decision::Dispute,
        Hold::Box if has_firm_holder() => Decision::Refuse,
        Hold::Box | Hold::Counted => Decision::Share,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Holding;
    use crate::shape::{Header, SyntheticShapes};

    #[test]
    fn only_handles_to_one_value_share_a_block() {
        let mut types = SyntheticShapes::default();
        let (a, b) = (types.record("A", &[]), types.record("B", &[]));
        let shapes = types.finish();
        let content = |shape, header| Class { holding: Holding::Content(header), ..Class::bare(shape) };
        let (boxed, counted) = (content(a, Header::None), content(a, Header::StrongAndWeak));
        let cases = [
            (Hold::Counted, counted, counted, true, Decision::Share),
            (Hold::Counted, content(b, Header::StrongAndWeak), counted, true, Decision::Dispute),
            (Hold::Box, boxed, counted, false, Decision::Dispute),
            (Hold::Box, boxed, boxed, false, Decision::Share),
            (Hold::Box, boxed, boxed, true, Decision::Refuse),
            (Hold::Buffer, boxed, boxed, false, Decision::Dispute),
        ];
        for (hold, claimed, owner, is_firm, expected) in cases {
            assert_eq!(decide(&shapes, (hold, &claimed), &owner, || is_firm), expected, "{hold:?} on {owner:?}");
        }
    }
}
