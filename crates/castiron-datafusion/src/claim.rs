//! The first half of taking over a cast, before DataFusion adds implicit ones of its own: it
//! becomes a call that holds the session's settings.

use castiron::{Mode, Options, SqlType};
use datafusion::arrow::array::{AsArray, TimestampSecondArray};
use datafusion::arrow::datatypes::{DataType, Field, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Expr, ExprSchemable};

use crate::call::{Call, CastTarget, plan_error};
use crate::marks::{CastParts, Mark};
use crate::own_types::{matrix_type, own_type};
use crate::settings::Doris;

pub(crate) struct CastRewriter(Call);

impl CastRewriter {
    pub fn new(options: &ConfigOptions) -> Self {
        let Doris { enable_strict_cast, exact_floats, today, .. } = Doris::of(options);
        let zone = options.execution.time_zone.as_ref().map(ToString::to_string);
        Self(Call {
            mode: if enable_strict_cast { Mode::Strict } else { Mode::NonStrict },
            exact_floats,
            today: (!today.is_empty()).then_some(today),
            zone: zone.filter(|zone| !zone.is_empty()),
            ..Call::new(CastTarget::Sql(SqlType::Null))
        })
    }

    /// The same settings, with an error for each bad value.
    pub fn strict(&self) -> Self {
        Self(Call { mode: Mode::Strict, ..self.0.clone() })
    }

    pub fn mode(&self) -> Mode {
        self.0.mode
    }

    pub fn call(&self, to: CastTarget, tolerant: bool) -> Result<Call> {
        let mut call = Call { to, tolerant, ..self.0.clone() };
        if call.today.is_none()
            && call.to.holds(|sql| matches!(sql, SqlType::Date | SqlType::DateTime { .. }))
        {
            call.today = Some(today(&call).map_err(plan_error)?);
        }
        Ok(call)
    }

    /// A cast to one of our type names.
    pub fn written(&self, expr: Expr) -> Result<Transformed<Expr>> {
        let Some(CastParts { operand, field, is_try }) = CastParts::of(&expr) else {
            return Ok(Transformed::no(expr));
        };
        let call = match Mark::of_field(field) {
            Mark::Written(to) => {
                let call = self.call(to.parse()?, is_try)?;
                return Ok(Transformed::yes(call.applied_to(as_written(operand).clone())));
            }
            Mark::WrittenOrLiteral { to, literal } => {
                let may_be_literal = !is_try && operand.as_literal().is_some();
                Call {
                    or_literal: if may_be_literal { Some(literal.parse()?) } else { None },
                    ..self.call(to.parse()?, is_try)?
                }
            }
            _ => return Ok(Transformed::no(expr)),
        };
        Ok(Transformed::yes(call.applied_to(operand.clone())))
    }

    /// A cast to an Arrow type, as the DataFrame API makes. It stays Arrow's if the matrix has no
    /// place for one of its types.
    pub fn untyped(&self, expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
        let is_untyped = |cast: &CastParts<'_>| {
            matches!(Mark::of_field(cast.field), Mark::Unmarked | Mark::DataFrame)
        };
        let Some(CastParts { operand, field, is_try }) = CastParts::of(&expr).filter(is_untyped)
        else {
            return Ok(Transformed::no(expr));
        };
        let Ok((_, source)) = operand.to_field(schema) else { return Ok(Transformed::no(expr)) };
        let is_bare = field.metadata().is_empty();
        if is_bare
            && source.data_type() == field.data_type()
            && !source.metadata().is_empty()
            && !is_try
        {
            // It asks for no change, and DataFusion's own would strip the tag.
            return Ok(Transformed::yes(operand.clone()));
        }
        let (Some(from), Ok(to)) = (matrix_type(&source), SqlType::from_field(field)) else {
            return Ok(Transformed::no(expr));
        };
        let nulls = Field::new("", DataType::Null, true);
        let is_writable = !holds_arrows_own(field)
            && castiron::Cast::new(&nulls, field, &Options::new(Mode::Strict)).is_ok();
        // DataFusion's date arithmetic goes through durations, but never from text or a TIME.
        let is_arithmetic =
            matrix_type(field).is_none() && !matches!(from, SqlType::String | SqlType::Time { .. });
        if !is_writable || from == SqlType::Null || is_arithmetic {
            return Ok(Transformed::no(expr));
        }
        let is_usual = !is_bare || to.to_field("").data_type() == field.data_type();
        let to = if is_usual {
            CastTarget::Sql(to)
        } else {
            CastTarget::Arrow(field.data_type().clone())
        };
        Ok(Transformed::yes(self.call(to, is_try)?.applied_to(operand.clone())))
    }
}

/// Under a cast of a BIGINT to nanoseconds, the SQL planner puts one to seconds, which nobody wrote.
fn as_written(operand: &Expr) -> &Expr {
    let is_planners = |cast: &CastParts<'_>| {
        matches!(cast.field.data_type(), DataType::Timestamp(TimeUnit::Second, _))
            && matches!(Mark::of_field(cast.field), Mark::Unmarked | Mark::Inserted)
    };
    CastParts::of(operand).filter(is_planners).map_or(operand, |cast| cast.operand)
}

/// Whether a target has a layout whose casts DataFusion itself makes, and which so keep Arrow's rules.
fn holds_arrows_own(field: &Field) -> bool {
    use DataType::*;
    match field.data_type() {
        Binary | LargeBinary | BinaryView if own_type(field) == Some(SqlType::Json) => true,
        _ if own_type(field).is_some() => false,
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            *scale < 0
        }
        List(part) | LargeList(part) | Map(part, _) => holds_arrows_own(part),
        Struct(parts) => parts.iter().any(|part| holds_arrows_own(part)),
        Timestamp(_, zone) => zone.is_some(),
        Float16 | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) | Dictionary(..)
        | RunEndEncoded(..) => true,
        other => other.is_unsigned_integer() || other.is_nested(),
    }
}

/// The date in the session's zone. It is fixed here, so that every worker has the same.
fn today(call: &Call) -> Result<String, castiron::Error> {
    let seconds = std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs() as i64);
    let now = TimestampSecondArray::from(vec![seconds]).with_timezone("+00:00");
    let options = call.options()?;
    let date = castiron::cast(
        &castiron::cast(&now, &SqlType::Date, &options)?,
        &SqlType::String,
        &options,
    )?;
    Ok(date.as_string::<i32>().value(0).to_owned())
}
