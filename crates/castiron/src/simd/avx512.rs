//! Eight lanes, on the AVX-512 subsets that every such CPU since Skylake has (F, BW, DQ, VL).
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use arrow_buffer::ArrowNativeType;

use super::DigitLayout;
use super::avx2::Avx2;
use super::lanes::{Lanes, each_byte, instructions, operators};
use super::level::Job;
use super::registers::{read, write};

#[derive(Clone, Copy)]
pub(super) struct Avx512(__m512i);

/// Runs intrinsics that touch no memory.
macro_rules! cpu {
    ($intrinsics:expr) => {
        // SAFETY: `Avx512` is named only by `Level::dispatch`, which has checked the features.
        unsafe { $intrinsics }
    };
}

/// Runs an intrinsic on the lanes as doubles.
macro_rules! doubles {
    ($intrinsic:expr, $($lanes:expr),+) => {
        Avx512(cpu!(_mm512_castpd_si512($intrinsic($(_mm512_castsi512_pd($lanes.0)),+))))
    };
}

instructions!("avx512f", __m512i, zmm_reg: vpsllvq, vpsrlvq, vpmuludq);

operators! { Avx512:
    Add::add(a, b) = Self(cpu!(_mm512_add_epi64(a, b)));
    Sub::sub(a, b) = Self(cpu!(_mm512_sub_epi64(a, b)));
    BitAnd::bitand(a, b) = Self(cpu!(_mm512_and_si512(a, b)));
    BitOr::bitor(a, b) = Self(cpu!(_mm512_or_si512(a, b)));
    BitXor::bitxor(a, b) = Self(cpu!(_mm512_xor_si512(a, b)));
    Shl::shl(a, b) = Self(cpu!(vpsllvq(a, b))), Self(cpu!(_mm512_sllv_epi64(a, b)));
    Shr::shr(a, b) = Self(cpu!(vpsrlvq(a, b))), Self(cpu!(_mm512_srlv_epi64(a, b)));
}

impl Avx512 {
    /// Lanes of `self` (0 to 7) and `other` (8 to 15).
    #[inline(always)]
    fn pick(self, other: Self, lanes: [u64; 8]) -> Self {
        Self(cpu!(_mm512_permutex2var_epi64(self.0, read(&lanes), other.0)))
    }

    #[inline(always)]
    fn from_pairs([a, b, c, d]: [&[u8; 16]; 4]) -> __m512i {
        cpu!({
            let two = _mm512_inserti64x2::<1>(_mm512_castsi128_si512(read(a)), read(b));
            _mm512_inserti64x2::<3>(_mm512_inserti64x2::<2>(two, read(c)), read(d))
        })
    }

    /// The 16 bytes at the start of `values`, four times.
    #[inline(always)]
    fn repeated(values: &[impl ArrowNativeType]) -> __m512i {
        cpu!(_mm512_broadcast_i32x4(read(values)))
    }

    /// A row to each quarter of a vector. Each of the `HALVES` gives four fields.
    #[inline(always)]
    fn read_four_at_a_time<'a, const CHUNKS: usize, const HALVES: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        // A copy stays in registers across the stores.
        let layout = layout.clone();
        let zero = Self::splat(0);
        let mut faults = zero;
        for (index, four) in fields.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let rows =
                [text(4 * index), text(4 * index + 1), text(4 * index + 2), text(4 * index + 3)];
            let mut halves = [zero; 2];
            for chunk in 0..CHUNKS {
                let bytes = Self::from_pairs([
                    &rows[0][chunk],
                    &rows[1][chunk],
                    &rows[2][chunk],
                    &rows[3][chunk],
                ]);
                let values = (Self(bytes) ^ Self(Self::repeated(&layout.pattern[chunk]))).0;
                faults = faults
                    | Self(cpu!(_mm512_subs_epu8(values, Self::repeated(&layout.slack[chunk]))));
                for half in 0..HALVES {
                    let order = Self::repeated(&layout.order[chunk][16 * half..]);
                    halves[half] = halves[half] | Self(cpu!(_mm512_shuffle_epi8(values, order)));
                }
            }
            for half in 0..HALVES {
                let pairs = halves[half].join_tens().0;
                let limits = Self::repeated(&layout.pair_limits[8 * half..]);
                faults = faults | Self(cpu!(_mm512_subs_epu16(pairs, limits)));
                halves[half] = Self(cpu!(_mm512_madd_epi16(
                    pairs,
                    Self::repeated(&layout.weights[8 * half..])
                )));
            }
            let narrow = Self(cpu!(_mm512_packus_epi32(halves[0].0, halves[1].0)));
            write(four.as_flattened_mut(), (narrow | Self(Self::repeated(&layout.constants))).0);
        }
        !Self::any(!faults.is(0))
    }
}

