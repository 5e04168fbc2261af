//! The operations that a back end provides.
//!
//! Code that uses them must be inlined into its job, or each operation becomes a call. So it
//! belongs in an `#[inline(always)]` function, and not in a closure that is called more than once.

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Shl, Shr, Sub};

use arrow_buffer::ToByteSlice;

use super::DigitLayout;
use super::level::{Job, Work};

pub(crate) const SIGN_BIT: u64 = 1 << 63;
/// Two AVX-512 vectors.
const MOST_LANES: usize = 16;
/// Adding an integer below 2^52 to these bits adds it to the value of the double.
const TWO_POW_52: f64 = (1u64 << 52) as f64;

pub(crate) const fn each_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Within word `index` of a text, counted from its end, the bytes that come before the last `bits` bits.
#[inline(always)]
pub(crate) fn before_last<V: Lanes>(bits: V, index: usize) -> V {
    V::splat(u64::MAX) >> if index == 0 { bits } else { bits.saturating_sub(64 * index as u16) }
}

/// Lane-wise operators. Sums wrap, and a shift by 64 or more (or by a negative count) gives zero.
/// A count must fit 32 bits, signed or not, since NEON looks no further.
pub(crate) trait Operators<Rhs>:
    Add<Rhs, Output = Self>
    + Sub<Rhs, Output = Self>
    + BitAnd<Rhs, Output = Self>
    + BitOr<Rhs, Output = Self>
    + BitXor<Rhs, Output = Self>
    + Shl<Rhs, Output = Self>
    + Shr<Rhs, Output = Self>
    + Sized
{
}

/// Implements [`Operators`] for a back end, from one function of two vectors for each. A second
/// function, if given, serves where the right side is the same in all lanes.
macro_rules! operators {
    (@first $first:expr $(, $second:expr)?) => {
        $first
    };
    ($lanes:ident: $($operator:ident::$method:ident($a:ident, $b:ident) = $result:expr $(, $by_constant:expr)?;)*) => {
        $(impl std::ops::$operator for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let $a = self.0;
                let $b = other.0;
                $result
            }
        }
        impl std::ops::$operator<u64> for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: u64) -> Self {
                let $a = self.0;
                let $b = Self::splat(other).0;
                operators!(@first $($by_constant,)? $result)
            }
        })*
        impl std::ops::Not for $lanes {
            type Output = Self;
            #[inline(always)]
            fn not(self) -> Self {
                self ^ u64::MAX
            }
        }
        impl super::lanes::Operators<Self> for $lanes {}
        impl super::lanes::Operators<u64> for $lanes {}
    };
}
pub(super) use operators;

