//! Arrow's own types, as layouts of SQL types.

use arrow_schema::{DataType, Field, TimeUnit};

use crate::SqlType;

/// How one of Arrow's own types differs from the usual layout of its SQL type.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    Zoned,
    Nanoseconds,
    TimeOfDay,
    Unsigned,
    Bytes,
}

/// Each name, with the SQL type that it is read as.
pub(super) const LAYOUTS: [(&str, SqlType, Layout); 8] = [
    ("TIMESTAMPTZ", SqlType::DateTime { scale: 0 }, Layout::Zoned),
    ("TIMESTAMP_NS", SqlType::DateTime { scale: 6 }, Layout::Nanoseconds),
    ("TIME64", SqlType::Time { scale: 6 }, Layout::TimeOfDay),
    ("UINT8", SqlType::SmallInt, Layout::Unsigned),
    ("UINT16", SqlType::Int, Layout::Unsigned),
    ("UINT32", SqlType::BigInt, Layout::Unsigned),
    ("UINT64", SqlType::LargeInt, Layout::Unsigned),
    ("BINARY", SqlType::String, Layout::Bytes),
];

impl Layout {
    pub fn applied_to(self, usual: Field) -> Field {
        let data_type = match (self, usual.data_type()) {
            (Self::Zoned, _) => {
                return usual.with_data_type(DataType::Timestamp(
                    TimeUnit::Microsecond,
                    Some("UTC".into()),
                ));
            }
            (Self::Nanoseconds, _) => DataType::Timestamp(TimeUnit::Nanosecond, None),
            (Self::TimeOfDay, _) => DataType::Time64(TimeUnit::Microsecond),
            (Self::Unsigned, DataType::Int16) => DataType::UInt8,
            (Self::Unsigned, DataType::Int32) => DataType::UInt16,
            (Self::Unsigned, DataType::Int64) => DataType::UInt32,
            (Self::Unsigned, _) => DataType::UInt64,
            (Self::Bytes, _) => DataType::Binary,
        };
        // These need no tag or scale.
        Field::new(usual.name(), data_type, true)
    }
}
