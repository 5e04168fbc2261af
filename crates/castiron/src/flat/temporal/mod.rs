//! Casts from and to DATE, DATETIME and TIME.

mod arrow_shapes;
mod between;
mod calendar;
pub(crate) mod changes;
pub(crate) mod counts;
mod date_format;
mod day_numbers;
mod day_splitter;
mod directives;
pub(crate) mod epoch;
mod grammar;
mod inspect;
mod instants;
mod layouts;
mod numbers;
mod parse;
mod print;
mod route;
#[cfg(feature = "time-zones")]
mod strptime;
mod syntax;
mod ticks;
mod wall_clock;

pub(crate) use directives::packed_digits;
pub(crate) use instants::to_instants;
#[cfg(feature = "variant")]
pub(crate) use route::value_printer;
pub(crate) use route::{between, from_number, from_text, to_finer_unit, to_number, to_text, today};
pub(crate) use syntax::Syntax;

use crate::options::Zone;

const SECOND: i64 = 1_000_000_000;
const DAY_SECONDS: i64 = 86_400;
/// In nanoseconds, as `SECOND` is.
const DAY: i64 = DAY_SECONDS * SECOND;
