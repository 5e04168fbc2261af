//! Text to integers, floats and decimals.
#![no_main]

use castiron_fuzz::{ByChoice, Choice, RoundTrip, runs_of_lines};
use castiron_tests::target;

const TYPES: &[&str] = &[
    "TINYINT",
    "INT",
    "BIGINT",
    "LARGEINT",
    "UINT64",
    "FLOAT",
    "DOUBLE",
    "BOOLEAN",
    "DECIMAL(9,2)",
    "DECIMAL(18,18)",
    "DECIMAL(38,0)",
    "DECIMAL(38,19)",
    "DECIMAL(76,30)",
];
static CASTS: ByChoice<RoundTrip> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || {
        let options = choice.options().with_exact_floats(choice.switch());
        RoundTrip::new(&target(choice.among(TYPES)), &options)
    };
    let casts = CASTS.get(choice, plan);
    casts.check(&choice.lines(text));
    casts.check(&runs_of_lines(text));
});
