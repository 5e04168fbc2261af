//! The operands of comparisons and other binary operators.

use std::sync::Arc;

use castiron::SqlType;
use castiron::coercion::{Coercion, Operator as DorisOperator};
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{DFSchema, Result, ScalarValue, plan_err};
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, binary_expr};

use super::TypeResolver;
use super::branches::{are_alike, common_type};
use super::operand::Operand;
use crate::arithmetic;
use crate::label::labelled;
use crate::own_types::{is_own_time, is_text};
use crate::walk::constant;

pub(crate) fn doris_operator(op: Operator) -> Option<DorisOperator> {
    use Operator::*;
    Some(match op {
        Plus => DorisOperator::Add,
        Minus => DorisOperator::Subtract,
        Multiply => DorisOperator::Multiply,
        Divide => DorisOperator::Divide,
        Modulo => DorisOperator::Remainder,
        IntegerDivide => DorisOperator::IntegerDivide,
        BitwiseAnd | BitwiseOr | BitwiseXor => DorisOperator::Bitwise,
        Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom => {
            DorisOperator::Compare
        }
        _ => return None,
    })
}

/// Whether a TIME beside this type is a time of day. Beside a duration or a timestamp it can stay a duration.
pub(crate) fn meets_as_time_of_day(other: &DataType) -> bool {
    use DataType::{Date32, Date64, Interval, Time32, Time64};
    is_text(other) || matches!(other, Date32 | Date64 | Interval(_) | Time32(_) | Time64(_))
}

