//! What the fuzz targets share.

pub mod files;

use std::sync::OnceLock;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BinaryArray, BinaryViewArray};
use arrow_schema::{DataType, Field};
use castiron::{Cast, Mode, Options, RunOptions, Target};
use castiron_tests::{MODES, options};

/// What the first byte of an input picks.
#[derive(Clone, Copy)]
pub struct Choice(pub u8);

impl Choice {
    /// With the rest of the input.
    pub fn split(input: &[u8]) -> Option<(Self, &[u8])> {
        input.split_first().map(|(&first, rest)| (Self(first), rest))
    }

    pub fn options(self) -> Options {
        options(MODES[usize::from(self.0 & 1)])
    }

    /// Each target gives it a meaning of its own.
    pub fn switch(self) -> bool {
        self.0 & 2 != 0
    }

    pub fn among<T: Copy>(self, choices: &[T]) -> T {
        choices[usize::from(self.0 >> 3) % choices.len()]
    }

    /// One row for each line. Some paths are taken only by a whole block, so the rows may be
    /// repeated until they fill one.
    pub fn lines(self, text: &[u8]) -> BinaryArray {
        let lines = text.split(|&byte| byte == b'\n');
        let rows = if self.0 & 4 != 0 { PAST_A_BLOCK } else { lines.clone().count() };
        tight_column(lines.cycle().take(rows))
    }
}

const PAST_A_BLOCK: usize = 66;

/// Each of the first lines for over a block, since a parser adapts to what fills one. So the
/// column also changes its shape, in the middle of a block.
pub fn runs_of_lines(text: &[u8]) -> BinaryArray {
    let lines = text.split(|&byte| byte == b'\n').take(3);
    let runs = lines.flat_map(|line| std::iter::repeat_n(line, PAST_A_BLOCK + 30));
    tight_column(runs)
}

/// The lines again and again, for as many rows as it takes a cast to look at a sample of them.
pub fn many_lines(text: &[u8]) -> BinaryArray {
    tight_column(text.split(|&byte| byte == b'\n').cycle().take(8 * PAST_A_BLOCK))
}

/// In a buffer with no spare byte for a stray load to hide in.
fn tight_column<'a>(rows: impl Iterator<Item = &'a [u8]>) -> BinaryArray {
    let (offsets, bytes, _) = BinaryArray::from_iter_values(rows.collect::<Vec<_>>()).into_parts();
    BinaryArray::new(offsets, bytes.to_vec().into(), None)
}

/// A value for each [`Choice`], made once. Planning a cast takes longer than running it on a few rows.
pub struct ByChoice<T>([OnceLock<T>; 256]);

impl<T> ByChoice<T> {
    #[expect(clippy::new_without_default, reason = "it is for statics")]
    pub const fn new() -> Self {
        Self([const { OnceLock::new() }; 256])
    }

    pub fn get(&self, choice: Choice, make: impl FnOnce() -> T) -> &T {
        self.0[usize::from(choice.0)].get_or_init(make)
    }
}

/// With the rest of the text.
pub fn first_line(text: &[u8]) -> (String, &[u8]) {
    let mut parts = text.splitn(2, |&byte| byte == b'\n');
    let first = String::from_utf8_lossy(parts.next().unwrap_or_default());
    (first.into_owned(), parts.next().unwrap_or_default())
}

/// The field of [`Choice::lines`].
pub fn text_field() -> Field {
    Field::new("v", DataType::Binary, true)
}

/// One cast by the scalar rule alone, and at each level of this CPU. One of bytes also reads them as views.
pub struct Levels(Vec<(&'static str, Cast)>, Option<Cast>);

impl Levels {
    /// `None` if the cast is refused.
    pub fn new(field: &Field, to: &impl Target, options: &Options) -> Option<Self> {
        let levels = castiron::internal::at_each_level(options).into_iter();
        let casts =
            levels.map(|(name, options)| Some((name, Cast::new(field, to, &options).ok()?)));
        let views = field.clone().with_data_type(DataType::BinaryView);
        let of_views =
            (*field.data_type() == DataType::Binary).then(|| Cast::new(&views, to, options));
        Some(Self(casts.collect::<Option<_>>()?, of_views.and_then(Result::ok)))
    }

    /// Every level must give the rule's values and count of changes, or its error. Debug assertions
    /// validate each result.
    pub fn agreed(&self, array: &dyn Array) -> Option<ArrayRef> {
        let counting = RunOptions::new().with_changes(true);
        let outcome = |cast: &Cast, array: &dyn Array| match cast.run(array, counting) {
            Ok((values, report)) => Ok((values, report.changed_values)),
            Err(error) => Err(error.to_string()),
        };
        let by_rule = outcome(&self.0[0].1, array);
        for (name, cast) in &self.0[1..] {
            assert_eq!(outcome(cast, array), by_rule, "at level {name}");
        }
        if let Some(cast) = &self.1 {
            let views = BinaryViewArray::from(array.as_binary::<i32>());
            assert_eq!(outcome(cast, &views), by_rule, "as views");
        }
        by_rule.ok().map(|(values, _)| values)
    }

    /// The cast as users get it.
    pub fn best(&self) -> &Cast {
        &self.0[self.0.len() - 1].1
    }
}

/// Text to a flat type, and back.
pub struct RoundTrip {
    parse: Levels,
    print: Levels,
    parse_again: Cast,
}

impl RoundTrip {
    pub fn new(to: &impl Target, options: &Options) -> Self {
        let parse = Levels::new(&text_field(), to, options).unwrap();
        let exact = castiron_tests::options(Mode::Strict).with_exact_floats(true);
        let print = Levels::new(parse.best().output_field(), &DataType::Utf8, &exact).unwrap();
        let parse_again = Cast::new(print.best().output_field(), to, &exact).unwrap();
        Self { parse, print, parse_again }
    }

    /// The levels must agree. What converts must print, and that text must convert to the same again.
    pub fn check(&self, texts: &BinaryArray) {
        let Some(values) = self.parse.agreed(texts) else { return };
        let printed = self.print.agreed(&values).unwrap();
        let again = self.parse_again.apply(&printed).unwrap();
        // NaN has many forms, but one text.
        assert!(
            *again == *values || *self.print.best().apply(&again).unwrap() == *printed,
            "{printed:?}"
        );
    }
}
