//! VARIANT to other types.

use arrow_array::NullArray;
use arrow_schema::{DataType, TimeUnit};
use parquet_variant::{Variant, VariantBuilderExt};

use super::render::{Renderer, Temporal, decimal_of, integer_of};
use super::storage::Stored;
use super::writer::Writer;
use crate::composite::mixed::{Mixed, Route, Routes};
use crate::composite::nested::{Offsets, build};
use crate::driver::{
    Failure, FixedOut, Input, Output, Plan, Row, RowText, TextOut, chain, each_row, step,
};
use crate::flat::text;
use crate::matrix::cell;
use crate::plan::{Planner, WithFailedValues, from_plain_layout};
use crate::types::Column;
use crate::{Cause, Conversion, Error, SqlType};

const LARGEST_SCALE: u8 = 38;

/// Gives the variant of a live row.
type Rows<'r, 'a> = &'r mut dyn FnMut(usize) -> Result<Variant<'a, 'a>, Cause>;

pub(super) fn from_variant(planner: &Planner<'_>, to: &Column) -> Result<Plan, Error> {
    let decoder = Decoder::new(planner, to, true)?;
    let renderer = Renderer::new(planner.options)?;
    Ok(step(move |input| {
        let stored = Stored::read(input)?;
        decoder.run(input, &mut stored.reader()?, &renderer)
    }))
}

enum Decoder {
    Scalar(Box<Scalars>),
    /// Only a string at the root is read as the text of an array.
    Array {
        data_type: DataType,
        element: Box<Decoder>,
        routes: Routes,
        string: Option<Route>,
    },
    Variant,
    /// An element in a layout that is written from a plainer one.
    Relaid(Box<Decoder>, Plan),
}

impl Decoder {
    fn new(planner: &Planner<'_>, to: &Column, is_root: bool) -> Result<Self, Error> {
        if let Some((plain, relayout)) = from_plain_layout(to, planner.options) {
            return Ok(Self::Relaid(Box::new(Self::new(planner, &plain, is_root)?), relayout));
        }
        Ok(match &to.sql {
            SqlType::Variant => Self::Variant,
            SqlType::Array(_) => {
                let mut routes = Routes::new(to);
                let text = Column::text(SqlType::String);
                let string = if is_root {
                    Some(routes.add(&text, planner.reporting_values(&text, to)?))
                } else {
                    None
                };
                let element = Box::new(Self::new(planner, &to.children()?[0], false)?);
                Self::Array { data_type: to.data_type().clone(), element, routes, string }
            }
            _ => Self::Scalar(Box::new(Scalars::new(planner, to)?)),
        })
    }

