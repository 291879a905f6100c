//! Tells optimised crates from the others, which DWARF does not say.
//!
//! Unoptimised code keeps nearly every variable in one slot. In optimised code most variables move, or are constants.

use rustc_hash::FxHashMap;

use super::units::{Unit, Units};

/// Unoptimised code has at least this many variables in one place for each that is not.
const FIXED_PER_MOVING: u64 = 4;

#[derive(Clone, Copy, Default)]
pub(super) struct LocationCounts {
    fixed: u64,
    moving: u64,
}

impl LocationCounts {
    pub fn count(&mut self, entry: &gimli::Abbreviation) {
        if !matches!(entry.tag(), gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter) {
            return;
        }
        for attribute in entry.attributes() {
            match (attribute.name(), attribute.form()) {
                (gimli::DW_AT_location, gimli::DW_FORM_exprloc | gimli::DW_FORM_block1) => self.fixed += 1,
                (gimli::DW_AT_location | gimli::DW_AT_const_value, _) => self.moving += 1,
                _ => {}
            }
        }
    }
}

/// Whether each unit is optimised. A unit can be tiny, so those of one crate are judged together.
pub(super) fn by_unit(counts: impl Iterator<Item = LocationCounts>, units: &Units) -> Vec<bool> {
    let mut crates = FxHashMap::<_, LocationCounts>::default();
    for (counts, unit) in counts.zip(&units.all) {
        let total = crates.entry(crate_of(unit)).or_default();
        total.fixed += counts.fixed;
        total.moving += counts.moving;
    }
    let totals = units.all.iter().map(|unit| crates[&crate_of(unit)]);
    totals.map(|total| total.fixed <= FIXED_PER_MOVING * total.moving).collect()
}

/// A unit's name is its crate's root file, then `/@/` and a name of its own.
fn crate_of(unit: &Unit) -> (usize, &[u8], &[u8]) {
    let [folder, name] = [unit.header.comp_dir, unit.header.name].map(|text| text.map_or(&[][..], |text| text.slice()));
    (unit.module, folder, &name[..memchr::memmem::find(name, b"/@/").unwrap_or(name.len())])
}
