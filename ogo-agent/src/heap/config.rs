//! `ogo.toml`: reading it, and applying it to a program's types.

use std::io::Read;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::Deserialize;
use toml::Spanned;

use crate::debuginfo::{Program, TypeId};
use crate::error::{Error, Result};
use crate::graph::{Flags, HeapGraph, matches_type};
use crate::shape::{Description, Mistake, Shapes, bare_name};

/// A file past this is a core or a device, given by mistake.
const LARGEST: u64 = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    #[serde(default)]
    container: Vec<Spanned<Description>>,
}

#[derive(Default)]
pub(crate) struct Config {
    /// Each with the `file:line` at which it starts.
    containers: Vec<(String, Description)>,
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes));
        match read.map_err(|error| Error::cannot(format_args!("read {}", path.display()), error))? as u64 {
            LARGEST => Err(Error::new(format!("{} is too large to be an ogo.toml", path.display()))),
            _ => Self::parse(&path.display().to_string(), bytes),
        }
    }

    pub fn parse(file: &str, bytes: Vec<u8>) -> Result<Self> {
        let text = ogo_query::internal::decode_text(bytes).map_err(|error| Error::new(format!("{file}: {error}")))?;
        let line_at = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let place = |offset| format!("{file}:{}", line_at(offset) + 1);
        let tables: Tables = toml::from_str(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.lines().nth(line_at(offset)).unwrap_or_default();
            Error::new(format!("{}: {}", place(offset), error.message().trim())).with_help(syntax_help(line))
        })?;
        let checked = |table: Spanned<Description>| {
            let place = place(table.span().start);
            table.get_ref().check().map_err(|mistake| located(&place, mistake))?;
            Ok((place, table.into_inner()))
        };
        Ok(Self { containers: tables.container.into_iter().map(checked).collect::<Result<_>>()? })
    }

    /// Must come before any type is compiled.
    pub fn apply(&self, program: &Program, shapes: &Shapes) -> Result<()> {
        let mut described = FxHashSet::default();
        for (place, description) in &self.containers {
            let types = types_spelled(program, &description.name);
            if types.is_empty() && !description.optional {
                let help = "check its spelling, or add `optional = true` if only some of your programs use it";
                return Err(
                    Error::new(format!("{place}: the program has no type `{}`", description.name)).with_help(help)
                );
            }
            let element = description.element.as_ref().map(|element| types_spelled(program, element));
            let element = element.filter(|types| types.len() == 1).map(|types| types[0]);
            for ty in types {
                if !described.insert(ty) {
                    let message = format!("{place}: `{}` is described twice", program.ty(ty).name);
                    return Err(Error::new(message).with_help("keep one description"));
                }
                shapes.describe(ty, description, element).map_err(|mistake| located(place, mistake))?;
            }
        }
        Ok(())
    }

    /// Some mistakes, such as a length taken for a capacity, show only in the values.
    pub fn warnings(&self, graph: &HeapGraph) -> Vec<String> {
        let warning = |(place, description): &(String, Description)| {
            let values = graph.nodes_with_label(graph.label(&description.name)).iter();
            let (name, count) =
                (&description.name, values.filter(|&&node| graph.nodes.has(node, Flags::BLANK)).count());
            let misfit = format!("the description does not fit the memory of {count} of the `{name}` values");
            (count > 0).then(|| format!("{place}: {misfit}, which read as null; `CALL ogo.gaps()` says why"))
        };
        self.containers.iter().filter_map(warning).collect()
    }
}

fn types_spelled(program: &Program, spelling: &str) -> Vec<TypeId> {
    match program.types_with_name(spelling) {
        [] => {
            let named = program.types_named(bare_name(spelling)).into_iter();
            named.filter(|&ty| matches_type(spelling, &program.ty(ty).name)).collect()
        }
        exact => exact.to_vec(),
    }
}

fn located(place: &str, Mistake(message, help): Mistake) -> Error {
    Error::new(format!("{place}: {message}")).with_help(help)
}

fn syntax_help(line: &str) -> &'static str {
    if line.contains(['“', '”', '‘', '’', '„']) {
        "the line has curly quotes: write straight ones, as in \"len\""
    } else if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        "the line has a space that is not a plain one, such as a no-break space"
    } else {
        "each container is a line `[[container]]`, and then lines such as `type = \"app::Stack\"`, \
         `pointer = \"ptr\"` and `length = \"len\"`"
    }
}
