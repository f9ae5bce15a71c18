//! Refuses options that are out of range, that contradict each other, or that nothing would use.

use super::{Engine, Frames, Latching, Options, engines::ENGINES};
use crate::diag::{Error, Result};

impl Options {
    /// The options that steer the engines, which every [`Query`](super::Query) takes.
    pub(crate) const STEERING: [&str; 5] =
        ["engine", "exact", "precision", "samples", "operations"];

    /// Fails on a mistake, or on an option that is not among those that a `query` has `taken`.
    /// `seed` and `budget` are always taken.
    pub(crate) fn allow_only(&self, query: &str, taken: &[&str]) -> Result<()> {
        match self.given().find(|option| !taken.contains(option)) {
            Some(option) => Err(Error::invalid(format!("`{query}` has no option `{option}`"))
                .suggest(option, taken.iter().copied())),
            None => self.check(),
        }
    }

    /// Fails on an option that is for another engine.
    pub(super) fn check_engine(&self) -> Result<()> {
        let entry = self.engine.entry();
        // A `precision` of 0 only forbids sampling, which every engine can heed.
        for option in self.given().filter(|&own| own != "precision" || self.precision != Some(0.0))
        {
            let owner = ENGINES.iter().find(|other| other.own_options.contains(&option));
            let message = match owner.filter(|owner| owner.engine != self.engine) {
                Some(owner) => format!("`{option}` is for `engine: \"{}\"`", owner.name),
                None if entry.refuses.contains(&option) => {
                    format!("`{option}` means nothing for `engine: \"{}\"`", entry.name)
                }
                None => continue,
            };
            return Err(Error::invalid(message));
        }
        Ok(())
    }

    /// The names of the options that are set.
    fn given(&self) -> impl Iterator<Item = &'static str> {
        let all = [
            ("inputs", self.inputs.is_some()),
            ("outputs", self.outputs.is_some()),
            ("alarm", self.alarm.is_some()),
            ("cycles", self.cycles.is_some()),
            ("cycle", self.cycle.is_some()),
            ("frames", self.frames.is_some()),
            ("warmup", self.warmup.is_some()),
            ("wires", self.wires.is_some()),
            ("sites", self.sites.is_some()),
            ("odc", self.odc.is_some()),
            ("frequency", self.frequency.is_some()),
            ("degree", self.degree.is_some()),
            ("timing", self.timing.is_some()),
            ("latching", self.latching.is_some()),
            ("types", self.types.is_some()),
            ("propagate", self.propagate.is_some()),
            ("widths", self.widths.is_some()),
            ("technology", self.technology.is_some()),
            ("capture", self.capture.is_some()),
            ("threshold", self.threshold.is_some()),
            ("depth", self.depth.is_some()),
            ("size", self.size.is_some()),
            ("engine", self.engine != Engine::Auto),
            ("exact", self.exact),
            ("precision", self.precision.is_some()),
            ("samples", self.samples.is_some()),
            ("operations", self.operations.is_some()),
        ];
        all.into_iter().filter_map(|(name, given)| given.then_some(name))
    }

    /// Fails on a value that is out of range, or on two options that contradict each other.
    fn check(&self) -> Result<()> {
        let positive = |x: f64| x > 0.0;
        let (is_timed, pulses) =
            (self.timing.is_some(), self.latching_in_force() == Latching::Pulses);
        let sources = [self.propagate.is_some(), self.widths.is_some(), self.technology.is_some()];
        let has_widths = sources[1] || sources[2];
        first_of([
            (
                self.precision.is_some_and(|x| !(0.0..1.0).contains(&x)),
                "`precision` must be at least 0 and below 1",
            ),
            (self.samples == Some(0), "`samples` must be at least 1"),
            (self.operations.is_some_and(|x| !positive(x)), "`operations` must be above 0"),
            (self.frames == Some(Frames::Count(0)), "`frames` must be at least 1"),
            (
                self.frequency.as_ref().is_some_and(|x| !positive(x.value())),
                "`frequency` must be above 0",
            ),
            (
                self.samples.is_some() && self.precision.is_some(),
                "give `samples` or `precision`, not both",
            ),
            (
                self.cycle.is_some() && self.warmup.is_some(),
                "`warmup` is for the long run, not for one `cycle`",
            ),
            (
                self.depth.is_some() && self.precision.is_some_and(positive),
                "give `depth` or `precision`, not both",
            ),
            (self.size == Some(0), "`size` must be at least 1"),
            (
                self.threshold.is_some_and(|x| !(0.0..=1.0).contains(&x)),
                "`threshold` must be between 0 and 1",
            ),
            (
                self.types.is_some() && !sources[0],
                "`types` needs `propagate`, the chance that a weak pulse passes a gate",
            ),
            (
                sources.iter().filter(|&&given| given).count() > 1,
                "give only one of `propagate`, `widths` and `technology`",
            ),
            (
                !is_timed && (has_widths || self.latching.is_some()),
                "`latching`, `widths` and `technology` need a `timing`",
            ),
            (pulses && !has_widths, "`latching: \"pulses\"` needs `widths` or a `technology`"),
            (
                !pulses && (self.capture.is_some() || self.threshold.is_some()),
                "`capture` and `threshold` are for pulses, which need `widths` or a `technology`, and no other `latching`",
            ),
            (
                pulses && self.odc.is_some(),
                "pulses are followed one by one, so `odc` means nothing for them",
            ),
        ])
    }
}

fn first_of<const N: usize>(mistakes: [(bool, &str); N]) -> Result<()> {
    mistakes
        .into_iter()
        .find(|&(made, _)| made)
        .map_or(Ok(()), |(_, message)| Err(Error::invalid(message)))
}
