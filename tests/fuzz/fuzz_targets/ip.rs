//! Text to IPV4, IPV6 and UUID, and back.
#![no_main]

use castiron_fuzz::{ByChoice, Choice, RoundTrip};
use castiron_tests::{target, uuid};

static CASTS: ByChoice<RoundTrip> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || {
        let to = if choice.switch() { uuid() } else { target(choice.among(&["IPV4", "IPV6"])) };
        RoundTrip::new(&to, &choice.options())
    };
    CASTS.get(choice, plan).check(&choice.lines(text));
});
