//! Writes whole batches as Arrow IPC.

use std::io::Write;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{DictionaryHandling, FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, Metadata, Schema};
use castiron_store::{OutputFile, OutputWriter};
use parquet::basic::Compression as Codec;

use super::Sink;
use crate::Error;
use crate::format::Format;

pub(super) enum IpcSink {
    File(FileWriter<OutputWriter>),
    Stream(StreamWriter<OutputWriter>),
}

pub(super) fn compression(codec: Codec) -> Result<Option<CompressionType>, Error> {
    match codec {
        Codec::UNCOMPRESSED => Ok(None),
        Codec::ZSTD(_) => Ok(Some(CompressionType::ZSTD)),
        Codec::LZ4_RAW => Ok(Some(CompressionType::LZ4_FRAME)),
        _ => Err(Error::Usage(
            "an Arrow IPC file can be compressed only with lz4 or zstd".to_owned(),
        )),
    }
}

impl IpcSink {
    pub fn open(
        target: &OutputFile,
        format: Format,
        schema: &Schema,
        footer: Metadata,
        compression: Option<CompressionType>,
    ) -> Result<Box<dyn Sink>, ArrowError> {
        let options = IpcWriteOptions::default().try_with_compression(compression)?;
        if format == Format::ArrowStream {
            return Ok(Box::new(Self::Stream(StreamWriter::try_new_with_options(
                target.writer(),
                schema,
                options,
            )?)));
        }
        // A file cannot replace a dictionary, but it can add to one, as its input may have done.
        let options = options.with_dictionary_handling(DictionaryHandling::Delta);
        let mut writer = FileWriter::try_new_with_options(target.writer(), schema, options)?;
        footer.iter().for_each(|(key, value)| writer.write_metadata(key, value));
        Ok(Box::new(Self::File(writer)))
    }
}

/// arrow-ipc has no variant for this case.
fn with_advice(error: ArrowError) -> ArrowError {
    match error {
        ArrowError::InvalidArgumentError(text) if text.contains("Dictionary replacement") => {
            let advice = "an IPC file holds one dictionary for a column: write .arrows or .parquet";
            ArrowError::ExternalError(advice.into())
        }
        other => other,
    }
}

impl Sink for IpcSink {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), ArrowError> {
        match self {
            Self::File(writer) => writer.write(batch).map_err(with_advice),
            Self::Stream(writer) => writer.write(batch),
        }
    }

    fn close(self: Box<Self>) -> Result<(), ArrowError> {
        let mut file = match *self {
            Self::File(writer) => writer.into_inner()?,
            Self::Stream(writer) => writer.into_inner()?,
        };
        Ok(file.flush()?)
    }
}
