//! Reads a Parquet footer, in spite of what the parquet crate would refuse in it.

use std::path::Path;

use bytes::Bytes;
use castiron_store::InputFile;
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
};

use super::field_ids::*;
use super::thrift::{I32, Struct};
use super::thrift_types::FOOTER;
use crate::Error;
use crate::error::guarded;

const LAST_KNOWN_LOGICAL_TYPE: i16 = 18;
/// The footer's length and the magic, at a file's end.
const TAIL: u64 = 8;

pub(super) fn read(path: &Path, file: &InputFile) -> Result<Bytes, Error> {
    let cut_off = || {
        Error::read(path, "it is cut off: a Parquet file ends with a footer, and this one has none")
    };
    let end = file.size().checked_sub(TAIL).ok_or_else(cut_off)?;
    let length = match file.bytes(end, TAIL as usize).map_err(|cause| Error::read(path, cause))?[..]
    {
        [a, b, c, d, b'P', b'A', b'R', b'1'] => u32::from_le_bytes([a, b, c, d]),
        [.., b'P', b'A', b'R', b'E'] => return Err(encrypted(path)),
        _ => return Err(cut_off()),
    };
    let start = end
        .checked_sub(length.into())
        .ok_or_else(|| Error::damaged(path, "its footer is longer than the file"))?;
    file.bytes(start, length as usize).map_err(|cause| Error::read(path, cause))
}

fn encrypted(path: &Path) -> Error {
    Error::read(path, "it is encrypted, which is not supported")
}

pub(crate) fn decode(path: &Path, mut footer: &[u8]) -> Result<ParquetMetaData, Error> {
    let malformed = || Error::damaged(path, "its footer is malformed");
    let mut fields = Struct::read_as(FOOTER, &mut footer).ok_or_else(malformed)?;
    // The footer can be readable although the columns are not.
    if fields.kind(FILE_ENCRYPTION).is_some() {
        return Err(encrypted(path));
    }
    hide_what_the_crate_refuses(&mut fields).ok_or_else(malformed)?;
    let options = ParquetMetaDataOptions::new().with_encoding_stats_as_mask(false);
    let decoded = guarded(|| {
        ParquetMetaDataReader::decode_metadata_with_options(&fields.encode(), Some(&options))
    });
    Ok(with_true_row_count(decoded.map_err(|cause| Error::damaged(path, cause))?))
}

fn hide_what_the_crate_refuses(footer: &mut Struct<'_>) -> Option<()> {
    footer.edit_children(FILE_SCHEMA, |_, node| {
        if node.child(NODE_LOGICAL_TYPE).and_then(|logical| logical.first_id())
            > Some(LAST_KNOWN_LOGICAL_TYPE)
        {
            node.remove(NODE_LOGICAL_TYPE);
        }
        Some(())
    })?;
    edit_chunks(footer, |_, _, chunk| {
        // Some writers mean "no dictionary" by it.
        if chunk.integer(CHUNK_DICTIONARY_OFFSET) == Some(0) {
            chunk.remove(CHUNK_DICTIONARY_OFFSET);
        }
        // Dremio used this id for a field of its own.
        if chunk.kind(CHUNK_BLOOM_FILTER_LENGTH) != Some(I32) {
            chunk.remove(CHUNK_BLOOM_FILTER_LENGTH);
        }
    })
}

/// Some writers leave the file's count at zero, and the reader would then find no rows.
fn with_true_row_count(metadata: ParquetMetaData) -> ParquetMetaData {
    let file = metadata.file_metadata();
    let rows =
        metadata.row_groups().iter().fold(0, |rows, group| group.num_rows().saturating_add(rows));
    if file.num_rows() == rows {
        return metadata;
    }
    let writer = file.created_by().map(str::to_owned);
    let pairs = file.key_value_metadata().cloned();
    let file = FileMetaData::new(
        file.version(),
        rows,
        writer,
        pairs,
        file.schema_descr_ptr(),
        file.column_orders().cloned(),
    );
    ParquetMetaData::new(file, metadata.row_groups().to_vec())
}

/// `change` gets the row group, the leaf column, and the chunk's metadata.
pub(crate) fn edit_chunks(
    footer: &mut Struct<'_>,
    mut change: impl FnMut(usize, usize, &mut Struct<'_>),
) -> Option<()> {
    footer.edit_children(FILE_ROW_GROUPS, |group, fields| {
        fields.edit_children(GROUP_COLUMNS, |leaf, chunk| {
            chunk.edit_child(CHUNK_METADATA, |metadata| change(group, leaf, metadata))
        })
    })
}
