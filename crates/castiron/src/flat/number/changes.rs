//! Finds the numbers that a cast to a number, to BOOLEAN or to text has changed.

use std::sync::Arc;

use arrow_schema::DataType;
use ethnum::AsI256;

use super::exact::{Integers, Numbers, Scaled};
use super::long_fraction::LongFraction;
use super::{Literal, Notation, from_text, pow10, scale_of};
use crate::ascii::trim;
use crate::driver::{BLOCK, Check, FixedOut, Input, Report, RowFlags, Texts, natives};
use crate::types::Column;
use crate::{Options, SqlType, WarningKind};

/// For a source that is a number, or a number in text. `None` if no value of it can change.
pub(crate) fn of_number(
    from: &Column,
    to: &Column,
    notation: Option<Arc<dyn Notation>>,
    options: &Options,
) -> Option<Check> {
    if to.sql == SqlType::Boolean {
        return Some(Check::changes(|input, _| {
            let numbers = Numbers::new(input.array, None)?;
            let unchanged = [Ok(Scaled::exactly(0)), Ok(Scaled::exactly(1))];
            Ok(input.rows_where(|row| !unchanged.contains(&numbers.scaled(row, 0))))
        }));
    }
    if to.sql.is_float() {
        return to_float(from, to, notation, options);
    }
    let scale = scale_of(to.data_type());
    if from.sql.is_float() {
        return Some(float_to_fixed(scale));
    }
    if !from.sql.is_text() && scale_of(from.data_type()) <= scale {
        return None;
    }
    let is_plain_text = from.sql.is_text() && notation.is_none();
    let find_doubts = match u8::try_from(scale) {
        Ok(scale) if is_plain_text => Some(
            FixedOut { data_type: DataType::Int8, level: options.level }
                .parse(LongFraction { scale }),
        ),
        _ => None,
    };
    Some(Check::changes(move |input, result| {
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        let results = Integers::new(result)?;
        let differs =
            |row| numbers.scaled(row, scale.into()) != Ok(Scaled::exactly(results.get(row)));
        let Some(find_doubts) = &find_doubts else { return Ok(input.rows_where(differs)) };
        let doubts = find_doubts.run(input)?.array;
        Ok(match natives::<i8>(&doubts)? {
            doubts if doubts.iter().fold(0, |any, doubt| any | doubt) == 0 => RowFlags::default(),
            doubts => input.rows_where(|row| doubts[row] != 0 && differs(row)),
        })
    }))
}

fn float_to_fixed(scale: i8) -> Check {
    Check::changes(move |input, result| {
        let numbers = Numbers::new(input.array, None)?;
        let results = Integers::new(result)?;
        // No two decimals of so few digits give the same float. So if such a result reads back as
        // the float, it is that float's shortest digits.
        let is_single = matches!(numbers, Numbers::Singles(_));
        let (digits, exact_powers) = if is_single { (6, 0..=10) } else { (15, 0..=18) };
        let limit = if exact_powers.contains(&scale) { pow10(digits) } else { 0 };
        let divisor = pow10(scale.clamp(0, 18) as u32) as f64;
        Ok(input.rows_where(|row| match i64::try_from(results.get(row)) {
            Ok(small) if small.unsigned_abs() < limit => {
                let read_back = small as f64 / divisor;
                numbers.float(row)
                    != Some(if is_single { (read_back as f32).into() } else { read_back })
            }
            _ => numbers.scaled(row, scale.into()) != Ok(Scaled::exactly(results.get(row))),
        }))
    })
}

fn to_float(
    from: &Column,
    to: &Column,
    notation: Option<Arc<dyn Notation>>,
    options: &Options,
) -> Option<Check> {
    let significant_bits = match to.data_type() {
        DataType::Float16 => 11,
        DataType::Float32 => f32::MANTISSA_DIGITS,
        _ => f64::MANTISSA_DIGITS,
    };
    let width = |column: &Column| column.data_type().primitive_width();
    let always_fits = match from.sql {
        SqlType::Float | SqlType::Double => width(from) <= width(to),
        SqlType::Decimal { precision, .. } => to.sql == SqlType::Double && precision <= 15,
        _ => from.sql.integer_bits().is_some_and(|bits| bits <= significant_bits),
    };
    if always_fits {
        return None;
    }
    let scale = scale_of(from.data_type());
    if options.is_widening && scale > 0 {
        return Some(dropped_digits(scale));
    }
    // Every integer below this is a float.
    let limit = (1u64 << significant_bits) as f64;
    // A DECIMAL becomes a quotient of two rounded numbers, which can miss a whole number by a little.
    let tolerance = if scale > 0 { 8.0 / limit } else { 0.0 };
    let may_be_lost = move |size: f64| {
        const ROUNDS: f64 = (1u64 << 52) as f64;
        let distance = (size - (size + ROUNDS - ROUNDS)).abs();
        (size >= limit / 16.0) | ((distance > 0.0) & (distance < size * tolerance))
    };
    let never_becomes_zero = to.sql == SqlType::Double && !from.sql.is_text();
    Some(Check::changes(move |input, result| {
        if never_becomes_zero {
            let doubles = natives::<f64>(result)?.iter();
            if !doubles.fold(false, |any, double| any | may_be_lost(double.abs())) {
                return Ok(RowFlags::default());
            }
        }
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        let results = Numbers::new(result, None)?;
        Ok(input.rows_where(|row| {
            let size = results.float(row).unwrap_or_default().abs();
            let is_in_doubt = size == 0.0 || size >= limit || (scale > 0 && may_be_lost(size));
            is_in_doubt && is_lost_in_float(&numbers, row, size)
        }))
    }))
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
pub(crate) fn leading_zeros() -> Check {
    let may_be_code = |first: u8, second: u8| {
        ((first == b'0') & (second.wrapping_sub(b'0') < 10)) | (first <= b' ')
    };
    Check::surprise(WarningKind::LeadingZeros, move |input| {
        let texts = Texts::new(input.array)?;
        let is_code = |&row: &usize| match trim(texts.bytes(row)) {
            [b'0', rest @ ..] if !rest.is_empty() => {
                rest.iter().all(u8::is_ascii_digit) && input.is_live(row)
            }
            _ => false,
        };
        for first in (0..input.len()).step_by(BLOCK) {
            let mut rows = first..input.len().min(first + BLOCK);
            if texts.any_start(rows.clone(), may_be_code)
                && let Some(row) = rows.find(is_code)
            {
                return Ok(Some(row));
            }
        }
        Ok(None)
    })
}

/// `size` is the magnitude of the result, which is zero, large, infinite or nearly whole.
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
pub(crate) fn of_printed_float(from: &Column, options: &Options) -> Check {
    let exactly = options.clone().with_exact_floats(true);
    let read = from_text(&Column::of(from.sql.clone()), &exactly);
    Check::changes(move |input, result| {
        let floats = Numbers::new(input.array, None)?;
        let texts = Texts::new(result)?;
        let read_back = read.run(Input::new(result, Report::Nothing, input.resources))?.array;
        let failed = read_back.nulls();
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
