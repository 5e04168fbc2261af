//! What the targets for Parquet files share.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use castiron_parquet::Settings;

/// The parquet crate panics on some damaged files, and the converter makes an error of that. So only
/// a panic of our own code is a finding at once. Any other is one if it reaches the target.
pub fn allow_panics_of_other_crates() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |place| place.file());
        if file.contains("crates/castiron") || file.starts_with("fuzz_targets") {
            report(panic);
        }
    }));
}

/// A few bytes may rightly hold billions of rows, so these stop after some batches.
pub fn short_lived() -> Settings {
    let batches = AtomicUsize::new(0);
    Settings::new().with_progress(move |_| match batches.fetch_add(1, Ordering::Relaxed) {
        ..64 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    })
}
