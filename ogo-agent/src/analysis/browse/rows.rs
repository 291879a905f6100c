//! The rows that a value unfolds into.

use std::ops::Range;

use ogo_query::NodeId;

use super::{Browser, Page, Row, preview};
use crate::graph::{EdgeId, EdgeKind, HeapGraph, Part, Position, RootRecord, State, display_name};
use crate::shape::{Entry, Fault, Layout, LockState, Name, Place, Slot};

/// A long text has a row for each this many bytes.
const TEXT_ROW: usize = 1024;

pub(super) fn has_any(graph: &HeapGraph, node: NodeId) -> bool {
    let is_plain = graph.shape(node).traits.plain;
    let fills_a_line = text(graph, node).is_some_and(|text| text.len() > preview::WIDTH / 2);
    let has_parts = || !graph.shape(node).fields().is_empty() || len(graph, node).is_some_and(|len| len > 0);
    fills_a_line || !graph.edges.of(node).is_empty() || !is_plain && has_parts()
}

pub(super) fn page(browser: Browser<'_>, node: NodeId, wanted: Range<usize>) -> Page<Row> {
    let graph = browser.graph();
    let mut page = Page::default();
    // Adds a section of `len` rows, of which `rows` makes the wanted ones.
    let mut section = |len: usize, rows: &dyn Fn(Range<usize>) -> Vec<Row>| {
        let [start, end] = [wanted.start, wanted.end].map(|at| at.saturating_sub(page.total).min(len));
        page.entries.extend(if start < end { rows(start..end) } else { Vec::new() });
        page.total = page.total.saturating_add(len);
    };
    let fields = fields(graph, node);
    section(fields.len(), &|part| fields[part].iter().map(|&(name, it)| field_row(browser, name, it)).collect());
    let text = text(graph, node).unwrap_or_default();
    section(text.len().div_ceil(TEXT_ROW), &|part| part.map(|number| text_row(text, number)).collect());
    section(len(graph, node).unwrap_or(0), &|part| {
        elements(graph, node, part).into_iter().map(|(key, item)| element_row(browser, key, item)).collect()
    });
    let is_builtin = graph.root_record(node).is_some();
    let is_unlisted = |&edge: &EdgeId| {
        graph.edges.kind(edge) == EdgeKind::Guess || is_builtin && graph.edges.label(edge).name() != Name::VALUE
    };
    let others = || (graph.edges.elements(node, Name::KEY).end..graph.edges.of(node).end).filter(is_unlisted);
    section(others().count(), &|part| {
        others().skip(part.start).take(part.len()).map(|it| edge_row(browser, it)).collect()
    });
    page
}

/// The length of a collection whose elements can be read.
pub(super) fn len(graph: &HeapGraph, node: NodeId) -> Option<usize> {
    let storage = graph.storage(node).filter(|_| matches!(graph.shape(node).layout, Layout::Collection(_)))?;
    Some(storage.count(&graph.memory, graph.place(node)).ok()?.len as usize)
}

/// The keys and items at these indexes. Only a contiguous collection can be entered in the middle.
pub(super) fn elements(graph: &HeapGraph, node: NodeId, wanted: Range<usize>) -> Vec<(Option<Part>, Part)> {
    let Layout::Collection(collection) = &graph.shape(node).layout else { return Vec::new() };
    let (memory, place, mut entries) = (&*graph.memory, graph.place(node), Vec::new());
    if let Ok(Some(span)) = collection.storage.span(memory, place) {
        let addresses = (wanted.start as u64..span.len.min(wanted.end as u64))
            .map(|index| span.address.wrapping_add(index.wrapping_mul(span.stride)));
        entries.extend(addresses.map(|address| Entry { key: address, value: address }));
    } else {
        let mut index = 0;
        // Any error ends the search.
        let _ = collection.storage.entries(memory, place, |entry| {
            entries.extend(wanted.contains(&index).then_some(entry));
            index += 1;
            if index < wanted.end { Ok(()) } else { Err(Fault::Inconsistent) }
        });
    }
    let element = |(entry, index): (Entry, usize)| {
        let part = |name, position: fn(u32) -> Position, slot: Slot, address| Part {
            holder: node,
            position: position(index as u32),
            shape: slot.shape,
            place: Place::at(address).offset(slot.offset),
            target: u32::try_from(index).ok().and_then(|index| graph.edges.element(node, name, index)),
        };
        let key = collection.key.map(|slot| part(Name::KEY, Position::Key, slot, entry.key));
        (key, part(Name::ITEM, Position::Item, collection.element, entry.value))
    };
    entries.into_iter().zip(wanted).map(element).collect()
}

