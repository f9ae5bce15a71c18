//! Error-latching windows (Krishnaswamy et al. §5.3.1), in one pass from the ends back.

use itertools::Itertools;

use crate::{
    budget::Budget,
    circuit::Netlist,
    diag::{Result, count},
    logic::{Lit, Logic},
    timing::{Delays, Span, Ticks, least_width},
};

/// The most windows of a wire by default: where they are only times, and where each has a mask.
const MOST_UNMASKED: usize = 256;
const MOST_MASKED: usize = 32;

/// When a glitch on a wire is captured, by way of some paths.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// Counted from the edge that captures it.
    pub span: Span,
    /// Whether one of the paths is sensitised, given that the wire's `chain` is.
    pub open: Lit,
    /// On the best of the paths: the chance that a weak pulse survives, and the width to exceed.
    pub weak: f64,
    pub least: Ticks,
    /// Whether several paths take this same time, and so may carry a glitch together.
    pub is_shared: bool,
}

pub(crate) struct Windows {
    /// For each wire, in rising order.
    pub of_wire: Vec<Vec<Window>>,
    /// For each wire, whether a flip of it gets as far as the first wire that has several readers.
    pub chains: Vec<Lit>,
}

/// How a pulse may die on its way.
#[derive(Clone, Copy)]
pub(super) enum Fading<'a> {
    None,
    /// The chance that a weak pulse passes the driver of each wire.
    ByChance(&'a [f64]),
    ByWidth,
}

/// A way on from a wire: to a reader, or into a flip-flop or an output.
struct Branch {
    passes: Lit,
    windows: Vec<Window>,
}

impl Window {
    fn at_end(span: Span) -> Self {
        Self { span, open: Lit::TRUE, weak: 1.0, least: 0, is_shared: false }
    }

    fn strength(&self) -> (u64, Ticks) {
        (self.weak.to_bits(), self.least)
    }

    fn joined(self, other: Self, span: Span) -> Self {
        let (weak, least) = (self.weak.max(other.weak), self.least.min(other.least));
        Self { span, weak, least, is_shared: true, ..self }
    }
}

impl Windows {
    /// The union of the windows of all paths (Eq. 5.8).
    pub fn unmasked(
        netlist: &Netlist,
        delays: &Delays,
        most: Option<usize>,
        budget: &Budget,
    ) -> Result<Self> {
        Self::find(netlist, delays, Fading::None, None, most, budget)
    }

    /// With the `values` of the wires, each window gets a mask of its own (Eq. 5.9).
    pub(super) fn find(
        netlist: &Netlist,
        delays: &Delays,
        fading: Fading,
        mut values: Option<(&mut Logic, &[Lit])>,
        most: Option<usize>,
        budget: &Budget,
    ) -> Result<Self> {
        let wires = netlist.wires().len();
        let most = most.unwrap_or(if values.is_some() { MOST_MASKED } else { MOST_UNMASKED });
        let mut all = Self { of_wire: vec![Vec::new(); wires], chains: vec![Lit::TRUE; wires] };
        let mut branches: Vec<Vec<Branch>> = (0..wires).map(|_| Vec::new()).collect();
        // A glitch on an asynchronous set or reset needs no clock.
        let resets =
            netlist.asynchronous.iter().unique().map(|&wire| (wire, [-delays.clock.period, 0]));
        for (wire, span) in delays.ends.iter().map(|end| (end.wire, end.window())).chain(resets) {
            branches[wire.index()]
                .push(Branch { passes: Lit::TRUE, windows: vec![Window::at_end(span)] });
        }
        let cells = netlist.cells.iter().zip(&delays.cells).rev();
        let gates = cells.flat_map(|both| {
            both.0.outputs.iter().zip(0..).map(move |(&wire, at)| (wire, Some((both, at))))
        });
        let (mut kept, mut coarsened) = (0, 0);
        for (wire, driver) in gates.chain(netlist.sources().map(|wire| (wire, None))) {
            budget.poll()?;
            let mut own = std::mem::take(&mut branches[wire.index()]);
            let (chain, windows, is_coarse) = match (&mut own[..], &mut values) {
                ([], _) => continue,
                ([only], _) => (only.passes, std::mem::take(&mut only.windows), false),
                (_, Some((logic, _))) => classes(own, most, logic),
                (_, None) => union(own, most),
            };
            (kept, coarsened) = (kept + windows.len(), coarsened + usize::from(is_coarse));
            budget.fit((8 * kept * size_of::<Window>()) as f64, "the latching windows")?;
            if let Some(((cell, delay), output)) = driver {
                for &pin in cell.inputs.iter().unique() {
                    let passes = values.as_mut().map_or(Lit::TRUE, |(logic, values)| {
                        let [low, high] = [Lit::FALSE, Lit::TRUE].map(|level| {
                            let pins = cell
                                .inputs
                                .iter()
                                .map(|&own| if own == pin { level } else { values[own.index()] });
                            cell.gate.function.apply(logic, &pins.collect::<Vec<_>>())[output]
                        });
                        let differs = logic.xor(low, high);
                        logic.and(differs, chain)
                    });
                    let passages = cell.inputs.iter().zip(&delay.pins).filter(|own| *own.0 == pin);
                    let shift = passages.map(|own| own.1.mean()).max().unwrap_or(0);
                    let earlier = |&(mut window): &Window| {
                        window.span = window.span.map(|time| time - shift);
                        match fading {
                            Fading::None => {}
                            Fading::ByChance(passing) => {
                                window.weak *= passing.get(wire.index()).unwrap_or(&1.0)
                            }
                            Fading::ByWidth => {
                                window.least = least_width(window.least, delay.inertia)
                            }
                        }
                        window
                    };
                    let branch =
                        || Branch { passes, windows: windows.iter().map(earlier).collect() };
                    branches[pin.index()].extend((passes != Lit::FALSE).then(branch));
                }
            }
            (all.chains[wire.index()], all.of_wire[wire.index()]) = (chain, windows);
        }
        if coarsened > 0 {
            let wires = count(coarsened, "wire");
            budget.note(&format!("the closest windows of {wires} were merged, to keep {most}; `timing(intervals:)` keeps more"));
        }
        Ok(all)
    }
}

