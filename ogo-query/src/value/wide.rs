//! Integers as wide as Rust's.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// An exact integer from `i128::MIN` to `u128::MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WideInt(Repr);

/// The derived order is the numeric one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Repr {
    Negative(i128),
    Natural(u128),
}

impl WideInt {
    /// The value, if it fits.
    pub fn to_i128(self) -> Option<i128> {
        match self.0 {
            Repr::Negative(value) => Some(value),
            Repr::Natural(value) => value.try_into().ok(),
        }
    }

    /// The value, if it is not negative.
    pub fn to_u128(self) -> Option<u128> {
        match self.0 {
            Repr::Negative(_) => None,
            Repr::Natural(value) => Some(value),
        }
    }

    pub(crate) fn to_i64(self) -> Option<i64> {
        self.to_i128()?.try_into().ok()
    }

    pub(crate) fn to_f64(self) -> f64 {
        match self.0 {
            Repr::Negative(value) => value as f64,
            Repr::Natural(value) => value as f64,
        }
    }

    /// The whole part of a float, if it is in range.
    pub(crate) fn truncate(value: f64) -> Option<Self> {
        // `u128::MAX as f64` rounds up to 2^128, which is the first float out of range.
        let in_range = value >= i128::MIN as f64 && value < u128::MAX as f64;
        in_range.then(|| if value < 0.0 { (value as i128).into() } else { (value as u128).into() })
    }

    /// Compares without rounding either side.
    pub(crate) fn compare_float(self, float: f64) -> Option<Ordering> {
        match Self::truncate(float) {
            Some(whole) => Some(self.cmp(&whole).then(0.0.partial_cmp(&float.fract())?)),
            None => 0.0.partial_cmp(&float),
        }
    }

    /// Whether it is negative, and its magnitude.
    pub(crate) fn split(self) -> (bool, u128) {
        match self.0 {
            Repr::Negative(value) => (true, value.unsigned_abs()),
            Repr::Natural(value) => (false, value),
        }
    }

    pub(crate) fn join(negative: bool, magnitude: u128) -> Option<Self> {
        if negative { 0_i128.checked_sub_unsigned(magnitude).map(Self::from) } else { Some(magnitude.into()) }
    }
}

impl From<i128> for WideInt {
    fn from(value: i128) -> Self {
        Self(u128::try_from(value).map_or(Repr::Negative(value), Repr::Natural))
    }
}

impl From<u128> for WideInt {
    fn from(value: u128) -> Self {
        Self(Repr::Natural(value))
    }
}

impl FromStr for WideInt {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parsed = text.parse::<u128>().map(Self::from).or_else(|_| text.parse::<i128>().map(Self::from));
        parsed.map_err(|_| Error::argument(format!("{text:?} is not a decimal integer of at most 128 bits")))
    }
}

impl fmt::Display for WideInt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Repr::Negative(value) => value.fmt(f),
            Repr::Natural(value) => value.fmt(f),
        }
    }
}
