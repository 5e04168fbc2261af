//! Reads texts by their *shape*: the text with every digit made `0`.
//!
//! Whether a date, an address or a formatted number fits its grammar, and where its digits go,
//! depends on its shape alone. The name of a month is a part of it. A column has few shapes, so a
//! cast works each out once, as a [`DigitLayout`], and keeps it for all its threads and arrays.

use std::sync::OnceLock;

use crate::driver::{BLOCK, TextBlock, Verdict, ones};
use crate::simd::{DigitLayout, Lanes, Wide, before_last, bits_of, each_byte, store_int};

const SLOT_BITS: u32 = 10;
/// Shapes that are not read have a smaller table of their own, so junk cannot crowd the others out.
const OTHER_SLOT_BITS: u32 = 6;
/// The slots in a row that a shape may take.
const PROBES: usize = 4;

/// What a grammar makes of a shape.
pub(super) enum Meaning {
    Layout(Box<DigitLayout>),
    /// Every text of this shape fails.
    Fails,
    /// Only the rule can tell.
    Unclear,
}

pub(super) trait Grammar {
    /// `shape` has at most [`DigitLayout::LONGEST`] bytes. This is asked again for each row of a
    /// shape that found no room, so it must be quick unless it gives a layout.
    fn meaning(&self, shape: &[u8]) -> Meaning;
}

struct Shape {
    layout: DigitLayout,
    length: usize,
    text: Box<[u8]>,
}

struct OtherShape {
    text: Box<[u8]>,
    fails: bool,
}

pub(super) struct Shapes {
    slots: Box<[OnceLock<Box<Shape>>; 1 << SLOT_BITS]>,
    others: Box<[OnceLock<OtherShape>; 1 << OTHER_SLOT_BITS]>,
}

/// The eight fields of each row of a block, and what a thread knows of the last block.
#[repr(C, align(64))]
pub(crate) struct Fields {
    rows: [[u8; 16]; BLOCK],
    /// The slot of the shape that most rows had, if one had.
    usual: Option<usize>,
    /// The blocks to go before looking for such a shape again.
    patience: u8,
    all_fitted: bool,
}

impl Default for Fields {
    #[inline(always)]
    fn default() -> Self {
        Self { rows: [[0; 16]; BLOCK], usual: None, patience: 0, all_fitted: true }
    }
}

impl Fields {
    /// For the rows from `row`: the first four fields in one word, and the last four in another.
    #[inline(always)]
    pub(super) fn words<V: Lanes>(&self, row: usize) -> (V, V) {
        V::load_pairs(self.rows[row..].as_flattened())
    }

    #[inline(always)]
    pub(super) fn set_words<V: Lanes>(&mut self, row: usize, first: V, second: V) {
        V::store_pairs(self.rows[row..].as_flattened_mut(), first, second);
    }

    #[inline(always)]
    pub(super) fn get(&self, row: usize, field: usize) -> u16 {
        u16::from_le_bytes(self.rows[row].as_chunks().0[field])
    }
}

/// One of the four fields in a word.
#[inline(always)]
pub(super) fn field<V: Lanes>(word: V, index: u64) -> V {
    if index == 3 { word >> 48 } else { (word >> (16 * index)) & 0xffff }
}

/// The first slot that the shape of each of these rows may take. It goes by the length, by the
/// letters and colons, and by where the digits are.
#[inline(always)]
fn first_slots<V: Lanes, const CHUNKS: usize>(
    texts: &TextBlock<'_>,
    rows: u64,
    slots: &mut [u16; BLOCK],
) {
    V::call(
        #[inline(always)]
        || {
            for row in (0..BLOCK).step_by(V::COUNT) {
                if (rows >> row) & ((1 << V::COUNT) - 1) == 0 {
                    continue;
                }
                let length = texts.lengths::<V>(row);
                let mut key = length;
                for index in 0..2 * CHUNKS {
                    let (earlier, later) = texts.last_words::<V>(index / 2, row);
                    let word = if index % 2 == 0 { later } else { earlier };
                    let word = word & !before_last(length << 3, index);
                    // A byte above `9` keeps six bits, and any other only the bit of a digit.
                    let is_above = (word + each_byte(6)) & each_byte(0x40);
                    let kept = word & ((is_above - (is_above >> 6)) | each_byte(0x10));
                    key = key + (kept << index as u64);
                }
                let hash = key.mul(V::splat(0x9e37_79b9_7f4a_7c15));
                store_int(&mut slots[row..], Wide::unsigned(hash >> u64::from(64 - SLOT_BITS)));
            }
        },
    )
}

impl Shapes {
    pub fn new() -> Self {
        Self {
            slots: Box::new([const { OnceLock::new() }; _]),
            others: Box::new([const { OnceLock::new() }; _]),
        }
    }

    #[inline(always)]
    fn get(&self, slot: usize) -> Option<&Shape> {
        self.slots[slot % self.slots.len()].get().map(|shape| &**shape)
    }

    /// Fills in the fields of the rows that it calls converted.
    #[inline(always)]
    pub fn read<V: Lanes>(
        &self,
        grammar: &dyn Grammar,
        texts: &TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
    ) -> Verdict {
        V::call(
            #[inline(always)]
            || match texts.longest() {
                ..=16 => self.read_chunks::<V, 1>(grammar, texts, live, fields),
                17..=32 => self.read_chunks::<V, 2>(grammar, texts, live, fields),
                _ => self.read_chunks::<V, 3>(grammar, texts, live, fields),
            },
        )
    }

