//! Text to IPV4 and IPV6.
#![no_main]

use castiron_fuzz::{ByChoice, Choice, RoundTrip};

const TYPES: &[&str] = &["IPV4", "IPV6"];
static CASTS: ByChoice<RoundTrip> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || RoundTrip::new(choice.among(TYPES), &choice.options());
    CASTS.get(choice, plan).check(&choice.lines(text));
});
