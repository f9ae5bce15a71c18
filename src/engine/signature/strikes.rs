//! Runs that are too long to simulate, under faults so rare that they strike one at a time.
//!
//! Each strike is then an upset of the clean long run. One that dies leaves the run as it was, so
//! failures come at the rate of the strikes that show. One that stays latent may show later, alone
//! or with another, or may change the machine for good: it counts for the worse in one limit of the
//! interval, and for the better in the other. So do strikes that meet.

use super::{
    draws::Draws,
    long_run,
    observe::{Subject, nested::Fates},
    ports::Ports,
    proof::Run,
    rounds::{Job, cut_short},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Answer, Draw, Effect, Latch, Model, Role, Upset},
    logic::Lit,
    num::{Estimate, Number},
};

/// With more strikes than this in a cycle, too many of them meet.
pub(super) const MOST_HAZARD: f64 = 1e-3;
/// With fewer strikes than this in a run, an error that cannot show alone is as good as dead.
const LONE: f64 = 1e-3;

/// A model whose noise has become upsets.
pub(super) struct Strikes {
    model: Model,
    upsets: [Vec<Upset>; 1],
    fails: Lit,
    /// The mean number of strikes in a cycle.
    pub hazard: f64,
}

/// What is known of the failures in a cycle of the long run.
struct Rate {
    /// From the strikes that are sure to show, to all that may do harm.
    failures: Estimate,
    /// A rate at which something may cut a clean run short, whichever closed class it is in.
    endings: f64,
    /// The cycles at the start of a run, and at its end, in which the rate need not hold.
    edges: [f64; 2],
    /// Why the strikes do not tell all, if they do not.
    doubt: Option<String>,
}

impl Strikes {
    /// Succeeds if faults are rare, and `fails` is 0 without them.
    pub fn recognise(
        model: &Model,
        ports: &Ports,
        fails: Lit,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let hazard = Draws::noise_hazard(model, ports);
        if hazard > MOST_HAZARD {
            return Ok(None);
        }
        let quiet = Run::new(model, ports, &[fails], u64::MAX).quiet(budget)?;
        Ok(quiet.filter(|quiet| !quiet.values[0]).map(|_| Self::new(model, ports, fails, hazard)))
    }

    /// Each bit of noise becomes a tap on a constant 0.
    fn new(noisy: &Model, ports: &Ports, fails: Lit, hazard: f64) -> Self {
        let draws = |role| noisy.draws.iter().filter(move |draw| draw.role == role);
        let mut is_noise = vec![false; noisy.logic.nodes().len()];
        draws(Role::Noise).flat_map(Draw::nodes).for_each(|node| is_noise[node] = true);
        let (mut model, mut images) = (Model::default(), Vec::new());
        for (&node, is_noise) in noisy.logic.nodes().iter().zip(is_noise) {
            images.push(match is_noise {
                true => model.logic.tap(Lit::FALSE),
                false => model.logic.copy(node, |operand| operand.through(&images)),
            });
        }
        let image = |lit: Lit| lit.through(&images);
        let moved = |draw: &Draw| Draw { first: images[draw.first].node(), ..draw.clone() };
        model.draws.extend(draws(Role::Stimulus).filter(|draw| draw.law.width > 0).map(moved));
        let moved =
            |&Latch { now, next, reset }| Latch { now: image(now), next: image(next), reset };
        model.latches.extend(noisy.latches.iter().map(moved));
        model.recording = noisy.recording.as_ref().map(|recording| recording.through(&images));
        // Lanes at different places of a workload would not be seen to mix; with one run, none need to.
        if model.draws.is_empty() {
            model.period = noisy.period;
        }
        let mut upsets = Vec::new();
        for draw in draws(Role::Noise) {
            for outcome in &draw.law.outcomes {
                let nodes = outcome.ones.iter().map(|bit| draw.first + bit);
                let struck = nodes.filter(|&node| ports.of(node).is_some());
                let hits: Vec<_> = struck.map(|node| (images[node], Effect::Flip)).collect();
                let upset = Upset::new(outcome.weight.clone(), hits);
                upsets.extend((!upset.hits.is_empty()).then_some(upset));
            }
        }
        Self { model, upsets: [upsets], fails: image(fails), hazard }
    }

