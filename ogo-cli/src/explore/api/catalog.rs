//! What the views of types and values need, from a heap or from a plain database.

use std::borrow::Cow;
use std::ops::Range;

use ogo_agent::internal::{Brief, Browser, Details, Page, Row, TypeTotals};
use ogo_query::{NodeId, RelationshipId};

/// [`Browser`] describes the methods.
pub(super) trait Catalog {
    fn types(&self) -> Cow<'_, [TypeTotals]>;

    fn values_of_type(&self, name: &str, leaked_only: bool) -> Cow<'_, [NodeId]>;

    fn brief(&self, node: NodeId) -> Brief;

    fn details(&self, node: NodeId) -> Details;

    fn rows(&self, node: NodeId, wanted: Range<usize>) -> Page<Row>;

    fn holders(&self, node: NodeId, wanted: Range<usize>) -> Page<Row>;

    fn relationships(&self, node: NodeId, most: usize) -> Page<RelationshipId>;
}

impl Catalog for Browser<'_> {
    fn types(&self) -> Cow<'_, [TypeTotals]> {
        Cow::Borrowed(&self.index().types)
    }

    fn values_of_type(&self, name: &str, leaked_only: bool) -> Cow<'_, [NodeId]> {
        Cow::Borrowed(self.index().values_of_type(name, leaked_only))
    }

    fn brief(&self, node: NodeId) -> Brief {
        Browser::brief(*self, node)
    }

    fn details(&self, node: NodeId) -> Details {
        Browser::details(*self, node)
    }

    fn rows(&self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        Browser::rows(*self, node, wanted)
    }

    fn holders(&self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        Browser::holders(*self, node, wanted)
    }

    fn relationships(&self, node: NodeId, most: usize) -> Page<RelationshipId> {
        Browser::relationships(*self, node, most)
    }
}
