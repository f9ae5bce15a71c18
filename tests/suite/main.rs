//! The integration tests, in one binary so that they link once.

mod analyze;
mod benchmarks;
mod chains;
mod cli;
mod conformance;
mod docs;
mod files;
mod heuristics;
mod language;
mod netlists;
mod pictures;
mod sampled;
mod timing;
