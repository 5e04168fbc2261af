//! The end of a Parquet file that we write, which needs mending after the parquet crate.

mod float_bounds;
mod tail;

pub(crate) use float_bounds::restate_statistics;
pub(crate) use tail::{Piece, Replacement, TailKeeper};

/// The union `ColumnOrder`, holding `TYPE_ORDER`.
pub(crate) const TYPE_ORDER: [u8; 3] = [0x1c, 0, 0];
