//! Our type names in SQL. The field of each carries a mark, which tells a cast that was written
//! from one that DataFusion put in.

use std::sync::Arc;

use castiron::SqlType;
use datafusion::arrow::datatypes::{Field, FieldRef};
use datafusion::common::Result;
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::sql::sqlparser::ast::{ArrayElemTypeDef, DataType as Written, TimezoneInfo};

const MARK: &str = "castiron:";

/// The mark holds the whole type, since a field has no place for the length of a VARCHAR.
pub(crate) fn marked_field(sql: &SqlType) -> FieldRef {
    Arc::new(sql.to_field(&format!("{MARK}{sql}")))
}

/// The name of the type that a marked field stands for.
pub(crate) fn marked_type(field: &Field) -> Option<&str> {
    field.name().strip_prefix(MARK)
}

#[derive(Debug)]
pub(crate) struct TypeNames;

impl TypePlanner for TypeNames {
    fn plan_type_field(&self, written: &Written) -> Result<Option<FieldRef>> {
        Ok(sql_type(written).as_ref().map(marked_field))
    }
}

/// `None` leaves the name to DataFusion.
fn sql_type(written: &Written) -> Option<SqlType> {
    let boxed = |inner: &Written| sql_type(inner).map(Box::new);
    match written {
        Written::Array(
            ArrayElemTypeDef::AngleBracket(element)
            | ArrayElemTypeDef::SquareBracket(element, None)
            | ArrayElemTypeDef::Parenthesis(element),
        ) => boxed(element).map(SqlType::Array),
        Written::Map(key, value, ..) => Some(SqlType::Map(boxed(key)?, boxed(value)?)),
        Written::Struct(fields, _) => {
            let named = fields.iter().map(|field| {
                let name = field.field_name.as_ref()?;
                // As DataFusion does with every identifier.
                let name = if name.quote_style.is_some() {
                    name.value.clone()
                } else {
                    name.value.to_lowercase()
                };
                Some((name, sql_type(&field.field_type)?))
            });
            named.collect::<Option<_>>().map(SqlType::Struct)
        }
        Written::Timestamp(
            digits @ (None | Some(..=6)),
            TimezoneInfo::None | TimezoneInfo::WithoutTimeZone,
        ) => Some(SqlType::DateTime { scale: digits.unwrap_or(6) as u8 }),
        other => other.to_string().parse().ok(),
    }
}
