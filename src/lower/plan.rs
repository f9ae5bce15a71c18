//! The choice of engine. It goes by counts of operations, never by the clock.

use std::fmt;

use super::{
    Engine, Options, Query,
    engines::{Request, Way},
    reduce,
};
use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, ErrorKind, Result},
    engine::{Answer, Offer, Problem},
    num::{Method, Number},
};

/// An answer that needs no more operations than this is not sampled.
const CHEAP: f64 = 2e9;
/// An answer that needs more than this is refused, unless the user allows it.
const AFFORDABLE: f64 = 1e13;
/// With a plan this cheap in hand, looking for a better one costs more than it saves.
const TRIVIAL: f64 = 3e5;

/// The engines to try, in order. The next one is tried if one runs out of operations or memory.
pub(crate) struct Plan<'a> {
    steps: Vec<Step<'a>>,
    /// Why the other engines are not used.
    refusals: Vec<(Engine, Error)>,
    chosen_by_user: bool,
    /// Whether the options leave the sampler out.
    sampling_barred: bool,
    /// Whether a probability of the problem is heuristic, and so its answer too.
    is_heuristic: bool,
}

struct Step<'a> {
    engine: Engine,
    offer: Offer<'a>,
    /// For an engine whose cost only the attempt can tell, the operations that it may spend.
    allowance: Option<f64>,
    samples: bool,
}

/// The plan for a query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The engine that is expected to answer.
    pub engine: Engine,
    /// What it will do.
    pub method: String,
    /// Why it was chosen, and what follows if it gives up.
    pub why: String,
    /// Named sizes of the problem.
    pub sizes: Vec<(&'static str, f64)>,
    /// The predicted operations, each about a nanosecond of one core; or the most that will be
    /// spent, where they cannot be predicted.
    pub cost: f64,
}

/// Lowers a query, and hands its plan to `then`.
pub(crate) fn planned<T>(
    circuit: &Circuit,
    query: Query,
    options: &Options,
    then: impl FnOnce(Plan) -> Result<T>,
) -> Result<T> {
    match options.engine.entry().ways {
        [Way::OnCircuit(offer)] => {
            then(Plan::only(options.engine, offer(circuit, query, options))?)
        }
        _ => then(Plan::choose(&reduce(circuit, query, options)?, options)?),
    }
}

impl<'a> Plan<'a> {
    pub fn choose(problem: &'a Problem, options: &Options) -> Result<Self> {
        let plan = match options.engine.entry().ways {
            [Way::Named(offer)] => Self::only(options.engine, offer(problem, options)),
            [Way::OnCircuit(_)] => {
                Self::only(options.engine, Err(Error::unsupported("it does not answer this query")))
            }
            _ => Self::weigh_all(problem, options),
        };
        let mut weights = problem.model.draws.iter().flat_map(|draw| draw.law.weights());
        Ok(Self {
            is_heuristic: weights.any(|weight| weight.method() == Method::Heuristic),
            ..plan?
        })
    }

    fn new(chosen_by_user: bool, sampling_barred: bool) -> Self {
        Self {
            steps: Vec::new(),
            refusals: Vec::new(),
            chosen_by_user,
            sampling_barred,
            is_heuristic: false,
        }
    }

    /// For an engine that `auto` never picks.
    fn only(engine: Engine, offer: Result<Offer<'a>>) -> Result<Self> {
        let mut plan = Self::new(true, false);
        match plan.accept(engine, offer)? {
            Some(offer) => plan.steps.push(Step { engine, offer, allowance: None, samples: false }),
            None => return Err(plan.refusal()),
        }
        Ok(plan)
    }

    fn weigh_all(problem: &'a Problem, options: &Options) -> Result<Self> {
        let sampler = options.engine.ways().find_map(|(engine, way)| match way {
            Way::Sampling(offer) if options.may_sample(problem) => Some((engine, offer)),
            _ => None,
        });
        let mut plan = Self::new(options.engine != Engine::Auto, sampler.is_none());
        let mut last = None;
        if let Some((engine, offer)) = sampler {
            let step = |offer| Step { engine, offer, allowance: None, samples: true };
            last = plan.accept(engine, offer(problem, options))?.map(step);
        }
        match options.demands_sampling() {
            Some(option) if plan.sampling_barred => {
                return Err(Error::invalid(format!("{option} calls for sampling, which is ruled out"))
                    .hint("sampling needs the signature engine, a `precision` above 0, no symbols and `exact: false`"));
            }
            Some(_) => {}
            None => {
                let usual = if last.is_some() { CHEAP } else { AFFORDABLE };
                plan.add_exact_steps(problem, options, options.operations.unwrap_or(usual))?;
            }
        }
        // Even a plan of known cost may give up, if a tiny result calls for a dearer second pass.
        plan.steps.extend(last);
        match plan.steps.is_empty() {
            true => Err(plan.refusal()),
            false => Ok(plan),
        }
    }

