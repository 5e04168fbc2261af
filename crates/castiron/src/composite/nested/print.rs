//! ARRAY, MAP and STRUCT to text or to JSON: the children are printed whole, then joined.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeStringArray};

use super::surprises::unescaped_quotes;
use super::take_apart;
#[cfg(feature = "json")]
use crate::composite::json;
use crate::driver::{Plan, RowText, SHORT_COPY, TextOut, step};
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
    fn write(self, text: &str, buffer: &[u8], out: &mut RowText<'_>) {
        match self {
            Self::Bare => out.push_from(text, buffer),
            Self::Quoted => {
                out.push('"');
                out.push_from(text, buffer);
                out.push('"');
            }
            #[cfg(feature = "json")]
            Self::JsonString => json::write_string_in(text, buffer, out),
        }
    }
}

/// The texts of one child column.
struct Printed<'a> {
    texts: &'a LargeStringArray,
    wrap: Wrap,
}

impl<'a> Printed<'a> {
    fn new(array: &'a ArrayRef, wrap: Wrap) -> Result<Self, Error> {
        let not_text = || Error::InvalidInput("a nested value's part was not printed".into());
        let texts = array.as_string_opt::<i64>().ok_or_else(not_text)?;
        #[cfg(feature = "json")]
        let wrap = {
            let offsets = texts.value_offsets();
            let used = &texts.value_data()[offsets[0] as usize..offsets[texts.len()] as usize];
            let needs_no_escape = wrap == Wrap::JsonString && json::first_to_escape(used).is_none();
            if needs_no_escape { Wrap::Quoted } else { wrap }
        };
        Ok(Self { texts, wrap })
    }

    #[inline(always)]
    fn write(&self, entry: usize, out: &mut RowText<'_>) {
        if self.texts.is_null(entry) {
            return out.push_str("null");
        }
        self.wrap.write(self.texts.value(entry), self.texts.value_data(), out);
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
                notation.quote().write(name, &[], &mut out);
                label + ":"
            })
            .collect(),
        _ => vec![String::new(), ":".to_owned()],
    };
    // With room after each, so that a short one is copied at a fixed size.
    let labels: Vec<_> =
        labels.into_iter().map(|label| (label.len(), label + &" ".repeat(SHORT_COPY))).collect();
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
            for entry in entries.clone() {
                if entry != entries.start {
                    notation.write_comma(out);
                }
                if open == '[' {
                    children[0].write(entry, out);
                    continue;
                }
                for (child, (length, label)) in children.iter().zip(&labels) {
                    out.push_from(&label[..*length], label.as_bytes());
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
