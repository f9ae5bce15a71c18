//! Each query as a call with random options, and what it must give.

use itertools::Itertools;
use ptml::Query;

use super::{
    design::{Design, Random},
    oracle::Hits,
    source::sites,
    truth::Truth,
};

pub const QUERIES: [Query; 15] = [
    Query::Matrix,
    Query::Fidelity,
    Query::Error,
    Query::BitFidelity,
    Query::Distribution,
    Query::Signals,
    Query::Testability,
    Query::Ser,
    Query::Steady,
    Query::Susceptibility,
    Query::Importance,
    Query::Mttf,
    Query::ErrorRate,
    Query::Latency,
    Query::Persistence,
];

pub struct Question {
    pub query: Query,
    /// Each followed by a comma.
    pub options: String,
    /// Makes a list of numbers from the result `r`.
    pub numbers: String,
    pub expected: Expected,
}

pub enum Expected {
    Values(Vec<f64>),
    /// No engine takes these faults in this query.
    Unsupported,
    /// The circuit has no such quantity, so to ask for it is a mistake.
    Meaningless,
}

/// The options that the queries of one design share.
struct Setting<'a> {
    design: &'a Design,
    /// Without and with the alarm.
    truths: [Truth<'a>; 2],
    counted: Option<Vec<usize>>,
    alarm: Option<usize>,
    cycles: Option<usize>,
    cycle: Option<usize>,
    frames: Option<usize>,
}

pub fn questions(design: &Design, random: &mut Random) -> [Question; 15] {
    let width = design.outputs.len();
    let counted = (width > 1 && random.below(3) == 0).then(|| Vec::from_iter((1..width).rev()));
    let alarm = (width > 1 && random.below(3) == 0).then_some(0);
    let outputs = counted.as_ref().map_or(design.outputs.clone(), |counted| {
        counted.iter().map(|&at| design.outputs[at]).collect()
    });
    let alarms = Vec::from_iter(alarm.map(|at| design.outputs[at]));
    let has_state = !design.flops.is_empty() || design.stimulus.has_state;
    let setting = Setting {
        design,
        truths: [Vec::new(), alarms].map(|alarms| Truth::new(design, outputs.clone(), alarms)),
        counted,
        alarm,
        cycles: (has_state || random.below(3) == 0).then(|| [0, 1, 2, 2, 3, 3, 4][random.below(7)]),
        cycle: (random.below(2) == 0).then(|| random.below(4)),
        frames: Some(random.below(4)).filter(|&frames| frames > 0),
    };
    QUERIES.map(|query| setting.ask(query))
}

fn option(name: &str, value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| format!("{name}: {}, ", value.to_string()))
}

