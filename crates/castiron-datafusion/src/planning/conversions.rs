//! Under `doris.expressions`: respells what the planner would refuse before any hook of ours sees it.

use std::ops::ControlFlow;

use datafusion::arrow::datatypes::DataType;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, DataType as Written, Expr, Select, Statement, UnaryOperator, Value, VisitorMut,
};

use super::operators::{IS_DISTINCT_FROM, IS_NOT_DISTINCT_FROM};
use super::syntax::{cast_as, filled, template};
use super::type_names::Special;
use crate::stand_ins;

pub(crate) struct AllowConversions;

impl VisitorMut for AllowConversions {
    type Break = ();

    fn post_visit_statement(&mut self, statement: &mut Statement) -> ControlFlow<()> {
        match statement {
            Statement::Update(update) => update.selection.iter_mut().for_each(make_boolean),
            Statement::Delete(delete) => delete.selection.iter_mut().for_each(make_boolean),
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn post_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        select.selection.iter_mut().chain(&mut select.having).for_each(make_boolean);
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        match expr {
            Expr::UnaryOp { op: UnaryOperator::Not, expr: operand } => {
                cast_as(operand, Written::Boolean)
            }
            Expr::UnaryOp { op: UnaryOperator::Minus, expr: operand } => {
                let is_number = matches!(&**operand, Expr::Value(value) if matches!(value.value, Value::Number(..)));
                if !is_number && !matches!(**operand, Expr::Interval(_)) {
                    template(&format!("{}(?)", stand_ins::NAME), operand);
                }
            }
            // A number with a point is a DECIMAL then, but one with an exponent stays a DOUBLE.
            Expr::Value(value) => {
                if let Value::Number(digits, _) = &value.value
                    && digits.to_string().contains(['e', 'E'])
                {
                    value.value = Value::SingleQuotedString(digits.to_string());
                    cast_as(expr, Special::Literal.of(DataType::Float64));
                }
            }
            Expr::IsDistinctFrom(left, right) => *expr = operator(left, IS_DISTINCT_FROM, right),
            Expr::IsNotDistinctFrom(left, right) => {
                *expr = operator(left, IS_NOT_DISTINCT_FROM, right)
            }
            _ => {
                if let Some(call) = as_plain_call(expr) {
                    *expr = call;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// As a binary operator, it comes to our planner of operators.
fn operator(left: &Expr, name: &str, right: &Expr) -> Expr {
    let op = BinaryOperator::Custom(name.to_owned());
    Expr::BinaryOp { left: Box::new(left.clone()), op, right: Box::new(right.clone()) }
}

/// A function with a syntax of its own is not looked up by its name, and so not among our lenient ones.
fn as_plain_call(expr: &Expr) -> Option<Expr> {
    let call = |name: &str, arguments: Vec<&Expr>| {
        let places = vec!["?"; arguments.len()].join(", ");
        filled(&format!("\"{name}\"({places})"), arguments.into_iter().cloned().collect())
    };
    Some(match expr {
        Expr::Substring { expr, substring_from: Some(start), substring_for, .. } => {
            call("substr", [&**expr, start].into_iter().chain(substring_for.as_deref()).collect())
        }
        Expr::Position { expr, r#in } => call("strpos", vec![r#in, expr]),
        Expr::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
            let required = [&**expr, overlay_what, overlay_from];
            call("overlay", required.into_iter().chain(overlay_for.as_deref()).collect())
        }
        Expr::Extract { field, expr, .. } => {
            let part = Expr::value(Value::SingleQuotedString(field.to_string()));
            call("date_part", vec![&part, expr])
        }
        _ => return None,
    })
}

/// Comparisons and the like are left bare, so that the planner finds joins and subqueries in them.
fn make_boolean(condition: &mut Expr) {
    use BinaryOperator::*;
    match condition {
        Expr::Nested(inner) => make_boolean(inner),
        // A parameter takes its type from its place.
        Expr::Value(value) if matches!(value.value, Value::Placeholder(_)) => {}
        Expr::BinaryOp {
            op:
                Plus | Minus | Multiply | Divide | Modulo | MyIntegerDivide | DuckIntegerDivide
                | BitwiseAnd | BitwiseOr | BitwiseXor | StringConcat,
            ..
        }
        | Expr::UnaryOp { op: UnaryOperator::Plus | UnaryOperator::Minus, .. }
        | Expr::Identifier(_)
        | Expr::CompoundIdentifier(_)
        | Expr::CompoundFieldAccess { .. }
        | Expr::Value(_)
        | Expr::Function(_)
        | Expr::Cast { .. }
        | Expr::Case { .. }
        | Expr::Ceil { .. }
        | Expr::Floor { .. }
        | Expr::Subquery(_) => cast_as(condition, Written::Boolean),
        _ => {}
    }
}
