//! The 64 texts of a block, as a parser sees them: an end and a length for each, whatever the layout.
//!
//! A parser loads whole windows around a text, so a text must have a margin of readable bytes on
//! both sides. Nearly all have one in their own buffer. Those near its ends are copied.
//!
//! ```text
//! the buffer         ...99|-1234567890.1234567|42...
//! from the start           -1234567890.123456742...........
//! before the end     ...99-1234567890.1234567
//! ```

use std::ops::Range;

use arrow_buffer::{ArrowNativeType, Buffer, ToByteSlice};

use super::hints::prefetch;
use super::texts::{INLINE, Layout, Texts, is_long};
use crate::driver::{BLOCK, ones};
use crate::simd::{Lanes, load_words, store_words};

/// The readable bytes before a text's start, and after its end.
const BEFORE: usize = 80;
const AFTER: usize = 48;
static NO_TEXT: [u8; BEFORE + AFTER] = [0; _];

/// For each row, the bytes from `end - length - BEFORE` to `end + AFTER` lie in one buffer of
/// `texts`, in `copies` or in [`NO_TEXT`], whose provenance is exposed. Only [`Self::load`] sets
/// them anew, and every other change makes a text shorter.
#[repr(C, align(64))]
pub(crate) struct TextBlock<'a> {
    ends: [u64; BLOCK],
    lengths: [u64; BLOCK],
    texts: Texts<'a>,
    copies: Vec<u8>,
    longest: usize,
    too_long: u64,
}

fn has_margins(buffer: &[u8], text: &Range<usize>) -> bool {
    text.start >= BEFORE && text.start <= text.end && text.end <= buffer.len().saturating_sub(AFTER)
}

fn address(buffer: &[u8], offset: usize) -> u64 {
    buffer.as_ptr().expose_provenance().wrapping_add(offset) as u64
}

impl<'a> TextBlock<'a> {
    /// A longer text is loaded as empty, and left to the scalar rule.
    const LONGEST: usize = BEFORE;

    #[inline(always)]
    pub(in crate::driver) fn new(texts: Texts<'a>) -> Self {
        Self {
            ends: [address(&NO_TEXT, BEFORE); BLOCK],
            lengths: [0; BLOCK],
            texts,
            copies: Vec::new(),
            longest: 0,
            too_long: 0,
        }
    }

    #[inline(always)]
    pub(in crate::driver) fn load<V: Lanes>(&mut self, rows: Range<usize>) {
        let first = rows.start;
        self.too_long = 0;
        let is_loaded = rows.len() == BLOCK
            && match self.texts.layout {
                Layout::Offsets(offsets, data) => {
                    self.load_between::<V, _>(&offsets[first..], data)
                }
                Layout::LargeOffsets(offsets, data) => {
                    self.load_between::<V, _>(&offsets[first..], data)
                }
                Layout::Views(views, buffers) => self.load_views::<V>(views, buffers, first),
                Layout::FixedWidth(..) => false,
            };
        if !is_loaded {
            self.load_each(rows);
        }
    }

    /// The rows that were not too long to load.
    #[inline(always)]
    pub(in crate::driver) fn loaded(&self) -> u64 {
        !self.too_long
    }

