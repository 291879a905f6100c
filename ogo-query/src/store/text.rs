//! Text files as editors and spreadsheets save them.

use crate::error::{Error, ErrorKind, Result};

/// Decodes UTF-8, UTF-16 or UTF-32, and drops a byte-order mark.
///
/// A legacy code page cannot be told from its bytes, so it is refused. The message starts with `line N`.
pub fn decode_text(bytes: Vec<u8>) -> Result<String> {
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .map_err(|error| undecodable(&error.as_bytes()[..error.utf8_error().valid_up_to()], "UTF-8")),
    }?;
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    gather(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest, "UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    gather(units.iter().copied().map(unit).map(char::from_u32), rest, "UTF-32")
}

/// `rest` is the bytes after the last whole unit.
fn gather(characters: impl Iterator<Item = Option<char>>, rest: &[u8], encoding: &str) -> Result<String> {
    let mut text = String::new();
    for character in characters.chain(rest.first().map(|_| None)) {
        text.push(character.ok_or_else(|| undecodable(text.as_bytes(), encoding))?);
    }
    Ok(text)
}

fn undecodable(before: &[u8], encoding: &str) -> Error {
    let line = line_number(before, before.len());
    let message = format!("line {line} is not valid {encoding}: save the file as UTF-8");
    Error::new(ErrorKind::Storage, "InvalidEncoding", message)
}

/// The line, from 1, that a byte is on. Lines end with LF, CRLF or CR.
pub(super) fn line_number(text: &[u8], offset: usize) -> usize {
    let ends_line = |&at: &usize| text[at] == b'\n' || (text[at] == b'\r' && text.get(at + 1) != Some(&b'\n'));
    1 + (0..offset).filter(ends_line).count()
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn every_unicode_encoding_gives_the_same_text_with_or_without_a_mark() {
        let expected = "name\r\nZoë 🦀";
        for text in [expected.to_owned(), format!("\u{FEFF}{expected}")] {
            let encodings: [Vec<u8>; 5] = [
                text.clone().into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode_text(bytes).unwrap(), expected);
            }
        }
    }

    #[test]
    fn a_legacy_code_page_or_a_cut_character_is_refused_with_its_line() {
        let message = |bytes: &[u8]| decode_text(bytes.to_vec()).unwrap_err().to_string();
        assert_eq!(message(b"a\r\nb\rZo\xEB\n"), "line 3 is not valid UTF-8: save the file as UTF-8");
        assert!(message(b"\xFF\xFEa\0\n\0b").starts_with("line 2 is not valid UTF-16"));
    }
}
