//! Works out our types through a whole plan, before DataFusion's type coercion sees it.
//!
//! It goes from the leaves up. At each node it claims the written casts, puts in those that our
//! types and `doris.expressions` need, labels results whose type would be lost, and renews the
//! schema. A plan may come here twice, so a second pass must change no result.

mod arguments;
mod assignments;
mod branches;
mod carried;
mod expressions;
mod files;
mod lists;
mod literals;
mod nodes;
mod operand;
mod operators;
mod values;

use std::cell::Cell;
use std::sync::Arc;

pub(crate) use assignments::{mark_assignments, takes_our_rules};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::{Expr, LogicalPlan};
pub(crate) use literals::is_typed_literal;
pub(crate) use operators::{doris_operator, meets_as_time_of_day};

use crate::claim::CastRewriter;
use crate::settings::Doris;
use crate::walk::{input_schema, rewrite_roots};

pub(crate) struct TypeResolver {
    rewriter: CastRewriter,
    /// A view's casts stay unclaimed, to take the settings of the query that reads it.
    claims: bool,
    expressions: bool,
    /// Until something has changed, every schema is left as DataFusion made it.
    has_changed: Cell<bool>,
}

/// What a node can see beside its inputs.
#[derive(Clone, Default)]
struct Scope {
    /// The rows of the queries around it, the innermost last.
    outer: Vec<DFSchemaRef>,
    /// The recursive queries that it is part of.
    work_tables: Vec<(String, SchemaRef)>,
}

impl Scope {
    fn inside(&self, outer: DFSchemaRef) -> Self {
        let mut scope = self.clone();
        scope.outer.push(outer);
        scope
    }

    /// A reference to an outer row holds a copy of its field, which may be out of date.
    fn renew(&self, expr: &mut Expr) {
        if let Expr::OuterReferenceColumn(field, column) = expr
            && let Some((_, current)) = self
                .outer
                .iter()
                .rev()
                .find_map(|schema| schema.qualified_field_from_column(column).ok())
        {
            *field = Arc::clone(current);
        }
    }
}

impl TypeResolver {
    pub fn new(options: &ConfigOptions) -> Self {
        let expressions = Doris::of(options).expressions;
        Self {
            rewriter: CastRewriter::new(options),
            claims: true,
            expressions,
            has_changed: Cell::new(false),
        }
    }

    pub fn for_view(options: &ConfigOptions) -> Self {
        Self { claims: false, ..Self::new(options) }
    }

    pub fn plan(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        self.note_change(self.expressions);
        self.node(plan, &Scope::default())
    }

    /// An expression that stands by itself, such as the argument of a table function.
    pub fn constant(&self, expr: Expr) -> Result<Expr> {
        self.expression(expr, &DFSchema::empty(), &Scope::default())
    }

    fn note_change(&self, has_changed: bool) {
        self.has_changed.set(self.has_changed.get() || has_changed);
    }

    // The stack grows on demand, since a long UNION is a deep plan.
    #[recursive::recursive]
    fn node(&self, plan: LogicalPlan, scope: &Scope) -> Result<LogicalPlan> {
        let mut scope_of_input = scope.clone();
        let plan = self.before_inputs(plan, scope)?;
        let is_join = matches!(plan, LogicalPlan::Join(_));
        let recursion = if let LogicalPlan::RecursiveQuery(query) = &plan {
            Some(query.name.clone())
        } else {
            None
        };
        let plan = plan.map_children(|input| {
            let input = self.node(input, &scope_of_input)?;
            // The second input may refer to the first.
            if is_join {
                scope_of_input = scope.inside(Arc::clone(input.schema()));
            }
            scope_of_input
                .work_tables
                .extend(recursion.clone().map(|name| (name, Arc::clone(input.schema().inner()))));
            Ok(Transformed::yes(input))
        })?;
        let schema = Arc::new(input_schema(&plan.data)?);
        let plan = plan.data.map_subqueries(|subquery| {
            self.node(subquery, &scope.inside(Arc::clone(&schema))).map(Transformed::yes)
        })?;
        self.after_inputs(self.own_expressions(plan.data, &schema, scope)?, scope)
    }

    fn own_expressions(
        &self,
        plan: LogicalPlan,
        schema: &DFSchema,
        scope: &Scope,
    ) -> Result<LogicalPlan> {
        let are_columns = matches!(plan, LogicalPlan::Projection(_) | LogicalPlan::Values(_));
        let rewrite = |mut expr| {
            if are_columns {
                self.keep_as_cast(&mut expr)?;
            }
            let expr = self.expression(expr, schema, scope)?;
            Ok(Transformed::new_transformed(expr, self.has_changed.get()))
        };
        Ok(rewrite_roots(plan, rewrite)?.data)
    }
}
