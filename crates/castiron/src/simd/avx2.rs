//! Four lanes, on AVX2 with FMA.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::DigitLayout;
use super::lanes::{Lanes, SIGN_BIT, each_byte, instructions, operators};
use super::level::Job;
use super::registers::{read, write};

#[derive(Clone, Copy)]
pub(super) struct Avx2(__m256i);

/// Runs intrinsics that touch no memory.
macro_rules! cpu {
    ($intrinsics:expr) => {
        // SAFETY: `Avx2` runs only under `Level::dispatch`, which has checked the features.
        unsafe { $intrinsics }
    };
}

/// Runs an intrinsic on the lanes as doubles.
macro_rules! doubles {
    ($intrinsic:expr, $($lanes:expr),+) => {
        Avx2(cpu!(_mm256_castpd_si256($intrinsic($(_mm256_castsi256_pd($lanes.0)),+))))
    };
}

instructions!("avx2", __m256i, ymm_reg: vpsllvq, vpsrlvq, vpmuludq, vpunpcklqdq, vpunpckhqdq);

/// The sign bit of each lane. Given the intrinsic, the compiler packs several masks together first,
/// with shuffles that cost more than they save.
#[inline]
#[target_feature(enable = "avx2")]
fn vmovmskpd(lanes: __m256i) -> u64 {
    let bits;
    // SAFETY: the instruction works on registers alone, and belongs to the enabled feature.
    unsafe {
        std::arch::asm!(
            "vmovmskpd {:e}, {}", lateout(reg) bits, in(ymm_reg) lanes,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    bits
}

operators! { Avx2:
    Add::add(a, b) = Self(cpu!(_mm256_add_epi64(a, b)));
    Sub::sub(a, b) = Self(cpu!(_mm256_sub_epi64(a, b)));
    BitAnd::bitand(a, b) = Self(cpu!(_mm256_and_si256(a, b)));
    BitOr::bitor(a, b) = Self(cpu!(_mm256_or_si256(a, b)));
    BitXor::bitxor(a, b) = Self(cpu!(_mm256_xor_si256(a, b)));
    Shl::shl(a, b) = Self(cpu!(vpsllvq(a, b))), Self(cpu!(_mm256_sllv_epi64(a, b)));
    Shr::shr(a, b) = Self(cpu!(vpsrlvq(a, b))), Self(cpu!(_mm256_srlv_epi64(a, b)));
}

impl Avx2 {
    #[inline(always)]
    fn low_halves(self) -> __m128i {
        cpu!(_mm256_castsi256_si128(_mm256_permutevar8x32_epi32(
            self.0,
            read(&[0, 2, 4, 6, 0, 2, 4, 6])
        )))
    }

    #[inline(always)]
    fn swap_middle(self) -> Self {
        Self(cpu!(_mm256_permute4x64_epi64::<0b11_01_10_00>(self.0)))
    }

    /// `a0 a1 b0 b1` and `a2 a3 b2 b3`.
    #[inline(always)]
    fn join_halves(self, other: Self) -> (Self, Self) {
        cpu!((
            Self(_mm256_permute2x128_si256::<0x20>(self.0, other.0)),
            Self(_mm256_permute2x128_si256::<0x31>(self.0, other.0))
        ))
    }

    /// `a0 b0 a2 b2` and `a1 b1 a3 b3`.
    #[inline(always)]
    fn unpack(self, other: Self) -> (Self, Self) {
        cpu!((Self(vpunpcklqdq(self.0, other.0)), Self(vpunpckhqdq(self.0, other.0))))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        cpu!(_mm256_testz_si256(self.0, self.0)) != 0
    }

    /// One row's fields, and a vector that is zero if the row fits the layout.
    #[inline(always)]
    fn fields_and_faults<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], Self) {
        let mut faults = Self::splat(0);
        let mut digits = Self::splat(0);
        for chunk in 0..CHUNKS {
            let twice = Self(cpu!(_mm256_broadcastsi128_si256(read(&text[chunk]))));
            let values = (twice ^ Self(read(&layout.pattern[chunk]))).0;
            faults = faults | Self(cpu!(_mm256_subs_epu8(values, read(&layout.slack[chunk]))));
            digits = digits | Self(cpu!(_mm256_shuffle_epi8(values, read(&layout.order[chunk]))));
        }
        let pairs = digits.join_tens().0;
        faults = faults | Self(cpu!(_mm256_subs_epu16(pairs, read(&layout.pair_limits))));
        let wide = cpu!(_mm256_madd_epi16(pairs, read(&layout.weights)));
        let narrow = cpu!(_mm_packus_epi32(
            _mm256_castsi256_si128(wide),
            _mm256_extracti128_si256::<1>(wide)
        ));
        let mut fields = [0; 16];
        write(&mut fields, cpu!(_mm_or_si128(narrow, read(&layout.constants))));
        (fields, faults)
    }

    /// For rows of one chunk whose digits all go to the first four fields.
    #[inline(always)]
    fn read_two_at_a_time<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        let [pattern, slack] = [Self(read(&layout.pattern[0])), Self(read(&layout.slack[0]))];
        let order = cpu!(_mm256_broadcastsi128_si256(read(&layout.order[0])));
        let pair_limits = cpu!(_mm256_broadcastsi128_si256(read(&layout.pair_limits)));
        let weights = cpu!(_mm256_broadcastsi128_si256(read(&layout.weights)));
        let constants = Self(cpu!(_mm256_broadcastsi128_si256(read(&layout.constants))));
        let mut faults = Self::splat(0);
        for (index, both) in fields.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let [first, second] = [text(2 * index)[0], text(2 * index + 1)[0]];
            let values = (Self(cpu!(_mm256_set_m128i(read(&second), read(&first)))) ^ pattern).0;
            let pairs = Self(cpu!(_mm256_shuffle_epi8(values, order))).join_tens().0;
            faults = faults | Self(cpu!(_mm256_subs_epu8(values, slack.0)));
            faults = faults | Self(cpu!(_mm256_subs_epu16(pairs, pair_limits)));
            let wide = cpu!(_mm256_madd_epi16(pairs, weights));
            let narrow = Self(cpu!(_mm256_packus_epi32(wide, _mm256_setzero_si256())));
            write(both.as_flattened_mut(), (narrow | constants).0);
        }
        faults.is_zero()
    }
}

