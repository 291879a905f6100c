//! One page about a heap. Its size does not grow with the heap's: each list has a limit, and says when that is met.

mod gaps;
mod html;
mod suspects;

use ogo_agent::Heap;
use ogo_agent::internal::{Cycles, Detail, Leak, Owner, Spelling, Tally, Trail, Usage};
use ogo_query::{Graph, Output};
use serde_json::json;

use self::html::{card, element, figure_cell, note, rest, table, tile};
use crate::error::Result;
use crate::render::View;
use crate::render::drawing::Drawing;
use crate::render::markup::escape;
use crate::session::Session;
use crate::summary::findings::Findings;
use crate::summary::top::total_unused;
use crate::summary::tree::Tree;
use crate::summary::{Split, leaks, process, readable_type, short_type};
use crate::terminal::{self, counted, number, share, size};

const MOST_OWNERS: usize = 4000;
const MOST_TYPES: usize = 2000;
const MOST_CARDS: usize = 12;
/// The most characters of a type in the flame graph.
const LONGEST_TYPE: usize = 100;

/// `source` are the flags that name the heap.
pub(crate) fn page(session: &Session, title: &str, source: Vec<String>) -> Result<String> {
    let heap = session.heap()?;
    let dominated = heap.usage(Detail::Outliers);
    let (usage, findings) = (dominated.by_holder(), Findings::of(heap, &dominated, source));
    let leaks = heap.leaks().map_err(|error| error.message().to_owned());
    let (nodes, relationships) =
        (counted(heap.node_count(), "node"), counted(heap.relationship_count(), "relationship"));
    let totals = format!("{} in {nodes} and {relationships}", size(usage.weight(0)));
    Ok(format!(
        include_str!("page.html"),
        title = escape(title),
        style = [include_str!("page.css"), Drawing::STYLE].concat(),
        totals = totals,
        warnings = heap.warnings().iter().map(|warning| element("p", "warning", &escape(warning))).collect::<String>(),
        coverage = resident(heap) + &coverage(heap, &usage),
        findings = finding_cards(&findings),
        suspects = leak_cards(heap, leaks) + &suspects::cards(&usage),
        cycles = cycles(session, heap),
        types = types(&usage),
        gaps = gaps::section(heap),
        owners = owners(&usage),
        script = include_str!("page.js"),
    ))
}

fn resident(heap: &Heap) -> String {
    let Some(process) = heap.resident() else { return String::new() };
    let tiles = process::figures(process).map(|(_, name, bytes)| tile("", name, size(bytes)));
    let remark = if process.is_measured {
        String::new()
    } else {
        note("A core tells these only roughly, and nothing of files.")
    };
    element("div", "tiles", &tiles.collect::<String>()) + &remark
}

fn finding_cards(findings: &Findings) -> String {
    if findings.all.is_empty() {
        return note("Nothing stands out.");
    }
    let cards = findings.all.iter().take(MOST_CARDS).map(|finding| {
        card("untyped", finding.bytes, &finding.message.replace('`', ""), &[("next", findings.next(finding))], "")
    });
    cards.collect::<String>() + &rest(findings.all.len(), MOST_CARDS, "finding")
}

fn coverage(heap: &Heap, usage: &Usage) -> String {
    let unused = tile("", "unused capacity", size(total_unused(usage)));
    let Some((split, coverage)) = Split::of(heap).zip(heap.coverage()) else {
        return element("div", "tiles", &unused)
            + &note("The size of the whole heap, and so the coverage, is unknown.");
    };
    let class = |name: &'static str| name.split(' ').next().unwrap_or(name);
    let parts = split.parts().map(|(name, bytes)| tile(class(name), name, size(bytes))).concat();
    let typed = tile("", "coverage", share(coverage.typed_bytes, coverage.live_bytes));
    let tiles = [parts, unused, typed].concat();
    let bar = split.parts().map(|(name, bytes)| {
        let portion = bytes as f64 / (coverage.live_bytes + split.free).max(1) as f64;
        format!("<i class=\"{}\" style=\"width:{:.2}%\"></i>", class(name), portion * 100.0)
    });
    element("div", "tiles", &tiles) + &element("div", "bar", &bar.concat())
}

