//! JSON to VARIANT, straight into the bytes of the encoding.
//!
//! It writes what the builders of `parquet-variant` write, which allocate for each object and key.
//! A container's parts are written first, and its header is then put in before them.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use jiter::Peek;

use super::writer::variant_column;
use crate::Cause;
use crate::composite::json::{DEEPEST, FastRows, JsonReader, LONGEST_KEY, Rows, Scalar, Scanner};
use crate::composite::pieces::Pieces;
use crate::driver::{Output, Plan, Row, Texts, each_row, note_rule_rows, step};
use crate::flat::number::parse_float;
use crate::simd::{Job, Lanes, Level};

// The low two bits of a value's first byte.
const SHORT_STRING: u8 = 1;
const OBJECT: u8 = 2;
const ARRAY: u8 = 3;
// The first bytes of primitives.
const NULL: u8 = 0;
const TRUE: u8 = 1 << 2;
const FALSE: u8 = 2 << 2;
const INT8: u8 = 3 << 2;
const INT16: u8 = 4 << 2;
const INT32: u8 = 5 << 2;
const INT64: u8 = 6 << 2;
const DOUBLE: u8 = 7 << 2;
const DECIMAL16: u8 = 10 << 2;
const STRING: u8 = 16 << 2;
const LONGEST_SHORT_STRING: usize = 63;
/// Up to so many keys, a search is quicker than a hash.
const FEW: usize = 24;

pub(super) fn from_json(level: Option<Level>) -> Plan {
    step(move |input| {
        let texts = Texts::new(input.array)?;
        let mut encoder = Encoder::default();
        let mut fast_rows = FastRows::new(input, texts, level);
        let (nulls, failures) = each_row(input, |row, live| {
            if fast_rows.has_taken(row, |level, rows| level.dispatch((rows, &mut encoder))) {
                return Ok(Row::Value);
            }
            note_rule_rows(live.into());
            let written = match live {
                true => JsonReader::whole(texts.bytes(row), |reader, first| {
                    encoder.value(reader, first)
                })
                // As in the rule, text that is not UTF-8 fails for that, whatever else is wrong.
                .map_err(|cause| texts.text(row).err().unwrap_or(cause)),
                false => Ok(()),
            };
            if !live || written.is_err() {
                encoder.take_back_row();
                encoder.values.push(NULL);
            }
            encoder.end_row();
            written.map(|()| Row::Value)
        });
        let Encoder { metadata, metadata_ends, values, value_ends, .. } = encoder;
        let array = variant_column([(metadata_ends, metadata), (value_ends, values)], nulls)?;
        Ok(Output { array, failures })
    })
}

impl Job for (Rows<'_>, &mut Encoder) {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let (rows, encoder) = self;
        rows.take_while(
            #[inline(always)]
            |_, mut scanner| {
                let end = encoder.scanned::<V>(&mut scanner, 0, 0);
                let is_taken = end == Some(scanner.text.len());
                if is_taken {
                    encoder.end_row()
                } else {
                    encoder.take_back_row()
                }
                is_taken
            },
        )
    }
}

/// The bytes that hold a size or an id.
fn width_of(number: usize) -> u8 {
    (number.max(1).ilog2() as u8 / 8 + 1).min(4)
}

#[inline]
fn push_number(out: &mut Vec<u8>, number: usize, width: u8) {
    let end = out.len() + usize::from(width);
    out.extend_from_slice(&(number as u32).to_le_bytes());
    out.truncate(end);
}

fn push_string(values: &mut Vec<u8>, text: &[u8]) {
    if text.len() <= LONGEST_SHORT_STRING {
        values.push((text.len() as u8) << 2 | SHORT_STRING);
    } else {
        values.push(STRING);
        values.extend_from_slice(&(text.len() as u32).to_le_bytes());
    }
    values.extend_from_slice(text);
}

/// The keys of one row, in the order in which they came.
#[derive(Default)]
struct Keys {
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
    /// Those after the first [`FEW`].
    later: HashMap<Vec<u8>, usize>,
}

impl Keys {
    fn name(&self, id: usize) -> &[u8] {
        &self.bytes[self.ranges[id].clone()]
    }

    /// Most keys differ in their first byte, which spares a call.
    fn order(&self, one: usize, other: usize) -> Ordering {
        let (one, other) = (self.name(one), self.name(other));
        one.first().cmp(&other.first()).then_with(|| one.cmp(other))
    }

