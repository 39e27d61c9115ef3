//! Divides a section of numbers into *tiles*, and judges from a sample how well a tile matches a
//! range of the base.

use std::ops::Range;

use super::differences::difference_bits;
use crate::format::planes::{Layout, Width};

/// The size of a tile. Only [`SAMPLES_PER_TILE`] of its values are compared with the base.
pub(super) const TILE_LEN: usize = 2 << 10;
const SAMPLES_PER_TILE: usize = 16;

/// A tile clearly matches a base range if it gets at least this many [votes](Similarity::votes).
pub(super) const CLEAR_VOTES: i32 = SAMPLES_PER_TILE as i32 * 3 / 2;

#[derive(Clone, Copy)]
pub(super) struct Tiles<'a> {
    pub(super) section: &'a [u8],
    pub(super) layout: Layout,
}

impl Tiles<'_> {
    pub(super) fn place(self, tile: usize) -> Range<usize> {
        let values = self.layout.values(self.section.len());
        let start = values.start + tile * TILE_LEN;
        start..values.end.min(start + TILE_LEN)
    }

    /// Compares the values of `tile` with those at the same place in `other`.
    pub(super) fn compare(self, tile: usize, other: &[u8]) -> Similarity {
        // Each arm compiles to a loop with a constant width.
        match self.layout.width {
            Width::Two => self.compare_as(Width::Two, tile, other),
            Width::Four => self.compare_as(Width::Four, tile, other),
            Width::Eight => self.compare_as(Width::Eight, tile, other),
        }
    }

    #[inline(always)]
    fn compare_as(self, width: Width, tile: usize, other: &[u8]) -> Similarity {
        // The difference of two unrelated values has many bits or few, depending on their signs.
        // Each sample's vote is capped, so that a tile fits only if most samples agree.
        const MAX_VOTE: i32 = 3;
        let mut similarity = Similarity::default();
        let places = self.place(tile).skip(width.get());
        for at in places.step_by(TILE_LEN / SAMPLES_PER_TILE) {
            let bits = difference_bits(width, &self.section[at..], &other[at..]);
            let bits_beside =
                difference_bits(width, &self.section[at..], &other[at - width.get()..]);
            let vote = (bits_beside as i32 - bits as i32).clamp(-MAX_VOTE, MAX_VOTE);
            similarity.cost += bits;
            similarity.votes += vote;
            similarity.equal += u32::from(bits == 0);
            similarity.tuned += u32::from((bits > 0) & (vote == MAX_VOTE));
            similarity.replaced += u32::from((bits > 0) & (vote <= 0));
        }
        if similarity.cost == 0 && similarity.votes > 0 {
            similarity.votes = CLEAR_VOTES;
        }
        similarity
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Similarity {
    /// The bits that the sampled differences take.
    pub(super) cost: u32,
    /// Roughly how many bits the differences save, compared with subtracting the neighbouring value
    /// of the base instead. This measure works without knowing the type of the values.
    pub(super) votes: i32,
    /// How many samples equal their value in the base.
    pub(super) equal: u32,
    /// How many of the other samples are much closer to their value in the base than to its
    /// neighbour, and how many are no closer.
    pub(super) tuned: u32,
    pub(super) replaced: u32,
}
