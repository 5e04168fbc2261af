//! DataFusion cannot prune row groups through a normalized column. So where a filter implies plain
//! bounds on a column, they are added to it.
//!
//! A lower bound alone implies none: NaN passes it, and Parquet's statistics leave NaN out.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::common::config::ConfigOptions;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, binary_expr, lit};

use super::functions::NORMALIZE;
use crate::walk::constant;

/// `operand op value`, which holds for each row that passes, unless that row is NaN.
struct Bound<'a> {
    operand: &'a Expr,
    op: Operator,
    value: f64,
    data_type: DataType,
}

impl<'a> Bound<'a> {
    fn new(
        normalized: &'a Expr,
        op: Operator,
        limit: &Expr,
        options: &Arc<ConfigOptions>,
    ) -> Option<Self> {
        let Expr::ScalarFunction(call) = normalized else { return None };
        let operand = call.args.first().filter(|operand| {
            call.name() == NORMALIZE && operand.any_column_refs() && !operand.is_volatile()
        })?;
        let limit = constant(limit, options)?;
        let value = f64::try_from(limit.cast_to(&DataType::Float64).ok()?).ok()?;
        (!value.is_nan()).then(|| Self { operand, op, value, data_type: limit.data_type() })
    }

    fn is_upper(&self) -> bool {
        matches!(self.op, Operator::Lt | Operator::LtEq)
    }

    fn to_expr(&self) -> Option<Expr> {
        // Plain comparisons put `-0` below `+0`.
        let zero = if self.is_upper() { 0.0 } else { -0.0 };
        let value = ScalarValue::from(if self.value == 0.0 { zero } else { self.value });
        Some(binary_expr(self.operand.clone(), self.op, lit(value.cast_to(&self.data_type).ok()?)))
    }
}

fn compared<'a>(
    left: &'a Expr,
    op: Operator,
    right: &Expr,
    options: &Arc<ConfigOptions>,
) -> Vec<Bound<'a>> {
    use Operator::{Eq, Gt, GtEq, Lt, LtEq};
    let ops = match op {
        Eq => vec![GtEq, LtEq],
        Lt | LtEq | Gt | GtEq => vec![op],
        _ => Vec::new(),
    };
    ops.into_iter().filter_map(|op| Bound::new(left, op, right, options)).collect()
}

fn bounds_of<'a>(condition: &'a Expr, options: &Arc<ConfigOptions>) -> Vec<Bound<'a>> {
    match condition {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
            let mirrored = op.swap().into_iter().flat_map(|op| compared(right, op, left, options));
            compared(left, *op, right, options).into_iter().chain(mirrored).collect()
        }
        Expr::Between(range) if !range.negated => {
            let ends = [(Operator::GtEq, &range.low), (Operator::LtEq, &range.high)];
            ends.into_iter()
                .filter_map(|(op, end)| Bound::new(&range.expr, op, end, options))
                .collect()
        }
        Expr::InList(test) if !test.negated => {
            let each = |op| {
                test.list
                    .iter()
                    .map(|value| Bound::new(&test.expr, op, value, options))
                    .collect::<Option<Vec<_>>>()
                    .unwrap_or_default()
            };
            let order = |left: &Bound<'_>, right: &Bound<'_>| left.value.total_cmp(&right.value);
            let least = each(Operator::GtEq).into_iter().min_by(order);
            least.into_iter().chain(each(Operator::LtEq).into_iter().max_by(order)).collect()
        }
        _ => Vec::new(),
    }
}

pub(super) fn add_to(predicate: &mut Expr, options: &Arc<ConfigOptions>) {
    let bounds: Vec<_> = split_conjunction(predicate)
        .into_iter()
        .flat_map(|term| bounds_of(term, options))
        .collect();
    let excludes_nan = |bound: &&Bound<'_>| {
        bounds.iter().any(|other| other.is_upper() && other.operand == bound.operand)
    };
    let plain: Vec<_> = bounds.iter().filter(excludes_nan).filter_map(Bound::to_expr).collect();
    *predicate = plain.into_iter().fold(std::mem::take(predicate), Expr::and);
}
