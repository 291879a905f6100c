//! Reading a regular expression as Java does, since Neo4j's are Java's, for the `regex` crate to run.

use std::fmt::Write;
use std::str::Chars;

const WORD: &str = "0-9A-Za-z_";
const SPACE: &str = r"\x20\t\n\x0B\f\r";
const HORIZONTAL_SPACE: &str = r"\x20\t\xA0\x{1680}\x{180E}\x{2000}-\x{200A}\x{202F}\x{205F}\x{3000}";
const VERTICAL_SPACE: &str = r"\n\x0B\f\r\x{85}\x{2028}\x{2029}";
const LINE_ENDS: &str = r"\n\r\x{85}\x{2028}\x{2029}";
/// Java's names for the POSIX classes, which hold only ASCII.
const POSIX_CLASSES: &[&str] = &[
    "Lower", "Upper", "ASCII", "Alpha", "Digit", "Alnum", "Punct", "Graph", "Print", "Blank", "Cntrl", "XDigit",
    "Space",
];

/// The flags that change how this reads a pattern.
#[derive(Clone, Copy, Default)]
struct Flags {
    /// `u`: without it, `i` folds only ASCII.
    unicode_case: bool,
    /// `U`: without it, `\d`, `\s`, `\w` and `\b` know only ASCII.
    unicode_classes: bool,
    /// `s`
    dot_matches_all: bool,
    /// `d`
    unix_lines: bool,
    /// `x`
    has_comments: bool,
}

/// The same pattern in the syntax of the `regex` crate, or why there is none. Most mistakes are left for that to find.
pub(crate) fn from_java(pattern: &str) -> Result<String, &'static str> {
    let mut translator = Translator {
        rest: pattern.chars(),
        out: String::new(),
        flags: Flags::default(),
        groups: Vec::new(),
        classes: 0,
    };
    while let Some(c) = translator.rest.next() {
        translator.translate(c)?;
    }
    Ok(translator.out)
}

struct Translator<'a> {
    rest: Chars<'a>,
    out: String,
    flags: Flags,
    /// The flags to go back to at the end of each open group.
    groups: Vec<Flags>,
    /// How many `[` are open.
    classes: usize,
}

