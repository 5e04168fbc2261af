//! The calendar of [`crate::types::calendar`], in lanes.

use crate::simd::{Lanes, SmallDivisor};
use crate::types::calendar::{Civil, DAYS_IN_4_YEARS, DAYS_IN_400_YEARS, EXTRA_DAYS};

/// For days counted from 0000-03-01.
#[inline(always)]
pub(super) fn civil_lanes<V: Lanes>(days: V) -> Civil<V> {
    let (century, in_century) =
        const { SmallDivisor::new(DAYS_IN_400_YEARS as u32) }.div_rem((days << 2) + 3);
    let (year, in_year) =
        const { SmallDivisor::new(DAYS_IN_4_YEARS as u32) }.div_rem(in_century | 3);
    // A month is 65536 / 2141 days on average from March on.
    let months = (in_year >> 2).times(2141) + 197_913;
    let next_year = V::splat(12).less(months >> 16);
    Civil {
        year: century.times(100) + year + V::when(next_year, 1),
        month: (months >> 16) - V::when(next_year, 12),
        day: const { SmallDivisor::new(2141) }.div_rem(months & 0xffff).0 + 1,
    }
}

/// The days from 0000-03-01, and the lanes whose date exists. Each field is below 256. A date
/// before that first day gives a number far beyond the last.
#[inline(always)]
pub(super) fn day_lanes<V: Lanes>(
    century: V,
    Civil { year, month, day }: Civil<V>,
) -> (V, V::Mask) {
    let leap_day = month.is(2) & (V::select(year.is(0), century, year) & 3).is(0);
    let length = ((V::splat(EXTRA_DAYS) >> (month + month)) & 3) + V::when(leap_day, 1) + 28;
    let exists = (month - 1).below(V::splat(12)) & (day - 1).below(length);
    // January and February end the year before, which may lie in the century before.
    let early = month.less(V::splat(3));
    let years = century.times(100) + year - V::when(early, 1);
    let centuries = century - V::when(early & year.is(0), 1);
    let before_year = (years.times(DAYS_IN_4_YEARS as u32) >> 2) - centuries + (centuries >> 2);
    // A month is 979 / 32 days on average from March on.
    let before_month = ((month + V::when(early, 12)).times(979) - 2919) >> 5;
    (before_year + before_month + day - 1, exists)
}
