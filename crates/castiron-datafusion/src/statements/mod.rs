//! [`sql`], which sees a statement's syntax as no hook of DataFusion does.

mod filling;
mod hints;

use std::sync::Arc;

use datafusion::common::{DFSchema, DataFusionError, Result, SchemaError};
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{DdlStatement, Execute, LogicalPlan, Prepare, Statement};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::{CopyToSource, Statement as Parsed};
use datafusion::sql::sqlparser::ast::{self, VisitMut, VisitorMut};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, dialect_from_str};

use crate::marks::Mark;
use crate::planning::{
    AllowConversions, CastNamer, ConvertAsCast, SyntaxRewriter, with_plain_maps,
};
use crate::settings::Doris;
use crate::stand_ins::{accept_conversions, named_cast};
use crate::typing::TypeResolver;

/// [`SessionContext::sql`], without the limits of DataFusion's hooks that the manual lists. Among them:
///
/// - `SET enable_strict_cast` and `SET time_zone` work under Doris's own names, and in a `SET_VAR` hint.
/// - `CONVERT(x, T)` is a cast, and `MAP<K,V>` parses in every dialect.
/// - A typed literal is told from a cast of a string.
/// - Two casts of one column need no aliases.
/// - Text can be put into a column of any of our types.
/// - [`DataFrame::schema`] already has the final types and nullability, and a refused pair fails here.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> datafusion::error::Result<()> {
/// use castiron_datafusion::{context, sql};
///
/// let ctx = context();
/// assert!(sql(&ctx, "SELECT CAST('1' AS INT)").await?.schema().field(0).is_nullable());
/// sql(&ctx, "SET enable_strict_cast = true").await?;
/// assert!(!sql(&ctx, "SELECT CAST('1' AS INT)").await?.schema().field(0).is_nullable());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Those of [`SessionContext::sql`].
pub async fn sql(ctx: &SessionContext, sql: &str) -> Result<DataFrame> {
    let mut state = ctx.state();
    let hinted = hints::settings(sql, &*dialect_of(&state));
    for (key, value) in &hinted {
        state.config_mut().options_mut().set(key, value)?;
    }
    if !hinted.is_empty() {
        renew_functions(&mut state)?;
    }
    let own_session = (!hinted.is_empty()).then(|| SessionContext::from(state.clone()));
    let plan = Box::pin(plan(ctx, state, sql, own_session.is_some())).await?;
    // The session keeps a prepared statement. Anything else runs with the hint's settings.
    let ctx = match &own_session {
        Some(own_session) if !matches!(plan, LogicalPlan::Statement(_)) => own_session,
        _ => ctx,
    };
    let prepared = if let LogicalPlan::Statement(Statement::Prepare(prepare)) = &plan {
        Some(prepare.clone())
    } else {
        None
    };
    let frame = ctx.execute_logical_plan(plan).await?;
    if let Some(Prepare { name, fields, .. }) = prepared
        && let Some(settings) =
            ctx.state_ref().write().config_mut().options_mut().extensions.get_mut::<Doris>()
    {
        Arc::make_mut(&mut settings.parameters).insert(name, fields);
    }
    Ok(frame)
}

/// DataFusion's functions keep the time zone that they were made in, so its `SET` makes them anew too.
#[doc(hidden)]
pub fn renew_functions(state: &mut SessionState) -> Result<()> {
    let functions = state.scalar_functions().values();
    let renewed: Vec<_> = functions
        .filter_map(|function| function.inner().with_updated_config(state.config_options()))
        .collect();
    for function in renewed {
        state.register_udf(Arc::new(function))?;
    }
    Ok(())
}

fn dialect_of(state: &SessionState) -> Box<dyn Dialect> {
    dialect_from_str(state.config_options().sql_parser.dialect).unwrap_or(Box::new(GenericDialect))
}

/// `state` is a copy, so that the changes below last for this statement alone.
async fn plan(
    ctx: &SessionContext,
    mut state: SessionState,
    sql: &str,
    has_hint: bool,
) -> Result<LogicalPlan> {
    let expressions = Doris::of(state.config_options()).expressions;
    if expressions {
        state.config_mut().options_mut().sql_parser.parse_float_as_decimal = true;
        accept_conversions(&mut state)?;
    }
    let dialect = &state.config_options().sql_parser.dialect;
    let mut as_written = state.sql_to_statement(sql, dialect).or_else(|error| {
        match with_plain_maps(sql, &*dialect_of(&state)).filter(|respelt| respelt != sql) {
            Some(respelt) => state.sql_to_statement(&respelt, dialect),
            None => Err(error),
        }
    })?;
    visit(&mut as_written, &mut ConvertAsCast);
    let plan = match plan_parsed(ctx, &state, as_written.clone()).await {
        // Only then do casts get other names than DataFusion's.
        Err(error) if is_clash_of_names(&error) => {
            let mut named = as_written.clone();
            visit(&mut named, &mut CastNamer);
            state.register_udf(Arc::new(named_cast()))?;
            plan_parsed(ctx, &state, named).await?
        }
        planned => planned?,
    };
    finish(plan, &as_written, &state, has_hint)
}

