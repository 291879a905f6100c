//! Exact decimal amounts, so that `{hours: 0.1}` is six minutes to the nanosecond.

use super::out_of_range;
use crate::error::{Error, Result};

const PLACES: usize = 18;
const ONE: i128 = 10_i128.pow(PLACES as u32);

/// A number with 18 decimal places.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Decimal(i128);

impl Decimal {
    pub(super) fn from_integer(value: i128) -> Result<Self> {
        value.checked_mul(ONE).map(Self).ok_or_else(out_of_range)
    }

    /// The shortest decimal that reads as `value`, which is the one that a person typed.
    pub(super) fn from_float(value: f64) -> Result<Self> {
        if value.is_finite() {
            Self::parse(&value.to_string())
        } else {
            Err(Error::argument("a duration must be finite"))
        }
    }

    /// Reads ASCII digits with an optional sign and an optional point or comma.
    pub(super) fn parse(text: &str) -> Result<Self> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        format!("{whole}{fraction:0<PLACES$.PLACES$}").parse().map(Self).map_err(|_| out_of_range())
    }

    /// This number as a numerator and a denominator, without their common factors of ten.
    pub(super) fn ratio(self) -> (i128, i128) {
        let (mut numerator, mut denominator) = (self.0, ONE);
        while denominator > 1 && numerator % 10 == 0 {
            (numerator, denominator) = (numerator / 10, denominator / 10);
        }
        (numerator, denominator)
    }

    pub(super) fn plus(self, other: Self) -> Result<Self> {
        self.0.checked_add(other.0).map(Self).ok_or_else(out_of_range)
    }

    pub(super) fn scaled(self, numerator: i128, denominator: i128) -> Result<Self> {
        let exact = || {
            let rest = self.0.checked_rem(denominator)?.checked_mul(numerator)?.checked_div(denominator)?;
            (self.0 / denominator).checked_mul(numerator)?.checked_add(rest)
        };
        exact().map(Self).ok_or_else(out_of_range)
    }

    /// The whole part and the fraction, both with this number's sign.
    pub(super) fn split(self) -> (i128, Self) {
        (self.0 / ONE, Self(self.0 % ONE))
    }

    pub(super) fn from_billionths(billionths: i128) -> Result<Self> {
        billionths.checked_mul(BILLIONTH).map(Self).ok_or_else(out_of_range)
    }

    /// The nearest whole number of billionths; a half goes towards zero.
    pub(super) fn billionths(self) -> i128 {
        let rest = self.0 % BILLIONTH;
        self.0 / BILLIONTH + if rest.abs() > BILLIONTH / 2 { rest.signum() } else { 0 }
    }
}

const BILLIONTH: i128 = ONE / 1_000_000_000;
