//! The list of engines: the name of each, the options that it takes, and how it comes by an offer.

use std::{cell::OnceCell, fmt, rc::Rc, str::FromStr};

use super::{Options, Query, heuristics, hierarchical, hybrid};
use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    engine::{Offer, Problem, Role, add, dense, elimination::Program, markov, signature},
};

/// A way to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The cheapest that needs no sampling, if that is cheap enough; otherwise sampling.
    #[default]
    Auto,
    /// Variable elimination on algebraic decision diagrams.
    Add,
    /// Variable elimination on dense tables.
    Dense,
    /// Bit-parallel simulation.
    Signature,
    /// The Markov chain of the product machine.
    Markov,
    /// Sampled inputs, each with its exact outputs.
    Hybrid,
    /// A heuristic: exact sections, whose inputs are taken as independent.
    Hierarchical,
    /// A heuristic: error-propagation probability in four-valued logic.
    Epp,
    /// A heuristic: the masking of gates, multiplied along paths.
    Acsem,
}

/// In the order in which `auto` asks for their offers.
pub(super) const ENGINES: &[Entry] = &[
    Entry::new(Engine::Auto, "auto", &[]),
    Entry {
        needs_latches: true,
        ..Entry::new(
            Engine::Markov,
            "markov",
            &[Way::Trial {
                share: 2.0,
                most: 2e11,
                bid: |ask, _| Some(markov::offer(ask.problem)),
            }],
        )
    },
    Entry::new(Engine::Signature, "signature", &[Way::Predicted(enumerate), Way::Sampling(sample)]),
    Entry::new(Engine::Dense, "dense", &[Way::Predicted(on_arrays)]),
    Entry::new(Engine::Add, "add", &[Way::Trial { share: 0.05, most: 2e9, bid: on_diagrams }]),
    Entry::new(Engine::Hybrid, "hybrid", &[Way::Named(hybrid::offer)]),
    Entry {
        own_options: &["size"],
        refuses: &["samples", "precision"],
        ..Entry::new(Engine::Hierarchical, "hierarchical", &[Way::OnCircuit(hierarchical::offer)])
    },
    Entry {
        refuses: &["odc", "precision"],
        needs_latches: true,
        ..Entry::new(Engine::Epp, "epp", &[Way::Named(heuristics::epp)])
    },
    Entry {
        own_options: &["depth"],
        refuses: &["odc"],
        needs_latches: true,
        ..Entry::new(Engine::Acsem, "acsem", &[Way::Named(heuristics::acsem)])
    },
];

pub(super) struct Entry {
    pub engine: Engine,
    pub name: &'static str,
    pub ways: &'static [Way],
    /// The options that no other engine takes, and those that mean nothing to this one.
    pub own_options: &'static [&'static str],
    pub refuses: &'static [&'static str],
    /// Whether a machine must keep its latches, even where a workload fixes its one run.
    pub needs_latches: bool,
}

/// A method of an engine, and the part that it plays in a plan.
pub(super) enum Way {
    /// Needs no sampling, and knows its cost.
    Predicted(Bid),
    /// Needs no sampling, but only the attempt can tell its cost. It may spend a `share` of what the
    /// alternative costs, and at `most` so many operations, so that a refusal does not take long.
    Trial { share: f64, most: f64, bid: Bid },
    /// The last resort.
    Sampling(Solver),
    /// Only for those who name the engine.
    Named(Solver),
    /// Likewise, and it works on the circuit itself.
    OnCircuit(for<'a> fn(&'a Circuit, Query, &'a Options) -> Result<Offer<'a>>),
}

type Solver = for<'a> fn(&'a Problem, &Options) -> Result<Offer<'a>>;
/// An offer, given the cost that is to be beaten. `None` stands aside without giving a reason.
type Bid = for<'a> fn(&Request<'a, '_>, f64) -> Option<Result<Offer<'a>>>;

/// A problem that is put to the engines which need no sampling.
pub(super) struct Request<'a, 'o> {
    problem: &'a Problem,
    options: &'o Options,
    /// The order of elimination, which `dense` and `add` share; `None` if there is none.
    program: OnceCell<Option<Rc<Program<'a>>>>,
}

impl Entry {
    const fn new(engine: Engine, name: &'static str, ways: &'static [Way]) -> Self {
        Self { engine, name, ways, own_options: &[], refuses: &[], needs_latches: false }
    }
}

impl<'a, 'o> Request<'a, 'o> {
    pub fn new(problem: &'a Problem, options: &'o Options) -> Self {
        Self { problem, options, program: OnceCell::new() }
    }

    /// Only the first to ask hears why there is none.
    fn program(&self, ceiling: f64) -> Option<Result<&Rc<Program<'a>>>> {
        let (Options { degree, budget, .. }, mut failure) = (self.options, None);
        let program = self.program.get_or_init(|| {
            let planned = Program::plan(self.problem, *degree, ceiling, budget);
            planned.map(Rc::new).map_err(|error| failure = Some(error)).ok()
        });
        program.as_ref().map(Ok).or(failure.map(Err))
    }
}

fn sample<'a>(problem: &'a Problem, options: &Options) -> Result<Offer<'a>> {
    signature::offer(problem, &options.sampling(), &options.budget)
}

fn enumerate<'a>(ask: &Request<'a, '_>, _: f64) -> Option<Result<Offer<'a>>> {
    let &Request { problem, options, .. } = ask;
    // Who asks for simulation of noise expects samples, unless they are ruled out.
    let expects_samples = options.engine == Engine::Signature
        && options.may_sample(problem)
        && problem.model.draws.iter().any(|draw| draw.role == Role::Noise);
    (!expects_samples).then(|| signature::enumeration_offer(problem, &options.budget))
}

fn on_arrays<'a>(ask: &Request<'a, '_>, ceiling: f64) -> Option<Result<Offer<'a>>> {
    Some(ask.program(ceiling)?.and_then(|program| dense::offer(program, &ask.options.budget)))
}

fn on_diagrams<'a>(ask: &Request<'a, '_>, ceiling: f64) -> Option<Result<Offer<'a>>> {
    Some(ask.program(ceiling)?.map(add::offer))
}

impl Engine {
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        ENGINES.iter().map(|entry| entry.name)
    }

    pub(super) fn entry(self) -> &'static Entry {
        ENGINES.iter().find(|entry| entry.engine == self).expect("every engine is listed")
    }

    /// The ways that this choice leaves open, each with its engine.
    pub(super) fn ways(self) -> impl Iterator<Item = (Self, &'static Way)> {
        let chosen = ENGINES.iter().filter(move |entry| [Self::Auto, entry.engine].contains(&self));
        let all = chosen.flat_map(|entry| entry.ways.iter().map(|way| (entry.engine, way)));
        all.filter(move |own| own.0 == self || !matches!(own.1, Way::Named(_) | Way::OnCircuit(_)))
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.entry().name)
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = ENGINES.iter().find(|entry| entry.name == name);
        found.map(|entry| entry.engine).ok_or_else(|| {
            Error::invalid(format!("there is no engine \"{name}\""))
                .suggest(name, Self::names())
                .hint(format!("the engines are {}", Vec::from_iter(Self::names()).join(", ")))
        })
    }
}
