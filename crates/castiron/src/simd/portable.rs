//! One lane in an ordinary register: the level that every CPU has.

use arrow_buffer::ToByteSlice;

use super::DigitLayout;
use super::lanes::{Lanes, each_byte, operators};
use super::level::Job;
use super::pair::Pair;

#[derive(Clone, Copy)]
pub(super) struct Portable(u64);

const LOW_SEVEN_BITS: u64 = each_byte(0x7f);
const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;

/// Zero for a shift by 64 or more. By a mask, because a branch here is unpredictable.
#[inline(always)]
fn unless_out_of_word(shifted: u64, count: u64) -> u64 {
    debug_assert!(
        (i32::MIN.into()..=u32::MAX.into()).contains(&(count as i64)),
        "a shift by {count}"
    );
    shifted & u64::from(count < 64).wrapping_neg()
}

operators! { Portable:
    Add::add(a, b) = Self(a.wrapping_add(b));
    Sub::sub(a, b) = Self(a.wrapping_sub(b));
    BitAnd::bitand(a, b) = Self(a & b);
    BitOr::bitor(a, b) = Self(a | b);
    BitXor::bitxor(a, b) = Self(a ^ b);
    Shl::shl(a, b) = Self(unless_out_of_word(a.wrapping_shl(b as u32), b));
    Shr::shr(a, b) = Self(unless_out_of_word(a.wrapping_shr(b as u32), b));
}

