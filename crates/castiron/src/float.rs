//! Comparison, order and division of FLOAT and DOUBLE, as Doris defines them.
//!
//! Every NaN, whatever its sign and payload, equals every other and is above infinity. `-0`
//! equals `+0`. Operands are Float32 or Float64 arrays or scalars; a FLOAT beside a DOUBLE is widened.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, Datum, UInt32Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, SortOptions};

use crate::Error;
use crate::driver::{
    BLOCK, FixedOut, Input, Report, Resources, Values, fixed_width_array, natives,
};
use crate::flat::number::{Float, order_key, order_keys};
use crate::simd::{Job, Lanes, Level, SIGN_BIT, load_float, store_float};

const DOUBLE_NAN: f64 = f64::from_bits(0x7ff8 << 48);

/// One of the six comparisons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`
    Equal,
    /// `<>`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

/// Compares row by row. A NULL on either side gives NULL.
///
/// ```
/// use arrow_array::{BooleanArray, Float64Array};
/// use castiron::float::{Comparison, compare};
///
/// let values = Float64Array::from(vec![f64::NAN, f64::INFINITY]);
/// let above = compare(&values, Comparison::Greater, &Float64Array::new_scalar(f64::INFINITY))?;
/// assert_eq!(above, BooleanArray::from(vec![true, false]));
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidInput`] for an operand that is no float, or arrays of different lengths.
pub fn compare(
    left: &dyn Datum,
    comparison: Comparison,
    right: &dyn Datum,
) -> Result<BooleanArray, Error> {
    compare_at(Level::chosen(), left, comparison, right)
}

pub(crate) fn compare_at(
    level: Option<Level>,
    left: &dyn Datum,
    comparison: Comparison,
    right: &dyn Datum,
) -> Result<BooleanArray, Error> {
    let operands = Operands::new(left, right)?;
    let words = if operands.are_single() {
        run(level, Compare(operands.sides::<f32>()?, comparison))
    } else {
        run(level, Compare(operands.sides::<f64>()?, comparison))
    };
    Ok(BooleanArray::new(BooleanBuffer::new(words.into(), 0, operands.rows), operands.nulls))
}

/// Divides row by row. A divisor of zero, of either sign, gives NULL. Two FLOATs give a FLOAT.
///
/// ```
/// use arrow_array::Float64Array;
///
/// let quotients = castiron::float::divide(&Float64Array::new_scalar(1.0), &Float64Array::from(vec![4.0, 0.0]))?;
/// assert_eq!(quotients.as_ref(), &Float64Array::from(vec![Some(0.25), None]));
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`compare`].
pub fn divide(dividend: &dyn Datum, divisor: &dyn Datum) -> Result<ArrayRef, Error> {
    divide_at(Level::chosen(), dividend, divisor)
}

pub(crate) fn divide_at(
    level: Option<Level>,
    dividend: &dyn Datum,
    divisor: &dyn Datum,
) -> Result<ArrayRef, Error> {
    fn quotients<S: Float>(level: Option<Level>, operands: &Operands) -> Result<ArrayRef, Error> {
        let (mut values, defined) = run(level, Divide(operands.sides::<S>()?));
        values.truncate(operands.rows);
        let defined = NullBuffer::new(BooleanBuffer::new(defined.into(), 0, operands.rows));
        let defined = Some(&defined).filter(|defined| defined.null_count() > 0);
        let nulls = NullBuffer::union(operands.nulls.as_ref(), defined);
        fixed_width_array(operands.left.array.data_type(), values.into(), nulls)
    }
    let operands = Operands::new(dividend, divisor)?;
    if operands.are_single() {
        quotients::<f32>(level, &operands)
    } else {
        quotients::<f64>(level, &operands)
    }
}

