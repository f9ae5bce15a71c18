//! Picking wires, and giving each a value.

use hashbrown::{HashMap, HashSet};

use super::{Kind, Netlist, Types, Wire};
use crate::diag::{Error, Result, count};

/// Wires of a circuit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sites {
    /// The output of every gate.
    Gates,
    /// Every flip-flop.
    Flops,
    /// Every input.
    Inputs,
    /// The inputs, the flip-flops and the gates.
    Nodes,
    /// The wires or buses of these names.
    Named(Vec<String>),
}

impl From<&str> for Sites {
    fn from(name: &str) -> Self {
        Self::Named(vec![name.to_owned()])
    }
}

impl Sites {
    pub(crate) fn resolve(&self, netlist: &Netlist) -> Result<Vec<Wire>> {
        let inputs = netlist.inputs.iter().copied();
        let flops = netlist.flops.iter().map(|flop| flop.value);
        let gates = netlist.wires_of(Kind::Gate);
        Ok(match self {
            Self::Gates => gates.collect(),
            Self::Flops => flops.collect(),
            Self::Inputs => inputs.collect(),
            Self::Nodes => inputs.chain(flops).chain(gates).collect(),
            Self::Named(names) => {
                let found: Result<Vec<_>> = names.iter().map(|name| netlist.find(name)).collect();
                found?.into_iter().flatten().collect()
            }
        })
    }

    /// As [`Self::resolve`], for the sites of a fault.
    pub(super) fn distinct(&self, netlist: &Netlist) -> Result<Vec<Wire>> {
        let wires = self.resolve(netlist)?;
        let mut seen = HashSet::new();
        if let Self::Named(_) = self
            && let Some(&wire) = wires.iter().find(|&&wire| !seen.insert(wire))
        {
            let message = format!("the fault lists the wire `{}` twice", netlist.name_of(wire));
            return Err(Error::invalid(message));
        }
        Ok(wires)
    }
}

/// A parameter of a fault.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PerSite<T> {
    /// The same at every site.
    All(T),
    /// One for each site, in order.
    List(Vec<T>),
    /// One for each site, by its name or else by its type, such as `NAND3`, `NAND`, `DFF` or `INPUT`.
    Named(Vec<(String, T)>),
}

impl<T> From<T> for PerSite<T> {
    fn from(value: T) -> Self {
        Self::All(value)
    }
}

impl<T: PartialEq> PerSite<T> {
    /// The value at each of `sites`, for the parameter called `what`.
    pub(crate) fn resolve(
        &self,
        what: &str,
        sites: &[Wire],
        netlist: &Netlist,
        check: impl Fn(&T) -> Result<()>,
    ) -> Result<Vec<&T>> {
        match self {
            Self::All(value) => check(value).map(|()| vec![value; sites.len()]),
            Self::List(values) if values.len() == sites.len() => {
                values.iter().map(|value| check(value).map(|()| value)).collect()
            }
            Self::List(values) => {
                let (values, sites) = (count(values.len(), "value"), count(sites.len(), "site"));
                Err(Error::invalid(format!("`{what}` has {values}, for {sites}")))
            }
            Self::Named(values) => {
                values.iter().try_for_each(|(_, value)| check(value))?;
                let lacking = |&wire: &Wire| {
                    let kind = Types::of(netlist).name(wire);
                    let kind = kind.map(|name| format!(", or for its type `{name}`"));
                    let (name, kind) = (netlist.name_of(wire), kind.unwrap_or_default());
                    Error::invalid(format!("`{what}` has no value for `{name}`{kind}"))
                };
                let found = by_name_or_type(values, what, sites, netlist)?.into_iter();
                found.zip(sites).map(|(value, wire)| value.ok_or_else(|| lacking(wire))).collect()
            }
        }
    }

    pub(super) fn try_map(&self, f: impl Fn(&T) -> Result<T>) -> Result<Self> {
        Ok(match self {
            Self::All(value) => Self::All(f(value)?),
            Self::List(values) => Self::List(values.iter().map(f).collect::<Result<_>>()?),
            Self::Named(values) => {
                let entry = |(name, value): &(String, T)| Ok((name.clone(), f(value)?));
                Self::Named(values.iter().map(entry).collect::<Result<_>>()?)
            }
        })
    }
}

/// A key that is neither a wire nor a type is refused, since it may be a misspelt name that the
/// value for a type would silently stand in for.
pub(crate) fn by_name_or_type<'a, T: PartialEq>(
    values: &'a [(String, T)],
    what: &str,
    sites: &[Wire],
    netlist: &Netlist,
) -> Result<Vec<Option<&'a T>>> {
    let types = Types::of(netlist);
    let mut named: HashMap<Wire, _> = sites.iter().map(|&wire| (wire, None)).collect();
    let (mut typed, mut earlier) = (HashMap::new(), HashMap::new());
    for (key, value) in values {
        if earlier.insert(key, value).is_some_and(|other| other != value) {
            return Err(Error::invalid(format!("`{what}` has two values for `{key}`")));
        }
        let own = netlist.find_exactly(key);
        let wires = match own {
            Some(wire) => [wire].into(),
            None if types.knows(key) => {
                typed.insert(&**key, value);
                continue;
            }
            None => netlist.find(key)?,
        };
        for wire in wires {
            let stray = || format!("`{what}` names `{key}`, which is none of its sites");
            let slot = named.get_mut(&wire).ok_or_else(|| Error::invalid(stray()))?;
            // A wire's own value outranks that of its bus.
            *slot = slot.filter(|_| own.is_none()).or(Some(value));
        }
    }
    let value = |&wire: &Wire| {
        let by_type = || types.names(wire).iter().find_map(|name| typed.get(&**name).copied());
        named[&wire].or_else(by_type)
    };
    Ok(sites.iter().map(value).collect())
}
