//! The check of UTF-8 and the making of views, held to the standard library and to Arrow.
//! They run at the level that the process chose, so set `CASTIRON_SIMD` to try the others.
#![no_main]

use arrow_array::cast::AsArray;
use arrow_array::{Array, BinaryViewArray, StringArray, StringViewArray};
use arrow_schema::DataType;
use castiron::internal::is_valid_text;
use castiron::{Mode, Options};
use castiron_fuzz::Choice;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, rest)) = Choice::split(input) else { return };
    let Some((&[damaged_row, damaged_bit], text)) = rest.split_first_chunk() else { return };
    let bytes = choice.lines(text);
    let rows = 0..bytes.len();
    let texts: Result<Vec<_>, _> =
        rows.clone().map(|row| str::from_utf8(bytes.value(row))).collect();
    assert_eq!(is_valid_text(&bytes, rows.clone()), texts.is_ok());
    let binary_views = BinaryViewArray::from(&bytes);
    assert_eq!(is_valid_text(&binary_views, rows.clone()), texts.is_ok());

    let Ok(texts) = texts else { return };
    let with_offsets = StringArray::from(texts.clone());
    let made = castiron::cast(&with_offsets, &DataType::Utf8View, &Options::new(Mode::Strict));
    let made = made.unwrap();
    made.to_data().validate_full().unwrap();
    assert!(made.as_string_view().iter().eq(texts.into_iter().map(Some)));

    let (views, buffers, _) = binary_views.into_parts();
    let mut views = views.to_vec();
    views[usize::from(damaged_row) % rows.len()] ^= 1 << (damaged_bit % 128);
    let is_sound = StringViewArray::try_new(views.clone().into(), buffers.clone(), None).is_ok();
    // SAFETY: only the check reads it, which is there for views that may be unsound.
    let damaged = unsafe { BinaryViewArray::new_unchecked(views.into(), buffers, None) };
    assert_eq!(is_valid_text(&damaged, rows), is_sound);
});
