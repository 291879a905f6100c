//! The interactive shell: reading entries, and carrying them out.

mod complete;
mod editor;
mod entry;
mod piped;
mod tokens;

use std::io::{self, BufRead, IsTerminal};

use clap::ValueEnum;
use rustyline::error::ReadlineError;

pub(crate) use self::complete::Vocabulary;
use self::editor::LineEditor;
use self::entry::{as_command, help};
use self::piped::PipedInput;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::{Format, Printer, json};
use crate::session::Session;
use crate::session::runner::Runner;
use crate::session::script::Script;
use crate::session::settings::parse_parameter;
use crate::session::source::SourceArgs;
use crate::terminal::{self, counted, interrupt};

pub(crate) struct Interpreter<'a> {
    pub(crate) session: &'a mut Session,
    pub(crate) source: SourceArgs,
    pub(crate) runner: Runner,
    pub(crate) format: Format,
}

/// What is to happen after an entry.
#[derive(PartialEq)]
enum Next {
    Read,
    Quit,
}

impl Interpreter<'_> {
    pub(crate) fn run(mut self) -> Result<Exit> {
        if io::stdin().is_terminal() { self.converse() } else { self.follow(io::stdin().lock()) }
    }

    fn converse(&mut self) -> Result<Exit> {
        let failed = |cause: ReadlineError| Error::usage(format!("cannot use the terminal: {cause}"));
        let mut editor = LineEditor::new().map_err(failed)?;
        terminal::say(format!("{}. Type :help for help.", self.size()));
        let mut learnt_at = None;
        loop {
            if learnt_at.replace(self.session.changed_at()) != Some(self.session.changed_at()) {
                editor.set_vocabulary(Vocabulary::of(self.session));
            }
            let entry = match editor.read() {
                Ok(entry) => entry,
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => return Ok(Exit::Success),
                Err(cause) => return Err(failed(cause)),
            };
            interrupt::catch();
            match self.carry_out(&entry) {
                Ok(Next::Quit) => return Ok(Exit::Success),
                Ok(Next::Read) => {}
                Err(error) => error.report(),
            }
        }
    }

    /// Takes the entries from a pipe or a file. Unlike `ogo query`, it goes on after an error.
    fn follow(&mut self, input: impl BufRead) -> Result<Exit> {
        let (mut input, mut exit) = (PipedInput::new(input), Exit::Success);
        while let Some(entry) = input.read()? {
            match self.carry_out(&entry) {
                Ok(Next::Quit) => break,
                Ok(Next::Read) => {}
                Err(error) => {
                    error.report();
                    exit = Exit::Error;
                }
            }
        }
        Ok(exit)
    }

    fn carry_out(&mut self, entry: &str) -> Result<Next> {
        let Some((name, argument)) = as_command(entry) else {
            return self.query(entry).map(|()| Next::Read);
        };
        match name {
            "quit" | "q" | "exit" => return Ok(Next::Quit),
            "help" | "h" | "?" => terminal::print(help())?,
            "schema" => self.schema(argument)?,
            "refresh" => self.refresh()?,
            "param" => self.runner.set(&parse_parameter(argument).map_err(Error::usage)?)?,
            "format" => {
                let unknown = |_| Error::usage("the formats are table, json, jsonl, csv, dot and html");
                self.format = Format::from_str(argument, true).map_err(unknown)?;
            }
            _ => return Err(Error::usage(format!("there is no command `:{name}`")).help(":help lists the commands")),
        }
        Ok(Next::Read)
    }

    fn query(&mut self, text: &str) -> Result<()> {
        let (script, mut printer) = (Script::typed(text), Printer::new(self.format));
        let result = script.parts().try_for_each(|part| -> Result<()> {
            let answer = self.runner.run(self.session, &part, &part.parse()?)?;
            self.session.save()?;
            Ok(printer.print(self.session, &answer)?)
        });
        if let (Err(error), Format::Json) = (&result, self.format) {
            json::print_error(error)?;
        }
        result?;
        if script.parts().next().is_some() {
            printer.finish()?;
        }
        Ok(())
    }

    fn schema(&mut self, type_name: &str) -> Result<()> {
        let name = type_name.trim_start_matches(':').trim_matches('`');
        self.query(&match (self.session.heap().is_ok(), name) {
            (true, "") => {
                "CALL ogo.types() YIELD type, count, bytes RETURN type, count, bytes ORDER BY bytes, count".into()
            }
            (true, _) => format!("CALL ogo.fields({})", ogo_query::Value::from(name)),
            (false, "") => "MATCH (n) UNWIND labels(n) AS label RETURN label, count(*) AS count ORDER BY label;\
                            MATCH ()-[r]->() RETURN type(r) AS relationship, count(*) AS count ORDER BY relationship"
                .into(),
            (false, _) => format!(
                "MATCH (n:`{}`) UNWIND keys(n) AS key RETURN key, count(*) AS count ORDER BY key",
                name.replace('`', "``")
            ),
        })
    }

    /// If the source cannot be read again, the old graph stays.
    fn refresh(&mut self) -> Result<()> {
        // While this shell is a file's one writer, nothing else can have changed it.
        if !(self.source.write && self.source.db.is_some()) {
            *self.session = Session::open(&self.source, None)?;
            self.session.warn();
        }
        terminal::say(self.size());
        Ok(())
    }

    fn size(&self) -> String {
        let graph = self.session.graph();
        format!("{}, {}", counted(graph.node_count(), "node"), counted(graph.relationship_count(), "relationship"))
    }
}
