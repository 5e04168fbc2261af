//! What the fuzz targets share.

use arrow_array::BinaryArray;
use arrow_schema::DataType;
use castiron::{Cast, Options, SqlType};
use castiron_tests::{Column, MODES, options};

/// The first byte picks the mode, a choice among `choices`, and a switch. The rest is the text.
pub fn split<T: Copy>(input: &[u8], choices: &[T]) -> Option<(Options, T, bool, Vec<u8>)> {
    let (&first, rest) = input.split_first()?;
    Some((
        options(MODES[usize::from(first & 1)]),
        choices[usize::from(first >> 2) % choices.len()],
        first & 2 != 0,
        rest.to_vec(),
    ))
}

/// One row for each line, repeated past a whole block, in a buffer with no spare byte for a stray
/// load to hide in.
pub fn lines(text: &[u8]) -> Column {
    let rows: Vec<_> = text.split(|&byte| byte == b'\n').cycle().take(66).collect();
    let (offsets, bytes, _) = BinaryArray::from(rows).into_parts();
    Column::new(BinaryArray::new(offsets, bytes.to_vec().into(), None))
}

/// Every CPU level must give the scalar rule's values, or its error.
pub fn check_levels(column: &Column, to: &SqlType, options: &Options) {
    let outcome = |options: &Options| {
        let cast = Cast::new(&column.field, to, options).ok()?;
        let result = cast.apply(&column.array).map_err(|error| error.to_string());
        result.iter().for_each(|array| array.to_data().validate_full().unwrap());
        Some(result)
    };
    let levels = castiron::internal::at_each_level(options);
    let by_rule = outcome(&levels[0].1);
    levels[1..]
        .iter()
        .for_each(|(name, options)| assert_eq!(outcome(options), by_rule, "at level {name}"));
}

/// What converts must print, and the text must convert to the same values again.
pub fn check_round_trip(column: &Column, to: &SqlType, options: &Options) {
    let options = options.clone().with_exact_floats(true);
    let Ok(values) = column.cast(to, &options) else { return };
    let texts = values.cast(&DataType::Utf8View, &options).unwrap();
    assert_eq!(texts.cast(to, &options).unwrap().show(), values.show());
}
