//! Makes each kind of node anew, with fast casts in its expressions. DataFusion has no general way.

use std::sync::Arc;

use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_expr::aggregate::AggregateFunctionExpr;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateInputMode, PhysicalGroupBy};
use datafusion::physical_plan::filter::{FilterExec, FilterExecBuilder};
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::joins::{
    HashJoinExec, NestedLoopJoinExec, NestedLoopJoinExecBuilder,
};
use datafusion::physical_plan::projection::{ProjectionExec, ProjectionExpr};
use datafusion::physical_plan::{ExecutionPlan, displayable};

use super::expression::Rewriter;
use super::scans;

/// `None` if the node has no cast with a fast path, or cannot be made with one.
pub(super) fn renew(plan: &dyn ExecutionPlan) -> Option<Arc<dyn ExecutionPlan>> {
    Some(if let Some(node) = plan.downcast_ref() {
        Arc::new(projection(node)?)
    } else if let Some(node) = plan.downcast_ref() {
        Arc::new(filter(node)?)
    } else if let Some(node) = plan.downcast_ref() {
        Arc::new(aggregate(node)?)
    } else if let Some(join) = plan.downcast_ref::<HashJoinExec>() {
        let filter = join_filter(join.filter()?)?;
        join.builder().with_filter(Some(filter)).build_exec().ok()?
    } else if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() {
        let filter = join_filter(join.filter()?)?;
        Arc::new(NestedLoopJoinExecBuilder::from(join).with_filter(Some(filter)).build().ok()?)
    } else {
        Arc::new(scans::renew(plan.downcast_ref::<DataSourceExec>()?)?)
    })
}

fn projection(node: &ProjectionExec) -> Option<ProjectionExec> {
    let input = node.input().schema();
    let mut rewriter = Rewriter::new(&input);
    let rewrite = |column: &ProjectionExpr| {
        ProjectionExpr::new(rewriter.rewrite(&column.expr), &column.alias)
    };
    let columns: Vec<_> = node.expr().iter().map(rewrite).collect();
    if !rewriter.has_changed {
        return None;
    }
    let input = Arc::clone(node.input());
    ProjectionExec::try_new_with_schema_metadata(columns, input, &node.schema()).ok()
}

fn filter(node: &FilterExec) -> Option<FilterExec> {
    let input = node.input().schema();
    let mut rewriter = Rewriter::new(&input);
    let predicate = rewriter.rewrite(node.predicate());
    if !rewriter.has_changed {
        return None;
    }
    FilterExecBuilder::from(node).with_predicate(predicate).build().ok()
}

fn join_filter(filter: &JoinFilter) -> Option<JoinFilter> {
    let mut rewriter = Rewriter::new(filter.schema());
    let expression = rewriter.rewrite(filter.expression());
    let (columns, schema) = (filter.column_indices().to_vec(), Arc::clone(filter.schema()));
    rewriter.has_changed.then(|| JoinFilter::new(expression, columns, schema))
}

fn aggregate(node: &AggregateExec) -> Option<AggregateExec> {
    // A later stage reads states and evaluates no argument. A limit would not survive a new node.
    if node.mode().input_mode() != AggregateInputMode::Raw || node.limit_options().is_some() {
        return None;
    }
    let input = node.input().schema();
    let mut of_arguments = Rewriter::new(&input);
    let calls: Vec<_> =
        node.aggr_expr().iter().map(|call| aggregate_call(call, &mut of_arguments)).collect();
    if let Some(renewed) = with_fast_groups_and_filters(node, &calls) {
        return Some(renewed);
    }
    of_arguments.has_changed.then(|| node.with_new_aggr_exprs(calls))
}

/// An order of its own would be planned again, or lose its direction.
fn has_order(call: &AggregateFunctionExpr) -> bool {
    call.is_reversed() || !call.order_bys().is_empty()
}

fn aggregate_call(
    call: &Arc<AggregateFunctionExpr>,
    rewriter: &mut Rewriter<'_>,
) -> Arc<AggregateFunctionExpr> {
    if has_order(call) {
        return Arc::clone(call);
    }
    let arguments = call.expressions().iter().map(|argument| rewriter.rewrite(argument)).collect();
    call.with_new_expressions(arguments, Vec::new()).map_or_else(|| Arc::clone(call), Arc::new)
}

fn with_fast_groups_and_filters(
    node: &AggregateExec,
    calls: &[Arc<AggregateFunctionExpr>],
) -> Option<AggregateExec> {
    let input = node.input().schema();
    let mut rewriter = Rewriter::new(&input);
    let old = node.group_expr();
    let keys = old.expr().iter().map(|(key, name)| (rewriter.rewrite(key), name.clone())).collect();
    let (nulls, sets) = (old.null_expr().to_vec(), old.groups().to_vec());
    let groups = PhysicalGroupBy::new(keys, nulls, sets, old.has_grouping_set());
    let filters = node.filter_expr().iter().map(|filter| Some(rewriter.rewrite(filter.as_ref()?)));
    let filters = filters.collect();
    if !rewriter.has_changed || calls.iter().any(|call| has_order(call)) {
        return None;
    }
    let (input, schema) = (Arc::clone(node.input()), node.input_schema());
    let renewed =
        AggregateExec::try_new(*node.mode(), groups, calls.to_vec(), filters, input, schema)
            .ok()?;
    // Versions 55 and 56 have no method in common that tells whether the groups come sorted.
    let printed = |node: &AggregateExec| displayable(node).one_line().to_string();
    (printed(&renewed) == printed(node)).then_some(renewed)
}
