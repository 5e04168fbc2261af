//! Two vectors as one. Parsing and printing are long chains of dependent steps, and a CPU cannot
//! look far enough ahead to overlap two of them unless their instructions alternate.

use std::ops::Not;

use super::DigitLayout;
use super::lanes::{Lanes, Operators};
use super::level::Job;

#[derive(Clone, Copy)]
pub(super) struct Pair<T>(T, T);

macro_rules! each_operator {
    ($($operator:ident::$method:ident),*) => {$(
        impl<T: std::ops::$operator<Output = T>> std::ops::$operator for Pair<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
        impl<T: std::ops::$operator<u64, Output = T>> std::ops::$operator<u64> for Pair<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: u64) -> Self {
                Self(self.0.$method(other), self.1.$method(other))
            }
        }
    )*};
}
each_operator!(
    Add::add,
    Sub::sub,
    BitAnd::bitand,
    BitOr::bitor,
    BitXor::bitxor,
    Shl::shl,
    Shr::shr
);

impl<T: Not<Output = T>> Not for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0, !self.1)
    }
}

impl<V: Lanes> Operators<Self> for Pair<V> {}
impl<V: Lanes> Operators<u64> for Pair<V> {}

/// Methods that apply to each half. Arguments before the `;` are pairs, and those after it are shared.
macro_rules! each_half {
    ($($method:ident($($paired:ident: $pair:ty),*; $($shared:ident: $plain:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $method(self $(, $paired: $pair)* $(, $shared: $plain)*) -> $result {
            Pair(self.0.$method($($paired.0,)* $($shared),*), self.1.$method($($paired.1,)* $($shared),*))
        }
    )*};
}

#[inline(always)]
fn transposed<V>((a, b): (V, V), (c, d): (V, V)) -> (Pair<V>, Pair<V>) {
    (Pair(a, c), Pair(b, d))
}

impl<V: Lanes> Lanes for Pair<V> {
    const COUNT: usize = 2 * V::COUNT;
    const IS_SCALAR: bool = V::IS_SCALAR;
    type Mask = Pair<V::Mask>;
    type Unpaired = V;

    #[inline(always)]
    fn run<J: Job>(job: J) -> J::Output {
        V::run(job)
    }

    each_half! {
        equals(other: Self;) -> Self::Mask;
        less(other: Self;) -> Self::Mask;
        below(other: Self;) -> Self::Mask;
        negate_if(mask: Self::Mask;) -> Self;
        mul32(other: Self;) -> Self;
        mul(other: Self;) -> Self;
        max32(other: Self;) -> Self;
        pick(; table: &[u32; 8]) -> Self;
        saturating_sub(; amount: u16) -> Self;
        non_digits(;) -> Self;
        weigh_bytes(; byte: u8, weights: u64) -> Self;
        join_tens(;) -> Self;
        join_hundreds(;) -> Self;
        split_tens(;) -> Self;
        split_hundreds(;) -> Self;
        float_add(other: Self;) -> Self;
        float_sub(other: Self;) -> Self;
        float_mul(other: Self;) -> Self;
        float_div(other: Self;) -> Self;
        float_trunc(;) -> Self;
        int_to_float(;) -> Self;
        float_to_int(;) -> Self;
        small_to_float(;) -> Self;
        signed_small_to_float(;) -> Self;
        cut_small(;) -> Self;
    }

    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(V::splat(value), V::splat(value))
    }
    #[inline(always)]
    fn load(bytes: &[u8], width: usize) -> Self {
        Self(V::load(bytes, width), V::load(&bytes[width * V::COUNT..], width))
    }
    #[inline(always)]
    fn store(self, bytes: &mut [u8], width: usize) {
        self.0.store(bytes, width);
        self.1.store(&mut bytes[width * V::COUNT..], width);
    }
    #[inline(always)]
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        V::read_all_fields(text, layout, fields)
    }
    #[inline(always)]
    fn load_pairs(bytes: &[u8]) -> (Self, Self) {
        transposed(V::load_pairs(bytes), V::load_pairs(&bytes[16 * V::COUNT..]))
    }
    #[inline(always)]
    fn store_pairs(bytes: &mut [u8], first: Self, second: Self) {
        V::store_pairs(bytes, first.0, second.0);
        V::store_pairs(&mut bytes[16 * V::COUNT..], first.1, second.1);
    }
    #[inline(always)]
    fn load_quads(bytes: &[u8]) -> [Self; 4] {
        let early = V::load_quads(bytes);
        let late = V::load_quads(&bytes[32 * V::COUNT..]);
        [0, 1, 2, 3].map(
            #[inline(always)]
            |word| Self(early[word], late[word]),
        )
    }
    #[inline(always)]
    fn store_quads(bytes: &mut [u8], [a, b, c, d]: [Self; 4]) {
        V::store_quads(bytes, [a.0, b.0, c.0, d.0]);
        V::store_quads(&mut bytes[32 * V::COUNT..], [a.1, b.1, c.1, d.1]);
    }
    #[inline(always)]
    fn load_singles(bytes: &[u8]) -> Self {
        Self(V::load_singles(bytes), V::load_singles(&bytes[4 * V::COUNT..]))
    }
    #[inline(always)]
    fn store_singles(self, bytes: &mut [u8]) {
        self.0.store_singles(bytes);
        self.1.store_singles(&mut bytes[4 * V::COUNT..]);
    }
    #[inline(always)]
    #[expect(clippy::redundant_closure, reason = "a call through `&row` need not be inlined")]
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self) {
        transposed(
            V::from_rows(
                #[inline(always)]
                |lane| row(lane),
            ),
            V::from_rows(
                #[inline(always)]
                |lane| row(V::COUNT + lane),
            ),
        )
    }
    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        let (a, b) = self.0.zip(other.0);
        let (c, d) = self.1.zip(other.1);
        (Self(a, b), Self(c, d))
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        transposed(self.0.unzip(self.1), other.0.unzip(other.1))
    }
    #[inline(always)]
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32 {
        V::bytes_between(bytes, low, high)
    }
    #[inline(always)]
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool) {
        V::read_fields(text, layout)
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(V::select(mask.0, yes.0, no.0), V::select(mask.1, yes.1, no.1))
    }
    #[inline(always)]
    fn when(mask: Self::Mask, value: u64) -> Self {
        Self(V::when(mask.0, value), V::when(mask.1, value))
    }
    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        V::bits(mask.0) | V::bits(mask.1) << V::COUNT
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        V::any(mask.0 | mask.1)
    }
    #[inline(always)]
    fn mul_wide(self, other: Self) -> (Self, Self) {
        transposed(self.0.mul_wide(other.0), self.1.mul_wide(other.1))
    }
    #[inline(always)]
    fn nearest_small(self) -> (Self, Self) {
        transposed(self.0.nearest_small(), self.1.nearest_small())
    }
    #[inline(always)]
    fn float_mul_exact(self, other: Self) -> (Self, Self) {
        transposed(self.0.float_mul_exact(other.0), self.1.float_mul_exact(other.1))
    }
}
