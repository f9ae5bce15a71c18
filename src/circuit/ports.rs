//! Picking inputs and outputs by name or position.

use super::Circuit;
use crate::diag::{Error, Result, count};

/// An input or output of a circuit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Port {
    /// The port of this name, or all the ports of the bus of this name.
    Named(String),
    /// The port at this position, counted from 0.
    At(usize),
}

impl From<&str> for Port {
    fn from(name: &str) -> Self {
        Self::Named(name.to_owned())
    }
}

impl From<usize> for Port {
    fn from(position: usize) -> Self {
        Self::At(position)
    }
}

impl Port {
    /// Its positions among the ports `names`, each of which is a `what`.
    pub(crate) fn find(&self, names: &[&str], what: &str) -> Result<Vec<usize>> {
        let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..names.len()).filter(|&position| test(names[position])).collect()
        };
        match self {
            &Self::At(position) if position < names.len() => Ok(vec![position]),
            Self::At(position) => Err(Error::invalid(format!(
                "there is no {what} {position}: the circuit has {}, counted from 0",
                count(names.len(), what)
            ))),
            Self::Named(name) => {
                let mut found = matching(&|other| other == name);
                if found.is_empty() {
                    found = matching(&|other| {
                        other
                            .strip_prefix(name)
                            .is_some_and(|i| i.starts_with('[') && i.ends_with(']'))
                    });
                }
                if found.is_empty() {
                    let error = Error::invalid(format!("the circuit has no {what} `{name}`"));
                    return Err(error.suggest(name, names.iter().copied()));
                }
                Ok(found)
            }
        }
    }
}

impl Circuit {
    /// The positions of these outputs, in the order given.
    pub(crate) fn find_outputs(&self, ports: &[Port]) -> Result<Vec<usize>> {
        let names = self.outputs();
        let found: Result<Vec<_>> = ports.iter().map(|port| port.find(&names, "output")).collect();
        Ok(found?.concat())
    }
}
