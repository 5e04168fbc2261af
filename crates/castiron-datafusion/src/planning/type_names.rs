//! Our type names in SQL. The field of each carries a [`Mark`].

use castiron::{SqlType, TargetType};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::Result;
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::sql::sqlparser::ast::{
    ArrayElemTypeDef, DataType as Written, ExactNumberInfo, Ident, ObjectName, TimezoneInfo,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

use crate::call::CastTarget;
use crate::marks::{Mark, written_field};
use crate::own_types::{TIME_OF_DAY, field_of};

/// A type name that no user writes, by which a rewritten statement tells this planner what it knows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Special {
    /// A cast for certain, and no typed literal.
    Written,
    /// A typed literal for certain.
    Literal,
    Assigned,
    AssignedNotNull,
}

impl Special {
    const ALL: [Self; 4] = [Self::Written, Self::Literal, Self::Assigned, Self::AssignedNotNull];

    fn name(self) -> &'static str {
        match self {
            Self::Written => "castiron_written",
            Self::Literal => "castiron_literal",
            Self::Assigned => "castiron_assigned",
            Self::AssignedNotNull => "castiron_assigned_not_null",
        }
    }

    /// `to` is an Arrow type for a literal, and otherwise a SQL type.
    pub fn of(self, to: impl ToString) -> Written {
        Written::Custom(ObjectName::from(vec![Ident::new(self.name())]), vec![to.to_string()])
    }

    fn field(written: &Written) -> Option<FieldRef> {
        let Written::Custom(name, modifiers) = written else { return None };
        let special = Self::ALL.into_iter().find(|special| special.name() == name.to_string())?;
        let to = modifiers.first()?;
        Some(match special {
            Self::Written => written_field(&to.parse().ok()?),
            Self::Literal => Mark::Arrow.on(Field::new("", to.parse().ok()?, true)),
            _ => Mark::Assigned
                .on(field_of(&to.parse().ok()?).with_nullable(special == Self::Assigned)),
        })
    }
}

#[derive(Debug)]
pub(super) struct TypeNames;

impl TypePlanner for TypeNames {
    fn plan_type_field(&self, written: &Written) -> Result<Option<FieldRef>> {
        Ok(planned_field(written))
    }
}

/// `None` leaves the name to DataFusion.
pub(crate) fn planned_field(written: &Written) -> Option<FieldRef> {
    let literal = stock_temporal_type(written);
    let (to, field) = match (sql_type(written), &literal) {
        (Some(sql), _) => (CastTarget::Sql(sql.clone()), field_of(&sql)),
        // TIMESTAMP(9)
        (None, Some(layout)) => {
            (CastTarget::Arrow(layout.clone()), Field::new("", layout.clone(), true))
        }
        // An IPV4 is stored so too, and a view's casts to it must be told from this one.
        (None, None)
            if matches!(
                written,
                Written::IntUnsigned(_) | Written::IntegerUnsigned(_) | Written::Int4Unsigned(_)
            ) =>
        {
            return Some(Mark::Arrow.on(Field::new("", DataType::UInt32, true)));
        }
        (None, None) => match arrows_own_type(written) {
            Some(layout) => (CastTarget::Arrow(layout.clone()), Field::new("", layout, true)),
            None => return Special::field(written),
        },
    };
    Some(match literal {
        Some(literal) => {
            Mark::WrittenOrLiteral { to: &to.to_string(), literal: &literal.to_string() }.on(field)
        }
        None => Mark::Written(&to.to_string()).on(field),
    })
}

/// UINT8, TIMESTAMP_NS and their like. TIMESTAMPTZ is a name that DataFusion has already.
fn arrows_own_type(written: &Written) -> Option<DataType> {
    let field = written.to_string().parse::<TargetType>().ok()?.to_field("");
    let layout = field.data_type();
    (!layout.is_nested() && !matches!(layout, DataType::Timestamp(_, Some(_))))
        .then(|| layout.clone())
}

