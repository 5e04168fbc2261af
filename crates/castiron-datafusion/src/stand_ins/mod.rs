//! The SQL planner refuses an expression whose types it does not know, such as a date plus one of
//! our TIMEs. So a stand-in goes there, and [`undo`] brings the expression back for the analyzer
//! to decide.

mod expression;
mod functions;
mod named_cast;

use datafusion::logical_expr::Expr;
pub(crate) use expression::{NAME, StandIn};
pub(crate) use functions::{accept_conversions, install};
pub(crate) use named_cast::{NAMED_CAST, named_cast};

use crate::label::{HIDDEN, label_of};

/// The expression that a stand-in stood for.
pub(crate) fn undo(expr: &Expr) -> Option<Expr> {
    let Expr::ScalarFunction(call) = expr else { return None };
    let hidden =
        label_of(expr).filter(|(name, _)| *name == HIDDEN).map(|(_, operand)| operand.clone());
    hidden
        .or_else(|| expression::undo(call))
        .or_else(|| functions::undo(call))
        .or_else(|| named_cast::undo(call))
}
