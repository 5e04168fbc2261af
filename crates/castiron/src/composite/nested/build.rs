//! Makes a nested array, in any of Arrow's layouts, of its parts.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    ArrayRef, FixedSizeListArray, LargeListArray, LargeListViewArray, ListArray, ListViewArray,
    MapArray, StructArray, UInt64Array,
};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, FieldRef};
use arrow_select::take::take;

use super::Offsets;
use crate::Error;

/// A nested array from its Arrow children, which are cast already.
pub(crate) fn build(
    data_type: &DataType,
    offsets: Option<Offsets>,
    mut children: Vec<ArrayRef>,
    nulls: Option<NullBuffer>,
    rows: usize,
) -> Result<ArrayRef, Error> {
    Ok(match (data_type, offsets) {
        (DataType::List(field), Some(offsets)) => Arc::new(ListArray::try_new(
            Arc::clone(field),
            offsets.small()?,
            children.remove(0),
            nulls,
        )?),
        (DataType::LargeList(field), Some(offsets)) => Arc::new(LargeListArray::try_new(
            Arc::clone(field),
            offsets.large(),
            children.remove(0),
            nulls,
        )?),
        (DataType::ListView(field), Some(offsets)) => {
            let lists =
                ListArray::try_new(Arc::clone(field), offsets.small()?, children.remove(0), nulls)?;
            Arc::new(ListViewArray::from(lists))
        }
        (DataType::LargeListView(field), Some(offsets)) => {
            let lists = LargeListArray::try_new(
                Arc::clone(field),
                offsets.large(),
                children.remove(0),
                nulls,
            )?;
            Arc::new(LargeListViewArray::from(lists))
        }
        (DataType::FixedSizeList(field, size), _) => {
            Arc::new(FixedSizeListArray::try_new_with_length(
                Arc::clone(field),
                *size,
                children.remove(0),
                nulls,
                rows,
            )?)
        }
        (DataType::Map(entries, is_sorted), Some(offsets)) => {
            let offsets = offsets.small().map_err(|_| Error::BATCH_TOO_LARGE)?;
            let pairs = children[0].as_struct().clone();
            Arc::new(MapArray::try_new(Arc::clone(entries), offsets, pairs, nulls, *is_sorted)?)
        }
        (DataType::Struct(fields), _) => {
            Arc::new(StructArray::try_new_with_length(fields.clone(), children, nulls, rows)?)
        }
        _ => return Err(Error::InvalidInput(format!("{data_type} is not built from these parts"))),
    })
}

/// Of the entries that are `kept` alone.
pub(super) fn build_map(
    entries: &FieldRef,
    offsets: Offsets,
    mut children: Vec<ArrayRef>,
    kept: Vec<u64>,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef, Error> {
    let count = kept.len();
    if count < children[0].len() {
        let kept = UInt64Array::from(kept);
        children =
            children.iter().map(|child| take(child, &kept, None)).collect::<Result<_, _>>()?;
    }
    let pairs = build(entries.data_type(), None, children, None, count)?;
    let rows = offsets.rows();
    build(&DataType::Map(Arc::clone(entries), false), Some(offsets), vec![pairs], nulls, rows)
}
