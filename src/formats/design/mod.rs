//! Designs made of modules, library cells and clocked storage, as Verilog and BLIF hold them.
//!
//! A reader gives [`Module`]s. `hierarchy` flattens them into a [`Flat`] design, and `clocks` takes
//! the clock network out of that.

mod clocks;
mod flat;
mod hierarchy;
mod size;

use std::{borrow::Cow, sync::Arc};

pub(super) use flat::Flat;
pub(super) use hierarchy::flatten;
use smallvec::SmallVec;

use crate::{
    circuit::{Circuit, Gate, Kind, Origin},
    diag::Error,
};

/// A net of a module, by its number there. All text is borrowed from the file, and so has a place.
pub(super) type Local = usize;

#[derive(Default)]
pub(super) struct Module<'a> {
    pub name: &'a str,
    /// The name of each net, and where it is first named.
    pub nets: Vec<(Cow<'a, str>, &'a str)>,
    pub ports: Vec<Port<'a>>,
    pub items: Vec<Item<'a>>,
    /// The values that nets have at the start, where the file says.
    pub initial: Vec<(Local, bool)>,
    /// Whether it only declares the ports of a cell.
    pub is_stub: bool,
    /// Why it cannot be read, which matters only if it is used.
    pub refusal: Option<Error>,
}

pub(super) struct Port<'a> {
    pub name: &'a str,
    pub direction: Direction,
    /// The least significant first.
    pub bits: Vec<Local>,
    pub is_signed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    In,
    Out,
    Both,
    /// An input that is never more than a clock.
    Clock,
}

pub(super) enum Item<'a> {
    /// With the name of its instance.
    Driver(Driver<'a, Local>, Option<&'a str>),
    Register(Register<'a, Local>),
    /// The net sets or resets a flip-flop without waiting for the clock.
    Asynchronous(Local),
    Instance(Instance<'a>),
}

pub(super) struct Driver<'a, N> {
    pub body: Body,
    pub inputs: SmallVec<[N; 4]>,
    pub outputs: SmallVec<[N; 1]>,
    pub place: &'a str,
}

#[derive(Clone)]
pub(super) enum Body {
    /// The output is another name for the input.
    Wire,
    Cell(Kind, Arc<Gate>),
    /// The output follows the first input while the second is 1.
    Latch,
    /// A cell that the user has defined with noise or state.
    Part(Arc<(Circuit, Origin)>),
}

pub(super) struct Register<'a, N> {
    pub held: N,
    /// Its value after a cycle with a clock edge, and after one without.
    pub next: N,
    pub idle: N,
    pub clock: Option<Clock<'a, N>>,
    pub place: &'a str,
}

#[derive(Clone, Copy)]
pub(super) struct Clock<'a, N> {
    pub net: N,
    pub rising: bool,
    pub place: &'a str,
}

pub(super) struct Instance<'a> {
    /// The module or cell.
    pub of: &'a str,
    pub name: Cow<'a, str>,
    pub connections: Vec<Connection<'a>>,
    /// Why it cannot be read, if it sets parameters.
    pub overrides: Option<Error>,
}

pub(super) struct Connection<'a> {
    /// `None` where connections go by position.
    pub pin: Option<&'a str>,
    /// The least significant first; none for an open pin.
    pub bits: SmallVec<[Local; 1]>,
    /// Whether it is a number, which fits any width.
    pub is_constant: bool,
    pub is_signed: bool,
}

impl<'a, N: Copy> Driver<'a, N> {
    pub fn new(body: Body, inputs: &[N], output: N, place: &'a str) -> Self {
        Self { body, inputs: inputs.into(), outputs: [output].into(), place }
    }
}

impl Body {
    pub fn constant(value: bool) -> Self {
        Self::Cell(Kind::Wiring, Gate::constant(value))
    }

    /// A gate that is a site, or else wiring.
    pub fn gate(gate: &Arc<Gate>, is_site: bool) -> Self {
        Self::Cell(if is_site { Kind::Gate } else { Kind::Wiring }, Arc::clone(gate))
    }
}

impl<'a> Module<'a> {
    pub fn net(&mut self, name: impl Into<Cow<'a, str>>, place: &'a str) -> Local {
        self.nets.push((name.into(), place));
        self.nets.len() - 1
    }

    pub fn drive(&mut self, body: Body, inputs: &[Local], output: Local, place: &'a str) {
        self.items.push(Item::Driver(Driver::new(body, inputs, output, place), None));
    }

    pub fn instances(&self) -> impl Iterator<Item = &Instance<'a>> {
        self.items.iter().filter_map(|item| match item {
            Item::Instance(instance) => Some(instance),
            _ => None,
        })
    }
}
