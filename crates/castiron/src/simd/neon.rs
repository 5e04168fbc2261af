//! Four lanes in two NEON registers. Two lanes alone would waste half of every step that works at
//! 32 bits or less, and most do: products, digits, narrow values and masks.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::DigitLayout;
use super::lanes::{Lanes, each_byte, operators};
use super::level::Job;
use super::pair::Pair;
use super::registers::{Register, read, reinterpret, write};

#[derive(Clone, Copy)]
pub(super) struct Neon([uint64x2_t; 2]);

/// Runs intrinsics that touch no memory.
macro_rules! cpu {
    ($intrinsics:expr) => {
        // SAFETY: `Neon` runs only under `Level::dispatch`, which has checked the feature.
        unsafe { $intrinsics }
    };
}

/// Runs an intrinsic on both registers of each argument, read as the types that it takes.
macro_rules! both {
    ($intrinsic:expr, $($lanes:expr),+) => {
        Neon::of(
            cpu!($intrinsic($(reinterpret($lanes.0[0])),+)),
            cpu!($intrinsic($(reinterpret($lanes.0[1])),+)),
        )
    };
}

/// The products of the low halves of two registers, and of their high halves. Given the intrinsics
/// and a constant, the compiler often multiplies each lane in a general register instead.
macro_rules! products {
    ($a:expr, $b:expr, $wide:literal, $half:literal, $whole:literal) => {{
        let early: uint64x2_t;
        let late: uint64x2_t;
        // SAFETY: the instructions work on registers alone, and belong to NEON.
        unsafe {
            std::arch::asm!(
                concat!("umull {early:v}.", $wide, ", {a:v}.", $half, ", {b:v}.", $half),
                concat!("umull2 {late:v}.", $wide, ", {a:v}.", $whole, ", {b:v}.", $whole),
                early = out(vreg) early, late = lateout(vreg) late, a = in(vreg) $a, b = in(vreg) $b,
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        Neon([early, late])
    }};
}

// A shift goes by the low byte of its count alone, and to the right if that is negative.
operators! { Neon:
    Add::add(a, b) = both!(vaddq_u64, Self(a), Self(b));
    Sub::sub(a, b) = both!(vsubq_u64, Self(a), Self(b));
    BitAnd::bitand(a, b) = both!(vandq_u64, Self(a), Self(b));
    BitOr::bitor(a, b) = both!(vorrq_u64, Self(a), Self(b));
    BitXor::bitxor(a, b) = both!(veorq_u64, Self(a), Self(b));
    Shl::shl(a, b) = both!(vshlq_u64, Self(a), Self(b).at_most_64());
    Shr::shr(a, b) = both!(vshlq_u64, Self(a), Self::splat(0) - Self(b).at_most_64());
}

impl Neon {
    #[inline(always)]
    fn of<R: Register>(early: R, late: R) -> Self {
        Self([reinterpret(early), reinterpret(late)])
    }

    #[inline(always)]
    fn each_16(value: u16) -> Self {
        Self::splat(u64::from(value) * 0x0001_0001_0001_0001)
    }

    #[inline(always)]
    fn each_32(value: u32) -> Self {
        Self::splat(u64::from(value) * 0x0000_0001_0000_0001)
    }

    #[inline(always)]
    fn at_most_64(self) -> Self {
        both!(vminq_u32, self, Self::splat(64))
    }

    /// The low 32 bits of all four lanes, in one register.
    #[inline(always)]
    fn low_halves(self) -> uint32x4_t {
        cpu!(vuzp1q_u32(reinterpret(self.0[0]), reinterpret(self.0[1])))
    }

    #[inline(always)]
    fn high_halves(self) -> uint32x4_t {
        cpu!(vuzp2q_u32(reinterpret(self.0[0]), reinterpret(self.0[1])))
    }

    /// Unlike `products!`, it can be merged with a sum that follows.
    #[inline(always)]
    fn product(a: uint32x4_t, b: uint32x4_t) -> Self {
        cpu!(Self([vmull_u32(vget_low_u32(a), vget_low_u32(b)), vmull_high_u32(a, b)]))
    }

    /// The even and odd words of `a` and `b`, which is also `a0 b0` and `a1 b1`.
    #[inline(always)]
    fn transpose(a: uint64x2_t, b: uint64x2_t) -> [uint64x2_t; 2] {
        cpu!([vzip1q_u64(a, b), vzip2q_u64(a, b)])
    }
}

/// A [`DigitLayout`] in registers. One look-up fetches the first digit of all 16 pairs from the whole
/// text, and another the second.
struct FieldReader<const CHUNKS: usize> {
    pattern: [uint8x16_t; CHUNKS],
    slack: [uint8x16_t; CHUNKS],
    tens: uint8x16_t,
    ones: uint8x16_t,
    pair_limits: uint8x16_t,
    first_weights: uint16x8_t,
    second_weights: uint16x8_t,
    constants: uint16x8_t,
}

impl<const CHUNKS: usize> FieldReader<CHUNKS> {
    #[inline(always)]
    fn new(layout: &DigitLayout) -> Self {
        let sources = cpu!(vuzpq_u8(read(&layout.sources), read(&layout.sources[16..])));
        let weights = cpu!(vuzpq_u16(read(&layout.weights), read(&layout.weights[8..])));
        Self {
            pattern: std::array::from_fn(|chunk| read(&layout.pattern[chunk])),
            slack: std::array::from_fn(|chunk| read(&layout.slack[chunk])),
            tens: sources.0,
            ones: sources.1,
            pair_limits: cpu!(vuzp1q_u8(read(&layout.pair_limits), read(&layout.pair_limits[8..]))),
            first_weights: weights.0,
            second_weights: weights.1,
            constants: read(&layout.constants),
        }
    }

    /// One row's fields. Sets bits in `faults` unless the row fits.
    #[inline(always)]
    fn read(&self, text: &[[u8; 16]; CHUNKS], faults: &mut uint8x16_t) -> [u8; 16] {
        let mut values = [cpu!(vdupq_n_u8(0)); 3];
        for chunk in 0..CHUNKS {
            values[chunk] = cpu!(veorq_u8(read(&text[chunk]), self.pattern[chunk]));
            *faults = cpu!(vorrq_u8(*faults, vqsubq_u8(values[chunk], self.slack[chunk])));
        }
        let look_up = |places| {
            cpu!(match CHUNKS {
                1 => vqtbl1q_u8(values[0], places),
                2 => vqtbl2q_u8(uint8x16x2_t(values[0], values[1]), places),
                _ => vqtbl3q_u8(uint8x16x3_t(values[0], values[1], values[2]), places),
            })
        };
        let [tens, ones] = [look_up(self.tens), look_up(self.ones)];
        let pairs = cpu!(vmlaq_u8(ones, tens, vdupq_n_u8(10)));
        *faults = cpu!(vorrq_u8(*faults, vqsubq_u8(pairs, self.pair_limits)));
        let two_pairs = reinterpret(pairs);
        let first = cpu!(vmulq_u16(vandq_u16(two_pairs, vdupq_n_u16(0xff)), self.first_weights));
        let sums = cpu!(vmlaq_u16(first, vshrq_n_u16::<8>(two_pairs), self.second_weights));
        let mut fields = [0; 16];
        write(&mut fields, cpu!(vorrq_u16(sums, self.constants)));
        fields
    }
}

#[inline(always)]
fn is_zero(register: impl Register) -> bool {
    cpu!(vmaxvq_u32(reinterpret(register))) == 0
}

impl Lanes for Neon {
    const COUNT: usize = 4;
    type Mask = Self;
    type Unpaired = Self;

    #[inline(never)]
    fn run<J: Job>(job: J) -> J::Output {
        // A vector takes two registers already, and a long job has none to spare. A short one is
        // paired instead, which halves the share of its loop's own steps.
        if const { J::IS_LONG } { job.run::<Self>() } else { job.run::<Pair<Self>>() }
    }

    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self([cpu!(vdupq_n_u64(value)); 2])
    }
    #[inline(always)]
    fn load(bytes: &[u8], width: usize) -> Self {
        let narrow = cpu!(match width {
            1 => vmovl_s16(vget_low_s16(vmovl_s8(reinterpret(vdup_n_s32(read(bytes)))))),
            2 => vmovl_s16(read(bytes)),
            4 => read(bytes),
            _ => return Self(read(bytes)),
        });
        cpu!(Self::of(vmovl_s32(vget_low_s32(narrow)), vmovl_high_s32(narrow)))
    }
    #[inline(always)]
    fn store(self, bytes: &mut [u8], width: usize) {
        let quarters = cpu!(vmovn_u32(self.low_halves()));
        let eighths = cpu!(vmovn_u16(vcombine_u16(quarters, quarters)));
        match width {
            1 => write(bytes, cpu!(vget_lane_s32::<0>(reinterpret(eighths)))),
            2 => write(bytes, quarters),
            4 => write(bytes, self.low_halves()),
            _ => write(bytes, self.0),
        }
    }
    #[inline(always)]
    fn load_singles(bytes: &[u8]) -> Self {
        let singles = read(bytes);
        cpu!(Self::of(vcvt_f64_f32(vget_low_f32(singles)), vcvt_high_f64_f32(singles)))
    }
    #[inline(always)]
    fn store_singles(self, bytes: &mut [u8]) {
        let early = cpu!(vcvt_f32_f64(reinterpret(self.0[0])));
        write(bytes, cpu!(vcvt_high_f32_f64(early, reinterpret(self.0[1]))));
    }
    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self) {
        Self([read(&row(0)), read(&row(1))]).unzip(Self([read(&row(2)), read(&row(3))]))
    }
    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        (Self(Self::transpose(self.0[0], other.0[0])), Self(Self::transpose(self.0[1], other.0[1])))
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let early = Self::transpose(self.0[0], self.0[1]);
        let late = Self::transpose(other.0[0], other.0[1]);
        (Self([early[0], late[0]]), Self([early[1], late[1]]))
    }
    #[inline(always)]
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32 {
        let moved = both!(vsubq_u8, Self(read(bytes)), Self::splat(each_byte(low)));
        let matches = both!(vcleq_u8, moved, Self::splat(each_byte(high - low)));
        // Each byte keeps one bit, and three sums of neighbours gather eight bytes into one.
        let [early, late] = (matches & 0x8040_2010_0804_0201).0;
        let twos = cpu!(vpaddq_u8(reinterpret(early), reinterpret(late)));
        let fours = cpu!(vpaddq_u8(twos, twos));
        cpu!(vgetq_lane_u32::<0>(reinterpret(vpaddq_u8(fours, fours))))
    }
    #[inline(always)]
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool) {
        let mut faults = cpu!(vdupq_n_u8(0));
        let fields = FieldReader::new(layout).read(text, &mut faults);
        (fields, is_zero(faults))
    }
    #[inline(always)]
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        let reader = FieldReader::new(layout);
        let mut faults = cpu!(vdupq_n_u8(0));
        for (row, fields) in fields.iter_mut().enumerate() {
            *fields = reader.read(text(row), &mut faults);
        }
        is_zero(faults)
    }
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        both!(vceqq_u64, self, other)
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        both!(vcltq_s64, self, other)
    }
    #[inline(always)]
    fn below(self, other: Self) -> Self {
        both!(vcltq_u64, self, other)
    }
    #[inline(always)]
    fn select(mask: Self, yes: Self, no: Self) -> Self {
        both!(vbslq_u64, mask, yes, no)
    }
    #[inline(always)]
    fn when(mask: Self, value: u64) -> Self {
        mask & value
    }
    #[inline(always)]
    fn negate_if(self, mask: Self) -> Self {
        (self ^ mask) - mask
    }
    #[inline(always)]
    fn bits(mask: Self) -> u64 {
        cpu!(vaddvq_u32(vandq_u32(mask.low_halves(), read(&[1, 2, 4, 8])))).into()
    }
    #[inline(always)]
    fn any(mask: Self) -> bool {
        !is_zero(cpu!(vorrq_u64(mask.0[0], mask.0[1])))
    }
    #[inline(always)]
    fn mul32(self, other: Self) -> Self {
        let [low, other_low] = [self.low_halves(), other.low_halves()];
        products!(low, other_low, "2d", "2s", "4s")
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let cross = cpu!(vmulq_u32(self.high_halves(), other.low_halves()));
        let cross = cpu!(vmlaq_u32(cross, self.low_halves(), other.high_halves()));
        let moved_up =
            cpu!([vshll_n_u32::<32>(vget_low_u32(cross)), vshll_high_n_u32::<32>(cross)]);
        Self(moved_up) + self.mul32(other)
    }
    #[inline(always)]
    fn mul_wide(self, other: Self) -> (Self, Self) {
        let [low, high] = [self.low_halves(), self.high_halves()];
        let [other_low, other_high] = [other.low_halves(), other.high_halves()];
        let bottom = Self::product(low, other_low);
        let first = (bottom >> 32) + Self::product(high, other_low);
        let second = (first & u64::from(u32::MAX)) + Self::product(low, other_high);
        let top = (first >> 32) + Self::product(high, other_high) + (second >> 32);
        (both!(vsliq_n_u64::<32>, bottom, second), top)
    }
    #[inline(always)]
    fn saturating_sub(self, amount: u16) -> Self {
        both!(vqsubq_u64, self, Self::splat(amount.into()))
    }
    #[inline(always)]
    fn non_digits(self) -> Self {
        both!(vqsubq_u8, self, Self::splat(each_byte(9)))
    }
    #[inline(always)]
    fn weigh_bytes(self, byte: u8, weights: u64) -> Self {
        let chosen = both!(vceqq_u8, self, Self::splat(each_byte(byte))) & weights;
        let twos = both!(vpaddlq_u8, chosen);
        let fours = both!(vpaddlq_u16, twos);
        both!(vpaddlq_u32, fours)
    }
    #[inline(always)]
    fn join_tens(self) -> Self {
        let in_high_bytes = both!(vmulq_u16, self, Self::each_16((10 << 8) + 1));
        both!(vshrq_n_u16::<8>, in_high_bytes)
    }
    #[inline(always)]
    fn join_hundreds(self) -> Self {
        let in_high_halves = both!(vmulq_u32, self, Self::each_32((100 << 16) + 1));
        both!(vshrq_n_u32::<16>, in_high_halves)
    }
    #[inline(always)]
    fn join_digits(self) -> Self {
        // At each step, the first of two neighbours is weighed and the two are added.
        let [early, late] = both!(vmulq_u8, self, Self::each_16((1 << 8) + 10)).0;
        let twos = cpu!(vpaddq_u8(reinterpret(early), reinterpret(late)));
        let [early, late] =
            products!(twos, Self::each_16((1 << 8) + 100).0[0], "8h", "8b", "16b").0;
        let fours = cpu!(vpaddq_u16(reinterpret(early), reinterpret(late)));
        let weighed = products!(fours, Self::each_32((1 << 16) + 10_000).0[0], "4s", "4h", "8h");
        both!(vpaddlq_u32, weighed)
    }
    #[inline(always)]
    fn split_tens(self) -> Self {
        // `vqdmulh` is the product over 2^15 here, and over 2^31 in 32 bits.
        let tens = both!(vqdmulhq_s16, self, Self::each_16(3277));
        let moved_up = both!(vshlq_n_u16::<8>, self);
        both!(vmlsq_u16, moved_up, tens, Self::each_16((10 << 8) - 1))
    }
    #[inline(always)]
    fn split_hundreds(self) -> Self {
        let hundreds = both!(vqdmulhq_s32, self, Self::each_32(21_474_837));
        let moved_up = both!(vshlq_n_u32::<16>, self);
        both!(vmlsq_u32, moved_up, hundreds, Self::each_32((100 << 16) - 1))
    }
    #[inline(always)]
    fn split_digits(self) -> Self {
        let pairs = cpu!({
            let eights = reinterpret(self.low_halves());
            // Times 2^44 / 10^4, and then 2^19 / 100.
            let high = vshrq_n_s32::<13>(vqdmulhq_n_s32(eights, 1_759_218_605));
            let fours = reinterpret(vsliq_n_s32::<16>(high, vmlsq_n_s32(eights, high, 10_000)));
            let hundreds = vshrq_n_s16::<4>(vqdmulhq_n_s16(fours, 5243));
            vzipq_s16(hundreds, vmlsq_n_s16(fours, hundreds, 100))
        });
        Self::of(pairs.0, pairs.1).split_tens()
    }
    #[inline(always)]
    fn float_add(self, other: Self) -> Self {
        both!(vaddq_f64, self, other)
    }
    #[inline(always)]
    fn float_sub(self, other: Self) -> Self {
        both!(vsubq_f64, self, other)
    }
    #[inline(always)]
    fn float_mul(self, other: Self) -> Self {
        both!(vmulq_f64, self, other)
    }
    #[inline(always)]
    fn float_div(self, other: Self) -> Self {
        both!(vdivq_f64, self, other)
    }
    #[inline(always)]
    fn float_mul_exact(self, other: Self) -> (Self, Self) {
        let product = self.float_mul(other);
        let negated = both!(vnegq_f64, product);
        (product, both!(vfmaq_f64, negated, self, other))
    }
    #[inline(always)]
    fn float_trunc(self) -> Self {
        both!(vrndq_f64, self)
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        both!(vcvtq_f64_s64, self)
    }
    #[inline(always)]
    fn float_to_int(self) -> Self {
        both!(vcvtq_s64_f64, self)
    }
    #[inline(always)]
    fn small_to_float(self) -> Self {
        self.int_to_float()
    }
    #[inline(always)]
    fn signed_small_to_float(self) -> Self {
        self.int_to_float()
    }
    #[inline(always)]
    fn nearest_small(self) -> (Self, Self) {
        (both!(vcvtnq_s64_f64, self), both!(vrndnq_f64, self))
    }
}
