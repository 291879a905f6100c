//! Functions of numbers.

use std::f64::consts::{E, PI};

use super::text::text;
use super::{Context, Function, function, out_of_range};
use crate::error::{Error, Result};
use crate::value::{Types, Value};

const NUMBER: Types = Types::NUMBER;
const FLOAT: Types = Types::FLOAT;

/// A function from one number to a float.
macro_rules! real {
    ($name:literal, $body:expr) => {
        function($name, &[NUMBER], FLOAT, |_, a| Ok(Value::from(a[0].as_float().map($body))))
    };
}

pub(super) const FUNCTIONS: &[Function] =
    &[
        function("abs", &[NUMBER], NUMBER, |_, a| {
            if float(&a[0]).is_sign_negative() { a[0].negated() } else { Ok(a[0].clone()) }
        }),
        function("sign", &[NUMBER], Types::INTEGER, |_, a| {
            Ok(float(&a[0]).partial_cmp(&0.0).map_or(0, |sign| sign as i64).into())
        }),
        function("round", &[NUMBER, Types::INTEGER, Types::STRING], FLOAT, round).optional(2),
        function("isNaN", &[NUMBER], Types::BOOLEAN, |_, a| Ok(float(&a[0]).is_nan().into())),
        function("atan2", &[NUMBER; 2], FLOAT, |_, a| Ok(float(&a[0]).atan2(float(&a[1])).into())),
        function("e", &[], FLOAT, |_, _| Ok(E.into())),
        function("pi", &[], FLOAT, |_, _| Ok(PI.into())),
        function("rand", &[], FLOAT, |_, _| Ok(fastrand::f64().into())),
        real!("ceil", f64::ceil),
        real!("floor", f64::floor),
        real!("sqrt", f64::sqrt),
        real!("exp", f64::exp),
        real!("log", f64::ln),
        real!("log10", f64::log10),
        real!("sin", f64::sin),
        real!("cos", f64::cos),
        real!("tan", f64::tan),
        real!("cot", |x| x.tan().recip()),
        real!("sinh", f64::sinh),
        real!("cosh", f64::cosh),
        real!("tanh", f64::tanh),
        real!("coth", |x| x.tanh().recip()),
        real!("asin", f64::asin),
        real!("acos", f64::acos),
        real!("atan", f64::atan),
        real!("haversin", |x| (1.0 - x.cos()) / 2.0),
        real!("degrees", f64::to_degrees),
        real!("radians", f64::to_radians),
    ];

pub(super) fn float(value: &Value) -> f64 {
    value.as_float().unwrap_or(f64::NAN)
}

/// As in Neo4j, ties go up when rounding to a whole number, and away from zero otherwise.
fn round(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let value = float(&arguments[0]);
    let places = arguments.get(1).map_or(Some(0), Value::as_int).filter(|places| (0..=400).contains(places));
    let places = places.ok_or_else(|| out_of_range("round() takes from 0 to 400 decimal places"))?;
    let rounding: fn(f64) -> f64 = match arguments.get(2).map(text) {
        None if places == 0 => |x| if x - x.floor() == 0.5 { x.ceil() } else { x.round() },
        None | Some("HALF_UP") => f64::round,
        Some("HALF_DOWN") => |x| if x.fract().abs() == 0.5 { x.trunc() } else { x.round() },
        Some("HALF_EVEN") => f64::round_ties_even,
        Some("UP") => |x| x.abs().ceil().copysign(x),
        Some("DOWN") => f64::trunc,
        Some("CEILING") => f64::ceil,
        Some("FLOOR") => f64::floor,
        Some(_) => {
            return Err(Error::argument(
                "round() has the modes UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN and HALF_EVEN",
            ));
        }
    };
    // Moving the point in the text keeps 1.005 a tie, which multiplying would not.
    let shift = |x: f64, places: i64| if places == 0 { x } else { format!("{x}e{places}").parse().unwrap_or(x) };
    let scaled = shift(value, places);
    // Adding zero turns -0.0 into 0.0.
    Ok(if scaled.is_finite() { shift(rounding(scaled), -places) + 0.0 } else { value }.into())
}
