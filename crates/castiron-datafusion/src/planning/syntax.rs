//! Rewrites of a statement's syntax, for what is lost once it is planned.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    DataType as Written, Expr, Query, SetExpr, UnaryOperator, Value, VisitorMut, visit_expressions,
    visit_expressions_mut,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

use super::type_names::{
    Special, planned_field, sql_type, stock_literal_type, stock_temporal_type,
};
use crate::label::{HIDDEN, LABEL};
use crate::stand_ins;
use crate::typing::is_typed_literal;

/// Puts expressions in the places of each `?` in another. Parsing spares us the fields of each
/// version's syntax tree.
pub(super) fn filled(around: &str, operands: Vec<Expr>) -> Expr {
    let mut whole = Parser::new(&GenericDialect)
        .try_with_sql(around)
        .and_then(|mut parser| parser.parse_expr())
        .expect("a template of ours parses");
    let mut operands = operands.into_iter();
    _ = visit_expressions_mut(&mut whole, |part| {
        if matches!(part, Expr::Value(value) if matches!(value.value, Value::Placeholder(_)))
            && let Some(operand) = operands.next()
        {
            *part = operand;
        }
        ControlFlow::<()>::Continue(())
    });
    whole
}

/// The same for one operand, in its own place.
pub(super) fn template(around: &str, operand: &mut Expr) {
    let bare = std::mem::replace(operand, Expr::value(Value::Null));
    *operand = filled(around, vec![bare]);
}

fn has_cast_to(expr: &Expr, test: impl Fn(&Written) -> bool) -> bool {
    let found = visit_expressions(expr, |part| match part {
        Expr::Cast { data_type, .. } if test(data_type) => ControlFlow::Break(()),
        Expr::TypedString(literal) if test(&literal.data_type) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    found.is_break()
}

pub(super) fn has_cast(expr: &Expr) -> bool {
    has_cast_to(expr, |written| planned_field(written).is_some())
}

/// The planner refuses VALUES whose rows differ in metadata, even if one is just NULL.
pub(super) fn hide_types_in_values(body: &mut SetExpr) {
    match body {
        SetExpr::Values(list) => {
            for cell in list.rows.iter_mut().flat_map(|row| &mut row.content) {
                if has_cast_to(cell, |written| {
                    planned_field(written).is_some_and(|field| !field.metadata().is_empty())
                }) {
                    template(&format!("{LABEL}(?, '{HIDDEN}')"), cell);
                }
            }
        }
        SetExpr::SetOperation { left, right, .. } => {
            [left, right].into_iter().for_each(|side| hide_types_in_values(side))
        }
        _ => {}
    }
}

/// Tells typed literals from casts of strings, and hides the types in VALUES.
pub(crate) struct SyntaxRewriter;

impl VisitorMut for SyntaxRewriter {
    type Break = ();

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        hide_types_in_values(&mut query.body);
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        match expr {
            Expr::Cast { data_type, .. } if stock_temporal_type(data_type).is_some() => {
                if let Some(sql) = sql_type(data_type) {
                    *data_type = Special::Written.of(sql);
                }
            }
            Expr::Cast { expr: operand, data_type, .. }
                if planned_field(data_type).is_some_and(|field| field.data_type().is_decimal()) =>
            {
                keep_digits(operand)
            }
            Expr::TypedString(literal) => {
                let text = literal.value.value.clone().into_string().unwrap_or_default();
                if let Some(stock) = stock_literal_type(&literal.data_type) {
                    literal.data_type = match sql_type(&literal.data_type) {
                        Some(sql) if !is_typed_literal(&text, &stock, &sql) => {
                            Special::Written.of(sql)
                        }
                        _ => Special::Literal.of(stock),
                    };
                }
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

/// Makes a cast of each `CONVERT(x, T)`.
pub(crate) struct ConvertAsCast;

impl VisitorMut for ConvertAsCast {
    type Break = ();

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        if let Expr::Convert { is_try, expr: operand, data_type, charset: None, styles, .. } = expr
            && styles.is_empty()
            && let Some(to) = data_type.take()
        {
            let around = if *is_try { "TRY_CAST(? AS INT)" } else { "CAST(? AS INT)" };
            *expr = filled(around, vec![operand.as_ref().clone()]);
            if let Expr::Cast { data_type, .. } = expr {
                *data_type = to;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Gives each cast a name that holds its type.
pub(crate) struct CastNamer;

impl VisitorMut for CastNamer {
    type Break = ();

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        if let Expr::Cast { data_type, .. } = expr {
            let to = Value::SingleQuotedString(data_type.to_string());
            template(&format!("{}(?, {to})", stand_ins::NAMED_CAST), expr);
        }
        ControlFlow::Continue(())
    }
}

/// The planner makes a DOUBLE of an integer beyond 64 bits. As text, all its digits reach the cast.
fn keep_digits(number: &mut Expr) {
    let unsigned = if let Expr::UnaryOp { op: UnaryOperator::Minus, expr } = number {
        &**expr
    } else {
        &*number
    };
    if !matches!(unsigned, Expr::Value(_)) {
        return;
    }
    let text = number.to_string();
    let digits = text.strip_prefix('-').unwrap_or(&text);
    if digits.bytes().all(|byte| byte.is_ascii_digit())
        && text.parse::<i64>().is_err()
        && text.parse::<u64>().is_err()
    {
        *number = Expr::value(Value::SingleQuotedString(text));
    }
}

pub(crate) fn cast_as(operand: &mut Expr, to: Written) {
    template("CAST(? AS INT)", operand);
    if let Expr::Cast { data_type, .. } = operand {
        *data_type = to;
    }
}
