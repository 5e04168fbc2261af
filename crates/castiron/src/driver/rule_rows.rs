//! Counts the rows that reach a scalar rule, so that a test can tell a fast path that works from
//! one that declines everything. In a release build, it compiles to nothing.

#[cfg(any(debug_assertions, feature = "internal"))]
thread_local!(static COUNT: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

/// Notes the rows of a block that go to the rule, given as a bit each.
#[inline(always)]
pub(super) fn note(rows: u64) {
    note_count(rows.count_ones() as usize);
}

#[inline(always)]
#[cfg_attr(not(any(debug_assertions, feature = "internal")), expect(unused_variables))]
pub(crate) fn note_count(count: usize) {
    #[cfg(any(debug_assertions, feature = "internal"))]
    COUNT.set(COUNT.get().wrapping_add(count));
}

/// How many rows the casts in `work` leave to scalar rules, on the calling thread.
#[cfg(any(debug_assertions, feature = "internal"))]
pub fn count_rule_rows(work: impl FnOnce()) -> usize {
    let before = COUNT.get();
    work();
    COUNT.get().wrapping_sub(before)
}
