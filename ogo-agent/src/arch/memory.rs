//! A target's memory, as far as reading its code needs it.

/// The smallest page of any processor. Larger ones are multiples of it.
pub(crate) const PAGE: u64 = 4096;
/// The huge page that goes with it.
pub(crate) const HUGE_PAGE: u64 = 2 << 20;
/// The first address past those that a process can have.
pub(crate) const ADDRESS_LIMIT: u64 = 1 << 47;

pub(crate) trait Bytes {
    /// The `len` bytes at `address`, if all of them are known.
    fn bytes(&self, address: u64, len: u64) -> Option<&[u8]>;

    fn is_mapped(&self, address: u64) -> bool;

    fn is_writable(&self, address: u64) -> bool;

    fn word(&self, address: u64) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes(address, 8)?.first_chunk()?))
    }
}
