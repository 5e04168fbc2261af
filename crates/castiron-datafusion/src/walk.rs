//! Walks over a plan, keeping its names and schemas true.

use std::sync::Arc;

use datafusion::arrow::datatypes::Field;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Projection, Union, Values};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

/// Rewrites each whole expression of one node, keeping the names of its columns.
pub(crate) fn rewrite_roots(
    plan: LogicalPlan,
    mut rewrite: impl FnMut(Expr) -> Result<Transformed<Expr>>,
) -> Result<Transformed<LogicalPlan>> {
    let names = NamePreserver::new(&plan);
    let has_names = !matches!(plan, LogicalPlan::Values(_) | LogicalPlan::Sort(_));
    let mut named = |expr: Expr| {
        let name = names.save(&expr);
        Ok(rewrite(expr)?.update_data(|expr| if has_names { name.restore(expr) } else { expr }))
    };
    // Each member of a grouping set is a column.
    plan.map_expressions(|expr| {
        if matches!(expr, Expr::GroupingSet(_)) {
            expr.map_children(&mut named)
        } else {
            named(expr)
        }
    })
}

/// The same for every part of them, children first.
pub(crate) fn rewrite_expressions(
    plan: LogicalPlan,
    rewrite: impl Fn(Expr, &DFSchema) -> Result<Transformed<Expr>>,
) -> Result<Transformed<LogicalPlan>> {
    let schema = input_schema(&plan)?;
    rewrite_roots(plan, |expr| expr.transform_up(|expr| rewrite(expr, &schema)))
}

pub(crate) fn input_schema(plan: &LogicalPlan) -> Result<DFSchema> {
    let mut schema = merge_schema(&plan.inputs());
    if let LogicalPlan::TableScan(scan) = plan {
        schema.merge(&DFSchema::try_from_qualified_schema(
            scan.table_name.clone(),
            &scan.source.schema(),
        )?);
    }
    Ok(schema)
}

pub(crate) fn columns(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema().columns().into_iter().map(Expr::Column).collect()
}

/// The plan with an expression in the place of each column, under the column's name.
pub(crate) fn with_columns(plan: Arc<LogicalPlan>, exprs: Vec<Expr>) -> Result<Arc<LogicalPlan>> {
    if exprs == columns(&plan) {
        return Ok(plan);
    }
    let named = exprs.into_iter().zip(plan.schema().columns()).map(|(expr, column)| match expr {
        Expr::Column(_) => expr,
        _ => expr.alias_qualified(column.relation, column.name),
    });
    Ok(Arc::new(LogicalPlan::Projection(Projection::try_new(named.collect(), plan)?)))
}

/// The value of an expression that has no column in it. Functions read the time zone from `options`.
pub(crate) fn constant(expr: &Expr, options: &Arc<ConfigOptions>) -> Option<ScalarValue> {
    if expr.any_column_refs() || expr.contains_outer() {
        return None;
    }
    let context = SimplifyContext::builder().with_config_options(Arc::clone(options)).build();
    ExprSimplifier::new(context).simplify(expr.clone()).ok()?.as_literal().cloned()
}

/// Rewrites each node, children and subqueries first, and works out the schemas anew from the
/// first change upward.
pub(crate) fn rewrite_nodes(
    plan: LogicalPlan,
    mut rewrite: impl FnMut(LogicalPlan) -> Result<Transformed<LogicalPlan>>,
) -> Result<Transformed<LogicalPlan>> {
    let mut changed = false;
    let rewritten = plan.transform_up_with_subqueries(|node| {
        let node = rewrite(node)?;
        changed |= node.transformed;
        if changed { refreshed(node.data).map(Transformed::yes) } else { Ok(node) }
    })?;
    if changed { rewritten.transform_data(loosen_outer_references) } else { Ok(rewritten) }
}

fn refreshed(plan: LogicalPlan) -> Result<LogicalPlan> {
    let loosened = |schema: &DFSchema, is_nullable: &dyn Fn(usize) -> bool| {
        let field = |(index, (table, field)): (usize, (Option<&_>, &Arc<Field>))| {
            (
                table.cloned(),
                Arc::new(
                    field.as_ref().clone().with_nullable(field.is_nullable() || is_nullable(index)),
                ),
            )
        };
        DFSchema::new_with_metadata(
            schema.iter().enumerate().map(field).collect(),
            schema.metadata().clone(),
        )
        .map(Arc::new)
    };
    // DataFusion's own `recompute_schema` leaves these two as they are.
    Ok(match plan {
        LogicalPlan::Values(Values { schema, values }) => {
            let has_null = |column: usize| {
                values.iter().any(|row| row[column].nullable(&DFSchema::empty()).unwrap_or(true))
            };
            LogicalPlan::Values(Values { schema: loosened(&schema, &has_null)?, values })
        }
        LogicalPlan::Union(Union { inputs, schema })
            if inputs
                .iter()
                .all(|input| input.schema().fields().len() == schema.fields().len()) =>
        {
            let schema = loosened(&schema, &|column| {
                inputs.iter().any(|input| input.schema().field(column).is_nullable())
            })?;
            LogicalPlan::Union(Union { inputs, schema })
        }
        other => other.recompute_schema()?,
    })
}

/// A correlated subquery holds a copy of each outer field, from before that field became nullable.
fn loosen_outer_references(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    plan.transform_up_with_subqueries(|node| {
        node.map_expressions(|expr| {
            expr.transform_up(|expr| match expr {
                Expr::OuterReferenceColumn(field, column) if !field.is_nullable() => {
                    Ok(Transformed::yes(Expr::OuterReferenceColumn(
                        Arc::new(field.as_ref().clone().with_nullable(true)),
                        column,
                    )))
                }
                other => Ok(Transformed::no(other)),
            })
        })
    })
}
