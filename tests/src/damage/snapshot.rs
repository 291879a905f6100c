//! A snapshot that is changed and then given a right checksum, so that all its other checks are tried.

use std::fs;
use std::path::PathBuf;

use ogo_agent::{Heap, Options, Source};
use rmpv::Value;

use super::{ask_everything, change_word, corrupt, word};
use crate::{Exe, Process};

/// Offsets in the header, and its length.
const CHECKSUM: usize = 12;
const LENGTH: usize = 16;
const MANIFEST: usize = 24;
const HEADER: usize = 32;

/// A sound snapshot, taken apart. A script makes one change for each 16 of its bytes.
pub struct ForgedSnapshot {
    /// The header, the arrays and the memory.
    body: Vec<u8>,
    /// The offsets in the body that are worth changing.
    targets: Vec<usize>,
    manifest: Value,
    path: PathBuf,
    /// Owns the folder.
    _process: Process,
}

impl ForgedSnapshot {
    /// Saves the heap of a program.
    pub fn new(program: &Exe) -> Self {
        let process = program.start(&[]);
        let path = process.folder().join("heap.ogo");
        let heap = Heap::capture(&Source::Process { pid: process.pid() }, &Options::default());
        heap.and_then(|heap| heap.save(&path)).expect("the heap is saved");
        let mut body = fs::read(&path).expect("the snapshot is readable");
        let manifest = body.split_off(word(&body, MANIFEST) as usize);
        let manifest = rmpv::decode::read_value(&mut &manifest[..]).expect("the manifest is MessagePack");
        let targets = (HEADER..body.len() - 8).step_by(4).filter(|&offset| word(&body, offset) != 0).collect();
        Self { body, targets, manifest, path, _process: process }
    }

    /// Asks the forged snapshot every kind of question, and says whether it opened.
    pub fn opens(&mut self, script: &[u8]) -> bool {
        let (mut bytes, mut undo) = (self.body.clone(), Vec::new());
        for &[part, how, amount, ref way @ ..] in script.as_chunks::<16>().0 {
            if part % 4 == 0 {
                let (offset, new) = change_word(&bytes, &self.targets, way.first_chunk().expect("a step is longer"));
                bytes[offset..][..8].copy_from_slice(&new);
            } else {
                let (path, leaf) = descend(&mut self.manifest, way);
                let new = forged(leaf, how, amount);
                undo.push((path, std::mem::replace(leaf, new)));
            }
        }
        rmpv::encode::write_value(&mut bytes, &self.manifest).expect("a vector takes any bytes");
        for (path, old) in undo.into_iter().rev() {
            *path.into_iter().fold(&mut self.manifest, child) = old;
        }
        fs::write(&self.path, sealed(bytes)).expect("the file is writable");
        Heap::open(&self.path).inspect(ask_everything).is_ok()
    }
}

fn child_count(value: &Value) -> usize {
    value.as_array().map(Vec::len).or(value.as_map().map(Vec::len)).unwrap_or(0)
}

fn child(value: &mut Value, index: usize) -> &mut Value {
    match value {
        Value::Array(items) => &mut items[index],
        Value::Map(entries) => &mut entries[index].1,
        leaf => leaf,
    }
}

/// Follows `way` into the manifest, and gives the children that it took. A long list is picked from near its start,
/// where the shapes that have nodes are.
fn descend<'a>(mut value: &'a mut Value, way: &[u8]) -> (Vec<usize>, &'a mut Value) {
    let (mut path, mut way) = (Vec::new(), way.iter().map(|&choice| usize::from(choice)));
    while let (count @ 1.., Some(choice @ ..248)) = (child_count(value), way.next()) {
        let index = if count > 248 { choice * (1 + way.next().unwrap_or(0) % 8) } else { choice } % count;
        path.push(index);
        value = child(value, index);
    }
    (path, value)
}

fn forged(old: &Value, how: u8, amount: u8) -> Value {
    match old {
        Value::Integer(number) => corrupt(number.as_u64().unwrap_or(0), amount.into(), how, amount).into(),
        Value::Boolean(truth) => (!truth).into(),
        Value::String(text) => text.as_str().unwrap_or_default().chars().skip(amount.into()).collect::<String>().into(),
        Value::Array(items) => items[..usize::from(amount) % items.len().max(1)].to_vec().into(),
        _ => Value::Nil,
    }
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let len = bytes.len() as u64;
    bytes[LENGTH..][..8].copy_from_slice(&len.to_le_bytes());
    let mut checksum = crc32fast::Hasher::new();
    [&bytes[HEADER..], &bytes[LENGTH..HEADER]].into_iter().for_each(|part| checksum.update(part));
    bytes[CHECKSUM..][..4].copy_from_slice(&checksum.finalize().to_le_bytes());
    bytes
}
