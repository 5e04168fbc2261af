//! JSON to other types.

use std::collections::HashMap;

use arrow_buffer::i256;
use jiter::Peek;

use super::split::{Arrays, FastRows, Key, Objects, ScalarRoutes, Scalars, look_like_integers};
use super::syntax::{JsonReader, Spelling};
use crate::composite::mixed::{Mixed, Route, Routes};
use crate::composite::nested::{Assembler, ChildColumns};
use crate::composite::pieces::Pieces;
use crate::driver::{
    Input, Output, Plan, Report, Row, RowText, Step, TextOut, Texts, chain, each_row,
    note_rule_rows, step,
};
use crate::flat::number::{self, scale_of};
use crate::flat::{null_words, text};
use crate::plan::Planner;
use crate::simd::Level;
use crate::types::Column;
use crate::{Cause, Error, Mode, Options, SqlType};

pub(super) fn from_json(planner: &Planner<'_>, to: &Column) -> Result<Plan, Error> {
    let mut routes = Routes::new(to);
    let route = |routes: &mut Routes, from: Column| {
        Ok::<_, Error>(routes.add(&from, planner.reporting_values(&from, to)?))
    };
    let string = route(&mut routes, Column::text(SqlType::String))?;
    let level = planner.options.level;
    if to.sql.is_nested() {
        let names: Vec<_> = if let SqlType::Struct(fields) = &to.sql {
            fields.iter().map(|(name, _)| name.clone()).collect()
        } else {
            Vec::new()
        };
        let fields = names.iter().enumerate().map(|(index, name)| (name.clone(), index)).collect();
        let is_struct = matches!(to.sql, SqlType::Struct(_));
        let assembler = Assembler::new(planner, &[Column::text(SqlType::Json)], to)?;
        let keys = Key::of_fields(&names);
        return Ok(Box::new(ToNested {
            level: if is_struct && keys.is_none() { None } else { level },
            keys: keys.unwrap_or_default(),
            routes,
            string,
            is_struct,
            names,
            fields,
            assembler,
        }));
    }
    if to.sql.is_text() {
        // What is no string has a route of its own, since it is never a word for NULL.
        let written = Column::text(SqlType::String);
        let rendered = routes.add(&written, text::relayout(written.data_type(), TextOut::new(to)));
        let as_text = move |reader: &mut JsonReader<'_>,
                            first,
                            mixed: &mut Mixed<'_>,
                            scratch: &mut String| {
            scratch.clear();
            reader
                .rewrite(first, Spelling::Canonical, &mut RowText::new(scratch))
                .map(|()| mixed.push_text(rendered, scratch))
        };
        return Ok(to_scalar(routes, ScalarRoutes { string, others: None }, level, as_text));
    }
    let boolean = route(&mut routes, Column::of(SqlType::Boolean))?;
    let bigint = route(&mut routes, Column::of(SqlType::BigInt))?;
    let largeint = route(&mut routes, Column::of(SqlType::LargeInt))?;
    let double = Column::of(SqlType::Double);
    let from_digits = match to.sql {
        SqlType::Decimal { .. } if scale_of(to.data_type()) >= 0 => {
            number::from_text(to, planner.options)
        }
        _ => chain(number::from_text(&double, planner.options), planner.unchecked(&double, to)?),
    };
    let text = Column::text(SqlType::String);
    // On the way to an integer the digits pass through a double, which no screen of text foresees.
    let mut options = planner.options.clone();
    if to.sql.integer_bits().is_some() || to.sql == SqlType::Boolean {
        options.level = None;
    }
    let checks = number::changes::of_number(&text, to, None, &options).into_iter().collect();
    let mut from_digits = planner.with_checks(&text, to, from_digits, checks);
    if !options.null_words.is_empty() {
        from_digits = null_words::null_if(&options.null_words, level, from_digits);
    }
    let digits = routes.add(&text, from_digits);
    let is_float = to.sql.is_float();
    let scalars = ScalarRoutes { string, others: Some([boolean, bigint, digits]) };
    let any_value = to_scalar(routes, scalars, level, move |reader, first, mixed, _| {
        match first {
            Peek::True | Peek::False => mixed.push(boolean, i8::from(reader.boolean(first)?)),
            Peek::Array | Peek::Object => {
                return Err(reader.skip(first).err().unwrap_or(Cause::Format));
            }
            _ => {
                let number = reader.number(first)?;
                // A float can keep the sign of `-0`, as other writers spell it.
                let integer = if is_float && number.0 == "-0" { None } else { number.integer() };
                match integer.map(|integer| i64::try_from(integer).map_err(|_| integer)) {
                    Some(Ok(small)) => mixed.push(bigint, small),
                    Some(Err(large)) => mixed.push(largeint, i256::from_i128(large)),
                    None => mixed.push_text(digits, number.0),
                }
            }
        }
        Ok(())
    });
    if level.is_none() {
        return Ok(any_value);
    }
    let integers = Column::of(SqlType::BigInt);
    let read_integers =
        number::from_text(&integers, &Options { level, ..Options::new(Mode::Strict) });
    let cast_integers = planner.reporting_values(&integers, to)?;
    Ok(step(move |input| {
        // A column of nothing but integers goes to their parser whole.
        if look_like_integers(input) {
            let integers = read_integers.run(input.with_report(Report::First))?;
            if integers.failures.is_empty() {
                return input.run_on(&cast_integers, &integers.array, None);
            }
        }
        any_value.run(input)
    }))
}

