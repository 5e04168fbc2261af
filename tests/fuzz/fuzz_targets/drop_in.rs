//! `castiron-arrow` beside arrow-cast, for any pair of flat types.
#![no_main]

use std::sync::LazyLock;

use arrow_array::{Array, ArrayRef, StringArray, make_array};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use castiron_fuzz::files::allow_panics_of_other_crates;
use castiron_tests::beside_arrow::{assert_same_as_arrow, flat_types};

const ROWS: usize = 66;
static TYPES: LazyLock<Vec<DataType>> = LazyLock::new(flat_types);

/// Each line, as arrow-cast reads it.
fn parsed(text: &[u8], data_type: &DataType) -> Option<ArrayRef> {
    let lines = str::from_utf8(text).ok()?.split('\n').cycle().take(ROWS);
    arrow_cast::cast(&lines.map(Some).collect::<StringArray>(), data_type).ok()
}

/// The bytes themselves as values, which need not be in the range of their type.
fn stored(bytes: &[u8], data_type: &DataType) -> Option<ArrayRef> {
    let length = ROWS * data_type.primitive_width()?;
    let values: Vec<_> = bytes.iter().copied().cycle().take(length).collect();
    let data = ArrayData::builder(data_type.clone()).len(ROWS).add_buffer(values.into());
    Some(make_array(data.align_buffers(true).build().ok()?))
}

libfuzzer_sys::fuzz_target!(init: allow_panics_of_other_crates(), |input: &[u8]| {
    let Some((&[from, to, switches], rest)) = input.split_first_chunk() else { return };
    let pick = |byte: u8| &TYPES[usize::from(byte) % TYPES.len()];
    let source = match switches % 4 {
        0 => stored(rest, pick(from)),
        1 => parsed(rest, pick(from)),
        // The first three types are text, which has the most ways to go wrong.
        _ => parsed(rest, pick(from % 3)),
    };
    let Some(source) = source else { return };
    assert_same_as_arrow(&source.slice(1, source.len() - 1), pick(to));
});
