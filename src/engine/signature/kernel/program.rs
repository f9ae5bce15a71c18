//! A flat program, and the loop that runs it for one cycle.
#![allow(unsafe_code, reason = "bounds checks in the innermost loop would halve its speed")]

use super::{Counter, Kernel, Simd, Vector, Word, cell::depends};
use crate::{engine::signature::draws::Drawn, logic::Lit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Computes a normalised cell from the slots on its pins, and may count its ones.
    Gate { table: u8, counted: bool },
    /// Copies in the held port that the first pin names.
    Load,
    /// Draws the random port that the first pin names.
    Draw,
    /// Copies in the column of a workload that the first pin names.
    Play,
    /// Copies the target out, to the output that the first pin names.
    Store { inverted: bool },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Op {
    pub target: u32,
    pub pins: [u32; 3],
}

/// Operations on slots, each a row of words. Slot 0 holds zeros.
#[derive(Default)]
pub(crate) struct Program {
    ops: Vec<Op>,
    /// The kind and the length of each run of operations.
    runs: Vec<(Kind, u32)>,
    /// Above every slot that an operation names.
    slots: usize,
    outputs: usize,
    counters: usize,
    plays: bool,
    /// The counter of each counted bit; inverted if it counts the zeros.
    counted: Vec<Lit>,
}

/// What one cycle reads and writes. Each row is as long as `valid`.
pub(crate) struct Frame<'a> {
    /// The lanes in use. All others come out as 0, in every slot and output.
    pub valid: &'a [Word],
    pub held: &'a [Word],
    pub drawn: Drawn<'a>,
    pub played: &'a [Word],
    pub slots: &'a mut [Word],
    pub outputs: &'a mut [Word],
    pub counters: &'a mut [Counter],
}

impl Program {
    pub(super) fn new(ops: impl Iterator<Item = (Kind, Op)>, counted: Vec<Lit>) -> Self {
        let mut program = Self { slots: 1, counted, ..Self::default() };
        for (kind, op) in ops {
            let mut highest = op.target;
            match kind {
                Kind::Gate { counted, .. } => {
                    highest = op.pins.into_iter().fold(highest, u32::max);
                    program.counters += usize::from(counted);
                }
                Kind::Store { .. } => program.outputs += 1,
                Kind::Play => program.plays = true,
                Kind::Load | Kind::Draw => {}
            }
            program.slots = program.slots.max(highest as usize + 1);
            program.ops.push(op);
            match program.runs.last_mut() {
                Some((last, length)) if *last == kind => *length += 1,
                _ => program.runs.push((kind, 1)),
            }
        }
        program
    }

