//! The integration tests, in one binary so that they link once.

mod analyze;
mod benchmarks;
mod chains;
mod cli;
mod clusters;
mod conformance;
mod design;
mod docs;
mod files;
mod findings;
mod heuristics;
mod language;
mod layers;
mod limits;
mod netlists;
mod pictures;
#[cfg(unix)]
mod prompt;
mod sampled;
mod stored;
mod surface;
mod timing;
