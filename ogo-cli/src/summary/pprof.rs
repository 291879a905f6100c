//! The tree of owners as a pprof profile: a stack for each owner, with its values and their bytes.
//!
//! The format is the `Profile` message of github.com/google/pprof's profile.proto, gzipped.

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};
use std::time::SystemTime;

use flate2::Compression;
use flate2::write::GzEncoder;
use ogo_agent::internal::Usage;

use super::short_type;
use super::tree::Tree;
use crate::error::{Error, Result};
use crate::terminal::escape;

/// The names that Go's heap profiles use, by which servers such as Pyroscope and Parca know a memory profile.
const SAMPLE_TYPES: [(&str, &str); 2] = [("inuse_objects", "count"), ("inuse_space", "bytes")];

/// The only mapping. It says that the frames have their names, so that no tool looks for an executable.
const MAPPING_ID: u64 = 1;

/// The numbers of the fields of `Profile`.
mod field {
    pub const SAMPLE_TYPE: u64 = 1;
    pub const SAMPLE: u64 = 2;
    pub const MAPPING: u64 = 3;
    pub const LOCATION: u64 = 4;
    pub const FUNCTION: u64 = 5;
    pub const STRING_TABLE: u64 = 6;
    pub const TIME_NANOS: u64 = 9;
    pub const PERIOD_TYPE: u64 = 11;
    pub const PERIOD: u64 = 12;
    pub const COMMENT: u64 = 13;
    pub const DEFAULT_SAMPLE_TYPE: u64 = 14;
}

/// Refuses, before any work is done, to print binary data on a terminal.
pub(crate) fn check_output() -> Result<()> {
    let error = || Error::usage("a pprof profile is not text").help("send it to a file: > heap.pb.gz");
    if io::stdout().is_terminal() { Err(error()) } else { Ok(()) }
}

/// With a `limit`, each owner that is left out counts towards the nearest one above it.
pub(crate) fn write(out: impl Write, usage: &Usage, limit: Option<usize>, warnings: &[String]) -> io::Result<()> {
    let mut profile = Profile::new();
    for (kind, unit) in SAMPLE_TYPES {
        profile.add_value_type(field::SAMPLE_TYPE, kind, unit);
    }
    let mut locations = vec![None; usage.owners.len()];
    for (entry, values) in samples(usage, limit) {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(usage.parent(entry)));
        let mut locate = |entry: usize| *locations[entry].get_or_insert_with(|| profile.location(&frame(usage, entry)));
        // The whole heap has a frame only when it has bytes of its own.
        let stack: Vec<u64> =
            lineage.take_while(|&above| above != 0).chain((entry == 0).then_some(0)).map(&mut locate).collect();
        profile.message.nested(field::SAMPLE, Message::default().packed(1, &stack).packed(2, &values));
    }
    let mut gzip = GzEncoder::new(out, Compression::default());
    gzip.write_all(&profile.finish(warnings))?;
    gzip.finish()?.flush()
}

/// Each owner that is shown, with the count and the bytes of [`SAMPLE_TYPES`].
fn samples(usage: &Usage, limit: Option<usize>) -> Vec<(usize, [u64; 2])> {
    let mut values: Vec<_> = usage.owners.iter().map(|owner| [owner.count, owner.bytes]).collect();
    if let Some(most) = limit {
        let mut is_shown = vec![false; values.len()];
        usage.weightiest(most).into_iter().for_each(|(entry, _)| is_shown[entry] = true);
        for entry in (1..values.len()).rev().filter(|&entry| !is_shown[entry]) {
            let ([count, bytes], above) = (std::mem::take(&mut values[entry]), &mut values[usage.parent(entry)]);
            *above = [above[0] + count, above[1] + bytes];
        }
    }
    values.into_iter().enumerate().filter(|(_, values)| *values != [0, 0]).collect()
}

/// `User.name String`. pprof sums the frames of one name, so a field goes by its struct's name too.
fn frame(usage: &Usage, entry: usize) -> String {
    if entry == 0 {
        return "<other owners>".into();
    }
    let owner = &usage.owners[entry];
    let holder = short_type(&usage.owners[owner.parent].name);
    let holder = holder.split('<').next().and_then(|path| path.rsplit("::").next()).unwrap_or_default();
    escape(format!("{holder}{} {}", owner.step, short_type(&owner.name)).trim_start()).into()
}

struct Profile {
    message: Message,
    strings: HashMap<String, u64>,
    /// By the string of their names. A location and its function have the same id.
    locations: HashMap<u64, u64>,
}

impl Profile {
    fn new() -> Self {
        let mut profile = Self { message: Message::default(), strings: HashMap::new(), locations: HashMap::new() };
        profile.string("");
        profile
    }

    fn string(&mut self, text: &str) -> u64 {
        let next = self.strings.len() as u64;
        *self.strings.entry(text.into()).or_insert_with(|| {
            self.message.bytes(field::STRING_TABLE, text.as_bytes());
            next
        })
    }

    fn add_value_type(&mut self, field: u64, kind: &str, unit: &str) {
        let (kind, unit) = (self.string(kind), self.string(unit));
        self.message.nested(field, Message::default().number(1, kind).number(2, unit));
    }

    fn location(&mut self, name: &str) -> u64 {
        let (name, id) = (self.string(name), self.locations.len() as u64 + 1);
        *self.locations.entry(name).or_insert_with(|| {
            // With a system name, pprof would take this for C++ and cut the generic arguments off.
            self.message.nested(field::FUNCTION, Message::default().number(1, id).number(2, name));
            let mut location = Message::default();
            location.number(1, id).number(2, MAPPING_ID).nested(4, Message::default().number(1, id));
            self.message.nested(field::LOCATION, &location);
            id
        })
    }

    fn finish(mut self, comments: &[String]) -> Vec<u8> {
        let has_functions = 7;
        self.message.nested(field::MAPPING, Message::default().number(1, MAPPING_ID).number(has_functions, 1));
        self.add_value_type(field::PERIOD_TYPE, "space", "bytes");
        let comments: Vec<_> = comments.iter().map(|comment| self.string(&escape(comment))).collect();
        let default = self.string(SAMPLE_TYPES[1].0);
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64);
        self.message.number(field::PERIOD, 1).number(field::TIME_NANOS, now).packed(field::COMMENT, &comments);
        self.message.number(field::DEFAULT_SAMPLE_TYPE, default);
        self.message.0
    }
}

/// A protocol buffer, as far as a profile needs one: integers, and fields with a length.
#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn varint(&mut self, mut value: u64) -> &mut Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    fn number(&mut self, field: u64, value: u64) -> &mut Self {
        self.varint(field << 3).varint(value)
    }

    fn bytes(&mut self, field: u64, bytes: &[u8]) -> &mut Self {
        self.varint(field << 3 | 2).varint(bytes.len() as u64).0.extend(bytes);
        self
    }

    fn nested(&mut self, field: u64, message: &Self) -> &mut Self {
        self.bytes(field, &message.0)
    }

    fn packed(&mut self, field: u64, values: &[u64]) -> &mut Self {
        let mut list = Self::default();
        values.iter().for_each(|&value| _ = list.varint(value));
        self.nested(field, &list)
    }
}
