//! Walks over nested Arrow arrays.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::{ArrowError, DataType, Field};
use castiron::internal::walk::{children, map_children};

/// The array with each leaf changed, in the order of Parquet's columns. A leaf keeps its length,
/// but may change its type. A dictionary counts as a leaf.
pub(crate) fn map_leaf_arrays<E: From<ArrowError>>(
    array: &ArrayRef,
    change: &mut dyn FnMut(&ArrayRef) -> Result<ArrayRef, E>,
) -> Result<ArrayRef, E> {
    let field = Field::new("", array.data_type().clone(), true);
    if children(&field).is_empty() {
        return change(array);
    }
    let data = array.to_data();
    let mut parts = data.child_data().to_vec();
    // Run ends come before the values, and are no leaf.
    let first = usize::from(matches!(array.data_type(), DataType::RunEndEncoded(..)));
    let mut any_changed = false;
    for part in &mut parts[first..] {
        let old = make_array(part.clone());
        let new = map_leaf_arrays(&old, change)?;
        any_changed |= !Arc::ptr_eq(&old, &new);
        *part = new.to_data();
    }
    if !any_changed {
        return Ok(Arc::clone(array));
    }
    let retyped = map_children(&field, &mut |index, child| {
        child.clone().with_data_type(parts[first + index].data_type().clone())
    });
    Ok(make_array(
        data.into_builder().data_type(retyped.data_type().clone()).child_data(parts).build()?,
    ))
}

/// The leaves of an array, in the order of Parquet's columns.
pub(crate) fn leaf_arrays(array: &ArrayRef) -> Vec<ArrayRef> {
    let mut leaves = Vec::new();
    // Nothing changes, so nothing can fail.
    _ = map_leaf_arrays::<ArrowError>(array, &mut |leaf| {
        leaves.push(Arc::clone(leaf));
        Ok(Arc::clone(leaf))
    });
    leaves
}
