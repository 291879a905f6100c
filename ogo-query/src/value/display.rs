//! Values as Cypher literals.

use std::fmt::{self, Display, Formatter, Write};

use super::Value;

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::WideInt(value) => write!(f, "{value}"),
            Self::Float(value) if value.is_infinite() => {
                f.write_str(if *value > 0.0 { "Infinity" } else { "-Infinity" })
            }
            Self::Float(value) => write!(f, "{value:?}"),
            Self::String(text) => quote(text, f),
            Self::List(items) => enclose(f, ['[', ']'], items.iter(), |f, item| item.fmt(f)),
            Self::Map(map) => enclose(f, ['{', '}'], map.iter(), |f, (key, value)| {
                name(key, f)?;
                write!(f, ": {value}")
            }),
            Self::Node(node) => write!(f, "(#{})", node.0),
            Self::Relationship(relationship) => write!(f, "[#{}]", relationship.0),
            Self::Path(path) => {
                let mut relationships = path.relationships.iter();
                path.nodes.iter().try_for_each(|node| {
                    write!(f, "(#{})", node.0)?;
                    relationships.next().map_or(Ok(()), |relationship| write!(f, "-[#{}]-", relationship.0))
                })
            }
            Self::Temporal(value) => write!(f, "{value}"),
        }
    }
}

fn enclose<T>(
    f: &mut Formatter<'_>,
    [open, close]: [char; 2],
    items: impl Iterator<Item = T>,
    write: impl Fn(&mut Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    f.write_char(open)?;
    for (index, item) in items.enumerate() {
        f.write_str(if index == 0 { "" } else { ", " })?;
        write(f, item)?;
    }
    f.write_char(close)
}

fn quote(text: &str, f: &mut Formatter<'_>) -> fmt::Result {
    f.write_char('\'')?;
    text.chars().try_for_each(|c| if matches!(c, '\'' | '\\') { write!(f, "\\{c}") } else { visible(c, f) })?;
    f.write_char('\'')
}

fn name(text: &str, f: &mut Formatter<'_>) -> fmt::Result {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return f.write_str(text);
    }
    f.write_char('`')?;
    text.chars().try_for_each(|c| if c == '`' { f.write_str("``") } else { visible(c, f) })?;
    f.write_char('`')
}

fn visible(c: char, f: &mut Formatter<'_>) -> fmt::Result {
    match c {
        '\n' => f.write_str("\\n"),
        '\r' => f.write_str("\\r"),
        '\t' => f.write_str("\\t"),
        _ if c.is_control() => write!(f, "\\u{:04X}", c as u32),
        _ => f.write_char(c),
    }
}
