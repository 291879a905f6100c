//! Strings and paths.

use super::probe::Probe;
use super::vec::{Inline, Vector, vector};
use super::{Fault, Field, Layout, Place, Read, Storage};
use crate::target::Memory;

#[derive(Clone, Debug)]
pub(crate) struct Text {
    /// Contiguous bytes.
    pub storage: Storage,
    pub encoding: TextEncoding,
    /// What owns the bytes, when the string shares them.
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextEncoding {
    Utf8,
    Bytes,
    /// The last byte is a NUL that is not part of the text.
    NulTerminated,
    /// A redacted snapshot has only the length.
    Redacted {
        ends_in_nul: bool,
    },
}

impl Text {
    #[inline]
    pub fn bytes<'m>(&self, memory: &'m Memory, place: Place) -> Read<&'m [u8]> {
        if self.is_redacted() {
            return Err(Fault::Unreadable);
        }
        let bytes = self.storage.span(memory, place)?.ok_or(Fault::Inconsistent)?.bytes(memory)?;
        Ok(if self.encoding == TextEncoding::NulTerminated {
            bytes.strip_suffix(b"\0").unwrap_or(bytes)
        } else {
            bytes
        })
    }

    /// In bytes.
    #[inline]
    pub fn len(&self, memory: &Memory, place: Place) -> Read<u64> {
        match self.encoding {
            TextEncoding::Redacted { ends_in_nul } => {
                Ok(self.storage.span(memory, place)?.ok_or(Fault::Inconsistent)?.len.saturating_sub(ends_in_nul.into()))
            }
            _ => Ok(self.bytes(memory, place)?.len() as u64),
        }
    }

    /// Whether the bytes are what the type promises. Only the start of a long text is looked at.
    pub fn is_valid(&self, bytes: &[u8]) -> bool {
        let start = &bytes[..bytes.len().min(4096)];
        match self.encoding {
            TextEncoding::Utf8 => {
                std::str::from_utf8(start).map_or_else(|error| error.error_len().is_none() && start != bytes, |_| true)
            }
            TextEncoding::Bytes | TextEncoding::Redacted { .. } => true,
            TextEncoding::NulTerminated => !start.contains(&0),
        }
    }
}

fn encoding(ty: Probe<'_>) -> TextEncoding {
    if matches!(ty.bare_name(), "String" | "u8") { TextEncoding::Utf8 } else { TextEncoding::Bytes }
}

const UNSIZED: Storage = Storage::Inline(Inline { len: None, stride: 1 });

/// `String`, `OsString` and `PathBuf`: a `Vec<u8>` in some wrappers.
pub(super) fn string(ty: Probe<'_>) -> Option<Layout> {
    Some(Layout::Text(Text { storage: Storage::Vector(vector(ty)?.0), encoding: encoding(ty), fields: Vec::new() }))
}

/// `str`, `OsStr` and `Path`.
pub(super) fn os_str(ty: Probe<'_>) -> Option<Layout> {
    Some(Layout::Text(Text { storage: UNSIZED, encoding: encoding(ty), fields: Vec::new() }))
}

pub(super) fn c_str(_: Probe<'_>) -> Option<Layout> {
    Some(Layout::Text(Text { storage: UNSIZED, encoding: TextEncoding::NulTerminated, fields: Vec::new() }))
}

pub(super) fn c_string(ty: Probe<'_>) -> Option<Layout> {
    let boxed = ty.member("inner")?;
    let (pointer, len) = (boxed.member("data_ptr")?.offset, boxed.member("length")?.integer()?);
    let storage = Storage::Vector(Vector { pointer, len, capacity: None, stride: 1, align: 1 });
    Some(Layout::Text(Text { storage, encoding: TextEncoding::NulTerminated, fields: Vec::new() }))
}
