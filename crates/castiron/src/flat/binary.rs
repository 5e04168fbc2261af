//! Text as bytes.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, BinaryViewArray, FixedSizeBinaryArray, LargeBinaryArray};
use arrow_schema::DataType;

use crate::driver::{Input, Output, Plan, Row, Texts, each_row, step};
use crate::{Cause, Error};

/// Bytes of any layout in one of the binary layouts. In a fixed size, another length fails.
pub(crate) fn to_binary(layout: DataType) -> Plan {
    step(move |input| {
        if *input.array.data_type() == layout {
            return Ok(input.array.slice(0, input.len()).into());
        }
        let values = Texts::new(input.array)?;
        let rows = || (0..input.len()).map(|row| input.is_live(row).then(|| values.bytes(row)));
        let lengths = || rows().flatten().map(<[u8]>::len);
        let array: ArrayRef = match layout {
            DataType::FixedSizeBinary(width) => return to_fixed_size(input, width),
            DataType::LargeBinary => Arc::new(rows().collect::<LargeBinaryArray>()),
            DataType::BinaryView if lengths().all(|length| length <= i32::MAX as usize) => {
                Arc::new(rows().collect::<BinaryViewArray>())
            }
            DataType::Binary if lengths().sum::<usize>() <= i32::MAX as usize => {
                Arc::new(rows().collect::<BinaryArray>())
            }
            _ => return Err(Error::BATCH_TOO_LARGE),
        };
        Ok(array.into())
    })
}

fn to_fixed_size(input: Input<'_>, width: i32) -> Result<Output, Error> {
    let values = Texts::new(input.array)?;
    let size = width as usize;
    let total = size.checked_mul(input.len()).filter(|&total| total <= i32::MAX as usize);
    let mut bytes = vec![0; total.ok_or(Error::BATCH_TOO_LARGE)?];
    let (nulls, failures) = each_row(input, |row, live| {
        if !live {
            return Ok(Row::Null);
        }
        if values.length(row) != size {
            return Err(Cause::Format);
        }
        bytes[row * size..][..size].copy_from_slice(values.bytes(row));
        Ok(Row::Value)
    });
    let array = FixedSizeBinaryArray::try_new_with_len(width, bytes.into(), nulls, input.len())?;
    Ok(Output { array: Arc::new(array), failures })
}