/// The rows of an array in sorted order. Equal values keep their order.
///
/// ```
/// use arrow_array::Float32Array;
///
/// let values = Float32Array::from(vec![-f32::NAN, 0.0, f32::INFINITY, -0.0]);
/// assert_eq!(castiron::float::sort_indices(&values, Default::default())?.values(), &[1, 3, 2, 0]);
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidInput`] for an array that holds no floats, or more than 2^32 rows.
pub fn sort_indices(array: &dyn Array, options: SortOptions) -> Result<UInt32Array, Error> {
    let doubles = widened(array)?;
    let values = natives::<f64>(&doubles)?;
    let rows = u32::try_from(values.len())
        .map_err(|_| Error::InvalidInput("an array to sort has at most 2^32 rows".to_owned()))?;
    let (valid, nulls): (Vec<u32>, Vec<u32>) =
        (0..rows).partition(|&row| array.is_valid(row as usize));
    let direction = if options.descending { -1 } else { 1 };
    let mut keyed: Vec<_> =
        valid.into_iter().map(|row| (order_key(values[row as usize]) * direction, row)).collect();
    keyed.sort_unstable();
    let sorted = keyed.into_iter().map(|(_, row)| row);
    Ok(if options.nulls_first {
        nulls.into_iter().chain(sorted).collect()
    } else {
        sorted.chain(nulls).collect()
    })
}

/// Makes every NaN the same positive NaN, and `-0` into `+0`. Arrow's own sort, comparison, hash,
/// grouping and join go by bits, and agree with Doris on the result.
///
/// ```
/// use arrow_array::Float64Array;
///
/// let normal = castiron::float::normalize(&Float64Array::from(vec![-0.0, -f64::NAN]))?;
/// assert_eq!(normal.as_ref(), &Float64Array::from(vec![0.0, f64::from_bits(0x7ff8 << 48)]));
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidInput`] for an array that holds no floats.
pub fn normalize(array: &dyn Array) -> Result<ArrayRef, Error> {
    normalize_at(Level::chosen(), array)
}

pub(crate) fn normalize_at(level: Option<Level>, array: &dyn Array) -> Result<ArrayRef, Error> {
    const SINGLE_NAN: f32 = f32::from_bits(0x7fc0 << 16);

    let out = FixedOut { data_type: array.data_type().clone(), level };
    // Adding zero turns `-0` into `+0`, and changes nothing else.
    let plan = match array.data_type() {
        DataType::Float32 => {
            out.map(|value: f32| if value.is_nan() { SINGLE_NAN } else { value + 0.0 })
        }
        DataType::Float64 => {
            out.map(|value: f64| if value.is_nan() { DOUBLE_NAN } else { value + 0.0 })
        }
        other => return Err(not_float(other)),
    };
    Ok(plan.run(Input::new(array, Report::Nothing, Resources::default()))?.array)
}

fn not_float(data_type: &DataType) -> Error {
    Error::InvalidInput(format!("a float kernel takes Float32 or Float64, not {data_type}"))
}

fn widened(array: &dyn Array) -> Result<ArrayRef, Error> {
    match array.data_type() {
        DataType::Float32 => {
            Ok(Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float64Type>(f64::from)))
        }
        DataType::Float64 => Ok(array.slice(0, array.len())),
        other => Err(not_float(other)),
    }
}

struct Operand {
    array: ArrayRef,
    is_scalar: bool,
}

impl Operand {
    /// A scalar, as a whole block.
    fn repeated<S: Float>(&self) -> Result<Option<[S; BLOCK]>, Error> {
        let value = if self.is_scalar { natives::<S>(&self.array)?.first() } else { None };
        Ok(value.map(|&value| [value; BLOCK]))
    }

    fn nulls(&self, rows: usize) -> Option<NullBuffer> {
        if self.is_scalar {
            self.array.is_null(0).then(|| NullBuffer::new_null(rows))
        } else {
            self.array.nulls().cloned()
        }
    }
}

/// Two operands, brought to one type.
struct Operands {
    left: Operand,
    right: Operand,
    rows: usize,
    nulls: Option<NullBuffer>,
}

impl Operands {
    fn new(left: &dyn Datum, right: &dyn Datum) -> Result<Self, Error> {
        let (left, left_is_scalar) = left.get();
        let (right, right_is_scalar) = right.get();
        let rows = if left_is_scalar { right.len() } else { left.len() };
        let both_single = [left, right].iter().all(|array| *array.data_type() == DataType::Float32);
        let operand = |array: &dyn Array, is_scalar: bool| {
            let expected_rows = if is_scalar { 1 } else { rows };
            if array.len() != expected_rows {
                let problem = format!("the operands have {} and {} rows", left.len(), right.len());
                return Err(Error::InvalidInput(problem));
            }
            let array = if both_single { array.slice(0, array.len()) } else { widened(array)? };
            Ok(Operand { array, is_scalar })
        };
        let left = operand(left, left_is_scalar)?;
        let right = operand(right, right_is_scalar)?;
        let nulls = NullBuffer::union(left.nulls(rows).as_ref(), right.nulls(rows).as_ref());
        Ok(Self { left, right, rows, nulls })
    }

    fn are_single(&self) -> bool {
        *self.left.array.data_type() == DataType::Float32
    }

    fn sides<S: Float>(&self) -> Result<Sides<'_, S>, Error> {
        Ok(Sides {
            values: [natives(&self.left.array)?, natives(&self.right.array)?],
            repeated: [self.left.repeated()?, self.right.repeated()?],
            rows: self.rows,
        })
    }
}

struct Sides<'a, S> {
    values: [&'a [S]; 2],
    /// A scalar, as a whole block.
    repeated: [Option<[S; BLOCK]>; 2],
    rows: usize,
}

impl<S: Float> Sides<'_, S> {
    /// For each block, the bits that `visit` gives for each vector, with its first row.
    #[inline(always)]
    fn each_vector<V: Lanes>(&self, mut visit: impl FnMut(usize, V, V) -> V::Mask) -> Vec<u64> {
        let mut words = Vec::with_capacity(self.rows.div_ceil(BLOCK));
        let values = self.values.map(Values::Stored);
        let mut left_pad = None;
        let mut right_pad = None;
        for first in (0..self.rows).step_by(BLOCK) {
            let left =
                self.repeated[0].as_ref().unwrap_or_else(|| values[0].block(first, &mut left_pad));
            let right =
                self.repeated[1].as_ref().unwrap_or_else(|| values[1].block(first, &mut right_pad));
            let mut word = 0;
            for row in (0..BLOCK).step_by(V::COUNT) {
                word |= V::bits(visit(
                    first + row,
                    load_float(&left[row..]),
                    load_float(&right[row..]),
                )) << row;
            }
            words.push(word.to_le());
        }
        words
    }
}

/// These kernels have no scalar rule of their own: the portable level serves as one.
fn run<J: Job>(level: Option<Level>, job: J) -> J::Output {
    level.unwrap_or(Level::PORTABLE).dispatch(job)
}

struct Compare<'a, S>(Sides<'a, S>, Comparison);

impl<S: Float> Job for Compare<'_, S> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Vec<u64> {
        use Comparison::*;
        let Self(sides, comparison) = self;
        let if_any =
            |comparisons: [Comparison; 3]| V::splat(comparisons.contains(&comparison).into()).is(1);
        let if_less = if_any([Less, LessOrEqual, NotEqual]);
        let if_equal = if_any([Equal, LessOrEqual, GreaterOrEqual]);
        let if_greater = if_any([Greater, GreaterOrEqual, NotEqual]);
        sides.each_vector(
            #[inline(always)]
            |_, left: V, right| {
                let left = order_keys(left);
                let right = order_keys(right);
                (left.less(right) & if_less)
                    | (left.equals(right) & if_equal)
                    | (right.less(left) & if_greater)
            },
        )
    }
}

struct Divide<'a, S>(Sides<'a, S>);

impl<S: Float> Job for Divide<'_, S> {
    /// The quotients, and which divisors are not zero.
    type Output = (Vec<S>, Vec<u64>);

    #[inline(always)]
    fn run<V: Lanes>(self) -> Self::Output {
        let mut quotients = vec![S::default(); self.0.rows.next_multiple_of(BLOCK)];
        let defined = self.0.each_vector(
            #[inline(always)]
            |row, dividend: V, divisor| {
                let quotient = dividend.float_div(divisor);
                // The NaN of `inf / inf` is negative on x86 and positive on ARM.
                let is_nan = V::float(f64::INFINITY).less(quotient & !SIGN_BIT);
                store_float(
                    &mut quotients[row..],
                    V::select(is_nan, V::float(DOUBLE_NAN), quotient),
                );
                !(divisor << 1).is(0)
            },
        );
        (quotients, defined)
    }
}
