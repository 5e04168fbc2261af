//! Doris's implicit conversions: what an argument becomes for a parameter, and what two operands
//! become for an operator.
//!
//! ```
//! use arrow_schema::{DataType, Field};
//! use castiron::coercion::{Coercion, Operator};
//! use castiron::{Mode, Options};
//!
//! let price = Field::new("price", DataType::Decimal128(9, 3), false);
//! let count = Field::new("count", DataType::Int32, false);
//! let (left, right) = Coercion::new().plan(&price, Operator::Multiply, &count, &Options::new(Mode::Strict))?;
//! assert!(left.is_none());
//! assert_eq!(right.map(|cast| cast.output_field().data_type().clone()), Some(DataType::Decimal128(10, 0)));
//! # Ok::<(), castiron::Error>(())
//! ```

mod arithmetic;
mod common;

use arrow_array::StringArray;
use arrow_schema::Field;

use crate::flat::number::Literal;
use crate::types::MAX_TIME_SCALE;
use crate::{Cast, Conversion, Error, Mode, Options, SqlType};

/// The settings that Doris's decimal rules depend on. [`Coercion::new`] has its defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coercion {
    max_precision: u8,
    overflow_scale: u8,
    division_increment: u8,
}

/// A binary operator, as far as the types of its operands go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
    /// `DIV`
    IntegerDivide,
    /// `&`, `|` and `^`
    Bitwise,
    /// `=`, `<` and the other comparisons
    Compare,
}

/// The types that an operator works on and gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// What the left operand is cast to.
    pub left: SqlType,
    /// What the right operand is cast to.
    pub right: SqlType,
    /// The operator's result.
    pub result: SqlType,
}

/// What a function takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// One type.
    Type(SqlType),
    /// A DECIMAL of any precision and scale.
    AnyDecimal,
    /// An integer, a float or a DECIMAL.
    AnyNumber,
}

impl From<SqlType> for Parameter {
    fn from(sql: SqlType) -> Self {
        Self::Type(sql)
    }
}

const DEFAULT_DECIMAL: SqlType = SqlType::Decimal { precision: 38, scale: 9 };
const INTEGERS: [SqlType; 5] =
    [SqlType::TinyInt, SqlType::SmallInt, SqlType::Int, SqlType::BigInt, SqlType::LargeInt];

impl Default for Coercion {
    fn default() -> Self {
        Self::new()
    }
}

impl Coercion {
    /// Decimals of up to 38 digits, an overflow scale of 6 and a division increment of 4.
    pub const fn new() -> Self {
        Self { max_precision: 38, overflow_scale: 6, division_increment: 4 }
    }

    /// Doris's `enable_decimal256`: results of up to 76 digits. An operand that wide implies it.
    pub fn with_decimal256(self, enabled: bool) -> Self {
        Self { max_precision: if enabled { 76 } else { 38 }, ..self }
    }

    /// Doris's `decimal_overflow_scale`: the scale that a result keeps when its digits run out.
    pub fn with_overflow_scale(self, scale: u8) -> Self {
        Self { overflow_scale: scale.min(38), ..self }
    }

    /// Doris's `div_precision_increment`: the digits that a quotient gains.
    pub fn with_division_increment(self, digits: u8) -> Self {
        Self { division_increment: digits.min(38), ..self }
    }

    /// The type that an argument has once it is passed: its own if it needs no cast, and `None`
    /// if it cannot be passed.
    ///
    /// ```
    /// # use castiron::{Mode, SqlType, coercion::{Coercion, Parameter}};
    /// let passed = Coercion::new().argument(&SqlType::String, &Parameter::AnyDecimal, Mode::Strict);
    /// assert_eq!(passed, Some(SqlType::Decimal { precision: 38, scale: 9 }));
    /// ```
    pub fn argument(
        &self,
        argument: &SqlType,
        parameter: &Parameter,
        mode: Mode,
    ) -> Option<SqlType> {
        argument.validate().ok()?;
        let passed = match parameter {
            Parameter::AnyNumber if argument.is_number() => argument.clone(),
            Parameter::AnyNumber => arithmetic::as_number(argument).unwrap_or(SqlType::Double),
            Parameter::AnyDecimal => {
                arithmetic::Decimal::of(argument).map_or(DEFAULT_DECIMAL, arithmetic::Decimal::sql)
            }
            Parameter::Type(parameter) => {
                parameter.validate().ok().and_then(|()| passed_as(argument, parameter))?
            }
        };
        (Conversion::between(argument, &passed, mode) != Conversion::Refused).then_some(passed)
    }

    /// The type that two values are compared as, or that an IN list is folded to. It need not be
    /// one that can be compared: [`Coercion::signature`] checks that.
    ///
    /// ```
    /// # use castiron::{SqlType, coercion::Coercion};
    /// assert_eq!(Coercion::new().common_type(&SqlType::Float, &SqlType::Int), Some(SqlType::Double));
    /// assert_eq!(Coercion::new().common_type(&SqlType::Boolean, &SqlType::Date), None);
    /// ```
    pub fn common_type(&self, left: &SqlType, right: &SqlType) -> Option<SqlType> {
        common::common_type(&self.for_operands(left, right)?, left, right)
    }