/// Reads a row: `null` gives NULL, a string goes to its pile, and `other` takes any other value.
/// Both say whether they pushed a value.
#[inline]
fn read_row<'a>(
    text: Option<&'a [u8]>,
    mixed: &mut Mixed<'_>,
    string: Route,
    other: impl FnOnce(&mut JsonReader<'a>, Peek, &mut Mixed<'_>) -> Result<Row, Cause>,
) -> Result<Row, Cause> {
    let Some(text) = text else { return Ok(Row::Null) };
    JsonReader::whole(text, |reader, first| match first {
        Peek::Null => reader.null().map(|()| Row::Null),
        Peek::String => {
            mixed.push_text(string, reader.string()?);
            Ok(Row::Value)
        }
        _ => other(reader, first, mixed),
    })
}

/// `push` takes a value that is neither null nor a string, and has a scratch text to use.
fn to_scalar(
    routes: Routes,
    scalars: ScalarRoutes,
    level: Option<Level>,
    push: impl Fn(&mut JsonReader<'_>, Peek, &mut Mixed<'_>, &mut String) -> Result<(), Cause>
    + Send
    + Sync
    + 'static,
) -> Plan {
    step(move |input| {
        let texts = Texts::new(input.array)?;
        let mut mixed = Mixed::new(&routes, input.len());
        let mut scratch = String::new();
        let mut fast_rows = FastRows::new(input, texts, level);
        let (_, failures) = each_row(input, |row, live| {
            let fast_path = |level: Level, rows| {
                level.dispatch(Scalars { rows, routes: scalars, mixed: &mut mixed })
            };
            if fast_rows.has_taken(row, fast_path) {
                return Ok(Row::Value);
            }
            note_rule_rows(live.into());
            let text = live.then(|| texts.bytes(row));
            let pushed = read_row(text, &mut mixed, scalars.string, |reader, first, mixed| {
                push(reader, first, mixed, &mut scratch).map(|()| Row::Value)
            });
            mixed.end_row(row, pushed)
        });
        let mut output = mixed.finish(input, None)?;
        output.add_failures(failures, input.report);
        Ok(output)
    })
}

/// Copies the text of each element or member into a JSON column for its child.
struct ToNested {
    routes: Routes,
    string: Route,
    is_struct: bool,
    names: Vec<String>,
    level: Option<Level>,
    keys: Vec<Key>,
    fields: HashMap<String, usize>,
    assembler: Assembler,
}

