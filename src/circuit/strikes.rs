//! Faults as a circuit holds them.

use std::{slice::from_ref, sync::Arc};

use super::Wire;
use crate::num::Number;

/// The faults of a circuit. `W` is a wire, or a net while the circuit is being built.
#[derive(Clone, Debug)]
pub(crate) struct Faults<W = Wire> {
    /// Those on one wire act in this order.
    pub strikes: Vec<Strike<W>>,
    pub events: Vec<Event>,
    /// The distinct clock frequencies at which rates in FIT were made probabilities.
    pub frequencies: Vec<Number>,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub p: Number,
    /// Events of one group exclude each other. It is 0, but for the cycles of an unrolled circuit.
    pub group: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Strike<W = Wire> {
    pub wire: W,
    pub cause: Cause,
    pub stuck: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    /// It strikes when this one of the circuit's events happens.
    Event(usize),
    /// It strikes independently, with this probability.
    Chance(Number),
    Glitch(Arc<Glitch>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Glitch {
    pub occur: Number,
    pub propagate: Number,
    pub types: [Number; 3],
}

impl<W> Default for Faults<W> {
    fn default() -> Self {
        Self { strikes: Vec::new(), events: Vec::new(), frequencies: Vec::new() }
    }
}

impl<W> Faults<W> {
    /// Adds a copy of `other`, with events of its own.
    pub(super) fn append<V: Copy>(&mut self, other: &Faults<V>, place: impl Fn(V) -> W) {
        let first = self.events.len();
        self.events.extend_from_slice(&other.events);
        other.frequencies.iter().for_each(|frequency| self.clock_at(frequency));
        self.strikes.extend(other.strikes.iter().map(|strike| Strike {
            wire: place(strike.wire),
            cause: match &strike.cause {
                Cause::Event(event) => Cause::Event(first + event),
                other => other.clone(),
            },
            stuck: strike.stuck,
        }));
    }

    /// The same faults on other wires.
    pub(super) fn moved<V>(self, place: impl Fn(W) -> V) -> Faults<V> {
        let strike = |Strike { wire, cause, stuck }| Strike { wire: place(wire), cause, stuck };
        let strikes = self.strikes.into_iter().map(strike).collect();
        Faults { strikes, events: self.events, frequencies: self.frequencies }
    }

    /// How many sites each event strikes.
    pub fn event_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.events.len()];
        for strike in &self.strikes {
            if let Cause::Event(event) = strike.cause {
                sizes[event] += 1;
            }
        }
        sizes
    }

    pub(super) fn probabilities(&self) -> impl Iterator<Item = &Number> {
        let of_strikes = self.strikes.iter().flat_map(|strike| match &strike.cause {
            Cause::Event(_) => [&[][..]; 3],
            Cause::Chance(p) => [from_ref(p), &[], &[]],
            Cause::Glitch(glitch) => {
                [from_ref(&glitch.occur), from_ref(&glitch.propagate), &glitch.types]
            }
        });
        of_strikes.flatten().chain(self.events.iter().map(|event| &event.p))
    }

    pub(super) fn clock_at(&mut self, frequency: &Number) {
        if !self.frequencies.iter().any(|known| known.equals(frequency)) {
            self.frequencies.push(frequency.clone());
        }
    }
}
