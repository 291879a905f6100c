//! What each async task waits on.

use std::io::{self, Write};

use ogo_agent::internal::TaskGroup;
use serde_json::json;

use super::names::short_path;
use super::{Summary, first, write_headline, write_rest};
use crate::render::records::Records;
use crate::terminal::{Painter, Tone, counted, escape, number, size};

/// A recursive future would march off the screen.
const MOST_INDENT: u32 = 16;

pub(crate) struct Tasks {
    pub(crate) groups: Vec<TaskGroup>,
}

impl Summary for Tasks {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let headline = match self.totals() {
            (0, _) => "no async tasks".into(),
            (count, bytes) => format!("{} holding {}", counted(count as usize, "task"), size(bytes)),
        };
        let flagged =
            [(self.sum(stuck), "can never wake"), (self.sum(|group| group.unreaped), "finished and not reaped")];
        let flagged =
            flagged.iter().filter(|(count, _)| *count > 0).map(|(count, flag)| format!("; {} {flag}", number(*count)));
        write_headline(out, Tone::Strong, &(headline + &flagged.collect::<String>()))?;
        self.shown(most).into_iter().try_for_each(|group| write_group(out, group))?;
        write_rest(out, self.groups.len(), most, "kind")
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let (count, bytes) = self.totals();
        let (stuck, unreaped) = (self.sum(stuck), self.sum(|group| group.unreaped));
        json!({"count": count, "bytes": bytes, "stuck": stuck, "unreaped": unreaped, "groups": self.entries(most, most)})
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["name", "state", "count", "bytes", "awaits"], self.entries(most, 0))
    }
}

impl Tasks {
    fn sum(&self, figure: impl Fn(&TaskGroup) -> u64) -> u64 {
        self.groups.iter().map(figure).sum()
    }

    fn totals(&self) -> (u64, u64) {
        (self.sum(|group| group.count), self.sum(|group| group.bytes))
    }

    /// The largest first. Where not all fit, a small group that is blocked or flagged matters more than a large one.
    fn shown(&self, most: usize) -> Vec<&TaskGroup> {
        let mut groups: Vec<_> = self.groups.iter().enumerate().collect();
        groups.sort_by_key(|&(rank, group)| rank > 0 && stuck(group) + group.unreaped == 0 && group.inside.is_none());
        groups.truncate(most);
        groups.sort_by_key(|&(rank, _)| rank);
        groups.into_iter().map(|(_, group)| group).collect()
    }

    fn entries(&self, most_groups: usize, most_tasks: usize) -> Vec<serde_json::Value> {
        let entry = |group: &TaskGroup| {
            let TaskGroup { name, state, count, bytes, awaits, inside, unreaped, handle, .. } = group;
            let reasons: Vec<_> = group.stalls.iter().map(|(stall, _)| stall.explanation()).collect();
            json!({
                "name": name, "state": state, "count": count, "bytes": bytes, "awaits": awaits, "inside": inside,
                "stuck": stuck(group), "reasons": reasons, "unreaped": unreaped, "handle": handle,
                "tasks": first(&group.tasks, most_tasks),
            })
        };
        self.groups.iter().take(most_groups).map(entry).collect()
    }
}

fn stuck(group: &TaskGroup) -> u64 {
    group.stalls.iter().map(|(_, count)| count).sum()
}

fn indent(depth: u32) -> String {
    "  ".repeat(depth.min(MOST_INDENT) as usize + 1)
}

fn write_group(out: &mut impl Write, group: &TaskGroup) -> io::Result<()> {
    let painter = Painter::stdout();
    let title = format!("{} in {} × {}", size(group.bytes), number(group.count), escape(&group.name));
    writeln!(out, "\n{}  {}", painter.paint(Tone::Strong, &title), painter.paint(Tone::Faint, &escape(&group.state)))?;
    for step in &group.awaits {
        let location = step.location.as_ref().map(|location| format!("  {}", escape(short_path(location))));
        let (indent, location) = (indent(step.depth), location.unwrap_or_default());
        writeln!(out, "{indent}{}{}", escape(&step.future), painter.paint(Tone::Faint, &location))?;
    }
    if let Some(function) = &group.inside {
        writeln!(out, "  now in {}", escape(function))?;
    }
    for (stall, count) in &group.stalls {
        let flag = format!("{} can never wake", number(*count));
        writeln!(out, "  {}: {}", painter.paint(Tone::Bad, &flag), stall.explanation())?;
    }
    if group.unreaped > 0 {
        let flag = format!("{} not reaped", number(group.unreaped));
        let handle = group.handle.as_ref().map(|path| format!(", such as {}", escape(path))).unwrap_or_default();
        writeln!(out, "  {}: nobody awaits or drops the handle{handle}", painter.paint(Tone::Caution, &flag))?;
    }
    Ok(())
}