    /// Returns whether it could. If not, the rows are left unsound and must be loaded another way.
    #[inline(always)]
    fn load_between<V: Lanes, O: ArrowNativeType>(&mut self, offsets: &[O], data: &[u8]) -> bool {
        let offsets = &offsets[..=BLOCK];
        let all = offsets[0].as_usize()..offsets[BLOCK].as_usize();
        if all.len() > BLOCK * Self::LONGEST {
            return false;
        }
        // The offsets of a later block, and the text of the next.
        prefetch(offsets.as_ptr().wrapping_add(4 * BLOCK), BLOCK * size_of::<O>());
        prefetch(data.as_ptr().wrapping_add(all.end), all.len());
        // Arrow's offsets never decrease, so the margins of the whole serve each row.
        let base =
            if has_margins(data, &all) { address(data, 0) } else { self.copy_whole(data, all) };
        let mut lengths = Lengths::<V>::new();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let start = V::load(offsets[row..].to_byte_slice(), size_of::<O>());
            let end = V::load(offsets[row + 1..].to_byte_slice(), size_of::<O>());
            store_words(&mut self.ends[row..], end + base);
            store_words(&mut self.lengths[row..], end - start);
            lengths.add(end - start);
        }
        lengths.longest().inspect(|longest| self.longest = *longest).is_some()
    }

    /// Returns the address that the first byte of `data` would have in the copy.
    #[inline(never)]
    fn copy_whole(&mut self, data: &[u8], all: Range<usize>) -> u64 {
        self.copies.clear();
        self.copies.reserve(BEFORE + all.len() + AFTER);
        self.copies.extend_from_slice(&[0; BEFORE]);
        self.copies.extend_from_slice(&data[all.clone()]);
        self.copies.extend_from_slice(&[0; AFTER]);
        address(&self.copies, BEFORE).wrapping_sub(all.start as u64)
    }

    /// The same for views.
    #[inline(always)]
    fn load_views<V: Lanes>(&mut self, views: &[u128], buffers: &[Buffer], first: usize) -> bool {
        const OFFSETS: [u64; BLOCK] = {
            let mut offsets = [0; BLOCK];
            let mut row = 0;
            while row < BLOCK {
                offsets[row] = 16 * row as u64 + 4;
                row += 1;
            }
            offsets
        };
        prefetch(views.as_ptr().wrapping_add(first + 2 * BLOCK), BLOCK * size_of::<u128>());
        let data = views.to_byte_slice();
        let all = 16 * first..16 * (first + BLOCK);
        let block = &data[all.clone()];
        let mut lengths = Lengths::<V>::new();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let length = V::load_pairs(&block[16 * row..]).0 & u64::from(u32::MAX);
            store_words(&mut self.lengths[row..], length);
            lengths.add(length);
        }
        let longest = lengths.longest().filter(|longest| *longest <= INLINE);
        let base = match has_margins(data, &all) {
            true => address(data, 0),
            // `copies` has room for the views or for single texts, and not for both.
            false if longest.is_some() => self.copy_whole(data, all.clone()),
            false => return false,
        };
        for row in (0..BLOCK).step_by(V::COUNT) {
            let start = load_words::<V>(&OFFSETS[row..]) + base.wrapping_add(all.start as u64);
            store_words(&mut self.ends[row..], start + load_words::<V>(&self.lengths[row..]));
        }
        match longest {
            Some(longest) => self.longest = longest,
            None => V::call(
                #[inline(always)]
                || self.load_outside::<V>(&views[first..][..BLOCK], buffers, first),
            ),
        }
        true
    }

    /// Corrects the rows whose views only point to their texts. Those mostly lie in one buffer.
    #[inline(always)]
    fn load_outside<V: Lanes>(&mut self, views: &[u128], buffers: &[Buffer], first: usize) {
        const LOW: u64 = u32::MAX as u64;
        let example = views.iter().find(|view| is_long(**view)).unwrap_or(&0);
        let index = (example >> 64) as u32;
        let buffer = buffers.get(index as usize).map_or(&[][..], Buffer::as_slice);
        let last_end = V::splat(buffer.len().saturating_sub(AFTER) as u64);
        // The texts of a later block are likely to follow.
        let mut later = buffer.as_ptr().wrapping_add((example >> 96) as usize + 4096);
        let step = V::COUNT * Self::LONGEST.min(*example as u32 as usize);
        let (mut lengths, mut others) = (Lengths::<V>::new(), 0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            prefetch(later, step);
            later = later.wrapping_add(step);
            let (low, high) = V::load_pairs(views[row..].to_byte_slice());
            let (length, start) = (low & LOW, high >> 32);
            let is_outside = V::splat(INLINE as u64).less(length);
            let is_other = !(high & LOW).is(index.into())
                | start.less(V::splat(BEFORE as u64))
                | last_end.less(start + length)
                | V::splat(Self::LONGEST as u64).less(length);
            let end = start + length + address(buffer, 0);
            let end = V::select(is_outside, end, load_words(&self.ends[row..]));
            store_words(&mut self.ends[row..], end);
            lengths.add(V::select(is_outside & is_other, V::splat(0), length));
            others |= V::bits(is_outside & is_other) << row;
        }
        self.longest = lengths.longest().unwrap_or(Self::LONGEST);
        if others != 0 {
            self.load_others(first, others);
        }
    }

    #[inline(never)]
    fn load_others(&mut self, first: usize, rows: u64) {
        self.load_singly(first, ones(rows));
    }

    #[inline(never)]
    fn load_each(&mut self, rows: Range<usize>) {
        let count = rows.len();
        self.longest = 0;
        self.ends[count..].fill(address(&NO_TEXT, BEFORE));
        self.lengths[count..].fill(0);
        self.load_singly(rows.start, 0..count);
    }

    /// Loads these rows of the block that starts at `first`.
    #[inline(always)]
    fn load_singly(&mut self, first: usize, rows: impl Iterator<Item = usize>) {
        let mut longest = self.longest;
        let mut to_copy = 0;
        for row in rows {
            let (mut buffer, mut text) = self.texts.locate(first + row);
            if text.len() > Self::LONGEST {
                self.too_long |= 1 << row;
                (buffer, text) = (&NO_TEXT, BEFORE..BEFORE);
            }
            let length = text.len();
            self.ends[row % BLOCK] = address(buffer, text.end);
            self.lengths[row % BLOCK] = length as u64;
            longest = longest.max(length);
            to_copy |= u64::from(!has_margins(buffer, &text)) << row;
        }
        self.longest = longest;
        if to_copy != 0 {
            self.copy_rows(first, to_copy);
        }
    }

    #[cold]
    fn copy_rows(&mut self, first: usize, rows: u64) {
        self.copies.clear();
        self.copies.reserve(BEFORE + rows.count_ones() as usize * self.longest + AFTER);
        self.copies.extend_from_slice(&[0; BEFORE]);
        for row in ones(rows) {
            let text = self.texts.bytes(first + row);
            self.copies.extend_from_slice(text);
            self.ends[row] = self.copies.len() as u64;
            self.lengths[row] = text.len() as u64;
        }
        self.copies.extend_from_slice(&[0; AFTER]);
        for row in ones(rows) {
            self.ends[row] = address(&self.copies, self.ends[row] as usize);
        }
    }

    /// No text is longer.
    #[inline(always)]
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// Brings [`Self::longest`] down after texts were shortened.
    #[inline(always)]
    pub fn measure<V: Lanes>(&mut self) {
        let mut lengths = Lengths::<V>::new();
        for row in (0..BLOCK).step_by(V::COUNT) {
            lengths.add(self.lengths(row));
        }
        self.longest = lengths.longest().unwrap_or(self.longest);
    }

    #[inline(always)]
    pub fn length(&self, row: usize) -> usize {
        self.lengths[row] as usize
    }

    #[inline(always)]
    pub fn lengths<V: Lanes>(&self, row: usize) -> V {
        load_words(&self.lengths[row..])
    }

    /// The `N` bytes that end `skipped` bytes before a text does. Those before its start are arbitrary.
    #[inline(always)]
    pub fn before_end<const N: usize>(&self, row: usize, skipped: usize) -> &[u8; N] {
        assert!(skipped <= BEFORE && N <= BEFORE - skipped);
        // SAFETY: they lie within `BEFORE` bytes before the end, so in the text or its margin.
        unsafe { &*std::ptr::with_exposed_provenance(self.ends[row] as usize - skipped - N) }
    }

    /// Chunks from a text's start. The bytes after its end are arbitrary.
    #[inline(always)]
    pub fn chunks<const COUNT: usize>(&self, row: usize) -> &[[u8; 16]; COUNT] {
        const { assert!(16 * COUNT <= AFTER) };
        // SAFETY: they lie within `AFTER` bytes after the start, so in the text or its margin.
        unsafe {
            &*std::ptr::with_exposed_provenance((self.ends[row] - self.lengths[row]) as usize)
        }
    }

    /// For the rows from `row`, the two words that end `16 * back` bytes before their texts do.
    #[inline(always)]
    pub fn last_words<V: Lanes>(&self, back: usize, row: usize) -> (V, V) {
        V::from_rows(
            #[inline(always)]
            |lane| *self.before_end::<16>(row + lane, 16 * back),
        )
    }

    /// Takes bytes off the end of a text, and then keeps at most `length` of the last that are left.
    #[inline(always)]
    pub fn shorten(&mut self, row: usize, dropped: usize, length: usize) {
        let dropped = self.lengths[row].min(dropped as u64);
        self.ends[row] -= dropped;
        self.lengths[row] = (self.lengths[row] - dropped).min(length as u64);
    }

    /// Takes bytes off the ends of the texts from `row`, wherever there are that many.
    #[inline(always)]
    pub fn drop_last<V: Lanes>(&mut self, row: usize, dropped: V) {
        let lengths = self.lengths::<V>(row);
        let dropped = V::select(lengths.below(dropped), V::splat(0), dropped);
        let ends = load_words::<V>(&self.ends[row..]);
        store_words(&mut self.ends[row..], ends - dropped);
        store_words(&mut self.lengths[row..], lengths - dropped);
    }

    /// Keeps only so many of the last bytes of the texts from `row`, wherever there are more.
    #[inline(always)]
    pub fn keep_last<V: Lanes>(&mut self, row: usize, kept: V) {
        let lengths = self.lengths::<V>(row);
        store_words(&mut self.lengths[row..], V::select(kept.below(lengths), kept, lengths));
    }
}

/// Finds the longest of some lengths below 2^32.
struct Lengths<V>(V);

impl<V: Lanes> Lengths<V> {
    #[inline(always)]
    fn new() -> Self {
        Self(V::splat(0))
    }

    #[inline(always)]
    fn add(&mut self, lengths: V) {
        self.0 = self.0.max32(lengths);
    }

    /// `None` if a text is too long to be loaded whole.
    #[inline(always)]
    fn longest(&self) -> Option<usize> {
        Some(self.0.fold(u64::max) as usize).filter(|longest| *longest <= TextBlock::LONGEST)
    }
}
