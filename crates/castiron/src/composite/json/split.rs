//! The fast paths of casts from JSON. Each takes rows for as long as they are usual, and gives the
//! first that it leaves to the parser.

use std::collections::HashSet;
use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;

use super::scan::{Scalar, Scanner};
use super::{LONGEST_KEY, first_to_escape};
use crate::composite::mixed::{Mixed, Route};
use crate::composite::pieces::Pieces;
use crate::driver::{Input, Texts, is_valid_text, ones};
use crate::simd::{Job, Lanes, Level};

/// The rows from one on, of a column that is UTF-8.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    input: Input<'a>,
    texts: Texts<'a>,
    first: usize,
}

impl<'a> Rows<'a> {
    /// The first row that is NULL, or that `take` does not take.
    #[inline(always)]
    pub fn take_while(self, mut take: impl FnMut(usize, Scanner<'_>) -> bool) -> usize {
        let (mut row, mut spare) = (self.first, Vec::new());
        while row < self.input.len()
            && self.input.is_live(row)
            && let Some(scanner) = Scanner::new(self.texts.locate(row), &mut spare)
            && take(row, scanner)
        {
            row += 1;
        }
        row
    }
}

/// Takes the rows that are valid, and are spelled as a cast to JSON would write them.
pub(super) struct Compact<'a>(pub Rows<'a>);

impl Job for Compact<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        self.0.take_while(
            #[inline(always)]
            |_, mut scanner| {
                scanner.value::<V>(0) == Some(scanner.text.len()) && scanner.is_compact
            },
        )
    }
}

/// Where each kind of scalar goes.
#[derive(Clone, Copy)]
pub(super) struct ScalarRoutes {
    pub string: Route,
    /// For booleans, for integers, and for numbers with a fraction.
    pub others: Option<[Route; 3]>,
}

/// Sorts rows that are one scalar each into their piles.
pub(super) struct Scalars<'a, 'b> {
    pub rows: Rows<'a>,
    pub routes: ScalarRoutes,
    pub mixed: &'a mut Mixed<'b>,
}

impl Job for Scalars<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { rows, routes: ScalarRoutes { string, others }, mixed } = self;
        rows.take_while(
            #[inline(always)]
            |row, mut scanner| {
                let Some((scalar, end)) = scanner.scalar::<V>(0) else { return false };
                match (scalar, others) {
                    _ if end != scanner.text.len() => return false,
                    (Scalar::Null, _) => mixed.set_null(row),
                    (Scalar::String { has_escapes: false }, _) => {
                        mixed.next_text(string).push_from::<64>(scanner.buffer, 1..end - 1)
                    }
                    (Scalar::String { .. }, _) => scanner.unescape::<V>(mixed.next_text(string)),
                    (Scalar::Boolean, Some([boolean, _, _])) => {
                        mixed.push(boolean, i8::from(scanner.byte(0) == b't'))
                    }
                    (Scalar::Integer, Some([_, bigint, _])) => {
                        mixed.push(bigint, scanner.integer())
                    }
                    (Scalar::Fraction, Some([_, _, digits])) => {
                        mixed.next_text(digits).push_from::<32>(scanner.buffer, 0..end)
                    }
                    _ => return false,
                }
                true
            },
        )
    }
}

/// Whether each row has only the characters of an integer, and no zero in front. The text
/// of such a row is an integer to JSON exactly if it is one to SQL.
pub(super) fn look_like_integers(input: Input<'_>) -> bool {
    let Some(texts) = input.array.as_string_opt::<i64>() else { return false };
    let (offsets, bytes) = (texts.value_offsets(), texts.value_data());
    let used = &bytes[offsets[0] as usize..offsets[texts.len()] as usize];
    let are_digits = |chunk: &[u8]| {
        chunk.iter().fold(true, |all, byte| all & (byte.is_ascii_digit() | (*byte == b'-')))
    };
    let has_zero_in_front = |ends: &[i64]| {
        let start = ends[0] as usize;
        let first_digit = start + usize::from(bytes.get(start) == Some(&b'-'));
        (bytes.get(first_digit) == Some(&b'0')) & (ends[1] - ends[0] > 1)
    };
    used.chunks(256).all(are_digits) && !offsets.windows(2).any(has_zero_in_front)
}

/// Cuts arrays into their elements.
pub(super) struct Arrays<'a> {
    pub rows: Rows<'a>,
    pub elements: &'a mut Pieces,
    pub offsets: &'a mut Vec<i64>,
}

impl Job for Arrays<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { rows, elements, offsets } = self;
        rows.take_while(
            #[inline(always)]
            |_, scanner| {
                let before = elements.len();
                let is_array = push_elements::<V>(scanner, elements) == Some(scanner.text.len());
                if is_array {
                    offsets.push(elements.len() as i64);
                } else {
                    elements.truncate(before);
                }
                is_array
            },
        )
    }
}

