//! Text to integers, floats and decimals.
#![no_main]

use castiron_fuzz::{check_levels, check_round_trip, lines, split};
use castiron_tests::sql;

const TYPES: [&str; 12] = [
    "TINYINT",
    "INT",
    "BIGINT",
    "LARGEINT",
    "FLOAT",
    "DOUBLE",
    "BOOLEAN",
    "DECIMAL(9,2)",
    "DECIMAL(18,18)",
    "DECIMAL(38,0)",
    "DECIMAL(38,19)",
    "DECIMAL(76,30)",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((options, to, exact, text)) = split(input, &TYPES) else { return };
    check_levels(&lines(&text), &sql(to), &options.clone().with_exact_floats(exact));
    check_round_trip(&lines(&text), &sql(to), &options);
});
