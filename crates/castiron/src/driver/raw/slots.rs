//! Where a vector printer puts a block's texts: one slot of fixed size for each row. The slots are
//! then packed end to end, so no printer deals with offsets or with the output buffer.
//!
//! ```text
//! slots     |0000000000000000-12.50..........|000000000000000007.25...........|
//! spans      start 16, length 6               start 17, length 4
//! packed    -12.507.25
//! ```
//!
//! A text that may not fit one slot is made of several pieces, each with slots of its own.

use arrow_buffer::ArrowNativeType;

use super::hints::prefetch;
use crate::driver::BLOCK;
use crate::simd::{Lanes, each_byte, store_words};

const SLOT: usize = 32;
const SHORT_SLOT: usize = 16;
/// The rows in one turn of a packing loop, whose own steps cost as much as a row's.
const UNROLLED: usize = 8;
const ASCII: u64 = each_byte(0x7f);
/// The room that packing a block of one piece needs, since whole slots are copied.
pub const ALL_SLOTS: usize = BLOCK * SLOT;

/// One slot for each row. It holds only ASCII, and each start and length is below the size of a
/// slot: the setters see to both.
#[repr(C, align(64))]
pub(crate) struct Piece {
    /// With room to spare, so that a whole slot's worth can be read from any start.
    bytes: [u8; ALL_SLOTS + 2 * SLOT],
    /// The start in the low half, and the length in the high half.
    spans: [u64; BLOCK],
    is_short: bool,
}

/// A few words for each row, which a printer keeps between its loops. Arrays of its own would be
/// cleared for every block.
#[repr(C, align(64))]
pub(crate) struct Scratch(pub [[u64; BLOCK]; 3]);

pub(crate) struct Slots {
    scratch: Scratch,
    first: Piece,
    more: Vec<Piece>,
    /// How many of `more` this block has.
    in_use: usize,
    /// The length of every text, if the printer has said that they are alike.
    even_length: Option<usize>,
}

impl Piece {
    fn new() -> Self {
        Self { bytes: [0; _], spans: [0; _], is_short: false }
    }

    #[inline(always)]
    fn set_short(&mut self, is_short: bool) {
        if self.is_short != is_short {
            std::hint::cold_path();
            self.is_short = is_short;
            self.spans = [0; _];
        }
    }

    #[inline(always)]
    fn put_spans<V: Lanes>(&mut self, row: usize, start: V, length: V, slot: usize) {
        let limits = (slot as u64 - 1) << 32 | (slot as u64 - 1);
        store_words(&mut self.spans[row..], (start | (length << 32)) & limits);
    }

    /// Sets the slots from `row` to 32 bytes each, of which `length` from `start` are the text.
    #[inline(always)]
    pub fn put<V: Lanes>(&mut self, row: usize, [a, b, c, d]: [V; 4], start: V, length: V) {
        self.set_short(false);
        V::store_quads(&mut self.bytes[row * SLOT..], [a & ASCII, b & ASCII, c & ASCII, d & ASCII]);
        self.put_spans(row, start, length, SLOT);
    }

    /// The same with 16 bytes, which is half the work. A block uses one size or the other.
    #[inline(always)]
    pub fn put_short<V: Lanes>(&mut self, row: usize, [a, b]: [V; 2], start: V, length: V) {
        self.set_short(true);
        V::store_pairs(&mut self.bytes[row * SHORT_SLOT..], a & ASCII, b & ASCII);
        self.put_spans(row, start, length, SHORT_SLOT);
    }

    /// Adds the first `length` bytes of `suffix` to a text of [`Self::put`] that ends by byte 24.
    #[inline(always)]
    pub fn append(&mut self, row: usize, suffix: u64, length: usize) {
        self.set_short(false);
        let start = self.spans[row] as u32 as usize;
        let kept = (self.spans[row] >> 32) as usize;
        self.bytes[row * SLOT + start + kept..][..8]
            .copy_from_slice(&(suffix & ASCII).to_le_bytes());
        self.spans[row] = start as u64 | (((kept + length) % SLOT) as u64) << 32;
    }

    /// Appends the first `length` bytes of each slot of `SIZE` bytes. It reads no span.
    #[inline(always)]
    fn pack_even<const SIZE: usize, O: ArrowNativeType>(
        &self,
        length: usize,
        out: &mut String,
        ends: &mut [O; BLOCK],
    ) {
        assert!(length <= SIZE);
        let start = out.len();
        for (row, end) in (1..).zip(ends) {
            *end = O::usize_as(start.wrapping_add((row * length as u32) as usize));
        }
        out.reserve(BLOCK * SIZE);
        // SAFETY: as `length <= SIZE`, the writes stay in the room just reserved, and leave no gap.
        // The bytes are ASCII.
        unsafe {
            let out = out.as_mut_vec();
            let mut to = out.as_mut_ptr().add(start);
            for slots in self.bytes.as_chunks::<SIZE>().0[..BLOCK].as_chunks::<UNROLLED>().0 {
                for slot in slots {
                    to.cast::<[u8; SIZE]>().write(*slot);
                    to = to.add(length);
                }
            }
            out.set_len(start + BLOCK * length);
        }
    }