impl ToNested {
    /// The text of each member of an object, in the order of the fields, or of each element of an array.
    fn read_pieces<'a>(
        &self,
        reader: &mut JsonReader<'a>,
        first: Peek,
        pieces: &mut Vec<Option<&'a [u8]>>,
    ) -> Result<(), Cause> {
        match first {
            Peek::Object if self.is_struct => self.read_members(reader, pieces),
            Peek::Array if !self.is_struct => reader.array(|reader, first| {
                pieces.push(Some(reader.skip(first)?));
                Ok(())
            }),
            _ => Err(Cause::Format),
        }
    }

    /// The object must have each field's name, and no other.
    fn read_members<'a>(
        &self,
        reader: &mut JsonReader<'a>,
        members: &mut [Option<&'a [u8]>],
    ) -> Result<(), Cause> {
        let mut count = 0;
        let find = |count: &mut usize, key: &str| {
            *count += 1;
            if self.names.get(*count - 1).is_some_and(|name| name == key) {
                Some(*count - 1)
            } else {
                self.fields.get(key).copied()
            }
        };
        reader.object(&mut count, find, |_, reader, field, first| {
            members[field.ok_or(Cause::Format)?] = Some(reader.skip(first)?);
            Ok(())
        })?;
        if count == members.len() && !members.contains(&None) { Ok(()) } else { Err(Cause::Format) }
    }
}

impl Step for ToNested {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        let texts = Texts::new(input.array)?;
        let mut mixed = Mixed::new(&self.routes, input.len());
        let count = if self.is_struct { self.names.len() } else { 1 };
        let mut children: Vec<_> = (0..count).map(|_| Pieces::with_capacity(input.len())).collect();
        let mut pieces = Vec::new();
        let mut values = vec![0..0; count];
        let mut offsets = vec![0];
        // A struct has a piece for each field, even in a row that is NULL.
        let least_pieces = if self.is_struct { count } else { 0 };
        let mut keys = self.keys.clone();
        let mut fast_rows = FastRows::new(input, texts, self.level);
        let (nulls, failures) = each_row(input, |row, live| {
            let fast_path = |level: Level, rows| {
                if self.is_struct {
                    level.dispatch(Objects {
                        rows,
                        keys: &mut keys,
                        values: &mut values,
                        children: &mut children,
                    })
                } else {
                    level.dispatch(Arrays {
                        rows,
                        elements: &mut children[0],
                        offsets: &mut offsets,
                    })
                }
            };
            if fast_rows.has_taken(row, fast_path) {
                mixed.set_null(row);
                return Ok(Row::Value);
            }
            note_rule_rows(live.into());
            pieces.clear();
            pieces.resize(least_pieces, None);
            let mut container = Row::Null;
            let text = live.then(|| texts.bytes(row));
            let pushed = read_row(text, &mut mixed, self.string, |reader, first, _| {
                self.read_pieces(reader, first, &mut pieces)?;
                container = Row::Value;
                // Containers go round the piles.
                Ok(Row::Null)
            });
            if pushed.is_err() {
                pieces.truncate(least_pieces);
            }
            for (child, piece) in (0..count).cycle().zip(&pieces) {
                children[child].push(*piece);
            }
            if !self.is_struct {
                offsets.push(children[0].len() as i64);
            }
            mixed.end_row(row, pushed).map(|_| container)
        });
        let children = children.into_iter().map(Pieces::into_text).collect::<Result<_, _>>()?;
        let (offsets, hidden) =
            if self.is_struct { (None, nulls.clone()) } else { (Some(offsets.into()), None) };
        let mut containers =
            self.assembler.run(input, ChildColumns { offsets, children, hidden, nulls })?;
        containers.add_failures(failures, input.report);
        mixed.finish(input, Some(containers))
    }
}
