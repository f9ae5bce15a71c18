//! Which latches and outputs take a pulse, for every time at which the strike may come.

use super::{
    aftermath::Latches,
    ripple::{Fabric, Ripple},
};
use crate::{
    engine::{Capture, signature::ports::Ports},
    timing::Ticks,
};

/// It sorts after every latch.
const OUTPUT: u32 = u32::MAX;

/// What a pulse has got into.
pub(super) enum Caught<'a> {
    Output,
    /// These, in rising order, and no output.
    Latches(&'a Latches),
}

#[derive(Default)]
pub(super) struct Net {
    /// The times of a strike from which and until which each latch or output takes it.
    bounds: Vec<(Ticks, u32, bool)>,
    open: Latches,
    set: Latches,
}

/// The latch of each catcher, if it is in the cone of `ports`.
pub(super) fn targets(fabric: &Fabric, ports: &Ports) -> Vec<Option<u32>> {
    let latches = fabric.exposure.catchers.iter().map(|catcher| catcher.latch);
    latches
        .map(|latch| latch.map_or(Some(OUTPUT), |now| Some(ports.of(now.node())? as u32)))
        .collect()
}

impl Net {
    /// Takes the pulses of a ripple, and returns all that they reach at any time. A strike that is
    /// `held` has to come within its own cycle.
    pub fn cast(
        &mut self,
        fabric: &Fabric,
        targets: &[Option<u32>],
        ripple: &Ripple,
        held: bool,
    ) -> Option<Caught<'_>> {
        let exposure = fabric.exposure;
        self.bounds.clear();
        self.open.clear();
        for &stage in &ripple.disturbed {
            for &catcher in &fabric.catchers[stage as usize] {
                let Some(target) = targets[catcher as usize] else { continue };
                let [opens, closes] = exposure.catchers[catcher as usize].window;
                self.open.push(target);
                for &[start, end] in ripple.edges(stage).as_chunks().0 {
                    let [from, until] = match exposure.capture {
                        Capture::Covers => [closes - end, opens - start],
                        Capture::Touches => [opens - end, closes - start],
                    };
                    let [from, until] = if held {
                        [from.max(-exposure.period), until.min(0)]
                    } else {
                        [from, until]
                    };
                    if from < until {
                        self.bounds.extend([(from, target, true), (until, target, false)]);
                    }
                }
            }
        }
        self.open.sort_unstable();
        caught(&self.open, &mut self.set)
    }

    /// Calls `each` with every stretch of strike times that is caught, as a share of the cycle.
    pub fn haul(&mut self, period: Ticks, mut each: impl FnMut(f64, Caught)) {
        self.bounds.sort_unstable();
        let (mut total, mut count) = (0, 0);
        for pair in self.bounds.windows(2) {
            count += if pair[0].2 { 1 } else { -1 };
            total += if count > 0 { pair[1].0 - pair[0].0 } else { 0 };
        }
        // A strike that more than one edge of the clock may catch still counts once.
        let cycle = period.max(total) as f64;
        self.open.clear();
        for pair in self.bounds.windows(2) {
            let [(time, target, opens), (next, ..)] = [pair[0], pair[1]];
            let place = self.open.partition_point(|&other| other < target);
            if opens {
                self.open.insert(place, target)
            } else {
                self.open.remove(place);
            }
            if next > time
                && let Some(caught) = caught(&self.open, &mut self.set)
            {
                each((next - time) as f64 / cycle, caught);
            }
        }
    }
}

fn caught<'a>(open: &Latches, set: &'a mut Latches) -> Option<Caught<'a>> {
    if *open.last()? == OUTPUT {
        return Some(Caught::Output);
    }
    set.clone_from(open);
    set.dedup();
    Some(Caught::Latches(set))
}
