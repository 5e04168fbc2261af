//! Wall clocks in the session time zone to the instants of a zoned timestamp.

use super::ticks::TickLayout;
use super::{SECOND, Zone};
use crate::driver::{
    BLOCK, Convert, FixedOut, Plan, Verdict, fixed_width_array, step, values_buffer,
};
use crate::options::OffsetTable;
use crate::simd::{Divisor, Lanes, Wide, load_narrow, store_int};
use crate::types::Column;
use crate::{Cause, Options};

/// From timestamps in the target's unit, without a zone.
pub(crate) fn to_instants(to: &Column, options: &Options) -> Plan {
    let out = FixedOut::new(to, options);
    if options.zone.fixed_offset() == Some(0) {
        return step(move |input| {
            let ticks = values_buffer(input.array)?.clone();
            Ok(fixed_width_array(&out.data_type, ticks, input.nulls.cloned())?.into())
        });
    }
    let layout = TickLayout::of_target(to, options);
    let per_second = (SECOND / layout.tick) as u64;
    let to_seconds = (per_second > 1).then(|| Divisor::new(per_second));
    options.zone.prepare();
    out.convert(ToInstant { layout, zone: options.zone.clone(), per_second, to_seconds })
}

struct ToInstant {
    layout: TickLayout,
    zone: Zone,
    per_second: u64,
    /// `None` if the ticks are seconds.
    to_seconds: Option<Divisor>,
}

impl Convert<i64, i64> for ToInstant {
    fn rule(&self, ticks: i64) -> Result<i64, Cause> {
        let wall = self.layout.stored_moment(ticks)?;
        let offset = wall.seconds() - self.zone.instant_of(wall.seconds());
        self.layout.moment_ticks(wall.shifted(-offset)?)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[i64; BLOCK], out: &mut [i64; BLOCK]) -> Verdict {
        /// The seconds from 1900 that the lanes take: 272 years, which every unit holds.
        const SPAN: u64 = 1 << 33;
        let first = OffsetTable::FIRST as u64;
        let table = self.zone.table();
        let fixed_offset = V::splat(self.zone.fixed_offset().unwrap_or(0) as u64);
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let ticks = load_narrow::<V, i64>(&values[row..]).0;
            let elapsed = ticks - first.wrapping_mul(self.per_second);
            let in_span = elapsed.below(V::splat(SPAN * self.per_second));
            let (offset, known) = match (table, self.to_seconds) {
                (Some(table), Some(divisor)) => {
                    table.of_wall_clock(divisor.divide(elapsed) + first)
                }
                (Some(table), None) => table.of_wall_clock(ticks),
                (None, _) => (fixed_offset, in_span),
            };
            store_int(
                &mut out[row..],
                Wide::unsigned(ticks - offset.mul(V::splat(self.per_second))),
            );
            converted |= V::bits(in_span & known) << row;
        }
        Verdict::converted(converted)
    }
}
