//! A choice by the value of a tag.

use super::formula::{Formula, Scope};
use super::probe::Probe;
use super::scalar::Int;
use super::{Fault, Read};
use crate::debuginfo::{Kind, Variant};
use crate::target::Memory;

#[derive(Clone, Debug)]
pub(crate) struct Switch<T> {
    pub tag: Int,
    /// Sorted by tag value.
    pub cases: Vec<(u128, T)>,
    /// For the variant whose data holds the niche.
    pub otherwise: Option<T>,
    /// Stands in for the tag, where no field is one.
    pub formula: Option<Box<Formula>>,
}

impl<T> Switch<T> {
    pub(super) fn new(tag: Int, mut cases: Vec<(u128, T)>, otherwise: Option<T>) -> Self {
        cases.sort_by_key(|(value, _)| *value);
        Self { tag, cases, otherwise, formula: None }
    }

    pub(super) fn computed(formula: Formula, cases: impl IntoIterator<Item = (u64, T)>, otherwise: T) -> Self {
        let cases = cases.into_iter().map(|(value, outcome)| (value.into(), outcome)).collect();
        Self { formula: Some(Box::new(formula)), ..Self::new(Int::default(), cases, Some(otherwise)) }
    }

    /// Chooses among the variants of an enum.
    pub(super) fn over_variants(ty: Probe<'_>, mut outcome: impl FnMut(usize, &Variant) -> T) -> Option<Self> {
        let Kind::Variants { tag, variants } = &ty.ty.kind else { return None };
        let tag = match tag.as_ref().map(|tag| ty.enter(tag)) {
            Some(tag) => Int::new(tag.offset, tag.ty.size, false)?,
            None => Int::default(),
        };
        let (mut cases, mut otherwise) = (Vec::new(), None);
        for (position, variant) in variants.iter().enumerate() {
            match variant.tag.filter(|_| tag.size > 0) {
                Some(value) => cases.push((value, outcome(position, variant))),
                None if otherwise.is_none() && can_exist(ty, variant, 0) => {
                    otherwise = Some(outcome(position, variant))
                }
                None => {}
            }
        }
        Some(Self::new(tag, cases, otherwise))
    }

    #[inline]
    pub fn select(&self, memory: &Memory, at: u64) -> Read<&T> {
        let tag = match &self.formula {
            None => self.tag.bits(memory, at)?,
            Some(formula) => formula.evaluate(Scope::new(memory, at))?.into(),
        };
        match self.cases.binary_search_by_key(&tag, |(value, _)| *value) {
            Ok(found) => Ok(&self.cases[found].1),
            Err(_) => self.otherwise.as_ref().ok_or(Fault::BadTag),
        }
    }

    pub fn outcomes(&self) -> impl Iterator<Item = &T> {
        self.cases.iter().map(|(_, outcome)| outcome).chain(&self.otherwise)
    }
}

/// DWARF also lists variants that hold a type with no values, as in `Result<T, Infallible>`.
fn can_exist(ty: Probe<'_>, variant: &Variant, depth: usize) -> bool {
    variant.members.iter().all(|member| has_values(ty.enter(member), depth))
}

fn has_values(ty: Probe<'_>, depth: usize) -> bool {
    match &ty.ty.kind {
        _ if depth > 3 => true,
        Kind::Variants { variants, .. } => variants.iter().any(|variant| can_exist(ty, variant, depth + 1)),
        Kind::Enumeration { values, .. } => !values.is_empty(),
        Kind::Struct(_) => ty.members().all(|(_, member)| has_values(member, depth + 1)),
        _ => ty.ty.name != "!",
    }
}
