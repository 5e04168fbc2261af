//! Arithmetic on wide magnitudes, one machine word at a time and without a division instruction.

use ethnum::U256;

/// An unsigned number in `N` words, least significant first.
#[derive(Clone, Copy)]
pub(super) struct Limbs<const N: usize>(pub [u64; N]);

impl<const N: usize> Limbs<N> {
    /// Keeps the low words.
    #[inline(always)]
    pub fn new(value: U256) -> Self {
        let (high, low) = value.into_words();
        let words = [low as u64, (low >> 64) as u64, high as u64, (high >> 64) as u64];
        Self(std::array::from_fn(|index| words[index]))
    }

    /// The words as a two's complement number.
    #[inline(always)]
    pub fn sign_extended(self) -> U256 {
        let word = |index: usize| {
            u128::from(self.0.get(index).copied().unwrap_or((self.0[N - 1] as i64 >> 63) as u64))
        };
        U256::from_words(word(3) << 64 | word(2), word(1) << 64 | word(0))
    }

    #[inline(always)]
    pub fn top_bit(self) -> bool {
        self.0[N - 1] >> 63 != 0
    }

    #[inline(always)]
    pub fn plus(mut self, other: Self, mut carry: bool) -> Self {
        for index in 0..N {
            (self.0[index], carry) = self.0[index].carrying_add(other.0[index], carry);
        }
        self
    }

    #[inline(always)]
    pub fn negate_if(self, negative: bool) -> Self {
        let sign = u64::from(negative).wrapping_neg();
        Self(self.0.map(|word| word ^ sign)).plus(Self([0; N]), negative)
    }

    /// Whether `self < other + extra`, for numbers up to 2^(64N - 1).
    #[inline(always)]
    pub fn below(self, other: Self, extra: bool) -> bool {
        self.plus(Self(other.0.map(|word| !word)), !extra).top_bit()
    }

    /// The low words of the product.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let mut product = [0; N];
        for left in 0..N {
            let mut carry = 0;
            for right in 0..N - left {
                (product[left + right], carry) =
                    self.0[left].carrying_mul_add(other.0[right], product[left + right], carry);
            }
        }
        Self(product)
    }

    /// The low words of `self * factor + carry`.
    #[inline(always)]
    pub fn times_word_plus(mut self, factor: u64, mut carry: u64) -> Self {
        for word in &mut self.0 {
            (*word, carry) = word.carrying_mul(factor, carry);
        }
        self
    }

    /// The high words of the product.
    #[inline(always)]
    fn times_high(self, other: Self) -> Self {
        let mut product = [0; N];
        for word in self.0 {
            let (_, mut carry) = word.carrying_mul_add(other.0[0], product[0], 0);
            for right in 1..N {
                (product[right - 1], carry) =
                    word.carrying_mul_add(other.0[right], product[right], carry);
            }
            product[N - 1] = carry;
        }
        Self(product)
    }

    /// For a count below 64.
    #[inline(always)]
    fn shift_right(self, count: u32) -> Self {
        let pair = |index: usize| {
            u128::from(self.0.get(index + 1).copied().unwrap_or(0)) << 64
                | u128::from(self.0[index])
        };
        Self(std::array::from_fn(|index| (pair(index) >> (count % 64)) as u64))
    }
}

/// Divides numbers below 2^(64N - 1) by a constant from 2 up, as one multiplication and a shift.
#[derive(Clone, Copy)]
pub(super) struct Reciprocal<const N: usize> {
    factor: Limbs<N>,
    shift: u32,
}

impl<const N: usize> Reciprocal<N> {
    /// For a divisor that is no power of two, and below 2^(64N - 1).
    pub fn new(divisor: U256) -> Self {
        let shift = 255 - divisor.leading_zeros();
        // Long division of 2^(64N + shift), a bit at a time: it is too wide for a U256.
        let mut quotient = U256::ZERO;
        let mut rest = U256::ONE << shift;
        for _ in 0..64 * N {
            rest <<= 1u32;
            quotient <<= 1u32;
            if rest >= divisor {
                rest -= divisor;
                quotient += 1;
            }
        }
        Self { factor: Limbs::new(quotient + 1), shift }
    }

    #[inline(always)]
    pub fn divide(&self, dividend: Limbs<N>) -> Limbs<N> {
        let mut quotient = dividend.times_high(self.factor);
        for _ in 0..self.shift / 64 {
            std::hint::cold_path();
            quotient =
                Limbs(std::array::from_fn(|index| quotient.0.get(index + 1).copied().unwrap_or(0)));
        }
        quotient.shift_right(self.shift)
    }
}
