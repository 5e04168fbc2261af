//! ARRAY, MAP and STRUCT to text or to JSON: the children are printed whole, then joined.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;

use super::surprises::unescaped_quotes;
use super::take_apart;
#[cfg(feature = "json")]
use crate::composite::json;
use crate::driver::{Plan, RowText, TextOut, step};
use crate::plan::Planner;
use crate::types::Column;
use crate::{Cause, Error, SqlType};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Notation {
    Text,
    #[cfg(feature = "json")]
    Json,
}

/// How a child's text is written into its container.
#[derive(Clone, Copy, PartialEq)]
enum Wrap {
    Bare,
    Quoted,
    #[cfg(feature = "json")]
    JsonString,
}

impl Wrap {
    #[inline(always)]
    fn write(self, text: &str, part: Range<usize>, out: &mut RowText<'_>) {
        match self {
            Self::Bare => out.push_part(text, part),
            Self::Quoted => {
                out.push('"');
                out.push_part(text, part);
                out.push('"');
            }
            #[cfg(feature = "json")]
            Self::JsonString => json::write_part_as_string(text, part, out),
        }
    }
}

/// A copy of this fixed size is two instructions, where any other is a call.
const SHORT: usize = 32;

/// The texts of one child column.
struct Printed<'a> {
    all: &'a str,
    offsets: &'a [i64],
    nulls: Option<&'a NullBuffer>,
    wrap: Wrap,
}

impl<'a> Printed<'a> {
    fn new(array: &'a ArrayRef, wrap: Wrap) -> Result<Self, Error> {
        let not_text = || Error::InvalidInput("a nested value's part was not printed".into());
        let texts = array.as_string_opt::<i64>().ok_or_else(not_text)?;
        let offsets = texts.value_offsets();
        let used = &texts.value_data()[offsets[0] as usize..offsets[texts.len()] as usize];
        let all = simdutf8::basic::from_utf8(used).map_err(|_| not_text())?;
        #[cfg(feature = "json")]
        let wrap = match wrap {
            Wrap::JsonString if json::first_to_escape(used).is_none() => Wrap::Quoted,
            _ => wrap,
        };
        Ok(Self { all, offsets, nulls: array.nulls(), wrap })
    }

    /// Joins short bare texts on the stack, which spares each the checks of a `String`. Returns the
    /// entries that are left.
    #[inline(always)]
    fn write_many(
        &self,
        mut entries: Range<usize>,
        comma_length: usize,
        out: &mut RowText<'_>,
    ) -> Range<usize> {
        const ROOM: usize = 256;
        if self.wrap != Wrap::Bare || self.nulls.is_some() {
            return entries;
        }
        let mut joined = [0; ROOM + 2 * SHORT];
        let mut end = 0;
        let first = entries.start;
        for pair in self.offsets[entries.start..=entries.end].windows(2) {
            let length = (pair[1] - pair[0]) as usize;
            let chunk =
                self.all.as_bytes()[(pair[0] - self.offsets[0]) as usize..].first_chunk::<SHORT>();
            let Some(chunk) = chunk else { break };
            if length > SHORT || end >= ROOM {
                break;
            }
            joined[end..][..SHORT].copy_from_slice(chunk);
            joined[end + length..][..2].copy_from_slice(b", ");
            end += length + comma_length;
            entries.start += 1;
        }
        match std::str::from_utf8(&joined[..end.saturating_sub(comma_length)]) {
            Ok(text) => out.push_str(text),
            Err(_) => entries.start = first,
        }
        entries
    }

    #[inline(always)]
    fn write(&self, entry: usize, out: &mut RowText<'_>) {
        if self.nulls.is_some_and(|nulls| nulls.is_null(entry)) {
            return out.push_str("null");
        }
        let start = (self.offsets[entry] - self.offsets[0]) as usize;
        let end = (self.offsets[entry + 1] - self.offsets[0]) as usize;
        self.wrap.write(self.all, start..end, out);
    }
}

