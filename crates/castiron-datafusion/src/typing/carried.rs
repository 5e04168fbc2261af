//! Gives our types back to the columns that aggregates, windows and unnest make without them.

use std::sync::Arc;

use castiron::SqlType;
use castiron::internal::list_element;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, Unnest};

use super::TypeResolver;
use super::arguments::carried_type;
use crate::label::labelled;
use crate::own_types::{field_of, own_type};
use crate::walk::{columns, with_columns};

impl TypeResolver {
    pub(super) fn with_labels(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let carried = |calls: &[Expr], input: &LogicalPlan| -> Vec<_> {
            let first = plan.schema().fields().len() - calls.len();
            let own = |call: &Expr| match call.clone().unalias() {
                Expr::AggregateFunction(call) => {
                    carried_type(call.func.name(), &call.params.args, input.schema())
                }
                Expr::WindowFunction(call) => {
                    carried_type(call.fun.name(), &call.params.args, input.schema())
                }
                _ => None,
            };
            (first..)
                .zip(calls)
                .filter_map(|(position, call)| Some((position, own(call)?)))
                .collect()
        };
        let types = match &plan {
            LogicalPlan::Aggregate(aggregate) => carried(&aggregate.aggr_expr, &aggregate.input),
            LogicalPlan::Window(window) => carried(&window.window_expr, &window.input),
            LogicalPlan::Unnest(unnest) => element_types(unnest),
            _ => Vec::new(),
        };
        let is_lost = |(position, own): &(usize, SqlType)| {
            own_type(plan.schema().field(*position)) != own_type(&field_of(own))
                || matches!(own, SqlType::Array(_))
        };
        let lost: Vec<_> = types.into_iter().filter(is_lost).collect();
        if lost.is_empty() {
            return Ok(plan);
        }
        let mut columns = columns(&plan);
        for (position, own) in lost {
            columns[position] = labelled(std::mem::take(&mut columns[position]), Some(&own));
        }
        self.note_change(true);
        with_columns(Arc::new(plan), columns).map(Arc::unwrap_or_clone)
    }
}

/// The positions of the unnested columns whose elements have an own type.
fn element_types(unnest: &Unnest) -> Vec<(usize, SqlType)> {
    let lists = unnest.list_type_columns.iter().filter_map(|(source, list)| {
        let column = unnest.input.schema().field(*source);
        let element =
            (0..list.depth).try_fold(column, |field, _| list_element(field.data_type()))?;
        Some((unnest.schema.maybe_index_of_column(&list.output_column)?, own_type(element)?))
    });
    lists.collect()
}
