//! Text as bytes, and Arrow's UUIDs.

use std::fmt::Write;
use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, BinaryViewArray, FixedSizeBinaryArray, LargeBinaryArray};
use arrow_schema::DataType;

use crate::driver::{Input, Output, Plan, Row, TextOut, Texts, each_row, step};
use crate::{Cause, Error};

/// The bytes of a UUID that its text has a hyphen before.
const AFTER_HYPHENS: [usize; 4] = [4, 6, 8, 10];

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
            DataType::FixedSizeBinary(width) => return to_fixed_size(input, width, copy_whole),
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

fn copy_whole(value: &[u8], out: &mut [u8]) -> Option<()> {
    (value.len() == out.len()).then(|| out.copy_from_slice(value))
}

/// `fill` makes the bytes of a row from its text.
fn to_fixed_size(
    input: Input<'_>,
    width: i32,
    fill: impl Fn(&[u8], &mut [u8]) -> Option<()>,
) -> Result<Output, Error> {
    let values = Texts::new(input.array)?;
    let size = width as usize;
    let total = size.checked_mul(input.len()).filter(|&total| total <= i32::MAX as usize);
    let mut bytes = vec![0; total.ok_or(Error::BATCH_TOO_LARGE)?];
    let (nulls, failures) = each_row(input, |row, live| {
        let out = &mut bytes[row * size..][..size];
        if !live {
            Ok(Row::Null)
        } else if fill(values.bytes(row), out).is_some() {
            Ok(Row::Value)
        } else {
            out.fill(0);
            Err(Cause::Format)
        }
    });
    let array = FixedSizeBinaryArray::try_new_with_len(width, bytes.into(), nulls, input.len())?;
    Ok(Output { array: Arc::new(array), failures })
}

/// Arrow's UUIDs, which are sixteen bytes, as their usual text.
pub(crate) fn from_uuid() -> Plan {
    step(|input| {
        let uuids = Texts::new(input.array)?;
        TextOut::LargeUtf8.by_rule(input, |row, out| {
            for (index, byte) in uuids.bytes(row).iter().enumerate() {
                _ = write!(
                    out,
                    "{}{byte:02x}",
                    if AFTER_HYPHENS.contains(&index) { "-" } else { "" }
                );
            }
            Ok(())
        })
    })
}

/// Reads that text, in either case, and with or without its hyphens.
pub(crate) fn to_uuid() -> Plan {
    fn read(mut text: &[u8], uuid: &mut [u8]) -> Option<()> {
        let has_hyphens = text.contains(&b'-');
        for (index, byte) in uuid.iter_mut().enumerate() {
            if has_hyphens && AFTER_HYPHENS.contains(&index) {
                text = text.strip_prefix(b"-")?;
            }
            let (digits, rest) = text.split_first_chunk::<2>()?;
            let [high, low] = digits.map(|digit| char::from(digit).to_digit(16));
            *byte = (high? << 4 | low?) as u8;
            text = rest;
        }
        text.is_empty().then_some(())
    }
    step(|input| to_fixed_size(input, 16, read))
}
