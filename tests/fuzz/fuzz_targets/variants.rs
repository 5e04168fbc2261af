//! VARIANT as other writers may leave it: any bytes, and any shredding.
#![no_main]

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use arrow_array::{Array, ArrayRef, BinaryArray, ListArray, StructArray, make_array};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field, TimeUnit};
use castiron::{Cast, Error, Mode, SqlType};
use castiron_fuzz::Choice;
use castiron_tests::{Column, options, sql};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const TYPES: &[&str] = &[
    "STRING",
    "BOOLEAN",
    "INT",
    "DOUBLE",
    "DECIMAL(38,9)",
    "DATE",
    "DATETIME(6)",
    "IPV4",
    "ARRAY<STRING>",
    "ARRAY<ARRAY<INT>>",
    "STRUCT<a:INT,b:VARIANT>",
    "MAP<STRING,JSON>",
];
const SORTED_KEYS: &[u8] = b"\x11\x03\x00\x01\x02\x03abc";

fn nulls(input: &mut Unstructured<'_>, rows: usize) -> Result<Option<NullBuffer>> {
    let mask: u8 = input.arbitrary()?;
    Ok(Some((0..rows).map(|row| mask >> (row % 8) & 1 == 0).collect()))
}

fn binaries(input: &mut Unstructured<'_>, rows: usize) -> Result<ArrayRef> {
    let mut value = || {
        let length = usize::from(input.arbitrary::<u8>()?).min(input.len());
        Ok(Some(input.bytes(length)?).filter(|bytes| !bytes.is_empty()))
    };
    Ok(Arc::new((0..rows).map(|_| value()).collect::<Result<BinaryArray>>()?))
}

fn flat(input: &mut Unstructured<'_>, rows: usize) -> Result<ArrayRef> {
    use DataType::*;
    let types = [
        Int8,
        Int64,
        Float32,
        Float64,
        Decimal32(9, 2),
        Decimal64(18, -1),
        Decimal128(38, 38),
        Date32,
        Time64(TimeUnit::Microsecond),
        Timestamp(TimeUnit::Microsecond, None),
        Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        Timestamp(TimeUnit::Nanosecond, Some("UTC".into())),
        FixedSizeBinary(16),
        Boolean,
    ];
    let data_type = input.choose(&types)?.clone();
    let mut bytes = vec![0; rows * data_type.primitive_width().unwrap_or(16)];
    let builder = ArrayData::builder(data_type).len(rows).nulls(nulls(input, rows)?);
    input.fill_buffer(&mut bytes)?;
    Ok(make_array(builder.add_buffer(Buffer::from(bytes)).align_buffers(true).build().unwrap()))
}

fn group(parts: Vec<(&str, ArrayRef)>, nulls: Option<NullBuffer>) -> ArrayRef {
    let field = |(name, part): &(&str, ArrayRef)| Field::new(*name, part.data_type().clone(), true);
    let fields = parts.iter().map(field).collect();
    Arc::new(StructArray::new(fields, parts.into_iter().map(|(_, part)| part).collect(), nulls))
}

/// The `value` and `typed_value` of one place in the values.
fn place(
    input: &mut Unstructured<'_>,
    rows: usize,
    depth: usize,
) -> Result<Vec<(&'static str, ArrayRef)>> {
    let inner = |input: &mut Unstructured<'_>, rows| {
        Ok(group(place(input, rows, depth + 1)?, nulls(input, rows)?))
    };
    let kind = input.int_in_range(0..=if depth < 3 { 4 } else { 2 })?;
    let value = ("value", binaries(input, rows)?);
    let typed = match kind {
        0 => return Ok(vec![value]),
        1 => flat(input, rows)?,
        2 => binaries(input, rows)?,
        3 => {
            let members = vec![("b", inner(input, rows)?), ("a", inner(input, rows)?)];
            group(members, nulls(input, rows)?)
        }
        _ => {
            let lengths = (0..rows).map(|_| input.int_in_range(0..=2));
            let offsets = OffsetBuffer::<i32>::from_lengths(lengths.collect::<Result<Vec<_>>>()?);
            let elements = inner(input, offsets[rows] as usize)?;
            let field = Arc::new(Field::new("element", elements.data_type().clone(), true));
            Arc::new(ListArray::new(field, offsets, elements, nulls(input, rows)?))
        }
    };
    Ok(vec![value, ("typed_value", typed)])
}

fn column(choice: Choice, input: &mut Unstructured<'_>) -> Result<Column> {
    let rows = input.int_in_range(1..=3)?;
    let metadata = match choice.switch() {
        true => binaries(input, rows)?,
        false => Arc::new(BinaryArray::from(vec![SORTED_KEYS; rows])),
    };
    let parts = [vec![("metadata", metadata)], place(input, rows, 0)?].concat();
    let array = group(parts, None);
    Ok(Column {
        field: SqlType::Variant.to_field("v").with_data_type(array.data_type().clone()),
        array,
    })
}

type Plans = HashMap<(DataType, &'static str, bool), Option<Cast>>;

/// Planning takes far longer than casting, and most changes to an input keep its shredding.
fn cast(column: &Column, to: &'static str, mode: Mode) -> Option<Column> {
    const MOST_PLANS: usize = 2000;
    static PLANS: LazyLock<Mutex<Plans>> = LazyLock::new(Mutex::default);
    let mut plans = PLANS.lock().unwrap();
    if plans.len() == MOST_PLANS {
        plans.clear();
    }
    let key = (column.field.data_type().clone(), to, mode == Mode::Strict);
    let plan = || Cast::new(&column.field, &sql(to), &options(mode)).ok();
    let cast = plans.entry(key).or_insert_with(plan).as_ref()?;
    let check_message = |error: &Error| assert!(!error.to_string().contains(char::is_control));
    column.apply(cast).inspect_err(check_message).ok()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, rest)) = Choice::split(input) else { return };
    let Ok(column) = column(choice, &mut Unstructured::new(rest)) else { return };
    if choice.0 & 4 == 0 {
        cast(&column, choice.among(TYPES), choice.options().mode());
    } else if let Some(whole) = cast(&column, "VARIANT", Mode::NonStrict) {
        // Putting the parts together first changes nothing.
        let json = |column| cast(column, "JSON", Mode::NonStrict).map(|json| json.array);
        assert_eq!(json(&whole), json(&column));
    }
});
