//! Text for what cannot be printed as a value, so that nothing of a reject is lost.

use std::fmt::Write;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use crate::driver::{Texts, decoded, values_buffer};

/// Bytes that are not UTF-8 appear as `\xNN`.
pub(super) fn lossy_text(bytes: &[u8]) -> String {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text.to_owned();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    text
}

/// A row as Arrow stores it, such as a VARIANT that cannot be decoded: structs and lists as usual,
/// and the bytes of each part in quotes.
pub(super) fn stored_text(array: &dyn Array, row: usize) -> String {
    let mut text = String::new();
    write_stored(array, row, &mut text);
    text
}

fn write_stored(array: &dyn Array, row: usize, out: &mut String) {
    match array.data_type() {
        _ if array.is_null(row) => out.push_str("null"),
        DataType::Boolean => _ = write!(out, "{}", array.as_boolean().value(row)),
        DataType::Struct(fields) => {
            out.push('{');
            for (index, (field, part)) in fields.iter().zip(array.as_struct().columns()).enumerate()
            {
                _ = write!(out, "{}{}:", if index == 0 { "" } else { ", " }, field.name());
                write_stored(part, row, out);
            }
            out.push('}');
        }
        DataType::Dictionary(..) | DataType::RunEndEncoded(..)
            if let Ok(plain) = decoded(&array.slice(row, 1)) =>
        {
            write_stored(&plain, 0, out)
        }
        _ if let Some(elements) = elements(array, row) => {
            out.push('[');
            for index in 0..elements.len() {
                out.push_str(if index == 0 { "" } else { ", " });
                write_stored(&elements, index, out);
            }
            out.push(']');
        }
        _ if let Ok(texts) = Texts::new(array) => write_bytes(texts.bytes(row), out),
        other => match other.primitive_width().zip(values_buffer(array).ok()) {
            Some((width, values)) => write_bytes(&values[row * width..][..width], out),
            None => out.push_str("null"),
        },
    }
}

fn elements(array: &dyn Array, row: usize) -> Option<ArrayRef> {
    Some(match array.data_type() {
        DataType::List(_) => array.as_list::<i32>().value(row),
        DataType::LargeList(_) => array.as_list::<i64>().value(row),
        DataType::ListView(_) => array.as_list_view::<i32>().value(row),
        DataType::LargeListView(_) => array.as_list_view::<i64>().value(row),
        DataType::FixedSizeList(..) => array.as_fixed_size_list().value(row),
        DataType::Map(..) => std::sync::Arc::new(array.as_map().value(row)),
        _ => return None,
    })
}

/// Printable ASCII stays, apart from the quote and the backslash, so the bytes can be read back.
fn write_bytes(bytes: &[u8], out: &mut String) {
    out.push('"');
    for &byte in bytes {
        if matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\') {
            out.push(byte.into());
        } else {
            _ = write!(out, "\\x{byte:02x}");
        }
    }
    out.push('"');
}
