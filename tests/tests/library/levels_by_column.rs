//! Every CPU level equals the scalar rule on whole columns of one shape.
//!
//! A parser turns its passes on and off by what the last blocks held, so rows drawn at random
//! never reach most combinations of passes.

use arrow_array::{LargeStringArray, StringViewArray};
use castiron::Mode;
use castiron::internal::at_each_level;
use castiron_tests::generate::{digits, pick};
use castiron_tests::{Column, Outcome, assert_levels_agree, check_table, options, sql};
use fastrand::Rng;

/// Two blocks, so that the second starts with what the first has taught, and a short third.
const ROWS: usize = 2 * 64 + 9;
/// An unoptimized build tests one shape in so many. An optimized one tests all.
const ONE_IN: usize = if cfg!(debug_assertions) { 61 } else { 1 };

/// Around each width of a load, each count of digits that a type holds, and the longest text
/// that a fast path sees.
const LENGTHS: [usize; 22] =
    [1, 3, 8, 9, 12, 16, 17, 20, 32, 33, 39, 48, 49, 63, 64, 65, 77, 80, 81, 82, 90, 170];
const PADDINGS: [(&str, &str); 4] = [("", ""), (" ", ""), ("", "\r\n"), ("\t  ", "   ")];
const JUNK: [Junk; 4] = [Junk::None, Junk::First, Junk::Middle, Junk::Last];

const NUMBER_TYPES: [&str; 10] = [
    "BOOLEAN",
    "INT",
    "BIGINT",
    "LARGEINT",
    "FLOAT",
    "DOUBLE",
    "DECIMAL(18,2)",
    "DECIMAL(38,9)",
    "DECIMAL(39,0)",
    "DECIMAL(76,30)",
];
const TEMPORAL_TYPES: [&str; 4] = ["DATE", "DATETIME(0)", "DATETIME(6)", "TIME(3)"];

#[derive(Clone, Copy)]
enum Junk {
    None,
    First,
    Middle,
    Last,
}

/// The text of each row of a column. `#` stands for any digit.
struct Shape(String);

impl Shape {
    /// `filler` is repeated between `head` and `tail` to reach the length.
    fn new(
        [head, filler, tail]: [&str; 3],
        length: usize,
        (before, after): (&str, &str),
        junk: Junk,
    ) -> Option<Self> {
        let fixed = before.len() + head.len() + tail.len() + after.len();
        let fill = filler.repeat(length.checked_sub(fixed)?);
        let mut text = format!("{before}{head}{fill}{tail}{after}");
        let offset = match junk {
            Junk::None => return Some(Self(text)),
            Junk::First => 0,
            Junk::Middle => length / 2,
            Junk::Last => length - 1,
        };
        text.replace_range(offset..=offset, "x");
        Some(Self(text))
    }

    fn rows(&self, random: &mut Rng, count: usize) -> Vec<String> {
        let mut row = || {
            let digits = digits(random, self.0.len());
            let pairs = self.0.chars().zip(digits.chars());
            pairs.map(|(letter, digit)| if letter == '#' { digit } else { letter }).collect()
        };
        (0..count).map(|_| row()).collect()
    }
}

/// Each form at each length, with each padding and with junk at each spot.
fn shapes_of(forms: &[[String; 3]]) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for form in forms {
        for length in LENGTHS {
            for padding in PADDINGS {
                let form = form.each_ref().map(String::as_str);
                shapes.extend(
                    JUNK.iter().filter_map(|&junk| Shape::new(form, length, padding, junk)),
                );
            }
        }
    }
    shapes
}

fn number_shapes() -> Vec<Shape> {
    let mut forms = Vec::new();
    for sign in ["", "-", "+"] {
        for exponent in ["", "e0", "E-#", "e+00#"] {
            // What makes the text long: leading zeros, whole digits or the fraction.
            let parts = [
                ("", "0", "#"),
                ("", "0", "#.##"),
                ("", "#", "#"),
                ("#.", "#", ""),
                (".", "0", "#"),
            ];
            for (head, filler, tail) in parts {
                forms.push([format!("{sign}{head}"), filler.into(), format!("{tail}{exponent}")]);
            }
        }
    }
    shapes_of(&forms)
}

