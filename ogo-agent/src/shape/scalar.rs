//! Numbers, and the few structs that read as one value.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddrV4, SocketAddrV6};

use super::probe::Probe;
use super::{Fault, Layout, Read, word};
use crate::debuginfo::Encoding;
use crate::target::Memory;

/// An integer at an offset in a value. One of size 0 reads as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Int {
    pub offset: u64,
    pub size: u8,
    pub signed: bool,
}

impl Int {
    pub(super) fn new(offset: u64, size: u64, signed: bool) -> Option<Self> {
        (size <= 16).then_some(Self { offset, size: size as u8, signed })
    }

    /// A `usize` or an address.
    pub(super) fn word(offset: u64) -> Self {
        Self { offset, size: 8, signed: false }
    }

    /// The bits, extended with zeros.
    #[inline(always)]
    pub fn bits(self, memory: &Memory, base: u64) -> Read<u128> {
        if self.size == 8 { word(memory, base, self.offset).map(u128::from) } else { self.other_bits(memory, base) }
    }

    fn other_bits(self, memory: &Memory, base: u64) -> Read<u128> {
        let bytes = memory.bytes(base.wrapping_add(self.offset), self.size.into()).ok_or(Fault::Unreadable)?;
        Ok(bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte)))
    }

    /// A length, a count or a state.
    #[inline(always)]
    pub fn read(self, memory: &Memory, base: u64) -> Read<u64> {
        Ok(self.bits(memory, base)? as u64)
    }

    #[inline]
    fn extend_sign(self, bits: u128) -> i128 {
        let unused = 128 - 8 * u32::from(self.size.clamp(1, 16));
        ((bits << unused) as i128) >> unused
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Scalar {
    Unit,
    Int(Int),
    F32,
    F64,
    Bool,
    Char,
    Function,
    Duration {
        seconds: Int,
        nanoseconds: Int,
    },
    Ipv4 {
        octets: u64,
        port: Option<Int>,
    },
    Ipv6 {
        octets: u64,
        port_and_scope: Option<(Int, Int)>,
    },
    /// Data that a redacted snapshot left out.
    Redacted,
}

/// The value of a scalar.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Datum {
    Unit,
    Signed(i128),
    Unsigned(u128),
    Float(f64),
    Bool(bool),
    Char(char),
    /// The address of the code.
    Function(u64),
    Duration(std::time::Duration),
    Text(String),
}

impl Scalar {
    #[inline]
    pub fn read(self, memory: &Memory, at: u64) -> Read<Datum> {
        Ok(match self {
            Self::Unit => Datum::Unit,
            Self::Redacted => return Err(Fault::Unreadable),
            Self::Int(int) if int.signed => Datum::Signed(int.extend_sign(int.bits(memory, at)?)),
            Self::Int(int) => Datum::Unsigned(int.bits(memory, at)?),
            Self::F32 => Datum::Float(widen(f32::from_le_bytes(array(memory, at, 0)?))),
            Self::F64 => Datum::Float(f64::from_le_bytes(array(memory, at, 0)?)),
            Self::Bool => match array(memory, at, 0)? {
                [byte @ (0 | 1)] => Datum::Bool(byte == 1),
                _ => return Err(Fault::BadValue),
            },
            Self::Char => {
                Datum::Char(char::from_u32(u32::from_le_bytes(array(memory, at, 0)?)).ok_or(Fault::BadValue)?)
            }
            Self::Function => Datum::Function(word(memory, at, 0)?),
            Self::Duration { seconds, nanoseconds } => match nanoseconds.read(memory, at)? {
                nanos @ 0..1_000_000_000 => {
                    Datum::Duration(std::time::Duration::new(seconds.read(memory, at)?, nanos as u32))
                }
                _ => return Err(Fault::BadValue),
            },
            Self::Ipv4 { octets, port } => {
                let ip = Ipv4Addr::from(array::<4>(memory, at, octets)?);
                Datum::Text(match port {
                    Some(port) => SocketAddrV4::new(ip, port.read(memory, at)? as u16).to_string(),
                    None => ip.to_string(),
                })
            }
            Self::Ipv6 { octets, port_and_scope } => {
                let ip = Ipv6Addr::from(array::<16>(memory, at, octets)?);
                Datum::Text(match port_and_scope {
                    Some((port, scope)) => {
                        SocketAddrV6::new(ip, port.read(memory, at)? as u16, 0, scope.read(memory, at)? as u32)
                            .to_string()
                    }
                    None => ip.to_string(),
                })
            }
        })
    }
}

/// The `f64` that prints as `value` does, so that an `f32` written `0.1` equals `0.1` in a query.
fn widen(value: f32) -> f64 {
    let exact = f64::from(value);
    if exact.fract() == 0.0 || !exact.is_finite() { exact } else { value.to_string().parse().unwrap_or(exact) }
}

#[inline]
fn array<const N: usize>(memory: &Memory, base: u64, offset: u64) -> Read<[u8; N]> {
    memory.bytes(base.wrapping_add(offset), N as u64).and_then(|bytes| bytes.try_into().ok()).ok_or(Fault::Unreadable)
}

pub(super) fn base(ty: Probe<'_>, encoding: Encoding) -> Option<Layout> {
    Some(Layout::Scalar(match (encoding, ty.ty.size) {
        (Encoding::Unit, _) | (_, 0) => Scalar::Unit,
        (Encoding::Signed | Encoding::Unsigned, _) => Scalar::Int(ty.integer()?),
        (Encoding::Float, 4) => Scalar::F32,
        (Encoding::Float, 8) => Scalar::F64,
        (Encoding::Float, _) => return None,
        (Encoding::Bool, _) => Scalar::Bool,
        (Encoding::Char, _) => Scalar::Char,
    }))
}

pub(super) fn duration(ty: Probe<'_>) -> Option<Layout> {
    let (seconds, nanoseconds) = (ty.member("secs")?.integer()?, ty.member("nanos")?.integer()?);
    Some(Layout::Scalar(Scalar::Duration { seconds, nanoseconds }))
}

/// An IP address of either version, with or without a port.
pub(super) fn network_address(ty: Probe<'_>) -> Option<Layout> {
    let ip = ty.member("ip").unwrap_or(ty);
    let octets = ip.member("octets").or_else(|| ip.only_member().filter(|inner| matches!(inner.ty.size, 4 | 16)))?;
    let port = ty.member("port").and_then(Probe::integer);
    let scope = ty.member("scope_id").and_then(Probe::integer);
    if ty.bare_name().starts_with("Socket") && port.is_none() {
        return None;
    }
    Some(Layout::Scalar(match octets.ty.size {
        4 => Scalar::Ipv4 { octets: octets.offset, port },
        _ => Scalar::Ipv6 { octets: octets.offset, port_and_scope: port.zip(scope) },
    }))
}