/// The types of the operands, with each string literal read as the first type that is no text.
fn read_types(operands: &[&mut Operand<'_>]) -> Option<Vec<SqlType>> {
    let types: Vec<_> =
        operands.iter().map(|operand| operand.doris_type()).collect::<Option<_>>()?;
    let other = types.iter().find(|sql| !matches!(sql, SqlType::String | SqlType::Null));
    let read =
        |(operand, sql): (&&mut Operand<'_>, &SqlType)| match operand.string_literal().zip(other) {
            Some((text, other)) => Coercion::new().string_literal(text, other),
            None => sql.clone(),
        };
    Some(operands.iter().zip(&types).map(read).collect())
}

/// The type of a DATETIME, if the other operand is an interval that adds no finer fraction to it.
fn type_beside_interval(operands: &[Operand<'_>], op: Operator) -> Option<SqlType> {
    let (moment, interval) = match (operands, op) {
        ([interval, moment], Operator::Plus) if moment.own_type().is_some() => (moment, interval),
        ([moment, interval], Operator::Plus | Operator::Minus) => (moment, interval),
        _ => return None,
    };
    let own @ SqlType::DateTime { scale } = moment.own_type()? else { return None };
    let nanos = match constant(interval.expr, &Arc::default())? {
        ScalarValue::IntervalYearMonth(_) => 0,
        ScalarValue::IntervalDayTime(value) => i64::from(value?.milliseconds) * 1_000_000,
        ScalarValue::IntervalMonthDayNano(value) => value?.nanoseconds,
        _ => return None,
    };
    (nanos % 10i64.pow(9 - u32::from(scale)) == 0).then_some(own)
}

impl TypeResolver {
    fn read_literal(&self, operand: &mut Operand<'_>, sql: &SqlType) -> Result<()> {
        if operand.string_literal().is_some() { self.convert(operand, sql) } else { Ok(()) }
    }

    fn times_of_day(&self, operands: &mut [Operand<'_>]) -> Result<()> {
        let has_own_time = operands.iter().any(|operand| is_own_time(&operand.field));
        if has_own_time
            && operands.iter().any(|operand| meets_as_time_of_day(operand.field.data_type()))
        {
            operands.iter_mut().try_for_each(|operand| self.as_time_of_day(operand))?;
        }
        Ok(())
    }

    /// Converts values that are compared with each other.
    pub(super) fn compare(&self, all: &mut [Operand<'_>]) -> Result<()> {
        let mut operands: Vec<_> = all.iter_mut().filter(|operand| !operand.is_null()).collect();
        // DataFusion's answer is then Doris's, and it can prune by such a comparison.
        let are_all = |test: fn(&Operand<'_>) -> bool| operands.iter().all(|operand| test(operand));
        if are_alike(&operands)
            || are_all(|operand| {
                operand.field.data_type().is_integer() && operand.own_type().is_none()
            })
        {
            return Ok(());
        }
        if are_all(|operand| matches!(operand.field.data_type(), DataType::Timestamp(_, None)))
            || are_all(|operand| {
                matches!(operand.field.data_type(), DataType::Timestamp(_, Some(_)))
            })
        {
            return self.avoid_nanoseconds(&mut operands);
        }
        let types = read_types(&operands).unwrap_or_default();
        let is_address = |sql: &SqlType| matches!(sql, SqlType::Ipv4 | SqlType::Ipv6);
        let common = common_type(types.iter().cloned().map(Some))
            .filter(|common| *common != SqlType::Null && (self.expressions || is_address(common)));
        let Some(common) = common else { return self.times_of_day(all) };
        for (operand, sql) in operands.iter_mut().zip(&types) {
            self.read_literal(operand, sql)?;
            self.convert(operand, &common)?;
        }
        Ok(())
    }

    /// DataFusion compares timestamps in the finest of their units, and nanoseconds end in 2262.
    fn avoid_nanoseconds(&self, timestamps: &mut [&mut Operand<'_>]) -> Result<()> {
        let nanos = DataType::Timestamp(TimeUnit::Nanosecond, None);
        let fits = |operand: &&mut Operand<'_>| {
            matches!(operand.field.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _))
                || constant(operand.expr, &Arc::default())
                    .is_some_and(|value| value.cast_to(&nanos).is_ok())
        };
        if !self.expressions || timestamps.iter().all(fits) {
            return Ok(());
        }
        for operand in timestamps {
            if let DataType::Timestamp(TimeUnit::Nanosecond, zone) = operand.field.data_type() {
                let micros = DataType::Timestamp(TimeUnit::Microsecond, zone.clone());
                self.convert_by_arrow(operand, &micros)?;
            }
        }
        Ok(())
    }

    /// Makes an operand of AND, OR or NOT a BOOLEAN.
    pub(super) fn condition(&self, expr: &mut Expr, schema: &DFSchema) -> Result<()> {
        let is_condition =
            matches!(expr, Expr::BinaryExpr(BinaryExpr { op, .. }) if op.is_logic_operator());
        if self.expressions
            && !is_condition
            && let Some(mut operand) = Operand::new(expr, schema)
            && operand.doris_type().is_some()
        {
            self.convert(&mut operand, &SqlType::Boolean)?;
        }
        Ok(())
    }

    /// Makes text of the operands of `||`, LIKE and the like. Beside a list, `||` appends instead.
    pub(super) fn texts<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        schema: &DFSchema,
    ) -> Result<()> {
        let mut operands = self.operands(exprs, schema).unwrap_or_default();
        if operands
            .iter()
            .any(|operand| operand.field.data_type().is_nested() && operand.own_type().is_none())
        {
            return Ok(());
        }
        for operand in &mut operands {
            if self.expressions && operand.doris_type().is_some_and(|sql| sql != SqlType::Json) {
                self.convert(operand, &SqlType::String)?;
            } else {
                self.as_own_text(operand)?;
            }
        }
        Ok(())
    }

    /// Returns what takes the operator's place, if something does.
    pub(super) fn binary(
        &self,
        BinaryExpr { left, op, right }: &mut BinaryExpr,
        schema: &DFSchema,
    ) -> Result<Option<Expr>> {
        let sides = [&mut **left, &mut **right];
        if op.is_logic_operator() {
            sides.into_iter().try_for_each(|side| self.condition(side, schema))?;
        } else if *op == Operator::StringConcat {
            self.texts(sides, schema)?;
        } else if let Some(doris) = doris_operator(*op)
            && let Some(mut operands) = self.operands(sides, schema)
        {
            if doris == DorisOperator::Compare {
                self.compare(&mut operands)?;
            } else if self.expressions
                && let Some(result) = self.arithmetic(&mut operands, *op, doris)?
            {
                let is_datafusions = doris == DorisOperator::Bitwise;
                return Ok((!is_datafusions).then(|| {
                    arithmetic::applied_to(
                        std::mem::take(left),
                        *op,
                        std::mem::take(right),
                        &result,
                    )
                }));
            } else if self.expressions
                && let Some(kept) = type_beside_interval(&operands, *op)
            {
                let sum =
                    binary_expr(std::mem::take(&mut **left), *op, std::mem::take(&mut **right));
                return Ok(Some(labelled(sum, Some(&kept))));
            } else {
                self.times_of_day(&mut operands)?;
            }
        }
        Ok(None)
    }

    /// Converts two operands by Doris's rules and gives the result's type, unless one is outside them.
    fn arithmetic(
        &self,
        operands: &mut [Operand<'_>],
        op: Operator,
        doris: DorisOperator,
    ) -> Result<Option<SqlType>> {
        let mut operands: Vec<_> = operands.iter_mut().collect();
        let reads_literals = !matches!(doris, DorisOperator::Divide | DorisOperator::IntegerDivide);
        let types = if reads_literals {
            read_types(&operands)
        } else {
            operands.iter().map(|operand| operand.doris_type()).collect()
        };
        let Some([left, right]) = types.as_deref() else { return Ok(None) };
        let Some(signature) = Coercion::new().signature(left, doris, right) else {
            return plan_err!("there is no {left} {op} {right}");
        };
        for (operand, (read, to)) in
            operands.iter_mut().zip([(left, &signature.left), (right, &signature.right)])
        {
            if reads_literals
                && *read == SqlType::String
                && let Some(text) = operand.string_literal()
                && Coercion::new().string_literal(text, &SqlType::Double) == SqlType::String
            {
                return plan_err!("'{text}' is no number, and so no operand of {op}");
            }
            self.read_literal(operand, read)?;
            // A date is its digits as a BIGINT first, whatever it is then widened to.
            if matches!(read, SqlType::Date | SqlType::DateTime { .. }) {
                self.convert(operand, &SqlType::BigInt)?;
            }
            self.convert(operand, to)?;
        }
        Ok(Some(signature.result))
    }
}
