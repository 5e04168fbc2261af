//! Lets a filter on a cast prune row groups. DataFusion sees through no function, so the filter
//! gets a condition on the column itself, which holds wherever the filter does.
//!
//! ```text
//! CAST(id AS INT) IN (5, 9)      becomes      CAST(id AS INT) IN (5, 9) AND (id = 5 OR id = 9)
//! ```

use std::sync::Arc;

use castiron::SqlType;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::utils::{disjunction, split_conjunction};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator, lit};

use crate::call::Call;
use crate::marks::CastParts;
use crate::native;
use crate::preimage::{DAY, tick};
use crate::walk::constant;

/// DataFusion prunes by no longer list either. Beyond it, the least and the greatest value serve.
const LONGEST_LIST: usize = 20;

pub(crate) fn add_conditions(
    mut plan: LogicalPlan,
    options: &Arc<ConfigOptions>,
) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Filter(filter) = &mut plan else { return Ok(Transformed::no(plan)) };
    let terms = split_conjunction(&filter.predicate);
    let mut added: Vec<_> =
        terms.iter().filter_map(|term| implied(term, filter.input.schema(), options)).collect();
    // A plan may be analyzed twice.
    added.retain(|new| !split_conjunction(new).iter().all(|part| terms.contains(part)));
    let has_changed = !added.is_empty();
    filter.predicate = added.into_iter().fold(std::mem::take(&mut filter.predicate), Expr::and);
    Ok(Transformed::new_transformed(plan, has_changed))
}

#[recursive::recursive]
fn implied(condition: &Expr, schema: &DFSchema, options: &Arc<ConfigOptions>) -> Option<Expr> {
    let implied = |side| implied(side, schema, options);
    let cast_column = |expr| CastColumn::of(expr, schema, options);
    match condition {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            Some(implied(left)?.or(implied(right)?))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And, right }) => {
            implied(left).into_iter().chain(implied(right)).reduce(Expr::and)
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => match cast_column(left) {
            Some(cast) => cast.compared(*op, right),
            None => cast_column(right)?.compared(op.swap()?, left),
        },
        Expr::Between(range) if !range.negated => {
            let cast = cast_column(&range.expr)?;
            Some(cast.between(cast.bounds(&range.low)?.0, cast.bounds(&range.high)?.1))
        }
        Expr::InList(test) if !test.negated => cast_column(&test.expr)?.among(&test.list),
        _ => None,
    }
}

/// A column under a cast whose results tell where its values lie.
struct CastColumn<'a> {
    column: &'a Expr,
    stored: DataType,
    /// For dates and times: how many nanoseconds a value may lie before its result, and after it.
    /// A number is its result.
    margins: Option<(i128, i128)>,
    options: &'a Arc<ConfigOptions>,
}

impl<'a> CastColumn<'a> {
    fn of(expr: &'a Expr, schema: &DFSchema, options: &'a Arc<ConfigOptions>) -> Option<Self> {
        if let Some(widening) = CastParts::of(expr) {
            let operand = widening.operand.to_field(schema).ok()?.1;
            let is_finer = match (operand.data_type(), widening.field.data_type()) {
                (from, to @ DataType::Timestamp(_, None)) => tick(from) >= tick(to),
                _ => false,
            };
            let keeps_values = !widening.field.data_type().is_floating()
                && (is_finer || native::agrees(&operand, widening.field));
            return if keeps_values { Self::of(widening.operand, schema, options) } else { None };
        }
        let (call, column @ Expr::Column(_)) = Call::of(expr)? else { return None };
        let stored = column.get_type(schema).ok()?;
        let result = expr.to_field(schema).ok()?.1;
        let (from, to) = (call.from?, SqlType::from_field(&result).ok()?);
        if let (Some(old), Some(new)) = (exact_scale(&from), exact_scale(&to)) {
            let is_plain = stored.is_integer() || stored.is_decimal();
            let keeps_digits = is_plain && old <= new;
            return keeps_digits.then_some(Self { column, stored, margins: None, options });
        }
        tick(&stored)?;
        let (before, after) = match (to, result.data_type()) {
            (SqlType::Date, DataType::Date32) => (0, DAY - 1),
            (SqlType::DateTime { scale }, DataType::Timestamp(_, None)) => {
                let half_a_step = 10i128.pow(9 - u32::from(scale)) / 2;
                (half_a_step, half_a_step)
            }
            _ => return None,
        };
        // No zone is a day from UTC.
        let is_moved = matches!(stored, DataType::Timestamp(_, Some(_))) && call.zone.is_some();
        let offset = if is_moved { DAY } else { 0 };
        Some(Self { column, stored, margins: Some((before + offset, after + offset)), options })
    }

    /// No value of the column outside these two gives this result.
    fn bounds(&self, result: &Expr) -> Option<(ScalarValue, ScalarValue)> {
        let result = constant(result, self.options).filter(|value| !value.is_null())?;
        let Some((before, after)) = self.margins else {
            let value = result.cast_to(&self.stored).ok()?;
            let is_exact = !result.data_type().is_floating()
                && value.cast_to(&result.data_type()).ok()? == result;
            return is_exact.then(|| (value.clone(), value));
        };
        let ScalarValue::Int64(Some(ticks)) = result.cast_to(&DataType::Int64).ok()? else {
            return None;
        };
        let nanos = i128::from(ticks) * tick(&result.data_type())?;
        // Both round down: the first outward, and no value lies between the second and its tick.
        let as_stored = |nanos: i128| {
            let ticks = i64::try_from(nanos.div_euclid(tick(&self.stored)?)).ok()?;
            ScalarValue::from(ticks).cast_to(&self.stored).ok()
        };
        Some((as_stored(nanos - before)?, as_stored(nanos + after)?))
    }

    fn compared(&self, op: Operator, result: &Expr) -> Option<Expr> {
        let (least, greatest) = self.bounds(result)?;
        match op {
            Operator::Eq | Operator::IsNotDistinctFrom => Some(self.between(least, greatest)),
            Operator::Lt | Operator::LtEq => Some(self.column.clone().lt_eq(lit(greatest))),
            Operator::Gt | Operator::GtEq => Some(self.column.clone().gt_eq(lit(least))),
            _ => None,
        }
    }

    fn among(&self, results: &[Expr]) -> Option<Expr> {
        let mut ranges: Vec<_> =
            results.iter().map(|result| self.bounds(result)).collect::<Option<_>>()?;
        if ranges.len() <= LONGEST_LIST {
            return disjunction(ranges.into_iter().map(|(from, to)| self.between(from, to)));
        }
        ranges.sort_by(|one, other| one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal));
        Some(self.between(ranges.first()?.0.clone(), ranges.last()?.1.clone()))
    }

    fn between(&self, least: ScalarValue, greatest: ScalarValue) -> Expr {
        let column = || self.column.clone();
        if least == greatest {
            column().eq(lit(least))
        } else {
            column().gt_eq(lit(least)).and(column().lt_eq(lit(greatest)))
        }
    }
}

/// The fraction digits of an integer or a DECIMAL.
fn exact_scale(sql: &SqlType) -> Option<u8> {
    use SqlType::*;
    match sql {
        TinyInt | SmallInt | Int | BigInt | LargeInt => Some(0),
        Decimal { scale, .. } => Some(*scale),
        _ => None,
    }
}
