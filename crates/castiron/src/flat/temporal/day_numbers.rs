//! From the dates of a block to days from 1970, in a plain loop that the compiler vectorizes.
//!
//! Nearly every step fits 16 bits, so a vector holds four times as many rows as in [`Lanes`].
//!
//! [`Lanes`]: crate::simd::Lanes

use crate::driver::BLOCK;
use crate::types::calendar::MARCH_OF_YEAR_ZERO;

/// Or-ed into a year of two digits, which then stands for 1970 to 2069.
pub(super) const SHORT_YEAR: u16 = 10_240;
/// A month and day are `month * PER_MONTH + day`.
pub(super) const PER_MONTH: u16 = 32;
/// Far before the first day.
const NO_DAY: i32 = -(1 << 28);

/// Each date has its year in the low half, and its month and day in the high half. Returns whether
/// all exist. One that does not is given a day far before the first.
#[inline(always)]
pub(super) fn day_numbers(dates: &[u32; BLOCK], days: &mut [i32; BLOCK]) -> bool {
    // A loop for each width, since the compiler fills its vectors by the widest type in a loop.
    let mut years = [0; BLOCK];
    let mut rests = [0; BLOCK];
    for row in 0..BLOCK {
        years[row] = dates[row] as u16;
        rests[row] = (dates[row] >> 16) as u16;
    }
    let mut all_exist = u16::MAX;
    for row in 0..BLOCK {
        (years[row], rests[row]) = from_march(years[row], rests[row]);
        all_exist &= u16::from(rests[row] != 0).wrapping_neg();
    }
    for row in 0..BLOCK {
        let day =
            365 * i32::from(years[row]) + i32::from(rests[row]) + (MARCH_OF_YEAR_ZERO as i32 - 1);
        days[row] = if rests[row] == 0 { NO_DAY } else { day };
    }
    all_exist != 0
}

/// The whole years from 0000-03-01, and one more than the days beyond 365 for each. Those are zero if
/// there is no such date. Doris's year 0 lacks a day, and is left to the rule.
#[inline(always)]
fn from_march(written_year: u16, month_day: u16) -> (u16, u16) {
    let century_of_short = if written_year < SHORT_YEAR + 70 { 2000 } else { 1900 };
    let of_short = written_year.wrapping_sub(SHORT_YEAR - century_of_short);
    let year = if written_year < SHORT_YEAR { written_year } else { of_short };
    let month = month_day / PER_MONTH;
    let day = month_day % PER_MONTH;

    // January and February end the year before.
    let is_early = month < 3;
    let years = year.wrapping_sub(is_early.into());
    let centuries = years / 100;
    let leap_days = years / 4 - centuries + centuries / 4;
    // A month is 979 / 32 days on average from March on.
    let months = if is_early { month + 12 } else { month };
    let before_month = months.wrapping_mul(979).wrapping_sub(2919) / 32;

    let skips_leap_day = (years - 100 * centuries == 99) & (centuries % 4 != 3);
    let february = 28 + u16::from(year.is_multiple_of(4) & !skips_leap_day);
    let length = if month == 2 { february } else { 30 + (month ^ (month / 8)) % 2 };
    let exists = (year != 0) & (month.wrapping_sub(1) < 12) & (day.wrapping_sub(1) < length);
    (years, if exists { leap_days + before_month + day } else { 0 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::calendar::Civil;

    #[test]
    fn every_date_agrees_with_the_calendar() {
        let short = (1970..2070).map(|year| (SHORT_YEAR + year % 100, year));
        for (written, year) in (1..10_000).map(|year| (year, year)).chain(short) {
            for first in (0..14 * PER_MONTH).step_by(BLOCK) {
                let month_days: [u16; BLOCK] = std::array::from_fn(|row| first + row as u16);
                let expected = month_days.map(|month_day| {
                    let [year, month, day] =
                        [year, month_day / PER_MONTH, month_day % PER_MONTH].map(i64::from);
                    Civil { year, month, day }.to_day().map_or(NO_DAY, |day| day as i32)
                });
                let dates =
                    month_days.map(|month_day| u32::from(month_day) << 16 | u32::from(written));
                let mut days = [0; BLOCK];
                assert_eq!(day_numbers(&dates, &mut days), !expected.contains(&NO_DAY));
                assert_eq!(days, expected, "{year}");
            }
        }
    }
}
