//! Paths, lists of relationships and lengths, from the links that a pattern has followed.

use crate::error::Result;
use crate::exec::{Frame, Runtime};
use crate::plan::ops::{Derive, Part};
use crate::program::DerivedKind;
use crate::value::{Path, Value};

impl Runtime<'_> {
    pub(in crate::exec) fn derive(&self, derive: &Derive, frame: &mut Frame) -> Result<()> {
        let hops_of = |part: &Part| match part {
            Part::Trail { trail, .. } => frame.trails[*trail].hops.len() + frame.trails[*trail].unlisted,
            Part::One { .. } => 1,
        };
        let length = derive.parts.iter().map(hops_of).sum::<usize>();
        frame.row[derive.slot] = match derive.kind {
            DerivedKind::Length => length.into(),
            kind => {
                self.session.budget.check_room(length * size_of::<Value>())?;
                let path = path_of(derive, frame);
                match kind {
                    DerivedKind::Path => path.into(),
                    DerivedKind::GroupNodes { position, period } => {
                        path.nodes.into_iter().skip(position).step_by(period).take(length / period).collect()
                    }
                    DerivedKind::GroupRelationships { position, period } => {
                        path.relationships.into_iter().skip(position).step_by(period).collect()
                    }
                    DerivedKind::Relationships | DerivedKind::Length => path.relationships.into(),
                }
            }
        };
        Ok(())
    }
}

fn path_of(derive: &Derive, frame: &Frame) -> Path {
    let mut path = Path { nodes: vec![frame.node(derive.start)], relationships: Vec::new() };
    for part in &derive.parts {
        match *part {
            Part::One { relationship, end } => {
                path.relationships.extend(frame.row[relationship].as_relationship());
                path.nodes.push(frame.node(end));
            }
            Part::Trail { trail, backwards: false, .. } => {
                let hops = &frame.trails[trail].hops;
                path.relationships.extend(hops.iter().map(|hop| hop.relationship));
                path.nodes.extend(hops.iter().map(|hop| hop.node));
            }
            Part::Trail { trail, backwards: true, end } => {
                let hops = &frame.trails[trail].hops;
                path.relationships.extend(hops.iter().rev().map(|hop| hop.relationship));
                path.nodes.extend(hops.iter().rev().map(|hop| hop.node).chain([frame.node(end)]).skip(1));
            }
        }
    }
    path
}
