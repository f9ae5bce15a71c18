//! Follows one disturbance through the cells that it changes, in all lanes at once.

use std::hint::select_unpredictable;

use super::{
    graph::{ABSORBS, FEEDS_LATCH, Graph, Hit, MASKED_FIRST, MASKED_LATER},
    row::Row,
};
use crate::engine::{
    queue::Queue,
    signature::kernel::{Cell, Vector, Word},
};

/// The working memory of a wave. Between waves it holds no disturbance.
#[derive(Default)]
pub(super) struct Wake {
    queue: Queue,
    /// For each cell, the row of `rows` that has its disturbed value; 0 if it is undisturbed.
    places: Vec<u32>,
    rows: Vec<Word>,
    /// The disturbed cells, in the order of their rows.
    disturbed: Vec<u32>,
    /// Those of them that feed latches.
    captured: Vec<u32>,
    /// The latches that differ as a frame starts, and a row for each of the lanes where they do.
    carried: Vec<u32>,
    differences: Vec<Word>,
    /// How many cells have been evaluated.
    pub evaluated: u64,
}

/// Some latches, and for each the lanes in which it differs from the undisturbed run.
#[derive(Default)]
pub(super) struct Held<const W: usize> {
    pub latches: Vec<u32>,
    pub rows: Vec<[Word; W]>,
}

/// What is known of the undisturbed run.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a, const W: usize> {
    pub graph: &'a Graph,
    pub valid: &'a [Word; W],
    /// The value of each cell in each frame.
    pub values: &'a [[Word; W]],
    /// The masks of the later cells, in the frame where the wave starts.
    pub masks: &'a [[Word; W]],
    /// The mask of each latch in each later frame.
    pub latch_masks: &'a [[Word; W]],
}

pub(super) struct Wave<'a, V, const W: usize> {
    scene: Scene<'a, W>,
    wake: &'a mut Wake,
    frame: usize,
    /// The values of this frame.
    clean: &'a [[Word; W]],
    /// The marks of the cells at which a difference is seen, and of those whose masks are known.
    exits: u8,
    known: u8,
    seen: Row<V, W>,
    /// The lanes that are not yet decided.
    open: Row<V, W>,
    /// The lanes in which a difference has reached a latch.
    latched: Row<V, W>,
}

impl Wake {
    pub fn new(cells: usize) -> Self {
        Self { queue: Queue::new(cells), places: vec![0; cells], ..Self::default() }
    }

    #[inline(always)]
    fn calm(&mut self) {
        self.captured.clear();
        for cell in self.disturbed.drain(..) {
            self.places[cell as usize] = 0;
        }
    }
}

impl<'a, V: Vector, const W: usize> Wave<'a, V, W> {
    #[inline(always)]
    pub fn new(scene: Scene<'a, W>, wake: &'a mut Wake, frame: usize) -> Self {
        wake.rows.resize(wake.rows.len().max(2 * W), Word::ZERO);
        let (none, open) = (Row::splat(0), Row::load(scene.valid));
        let (clean, exits) = scene.graph.frame(frame, scene.values);
        let known = if frame == 0 { MASKED_FIRST } else { MASKED_LATER };
        Self { scene, wake, frame, clean, exits, known, seen: none, open, latched: none }
    }

    /// The lanes in which the hits, in rising order of their cells, are seen.
    #[inline(always)]
    pub fn follow(mut self, mut hits: &[Hit]) -> Row<V, W> {
        self.wake.queue.rewind(hits[0].cell);
        loop {
            self.spread(std::mem::take(&mut hits));
            if !self.next_frame() {
                return self.seen;
            }
        }
    }

    /// Takes the hits and the `held` differences through one frame, with no masks to help, and leaves
    /// in `held` what the latches take. Returns the lanes that are seen, and those that are latent.
    #[inline(always)]
    pub fn cycle(mut self, hits: &[Hit], held: &mut Held<W>) -> (Row<V, W>, Row<V, W>) {
        self.known = 0;
        self.wake.queue.rewind(0);
        for (&latch, lanes) in held.latches.iter().zip(&held.rows) {
            let (cell, difference) = (latch as usize + 1, Row::load(lanes) & self.open);
            if !difference.is_zero() {
                self.disturb(cell, Row::load(&self.clean[cell]), difference);
            }
        }
        self.spread(hits);
        held.latches.clear();
        held.rows.clear();
        for &cell in &self.wake.captured {
            let difference = (self.value(cell) ^ Row::load(&self.clean[cell as usize])) & self.open;
            if !difference.is_zero() {
                let mut lanes = [Word::ZERO; W];
                difference.store(&mut lanes);
                for &latch in self.scene.graph.fed.of(cell as usize) {
                    held.latches.push(latch);
                    held.rows.push(lanes);
                }
            }
        }
        self.wake.calm();
        (self.seen, self.latched & self.open)
    }

