//! Where in DataFusion's planning each rewrite runs.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::optimizer::{Analyzer, AnalyzerRule, Optimizer, OptimizerConfig, OptimizerRule};

use crate::claim::CastRewriter;
use crate::marks::Mark;
use crate::settings::Doris;
use crate::stand_ins::StandIn;
use crate::typing::TypeResolver;
use crate::walk::{columns, rewrite_expressions, rewrite_nodes, with_columns};
use crate::{correlated, floats, native, pruning, resolve};

/// Claims casts before DataFusion's type coercion, and resolves them after it.
pub(crate) fn install(analyzer: &mut Analyzer) {
    if analyzer.rules.iter().all(|rule| rule.name() != AnalyzerRule::name(&Resolve)) {
        analyzer.add_function_rewrite(Arc::new(Claim));
        let coercion =
            analyzer.rules.iter().position(|rule| rule.name() == TypeCoercion::new().name());
        analyzer.rules.insert(coercion.unwrap_or(0), Arc::new(Claim));
        analyzer.rules.push(Arc::new(Resolve));
    }
}

/// For plans that skip the analyzer, as that of `PREPARE` does, or that meet it twice.
pub(crate) fn install_guards(optimizer: &mut Optimizer) {
    if optimizer.rules.iter().all(|rule| rule.name() != Settle.name()) {
        optimizer.rules.insert(0, Arc::new(Claim));
        optimizer.rules.push(Arc::new(Settle));
    }
}

#[derive(Debug)]
struct Claim;

const CLAIM: &str = "castiron_claim_casts";

/// This form serves `create_physical_expr`, which runs no rules.
impl FunctionRewrite for Claim {
    fn name(&self) -> &str {
        CLAIM
    }

    fn rewrite(
        &self,
        expr: Expr,
        _: &DFSchema,
        options: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        if Mark::of(&expr).is_some() {
            CastRewriter::new(options).written(expr)
        } else {
            Ok(Transformed::no(expr))
        }
    }
}

impl AnalyzerRule for Claim {
    fn name(&self) -> &str {
        CLAIM
    }

    fn analyze(&self, plan: LogicalPlan, options: &ConfigOptions) -> Result<LogicalPlan> {
        TypeResolver::new(options).plan(plan)
    }
}

impl OptimizerRule for Claim {
    fn name(&self) -> &str {
        CLAIM
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        config: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let options = config.options();
        // Only `PREPARE` has no start time.
        if config.query_execution_start_time().is_some() {
            let rewriter = CastRewriter::new(&options);
            return rewrite_nodes(plan, |node| {
                rewrite_expressions(node, |expr, _| rewriter.written(expr))
            });
        }
        let planned = Arc::clone(plan.schema());
        let mut plan =
            TypeResolver::new(&options).plan(Mark::Inserted.put_on_all_unmarked(plan)?)?;
        if Doris::of(&options).has_float_semantics() {
            // Otherwise the optimizer would fold constants by its own rules. A parameter without a
            // type can make coercion fail, and `EXECUTE` then does it.
            plan = TypeCoercion::new().analyze(plan.clone(), &options).unwrap_or(plan);
            plan = rewrite_nodes(plan, floats::rewrite_values)?.data;
        }
        as_planned(rewrite_nodes(plan, correlated::project_keys)?.data, &planned)
            .map(Transformed::yes)
    }
}

/// An optimizer's rule may change no column's type. So until `EXECUTE`, each seems to keep its own.
fn as_planned(plan: LogicalPlan, planned: &DFSchema) -> Result<LogicalPlan> {
    let mut columns = columns(&plan);
    for (column, (now, before)) in
        columns.iter_mut().zip(plan.schema().fields().iter().zip(planned.fields()))
    {
        if now.data_type() != before.data_type() {
            *column = StandIn::AsPlanned(before.data_type().clone())
                .function()
                .call(vec![std::mem::take(column)]);
        }
    }
    with_columns(Arc::new(plan), columns).map(Arc::unwrap_or_clone)
}

#[derive(Debug)]
struct Resolve;

impl AnalyzerRule for Resolve {
    fn name(&self) -> &str {
        "castiron_resolve_casts"
    }

    fn analyze(&self, plan: LogicalPlan, options: &ConfigOptions) -> Result<LogicalPlan> {
        let mut plan =
            rewrite_nodes(plan, |node| rewrite_expressions(node, resolve::resolve))?.data;
        let shared = Arc::new(options.clone());
        plan =
            plan.transform_up_with_subqueries(|node| pruning::add_conditions(node, &shared))?.data;
        if Doris::of(options).has_float_semantics() {
            plan = rewrite_nodes(plan, |node| floats::rewrite_node(node, &shared))?.data;
        }
        Ok(rewrite_nodes(plan, correlated::project_keys)?.data)
    }
}

#[derive(Debug)]
struct Settle;

impl OptimizerRule for Settle {
    fn name(&self) -> &str {
        "castiron_settle_implicit_casts"
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        plan.transform_up_with_subqueries(|node| {
            rewrite_expressions(node, |expr, schema| Ok(native::settle(expr, schema)))
        })
    }
}