/// Defines functions that are exactly one instruction each.
///
/// Inline assembly is the only way to get just that instruction. Given the intrinsics, the compiler
/// rewrites them in its own terms, and then emits a comparison beside each variable shift, and
/// three steps for each 32-bit multiplication. It also merges cheap shuffles into slow ones.
/// Parsers and printers are made mostly of these.
#[cfg(target_arch = "x86_64")]
macro_rules! instructions {
    ($feature:literal, $register:ty, $class:ident: $($name:ident),*) => {$(
        #[inline]
        #[target_feature(enable = $feature)]
        fn $name(a: $register, b: $register) -> $register {
            let result;
            // SAFETY: the instruction works on registers alone, and belongs to the enabled feature.
            unsafe {
                std::arch::asm!(
                    concat!(stringify!($name), " {}, {}, {}"),
                    lateout($class) result, in($class) a, in($class) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            result
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
pub(super) use instructions;

/// `COUNT` lanes of 64 bits. The `float_` operations read the same bits as doubles.
///
/// Code that uses a vector must be `#[inline(always)]` all the way up to [`super::Job::run`]:
/// only then is it compiled with the CPU's features. Large functions leave that off under
/// `debug_assertions`, since an unoptimized build gives each inlined value a place on the stack.
pub(crate) trait Lanes:
    Copy + Operators<Self> + Operators<u64> + Not<Output = Self>
{
    const COUNT: usize;
    /// Whether there is just one lane. Steps that pay only when rows share them are then left out.
    const IS_SCALAR: bool = Self::COUNT == 1;
    /// One flag for each lane.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;
    /// The back end itself, if this is a `Pair` of it. A loop that has no registers to spare takes it.
    type Unpaired: Lanes;

    /// Runs a job as a function of its own, with this back end's features. No helper should
    /// stand between the two, since the compiler copies the whole kernel into each one.
    fn run<J: Job>(job: J) -> J::Output;

    /// Runs `work`, which must be `#[inline(always)]`, as a function of its own with this back end's
    /// features. A pass that many kernels share is then compiled once, and not into each of them.
    #[inline(always)]
    fn call<R>(work: impl FnOnce() -> R) -> R {
        Self::run(Work(work))
    }

    fn splat(value: u64) -> Self;
    /// Reads `COUNT` integers of `width` (1, 2, 4 or 8) bytes, extending their signs.
    fn load(bytes: &[u8], width: usize) -> Self;
    /// Writes the low `width` (1, 2, 4 or 8) bytes of each lane.
    fn store(self, bytes: &mut [u8], width: usize);
    /// Reads `COUNT` floats as doubles.
    fn load_singles(bytes: &[u8]) -> Self;
    /// Writes doubles as floats.
    fn store_singles(self, bytes: &mut [u8]);
    /// The first and second words of the 16 bytes that `row` gives for each lane.
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self);
    /// Interleaves two vectors: `a0 b0 a1 b1 ...`.
    fn zip(self, other: Self) -> (Self, Self);
    /// The even lanes of two vectors, and their odd lanes.
    fn unzip(self, other: Self) -> (Self, Self);

    /// For one row: a bit for each byte from `low` to `high`, which are ASCII. Byte 0 is bit 0.
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32;
    /// For one row: its eight fields, and whether it fits the layout.
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool);

    /// The same for a block, without a test for each row. Returns whether all fit.
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool;

    fn equals(self, other: Self) -> Self::Mask;
    /// Signed comparison. It also orders doubles whose sign bits are clear, with NaN on top.
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Lane 0 is bit 0.
    fn bits(mask: Self::Mask) -> u64;

    /// The whole product of the low 32 bits of each side.
    fn mul32(self, other: Self) -> Self;
    /// Subtracts, stopping at zero. Lanes of 2^16 or more stay at least that large, if `amount`
    /// is below 2^16 and they are no closer to the limit than that.
    fn saturating_sub(self, amount: u16) -> Self;

    /// Not zero in the lanes where some byte is above 9.
    fn non_digits(self) -> Self;
    /// The sum of the bytes of `weights` at the places that hold `byte`.
    fn weigh_bytes(self, byte: u8, weights: u64) -> Self;
    /// Each two digits, the first the more significant, as a 16-bit number.
    fn join_tens(self) -> Self;
    /// Each two 16-bit numbers below 100 as a 32-bit number.
    fn join_hundreds(self) -> Self;
    /// The reverse of [`Self::join_tens`].
    fn split_tens(self) -> Self;
    /// The reverse of [`Self::join_hundreds`].
    fn split_hundreds(self) -> Self;

    fn float_add(self, other: Self) -> Self;
    fn float_sub(self, other: Self) -> Self;
    fn float_mul(self, other: Self) -> Self;
    fn float_div(self, other: Self) -> Self;
    /// The rounded product and, unless it overflows or underflows, exactly what rounding lost.
    fn float_mul_exact(self, other: Self) -> (Self, Self);
    fn float_trunc(self) -> Self;
    /// The nearest double to a signed integer.
    fn int_to_float(self) -> Self;
    /// Cuts a double of magnitude below 2^63 toward zero.
    fn float_to_int(self) -> Self;

    /// The first and second words of `COUNT` rows of 16 bytes.
    #[inline(always)]
    fn load_pairs(bytes: &[u8]) -> (Self, Self) {
        Self::load(bytes, 8).unzip(Self::load(&bytes[8 * Self::COUNT..], 8))
    }

    /// Writes `COUNT` rows of two words.
    #[inline(always)]
    fn store_pairs(bytes: &mut [u8], first: Self, second: Self) {
        let (early, late) = first.zip(second);
        early.store(bytes, 8);
        late.store(&mut bytes[8 * Self::COUNT..], 8);
    }

    /// The words of `COUNT` rows of 32 bytes.
    #[inline(always)]
    fn load_quads(bytes: &[u8]) -> [Self; 4] {
        let (early_ac, early_bd) = Self::load_pairs(bytes);
        let (late_ac, late_bd) = Self::load_pairs(&bytes[16 * Self::COUNT..]);
        let (a, c) = early_ac.unzip(late_ac);
        let (b, d) = early_bd.unzip(late_bd);
        [a, b, c, d]
    }

    /// Writes `COUNT` rows of four words.
    #[inline(always)]
    fn store_quads(bytes: &mut [u8], [a, b, c, d]: [Self; 4]) {
        let (early_ac, late_ac) = a.zip(c);
        let (early_bd, late_bd) = b.zip(d);
        Self::store_pairs(bytes, early_ac, early_bd);
        Self::store_pairs(&mut bytes[16 * Self::COUNT..], late_ac, late_bd);
    }

    /// The nearest float, ties to even, still as a double. For zero and the normal range of floats.
    #[inline(always)]
    fn round_to_single(self) -> Self {
        const DROPPED: u64 = (1 << 29) - 1;
        (self + ((self >> 29) & 1) + DROPPED / 2) & !DROPPED
    }

    /// `table[lane % 8]`, which x86 holds in a register.
    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        let mut lanes = [0; 8 * MOST_LANES];
        self.store(&mut lanes, 8);
        for lane in &mut lanes.as_chunks_mut::<8>().0[..Self::COUNT] {
            *lane = u64::from(table[u64::from_ne_bytes(*lane) as usize % 8]).to_ne_bytes();
        }
        Self::load(&lanes, 8)
    }

    /// The halves of `table[lane % N]`.
    #[inline(always)]
    fn look_up<const N: usize>(self, table: &[[u64; 2]; N]) -> (Self, Self) {
        // Plain loads: gathers are slow on AMD, and on Intel under the Downfall mitigation.
        let mut places = [0; 8 * MOST_LANES];
        self.store(&mut places, 8);
        let (places, _) = places.as_chunks::<8>();
        Self::from_rows(
            #[inline(always)]
            |lane| {
                let entry = &table[u64::from_ne_bytes(places[lane]) as usize % N];
                entry.to_byte_slice().as_chunks().0[0]
            },
        )
    }

    /// Joins all lanes into one number, starting from zero.
    #[inline(always)]
    fn fold(self, join: impl Fn(u64, u64) -> u64) -> u64 {
        let mut lanes = [0; 8 * MOST_LANES];
        self.store(&mut lanes, 8);
        lanes.as_chunks::<8>().0[..Self::COUNT]
            .iter()
            .fold(0, |all, lane| join(all, u64::from_ne_bytes(*lane)))
    }

    /// A bit for each byte that is `byte`.
    #[inline(always)]
    fn bytes_equal(bytes: &[u8; 32], byte: u8) -> u32 {
        Self::bytes_between(bytes, byte, byte)
    }

    /// The position of the set bit that has `before` others below it. No step is a branch.
    #[inline(always)]
    fn nth_one(bits: u64, before: u32) -> usize {
        let mut position = 0;
        for step in [32, 16, 8, 4, 2, 1] {
            let below = (bits << (64 - (position + step))).count_ones();
            position += std::hint::select_unpredictable(below <= before, step, 0);
        }
        position
    }

    /// The double of a signed integer of magnitude below 2^51.
    #[inline(always)]
    fn signed_small_to_float(self) -> Self {
        let anchor = Self::float(1.5 * TWO_POW_52);
        (self + anchor).float_sub(anchor)
    }

    /// The low 64 bits of the product.
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.mul32(other) + (((self >> 32).mul32(other) + self.mul32(other >> 32)) << 32)
    }

    /// The low and high halves of the unsigned product.
    #[inline(always)]
    fn mul_wide(self, other: Self) -> (Self, Self) {
        const LOW: u64 = u32::MAX as u64;
        let bottom = self.mul32(other);
        let first = (self >> 32).mul32(other) + (bottom >> 32);
        let second = self.mul32(other >> 32) + (first & LOW);
        let top = (self >> 32).mul32(other >> 32) + (first >> 32) + (second >> 32);
        ((second << 32) | (bottom & LOW), top)
    }

    /// The larger of two numbers below 2^32.
    #[inline(always)]
    fn max32(self, other: Self) -> Self {
        Self::select(self.less(other), other, self)
    }

    /// Unsigned comparison.
    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        (self ^ SIGN_BIT).less(other ^ SIGN_BIT)
    }

    #[inline(always)]
    fn float(value: f64) -> Self {
        Self::splat(value.to_bits())
    }

    #[inline(always)]
    fn is(self, value: u64) -> Self::Mask {
        self.equals(Self::splat(value))
    }

    #[inline(always)]
    fn is_negative(self) -> Self::Mask {
        self.less(Self::splat(0))
    }

    /// Whether `min <= lane <= max`, as signed numbers.
    #[inline(always)]
    fn within(self, min: i64, max: i64) -> Self::Mask {
        !Self::splat(max.wrapping_sub(min) as u64).below(self - min as u64)
    }

    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        Self::bits(mask) != 0
    }

    /// `value` where the mask is set, and zero elsewhere.
    #[inline(always)]
    fn when(mask: Self::Mask, value: u64) -> Self {
        Self::select(mask, Self::splat(value), Self::splat(0))
    }

    #[inline(always)]
    fn negate_if(self, mask: Self::Mask) -> Self {
        Self::select(mask, Self::splat(0) - self, self)
    }

    /// The product of a lane below 2^32 and a constant.
    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        self.mul32(Self::splat(factor.into()))
    }

    /// The double of an integer in `0..2^52`: cheaper than [`Self::int_to_float`] on AVX2.
    #[inline(always)]
    fn small_to_float(self) -> Self {
        (self | TWO_POW_52.to_bits()).float_sub(Self::float(TWO_POW_52))
    }

    /// The nearest integer to a double of magnitude below 2^51, ties to even: as an integer, and
    /// as a double. If that is zero, its sign depends on the back end.
    #[inline(always)]
    fn nearest_small(self) -> (Self, Self) {
        let anchor = Self::float(1.5 * TWO_POW_52);
        let sum = self.float_add(anchor);
        (sum - anchor, sum.float_sub(anchor))
    }

    /// Cuts a double of magnitude below 2^51 toward zero.
    #[inline(always)]
    fn cut_small(self) -> Self {
        self.float_to_int()
    }

    /// The number that eight digits (bytes from 0 to 9) spell.
    #[inline(always)]
    fn join_digits(self) -> Self {
        let halves = self.join_tens().join_hundreds();
        halves.times(10_000) + (halves >> 32)
    }

    /// The eight digits of a number below 10^8.
    #[inline(always)]
    fn split_digits(self) -> Self {
        let (high, low) = const { super::SmallDivisor::new(10_000) }.div_rem(self);
        (high | (low << 32)).split_hundreds().split_tens()
    }
}
