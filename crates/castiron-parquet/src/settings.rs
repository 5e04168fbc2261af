//! What a conversion is asked to do.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron::internal::Key;
use castiron::{Options, Spec, SqlType, TargetType};
use parquet::basic::{BrotliLevel, Compression as Codec, GzipLevel, ZstdLevel};

use crate::Error;

type OnProgress = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// The casts of a conversion, and how its files are written.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Settings {
    pub(crate) spec: Spec,
    pub(crate) unify: bool,
    pub(crate) compression: Option<Compression>,
    pub(crate) overwrite: bool,
    pub(crate) resume: bool,
    pub(crate) raw_files: bool,
    pub(crate) rejects: Option<PathBuf>,
    pub(crate) stop: Option<Arc<AtomicBool>>,
    threads: Option<NonZeroUsize>,
    on_progress: Option<OnProgress>,
}

/// How far a conversion has come, in bytes of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes that are done.
    pub done: u64,
    /// The bytes in all.
    pub total: u64,
}

impl Settings {
    /// No casts yet, all cores, and no overwriting.
    pub fn new() -> Self {
        Self::default()
    }

    /// The casts of a spec, in place of any that were added and of the options of [`Settings::with_unify`].
    /// What a spec file says of the job as a whole, such as `unify` or `compression`, is applied too.
    ///
    /// # Errors
    ///
    /// [`Error::Usage`] if it names no codec, or no count of threads.
    pub fn with_spec(mut self, spec: Spec) -> Result<Self, Error> {
        self.unify |= spec.schema().is_some();
        for (key, values) in spec.job_keys().iter() {
            let value = values.concat();
            match key {
                Key::Unify => self.unify = true,
                Key::Overwrite => self.overwrite = true,
                Key::Resume => self.resume = true,
                Key::RawFiles => self.raw_files = true,
                Key::Rejects => self.rejects = Some(value.into()),
                Key::Compression => self.compression = Some(value.parse()?),
                Key::Threads => {
                    let invalid =
                        |_| Error::Usage(format!("threads must be at least 1, not {value}"));
                    self.threads = Some(value.parse().map_err(invalid)?);
                }
                _ => {}
            }
        }
        Ok(Self { spec, ..self })
    }

    /// Casts a column, or a field inside one: `a.b` is a field of a struct, `a[]` the elements of a list,
    /// and `a[].value` the values of a map. A top-level column of exactly that name wins.
    pub fn with_cast(self, column: &str, to: SqlType, options: Options) -> Self {
        self.with_cast_to(column, to.into(), options)
    }

    /// [`Settings::with_cast`], to a type in a chosen layout, such as `TIMESTAMPTZ(6)`.
    pub fn with_cast_to(self, column: &str, to: TargetType, options: Options) -> Self {
        Self { spec: self.spec.with_column_options(column, to, options), ..self }
    }

    /// Whether the options of some cast pass `test`, those that widen under `unify` included.
    pub(crate) fn any_options(&self, test: impl Fn(&Options) -> bool) -> bool {
        self.spec.columns().any(|(.., options)| test(options))
            || (self.unify && test(self.spec.options()))
    }

