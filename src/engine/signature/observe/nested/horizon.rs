//! Chooses for how many frames upsets are followed, from a pilot batch. All batches then stop at the
//! same frame, so that the result does not depend on how the lanes are split among them.

use super::chase::{Chase, Hunt};
use crate::{
    diag::Result,
    engine::signature::{
        crew::Batch,
        kernel::LANES,
        observe::masks::WIDEST,
        random::Purpose,
        rounds::{Job, MOST_WORK},
    },
};

/// The pilot takes a share of the cap on work, so that the rest allows for some batches like it.
const PILOT_WORK: f64 = MOST_WORK / 4.0;
/// Upsets are followed at least so long, whatever that costs.
const LEAST_FRAMES: u64 = 16;
const MOST_FRAMES: u64 = 1 << 18;
/// How many times as long as the pilot's last error those of other batches may last.
const MARGIN: u64 = 8;
/// Going on is not worth it where it would settle no more than this share of the latent errors.
const STALL: f64 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct Horizon {
    pub frames: u64,
    /// The operations that a batch takes to get there.
    pub work: f64,
    /// The frame by which the pilot had no error left, if that is sooner.
    pub last: u64,
    /// The share of the pilot's upsets that were latent there.
    pub latent: f64,
    /// An upper estimate of the mean number of frames that an upset lasts until then.
    pub life: f64,
}

impl Hunt<'_> {
    pub(super) fn horizon(&self, job: &Job) -> Result<Horizon> {
        let stages = self.pilot(MOST_FRAMES, job)?;
        let end = stages[stages.len() - 1];
        if end.latent == 0.0 {
            return Ok(Horizon { frames: (MARGIN * end.frames).max(LEAST_FRAMES), ..end });
        }
        let stalled = stages.iter().position(|stage| stage.latent <= (1.0 + STALL) * end.latent);
        let mut later = stages.into_iter().skip(stalled.unwrap_or(0) + 1);
        Ok(later.find(|stage| stage.frames >= LEAST_FRAMES).unwrap_or(end))
    }

    /// A horizon that the user has set.
    pub(super) fn horizon_at(&self, frames: u64, job: &Job) -> Result<Horizon> {
        let stages = self.pilot(frames, job)?;
        let end = stages[stages.len() - 1];
        let last = if end.latent == 0.0 { end.frames } else { frames };
        Ok(Horizon { frames, last, work: end.work * last as f64 / end.frames as f64, ..end })
    }

    /// Horizons that double up to `most`.
    fn pilot(&self, most: u64, job: &Job) -> Result<Vec<Horizon>> {
        job.budget.fit(self.load(0.0, 0.0).bytes, "simulation")?;
        let stream = job.stream().part(Purpose::Pilot);
        let batch = Batch { stream, first_word: 0, width: WIDEST, lanes: WIDEST * LANES };
        let mut chase = Chase::default();
        self.start(&mut chase, batch, job.budget)?;
        let (mut stages, mut frames, mut life, mut before) = (Vec::new(), 1, 1.0, 0.0);
        loop {
            self.gather_latent(&mut chase, false);
            let latent = self.ledger.share(&self.observer, &chase.masks, &chase.lanes);
            stages.push(Horizon { frames, work: chase.work, last: frames, latent, life });
            let foreseen = chase.work + 2.0 * (chase.work - before);
            if latent == 0.0 || frames >= most || frames >= LEAST_FRAMES && foreseen > PILOT_WORK {
                return Ok(stages);
            }
            let next = most.min(2 * frames);
            (life, before, frames) = (life + latent * (next - frames) as f64, chase.work, next);
            self.follow(&mut chase, frames, job.budget)?;
        }
    }
}
