//! Instants to the wall clock of a named zone, in lanes.

use super::ticks::TickLayout;
use super::{SECOND, Zone};
use crate::driver::BLOCK;
use crate::flat::number::Integer;
use crate::options::OffsetTable;
use crate::simd::{Divisor, Lanes, Wide, load_narrow, store_int, store_words};

pub(super) struct WallClock {
    zone: Zone,
    per_second: u64,
    /// `None` if the ticks are seconds.
    to_seconds: Option<Divisor>,
}

/// A block as a clock in the zone shows it.
pub(super) struct Shifted<S> {
    pub ticks: [S; BLOCK],
    /// Signed seconds.
    pub offsets: [u64; BLOCK],
}

impl WallClock {
    /// `None` unless each row has an offset of its own.
    pub fn of(source: &TickLayout) -> Option<Self> {
        let zone = source.zone.as_ref().filter(|zone| zone.table().is_some())?.clone();
        let per_second = (SECOND / source.tick) as u64;
        Some(Self {
            zone,
            per_second,
            to_seconds: (per_second > 1).then(|| Divisor::new(per_second)),
        })
    }

    /// The ticks that a [`super::day_splitter::DaySplitter`] takes, and the rows in which they are right.
    /// They are the given ones if there is no `clock`, and else are put in `shifted`.
    #[inline(always)]
    pub fn ticks<'a, V: Lanes, S: Integer>(
        clock: &Option<Self>,
        values: &'a [S; BLOCK],
        shifted: &'a mut Option<Shifted<S>>,
    ) -> (&'a [S; BLOCK], u64) {
        /// More than any offset, so that the factor is not negative.
        const BIAS: u64 = 1 << 20;
        let (Some(Self { zone, per_second, to_seconds }), true) = (clock, S::OVER_32_BITS) else {
            return (values, u64::MAX);
        };
        let Some(table) = zone.table() else { return (values, 0) };
        let shifted = shifted.insert(Shifted { ticks: [S::default(); BLOCK], offsets: [0; BLOCK] });
        let first = OffsetTable::FIRST as u64;
        let mut known = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let ticks = load_narrow::<V, S>(&values[row..]).0;
            let elapsed = ticks - first.wrapping_mul(*per_second);
            let seconds = match to_seconds {
                Some(divisor) => divisor.divide(elapsed),
                None => elapsed,
            };
            let (offset, is_known) = table.in_lanes(seconds + first);
            let wall = ticks + (offset + BIAS).times(*per_second as u32) - BIAS * per_second;
            store_int(&mut shifted.ticks[row..], Wide::unsigned(wall));
            store_words(&mut shifted.offsets[row..], offset);
            known |= V::bits(is_known & !elapsed.is_negative()) << row;
        }
        (&shifted.ticks, known)
    }
}
