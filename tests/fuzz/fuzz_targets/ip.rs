//! Text to IPV4 and IPV6.
#![no_main]

use castiron_fuzz::{check_levels, check_round_trip, lines, split};
use castiron_tests::sql;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((options, to, _, text)) = split(input, &["IPV4", "IPV6"]) else { return };
    check_levels(&lines(&text), &sql(to), &options);
    check_round_trip(&lines(&text), &sql(to), &options);
});