    /// The answer to `Task::Lifetime`.
    pub fn lifetime(&self, job: &Job) -> Result<Answer> {
        let Rate { failures, edges: [start, end], doubt, .. } = self.rate(false, job)?;
        let low = (1.0 / self.hazard).max((-self.hazard * start).exp() / failures.high);
        let Some(doubt) = doubt else {
            let time = failures.map(f64::recip);
            let time = time.between(low.min(time.value), time.high + start + end);
            return Ok(vec![time.into()].into());
        };
        job.budget.note(&format!(
            "failures are too rare to wait for, and {doubt}, so the result is only a lower bound"
        ));
        let bound = Estimate { value: low, low, high: f64::INFINITY, ..failures }.into_bound();
        Ok(cut_short(vec![bound.into()].into()))
    }

    /// The answer to `Task::Any`.
    pub fn any(&self, cycles: u64, job: &Job) -> Result<Answer> {
        let (hazard, cycles) = (self.hazard, cycles as f64);
        if hazard == 0.0 {
            return Ok(vec![1.0.into(), 0.0.into()].into());
        }
        let lone = hazard * cycles < LONE;
        let Rate { failures, endings, edges: [start, end], doubt } = self.rate(lone, job)?;
        // Each is a mean number of events in the run.
        let pairs = if lone { (hazard * cycles).powi(2) } else { 0.0 };
        let most = (hazard * cycles).min(failures.high * cycles + hazard * start + pairs);
        let (endings, inner) =
            (if lone { hazard } else { endings }, (cycles - start - end).max(0.0));
        // It surely fails if the first thing to end the clean run is a strike that shows.
        let fails_first = (-hazard * start).exp() * failures.low / endings;
        let least = match doubt {
            None => failures.low * inner,
            Some(_) => -(fails_first * (-endings * inner).exp_m1()).ln_1p(),
        };
        let value = (failures.value * cycles).max(least).min(most);
        let events = failures.map(|rate| rate * cycles).between(least.min(value), most);
        let events = Estimate { value, ..events };
        let chances = [events.map(|mean| (-mean).exp()), events.map(|mean| -(-mean).exp_m1())];
        let answer = Answer::from(chances.map(Number::from).to_vec());
        Ok(match doubt {
            Some(doubt) if most - least > 4.0 * job.sampling.precision * value => {
                job.budget.note(&format!(
                    "the run is too long to simulate, and {doubt}; the interval allows for that"
                ));
                cut_short(answer)
            }
            _ => answer,
        })
    }

    fn rate(&self, acquit: bool, job: &Job) -> Result<Rate> {
        let subject = Subject::Upsets(&self.upsets);
        let Fates { shown, unsettled, horizon, course } =
            Fates::sample(&self.model, subject, &[self.fails], acquit, job)?;
        let (shown, unsettled) = (shown[0].interval(), unsettled[0].interval());
        let ports = Ports::new(&self.model, [self.fails], &[]);
        let mixed = course.mixed
            || self.model.period > 1
            || long_run::memory(&self.model, &ports, job)?.is_some();
        let meetings = 2.0 * self.hazard * self.hazard * horizon.life;
        let (low, high) = match course.drifts {
            true => (0.0, self.hazard),
            false => ((shown.low - meetings).max(0.0), self.hazard.min(unsettled.high + meetings)),
        };
        let doubt = if course.drifts {
            Some("the state still drifts after the warm-up".into())
        } else if unsettled.value > shown.value {
            Some(format!(
                "some faults leave errors that are latent for over {} cycles",
                horizon.frames
            ))
        } else if shown.value == 0.0 {
            Some("no single fault was seen to cause a failure".into())
        } else {
            (!mixed).then(|| "runs from reset stay in different parts of the states".into())
        };
        Ok(Rate {
            failures: shown.between(low, high.max(shown.value)),
            endings: if mixed { high } else { self.hazard },
            edges: [course.timing.cycles(), horizon.frames as f64],
            doubt,
        })
    }
}
