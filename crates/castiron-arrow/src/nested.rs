//! Dictionaries and lists. The kernels cast the values inside, and arrow-cast does all the rest.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_cast::CastOptions;
use arrow_schema::{DataType, Field, FieldRef};
use castiron::internal::{list_element, walk};

/// The types of the values inside, if the source is a dictionary or both are lists.
pub(crate) fn inner_types<'a>(
    from: &'a DataType,
    to: &'a DataType,
) -> Option<(&'a DataType, &'a DataType)> {
    match (from, to) {
        // arrow-cast flattens a dictionary of dictionaries first.
        (DataType::Dictionary(_, values), _) if matches!(**values, DataType::Dictionary(..)) => {
            None
        }
        (DataType::Dictionary(_, old), DataType::Dictionary(_, new)) => Some((old, new)),
        (DataType::Dictionary(_, values), _) => Some((values, to)),
        _ => Some((list_element(from)?.data_type(), list_element(to)?.data_type())),
    }
}

/// `inner` is the type that the values inside get.
pub(crate) fn cast(
    array: &dyn Array,
    to: &DataType,
    inner: &DataType,
    options: &CastOptions,
) -> Option<ArrayRef> {
    let Some(dictionary) = array.as_any_dictionary_opt() else {
        return cast_lists(array, to, inner, options);
    };
    let values = crate::by_kernel(dictionary.values(), inner, options)?;
    arrow_cast::cast_with_options(&dictionary.with_values(values), to, options).ok()
}

fn cast_lists(
    array: &dyn Array,
    to: &DataType,
    inner: &DataType,
    options: &CastOptions,
) -> Option<ArrayRef> {
    // Version 59 casts the elements outside a slice too, and version 60 does not. So arrow-cast
    // first makes the new lists of the old elements, and thereby picks those that it would cast.
    let uncast = with_uncast_elements(to, list_element(array.data_type())?);
    let lists = arrow_cast::cast_with_options(array, &uncast, options).ok()?.into_data();
    let elements = make_array(lists.child_data().first()?.clone());
    let elements = crate::cast_with_options(&elements, inner, options).ok()?;
    if !list_element(to)?.is_nullable() && elements.logical_null_count() > 0 {
        return None;
    }
    let lists = lists.into_builder().data_type(to.clone()).child_data(vec![elements.into_data()]);
    Some(make_array(lists.build().ok()?))
}

/// The element gets another name, since arrow-cast returns an array of the same type as it is.
fn with_uncast_elements(list: &DataType, element: &FieldRef) -> DataType {
    let renamed = Field::new(format!("{}_", element.name()), element.data_type().clone(), true);
    let list = Field::new("", list.clone(), true);
    walk::map_children(&list, &mut |_, _| renamed.clone()).data_type().clone()
}
