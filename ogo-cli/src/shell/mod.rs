//! The interactive shell: reading entries, and carrying them out.

mod complete;
mod editor;
mod entry;
mod origin;
mod piped;
mod tokens;

use std::io::{self, BufRead, IsTerminal};

use clap::ValueEnum;
use rustyline::error::ReadlineError;

pub(crate) use self::complete::Vocabulary;
use self::editor::LineEditor;
use self::entry::{as_command, help, is_tool};
use self::piped::PipedInput;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::{Format, Printer, json};
use crate::session::Session;
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::session::script::Script;
use crate::session::settings::parse_parameter;
use crate::session::source::SourceArgs;
use crate::terminal::{self, counted, interrupt};

pub(crate) struct Interpreter {
    pub(crate) context: Context,
    /// Runs one of `ogo`'s commands, and reports its error.
    pub(crate) run_line: fn(&str, &mut Context) -> Exit,
    pub(crate) source: SourceArgs,
    pub(crate) runner: Runner,
    pub(crate) format: Format,
}

/// What is to happen after an entry.
#[derive(PartialEq)]
enum Next {
    Read,
    /// The same, after an error that has been reported.
    ReadAfterError,
    Quit,
}

impl Interpreter {
    pub(crate) fn run(mut self) -> Result<Exit> {
        if io::stdin().is_terminal() { self.converse() } else { self.follow(io::stdin().lock()) }
    }

    fn converse(&mut self) -> Result<Exit> {
        let failed = |cause: ReadlineError| Error::usage(format!("cannot use the terminal: {cause}"));
        let mut editor = LineEditor::new().map_err(failed)?;
        terminal::say(format!("{}. Type :help for help.", self.size()));
        let mut learnt_at = None;
        loop {
            let session = self.context.shell_session();
            if learnt_at.replace(session.changed_at()) != Some(session.changed_at()) {
                editor.set_vocabulary(Vocabulary::of(session));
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
                Ok(Next::Read | Next::ReadAfterError) => {}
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
                Ok(Next::ReadAfterError) => exit = Exit::Error,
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
            _ if is_tool(name) => return Ok(self.tool(name, argument)),
            _ => return Err(Error::usage(format!("there is no command `:{name}`")).help(":help lists the commands")),
        }
        Ok(Next::Read)
    }

    /// It prints JSON if the shell does, so that a script can read every answer.
    fn tool(&mut self, name: &str, arguments: &str) -> Next {
        let format = if self.format == Format::Json && !arguments.contains("--format") { "--format json" } else { "" };
        match (self.run_line)(&format!("{name} {format} {arguments}"), &mut self.context) {
            Exit::Error => Next::ReadAfterError,
            _ => Next::Read,
        }
    }

    fn query(&mut self, text: &str) -> Result<()> {
        let (script, mut printer) = (Script::typed(text), Printer::new(self.format));
        let session = self.context.shell_session();
        let result = script.parts().try_for_each(|part| -> Result<()> {
            let answer = self.runner.run(session, &part, &part.parse()?)?;
            session.save()?;
            Ok(printer.print(session, &answer)?)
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
        let has_heap = self.context.shell_session().heap().is_ok();
        self.query(&match (has_heap, name) {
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
            self.context = Context::of_shell(Session::open(&self.source, None)?);
            self.context.shell_session().warn();
        }
        terminal::say(self.size());
        Ok(())
    }

    fn size(&mut self) -> String {
        let graph = self.context.shell_session().graph();
        format!("{}, {}", counted(graph.node_count(), "node"), counted(graph.relationship_count(), "relationship"))
    }
}
