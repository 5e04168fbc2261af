//! Text to dates and times.
#![no_main]

use castiron_fuzz::{ByChoice, Choice, RoundTrip, runs_of_lines};
use castiron_tests::target;

const TYPES: &[&str] = &["DATE", "DATETIME(0)", "DATETIME(6)", "TIME(0)", "TIME(6)"];
static CASTS: ByChoice<RoundTrip> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || {
        let zone = if choice.switch() { "America/St_Johns" } else { "+14:00" };
        RoundTrip::new(
            &target(choice.among(TYPES)),
            &choice.options().with_time_zone(zone).unwrap(),
        )
    };
    let casts = CASTS.get(choice, plan);
    casts.check(&choice.lines(text));
    casts.check(&runs_of_lines(text));
});