impl Lanes for Avx512 {
    const COUNT: usize = 8;
    type Mask = __mmask8;
    type Unpaired = Self;

    #[inline(always)]
    fn run<J: Job>(job: J) -> J::Output {
        cpu!(super::level::with_avx512(job))
    }

    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(cpu!(_mm512_set1_epi64(value as i64)))
    }
    #[inline(always)]
    fn load(bytes: &[u8], width: usize) -> Self {
        Self(cpu!(match width {
            1 => _mm512_cvtepi8_epi64(_mm_cvtsi64_si128(read(bytes))),
            2 => _mm512_cvtepi16_epi64(read(bytes)),
            4 => _mm512_cvtepi32_epi64(read(bytes)),
            _ => read(bytes),
        }))
    }
    #[inline(always)]
    fn store(self, bytes: &mut [u8], width: usize) {
        cpu!(match width {
            1 => write(bytes, _mm_cvtsi128_si64(_mm512_cvtepi64_epi8(self.0))),
            2 => write(bytes, _mm512_cvtepi64_epi16(self.0)),
            4 => write(bytes, _mm512_cvtepi64_epi32(self.0)),
            _ => write(bytes, self.0),
        })
    }
    #[inline(always)]
    fn load_singles(bytes: &[u8]) -> Self {
        Self(cpu!(_mm512_castpd_si512(_mm512_cvtps_pd(_mm256_castsi256_ps(read(bytes))))))
    }
    #[inline(always)]
    fn store_singles(self, bytes: &mut [u8]) {
        write(bytes, cpu!(_mm256_castps_si256(_mm512_cvtpd_ps(_mm512_castsi512_pd(self.0)))));
    }
    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> [u8; 16]) -> (Self, Self) {
        let even = Self::from_pairs([&row(0), &row(2), &row(4), &row(6)]);
        let odd = Self::from_pairs([&row(1), &row(3), &row(5), &row(7)]);
        cpu!((Self(_mm512_unpacklo_epi64(even, odd)), Self(_mm512_unpackhi_epi64(even, odd))))
    }
    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        (
            self.pick(other, [0, 8, 1, 9, 2, 10, 3, 11]),
            self.pick(other, [4, 12, 5, 13, 6, 14, 7, 15]),
        )
    }
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        (
            self.pick(other, [0, 2, 4, 6, 8, 10, 12, 14]),
            self.pick(other, [1, 3, 5, 7, 9, 11, 13, 15]),
        )
    }
    /// This instruction is slow only on CPUs that have no AVX-512.
    #[inline(always)]
    fn nth_one(bits: u64, before: u32) -> usize {
        cpu!(_pdep_u64(1 << before, bits)).trailing_zeros() as usize
    }

    #[inline(always)]
    fn bytes_between(bytes: &[u8; 32], low: u8, high: u8) -> u32 {
        Avx2::bytes_between(bytes, low, high)
    }
    #[inline(always)]
    fn read_fields<const CHUNKS: usize>(
        text: &[[u8; 16]; CHUNKS],
        layout: &DigitLayout,
    ) -> ([u8; 16], bool) {
        Avx2::read_fields(text, layout)
    }
    #[inline(always)]
    fn read_all_fields<'a, const CHUNKS: usize>(
        text: impl Fn(usize) -> &'a [[u8; 16]; CHUNKS],
        layout: &DigitLayout,
        fields: &mut [[u8; 16]; 64],
    ) -> bool {
        if CHUNKS == 1 && layout.is_short() {
            Self::read_four_at_a_time::<CHUNKS, 1>(text, layout, fields)
        } else {
            Self::read_four_at_a_time::<CHUNKS, 2>(text, layout, fields)
        }
    }
    #[inline(always)]
    fn equals(self, other: Self) -> __mmask8 {
        cpu!(_mm512_cmpeq_epi64_mask(self.0, other.0))
    }
    #[inline(always)]
    fn less(self, other: Self) -> __mmask8 {
        cpu!(_mm512_cmplt_epi64_mask(self.0, other.0))
    }
    #[inline(always)]
    fn below(self, other: Self) -> __mmask8 {
        cpu!(_mm512_cmplt_epu64_mask(self.0, other.0))
    }
    #[inline(always)]
    fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
        Self(cpu!(_mm512_mask_blend_epi64(mask, no.0, yes.0)))
    }
    #[inline(always)]
    fn bits(mask: __mmask8) -> u64 {
        mask.into()
    }
    #[inline(always)]
    fn mul32(self, other: Self) -> Self {
        Self(cpu!(vpmuludq(self.0, other.0)))
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(cpu!(_mm512_mullo_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn max32(self, other: Self) -> Self {
        Self(cpu!(_mm512_max_epu32(self.0, other.0)))
    }
    #[inline(always)]
    fn pick(self, table: &[u32; 8]) -> Self {
        Self(cpu!(_mm512_permutexvar_epi64(self.0, _mm512_cvtepu32_epi64(read(table)))))
    }
    #[inline(always)]
    fn saturating_sub(self, amount: u16) -> Self {
        Self(cpu!(_mm512_subs_epu16(self.0, Self::splat(amount.into()).0)))
    }
    #[inline(always)]
    fn non_digits(self) -> Self {
        Self(cpu!(_mm512_subs_epu8(self.0, Self::splat(each_byte(9)).0)))
    }
    #[inline(always)]
    fn weigh_bytes(self, byte: u8, weights: u64) -> Self {
        Self(cpu!({
            let matches = _mm512_cmpeq_epi8_mask(self.0, Self::splat(each_byte(byte)).0);
            _mm512_sad_epu8(
                _mm512_maskz_mov_epi8(matches, Self::splat(weights).0),
                _mm512_setzero_si512(),
            )
        }))
    }
    #[inline(always)]
    fn join_tens(self) -> Self {
        Self(cpu!(_mm512_maddubs_epi16(self.0, _mm512_set1_epi16((1 << 8) + 10))))
    }
    #[inline(always)]
    fn join_hundreds(self) -> Self {
        Self(cpu!(_mm512_madd_epi16(self.0, _mm512_set1_epi32((1 << 16) + 100))))
    }
    #[inline(always)]
    fn split_tens(self) -> Self {
        Self(cpu!({
            let tens = _mm512_mulhi_epu16(self.0, _mm512_set1_epi16(6554));
            _mm512_sub_epi16(
                _mm512_slli_epi16::<8>(self.0),
                _mm512_mullo_epi16(tens, _mm512_set1_epi16(2559)),
            )
        }))
    }
    #[inline(always)]
    fn split_hundreds(self) -> Self {
        let hundreds =
            Self(cpu!(_mm512_srli_epi16::<3>(_mm512_mulhi_epu16(self.0, _mm512_set1_epi16(5243)))));
        hundreds
            | ((self - Self(cpu!(_mm512_mullo_epi16(hundreds.0, _mm512_set1_epi16(100))))) << 16)
    }
    #[inline(always)]
    fn float_add(self, other: Self) -> Self {
        doubles!(_mm512_add_pd, self, other)
    }
    #[inline(always)]
    fn float_sub(self, other: Self) -> Self {
        doubles!(_mm512_sub_pd, self, other)
    }
    #[inline(always)]
    fn float_mul(self, other: Self) -> Self {
        doubles!(_mm512_mul_pd, self, other)
    }
    #[inline(always)]
    fn float_div(self, other: Self) -> Self {
        doubles!(_mm512_div_pd, self, other)
    }
    #[inline(always)]
    fn float_mul_exact(self, other: Self) -> (Self, Self) {
        let product = self.float_mul(other);
        (product, doubles!(_mm512_fmsub_pd, self, other, product))
    }
    #[inline(always)]
    fn float_trunc(self) -> Self {
        doubles!(_mm512_roundscale_pd::<{ _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC }>, self)
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        Self(cpu!(_mm512_castpd_si512(_mm512_cvtepi64_pd(self.0))))
    }
    #[inline(always)]
    fn float_to_int(self) -> Self {
        Self(cpu!(_mm512_cvttpd_epi64(_mm512_castsi512_pd(self.0))))
    }
}
