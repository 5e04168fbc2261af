//! Values for a column: those of INSERT, UPDATE and CREATE TABLE AS, and the arguments of EXECUTE.

use std::sync::Arc;

use castiron::internal::list_element;
use castiron::{Conversion, SqlType};
use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{DmlStatement, Expr, LogicalPlan, Projection, WriteOp};

use super::TypeResolver;
use super::operand::Operand;
use crate::call::CastTarget;
use crate::marks::{CastParts, Mark, cast_to};
use crate::own_types::{field_of, is_own_time, is_text, is_time_of_day, matrix_type, own_type};
use crate::walk::{columns, with_columns};

fn holds_own_type(field: &Field) -> bool {
    own_type(field).is_some()
        || match field.data_type() {
            DataType::Struct(fields) => fields.iter().any(|field| holds_own_type(field)),
            DataType::Map(entries, _) => holds_own_type(entries),
            other => list_element(other).is_some_and(|element| holds_own_type(element)),
        }
}

/// The type by whose rules a column is filled, unless it is filled by Arrow's.
pub(crate) fn takes_our_rules(column: &Field, expressions: bool) -> Option<SqlType> {
    let sql = matrix_type(column)?;
    let is_usual = is_text(column.data_type())
        || column.data_type().equals_datatype(field_of(&sql).data_type());
    (holds_own_type(column) || (expressions && is_usual)).then_some(sql)
}

/// Puts an assignment in the place of the cast, if any, that the SQL planner made for a column.
pub(super) fn mark_assignment(value: &mut Expr, column: &Field) {
    if let Expr::Alias(alias) = value {
        return mark_assignment(&mut alias.expr, column);
    }
    let is_planners = |cast: &CastParts<'_>| {
        matches!(Mark::of_field(cast.field), Mark::Unmarked | Mark::Inserted)
            && cast.field.data_type() == column.data_type()
            && !cast.is_try
    };
    let operand =
        CastParts::of(value).filter(is_planners).map_or(&*value, |cast| cast.operand).clone();
    *value = cast_to(operand, Mark::Assigned.on(column.clone()));
}

/// The same for the projection that the planner puts on a query, and for VALUES right below it.
pub(crate) fn mark_assignments(projection: &mut Projection, columns: &Fields) {
    for (value, column) in projection.expr.iter_mut().zip(columns) {
        if let LogicalPlan::Values(list) = Arc::make_mut(&mut projection.input)
            && let Some(position) = value
                .column_refs()
                .into_iter()
                .find_map(|source| list.schema.maybe_index_of_column(source))
        {
            list.values.iter_mut().for_each(|row| mark_assignment(&mut row[position], column));
        }
        mark_assignment(value, column);
    }
}

/// The planner of INSERT casts a whole query, unlike most programs that call `write_table`.
pub(super) fn mark_statement(statement: &mut DmlStatement) {
    use LogicalPlan::{Aggregate, Filter, Join, SubqueryAlias, TableScan};
    let LogicalPlan::Projection(projection) = Arc::make_mut(&mut statement.input) else { return };
    let is_on_a_query = !matches!(
        *projection.input,
        TableScan(_) | Filter(_) | Join(_) | Aggregate(_) | SubqueryAlias(_)
    );
    let is_planners = match statement.op {
        WriteOp::Update => true,
        WriteOp::Insert(_) => {
            is_on_a_query && projection.expr.iter().all(|expr| matches!(expr, Expr::Alias(_)))
        }
        _ => false,
    };
    if is_planners {
        mark_assignments(projection, statement.target.schema().fields());
    }
}

impl TypeResolver {
    /// Whatever made the rows, they must have the table's types.
    pub(super) fn fit_to_table(&self, statement: &mut DmlStatement) -> Result<()> {
        if matches!(statement.op, WriteOp::Insert(_)) {
            let table = statement.target.schema();
            let schema = statement.input.schema();
            let values = columns(&statement.input).into_iter().zip(table.fields());
            let fitted = values
                .map(|(value, column)| self.assigned(value, column, schema))
                .collect::<Result<_>>()?;
            statement.input = with_columns(Arc::clone(&statement.input), fitted)?;
        }
        Ok(())
    }

    pub(crate) fn assigned(
        &self,
        mut value: Expr,
        column: &Field,
        schema: &DFSchema,
    ) -> Result<Expr> {
        // What took the assignment's place may have another nullability.
        self.note_change(true);
        let Some(mut operand) = Operand::new(&mut value, schema) else { return Ok(value) };
        let own = own_type(column);
        if operand.field.data_type() == column.data_type() && operand.own_type() == own {
            return Ok(value);
        }
        match takes_our_rules(column, self.expressions) {
            Some(to) => self.assign_by_our_rules(&mut operand, &to, column.is_nullable())?,
            None if is_text(column.data_type()) => self.as_own_text(&mut operand)?,
            None if is_time_of_day(column.data_type()) && is_own_time(&operand.field) => {
                self.as_time_of_day(&mut operand)?
            }
            None => {}
        }
        self.convert_by_arrow(&mut operand, column.data_type())?;
        self.label(&mut operand, own.as_ref())?;
        Ok(value)
    }

    fn assign_by_our_rules(
        &self,
        operand: &mut Operand<'_>,
        to: &SqlType,
        is_nullable: bool,
    ) -> Result<()> {
        // Only Doris's rules turn a bad value into NULL on its way into a table.
        let strict = self.rewriter.strict();
        let rewriter = if self.expressions && is_nullable { &self.rewriter } else { &strict };
        let storage = field_of(to).data_type().clone();
        let is_stored_form = matches!(
            to,
            SqlType::Ipv4 | SqlType::Ipv6 | SqlType::Bitmap | SqlType::Hll | SqlType::Variant
        ) && operand.own_type().is_none()
            && *operand.field.data_type() == storage;
        let is_allowed =
            |from: SqlType| Conversion::between(&from, to, rewriter.mode()) != Conversion::Refused;
        if !matrix_type(&operand.field).is_some_and(is_allowed) || is_stored_form {
            // An address may be given as its number, say. The cast below still rounds to the column's scale.
            self.convert_by_arrow(operand, &storage)?;
            if !matches!(to, SqlType::DateTime { .. } | SqlType::Time { .. }) {
                return Ok(());
            }
        }
        *operand.expr = rewriter
            .call(CastTarget::Sql(to.clone()), false)?
            .applied_to(std::mem::take(operand.expr));
        operand.field = Arc::new(field_of(to));
        Ok(())
    }
}
