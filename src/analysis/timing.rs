//! When a glitch is latched, and which paths are the slowest or mask the least.

use super::{Column, Table};
use crate::{
    circuit::{Circuit, Kind, Sites, Wire},
    diag::{Error, Result},
    lower::{self, Options, Windows},
    num::Number,
    timing::{Delays, Route, Span},
};

/// The path that leaves the least time to spare. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CriticalPath {
    /// From the edge of the clock until the flip-flop or the output at its end has its value.
    pub delay: Number,
    /// The period, less the delay and the setup time.
    pub slack: Number,
    /// The table `wire, arrival`, from an input or a flip-flop on.
    pub path: Table,
}

/// The critical path under [`Options::timing`], with a note if it exceeds the period.
pub fn critical_path(circuit: &Circuit, options: &Options) -> Result<CriticalPath> {
    let delays =
        delays("critical_path", circuit, options, &["timing", "outputs", "frequency", "exact"])?;
    CriticalPath::new(circuit, &delays, delays.checked(&circuit.netlist, &options.budget))
}

impl CriticalPath {
    pub(super) fn new(
        circuit: &Circuit,
        Delays { clock, .. }: &Delays,
        route: Route,
    ) -> Result<Self> {
        let nodes = route.wires.iter().filter(|step| circuit.netlist.kind_of(step.0).is_node());
        let arrivals = nodes.clone().map(|step| clock.time(step.1)).collect::<Result<_>>()?;
        Ok(Self {
            delay: clock.time(route.delay)?,
            slack: clock.time(clock.period - route.needs)?,
            path: Table::new(vec![
                ("wire", names(circuit, nodes.map(|step| step.0))),
                ("arrival", Column::Numbers(arrivals)),
            ]),
        })
    }
}

/// The table `wire, intervals, tmask`, a row for each node or each of [`Options::wires`]: the times
/// at which a glitch is latched by way of some path, as pairs of seconds from the start of the
/// cycle, and their share of the cycle (Krishnaswamy et al. 2013, §5.3.1).
///
/// The upset of a flip-flop lasts, so it has one interval, from the start of the cycle.
pub fn windows(circuit: &Circuit, options: &Options) -> Result<Table> {
    let delays =
        delays("windows", circuit, options, &["timing", "outputs", "wires", "frequency", "exact"])?;
    let (netlist, clock) = (&circuit.netlist, &delays.clock);
    delays.checked(netlist, &options.budget);
    let most = options.timing.as_ref().and_then(|timing| timing.intervals);
    let windows = Windows::unmasked(netlist, &delays, most, &options.budget)?;
    let wires = options.wires.as_ref().unwrap_or(&Sites::Nodes).resolve(netlist)?;
    let (mut intervals, mut shares) = (Vec::new(), Vec::new());
    for &wire in &wires {
        options.budget.poll()?;
        let (own, held) = (&windows.of_wire[wire.index()], netlist.kind_of(wire) == Kind::Flop);
        let exposed = lower::exposed(own, held, clock.period);
        let spans: Vec<Span> = match held {
            true => Vec::from_iter((exposed > 0).then_some([0, exposed])),
            false => own.iter().map(|window| window.span.map(|time| time + clock.period)).collect(),
        };
        let times = |span: Span| {
            span.map(|time| clock.time(time))
                .into_iter()
                .collect::<Result<_>>()
                .map(Column::Numbers)
        };
        intervals.push(Column::Lists(spans.into_iter().map(times).collect::<Result<_>>()?));
        shares.push(clock.share(exposed)?);
    }
    let names = names(circuit, wires.into_iter());
    Ok(Table::new(vec![
        ("wire", names),
        ("intervals", Column::Lists(intervals)),
        ("tmask", Column::Numbers(shares)),
    ]))
}

/// The table `from, to, gates, masking, wires` of the `count` paths that mask least (Kriebel et al.
/// 2015). Each ends at an output or a flip-flop, and has [`Options::depth`] gates unless it starts
/// at an input or a flip-flop. `masking` is a heuristic: it takes the side inputs as independent.
pub fn paths(circuit: &Circuit, count: usize, options: &Options) -> Result<Table> {
    options
        .allow_only("paths", &["inputs", "outputs", "depth", "warmup", "precision", "samples"])?;
    let mut paths = lower::least_masked(circuit, count, options)?;
    paths.retain(|(wires, _)| !wires.is_empty());
    let gates = paths.iter().map(|path| (path.0.len() as i64 - 1).into());
    let masking = paths.iter().map(|path| Number::from(1.0 - path.1).into_heuristic());
    Ok(Table::new(vec![
        ("from", names(circuit, paths.iter().map(|path| path.0[0]))),
        ("to", names(circuit, paths.iter().map(|path| path.0[path.0.len() - 1]))),
        ("gates", Column::Numbers(gates.collect())),
        ("masking", Column::Numbers(masking.collect())),
        (
            "wires",
            Column::Lists(
                paths.iter().map(|path| names(circuit, path.0.iter().copied())).collect(),
            ),
        ),
    ]))
}

fn delays(query: &str, circuit: &Circuit, options: &Options, taken: &[&str]) -> Result<Delays> {
    options.allow_only(query, taken)?;
    let timing = options.timing.as_ref().ok_or_else(|| {
        Error::invalid(format!("`{query}` needs a `timing`")).hint(
            "as in `timing: timing(period: 1 * ns, setup: 20 * ps, hold: 10 * ps, delay: 50 * ps)`",
        )
    })?;
    lower::delays(circuit, timing, options)
}

fn names(circuit: &Circuit, wires: impl Iterator<Item = Wire>) -> Column {
    Column::Text(wires.map(|wire| circuit.netlist.name_of(wire).clone()).collect())
}
