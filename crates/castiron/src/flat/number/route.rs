//! Chooses the kernel for a pair of numeric types.

use std::sync::Arc;

use arrow_schema::{DataType, Field};

use super::boolean_words::BooleanWords;
use super::float_to_fixed::FloatToFixed;
use super::formatted::{Formatted, Kept, Notation, Reading};
use super::narrowing::{Narrowing, unsigned_to_bigint};
use super::parse_boolean::ParseBoolean;
use super::parse_fixed::ParseFixed;
use super::parse_float::ParseFloat;
use super::plain_text::PlainText;
use super::print_fixed::{PrintBoolean, PrintFixed};
use super::print_float::{PrintFloat, Style};
use super::rescale::Rescale;
use super::to_float::{BigIntToDouble, DoubleToFloat, ToFloat};
use super::{Fixed, Integer, with_float, with_integer};
use crate::driver::{FixedOut, Plan, TextOut, chain, identity, is_not_zero};
use crate::types::Column;
use crate::{Options, SqlType};

/// [`with_integer`] for sources. The driver widens narrower ones, which halves the kernels to compile.
macro_rules! with_wide_integer {
    ($data_type:expr, $name:ident => $body:expr) => {
        with_integer!($data_type, $name => $body; 4: i32, 8: i64, 16: i128)
    };
}
pub(crate) use with_wide_integer;

/// The scale of a fixed-point Arrow type.
pub(crate) fn scale_of(data_type: &DataType) -> i8 {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    match data_type {
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            *scale
        }
        _ => 0,
    }
}

/// What the driver widens a column to, a block at a time, for the kernels of this file.
pub(super) fn read_as(data_type: &DataType) -> DataType {
    use DataType::*;
    match data_type {
        Boolean | Int8 | Int16 | UInt8 | UInt16 => Int32,
        UInt32 => Int64,
        UInt64 => Decimal128(20, 0),
        Float16 => Float32,
        other => other.clone(),
    }
}

/// For a boolean or a number in a form that only this file reads: the step that restates it in a
/// plain one, and what it then is. Not even this file reads a negative scale.
pub(crate) fn widened(from: &Column, to: &SqlType, options: &Options) -> Option<(Plan, Column)> {
    let source = from.data_type();
    let is_read_directly = to.is_number() || to.is_text() || *to == SqlType::Boolean;
    let is_unusual =
        source.is_unsigned_integer() || matches!(source, DataType::Boolean | DataType::Float16);
    let needs_step = scale_of(source) < 0 || (is_unusual && !is_read_directly);
    if !needs_step || !(from.sql.is_number() || from.sql == SqlType::Boolean) {
        return None;
    }
    let mut wide =
        Column::of(if from.sql == SqlType::Boolean { SqlType::TinyInt } else { from.sql.clone() });
    if *source == DataType::UInt64 {
        wide.field = Field::new("", read_as(source), true);
    }
    Some((to_number(from, &wide, options), wide))
}

/// BOOLEAN or a number to BOOLEAN or to a number.
pub(crate) fn to_number(from: &Column, to: &Column, options: &Options) -> Plan {
    use DataType::{Boolean, Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt64};
    let out = FixedOut::new(to, options);
    let source = read_as(from.data_type());
    match (from.data_type(), &source, to.data_type()) {
        (stored, _, target) if stored == target && from.sql == to.sql => identity(),
        (_, Float32, Boolean) => is_not_zero::<f32>(options.level),
        (_, Float64, Boolean) => is_not_zero::<f64>(options.level),
        (stored, _, Boolean) => with_integer!(stored, S => is_not_zero::<S>(options.level)),
        (Boolean, _, Float32) => out.spread_bits(1f32),
        (Boolean, _, Float64) => out.spread_bits(1f64),
        (Boolean, _, target)
            if let Some(one) = Fixed::of(&to.sql).and_then(|fixed| fixed.one()) =>
        {
            with_integer!(target, T => out.spread_bits(T::narrow(one)))
        }
        // These are so cheap that widening first would double their time.
        (Int8, _, Int16) => out.map::<i8, i16>(From::from),
        (Int8, _, Int32) => out.map::<i8, i32>(From::from),
        (Int8, _, Int64) => out.map::<i8, i64>(From::from),
        (Int8, _, Float32) => out.map::<i8, f32>(From::from),
        (Int8, _, Float64) => out.map::<i8, f64>(From::from),
        (Int16, _, Int32) => out.map::<i16, i32>(From::from),
        (Int16, _, Int64) => out.map::<i16, i64>(From::from),
        (Int16, _, Float32) => out.map::<i16, f32>(From::from),
        (Int16, _, Float64) => out.map::<i16, f64>(From::from),
        (Int16, _, Int8) => out.convert::<i16, i8, _>(Narrowing),
        (UInt64, _, Int64) => unsigned_to_bigint(out),
        (UInt8, _, Int16) => out.map(|value: i32| value as i16),
        (_, Int32, Int8) => out.convert::<i32, i8, _>(Narrowing),
        (_, Int32, Int16) => out.convert::<i32, i16, _>(Narrowing),
        (_, Int32, Int32) | (_, Float32, Float32) => out.map::<i32, i32>(From::from),
        (_, Int32, Int64) => out.map::<i32, i64>(From::from),
        (_, Int32, Float32) => out.map(|value: i32| value as f32),
        (_, Int32, Float64) => out.map::<i32, f64>(From::from),
        (_, Int64, Int64) => out.map::<i64, i64>(From::from),
        (_, Int64, Float32) => out.map(|value: i64| value as f32),
        (_, Int64, Float64) => out.plain(BigIntToDouble),
        (_, Float32, Float64) => out.map::<f32, f64>(From::from),
        (_, Float64, Float32) => out.plain(DoubleToFloat),
        (_, source, target) => match Fixed::of(&to.sql) {
            Some(fixed) if from.sql.is_float() => {
                let kernel = FloatToFixed::new(fixed, options.exact_floats);
                with_float!(&from.sql, S => with_integer!(target, T => out.convert::<S, T, _>(kernel)))
            }
            Some(fixed) => rescale(source, fixed, out),
            None => {
                let kernel = ToFloat::new(scale_of(source) as u8, options);
                with_float!(&to.sql, T => with_wide_integer!(source, S => out.convert::<S, T, _>(kernel)))
            }
        },
    }
}

