//! The layout of the LDBC Social Network Benchmark, whose file names say what its headers do not.
//!
//! `person_0_0.csv` holds `Person` nodes, and `post_hasCreator_person_0_0.csv` holds `HAS_CREATOR` relationships.

use super::header::{Header, Role};
use super::invalid;
use crate::error::Result;
use crate::store::csv::types::{ColumnType, Scalar};

const ENTITIES: [&str; 8] = ["Comment", "Forum", "Organisation", "Person", "Place", "Post", "Tag", "TagClass"];

/// The header of a file with this name, if the layout has such a file.
pub(super) fn header(file_stem: &str, headings: &[String], delimiter: u8) -> Option<Result<Header>> {
    let entity = |word: &str| ENTITIES.into_iter().find(|entity| entity.eq_ignore_ascii_case(word));
    let words: Vec<_> = file_stem.trim_end_matches(|c: char| c == '_' || c.is_ascii_digit()).split('_').collect();
    match words[..] {
        [node] if !is_generated(entity(node)?, node != file_stem, headings, delimiter) => {
            Some(namesake(entity(node)?, headings))
        }
        [node] => Some(nodes(entity(node)?, headings)),
        [start, verb, end] => Some(relationships([entity(start)?, entity(end)?], verb, headings)),
        _ => None,
    }
}

/// Whether more than its name says that a file of nodes is LDBC's. Anybody may have a `Person.csv`.
fn is_generated(entity: &str, is_numbered: bool, headings: &[String], delimiter: u8) -> bool {
    let has = |wanted: &str| headings.iter().any(|heading| heading == wanted);
    has("locationIP") || delimiter == b'|' && (is_numbered || entity != "Person" || has("firstName"))
}

/// A file that only shares its name with one of LDBC's. It gets the label and the id, and all else is text.
fn namesake(entity: &str, headings: &[String]) -> Result<Header> {
    let mut header = nodes(entity, headings)?;
    for (role, heading) in header.roles.iter_mut().zip(headings) {
        if !matches!(role, Role::Id { .. } | Role::Unnamed) {
            *role = property(heading, Scalar::String, false);
        }
    }
    header.labels.truncate(1);
    header.assumption = Some(format!(
        "has no types in its header, so its nodes are `:{entity}` and all but `id` is text; \
         write headings such as `age:int` and `:LABEL`"
    ));
    Ok(header)
}

fn nodes(entity: &str, headings: &[String]) -> Result<Header> {
    let role = |heading: &String| match (entity, heading.as_str()) {
        (_, "id") => Role::Id { space: entity.into(), key: Some("id".into()), scalar: Scalar::Integer },
        ("Place" | "Organisation", "type") => Role::Subtype { key: "type".into() },
        ("Person", "language" | "email") => property(heading, Scalar::String, true),
        _ => shared_role(heading),
    };
    let labels = [entity].into_iter().chain(matches!(entity, "Post" | "Comment").then_some("Message"));
    let header =
        Header { labels: labels.map(Into::into).collect(), ..plain(headings, headings.iter().map(role).collect()) };
    if !header.has(|role| matches!(role, Role::Id { .. })) {
        return Err(invalid(format!("the header of LDBC's {entity} nodes must come first, and have a column `id`")));
    }
    header.validate().map(|()| header)
}

fn relationships(ends: [&str; 2], verb: &str, headings: &[String]) -> Result<Header> {
    let mut roles: Vec<_> = headings.iter().map(|heading| shared_role(heading)).collect();
    for (side, entity) in ends.into_iter().enumerate() {
        let heading = format!("{entity}.id");
        let free = (0..roles.len()).find(|&at| headings[at] == heading && !matches!(roles[at], Role::End { .. }));
        let missing =
            || invalid(format!("the header must come first, and have the columns {}.id and {}.id", ends[0], ends[1]));
        roles[free.ok_or_else(missing)?] = Role::End { side, space: entity.into() };
    }
    let header = Header { type_name: Some(upper_snake_case(verb)), ..plain(headings, roles) };
    header.validate().map(|()| header)
}

fn plain(headings: &[String], roles: Vec<Role>) -> Header {
    Header {
        headings: headings.to_vec(),
        roles,
        labels: Vec::new(),
        type_name: None,
        has_empty_strings: false,
        assumption: None,
    }
}

fn shared_role(heading: &str) -> Role {
    match heading {
        "" => Role::Unnamed,
        "creationDate" | "deletionDate" | "joinDate" | "birthday" => Role::Timestamp { key: heading.into() },
        "length" | "classYear" | "workFrom" => property(heading, Scalar::Integer, false),
        _ => property(heading, Scalar::String, false),
    }
}

fn property(key: &str, scalar: Scalar, is_list: bool) -> Role {
    Role::Property { key: key.into(), of: ColumnType { scalar, is_list }, zone: None }
}

fn upper_snake_case(camel_case: &str) -> String {
    let mut name = String::new();
    for (previous, letter) in "_".chars().chain(camel_case.chars()).zip(camel_case.chars()) {
        if previous.is_lowercase() && letter.is_uppercase() {
            name.push('_');
        }
        name.extend(letter.to_uppercase());
    }
    name
}
