//! Writes the rows of a file of rejects.

use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Int64Builder, StringViewBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use castiron_store::{OutputFile, OutputWriter};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use crate::Error;
use crate::read::REJECT_COLUMNS;

const BATCH_ROWS: usize = 8192;
const BATCH_BYTES: usize = 4 << 20;

pub(super) fn fields() -> [Field; 6] {
    REJECT_COLUMNS.map(|name| {
        Field::new(name, if name == "row" { DataType::Int64 } else { DataType::Utf8View }, false)
    })
}

pub(super) struct RejectsWriter {
    target: OutputFile,
    writer: ArrowWriter<OutputWriter>,
    rows: u64,
    // The batch that is being gathered.
    files: StringViewBuilder,
    row_numbers: Int64Builder,
    texts: [StringViewBuilder; 4],
    bytes: usize,
}

impl RejectsWriter {
    pub fn new(target: OutputFile) -> Result<Self, Error> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_bytes(Some(16 << 20))
            .build();
        // Without the Arrow schema, readers see plain strings and not views.
        let options =
            ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
        let schema = Arc::new(Schema::new(fields().to_vec()));
        let writer = ArrowWriter::try_new_with_options(target.writer(), schema, options)
            .map_err(|cause| Error::write(target.path(), cause))?;
        Ok(Self {
            target,
            writer,
            rows: 0,
            files: Default::default(),
            row_numbers: Default::default(),
            texts: Default::default(),
            bytes: 0,
        })
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// `texts` are the column, the value, the cause and the path.
    pub fn push(&mut self, file: &str, row: i64, texts: [&str; 4]) -> Result<(), Error> {
        self.files.append_value(file);
        self.row_numbers.append_value(row);
        for (builder, text) in self.texts.iter_mut().zip(texts) {
            builder
                .try_append_value(text)
                .map_err(|cause| Error::write(self.target.path(), cause))?;
            self.bytes += text.len();
        }
        self.rows += 1;
        if self.row_numbers.len() >= BATCH_ROWS || self.bytes >= BATCH_BYTES {
            self.write_batch()
        } else {
            Ok(())
        }
    }

    fn write_batch(&mut self) -> Result<(), Error> {
        let mut columns: Vec<ArrayRef> =
            vec![Arc::new(self.files.finish()), Arc::new(self.row_numbers.finish())];
        columns.extend(self.texts.iter_mut().map(|builder| Arc::new(builder.finish()) as ArrayRef));
        self.bytes = 0;
        let batch = RecordBatch::try_new(Arc::new(Schema::new(fields().to_vec())), columns);
        let batch = batch.map_err(|cause| Error::write(self.target.path(), cause))?;
        self.writer.write(&batch).map_err(|cause| Error::write(self.target.path(), cause))
    }

    pub fn commit(mut self, key: Option<KeyValue>) -> Result<(), Error> {
        self.write_batch()?;
        if let Some(key) = key {
            self.writer.append_key_value_metadata(key);
        }
        self.writer.close().map_err(|cause| Error::write(self.target.path(), cause))?;
        Ok(self.target.commit()?)
    }
}
