//! The leaves of nested Arrow fields, which are Parquet's columns.

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::internal::walk::{children, map_children};

/// The field with the type of each leaf changed, in the order of Parquet's columns.
pub(crate) fn map_leaves(field: &Field, change: &mut dyn FnMut(&DataType) -> DataType) -> Field {
    if children(field).is_empty() {
        field.clone().with_data_type(change(field.data_type()))
    } else {
        map_children(field, &mut |_, child| map_leaves(child, change))
    }
}

/// The field with the timestamps of the chosen leaves in another unit.
pub(crate) fn in_unit(
    field: &Field,
    unit: TimeUnit,
    mut chosen: impl Iterator<Item = bool>,
) -> Field {
    map_leaves(field, &mut |leaf| match (chosen.next(), leaf) {
        (Some(true), DataType::Timestamp(_, zone)) => DataType::Timestamp(unit, zone.clone()),
        _ => leaf.clone(),
    })
}

/// How many Parquet columns store a field.
pub(crate) fn leaf_count(field: &Field) -> usize {
    children(field).iter().map(|child| leaf_count(child)).sum::<usize>().max(1)
}
