//! Numbers written by a format model, or with other separators. They are rewritten as plain text,
//! which the ordinary cast then reads, so every target keeps its own rounding and range.

mod matcher;
mod model;

use std::sync::Arc;

use self::model::Alternative;
use crate::ascii::trim;
use crate::driver::{Check, Texts};
use crate::flat::number::{Literal, Notation, parse_float};
use crate::options::Separators;
use crate::{Cause, Error, Mode, SqlType, WarningKind};

pub(crate) struct NumberFormat {
    alternatives: Vec<Alternative>,
    /// What a model's point and commas stand for.
    point: String,
    comma: Option<String>,
}

impl NumberFormat {
    /// `None` if numbers are written plainly after all.
    pub fn new(model: Option<&str>, separators: Option<Separators>) -> Result<Option<Self>, Error> {
        let separators = separators.filter(|given| given.decimal != '.' || given.group.is_some());
        let mut alternatives = model.map_or(Ok(vec![Alternative::Auto]), model::compile)?;
        let Separators { decimal, group } = match separators {
            None if matches!(alternatives[..], [Alternative::Auto]) => return Ok(None),
            None => Separators { decimal: '.', group: Some(',') },
            Some(separators) => {
                alternatives
                    .iter_mut()
                    .filter(|each| matches!(each, Alternative::Auto))
                    .for_each(|auto| *auto = Alternative::Separated);
                separators
            }
        };
        Ok(Some(Self { alternatives, point: decimal.into(), comma: group.map(String::from) }))
    }

    /// This format as a cast to `target` reads it.
    pub fn notation(self: &Arc<Self>, target: &SqlType, mode: Mode) -> Arc<dyn Notation> {
        Arc::new(ForTarget { format: Arc::clone(self), target: target.clone(), mode })
    }

    /// Finds the numbers whose minus a model took for literal text.
    pub fn dropped_signs(self: &Arc<Self>) -> Option<Check> {
        let has_sign = |each: &Alternative| matches!(each, Alternative::Model(model) if model.has_literal_sign());
        let have_signs: Vec<_> = self.alternatives.iter().map(has_sign).collect();
        if !have_signs.contains(&true) {
            return None;
        }
        let format = Arc::clone(self);
        let drops_sign = move |text: &[u8]| {
            for (alternative, has_sign) in format.alternatives.iter().zip(&have_signs) {
                let reading = match alternative {
                    Alternative::Auto if Literal::parse(text).is_ok() => return false,
                    Alternative::Auto => None,
                    Alternative::Separated => matcher::read_separated(&format, text),
                    Alternative::Model(model) => matcher::read(&format, model, text),
                };
                if let Some(reading) = reading {
                    return *has_sign && !reading.negative;
                }
            }
            false
        };
        let may_be_sign = |byte: &u8| matches!(byte, b'(' | b'-' | b'A'..);
        Some(Check::surprise(WarningKind::DroppedSign, move |input| {
            let texts = Texts::new(input.array)?;
            Ok(input.first_row_where(|row| {
                texts.bytes(row).iter().any(may_be_sign) && drops_sign(texts.bytes(row))
            }))
        }))
    }

    /// Appends the plain form that the first matching alternative gives.
    fn rewrite(
        &self,
        text: &[u8],
        is_plain: &dyn Fn(&[u8]) -> bool,
        out: &mut String,
    ) -> Result<(), Cause> {
        for alternative in &self.alternatives {
            let as_it_is = match alternative {
                Alternative::Auto => is_plain(text),
                // `nan` and `inf` have no separators.
                Alternative::Separated => is_plain(text) && !text.iter().any(u8::is_ascii_digit),
                Alternative::Model(_) => false,
            };
            if as_it_is {
                out.extend(trim(text).iter().map(|&byte| char::from(byte)));
                return Ok(());
            }
            let reading = match alternative {
                Alternative::Auto => None,
                Alternative::Separated => matcher::read_separated(self, text),
                Alternative::Model(model) => matcher::read(self, model, text),
            };
            if let Some(reading) = reading {
                return reading.write(out);
            }
        }
        Err(Cause::Format)
    }
}

/// What counts as a plain number depends on the target.
struct ForTarget {
    format: Arc<NumberFormat>,
    target: SqlType,
    mode: Mode,
}

impl ForTarget {
    fn is_plain(&self, text: &[u8]) -> bool {
        match Literal::parse(text) {
            Ok(_) if self.target.integer_bits().is_none() => true,
            Ok(literal) => {
                literal.exponent.is_none()
                    && (literal.fraction.is_none() || self.mode == Mode::NonStrict)
            }
            Err(_) => self.target.is_float() && parse_float::<f64>(text, true).is_ok(),
        }
    }
}

impl Notation for ForTarget {
    fn rewrite(&self, text: &[u8], out: &mut String) -> Result<(), Cause> {
        self.format.rewrite(text, &|text| self.is_plain(text), out)
    }

    fn depends_on_shape_alone(&self) -> bool {
        self.format.alternatives.iter().all(Alternative::depends_on_shape_alone)
    }
}
