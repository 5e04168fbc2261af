//! Gives a column the shape of another field, whose leaves have the same types.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, make_array, new_null_array};
use arrow_schema::{DataType, Field};

use super::{Lists, build, to_list_layout};
use crate::Error;
use crate::driver::{Input, Report, Resources};
use crate::types::members::{Container, by_name};
use crate::types::walk::children;

/// Struct fields are matched by name, and those that are missing are NULL. Lists change their layout.
pub fn rearrange(array: &ArrayRef, field: &Field) -> Result<ArrayRef, Error> {
    let (own, new) = (array.data_type(), field.data_type());
    if own == new {
        return Ok(Arc::clone(array));
    }
    match (own, new) {
        _ if array.logical_null_count() == array.len() => Ok(new_null_array(new, array.len())),
        (DataType::Struct(own), DataType::Struct(new)) => rearrange_struct(
            array,
            field,
            by_name(own, new.iter().map(|field| field.name().as_str())),
        ),
        _ if Container::of(field).is_some() && own.is_nested() => rearrange_lists(array, field),
        // Arrow refuses this unless only names differ.
        _ if own.equals_datatype(new) => {
            Ok(make_array(array.to_data().into_builder().data_type(new.clone()).build()?))
        }
        _ => Err(Error::InvalidInput(format!("{own} is not {new}"))),
    }
}

fn rearrange_struct(
    array: &ArrayRef,
    field: &Field,
    sources: Vec<Option<usize>>,
) -> Result<ArrayRef, Error> {
    let columns = children(field).iter().zip(sources).map(|(field, source)| match source {
        Some(index) => rearrange(array.as_struct().column(index), field),
        None => Ok(new_null_array(field.data_type(), array.len())),
    });
    let columns = columns.collect::<Result<_, _>>()?;
    build(field.data_type(), None, columns, array.nulls().cloned(), array.len())
}

fn rearrange_lists(array: &ArrayRef, field: &Field) -> Result<ArrayRef, Error> {
    let Lists { offsets, elements, .. } =
        Lists::read(Input::new(array, Report::First, Resources::default()))?;
    let nulls = array.nulls().cloned();
    let (elements, layout) = match (array.data_type(), field.data_type(), children(field)) {
        (DataType::Map(..), map @ DataType::Map(..), [entries]) => {
            (rearrange_struct(&elements, entries, vec![Some(0), Some(1)])?, map.clone())
        }
        // Other lists may be of another size.
        (_, DataType::FixedSizeList(..), [element]) => {
            let layout =
                DataType::LargeList(Arc::new(element.as_ref().clone().with_nullable(true)));
            (rearrange(&elements, element)?, layout)
        }
        (_, list, [element]) => (rearrange(&elements, element)?, list.clone()),
        (own, new, _) => return Err(Error::InvalidInput(format!("{own} is not {new}"))),
    };
    let lists = build(&layout, Some(offsets), vec![elements], nulls, array.len())?;
    if layout == *field.data_type() {
        return Ok(lists);
    }
    let fixed = to_list_layout(field.data_type().clone()).run(Input::new(
        &lists,
        Report::First,
        Resources::default(),
    ))?;
    if !fixed.failures.is_empty() {
        return Err(Error::InvalidInput(format!(
            "a list does not have the size of {}",
            field.data_type()
        )));
    }
    Ok(fixed.array)
}
