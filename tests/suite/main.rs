//! The integration tests, in one binary so that they link once.

mod benchmarks;
mod chains;
mod cli;
mod conformance;
mod docs;
mod files;
mod language;
mod netlists;
mod sampled;
