//! Memory, time, cancellation and progress: what a computation may spend, and whom it tells.

use std::{
    fmt,
    io::{self, Write},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::diag::{Error, ErrorKind, Result};

/// Hears what a computation has to say besides its result.
pub trait Observer: Send + Sync {
    /// A caveat that the reader of the result should know about.
    fn note(&self, message: &str);

    /// The share of `task` that is done, from 0 to 1. A task ends with a report of 1.
    fn progress(&self, task: &str, done: f64) {
        let _ = (task, done);
    }
}

/// Limits on a computation. Reaching one ends it with an [`Error`], never the process.
#[derive(Clone, Default)]
pub struct Budget {
    memory: Option<u64>,
    deadline: Option<(Instant, Duration)>,
    cancelled: Arc<AtomicBool>,
    /// Set by whoever sees that the process as a whole has outgrown the memory limit.
    outgrown: Arc<AtomicBool>,
    observer: Option<Arc<dyn Observer>>,
    quiet: bool,
    mute: bool,
    allowance: Option<(u64, Arc<AtomicU64>)>,
}

impl Budget {
    /// Caps the memory of a computation. The default is half of what the machine offers.
    #[must_use]
    pub fn with_memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Ends computations once `limit` has passed, counted from now.
    #[must_use]
    pub fn with_timeout(mut self, limit: Duration) -> Self {
        self.deadline = Instant::now().checked_add(limit).map(|end| (end, limit));
        self
    }

    /// Ends computations while `flag` is set, which any thread may do.
    #[must_use]
    pub fn with_cancel_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancelled = flag;
        self
    }

    /// Sends notes and progress to `observer`. Without one, notes go to standard error.
    #[must_use]
    pub fn with_observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observer = Some(observer);
        self
    }

    /// A budget for one attempt, which [`Self::spend`] ends after so many operations.
    pub(crate) fn with_allowance(&self, operations: f64) -> Self {
        Self { allowance: Some((operations as u64, Arc::default())), ..self.clone() }
    }

    /// A budget for one of many short runs, whose caller reports the progress.
    pub(crate) fn without_progress(&self) -> Self {
        Self { quiet: true, ..self.clone() }
    }

    /// A budget for a run whose caveats another run of the same query gives.
    pub(crate) fn without_notes(&self) -> Self {
        Self { mute: true, ..self.clone() }
    }

    /// Fails once time is up or the work is cancelled. Every long loop calls it, at about 30 ns.
    pub(crate) fn poll(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        if self.outgrown.load(Relaxed) {
            let limit = size(self.memory() as f64);
            return Err(Error::limit(format!("the memory limit of {limit} was reached")));
        }
        match self.deadline {
            Some((end, limit)) if Instant::now() >= end => {
                let message = format!("the time limit of {} s was reached", limit.as_secs_f64());
                Err(Error::new(ErrorKind::Timeout, message))
            }
            _ => Ok(()),
        }
    }

    /// Polls, and counts `operations` against the allowance. An operation is about a nanosecond
    /// of one core's work; counting them keeps the choice of engine independent of the clock.
    pub(crate) fn spend(&self, operations: u64) -> Result<()> {
        self.poll()?;
        match &self.allowance {
            Some((most, spent))
                if spent.fetch_add(operations, Relaxed).saturating_add(operations) > *most =>
            {
                Err(Error::limit(format!("it needs more than {:.1e} operations", *most as f64)))
            }
            _ => Ok(()),
        }
    }

    /// Fails if spending so many `operations` would. It spends nothing.
    pub(crate) fn afford(&self, operations: f64) -> Result<()> {
        match &self.allowance {
            Some((most, spent)) if spent.load(Relaxed) as f64 + operations > *most as f64 => {
                Err(Error::limit(format!("it needs more than {:.1e} operations", *most as f64)))
            }
            _ => Ok(()),
        }
    }

    /// Makes [`Self::poll`] fail for lack of memory, or no longer, in all copies of this budget.
    pub(crate) fn set_outgrown(&self, outgrown: bool) {
        self.outgrown.store(outgrown, Relaxed);
    }

    /// The memory limit in bytes.
    pub(crate) fn memory(&self) -> u64 {
        static DEFAULT: OnceLock<u64> = OnceLock::new();
        self.memory.unwrap_or_else(|| *DEFAULT.get_or_init(|| machine_memory() / 2))
    }

    /// Fails if `what` needs more `bytes` than the limit. Call it before allocating.
    pub(crate) fn fit(&self, bytes: f64, what: impl fmt::Display) -> Result<()> {
        let limit = self.memory() as f64;
        if bytes <= limit {
            return Ok(());
        }
        let (needed, limit) = (size(bytes), size(limit));
        Err(Error::limit(format!("{what} would need {needed} of memory; the limit is {limit}")))
    }

    pub(crate) fn note(&self, message: &str) {
        match &self.observer {
            _ if self.mute => {}
            Some(observer) => observer.note(message),
            None => _ = writeln!(io::stderr(), "Note: {message}"),
        }
    }

    pub(crate) fn progress(&self, task: &str, done: f64) {
        if let Some(observer) = self.observer.as_ref().filter(|_| !self.quiet) {
            observer.progress(task, done);
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Budget"))
            .field("memory", &self.memory)
            .field("timeout", &self.deadline.map(|(_, limit)| limit))
            .finish_non_exhaustive()
    }
}

/// The least of the machine's memory, its cgroup's limit and the limit on address space.
fn machine_memory() -> u64 {
    const ASSUMED: u64 = 8 << 30;
    let number_after = |path: &str, key: &str| -> Option<u64> {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_once(key)?.1.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        number_after("/proc/meminfo", "MemTotal:").map(|kib| kib << 10),
        number_after("/proc/self/limits", "Max address space"),
    ];
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = cgroup_files(&groups).into_iter().map(|file| number_after(&file, ""));
    limits.into_iter().chain(of_groups).flatten().min().unwrap_or(ASSUMED)
}

/// The files that hold the memory limits of these groups, and of those around them. A batch system
/// sets its limit on an inner group, and a container on the outermost that it can see.
fn cgroup_files(groups: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("", "memory.max", group),
            [_, "memory", group] => ("/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let group = format!("{}/", group.trim_end_matches('/'));
        let folders = group.match_indices('/').map(|(end, _)| &group[..end]);
        files.extend(folders.map(|folder| format!("/sys/fs/cgroup{root}{folder}/{file}")));
    }
    files
}

fn size(bytes: f64) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB"];
    let step = (bytes.max(1.0).log2() / 10.0) as usize;
    match units.get(step) {
        Some(unit) => format!("{:.1} {unit}", bytes / 1024f64.powi(step as i32)),
        None => format!("{bytes:.1e} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_enclosing_cgroup_is_asked() {
        assert_eq!(cgroup_files("0::/\n"), ["/sys/fs/cgroup/memory.max"]);
        assert_eq!(
            cgroup_files("3:cpu:/a\n2:memory:/job\n0::/slurm/job\n"),
            [
                "/sys/fs/cgroup/memory/memory.limit_in_bytes",
                "/sys/fs/cgroup/memory/job/memory.limit_in_bytes",
                "/sys/fs/cgroup/memory.max",
                "/sys/fs/cgroup/slurm/memory.max",
                "/sys/fs/cgroup/slurm/job/memory.max",
            ]
        );
    }
}