fn leak_cards(heap: &Heap, leaks: Result<Vec<Leak>, String>) -> String {
    match (leaks, heap.leak_doubts().first()) {
        (Err(reason), _) => note(&format!("Not checked: {reason}.")),
        (Ok(leaks), Some(doubt)) if leaks.is_empty() => note(&format!("No leak was found, but {doubt}.")),
        (Ok(leaks), None) if leaks.is_empty() => note("Nothing is leaked: a root reaches every live block."),
        (Ok(leaks), _) => {
            let title = |leak| format!("leaked in {}", leaks::title(leak));
            let cards =
                leaks.iter().take(MOST_CARDS).map(|one| card("leaked", one.bytes, &title(one), &leaks::notes(one), ""));
            cards.collect::<String>() + &rest(leaks.len(), MOST_CARDS, "kind")
        }
    }
}

fn cycles(session: &Session, heap: &Heap) -> String {
    let (groups, output) = (heap.cycles(), Output::default());
    let draw = |Cycles { types, count, bytes, is_leaked, nodes, relationships }: &Cycles| {
        let mut drawing = Drawing::default();
        relationships.iter().for_each(|&relationship| drawing.add(View::of(session, &output), &relationship.into()));
        let names: Vec<_> = types.iter().take(4).map(|name| short_type(name)).collect();
        let title = format!("on {} through {}", counted(*count as usize, "cycle"), names.join(", "));
        let path = heap.path_from_root(nodes[0]).unwrap_or("nothing: it is leaked".into());
        let mut notes = vec![("held by", path)];
        if relationships.len() < nodes.len() {
            notes.push(("drawn", format!("a part of one with {}", counted(nodes.len(), "node"))));
        }
        card(
            if *is_leaked { "leaked" } else { "typed" },
            *bytes,
            &title,
            &notes,
            &element("figure", "", &drawing.svg()),
        )
    };
    if groups.is_empty() {
        return note("No values own each other.");
    }
    groups.iter().take(MOST_CARDS).map(draw).collect::<String>() + &rest(groups.len(), MOST_CARDS, "kind")
}

fn types(usage: &Usage) -> String {
    let row = |tally: &Tally| {
        let (bytes, portion, each) = (tally.bytes, share(tally.bytes, usage.weight(0)), tally.bytes / tally.count);
        let name = format!(
            "<td title=\"{}\">{}</td>",
            escape(&tally.name),
            escape(&(short_type(&tally.name) + &crate::summary::inferred_mark(tally)))
        );
        let meter = figure_cell(bytes, &format!("<span class=\"meter\" style=\"--share:{portion}\">{portion}</span>"));
        let [bytes, each] = [bytes, each].map(|bytes| figure_cell(bytes, &size(bytes)));
        format!("<tr>{name}{}{each}{bytes}{meter}</tr>\n", figure_cell(tally.count, &number(tally.count)))
    };
    let rows = usage.types.iter().take(MOST_TYPES).map(row);
    table(&["type", "count", "mean", "bytes", "share"], rows.collect()) + &rest(usage.types.len(), MOST_TYPES, "type")
}

/// For the script: the whole heap, and then each owner after its parent.
fn owners(usage: &Usage) -> String {
    let owner = |(entry, depth): (usize, usize)| {
        let Owner { name, count, retained, is_leaked, pieces, .. } = &usage.owners[entry];
        let step = Trail::from_iter(pieces.iter().cloned()).pattern();
        let name = readable_type(name, Spelling::Readable, LONGEST_TYPE);
        json!([depth, terminal::escape(&step), terminal::escape(&name), count, retained, is_leaked])
    };
    let below = usage.weightiest(MOST_OWNERS).into_iter().map(|(entry, depth)| (entry, depth + 1));
    // No `<` is left that could end the element or open a comment.
    serde_json::Value::from_iter([(0, 0)].into_iter().chain(below).map(owner)).to_string().replace('<', "\\u003c")
}
