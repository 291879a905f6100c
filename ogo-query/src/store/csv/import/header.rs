//! What each column of a file means, and Neo4j's way of saying so.

use std::sync::{Arc, LazyLock};

use regex::Regex;

use super::invalid;
use crate::error::Result;
use crate::store::csv::types::{ColumnType, Scalar, shortened};
use crate::store::csv::{EXACT_COLUMN, EXACT_LABELS_COLUMN};

/// Ids are unique within a space. The space of a plain `:ID` has no name.
pub(super) type Space = String;

pub(super) enum Role {
    /// A node's id, and the property that keeps it. Several id columns are the parts of one id.
    Id {
        space: Space,
        key: Option<Arc<str>>,
        scalar: Scalar,
    },
    /// The id of a relationship's start (side 0) or end (side 1).
    End {
        side: usize,
        space: Space,
    },
    Labels,
    Type,
    Property {
        key: Arc<str>,
        of: ColumnType,
        zone: Option<String>,
    },
    /// Milliseconds from the epoch or ISO 8601 text, whichever an LDBC data set was generated with.
    Timestamp {
        key: Arc<str>,
    },
    /// A property of an LDBC node that also gives it a label, as `city` gives `City`.
    Subtype {
        key: Arc<str>,
    },
    Exact,
    ExactLabels,
    Ignored,
    /// A column with no heading, which must stay empty.
    Unnamed,
}

pub(super) struct Header {
    pub(super) headings: Vec<String>,
    pub(super) roles: Vec<Role>,
    /// Labels that every node of the file has.
    pub(super) labels: Vec<String>,
    /// The type of relationships that name none.
    pub(super) type_name: Option<String>,
    /// Whether `""` is an empty string rather than no value.
    pub(super) has_empty_strings: bool,
    /// What had to be assumed to read it.
    pub(super) assumption: Option<String>,
}

impl Header {
    /// Reads headings like `name`, `born:int`, `id:ID(Person){label:Person}` and `:START_ID(Person)`.
    pub(super) fn of_neo4j(headings: Vec<String>) -> Result<Self> {
        let mut labels = Vec::new();
        let roles = headings.iter().map(|heading| role(heading, &mut labels)).collect::<Result<_>>()?;
        let header = Self { headings, roles, labels, type_name: None, has_empty_strings: true, assumption: None };
        header.validate().map(|()| header)
    }

    pub(super) fn has(&self, test: impl Fn(&Role) -> bool) -> bool {
        self.roles.iter().any(test)
    }

    pub(super) fn is_of_relationships(&self) -> bool {
        self.has(|role| matches!(role, Role::End { .. } | Role::Type))
    }

    pub(super) fn validate(&self) -> Result<()> {
        let mut keys: Vec<_> = self.roles.iter().filter_map(Role::key).collect();
        keys.sort();
        if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(invalid(format!("two columns are named {:?}: rename one", pair[0])));
        }
        let has_end = |wanted| self.has(|role| matches!(role, Role::End { side, .. } if *side == wanted));
        let problem = match self.is_of_relationships() {
            true if !has_end(0) || !has_end(1) => "relationships need both a :START_ID and an :END_ID column",
            true if self.has(|role| matches!(role, Role::Id { .. } | Role::Labels)) => {
                "a file holds nodes (:ID, :LABEL) or relationships (:START_ID, :END_ID, :TYPE), not both"
            }
            true if self.roles.iter().filter(|role| matches!(role, Role::Type)).count() > 1 => {
                "a relationship has one type, but there are several :TYPE columns"
            }
            _ => return Ok(()),
        };
        Err(invalid(problem.into()))
    }
}

impl Role {
    fn key(&self) -> Option<&Arc<str>> {
        match self {
            Self::Id { key, .. } => key.as_ref(),
            Self::Property { key, .. } | Self::Timestamp { key } | Self::Subtype { key } => Some(key),
            _ => None,
        }
    }
}

fn role(heading: &str, labels: &mut Vec<String>) -> Result<Role> {
    static FORM: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?s)^(.*?)\s*:\s*([A-Za-z_]+(?:\[\])?)\s*(?:\(([^)]*)\))?\s*(?:\{(.*)\})?$").expect("it is fixed")
    });
    let Some(parts) = FORM.captures(heading) else {
        return match heading {
            "" => Ok(Role::Unnamed),
            _ if heading.contains(':') => {
                Err(invalid(format!("write the heading {:?} as name:type", shortened(heading))))
            }
            _ => Ok(Role::Property { key: heading.into(), of: ColumnType::STRING, zone: None }),
        };
    };
    let [name, kind, space, options] = [1, 2, 3, 4].map(|group| parts.get(group).map_or("", |part| part.as_str()));
    let column_type = |name: &str| {
        let known = "int, long, float, double, boolean, string, date, time, datetime, duration, or a list like int[]";
        ColumnType::named(name).ok_or_else(|| invalid(format!("the type in {heading:?} is none of {known}")))
    };
    Ok(match kind.to_ascii_uppercase().as_str() {
        "ID" => {
            labels.extend(option(options, "label"));
            let scalar = column_type(option(options, "id-type").as_deref().unwrap_or("string"))?.scalar;
            Role::Id { space: space.into(), key: (!name.is_empty()).then(|| name.into()), scalar }
        }
        "START_ID" => Role::End { side: 0, space: space.into() },
        "END_ID" => Role::End { side: 1, space: space.into() },
        "LABEL" => Role::Labels,
        "TYPE" => Role::Type,
        "IGNORE" if name == EXACT_COLUMN => Role::Exact,
        "IGNORE" if name == EXACT_LABELS_COLUMN => Role::ExactLabels,
        "IGNORE" => Role::Ignored,
        _ if name.is_empty() => return Err(invalid(format!("the column {heading:?} needs a name before its colon"))),
        _ => Role::Property { key: name.into(), of: column_type(kind)?, zone: option(options, "timezone") },
    })
}

/// One entry of `label:Person, id-type:'int'`.
fn option(options: &str, wanted: &str) -> Option<String> {
    let (_, value) =
        options.split(',').filter_map(|entry| entry.split_once(':')).find(|(key, _)| key.trim() == wanted)?;
    Some(value.trim().trim_matches(['\'', '"']).to_owned())
}
