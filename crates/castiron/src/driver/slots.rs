//! Drives vector printers. A printer writes each row into a slot of fixed size, and the slots are
//! then packed end to end, so no printer deals with offsets or with the output buffer.
#![allow(unsafe_code)]

use arrow_buffer::ArrowNativeType;

use super::fixed::block_at;
use super::text_out::{BlockWriter, append_row};
use super::{BLOCK, Input, Output, Plan, TextOut, natives, ones, step};
use crate::simd::{Job, Lanes, Level, Wide, each_byte, store_int, store_quads};
use crate::{Cause, Error};

const SLOT: usize = 32;
const ALL_SLOTS: usize = BLOCK * SLOT;

/// A cast to text with a vector path.
pub(crate) trait Printer<S>: Send + Sync + 'static {
    fn rule(&self, value: S, out: &mut String) -> Result<(), Cause>;
    /// Returns the rows that it printed. Must be `#[inline(always)]`.
    fn block<V: Lanes>(&self, values: &[S; BLOCK], slots: &mut Slots) -> u64;
}

/// The same for rows of any array. Each thread has its own, so it can keep what it learns.
pub(crate) trait RowPrinter {
    const PAIRED: bool;
    fn rule(&mut self, row: usize, out: &mut String) -> Result<(), Cause>;
    /// Returns the rows that it printed, which may include some that are not live.
    fn block<V: Lanes>(&mut self, first: usize, live: u64, slots: &mut Slots) -> u64;
}

/// Holds only ASCII, and each start and length is below `SLOT`: the setters see to both.
#[repr(C, align(64))]
pub(crate) struct Slots {
    /// One spare slot, so that a whole slot's worth can be read from any start.
    bytes: [u8; ALL_SLOTS + 2 * SLOT],
    /// The place in `bytes` in the low half, and the length in the high half.
    spans: [u64; BLOCK],
}

impl Slots {
    /// Sets the slots from `row` to 32 bytes each, of which `length` from `start` are the text.
    #[inline(always)]
    pub fn put<V: Lanes>(&mut self, row: usize, [a, b, c, d]: [V; 4], start: V, length: V) {
        const ASCII: u64 = each_byte(0x7f);
        const LIMITS: u64 = (SLOT as u64 - 1) << 32 | (SLOT as u64 - 1);
        store_quads(&mut self.bytes[row * SLOT..], [a & ASCII, b & ASCII, c & ASCII, d & ASCII]);
        store_int(&mut self.spans[row..], Wide::unsigned((start | (length << 32)) & LIMITS));
    }

    /// Sets one slot to the first `length` of some bytes.
    #[inline(always)]
    pub fn put_row(&mut self, row: usize, bytes: &[u8], length: usize) {
        for (slot, byte) in self.bytes[row * SLOT..][..SLOT].iter_mut().zip(bytes) {
            *slot = byte & 0x7f;
        }
        self.spans[row] = ((length % SLOT) as u64) << 32;
    }

    /// Adds the first `length` bytes of `suffix` to a row whose text ends by byte 24.
    #[inline(always)]
    pub fn append(&mut self, row: usize, suffix: u64, length: usize) {
        let (start, kept) = (self.spans[row] as u32 as usize, (self.spans[row] >> 32) as usize);
        self.bytes[row * SLOT + start + kept..][..8]
            .copy_from_slice(&(suffix & each_byte(0x7f)).to_le_bytes());
        self.spans[row] = start as u64 | (((kept + length) % SLOT) as u64) << 32;
    }

    /// Appends the rows `first..stop` to `out`, which has room for whole slots, and notes their ends.
    #[inline(always)]
    fn pack(&self, first: usize, stop: usize, out: &mut String, ends: &mut [usize; BLOCK]) {
        assert!(
            first <= stop && stop <= BLOCK && out.capacity() - out.len() >= (stop - first) * SLOT
        );
        // SAFETY: a start is below `SLOT`, so each read stays in `bytes`. A length is too, so
        // each write stays in the room asserted above, and covers all that `end` then advances
        // over. The bytes are ASCII.
        unsafe {
            let out = out.as_mut_vec();
            let (base, mut end) = (out.as_mut_ptr(), out.len());
            for row in first..stop {
                let source = self.bytes.as_ptr().add(row * SLOT + self.spans[row] as u32 as usize);
                std::ptr::copy_nonoverlapping(source, base.add(end), SLOT);
                end += (self.spans[row] >> 32) as usize;
                ends[row] = end;
            }
            out.set_len(end);
        }
    }
}

struct Printing<P> {
    printer: P,
    level: Level,
    slots: Slots,
}

struct BlockJob<'a, P> {
    printing: &'a mut Printing<P>,
    first: usize,
    live: u64,
    out: &'a mut String,
    ends: &'a mut [usize; BLOCK],
}

impl<P: RowPrinter> Job for BlockJob<'_, P> {
    type Output = u64;
    const PAIRED: bool = P::PAIRED;

    #[inline(always)]
    fn run<V: Lanes>(self) -> u64 {
        let Self { printing: Printing { printer, slots, .. }, first, live, out, ends } = self;
        let printed = printer.block::<V>(first, live, slots) & live;
        out.reserve(ALL_SLOTS);
        if printed == u64::MAX {
            slots.pack(0, BLOCK, out, ends);
            return 0;
        }
        for place in ones(!live) {
            slots.spans[place] = 0;
        }
        let (mut next, mut failed) = (0, 0);
        for place in ones(live & !printed) {
            slots.pack(next, place, out, ends);
            failed |= u64::from(append_row(out, |out| printer.rule(first + place, out)).is_err())
                << place;
            (ends[place], next) = (out.len(), place + 1);
            out.reserve(ALL_SLOTS);
        }
        slots.pack(next, BLOCK, out, ends);
        failed
    }
}

impl<P: RowPrinter> BlockWriter for Printing<P> {
    fn write_row(&mut self, row: usize, out: &mut String) -> Result<(), Cause> {
        self.printer.rule(row, out)
    }

    fn write_block(
        &mut self,
        first: usize,
        live: u64,
        out: &mut String,
        ends: &mut [usize; BLOCK],
    ) -> u64 {
        self.level.dispatch(BlockJob { printing: self, first, live, out, ends })
    }
}

impl<S: ArrowNativeType, P: Printer<S>> RowPrinter for (&[S], &P) {
    const PAIRED: bool = true;

    fn rule(&mut self, row: usize, out: &mut String) -> Result<(), Cause> {
        self.1.rule(self.0[row], out)
    }

    #[inline(always)]
    fn block<V: Lanes>(&mut self, first: usize, _: u64, slots: &mut Slots) -> u64 {
        self.1.block::<V>(block_at(self.0, first, &mut None), slots)
    }
}

impl TextOut {
    /// A step that prints a primitive array with a vector printer.
    pub fn print<S: ArrowNativeType>(self, level: Option<Level>, printer: impl Printer<S>) -> Plan {
        step(move |input| {
            let values = natives::<S>(input.array)?;
            self.by_printer(input, level, || (values, &printer))
        })
    }

    pub fn by_printer<P: RowPrinter>(
        self,
        input: Input<'_>,
        level: Option<Level>,
        new_printer: impl Fn() -> P + Sync,
    ) -> Result<Output, Error> {
        self.drive(input, &|write| {
            let mut printer = new_printer();
            match level {
                Some(level) => write(&mut Printing {
                    printer,
                    level,
                    slots: Slots { bytes: [0; _], spans: [0; _] },
                }),
                None => write(&mut |row, out: &mut String| printer.rule(row, out)),
            }
        })
    }
}