    #[inline(always)]
    fn read_chunks<V: Lanes, const CHUNKS: usize>(
        &self,
        grammar: &dyn Grammar,
        texts: &TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
    ) -> Verdict {
        let mut read = 0;
        if fields.usual.is_none() && fields.patience == 0 {
            let row = ones(live).find(|&row| texts.length(row) > 0).unwrap_or(0);
            let mut slots = [0; BLOCK];
            first_slots::<V, CHUNKS>(texts, 1 << row, &mut slots);
            fields.usual = self.find(grammar, texts, row, slots[row].into()).ok();
        }
        if let Some(shape) = fields.usual.and_then(|slot| self.get(slot)) {
            read = read_all::<V, CHUNKS>(shape, texts, fields) & live;
            if 2 * read.count_ones() < live.count_ones() {
                fields.usual = None;
                fields.patience = 16;
            }
        }
        fields.patience = fields.patience.saturating_sub(1);

        // Two short loops overlap better in the CPU than one long one.
        let pending = live & !read;
        if pending == 0 {
            return Verdict::converted(read);
        }
        let mut slots = [0; BLOCK];
        first_slots::<V, CHUNKS>(texts, pending, &mut slots);
        for row in ones(pending) {
            if let Some(shape) = self.get(slots[row].into()) {
                read |= u64::from(read_one::<V, CHUNKS>(shape, texts, row, fields)) << row;
            }
        }
        let mut failed = 0;
        'rows: for row in ones(live & !read) {
            let first = usize::from(slots[row]);
            for slot in first + 1..first + PROBES {
                let Some(shape) = self.get(slot) else { break };
                if read_one::<V, CHUNKS>(shape, texts, row, fields) {
                    read |= 1 << row;
                    continue 'rows;
                }
            }
            match self.find(grammar, texts, row, first).map(|slot| self.get(slot)) {
                Ok(Some(shape)) => {
                    read |= u64::from(read_one::<V, CHUNKS>(shape, texts, row, fields)) << row
                }
                other => failed |= u64::from(matches!(other, Err(Meaning::Fails))) << row,
            }
        }
        Verdict { converted: read, failed }
    }

    /// The slot of a row's shape, which is worked out if it is new.
    #[inline(never)]
    fn find(
        &self,
        grammar: &dyn Grammar,
        texts: &TextBlock<'_>,
        row: usize,
        first: usize,
    ) -> Result<usize, Meaning> {
        let chunks = texts
            .chunks::<3>(row)
            .map(|chunk| chunk.map(|byte| if byte.is_ascii_digit() { b'0' } else { byte }));
        let text = chunks.as_flattened().get(..texts.length(row)).ok_or(Meaning::Unclear)?;
        let is_free_or_own =
            |slot: &usize| self.get(*slot).is_none_or(|shape| *shape.text == *text);
        let slot = (first..first + PROBES).find(is_free_or_own).ok_or(Meaning::Unclear)?;
        if self.get(slot).is_none() {
            let others =
                || (first..first + PROBES).map(|slot| &self.others[slot % self.others.len()]);
            if let Some(other) =
                others().filter_map(OnceLock::get).find(|other| *other.text == *text)
            {
                return Err(if other.fails { Meaning::Fails } else { Meaning::Unclear });
            }
            match grammar.meaning(text) {
                // If another thread takes the slot first, its layout simply does not fit this row.
                Meaning::Layout(layout) => {
                    let shape = Shape { layout: *layout, length: text.len(), text: text.into() };
                    _ = self.slots[slot % self.slots.len()].set(Box::new(shape));
                }
                meaning => {
                    if let Some(free) = others().find(|other| other.get().is_none()) {
                        _ = free.set(OtherShape {
                            text: text.into(),
                            fails: matches!(meaning, Meaning::Fails),
                        });
                    }
                    return Err(meaning);
                }
            }
        }
        Ok(slot)
    }
}

/// A text of the shape's length is never longer than the chunks, so all of it is checked.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_one<V: Lanes, const CHUNKS: usize>(
    shape: &Shape,
    texts: &TextBlock<'_>,
    row: usize,
    fields: &mut Fields,
) -> bool {
    let fits;
    (fields.rows[row], fits) = V::read_fields(texts.chunks::<CHUNKS>(row), &shape.layout);
    fits & (texts.length(row) == shape.length)
}

/// Every row by one shape, which then stays in registers. Returns those that have it.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_all<V: Lanes, const CHUNKS: usize>(
    shape: &Shape,
    texts: &TextBlock<'_>,
    fields: &mut Fields,
) -> u64 {
    let mut same_length = u64::MAX;
    let mut differences = V::splat(0);
    for row in (0..BLOCK).step_by(V::COUNT) {
        differences = differences | (texts.lengths::<V>(row) ^ shape.length as u64);
    }
    if V::any(!differences.is(0)) {
        for row in (0..BLOCK).step_by(V::COUNT) {
            same_length ^= V::bits(!texts.lengths::<V>(row).is(shape.length as u64)) << row;
        }
    }
    // After a block with a row that did not fit, the next is likely to have one too.
    if fields.all_fitted
        && V::read_all_fields(
            #[inline(always)]
            |row| texts.chunks::<CHUNKS>(row),
            &shape.layout,
            &mut fields.rows,
        )
    {
        return same_length;
    }
    let layout = shape.layout.clone();
    let mut fits = [0; BLOCK];
    for row in 0..BLOCK {
        let (read, fit) = V::read_fields(texts.chunks::<CHUNKS>(row), &layout);
        fields.rows[row] = read;
        fits[row] = u8::from(fit);
    }
    let fitting = bits_of::<V>(&fits);
    fields.all_fitted = fitting == u64::MAX;
    same_length & fitting
}
