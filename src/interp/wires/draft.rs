//! A circuit in the making, with the wires and buses that its script can name.

use std::rc::Rc;

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::ports::{ports_of, rising};
use crate::{
    budget::Budget,
    circuit::{Builder, Net},
    diag::{Error, Result, Span, count},
    interp::{
        collections::List,
        convert::{Bit, Bits},
        value::Value,
    },
};

pub(super) const WIDTH_HINT: &str =
    "a bus that is read whole before it is driven needs a width first: `wire name[n]`";

/// A wire or a bus.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Wire {
    draft: u64,
    node: usize,
}

pub(in crate::interp) struct Draft {
    pub builder: Builder,
    /// The register whose value each net is.
    pub(super) registers: IndexMap<Net, Register>,
    /// Whether it is the guard of a transition, whose gates are no fault sites.
    pub is_guard: bool,
    id: u64,
    budget: Budget,
    nodes: Vec<Node>,
    /// How many instances have been called by each name.
    instances: HashMap<String, usize>,
    wires_reserved: f64,
}

pub(super) struct Register {
    pub name: String,
    pub declared: Span,
    pub next: Net,
    /// The `next` statement that drives it.
    pub driven: Option<Span>,
}

struct Node {
    /// Empty for the output of a gate or an instance.
    name: String,
    shape: Shape,
}

enum Shape {
    /// Its first use will tell whether it is a wire or a bus.
    Unknown,
    Single(Net),
    /// A bus that grows as it is indexed, until it is used whole.
    Open(Vec<Wire>),
    Fixed(Rc<[Wire]>),
    /// The outputs of an instance: all in order, and by the names of its ports.
    Outputs(Rc<[Wire]>, IndexMap<String, Port>),
}

/// A port of an instance. The two differ for a bus that counts down, as in Verilog.
#[derive(Clone, Copy)]
struct Port {
    in_order: Wire,
    by_index: Wire,
}

pub(super) fn foreign_wire() -> Error {
    Error::invalid("this wire belongs to another circuit").hint("pass it in as an input")
}

impl Draft {
    pub fn new(name: &str, id: u64, budget: &Budget) -> Self {
        Self {
            builder: Builder::new(name),
            registers: IndexMap::new(),
            is_guard: false,
            id,
            budget: budget.clone(),
            nodes: Vec::new(),
            instances: HashMap::new(),
            wires_reserved: 0.0,
        }
    }

    pub fn check_own(&self, wire: Wire) -> Result<()> {
        if wire.draft == self.id { Ok(()) } else { Err(foreign_wire()) }
    }

    /// Fails if the circuit cannot take so many more wires.
    pub fn reserve(&mut self, wires: f64) -> Result<()> {
        self.wires_reserved += wires;
        Builder::check_room(self.wires_reserved, &self.budget)
    }

    /// `maj_0`, then `maj_1`.
    pub fn instance_path(&mut self, name: &str) -> String {
        let earlier = self.instances.entry_ref(name).or_default();
        *earlier += 1;
        format!("{name}_{}", *earlier - 1)
    }

    pub fn named(&mut self, name: impl Into<String>) -> Wire {
        self.add(name.into(), Shape::Unknown)
    }

    pub fn nameless(&mut self, net: Net) -> Wire {
        self.add(String::new(), Shape::Single(net))
    }

    pub fn nameless_bus(&mut self, nets: &[Net]) -> Wire {
        let wires = nets.iter().map(|&net| self.nameless(net)).collect();
        self.add(String::new(), Shape::Fixed(wires))
    }

