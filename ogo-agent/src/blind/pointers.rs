//! The addresses that a word may stand for.

use crate::arch::ADDRESS_LIMIT;

/// Linux maps nothing below this, and Rust's dangling pointers lie there.
pub(super) const LOWEST_ADDRESS: u64 = 1 << 16;

/// Room for a tag is made by shifting an address this far to the left.
const LEFT_SHIFTS: [u32; 7] = [1, 2, 3, 4, 8, 12, 16];

/// An address is packed by shifting out the bits that its alignment leaves at zero.
const RIGHT_SHIFTS: [u32; 4] = [1, 2, 3, 4];

/// Without a tag in its high bits. One in its low bits leaves it inside the same block.
#[inline]
pub(super) fn untagged(word: u64) -> u64 {
    word & (ADDRESS_LIMIT - 1)
}

/// The other addresses that the word at `at` may encode. `previous` is the block that led to its own.
pub(super) fn disguises(word: u64, at: u64, previous: u64) -> impl Iterator<Item = u64> {
    let shifted = LEFT_SHIFTS.map(|bits| word >> bits).into_iter().chain(RIGHT_SHIFTS.map(|bits| word << bits));
    // The links of an XOR list, inverted addresses, and offsets from the word itself.
    let combined = [word ^ previous, !word, word.wrapping_neg(), word.swap_bytes(), at.wrapping_add(word)];
    shifted.chain(combined).map(|address| untagged(address) & !7).filter(|&address| address >= LOWEST_ADDRESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: u64 = 0x55d0_1234_5670;

    #[test]
    fn a_tag_in_the_high_bits_comes_off() {
        assert_eq!([0x7ffd << 48, 1 << 63, 0x1_fff3 << 47].map(|tag| untagged(ADDRESS | tag)), [ADDRESS; 3]);
    }

    #[test]
    fn shifted_inverted_relative_and_combined_addresses_are_found() {
        let (at, previous) = (0x7f00_0000_1000, 0x55d0_9999_0000);
        for word in [ADDRESS << 16 | 0xbeef, ADDRESS >> 3, !ADDRESS, ADDRESS ^ previous, ADDRESS.wrapping_sub(at)] {
            assert!(disguises(word, at, previous).any(|address| address == ADDRESS), "{word:#x}");
        }
    }
}