    /// Appends the text of each slot.
    #[inline(always)]
    fn pack_uneven<const SIZE: usize, O: ArrowNativeType>(
        &self,
        out: &mut String,
        ends: &mut [O; BLOCK],
    ) {
        assert!(SIZE == if self.is_short { SHORT_SLOT } else { SLOT });
        out.reserve(BLOCK * SIZE);
        // SAFETY: as in `Slots::pack`, with the size asserted above.
        unsafe {
            let out = out.as_mut_vec();
            let base = out.as_mut_ptr();
            let mut end = out.len();
            for first in (0..BLOCK).step_by(UNROLLED) {
                for row in first..first + UNROLLED {
                    end += self.copy::<SIZE>(row, base.add(end));
                    ends[row] = O::usize_as(end);
                }
            }
            out.set_len(end);
        }
    }

    /// Copies `SIZE` bytes that start with a row's text, and returns the length of that text.
    ///
    /// # Safety
    /// `SIZE` is the size of this piece's slots, `row < BLOCK`, and `to` has room for `SIZE` bytes.
    #[inline(always)]
    unsafe fn copy<const SIZE: usize>(&self, row: usize, to: *mut u8) -> usize {
        // SAFETY: a start is below `SIZE`, so the read stays in `bytes`. The rest is the caller's promise.
        unsafe {
            let span = *self.spans.get_unchecked(row);
            std::ptr::copy_nonoverlapping(
                self.bytes.as_ptr().add(row * SIZE + span as u32 as usize),
                to,
                SIZE,
            );
            (span >> 32) as usize
        }
    }
}

impl Slots {
    pub fn new() -> Self {
        Self {
            scratch: Scratch([[0; _]; _]),
            first: Piece::new(),
            more: Vec::new(),
            in_use: 0,
            even_length: None,
        }
    }

    /// Starts a block whose texts are of one piece.
    #[inline(always)]
    pub fn single(&mut self) -> (&mut Piece, &mut Scratch) {
        self.in_use = 0;
        self.even_length = None;
        (&mut self.first, &mut self.scratch)
    }

    /// Starts a block whose texts have a first piece and so many more.
    #[inline]
    pub fn several(&mut self, more: usize) -> (&mut Piece, &mut [Piece]) {
        if self.more.len() < more {
            self.more.resize_with(more, Piece::new);
        }
        self.in_use = more;
        self.even_length = None;
        (&mut self.first, &mut self.more[..more])
    }

    /// Says that each slot of the first piece starts with its text, and that all have this length.
    #[inline(always)]
    pub fn set_even(&mut self, length: usize) {
        self.even_length = (self.in_use == 0).then_some(length);
    }

    /// Gives a row no text.
    #[inline(always)]
    pub fn clear_row(&mut self, row: usize) {
        self.first.spans[row] = 0;
        for piece in &mut self.more {
            piece.spans[row] = 0;
        }
    }

    /// Appends all rows to `out`, and notes their ends.
    #[inline(always)]
    pub(super) fn pack_all<O: ArrowNativeType>(&self, out: &mut String, ends: &mut [O; BLOCK]) {
        let start = out.len();
        match self.even_length {
            Some(length) if self.first.is_short => {
                self.first.pack_even::<SHORT_SLOT, O>(length, out, ends)
            }
            Some(length) => self.first.pack_even::<SLOT, O>(length, out, ends),
            None if self.in_use > 0 => self.pack(0, BLOCK, out, ends),
            None if self.first.is_short => self.first.pack_uneven::<SHORT_SLOT, O>(out, ends),
            None => self.first.pack_uneven::<SLOT, O>(out, ends),
        }
        // The next block's memory arrives while that block is printed.
        prefetch(out.as_ptr().wrapping_add(out.len() + SLOT), out.len() - start + SLOT);
    }

    /// The same for the rows `first..stop`.
    #[inline(always)]
    pub(super) fn pack<O: ArrowNativeType>(
        &self,
        first: usize,
        stop: usize,
        out: &mut String,
        ends: &mut [O; BLOCK],
    ) {
        assert!(first <= stop && stop <= BLOCK);
        let more = &self.more[..self.in_use];
        out.reserve((stop - first) * SLOT * (1 + more.len()));
        // SAFETY: each copy is of its piece's size. A length is below that size, so each write stays
        // in the room reserved above, and covers all that `end` then advances over. The bytes are ASCII.
        unsafe {
            let out = out.as_mut_vec();
            let base = out.as_mut_ptr();
            let mut end = out.len();
            let copy_either = |piece: &Piece, row, end| match piece.is_short {
                true => piece.copy::<SHORT_SLOT>(row, base.add(end)),
                false => piece.copy::<SLOT>(row, base.add(end)),
            };
            let rows = (first..).zip(&mut ends[first..stop]);
            if !more.is_empty() {
                for (row, row_end) in rows {
                    end += copy_either(&self.first, row, end);
                    for piece in more {
                        end += copy_either(piece, row, end);
                    }
                    *row_end = O::usize_as(end);
                }
            } else if self.first.is_short {
                for (row, row_end) in rows {
                    end += self.first.copy::<SHORT_SLOT>(row, base.add(end));
                    *row_end = O::usize_as(end);
                }
            } else {
                for (row, row_end) in rows {
                    end += self.first.copy::<SLOT>(row, base.add(end));
                    *row_end = O::usize_as(end);
                }
            }
            out.set_len(end);
        }
    }
}
