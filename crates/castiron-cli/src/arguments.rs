//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::LazyLock;

use castiron::internal::{Key, Keys};
use castiron::{Epoch, Mode, TargetType};
use castiron_parquet::Compression;
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{}\nCPU level: {}", env!("CARGO_PKG_VERSION"), castiron::internal::chosen_level())
});

const EXAMPLES: &str = "\
Examples:
  castiron suggest orders.parquet > orders.toml
  castiron convert orders.parquet typed.parquet --spec orders.toml
  castiron schema orders.parquet
  castiron convert orders.parquet typed.parquet --cast 'price=DECIMAL(12,2)' --cast ordered=DATE
  castiron eval ' 1.5e3 ' DOUBLE INT
  castiron matrix BIGINT 'DECIMAL(18,2)'

Exit status: 0 done, 1 a value failed, 2 wrong usage, 3 the matrix refuses the pair of types,
4 a file cannot be read or written.";

const CONVERT_EXAMPLES: &str = "\
Examples:
  Apply a spec, such as `castiron suggest` prints:
    castiron convert raw/ typed/ --spec orders.toml
  Give a file the schema of another:
    castiron convert new.parquet typed.parquet --like old.parquet
  See what would fail, and write nothing:
    castiron convert orders.parquet --cast quantity=INT --dry-run
  Turn bad values into NULL, and keep them in a file:
    castiron convert orders.parquet typed.parquet --cast quantity=INT --mode non-strict --rejects bad.parquet
  Read $1,234.56 or 1.234,56:
    castiron convert in.parquet out.parquet --cast 'total=DECIMAL(12,2)' --number-format 'total=$999,999.99'
    castiron convert in.parquet out.parquet --cast total=DOUBLE --decimal-separator , --group-separator .
  Read 12/25/2023, milliseconds from 1970, and N/A:
    castiron convert in.parquet out.parquet --cast day=DATE --date-format day=%m/%d/%Y --null-if N/A
    castiron convert in.parquet out.parquet --cast 'seen=TIMESTAMPTZ(3)' --epoch seen=ms
  Cast one field in a list of structs, and fail where a value would change:
    castiron convert in.parquet out.parquet --cast 'lines[].price=DECIMAL(9,2)' --lossless
  Give the files of a folder one schema:
    castiron convert raw/ typed/ --unify
  Mirror a folder, going on where a stopped run left off:
    castiron convert raw/ typed/ --cast day=DATE --resume

Rows in messages are counted from 0.";