    fn run<'a>(
        &self,
        input: Input<'_>,
        rows: Rows<'_, 'a>,
        renderer: &Renderer,
    ) -> Result<Output, Error> {
        let (mut output, mut failures) = match self {
            Self::Relaid(decoder, relayout) => {
                let plain = decoder.run(input, rows, renderer)?;
                let Output { array, mut failures } = input.run_on(relayout, &plain.array, None)?;
                failures.iter_mut().for_each(|failure| describe(failure, rows, renderer));
                let mut output = Output { array, failures };
                output.add_failures(plain.failures, input.report);
                return Ok(output);
            }
            Self::Scalar(scalars) => {
                let mut mixed = Mixed::new(&scalars.routes, input.len());
                let mut scratch = String::new();
                let (_, failures) = each_row(input, |row, live| {
                    let push = |value| scalars.push(&value, &mut mixed, renderer, &mut scratch);
                    let pushed = if live { rows(row).and_then(push) } else { Ok(Row::Null) };
                    mixed.end_row(row, pushed)
                });
                (mixed.finish(input, None)?, failures)
            }
            Self::Variant => {
                let mut writer = Writer::default();
                let (nulls, failures) = each_row(input, |row, live| {
                    let written = if live {
                        rows(row).map(|value| writer.append_value(value))
                    } else {
                        Ok(())
                    };
                    writer.end_row();
                    written.map(|()| Row::Value)
                });
                (writer.finish(nulls)?.into(), failures)
            }
            Self::Array { data_type, element, routes, string } => {
                let mut mixed = Mixed::new(routes, input.len());
                let mut elements = Vec::new();
                let mut offsets = vec![0];
                let (nulls, failures) = each_row(input, |row, live| {
                    let value = if live { rows(row) } else { Ok(Variant::Null) };
                    let text = string.zip(value.as_ref().ok().and_then(Variant::as_string));
                    match text {
                        Some((kind, text)) => mixed.push_text(kind, text),
                        None => mixed.set_null(row),
                    }
                    let list = match &value {
                        Ok(Variant::List(list)) => {
                            elements.extend(list.iter_try().map(Result::ok));
                            Ok(Row::Value)
                        }
                        Ok(other) if text.is_some() || *other == Variant::Null => Ok(Row::Null),
                        Ok(_) => Err(Cause::Format),
                        Err(cause) => Err(*cause),
                    };
                    offsets.push(elements.len() as i64);
                    list
                });
                let offsets = Offsets::from(offsets);
                let extent = NullArray::new(elements.len());
                let mut element_rows = Input::new(&extent, input.report, input.resources);
                element_rows.observer = input.observer;
                let cast = element.run(
                    element_rows,
                    &mut |index| elements[index].clone().ok_or(Cause::Format),
                    renderer,
                )?;
                let lifted =
                    cast.failures.into_iter().map(|failure| offsets.lift(failure, "")).collect();
                let array = build(data_type, Some(offsets), vec![cast.array], nulls, input.len())?;
                (mixed.finish(input, Some(Output { array, failures: lifted }))?, failures)
            }
        };
        failures.iter_mut().for_each(|failure| describe(failure, rows, renderer));
        output.add_failures(failures, input.report);
        Ok(output)
    }
}

fn describe(failure: &mut Failure, rows: Rows<'_, '_>, renderer: &Renderer) {
    let mut text = String::new();
    let readable = rows(failure.row)
        .and_then(|value| renderer.write(&value, &mut RowText::new(&mut text)))
        .is_ok();
    // If not, it is left to the enclosing cast, which then prints the stored bytes.
    failure.value = readable.then_some(text);
}

fn from_temporal(planner: &Planner<'_>, kind: Temporal, to: &Column) -> Result<Plan, Error> {
    let from = kind.column()?;
    // Only text and nanoseconds keep nanoseconds. Elsewhere they are rounded down, not to the nearest.
    let keeps_nanos =
        to.sql.is_text() || matches!(to.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _));
    let (coarse, wall_clock) = match kind {
        Temporal::Nanos if !keeps_nanos => (Temporal::Micros, Temporal::Micros),
        Temporal::UtcNanos if !keeps_nanos => (Temporal::UtcMicros, Temporal::Micros),
        Temporal::UtcNanos => (kind, Temporal::Nanos),
        Temporal::UtcMicros => (kind, Temporal::Micros),
        _ => (kind, kind),
    };
    let (coarse, wall_clock) = (coarse.column()?, wall_clock.column()?);
    let mut plan = if to.zone().is_some() || coarse == wall_clock {
        planner.unchecked(&coarse, to)?
    } else {
        chain(planner.unchecked(&coarse, &wall_clock)?, planner.unchecked(&wall_clock, to)?)
    };
    if coarse != from {
        let floor =
            FixedOut::new(&coarse, planner.options).each(|nanos: i64| Ok(nanos.div_euclid(1000)));
        plan = chain(floor, plan);
    }
    Ok(Box::new(WithFailedValues::new(planner.checked(&from, to, plan)?, &from, planner.options)))
}

/// The route of each kind of value to a target that is no ARRAY. `None` where the pair is refused.
struct Scalars {
    routes: Routes,
    target: SqlType,
    boolean: Option<Route>,
    integer: Option<Route>,
    float: Option<Route>,
    double: Option<Route>,
    string: Option<Route>,
    /// By scale.
    decimals: Vec<Option<Route>>,
    /// In the order of [`Temporal::ALL`].
    temporals: Vec<Option<Route>>,
    /// For what is written as JSON text.
    rendered: Option<Route>,
}

