//! What outlives a command: the open graphs, and the debugger that ogo runs under.

use std::rc::Rc;

use super::Session;
use super::source::SourceArgs;
use crate::debugger::Debugger;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct Context {
    pub(crate) debugger: Option<Rc<Debugger>>,
    sessions: Vec<(SourceArgs, Session)>,
}

impl Context {
    /// The graph that the flags name. Under a debugger, the commands at one stop share its graph.
    pub(crate) fn open(&mut self, args: &SourceArgs) -> Result<&mut Session> {
        // Other sources may have changed since the last command.
        self.sessions.retain(|(known, _)| !known.is_given());
        let debugger = self.debugger.as_ref().filter(|_| !args.is_given());
        let mut args = args.clone();
        if let Some(debugger) = debugger {
            args.bounds.roots = args.bounds.roots.iter().map(|root| debugger.root(root)).collect::<Result<_>>()?;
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
