//! Sentinel values: the largest or smallest number of a format, by which a sensor says "not available".

use super::decoder::Packing;

/// The bits in a byte. A field of at most this many bits has no sentinel, since it needs all of its values.
const BYTE: u32 = 8;

impl Packing {
    /// Whether a whole number of `width` bytes is one that stands for "not available".
    pub fn is_sentinel(self, word: u32, width: usize, signed: bool) -> bool {
        let word_bits = BYTE * width as u32;
        let sign = self.sign_bit.and_then(|bit| 1u32.checked_shl(bit.into())).unwrap_or_default();
        let mask = self.mask.unwrap_or(all_ones(word_bits)) & !sign;
        let field_bits = (mask | sign).count_ones();
        if field_bits <= BYTE || mask == 0 {
            return false;
        }
        // An unsigned field of under 16 bits is often an ADC's count, whose greatest value is a true reading.
        let has_own_sentinels = signed || field_bits >= 2 * BYTE;
        is_end_of(all_ones(word_bits), word, signed) || (has_own_sentinels && is_end_of(mask, word, signed))
    }
}

fn all_ones(bits: u32) -> u32 {
    u32::MAX >> (u32::BITS - bits)
}

/// Whether the bits that a mask keeps are at their greatest value, or at their least if they are signed.
fn is_end_of(mask: u32, word: u32, signed: bool) -> bool {
    let top_bit = 1 << mask.ilog2();
    let kept = word & mask;
    if signed { kept == top_bit || kept == mask & !top_bit } else { kept == mask }
}
