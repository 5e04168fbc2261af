//! Apache Doris's rules for `CAST`, on [`castiron`]'s kernels, inside DataFusion.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> datafusion::error::Result<()> {
//! let ctx = castiron_datafusion::context();
//! let rows = ctx.sql("SELECT CAST('n/a' AS INT)").await?.collect().await?;
//! assert!(rows[0].column(0).is_null(0));
//!
//! ctx.sql("SET doris.enable_strict_cast = true").await?;
//! assert!(ctx.sql("SELECT CAST('n/a' AS INT)").await?.collect().await.is_err());
//! # Ok(())
//! # }
//! ```
//!
//! [`SessionStateBuilderExt::with_fast_casts`] gives the speed alone, with DataFusion's own answers.
//!
//! The settings are `doris.enable_strict_cast`, `doris.exact_floats`, `doris.float_semantics`,
//! `doris.expressions`, `doris.today`, and DataFusion's own time zone.
#![warn(missing_docs)]

mod arithmetic;
mod call;
mod cast_function;
mod claim;
mod correlated;
mod fast_casts;
mod floats;
mod label;
mod marks;
mod native;
mod ordering;
mod own_types;
mod parameters;
mod planning;
mod preimage;
mod pruning;
mod resolve;
mod rules;
mod settings;
mod stand_ins;
mod statements;
mod to_double;
mod typing;
mod walk;

use std::sync::Arc;

use castiron::SqlType;
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::{Cast, Expr, TryCast};
use datafusion::optimizer::{Analyzer, Optimizer};
use datafusion::prelude::{SessionConfig, SessionContext};

#[doc(hidden)]
pub use crate::statements::renew_functions;
pub use crate::statements::sql;

/// A session with DataFusion's default features and castiron's casts.
pub fn context() -> SessionContext {
    SessionStateBuilder::new().with_default_features().with_castiron().build().into()
}

/// Adds castiron to a session of one's own.
pub trait SessionStateBuilderExt {
    /// Takes over `CAST`, `::` and `TRY_CAST`, and adds the type names, settings and functions.
    ///
    /// Call it after `with_config` and the other methods that replace what they set. It takes the
    /// place of any other type planner. A distributed engine's workers need it too.
    ///
    /// ```
    /// use castiron_datafusion::SessionStateBuilderExt;
    /// use datafusion::execution::SessionStateBuilder;
    /// use datafusion::prelude::{SessionConfig, SessionContext};
    ///
    /// let config = SessionConfig::new().with_batch_size(4096);
    /// let state = SessionStateBuilder::new().with_config(config).with_default_features().with_castiron().build();
    /// let ctx = SessionContext::new_with_state(state);
    /// assert!(ctx.state().scalar_functions().contains_key("try_to_double"));
    /// ```
    #[must_use]
    fn with_castiron(self) -> Self;

    /// Runs DataFusion's own casts, implicit ones too, through [`castiron_arrow`]. No answer, name,
    /// type or error changes, and nothing else of the plug-in is added.
    ///
    /// Call it after adding physical optimizer rules of your own, since it must come last.
    ///
    /// ```
    /// use castiron_datafusion::SessionStateBuilderExt;
    /// use datafusion::execution::SessionStateBuilder;
    ///
    /// let state = SessionStateBuilder::new().with_default_features().with_fast_casts().build();
    /// assert_eq!(state.physical_optimizers().last().unwrap().name(), "castiron_fast_casts");
    /// ```
    #[must_use]
    fn with_fast_casts(self) -> SessionStateBuilder
    where
        Self: Into<SessionStateBuilder>,
    {
        self.into().with_physical_optimizer_rule(Arc::new(fast_casts::FastCasts))
    }
}

impl SessionStateBuilderExt for SessionStateBuilder {
    fn with_castiron(mut self) -> Self {
        let options = self.config().get_or_insert_with(SessionConfig::new).options_mut();
        if options.extensions.get::<settings::Doris>().is_none() {
            options.extensions.insert(settings::Doris::default());
        }
        // Otherwise the Parquet reader drops the tags of our types.
        options.execution.parquet.skip_metadata = false;
        if let Some(tables) = self.table_options() {
            tables.parquet.global.skip_metadata = false;
        }
        rules::install(self.analyzer().get_or_insert_with(Analyzer::new));
        rules::install_guards(self.optimizer().get_or_insert_with(Optimizer::new));
        let functions = [cast_function::function(), label::function(), arithmetic::function()]
            .into_iter()
            .chain(floats::functions())
            .chain(to_double::functions());
        self.scalar_functions().get_or_insert_default().extend(functions);
        planning::install(self)
    }
}

/// `CAST(expr AS to)` for the DataFrame API, for any SQL type. DataFusion's own `cast` is taken over
/// too, but an Arrow type cannot say IPV4, JSON or VARCHAR(3).
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> datafusion::error::Result<()> {
/// use castiron::SqlType;
/// use castiron_datafusion::{cast, context};
/// use datafusion::prelude::lit;
///
/// let frame = context().read_empty()?.select([cast(lit("10.0.0.1"), &SqlType::Ipv4)])?;
/// let rows = frame.collect().await?;
/// assert_eq!(SqlType::from_field(rows[0].schema().field(0)).ok(), Some(SqlType::Ipv4));
/// # Ok(())
/// # }
/// ```
pub fn cast(expr: Expr, to: &SqlType) -> Expr {
    Expr::Cast(Cast::new_from_field(Box::new(expr), marks::written_field(to)))
}

/// `TRY_CAST(expr AS to)`: [`cast`], with NULL for a bad value in either mode.
///
/// ```
/// # use datafusion::prelude::col;
/// let address = castiron_datafusion::try_cast(col("text"), &castiron::SqlType::Ipv4);
/// assert!(address.to_string().starts_with("TRY_CAST(text"));
/// ```
pub fn try_cast(expr: Expr, to: &SqlType) -> Expr {
    Expr::TryCast(TryCast::new_from_field(Box::new(expr), marks::written_field(to)))
}

/// The README's examples, compiled and run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
