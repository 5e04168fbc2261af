//! Tells the user of a panic, unless a library call caught it and made it a file's error.

use std::panic::{UnwindSafe, catch_unwind};
use std::sync::Mutex;

use castiron_parquet::internal::panic_message;

use crate::failure::Failure;

/// The message and location of each recent panic. When one happens, nobody knows yet whether it will
/// be caught, so it is only noted.
static NOTED: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());

pub fn as_failure<T>(work: impl FnOnce() -> Result<T, Failure> + UnwindSafe) -> Result<T, Failure> {
    std::panic::set_hook(Box::new(|panic| {
        let location =
            panic.location().map_or(String::new(), |location| format!(", at {location}"));
        if let Ok(mut noted) = NOTED.lock() {
            noted.push((panic_message(panic.payload()).to_owned(), location));
        }
    }));
    let result = catch_unwind(work);
    drop(std::panic::take_hook());
    result.unwrap_or_else(|panic| {
        let message = panic_message(&*panic);
        let noted = NOTED.lock().map(|noted| noted.clone()).unwrap_or_default();
        let location = noted.into_iter().rfind(|(noted, _)| noted == message).unwrap_or_default().1;
        Err(Failure::bug(format!("castiron has a bug: {message}{location}")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_a_library_is_told_with_its_own_message() {
        let failure = as_failure(|| {
            _ = catch_unwind(|| panic!("this one is caught"));
            Ok(arrow_array::Int32Array::from(vec![1]).value(7))
        });
        let told = format!("{:?}", failure.unwrap_err());
        assert!(
            told.contains("at index 7")
                && told.contains("primitive_array.rs")
                && !told.contains("caught"),
            "{told}"
        );
    }
}
