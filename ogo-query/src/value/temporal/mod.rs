//! Dates, times and durations.

/// A date, a time or a duration.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Temporal(std::time::Duration);

impl Temporal {
    pub(crate) fn compare(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl From<std::time::Duration> for Temporal {
    fn from(duration: std::time::Duration) -> Self {
        Self(duration)
    }
}

impl std::fmt::Display for Temporal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "PT{}S", self.0.as_secs_f64())
    }
}
