//! An event-driven simulator with delays and a real clock, which shares no code with ptml. It draws
//! the site, the time and the width of each strike. Times are whole femtoseconds.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
};

use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

pub const PS: i64 = 1000;
const SETUP: i64 = 20 * PS;
const HOLD: i64 = 10 * PS;
const WARM_UP: usize = 200;

/// Wires are numbered: inputs, then flip-flops, then gates in topological order.
pub struct Design {
    names: Vec<String>,
    inputs: usize,
    nexts: Vec<usize>,
    outputs: Vec<usize>,
    /// The type, the pins and the delay of each wire's driver.
    gates: Vec<(String, Vec<usize>, i64)>,
    readers: Vec<Vec<usize>>,
    period: i64,
}

#[derive(Clone, Copy)]
pub struct Physics<'a> {
    /// Equally likely.
    pub widths: &'a [i64],
    pub attenuates: bool,
    /// Whether a pulse has to cover the window, and not only touch it.
    pub covers: bool,
    pub frames: usize,
}

impl Design {
    /// From `.bench` text whose gates are in order. `delay` gives that of each gate in turn.
    pub fn new(bench: &str, mut delay: impl FnMut() -> i64) -> Self {
        let words = |line: &str| -> Vec<String> {
            let words = line.split('#').next().unwrap().split(['(', ')', ',', '=', ' ', '\r']);
            words.filter(|word| !word.is_empty()).map(String::from).collect()
        };
        let lines: Vec<Vec<String>> = bench.lines().map(words).filter(|l| !l.is_empty()).collect();
        let ports =
            |kind: &'static str| lines.iter().filter(move |l| l[0] == kind).map(|l| l[1].clone());
        let (flops, mut waiting): (Vec<_>, Vec<_>) =
            lines.iter().filter(|l| l.len() > 2).partition(|l| l[1] == "DFF");
        let mut names: Vec<String> =
            ports("INPUT").chain(flops.iter().map(|l| l[0].clone())).collect();
        let mut numbers: HashMap<String, usize> = names.iter().cloned().zip(0..).collect();
        let mut gates = vec![(String::new(), Vec::new(), 0); names.len()];
        while let Some(at) =
            waiting.iter().position(|l| l[2..].iter().all(|pin| numbers.contains_key(pin)))
        {
            let line = waiting.remove(at);
            gates.push((
                line[1].clone(),
                line[2..].iter().map(|pin| numbers[pin]).collect(),
                delay(),
            ));
            numbers.insert(line[0].clone(), names.len());
            names.push(line[0].clone());
        }
        let (mut readers, mut arrivals) = (vec![Vec::new(); names.len()], Vec::<i64>::new());
        for (wire, (_, pins, delay)) in gates.iter().enumerate() {
            pins.iter().for_each(|&pin| readers[pin].push(wire));
            arrivals.push(pins.iter().map(|&pin| arrivals[pin]).max().unwrap_or(0) + delay);
        }
        Self {
            inputs: ports("INPUT").count(),
            nexts: flops.iter().map(|line| numbers[&line[2]]).collect(),
            outputs: ports("OUTPUT").map(|name| numbers[&name]).collect(),
            period: arrivals.iter().max().unwrap() + 400 * PS,
            names,
            gates,
            readers,
        }
    }

    /// Its timing, in ptml.
    pub fn timing(&self) -> String {
        let gates = self.names.iter().zip(&self.gates).skip(self.inputs + self.nexts.len());
        let delays: Vec<String> =
            gates.map(|(name, gate)| format!("{name:?}: {}e-15", gate.2)).collect();
        format!(
            "timing(period: {}e-15, setup: {SETUP}e-15, hold: {HOLD}e-15, delay: {{{}}})",
            self.period,
            delays.join(", ")
        )
    }

    fn evaluate(&self, wire: usize, values: &[bool]) -> bool {
        let (kind, pins, _) = &self.gates[wire];
        let ones = pins.iter().filter(|&&pin| values[pin]).count();
        match &**kind {
            "AND" | "BUF" | "BUFF" => ones == pins.len(),
            "NAND" | "NOT" => ones < pins.len(),
            "OR" => ones > 0,
            "NOR" => ones == 0,
            "XOR" => ones % 2 == 1,
            other => panic!("no gate {other}"),
        }
    }