pub(super) fn rescale(source: &DataType, target: Fixed, out: FixedOut) -> Plan {
    let widest = source.primitive_width().max(out.data_type.primitive_width()).unwrap_or_default();
    let kernel = Rescale::new(scale_of(source), target, widest);
    with_wide_integer!(source, S => with_integer!(out.data_type, T => out.convert::<S, T, _>(kernel)))
}

/// Text to BOOLEAN or to a number, by Doris's grammar.
pub(crate) fn from_text(to: &Column, options: &Options) -> Plan {
    let out = FixedOut::new(to, options);
    match Fixed::of(&to.sql) {
        Some(fixed) => {
            with_integer!(to.data_type(), T => out.parse::<T>(PlainText::new(ParseFixed::new(fixed, options.mode), options)))
        }
        None if to.sql.is_float() => {
            let parser = ParseFloat::new(options.exact_floats || options.follows_arrow);
            with_float!(&to.sql, T => out.parse::<T>(PlainText::new(parser, options)))
        }
        None if options.true_words.is_empty() && options.false_words.is_empty() => {
            out.parse(ParseBoolean)
        }
        None => {
            let words = BooleanWords::new(&options.true_words, &options.false_words);
            let level = if words.has_fast_path() { out.level } else { None };
            FixedOut { level, ..out }.parse(words)
        }
    }
}

/// Text in another notation to a number.
pub(crate) fn from_notation(notation: Arc<dyn Notation>, to: &Column, options: &Options) -> Plan {
    let level = if notation.depends_on_shape_alone() { options.level } else { None };
    let out = FixedOut { level, ..FixedOut::new(to, options) };
    let target = match to.sql {
        SqlType::Float => Kept::Float(f32::DIGITS),
        SqlType::Double => Kept::Float(f64::DIGITS),
        SqlType::Decimal { scale, .. } => Kept::Scale(scale),
        _ => Kept::Whole(options.mode),
    };
    let reading = Reading { notation, target };
    match Fixed::of(&to.sql) {
        Some(fixed) => {
            let parser = Formatted::new(ParseFixed::new(fixed, options.mode), reading);
            with_integer!(to.data_type(), T => out.parse::<T>(parser))
        }
        None => {
            let parser = Formatted::new(ParseFloat::new(options.exact_floats), reading);
            with_float!(&to.sql, T => out.parse::<T>(parser))
        }
    }
}

/// BOOLEAN or a number to text.
pub(crate) fn to_text(from: &Column, out: TextOut, options: &Options) -> Plan {
    let level = options.level;
    match read_as(from.data_type()) {
        _ if from.sql == SqlType::Boolean => out.print(level, PrintBoolean),
        _ if from.sql.is_float() && options.follows_arrow => {
            with_float!(&from.sql, S => out.print::<S>(level, PrintFloat::<true>::new(Style::Arrow)))
        }
        _ if from.sql.is_float() && options.exact_floats => {
            with_float!(&from.sql, S => out.print::<S>(level, PrintFloat::<true>::new(Style::Text)))
        }
        _ if from.sql.is_float() => {
            with_float!(&from.sql, S => out.print::<S>(level, PrintFloat::<false>::new(Style::Text)))
        }
        fixed => {
            let printer = PrintFixed { scale: scale_of(&fixed) as u8 };
            let print = with_wide_integer!(fixed, S => out.print::<S>(level, printer));
            match Fixed::of(&from.sql) {
                // arrow-cast 59 cuts off the digits that pass the precision, so such a value fails.
                Some(own) if options.follows_arrow && !own.is_integer => {
                    chain(rescale(&fixed, own, FixedOut::new(from, options)), print)
                }
                _ => print,
            }
        }
    }
}

/// A number to JSON.
#[cfg(feature = "json")]
pub(crate) fn to_json(from: &Column, out: TextOut, options: &Options) -> Plan {
    if from.sql.is_float() {
        with_float!(&from.sql, S => out.print::<S>(options.level, PrintFloat::<true>::new(Style::Json)))
    } else {
        to_text(from, out, options)
    }
}
