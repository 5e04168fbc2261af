//! Gives a column the shape of another field, whose leaves have the same types.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, MapArray, StructArray, make_array, new_null_array};
use arrow_schema::{ArrowError, DataType, Field};

use super::fields::{children, map_children};
use super::members::by_name;

/// Struct fields are matched by name, and those that are missing are NULL. Lists change their layout.
pub(crate) fn rearrange(array: &ArrayRef, field: &Field) -> Result<ArrayRef, ArrowError> {
    match (array.data_type(), field.data_type()) {
        (own, new) if own == new => Ok(Arc::clone(array)),
        (DataType::Null, new) => Ok(new_null_array(new, array.len())),
        (DataType::Struct(own), DataType::Struct(new)) => {
            let places = by_name(own, new.iter().map(|field| field.name().as_str()));
            Ok(Arc::new(rearrange_struct(array.as_struct(), field, places)?))
        }
        (DataType::Map(..), DataType::Map(entries, is_sorted)) => {
            let maps = array.as_map();
            let pairs = rearrange_struct(maps.entries(), entries, vec![Some(0), Some(1)])?;
            let (offsets, nulls) = (maps.offsets().clone(), maps.nulls().cloned());
            Ok(Arc::new(MapArray::try_new(Arc::clone(entries), offsets, pairs, nulls, *is_sorted)?))
        }
        (own, new) => match (children(&Field::new("", own.clone(), true)), children(field)) {
            ([own_element], [element]) => {
                let relaid = map_children(field, &mut |_, _| own_element.as_ref().clone());
                let lists = arrow_cast::cast(array, relaid.data_type())?.to_data();
                let elements = rearrange(&make_array(lists.child_data()[0].clone()), element)?;
                let lists = lists
                    .into_builder()
                    .data_type(new.clone())
                    .child_data(vec![elements.to_data()]);
                Ok(make_array(lists.build()?))
            }
            _ => Err(ArrowError::SchemaError(format!("{own} is not {new}"))),
        },
    }
}

fn rearrange_struct(
    array: &StructArray,
    field: &Field,
    places: Vec<Option<usize>>,
) -> Result<StructArray, ArrowError> {
    let fields = children(field);
    let columns = fields.iter().zip(places).map(|(field, place)| match place {
        Some(place) => rearrange(array.column(place), field),
        None => Ok(new_null_array(field.data_type(), array.len())),
    });
    let columns = columns.collect::<Result<_, _>>()?;
    StructArray::try_new_with_length(
        fields.to_vec().into(),
        columns,
        array.nulls().cloned(),
        array.len(),
    )
}
