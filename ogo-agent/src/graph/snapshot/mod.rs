//! A graph in one file: its shapes, its arrays, and the bytes of the target that queries can read.

mod file;
mod format;

use std::io;
use std::path::Path;
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::Mmap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::file::{Section, Writer};
use super::column::Column;
use super::packed::Packed;
use super::{Class, EdgeLabel, Edges, Facts, Flags, HeapGraph, Nodes};
use crate::arch::ADDRESS_LIMIT;
use crate::error::{Error, Result};
use crate::shape::{Shapes, StoredShapes};
use crate::target::{Contents, Excerpt, Outcome};

/// All of a snapshot but its arrays and bytes.
///
/// Its names are those in the file. The types that it holds get theirs from the modules named `format`.
#[derive(Serialize, Deserialize)]
struct Manifest {
    shapes: StoredShapes,
    classes: Vec<Class>,
    facts: Facts,
    outcome: Option<Outcome>,
    places: Section,
    tags: Section,
    long_lengths: Section,
    rows: Section,
    targets: Section,
    labels: Section,
    index_runs: Section,
    memory: (Section, Contents),
}

impl HeapGraph {
    /// Writes the graph, and how its program ended. The file appears whole or not at all.
    pub fn save(&self, path: &Path, outcome: Option<Outcome>) -> Result<()> {
        self.write(path, outcome).map_err(|cause| Error::cannot(format_args!("write {}", path.display()), cause))
    }

    fn write(&self, path: &Path, outcome: Option<Outcome>) -> io::Result<()> {
        let mut file = Writer::beside(path)?;
        let (excerpt, view) = Excerpt::record(&self.memory);
        self.read_everything(Arc::new(view));
        let (nodes, edges) = (&self.nodes, &self.edges);
        let manifest = Manifest {
            shapes: self.shapes.store(),
            classes: nodes.classes.clone(),
            facts: self.facts.clone(),
            outcome,
            places: write_packed::<8>(&mut file, &nodes.places)?,
            tags: write_packed::<4>(&mut file, &nodes.tags)?,
            long_lengths: write_column(&mut file, &nodes.long_lengths)?,
            rows: write_packed::<4>(&mut file, &edges.rows)?,
            targets: write_column(&mut file, &edges.targets)?,
            labels: write_packed::<4>(&mut file, &edges.labels)?,
            index_runs: write_column(&mut file, &edges.index_runs)?,
            memory: file.section(|mut output| excerpt.write(&mut output))?,
        };
        file.finish(&manifest, path)
    }

    pub fn open(path: &Path) -> Result<(Self, Option<Outcome>)> {
        let (file, manifest) = file::open::<Manifest>(path)?;
        let outcome = manifest.outcome;
        let words = |section: &Section| Column::<u32>::mapped(&file, section.clone());
        let plain = words(&manifest.tags).zip(words(&manifest.rows)).zip(words(&manifest.labels));
        let is_consistent =
            |graph: &Self| plain.is_some_and(|((tags, rows), labels)| graph.is_consistent(&tags, &rows, &labels));
        let graph = manifest.into_graph(&file).filter(is_consistent);
        Ok((graph.ok_or_else(|| file::damaged(path, "its parts contradict each other"))?, outcome))
    }

    /// Whether the arrays refer only to what exists.
    fn is_consistent(&self, tags: &[u32], rows: &[u32], labels: &[u32]) -> bool {
        let (nodes, edges, shapes) = (&self.nodes, &self.edges, &self.shapes);
        let (node_count, edge_count) = (nodes.tags.len(), edges.targets.len());
        let lengths = node_count <= Nodes::LIMIT as usize
            && [nodes.places.len(), edges.rows.len().wrapping_sub(1)] == [node_count; 2]
            && rows.last().is_some_and(|&last| [last as usize, edges.labels.len()] == [edge_count; 2])
            && self.facts.census.len() == nodes.classes.len()
            && self.facts.census.iter().map(|&count| count as usize).sum::<usize>() == node_count;
        let classes = nodes.classes.iter().flat_map(|class| [class.shape, class.outer]);
        lengths
            && rows[0] == 0
            && classes.chain(self.facts.shapes()).all(|shape| shape.index() < shapes.len())
            && self.facts.weak_blocks.iter().all(|&(_, size)| size < ADDRESS_LIMIT)
            && self.facts.resident.as_ref().is_none_or(super::Resident::is_consistent)
            && self.facts.entry_points.iter().all(|&node| (node as usize) < node_count)
            && all_below(tags, nodes.classes.len(), |tag| tag & Flags::CLASS)
            && all_below(&edges.targets, node_count, |node| node)
            && all_below(labels, shapes.name_count(), |label| EdgeLabel(label).name().0)
            && rows.is_sorted()
    }
}

fn write_column<T: Pod>(file: &mut Writer, column: &Column<T>) -> io::Result<Section> {
    Ok(file.section(|output| output.write_all(bytemuck::cast_slice(column)))?.0)
}

/// A file holds each number in `WIDTH` bytes, so that it can be mapped.
fn write_packed<const WIDTH: usize>(file: &mut Writer, column: &Packed) -> io::Result<Section> {
    let write = |output: &mut dyn io::Write| {
        let (mut bytes, mut written) = (Vec::new(), Ok(()));
        column.each_slice(0..column.len(), |values| {
            bytes.clear();
            values.iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()[..WIDTH]));
            if written.is_ok() {
                written = output.write_all(&bytes);
            }
        });
        written
    };
    Ok(file.section(write)?.0)
}

fn all_below(items: &[u32], limit: usize, index: impl Fn(u32) -> u32 + Sync) -> bool {
    let limit = u32::try_from(limit).unwrap_or(u32::MAX);
    // Without an early exit, the inner loop is vectorised.
    items.par_chunks(1 << 16).all(|chunk| chunk.iter().fold(true, |sound, &item| sound & (index(item) < limit)))
}

impl Manifest {
    fn into_graph(self, file: &Arc<Mmap>) -> Option<HeapGraph> {
        let nodes = Nodes {
            classes: self.classes,
            places: Packed::mapped(file, self.places, 8)?,
            tags: Packed::mapped(file, self.tags, 4)?,
            long_lengths: Column::mapped(file, self.long_lengths)?,
        };
        let edges = Edges {
            rows: Packed::mapped(file, self.rows, 4)?,
            targets: Column::mapped(file, self.targets)?,
            labels: Packed::mapped(file, self.labels, 4)?,
            index_runs: Column::mapped(file, self.index_runs)?,
        };
        let (section, contents) = self.memory;
        let (memory, shapes) = (contents.restore(file, section)?, Shapes::restore(self.shapes)?);
        Some(HeapGraph::new(Arc::new(memory), Arc::new(shapes), nodes, edges, self.facts))
    }
}
