//! Any bytes as a spec file. One that is read must print as a text that reads back equal.
#![no_main]

use castiron::internal::SpecBuilder;
use castiron::{Mode, Options};
use castiron_tests::specs::assert_reads_back;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    match SpecBuilder::from_bytes(input).and_then(|spec| spec.build(Options::new(Mode::Strict))) {
        Ok(spec) => assert_reads_back(&spec),
        Err(error) => assert!(!error.to_string().contains('\n')),
    }
});
