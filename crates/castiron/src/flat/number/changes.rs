//! Finds the numbers that a cast to a number, to BOOLEAN or to text has changed.

use std::marker::PhantomData;
use std::sync::Arc;

use arrow_schema::DataType;
use ethnum::AsI256;

use super::exact::{Integers, Numbers, Scaled};
use super::route::read_as;
use super::screens::{
    Divided, HeldIntegers, Narrowed, Quotients, ShortestDigits, WholeFloats, ZeroOr, ZeroOrOne,
};
use super::text_screens::{KeptText, NoLeadingZero};
use super::{
    Literal, Notation, from_text, pow10, scale_of, with_float, with_integer, with_wide_integer,
};
use crate::ascii::trim;
use crate::driver::{Check, Input, Report, Texts, natives};
use crate::simd::Level;
use crate::types::Column;
use crate::{Options, SqlType, WarningKind};

/// For a source that is a number, or a number in text. `None` if no value of it can change.
pub(crate) fn of_number(
    from: &Column,
    to: &Column,
    notation: Option<Arc<dyn Notation>>,
    options: &Options,
) -> Option<Check> {
    let scales = [from, to].map(|column| scale_of(column.data_type()));
    if options.is_widening && scales[0] > 0 && to.sql.is_float() {
        return (!fits_float(from, to)).then(|| dropped_digits(scales[0]));
    }
    // The rare layouts take more than one step, whose results no screen could tell apart.
    let is_rare = scales.iter().any(|scale| *scale < 0) || *to.data_type() == DataType::Float16;
    let level = if is_rare { None } else { options.level };
    if to.sql == SqlType::Boolean {
        Some(to_boolean(from, level))
    } else if to.sql.is_float() {
        (!fits_float(from, to)).then(|| to_float(from, to, notation, level))
    } else if from.sql.is_float() || from.sql.is_text() || scales[0] > scales[1] {
        Some(to_fixed(from, to, notation, level))
    } else {
        None
    }
}

fn to_boolean(from: &Column, level: Option<Level>) -> Check {
    let check = Check::changes(|input, _| {
        let numbers = Numbers::new(input.array, None)?;
        let unchanged = [Ok(Scaled::exactly(0)), Ok(Scaled::exactly(1))];
        Ok(input.rows_where(|row| !unchanged.contains(&numbers.scaled(row, 0))))
    });
    match scale_of(from.data_type()) {
        _ if from.sql.is_float() => {
            with_float!(&from.sql, S => check.screening_values::<S>(level, ZeroOrOne))
        }
        scale @ 0..=18 => {
            let screen = ZeroOr(pow10(scale as u32));
            with_wide_integer!(read_as(from.data_type()), S => check.screening_values::<S>(level, screen))
        }
        _ => check,
    }
}

fn to_fixed(
    from: &Column,
    to: &Column,
    notation: Option<Arc<dyn Notation>>,
    level: Option<Level>,
) -> Check {
    let (source, target) = (from.data_type(), to.data_type());
    let scale = scale_of(target);
    let has_notation = notation.is_some();
    let check = Check::changes(move |input, result| {
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        let results = Integers::new(result)?;
        Ok(input.rows_where(|row| {
            numbers.scaled(row, scale.into()) != Ok(Scaled::exactly(results.get(row)))
        }))
    });
    let dropped_places = i32::from(scale_of(source)) - i32::from(scale);
    if has_notation {
        check.screened_by_parser(level)
    } else if from.sql.is_text() {
        check.screening_texts(level, KeptText::ToScale(scale as u8))
    } else if from.sql.is_float() && to.sql.integer_bits().is_some() {
        with_float!(&from.sql, S => check.screening_values::<S>(level, WholeFloats))
    } else if from.sql.is_float() {
        with_float!(&from.sql, S => with_wide_integer!(target, T => {
            check.screening_values::<S>(level, ShortestDigits::<T>(scale as u8, PhantomData))
        }))
    } else if (1..=19).contains(&dropped_places) && !to.is_unsigned() {
        let power = pow10(dropped_places as u32);
        with_wide_integer!(source, S => with_integer!(target, T => {
            check.screening_values::<S>(level, Divided::<T>(power, PhantomData))
        }))
    } else {
        check
    }
}

fn significant_bits(float: &Column) -> u32 {
    match float.data_type() {
        DataType::Float16 => 11,
        DataType::Float32 => f32::MANTISSA_DIGITS,
        _ => f64::MANTISSA_DIGITS,
    }
}

/// Whether no value changes on its way to a float.
fn fits_float(from: &Column, to: &Column) -> bool {
    match from.sql {
        SqlType::Float | SqlType::Double => significant_bits(from) <= significant_bits(to),
        SqlType::Decimal { precision, .. } => to.sql == SqlType::Double && precision <= 15,
        _ => from.sql.integer_bits().is_some_and(|bits| bits <= significant_bits(to)),
    }
}

