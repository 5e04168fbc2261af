//! Walks over nested Arrow fields.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, TimeUnit};

pub(crate) fn children(field: &Field) -> &[FieldRef] {
    use DataType::*;
    match field.data_type() {
        Struct(fields) => fields,
        List(child)
        | LargeList(child)
        | ListView(child)
        | LargeListView(child)
        | FixedSizeList(child, _)
        | Map(child, _)
        | RunEndEncoded(_, child) => std::slice::from_ref(child),
        _ => &[],
    }
}

/// The field with each direct child changed. `change` also gets the child's index.
pub(crate) fn map_children(field: &Field, change: &mut dyn FnMut(usize, &Field) -> Field) -> Field {
    use DataType::*;
    let mut changed =
        children(field).iter().enumerate().map(|(index, child)| Arc::new(change(index, child)));
    let mut data_type = field.data_type().clone();
    match &mut data_type {
        Struct(fields) => *fields = changed.collect(),
        List(child)
        | LargeList(child)
        | ListView(child)
        | LargeListView(child)
        | FixedSizeList(child, _)
        | Map(child, _)
        | RunEndEncoded(_, child) => {
            changed.by_ref().for_each(|new| *child = new);
        }
        _ => {}
    }
    field.clone().with_data_type(data_type)
}

/// The field with the type of each leaf changed, in the order of Parquet's columns.
pub(crate) fn map_leaves(field: &Field, change: &mut dyn FnMut(&DataType) -> DataType) -> Field {
    if children(field).is_empty() {
        field.clone().with_data_type(change(field.data_type()))
    } else {
        map_children(field, &mut |_, child| map_leaves(child, change))
    }
}

/// Whether the field, or one inside it, passes `test`.
pub(crate) fn holds(field: &Field, test: &dyn Fn(&Field) -> bool) -> bool {
    test(field) || children(field).iter().any(|child| holds(child, test))
}

/// The type of the values of a dictionary or of runs, or else the type itself.
pub(crate) fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => value_type(values),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        other => other,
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

/// The field that so many children down lies at these indices.
pub(crate) fn descend<'a>(field: &'a Field, steps: &[usize]) -> Option<&'a Field> {
    steps.iter().try_fold(field, |field, &index| Some(&**children(field).get(index)?))
}

/// The field with the one at `steps` replaced.
pub(crate) fn with_part(field: &Field, steps: &[usize], part: &Field) -> Field {
    let Some((&wanted, rest)) = steps.split_first() else { return part.clone() };
    map_children(field, &mut |index, child| {
        if index == wanted { with_part(child, rest, part) } else { child.clone() }
    })
}

/// How many Parquet columns store a field.
pub(crate) fn leaf_count(field: &Field) -> usize {
    children(field).iter().map(|child| leaf_count(child)).sum::<usize>().max(1)
}
