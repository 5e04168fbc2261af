//! The table of rejects.

use std::sync::Arc;

use arrow_array::{Array as _, ArrayRef, Int64Array, LargeStringArray, StringArray, StructArray};
use arrow_schema::Field;
use castiron::Reject;

use crate::stream::Array;

/// Each comes with the name of its column.
pub fn table(rejects: &[(&str, &Reject)]) -> Array {
    let texts = |text: for<'a> fn(&(&'a str, &'a Reject)) -> &'a str| -> ArrayRef {
        let bytes: usize = rejects.iter().map(|reject| text(reject).len()).sum();
        match i32::try_from(bytes) {
            Ok(_) => Arc::new(StringArray::from_iter_values(rejects.iter().map(text))),
            Err(_) => Arc::new(LargeStringArray::from_iter_values(rejects.iter().map(text))),
        }
    };
    let rows = Int64Array::from_iter_values(rejects.iter().map(|(_, reject)| reject.row as i64));
    let columns = [
        ("row", Arc::new(rows) as ArrayRef),
        ("column", texts(|(column, _)| column)),
        ("value", texts(|(_, reject)| &reject.value)),
        ("cause", texts(|(_, reject)| reject.cause.name())),
        ("path", texts(|(_, reject)| &reject.path)),
    ];
    let with_field = |(name, array): (&str, ArrayRef)| {
        (Arc::new(Field::new(name, array.data_type().clone(), false)), array)
    };
    let table = StructArray::from(columns.map(with_field).to_vec());
    Array {
        field: Arc::new(Field::new("", table.data_type().clone(), false)),
        array: Arc::new(table),
    }
}
