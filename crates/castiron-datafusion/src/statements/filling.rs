//! INSERT, UPDATE and CREATE TABLE AS. The planner refuses a value that Arrow cannot cast to its
//! column, such as text for a TIME, so we write our own cast around each first.

use datafusion::arrow::datatypes::{Field, FieldRef, Fields};
use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use datafusion::sql::planner::{IdentNormalizer, object_name_to_table_reference};
use datafusion::sql::sqlparser::ast::{
    AssignmentTarget, ColumnDef, ColumnOption, Expr, ObjectName, Query, SelectItem, SetExpr,
    Statement, TableFactor, TableObject, Value,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

use crate::planning::{Special, cast_as, planned_field};
use crate::typing::{mark_assignments, takes_our_rules};

/// `None` for a column whose type we do not know.
type Column = Option<Field>;

fn declared(definition: &ColumnDef) -> Column {
    let is_nullable = definition.options.iter().all(|each| each.option != ColumnOption::NotNull);
    Some(planned_field(&definition.data_type)?.as_ref().clone().with_nullable(is_nullable))
}

/// The columns of a table that are named, or all of them. The planner reports any that is missing.
async fn columns_of(
    ctx: &SessionContext,
    table: &ObjectName,
    names: &[ObjectName],
) -> Option<Vec<Column>> {
    let normalizes = ctx.enable_ident_normalization();
    let table = ctx
        .table_provider(object_name_to_table_reference(table.clone(), normalizes).ok()?)
        .await
        .ok()?;
    let schema = table.schema();
    let named = |name: &ObjectName| {
        let name = IdentNormalizer::new(normalizes).normalize(name.0.last()?.as_ident()?.clone());
        schema.field_with_name(&name).ok().cloned()
    };
    let all = || schema.fields().iter().map(|field| Some(field.as_ref().clone())).collect();
    Some(if names.is_empty() { all() } else { names.iter().map(named).collect() })
}

pub(super) async fn cast_values(
    ctx: &SessionContext,
    statement: &mut Statement,
    expressions: bool,
) -> Result<()> {
    let filler = Filler { expressions };
    match statement {
        Statement::Insert(insert) => {
            if let TableObject::TableName(table) = &insert.table
                && let Some(columns) = columns_of(ctx, table, &insert.columns).await
                && let Some(query) = &mut insert.source
            {
                filler.query(query, &columns)?;
            }
        }
        Statement::Update(update) => {
            let TableFactor::Table { name: table, .. } = &update.table.relation else {
                return Ok(());
            };
            for assignment in &mut update.assignments {
                if let AssignmentTarget::ColumnName(name) = &assignment.target
                    && let Some([column]) =
                        columns_of(ctx, table, std::slice::from_ref(name)).await.as_deref()
                {
                    filler.value(&mut assignment.value, column);
                }
            }
        }
        Statement::CreateTable(create) => {
            for definition in &mut create.columns {
                let column = declared(definition);
                for each in &mut definition.options {
                    if let ColumnOption::Default(value) = &mut each.option {
                        filler.value(value, &column);
                    }
                }
            }
            if let Some(query) = &mut create.query {
                filler.query(query, &create.columns.iter().map(declared).collect::<Vec<_>>())?;
            }
        }
        Statement::Prepare { statement, .. } => {
            Box::pin(cast_values(ctx, statement, expressions)).await?
        }
        _ => {}
    }
    Ok(())
}

struct Filler {
    expressions: bool,
}

impl Filler {
    fn value(&self, value: &mut Expr, column: &Column) {
        // A parameter takes its type from the column only if it stands alone.
        let is_parameter =
            matches!(value, Expr::Value(value) if matches!(value.value, Value::Placeholder(_)));
        if !is_parameter
            && let Some(column) = column.as_ref()
            && let Some(sql) = takes_our_rules(column, self.expressions)
        {
            let special =
                if column.is_nullable() { Special::Assigned } else { Special::AssignedNotNull };
            cast_as(value, special.of(sql));
        }
    }

    fn query(&self, query: &mut Query, columns: &[Column]) -> Result<()> {
        if columns
            .iter()
            .flatten()
            .all(|column| takes_our_rules(column, self.expressions).is_none())
        {
            return Ok(());
        }
        if let SetExpr::Values(list) = &mut *query.body {
            for (cell, column) in
                list.rows.iter_mut().flat_map(|row| row.content.iter_mut().zip(columns))
            {
                self.value(cell, column);
            }
            return Ok(());
        }
        // The query's own names are unknown, as with `SELECT *`, so it becomes a table with ours.
        let names = (1..=columns.len())
            .map(|position| format!("column{position}"))
            .collect::<Vec<_>>()
            .join(", ");
        let around = format!("SELECT {names} FROM (SELECT 1) AS new_rows({names})");
        let mut outer = Parser::new(&GenericDialect).try_with_sql(&around)?.parse_query()?;
        if let SetExpr::Select(select) = &mut *outer.body
            && let TableFactor::Derived { subquery, .. } = &mut select.from[0].relation
        {
            std::mem::swap(&mut **subquery, query);
            for (item, column) in select.projection.iter_mut().zip(columns) {
                if let SelectItem::UnnamedExpr(value) = item {
                    self.value(value, column);
                }
            }
        }
        *query = *outer;
        Ok(())
    }
}

/// The planner casts the query of CREATE TABLE to its columns' storage, which would drop their tags.
pub(super) fn mark_new_columns(query: &mut LogicalPlan, definitions: &[ColumnDef]) {
    if let LogicalPlan::Projection(projection) = query {
        let field = |(definition, planned): (&ColumnDef, &FieldRef)| {
            declared(definition)
                .unwrap_or_else(|| Field::new("", planned.data_type().clone(), true))
        };
        let columns: Fields =
            definitions.iter().zip(projection.schema.fields()).map(field).collect();
        mark_assignments(projection, &columns);
    }
}
