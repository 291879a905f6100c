//! The interactive shell: reading entries, and carrying them out.

mod complete;
mod editor;
mod tokens;

use std::io::{self, BufRead, IsTerminal};

use clap::ValueEnum;
use rustyline::error::ReadlineError;

use self::complete::Vocabulary;
use self::editor::LineEditor;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::{Format, Printer, json};
use crate::runner::Runner;
use crate::script::Script;
use crate::session::Session;
use crate::settings::{self, parse_parameter};
use crate::source::SourceArgs;
use crate::terminal::{self, counted};

/// The shell's own commands: name, argument, and what it does.
const COMMANDS: [(&str, &str, &str); 6] = [
    (":schema", "[TYPE]", "the types with their counts and bytes, or the fields of one"),
    (":refresh", "", "read the source again, and forget the changes made to the view"),
    (":param", "NAME=LITERAL", "give $NAME a value"),
    (":format", "FORMAT", "print as table, json, jsonl, csv or dot"),
    (":help", "", "show this"),
    (":quit", "", "leave, as Ctrl-D does"),
];

const HELP: &str = "\
End a statement with `;` or an empty line. Tab completes labels, fields and functions,
Up and Ctrl-R recall earlier statements, and Ctrl-C cancels the one that is running.

  MATCH (u:User)-[:orders]->(:Vec)-[:item]->(o) RETURN u.name, count(o) LIMIT 10;
";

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
            settings::cancel_on_interrupt();
            match self.carry_out(&entry) {
                Ok(Next::Quit) => return Ok(Exit::Success),
                Ok(Next::Read) => {}
                Err(error) => error.report(),
            }
        }
    }

    /// Takes the entries from a pipe or a file. Unlike `ogo query`, it goes on after an error.
    fn follow(&mut self, input: impl BufRead) -> Result<Exit> {
        let (mut entry, mut exit) = (String::new(), Exit::Success);
        for line in input.lines().map(Some).chain([None]) {
            let line = line.transpose().map_err(|cause| Error::file("read", "stdin".as_ref(), cause))?;
            entry.extend([line.as_deref().unwrap_or_default(), "\n"]);
            if line.is_none() || is_complete(&entry) {
                match self.carry_out(&std::mem::take(&mut entry)) {
                    Ok(Next::Quit) => break,
                    Ok(Next::Read) => {}
                    Err(error) => {
                        error.report();
                        exit = Exit::Error;
                    }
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
        let result = script.parts().try_for_each(|part| {
            let answer = self.runner.run(self.session, &part, &part.parse()?)?;
            self.session.save()?;
            Ok(printer.print(self.session, &answer)?)
        });
        json::reporting(self.format == Format::Json, result)?;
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

/// The name and argument of one of the shell's own commands.
fn as_command(entry: &str) -> Option<(&str, &str)> {
    let entry = entry.trim().trim_end_matches(';').trim_end();
    let command = entry.strip_prefix(':').or(matches!(entry, "help" | "quit" | "exit").then_some(entry))?;
    let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
    Some((name, argument.trim()))
}

/// Whether an entry needs no more lines.
fn is_complete(entry: &str) -> bool {
    as_command(entry).is_some() || ogo_query::internal::split_script(entry).all(|statement| statement.terminated)
}

fn help() -> String {
    let line = |(name, argument, purpose)| format!("  {:<20} {purpose}\n", format!("{name} {argument}"));
    format!("{HELP}\n{}", COMMANDS.map(line).concat())
}