/// Joins the windows that overlap, and then fills the narrowest gaps until there are only so many.
fn union(branches: Vec<Branch>, most: usize) -> (Lit, Vec<Window>, bool) {
    let join = |windows: Vec<Window>, is_filled: &mut dyn FnMut(Ticks) -> bool| -> Vec<Window> {
        let joined = windows.into_iter().coalesce(|a, b| match is_filled(b.span[0] - a.span[1]) {
            true => Ok(a.joined(b, [a.span[0], a.span[1].max(b.span[1])])),
            false => Err((a, b)),
        });
        joined.collect()
    };
    let all =
        branches.into_iter().flat_map(|branch| branch.windows).sorted_by_key(|window| window.span);
    let windows = join(all.collect(), &mut |gap| gap <= 0);
    let gaps = windows.windows(2).map(|pair| pair[1].span[0] - pair[0].span[1]);
    let mut filled: Vec<Ticks> = gaps.k_smallest(windows.len().saturating_sub(most)).collect();
    let is_coarse = !filled.is_empty();
    let mut take = |gap| filled.binary_search(&gap).map(|at| filled.remove(at)).is_ok();
    (Lit::TRUE, join(windows, &mut take), is_coarse)
}

/// Joins only the windows that coincide and are as strong, since a joined one is open whenever any of its parts is.
/// If that leaves too many, the closest become their mean: a path then still counts for one window.
fn classes(branches: Vec<Branch>, most: usize, logic: &mut Logic) -> (Lit, Vec<Window>, bool) {
    let all = branches
        .iter()
        .flat_map(|branch| branch.windows.iter().map(|&window| (window, branch.passes)));
    let mut all = all.sorted_by_key(|(window, _)| (window.span, window.strength())).collect_vec();
    for same in all.chunk_by_mut(|a, b| a.0.span == b.0.span).filter(|same| same.len() > 1) {
        same.iter_mut().for_each(|(window, _)| window.is_shared = true);
    }
    let groups = |reach: Ticks| {
        let mut rest = &all[..];
        std::iter::from_fn(move || {
            let first = rest.first()?.0;
            let is_near = |(own, _): &&(Window, Lit)| {
                (0..2).all(|at| (own.span[at] - first.span[at]).abs() <= reach)
                    && (reach > 0 || own.strength() == first.strength())
            };
            rest.split_off(..rest.iter().take_while(is_near).count())
        })
    };
    let reaches = std::iter::successors(Some(0), |reach| Some(reach + reach / 4 + 1024));
    let reach = reaches.into_iter().find(|&reach| groups(reach).nth(most).is_none()).unwrap_or(0);
    let class = |group: &[(Window, Lit)]| {
        let mean = |at: usize| {
            group.iter().map(|own| i128::from(own.0.span[at])).sum::<i128>() / group.len() as i128
        };
        let span = [0, 1].map(|at| mean(at) as Ticks);
        let ways: Vec<Lit> =
            group.iter().map(|(window, passes)| logic.and(window.open, *passes)).collect();
        let whole = group[1..].iter().fold(group[0].0, |whole, own| whole.joined(own.0, span));
        Window { open: logic.any(ways), ..whole }
    };
    (Lit::TRUE, groups(reach).map(class).collect(), reach > 0)
}