    pub fn operations(&self) -> usize {
        self.ops.len()
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn outputs(&self) -> usize {
        self.outputs
    }

    pub fn counters(&self) -> usize {
        self.counters
    }

    pub fn plays(&self) -> bool {
        self.plays
    }

    /// How often each counted bit was 1, given the sum of each counter over so many `lanes`.
    pub fn ones(&self, sums: &[u64], lanes: u64) -> Vec<u64> {
        let ones = |bit: &Lit| match bit.is_inverted() {
            true => lanes - sums[bit.node()],
            false => sums[bit.node()],
        };
        self.counted.iter().map(ones).collect()
    }

    pub fn run(&self, simd: Simd, frame: Frame<'_>) {
        simd.run((self, frame));
    }
}

impl Kernel for (&Program, Frame<'_>) {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (program, Frame { valid, held, drawn, played, slots, outputs, mut counters }) = self;
        let width = valid.len();
        let row = |index: u32| index as usize * width..(index as usize + 1) * width;
        let slots = &mut slots[..program.slots * width];
        slots[..width].fill(Word::ZERO);
        let mut rest = &program.ops[..];
        for &(kind, length) in &program.runs {
            let ops;
            (ops, rest) = rest.split_at(length as usize);
            match kind {
                Kind::Gate { table, counted: false } => {
                    // SAFETY: `Program::new` put `program.slots` above the slots of every gate.
                    unsafe { dispatch::<V, false>(table, ops, slots, width, &mut []) }
                }
                Kind::Gate { table, counted: true } => {
                    let own;
                    (own, counters) = counters.split_at_mut(ops.len());
                    // SAFETY: as above, and there is a counter for each gate.
                    unsafe { dispatch::<V, true>(table, ops, slots, width, own) }
                }
                Kind::Load | Kind::Play => {
                    let rows = if kind == Kind::Load { held } else { played };
                    for op in ops {
                        copy::<V>(&rows[row(op.pins[0])], false, valid, &mut slots[row(op.target)]);
                    }
                }
                Kind::Draw => {
                    for op in ops {
                        drawn.fill::<V>(op.pins[0] as usize, valid, &mut slots[row(op.target)]);
                    }
                }
                Kind::Store { inverted } => {
                    for op in ops {
                        let output = &mut outputs[row(op.pins[0])];
                        copy::<V>(&slots[row(op.target)], inverted, valid, output);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn copy<V: Vector>(from: &[Word], inverted: bool, valid: &[Word], to: &mut [Word]) {
    let inversion = V::splat(u64::from(inverted).wrapping_neg());
    for ((to, from), valid) in to.iter_mut().zip(from).zip(valid) {
        *to = ((V::load(from) ^ inversion) & V::load(valid)).word();
    }
}

/// Runs gates of one normalised table.
///
/// # Safety
/// As for [`gates`].
#[inline(always)]
unsafe fn dispatch<V: Vector, const COUNTED: bool>(
    table: u8,
    ops: &[Op],
    slots: &mut [Word],
    width: usize,
    counters: &mut [Counter],
) {
    macro_rules! among {
        ($($table:literal)*) => {
            match table {
                // SAFETY: the caller's promise is passed on.
                $($table => unsafe { gates::<V, $table, COUNTED>(ops, slots, width, counters) })*
                _ => unreachable!("table {table:#x} is not normalised"),
            }
        };
    }
    among!(
        0x00 0x02 0x06 0x08 0x0a 0x0e 0x16 0x18 0x1a 0x1e 0x28 0x2a 0x2c 0x2e 0x3c 0x3e
        0x68 0x6a 0x6e 0x7e 0x80 0x82 0x86 0x88 0x8a 0x8e 0x96 0x98 0x9a 0x9e 0xa8 0xaa
        0xac 0xae 0xbc 0xbe 0xe8 0xea 0xee 0xfe
    );
}

/// # Safety
/// `slots` holds `width` words for every slot that `ops` name. If `COUNTED`, there are as many
/// `counters` as `ops`.
#[inline(always)]
unsafe fn gates<V: Vector, const TABLE: i32, const COUNTED: bool>(
    ops: &[Op],
    slots: &mut [Word],
    width: usize,
    counters: &mut [Counter],
) {
    let base = slots.as_mut_ptr();
    for (index, op) in ops.iter().enumerate() {
        // SAFETY: the caller's promise keeps every access in bounds. A target may be an operand
        // too, but no reference to a word outlives its load.
        unsafe {
            let a = base.add(op.pins[0] as usize * width);
            let b = base.add(op.pins[1] as usize * width);
            let c = base.add(op.pins[2] as usize * width);
            let target = base.add(op.target as usize * width);
            let mut ones = V::splat(0);
            for word in 0..width {
                let c = V::load(&*c.add(word));
                let b = if const { depends(TABLE as u8, 1) } { V::load(&*b.add(word)) } else { c };
                let a = if const { depends(TABLE as u8, 0) } { V::load(&*a.add(word)) } else { c };
                let value = V::ternary::<TABLE>(a, b, c);
                *target.add(word) = value.word();
                if COUNTED {
                    ones = ones.plus(value.ones());
                }
            }
            if COUNTED {
                ones.add_to(counters.get_unchecked_mut(index));
            }
        }
    }
}
