//! Where the layouts of Polars are not the usual ones.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, FieldRef};
use castiron::SqlType;

use crate::capsule::import::Imported;
use crate::problem::Problem;
use crate::validate::Validator;

/// The field with each IPV6 that Polars exported stored as `storage`.
fn stored_as(field: &FieldRef, storage: &DataType) -> FieldRef {
    use DataType::*;
    let is_tagged =
        || field.extension_type_name() == SqlType::Ipv6.to_field("").extension_type_name();
    let inner = |part| stored_as(part, storage);
    let data_type = match field.data_type() {
        BinaryView if is_tagged() => storage.clone(),
        LargeList(part) => LargeList(inner(part)),
        FixedSizeList(part, size) => FixedSizeList(inner(part), *size),
        Map(part, is_sorted) => Map(inner(part), *is_sorted),
        Struct(parts) => Struct(parts.iter().map(inner).collect()),
        _ => return Arc::clone(field),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

/// The data with each IPV6 in its own layout again. Only those are copied.
///
/// Polars has no bytes of a fixed length. It keeps an IPV6's tag, but on bytes of any length, which
/// a cast would read as text.
pub fn with_addresses(data: Imported) -> Imported {
    let field = stored_as(&data.field, &DataType::FixedSizeBinary(16));
    if field == data.field {
        return data;
    }
    // Arrow has no cast from views to a fixed length.
    let steps = [stored_as(&data.field, &DataType::LargeBinary), Arc::clone(&field)];
    let restore = move |array: Result<ArrayRef, Problem>| {
        let array = Validator::default().validate(0, &array?, false)?;
        let exactly = CastOptions { safe: false, ..CastOptions::default() };
        let step =
            |array: ArrayRef, to: &FieldRef| cast_with_options(&array, to.data_type(), &exactly);
        steps.iter().try_fold(array, step).map_err(Problem::invalid_data)
    };
    Imported { field, arrays: Box::new(data.arrays.map(restore)), ..data }
}