/// With the `value` of a variable, or of a box of plain data.
fn fields(graph: &HeapGraph, node: NodeId) -> Vec<(Name, Part)> {
    let own = graph.shape(node).fields();
    if own.is_empty() {
        return graph.named_part(node, Name::VALUE).map(|part| (Name::VALUE, part)).into_iter().collect();
    }
    own.iter().enumerate().filter_map(|(number, field)| Some((field.name, graph.field(node, number)?))).collect()
}

fn text(graph: &HeapGraph, node: NodeId) -> Option<&[u8]> {
    let Layout::Text(text) = &graph.shape(node).layout else { return None };
    graph.storage(node).and_then(|_| text.bytes(&graph.memory, graph.place(node)).ok())
}

fn text_row(text: &[u8], number: usize) -> Row {
    // A character belongs to the row that it starts in.
    let boundary = |at: usize| {
        let continuation = text.iter().skip(at).take(size_of::<char>() - 1).take_while(|byte| *byte & 0xc0 == 0x80);
        if at == 0 { 0 } else { (at + continuation.count()).min(text.len()) }
    };
    let (start, end) = (boundary(number * TEXT_ROW), boundary((number + 1) * TEXT_ROW));
    let text = Some(format!("{:?}", String::from_utf8_lossy(&text[start..end])));
    Row { name: format!("[{start}..{end}]"), text, ..Row::default() }
}

fn part_row(browser: Browser<'_>, name: String, part: Part) -> Row {
    let graph = browser.graph();
    let mut state = None;
    if part.target.is_some() || !graph.is_null_part(part) {
        let _ = graph.shapes.look_through_each(&graph.memory, part.shape, part.place, |wrapper, address| {
            state = wrapper.lock.and_then(|lock| lock.state(&graph.memory, address).ok()).or(state);
        });
    }
    Row {
        name,
        type_name: Some(display_name(&graph.shapes[part.shape].name)),
        state: state.or_else(|| graph.lock(part.target?)).filter(|&it| it != LockState::Free).map(LockState::as_str),
        text: part.target.is_none().then(|| preview::of_part(graph, part)),
        value: part.target.map(|node| browser.brief(node)),
        ..Row::default()
    }
}

fn field_row(browser: Browser<'_>, name: Name, part: Part) -> Row {
    part_row(browser, browser.graph().shapes.text(name).to_string(), part)
}

fn element_row(browser: Browser<'_>, key: Option<Part>, item: Part) -> Row {
    let graph = browser.graph();
    let (Position::Item(index) | Position::Key(index) | Position::Field(index)) = item.position;
    let name = key.map_or_else(|| index.to_string(), |key| preview::of_part(graph, key));
    let key = key.and_then(|key| key.target).map(|node| browser.brief(node)).filter(|key| key.unfolds);
    Row { key, ..part_row(browser, format!("[{name}]"), item) }
}

/// A frame of a thread, a variable of a frame, or a guess. A variable's row leads straight to its value.
fn edge_row(browser: Browser<'_>, edge: EdgeId) -> Row {
    let (graph, target) = (browser.graph(), browser.graph().edges.target(edge));
    let row = |name, kind| Row { name, kind, value: Some(browser.brief(target)), ..Row::default() };
    match graph.root_record(target) {
        Some(RootRecord::Frame { index, .. }) => row(format!("#{index}"), None),
        Some(RootRecord::Variable(variable)) => {
            let name = variable.name.clone();
            let row = match graph.named_part(target, Name::VALUE) {
                Some(value) => part_row(browser, name, value),
                None if graph.edges.of(target).is_empty() => Row { name, ..Row::default() },
                None => row(name, None),
            };
            Row { state: (variable.state != State::Live).then(|| variable.state.as_str()).or(row.state), ..row }
        }
        _ => row(graph.shapes.text(graph.edges.label(edge).name()).to_string(), Some(graph.edges.kind(edge).as_str())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rows_of_a_text_split_no_character_and_lose_none() {
        let text = format!("a{}", "語".repeat(TEXT_ROW));
        let rows = (0..text.len().div_ceil(TEXT_ROW)).filter_map(|number| text_row(text.as_bytes(), number).text);
        assert_eq!(rows.collect::<String>().replace('"', ""), text);
    }
}
