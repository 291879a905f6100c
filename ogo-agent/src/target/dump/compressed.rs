//! Cores as systemd and people store them: compressed.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use ruzstd::decoding::StreamingDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};

use crate::arch::PAGE;

#[derive(Debug, Clone, Copy)]
pub(super) enum Compression {
    Zstd,
    Lz4,
    Xz,
    Gzip,
}

impl Compression {
    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Some(Self::Lz4),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            _ => None,
        }
    }

    fn decode(self, mut input: &[u8], output: &mut impl Write) -> io::Result<()> {
        // A file may be several frames, one after another.
        while !input.is_empty() {
            match self {
                Self::Zstd => zstd_frame(&mut input, output)?,
                Self::Lz4 => drop(io::copy(&mut lz4_flex::frame::FrameDecoder::new(&mut input), output)?),
                Self::Gzip => drop(io::copy(&mut flate2::bufread::GzDecoder::new(&mut input), output)?),
                Self::Xz => lzma_rs::xz_decompress(&mut input, output).map_err(io::Error::other)?,
            }
        }
        Ok(())
    }

    /// Unpacks to a file that has no name, so that a core larger than memory can still be mapped.
    /// Gives that, and why the input ended early if it did.
    pub(super) fn unpack(self, input: &[u8]) -> io::Result<(File, Option<io::Error>)> {
        let mut output = Sparse { file: tempfile::tempfile()?, len: 0, failure: None };
        let mut buffered = io::BufWriter::with_capacity(1 << 20, &mut output);
        let damage = self.decode(input, &mut buffered).err();
        drop(buffered);
        output.failure.map_or_else(|| output.file.set_len(output.len), Err)?;
        Ok((output.file, damage))
    }
}

fn zstd_frame(input: &mut &[u8], output: &mut impl Write) -> io::Result<()> {
    match StreamingDecoder::new(&mut *input) {
        Ok(mut frame) => {
            io::copy(&mut frame.by_ref(), output)?;
            match (frame.decoder.get_checksum_from_data(), frame.decoder.get_calculated_checksum()) {
                (Some(stated), Some(actual)) if stated != actual => Err(io::Error::other("wrong checksum")),
                _ => Ok(()),
            }
        }
        Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
            input.consume(input.len().min(length as usize));
            Ok(())
        }
        Err(cause) => Err(io::Error::other(cause)),
    }
}

/// Writes a file with holes for its zeros, which are most of most cores.
struct Sparse {
    file: File,
    len: u64,
    /// Tells a full disk from damaged input.
    failure: Option<io::Error>,
}

impl Sparse {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        static ZEROS: [u8; 16 * PAGE as usize] = [0; 16 * PAGE as usize];
        for piece in bytes.chunks(ZEROS.len()) {
            if piece != &ZEROS[..piece.len()] {
                self.file.seek(SeekFrom::Start(self.len))?;
                self.file.write_all(piece)?;
            }
            self.len += piece.len() as u64;
        }
        Ok(())
    }
}

impl Write for Sparse {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len()).map_err(|cause| self.failure.insert(cause).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
