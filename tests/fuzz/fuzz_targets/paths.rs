//! Paths into a column whose shape and names come from the input too.
#![no_main]

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, FixedSizeListArray, LargeListArray, ListViewArray, MapArray, StringArray,
    StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::Field;
use castiron::{Cast, SqlType};
use castiron_fuzz::{Choice, first_line};
use castiron_tests::sql;
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const ROWS: usize = 3;
const NAMES: &[&str] = &["a", "b", "", "a.b", "a[]", ".", "[]", "key", "value", "é", "A"];

fn field_of(name: &str, array: &dyn Array) -> Arc<Field> {
    Arc::new(Field::new(name, array.data_type().clone(), true))
}

/// Each list has one element, so every level has the same count of rows.
fn column(input: &mut Unstructured<'_>, depth: usize) -> Result<ArrayRef> {
    let kind = if depth < 5 { input.int_in_range(0..=6)? } else { 0 };
    let null_row = input.int_in_range(0..=ROWS)?;
    let nulls: Option<NullBuffer> = Some((0..ROWS).map(|row| row != null_row).collect());
    if kind == 0 {
        return Ok(Arc::new(StringArray::from(vec![Some("1"), Some("x"), None])));
    }
    let inner = column(input, depth + 1)?;
    let field = field_of(input.choose(NAMES)?, &inner);
    Ok(match kind {
        1 => Arc::new(StructArray::new(vec![field].into(), vec![inner], nulls)),
        2 => {
            let other = column(input, depth + 2)?;
            let fields = vec![field, field_of(input.choose(NAMES)?, &other)];
            Arc::new(StructArray::new(fields.into(), vec![inner, other], nulls))
        }
        3 => Arc::new(LargeListArray::new(
            field,
            OffsetBuffer::from_lengths([1; ROWS]),
            inner,
            nulls,
        )),
        4 => Arc::new(FixedSizeListArray::new(field, 1, inner, nulls)),
        5 => Arc::new(ListViewArray::new(
            field,
            vec![2, 0, 0].into(),
            vec![1; ROWS].into(),
            inner,
            nulls,
        )),
        _ => {
            let keys: ArrayRef = Arc::new(StringArray::from(vec!["k"; ROWS]));
            let key = Arc::new(Field::new("keys", keys.data_type().clone(), false));
            let entries = StructArray::new(vec![key, field].into(), vec![keys, inner], None);
            let field = Arc::new(Field::new("entries", entries.data_type().clone(), false));
            Arc::new(MapArray::new(
                field,
                OffsetBuffer::from_lengths([1; ROWS]),
                entries,
                nulls,
                false,
            ))
        }
    })
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, rest)) = Choice::split(input) else { return };
    let (path, shape) = first_line(rest);
    let Ok(mut array) = column(&mut Unstructured::new(shape), 0) else { return };
    if choice.switch() {
        array = array.slice(1, ROWS - 1);
    }
    let field = field_of("v", &array);
    let to = sql(choice.among(&["INT", "STRING", "JSON", "ARRAY<INT>", "STRUCT<a:INT>"]));
    let cast = match Cast::at_path(&field, &path, &to, &choice.options()) {
        Ok(cast) => cast,
        Err(error) => return assert!(!error.to_string().contains(char::is_control)),
    };
    // The same path leads to the same place in the result, which has the new type.
    let find = |field: &Field| castiron::internal::find_inside(field, &path);
    if matches!(to, SqlType::Int) {
        assert_eq!(find(cast.output_field()), find(&field));
    }
    let rejects = cast.find_rejects(&array).unwrap();
    match cast.apply(&array) {
        Ok(result) => assert_eq!(
            (result.data_type(), result.len()),
            (cast.output_field().data_type(), array.len())
        ),
        Err(error) => assert!(!rejects.is_empty(), "{error}"),
    }
});