fn temporal_shapes() -> Vec<Shape> {
    let mut forms = Vec::new();
    for clock in ["20##-0#-1# 1#:3#:0#", "20##0#1#:1#3#0#", "9#/1/2#T#:#:#", "1#:3#:0#", "-#:#:#"] {
        for zone in ["", "Z", "+0#:30", " Asia/Tokyo"] {
            forms.push([format!("{clock}."), "#".into(), zone.into()]);
            forms.push([clock.into(), " ".into(), zone.into()]);
        }
    }
    forms.push([String::new(), " ".into(), "20##-0#-1#".into()]);
    forms.push([String::new(), "0".into(), "1#:3#".into()]);
    shapes_of(&forms)
}

fn in_any_layout(random: &mut Rng, texts: Vec<String>) -> Column {
    match random.u8(..3) {
        0 => Column::new(LargeStringArray::from(texts)),
        1 => Column::new(StringViewArray::from(texts)),
        _ => Column::texts(texts),
    }
}

/// Returns how many rows had a value. A failed row is compared as a NULL, without its cause.
fn compare(random: &mut Rng, texts: Vec<String>, types: &[&str]) -> usize {
    let column = in_any_layout(random, texts);
    let levels = at_each_level(&options(Mode::NonStrict));
    let mut values = 0;
    for name in types {
        let to = sql(name);
        let cast = |options| column.cast(&to, options).unwrap().array;
        let by_rule = cast(&levels[0].1);
        for (level, options) in &levels[1..] {
            let ours = cast(options);
            if *ours != *by_rule {
                let [ours, by_rule] = [ours, by_rule.clone()]
                    .map(|array| Outcome { result: Ok(array), rejects: Vec::new() });
                ours.assert_same(&by_rule, &column, &format!("{name} at level {level}"));
            }
        }
        values += by_rule.len() - by_rule.null_count();
    }
    // Strict mode has grammars of its own. Listing causes is slow, so it takes one type.
    assert_levels_agree(&column, &sql(pick(random, types)), &options(Mode::Strict));
    values
}

fn compare_each_shape(shapes: &[Shape], types: &[&str]) {
    let mut random = Rng::with_seed(1);
    let mut values = 0;
    for shape in shapes.iter().step_by(ONE_IN) {
        let texts = shape.rows(&mut random, ROWS);
        values += compare(&mut random, texts, types);
    }
    // Three shapes in four have junk, and many of the others overflow.
    assert!(values > shapes.len() / ONE_IN * ROWS / 4, "{values} values");
}

fn compare_changing_shapes(shapes: &[Shape], types: &[&str]) {
    let mut random = Rng::with_seed(2);
    let columns = 600 / ONE_IN;
    let (with_junk, clean): (Vec<_>, Vec<_>) =
        shapes.iter().partition(|shape| shape.0.contains('x'));
    let mut values = 0;
    for _ in 0..columns {
        let mut texts = Vec::new();
        for _ in 0..6 {
            let shapes = if random.u8(..4) == 0 { &with_junk } else { &clean };
            // The longest run outlasts the pause after a retry that gained nothing.
            let count = pick(&mut random, &[7, 40, 64, 100, 150, 150, 1200]);
            texts.extend(pick(&mut random, shapes).rows(&mut random, count));
        }
        values += compare(&mut random, texts, types);
    }
    assert!(values > 500 * columns, "{values} values");
}

#[test]
fn numbers_of_one_shape() {
    compare_each_shape(&number_shapes(), &NUMBER_TYPES);
}

#[test]
fn numbers_that_change_shape() {
    compare_changing_shapes(&number_shapes(), &NUMBER_TYPES);
}

#[test]
fn dates_and_times_of_one_shape() {
    compare_each_shape(&temporal_shapes(), &TEMPORAL_TYPES);
}

#[test]
fn dates_and_times_that_change_shape() {
    compare_changing_shapes(&temporal_shapes(), &TEMPORAL_TYPES);
}

#[test]
fn a_long_text_is_not_read_by_its_end() {
    let zeros = "0".repeat(90);
    check_table(
        |options| options,
        &format!(
            "STRING | -{zeros}1e0 | DECIMAL(39,0) | -1
             STRING | junk{zeros}1e0 | DECIMAL(76,2) | !format
             STRING | 1{zeros}e-89 | DECIMAL(76,2) | 10.00
             STRING | junk{zeros}1 | BIGINT | !format"
        ),
    );
}

#[test]
fn long_texts_among_short_ones() {
    let zeros = "0".repeat(90);
    let long = format!("-{zeros}7e1");
    let texts = Column::texts([long.as_str(), "2e1", "", "3.5"].repeat(50));
    let result = texts.cast(&sql("DECIMAL(40,0)"), &options(Mode::NonStrict)).unwrap();
    assert_eq!(result.show(), ["-70", "20", "NULL", "4"].repeat(50));
}
