//! The types of arithmetic, with the precision rules of decimals.

use super::{Coercion, INTEGERS, Operator, Signature};
use crate::SqlType;
use crate::flat::number::Literal;
use crate::types::MAX_PRECISION;

/// A precision and scale that may be out of bounds on the way to a result.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    pub precision: i32,
    pub scale: i32,
}

impl Decimal {
    /// What a boolean, an integer or a decimal counts as.
    pub fn of(sql: &SqlType) -> Option<Self> {
        let (precision, scale) = match *sql {
            SqlType::Boolean => (1, 0),
            SqlType::TinyInt => (3, 0),
            SqlType::SmallInt => (5, 0),
            SqlType::Int => (10, 0),
            SqlType::BigInt => (20, 0),
            SqlType::LargeInt => (38, 0),
            SqlType::Decimal { precision, scale } => (precision.into(), scale.into()),
            _ => return None,
        };
        Some(Self { precision, scale })
    }

    /// The smallest that holds a literal exactly.
    pub fn of_literal(literal: &Literal<'_>) -> Option<Self> {
        let ([whole, fraction], point) = literal.significant();
        let zeros = whole.iter().chain(fraction).rev().take_while(|&&digit| digit == b'0').count();
        let digits = (whole.len() + fraction.len() - zeros) as i64;
        let (whole, scale) =
            if digits == 0 { (1, 0) } else { (point.max(0), (digits - point).max(0)) };
        (whole + scale <= MAX_PRECISION.into())
            .then_some(Self { precision: (whole + scale) as i32, scale: scale as i32 })
    }

    pub fn whole_digits(self) -> i32 {
        self.precision - self.scale
    }

    pub fn sql(self) -> SqlType {
        SqlType::Decimal {
            precision: self.precision as u8,
            scale: self.scale.clamp(0, self.precision) as u8,
        }
    }

    /// Itself, or if it has too many digits, the most there can be with another scale.
    pub fn or_capped(self, settings: &Coercion, scale: i32) -> Self {
        let most = settings.max_precision.into();
        if self.precision > most { Self { precision: most, scale } } else { self }
    }
}

pub(super) fn as_number(sql: &SqlType) -> Option<SqlType> {
    match sql {
        SqlType::Null | SqlType::Boolean => Some(SqlType::TinyInt),
        SqlType::Date | SqlType::DateTime { .. } => Some(SqlType::BigInt),
        SqlType::Time { .. } | SqlType::Json => Some(SqlType::Double),
        _ if sql.is_text() => Some(SqlType::Double),
        _ => sql.is_number().then(|| sql.clone()),
    }
}

pub(super) fn signature(
    settings: &Coercion,
    left: &SqlType,
    operator: Operator,
    right: &SqlType,
) -> Option<Signature> {
    let left = as_number(left)?;
    let right = as_number(right)?;
    let rank = |sql: &SqlType| INTEGERS.iter().position(|integer| integer == sql);
    let wider_integer = rank(&left).zip(rank(&right)).map(|(left, right)| left.max(right));
    let common = match (operator, wider_integer, Decimal::of(&left).zip(Decimal::of(&right))) {
        (Operator::IntegerDivide | Operator::Bitwise, wider, _) => {
            wider.map_or(SqlType::BigInt, |rank| INTEGERS[rank].clone())
        }
        (Operator::Divide, Some(_), _) => SqlType::Double,
        // One step up, but never from BIGINT to LARGEINT.
        (_, Some(rank), _) => {
            INTEGERS[if INTEGERS[rank].integer_bits() < Some(64) { rank + 1 } else { rank }].clone()
        }
        (_, None, Some((left, right))) => {
            return Some(decimal_signature(settings, left, operator, right));
        }
        (Operator::Remainder, ..) if (&left, &right) == (&SqlType::Float, &SqlType::Float) => {
            SqlType::Float
        }
        _ => SqlType::Double,
    };
    Some(Signature { left: common.clone(), right: common.clone(), result: common })
}

fn decimal_signature(
    settings: &Coercion,
    left: Decimal,
    operator: Operator,
    right: Decimal,
) -> Signature {
    let most = i32::from(settings.max_precision);
    let overflow_scale = i32::from(settings.overflow_scale);
    let fit = |precision: i32, scale: i32| {
        if precision - scale < most - overflow_scale {
            most - (precision - scale)
        } else {
            scale.min(overflow_scale)
        }
    };
    let (left, right, result) = match operator {
        Operator::Multiply => {
            let precision = left.precision + right.precision;
            let scale = left.scale + right.scale;
            (left, right, Decimal { precision, scale }.or_capped(settings, fit(precision, scale)))
        }
        Operator::Divide => {
            let increment = i32::from(settings.division_increment);
            let precision = left.precision + right.scale + increment;
            let result = Decimal { precision, scale: left.scale + increment }
                .or_capped(settings, fit(precision, left.scale) + increment);
            (Decimal { scale: result.scale + right.scale, ..result }, right, result)
        }
        _ => {
            let whole = left.whole_digits().max(right.whole_digits());
            let scale = left.scale.max(right.scale);
            let carry = i32::from(operator != Operator::Remainder);
            let result = Decimal { precision: whole + scale + carry, scale }
                .or_capped(settings, most - whole);
            (result, result, result)
        }
    };
    Signature { left: left.sql(), right: right.sql(), result: result.sql() }
}
