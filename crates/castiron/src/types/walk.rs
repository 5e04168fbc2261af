//! Walks over nested Arrow fields.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef};

/// Arrow's own children. A map's only child is its entries.
pub fn children(field: &Field) -> &[FieldRef] {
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
pub fn map_children(field: &Field, change: &mut dyn FnMut(usize, &Field) -> Field) -> Field {
    use DataType::*;
    let mut data_type = field.data_type().clone();
    match &mut data_type {
        Struct(fields) => {
            *fields = fields.iter().enumerate().map(|(index, child)| change(index, child)).collect()
        }
        List(child)
        | LargeList(child)
        | ListView(child)
        | LargeListView(child)
        | FixedSizeList(child, _)
        | Map(child, _)
        | RunEndEncoded(_, child) => *child = Arc::new(change(0, child)),
        _ => {}
    }
    field.clone().with_data_type(data_type)
}

/// Whether the field, or one inside it, passes `test`.
pub fn holds(field: &Field, test: &dyn Fn(&Field) -> bool) -> bool {
    test(field) || children(field).iter().any(|child| holds(child, test))
}

/// The type of the values of a dictionary or of runs, or else the type itself.
pub fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => value_type(values),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        other => other,
    }
}

/// The field at a path that was found in `field`.
pub fn descend<'a>(field: &'a Field, path: &[usize]) -> &'a Field {
    path.iter().fold(field, |field, &index| &children(field)[index])
}

/// The field with the one at `path` replaced.
pub fn with_field_at(field: &Field, path: &[usize], new: &Field) -> Field {
    let Some((&wanted, rest)) = path.split_first() else { return new.clone() };
    let DataType::Struct(fields) = field.data_type() else {
        return map_children(field, &mut |_, child| with_field_at(child, rest, new));
    };
    // The others are shared, since each of a thousand fields may be replaced in turn.
    let mut fields = fields.to_vec();
    fields[wanted] = Arc::new(with_field_at(&fields[wanted], rest, new));
    field.clone().with_data_type(DataType::Struct(fields.into()))
}
