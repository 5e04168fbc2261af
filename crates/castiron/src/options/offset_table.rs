//! A named zone's offsets from 1900 to 2172, for look-ups without a search.
//!
//! Time is cut into spans of about 24 days. Each has the instant of its one change, if any, and the
//! offsets before and after. The rare span with two changes is left to the zone's own rules.
#![cfg_attr(not(feature = "time-zones"), expect(dead_code))]

use crate::simd::Lanes;

const SPAN_BITS: u64 = 21;
const SPANS: usize = 4096;
/// Added to each offset, so that none is negative.
const BIAS: i64 = 1 << 20;
const NO_CHANGE: i64 = i64::MAX;
const SEVERAL_CHANGES: i64 = i64::MIN;

/// The instant of each span's change, and then the offsets before and after it in 32 bits each.
pub(crate) struct OffsetTable(Box<[[u64; 2]; SPANS]>);

impl OffsetTable {
    /// 1900-01-01, in seconds from 1970.
    pub const FIRST: i64 = -2_208_988_800;

    /// `changes` are the instants after [`Self::FIRST`] at which the offset may change, in order.
    pub(super) fn new(changes: impl Iterator<Item = i64>, offset_at: impl Fn(i64) -> i64) -> Self {
        let mut changes = changes.peekable();
        let mut after = offset_at(Self::FIRST);
        let mut spans = Box::new([[0; 2]; SPANS]);
        for (span, end) in
            spans.iter_mut().zip((1..).map(|index| Self::FIRST + (index << SPAN_BITS)))
        {
            let before = after;
            let mut change = NO_CHANGE;
            // A change at the very end counts too, so that the second before it can tell.
            while let Some(instant) = changes.next_if(|&instant| instant <= end) {
                change = if change == NO_CHANGE { instant } else { SEVERAL_CHANGES };
                after = offset_at(instant);
            }
            *span = [change as u64, (before + BIAS) as u64 | ((after + BIAS) as u64) << 32];
        }
        Self(spans)
    }

    #[inline]
    pub(super) fn at(&self, instant: i64) -> Option<i64> {
        let index = usize::try_from(instant.checked_sub(Self::FIRST)? >> SPAN_BITS).ok()?;
        let &[change, offsets] = self.0.get(index)?;
        let biased = if instant < change as i64 { offsets as u32 } else { (offsets >> 32) as u32 };
        (change as i64 != SEVERAL_CHANGES).then_some(i64::from(biased) - BIAS)
    }

    /// The offset of each wall clock, and the lanes in which no change is within a day of it.
    #[inline(always)]
    pub fn of_wall_clock<V: Lanes>(&self, wall: V) -> (V, V::Mask) {
        const DAY: u64 = 86_400;
        let (before, is_before_known) = self.in_lanes(wall - DAY);
        let (after, is_after_known) = self.in_lanes(wall + DAY);
        (before, is_before_known & is_after_known & before.equals(after))
    }

    /// The offset at each instant, and the lanes in which it is known to hold a second later too.
    #[inline(always)]
    pub fn in_lanes<V: Lanes>(&self, instant: V) -> (V, V::Mask) {
        let index = (instant - Self::FIRST as u64) >> SPAN_BITS;
        let (change, offsets) = index.look_up(&self.0);
        let biased = V::select(instant.less(change), offsets & u64::from(u32::MAX), offsets >> 32);
        let is_unclear = change.is(SEVERAL_CHANGES as u64) | change.equals(instant + 1);
        (biased - BIAS as u64, index.less(V::splat(SPANS as u64)) & !is_unclear)
    }
}