    /// The outputs of an instance. Those called `q[0]`, `q[1]`… make up its port `q`.
    pub fn outputs(&mut self, names: &[&str], nets: &[Net]) -> Wire {
        let wires: Rc<[Wire]> = nets.iter().map(|&net| self.nameless(net)).collect();
        if let ([name], [wire]) = (names, &*wires)
            && !name.ends_with(']')
        {
            return *wire;
        }
        let mut ports = IndexMap::new();
        for (name, range) in ports_of(names) {
            let [in_order, by_index] = match name == names[range.start] {
                true => [wires[range.start]; 2],
                false => {
                    let mut bus = |places: &[usize]| {
                        let bus = places.iter().map(|&at| wires[at]).collect();
                        self.add(String::new(), Shape::Fixed(bus))
                    };
                    let (listed, rising) = (Vec::from_iter(range.clone()), rising(names, range));
                    let in_order = bus(&listed);
                    [in_order, if rising == listed { in_order } else { bus(&rising) }]
                }
            };
            ports.insert(name.to_owned(), Port { in_order, by_index });
        }
        self.add(String::new(), Shape::Outputs(wires, ports))
    }

    pub fn name(&self, wire: Wire) -> &str {
        &self.nodes[wire.node].name
    }

    /// Gives the name of a `let` to the output of a gate or an instance.
    pub fn christen(&mut self, wire: Wire, name: &str) {
        let node = &mut self.nodes[wire.node];
        if !node.name.is_empty() || name == "_" {
            return;
        }
        name.clone_into(&mut node.name);
        match &node.shape {
            Shape::Single(net) => self.builder.name(name, *net),
            Shape::Fixed(wires) | Shape::Outputs(wires, _) => {
                for (index, &wire) in Rc::clone(wires).iter().enumerate() {
                    self.christen(wire, &format!("{name}[{index}]"));
                }
            }
            Shape::Unknown | Shape::Open(_) => {}
        }
    }

    pub fn is_unsettled(&self, wire: Wire) -> bool {
        matches!(self.nodes[wire.node].shape, Shape::Unknown | Shape::Open(_))
    }

    pub fn item(&mut self, bus: Wire, index: usize) -> Result<Wire> {
        if self.is_unsettled(bus) {
            self.grow(bus, index + 1)?;
        }
        match &self.nodes[bus.node].shape {
            Shape::Open(wires) => Ok(wires[index]),
            Shape::Fixed(wires) | Shape::Outputs(wires, _) => {
                wires.get(index).copied().ok_or_else(|| {
                    let (name, width) = (self.describe(bus), count(wires.len(), "wire"));
                    Error::invalid(format!(
                        "{name} has {width}, counted from 0, and no wire {index}"
                    ))
                })
            }
            _ => Err(self.not_a_bus(bus)),
        }
    }

    pub fn port(&mut self, instance: Wire, name: &str) -> Result<Wire> {
        let error = Error::invalid(format!("{} has no output `{name}`", self.describe(instance)));
        match &self.nodes[instance.node].shape {
            Shape::Outputs(_, ports) => (ports.get(name).map(|port| port.by_index))
                .ok_or_else(|| error.suggest(name, ports.keys().map(String::as_str))),
            _ => {
                Err(error
                    .hint("only an instance with several outputs, held by a `let`, has fields"))
            }
        }
    }

    /// Makes `bus` a bus of this width, and returns its wires.
    pub fn fix(&mut self, bus: Wire, width: usize) -> Result<Rc<[Wire]>> {
        if self.is_unsettled(bus) {
            self.grow(bus, width)?;
        }
        if let Shape::Open(wires) = &self.nodes[bus.node].shape {
            self.nodes[bus.node].shape = Shape::Fixed(wires[..].into());
        }
        match &self.nodes[bus.node].shape {
            Shape::Fixed(wires) if wires.len() == width => Ok(Rc::clone(wires)),
            Shape::Fixed(wires) => {
                let (name, used) = (self.describe(bus), count(wires.len(), "wire"));
                Err(Error::invalid(format!("{name} is used with {used}, but here it has {width}")))
            }
            _ => Err(self.not_a_bus(bus)),
        }
    }