impl Setting<'_> {
    fn ask(&self, query: Query) -> Question {
        let Self { design, truths: [truth, alarmed], cycles, cycle, frames, .. } = self;
        let inputs = option("inputs", Some(&design.stimulus.text));
        let outputs = option("outputs", self.counted.as_ref().map(|at| format!("{at:?}")));
        let usual = format!("{inputs}{outputs}");
        let judged = usual.clone() + &option("alarm", self.alarm);
        let lasting = judged.clone() + &option("cycles", *cycles);
        let followed =
            usual.clone() + &option("frames", Some(frames.map_or("inf".into(), |n| n.to_string())));
        let (wires, is_logic) = (0..design.wires, design.flops.is_empty());
        let flops = design.inputs..design.inputs + design.flops.len();
        let flip = |wire| vec![(wire, None)];
        let question = |options, numbers: &str, expected| Question {
            query,
            options,
            numbers: numbers.into(),
            expected,
        };
        let gives =
            |options, numbers: &str, values| question(options, numbers, Expected::Values(values));
        match query {
            Query::Matrix if !is_logic => question(outputs, "r", Expected::Meaningless),
            Query::Steady | Query::Latency | Query::Persistence if is_logic => {
                question(inputs, "r", Expected::Meaningless)
            }
            Query::Matrix => {
                let rows = (0..1 << design.inputs).map(|row| format!("r[{row}]")).join(" + ");
                gives(outputs, &rows, truth.matrix())
            }
            Query::Fidelity => gives(lasting, "[r]", vec![alarmed.fidelity(*cycles)]),
            Query::Error => gives(lasting, "[r]", vec![1.0 - alarmed.fidelity(*cycles)]),
            Query::BitFidelity => gives(lasting, "r.fidelity", alarmed.bit_fidelity(*cycles)),
            Query::Distribution => {
                gives(usual + &option("cycle", *cycle), "r", truth.distribution(*cycle))
            }
            Query::Signals => {
                let options = inputs + "wires: nodes, " + &option("cycle", *cycle);
                gives(options, "r.p1", truth.signals(*cycle))
            }
            Query::Importance => {
                let noisy = Vec::from_iter(
                    design
                        .gates
                        .iter()
                        .filter(|gate| gate.is_noisy())
                        .flat_map(|gate| &gate.outputs),
                );
                let wires =
                    Vec::from_iter(wires.filter(|wire| {
                        design.last_tmsa(*wire).is_some() || !noisy.contains(&wire)
                    }));
                let slopes = wires.iter().map(|&wire| alarmed.importance(wire, *cycles)).collect();
                gives(lasting + &option("wires", Some(sites(&wires))), "r.importance", slopes)
            }
            Query::Mttf => gives(judged, "[r]", vec![alarmed.mttf()]),
            Query::ErrorRate => gives(judged, "[r]", vec![alarmed.error_rate()]),
            Query::Steady => {
                let codes = (0..1 << flops.len())
                    .map(|code| format!("'{code:00$b}'", flops.len()))
                    .join(", ");
                let shares = format!(
                    "[sum([row.probability for row in r if row.state == code]) for code in [{codes}]]"
                );
                gives(inputs, &shares, truth.steady())
            }
            Query::Testability => {
                let seen = |stuck| {
                    wires.clone().map(move |wire| truth.seen(&vec![(wire, stuck)], *frames))
                };
                let ones = wires.clone().map(|wire| truth.ideal_signal(wire));
                let columns =
                    ones.chain([Some(true), Some(false), None].into_iter().flat_map(seen));
                gives(followed, "r.p1 + r.test0 + r.test1 + r.obs", columns.collect())
            }
            Query::Susceptibility => {
                let seen = wires.map(|wire| truth.seen(&flip(wire), *frames)).collect();
                gives(followed + "sites: nodes, ", "r.susceptibility", seen)
            }
            Query::Latency => {
                let (seen, cycles): (Vec<_>, Vec<_>) =
                    flops.map(|flop| truth.latency(&flip(flop)).into()).unzip::<f64, f64, _, _>();
                gives(usual, "r.susceptibility + r.cycles", [seen, cycles].concat())
            }
            Query::Ser if design.has_noise() => question(followed, "r", Expected::Unsupported),
            Query::Ser if design.faults.is_empty() => {
                question(followed, "r", Expected::Meaningless)
            }
            Query::Ser => {
                let rates = Vec::from_iter(
                    design
                        .events()
                        .into_iter()
                        .map(|(_, hits, p)| (p * truth.seen(&hits, *frames), hits)),
                );
                let rate = |of: &dyn Fn(&Hits) -> bool| {
                    rates.iter().filter(|own| of(&own.1)).map(|own| own.0).sum::<f64>()
                };
                let mut values = vec![rate(&|_| true); 2];
                values.extend(wires.map(|wire| rate(&|hits| hits.len() == 1 && hits[0].0 == wire)));
                let mut numbers = "[r.total, sum(r.sites.ser)] + [sum([row.ser for row in r.sites if row.site == name]) for name in nodes(c)]".to_owned();
                if !is_logic {
                    let held = rate(&|hits| hits.iter().all(|hit| flops.contains(&hit.0)));
                    values.extend([held, values[0] - held]);
                    numbers += " + [r.flops, r.logic]";
                }
                gives(followed, &numbers, values)
            }
            Query::Persistence => {
                let mut upsets =
                    Vec::from_iter(design.events().into_iter().map(|(_, hits, p)| (hits, p)));
                let options = usual + "frames: 3, ";
                if upsets.is_empty() {
                    upsets = flops.map(|flop| (flip(flop), 1.0)).collect();
                } else if design.has_noise() {
                    return question(options, "r", Expected::Unsupported);
                }
                let total: f64 = upsets.iter().map(|upset| upset.1).sum();
                let cell = |(fate, frame): (usize, usize)| {
                    upsets
                        .iter()
                        .map(|(hits, p)| p / total * truth.persistence(hits, 3)[frame][fate])
                        .sum()
                };
                match total > 0.0 {
                    true => gives(
                        options,
                        "r.shown + r.latent + r.gone",
                        (0..3).cartesian_product(0..3).map(cell).collect(),
                    ),
                    false => question(options, "r", Expected::Meaningless),
                }
            }
            _ => unreachable!("`{query}` has no oracle"),
        }
    }
}