/// Change column types in Parquet and Arrow files, by Apache Doris's rules for CAST.
#[derive(Parser)]
#[command(name = "castiron", version = VERSION.as_str(), after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Cast columns of a file, or of every file in a folder
    #[command(after_help = CONVERT_EXAMPLES)]
    Convert(Box<Convert>),
    /// Read the text columns of a file or folder, and print a spec with the types that lose nothing
    #[command(
        after_help = "Example:\n  castiron suggest raw/ > orders.toml\n  castiron convert raw/ typed/ --spec orders.toml"
    )]
    Suggest {
        /// A Parquet or Arrow IPC file, or a folder of them
        #[arg(value_hint = ValueHint::AnyPath)]
        input: PathBuf,
        /// How many threads read columns [default: all cores]
        #[arg(long, value_name = "N")]
        threads: Option<NonZeroUsize>,
    },
    /// List the columns of a file, or of all files in a folder, as SQL types
    Schema {
        /// A Parquet or Arrow IPC file, or a folder of them
        #[arg(value_hint = ValueHint::AnyPath)]
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print the conversion matrix, or explain one pair of types
    Matrix {
        /// The source type
        #[arg(requires = "to")]
        from: Option<TargetType>,
        /// The target type
        to: Option<TargetType>,
        /// Show one mode only
        #[arg(long, ignore_case = true)]
        mode: Option<ModeName>,
    },
    /// Show what a text becomes through one cast after another, in both modes
    #[command(
        after_help = "Example:\n  castiron eval '2024-05-01 12:00:00.5' 'DATETIME(0)' BIGINT"
    )]
    Eval(Box<Eval>),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(castiron completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Eval {
    /// The text
    #[arg(allow_hyphen_values = true)]
    pub value: String,
    /// The types to cast it to, in turn
    #[arg(required = true, value_name = "TYPE")]
    pub types: Vec<TargetType>,
    /// Read the text by a Snowflake format model, such as '$9,999.99'
    #[arg(long, value_name = "MODEL", allow_hyphen_values = true)]
    pub number_format: Option<String>,
    /// Read the text by a strptime format, such as %m/%d/%Y; repeat it for more
    #[arg(long, value_name = "FORMAT", allow_hyphen_values = true)]
    pub date_format: Vec<String>,
    /// The first cast to a date or time counts from 1970, in days, s, ms, us or ns, or in a spreadsheet's days: excel
    #[arg(long, value_name = "UNIT")]
    pub epoch: Option<Epoch>,
    #[command(flatten)]
    pub session: Session,
}

#[derive(Args)]
pub struct Convert {
    /// A Parquet or Arrow IPC file, or a folder of them (Hive-partitioned too). Any path may be s3://BUCKET/KEY
    #[arg(value_hint = ValueHint::AnyPath)]
    pub input: PathBuf,
    /// A .parquet or .arrow file, or the folder to mirror a folder into
    #[arg(required_unless_present = "dry_run", value_hint = ValueHint::AnyPath)]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub columns: Casts,
    /// Give every file of a folder one schema: match names, add what is missing as NULL, and widen types
    #[arg(long)]
    pub unify: bool,
    /// The codec of the cast columns: none, snappy, lz4, zstd[:LEVEL], gzip[:LEVEL] or brotli[:LEVEL] [default: the input's]
    #[arg(long, value_name = "CODEC")]
    pub compression: Option<Compression>,
    /// How many threads decode, cast and encode [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Replace existing files; OUTPUT may then be INPUT
    #[arg(long)]
    pub overwrite: bool,
    /// Skip the files that a stopped run finished
    #[arg(long)]
    pub resume: bool,
    /// Mirror the files of a Delta, Iceberg, Hudi or Paimon table, with the rows that its log deletes
    #[arg(long)]
    pub raw_files: bool,
    /// Show the new types and how many rows would fail, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Keep every value that becomes NULL in this Parquet file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub rejects: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

// The columns to cast, and how.
#[derive(Args)]
pub struct Casts {
    /// A spec file with the columns and their options; flags override its defaults
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub spec: Option<PathBuf>,
    /// Give the output exactly this file's schema: order, spelling, types and nullability
    #[arg(long, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub like: Option<PathBuf>,
    /// Leave out the columns that the file of --like lacks
    #[arg(long, requires = "like")]
    pub drop_extra: bool,
    /// A column or a path and its new type, such as 'price=DECIMAL(12,2)' or 'lines[].count=INT'; repeat it for more
    #[arg(long = "cast", value_name = "NAME=TYPE", required_unless_present_any = ["unify", "spec", "like"], value_parser = column_and_type)]
    pub casts: Vec<(String, TargetType)>,
    /// What becomes of a value that cannot be converted [default: strict]
    #[arg(long, ignore_case = true)]
    pub mode: Option<ModeName>,
    /// Fail and write nothing if more values of a column become NULL, such as 10 or 0.1% of the rows
    #[arg(long, value_name = "LIMIT")]
    pub max_rejects: Option<String>,
    /// Read a cast column by a Snowflake format model, such as 'price=$9,999.99'
    #[arg(long = "number-format", value_name = "NAME=MODEL")]
    pub number_formats: Vec<String>,
    /// Read a cast column by a strptime format, such as day=%m/%d/%Y; repeat it for more, of which auto is the usual reading
    #[arg(long = "date-format", value_name = "NAME=FORMAT")]
    pub date_formats: Vec<String>,
    /// A cast column counts from 1970 in UTC, in days, s, ms, us or ns, such as seen=ms, or in a spreadsheet's days: excel
    #[arg(long = "epoch", value_name = "NAME=UNIT")]
    pub epochs: Vec<String>,
    #[command(flatten)]
    pub session: Session,
}

/// The settings that some casts depend on.
#[derive(Args)]
pub struct Session {
    /// A value that a cast would change, such as 5.8 as an INT, fails
    #[arg(long)]
    pub lossless: bool,
    /// A text that stands for NULL in the cast columns, such as N/A or ''; repeat it for more
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub null_if: Vec<String>,
    /// One more word that is true as a BOOLEAN, such as Y; repeat it for more
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    pub true_if: Vec<String>,
    /// One more word that is false
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    pub false_if: Vec<String>,
    /// The zone that zoned values are moved into, such as Europe/Paris or +08:00 [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub time_zone: Option<String>,
    /// The date that a TIME is added to [default: today, in the time zone]
    #[arg(long, value_name = "YYYY-MM-DD")]
    pub today: Option<String>,
    /// Round floats correctly, and print their shortest digits, instead of as Doris does
    #[arg(long)]
    pub exact_floats: bool,
    /// The decimal point of numbers in text [default: .]
    #[arg(long, value_name = "CHAR")]
    pub decimal_separator: Option<char>,
    /// What stands between groups of three digits, if anything does
    #[arg(long, value_name = "CHAR")]
    pub group_separator: Option<String>,
}

impl Session {
    /// Sets the keys whose flags were given.
    pub fn set_in(&self, keys: &mut Keys) {
        let given = [
            (Key::Lossless, Vec::from_iter(switch(self.lossless))),
            (Key::ExactFloats, Vec::from_iter(switch(self.exact_floats))),
            (Key::NullIf, self.null_if.clone()),
            (Key::TrueIf, self.true_if.clone()),
            (Key::FalseIf, self.false_if.clone()),
            (Key::TimeZone, Vec::from_iter(self.time_zone.clone())),
            (Key::Today, Vec::from_iter(self.today.clone())),
            (Key::DecimalSeparator, Vec::from_iter(self.decimal_separator.map(String::from))),
            (Key::GroupSeparator, Vec::from_iter(self.group_separator.clone())),
        ];
        for (key, values) in given.into_iter().filter(|(_, values)| !values.is_empty()) {
            keys.set(key, values);
        }
    }
}

fn switch(is_on: bool) -> Option<String> {
    is_on.then(|| "true".to_owned())
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ModeName {
    /// It is an error, and nothing is written
    Strict,
    /// It becomes NULL
    NonStrict,
}

impl ModeName {
    pub const BOTH: [Self; 2] = [Self::Strict, Self::NonStrict];

    pub fn mode(self) -> Mode {
        if self == Self::Strict { Mode::Strict } else { Mode::NonStrict }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Strict { "strict" } else { "non-strict" }
    }
}

/// A name may hold `=`, and so may a quoted field name in the type: the last `=` that leaves a type wins.
fn column_and_type(text: &str) -> Result<(String, TargetType), String> {
    let mut readings = text
        .rmatch_indices('=')
        .map(|(equals, _)| text[equals + 1..].parse().map(|sql| (text[..equals].to_owned(), sql)));
    let last = readings
        .next()
        .ok_or("write the column and its type as NAME=TYPE, such as price=DOUBLE")?;
    last.or_else(|error: castiron::Error| readings.flatten().next().ok_or(error.to_string()))
}
