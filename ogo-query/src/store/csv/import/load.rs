//! Making a node or a relationship of each row.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::header::{Header, Role};
use super::ids::{Ids, Reference};
use super::invalid;
use super::rows::Cell;
use crate::error::Result;
use crate::graph::Properties;
use crate::graph::write::GraphMut;
use crate::output::FromValue;
use crate::statement::literal::parse_literal;
use crate::store::csv::LIST_SEPARATOR;
use crate::store::csv::types::{ColumnType, Scalar};
use crate::value::Value;

/// What one row says.
#[derive(Default)]
struct Row<'a> {
    id: Option<Reference<'a>>,
    ends: [Reference<'a>; 2],
    labels: SmallVec<[Cow<'a, str>; 4]>,
    type_name: Option<&'a str>,
    properties: Properties,
    exact: Option<&'a str>,
    exact_labels: Option<&'a str>,
}

pub(super) struct Loader<'g> {
    graph: &'g mut dyn GraphMut,
    ids: Ids,
    /// The last text of the exact column and its value, since neighbouring rows often share it.
    last_exact: (String, Value),
}

impl<'g> Loader<'g> {
    pub(super) fn new(graph: &'g mut dyn GraphMut) -> Self {
        Self { graph, ids: Ids::default(), last_exact: Default::default() }
    }

    pub(super) fn add_node(&mut self, header: &Header, cells: &[Cell<'_>]) -> Result<()> {
        let row = self.read(header, cells)?;
        let mut labels = SmallVec::<[&str; 4]>::new();
        for label in header.labels.iter().map(String::as_str).chain(row.labels.iter().map(|label| &**label)) {
            if !label.is_empty() && !labels.contains(&label) {
                labels.push(label);
            }
        }
        let node = self.graph.create_node(&labels, row.properties)?;
        row.id.map_or(Ok(()), |id| self.ids.insert(&id, node))
    }

    pub(super) fn add_relationship(&mut self, header: &Header, cells: &[Cell<'_>]) -> Result<()> {
        let row = self.read(header, cells)?;
        let [start, end] = [0, 1].map(|side| self.ids.find(&row.ends[side], side));
        let type_name = row.type_name.or(header.type_name.as_deref());
        let type_name = type_name.ok_or_else(|| invalid("the relationship has no type".into()))?;
        self.graph.create_relationship(start?, type_name, end?, row.properties).map(drop)
    }

    fn read<'a>(&mut self, header: &'a Header, cells: &'a [Cell<'_>]) -> Result<Row<'a>> {
        let (wanted, found) = (header.roles.len(), cells.len());
        let is_short = header.roles.iter().skip(found).any(|role| !matches!(role, Role::Unnamed));
        if is_short || !cells.iter().skip(wanted).all(Cell::is_blank) {
            let advice = if is_short { "" } else { ": put a value that holds the delimiter in double quotes" };
            return Err(invalid(format!("the row has {found} columns, but the header has {wanted}{advice}")));
        }
        let mut row = Row::default();
        for ((role, heading), cell) in header.roles.iter().zip(&header.headings).zip(cells) {
            row.take(role, cell, header).map_err(|error| invalid(format!("column {heading:?}: {error}")))?;
        }
        if let Some(text) = row.exact {
            self.restore_exact(text, &mut row.properties)?;
        }
        if let Some(text) = row.exact_labels {
            let labels = Vec::<String>::from_value(&parse_literal(text)?)?;
            row.labels = labels.into_iter().map(Cow::Owned).collect();
        }
        Ok(row)
    }

    fn restore_exact(&mut self, text: &str, properties: &mut Properties) -> Result<()> {
        if self.last_exact.0 != text {
            self.last_exact = (text.to_owned(), parse_literal(text)?);
        }
        let Value::Map(exact) = &self.last_exact.1 else { return Err(invalid("the exact values are no map".into())) };
        for (key, value) in exact.iter().filter(|(_, value)| is_storable(value)) {
            match properties.iter_mut().find(|(other, _)| other == key) {
                Some((_, approximate)) => *approximate = value.clone(),
                None => properties.push((key.clone(), value.clone())),
            }
        }
        Ok(())
    }
}

/// Whether a database can hold this as a property. What a heap has beyond that stays as its text.
fn is_storable(value: &Value) -> bool {
    let is_flat = |value: &Value| !matches!(value, Value::List(_) | Value::Map(_));
    !value.is_null() && value.as_list().map_or(is_flat(value), |items| items.iter().all(is_flat))
}

impl<'a> Row<'a> {
    fn take(&mut self, role: &'a Role, cell: &'a Cell<'_>, header: &Header) -> Result<()> {
        let name = cell.name();
        match role {
            Role::Id { space, key, scalar } => {
                self.id.get_or_insert_default().extend(space, name);
                if let Some(key) = key {
                    self.properties.push((key.clone(), scalar.parse(name, None)?));
                }
            }
            Role::End { side, space } => self.ends[*side].extend(space, name),
            Role::Property { key, of: ColumnType::STRING, .. } => {
                if !cell.text.is_empty() || (cell.quoted && header.has_empty_strings) {
                    self.properties.push((key.clone(), (*cell.text).into()));
                }
            }
            _ if cell.text.is_empty() || (!cell.quoted && cell.is_blank()) => {}
            Role::Property { key, of, zone } => {
                self.properties.push((key.clone(), of.parse(&cell.text, zone.as_deref())?))
            }
            Role::Timestamp { key } => self.properties.push((key.clone(), timestamp(name)?)),
            Role::Subtype { key } => {
                let mut letters = name.chars();
                self.labels.push(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect());
                self.properties.push((key.clone(), name.into()));
            }
            // Spaces around a separator are layout, even in quotes.
            Role::Labels if !name.contains(LIST_SEPARATOR) => self.labels.push(name.into()),
            Role::Labels => self.labels.extend(name.split(LIST_SEPARATOR).map(|label| label.trim().into())),
            Role::Type => self.type_name = Some(name),
            Role::Exact => self.exact = Some(name),
            Role::ExactLabels => self.exact_labels = Some(name),
            Role::Ignored => {}
            Role::Unnamed => return Err(invalid("it has a value but no heading".into())),
        }
        Ok(())
    }
}

fn timestamp(text: &str) -> Result<Value> {
    let scalar = match (text.trim_start_matches('-').contains('-'), text.contains(':')) {
        (false, _) => Scalar::Integer,
        (true, false) => Scalar::Temporal("date"),
        (true, true) => Scalar::Temporal("datetime"),
    };
    scalar.parse(text, None)
}
