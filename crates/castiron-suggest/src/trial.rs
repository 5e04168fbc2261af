//! Tries options on values, by casting them.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use castiron::internal::{Key, Keys};
use castiron::{
    Cast, Cause, Error, Mode, Options, RunOptions, SqlType, TargetType, Warning, WarningKind,
};

/// Why a candidate does not fit. A warning counts as a failure, since a suggestion is to need no care.
pub(crate) struct Misfit {
    pub value: String,
    pub cause: Cause,
}

/// Strict and lossless casts of text, which are planned once each.
#[derive(Default)]
pub(crate) struct Trials(HashMap<(DataType, TargetType, Keys), Option<Cast>>);

impl Trials {
    pub fn run(
        &mut self,
        texts: &dyn Array,
        to: &TargetType,
        keys: &Keys,
    ) -> Result<ArrayRef, Misfit> {
        let misfit = |value: &str, cause| Misfit { value: value.to_owned(), cause };
        let layout = texts.data_type();
        let cast = self.0.entry((layout.clone(), to.clone(), keys.clone())).or_insert_with(|| {
            let options = keys.applied_to(Options::new(Mode::Strict).with_lossless(true)).ok()?;
            Cast::new(&Field::new("", layout.clone(), true), to, &options).ok()
        });
        let Some(cast) = cast else { return Err(misfit("?!", Cause::Format)) };
        // The digits of a number are looked at by `numbers.rs`.
        let heeds_warnings = to.sql_type().is_temporal();
        // A changed value has failed already, unless the keys allow it.
        let is_surprise = |warning: &&Warning| warning.surprise != WarningKind::ChangedValue;
        match cast.run(texts, RunOptions::new().with_changes(heeds_warnings)) {
            Ok((result, report)) => match report.warnings.iter().find(is_surprise) {
                Some(warning) => Err(misfit(&warning.value, Cause::Format)),
                None => Ok(result),
            },
            Err(Error::Value(bad)) => Err(misfit(text_at(texts, bad.row), bad.cause)),
            Err(_) => Err(misfit("?!", Cause::Format)),
        }
    }
}

/// For an array of Utf8, LargeUtf8 or Utf8View.
pub(crate) fn text_at(texts: &dyn Array, row: usize) -> &str {
    match texts.data_type() {
        DataType::Utf8 => texts.as_string::<i32>().value(row),
        DataType::LargeUtf8 => texts.as_string::<i64>().value(row),
        _ => texts.as_string_view().value(row),
    }
}

/// What one text becomes, as text. `None` if it does not fit, or becomes NULL.
pub(crate) fn read(value: &str, to: &TargetType, keys: &Keys) -> Option<String> {
    let result = Trials::default().run(&StringArray::from(vec![value]), to, keys).ok()?;
    printed(&result, to)
}

/// The first row of a result, as text.
pub(crate) fn printed(result: &dyn Array, to: &TargetType) -> Option<String> {
    if *to.sql_type() == SqlType::Boolean
        && let Some(flags) = result.as_boolean_opt()
    {
        return Some(flags.iter().next()??.to_string());
    }
    let field = to.to_field("").with_data_type(result.data_type().clone());
    let exactly = Options::new(Mode::NonStrict).with_exact_floats(true);
    let texts = Cast::new(&field, &SqlType::String, &exactly).ok()?.apply(result).ok()?;
    Some(texts.as_string::<i32>().iter().next()??.to_owned())
}

/// The keys with one more value in a list.
pub(crate) fn with_value(keys: &Keys, key: Key, value: &str) -> Keys {
    keys.clone().with(key, keys.get(key).iter().map(String::as_str).chain([value]))
}
