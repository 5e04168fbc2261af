//! Drives vector printers.

use arrow_buffer::ArrowNativeType;

use super::raw::append::{BlockText, RowText};
use super::text_out::BlockWriter;
use super::values::{Spare, Values};
use super::{BLOCK, Plan, Slots, TextOut, ones, rule_rows, step};
use crate::Cause;
use crate::simd::{Job, Lanes, Level};

/// A cast to text with a vector path.
pub(crate) trait Printer<S>: Send + Sync + 'static {
    fn rule(&self, value: S, out: &mut RowText<'_>) -> Result<(), Cause>;
    /// Returns the rows that it printed. Must be `#[inline(always)]`.
    fn block<V: Lanes>(&self, values: &[S; BLOCK], slots: &mut Slots) -> u64;
}

struct Printing<'a, S, P> {
    values: Values<'a, S>,
    printer: &'a P,
    level: Level,
    spare: Spare<S>,
    slots: Slots,
}

struct BlockJob<'a, S, P> {
    values: &'a [S; BLOCK],
    printer: &'a P,
    slots: &'a mut Slots,
}

impl<S, P: Printer<S>> Job for BlockJob<'_, S, P> {
    type Output = u64;
    const IS_LONG: bool = true;

    #[inline(always)]
    fn run<V: Lanes>(self) -> u64 {
        self.printer.block::<V>(self.values, self.slots)
    }
}

/// Appends a block's texts, and returns the rows that failed.
struct PackJob<'a, 'b> {
    slots: &'a mut Slots,
    printed: u64,
    live: u64,
    rule: &'a dyn Fn(usize, &mut RowText<'_>) -> Result<(), Cause>,
    out: &'a mut BlockText<'b>,
}

impl Job for PackJob<'_, '_> {
    type Output = u64;

    #[inline(always)]
    fn run<V: Lanes>(self) -> u64 {
        let Self { slots, printed, live, rule, out } = self;
        if printed & live == u64::MAX {
            out.pack_all(slots);
            return 0;
        }
        for row in ones(!live) {
            slots.clear_row(row);
        }
        // The slots are packed in runs, with each declined row written between two of them.
        let declined = live & !printed;
        rule_rows::note(declined);
        let mut failed = 0;
        for row in ones(declined) {
            out.pack(slots, row);
            failed |= u64::from(out.write_row(row, |text| rule(row, text)).is_err()) << row;
        }
        out.pack(slots, BLOCK);
        failed
    }
}

impl<S: ArrowNativeType, P: Printer<S>> BlockWriter for Printing<'_, S, P> {
    fn write_row(&mut self, row: usize, out: &mut RowText<'_>) -> Result<(), Cause> {
        self.printer.rule(self.values.get(row), out)
    }

    fn write_block(&mut self, first: usize, live: u64, out: &mut BlockText<'_>) -> u64 {
        let Self { values, printer, level, spare, slots } = self;
        let values = values.block(first, spare);
        let printed = level.dispatch(BlockJob { values, printer: *printer, slots });
        if printed == 0 {
            rule_rows::note(live);
            return self.write_each_row(first, live, out);
        }
        let rule = &|row: usize, out: &mut RowText<'_>| printer.rule(values[row], out);
        level.dispatch(PackJob { slots, printed, live, rule, out })
    }
}

impl TextOut {
    /// A step that prints a primitive array with a vector printer.
    pub fn print<S: ArrowNativeType>(self, level: Option<Level>, printer: impl Printer<S>) -> Plan {
        step(move |input| {
            let values = Values::<S>::new(input.array)?;
            let printer = &printer;
            let Some(level) = level else {
                return self.by_rule(input, |row, out| printer.rule(values.get(row), out));
            };
            self.drive(input, &|write| {
                write(&mut Printing { values, printer, level, spare: None, slots: Slots::new() })
            })
        })
    }
}
