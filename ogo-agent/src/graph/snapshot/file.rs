//! The container of a snapshot: a header, sections that can be mapped, and a manifest that says what they are.
//!
//! | Offset | |
//! |---|---|
//! | 0 | the magic bytes |
//! | 8 | the format's version, a `u32` |
//! | 12 | a CRC-32 of the rest: first all from offset 32, and then the two words before it |
//! | 16 | the file's length, a `u64` |
//! | 24 | the offset of the manifest, which runs to the end, a `u64` |
//!
//! Numbers are little-endian. The manifest is MessagePack with named fields, so that fields and variants can be added.

use std::fs::Permissions;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use crc32fast::Hasher;
use memmap2::Mmap;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::target::map_file;

const MAGIC: &[u8; 8] = ogo_query::internal::SNAPSHOT_MAGIC;
/// Version 2 adds fields and variants to version 1, and changes none.
const VERSION: u32 = 2;
const HEADER_LEN: usize = 32;
const SECTION_ALIGN: usize = 4096;
/// The unit of writing, and of sharing the checksum out among the cores.
const BATCH: usize = 4 << 20;

/// The offsets of a section in the file.
pub(super) type Section = Range<usize>;

/// A file being written, which takes its name only once it is whole.
pub(super) struct Writer {
    output: BufWriter<Checksummed>,
}

struct Checksummed {
    file: NamedTempFile,
    len: usize,
    checksum: Hasher,
}

impl Write for Checksummed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.as_file().write_at(&bytes[..bytes.len().min(BATCH)], self.len as u64)?;
        self.checksum.update(&bytes[..count]);
        self.len += count;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Writer {
    pub(super) fn beside(path: &Path) -> io::Result<Self> {
        // Renaming would replace a device or a pipe, such as /dev/null, and not write to it.
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Its own error would name the temporary file.
        let file = tempfile::Builder::new().prefix(".ogo-").tempfile_in(folder).map_err(|cause| cause.kind())?;
        file.as_file().set_permissions(Permissions::from_mode(0o600))?;
        Ok(Self {
            output: BufWriter::with_capacity(BATCH, Checksummed { file, len: HEADER_LEN, checksum: Hasher::new() }),
        })
    }

    fn len(&self) -> usize {
        self.output.get_ref().len + self.output.buffer().len()
    }

    /// Makes a section of what `fill` writes.
    pub(super) fn section<T>(
        &mut self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<(Section, T)> {
        let start = self.len().next_multiple_of(SECTION_ALIGN);
        let padding = start - self.len();
        self.output.write_all(&[0; SECTION_ALIGN][..padding])?;
        let result = fill(&mut self.output)?;
        Ok((start..self.len(), result))
    }

    pub(super) fn finish(mut self, manifest: &impl Serialize, path: &Path) -> io::Result<()> {
        let manifest_start = self.len();
        rmp_serde::encode::write_named(&mut self.output, manifest).map_err(io::Error::other)?;
        let Checksummed { file, len, mut checksum } = self.output.into_inner()?;
        let bounds = [len as u64, manifest_start as u64].map(u64::to_le_bytes).concat();
        checksum.update(&bounds);
        let header = [&MAGIC[..], &VERSION.to_le_bytes(), &checksum.finalize().to_le_bytes(), &bounds].concat();
        file.as_file().write_all_at(&header, 0)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    }
}

/// Maps a snapshot, checks all of it, and reads its manifest.
pub(super) fn open<M: DeserializeOwned>(path: &Path) -> Result<(Arc<Mmap>, M)> {
    let bytes = map_file(path).map_err(|cause| Error::cannot(format_args!("open {}", path.display()), cause))?;
    let refusal = |what: String| Error::new(format!("{} {what}", path.display()));
    if !bytes.starts_with(MAGIC) {
        return Err(refusal("is not a snapshot".into()).with_help("`ogo snapshot` writes one"));
    }
    let cut = |how: String| refusal(format!("is cut short{how}")).with_help("copy or save the snapshot again");
    let (header, body) = bytes.split_at_checked(HEADER_LEN).ok_or_else(|| cut(String::new()))?;
    let number =
        |offsets: Range<usize>| header[offsets].iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte));
    let (version, stated_checksum, len, manifest_start) =
        (number(8..12), number(12..16), number(16..24), number(24..32));
    if version > VERSION as usize {
        let what = format!("is a snapshot in a newer format: version {version}, and this ogo reads up to {VERSION}");
        return Err(refusal(what).with_help("upgrade ogo"));
    }
    if bytes.len() < len {
        return Err(cut(format!(": it has {} of {len} bytes", bytes.len())));
    }
    let mut checksum = checksum_of(body);
    checksum.update(&header[16..]);
    if version == 0 || checksum.finalize() as usize != stated_checksum {
        return Err(damaged(path, "its checksum is wrong"));
    }
    let manifest = rmp_serde::from_slice(bytes.get(manifest_start..).unwrap_or_default());
    let manifest = manifest.map_err(|_| damaged(path, "its list of contents cannot be read"))?;
    Ok((Arc::new(bytes), manifest))
}

pub(super) fn damaged(path: &Path, how: &str) -> Error {
    Error::new(format!("{} is damaged: {how}", path.display())).with_help("copy or save the snapshot again")
}

fn checksum_of(bytes: &[u8]) -> Hasher {
    let of_batch = |batch| {
        let mut checksum = Hasher::new();
        checksum.update(batch);
        checksum
    };
    bytes.par_chunks(BATCH).map(of_batch).reduce(Hasher::new, |mut first, second| {
        first.combine(&second);
        first
    })
}