impl<'a> Translator<'a> {
    fn translate(&mut self, c: char) -> Result<(), &'static str> {
        match (c, self.classes > 0) {
            ('\\', _) => return self.escape(),
            ('#', _) if self.flags.has_comments => drop(self.until("\n")),
            ('[', _) => self.open_class(),
            (']', true) => {
                self.classes -= 1;
                self.out.push(c);
            }
            // Doubled, these are operators on sets only to the `regex` crate.
            ('~' | '-', true) if self.out.ends_with(c) => self.literal(c),
            ('(', false) => self.open_group(),
            (')', false) => {
                self.flags = self.groups.pop().unwrap_or_default();
                self.out.push(c);
            }
            ('.', false) if !self.flags.dot_matches_all && !self.flags.unix_lines => self.class(LINE_ENDS, true),
            ('*' | '+' | '?' | '}', false) if self.rest.as_str().starts_with('+') => {
                return Err("possessive quantifiers are not supported");
            }
            _ if !c.is_ascii() => self.literal(c),
            _ => self.out.push(c),
        }
        Ok(())
    }

    fn skip(&mut self, prefix: &str) -> bool {
        self.rest.as_str().strip_prefix(prefix).map(|rest| self.rest = rest.chars()).is_some()
    }

    /// Takes the text up to a closing mark, or to the end, and the mark.
    fn until(&mut self, closing: &str) -> &'a str {
        let (inside, rest) = self.rest.as_str().split_once(closing).unwrap_or((self.rest.as_str(), ""));
        self.rest = rest.chars();
        inside
    }

    fn literal(&mut self, c: char) {
        let keeps_case = !c.is_ascii() && !self.flags.unicode_case && self.classes == 0;
        let (open, close) = if keeps_case { ("(?-i:", ")") } else { ("", "") };
        let _ = write!(self.out, r"{open}\x{{{:X}}}{close}", u32::from(c));
    }

    fn class(&mut self, members: &str, is_negated: bool) {
        let _ = write!(self.out, "[{}{members}]", if is_negated { "^" } else { "" });
    }

    fn open_class(&mut self) {
        self.classes += 1;
        let is_negated = self.skip("^");
        self.out += if is_negated { "[^" } else { "[" };
        // Java has no `[:alpha:]`, and a `]` that comes first is a member.
        if let Some(first) = [":", "]"].into_iter().find(|first| self.skip(first)) {
            first.chars().for_each(|c| self.literal(c));
        }
    }

    fn open_group(&mut self) {
        let (before, text) = (self.flags, self.rest.as_str().strip_prefix('?').unwrap_or_default());
        let letters = &text[..text.find(|c| !"idmsuxU-".contains(c)).unwrap_or(text.len())];
        let Some(closing @ (')' | ':')) = text[letters.len()..].chars().next() else {
            self.groups.push(before);
            return self.out.push('(');
        };
        self.rest = text[letters.len() + 1..].chars();
        let (mut is_on, mut kept) = (true, String::new());
        for letter in letters.chars() {
            match letter {
                '-' => is_on = false,
                'u' => self.flags.unicode_case = is_on,
                'U' => (self.flags.unicode_classes, self.flags.unicode_case) = (is_on, is_on),
                'd' => self.flags.unix_lines = is_on,
                's' => self.flags.dot_matches_all = is_on,
                'x' => self.flags.has_comments = is_on,
                _ => {}
            }
            if "imsx".contains(letter) {
                let _ = write!(kept, "(?{}{letter})", if is_on { "" } else { "-" });
            }
        }
        if closing == ':' {
            self.groups.push(before);
            self.out += "(?:";
        }
        self.out += &kept;
    }

    fn escape(&mut self) -> Result<(), &'static str> {
        let c = self.rest.next().ok_or("it ends with a backslash")?;
        let (is_negated, is_ascii) = (c.is_ascii_uppercase(), !self.flags.unicode_classes);
        match c {
            'd' | 'D' if is_ascii => self.class("0-9", is_negated),
            'w' | 'W' if is_ascii => self.class(WORD, is_negated),
            's' | 'S' if is_ascii => self.class(SPACE, is_negated),
            'b' | 'B' if is_ascii => self.out += &format!(r"(?-u:\{c})"),
            'h' | 'H' => self.class(HORIZONTAL_SPACE, is_negated),
            'v' | 'V' => self.class(VERTICAL_SPACE, is_negated),
            'R' => self.out += &format!(r"(?:\r\n|[{VERTICAL_SPACE}])"),
            'Z' => self.out += r"\z",
            'e' => self.literal('\x1B'),
            'c' => {
                let control = self.rest.next().filter(char::is_ascii).ok_or(r"\c needs a letter")?;
                self.literal(char::from(control as u8 ^ 0x40));
            }
            '0' => self.octal()?,
            'Q' => self.until(r"\E").chars().for_each(|c| self.literal(c)),
            'p' | 'P' if self.skip("{") => self.property(is_negated),
            'x' if self.skip("{") => {
                let digits = self.until("}");
                self.out += &format!(r"\x{{{digits}}}");
            }
            _ if c.is_ascii_alphanumeric() => self.out.extend(['\\', c]),
            _ => self.literal(c),
        }
        Ok(())
    }

    fn octal(&mut self) -> Result<(), &'static str> {
        let text = self.rest.as_str();
        let value = |digits: usize| Some((digits, u8::from_str_radix(text.get(..digits)?, 8).ok()?));
        let (digits, byte) = (1..=3).rev().find_map(value).ok_or(r"\0 needs octal digits")?;
        self.rest = text[digits..].chars();
        self.literal(char::from(byte));
        Ok(())
    }

    fn property(&mut self, is_negated: bool) {
        let name = self.until("}");
        if POSIX_CLASSES.contains(&name) && !self.flags.unicode_classes {
            return self.class(&format!("[:{}:]", name.to_lowercase()), is_negated);
        }
        let name = name.strip_prefix("java").or(name.strip_prefix("Is")).unwrap_or(name);
        self.class(&format!(r"\p{{{name}}}"), is_negated);
    }
}

#[cfg(test)]
mod tests {
    use super::from_java;

    fn matches(pattern: &str, text: &str) -> bool {
        regex::Regex::new(&format!(r"\A(?:{})\z", from_java(pattern).unwrap())).unwrap().is_match(text)
    }

    #[test]
    fn patterns_mean_what_they_do_in_java() {
        let cases = [
            (r"\d", "3", "٣"),
            (r"(?U)\d", "٣", "a"),
            (r"[\w-]+", "a_-1", "é"),
            (r"\W\S", "é\u{a0}", "a "),
            (r"\<a\>", "<a>", "a"),
            (r"\Qa.b\E+", "a.bb", "axb"),
            (r"a.b", "a b", "a\rb"),
            (r"(?s:.).", "\na", "a\n"),
            (r"(?i)aé", "Aé", "aÉ"),
            (r"(?iu)é", "É", "e"),
            (r"\p{Alpha}\p{L}+\P{Lu}", "aéé", "ééé"),
            (r"\p{IsGreek}\p{javaLowerCase}", "αa", "aa"),
            (r"[[:alpha:]]", ":", "b"),
            (r"[]a][^]]", "]a", "a]"),
            (r"[a-z&&[^b]]", "a", "b"),
            (r"\h\v\R\e\0101\cA\x{41}+", "\t\n\r\n\x1BA\x01AA", ""),
            (r"(?<n>a)(?:b)\b \+", "ab +", "ab"),
            ("(?x) a # comment", "a", " a"),
        ];
        for (pattern, matching, other) in cases {
            assert_eq!((matches(pattern, matching), matches(pattern, other)), (true, false), "{pattern}");
        }
    }

    #[test]
    fn what_would_quietly_mean_something_else_is_refused() {
        assert!(["a*+a", "a{2}+", "a\\", r"\0"].into_iter().all(|pattern| from_java(pattern).is_err()));
    }
}
