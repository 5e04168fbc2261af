//! Words for NULL and BOOLEAN, the cut of VARCHAR(n), and columns of prose.
#![no_main]

use castiron_fuzz::{ByChoice, Choice, Levels, many_lines, text_field};
use castiron_tests::target;

const TYPES: &[&str] =
    &["VARCHAR(3)", "VARCHAR(70)", "STRING", "INT", "DOUBLE", "DATE", "TIME", "BOOLEAN"];
const NULL_WORDS: [&str; 5] = ["", "-", "N/A", "no value", "not yet known"];
static CASTS: ByChoice<Levels> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || {
        let mut options = choice.options();
        if choice.switch() {
            options = NULL_WORDS.iter().fold(options, |options, word| options.with_null_if(word));
            options = options.with_true_if("Y").with_false_if("not at all");
        }
        Levels::new(&text_field(), &target(choice.among(TYPES)), &options).unwrap()
    };
    let levels = CASTS.get(choice, plan);
    levels.agreed(&choice.lines(text));
    if text.len() % 8 == 0 {
        levels.agreed(&many_lines(text));
    }
});
