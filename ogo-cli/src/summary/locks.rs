//! Who holds and who wants each lock.

use std::io::{self, Write};

use ogo_agent::internal::{Lock, Locks, Need, Party, PartyKind, Stalled, Step};
use serde_json::json;

use super::names::{short_path, short_type};
use super::{Summary, first, write_headline, write_rest};
use crate::render::records::Records;
use crate::terminal::{Painter, Tone, counted, escape, number};

impl Summary for Locks {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let locks = match self.locks.len() {
            0 => "no lock is held or wanted".into(),
            count => format!("{} held or wanted", counted(count, "lock")),
        };
        let hides_holder =
            |lock: &Lock| !lock.waiters.is_empty() && lock.holders.iter().any(|it| it.kind == PartyKind::Unknown);
        match self.deadlocks.len() {
            0 if !self.stuck.is_empty() => write_headline(
                out,
                Tone::Caution,
                &format!("{} can never wake; {locks}", counted(self.stuck.len(), "thread")),
            )?,
            0 if self.locks.iter().any(hides_holder) || !self.doubts.is_empty() => {
                write_headline(out, Tone::Caution, &format!("no deadlock can be proved; {locks}"))?
            }
            0 => write_headline(out, Tone::Good, &format!("no deadlock; {locks}"))?,
            count => write_headline(out, Tone::Bad, &format!("{}; {locks}", counted(count, "deadlock")))?,
        }
        self.deadlocks.iter().take(most).try_for_each(|cycle| write_deadlock(out, cycle))?;
        write_rest(out, self.deadlocks.len(), most, "deadlock")?;
        for Stalled { party, reason } in self.stuck.iter().take(most) {
            let flag = Painter::stdout().paint(Tone::Bad, "can never wake");
            writeln!(out, "\n{}{}\n  {flag}: {reason}", name(party), place(party))?;
        }
        write_rest(out, self.stuck.len(), most, "thread")?;
        self.locks.iter().take(most).try_for_each(|lock| write_lock(out, lock, most))?;
        write_rest(out, self.locks.len(), most, "lock")
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        json!({"locks": first(&self.locks, most), "deadlocks": first(&self.deadlocks, most), "stuck": first(&self.stuck, most)})
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["path", "type", "state", "holders", "waiters", "deadlocked"], first(&self.locks, most))
    }
}

fn write_deadlock(out: &mut impl Write, cycle: &[Step]) -> io::Result<()> {
    writeln!(out, "\n{}", Painter::stdout().paint(Tone::Bad, "deadlock"))?;
    for (step, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
        let is_alone = cycle.len() == 1;
        let (next, lock) = (
            if is_alone { "it".into() } else { name(&next.party) },
            escape(step.lock.as_deref().unwrap_or("a channel")),
        );
        let need = match (step.waits_for, &step.holder) {
            (Need::Lock, Some(holder)) if holder.unpolled => {
                format!("{lock}, which {next} was given{} and does not poll", by_variable(holder, "in"))
            }
            (Need::Lock, holder) => format!(
                "{lock}, which {next} holds{}",
                holder.as_ref().map(|it| by_variable(it, "by")).unwrap_or_default()
            ),
            (Need::Turn, _) => format!("{lock}, behind the writer {next}"),
            (Need::Join, _) => format!("the end of {next}"),
            (Need::Room, _) => format!("room in {lock}, from which {next} receives"),
            (Need::Signal, _) => format!("a message or a notification from {next}"),
            (Need::Thread, _) => format!("a thread to run on, which {next} blocks"),
        };
        writeln!(out, "  {}{}\n    waits for {need}", name(&step.party), place(&step.party))?;
    }
    Ok(())
}

fn write_lock(out: &mut impl Write, lock: &Lock, most: usize) -> io::Result<()> {
    let painter = Painter::stdout();
    let about = format!("{}  {}", escape(&short_type(&lock.type_name)), lock.state);
    writeln!(out, "\n{}  {}", painter.paint(Tone::Strong, &escape(&lock.path)), painter.paint(Tone::Faint, &about))?;
    for (role, parties) in [("held by", &lock.holders), ("wanted by", &lock.waiters)] {
        let groups: Vec<_> = parties.chunk_by(|a, b| describe(a) == describe(b)).collect();
        for group in groups.iter().take(most) {
            let count = if group.len() > 1 { format!("{} × ", number(group.len() as u64)) } else { String::new() };
            writeln!(out, "  {role:9}  {count}{}", describe(&group[0]))?;
        }
        write_rest(out, groups.len(), most, "kind")?;
    }
    Ok(())
}

fn describe(party: &Party) -> String {
    let access = party.access.map(|access| format!(" to {access}")).unwrap_or_default();
    let unpolled = if party.unpolled { ", a future that is not polled" } else { "" };
    format!("{}{access}{}{unpolled}{}", name(party), by_variable(party, "in"), place(party))
}

fn name(party: &Party) -> String {
    match party.kind {
        PartyKind::Thread | PartyKind::Task => format!("{} {}", party.kind.as_str(), escape(&party.name)),
        PartyKind::Value | PartyKind::Unknown => escape(&party.name).into(),
    }
}

fn by_variable(party: &Party, preposition: &str) -> String {
    party.variable.as_ref().map(|variable| format!(" {preposition} `{}`", escape(variable))).unwrap_or_default()
}

/// The function, unless it is the task's own, and the line.
fn place(party: &Party) -> String {
    let function = party.function.as_deref().filter(|function| *function != party.name);
    let parts = function.into_iter().chain(party.location.as_deref().map(short_path));
    Painter::stdout().paint(Tone::Faint, &parts.map(|part| format!("  {}", escape(part))).collect::<String>()).into()
}
