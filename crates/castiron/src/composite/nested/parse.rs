//! Text to ARRAY, MAP and STRUCT: each row's tokens go into one text column for each child.

use std::collections::HashMap;

use super::split::{Token, are_pairs, split, unquote};
use super::split_flat::SplitFlat;
use super::{Assembler, ChildColumns};
use crate::composite::pieces::Pieces;
use crate::driver::{BLOCK, Input, Output, Plan, Row, Step, Texts, each_row, note_rule_rows};
use crate::plan::Planner;
use crate::simd::Level;
use crate::types::Column;
use crate::{Cause, Error, Mode, SqlType};

struct ParseNested {
    to: SqlType,
    mode: Mode,
    /// For an ARRAY, which has a vector path.
    level: Option<Level>,
    /// A struct's fields by their names in lower case.
    fields: HashMap<String, usize>,
    assembler: Assembler,
}

pub(crate) fn from_text(planner: &Planner<'_>, to: &Column) -> Result<Plan, Error> {
    let names = if let SqlType::Struct(fields) = &to.sql { fields.as_slice() } else { &[] };
    Ok(Box::new(ParseNested {
        to: to.sql.clone(),
        mode: planner.options.mode,
        level: if matches!(to.sql, SqlType::Array(_)) { planner.options.level } else { None },
        fields: names
            .iter()
            .enumerate()
            .rev()
            .map(|(index, (name, _))| (name.to_ascii_lowercase(), index))
            .collect(),
        assembler: Assembler::new(planner, &[Column::text(SqlType::String)], to)?,
    }))
}

/// The tokens of one child.
struct Child {
    tokens: Pieces,
    is_text: bool,
}

impl Child {
    fn push(&mut self, value: Option<&str>) {
        match value {
            Some(text) if self.is_text => {
                let mut rest = unquote(text);
                while let Some((plain, escaped)) =
                    rest.split_once('\\').filter(|(_, escaped)| !escaped.is_empty())
                {
                    let kept;
                    (kept, rest) = escaped.split_at(escaped.ceil_char_boundary(1));
                    self.tokens.extend(plain.as_bytes());
                    self.tokens.extend(kept.as_bytes());
                }
                self.tokens.push(Some(rest.as_bytes()));
            }
            _ => self.tokens.push(value.map(str::as_bytes)),
        }
    }
}

impl ParseNested {
    /// Gives each field of a struct its token, by name or by position.
    fn assign<'a>(
        &self,
        tokens: &[Token<'a>],
        values: &mut [Option<&'a str>],
    ) -> Result<(), Cause> {
        if are_pairs(tokens) {
            let SqlType::Struct(fields) = &self.to else { return Err(Cause::Format) };
            for (position, pair) in tokens.chunks(2).enumerate() {
                let name = unquote(pair[0].text);
                let in_order =
                    fields.get(position).filter(|(field, _)| field == name).map(|_| position);
                match in_order.or_else(|| self.fields.get(&name.to_ascii_lowercase()).copied()) {
                    Some(field) => values[field] = pair[1].value(),
                    None if self.mode == Mode::Strict => return Err(Cause::Format),
                    None => {}
                }
            }
        } else if tokens.len() == values.len() && !tokens.iter().any(|token| token.before_colon) {
            values.iter_mut().zip(tokens).for_each(|(value, token)| *value = token.value());
        } else {
            return Err(Cause::Format);
        }
        Ok(())
    }
}

impl Step for ParseNested {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        let texts = Texts::new(input.array)?;
        let new_child = |sql: &SqlType| Child {
            tokens: Pieces::with_capacity(input.len()),
            is_text: sql.is_text(),
        };
        let mut children: Vec<_> = self.to.children().into_iter().map(new_child).collect();
        let mut tokens = Vec::new();
        let mut values = vec![None; children.len()];
        let mut offsets = Vec::with_capacity(input.len() + 1);
        offsets.push(0);

        let is_utf8 = input.array.data_type().is_string();
        let is_struct = matches!(self.to, SqlType::Struct(_));
        let is_map = matches!(self.to, SqlType::Map(..));
        let brackets = if matches!(self.to, SqlType::Array(_)) { ['[', ']'] } else { ['{', '}'] };

        let (nulls, failures) = each_row(input, |row, live| {
            if row == BLOCK {
                children.iter_mut().for_each(|child| child.tokens.foresee(row, input.len()));
            }
            if live && let Some(level) = self.level {
                let (buffer, text) = texts.locate(row);
                let unquoted_pairs = 1 + u8::from(children[0].is_text);
                let elements = &mut children[0].tokens;
                if level.dispatch(SplitFlat { buffer, text, is_utf8, unquoted_pairs, elements }) {
                    offsets.push(elements.len() as i64);
                    return Ok(Row::Value);
                }
            }
            note_rule_rows(live.into());
            let mut read = if live {
                texts.text(row).and_then(|text| split(text, brackets, &mut tokens))
            } else {
                Ok(())
            };
            if is_struct {
                values.fill(None);
                if live && read.is_ok() {
                    read = self.assign(&tokens, &mut values);
                }
                children.iter_mut().zip(&values).for_each(|(child, value)| child.push(*value));
            } else {
                if live && is_map && !are_pairs(&tokens) {
                    read = Err(Cause::Format);
                }
                if live && read.is_ok() {
                    for entry in tokens.chunks(children.len()) {
                        children
                            .iter_mut()
                            .zip(entry)
                            .for_each(|(child, token)| child.push(token.value()));
                    }
                }
                offsets.push(children[0].tokens.len() as i64);
            }
            read.map(|()| if live { Row::Value } else { Row::Null })
        });

        let children =
            children.into_iter().map(|child| child.tokens.into_text()).collect::<Result<_, _>>()?;
        let (offsets, hidden) =
            if is_struct { (None, nulls.clone()) } else { (Some(offsets.into()), None) };
        let mut output =
            self.assembler.run(input, ChildColumns { offsets, children, hidden, nulls })?;
        output.add_failures(failures, input.report);
        Ok(output)
    }
}
