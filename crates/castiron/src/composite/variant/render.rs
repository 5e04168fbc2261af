//! Writes a variant as JSON text.

use arrow_array::types::Date32Type;
use arrow_schema::{DataType, TimeUnit};
use base64::Engine;
use parquet_variant::Variant;

use crate::composite::json::write_string;
use crate::driver::Printer;
use crate::driver::RowText;
use crate::flat::number::write_decimal;
use crate::flat::number::write_json_float;
use crate::flat::temporal;
use crate::types::Column;
use crate::{Cause, Error, Options};

/// The kinds of date and time in a variant.
#[derive(Clone, Copy)]
pub(super) enum Temporal {
    Date,
    Time,
    Micros,
    Nanos,
    UtcMicros,
    UtcNanos,
}

impl Temporal {
    pub const ALL: [Self; 6] =
        [Self::Date, Self::Time, Self::Micros, Self::Nanos, Self::UtcMicros, Self::UtcNanos];

    /// A value's kind, and the integer that [`Self::column`] stores for it.
    pub fn of(value: &Variant<'_, '_>) -> Option<(Self, i64)> {
        Some(match value {
            Variant::Date(date) => (Self::Date, Date32Type::from_naive_date(*date).into()),
            Variant::Time(time) => {
                (Self::Time, time.signed_duration_since(Default::default()).num_microseconds()?)
            }
            Variant::TimestampNtzMicros(moment) => {
                (Self::Micros, moment.and_utc().timestamp_micros())
            }
            Variant::TimestampNtzNanos(moment) => {
                (Self::Nanos, moment.and_utc().timestamp_nanos_opt()?)
            }
            Variant::TimestampMicros(moment) => (Self::UtcMicros, moment.timestamp_micros()),
            Variant::TimestampNanos(moment) => (Self::UtcNanos, moment.timestamp_nanos_opt()?),
            _ => return None,
        })
    }

    pub fn column(self) -> Result<Column, Error> {
        let data_type = match self {
            Self::Date => DataType::Date32,
            Self::Time => DataType::Duration(TimeUnit::Microsecond),
            Self::Micros => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Nanos => DataType::Timestamp(TimeUnit::Nanosecond, None),
            Self::UtcMicros => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            Self::UtcNanos => DataType::Timestamp(TimeUnit::Nanosecond, Some("UTC".into())),
        };
        Column::of_layout(data_type)
    }
}

/// A decimal's stored integer and scale.
pub(super) fn decimal_of(value: &Variant<'_, '_>) -> Option<(i128, u8)> {
    match value {
        Variant::Decimal4(decimal) => Some((decimal.integer().into(), decimal.scale())),
        Variant::Decimal8(decimal) => Some((decimal.integer().into(), decimal.scale())),
        Variant::Decimal16(decimal) => Some((decimal.integer(), decimal.scale())),
        _ => None,
    }
}

pub(super) fn integer_of(value: &Variant<'_, '_>) -> Option<i64> {
    match *value {
        Variant::Int8(integer) => Some(integer.into()),
        Variant::Int16(integer) => Some(integer.into()),
        Variant::Int32(integer) => Some(integer.into()),
        Variant::Int64(integer) => Some(integer),
        _ => None,
    }
}

type PrintTicks = Box<dyn Fn(i64, &mut RowText<'_>) -> Result<(), Cause> + Send + Sync>;

/// Has a printer for each of [`Temporal::ALL`].
pub(super) struct Renderer(Vec<PrintTicks>);

impl Renderer {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let printer = |kind: Temporal| {
            let printer = temporal::value_printer(&kind.column()?, options);
            Ok(Box::new(move |ticks, out: &mut RowText<'_>| printer.rule(ticks, out)) as PrintTicks)
        };
        Temporal::ALL.into_iter().map(printer).collect::<Result<_, Error>>().map(Self)
    }

    pub fn write(&self, value: &Variant<'_, '_>, out: &mut RowText<'_>) -> Result<(), Cause> {
        match value {
            Variant::Null => out.push_str("null"),
            Variant::BooleanTrue => out.push_str("true"),
            Variant::BooleanFalse => out.push_str("false"),
            Variant::Float(float) => write_json_float(*float, out),
            Variant::Double(double) => write_json_float(*double, out),
            Variant::String(text) => write_string(text, out),
            Variant::ShortString(text) => write_string(text.as_str(), out),
            Variant::Binary(bytes) => {
                write_string(&base64::engine::general_purpose::STANDARD.encode(bytes), out)
            }
            Variant::Uuid(uuid) => write_string(&uuid.to_string(), out),
            Variant::List(list) => {
                out.push('[');
                for (index, element) in list.iter_try().enumerate() {
                    out.push_str(if index == 0 { "" } else { "," });
                    self.write(&element.map_err(|_| Cause::Format)?, out)?;
                }
                out.push(']');
            }
            // The encoding keeps fields in the order of their names.
            Variant::Object(object) => {
                out.push('{');
                for (index, field) in object.iter_try().enumerate() {
                    let (key, member) = field.map_err(|_| Cause::Format)?;
                    out.push_str(if index == 0 { "" } else { "," });
                    write_string(key, out);
                    out.push(':');
                    self.write(&member, out)?;
                }
                out.push('}');
            }
            _ => match decimal_of(value).or_else(|| Some((integer_of(value)?.into(), 0))) {
                Some((number, scale)) => write_decimal(number.into(), scale, out),
                None => {
                    let (kind, ticks) = Temporal::of(value).ok_or(Cause::Range)?;
                    out.push('"');
                    self.0[kind as usize](ticks, out)?;
                    out.push('"');
                }
            },
        }
        Ok(())
    }
}