    /// A new key is added.
    fn id_of(&mut self, key: &[u8]) -> usize {
        let is_same = |id: &usize| self.name(*id).first() == key.first() && self.name(*id) == key;
        let id = self.ranges.len();
        if let Some(known) = (0..id.min(FEW)).find(is_same) {
            return known;
        }
        if id >= FEW {
            if let Some(known) = self.later.get(key) {
                return *known;
            }
            self.later.insert(key.to_owned(), id);
        }
        self.ranges.push(self.bytes.len()..self.bytes.len() + key.len());
        self.bytes.extend_from_slice(key);
        id
    }

    /// Writes the row's metadata, and starts the next row.
    fn finish(&mut self, out: &mut Vec<u8>) {
        const VERSION: u8 = 1;
        let count = self.ranges.len();
        let width = width_of(self.bytes.len().max(count));
        let is_sorted = count > 0 && (1..count).all(|id| self.order(id - 1, id).is_le());
        out.push(VERSION | u8::from(is_sorted) << 4 | (width - 1) << 6);
        push_number(out, count, width);
        push_number(out, 0, width);
        self.ranges.drain(..).for_each(|range| push_number(out, range.end, width));
        out.append(&mut self.bytes);
        self.later.clear();
    }
}

/// A member or an element of a container that is still open.
struct Part {
    key: usize,
    offset: usize,
}

#[derive(Default)]
struct Encoder {
    metadata: Vec<u8>,
    metadata_ends: Vec<i64>,
    values: Vec<u8>,
    value_ends: Vec<i64>,
    keys: Keys,
    parts: Vec<Part>,
    header: Vec<u8>,
    unescaped: Pieces,
}

impl Encoder {
    fn end_row(&mut self) {
        self.keys.finish(&mut self.metadata);
        self.metadata_ends.push(self.metadata.len() as i64);
        self.value_ends.push(self.values.len() as i64);
    }

    fn take_back_row(&mut self) {
        self.values.truncate(self.value_ends.last().map_or(0, |end| *end as usize));
        self.keys = Keys::default();
        self.parts.clear();
    }

    #[inline]
    fn primitive<const N: usize>(&mut self, kind: u8, bytes: [u8; N]) {
        self.values.push(kind);
        self.values.extend_from_slice(&bytes);
    }

    fn value(&mut self, reader: &mut JsonReader<'_>, first: Peek) -> Result<(), Cause> {
        match first {
            Peek::Null => reader.null().map(|()| self.values.push(NULL))?,
            Peek::True | Peek::False => {
                self.values.push(if reader.boolean(first)? { TRUE } else { FALSE })
            }
            Peek::String => push_string(&mut self.values, reader.string()?.as_bytes()),
            Peek::Array => self.array(reader)?,
            Peek::Object => self.object(reader)?,
            _ => {
                let number = reader.number(first)?;
                match number.integer().filter(|integer| integer.unsigned_abs() < 10u128.pow(38)) {
                    Some(integer) => self.integer(integer),
                    None => self.primitive(DOUBLE, number.double()?.to_le_bytes()),
                }
            }
        }
        Ok(())
    }

    fn integer(&mut self, integer: i128) {
        if let Ok(small) = i8::try_from(integer) {
            self.primitive(INT8, small.to_le_bytes());
        } else if let Ok(small) = i16::try_from(integer) {
            self.primitive(INT16, small.to_le_bytes());
        } else if let Ok(small) = i32::try_from(integer) {
            self.primitive(INT32, small.to_le_bytes());
        } else if let Ok(small) = i64::try_from(integer) {
            self.primitive(INT64, small.to_le_bytes());
        } else {
            const SCALE: u8 = 0;
            self.primitive(DECIMAL16, [SCALE]);
            self.values.extend_from_slice(&integer.to_le_bytes());
        }
    }

    /// The fast path for the value at `start`, which returns its end.
    #[inline(always)]
    fn scanned<V: Lanes>(
        &mut self,
        scanner: &mut Scanner<'_>,
        start: usize,
        depth: u32,
    ) -> Option<usize> {
        if matches!(scanner.byte(start), b'[' | b'{') {
            return V::call(
                #[inline(always)]
                || self.scanned_container::<V>(scanner, start, depth),
            );
        }
        let (scalar, end) = scanner.scalar::<V>(start)?;
        let own = scanner.part(start..end);
        match scalar {
            Scalar::Null => self.values.push(NULL),
            Scalar::Boolean => self.values.push(if own.byte(0) == b't' { TRUE } else { FALSE }),
            Scalar::Integer => self.integer(own.integer().into()),
            Scalar::OtherInteger => return None,
            Scalar::Fraction => {
                self.primitive(DOUBLE, parse_float::<f64>(own.text, true).ok()?.to_le_bytes())
            }
            Scalar::String { has_escapes: false } => {
                push_string(&mut self.values, &own.text[1..own.text.len() - 1])
            }
            Scalar::String { has_escapes: true } => {
                self.unescaped.truncate(0);
                own.unescape::<V>(&mut self.unescaped);
                push_string(&mut self.values, self.unescaped.bytes());
            }
        }
        Some(end)
    }

