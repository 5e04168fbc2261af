//! Format models: the first line is the model, and the others are read by it.
#![no_main]

use castiron_fuzz::{check_levels, lines, split};
use castiron_tests::sql;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((options, to, german, text)) = split(input, &["DOUBLE", "DECIMAL(20,4)", "BIGINT"])
    else {
        return;
    };
    let (model, rows) = text.split_at(text.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    let options = if german { options.with_separators(',', Some('.')).unwrap() } else { options };
    check_levels(
        &lines(rows.get(1..).unwrap_or_default()),
        &sql(to),
        &options.with_number_format(&String::from_utf8_lossy(model)),
    );
});
