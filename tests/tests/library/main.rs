//! The library's tests, in one binary so that they link once.

mod all_pairs;
mod api;
mod calendar;
mod changes;
mod changes_by_reference;
mod coercion;
mod dictionaries;
mod drop_in;
mod engines;
// A release build does not count the rows that are declined.
#[cfg(debug_assertions)]
mod fast_paths;
mod floats;
mod format_models;
#[cfg(unix)]
mod guard_pages;
mod hidden_rows;
#[cfg(target_os = "linux")]
mod huge_pages;
mod layers;
mod layouts;
mod levels;
mod levels_by_block;
mod levels_by_column;
mod levels_by_shape;
mod levels_by_spelling;
mod limits;
mod misread;
mod number_rules;
mod parts;
mod reference;
mod shared_bytes;
mod specs;
mod spellings;
mod structured_rules;
mod suggestions;
mod tables;
mod temporal_rules;
mod types;
mod variants;
mod zones;