    /// It leaves an object to the parser if a key has an escape, or comes twice.
    #[inline(always)]
    fn scanned_container<V: Lanes>(
        &mut self,
        scanner: &mut Scanner<'_>,
        opening: usize,
        depth: u32,
    ) -> Option<usize> {
        if depth == DEEPEST {
            return None;
        }
        let (kind, closing) =
            if scanner.byte(opening) == b'{' { (OBJECT, b'}') } else { (ARRAY, b']') };
        let (start, first_part) = (self.values.len(), self.parts.len());
        let mut offset = scanner.spaces(opening + 1);
        while scanner.byte(offset) != closing {
            if self.parts.len() > first_part {
                offset = scanner.mark(offset, b',')?;
            }
            let mut key = 0;
            if kind == OBJECT {
                let (scalar, end) = scanner.scalar::<V>(offset)?;
                if scalar != (Scalar::String { has_escapes: false })
                    || end - offset > LONGEST_KEY + 2
                {
                    return None;
                }
                key = self.keys.id_of(&scanner.text[offset + 1..end - 1]);
                offset = scanner.mark(end, b':')?;
            }
            self.parts.push(Part { key, offset: self.values.len() - start });
            offset = self.scanned::<V>(scanner, offset, depth + 1)?;
            offset = scanner.spaces(offset);
        }
        if kind == OBJECT {
            self.sort_members(first_part);
            if self.parts[first_part..].windows(2).any(|pair| pair[0].key == pair[1].key) {
                return None;
            }
        }
        self.close(kind, start, first_part);
        Some(offset + 1)
    }

    fn array(&mut self, reader: &mut JsonReader<'_>) -> Result<(), Cause> {
        let start = self.values.len();
        let first_part = self.parts.len();
        reader.array(|reader, first| {
            self.parts.push(Part { key: 0, offset: self.values.len() - start });
            self.value(reader, first)
        })?;
        self.close(ARRAY, start, first_part);
        Ok(())
    }

    /// Of equal keys, the first is kept.
    fn object(&mut self, reader: &mut JsonReader<'_>) -> Result<(), Cause> {
        let start = self.values.len();
        let first_part = self.parts.len();
        let mut later_keys = None::<HashSet<usize>>;
        let id_of = |this: &mut Self, key: &str| this.keys.id_of(key.as_bytes());
        reader.object(self, id_of, |this, reader, key, first| {
            let members = &this.parts[first_part..];
            let is_repeated = members.iter().take(FEW).any(|member| member.key == key)
                || (members.len() >= FEW && !later_keys.get_or_insert_default().insert(key));
            if is_repeated {
                return reader.skip(first).map(drop);
            }
            this.parts.push(Part { key, offset: this.values.len() - start });
            this.value(reader, first)
        })?;
        self.sort_members(first_part);
        self.close(OBJECT, start, first_part);
        Ok(())
    }

    fn sort_members(&mut self, first_part: usize) {
        self.parts[first_part..].sort_unstable_by(|one, other| self.keys.order(one.key, other.key));
    }

    /// Puts a container's header in before its values, which begin at `start`.
    fn close(&mut self, kind: u8, start: usize, first_part: usize) {
        let Self { values, parts, header, .. } = self;
        let own = &parts[first_part..];
        let size = values.len() - start;
        let offset_width = width_of(size);
        let key_width = width_of(own.iter().map(|part| part.key).max().unwrap_or(0));
        let is_large = own.len() > u8::MAX.into();
        let widths = match kind {
            OBJECT => u8::from(is_large) << 4 | (key_width - 1) << 2 | (offset_width - 1),
            _ => u8::from(is_large) << 2 | (offset_width - 1),
        };
        header.clear();
        header.push(widths << 2 | kind);
        push_number(header, own.len(), if is_large { 4 } else { 1 });
        if kind == OBJECT {
            own.iter().for_each(|part| push_number(header, part.key, key_width));
        }
        own.iter().for_each(|part| push_number(header, part.offset, offset_width));
        push_number(header, size, offset_width);

        values.extend_from_slice(header);
        values.copy_within(start..start + size, start + header.len());
        values[start..][..header.len()].copy_from_slice(header);
        parts.truncate(first_part);
    }
}
