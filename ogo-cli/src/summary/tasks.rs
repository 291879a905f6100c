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
        write_headline(out, Tone::Strong, &headline)?;
        self.groups.iter().take(most).try_for_each(|group| write_group(out, group))?;
        write_rest(out, self.groups.len(), most, "kind")
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let (count, bytes) = self.totals();
        json!({"count": count, "bytes": bytes, "groups": self.entries(most, most)})
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["name", "state", "count", "bytes", "awaits"], self.entries(most, 0))
    }
}

impl Tasks {
    fn totals(&self) -> (u64, u64) {
        self.groups.iter().fold((0, 0), |(count, bytes), group| (count + group.count, bytes + group.bytes))
    }

    fn entries(&self, most_groups: usize, most_tasks: usize) -> Vec<serde_json::Value> {
        let entry = |TaskGroup { name, state, count, bytes, awaits, tasks, .. }: &TaskGroup| {
            let tasks = first(tasks, most_tasks);
            json!({"name": name, "state": state, "count": count, "bytes": bytes, "awaits": awaits, "tasks": tasks})
        };
        self.groups.iter().take(most_groups).map(entry).collect()
    }
}

fn write_group(out: &mut impl Write, group: &TaskGroup) -> io::Result<()> {
    let painter = Painter::stdout();
    let title = format!("{} in {} × {}", size(group.bytes), number(group.count), escape(&group.name));
    writeln!(out, "\n{}  {}", painter.paint(Tone::Strong, &title), painter.paint(Tone::Faint, &escape(&group.state)))?;
    for step in &group.awaits {
        let location = step.location.as_ref().map(|location| format!("  {}", escape(short_path(location))));
        let (indent, location) = ("  ".repeat(step.depth.min(MOST_INDENT) as usize + 1), location.unwrap_or_default());
        writeln!(out, "{indent}{}{}", escape(&step.future), painter.paint(Tone::Faint, &location))?;
    }
    Ok(())
}