impl Lanes for Avx2 {
    const COUNT: usize = 4;
    type Mask = Self;
    type Unpaired = Self;

    #[inline(always)]
    fn run<J: Job>(job: J) -> J::Output {
        cpu!(super::level::with_avx2(job))
    }

    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(cpu!(_mm256_set1_epi64x(value as i64)))
    }
    #[inline(always)]
    fn load(bytes: &[u8], width: usize) -> Self {
        Self(cpu!(match width {
            1 => _mm256_cvtepi8_epi64(_mm_cvtsi32_si128(read(bytes))),
            2 => _mm256_cvtepi16_epi64(_mm_cvtsi64_si128(read(bytes))),
            4 => _mm256_cvtepi32_epi64(read(bytes)),
            _ => read(bytes),
        }))
    }
    #[inline(always)]
    fn store(self, bytes: &mut [u8], width: usize) {
        let halves = self.low_halves();
        cpu!(match width {
            1 => write(
                bytes,
                _mm_cvtsi128_si32(_mm_shuffle_epi8(halves, _mm_set1_epi32(0x0c08_0400)))
            ),
            2 => write(
                bytes,
                _mm_cvtsi128_si64(_mm_shuffle_epi8(halves, _mm_set1_epi64x(0x0d0c_0908_0504_0100)))
            ),
            4 => write(bytes, halves),
            _ => write(bytes, self.0),
        })
    }
    #[inline(always)]
    fn load_singles(bytes: &[u8]) -> Self {
        Self(cpu!(_mm256_castpd_si256(_mm256_cvtps_pd(_mm_castsi128_ps(read(bytes))))))
    }
    #[inline(always)]
    fn store_singles(self, bytes: &mut [u8]) {
        write(bytes, cpu!(_mm_castps_si128(_mm256_cvtpd_ps(_mm256_castsi256_pd(self.0)))));
    }
    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self) {
        let rows = [row(0), row(1), row(2), row(3)];
        let even = Self(cpu!(_mm256_set_m128i(read(&rows[2]), read(&rows[0]))));
        even.unpack(Self(cpu!(_mm256_set_m128i(read(&rows[3]), read(&rows[1])))))
    }
    #[inline(always)]
    fn load_pairs(bytes: &[u8]) -> (Self, Self) {
        let rows = &bytes.as_chunks().0[..4];
        Self::from_rows(
            #[inline(always)]
            |lane| rows[lane],
        )
    }
    #[inline(always)]
    fn load_quads(bytes: &[u8]) -> [Self; 4] {
        let halves = &bytes.as_chunks().0[..8];
        let (a, b) = Self::from_rows(
            #[inline(always)]
            |lane| halves[2 * lane],
        );
        let (c, d) = Self::from_rows(
            #[inline(always)]
            |lane| halves[2 * lane + 1],
        );
        [a, b, c, d]
    }
    #[inline(always)]
    fn store_quads(bytes: &mut [u8], [a, b, c, d]: [Self; 4]) {
        let (even_ab, odd_ab) = a.unpack(b);
        let (even_cd, odd_cd) = c.unpack(d);
        let (first, third) = even_ab.join_halves(even_cd);
        let (second, fourth) = odd_ab.join_halves(odd_cd);
        let rows = &mut bytes.as_chunks_mut::<32>().0[..4];
        write(&mut rows[0], first.0);
        write(&mut rows[1], second.0);
        write(&mut rows[2], third.0);
        write(&mut rows[3], fourth.0);
    }
    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        let (even, odd) = self.unpack(other);
        even.join_halves(odd)
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let (even, odd) = self.unpack(other);
        (even.swap_middle(), odd.swap_middle())
    }
    #[inline(always)]
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32 {
        cpu!({
            let matches = if low == high {
                _mm256_cmpeq_epi8(read(bytes), _mm256_set1_epi8(low as i8))
            } else {
                // The range is moved to the bottom of the signed bytes, so one comparison will do.
                let moved =
                    _mm256_add_epi8(read(bytes), _mm256_set1_epi8(0x80u8.wrapping_sub(low) as i8));
                _mm256_cmpgt_epi8(_mm256_set1_epi8((0x81 + (high - low)) as i8), moved)
            };
            _mm256_movemask_epi8(matches) as u32
        })
    }
    #[inline(always)]
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool) {
        let (fields, faults) = Self::fields_and_faults(text, layout);
        (fields, faults.is_zero())
    }
    #[inline(always)]
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        if CHUNKS == 1 && layout.is_short() {
            return Self::read_two_at_a_time(text, layout, fields);
        }
        // A copy stays in registers across the stores.
        let layout = layout.clone();
        let mut all_faults = Self::splat(0);
        for (row, fields) in fields.iter_mut().enumerate() {
            let faults;
            (*fields, faults) = Self::fields_and_faults(text(row), &layout);
            all_faults = all_faults | faults;
        }
        all_faults.is_zero()
    }
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(cpu!(_mm256_cmpeq_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        Self(cpu!(_mm256_cmpgt_epi64(other.0, self.0)))
    }
    #[inline(always)]
    fn select(mask: Self, yes: Self, no: Self) -> Self {
        doubles!(_mm256_blendv_pd, no, yes, mask)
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
        cpu!(vmovmskpd(mask.0))
    }
    #[inline(always)]
    fn any(mask: Self) -> bool {
        cpu!(_mm256_movemask_pd(_mm256_castsi256_pd(mask.0))) != 0
    }
    #[inline(always)]
    fn mul32(self, other: Self) -> Self {
        Self(cpu!(vpmuludq(self.0, other.0)))
    }
    #[inline(always)]
    fn max32(self, other: Self) -> Self {
        Self(cpu!(_mm256_max_epu32(self.0, other.0)))
    }
    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        Self(cpu!(_mm256_permutevar8x32_epi32(read(table), self.0))) & u64::from(u32::MAX)
    }
    #[inline(always)]
    fn saturating_sub(self, amount: u16) -> Self {
        Self(cpu!(_mm256_subs_epu16(self.0, Self::splat(amount.into()).0)))
    }
    #[inline(always)]
    fn non_digits(self) -> Self {
        Self(cpu!(_mm256_subs_epu8(self.0, Self::splat(each_byte(9)).0)))
    }
    #[inline(always)]
    fn weigh_bytes(self, byte: u8, weights: u64) -> Self {
        let matches = Self(cpu!(_mm256_cmpeq_epi8(self.0, Self::splat(each_byte(byte)).0)));
        Self(cpu!(_mm256_sad_epu8((matches & weights).0, _mm256_setzero_si256())))
    }
    #[inline(always)]
    fn join_tens(self) -> Self {
        Self(cpu!(_mm256_maddubs_epi16(self.0, _mm256_set1_epi16((1 << 8) + 10))))
    }
    #[inline(always)]
    fn join_hundreds(self) -> Self {
        Self(cpu!(_mm256_madd_epi16(self.0, _mm256_set1_epi32((1 << 16) + 100))))
    }
    #[inline(always)]
    fn split_tens(self) -> Self {
        Self(cpu!({
            let tens = _mm256_mulhi_epu16(self.0, _mm256_set1_epi16(6554));
            _mm256_sub_epi16(
                _mm256_slli_epi16::<8>(self.0),
                _mm256_mullo_epi16(tens, _mm256_set1_epi16(2559)),
            )
        }))
    }
    #[inline(always)]
    fn split_hundreds(self) -> Self {
        let hundreds =
            Self(cpu!(_mm256_srli_epi16::<3>(_mm256_mulhi_epu16(self.0, _mm256_set1_epi16(5243)))));
        hundreds
            | ((self - Self(cpu!(_mm256_mullo_epi16(hundreds.0, _mm256_set1_epi16(100))))) << 16)
    }
    #[inline(always)]
    fn float_add(self, other: Self) -> Self {
        doubles!(_mm256_add_pd, self, other)
    }
    #[inline(always)]
    fn float_sub(self, other: Self) -> Self {
        doubles!(_mm256_sub_pd, self, other)
    }
    #[inline(always)]
    fn float_mul(self, other: Self) -> Self {
        doubles!(_mm256_mul_pd, self, other)
    }
    #[inline(always)]
    fn float_div(self, other: Self) -> Self {
        doubles!(_mm256_div_pd, self, other)
    }
    #[inline(always)]
    fn float_mul_exact(self, other: Self) -> (Self, Self) {
        let product = self.float_mul(other);
        (product, doubles!(_mm256_fmsub_pd, self, other, product))
    }
    #[inline(always)]
    fn float_trunc(self) -> Self {
        doubles!(_mm256_round_pd::<{ _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC }>, self)
    }
    #[inline(always)]
    fn cut_small(self) -> Self {
        self.float_trunc().nearest_small().0
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        // Each half is planted in the mantissa of a large double; the last sum rounds once.
        let two_52 = 2f64.powi(52);
        let two_63 = 2f64.powi(63);
        let two_84 = 2f64.powi(84);
        let high = ((self ^ SIGN_BIT) >> 32) | two_84.to_bits();
        let low = (self & u64::from(u32::MAX)) | two_52.to_bits();
        high.float_sub(Self::float(two_84 + two_63 + two_52)).float_add(low)
    }
    #[inline(always)]
    fn float_to_int(self) -> Self {
        let top_aligned = (self << 11) | SIGN_BIT;
        (top_aligned >> (Self::splat(1023 + 63) - ((self << 1) >> 53)))
            .negate_if(self.is_negative())
    }
}
