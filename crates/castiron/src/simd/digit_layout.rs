//! Reads the numbers in a text whose shape is known.
//!
//! The digits are moved to 32 fixed places, joined in pairs, and each two pairs weighed into one
//! of eight 16-bit fields. `_` is zero.
//!
//! ```text
//! text       2 0 2 4 / 5 / 1 7   9 : 3 0
//! pattern    0 0 0 0 / 0 / 0 0   0 : 0 0
//! xor        2 0 2 4 _ 5 _ 1 7 _ 9 _ 3 0     at most 9 under a digit, and zero elsewhere
//! placed     2 0 2 4   _ 5 1 7   _ 9 3 0
//! pairs       20  24     5  17     9  30     each within its limit
//! weights    100   1   256   1    60   1
//! fields        2024      1297       570     then or-ed with the constants
//! ```

const CHUNK: usize = 16;
/// In a shuffle's order, this gives zero.
const NOTHING: u8 = 0x80;

/// The arrays for each chunk of the text hold its 16 bytes twice, as a 32-byte shuffle needs them.
#[derive(Clone)]
#[repr(C, align(32))]
pub(crate) struct DigitLayout {
    pub(super) pattern: [[u8; 2 * CHUNK]; 3],
    /// How far above its pattern each byte may be.
    pub(super) slack: [[u8; 2 * CHUNK]; 3],
    /// What each of the 32 places takes from the chunk.
    pub(super) order: [[u8; 32]; 3],
    /// The same, counted over the whole text.
    pub(super) sources: [u8; 32],
    /// A bit for each field that has a digit.
    pub(super) used_fields: u8,
    pub pair_limits: [u16; 16],
    pub weights: [u16; 16],
    pub constants: [u16; 8],
}

impl DigitLayout {
    pub const LONGEST: usize = 3 * CHUNK;

    /// For the texts that differ from this one in their digits alone. No digit has a place yet, and
    /// each field is a number of four digits.
    pub fn new(text: &[u8]) -> Self {
        let mut layout = Self {
            pattern: [[0; _]; _],
            slack: [[u8::MAX; _]; _],
            order: [[NOTHING; _]; _],
            sources: [Self::LONGEST as u8; _],
            used_fields: 0,
            pair_limits: [99; _],
            weights: std::array::from_fn(|pair| if pair % 2 == 0 { 100 } else { 1 }),
            constants: [0; _],
        };
        for (index, &byte) in text.iter().enumerate() {
            if byte.is_ascii_digit() {
                layout.expect(index, b'0', 9)
            } else {
                layout.expect(index, byte, 0)
            }
        }
        layout
    }

    fn expect(&mut self, index: usize, byte: u8, slack: u8) {
        for copy in [0, CHUNK] {
            self.pattern[index / CHUNK][copy + index % CHUNK] = byte;
            self.slack[index / CHUNK][copy + index % CHUNK] = slack;
        }
    }

    /// Lets no digit above `most` stand at this index of the text.
    pub fn expect_at_most(&mut self, index: usize, most: u8) {
        self.expect(index, b'0', most);
    }

    /// Moves the digit at an index of the text to a place, of which field `n` has `4n` to `4n + 3`.
    pub fn place(&mut self, index: usize, place: usize) {
        self.order[index / CHUNK][place] = (index % CHUNK) as u8;
        self.sources[place] = index as u8;
        self.used_fields |= 1 << (place / 4);
    }

    /// Whether every digit goes to the first four fields.
    #[cfg(target_arch = "x86_64")]
    pub(super) fn is_short(&self) -> bool {
        self.used_fields < 1 << 4
    }
}
