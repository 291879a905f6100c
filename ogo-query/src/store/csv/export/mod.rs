//! Writing a graph as a folder of CSV files, with the command that loads them into Neo4j.

mod record;
mod staging;
mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::record::Record;
use self::staging::Staging;
use self::table::{Needs, Table, Tables};
use super::{CsvReport, LIST_SEPARATOR, csv_files, invalid};
use crate::error::Result;
use crate::graph::{Entity, Graph};
use crate::store::io_error;
use crate::value::{NodeId, RelationshipId};

/// The name of the shell script that loads an export into Neo4j.
pub const LOAD_SCRIPT: &str = "neo4j-import.sh";
/// The default of `neo4j-admin`, which must hold the longest value.
const READ_BUFFER: usize = 4 << 20;
/// Only the owner may read the data, since a heap holds secrets.
const PRIVATE: u32 = 0o600;

/// Writes a graph into `folder`, in place of any earlier export there.
pub fn export_csv(graph: &dyn Graph, folder: &Path) -> Result<CsvReport> {
    let failed = |error| io_error("write to", folder, &error);
    fs::create_dir_all(folder).map_err(failed)?;
    let earlier = earlier_export(folder)?;
    let survey = Survey::of(graph);
    let mut staging = Staging::new(folder).map_err(failed)?;
    survey.write(graph, &mut staging).and_then(|()| staging.publish(&earlier)).map_err(failed)?;
    Ok(CsvReport { nodes: graph.node_count(), relationships: graph.relationship_count(), warnings: survey.warnings() })
}

/// The files of an earlier export. Any other CSV file would be imported along with the new ones, so is an error.
fn earlier_export(folder: &Path) -> Result<Vec<PathBuf>> {
    let (files, script) = (csv_files(folder)?, fs::read_to_string(folder.join(LOAD_SCRIPT)).unwrap_or_default());
    let listed: BTreeSet<_> =
        script.split_whitespace().filter_map(|word| Some(folder.join(word.split_once('=')?.1))).collect();
    match files.iter().find(|file| !listed.contains(*file)) {
        Some(file) => Err(invalid(format!("{} is not from an export: export to an empty folder", file.display()))),
        None => Ok(files),
    }
}

/// Which files a graph needs.
#[derive(Default)]
struct Survey {
    nodes: Tables,
    relationships: Tables,
    /// For each way in which the files differ from the graph, the names that it affects.
    losses: BTreeMap<&'static str, BTreeSet<Arc<str>>>,
}

impl Survey {
    fn of(graph: &dyn Graph) -> Self {
        let mut survey = Self::default();
        let nodes = (0..graph.node_bound()).map(|id| Entity::Node(NodeId(id)));
        let relationships = (0..graph.relationship_bound()).map(|id| Entity::Relationship(RelationshipId(id)));
        nodes
            .chain(relationships)
            .filter(|&entity| graph.contains(entity))
            .for_each(|entity| survey.add(graph, entity));
        if survey.nodes.is_empty() {
            // Neo4j wants a file of nodes, even if it has no rows.
            survey.nodes.insert("".into(), vec![Table::default()]);
        }
        survey
    }

    fn add(&mut self, graph: &dyn Graph, entity: Entity) {
        let tables = match entity {
            Entity::Node(node) => {
                let labels = graph.labels(node);
                for label in labels.iter().filter(|label| label.contains(LIST_SEPARATOR)) {
                    self.losses.entry("Neo4j will read `;` as `,` in labels").or_default().insert(label.clone());
                }
                self.nodes.entry(labels.into_iter().next().unwrap_or_default())
            }
            Entity::Relationship(id) => self.relationships.entry(graph.type_name(id)),
        };
        let record = Record::read(graph, entity);
        Table::assign(tables.or_default(), entity, &record);
        for (loss, key) in record.losses() {
            self.losses.entry(loss).or_default().insert(key.clone());
        }
    }

    fn write(&self, graph: &dyn Graph, staging: &mut Staging<'_>) -> io::Result<()> {
        let (mut needs, mut taken, mut inputs) = (Needs::default(), BTreeSet::new(), Vec::new());
        for (kind, groups) in [("nodes", &self.nodes), ("relationships", &self.relationships)] {
            for (name, table) in groups.iter().flat_map(|(name, tables)| tables.iter().map(move |table| (name, table)))
            {
                let file = file_name(kind, name, &mut taken);
                staging.add(&file, PRIVATE, |out| table.write(graph, &mut BufWriter::new(out), &mut needs))?;
                inputs.push(format!("--{kind}={file}"));
            }
        }
        staging.add(LOAD_SCRIPT, 0o666, |mut out| out.write_all(load_script(&needs, inputs).as_bytes()))
    }

    fn warnings(&self) -> Vec<String> {
        const SHOWN: usize = 5;
        let warning = |(loss, names): (_, &BTreeSet<Arc<str>>)| {
            let shown: Vec<_> = names.iter().take(SHOWN).map(|name| format!("{name:?}")).collect();
            format!("{loss}: {}{}", shown.join(", "), if names.len() > SHOWN { ", …" } else { "" })
        };
        self.losses.iter().map(warning).collect()
    }
}

/// A name that is safe in a shell, and new even where file names ignore case.
fn file_name(kind: &str, name: &str, taken: &mut BTreeSet<String>) -> String {
    let safe: String = name.chars().take(60).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let stem = if safe.is_empty() { kind.to_owned() } else { format!("{kind}-{safe}") };
    let (mut file, mut number) = (format!("{stem}.csv"), 1);
    while !taken.insert(file.to_ascii_lowercase()) {
        number += 1;
        file = format!("{stem}-{number}.csv");
    }
    file
}

fn load_script(needs: &Needs, inputs: Vec<String>) -> String {
    let mut words = vec![r#"neo4j-admin database import full "${1:-neo4j}" --id-type=integer"#.to_owned()];
    words.extend(needs.multiline.then(|| "--multiline-fields=true".to_owned()));
    words
        .extend((needs.longest_row > READ_BUFFER / 2).then(|| format!("--read-buffer-size={}", needs.longest_row * 2)));
    words.extend(inputs);
    let purpose = "# Loads these files into a new Neo4j database, named by the first argument.";
    format!("#!/bin/sh\n{purpose}\ncd \"$(dirname \"$0\")\" || exit\n{}\n", words.join(" \\\n  "))
}