impl Portable {
    #[inline(always)]
    fn value(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// Two doubles of 26 bits each, whose products with one another are exact (Dekker).
#[inline(always)]
fn halves(value: f64) -> (f64, f64) {
    let scaled = value * 134_217_729.0;
    let high = scaled - (scaled - value);
    (high, value - high)
}

impl Lanes for Portable {
    const COUNT: usize = 1;
    type Mask = bool;
    type Unpaired = Self;

    #[inline(never)]
    fn run<J: Job>(job: J) -> J::Output {
        if const { J::IS_LONG } { job.run::<Pair<Self>>() } else { job.run::<Self>() }
    }

    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn load(bytes: &[u8], width: usize) -> Self {
        Self(match width {
            1 => bytes[0] as i8 as u64,
            2 => i16::from_ne_bytes([bytes[0], bytes[1]]) as u64,
            4 => i32::from_ne_bytes(bytes[..4].as_chunks().0[0]) as u64,
            _ => u64::from_ne_bytes(bytes[..8].as_chunks().0[0]),
        })
    }
    #[inline(always)]
    fn store(self, bytes: &mut [u8], width: usize) {
        let low_bytes = if cfg!(target_endian = "little") { 0..width } else { 8 - width..8 };
        bytes[..width].copy_from_slice(&self.0.to_ne_bytes()[low_bytes]);
    }
    #[inline(always)]
    fn load_singles(bytes: &[u8]) -> Self {
        Self::float(f32::from_bits(Self::load(bytes, 4).0 as u32).into())
    }
    #[inline(always)]
    fn store_singles(self, bytes: &mut [u8]) {
        Self((f64::from_bits(self.0) as f32).to_bits().into()).store(bytes, 4);
    }
    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self) {
        let bytes = row(0);
        (Self::load(&bytes, 8), Self::load(&bytes[8..], 8))
    }
    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        (self, other)
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        (self, other)
    }
    #[inline(always)]
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32 {
        /// Multiplies the top bit of each byte into the top byte.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        let mut bits = 0;
        for (index, word) in bytes.as_chunks::<8>().0.iter().enumerate() {
            let word = u64::from_le_bytes(*word);
            let from_low = (word & LOW_SEVEN_BITS) + each_byte(0x80 - low);
            let past_high = (word & LOW_SEVEN_BITS) + each_byte(0x7f - high);
            let inside = from_low & !past_high & !word & !LOW_SEVEN_BITS;
            bits |= ((inside.wrapping_mul(GATHER) >> 56) as u32) << (8 * index);
        }
        bits
    }
    #[inline(always)]
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool) {
        let mut values = [[0; 16]; 4];
        let mut faults = [0; 16];
        for chunk in 0..CHUNKS {
            for index in 0..16 {
                values[chunk][index] = text[chunk][index] ^ layout.pattern[chunk][index];
                faults[index] |= values[chunk][index].saturating_sub(layout.slack[chunk][index]);
            }
        }
        let mut fits = faults == [0; 16];
        let digit = |place: usize| {
            u16::from(values.as_flattened()[usize::from(layout.sources[place]) % 64])
        };
        let mut fields = 0;
        for field in 0..8 {
            if layout.used_fields >> field & 1 == 0 {
                continue;
            }
            let mut sum = 0u16;
            for pair in [2 * field, 2 * field + 1] {
                let number = digit(2 * pair) * 10 + digit(2 * pair + 1);
                fits &= number <= layout.pair_limits[pair];
                sum = sum.wrapping_add(number.wrapping_mul(layout.weights[pair]));
            }
            fields |= u128::from(sum) << (16 * field);
        }
        let constants = u128::from_ne_bytes(layout.constants.to_byte_slice().as_chunks().0[0]);
        ((fields | constants).to_ne_bytes(), fits)
    }
    #[inline(always)]
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        let mut all_fit = true;
        for (row, fields) in fields.iter_mut().enumerate() {
            let fits;
            (*fields, fits) = Self::read_fields(text(row), layout);
            all_fit &= fits;
        }
        all_fit
    }
    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self.0 == other.0
    }
    #[inline(always)]
    fn less(self, other: Self) -> bool {
        (self.0 as i64) < other.0 as i64
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        std::hint::select_unpredictable(mask, yes, no)
    }
    #[inline(always)]
    fn bits(mask: bool) -> u64 {
        mask.into()
    }
    #[inline(always)]
    fn mul32(self, other: Self) -> Self {
        Self(u64::from(self.0 as u32) * u64::from(other.0 as u32))
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(self.0.wrapping_mul(other.0))
    }
    #[inline(always)]
    fn mul_wide(self, other: Self) -> (Self, Self) {
        let product = u128::from(self.0) * u128::from(other.0);
        (Self(product as u64), Self((product >> 64) as u64))
    }
    #[inline(always)]
    fn saturating_sub(self, amount: u16) -> Self {
        Self(self.0.saturating_sub(amount.into()))
    }
    #[inline(always)]
    fn non_digits(self) -> Self {
        ((self + each_byte(0x7f - 9)) | self) & !LOW_SEVEN_BITS
    }
    #[inline(always)]
    fn weigh_bytes(self, byte: u8, weights: u64) -> Self {
        let other = self.0 ^ each_byte(byte);
        let matches = !(((other & LOW_SEVEN_BITS) + LOW_SEVEN_BITS) | other | LOW_SEVEN_BITS);
        let chosen = ((matches >> 7) * 0xff) & weights;
        Self((chosen & EVEN_BYTES) + ((chosen >> 8) & EVEN_BYTES)).mul(Self(0x0001_0001_0001_0001))
            >> 48
    }
    #[inline(always)]
    fn join_tens(self) -> Self {
        (self.mul(Self((10 << 8) + 1)) >> 8) & EVEN_BYTES
    }
    #[inline(always)]
    fn join_hundreds(self) -> Self {
        (self.mul(Self((100 << 16) + 1)) >> 16) & 0x0000_ffff_0000_ffff
    }
    #[inline(always)]
    fn split_tens(self) -> Self {
        let tens = (self.mul(Self(103)) >> 10) & 0x000f_000f_000f_000f;
        tens | ((self - tens.mul(Self(10))) << 8)
    }
    #[inline(always)]
    fn split_hundreds(self) -> Self {
        let hundreds = (self.mul(Self(5243)) >> 19) & 0x0000_007f_0000_007f;
        hundreds | ((self - hundreds.mul(Self(100))) << 16)
    }
    #[inline(always)]
    fn float_add(self, other: Self) -> Self {
        Self::float(self.value() + other.value())
    }
    #[inline(always)]
    fn float_sub(self, other: Self) -> Self {
        Self::float(self.value() - other.value())
    }
    #[inline(always)]
    fn float_mul(self, other: Self) -> Self {
        Self::float(self.value() * other.value())
    }
    #[inline(always)]
    fn float_div(self, other: Self) -> Self {
        Self::float(self.value() / other.value())
    }
    #[inline(always)]
    fn float_mul_exact(self, other: Self) -> (Self, Self) {
        let a = self.value();
        let b = other.value();
        let product = a * b;
        let lost = if cfg!(any(target_arch = "aarch64", target_feature = "fma")) {
            a.mul_add(b, -product)
        } else {
            let (a_high, a_low) = halves(a);
            let (b_high, b_low) = halves(b);
            ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
        };
        (Self::float(product), Self::float(lost))
    }
    #[inline(always)]
    fn float_trunc(self) -> Self {
        // By masking, since `f64::trunc` is a library call on baseline x86-64.
        let exponent = ((self >> 52) & 0x7ff) - 1023;
        let fraction_bits = Self::select(
            exponent.is_negative(),
            Self(u64::MAX >> 1),
            Self(u64::MAX >> 12) >> exponent,
        );
        self & !fraction_bits
    }
    #[inline(always)]
    fn cut_small(self) -> Self {
        // Unlike `as`, these steps can be vectorized with what every x86-64 has.
        let magnitude = Self::float(self.value().abs());
        let (nearest, rounded) = magnitude.nearest_small();
        (nearest - u64::from(rounded.value() > magnitude.value())).negate_if(self.value() < 0.0)
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        Self::float(self.0 as i64 as f64)
    }
    #[inline(always)]
    fn float_to_int(self) -> Self {
        Self(self.value() as i64 as u64)
    }
}
