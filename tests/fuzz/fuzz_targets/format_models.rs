//! Format models: the first line is the model, and the others are read by it.
#![no_main]

use castiron_fuzz::{Choice, Levels, first_line, text_field};
use castiron_tests::sql;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let (model, rows) = first_line(text);
    let mut options = choice.options().with_number_format(&model);
    if choice.switch() {
        options = options.with_separators(',', Some('.')).unwrap();
    }
    let to = sql(choice.among(&["DOUBLE", "DECIMAL(20,4)", "BIGINT"]));
    if let Some(levels) = Levels::new(&text_field(), &to, &options) {
        levels.agreed(&choice.lines(rows));
    }
});