/// What DataFusion makes of a name for a date or time that both of us know.
pub(super) fn stock_temporal_type(written: &Written) -> Option<DataType> {
    use TimezoneInfo::{None as Unsaid, WithoutTimeZone};
    let timestamp = |unit| Some(DataType::Timestamp(unit, None));
    match written {
        Written::Date => Some(DataType::Date32),
        Written::Time(None, Unsaid | WithoutTimeZone) => Some(TIME_OF_DAY),
        Written::Timestamp(Some(0), Unsaid | WithoutTimeZone) => timestamp(TimeUnit::Second),
        Written::Timestamp(Some(3), Unsaid | WithoutTimeZone) => timestamp(TimeUnit::Millisecond),
        Written::Timestamp(Some(6), Unsaid | WithoutTimeZone) => timestamp(TimeUnit::Microsecond),
        Written::Timestamp(None | Some(9), Unsaid | WithoutTimeZone) => {
            timestamp(TimeUnit::Nanosecond)
        }
        _ => None,
    }
}

/// The type that DataFusion gives a typed literal, if it knows the name and we do too.
pub(super) fn stock_literal_type(written: &Written) -> Option<DataType> {
    if matches!(
        written,
        Written::Decimal(ExactNumberInfo::None) | Written::Numeric(ExactNumberInfo::None)
    ) {
        return Some(DataType::Decimal128(38, 10));
    }
    stock_temporal_type(written).or_else(|| {
        let field = sql_type(written)?.to_field("");
        let storage = field.data_type();
        let is_plain = storage.is_numeric() || storage.is_string() || *storage == DataType::Boolean;
        (is_plain && field.metadata().is_empty()).then(|| storage.clone())
    })
}

pub(super) fn sql_type(written: &Written) -> Option<SqlType> {
    let boxed = |inner: &Written| sql_type(inner).map(Box::new);
    match written {
        Written::Array(
            ArrayElemTypeDef::AngleBracket(element)
            | ArrayElemTypeDef::SquareBracket(element, None)
            | ArrayElemTypeDef::Parenthesis(element),
        ) => boxed(element).map(SqlType::Array),
        Written::Map(key, value, ..) => Some(SqlType::Map(boxed(key)?, boxed(value)?)),
        Written::Struct(fields, _) => {
            let named = fields.iter().enumerate().map(|(index, field)| {
                // As DataFusion names them.
                let name = match &field.field_name {
                    Some(name) if name.quote_style.is_some() => name.value.clone(),
                    Some(name) => name.value.to_lowercase(),
                    None => format!("c{index}"),
                };
                Some((name, sql_type(&field.field_type)?))
            });
            named.collect::<Option<_>>().map(SqlType::Struct)
        }
        Written::Timestamp(
            digits @ (None | Some(..=6)),
            TimezoneInfo::None | TimezoneInfo::WithoutTimeZone,
        ) => Some(SqlType::DateTime { scale: digits.unwrap_or(6) as u8 }),
        Written::Time(None, TimezoneInfo::WithoutTimeZone) => Some(SqlType::Time { scale: 0 }),
        // A dialect that has no MAP takes it for a name with two modifiers.
        Written::Custom(name, parts) if name.to_string().eq_ignore_ascii_case("MAP") => {
            let [key, value] = &parts[..] else { return None };
            Some(SqlType::Map(boxed(&parse_type(key)?)?, boxed(&parse_type(value)?)?))
        }
        // Doris has these two only in SQL.
        Written::Signed | Written::SignedInteger => Some(SqlType::BigInt),
        Written::Unsigned | Written::UnsignedInteger => Some(SqlType::LargeInt),
        // DataFusion's names for our types. It ignores a width or a length in them.
        Written::TinyInt(_) => Some(SqlType::TinyInt),
        Written::SmallInt(_) | Written::Int2(_) => Some(SqlType::SmallInt),
        Written::Int(_) | Written::Integer(_) | Written::Int4(_) => Some(SqlType::Int),
        Written::BigInt(_) | Written::Int8(_) => Some(SqlType::BigInt),
        Written::Float(_) => Some(SqlType::Float),
        Written::String(_)
        | Written::Nvarchar(_)
        | Written::CharacterVarying(_)
        | Written::CharVarying(_) => Some(SqlType::String),
        other => other.to_string().parse().ok(),
    }
}

fn parse_type(text: &str) -> Option<Written> {
    Parser::new(&GenericDialect).try_with_sql(text).ok()?.parse_data_type().ok()
}
