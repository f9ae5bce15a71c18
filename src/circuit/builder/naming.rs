//! Giving each wire a name that no other wire has.

use std::{fmt::Write, hash::BuildHasher};

use hashbrown::{DefaultHashBuilder, HashMap, HashTable, hash_table::Entry};

use super::{Builder, Net};
use crate::circuit::{Name, Netlist, Output, Wire};

/// A request to call a net by a name. Where two clash, the earlier one gets it.
pub(super) struct Claim {
    pub name: Name,
    pub net: Net,
    /// Whether the name comes from inside an instance, and so yields to any given outside.
    inner: bool,
}

/// The claims that have been granted, by their names.
struct Owners {
    claims: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl Owners {
    fn with_capacity(claims: usize) -> Self {
        Self { claims: HashTable::with_capacity(claims), hasher: DefaultHashBuilder::default() }
    }

    /// A small table stays in the cache.
    fn shrink(&mut self, claims: &[Claim]) {
        self.claims.shrink_to_fit(|&at| self.hasher.hash_one(&claims[at as usize].name));
    }

    fn has(&self, claims: &[Claim], name: &Name) -> bool {
        self.claims
            .find(self.hasher.hash_one(name), |&at| claims[at as usize].name == *name)
            .is_some()
    }

    /// Grants a claim, or else gives the one that has its name.
    fn claim<'a>(&mut self, claims: &'a [Claim], index: usize) -> Option<&'a Claim> {
        let name = |&index: &u32| &claims[index as usize].name;
        let (hash, wanted) = (|index: &u32| self.hasher.hash_one(name(index)), index as u32);
        match self.claims.entry(hash(&wanted), |other| name(other) == name(&wanted), hash) {
            Entry::Occupied(owner) => Some(&claims[*owner.get() as usize]),
            Entry::Vacant(free) => {
                free.insert(wanted);
                None
            }
        }
    }
}

/// The wire that a net stands for, and through how many connections.
pub(super) type Root = Option<(Wire, u32)>;

impl Builder {
    /// Names a net. A wire goes by the name nearest to its driver; its other names are aliases.
    pub fn name(&mut self, name: impl Into<Name>, net: Net) {
        self.claims.push(Claim { name: name.into(), net, inner: false });
    }

    /// Names a net, unless it is given a name by [`Self::name`] too.
    pub fn name_inner(&mut self, name: impl Into<Name>, net: Net) {
        self.claims.push(Claim { name: name.into(), net, inner: true });
    }

    pub(super) fn name_of(&self, net: Net) -> Option<&Name> {
        let claims = self.claims.iter().filter(|claim| claim.net == net);
        claims.min_by_key(|claim| claim.inner).map(|claim| &claim.name)
    }

    pub fn describe(&self, net: Net) -> String {
        self.name_of(net).map_or_else(|| "a wire".into(), |name| format!("`{name}`"))
    }

    /// Fills in the names, aliases and outputs of `netlist`.
    pub(super) fn settle_names(&mut self, roots: &[Root], netlist: &mut Netlist) {
        let own = self.own_claims(roots);
        let wire_of = |claim: &Claim| roots[claim.net.index()].map(|(wire, _)| wire);
        let mut needed = vec![false; self.claims.len()];
        own.iter().chain(&self.outputs).for_each(|&claim| needed[claim] = true);

        // Names that are free go first, so that no suffixed name takes one that was asked for.
        let mut owners = Owners::with_capacity(self.claims.len());
        let mut granted = vec![false; self.claims.len()];
        let mut clashed = Vec::new();
        for wanted in [true, false] {
            for (index, claim) in self.claims.iter().enumerate().filter(|c| needed[c.0] == wanted) {
                let Some(wire) = wire_of(claim) else { continue };
                match owners.claim(&self.claims, index) {
                    None => granted[index] = true,
                    Some(owner) if wanted && wire_of(owner) != Some(wire) => {
                        clashed.push((index as u32, wire))
                    }
                    Some(_) => {}
                }
            }
        }
        if clashed.len() > owners.claims.len() {
            owners.shrink(&self.claims);
        }
        let mut is_output = vec![false; self.wires.len()];
        let outputs = self.outputs.iter().filter_map(|&claim| wire_of(&self.claims[claim]));
        outputs.for_each(|wire| is_output[wire.index()] = true);
        let (mut suffixes, mut buffer) = (HashMap::<String, usize>::new(), String::new());
        // An output may ask for the name of its wire, and must then get the same suffix.
        let mut renamed = HashMap::<(Name, Wire), Name>::new();
        for (index, wire) in clashed {
            let (index, key) = (index as usize, (self.claims[index as usize].name.clone(), wire));
            if is_output[wire.index()]
                && let Some(name) = renamed.get(&key)
            {
                self.claims[index].name = name.clone();
                continue;
            }
            // No two suffixed names are the same, so only those that were asked for can be in the way.
            let suffix = suffixes.entry_ref(&*key.0).or_default();
            self.claims[index].name = loop {
                *suffix += 1;
                let name = suffixed(&key.0, *suffix, &mut buffer);
                if !owners.has(&self.claims, &name) {
                    break name;
                }
            };
            granted[index] = true;
            if is_output[wire.index()] {
                renamed.insert(key, self.claims[index].name.clone());
            }
        }

        let named = |claim: &Claim| Some((claim.name.clone(), wire_of(claim)?));
        netlist.names = own.iter().map(|&claim| self.claims[claim].name.clone()).collect();
        let is_alias = |claim: &&Claim| {
            wire_of(claim).is_some_and(|wire| claim.name != netlist.names[wire.index()])
        };
        let granted =
            self.claims.iter().zip(granted).filter_map(|(claim, granted)| granted.then_some(claim));
        netlist.aliases = granted.filter(is_alias).filter_map(named).collect();
        let outputs = self.outputs.iter().filter_map(|&claim| named(&self.claims[claim]));
        netlist.outputs = outputs.map(|(name, wire)| Output { name, wire }).collect();
    }

    /// For each wire, the claim that gives its own name. A wire with none is called `w`.
    fn own_claims(&mut self, roots: &[Root]) -> Vec<usize> {
        let mut is_output = vec![false; self.claims.len()];
        self.outputs.iter().for_each(|&claim| is_output[claim] = true);
        let mut best = vec![None; self.wires.len()];
        for (index, claim) in self.claims.iter().enumerate() {
            if let Some((wire, distance)) = roots[claim.net.index()] {
                let rank = (claim.inner, distance, is_output[index], index as u32);
                let best = &mut best[wire.index()];
                *best = Some(best.map_or(rank, |other| rank.min(other)));
            }
        }
        let anonymous = Name::from("w");
        let own = |(wire, best): (usize, Option<(_, _, _, u32)>)| match best {
            Some((.., claim)) => claim as usize,
            None => {
                self.name_inner(anonymous.clone(), self.wires[wire]);
                self.claims.len() - 1
            }
        };
        best.into_iter().enumerate().map(own).collect()
    }
}

/// The suffix goes before an index, so that a renamed bus is still a bus.
fn suffixed(name: &str, suffix: usize, buffer: &mut String) -> Name {
    let end = name.rfind('[').filter(|_| name.ends_with(']')).unwrap_or(name.len());
    buffer.clear();
    _ = write!(buffer, "{}_{suffix}{}", &name[..end], &name[end..]);
    buffer.as_str().into()
}
