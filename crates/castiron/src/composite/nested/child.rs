//! Casts one child of a nested column, and keeps the rest as it is.

use arrow_array::UInt64Array;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Field};
use arrow_select::take::take;

use super::Lists;
use super::build::build;
use crate::driver::{Failure, Input, Output, Plan, step};
use crate::types::walk::with_field_at;
use crate::{Error, Mode};

/// From the cast of a child and its result's field, the same for the parent. `name` is what a path
/// calls a field of a struct.
pub(crate) fn within(
    parent: &Field,
    index: usize,
    name: &str,
    mode: Mode,
    (plan, child): (Plan, Field),
) -> (Plan, Field) {
    let result = with_field_at(parent, &[index], &child);
    let data_type = result.data_type().clone();
    let step_name = format!(".{name}");
    let cast_child = step(move |input| {
        let (offsets, mut children, hidden) = match data_type {
            DataType::Struct(_) => {
                (None, input.array.as_struct().columns().to_vec(), input.nulls.cloned())
            }
            _ => lists(input, &data_type)
                .map(|lists| (Some(lists.offsets), vec![lists.elements], lists.hidden))?,
        };
        let Output { array, failures } = input.run_on(&plan, &children[index], hidden.as_ref())?;
        children[index] = array;
        let lift = |failure: Failure| match (&offsets, failure.row) {
            (Some(offsets), _) => offsets.lift(failure, ""),
            (None, row) => failure.inside(row, &step_name),
        };
        let failures: Vec<_> = failures.into_iter().map(lift).collect();
        // No caller takes the result of a cast that ends in an error, and its NULLs may fit no field.
        if failures.iter().any(|failure| mode == Mode::Strict || failure.fatal) {
            return Ok(Output { array: input.array.slice(0, input.len()), failures });
        }
        let array = build(&data_type, offsets, children, input.nulls.cloned(), input.len())?;
        Ok(Output { array, failures })
    });
    (cast_child, result)
}

/// Hidden elements come out of a cast as NULL, which only a list of fixed size always allows. From
/// the others they are left out.
fn lists(input: Input<'_>, data_type: &DataType) -> Result<Lists, Error> {
    let lists = Lists::read(input)?;
    if lists.hidden.is_none() || matches!(data_type, DataType::FixedSizeList(..)) {
        return Ok(lists);
    }
    let live: UInt64Array =
        (0..input.len()).map(|row| input.is_live(row).then_some(row as u64)).collect();
    Lists::read(Input::new(&take(input.array, &live, None)?, input.report, input.resources))
}
