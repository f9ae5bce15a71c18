//! From the windows of its sites to the conditions under which an upset counts, each with its
//! share of the strikes (Krishnaswamy et al., Eqs. 5.8 to 5.10).

use indexmap::IndexMap;
use smallvec::{SmallVec, smallvec};

use super::{
    Attenuation, Masking, Stage, Windows,
    windows::{Fading, Window},
};
use crate::{
    budget::Budget,
    circuit::{Kind, Wire},
    diag::Result,
    engine::{Effect, Upset},
    logic::{Lit, Logic},
    lower::{Latching, event_rows},
    timing::{Span, Ticks},
};

/// Some times at which a strike is captured if a path is `open`, and the share of such strikes
/// that are strong enough for it.
#[derive(Clone, Copy)]
struct Opening {
    span: Span,
    open: Lit,
    strength: f64,
}

/// For each condition and share of strength, as its bits: the time for which it counts.
type Weights = IndexMap<(Lit, u64), Ticks, hashbrown::DefaultHashBuilder>;

/// The times within one cycle, counted back from its end, at which a strike falls in a window.
/// The upset of a flip-flop is `held`: it lasts, and so counts from the start of the cycle on.
fn in_cycle([start, end]: Span, held: bool, period: Ticks) -> SmallVec<[Span; 2]> {
    let folded = start.rem_euclid(period) - period;
    let spans: SmallVec<[Span; 2]> = match folded + end - start {
        _ if held => smallvec![[-period, end.min(0)]],
        _ if end - start >= period => smallvec![[-period, 0]],
        end => smallvec![[folded, end.min(0)], [-period, end - period]],
    };
    spans.into_iter().filter(|[start, end]| start < end).collect()
}

/// For how long in a cycle a strike falls in one of these windows.
pub(crate) fn exposed(windows: &[Window], held: bool, period: Ticks) -> Ticks {
    let spans = windows.iter().flat_map(|window| in_cycle(window.span, held, period));
    let openings: Vec<_> =
        spans.map(|span| Opening { span, open: Lit::TRUE, strength: 1.0 }).collect();
    sweep(&openings, &mut Logic::default()).values().sum()
}

/// Cuts the cycle wherever an opening starts or ends. Each piece counts as its strongest open one.
fn sweep(openings: &[Opening], logic: &mut Logic) -> Weights {
    let mut bounds: Vec<(Ticks, usize)> =
        (0..openings.len()).flat_map(|at| openings[at].span.map(|time| (time, at))).collect();
    bounds.sort_unstable();
    let (mut weights, mut active) = (Weights::default(), Vec::<usize>::new());
    for pair in bounds.windows(2) {
        let [(time, index), (next, _)] = [pair[0], pair[1]];
        match active.iter().position(|&own| own == index) {
            Some(place) => _ = active.remove(place),
            None => active.push(index),
        }
        if next == time {
            continue;
        }
        // Those that end last come first, so that the next piece shares most of this one's logic.
        active.sort_by(|&a, &b| {
            let (a, b) = (openings[a], openings[b]);
            b.strength.total_cmp(&a.strength).then(b.span[1].cmp(&a.span[1]))
        });
        let mut any = Lit::FALSE;
        for (place, &own) in active.iter().enumerate() {
            any = logic.or(any, openings[own].open);
            let step = openings[own].strength
                - active.get(place + 1).map_or(0.0, |&weaker| openings[weaker].strength);
            if step > 0.0 && any != Lit::FALSE {
                *weights.entry((any, step.to_bits())).or_default() += next - time;
            }
        }
    }
    weights
}

impl Masking {
    /// Each upset of the circuit's event rows as several, of which each has a condition and a part
    /// of its rate. `values` are those of the wires.
    pub(in crate::lower) fn weigh(
        &self,
        stage: Stage,
        rows: Vec<Vec<Upset>>,
        (logic, values): (&mut Logic, &[Lit]),
        budget: &Budget,
    ) -> Result<Vec<Vec<Upset>>> {
        let fading = match &self.attenuation {
            Attenuation::Types(_, passing) => Fading::ByChance(passing),
            Attenuation::Widths(_) => Fading::ByWidth,
            _ => Fading::None,
        };
        let sensed = (self.latching == Latching::Windows).then_some((&mut *logic, values));
        let budget = &if stage == self.last { budget.clone() } else { budget.without_notes() };
        let windows = Windows::find(
            &self.circuit.netlist,
            &self.delays,
            fading,
            sensed,
            self.intervals,
            budget,
        )?;
        let clock = &self.delays.clock;
        let mut weighed = Vec::new();
        for (wires, row) in event_rows(&self.circuit).keys().zip(rows) {
            budget.poll()?;
            let mut parts = Vec::new();
            for Upset { rate, hits, .. } in row {
                let rate = if clock.is_exact() { rate } else { rate.value().into() };
                for ((given, strength), time) in self.weights(stage, &windows, wires, &hits, logic)
                {
                    let (share, strength) = (clock.share(time)?, f64::from_bits(strength));
                    let share = if strength < 1.0 { share.times(&strength.into())? } else { share };
                    parts.push(Upset { rate: rate.times(&share)?, hits: hits.clone(), given });
                }
            }
            weighed.push(parts);
        }
        Ok(weighed)
    }

    fn weights(
        &self,
        stage: Stage,
        windows: &Windows,
        wires: &[Wire],
        hits: &[(Lit, Effect)],
        logic: &mut Logic,
    ) -> Weights {
        let period = self.delays.clock.period;
        let (mut openings, mut together) = (Vec::new(), None::<SmallVec<[Opening; 2]>>);
        for (&wire, &(tap, effect)) in wires.iter().zip(hits) {
            let held = self.circuit.netlist.kind_of(wire) == Kind::Flop;
            // A lone site that is seen has changed, and its flip has passed its chain.
            let is_lone = wires.len() == 1 || self.latching == Latching::Static;
            let reaches = match effect {
                _ if is_lone => Lit::TRUE,
                Effect::Flip => windows.chains[wire.index()],
                Effect::Force(value) => {
                    logic.and(tap.invert_if(value), windows.chains[wire.index()])
                }
            };
            for window in &windows.of_wire[wire.index()] {
                let (open, strength) = (
                    logic.and(window.open, reaches),
                    if held { 1.0 } else { self.strength(wire, window) },
                );
                let spans = if stage == Stage::Timing {
                    in_cycle(window.span, held, period)
                } else {
                    smallvec![[-period, 0]]
                };
                let own: SmallVec<_> =
                    spans.into_iter().map(|span| Opening { span, open, strength }).collect();
                openings.extend_from_slice(&own);
                if window.is_shared || held || !is_lone || stage != Stage::Timing {
                    together = Some(own);
                }
            }
        }
        // A flip may be seen although no one path is open, if it takes several at the same time.
        if let Some(together) = together {
            let none = !logic.any(openings.iter().map(|opening| opening.open));
            openings.extend(together.into_iter().map(|opening| Opening { open: none, ..opening }));
        }
        openings.retain(|opening| opening.open != Lit::FALSE);
        sweep(&openings, logic)
    }

    /// The share of the pulses at a site that last to the end of a window's path.
    fn strength(&self, site: Wire, window: &Window) -> f64 {
        match &self.attenuation {
            Attenuation::None => 1.0,
            Attenuation::Types(shares, _) => shares[&site][0] + shares[&site][1] * window.weak,
            Attenuation::Widths(widths) => widths[&site].beyond(window.least),
        }
    }
}
