//! What the tests and the fuzz targets share.

pub mod beside_arrow;
pub mod columns;
pub mod generate;
pub mod printf;
pub mod specs;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray, UInt64Array};
use arrow_schema::{DataType, Field};
use arrow_select::take::take;
use castiron::{Cast, Error, Mode, Options, Reject, SqlType, Target, TargetType};

pub const MODES: [Mode; 2] = [Mode::Strict, Mode::NonStrict];

pub fn sql(name: &str) -> SqlType {
    name.parse().unwrap_or_else(|error| panic!("{error}"))
}

/// A SQL type, or one of Arrow's own.
pub fn target(name: &str) -> TargetType {
    name.parse().unwrap_or_else(|error| panic!("{error}"))
}

/// Arrow's type for UUIDs, which has no name in SQL.
pub fn uuid() -> TargetType {
    let tag = [("ARROW:extension:name".to_owned(), "arrow.uuid".to_owned())];
    let field = Field::new("", DataType::FixedSizeBinary(16), true);
    TargetType::from_field(&field.with_metadata(HashMap::from(tag))).unwrap()
}

/// Options that do not depend on the day the tests run.
pub fn options(mode: Mode) -> Options {
    Options::new(mode).with_today("2020-03-01").unwrap()
}

#[derive(Clone, Debug)]
pub struct Column {
    pub field: Field,
    pub array: ArrayRef,
}

impl Column {
    pub fn new(array: impl Array + 'static) -> Self {
        Self::untagged(Arc::new(array))
    }

    pub fn untagged(array: ArrayRef) -> Self {
        Self { field: Field::new("v", array.data_type().clone(), true), array }
    }

    pub fn texts<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> Self {
        Self::new(texts.into_iter().map(Some).collect::<StringArray>())
    }

