//! Numbers as people read them.

use indicatif::{HumanBytes, HumanCount};

/// `1.50 MiB`.
pub(crate) fn size(bytes: u64) -> String {
    HumanBytes(bytes).to_string()
}

/// `1,024`.
pub(crate) fn number(count: u64) -> String {
    HumanCount(count).to_string()
}

/// `1 row`, `1,024 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", number(count as u64), if count == 1 { "" } else { "s" })
}

/// The change from `old` to `new`, with its sign: `+1.50 MiB`.
pub(crate) fn signed(old: u64, new: u64, unit: impl Fn(u64) -> String) -> String {
    let sign = match new.cmp(&old) {
        std::cmp::Ordering::Less => "-",
        std::cmp::Ordering::Equal => "",
        std::cmp::Ordering::Greater => "+",
    };
    format!("{sign}{}", unit(old.abs_diff(new)))
}

/// `12.5%`. Only the whole is `100.0%`.
pub(crate) fn share(part: u64, whole: u64) -> String {
    let percent = part as f64 * 100.0 / whole.max(1) as f64;
    format!("{:.1}%", if part < whole { percent.min(99.9) } else { percent })
}

#[cfg(test)]
mod tests {
    use super::share;

    #[test]
    fn nearly_all_is_not_rounded_up_to_all() {
        assert_eq!([share(99_999, 100_000), share(7, 7), share(0, 0)], ["99.9%", "100.0%", "0.0%"]);
    }
}
