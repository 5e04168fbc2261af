//! The casts of a spec on the columns of a user's own Parquet file, beside arrow-cast.

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::DataType;
use castiron::{RunOptions, Spec, TableCast, TableReport};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::measure::race;
use crate::workloads::BATCH;

/// One column is in memory at a time, and no more of it than this.
const MOST_ROWS: usize = 1 << 20;

/// How arrow-cast does on a column.
#[derive(Debug, PartialEq)]
enum Peer {
    Same,
    /// It rounds or prints by another rule.
    OtherValues,
    /// It gives NULL for so many rows that we read, so its time says nothing.
    LosesRows(usize),
    Unable,
}

/// A column of the file with one cast of the spec.
struct Column {
    batches: Vec<RecordBatch>,
    cast: TableCast,
}

impl Column {
    /// `spec` has one cast, which may be that of a path inside a column.
    fn read(path: &str, spec: &Spec) -> Result<Self, Box<dyn Error>> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?;
        let index = TableCast::new(builder.schema(), spec)?.columns()[0].0;
        let cast = TableCast::new(&builder.schema().project(&[index])?, spec)?;
        let projection = ProjectionMask::roots(builder.parquet_schema(), [index]);
        let builder = builder.with_projection(projection).with_batch_size(BATCH);
        let batches: Vec<_> = builder.with_limit(MOST_ROWS).build()?.collect::<Result<_, _>>()?;
        if batches.is_empty() {
            return Err("the file has no rows".into());
        }
        Ok(Self { batches, cast })
    }

    fn target(&self) -> &DataType {
        self.cast.output_schema().field(0).data_type()
    }

    fn ours(
        &self,
        batch: &RecordBatch,
        report: &mut TableReport,
    ) -> Result<ArrayRef, castiron::Error> {
        Ok(self.cast.run(batch, RunOptions::new(), report)?.column(0).clone())
    }

    /// Casts every row on both sides. In strict mode, a bad value is the error.
    fn compare(&self) -> Result<Peer, castiron::Error> {
        let mut report = TableReport::default();
        // To arrow-cast, JSON is text, and it would hand the column back unread.
        let mut is_able = self.batches[0].column(0).data_type() != self.target();
        let mut is_same = true;
        let mut lost = 0;
        for batch in &self.batches {
            let ours = self.ours(batch, &mut report)?;
            let Ok(theirs) = arrow_cast::cast(batch.column(0), self.target()) else {
                is_able = false;
                continue;
            };
            is_same &= ours.as_ref() == theirs.as_ref();
            lost += theirs.logical_null_count().saturating_sub(ours.logical_null_count());
        }
        Ok(match lost {
            _ if !is_able => Peer::Unable,
            0 if is_same => Peer::Same,
            0 => Peer::OtherValues,
            _ => Peer::LosesRows(lost),
        })
    }

    /// The table's cells after the name and the type.
    fn measure(&self) -> Result<String, Box<dyn Error>> {
        let peer = self.compare()?;
        let rows: usize = self.batches.iter().map(RecordBatch::num_rows).sum();
        let mut bytes = 0;
        for batch in &self.batches {
            bytes += size_of_values(batch.column(0))?;
        }
        let mut run_ours = || {
            for batch in &self.batches {
                drop(black_box(self.ours(batch, &mut TableReport::default())));
            }
        };
        let mut run_peer = || {
            for batch in &self.batches {
                drop(black_box(arrow_cast::cast(batch.column(0), self.target())));
            }
        };
        let [nanos, peer_nanos] = race(rows, [&mut run_ours, &mut run_peer]);
        let lead = match peer {
            Peer::Same => format!("{:.1}x", peer_nanos / nanos),
            Peer::OtherValues => format!("{:.1}x, with other values", peer_nanos / nanos),
            Peer::LosesRows(lost) => format!("arrow-cast cannot read {lost} of the rows"),
            Peer::Unable => "arrow-cast has no such cast".to_owned(),
        };
        let million_rows = 1000.0 / nanos;
        let megabytes = million_rows * bytes as f64 / rows as f64;
        Ok(format!("{rows} | {million_rows:.1} | {megabytes:.0} | {lead}"))
    }
}

/// The bytes of an array's own rows. Views point into pages that other batches share.
fn size_of_values(array: &ArrayRef) -> Result<usize, Box<dyn Error>> {
    if let Some(views) = array.as_string_view_opt() {
        return Ok(views.views().inner().len() + views.total_buffer_bytes_used());
    }
    Ok(array.to_data().get_slice_memory_size()?)
}

/// Prints a line for each cast of the spec. A column that cannot be cast does not stop the others.
pub fn print_table(data: &str, spec: &str) -> Result<(), Box<dyn Error>> {
    let read_spec = || Ok::<Spec, Box<dyn Error>>(fs::read_to_string(spec)?.parse()?);
    let spec = read_spec().map_err(|error| format!("{spec}: {error}"))?;
    if spec.columns().next().is_none() {
        return Err("the spec casts no column".into());
    }
    let open =
        || Ok::<_, Box<dyn Error>>(ParquetRecordBatchReaderBuilder::try_new(File::open(data)?)?);
    open().map_err(|error| format!("{data}: {error}"))?;
    let level = castiron::internal::chosen_level();
    println!("One thread, batches of {BATCH} rows in memory, SIMD level {level}\n");
    println!(
        "| column | type | rows | million rows a second | MB of input a second | lead over arrow-cast |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: |");
    let mut failures = Vec::new();
    for (name, to, options) in spec.columns() {
        let one_cast = Spec::new(options.clone()).with_column(name, to.clone());
        match Column::read(data, &one_cast).and_then(|column| column.measure()) {
            Ok(cells) => println!("| {name} | {to} | {cells} |"),
            Err(error) => failures.push(format!("{name} was not timed: {error}")),
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}

#[cfg(test)]
mod tests {
    use arrow_array::record_batch;
    use parquet::arrow::ArrowWriter;

    use super::*;

    fn compare(column: &str, keys: &str) -> Result<Peer, Box<dyn Error>> {
        let batch = record_batch!(
            ("count", Utf8, ["1", "22"]),
            ("day", Utf8, ["31/01/2024", "2024-02-01"]),
            ("flag", Boolean, [true, false])
        )?;
        let file = tempfile::NamedTempFile::new()?;
        let mut writer = ArrowWriter::try_new(file.reopen()?, batch.schema(), None)?;
        writer.write(&batch)?;
        writer.close()?;
        let spec = format!("[columns.{column}]\n{keys}").parse()?;
        Ok(Column::read(file.path().to_str().unwrap(), &spec)?.compare()?)
    }

    #[test]
    fn a_lead_is_given_only_where_arrow_cast_does_the_work() {
        let both_formats = "type = 'DATE'\ndate_format = ['%d/%m/%Y', 'auto']";
        assert_eq!(compare("count", "type = 'INT'").unwrap(), Peer::Same);
        assert_eq!(compare("flag", "type = 'STRING'").unwrap(), Peer::OtherValues);
        assert_eq!(compare("day", both_formats).unwrap(), Peer::LosesRows(1));
        assert_eq!(compare("count", "type = 'JSON'").unwrap(), Peer::Unable);
    }

    #[test]
    fn a_bad_value_and_an_unknown_column_are_named() {
        let error = |column| compare(column, "type = 'INT'").unwrap_err().to_string();
        assert!(error("day").contains("31/01/2024"), "{}", error("day"));
        assert!(error("cuont").contains("cuont"), "{}", error("cuont"));
    }
}