    /// The types of an operation, or `None` if the operator does not take these operands.
    ///
    /// ```
    /// # use castiron::{SqlType, coercion::{Coercion, Operator}};
    /// let sum = Coercion::new().signature(&SqlType::TinyInt, Operator::Add, &SqlType::SmallInt);
    /// assert_eq!(sum.map(|signature| signature.result), Some(SqlType::Int));
    /// ```
    pub fn signature(
        &self,
        left: &SqlType,
        operator: Operator,
        right: &SqlType,
    ) -> Option<Signature> {
        if operator != Operator::Compare {
            return arithmetic::signature(&self.for_operands(left, right)?, left, operator, right);
        }
        use SqlType::*;
        let common = self.common_type(left, right)?;
        let comparable = !common
            .holds(&|part| matches!(part, Json | Variant | Bitmap | Hll | Map(..) | Struct(_)));
        comparable.then(|| Signature { left: common.clone(), right: common, result: Boolean })
    }

    /// The type that a string *literal* is read as beside an operand of type `other`. STRING if it
    /// cannot be read as one. Columns get none of this.
    ///
    /// ```
    /// # use castiron::{SqlType, coercion::Coercion};
    /// assert_eq!(Coercion::new().string_literal("70000", &SqlType::SmallInt), SqlType::Int);
    /// ```
    pub fn string_literal(&self, text: &str, other: &SqlType) -> SqlType {
        let literal = StringArray::from(vec![text]);
        let strict = Options::new(Mode::Strict);
        let read = |sql: &SqlType| crate::cast(&literal, sql, &strict);
        let candidates = match other {
            SqlType::Boolean
                if !["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word)) =>
            {
                Vec::new()
            }
            SqlType::Decimal { scale, .. } => {
                // The other side's type will do only if no digit of the literal is rounded away.
                let own = Literal::parse(text.as_bytes())
                    .ok()
                    .and_then(|literal| arithmetic::Decimal::of_literal(&literal));
                own.iter()
                    .flat_map(|own| {
                        [(own.scale <= i32::from(*scale)).then(|| other.clone()), Some(own.sql())]
                    })
                    .flatten()
                    .collect()
            }
            _ if other.integer_bits().is_some() => {
                INTEGERS.into_iter().skip_while(|integer| integer != other).collect()
            }
            // The same holds for a time of day beside a DATE, and for a fraction of a second.
            SqlType::Date | SqlType::DateTime { .. } | SqlType::Time { .. } => {
                let scale = MAX_TIME_SCALE;
                let is_time = matches!(other, SqlType::Time { .. });
                let finest =
                    if is_time { SqlType::Time { scale } } else { SqlType::DateTime { scale } };
                let as_other = read(other).and_then(|value| crate::cast(&value, &finest, &strict));
                vec![if as_other.ok() == read(&finest).ok() { other.clone() } else { finest }]
            }
            _ if other.is_text() => Vec::new(),
            _ => vec![other.clone()],
        };
        candidates.into_iter().find(|sql| read(sql).is_ok()).unwrap_or(SqlType::String)
    }

    /// The cast, if any, that each side of an operation needs.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] if the operator does not take these operands, and those of
    /// [`Cast::new`]: strict mode refuses `TIME + 1`, for one.
    pub fn plan(
        &self,
        left: &Field,
        operator: Operator,
        right: &Field,
        options: &Options,
    ) -> Result<(Option<Cast>, Option<Cast>), Error> {
        let left_type = SqlType::from_field(left)?;
        let right_type = SqlType::from_field(right)?;
        let no_signature = || {
            Error::InvalidInput(format!(
                "{left_type} and {right_type} have no common type for {operator:?}"
            ))
        };
        let signature =
            self.signature(&left_type, operator, &right_type).ok_or_else(no_signature)?;
        let cast = |field, from: &SqlType, to: &SqlType| {
            (from != to).then(|| Cast::new(field, to, options)).transpose()
        };
        Ok((cast(left, &left_type, &signature.left)?, cast(right, &right_type, &signature.right)?))
    }

    fn for_operands(&self, left: &SqlType, right: &SqlType) -> Option<Self> {
        left.validate().and(right.validate()).ok()?;
        let is_wide = |sql: &SqlType| matches!(sql, SqlType::Decimal { precision: 39.., .. });
        Some(if left.holds(&is_wide) || right.holds(&is_wide) {
            self.with_decimal256(true)
        } else {
            *self
        })
    }
}

fn passed_as(argument: &SqlType, parameter: &SqlType) -> Option<SqlType> {
    match (argument, parameter) {
        _ if argument.is_text() && parameter.is_text() => Some(argument.clone()),
        (_, SqlType::Decimal { .. }) if argument.is_text() => Some(DEFAULT_DECIMAL),
        _ if argument.is_nested() && parameter.is_nested() => {
            part_by_part(parameter, argument, &|parameter, argument| passed_as(argument, parameter))
        }
        _ if argument.is_text() && parameter.is_nested() => None,
        _ => Some(parameter.clone()),
    }
}

/// Combines two nested types of one kind. A struct takes the left side's names.
fn part_by_part(
    left: &SqlType,
    right: &SqlType,
    combine: &dyn Fn(&SqlType, &SqlType) -> Option<SqlType>,
) -> Option<SqlType> {
    use SqlType::{Array, Map, Struct};
    Some(match (left, right) {
        (Array(left), Array(right)) => Array(Box::new(combine(left, right)?)),
        (Map(left_key, left_value), Map(right_key, right_value)) => Map(
            Box::new(combine(left_key, right_key)?),
            Box::new(combine(left_value, right_value)?),
        ),
        (Struct(left), Struct(right)) if left.len() == right.len() => {
            let fields = left
                .iter()
                .zip(right)
                .map(|((name, left), (_, right))| Some((name.clone(), combine(left, right)?)));
            Struct(fields.collect::<Option<_>>()?)
        }
        _ => return None,
    })
}
