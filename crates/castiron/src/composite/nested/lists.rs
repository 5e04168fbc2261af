//! Reads every list layout, and maps, as offsets into one array of elements.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, GenericListViewArray, OffsetSizeTrait, UInt64Array};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use arrow_select::take::take;

use crate::Error;
use crate::driver::{Failure, Input};

/// Offsets that start at zero.
#[derive(Clone)]
pub(crate) enum Offsets {
    Small(OffsetBuffer<i32>),
    Large(OffsetBuffer<i64>),
}

impl From<Vec<i64>> for Offsets {
    fn from(offsets: Vec<i64>) -> Self {
        Self::Large(OffsetBuffer::new(offsets.into()))
    }
}

impl Offsets {
    pub fn rows(&self) -> usize {
        match self {
            Self::Small(offsets) => offsets.len() - 1,
            Self::Large(offsets) => offsets.len() - 1,
        }
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        match self {
            Self::Small(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
            Self::Large(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
        }
    }

    /// An element's failure as that of its row. `part` names a part of the element.
    pub fn lift(&self, failure: Failure, part: &str) -> Failure {
        let element = failure.row;
        let after = match self {
            Self::Small(offsets) => offsets.partition_point(|&start| start as usize <= element),
            Self::Large(offsets) => offsets.partition_point(|&start| start as usize <= element),
        };
        failure.inside(after - 1, format_args!("[{}]{part}", element - self.range(after - 1).start))
    }

    pub fn small(self) -> Result<OffsetBuffer<i32>, Error> {
        match self {
            Self::Small(offsets) => Ok(offsets),
            Self::Large(offsets) if offsets[offsets.len() - 1] > i32::MAX.into() => {
                Err(Error::LIST_TOO_LARGE)
            }
            Self::Large(offsets) => {
                Ok(OffsetBuffer::new(offsets.iter().map(|&offset| offset as i32).collect()))
            }
        }
    }

    pub fn large(self) -> OffsetBuffer<i64> {
        match self {
            Self::Small(offsets) => {
                OffsetBuffer::new(offsets.iter().map(|&offset| i64::from(offset)).collect())
            }
            Self::Large(offsets) => offsets,
        }
    }
}

pub(crate) struct Lists {
    pub offsets: Offsets,
    pub elements: ArrayRef,
    /// NULL for the elements of rows that are NULL.
    pub hidden: Option<NullBuffer>,
}

impl Lists {
    pub fn read(input: Input<'_>) -> Result<Self, Error> {
        let array = input.array;
        let (offsets, elements) = match array.data_type() {
            DataType::List(_) => {
                rebased(array.as_list().offsets(), array.as_list::<i32>().values(), Offsets::Small)
            }
            DataType::LargeList(_) => {
                rebased(array.as_list().offsets(), array.as_list::<i64>().values(), Offsets::Large)
            }
            DataType::Map(..) => {
                rebased(array.as_map().offsets(), array.as_map().entries(), Offsets::Small)
            }
            DataType::ListView(_) => gathered(array.as_list_view::<i32>(), input)?,
            DataType::LargeListView(_) => gathered(array.as_list_view::<i64>(), input)?,
            DataType::FixedSizeList(_, size) => {
                let offsets: Vec<i64> =
                    (0..=array.len() as i64).map(|row| row * i64::from(*size)).collect();
                (
                    offsets.into(),
                    array.as_fixed_size_list().values().slice(0, array.len() * *size as usize),
                )
            }
            other => {
                return Err(Error::InvalidInput(format!("an array of {other} holds no lists")));
            }
        };
        let hidden = input.nulls.and_then(|nulls| hidden_elements(nulls, &offsets, elements.len()));
        Ok(Self { offsets, elements, hidden })
    }
}

fn rebased<O: OffsetSizeTrait>(
    offsets: &OffsetBuffer<O>,
    elements: &dyn Array,
    wrap: fn(OffsetBuffer<O>) -> Offsets,
) -> (Offsets, ArrayRef) {
    let first = offsets[0];
    let last = offsets[offsets.len() - 1];
    let from_zero = if first.is_zero() {
        offsets.clone()
    } else {
        OffsetBuffer::new(offsets.iter().map(|&offset| offset - first).collect())
    };
    (wrap(from_zero), elements.slice(first.as_usize(), (last - first).as_usize()))
}

/// Views may overlap and come in any order, so their elements are copied out.
fn gathered<O: OffsetSizeTrait>(
    views: &GenericListViewArray<O>,
    input: Input<'_>,
) -> Result<(Offsets, ArrayRef), Error> {
    let mut offsets = vec![0];
    let mut indices = Vec::new();
    for (row, (start, size)) in views.offsets().iter().zip(views.sizes()).enumerate() {
        if input.is_live(row) {
            indices.extend(
                (start.as_usize()..start.as_usize() + size.as_usize()).map(|index| index as u64),
            );
        }
        offsets.push(indices.len() as i64);
    }
    Ok((offsets.into(), take(views.values(), &UInt64Array::from(indices), None)?))
}

fn hidden_elements(nulls: &NullBuffer, offsets: &Offsets, count: usize) -> Option<NullBuffer> {
    let mut live = BooleanBufferBuilder::new(0);
    for range in (!nulls.inner())
        .set_indices()
        .map(|row| offsets.range(row))
        .filter(|range| !range.is_empty())
    {
        live.append_n(range.start - live.len(), true);
        live.append_n(range.len(), false);
    }
    (!live.is_empty()).then(|| {
        live.append_n(count - live.len(), true);
        NullBuffer::new(live.finish())
    })
}
