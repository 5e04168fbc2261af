//! The command, run as a user would.

mod calendars;
mod converting;
mod dictionaries;
mod failures;
mod folders;
mod inspecting;
mod ipc;
#[cfg(target_os = "linux")]
mod killing;
mod library;
mod old_writers;
mod other_tools;
mod paths;
mod preserving;
mod recipes;
mod rejects;
mod released;
#[cfg(unix)]
mod replacing;
mod resuming;
mod specs;
mod spellings;
mod tables;
mod text_pages;
mod unifying;
#[cfg(unix)]
mod writers;
mod written_chunks;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchReader, StringArray};
use castiron::{Cast, Mode, Options, SqlType, TargetType};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::{KeyValue, PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

const BINARY: &str = env!("CARGO_BIN_EXE_castiron");

/// A folder to run the command in.
struct Sandbox(tempfile::TempDir);

struct Run {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// What it printed, with each run of whitespace as one space.
    #[track_caller]
    fn succeeds(self) -> String {
        assert_eq!((self.status, self.stderr.as_str()), (Some(0), ""));
        self.stdout.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The same, for a run whose casts may change values.
    #[track_caller]
    fn ends(self) -> String {
        let is_expected = |line: &str| line.starts_with("warning: column");
        let stderr = self.stderr.lines().filter(|line| !is_expected(line)).collect();
        Self { stderr, ..self }.succeeds()
    }

    #[track_caller]
    fn warns(self, part: &str) {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        assert!(
            self.stderr.starts_with("warning: ") && self.stderr.contains(part),
            "{}",
            self.stderr
        );
    }

    #[track_caller]
    fn fails(self, status: i32, parts: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(
            parts.iter().all(|part| self.stderr.contains(part))
                && !self.stderr.contains("panicked"),
            "{}",
            self.stderr
        );
    }
}

/// `id` counts the rows, and `n` holds that count as text, except in the `bad` rows.
fn numbers(rows: usize, bad: &[usize]) -> RecordBatch {
    let texts =
        (0..rows).map(|row| if bad.contains(&row) { format!("bad{row}") } else { row.to_string() });
    let columns: [(_, ArrayRef); 2] = [
        ("id", Arc::new(Int64Array::from_iter_values(0..rows as i64))),
        ("n", Arc::new(StringArray::from_iter_values(texts))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn small_groups() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_max_row_group_row_count(Some(100))
}

fn footer(sandbox: &Sandbox, name: &str) -> ParquetMetaData {
    ParquetMetaDataReader::new()
        .with_page_index_policy(PageIndexPolicy::Optional)
        .parse_and_finish(&File::open(sandbox.path(name)).unwrap())
        .unwrap()
}

/// The bytes of a leaf's chunk in the first row group, by its dotted path.
fn chunk_bytes(sandbox: &Sandbox, name: &str, path: &str) -> Vec<u8> {
    let footer = footer(sandbox, name);
    let chunk =
        footer.row_group(0).columns().iter().find(|chunk| chunk.column_path().string() == path);
    let (start, length) = chunk.unwrap_or_else(|| panic!("{name} has no leaf {path}")).byte_range();
    sandbox.bytes(name)[start as usize..][..length as usize].to_vec()
}

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true)))
        .unwrap()
}

fn texts(values: &[&str]) -> ArrayRef {
    Arc::new(StringArray::from(values.to_vec()))
}

/// A column of a SQL type, from its values as text.
fn typed(name: &str, values: &[&str]) -> ArrayRef {
    castiron::cast(
        &texts(values),
        &name.parse::<TargetType>().unwrap(),
        &Options::new(Mode::Strict),
    )
    .unwrap()
}

fn with_keys(pairs: &[(&str, &str)]) -> WriterPropertiesBuilder {
    let pairs = pairs.iter().map(|&(key, value)| KeyValue::new(key.to_owned(), value.to_owned()));
    small_groups().set_key_value_metadata(Some(pairs.collect()))
}

fn key_value(sandbox: &Sandbox, name: &str, key: &str) -> Option<String> {
    let footer = footer(sandbox, name);
    footer.file_metadata().key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.clone()
}

/// A column as text.
fn shown(batch: &RecordBatch, name: &str) -> Vec<String> {
    let cast = Cast::new(
        batch.schema().field_with_name(name).unwrap(),
        &SqlType::String,
        &Options::new(Mode::Strict),
    )
    .unwrap();
    cast.apply(&batch[name])
        .unwrap()
        .as_string::<i32>()
        .iter()
        .map(|text| text.unwrap_or("NULL").to_owned())
        .collect()
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `in.parquet`, from [`numbers`].
    fn with_numbers(rows: usize, bad: &[usize]) -> Self {
        let sandbox = Self::new();
        sandbox.write("in.parquet", &numbers(rows, bad), small_groups());
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, batch: &RecordBatch, properties: WriterPropertiesBuilder) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let mut writer = ArrowWriter::try_new(
            File::create(self.path(name)).unwrap(),
            batch.schema(),
            Some(properties.build()),
        )
        .unwrap();
        writer.write(batch).unwrap();
        writer.close().unwrap();
    }

    fn read(&self, name: &str) -> RecordBatch {
        let file = File::open(self.path(name)).unwrap();
        let reader: Box<dyn RecordBatchReader> = match name.ends_with(".arrow") {
            true => Box::new(arrow_ipc::reader::FileReader::try_new(file, None).unwrap()),
            false => {
                Box::new(ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap())
            }
        };
        arrow_select::concat::concat_batches(
            &reader.schema(),
            &reader.collect::<Result<Vec<_>, _>>().unwrap(),
        )
        .unwrap()
    }

    /// A file that is not data.
    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder, hidden ones too.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Arguments are split at spaces, and `~` stands for a space within one.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .current_dir(self.0.path())
            .args(arguments.split(' ').map(|argument| argument.replace('~', " ")));
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }
}
