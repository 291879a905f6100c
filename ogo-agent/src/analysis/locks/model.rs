//! The answer of `ogo locks`.

use ogo_query::{NodeId, Value};
use serde::Serialize;

/// The locks that are held or wanted, and the deadlocks among them.
#[derive(Debug, Default, Serialize)]
pub struct Locks {
    /// Those in a deadlock first, and then the most wanted.
    pub locks: Vec<Lock>,
    /// Each is a cycle: a step waits for the next, and the last for the first.
    pub deadlocks: Vec<Vec<Step>>,
    /// The threads outside those cycles that wait for a message or a future that can never come.
    pub stuck: Vec<Stalled>,
    /// Why there may be a deadlock that is not listed.
    #[serde(skip)]
    pub doubts: Vec<String>,
}

/// A lock, or a condition variable, a full channel or a thread that somebody waits for.
#[derive(Debug, Serialize)]
pub struct Lock {
    /// How the program reaches it.
    pub path: String,
    /// Its full type.
    #[serde(rename = "type")]
    pub type_name: String,
    /// As `ogo.lock` gives it; or `running`, `waiting`, `exhausted`, `available` or `full`.
    pub state: &'static str,
    /// With one of the kind [`PartyKind::Unknown`] if some could not be found.
    pub holders: Vec<Party>,
    /// Those that are blocked on it, or in its queue.
    pub waiters: Vec<Party>,
    /// Whether it is part of a deadlock.
    pub deadlocked: bool,
    /// The value that it guards, or that it lies in.
    #[serde(skip)]
    pub node: Option<NodeId>,
}

/// Who holds or wants a lock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Party {
    /// The thread's name, the task's function, the path of a guard that is neither's, or `unknown`.
    pub name: String,
    /// Which of those it is.
    pub kind: PartyKind,
    /// The kernel's id of a thread, or tokio's of a task.
    pub id: Option<i64>,
    /// The name of the thread that is running a task.
    pub thread: Option<String>,
    /// The function of the program's that has the guard, or that waits.
    pub function: Option<String>,
    /// The `file:line` at which that function is now.
    pub location: Option<String>,
    /// The variable that has the guard, unless that is a temporary.
    pub variable: Option<String>,
    /// `read` or `write`, for a lock that has both.
    pub access: Option<&'static str>,
    /// Its future was given the lock, and nobody has polled it since.
    pub unpolled: bool,
}

/// What a [`Party`] is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PartyKind {
    /// Also for the future that a thread gave to `block_on`.
    Thread,
    /// A spawned task.
    Task,
    /// A guard in a static or in a shared value.
    Value,
    /// Nothing proves who it is.
    #[default]
    Unknown,
}

/// One party of a deadlock.
#[derive(Debug, Serialize)]
pub struct Step {
    /// Who waits, and where.
    #[serde(flatten)]
    pub party: Party,
    /// What it needs of the next party.
    pub waits_for: Need,
    /// The path of that lock.
    pub lock: Option<String>,
    /// The next party, where it holds that lock.
    pub holder: Option<Party>,
}

/// A thread that can never wake.
#[derive(Debug, Serialize)]
pub struct Stalled {
    /// Which, and where.
    #[serde(flatten)]
    pub party: Party,
    /// Why, in plain words.
    pub reason: String,
}

/// What one party of a deadlock needs of the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Need {
    /// That it releases a lock.
    Lock,
    /// That it has had its turn at a lock, for which it is ahead in the queue.
    Turn,
    /// That it ends.
    Join,
    /// That it receives from a full channel.
    Room,
    /// A message or a notification.
    Signal,
    /// The thread that it blocks.
    Thread,
}

impl PartyKind {
    /// As JSON spells it.
    pub fn as_str(self) -> &'static str {
        ["thread", "task", "value", "unknown"][self as usize]
    }
}

impl Lock {
    /// A row of `CALL ogo.locks()`.
    pub(in crate::analysis) fn into_row(self) -> Vec<Value> {
        let parties = |parties: Vec<Party>| parties.into_iter().map(Party::into_map).collect();
        let Self { path, type_name, state, holders, waiters, deadlocked, node } = self;
        vec![
            path.into(),
            type_name.into(),
            state.into(),
            parties(holders),
            parties(waiters),
            deadlocked.into(),
            node.into(),
        ]
    }
}

impl Party {
    fn into_map(self) -> Value {
        let members: [(&str, Value); 9] = [
            ("name", self.name.into()),
            ("kind", self.kind.as_str().into()),
            ("id", self.id.into()),
            ("thread", self.thread.into()),
            ("function", self.function.into()),
            ("location", self.location.into()),
            ("variable", self.variable.into()),
            ("access", self.access.into()),
            ("unpolled", self.unpolled.into()),
        ];
        Value::Map(std::sync::Arc::new(members.into_iter().map(|(key, value)| (key.into(), value)).collect()))
    }
}
