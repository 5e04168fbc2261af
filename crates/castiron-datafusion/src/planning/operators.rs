//! A stand-in for a binary operator whose type the planner would refuse, or get wrong.

use castiron::SqlType;
use castiron::coercion::{Coercion, Operator as DorisOperator};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::binary::BinaryTypeCoercer;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{Expr, ExprSchemable, Operator, binary_expr};
use datafusion::sql::sqlparser::ast::BinaryOperator;

use crate::own_types::{TIME_OF_DAY, field_of, is_own_time, is_time_of_day};
use crate::stand_ins::StandIn;
use crate::typing::{doris_operator, meets_as_time_of_day};

/// Two operators that only a rewritten statement has. DataFusion plans their usual syntax by itself.
pub(super) const IS_DISTINCT_FROM: &str = "IS DISTINCT FROM";
pub(super) const IS_NOT_DISTINCT_FROM: &str = "IS NOT DISTINCT FROM";

fn operator(written: &BinaryOperator) -> Option<Operator> {
    use BinaryOperator as Written;
    Some(match written {
        Written::Plus => Operator::Plus,
        Written::Minus => Operator::Minus,
        Written::Multiply => Operator::Multiply,
        Written::Divide => Operator::Divide,
        Written::Modulo => Operator::Modulo,
        Written::MyIntegerDivide | Written::DuckIntegerDivide => Operator::IntegerDivide,
        Written::BitwiseAnd => Operator::BitwiseAnd,
        Written::BitwiseOr => Operator::BitwiseOr,
        Written::BitwiseXor => Operator::BitwiseXor,
        Written::Eq => Operator::Eq,
        Written::NotEq => Operator::NotEq,
        Written::Lt => Operator::Lt,
        Written::LtEq => Operator::LtEq,
        Written::Gt => Operator::Gt,
        Written::GtEq => Operator::GtEq,
        Written::Spaceship => Operator::IsNotDistinctFrom,
        Written::And => Operator::And,
        Written::Or => Operator::Or,
        Written::StringConcat => Operator::StringConcat,
        Written::Custom(name) if name == IS_DISTINCT_FROM => Operator::IsDistinctFrom,
        Written::Custom(name) if name == IS_NOT_DISTINCT_FROM => Operator::IsNotDistinctFrom,
        _ => return None,
    })
}

/// The type that the operator will most likely get, if the planner cannot be left to find it.
fn stand_in_type(left: &Expr, op: Operator, right: &Expr, schema: &DFSchema) -> Option<DataType> {
    let by_stock = |left: &DataType, right: &DataType| {
        BinaryTypeCoercer::new(left, &op, right).get_result_type().ok()
    };
    // A long chain of AND or OR would be typed again for each of its terms.
    let type_of = |side: &Expr| match side {
        Expr::BinaryExpr(binary) if binary.op.is_logic_operator() => Some(DataType::Boolean),
        _ => side.get_type(schema).ok(),
    };
    let types = [type_of(left)?, type_of(right)?];
    let is_duration = |data_type: &DataType| matches!(data_type, DataType::Duration(_));
    let is_accepted = by_stock(&types[0], &types[1]).is_some();
    if is_accepted && !types.iter().any(is_duration) {
        return None;
    }
    let fields = [left.to_field(schema).ok()?.1, right.to_field(schema).ok()?.1];
    // Where an expression has dropped its metadata, a duration may still be a TIME.
    let may_be_time = !is_accepted || fields.iter().any(|field| is_own_time(field));
    if may_be_time && types.iter().any(is_duration) && types.iter().any(meets_as_time_of_day) {
        let [left, right] = types.each_ref().map(|data_type| {
            if is_duration(data_type) || is_time_of_day(data_type) {
                &TIME_OF_DAY
            } else {
                data_type
            }
        });
        if let Some(result) = by_stock(left, right) {
            return Some(result);
        }
    }
    if is_accepted {
        return None;
    }
    let [left, right] =
        [SqlType::from_field(&fields[0]).ok()?, SqlType::from_field(&fields[1]).ok()?];
    match doris_operator(op) {
        None if op == Operator::StringConcat => Some(DataType::Utf8),
        None | Some(DorisOperator::Compare) => Some(DataType::Boolean),
        Some(op) => Some(
            field_of(&Coercion::new().signature(&left, op, &right)?.result).data_type().clone(),
        ),
    }
}

#[derive(Debug)]
pub(super) struct Operators;

impl ExprPlanner for Operators {
    fn plan_binary_op(
        &self,
        raw: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        let Some(op) = operator(&raw.op) else { return Ok(PlannerResult::Original(raw)) };
        Ok(if let Some(result) = stand_in_type(&raw.left, op, &raw.right, schema) {
            let stand_in = StandIn::Operator(op, result).function();
            PlannerResult::Planned(stand_in.call(vec![raw.left, raw.right]))
        } else if matches!(raw.op, BinaryOperator::Custom(_)) {
            PlannerResult::Planned(binary_expr(raw.left, op, raw.right))
        } else {
            PlannerResult::Original(raw)
        })
    }
}
