//! JSON to VARIANT, straight into the bytes of the encoding.
//!
//! It writes what the builders of `parquet-variant` write, which allocate for each object and key.
//! A container's parts are written first, and its header is then put in before them.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use jiter::Peek;

use super::writer::variant_column;
use crate::Cause;
use crate::composite::json::JsonReader;
use crate::driver::{Output, Plan, Row, Texts, each_row, step};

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

pub(super) fn from_json() -> Plan {
    step(|input| {
        let texts = Texts::new(input.array)?;
        let mut encoder = Encoder::default();
        let mut metadata = Vec::new();
        let mut metadata_ends = Vec::with_capacity(input.len());
        let mut value_ends = Vec::with_capacity(input.len());
        let (nulls, failures) = each_row(input, |row, live| {
            let start = encoder.values.len();
            let written = match live {
                true => JsonReader::whole(texts.bytes(row), |reader, first| {
                    encoder.value(reader, first)
                })
                // As in the rule, text that is not UTF-8 fails for that, whatever else is wrong.
                .map_err(|cause| texts.text(row).err().unwrap_or(cause)),
                false => Ok(()),
            };
            if !live || written.is_err() {
                encoder.replace_with_null(start);
            }
            encoder.keys.finish(&mut metadata);
            metadata_ends.push(metadata.len() as i64);
            value_ends.push(encoder.values.len() as i64);
            written.map(|()| Row::Value)
        });
        let array =
            variant_column([(metadata_ends, metadata), (value_ends, encoder.values)], nulls)?;
        Ok(Output { array, failures })
    })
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

/// The keys of one row, in the order in which they came.
#[derive(Default)]
struct Keys {
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
    /// Those after the first [`FEW`].
    later: HashMap<String, usize>,
}

impl Keys {
    fn name(&self, id: usize) -> &[u8] {
        &self.bytes[self.ranges[id].clone()]
    }

    fn find(&self, key: &str) -> Option<usize> {
        let early = (0..self.ranges.len().min(FEW)).find(|&id| self.name(id) == key.as_bytes());
        early.or_else(|| self.later.get(key).copied())
    }

    fn add(&mut self, key: &str) -> usize {
        let id = self.ranges.len();
        self.ranges.push(self.bytes.len()..self.bytes.len() + key.len());
        self.bytes.extend_from_slice(key.as_bytes());
        if id >= FEW {
            self.later.insert(key.to_owned(), id);
        }
        id
    }

    /// Writes the row's metadata, and starts the next row.
    fn finish(&mut self, out: &mut Vec<u8>) {
        const VERSION: u8 = 1;
        let count = self.ranges.len();
        let width = width_of(self.bytes.len().max(count));
        let is_sorted = count > 0 && (0..count).map(|id| self.name(id)).is_sorted();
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
    values: Vec<u8>,
    keys: Keys,
    parts: Vec<Part>,
    header: Vec<u8>,
}

impl Encoder {
    fn replace_with_null(&mut self, start: usize) {
        self.values.truncate(start);
        self.values.push(NULL);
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
            Peek::String => self.string(reader.string()?),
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

    fn string(&mut self, text: &str) {
        if text.len() <= LONGEST_SHORT_STRING {
            self.values.push((text.len() as u8) << 2 | SHORT_STRING);
        } else {
            self.primitive(STRING, (text.len() as u32).to_le_bytes());
        }
        self.values.extend_from_slice(text.as_bytes());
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
        let id_of =
            |this: &mut Self, key: &str| this.keys.find(key).unwrap_or_else(|| this.keys.add(key));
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
        self.parts[first_part..].sort_unstable_by_key(|member| self.keys.name(member.key));
        self.close(OBJECT, start, first_part);
        Ok(())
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
