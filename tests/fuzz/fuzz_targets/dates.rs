//! Text to DATE, DATETIME and TIME.
#![no_main]

use castiron_fuzz::{check_levels, check_round_trip, lines, split};
use castiron_tests::sql;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((options, to, named, text)) =
        split(input, &["DATE", "DATETIME(0)", "DATETIME(6)", "TIME(0)", "TIME(6)"])
    else {
        return;
    };
    let options =
        options.with_time_zone(if named { "America/St_Johns" } else { "+14:00" }).unwrap();
    check_levels(&lines(&text), &sql(to), &options);
    check_round_trip(&lines(&text), &sql(to), &options);
});