impl Scalars {
    fn new(planner: &Planner<'_>, to: &Column) -> Result<Self, Error> {
        let mut routes = Routes::new(to);
        let mode = planner.options.mode;
        let text = Column::text(SqlType::String);
        let is_text = to.sql.is_text() || to.sql == SqlType::Json;
        let rendered =
            is_text.then(|| routes.add(&text, text::relayout(text.data_type(), TextOut::new(to))));
        let by_kind = to.sql != SqlType::Json
            && cell(&SqlType::Variant, &to.sql, mode) != Conversion::Refused;
        let is_allowed =
            |from: &SqlType| by_kind && cell(from, &to.sql, mode) != Conversion::Refused;
        let temporals = Temporal::ALL.into_iter().map(|kind| {
            let from = kind.column()?;
            if matches!(kind, Temporal::Time) || !is_allowed(&from.sql) {
                return Ok(None);
            }
            Ok(Some(routes.add(&from, from_temporal(planner, kind, to)?)))
        });
        let temporals = temporals.collect::<Result<_, Error>>()?;
        let mut route = |from: Column| -> Result<Option<Route>, Error> {
            if !is_allowed(&from.sql) {
                return Ok(None);
            }
            Ok(Some(routes.add(&from, planner.reporting_values(&from, to)?)))
        };
        let decimals = (0..=LARGEST_SCALE)
            .map(|scale| route(Column::of(SqlType::Decimal { precision: 38, scale })));
        let decimals = decimals.collect::<Result<_, _>>()?;
        let mut plain = |sql| route(Column::of(sql));
        let boolean = plain(SqlType::Boolean)?;
        let integer = plain(SqlType::BigInt)?;
        let float = plain(SqlType::Float)?;
        let double = plain(SqlType::Double)?;
        let string = route(text)?;
        Ok(Self {
            routes,
            target: to.sql.clone(),
            boolean,
            integer,
            float,
            double,
            string,
            decimals,
            temporals,
            rendered,
        })
    }

    /// A variant null is SQL NULL, except as text.
    fn push(
        &self,
        value: &Variant<'_, '_>,
        mixed: &mut Mixed<'_>,
        renderer: &Renderer,
        scratch: &mut String,
    ) -> Result<Row, Cause> {
        if self.push_typed(value, mixed).is_none() {
            let Some(kind) = self.rendered else {
                return if *value == Variant::Null { Ok(Row::Null) } else { Err(Cause::Format) };
            };
            scratch.clear();
            renderer.write(value, &mut RowText::new(scratch))?;
            let is_bare = self.target.is_text() && matches!(value, Variant::Uuid(_));
            mixed.push_text(kind, if is_bare { scratch.trim_matches('"') } else { scratch });
        }
        Ok(Row::Value)
    }

    #[inline]
    fn push_typed(&self, value: &Variant<'_, '_>, mixed: &mut Mixed<'_>) -> Option<()> {
        match value {
            Variant::Double(double) => mixed.push(self.double?, *double),
            Variant::Float(float) => mixed.push(self.float?, *float),
            Variant::BooleanTrue => mixed.push(self.boolean?, 1i8),
            Variant::BooleanFalse => mixed.push(self.boolean?, 0i8),
            Variant::String(_) | Variant::ShortString(_) => {
                mixed.push_text(self.string?, value.as_string()?)
            }
            _ if let Some(integer) = integer_of(value) => mixed.push(self.integer?, integer),
            _ if let Some((number, scale)) = decimal_of(value) => {
                mixed.push((*self.decimals.get(usize::from(scale))?)?, number)
            }
            _ => {
                let (kind, ticks) = Temporal::of(value)?;
                let route = self.temporals[kind as usize]?;
                if matches!(kind, Temporal::Date) {
                    mixed.push(route, ticks as i32)
                } else {
                    mixed.push(route, ticks)
                }
            }
        }
        Some(())
    }
}
