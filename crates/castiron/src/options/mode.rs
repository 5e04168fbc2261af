//! Strict or not.

/// What becomes of a value that cannot be converted. Doris's `enable_strict_cast`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// It is an error.
    Strict,
    /// It becomes NULL. Some grammars are also looser: `1.5` is an INT, and dates may be padded.
    NonStrict,
}
