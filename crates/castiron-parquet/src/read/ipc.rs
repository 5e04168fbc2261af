//! An Arrow IPC input: a stream, or a file with a footer.

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::{CompressionType, root_as_footer, root_as_message};
use arrow_schema::{ArrowError, Metadata, SchemaRef};
use bytes::Bytes;
use castiron_store::InputFile;

use super::batches::checked_batches;
use crate::Error;
use crate::error::guarded;
use crate::format::Format;

pub(crate) struct IpcSource {
    pub path: PathBuf,
    pub schema: SchemaRef,
    file: InputFile,
    format: Format,
}

impl IpcSource {
    pub(super) fn open(path: &Path, file: InputFile, format: Format) -> Result<Self, Error> {
        let schema = reader(path, &file, format, None)?.schema();
        Ok(Self { path: path.to_owned(), schema, file, format })
    }

    /// Of some columns, or of all.
    pub fn batches(
        &self,
        columns: Option<Vec<usize>>,
    ) -> Result<impl Iterator<Item = Result<RecordBatch, Error>>, Error> {
        if self.format == Format::ArrowStream && self.goes_on_after_its_end() {
            return Err(Error::read(
                &self.path,
                "more follows the end of its stream; give each stream a file of its own",
            ));
        }
        Ok(checked_batches(&self.path, reader(&self.path, &self.file, self.format, columns)?))
    }

    /// What the footer holds beside the schema's own metadata.
    pub fn footer_metadata(&self) -> Metadata {
        let footer = self.footer().unwrap_or_default();
        let pairs = root_as_footer(&footer).ok().and_then(|footer| footer.custom_metadata());
        let pairs = pairs.into_iter().flatten();
        pairs.filter_map(|pair| Some((pair.key()?.to_owned(), pair.value()?.to_owned()))).collect()
    }

    /// That of the first batch.
    pub fn compression(&self) -> Option<CompressionType> {
        let mut offset = match self.footer() {
            Some(footer) => root_as_footer(&footer)
                .ok()?
                .recordBatches()?
                .iter()
                .next()?
                .offset()
                .try_into()
                .ok()?,
            None => 0,
        };
        loop {
            let bytes;
            (bytes, offset) = self.message_at(offset)?;
            if let Some(batch) = root_as_message(&bytes).ok()?.header_as_record_batch() {
                return Some(batch.compression()?.codec());
            }
        }
    }

    /// A message's header, which is empty at the end of a stream, and the offset of the next.
    fn message_at(&self, offset: u64) -> Option<(Bytes, u64)> {
        // Writers before Arrow 0.15 put no marker of -1 ahead of the length.
        let offset = if self.number_at(offset)? == u32::MAX { offset + 4 } else { offset };
        let bytes = self.file.bytes(offset + 4, self.number_at(offset)? as usize).ok()?;
        let body = if bytes.is_empty() { 0 } else { root_as_message(&bytes).ok()?.bodyLength() };
        let next = (offset + 4 + bytes.len() as u64).checked_add(body.try_into().ok()?)?;
        Some((bytes, next))
    }

    /// Whether more than padding follows the end of a stream. The reader would stop there without a word.
    fn goes_on_after_its_end(&self) -> bool {
        let mut offset = 0;
        while let Some((bytes, next)) = self.message_at(offset) {
            if bytes.is_empty() {
                return BufReader::new(self.file.cursor(next))
                    .bytes()
                    .any(|byte| !matches!(byte, Ok(0)));
            }
            offset = next;
        }
        false
    }

    fn number_at(&self, offset: u64) -> Option<u32> {
        Some(u32::from_le_bytes(*self.file.bytes(offset, 4).ok()?.first_chunk()?))
    }

    /// A file ends with its footer, that footer's length, and `ARROW1`.
    fn footer(&self) -> Option<Bytes> {
        if self.format != Format::ArrowFile {
            return None;
        }
        let end = self.file.size().checked_sub(10)?;
        let length = self.number_at(end)?;
        self.file.bytes(end.checked_sub(length.into())?, length as usize).ok()
    }
}

fn reader(
    path: &Path,
    file: &InputFile,
    format: Format,
    columns: Option<Vec<usize>>,
) -> Result<Box<dyn RecordBatchReader + Send>, Error> {
    let bytes = BufReader::new(file.cursor(0));
    let open = || -> Result<Box<dyn RecordBatchReader + Send>, ArrowError> {
        Ok(match format {
            Format::ArrowFile => Box::new(FileReader::try_new(bytes, columns)?),
            _ => Box::new(StreamReader::try_new(bytes, columns)?),
        })
    };
    guarded(open).map_err(|cause| Error::read(path, format!("it is cut off or damaged ({cause})")))
}
