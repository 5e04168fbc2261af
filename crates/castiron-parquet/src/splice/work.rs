//! What of a changed column must be decoded and encoded, and in which layout it is read.

use arrow_schema::{DataType, Field};
use castiron::internal::walk::value_type;
use parquet::basic::Type as PhysicalType;

use super::shape::Shape;
use crate::Error;
use crate::read::ParquetSource;
use crate::schema::casts::FileCast;
use crate::schema::leaves::Leaf;

/// The cast of one column, for as much of it as must be decoded.
pub(super) struct Work {
    pub cast: FileCast,
    /// The leaves of the file to read, unless they are all of the column's.
    pub pruned_to: Option<Vec<usize>>,
    /// For each leaf of the cast's output: `None` if it is copied instead.
    pub encoded: Vec<Option<Encoded>>,
}

#[derive(Clone, Copy)]
pub(super) struct Encoded {
    /// The leaf of the file that it takes after.
    pub like: Option<usize>,
}

impl Work {
    pub fn new(source: &ParquetSource, cast: &FileCast, shape: &Shape) -> Result<Self, Error> {
        let first = cast.index.map_or(0, |column| source.leaves[column].start);
        let leaves = cast.leaves();
        let is_kept = |leaf: &Leaf| matches!(leaf, Leaf::Kept(_));
        let copies_all_kept = leaves
            .iter()
            .zip(&shape.copied)
            .all(|(leaf, copied)| is_kept(leaf) == copied.is_some());
        // The legacy calendar goes by the positions of a column's leaves.
        if copies_all_kept
            && !source.calendar.is_legacy()
            && let Some((cast, read)) = cast.pruned()?
        {
            let read: Vec<_> = read.into_iter().map(|leaf| first + leaf).collect();
            let encoded = |leaf: Leaf| {
                (!is_kept(&leaf)).then(|| Encoded { like: leaf.source().map(|leaf| read[leaf]) })
            };
            return Ok(Self {
                encoded: cast.leaves().into_iter().map(encoded).collect(),
                cast,
                pruned_to: Some(read),
            });
        }
        let encoded = leaves.iter().zip(&shape.copied).map(|(leaf, copied)| {
            copied.is_none().then(|| Encoded { like: leaf.source().map(|leaf| first + leaf) })
        });
        Ok(Self { cast: cast.clone(), pruned_to: None, encoded: encoded.collect() })
    }
}

#[derive(Clone, Copy)]
pub(super) enum TextLayout {
    /// These point into the pages, so nothing is copied.
    Views,
    Dictionary,
}

/// The field to read a column as. Only a top-level leaf that is cast changes its layout.
pub(super) fn field_in(
    layout: TextLayout,
    source: &ParquetSource,
    column: usize,
    cast: &FileCast,
) -> Field {
    use DataType::*;
    if cast.whole().is_none() {
        return cast.field.clone();
    }
    let leaf = source.metadata.file_metadata().schema_descr().column(source.leaves[column].start);
    let (plain, views) = match value_type(cast.field.data_type()) {
        text if text.is_string() => (Utf8, Utf8View),
        Binary | LargeBinary | BinaryView if leaf.physical_type() == PhysicalType::BYTE_ARRAY => {
            (Binary, BinaryView)
        }
        values => return cast.field.clone().with_data_type(values.clone()),
    };
    cast.field.clone().with_data_type(match layout {
        TextLayout::Views => views,
        TextLayout::Dictionary => Dictionary(Box::new(Int32), Box::new(plain)),
    })
}
