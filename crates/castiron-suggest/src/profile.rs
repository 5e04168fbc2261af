//! All that is known of one text column. Its size does not depend on the rows.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_schema::DataType;
use arrow_select::take::take;
use castiron::internal::Key;
use castiron::{Mode, Options, SqlType};

use crate::candidate::{Candidate, Kind};
use crate::numbers::{Digits, decimal_separator};
use crate::suggestion::{Choice, Verdict};
use crate::trial::{Trials, read, text_at};
use crate::{dates, words};

/// The rows that are tried at once. Most candidates fail in the first few.
const FIRST_ROWS: usize = 64;
const BATCH_ROWS: usize = 8192;

pub(crate) struct Profile {
    candidates: Vec<Candidate>,
    digits: Digits,
    trials: Trials,
    /// The first value that is no word for NULL, and the first with a point or a comma in it.
    example: Option<String>,
    example_with_mark: Option<String>,
    /// The last dictionary, and which of its entries were seen.
    dictionary: Option<(ArrayRef, Vec<bool>)>,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            candidates: Candidate::all(),
            digits: Digits::default(),
            trials: Trials::default(),
            example: None,
            example_with_mark: None,
            dictionary: None,
        }
    }
}

impl Profile {
    /// If so, no more rows need be read.
    pub fn is_text(&self) -> bool {
        self.candidates.is_empty()
    }

    /// `values` is text in any layout.
    pub fn add(&mut self, values: &ArrayRef) {
        let mut start = 0;
        while start < values.len() && !self.is_text() {
            let most = if self.example.is_none() && start == 0 { FIRST_ROWS } else { BATCH_ROWS };
            let batch = values.slice(start, most.min(values.len() - start));
            start += batch.len();
            match self.as_texts(batch) {
                Some(texts) if texts.null_count() == texts.len() => {}
                Some(texts) => self.add_texts(&texts),
                None => self.candidates.clear(),
            }
        }
        if self.is_text() {
            (self.trials, self.dictionary) = Default::default();
        }
    }

    /// Of a dictionary, only the entries that no earlier row has used. `None` for bytes that are not UTF-8.
    fn as_texts(&mut self, mut values: ArrayRef) -> Option<ArrayRef> {
        if let Some(rows) = values.as_any_dictionary_opt().filter(|rows| !rows.values().is_empty())
        {
            let entries = rows.values();
            self.dictionary.take_if(|(known, _)| !known.to_data().ptr_eq(&entries.to_data()));
            let (_, seen) = self
                .dictionary
                .get_or_insert_with(|| (entries.clone(), vec![false; entries.len()]));
            let nulls = rows.keys().nulls();
            let mut new = Vec::new();
            for (row, key) in rows.normalized_keys().into_iter().enumerate() {
                if !seen[key] && nulls.is_none_or(|nulls| nulls.is_valid(row)) {
                    seen[key] = true;
                    new.push(key as u64);
                }
            }
            values = take(entries, &UInt64Array::from(new), None).ok()?;
        }
        if values.data_type().is_string() {
            return Some(values);
        }
        castiron::cast(&values, &DataType::LargeUtf8, &Options::new(Mode::Strict)).ok()
    }

    fn add_texts(&mut self, texts: &dyn Array) {
        let values =
            || (0..texts.len()).filter(|&row| texts.is_valid(row)).map(|row| text_at(texts, row));
        if self.example.is_none() {
            self.example = values().find(|value| !words::is_for_null(value)).map(str::to_owned);
        }
        if self.candidates.iter().any(|candidate| candidate.kind == Kind::Number) {
            self.add_digits(texts);
            if self.example_with_mark.is_none() && self.digits.has_point_or_comma() {
                let has_mark =
                    |value: &&str| value.contains(['.', ',']) && !words::is_for_null(value);
                self.example_with_mark = values().find(has_mark).map(str::to_owned);
            }
        }
        let separators = self.digits.separators();
        for mut candidate in std::mem::take(&mut self.candidates) {
            if candidate.kind == Kind::Number {
                let decimal = decimal_separator(&candidate.keys);
                let Some(own) = separators.iter().find(|marks| marks.decimal == decimal) else {
                    continue;
                };
                own.set_in(&mut candidate.keys);
                // Until a point or a comma comes, this one reads what its twin does, and needs no cast.
                if decimal == ',' && !self.digits.has_point_or_comma() {
                    let twin =
                        self.candidates.iter().find(|twin| twin.kind == Kind::Number).cloned();
                    if let Some(mut twin) = twin {
                        own.set_in(&mut twin.keys);
                        self.candidates.push(twin);
                    }
                    continue;
                }
            }
            self.candidates.extend(candidate.after(texts, &self.digits, &mut self.trials));
        }
    }

    fn add_digits(&mut self, texts: &dyn Array) {
        let add = |text| self.digits.add(text);
        match texts.data_type() {
            DataType::Utf8 => texts.as_string::<i32>().iter().flatten().for_each(add),
            DataType::LargeUtf8 => texts.as_string::<i64>().iter().flatten().for_each(add),
            _ => texts.as_string_view().iter().flatten().for_each(add),
        }
    }

    fn choice(&self, candidate: &Candidate) -> Option<Choice> {
        let to = candidate.target(&self.digits)?;
        let keys = candidate.final_keys(&to);
        let value = self.example_with_mark.clone().or(self.example.clone())?;
        let result = read(&value, &to, &keys)?;
        Some(Choice { to, keys, value, result })
    }

    /// `None` for a column of plain text, or without any value.
    pub fn verdict(&self) -> Option<Verdict> {
        let mut candidates: Vec<_> =
            self.candidates.iter().filter(|each| each.has_values).collect();
        if !self.digits.has_point_or_comma() {
            candidates.retain(|each| decimal_separator(&each.keys) == '.');
        }
        let best = *candidates.first()?;
        let doubt = self.doubt(best, &candidates);
        let is_worth_a_look = |other: &&Candidate| match (best.kind, other.kind) {
            (Kind::Number, Kind::Date) => !other.is_distant,
            (Kind::Number, Kind::Boolean) => other.booleans == [true; 2],
            (best, other) => best == other,
        };
        let mut choices: Vec<_> = candidates
            .iter()
            .copied()
            .filter(is_worth_a_look)
            .filter_map(|each| self.choice(each))
            .collect();
        // So long a fraction is likely the noise of a float.
        if let Some(SqlType::Decimal { scale: 12.., .. }) =
            choices.first().map(|first| first.to.sql_type())
        {
            let mut as_float = best.clone();
            as_float.is_float = true;
            choices.extend(self.choice(&as_float));
        }
        let chosen = (doubt.is_none() && !choices.is_empty()).then(|| choices.remove(0));
        Some(Verdict { chosen, doubt: doubt.map(str::to_owned), others: choices })
    }

    /// Why the best candidate would be a guess.
    fn doubt(&self, best: &Candidate, all: &[&Candidate]) -> Option<&'static str> {
        match best.kind {
            Kind::Number => self.digits.doubt(&best.keys),
            Kind::Boolean
                if best.booleans != [true; 2]
                    && self.example.as_deref().is_some_and(words::may_be_a_code) =>
            {
                Some("it has only one word, which may be a code")
            }
            Kind::Date if all.iter().filter(|other| other.kind == Kind::Date).count() > 1 => {
                Some("its dates fit more than one format")
            }
            Kind::Date => dates::doubt(
                best.keys.get(Key::DateFormat),
                best.is_distant,
                self.example.as_deref()?,
            ),
            _ => None,
        }
    }
}