    /// Adds the cheapest plan whose cost is known, after any trials that might beat it.
    fn add_exact_steps(
        &mut self,
        problem: &'a Problem,
        options: &Options,
        mut ceiling: f64,
    ) -> Result<()> {
        let (request, mut best, mut trials) = (Request::new(problem, options), None, Vec::new());
        for (engine, way) in options.engine.ways() {
            let (Way::Predicted(bid) | Way::Trial { bid, .. }) = way else { continue };
            if best.is_some() && ceiling <= TRIVIAL {
                break;
            }
            let Some(offer) = bid(&request, ceiling) else { continue };
            match *way {
                Way::Trial { share, most, .. } => {
                    trials
                        .extend(self.accept(engine, offer)?.map(|own| (engine, own, share, most)));
                }
                _ => self.weigh(engine, offer, &mut best, &mut ceiling)?,
            }
        }
        for (engine, offer, share, most) in trials {
            let allowance = if self.chosen_by_user { ceiling } else { (share * ceiling).min(most) };
            if best.is_none() || allowance > TRIVIAL {
                self.steps.push(Step { engine, offer, allowance: Some(allowance), samples: false });
            }
        }
        self.steps.extend(best);
        Ok(())
    }

    /// Makes an offer of known cost the `best` if it is under the `ceiling`, which it then lowers.
    fn weigh(
        &mut self,
        engine: Engine,
        offer: Result<Offer<'a>>,
        best: &mut Option<Step<'a>>,
        ceiling: &mut f64,
    ) -> Result<()> {
        let Some(offer) = self.accept(engine, offer)? else { return Ok(()) };
        let cost = offer.cost.unwrap_or(f64::INFINITY);
        if cost <= *ceiling {
            *best = Some(Step { engine, offer, allowance: None, samples: false });
            *ceiling = cost;
        } else {
            let message = format!("it would take {cost:.1e} operations, against {ceiling:.1e}");
            self.refusals.push((engine, Error::limit(message)));
        }
        Ok(())
    }

    /// The offer, or `None` if the engine declines. Any other failure is passed on.
    fn accept<T>(&mut self, engine: Engine, offer: Result<T>) -> Result<Option<T>> {
        match offer {
            Ok(offer) => Ok(Some(offer)),
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => {
                self.refusals.push((engine, error));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    pub fn run(mut self, budget: &Budget) -> Result<Answer> {
        for Step { engine, offer, allowance, .. } in std::mem::take(&mut self.steps) {
            let budget =
                allowance.map_or_else(|| budget.clone(), |most| budget.with_allowance(most));
            if let Some(mut answer) = self.accept(engine, (offer.run)(&budget))? {
                if self.is_heuristic {
                    answer.values = answer.values.into_iter().map(Number::into_heuristic).collect();
                }
                return Ok(answer);
            }
        }
        Err(self.refusal())
    }

    /// The error for a query that no engine has answered.
    fn refusal(mut self) -> Error {
        // The engines that lack only room or time come first.
        self.refusals.sort_by_key(|(_, error)| error.kind() != ErrorKind::Limit);
        let too_large = self.refusals.iter().any(|(_, error)| error.kind() == ErrorKind::Limit);
        let mut error = match too_large {
            true => Error::limit("this query is too large to answer as asked"),
            false => Error::unsupported("this query is not supported as asked"),
        };
        for (engine, cause) in &self.refusals {
            error = error.hint(format!("{engine}: {}", cause.message()));
        }
        if too_large && self.sampling_barred {
            error = error.hint("allow sampling: `engine: \"auto\"`, `exact: false`, no symbols and a `precision` above 0");
        } else if self.chosen_by_user {
            error = error.hint("`engine: \"auto\"` tries every engine");
        }
        match too_large {
            true => error
                .hint("ask about fewer `outputs` or cycles, or raise `operations:` or `--memory`"),
            false => error,
        }
    }

    pub fn explain(&self) -> Explanation {
        // Diagrams rarely win their trial, so the plan goes by the name of what follows it.
        let lead = self.steps.iter().position(|step| step.engine != Engine::Add).unwrap_or(0);
        let first = &self.steps[lead];
        let mut why = vec![match first {
            _ if self.chosen_by_user => "it was asked for".into(),
            Step { samples: true, .. } if self.refusals.is_empty() => {
                "sampling was asked for".into()
            }
            Step { samples: true, .. } => "no exact plan is cheap enough".into(),
            Step { allowance: Some(most), .. } => {
                format!("it may finish within {most:.1e} operations")
            }
            _ => "it is the cheapest exact plan".into(),
        }];
        why.extend(
            self.steps[..lead].iter().map(|step| format!("{} has a brief try first", step.engine)),
        );
        let sure = self.steps.iter().position(|step| step.allowance.is_none());
        why.extend(
            self.steps
                .iter()
                .take(sure.map_or(usize::MAX, |at| at + 1))
                .skip(lead + 1)
                .map(|step| format!("failing that, {} will {}", step.engine, step.offer.method)),
        );
        why.extend(
            self.refusals.iter().map(|(engine, error)| format!("{engine}: {}", error.message())),
        );
        Explanation {
            engine: first.engine,
            method: first.offer.method.clone(),
            why: why.join("; "),
            sizes: first.offer.sizes.clone(),
            cost: first.offer.cost.or(first.allowance).unwrap_or(f64::INFINITY),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "engine: {} ({})", self.engine, self.method)?;
        writeln!(f, "why: {}", self.why)?;
        self.sizes.iter().try_for_each(|(name, size)| writeln!(f, "{name}: {size}"))?;
        write!(f, "cost: {:.1e} operations", self.cost)
    }
}
