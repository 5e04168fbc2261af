//! Casts rows that each carry their own type, as those of JSON and VARIANT do: they are sorted
//! into one column for each kind, each column takes its ordinary cast, and the results are merged.

use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_buffer::{ArrowNativeType, MutableBuffer, ToByteSlice};
use arrow_schema::DataType;
use arrow_select::interleave::interleave;

use super::pieces::Pieces;
use crate::driver::{Failure, Input, Output, Plan, Row, fixed_width_array};
use crate::types::Column;
use crate::{Cause, Error};

/// The way of one kind of value to the target.
#[derive(Clone, Copy)]
pub(crate) struct Route(usize);

/// The casts to one target.
pub(crate) struct Routes {
    target: DataType,
    plans: Vec<(DataType, Plan)>,
}

impl Routes {
    pub fn new(to: &Column) -> Self {
        Self { target: to.data_type().clone(), plans: Vec::new() }
    }

    /// Text comes as LargeUtf8, and a boolean as a byte.
    pub fn add(&mut self, from: &Column, plan: Plan) -> Route {
        self.plans.push((from.data_type().clone(), plan));
        Route(self.plans.len() - 1)
    }
}

#[derive(Default)]
struct Pile {
    count: usize,
    values: MutableBuffer,
    texts: Option<Pieces>,
}

impl Pile {
    fn into_array(self, data_type: &DataType) -> Result<ArrayRef, Error> {
        match self.texts {
            Some(texts) => texts.into_text(),
            None => fixed_width_array(data_type, self.values.into(), None),
        }
    }
}

/// The rows of one array, on their way to the routes.
pub(crate) struct Mixed<'a> {
    routes: &'a Routes,
    piles: Vec<Pile>,
    /// For each row, its pile and its position there. The pile after the last stands for NULL.
    positions: Vec<(usize, usize)>,
}

impl<'a> Mixed<'a> {
    pub fn new(routes: &'a Routes, rows: usize) -> Self {
        Self {
            routes,
            piles: routes.plans.iter().map(|_| Pile::default()).collect(),
            positions: Vec::with_capacity(rows),
        }
    }

    #[inline(always)]
    fn next_row(&mut self, Route(route): Route) -> &mut Pile {
        let pile = &mut self.piles[route];
        self.positions.push((route, pile.count));
        pile.count += 1;
        pile
    }

    #[inline]
    pub fn push(&mut self, route: Route, value: impl ArrowNativeType) {
        self.next_row(route).values.extend_from_slice(value.to_byte_slice());
    }

    pub fn push_text(&mut self, route: Route, text: &str) {
        self.next_text(route).push(Some(text.as_bytes()));
    }

    /// The pile that is to get the next row, as one piece of UTF-8.
    #[inline(always)]
    pub fn next_text(&mut self, route: Route) -> &mut Pieces {
        self.next_row(route).texts.get_or_insert_default()
    }

    /// Makes `row` NULL, whether or not it was pushed. It is the last row, or the next.
    #[inline]
    pub fn set_null(&mut self, row: usize) {
        self.positions.truncate(row);
        self.positions.push((self.piles.len(), 0));
    }

    /// Ends a row for which a value was pushed, or was not, or failed.
    #[inline]
    pub fn end_row(&mut self, row: usize, pushed: Result<Row, Cause>) -> Result<Row, Cause> {
        if pushed != Ok(Row::Value) {
            self.set_null(row);
        }
        // The result's NULLs come from the piles, so the caller need not list this one.
        pushed.map(|_| Row::Value)
    }

    /// Casts and merges. Rows that are NULL here are taken from `others`, if it is given.
    pub fn finish(mut self, input: Input<'_>, others: Option<Output>) -> Result<Output, Error> {
        let null_pile = self.piles.len();
        let rows = self.positions.len();
        let mut arrays = Vec::new();
        let mut failures = Vec::new();
        let mut array_of_pile = vec![0; null_pile + 1];
        for (index, pile) in self.piles.into_iter().enumerate().filter(|(_, pile)| pile.count > 0) {
            let (source, plan) = &self.routes.plans[index];
            if pile.count == rows && self.positions.iter().all(|&(pile, _)| pile == index) {
                return input.run_on(plan, &pile.into_array(source)?, None);
            }
            let row_of = rows_in_pile(&self.positions, index, pile.count);
            // A row that was set to NULL after all stays in its pile, and must not fail there.
            let unused =
                row_of.contains(&None).then(|| row_of.iter().map(Option::is_some).collect());
            let output = input.run_on(plan, &pile.into_array(source)?, unused.as_ref())?;
            let in_its_row =
                |failure: Failure| Some(Failure { row: row_of[failure.row]?, ..failure });
            failures.extend(output.failures.into_iter().filter_map(in_its_row));
            array_of_pile[index] = arrays.len();
            arrays.push(output.array);
        }
        let has_others = others.is_some();
        let nulls_needed = if arrays.is_empty() { rows } else { 1 };
        let mut output =
            others.unwrap_or_else(|| new_null_array(&self.routes.target, nulls_needed).into());
        if !arrays.is_empty() {
            array_of_pile[null_pile] = arrays.len();
            for (row, (pile, position)) in self.positions.iter_mut().enumerate() {
                if has_others && *pile == null_pile {
                    *position = row;
                }
                *pile = array_of_pile[*pile];
            }
            let sources: Vec<&dyn Array> =
                arrays.iter().chain([&output.array]).map(AsRef::as_ref).collect();
            output.array = interleave(&sources, &self.positions)?;
        }
        output.add_failures(failures, input.report);
        Ok(output)
    }
}

/// For each of the `count` values in a pile, the row that uses it.
fn rows_in_pile(positions: &[(usize, usize)], wanted: usize, count: usize) -> Vec<Option<usize>> {
    let mut rows = vec![None; count];
    for (row, &(pile, position)) in positions.iter().enumerate() {
        if pile == wanted {
            rows[position] = Some(row);
        }
    }
    rows
}
