//! The ports that the inputs or the outputs of a circuit make up.

use std::ops::Range;

use crate::circuit::bus_bit;

/// Each port among the wires `names`, with their positions: a run of `q[0]`, `q[1]`… is one.
pub(super) fn ports_of<'a>(names: &[&'a str]) -> Vec<(&'a str, Range<usize>)> {
    let mut ports: Vec<(&str, Range<usize>)> = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let bus = name.split_once('[').filter(|_| name.ends_with(']')).map(|(bus, _)| bus);
        match ports.last_mut() {
            Some((last, range)) if Some(*last) == bus => range.end += 1,
            _ => ports.push((bus.unwrap_or(name), index..index + 1)),
        }
    }
    ports
}

/// The places of the wires of a port, from its lowest index up.
pub(super) fn rising(names: &[&str], port: Range<usize>) -> Vec<usize> {
    let mut places: Vec<usize> = port.collect();
    places.sort_by_key(|&at| bus_bit(names[at]).map(|(_, index)| index));
    places
}
