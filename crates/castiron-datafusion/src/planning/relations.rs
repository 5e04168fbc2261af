//! What stands in a FROM clause: views, VALUES, and table functions.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{DFSchema, Result, TableReference};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::planner::{
    PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, FunctionArgExpr, Ident, ObjectName, TableFactor, VisitMut,
};

use super::syntax::{SyntaxRewriter, has_cast, hide_types_in_values};
use crate::marks::{Mark, arrow_cast};
use crate::typing::TypeResolver;

#[derive(Debug)]
pub(super) struct Relations;

/// A hint on a table that has been here already.
fn seen() -> ast::Expr {
    ast::Expr::Identifier(Ident::new("castiron_seen"))
}

/// Whose the unmarked casts in a view are. DataFusion coerces the types of one made in SQL when it
/// is created, so those are its own.
fn mark_for_view(name: &ObjectName, context: &dyn RelationPlannerContext) -> Option<Mark<'static>> {
    let name = context.object_name_to_table_reference(name.clone()).ok()?;
    let view = source_as_provider(&context.context_provider().get_table_source(name).ok()?).ok()?;
    view.get_logical_plan()?;
    Some(if view.get_table_definition().is_some() { Mark::Inserted } else { Mark::DataFrame })
}

/// DataFusion works out a table function's arguments while it plans, by Arrow's casts.
fn table_function(
    name: &str,
    args: Vec<ast::Expr>,
    context: &mut dyn RelationPlannerContext,
) -> Result<LogicalPlan> {
    let resolver = TypeResolver::new(context.context_provider().options());
    let no_columns = &DFSchema::empty();
    let mut planned: Vec<Expr> = Vec::new();
    for mut arg in args {
        _ = arg.visit(&mut SyntaxRewriter);
        let arg = resolver.constant(context.sql_expr_to_logical_expr(arg, no_columns)?)?;
        // A series of timestamps takes only DataFusion's own unit.
        let is_series = matches!(name, "generate_series" | "range");
        planned.push(match arg.get_type(no_columns) {
            Ok(DataType::Timestamp(_, zone)) if is_series => {
                arrow_cast(arg, &DataType::Timestamp(TimeUnit::Nanosecond, zone))
            }
            _ => arg,
        });
    }
    let source = context.context_provider().get_table_function_source(name, planned)?;
    LogicalPlanBuilder::scan(TableReference::bare(format!("{name}()")), source, None)?.build()
}

fn plain_arguments(args: &[FunctionArg]) -> Option<Vec<ast::Expr>> {
    let plain = |arg: &FunctionArg| match arg {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr.clone()),
        _ => None,
    };
    args.iter().map(plain).collect()
}

impl RelationPlanner for Relations {
    fn plan_relation(
        &self,
        mut relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let planned = |plan, alias| {
            Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias))))
        };
        match &mut relation {
            TableFactor::Derived { subquery, .. } => hide_types_in_values(&mut subquery.body),
            TableFactor::Table { name, alias, args: Some(args), .. } => {
                let name = name.0.first().and_then(|part| part.as_ident());
                if let Some((name, args)) =
                    name.zip(plain_arguments(&args.args).filter(|args| args.iter().any(has_cast)))
                {
                    return planned(
                        table_function(&name.to_string(), args, context)?,
                        alias.take(),
                    );
                }
            }
            TableFactor::Table { name, with_hints, .. } if !with_hints.contains(&seen()) => {
                if let Some(mark) = mark_for_view(name, context) {
                    with_hints.push(seen());
                    return planned(mark.put_on_all_unmarked(context.plan(relation)?)?, None);
                }
            }
            _ => {}
        }
        Ok(RelationPlanning::Original(Box::new(relation)))
    }
}
