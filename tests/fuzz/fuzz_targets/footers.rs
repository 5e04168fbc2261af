//! Whole Parquet files, for the Thrift of their footers, page headers and indexes.
#![no_main]

use bytes::Bytes;
use castiron::{Mode, SqlType};
use castiron_fuzz::files::{allow_panics_of_other_crates, short_lived};
use castiron_parquet::internal::InMemory;
use castiron_tests::options;

libfuzzer_sys::fuzz_target!(init: allow_panics_of_other_crates(), |input: &[u8]| {
    if !input.starts_with(b"PAR1") {
        return;
    }
    let Ok(file) = InMemory::open(Bytes::copy_from_slice(input)) else { return };
    // Any file must do as a seed, so no byte is set aside for these choices.
    let pick = input.len() + usize::from(input[4]);
    let fields = file.schema().fields();
    let Some(column) = fields.get(pick / 2 % fields.len().max(1)) else { return };
    let to = if pick.is_multiple_of(2) { SqlType::String } else { SqlType::Double };
    let settings = short_lived().with_cast(column.name(), to, options(Mode::NonStrict));
    if let Ok((output, _)) = file.convert(&settings) {
        assert_eq!(InMemory::open(output).unwrap().schema().fields().len(), fields.len());
    }
});
