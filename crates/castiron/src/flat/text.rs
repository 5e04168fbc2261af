//! Text to text: another layout, a check of UTF-8, the cut of CHAR(n) and VARCHAR(n), or NULL.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use crate::ascii::trim;
use crate::driver::{
    Check, Input, Plan, TextOut, Texts, binary_as_text, gathered, identity, step, with_offsets,
    with_views, without_rows,
};

/// The same text in the layout of `out`.
pub(crate) fn relayout(from: &DataType, out: TextOut) -> Plan {
    if TextOut::of(from) == Some(out) { identity() } else { first_characters(usize::MAX, out) }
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

/// Whether no live row of a string array has more characters.
fn all_fit(input: Input<'_>, texts: &Texts<'_>, count: usize) -> bool {
    let fits = |row| {
        texts.bytes(row).len() <= count
            || !input.is_live(row)
            || texts.text(row).is_ok_and(|text| text.chars().count() <= count)
    };
    count == usize::MAX || texts.longest() <= count || (0..input.len()).all(fits)
}

pub(crate) fn first_characters(count: usize, out: TextOut) -> Plan {
    step(move |input| {
        let as_text = binary_as_text(input.array);
        let array = as_text.as_deref().unwrap_or(input.array);
        let texts = Texts::new(array)?;
        if array.data_type().is_string()
            && all_fit(input, &texts, count)
            && let Some(whole) = in_layout(array, input.nulls, out)
        {
            return Ok(whole.into());
        }
        out.by_rule(input, |row, out| {
            let text = texts.text(row)?;
            let cut = if text.len() <= count { None } else { text.char_indices().nth(count) };
            out.push_str(cut.map_or(text, |(end, _)| &text[..end]));
            Ok(())
        })
    })
}

/// Finds the texts that [`first_characters`] has cut.
pub(crate) fn cut_values() -> Check {
    Check::changes(|input, result| {
        let (texts, results) = (Texts::new(input.array)?, Texts::new(result)?);
        Ok(input.rows_where(|row| results.bytes(row).len() < texts.bytes(row).len()))
    })
}

/// Runs a plan on text in which each of the `words` is NULL.
pub(crate) fn null_if(words: Vec<Box<[u8]>>, plan: Plan) -> Plan {
    step(move |input| {
        let texts = Texts::new(input.array)?;
        let nulls = input.rows_where(|row| {
            let text = trim(texts.bytes(row));
            words.iter().any(|word| **word == *text)
        });
        if nulls.is_empty() {
            return plan.run(input);
        }
        input.run_on(&plan, &without_rows(input.array, nulls)?, input.nulls)
    })
}
