//! Just enough of Thrift's compact protocol to move fields between structs, without knowing what
//! they mean. `None` is always malformed input.

use std::borrow::Cow;
use std::collections::BTreeMap;

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
pub(crate) const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;
const MOST_DEPTH: usize = 32;

/// Each field's type and encoded value, by its id.
#[derive(Clone, Default)]
pub(crate) struct Struct<'a>(BTreeMap<i16, (u8, Cow<'a, [u8]>)>);

pub(crate) fn read_varint(bytes: &mut &[u8]) -> Option<u64> {
    let encoded =
        bytes.split_off(..bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1)?;
    Some(encoded.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
}

fn read_signed(bytes: &mut &[u8]) -> Option<i64> {
    read_varint(bytes).map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
}

fn write_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn read_binary<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(read_varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

fn encode_binary(bytes: &[u8]) -> Vec<u8> {
    let mut encoded = Vec::new();
    write_varint(bytes.len() as u64, &mut encoded);
    encoded.extend(bytes);
    encoded
}

/// A list's length and the type of its elements.
fn read_list_header(bytes: &mut &[u8]) -> Option<(u64, u8)> {
    let header = *bytes.split_off_first()?;
    Some((
        if header >> 4 == 15 { read_varint(bytes)? } else { u64::from(header >> 4) },
        header & 15,
    ))
}

/// What a value must be.
#[derive(Clone, Copy)]
pub(super) enum Type {
    Any,
    Bool,
    Byte,
    /// Of 16, 32 or 64 bits, which are all encoded alike.
    Integer,
    Double,
    Binary,
    List(&'static Type),
    /// Its fields from id 1 on. Any others are of any type.
    Struct(&'static [Type]),
}

impl Type {
    fn element(self) -> Self {
        if let Self::List(element) = self { *element } else { Self::Any }
    }

    fn field(self, id: i16) -> Self {
        let fields = if let Self::Struct(fields) = self { fields } else { &[] };
        let index = usize::try_from(id).ok().and_then(|id| id.checked_sub(1));
        index.and_then(|index| fields.get(index).copied()).unwrap_or(Self::Any)
    }

    fn allows(self, kind: u8) -> bool {
        matches!(
            (self, kind),
            (Self::Any, _)
                | (Self::Bool, TRUE | FALSE)
                | (Self::Byte, BYTE)
                | (Self::Integer, I16 | I32 | I64)
                | (Self::Double, DOUBLE)
                | (Self::Binary, BINARY)
                | (Self::List(_), LIST)
                | (Self::Struct(_), STRUCT)
        )
    }
}

fn skip(kind: u8, expected: Type, bytes: &mut &[u8], depth: usize) -> Option<()> {
    // In a collection a boolean takes a byte, whereas a field has it in its type.
    let skip_element =
        |kind: u8, bytes: &mut &[u8]| skip(kind.max(BYTE), expected.element(), bytes, depth + 1);
    let length = match kind {
        _ if depth > MOST_DEPTH || !expected.allows(kind) => return None,
        TRUE | FALSE => 0,
        BYTE => 1,
        I16 | I32 | I64 => return read_varint(bytes).map(drop),
        DOUBLE => 8,
        BINARY => usize::try_from(read_varint(bytes)?).ok()?,
        LIST | SET => {
            return read_list_header(bytes)
                .and_then(|(count, kind)| (0..count).try_for_each(|_| skip_element(kind, bytes)));
        }
        STRUCT => return read_fields(expected, bytes, depth + 1, |_, _, _| ()),
        _ => return None,
    };
    bytes.split_off(..length).map(drop)
}

fn read_fields<'a>(
    expected: Type,
    bytes: &mut &'a [u8],
    depth: usize,
    mut field: impl FnMut(i16, u8, &'a [u8]),
) -> Option<()> {
    let mut id = 0i16;
    while let header @ 1.. = *bytes.split_off_first()? {
        id = if header >> 4 == 0 {
            read_signed(bytes)?.try_into().ok()?
        } else {
            id.checked_add((header >> 4).into())?
        };
        let start = *bytes;
        skip(header & 15, expected.field(id), bytes, depth)?;
        field(id, header & 15, &start[..start.len() - bytes.len()]);
    }
    Some(())
}

impl<'a> Struct<'a> {
    pub fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        Self::read_as(Type::Any, bytes)
    }

    pub(super) fn read_as(expected: Type, bytes: &mut &'a [u8]) -> Option<Self> {
        let mut fields = BTreeMap::new();
        let keep = |id, kind, value: &'a [u8]| _ = fields.insert(id, (kind, value.into()));
        read_fields(expected, bytes, 0, keep)?;
        Some(Self(fields))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let mut last = 0;
        for (&id, (kind, value)) in &self.0 {
            match i32::from(id) - i32::from(last) {
                step @ 1..=15 => out.push((step as u8) << 4 | kind),
                _ => {
                    out.push(*kind);
                    write_varint(u64::from(((id << 1) ^ (id >> 15)) as u16), &mut out);
                }
            }
            out.extend_from_slice(value);
            last = id;
        }
        out.push(0);
        out
    }

    pub fn kind(&self, id: i16) -> Option<u8> {
        self.0.get(&id).map(|(kind, _)| *kind)
    }

    /// The member that a union holds.
    pub fn first_id(&self) -> Option<i16> {
        self.0.keys().next().copied()
    }

    fn value(&self, id: i16, wanted: u8) -> Option<&[u8]> {
        self.0.get(&id).filter(|(kind, _)| *kind == wanted).map(|(_, value)| &**value)
    }

    pub fn integer(&self, id: i16) -> Option<i64> {
        read_signed(&mut [I32, I64, I16].into_iter().find_map(|kind| self.value(id, kind))?)
    }

    pub fn child(&self, id: i16) -> Option<Struct<'_>> {
        Struct::read(&mut self.value(id, STRUCT)?)
    }

    pub fn children(&self, id: i16) -> Option<Vec<Struct<'_>>> {
        let mut bytes = self.value(id, LIST)?;
        (0..read_list_header(&mut bytes)?.0).map(|_| Struct::read(&mut bytes)).collect()
    }

    pub fn list_length(&self, id: i16) -> Option<u64> {
        Some(read_list_header(&mut self.value(id, LIST)?)?.0)
    }

    pub fn set_child(&mut self, id: i16, encoded: Vec<u8>) {
        self.0.insert(id, (STRUCT, encoded.into()));
    }

    pub fn set_children(&mut self, id: i16, encoded: Vec<Vec<u8>>) {
        self.set_list(id, STRUCT, encoded);
    }

    fn set_list(&mut self, id: i16, kind: u8, encoded: Vec<Vec<u8>>) {
        let mut list = vec![(encoded.len().min(15) as u8) << 4 | kind];
        if encoded.len() >= 15 {
            write_varint(encoded.len() as u64, &mut list);
        }
        list.extend(encoded.concat());
        self.0.insert(id, (LIST, list.into()));
    }

    pub fn binary(&self, id: i16) -> Option<Vec<u8>> {
        read_binary(&mut self.value(id, BINARY)?).map(<[u8]>::to_vec)
    }

    pub fn set_binary(&mut self, id: i16, bytes: &[u8]) {
        self.0.insert(id, (BINARY, encode_binary(bytes).into()));
    }

    pub fn binaries(&self, id: i16) -> Option<Vec<Vec<u8>>> {
        let mut bytes = self.value(id, LIST)?;
        (0..read_list_header(&mut bytes)?.0)
            .map(|_| read_binary(&mut bytes).map(<[u8]>::to_vec))
            .collect()
    }

    pub fn set_binaries(&mut self, id: i16, values: &[Vec<u8>]) {
        self.set_list(id, BINARY, values.iter().map(|bytes| encode_binary(bytes)).collect());
    }

    pub fn set_i32(&mut self, id: i16, value: i32) {
        let mut zigzag = Vec::new();
        write_varint(u64::from(((value << 1) ^ (value >> 31)) as u32), &mut zigzag);
        self.0.insert(id, (I32, zigzag.into()));
    }

    pub fn set_true(&mut self, id: i16) {
        self.0.insert(id, (TRUE, Cow::default()));
    }

    /// Replaces each struct of a list with what `change` makes of it, given its index.
    pub fn edit_children(
        &mut self,
        id: i16,
        mut change: impl FnMut(usize, &mut Struct<'_>) -> Option<()>,
    ) -> Option<()> {
        let changed = self
            .children(id)?
            .into_iter()
            .enumerate()
            .map(|(index, mut child)| change(index, &mut child).map(|()| child.encode()));
        let changed = changed.collect::<Option<_>>()?;
        self.set_children(id, changed);
        Some(())
    }

    pub fn edit_child(&mut self, id: i16, change: impl FnOnce(&mut Struct<'_>)) -> Option<()> {
        let mut child = self.child(id)?;
        change(&mut child);
        let encoded = child.encode();
        self.set_child(id, encoded);
        Some(())
    }

    pub fn remove(&mut self, id: i16) {
        self.0.remove(&id);
    }

    /// Takes a field from another struct, or its absence.
    pub fn copy_field(&mut self, id: i16, other: &Struct<'_>) {
        self.remove(id);
        self.0.extend(other.0.get(&id).map(|(kind, value)| (id, (*kind, value.to_vec().into()))));
    }
}
