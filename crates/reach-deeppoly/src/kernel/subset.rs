use std::ops::Deref;

use crate::matrix::LANES;

/// Some of the numbers below a limit, in increasing order. The product kernel relies on that limit.
#[derive(Debug, Default)]
pub(crate) struct Subset {
    members: Vec<u32>,
    len: usize,
    limit: usize,
}

impl Subset {
    /// Empties it, for members below `limit`.
    #[inline(always)]
    pub(crate) fn begin(&mut self, limit: usize) {
        (self.len, self.limit) = (0, limit);
        if self.members.len() < limit + LANES {
            self.members.resize(limit + LANES, 0);
        }
    }

    /// Adds those numbers of a block that are `chosen` and below the limit. Blocks must come in order.
    #[inline(always)]
    pub(crate) fn add(&mut self, block: usize, chosen: [bool; LANES]) {
        let first = block * LANES;
        let within = (1 << self.limit.saturating_sub(first).min(LANES)) - 1;
        let bits = (0..LANES).fold(0, |bits, k| bits | usize::from(chosen[k]) << k) & within;
        let places = PLACES[bits].map(|k| first as u32 + u32::from(k));
        self.members[self.len..][..LANES].copy_from_slice(&places);
        self.len += bits.count_ones() as usize;
    }

    /// Takes every number below `limit`.
    pub(crate) fn fill(&mut self, limit: usize) {
        if (self.len, self.limit) != (limit, limit) {
            self.begin(limit);
            (0..limit.div_ceil(LANES)).for_each(|block| self.add(block, [true; LANES]));
        }
    }

    #[inline(always)]
    pub(super) fn limit(&self) -> usize {
        self.limit
    }
}

impl Deref for Subset {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        &self.members[..self.len]
    }
}

/// For each byte, the places of its set bits.
static PLACES: [[u8; LANES]; 1 << LANES] = {
    let (mut table, mut bits) = ([[0; LANES]; 1 << LANES], 0);
    while bits < table.len() {
        let (mut left, mut count) = (bits, 0);
        while left != 0 {
            table[bits][count] = left.trailing_zeros() as u8;
            (left, count) = (left & (left - 1), count + 1);
        }
        bits += 1;
    }
    table
};
