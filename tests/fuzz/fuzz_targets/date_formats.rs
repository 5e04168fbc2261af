//! Date formats: the first line has the formats, between bars, and the others are read by them.
#![no_main]

use castiron_fuzz::{Choice, Levels, first_line, text_field};
use castiron_tests::target;

const TYPES: &[&str] =
    &["DATE", "DATETIME(0)", "DATETIME(6)", "TIME(3)", "TIMESTAMPTZ(6)", "TIMESTAMP_NS"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let (format, rows) = first_line(text);
    let options =
        choice.options().with_date_formats(format.split('|')).with_lossless(choice.switch());
    let options = options.with_time_zone("-03:30").unwrap();
    if let Some(levels) = Levels::new(&text_field(), &target(choice.among(TYPES)), &options) {
        levels.agreed(&choice.lines(rows));
    }
});
