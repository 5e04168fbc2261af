//! Drives casts between machine numbers that never fail. They run at the speed of a copy, so on a
//! short array all that counts is the cost of the call.

use std::marker::PhantomData;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt32Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::convert::SHORT;
use super::{BLOCK, Convert, FixedOut, FreshBlock, Input, Masks, Output, Plan, Step, Verdict};
use crate::simd::{Job, Lanes, Level};
use crate::{Cause, Error};

/// A number with an Arrow type of its own.
pub(crate) trait Machine: ArrowNativeType {
    type Arrow: ArrowPrimitiveType<Native = Self>;
}

macro_rules! machine_numbers {
    ($($native:ty: $arrow:ty),*) => {$(
        impl Machine for $native {
            type Arrow = $arrow;
        }
    )*};
}
machine_numbers!(i8: Int8Type, i16: Int16Type, i32: Int32Type, i64: Int64Type, i128: Decimal128Type, u32: UInt32Type, f32: Float32Type, f64: Float64Type);

impl FixedOut {
    /// A step for a cast that the compiler can vectorize by itself.
    pub fn map<S: Machine, T: Machine>(
        self,
        map: impl Fn(S) -> T + Copy + Send + Sync + 'static,
    ) -> Plan {
        self.plain(Map(map))
    }

    /// A step for a cast with [`Convert::IS_PLAIN`].
    pub fn plain<S: Machine, T: Machine, C: Convert<S, T> + Copy>(self, convert: C) -> Plan {
        let level = if self.data_type == T::Arrow::DATA_TYPE { self.level } else { None };
        Box::new(Plain { any_array: self.convert(convert), level, convert, types: PhantomData })
    }
}

struct Plain<S, T, C> {
    any_array: Plan,
    level: Option<Level>,
    convert: C,
    types: PhantomData<fn(S) -> T>,
}

impl<S: Machine, T: Machine, C: Convert<S, T> + Copy> Step for Plain<S, T, C> {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        self.any_array.run(input)
    }

    fn run_counting(&self, input: Input<'_>) -> Result<Output, Error> {
        self.any_array.run_counting(input)
    }

    fn run_short(&self, array: &dyn Array, _: &DataType) -> Option<ArrayRef> {
        let array = array.as_primitive_opt::<S::Arrow>().filter(|array| array.len() <= SHORT)?;
        let level = self.level?;
        let Self { convert, .. } = *self;
        let values = array.values();
        let mut results = Vec::with_capacity(values.len());
        if size_of::<T>() < size_of::<S>() {
            // Narrowing so few rows gains less from wider vectors than their dispatch costs.
            results.extend(values.iter().map(|&value| convert.rule(value).unwrap_or_default()));
        } else {
            level.dispatch(Short { values, convert, results: &mut results });
        }
        Some(Arc::new(PrimitiveArray::<T::Arrow>::new(results.into(), array.nulls().cloned())))
    }
}

struct Short<'a, S, T, C> {
    values: &'a [S],
    convert: C,
    results: &'a mut Vec<T>,
}

impl<S: Machine, T: Machine, C: Convert<S, T>> Job for Short<'_, S, T, C> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (blocks, rest) = self.values.as_chunks();
        for block in blocks {
            let mut out = [T::default(); BLOCK];
            self.convert.block::<V>(block, &mut out);
            self.results.extend_from_slice(&out);
        }
        self.results.extend(rest.iter().map(|&value| self.convert.rule(value).unwrap_or_default()));
    }
}

#[derive(Clone, Copy)]
struct Map<F>(F);

impl<S: Copy, T: ArrowNativeType, F: Fn(S) -> T + Send + Sync + 'static> Convert<S, T> for Map<F> {
    const IS_PLAIN: bool = true;

    fn rule(&self, value: S) -> Result<T, Cause> {
        Ok(self.0(value))
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        _: &mut Masks,
    ) -> bool {
        out.fill(|row| self.0(values[row]));
        true
    }

    #[inline(always)]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        for row in 0..BLOCK {
            out[row] = self.0(values[row]);
        }
        Verdict::ALL_CONVERTED
    }
}
