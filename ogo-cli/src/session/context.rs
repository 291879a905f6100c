//! What outlives a command: the open graphs, and the debugger that ogo runs under.

use std::rc::Rc;

use super::Session;
use super::source::SourceArgs;
use crate::debugger::Debugger;
use crate::error::{Error, Result};

#[derive(Default)]
pub(crate) struct Context {
    pub(crate) debugger: Option<Rc<Debugger>>,
    sessions: Vec<(SourceArgs, Session)>,
    /// Whether the only session is that of the shell, which every command then uses.
    is_shell: bool,
}

impl Context {
    pub(crate) fn of_shell(session: Session) -> Self {
        Self { debugger: None, sessions: vec![(SourceArgs::default(), session)], is_shell: true }
    }

    /// The graph [of the shell](Self::of_shell).
    pub(crate) fn shell_session(&mut self) -> &mut Session {
        &mut self.sessions[0].1
    }

    /// The graph that the flags name. Under a debugger, the commands at one stop share its graph.
    pub(crate) fn open(&mut self, args: &SourceArgs) -> Result<&mut Session> {
        if self.is_shell && !args.is_given() && args.bounds.is_empty() {
            return Ok(self.shell_session());
        } else if self.is_shell {
            return Err(Error::usage("the shell has read its source already").help("give those flags to `ogo shell`"));
        }
        // Other sources may have changed since the last command.
        self.sessions.retain(|(known, _)| !known.is_given());
        let debugger = self.debugger.as_ref().filter(|_| !args.is_given());
        let mut args = args.clone();
        if let Some(debugger) = debugger {
            args.bounds.roots = args.bounds.roots.iter().map(|root| debugger.root(root)).collect();
        }
        let index = self.sessions.iter().position(|(known, _)| *known == args).unwrap_or(self.sessions.len());
        if index == self.sessions.len() {
            let session = Session::open(&args, debugger.cloned())?;
            self.sessions.push((args, session));
        }
        let session = &mut self.sessions[index].1;
        session.warn();
        Ok(session)
    }
}