#[inline(always)]
fn push_elements<V: Lanes>(mut scanner: Scanner<'_>, elements: &mut Pieces) -> Option<usize> {
    let mut start = scanner.mark(0, b'[')?;
    if scanner.byte(start) == b']' {
        return scanner.mark(start, b']');
    }
    let mut has_numbers = matches!(scanner.byte(start), b'-' | b'0'..=b'9');
    loop {
        while has_numbers {
            let ends = scanner.number_ends::<V>(start);
            has_numbers = ends != 0;
            let window = start;
            for end in ones(ends) {
                elements.push_from::<32>(scanner.buffer, start..window + end);
                start = window + end + 1;
            }
            if has_numbers && scanner.byte(start - 1) == b']' {
                return Some(scanner.spaces(start));
            }
            start = scanner.spaces(start);
        }
        let end = scanner.value::<V>(start)?;
        elements.push_from::<32>(scanner.buffer, start..end);
        match scanner.mark(end, b',') {
            Some(next) => start = next,
            None => return scanner.mark(end, b']'),
        }
    }
}

/// The key of one field of a STRUCT, with its quotes.
#[derive(Clone)]
pub(super) struct Key {
    text: Box<[u8]>,
    /// Its first sixteen bytes, and the bits that they take.
    start: u128,
    mask: u128,
    field: usize,
}

impl Key {
    /// `None` if there is no name, or one would need an escape, is too long, or comes twice.
    pub fn of_fields(names: &[String]) -> Option<Vec<Self>> {
        let is_plain =
            |name: &String| name.len() <= LONGEST_KEY && first_to_escape(name.as_bytes()).is_none();
        let are_distinct = names.iter().collect::<HashSet<_>>().len() == names.len();
        if names.is_empty() || !are_distinct || !names.iter().all(is_plain) {
            return None;
        }
        let key = |(field, name)| {
            let text: Box<[u8]> = format!("\"{name}\"").into_bytes().into();
            let start = u128::from_le_bytes(std::array::from_fn(|offset| {
                text.get(offset).copied().unwrap_or(0)
            }));
            Self { mask: u128::MAX >> (8 * 16usize.saturating_sub(text.len())), start, text, field }
        };
        Some(names.iter().enumerate().map(key).collect())
    }

    /// It may reach past the row, where no colon can follow.
    #[inline(always)]
    fn is_at(&self, scanner: &Scanner<'_>, offset: usize) -> bool {
        let start = u128::from_le_bytes(*scanner.window(offset));
        start & self.mask == self.start
            && (self.text.len() <= 16 || scanner.text[offset..].starts_with(&self.text))
    }
}

/// Cuts objects that have just these keys into their members.
pub(super) struct Objects<'a> {
    pub rows: Rows<'a>,
    /// In the order of the last row, which the next is likely to have too.
    pub keys: &'a mut [Key],
    /// One of each for each field.
    pub values: &'a mut [Range<usize>],
    pub children: &'a mut [Pieces],
}

impl Job for Objects<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { rows, keys, values, children } = self;
        rows.take_while(
            #[inline(always)]
            |_, scanner| {
                if find_members::<V>(scanner, keys, values) != Some(scanner.text.len()) {
                    return false;
                }
                for (child, value) in children.iter_mut().zip(&*values) {
                    child.push_from::<64>(scanner.buffer, value.clone());
                }
                true
            },
        )
    }
}

#[inline(always)]
fn find_members<V: Lanes>(
    mut scanner: Scanner<'_>,
    keys: &mut [Key],
    values: &mut [Range<usize>],
) -> Option<usize> {
    let mut offset = 0;
    for index in 0..keys.len() {
        offset = scanner.mark(offset, if index == 0 { b'{' } else { b',' })?;
        if !keys[index].is_at(&scanner, offset) {
            bring_forward(&mut keys[index..], scanner, offset)?;
        }
        let start = scanner.mark(offset + keys[index].text.len(), b':')?;
        offset = scanner.value::<V>(start)?;
        values[keys[index].field] = start..offset;
    }
    scanner.mark(offset, b'}')
}

/// Makes the key at `offset` the first of those that are left.
#[cold]
fn bring_forward(keys: &mut [Key], scanner: Scanner<'_>, offset: usize) -> Option<()> {
    /// Among more, the parser's hash table is quicker.
    const MOST_TRIES: usize = 256;
    let found = keys.iter().take(MOST_TRIES).position(|key| key.is_at(&scanner, offset))?;
    keys.swap(0, found);
    Some(())
}

/// Runs a fast path beside a loop over all rows.
pub(crate) struct FastRows<'a> {
    rows: Rows<'a>,
    level: Option<Level>,
    /// The fast path has taken the rows up to this one, and has left this one.
    reached: Option<usize>,
}

impl<'a> FastRows<'a> {
    pub fn new(input: Input<'a>, texts: Texts<'a>, level: Option<Level>) -> Self {
        let is_utf8 =
            || input.array.data_type().is_string() || is_valid_text(input.array, 0..input.len());
        let level = if level.is_some() && is_utf8() { level } else { None };
        Self { rows: Rows { input, texts, first: 0 }, level, reached: None }
    }

    /// Whether the fast path has taken a row. Each row is asked about in turn.
    #[inline(always)]
    pub fn has_taken(
        &mut self,
        row: usize,
        fast_path: impl FnOnce(Level, Rows<'a>) -> usize,
    ) -> bool {
        let Some(level) = self.level else { return false };
        if self.reached.is_none_or(|reached| reached < row) {
            self.reached = Some(fast_path(level, Rows { first: row, ..self.rows }));
        }
        self.reached != Some(row)
    }
}
