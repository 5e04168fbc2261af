//! Writes lists as views, or with a fixed size.

use arrow_array::UInt64Array;
use arrow_schema::DataType;
use arrow_select::take::take;

use super::Lists;
use super::build::build;
use crate::Cause;
use crate::driver::{Output, Plan, Row, each_row, step};

/// For lists of the same elements. In a fixed size, another length fails.
pub(crate) fn to_list_layout(layout: DataType) -> Plan {
    step(move |input| {
        let Lists { offsets, mut elements, .. } = Lists::read(input)?;
        let rows = input.len();
        let DataType::FixedSizeList(_, size) = layout else {
            return Ok(
                build(&layout, Some(offsets), vec![elements], input.nulls.cloned(), rows)?.into()
            );
        };
        let size = size as usize;
        let fits = |row| offsets.range(row).len() == size;
        let (nulls, failures) = each_row(input, |row, live| match live {
            true if !fits(row) => Err(Cause::Format),
            _ => Ok(Row::Value),
        });
        if !(0..rows).all(fits) {
            let padded = (0..rows).flat_map(|row| {
                let start = fits(row).then(|| offsets.range(row).start);
                (0..size).map(move |index| Some((start? + index) as u64))
            });
            elements = take(&elements, &padded.collect::<UInt64Array>(), None)?;
        }
        Ok(Output { array: build(&layout, None, vec![elements], nulls, rows)?, failures })
    })
}
