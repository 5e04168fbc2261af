//! Casts one child of a nested column, and keeps the rest as it is.

use std::sync::Arc;

use arrow_array::UInt64Array;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Field, FieldRef};
use arrow_select::take::take;

use super::Lists;
use super::build::build;
use crate::driver::{Failure, Input, Output, Plan, step};
use crate::types::list_element;
use crate::{Error, Mode};

/// A field of a struct, the element of a list, or the entries of a map.
pub(crate) fn child_of(parent: &DataType, index: usize) -> Option<&FieldRef> {
    match parent {
        DataType::Struct(fields) => fields.get(index),
        DataType::Map(entries, _) => Some(entries).filter(|_| index == 0),
        list => list_element(list).filter(|_| index == 0),
    }
}

fn with_child(parent: &DataType, index: usize, child: Field) -> DataType {
    use DataType::*;
    let mut changed = parent.clone();
    match &mut changed {
        Struct(fields) => {
            let mut all = fields.to_vec();
            all[index] = Arc::new(child);
            *fields = all.into();
        }
        List(only)
        | LargeList(only)
        | ListView(only)
        | LargeListView(only)
        | FixedSizeList(only, _)
        | Map(only, _) => *only = Arc::new(child),
        _ => {}
    }
    changed
}

/// From the cast of a child and its result's field, the same for the parent. `name` is what a path
/// calls a field of a struct.
pub(crate) fn within(
    parent: &Field,
    index: usize,
    name: &str,
    mode: Mode,
    (plan, child): (Plan, Field),
) -> (Plan, Field) {
    let data_type = with_child(parent.data_type(), index, child);
    let result = parent.clone().with_data_type(data_type.clone());
    let place = format!(".{name}");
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
            (None, row) => failure.inside(row, &place),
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
