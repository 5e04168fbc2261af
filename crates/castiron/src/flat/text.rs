//! Text to text: another layout, a check of UTF-8, or the cut of CHAR(n) and VARCHAR(n).

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use super::characters::KeptLengths;
use crate::driver::{
    Check, Plan, TextOut, Texts, binary_as_text, gathered, identity, shortened, step, with_offsets,
    with_views,
};
use crate::simd::Level;

/// The same text in the layout of `out`.
pub(crate) fn relayout(from: &DataType, out: TextOut) -> Plan {
    if TextOut::of(from) == Some(out) {
        identity()
    } else {
        first_characters(usize::MAX, out, None)
    }
}

/// A string array in another layout. Only views have their bytes copied.
fn in_layout(array: &dyn Array, nulls: Option<&NullBuffer>, out: TextOut) -> Option<ArrayRef> {
    use TextOut::{LargeUtf8, Utf8, Utf8View};
    Some(match (TextOut::of(array.data_type())?, out) {
        (Utf8, Utf8) | (LargeUtf8, LargeUtf8) | (Utf8View, Utf8View) => array.slice(0, array.len()),
        (Utf8, LargeUtf8) => Arc::new(with_offsets::<i32, i64>(array.as_string())?),
        (LargeUtf8, Utf8) => Arc::new(with_offsets::<i64, i32>(array.as_string())?),
        (Utf8, Utf8View) => Arc::new(with_views::<i32>(array.as_string())?),
        (LargeUtf8, Utf8View) => Arc::new(with_views::<i64>(array.as_string())?),
        (Utf8View, Utf8) => Arc::new(gathered::<i32>(array.as_string_view(), nulls)?),
        (Utf8View, LargeUtf8) => Arc::new(gathered::<i64>(array.as_string_view(), nulls)?),
    })
}

/// Cuts each text to so many characters.
pub(crate) fn first_characters(count: usize, out: TextOut, level: Option<Level>) -> Plan {
    step(move |input| {
        let as_text = binary_as_text(input.array);
        let array = as_text.as_deref().unwrap_or(input.array);
        let texts = Texts::new(array)?;
        let is_text = array.data_type().is_string();
        let is_first_longer = input.len() > 0 && texts.length(0) > count;
        let all_fit =
            is_text && (count == usize::MAX || (!is_first_longer && texts.longest() <= count));
        let mut lengths = None;
        if let Some(level) = level
            && is_text
            && !all_fit
        {
            let lengths_of = |rows| level.dispatch(KeptLengths { texts, rows, characters: count });
            if let (Some(views), TextOut::Utf8View) = (array.as_string_view_opt(), out) {
                return Ok((Arc::new(shortened(views, lengths_of)) as ArrayRef).into());
            }
            lengths = Some(lengths_of(0..input.len()));
        }
        let is_none_cut = |lengths: &Vec<usize>| {
            input.first_row_where(|row| lengths[row] < texts.length(row)).is_none()
        };
        if (all_fit || lengths.as_ref().is_some_and(is_none_cut))
            && let Some(whole) = in_layout(array, input.nulls, out)
        {
            return Ok(whole.into());
        }
        let Some(lengths) = lengths else {
            return out.by_rule(input, |row, out| {
                let text = texts.text(row)?;
                let cut = if text.len() <= count { None } else { text.char_indices().nth(count) };
                out.push_str(cut.map_or(text, |(end, _)| &text[..end]));
                Ok(())
            });
        };
        out.by_row(input, |row, out| {
            texts.text(row).map(|text| out.push_str(&text[..lengths[row]]))
        })
    })
}

/// Finds the texts that [`first_characters`] has cut.
pub(crate) fn cut_values() -> Check {
    Check::changes(|input, result| {
        let (texts, results) = (Texts::new(input.array)?, Texts::new(result)?);
        Ok(input.rows_where_cheap(|row| results.length(row) < texts.length(row)))
    })
}
