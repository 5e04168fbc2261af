//! `doris.float_semantics`. DataFusion compares, sorts and groups floats by their bits, so making
//! all NaNs one and `-0` into `+0` on the way in gives Doris's rules everywhere.

mod bounds;
mod functions;

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{
    BinaryExpr, Distinct, Expr, ExprSchemable, GroupingSet, LogicalPlan, Operator, lit, when,
};
pub(crate) use functions::functions;
use functions::{DIVIDE, NORMALIZE, function};

use crate::walk::{columns, input_schema, rewrite_expressions, with_columns};

/// The aggregates whose result depends on the order of their first argument's values.
const ORDERING: [&str; 8] = [
    "min",
    "max",
    "median",
    "percentile_cont",
    "approx_distinct",
    "approx_median",
    "approx_percentile_cont",
    "approx_percentile_cont_with_weight",
];

fn is_float(expr: &Expr, schema: &DFSchema) -> bool {
    matches!(expr.get_type(schema), Ok(DataType::Float32 | DataType::Float64))
}

/// Wraps those of the expressions that are floats, and are not wrapped yet.
fn normalize<'a>(exprs: impl IntoIterator<Item = &'a mut Expr>, schema: &DFSchema) {
    for expr in exprs {
        match expr {
            Expr::Alias(alias) => normalize(vec![&mut *alias.expr], schema),
            Expr::ScalarFunction(call) if call.name() == NORMALIZE => {}
            _ if is_float(expr, schema) => {
                *expr = function(NORMALIZE).call(vec![std::mem::take(expr)])
            }
            _ => {}
        }
    }
}

/// The plan with its float columns normalized, under their own names.
fn normalized_columns(plan: &Arc<LogicalPlan>) -> Result<Arc<LogicalPlan>> {
    let mut columns = columns(plan);
    normalize(&mut columns, plan.schema());
    with_columns(Arc::clone(plan), columns)
}

fn rewrite_expression(mut expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    use Operator::*;
    match &mut expr {
        Expr::BinaryExpr(BinaryExpr { left, op: Divide, right })
            if is_float(left, schema) && is_float(right, schema) =>
        {
            expr = function(DIVIDE).call(vec![std::mem::take(left), std::mem::take(right)]);
        }
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom,
            right,
        }) => {
            normalize([&mut **left, right], schema);
        }
        Expr::Between(between) => {
            normalize([&mut *between.expr, &mut between.low, &mut between.high], schema)
        }
        Expr::InList(list) => normalize(list.list.iter_mut().chain([&mut *list.expr]), schema),
        Expr::InSubquery(test) => {
            normalize([&mut *test.expr], schema);
            test.subquery.subquery = normalized_columns(&test.subquery.subquery)?;
        }
        Expr::SetComparison(test) => {
            normalize([&mut *test.expr], schema);
            test.subquery.subquery = normalized_columns(&test.subquery.subquery)?;
        }
        Expr::Case(case) if case.expr.is_some() => {
            normalize(
                case.when_then_expr
                    .iter_mut()
                    .map(|(when, _)| &mut **when)
                    .chain(case.expr.as_deref_mut()),
                schema,
            );
        }
        Expr::ScalarFunction(call) if ["greatest", "least"].contains(&call.name()) => {
            normalize(&mut call.args, schema)
        }
        // It compares as Doris does, but gives its first argument as it is.
        Expr::ScalarFunction(call)
            if call.name() == "nullif" && is_float(&call.args[0], schema) =>
        {
            let value = call.args[0].clone();
            let null = ScalarValue::try_from(value.get_type(schema)?)?;
            normalize(&mut call.args, schema);
            expr =
                when(call.args[0].clone().eq(call.args[1].clone()), lit(null)).otherwise(value)?;
        }
        Expr::AggregateFunction(call) => {
            let params = &mut call.params;
            let compared = if params.distinct {
                params.args.len()
            } else {
                ORDERING.contains(&call.func.name()).into()
            };
            let keys = params.order_by.iter_mut().map(|sort| &mut sort.expr);
            normalize(params.args.iter_mut().take(compared).chain(keys), schema);
        }
        Expr::WindowFunction(call) => {
            let compares = call.params.distinct || ORDERING.contains(&call.fun.name());
            let params = &mut call.params;
            let keys = params
                .partition_by
                .iter_mut()
                .chain(params.order_by.iter_mut().map(|sort| &mut sort.expr));
            normalize(keys.chain(params.args.iter_mut().take(compares.into())), schema);
        }
        _ => return Ok(Transformed::no(expr)),
    }
    Ok(Transformed::yes(expr))
}

/// [`rewrite_values`], and bounds to prune by.
pub(crate) fn rewrite_node(
    plan: LogicalPlan,
    options: &Arc<ConfigOptions>,
) -> Result<Transformed<LogicalPlan>> {
    let mut plan = rewrite_values(plan)?.data;
    if let LogicalPlan::Filter(filter) = &mut plan {
        bounds::add_to(&mut filter.predicate, options);
    }
    Ok(Transformed::yes(plan))
}

pub(crate) fn rewrite_values(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut plan = rewrite_expressions(plan, rewrite_expression)?.data;
    let schema = input_schema(&plan)?;
    let names = NamePreserver::new(&plan);
    match &mut plan {
        LogicalPlan::Sort(sort) => {
            normalize(sort.expr.iter_mut().map(|sort| &mut sort.expr), &schema)
        }
        LogicalPlan::Join(join) => {
            normalize(join.on.iter_mut().flat_map(|(left, right)| [left, right]), &schema)
        }
        LogicalPlan::Distinct(Distinct::All(input)) => *input = normalized_columns(input)?,
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            normalize(
                distinct
                    .on_expr
                    .iter_mut()
                    .chain(distinct.sort_expr.iter_mut().flatten().map(|sort| &mut sort.expr)),
                &schema,
            );
        }
        LogicalPlan::Aggregate(aggregate) => {
            let keys = aggregate.group_expr.iter_mut().flat_map(|key| match key {
                Expr::GroupingSet(GroupingSet::Rollup(keys) | GroupingSet::Cube(keys)) => {
                    keys.iter_mut().collect()
                }
                Expr::GroupingSet(GroupingSet::GroupingSets(sets)) => {
                    sets.iter_mut().flatten().collect()
                }
                key => vec![key],
            });
            for key in keys {
                let name = names.save(key);
                normalize([&mut *key], &schema);
                *key = name.restore(std::mem::take(key));
            }
        }
        _ => {}
    }
    Ok(Transformed::yes(plan))
}
