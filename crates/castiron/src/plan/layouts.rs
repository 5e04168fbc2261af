//! Layouts that no kernel writes: dictionaries, runs, binary, and lists as views or of a fixed size.

use arrow_schema::{DataType, TimeUnit};

use crate::composite::nested::to_list_layout;
use crate::driver::{Plan, to_dictionary, to_runs};
use crate::flat::{binary, uuid};
use crate::types::Column;
use crate::{Options, SqlType};

/// For a target in such a layout: the plainer one to cast to first, and the step that follows.
pub(crate) fn from_plain_layout(to: &Column, options: &Options) -> Option<(Column, Plan)> {
    use DataType::*;
    let layout = to.data_type().clone();
    let (plain, step) = match to.data_type() {
        Dictionary(keys, values) => (values.as_ref().clone(), to_dictionary(keys.as_ref().clone())),
        RunEndEncoded(ends, _) => {
            let values = to.decoded().ok()??;
            return Some((
                Column { sql: to.sql.clone(), ..values },
                to_runs(ends.data_type().clone()),
            ));
        }
        ListView(element) | LargeListView(element) | FixedSizeList(element, _) => {
            (LargeList(element.clone()), to_list_layout(layout))
        }
        _ if to.is_uuid() => (LargeUtf8, uuid::from_text(options.level)),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_)
            if to.sql.is_text() || to.sql == SqlType::Json =>
        {
            (LargeUtf8, binary::to_binary(layout))
        }
        _ => return None,
    };
    Some((to.in_layout(plain), step))
}

/// Whether the target's layout lacks room for some value of its SQL type that the source can hold.
/// Nanoseconds and times of day count only if `all_units` says so.
pub(super) fn is_narrower(from: &Column, to: &Column, all_units: bool) -> bool {
    use DataType::*;
    let (from, to) = (from.values(), to.values());
    let width = |column: &Column| column.data_type().primitive_width();
    match (from.data_type(), to.data_type()) {
        (old, new) if old == new || *old == Null => false,
        _ if to.is_unsigned() => {
            from.sql != SqlType::Boolean && !(from.is_unsigned() && width(&from) <= width(&to))
        }
        (FixedSizeList(_, old), FixedSizeList(_, new)) => old != new,
        (_, FixedSizeList(..)) => true,
        (_, FixedSizeBinary(_)) => to.sql.is_text(),
        (_, Timestamp(TimeUnit::Nanosecond, None) | Time32(_) | Time64(_)) => all_units,
        // Rounding can carry into one more digit.
        (_, Decimal32(_, ..0) | Decimal64(_, ..0) | Decimal128(_, ..0) | Decimal256(_, ..0)) => {
            true
        }
        _ => to.zone().is_some(),
    }
}