    /// Evaluates the waiting cells and those that are hit, and all that they change in this frame.
    #[inline(always)]
    fn spread(&mut self, mut hits: &[Hit]) {
        let graph = self.scene.graph;
        let origin = if let [only] = hits { only.cell } else { 0 };
        for hit in hits {
            self.wake.queue.push(hit.cell);
        }
        while let Some(cell) = self.wake.queue.pop() {
            self.wake.evaluated += 1;
            let clean = Row::load(&self.clean[cell]);
            let mut value = if cell < graph.first_gate { clean } else { self.evaluate(cell) };
            if let [hit, rest @ ..] = hits
                && hit.cell == cell
            {
                let [keep, toggle] =
                    [hit.keep, hit.toggle].map(|bit| u64::from(bit).wrapping_neg());
                value = (value & Row::splat(keep)) ^ Row::splat(toggle);
                hits = rest;
            }
            let mut difference = (value ^ clean) & self.open;
            if difference.is_zero() {
                continue;
            }
            let marks = graph.marks[cell];
            let settles = marks & ABSORBS != 0 || self.wake.queue.is_empty();
            if settles && marks & self.known != 0 && hits.is_empty() && cell != origin {
                let mask = Row::load(&self.scene.masks[cell]);
                if graph.approximate {
                    self.seen = self.seen | (difference & mask);
                    continue;
                }
                // Where nothing else differs, this is a flip of the one cell.
                let alone = difference & !self.latched;
                self.seen = self.seen | (alone & mask);
                difference = difference & self.latched;
                if difference.is_zero() {
                    continue;
                }
            }
            self.disturb(cell, clean, difference);
        }
    }

    #[inline(always)]
    fn evaluate(&self, cell: usize) -> Row<V, W> {
        let Cell { pins: [a, b, c], table } = self.scene.graph.merged[cell];
        Row::cell(table, self.value(a), self.value(b), self.value(c))
    }

    #[inline(always)]
    fn value(&self, cell: u32) -> Row<V, W> {
        let place = self.wake.places[cell as usize] as usize;
        let disturbed = &self.wake.rows.as_chunks().0[place];
        Row::load(select_unpredictable(place == 0, &self.clean[cell as usize], disturbed))
    }

    #[inline(always)]
    fn disturb(&mut self, cell: usize, clean: Row<V, W>, difference: Row<V, W>) {
        let (graph, wake) = (self.scene.graph, &mut *self.wake);
        if graph.marks[cell] & self.exits != 0 {
            self.seen = self.seen | difference;
            self.open = self.open & !difference;
            return;
        }
        wake.disturbed.push(cell as u32);
        let place = wake.disturbed.len();
        if wake.rows.len() < (place + 1) * W {
            wake.rows.resize(2 * place * W, Word::ZERO);
        }
        (clean ^ difference).store(&mut wake.rows.as_chunks_mut().0[place]);
        wake.places[cell] = place as u32;
        for &reader in graph.readers.of(cell) {
            wake.queue.push(reader as usize);
        }
        if graph.marks[cell] & FEEDS_LATCH != 0 {
            wake.captured.push(cell as u32);
            self.latched = self.latched | difference;
        }
    }

    /// Clocks the latches. A lane in which only one of them differs is settled by that latch's
    /// mask; returns whether any other lane is left.
    #[inline(always)]
    fn next_frame(&mut self) -> bool {
        let graph = self.scene.graph;
        let (mut once, mut twice, mut seen_alone) = (Row::splat(0), Row::splat(0), Row::splat(0));
        self.wake.carried.clear();
        self.wake
            .differences
            .resize(self.wake.differences.len().max(graph.latches * W), Word::ZERO);
        for index in 0..self.wake.captured.len() {
            let cell = self.wake.captured[index];
            let difference = (self.value(cell) ^ Row::load(&self.clean[cell as usize])) & self.open;
            for &latch in graph.fed.of(cell as usize) {
                let mask = &self.scene.latch_masks[self.frame * graph.latches + latch as usize];
                seen_alone = seen_alone | (difference & Row::load(mask));
                twice = twice | (once & difference);
                once = once | difference;
                difference
                    .store(&mut self.wake.differences.as_chunks_mut().0[self.wake.carried.len()]);
                self.wake.carried.push(latch);
            }
        }
        self.wake.calm();
        self.open = if graph.approximate { Row::splat(0) } else { twice };
        self.seen = self.seen | (seen_alone & !self.open);
        if self.open.is_zero() {
            return false;
        }

        self.frame += 1;
        (self.clean, self.exits) = graph.frame(self.frame, self.scene.values);
        (self.known, self.latched) = (0, Row::splat(0));
        self.wake.queue.rewind(0);
        for index in 0..self.wake.carried.len() {
            let cell = self.wake.carried[index] as usize + 1;
            let difference = Row::load(&self.wake.differences.as_chunks().0[index]) & self.open;
            if !difference.is_zero() {
                self.disturb(cell, Row::load(&self.clean[cell]), difference);
            }
        }
        true
    }
}
