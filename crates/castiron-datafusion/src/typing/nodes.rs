//! The nodes of a plan that make columns in a way of their own.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef, Schema};
use datafusion::common::{DFSchema, Result};
use datafusion::datasource::cte_worktable::CteWorkTable;
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Expr, Join, LogicalPlan, RecursiveQuery, TableScan, TableSource, Union,
};

use super::assignments::{mark_assignment, mark_statement};
use super::operand::{Operand, own_type_of};
use super::{Scope, TypeResolver, files};
use crate::marks::Mark;
use crate::own_types::own_type;
use crate::walk::{columns, with_columns};

/// A new schema under the names of the old one.
pub(super) fn named_as(old: &DFSchema, new: &Schema) -> Result<Arc<DFSchema>> {
    let fields = old.iter().zip(new.fields()).map(|((table, old), new)| {
        (table.cloned(), Arc::new(new.as_ref().clone().with_name(old.name())))
    });
    Ok(Arc::new(DFSchema::new_with_metadata(fields.collect(), new.metadata().clone())?))
}

fn mark_inserted(expr: &mut Expr) {
    match expr {
        Expr::Alias(alias) => mark_inserted(&mut alias.expr),
        expr => _ = Mark::Inserted.put_on_unmarked(expr),
    }
}

/// The work table of a recursive query, with the types that its first term has now.
fn renewed_work_table(scan: &TableScan, scope: &Scope) -> Option<Arc<dyn TableSource>> {
    let provider = source_as_provider(&scan.source).ok()?;
    let name = provider.downcast_ref::<CteWorkTable>()?.name();
    let (_, first_term) = scope.work_tables.iter().rfind(|(other, _)| other == name)?;
    let old = scan.source.schema();
    let renewed = |old: &FieldRef| {
        first_term
            .field_with_name(old.name())
            .map_or_else(|_| old.as_ref().clone(), |new| new.clone().with_nullable(true))
    };
    let schema = Schema::new(old.fields().iter().map(renewed).collect::<Vec<_>>());
    Some(provider_as_source(Arc::new(CteWorkTable::new(name, Arc::new(schema)))))
}

impl TypeResolver {
    /// Marks the casts that only their position shows to be the planner's.
    pub(super) fn before_inputs(
        &self,
        mut plan: LogicalPlan,
        scope: &Scope,
    ) -> Result<LogicalPlan> {
        match &mut plan {
            LogicalPlan::Dml(statement) => mark_statement(statement),
            LogicalPlan::Values(list) => {
                for (cell, column) in
                    list.values.iter_mut().flat_map(|row| row.iter_mut().zip(list.schema.fields()))
                {
                    self.undo_stand_in(cell);
                    mark_inserted(cell);
                    // The type of a table's column may have been imposed on it.
                    let is_imposed = own_type(column)
                        .is_some_and(|own| own_type_of(cell, &DFSchema::empty()) != Some(own));
                    if is_imposed && self.claims && Mark::of(cell) != Some(Mark::Assigned) {
                        mark_assignment(cell, column);
                    }
                }
            }
            LogicalPlan::RecursiveQuery(query) => {
                if let LogicalPlan::Projection(projection) =
                    Arc::make_mut(&mut query.recursive_term)
                {
                    projection.expr.iter_mut().for_each(mark_inserted);
                }
            }
            LogicalPlan::TableScan(scan) => {
                let work_table =
                    if self.has_changed.get() { renewed_work_table(scan, scope) } else { None };
                if let Some(source) = files::with_own_keys_only(scan)?.or(work_table) {
                    self.replace_source(scan, source)?;
                }
            }
            _ => {}
        }
        Ok(plan)
    }

    fn replace_source(&self, scan: &mut TableScan, source: Arc<dyn TableSource>) -> Result<()> {
        let whole = source.schema();
        let projected = scan
            .projection
            .as_ref()
            .map_or_else(|| Ok(whole.as_ref().clone()), |positions| whole.project(positions))?;
        let dependencies = scan.projected_schema.functional_dependencies().clone();
        let schema = DFSchema::try_from_qualified_schema(scan.table_name.clone(), &projected)?;
        scan.projected_schema = Arc::new(schema.with_functional_dependencies(dependencies)?);
        scan.source = source;
        self.note_change(true);
        Ok(())
    }