async fn plan_parsed(
    ctx: &SessionContext,
    state: &SessionState,
    mut parsed: Parsed,
) -> Result<LogicalPlan> {
    let expressions = Doris::of(state.config_options()).expressions;
    if let Parsed::Statement(statement) = innermost(&mut parsed) {
        filling::cast_values(ctx, statement, expressions).await?;
    }
    visit(&mut parsed, &mut SyntaxRewriter);
    if expressions {
        visit(&mut parsed, &mut AllowConversions);
    }
    // Whatever cast is unmarked now, the planner put in.
    Mark::Inserted.put_on_all_unmarked(state.statement_to_plan(parsed).await?)
}

fn is_clash_of_names(error: &DataFusionError) -> bool {
    match error.find_root() {
        DataFusionError::Plan(message) => message.contains("unique expression names"),
        DataFusionError::SchemaError(error, _) => matches!(
            **error,
            SchemaError::DuplicateUnqualifiedField { .. }
                | SchemaError::DuplicateQualifiedField { .. }
                | SchemaError::AmbiguousReference { .. }
        ),
        _ => false,
    }
}

fn visit(parsed: &mut Parsed, visitor: &mut impl VisitorMut) {
    match innermost(parsed) {
        Parsed::Statement(statement) => _ = statement.visit(visitor),
        Parsed::CopyTo(copy) => {
            if let CopyToSource::Query(query) = &mut copy.source {
                _ = query.visit(visitor);
            }
        }
        _ => {}
    }
}

fn innermost(parsed: &mut Parsed) -> &mut Parsed {
    match parsed {
        Parsed::Explain(explain) => innermost(&mut explain.statement),
        other => other,
    }
}

fn finish(
    mut plan: LogicalPlan,
    as_written: &Parsed,
    state: &SessionState,
    has_hint: bool,
) -> Result<LogicalPlan> {
    let options = state.config_options();
    match &mut plan {
        LogicalPlan::Statement(Statement::SetVariable(set)) => {
            if let Some(key) = hints::key_of(&set.variable) {
                set.variable = key.to_owned();
            }
        }
        LogicalPlan::Statement(Statement::Prepare(prepare)) if has_hint => {
            prepare.input =
                Arc::new(TypeResolver::new(options).plan(prepare.input.as_ref().clone())?);
        }
        LogicalPlan::Statement(Statement::Execute(execute)) => convert_arguments(execute, state)?,
        LogicalPlan::Ddl(DdlStatement::CreateView(view)) => {
            // Without a hint, it takes the settings of the query that reads it.
            let resolver =
                if has_hint { TypeResolver::new(options) } else { TypeResolver::for_view(options) };
            view.input = Arc::new(resolver.plan(view.input.as_ref().clone())?);
            view.definition = Some(as_written.to_string());
        }
        LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) => {
            if let Parsed::Statement(statement) = as_written
                && let ast::Statement::CreateTable(create) = &**statement
            {
                filling::mark_new_columns(Arc::make_mut(&mut table.input), &create.columns);
            }
        }
        LogicalPlan::Ddl(_) | LogicalPlan::Statement(_) => {}
        _ => return TypeResolver::new(options).plan(plan),
    }
    Ok(plan)
}

/// DataFusion works out the arguments without the analyzer, and casts them by Arrow's rules.
fn convert_arguments(execute: &mut Execute, state: &SessionState) -> Result<()> {
    let resolver = TypeResolver::new(state.config_options());
    let prepared = Doris::of(state.config_options()).parameters;
    for (position, argument) in execute.parameters.iter_mut().enumerate() {
        *argument = resolver.constant(std::mem::take(argument))?;
        if let Some(parameter) = prepared.get(&execute.name).and_then(|fields| fields.get(position))
        {
            *argument =
                resolver.assigned(std::mem::take(argument), parameter, &DFSchema::empty())?;
        }
    }
    Ok(())
}