fn to_float(
    from: &Column,
    to: &Column,
    notation: Option<Arc<dyn Notation>>,
    level: Option<Level>,
) -> Check {
    // Every integer below this is a float.
    let limit = (1u64 << significant_bits(to)) as f64;
    let has_fraction = scale_of(from.data_type()) > 0;
    let has_notation = notation.is_some();
    let check = Check::changes(move |input, result| {
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        let results = Numbers::new(result, None)?;
        Ok(input.rows_where(|row| {
            let size = results.float(row).unwrap_or_default().abs();
            (size == 0.0 || size >= limit || has_fraction) && is_lost_in_float(&numbers, row, size)
        }))
    });
    let source = read_as(from.data_type());
    if has_notation {
        check.screened_by_parser(level)
    } else if from.sql.is_text() {
        check.screening_texts(level, KeptText::ToFloat(limit.log10() as u32))
    } else if from.sql.is_float() {
        check.screening_values(level, Narrowed)
    } else {
        with_float!(&to.sql, T => with_wide_integer!(source, S => if has_fraction {
            check.screening_values::<S>(level, Quotients::<T>(PhantomData))
        } else {
            check.screening_values::<S>(level, HeldIntegers::<T>(PhantomData))
        }))
    }
}

/// Decimals whose digits do not read back from their double.
fn dropped_digits(scale: i8) -> Check {
    Check::changes(move |input, result| {
        let (decimals, doubles) = (Integers::new(input.array)?, Numbers::new(result, None)?);
        Ok(input.rows_where(|row| {
            let digits = decimals.get(row);
            digits.unsigned_abs() >= u128::from(pow10(15))
                && doubles.scaled(row, scale.into()) != Ok(Scaled::exactly(digits))
        }))
    })
}

/// Texts of digits alone that start with a zero, as codes do.
pub(crate) fn leading_zeros(options: &Options) -> Check {
    let check = Check::surprise(WarningKind::LeadingZeros, |input| {
        let texts = Texts::new(input.array)?;
        Ok(input.first_row_where(|row| match trim(texts.bytes(row)) {
            [b'0', rest @ ..] => !rest.is_empty() && rest.iter().all(u8::is_ascii_digit),
            _ => false,
        }))
    });
    check.screening_texts(options.level, NoLeadingZero)
}

/// `size` is the magnitude of the result.
fn is_lost_in_float(numbers: &Numbers<'_>, row: usize, size: f64) -> bool {
    if let Some(float) = numbers.float(row) {
        return if size == 0.0 { float != 0.0 } else { size.is_infinite() && float.is_finite() };
    }
    if let Numbers::Fixed(values, _) = numbers {
        if size == 0.0 {
            return values.get(row) != 0;
        }
        let Ok(Scaled { whole, rest }) = numbers.scaled(row, 0) else { return true };
        let is_other = size.fract() != 0.0 || whole.unsigned_abs().as_i256() != size.as_i256();
        return size.is_infinite() || (rest == 0 && is_other);
    }
    let is_lost = |text: &[u8]| {
        // What is no literal is a word, such as `inf`.
        let Ok(literal) = Literal::parse(text) else { return false };
        let ([whole, fraction], _) = literal.significant();
        let is_integer = literal.fraction.is_none() && literal.exponent.is_none();
        match size {
            0.0 => !(whole.is_empty() && fraction.is_empty()),
            _ => size.is_infinite() || (is_integer && format!("{size:.0}").as_bytes() != whole),
        }
    };
    numbers.with_text(row, is_lost) == Ok(true)
}

/// Floats whose text, which may have been cut, does not read back.
pub(crate) fn of_printed_float(from: &Column, is_cut: bool, options: &Options) -> Check {
    let exactly = options.clone().with_exact_floats(true);
    let read = from_text(&Column::of(from.sql.clone()), &exactly);
    Check::changes(move |input, result| {
        let floats = Numbers::new(input.array, None)?;
        let texts = Texts::new(result)?;
        let read_back = read.run(Input::new(result, Report::Nothing, input.resources))?.array;
        let failed = read_back.nulls();
        // The usual case, without the tests below for each row.
        if !is_cut && failed == input.nulls && *input.array.data_type() == DataType::Float64 {
            let [doubles, read_back] = [natives::<f64>(input.array)?, natives(&read_back)?];
            return Ok(input.rows_where_cheap(|row| {
                (doubles[row] != read_back[row]) & !doubles[row].is_nan()
            }));
        }
        let read_back = Numbers::new(&read_back, None)?;
        Ok(input.rows_where(|row| match floats.float(row) {
            _ if failed.is_some_and(|failed| failed.is_null(row)) => true,
            Some(float) if float.is_nan() => false,
            // `Inf` reads back, but has been cut.
            Some(float) if float.is_infinite() => !texts.bytes(row).ends_with(b"Infinity"),
            float => float != read_back.float(row),
        }))
    })
}