    pub(super) fn after_inputs(&self, mut plan: LogicalPlan, scope: &Scope) -> Result<LogicalPlan> {
        match &mut plan {
            LogicalPlan::Values(list) => self.values(list)?,
            LogicalPlan::Union(union) => self.union(union)?,
            LogicalPlan::RecursiveQuery(query) => self.recursion(query)?,
            LogicalPlan::Join(join) => self.join_keys(join)?,
            LogicalPlan::Dml(statement) => self.fit_to_table(statement)?,
            LogicalPlan::Limit(limit) => {
                for count in limit.skip.iter_mut().chain(&mut limit.fetch) {
                    let as_integer =
                        |types: &[DataType]| types[0].is_floating().then(|| vec![DataType::Int64]);
                    self.convert_each(std::slice::from_mut(count), &DFSchema::empty(), as_integer)?;
                }
            }
            LogicalPlan::Subquery(subquery) if self.has_changed.get() => {
                subquery.outer_ref_columns.iter_mut().for_each(|column| scope.renew(column));
            }
            _ => {}
        }
        let plan = if self.has_changed.get() { plan.recompute_schema()? } else { plan };
        self.with_labels(plan)
    }

    fn union(&self, union: &mut Union) -> Result<()> {
        let mut branches: Vec<_> = union.inputs.iter().map(|input| columns(input)).collect();
        for position in 0..union.schema.fields().len() {
            let operands = branches
                .iter_mut()
                .zip(&union.inputs)
                .map(|(branch, input)| Operand::new(branch.get_mut(position)?, input.schema()));
            let Some(mut operands) = operands.collect::<Option<Vec<_>>>() else { return Ok(()) };
            let own = self.unify(&mut operands)?;
            for operand in &mut operands {
                // DataFusion keeps only the metadata that every branch has, that of NULLs too.
                match &own {
                    Some(own) if operand.is_null() => self.convert(operand, own)?,
                    _ => self.label(operand, own.as_ref())?,
                }
            }
        }
        if self.has_changed.get() {
            let inputs = std::mem::take(&mut union.inputs).into_iter().zip(branches);
            let inputs =
                inputs.map(|(input, branch)| with_columns(input, branch)).collect::<Result<_>>()?;
            let renewed = Union::try_new_with_loose_types(inputs)?;
            union.schema = named_as(&union.schema, renewed.schema.as_arrow())?;
            union.inputs = renewed.inputs;
        }
        Ok(())
    }

    /// The first term gives the types, as a table does to what is put into it.
    fn recursion(&self, query: &mut RecursiveQuery) -> Result<()> {
        let schema = query.recursive_term.schema();
        let first_fields = query.static_term.schema().fields();
        if !self.has_changed.get()
            && first_fields.iter().chain(schema.fields()).all(|field| own_type(field).is_none())
        {
            return Ok(());
        }
        let values = columns(&query.recursive_term).into_iter().zip(first_fields);
        let fitted = values
            .map(|(value, first)| self.assigned(value, first, schema))
            .collect::<Result<_>>()?;
        query.recursive_term = with_columns(Arc::clone(&query.recursive_term), fitted)?;
        Ok(())
    }

    /// The condition of ON, and the keys of USING, INTERSECT and EXCEPT.
    fn join_keys(&self, join: &mut Join) -> Result<()> {
        if self.expressions
            && let Some(filter) = &mut join.filter
        {
            self.condition(filter, &merge_schema(&[&join.left, &join.right]))?;
        }
        for (left, right) in &mut join.on {
            self.uncover(left, join.left.schema());
            self.uncover(right, join.right.schema());
            if let Some((left, right)) =
                Operand::new(left, join.left.schema()).zip(Operand::new(right, join.right.schema()))
            {
                self.compare(&mut [left, right])?;
            }
        }
        Ok(())
    }
}
