//! Gives a result exactly the Arrow type that was asked for, and an input the type that was planned.
//! The kernels write nullable children, which have the metadata of the source's.

use arrow_array::{Array, ArrayRef, make_array};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field};

use crate::Error;
use crate::plan::Planner;
use crate::types::Column;
use crate::types::members::{Container, members};
use crate::types::walk::{children, map_children};

/// `written` is what the kernels write for `asked`. A child of the result is required only if it is
/// in `asked`, and the cast from `source` can put no NULL there.
pub(super) fn exact_type(
    planner: &Planner<'_>,
    source: Option<&Field>,
    asked: &Field,
    written: &Field,
) -> DataType {
    let of_values = |asked_values: &DataType, written_values: &DataType| {
        let field = |values: &DataType| asked.clone().with_data_type(values.clone());
        exact_type(planner, None, &field(asked_values), &field(written_values))
    };
    match (asked.data_type(), written.data_type()) {
        (DataType::Dictionary(keys, old), DataType::Dictionary(_, new)) => {
            return DataType::Dictionary(keys.clone(), Box::new(of_values(old, new)));
        }
        (DataType::RunEndEncoded(..), DataType::RunEndEncoded(_, new)) => {
            let mut values = |_, old: &Field| {
                let data_type = of_values(old.data_type(), new.data_type());
                old.clone().with_data_type(data_type).with_nullable(true)
            };
            return map_children(asked, &mut values).data_type().clone();
        }
        _ => {}
    }
    let Some(kind) = Container::of(asked) else { return written.data_type().clone() };
    let sources = match source {
        Some(source) if Container::of(source) == Some(kind) => members(source),
        _ => &[],
    };
    let mut exact = Vec::new();
    for (index, (asked, written)) in members(asked).iter().zip(members(written)).enumerate() {
        let source = sources.get(index).map(|source| &**source);
        let is_required = !written.is_nullable()
            || (!asked.is_nullable()
                && source.is_some_and(|source| is_never_null(planner, source, written)));
        let data_type = exact_type(planner, source, asked, written);
        exact.push(asked.as_ref().clone().with_data_type(data_type).with_nullable(!is_required));
    }
    match kind.with_members(asked, exact).data_type() {
        // A cast can change the order of keys.
        DataType::Map(entries, _) => {
            DataType::Map(entries.as_ref().clone().with_nullable(false).into(), false)
        }
        other => other.clone(),
    }
}

fn is_never_null(planner: &Planner<'_>, source: &Field, target: &Field) -> bool {
    let has_hidden_nulls = |field: &Field| {
        use DataType::{Dictionary, Null, RunEndEncoded};
        matches!(field.data_type(), Null | Dictionary(..) | RunEndEncoded(..))
    };
    if source.is_nullable() || has_hidden_nulls(source) || has_hidden_nulls(target) {
        return false;
    }
    let (Ok(from), Ok(to)) = (Column::read(source), Column::read(target)) else { return false };
    planner.plan_with_nullability(&from, &to).is_ok_and(|plan| !plan.may_add_nulls)
}

/// The same buffers under a type that differs only in its children's names, metadata and nullability.
pub fn retyped(array: &dyn Array, data_type: &DataType) -> Result<ArrayRef, Error> {
    let field = Field::new("", data_type.clone(), true);
    Ok(make_array(retyped_data(array.to_data(), true, &field)?))
}

fn retyped_data(data: ArrayData, was_nullable: bool, field: &Field) -> Result<ArrayData, Error> {
    // Such NULLs lie only under those of the parent, where no value shows.
    let drops_nulls = was_nullable && !field.is_nullable() && data.null_count() > 0;
    if data.data_type() == field.data_type() && !drops_nulls {
        return Ok(data);
    }
    let old_children = all_children(data.data_type());
    let new_children = all_children(field.data_type());
    let mut children = Vec::new();
    for ((child, old), new) in data.child_data().iter().zip(&old_children).zip(&new_children) {
        children.push(retyped_data(child.clone(), old.is_nullable(), new)?);
    }
    let builder = data.into_builder().data_type(field.data_type().clone()).child_data(children);
    Ok(if drops_nulls { builder.nulls(None) } else { builder }.build()?)
}

/// A field for each child of an array's data.
fn all_children(data_type: &DataType) -> Vec<Field> {
    match data_type {
        DataType::Dictionary(_, values) => vec![Field::new("", values.as_ref().clone(), true)],
        DataType::RunEndEncoded(ends, values) => {
            vec![ends.as_ref().clone(), values.as_ref().clone()]
        }
        _ => {
            let field = Field::new("", data_type.clone(), true);
            children(&field).iter().map(|child| child.as_ref().clone()).collect()
        }
    }
}
