//! Snowflake's TO_DOUBLE and TRY_TO_DOUBLE.

use arrow_array::cast::AsArray;
use arrow_array::{Array, Float64Array};
use arrow_schema::Field;

use crate::{Cast, Error, Mode, Options, SqlType};

/// Snowflake's `TO_DOUBLE(expr [, format])`, over numbers, text and VARIANT. The result is the
/// nearest double.
///
/// The field says what the array is, since VARIANT is told by its tag. To plan once for many
/// arrays, make a strict [`Cast`] to DOUBLE with [`Options::with_exact_floats`] and
/// [`Options::with_number_format`]: that is all this does.
///
/// ```
/// use arrow_array::StringArray;
/// use arrow_schema::{DataType, Field};
///
/// let (field, texts) = (Field::new("price", DataType::Utf8, true), StringArray::from(vec!["-$3,741.72"]));
/// assert_eq!(castiron::to_double(&field, &texts, Some("$9,999.99"))?.value(0), -3741.72);
/// assert!(castiron::to_double(&field, &texts, None).is_err());
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// - [`Error::Value`] for the first row that is no number.
/// - [`Error::Refused`] for any other source type.
/// - [`Error::InvalidFormat`] for a bad model, and [`Error::InvalidOption`] for a model beside numbers.
pub fn to_double(
    field: &Field,
    array: &dyn Array,
    format: Option<&str>,
) -> Result<Float64Array, Error> {
    convert(field, array, format, Mode::Strict)
}

/// Snowflake's `TRY_TO_DOUBLE`: [`to_double`], with NULL for a row that is no number.
///
/// ```
/// use arrow_array::{Float64Array, StringArray};
/// use arrow_schema::{DataType, Field};
///
/// let (field, texts) = (Field::new("n", DataType::Utf8, true), StringArray::from(vec!["12-", "abc"]));
/// assert_eq!(castiron::try_to_double(&field, &texts, Some("999MI"))?, Float64Array::from(vec![Some(-12.0), None]));
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`to_double`], except [`Error::Value`].
pub fn try_to_double(
    field: &Field,
    array: &dyn Array,
    format: Option<&str>,
) -> Result<Float64Array, Error> {
    convert(field, array, format, Mode::NonStrict)
}

fn convert(
    field: &Field,
    array: &dyn Array,
    format: Option<&str>,
    mode: Mode,
) -> Result<Float64Array, Error> {
    let from = SqlType::from_field(field)?;
    if !(from.is_number()
        || from.is_text()
        || matches!(from, SqlType::Boolean | SqlType::Variant | SqlType::Json | SqlType::Null))
    {
        return Err(Error::Refused { from, to: SqlType::Double, mode: Mode::NonStrict });
    }
    let options = Options {
        number_format: format.map(str::to_owned),
        ..Options::new(mode).with_exact_floats(true)
    };
    Ok(Cast::new(field, &SqlType::Double, &options)?.apply(array)?.as_primitive().clone())
}
