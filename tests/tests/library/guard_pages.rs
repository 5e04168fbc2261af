//! No load leaves its buffer: each buffer here touches a page that faults when it is read.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_schema::DataType;
use castiron::Mode;
use castiron_tests::columns::sample;
use castiron_tests::generate::{moments, number};
use castiron_tests::{Column, assert_levels_agree, options, sql};

/// A multiple of every page size in use.
const PAGE: usize = 64 << 10;

struct Mapping(usize, usize);

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `guarded` made, and the last buffer over it is gone.
        unsafe { libc::munmap(self.0 as *mut _, self.1) };
    }
}

/// A copy that starts right after a protected page, or ends right before one.
fn guarded(bytes: &[u8], at_end: bool) -> Buffer {
    let room = bytes.len().next_multiple_of(PAGE).max(PAGE);
    // SAFETY: the copy and the buffer lie in the writable middle of a fresh mapping, which the buffer owns.
    unsafe {
        let base = libc::mmap(
            std::ptr::null_mut(),
            room + 2 * PAGE,
            libc::PROT_NONE,
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
            -1,
            0,
        );
        assert_ne!(base, libc::MAP_FAILED);
        assert_eq!(
            libc::mprotect(base.byte_add(PAGE), room, libc::PROT_READ | libc::PROT_WRITE),
            0
        );
        let start = base.cast::<u8>().add(PAGE + if at_end { room - bytes.len() } else { 0 });
        start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        Buffer::from_custom_allocation(
            NonNull::new(start).unwrap(),
            bytes.len(),
            Arc::new(Mapping(base as usize, room + 2 * PAGE)),
        )
    }
}

fn beside_guards(array: &ArrayRef, at_end: bool) -> ArrayRef {
    let data = array.to_data();
    let buffers = data.buffers().iter().map(|buffer| guarded(buffer, at_end)).collect();
    let nulls = array.nulls().map(|nulls| {
        NullBuffer::new(BooleanBuffer::new(
            guarded(nulls.validity(), at_end),
            nulls.offset(),
            nulls.len(),
        ))
    });
    make_array(data.into_builder().buffers(buffers).nulls(nulls).build().unwrap())
}

fn check(column: &Column, targets: &[&str], options: &castiron::Options) {
    for at_end in [false, true] {
        let column = column.with(beside_guards(&column.array, at_end));
        targets.iter().for_each(|to| _ = assert_levels_agree(&column, &sql(to), options));
    }
}

#[test]
fn text_that_starts_or_ends_at_a_protected_page() {
    let mut random = fastrand::Rng::with_seed(61);
    let lenient = options(Mode::NonStrict);
    for rows in [1, 2, 63, 64, 65, 128] {
        let mut columns: Vec<_> = [(1, 0), (9, 1), (20, 7), (38, 1)]
            .map(|(most, style)| Column::texts((0..rows).map(|_| number(&mut random, most, style))))
            .into();
        columns.extend([
            Column::texts(&moments(&mut random, 3)[64..][..rows]),
            Column::texts(vec![""; rows]),
        ]);
        for column in columns {
            for layout in [DataType::Utf8, DataType::LargeUtf8, DataType::Utf8View] {
                let column = column.cast(&layout, &lenient).unwrap();
                check(
                    &column,
                    &["INT", "DECIMAL(38,4)", "DOUBLE", "DATE", "DATETIME(6)"],
                    &lenient,
                );
                check(&column, &["DOUBLE"], &lenient.clone().with_number_format("TM"));
            }
        }
    }
}

#[test]
fn a_few_long_views_among_short_ones() {
    let mut random = fastrand::Rng::with_seed(63);
    let lenient = options(Mode::NonStrict);
    for one_in in [2, 3, 50] {
        let text = |_| {
            let digits =
                if random.u8(..one_in) == 0 { [14, 30, 100][random.usize(..3)] } else { 6 };
            number(&mut random, digits, 1)
        };
        let column = Column::texts((0..330).map(text)).cast(&DataType::Utf8View, &lenient).unwrap();
        check(&column, &["BIGINT", "DECIMAL(38,4)", "DOUBLE"], &lenient);
    }
}

#[test]
fn values_and_validity_that_end_at_a_protected_page() {
    let mut random = fastrand::Rng::with_seed(62);
    for from in
        ["TINYINT", "INT", "BIGINT", "DOUBLE", "DECIMAL(18,2)", "LARGEINT", "DATE", "DATETIME(6)"]
    {
        for rows in [1, 63, 64, 65, 200] {
            check(
                &sample(&mut random, from, rows),
                &["BIGINT", "FLOAT", "STRING"],
                &options(Mode::NonStrict),
            );
        }
    }
}
