//! The questions that can be asked of a circuit.

use std::fmt;

use super::Options;
use crate::diag::Result;

/// A query, for [`explain`](crate::explain). Each is answered by the function of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is described at its function")]
pub enum Query {
    Matrix,
    Fidelity,
    Error,
    BitFidelity,
    Distribution,
    Signals,
    Testability,
    Ser,
    Steady,
    Susceptibility,
    Importance,
    Mttf,
    ErrorRate,
    Latency,
    Persistence,
}

impl Query {
    /// Its name, and the options that it takes besides those that steer the engines.
    pub(crate) fn signature(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Matrix => ("matrix", &["outputs", "degree"]),
            Self::Fidelity => {
                ("fidelity", &["inputs", "outputs", "alarm", "cycles", "degree", "size"])
            }
            Self::Error => ("error", &["inputs", "outputs", "alarm", "cycles", "degree", "size"]),
            Self::BitFidelity => {
                ("bit_fidelity", &["inputs", "outputs", "alarm", "cycles", "degree", "size"])
            }
            Self::Distribution => {
                ("distribution", &["inputs", "outputs", "cycle", "warmup", "degree"])
            }
            Self::Signals => {
                ("signals", &["inputs", "outputs", "wires", "cycle", "warmup", "degree"])
            }
            Self::Testability => {
                ("testability", &["inputs", "outputs", "wires", "frames", "warmup", "odc", "depth"])
            }
            Self::Ser => (
                "ser",
                &[
                    "inputs",
                    "outputs",
                    "frames",
                    "warmup",
                    "odc",
                    "frequency",
                    "timing",
                    "latching",
                    "types",
                    "propagate",
                    "widths",
                    "technology",
                    "capture",
                    "threshold",
                    "depth",
                ],
            ),
            Self::Steady => ("steady", &["inputs", "warmup"]),
            Self::Susceptibility => {
                ("susceptibility", &["inputs", "outputs", "sites", "frames", "warmup", "depth"])
            }
            Self::Mttf => ("mttf", &["inputs", "outputs", "alarm"]),
            Self::ErrorRate => ("error_rate", &["inputs", "outputs", "alarm", "warmup"]),
            Self::Latency => ("latency", &["inputs", "outputs", "sites", "warmup"]),
            Self::Persistence => {
                ("persistence", &["inputs", "outputs", "sites", "frames", "warmup"])
            }
            Self::Importance => {
                ("importance", &["inputs", "outputs", "alarm", "wires", "cycles", "degree"])
            }
        }
    }

    /// Fails if one of the options means nothing to this query.
    pub(crate) fn check(self, options: &Options) -> Result<()> {
        let (name, taken) = self.signature();
        options.allow_only(name, &[taken, &Options::STEERING].concat())?;
        options.check_engine()
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.signature().0)
    }
}
