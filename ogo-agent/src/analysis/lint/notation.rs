//! Labels for sets of nodes that no type's name spells. No type is spelled like them.

use crate::shape::split_top_level;

#[derive(Debug, PartialEq)]
pub(super) enum Derived<'a> {
    /// Where relationships of these types lead from nodes with all the labels `start`. No names stand for any.
    End { start: Vec<&'a str>, names: Vec<&'a str>, is_repeated: bool },
    /// The nodes that have any of these labels.
    Any(Vec<&'a str>),
}

impl<'a> Derived<'a> {
    pub fn label(&self) -> String {
        match self {
            Self::End { start, names, is_repeated } => {
                format!("({}).{}{}", start.join(" & "), names.join("|"), if *is_repeated { "*" } else { "" })
            }
            Self::Any(labels) => format!("|{}", labels.join("|")),
        }
    }

    pub fn parse(label: &'a str) -> Option<Self> {
        let parts =
            |text, separator| split_top_level(text, separator).into_iter().filter(|it| !it.is_empty()).collect();
        if let Some(labels) = label.strip_prefix('|') {
            return Some(Self::Any(parts(labels, "|")));
        }
        let (start, hop) = label.strip_prefix('(')?.rsplit_once(").")?;
        let names = hop.trim_end_matches('*');
        Some(Self::End { start: parts(start, " & "), names: parts(names, "|"), is_repeated: names != hop })
    }

    /// A few words for a message.
    pub fn describe(&self) -> String {
        match self {
            Self::End { start, names, .. } if names.is_empty() => format!("what `:{}` holds", start.join(":")),
            Self::End { names, .. } => format!("what `:{}` leads to", names.join("|")),
            Self::Any(labels) => format!("`:{}`", labels.join("|")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_nest_and_read_back() {
        let any = Derived::Any(vec!["A", "Vec<(u8, B)>"]);
        let any_label = any.label();
        let inner = Derived::End { start: vec!["C", &any_label], names: vec!["left", "right"], is_repeated: true };
        let inner_label = inner.label();
        let outer = Derived::End { start: vec![&inner_label], names: Vec::new(), is_repeated: false };
        for derived in [any, inner, outer] {
            assert_eq!(Derived::parse(&derived.label()).as_ref(), Some(&derived));
        }
        assert_eq!(Derived::parse("(u8, u8)"), None);
    }
}
