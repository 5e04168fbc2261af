//! The layouts that a file can hold so that other tools read them, in place of those that it cannot.

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::Spec;
use castiron::internal::SCALE_KEY;
use castiron::internal::walk::{map_children, value_type};

use crate::format::Format;

/// The same casts, to layouts that this format holds.
pub(super) fn spec_for(format: Format, spec: &Spec) -> Spec {
    spec.in_layouts(|field| match format {
        Format::Parquet => without_seconds(&in_parquet(field)),
        Format::ArrowFile => without_dictionaries(field),
        Format::ArrowStream => field.clone(),
    })
}

/// For a type in seconds. Parquet has no such unit, and other readers would see bare integers.
pub(crate) fn in_milliseconds(data_type: &DataType) -> Option<DataType> {
    match data_type {
        DataType::Timestamp(TimeUnit::Second, zone) => {
            Some(DataType::Timestamp(TimeUnit::Millisecond, zone.clone()))
        }
        DataType::Time32(TimeUnit::Second) => Some(DataType::Time32(TimeUnit::Millisecond)),
        _ => None,
    }
}

pub(super) fn without_seconds(field: &Field) -> Field {
    let Some(stored) = in_milliseconds(value_type(field.data_type())) else {
        return map_children(field, &mut |_, child| without_seconds(child));
    };
    let mut field = field.clone().with_data_type(stored);
    field.metadata_mut().insert(SCALE_KEY, "0");
    field
}

fn in_parquet(field: &Field) -> Field {
    use DataType::*;
    let stored = match field.data_type() {
        // Readers restore only dictionaries of text, and make one for a whole row group.
        Dictionary(keys, values)
            if matches!(
                **values,
                Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView
            ) =>
        {
            let keys = if keys.primitive_width() < Some(4) { Int32 } else { *keys.clone() };
            let values = if values.is_string() { Utf8 } else { Binary };
            return field.clone().with_data_type(Dictionary(Box::new(keys), Box::new(values)));
        }
        encoded @ (Dictionary(..) | RunEndEncoded(..)) => {
            return in_parquet(&field.clone().with_data_type(value_type(encoded).clone()));
        }
        ListView(element) => List(element.clone()),
        LargeListView(element) => LargeList(element.clone()),
        Date64 => Date32,
        other => other.clone(),
    };
    map_children(&field.clone().with_data_type(stored), &mut |_, child| in_parquet(child))
}

/// Each batch gets a dictionary of its own, and an IPC file can hold only one.
fn without_dictionaries(field: &Field) -> Field {
    match field.data_type() {
        DataType::Dictionary(_, values) => {
            without_dictionaries(&field.clone().with_data_type(*values.clone()))
        }
        _ => map_children(field, &mut |_, child| without_dictionaries(child)),
    }
}
