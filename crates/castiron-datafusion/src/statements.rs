//! Statements that DataFusion's own `sql` cannot plan our way.

use datafusion::common::Result;
use datafusion::common::config::Dialect;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{LogicalPlan, Statement};
use datafusion::prelude::{DataFrame, SessionContext};

use crate::claim::Claimer;
use crate::rules::claim_written;

/// [`SessionContext::sql`], with four things that no hook of DataFusion allows:
///
/// - `SET enable_strict_cast` and `SET time_zone` work under Doris's own names.
/// - `MAP<K,V>` parses, beside `MAP(K,V)`.
/// - Casts among the arguments of `EXECUTE` follow our rules.
/// - [`DataFrame::schema`] already has the matrix's nullability, and a refused pair fails here.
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
    let state = ctx.state();
    let options = state.config_options();
    let parsed = state.sql_to_statement(sql, &options.sql_parser.dialect).or_else(|error| {
        let has_map =
            sql.to_ascii_uppercase().split_whitespace().collect::<String>().contains("MAP<");
        if has_map { state.sql_to_statement(sql, &Dialect::Spark) } else { Err(error) }
    })?;
    let plan = match state.statement_to_plan(parsed).await? {
        LogicalPlan::Statement(Statement::SetVariable(mut set)) => {
            match set.variable.as_str() {
                "enable_strict_cast" => set.variable.insert_str(0, "doris."),
                "time_zone" => set.variable.insert_str(0, "datafusion.execution."),
                _ => {}
            }
            LogicalPlan::Statement(Statement::SetVariable(set))
        }
        LogicalPlan::Statement(Statement::Execute(mut execute)) => {
            let claimer = Claimer::new(options);
            let claimed = execute
                .parameters
                .into_iter()
                .map(|argument| argument.transform_up(|expr| claimer.written(expr)));
            execute.parameters = claimed
                .map(|argument| argument.map(|Transformed { data, .. }| data))
                .collect::<Result<_>>()?;
            LogicalPlan::Statement(Statement::Execute(execute))
        }
        // A view takes the settings of the query that reads it.
        plan @ (LogicalPlan::Ddl(_) | LogicalPlan::Statement(_)) => plan,
        plan => claim_written(plan, options)?.data,
    };
    ctx.execute_logical_plan(plan).await
}