    /// The items of a list or a bus, which can then grow no more; `None` for anything else.
    pub fn items(&mut self, value: &Value) -> Result<Option<List>> {
        let bus = match value {
            Value::List(list) => return Ok(Some(list.clone())),
            Value::Text(_) => return Value::list(value.to::<Bits>()?.0)?.to().map(Some),
            Value::Wire(bus) => self.check_own(*bus).map(|()| *bus)?,
            _ => return Ok(None),
        };
        let wires = match &self.nodes[bus.node].shape {
            Shape::Unknown | Shape::Single(_) => return Ok(None),
            Shape::Open(wires) => self.fix(bus, wires.len())?,
            Shape::Fixed(wires) | Shape::Outputs(wires, _) => Rc::clone(wires),
        };
        Value::list(wires.iter().copied())?.to().map(Some)
    }

    /// The ports of an instance if it has so many, and otherwise its wires.
    pub fn split(&mut self, wire: Wire, parts: usize) -> Result<List> {
        match &self.nodes[wire.node].shape {
            Shape::Outputs(_, ports) if ports.len() == parts => {
                Value::list(ports.values().map(|port| port.in_order))?.to()
            }
            _ => self.items(&wire.into())?.map_or_else(|| List::new(vec![wire.into()]), Ok),
        }
    }

    /// The net of a single wire. One that is new takes the wire's name, unless `is_port`.
    pub fn net(&mut self, wire: Wire, is_port: bool) -> Result<Net> {
        let node = &mut self.nodes[wire.node];
        match node.shape {
            Shape::Single(net) => Ok(net),
            Shape::Unknown => {
                let net = self.builder.net();
                node.shape = Shape::Single(net);
                if !is_port {
                    self.builder.name(&*node.name, net);
                }
                Ok(net)
            }
            _ => Err(Error::invalid(format!("{} is a bus, not one wire", self.describe(wire)))),
        }
    }

    /// All the nets of a wire, a constant, a bus or a list of them, in order.
    pub fn nets(&mut self, value: &Value) -> Result<Vec<Net>> {
        if let Some(items) = self.items(value)? {
            let nets: Result<Vec<_>> = items.iter().map(|item| self.nets(item)).collect();
            return Ok(nets?.concat());
        }
        match (value, value.to()) {
            (Value::Wire(wire), _) => Ok(vec![self.net(*wire, false)?]),
            (_, Ok(Bit(bit))) => Ok(vec![self.builder.constant(bit)?]),
            (Value::Circuit(_), _) => Err(value.mismatch("a wire").hint(
                "`gate(a, b)` wires a circuit in, and `let name = …` names one without wiring it",
            )),
            (Value::Number(_), _) => Err((value.mismatch("a wire, 0 or 1"))
                .hint("`name = …` drives a wire; a number needs `let name = …`")),
            _ => Err(value.mismatch("a wire")),
        }
    }

    fn grow(&mut self, bus: Wire, width: usize) -> Result<()> {
        let mut wires = match std::mem::replace(&mut self.nodes[bus.node].shape, Shape::Unknown) {
            Shape::Open(wires) => wires,
            _ => Vec::new(),
        };
        self.reserve(width.saturating_sub(wires.len()) as f64)?;
        for index in wires.len()..width {
            wires.push(self.named(format!("{}[{index}]", self.name(bus))));
        }
        self.nodes[bus.node].shape = Shape::Open(wires);
        Ok(())
    }

    fn add(&mut self, name: String, shape: Shape) -> Wire {
        self.nodes.push(Node { name, shape });
        Wire { draft: self.id, node: self.nodes.len() - 1 }
    }

    fn describe(&self, wire: Wire) -> String {
        match self.name(wire) {
            "" => "this".into(),
            name => format!("`{name}`"),
        }
    }

    fn not_a_bus(&self, wire: Wire) -> Error {
        Error::invalid(format!("{} is one wire, not a bus", self.describe(wire))).hint(WIDTH_HINT)
    }
}
