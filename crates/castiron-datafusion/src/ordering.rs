//! Which casts keep the order of their operand, so that a sorted input need not be sorted again.

use castiron::SqlType;
use castiron::internal::walk::value_type;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::logical_expr::sort_properties::{ExprProperties, SortProperties};

use crate::call::Call;

pub(crate) fn order_of_result(call: &Call, operand: &ExprProperties) -> SortProperties {
    let SortProperties::Ordered(options) = operand.sort_properties else {
        return operand.sort_properties;
    };
    let are_nulls_greatest = options.descending == options.nulls_first;
    match keeps_order(call, operand.range.data_type(), are_nulls_greatest) {
        Some(true) => operand.sort_properties,
        _ => SortProperties::Unordered,
    }
}

fn keeps_order(call: &Call, layout: DataType, are_nulls_greatest: bool) -> Option<bool> {
    use SqlType::{Date, DateTime, String, Time};
    let from = call.from.as_ref()?;
    // DataFusion does not always know the operand's layout.
    let is_known = layout != DataType::Null;
    let may_be_zoned = !is_known || matches!(value_type(&layout), DataType::Timestamp(_, Some(_)));
    let layout = if is_known { layout } else { from.to_field("").data_type().clone() };
    let result = call.return_field(&Field::new("", layout, false)).ok()?;
    let to = SqlType::from_field(&result).ok()?;

    // A wall clock goes back when summer time ends.
    let is_fixed = |zone: &str| zone == "UTC" || zone.starts_with(['+', '-']);
    if matches!(from, DateTime { .. }) && may_be_zoned && !call.zone.as_deref().is_none_or(is_fixed)
    {
        return Some(false);
    }
    let is_number =
        |sql: &SqlType| sql.to_field("").data_type().is_numeric() && *sql != SqlType::Ipv4;
    let never_falls = match (from, &to) {
        (Date | DateTime { .. }, Date | DateTime { .. } | String) => true,
        (Date | DateTime { .. }, to) => is_number(to),
        (Time { .. }, Time { .. }) => true,
        (from, to) => (is_number(from) || *from == SqlType::Boolean) && is_number(to),
    };
    // Of the values that a DATETIME can have, rounding makes NULL only of the last moments of 9999.
    let fails_only_at_the_end = matches!((from, &to), (DateTime { .. }, DateTime { .. }))
        && *result.data_type() == *to.to_field("").data_type()
        && !call.tolerant;
    let keeps_nulls = !result.is_nullable() || (fails_only_at_the_end && are_nulls_greatest);
    Some(never_falls && keeps_nulls)
}
