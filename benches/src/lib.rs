//! The columns that castiron is timed on, and the ways of timing them.

pub mod chart;
pub mod cliffs;
pub mod data;
pub mod measure;
pub mod scaling;
pub mod structured;
pub mod workloads;
