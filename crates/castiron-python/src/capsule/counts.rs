//! Checks the counts in an array's C struct, by which Arrow computes addresses without a check.

use std::ffi::c_void;

use arrow_array::ffi::FFI_ArrowArray;
use arrow_schema::DataType;

/// No address space holds more, and sizes in bits that are computed from it cannot overflow.
const MOST_ROWS: i64 = 1 << 48;

/// The start of the interface's `ArrowArray`. Arrow keeps these fields private.
#[repr(C)]
struct Counts {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const c_void,
    children: *const *mut Counts,
    dictionary: *mut Counts,
}

pub fn check(array: &mut FFI_ArrowArray, data_type: &DataType) -> Result<(), &'static str> {
    // SAFETY: both are the interface's struct, and the array is ours alone.
    check_level(unsafe { &mut *std::ptr::from_mut(array).cast() }, data_type)
}

fn check_level(array: &mut Counts, data_type: &DataType) -> Result<(), &'static str> {
    use DataType::*;
    let is_count = |count: i64| (0..MOST_ROWS).contains(&count);
    if !is_count(array.length) || !is_count(array.offset) {
        return Err("its length or offset is impossible");
    }
    if *data_type == Null {
        // Polars gives it a buffer, which Arrow would refuse.
        array.n_buffers = 0;
    }
    let (buffers, children): (_, Vec<&DataType>) = match data_type {
        Null => (0, vec![]),
        RunEndEncoded(ends, values) => (0, vec![ends.data_type(), values.data_type()]),
        Struct(fields) => (1, fields.iter().map(|field| field.data_type()).collect()),
        FixedSizeList(part, _) => (1, vec![part.data_type()]),
        List(part) | LargeList(part) | Map(part, _) => (2, vec![part.data_type()]),
        ListView(part) | LargeListView(part) => (3, vec![part.data_type()]),
        Union(fields, mode) => {
            let buffers = if *mode == arrow_schema::UnionMode::Dense { 2 } else { 1 };
            (buffers, fields.iter().map(|(_, field)| field.data_type()).collect())
        }
        Utf8 | LargeUtf8 | Binary | LargeBinary => (3, vec![]),
        Utf8View | BinaryView => (array.n_buffers.max(3), vec![]),
        _ => (2, vec![]),
    };
    if array.n_buffers != buffers || (buffers > 0 && array.buffers.is_null()) {
        return Err("it has other buffers than its type needs");
    }
    if array.n_children != children.len() as i64
        || (!children.is_empty() && array.children.is_null())
    {
        return Err("it has other children than its type needs");
    }
    let sizes = text_sizes(array, data_type).ok_or("the size of its text is missing")?;
    if !sizes.into_iter().all(is_count) {
        return Err("the size of its text is impossible");
    }
    for (index, child_type) in children.into_iter().enumerate() {
        // SAFETY: the list of children is not null and has this entry, and a child belongs to its parent.
        let child = unsafe { (*array.children.add(index)).as_mut() };
        check_level(child.ok_or("a child is missing")?, child_type)?;
    }
    // SAFETY: a dictionary belongs to its array.
    match (unsafe { array.dictionary.as_mut() }, data_type) {
        (Some(values), Dictionary(_, value_type)) => check_level(values, value_type),
        _ => Ok(()),
    }
}

/// The sizes of the buffers that hold text, in an array whose other counts have been checked.
fn text_sizes(array: &Counts, data_type: &DataType) -> Option<Vec<i64>> {
    use DataType::*;
    let (end, buffers) = ((array.offset + array.length) as usize, array.n_buffers as usize);
    // SAFETY: the list has `n_buffers` entries. There is an offset for each row and one more, and
    // the last buffer of views has a size for each buffer of text.
    unsafe {
        let buffer = |index| Some(*array.buffers.add(index)).filter(|buffer| !buffer.is_null());
        match data_type {
            Utf8 | Binary if end > 0 => {
                Some(vec![buffer(1)?.cast::<i32>().add(end).read_unaligned().into()])
            }
            LargeUtf8 | LargeBinary if end > 0 => {
                Some(vec![buffer(1)?.cast::<i64>().add(end).read_unaligned()])
            }
            Utf8View | BinaryView => (0..buffers - 3)
                .map(|index| Some(buffer(buffers - 1)?.cast::<i64>().add(index).read_unaligned()))
                .collect(),
            _ => Some(Vec::new()),
        }
    }
}