    fn settle(&self, inputs: &[bool], state: &[bool]) -> Vec<bool> {
        let mut values = [inputs, state].concat();
        (values.len()..self.gates.len()).for_each(|wire| values.push(self.evaluate(wire, &values)));
        values
    }

    /// The times at which each wire changes, after a strike from `start` to `end`.
    fn waves(
        &self,
        clean: &[bool],
        site: usize,
        [start, end]: [i64; 2],
        attenuates: bool,
    ) -> Vec<Vec<i64>> {
        let (mut values, mut computed) = (clean.to_vec(), clean.to_vec());
        let mut changes = vec![Vec::new(); clean.len()];
        changes[site] = vec![start, end];
        let mut events = BinaryHeap::from([Reverse((start, site)), Reverse((end, site))]);
        while let Some(&Reverse((now, _))) = events.peek() {
            let mut woken = Vec::<usize>::new();
            while let Some(&Reverse((_, wire))) = events.peek().filter(|event| event.0.0 == now) {
                events.pop();
                let toggles = changes[wire].iter().filter(|&&time| time <= now).count();
                values[wire] = clean[wire] ^ (toggles % 2 == 1);
                woken.extend(&self.readers[wire]);
            }
            for gate in woken {
                let (value, delay) = (self.evaluate(gate, &values), self.gates[gate].2);
                if std::mem::replace(&mut computed[gate], value) == value {
                    continue;
                }
                let since =
                    changes[gate].last().filter(|_| attenuates).map_or(delay, |last| now - last);
                if since <= 0 {
                    changes[gate].pop();
                    // The edge that is taken back may have come out just now.
                    events.push(Reverse((now, gate)));
                } else {
                    changes[gate].push(now + delay.min(since));
                    events.push(Reverse((now + delay.min(since), gate)));
                }
            }
        }
        changes
    }

    /// The share of strikes on gates, or else on flip-flops, that is seen; and its standard error.
    pub fn inject(&self, physics: Physics, on_gates: bool, strikes: usize) -> (f64, f64) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut below = |bound: usize| (random.next_u64() % bound as u64) as usize;
        let first_gate = self.inputs + self.nexts.len();
        let sites = if on_gates { first_gate..self.gates.len() } else { self.inputs..first_gate };
        let next = |values: &[bool]| Vec::from_iter(self.nexts.iter().map(|&wire| values[wire]));
        let (mut state, mut seen) = (vec![false; self.nexts.len()], 0);
        for strike in 0..WARM_UP + strikes {
            let inputs: Vec<Vec<bool>> = (0..physics.frames)
                .map(|_| (0..self.inputs).map(|_| below(2) == 1).collect())
                .collect();
            let clean = self.settle(&inputs[0], &state);
            state = next(&clean);
            // The edge is at time 0. A pulse just after it may still be caught, by the hold time.
            let time = -(below(self.period as usize) as i64) + if on_gates { HOLD } else { 0 };
            let width = if on_gates {
                physics.widths[below(physics.widths.len())]
            } else {
                9 * self.period
            };
            let waves = self.waves(
                &clean,
                sites.start + below(sites.len()),
                [time, time + width],
                physics.attenuates,
            );
            let is_caught = |wire: &usize| {
                waves[*wire].chunks(2).any(|pulse| match physics.covers {
                    true => pulse[0] <= -SETUP && pulse[1] >= HOLD,
                    false => pulse[0] < HOLD && pulse[1] > -SETUP,
                })
            };
            let mut is_seen = self.outputs.iter().any(is_caught);
            let mut right = state.clone();
            let mut upset: Vec<bool> =
                self.nexts.iter().zip(&state).map(|(wire, bit)| bit ^ is_caught(wire)).collect();
            for inputs in &inputs[1..] {
                if upset != right {
                    let (a, b) = (self.settle(inputs, &right), self.settle(inputs, &upset));
                    is_seen |= self.outputs.iter().any(|&wire| a[wire] != b[wire]);
                    (right, upset) = (next(&a), next(&b));
                }
            }
            seen += usize::from(strike >= WARM_UP && (is_seen || upset != right));
        }
        let share = seen as f64 / strikes as f64;
        (share, (share * (1.0 - share) / strikes as f64).sqrt())
    }
}