    /// Gives every file of a folder one schema.
    ///
    /// Columns and struct fields are matched by name, in any case. The first file to have a name
    /// gives its spelling and position, and what a file lacks is added as NULL. Where types differ and
    /// no cast decides, they widen: those casts take the mode, the time zone, `lossless` and the limit on
    /// rejects from `options`.
    ///
    /// ```
    /// # use arrow_array::{RecordBatch, record_batch};
    /// # use castiron::{Mode, Options, SqlType};
    /// # use castiron_parquet::{Settings, convert, read_schema};
    /// # let folder = tempfile::tempdir()?;
    /// # let (raw, typed) = (folder.path().join("raw"), folder.path().join("typed"));
    /// # std::fs::create_dir(&raw)?;
    /// # let write = |name: &str, batch: RecordBatch| -> Result<(), Box<dyn std::error::Error>> {
    /// #     let mut writer = parquet::arrow::ArrowWriter::try_new(std::fs::File::create(raw.join(name))?, batch.schema(), None)?;
    /// #     writer.write(&batch)?;
    /// #     Ok(writer.close().map(drop)?)
    /// # };
    /// write("2023.parquet", record_batch!(("fee", Int32, [1]))?)?;
    /// write("2024.parquet", record_batch!(("Fee", Float64, [2.5]), ("note", Utf8, ["late"]))?)?;
    ///
    /// convert(&raw, &typed, &Settings::new().with_unify(Options::new(Mode::Strict)))?;
    /// let schema = read_schema(typed.join("2023.parquet"))?;
    /// assert_eq!(SqlType::from_field(schema.field_with_name("fee")?)?, SqlType::Double);
    /// assert_eq!(schema.field(1).name(), "note");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_unify(self, options: Options) -> Self {
        Self { unify: true, spec: self.spec.with_options(options), ..self }
    }

    /// The codec of the columns that are encoded anew. Otherwise a Parquet column keeps its own.
    pub fn with_compression(self, compression: Compression) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// Whether existing files may be replaced. The output may then be the input.
    pub fn with_overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Whether to skip each file whose output is there already, and is what these casts make of it.
    pub fn with_resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Whether a folder may be mirrored although it belongs to a table with a log, such as a Delta
    /// or Iceberg table. The result is no table: it has the rows of every file, deleted ones too.
    pub fn with_raw_files(self, raw_files: bool) -> Self {
        Self { raw_files, ..self }
    }

    /// Keeps every value that becomes NULL in a Parquet file, with the columns `file`, `row`,
    /// `column`, `value`, `cause` and `path`. A run that is in place, or resumed, adds to an existing one.
    pub fn with_rejects(self, path: impl Into<PathBuf>) -> Self {
        Self { rejects: Some(path.into()), ..self }
    }

    /// How many threads decode, cast and encode. One more does the writing.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// A function to call as the work goes on, from any thread. If it breaks, the conversion ends
    /// with [`Error::Stopped`].
    pub fn with_progress(
        self,
        on_progress: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { on_progress: Some(Arc::new(on_progress)), ..self }
    }

    /// Setting `stop` ends the conversion with [`Error::Stopped`], also while it waits for the network.
    pub fn with_stop_flag(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Whether a column is cast only to meet the type that it has in other files.
    pub(crate) fn widens(&self, column: &str) -> bool {
        self.unify
            && self.spec.schema().is_none()
            && self.spec.columns().all(|(name, ..)| name != column)
    }

    pub(crate) fn threads(&self) -> usize {
        /// More would only take memory, and could exhaust the system's threads.
        const MOST: usize = 256;
        self.threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get)
            .min(MOST)
    }

    pub(crate) fn report(&self, progress: Progress) -> Result<(), Error> {
        let breaks = self.on_progress.as_ref().is_some_and(|report| report(progress).is_break());
        if breaks || self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            Err(Error::Stopped)
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { spec, compression, overwrite, .. } = self;
        f.debug_struct("Settings")
            .field("spec", spec)
            .field("compression", compression)
            .field("overwrite", overwrite)
            .finish_non_exhaustive()
    }
}

/// A codec, parsed from `none`, `snappy`, `lz4`, `zstd`, `gzip` or `brotli`. The last three take a
/// level, as in `zstd:9`.
///
/// ```
/// assert!("zstd:9".parse::<castiron_parquet::Compression>().is_ok());
/// assert!("zstd:99".parse::<castiron_parquet::Compression>().is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compression(pub(crate) Codec);

impl FromStr for Compression {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let codec = match lower.split_once(':') {
            None => match lower.as_str() {
                "none" | "uncompressed" => Some(Codec::UNCOMPRESSED),
                "snappy" => Some(Codec::SNAPPY),
                "lz4" | "lz4_raw" => Some(Codec::LZ4_RAW),
                "zstd" => Some(Codec::ZSTD(ZstdLevel::default())),
                "gzip" => Some(Codec::GZIP(GzipLevel::default())),
                "brotli" => Some(Codec::BROTLI(BrotliLevel::default())),
                _ => None,
            },
            Some((name, level)) => level.parse::<u8>().ok().and_then(|level| match name {
                "zstd" => ZstdLevel::try_new(level.into()).ok().map(Codec::ZSTD),
                "gzip" => GzipLevel::try_new(level.into()).ok().map(Codec::GZIP),
                "brotli" => BrotliLevel::try_new(level.into()).ok().map(Codec::BROTLI),
                _ => None,
            }),
        };
        let valid = "none, snappy, lz4, zstd[:1-22], gzip[:0-9] and brotli[:0-11]";
        codec.map(Self).ok_or_else(|| {
            Error::Usage(format!("unknown compression {text:?}; the codecs are {valid}"))
        })
    }
}