    /// A column of a SQL type from its values as text. A VARIANT is written as JSON.
    pub fn parse(name: &str, texts: &[&str]) -> Self {
        let exact = options(Mode::Strict).with_exact_floats(true);
        let texts = Self::texts(texts);
        let source =
            if name == "VARIANT" { texts.cast(&SqlType::Json, &exact).unwrap() } else { texts };
        source.cast(&target(name), &exact).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The same column over another array, which may have another layout.
    pub fn with(&self, array: ArrayRef) -> Self {
        Self { field: self.field.clone().with_data_type(array.data_type().clone()), array }
    }

    pub fn cast(&self, to: &impl Target, options: &Options) -> Result<Self, Error> {
        self.apply(&Cast::new(&self.field, to, options)?)
    }

    /// Casts, and checks that the result is valid Arrow and is what the plan promised.
    pub fn apply(&self, cast: &Cast) -> Result<Self, Error> {
        let field = cast.output_field().clone();
        let array = cast.apply(&self.array)?;
        array.to_data().validate_full().unwrap();
        assert_eq!((array.data_type(), array.len()), (field.data_type(), self.array.len()));
        assert!(field.is_nullable() || array.logical_null_count() == 0);
        Ok(Self { field, array })
    }

    /// The values as text, with floats in their shortest digits, and JSON and VARIANT as JSON.
    pub fn show(&self) -> Vec<String> {
        let is_json =
            matches!(SqlType::from_field(&self.field).unwrap(), SqlType::Json | SqlType::Variant);
        let printed = self
            .cast(
                if is_json { &SqlType::Json } else { &SqlType::String },
                &options(Mode::Strict).with_exact_floats(true),
            )
            .unwrap();
        printed
            .array
            .as_string::<i32>()
            .iter()
            .map(|text| text.unwrap_or("NULL").to_owned())
            .collect()
    }

    /// All that a caller can see of a cast.
    pub fn outcome(&self, to: &impl Target, options: &Options) -> Outcome {
        let rejects = Cast::new(&self.field, to, options)
            .and_then(|cast| cast.find_rejects(&self.array))
            .unwrap_or_default();
        Outcome {
            result: self
                .cast(to, options)
                .map(|column| column.array)
                .map_err(|error| error.to_string()),
            rejects,
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub result: Result<ArrayRef, String>,
    pub rejects: Vec<Reject>,
}

impl Outcome {
    /// Panics with the first row that differs, in a form that can be pasted into a test.
    pub fn assert_same(&self, other: &Self, input: &Column, context: &str) {
        if let (Ok(ours), Ok(theirs)) = (&self.result, &other.result)
            && ours != theirs
            && let Some(row) =
                (0..ours.len()).find(|&row| ours.slice(row, 1) != theirs.slice(row, 1))
        {
            let [input, ours, theirs] =
                [&input.array, ours, theirs].map(|array| array.slice(row, 1));
            panic!("{context}: row {row}, {input:?} gave {ours:?} and not {theirs:?}");
        }
        let first_difference =
            self.rejects.iter().zip(&other.rejects).find(|(ours, theirs)| ours != theirs);
        assert!(first_difference.is_none(), "{context}: {first_difference:?}");
        assert_eq!(
            (self.result.as_ref().err(), self.rejects.len()),
            (other.result.as_ref().err(), other.rejects.len()),
            "{context}"
        );
    }
}

/// What became of the rows of some casts that were not NULL.
#[derive(Clone, Copy, Debug, Default)]
pub struct Compared {
    /// Their results were compared.
    pub values: usize,
    /// They failed, and their causes were compared.
    pub failures: usize,
}

impl std::ops::AddAssign for Compared {
    fn add_assign(&mut self, other: Self) {
        self.values += other.values;
        self.failures += other.failures;
    }
}

impl Compared {
    /// A test whose rows nearly all fail says little about values.
    #[track_caller]
    pub fn assert_mostly_values(self) {
        assert!(self.values > self.failures, "{self:?}");
    }
}

/// Asserts that every CPU level gives what the scalar rule gives.
///
/// One bad row can make an error of the whole cast, and equal errors say nothing of the other
/// rows. The levels are then compared once more, with the bad rows made NULL.
pub fn assert_levels_agree(column: &Column, to: &impl Target, options: &Options) -> Compared {
    let levels = castiron::internal::at_each_level(options);
    let agreed_outcome = |column: &Column| {
        let by_rule = column.outcome(to, &levels[0].1);
        for (name, options) in &levels[1..] {
            let context = format!("{:?} at level {name}", Cast::new(&column.field, to, options));
            column.outcome(to, options).assert_same(&by_rule, column, &context);
        }
        by_rule
    };
    let Outcome { result, rejects } = agreed_outcome(column);
    let bad: HashSet<_> = rejects.iter().map(|reject| reject.row).collect();
    let values = match result {
        Ok(values) => values,
        // The pair is refused.
        Err(_) if bad.is_empty() => return Compared::default(),
        Err(_) => {
            let good: UInt64Array = (0..column.array.len())
                .map(|row| (!bad.contains(&row)).then_some(row as u64))
                .collect();
            let rest = column.with(take(&column.array, &good, None).unwrap());
            agreed_outcome(&rest).result.expect("only the rejects fail")
        }
    };
    Compared { values: values.len() - values.logical_null_count(), failures: bad.len() }
}

/// Checks a table with a cast on each line: `from | value | to | strict | non-strict`. The last
/// may be left out if it is the same, or is NULL where strict mode fails. A failure is `!` and its
/// cause, and `refused` is a pair that the matrix refuses. A cell in backticks keeps its spaces.
#[track_caller]
pub fn check_table(configure: impl Fn(Options) -> Options, table: &str) {
    let mut faults = Vec::new();
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let cells: Vec<_> = line.split(" | ").map(|cell| cell.trim().trim_matches('`')).collect();
        let by_default = if cells[3].starts_with('!') { "NULL" } else { cells[3] };
        // Enough rows to fill vectors, and to reach a parser's second tier.
        let column = Column::parse(cells[0], &[cells[1]; 70]);
        for (mode, expected) in
            [(Mode::Strict, cells[3]), (Mode::NonStrict, *cells.get(4).unwrap_or(&by_default))]
        {
            for (level, options) in castiron::internal::at_each_level(&configure(options(mode))) {
                let mut got = match column.cast(&target(cells[2]), &options) {
                    Ok(result) => result.show(),
                    Err(Error::Value(bad)) => vec![format!("!{}{}", bad.cause.name(), bad.path)],
                    Err(Error::Refused { .. }) => vec!["refused".to_owned()],
                    Err(other) => vec![other.to_string()],
                };
                got.dedup();
                if got != [expected] {
                    faults.push(format!(
                        "{line}\n    gave {got:?} in {mode:?} mode at level {level}"
                    ));
                    break;
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