impl Notation {
    #[inline(always)]
    fn write_comma(self, out: &mut RowText<'_>) {
        if self == Self::Text { out.push_str(", ") } else { out.push(',') }
    }

    fn quote(self) -> Wrap {
        match self {
            Self::Text => Wrap::Quoted,
            #[cfg(feature = "json")]
            Self::Json => Wrap::JsonString,
        }
    }

    fn child(self, planner: &Planner<'_>, child: &Column) -> Result<(Plan, Wrap), Error> {
        let sql = &child.sql;
        let as_text = || planner.reporting_values(child, &Column::text(SqlType::String));
        if sql.is_text() && self == Self::Text {
            let text = Column::text(SqlType::String);
            let plan = planner.with_checks(child, &text, as_text()?, vec![unescaped_quotes()]);
            return Ok((plan, Wrap::Quoted));
        }
        if sql.is_text() || sql.is_temporal() || matches!(sql, SqlType::Ipv4 | SqlType::Ipv6) {
            return Ok((as_text()?, self.quote()));
        }
        Ok(match self {
            #[cfg(feature = "json")]
            _ if *sql == SqlType::Json => {
                let plan = json::embedded(planner, child, self)?;
                (plan, if self == Self::Text { Wrap::Quoted } else { Wrap::Bare })
            }
            Self::Text => (as_text()?, Wrap::Bare),
            #[cfg(feature = "json")]
            Self::Json => {
                (planner.reporting_values(child, &Column::text(SqlType::Json))?, Wrap::Bare)
            }
        })
    }
}

pub(crate) fn to_text(
    planner: &Planner<'_>,
    from: &Column,
    notation: Notation,
    out: TextOut,
) -> Result<Plan, Error> {
    let children = from
        .children()?
        .iter()
        .map(|child| notation.child(planner, child))
        .collect::<Result<Vec<_>, _>>()?;
    let (plans, wraps): (Vec<_>, Vec<_>) = children.into_iter().unzip();
    let sql = from.sql.clone();

    // What stands before each child within one entry.
    let labels: Vec<String> = match &sql {
        SqlType::Struct(fields) => (fields.iter().enumerate())
            .map(|(index, (name, _))| {
                let mut label = String::new();
                let mut out = RowText::new(&mut label);
                if index > 0 {
                    notation.write_comma(&mut out);
                }
                notation.quote().write(name, 0..name.len(), &mut out);
                label + ":"
            })
            .collect(),
        _ => vec![String::new(), ":".to_owned()],
    };
    // With room after each, so that a short one is copied at a fixed size.
    let labels: Vec<_> =
        labels.into_iter().map(|label| (label.len(), label + &" ".repeat(SHORT))).collect();
    let comma_length = if notation == Notation::Text { ", " } else { "," }.len();
    let (open, close) = if matches!(sql, SqlType::Array(_)) { ('[', ']') } else { ('{', '}') };

    Ok(step(move |input| {
        let parts = take_apart(&sql, input)?;
        let (children, failures) = parts.cast_children(input, &sql, &plans)?;
        let children = (children.iter().zip(&wraps))
            .map(|(child, wrap)| Printed::new(child, *wrap))
            .collect::<Result<Vec<_>, _>>()?;
        let mut output = out.by_rule(input, |row, out| -> Result<(), Cause> {
            let entries = parts.offsets.as_ref().map_or(row..row + 1, |offsets| offsets.range(row));
            out.push(open);
            let rest = match open {
                '[' => children[0].write_many(entries.clone(), comma_length, out),
                _ => entries.clone(),
            };
            for entry in rest {
                if entry != entries.start {
                    notation.write_comma(out);
                }
                if open == '[' {
                    children[0].write(entry, out);
                    continue;
                }
                for (child, (length, label)) in children.iter().zip(&labels) {
                    out.push_part(label, 0..*length);
                    child.write(entry, out);
                }
            }
            out.push(close);
            Ok(())
        })?;
        output.add_failures(failures, input.report);
        Ok(output)
    }))
}
