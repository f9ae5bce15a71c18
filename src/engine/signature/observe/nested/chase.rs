//! Follows all the upsets of a batch, frame by frame.

use super::{
    Block, NO_LANES, blend,
    closure::{Acquittal, Closure},
    trail::{Cycle, Showings, Trail},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Model, Moment,
        signature::{
            crew::{Batch, Load},
            kernel::{Pages, Word},
            long_run::Course,
            machine::{Lanes, Machine},
            observe::{
                Masks, Observer, Subject,
                ledger::Ledger,
                masks::{Gathering, WIDEST},
                wave::Wake,
            },
            ports::Ports,
            rounds::Job,
        },
    },
    logic::Lit,
};

/// Before this frame, most errors are cheaper to follow than to prove harmless.
const FIRST_PROOF: u64 = 4;
/// The operations for each cell, and for each event, to count what some masks cover.
const GATHER_COST: f64 = 20.0;
const COUNT_COST: f64 = 8.0;

/// What all batches have in common.
pub(super) struct Hunt<'a> {
    pub machine: Machine<'a>,
    pub observer: Observer,
    pub ledger: Ledger<'a>,
    pub course: Course,
    /// The masks that are found by following an upset; all others derive from them.
    pub roots: Vec<usize>,
    /// Whether an error that is proved never to show counts as dead.
    pub acquits: bool,
    /// Whether to keep the frame in which each error shows.
    pub timed: bool,
}

/// A batch under way.
#[derive(Default)]
pub(super) struct Chase {
    pub lanes: Lanes,
    /// The values of the first frame, and the masks that were last gathered.
    pub masks: Masks,
    pub showings: Showings,
    /// The frames that are done, and the operations that they took.
    pub frame: u64,
    pub work: f64,
    trails: Vec<Trail>,
    /// The values of the last frame.
    values: Pages,
    wake: Wake,
    closure: Closure,
}

impl<'a> Hunt<'a> {
    /// Only the latches of `ports` can hold an error.
    pub fn new(
        model: &'a Model,
        ports: Ports,
        subject: Subject<'a>,
        outputs: &[Lit],
        job: &Job,
    ) -> Result<Self> {
        let machine = Machine::new(model, ports, false, job.simd);
        // As in the first of two frames, a difference is seen at the outputs alone.
        let observer = Observer::new(&machine, subject, outputs, 2, false);
        let course = Course::to(Moment::LongRun, &machine, outputs, job)?;
        let roots = observer.graph.roots(observer.upsets.len()).collect();
        let ledger = Ledger::new(subject);
        Ok(Self { machine, observer, ledger, course, roots, acquits: false, timed: false })
    }

    /// For a batch whose frames take `work`, and for which masks are gathered so many times.
    pub fn load(&self, work: f64, gatherings: f64) -> Load {
        let warm_up = self.machine.load(self.course.timing, &self.observer.program);
        let (cells, events) = (self.observer.graph.cells.len(), self.ledger.subject.events());
        let counting = gatherings * (cells as f64 * GATHER_COST + events as f64 * COUNT_COST);
        let rows = (Closure::ROWS + 3) * cells + if self.timed { 24 } else { 4 } * self.roots.len();
        // A batch takes as much memory however few of its lanes are in use.
        let bytes = WIDEST as f64 * warm_up.bytes + (rows * size_of::<Block>()) as f64;
        Load { cost: warm_up.cost + (work + counting) / WIDEST as f64, bytes, width: WIDEST }
    }

    /// Fails if trails with so many rows on each thread do not fit.
    pub fn fit(&self, rows: usize, budget: &Budget) -> Result<()> {
        // Growing vectors may take twice what they hold.
        let bytes = 2 * rows * size_of::<Block>() * rayon::current_num_threads();
        budget.fit(bytes as f64, "following the upsets")
    }

    /// Warms a batch up, and takes it through the frame of the upsets.
    pub fn start(&self, chase: &mut Chase, batch: Batch, budget: &Budget) -> Result<()> {
        self.machine.start(&mut chase.lanes, Batch { width: WIDEST, ..batch });
        self.machine.advance(&mut chase.lanes, self.course.timing, budget)?;
        self.observer.condition(&self.machine, &mut chase.lanes, &mut chase.masks);
        let (cells, live) = (self.observer.graph.cells.len(), chase.lanes.valid.as_chunks().0[0]);
        let trail = |root| Trail { root, live, held: Default::default() };
        chase.trails = (0..self.roots.len()).map(trail).collect();
        chase.showings.clear(self.roots.len());
        (chase.frame, chase.work, chase.wake) = (0, 0.0, Wake::new(cells));
        chase.values.reshape(cells * WIDEST)?;
        chase.masks.values.reshape(cells * WIDEST)?;
        chase.masks.masks.reshape((cells + self.observer.upsets.len()) * WIDEST)?;
        self.advance(chase, budget)
    }

    /// Goes on to the end of a frame, or until no error is left.
    pub fn follow(&self, chase: &mut Chase, frame: u64, budget: &Budget) -> Result<()> {
        while chase.frame < frame && !chase.is_over() {
            self.advance(chase, budget)?;
        }
        Ok(())
    }

    fn advance(&self, chase: &mut Chase, budget: &Budget) -> Result<()> {
        chase.frame += 1;
        let Chase { lanes, masks, showings, frame, work, trails, values, wake, closure } = chase;
        let (frame, simd) = (*frame, self.machine.simd);
        let values: &mut [Word] = if frame == 1 { &mut masks.values } else { values };
        self.machine.run_in(&self.observer.program, lanes, values);
        lanes.latch();
        *work += WIDEST as f64 * self.machine.cost(&self.observer.program);
        if self.timed {
            showings.keep_digits_of(frame);
        }
        let values = values.as_chunks().0;
        *work += simd.run(Cycle { hunt: self, frame, values, trails, showings, wake, budget })?;
        if self.acquits && frame >= FIRST_PROOF && frame.is_power_of_two() && !trails.is_empty() {
            let (graph, state) = (&self.observer.graph, lanes.held.as_chunks().0);
            *work += simd.run(Acquittal { graph, state, trails, closure, budget })?;
        }
        Ok(())
    }

    /// Makes the masks those of the lanes in which each upset has shown.
    pub fn gather_shown(&self, chase: &mut Chase) {
        self.gather(&mut chase.masks, &chase.lanes, &chase.showings.lanes);
    }

    /// The same for the lanes in which it is latent, and if `or_shown`, for those as well.
    pub fn gather_latent(&self, chase: &mut Chase, or_shown: bool) {
        let mut rows = chase.showings.lanes.clone();
        if !or_shown {
            rows.fill(NO_LANES);
        }
        for Trail { root, live, .. } in &chase.trails {
            rows[*root] = blend(&rows[*root], live, |a, b| a | b);
        }
        self.gather(&mut chase.masks, &chase.lanes, &rows);
    }

    /// Works out all masks from those of the roots.
    pub fn gather(&self, masks: &mut Masks, lanes: &Lanes, rows: &[Block]) {
        let (graph, roots, valid) = (&self.observer.graph, &self.roots, &lanes.valid);
        self.machine.simd.run(Gathering { graph, roots, rows, valid, buffers: masks });
    }
}

impl Chase {
    pub fn is_over(&self) -> bool {
        self.trails.is_empty()
    }
}
