//! Ending work from outside: Ctrl-C, the time limit and the memory limit.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use super::{console, progress, status};
use crate::budget::Budget;

/// How long a run may take to notice that its time is up, and to print what it has.
const GRACE: Duration = Duration::from_secs(2);

/// Makes Ctrl-C set `flag`. If it is still set at the next one, that ends the process.
pub(super) fn on_interrupt(flag: &Arc<AtomicBool>) {
    handle(flag, None);
}

/// Likewise, but a hasty second Ctrl-C only warns, since the prompt's names would be lost.
pub(super) fn on_interrupt_at_prompt(flag: &Arc<AtomicBool>) {
    handle(flag, Some("Still stopping. One more Ctrl-C ends ptml, and all names are lost.\n"));
}

fn handle(flag: &Arc<AtomicBool>, warning: Option<&'static str>) {
    let (flag, mut unsaid) = (Arc::clone(flag), warning);
    // Without a handler, Ctrl-C simply ends the process.
    _ = ctrlc::set_handler(move || {
        progress::mark_echo();
        if !flag.swap(true, Relaxed) {
            unsaid = warning;
        } else if let Some(warning) = unsaid.take() {
            console::tell(warning);
        } else {
            progress::rest();
            std::process::exit(status::INTERRUPTED.into());
        }
    });
}

/// Ends the process soon after `limit`, should it be stuck where nothing polls the budget: in one
/// huge multiplication, or reading a pipe.
pub(super) fn after(limit: Duration, budget: &Budget) {
    let budget = budget.clone();
    _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(limit.saturating_add(GRACE));
        exit_if_spent(&budget);
    });
}

/// Ends the work of `budget` if the process outgrows its memory limit. Each large allocation is
/// checked beforehand; this catches the sum of many small ones. With `may_exit`, work that goes on
/// growing without a look at the budget ends with the process.
pub(super) fn on_outgrowing(budget: &Budget, may_exit: bool) {
    /// For the program itself, and for freed pages that the allocator still holds.
    const SLACK: f64 = (64 << 20) as f64;
    const PAUSE: Duration = Duration::from_millis(10);
    let (budget, limit) = (budget.clone(), budget.memory() as f64);
    _ = std::thread::Builder::new().stack_size(256 << 10).spawn(move || {
        let mut before = 0.0;
        while let Some(usage) = memory_stats::memory_stats() {
            let used = usage.physical_mem as f64;
            // What an earlier entry at the prompt left behind is not held against the next.
            if used > before && used > 1.1 * limit + SLACK {
                budget.set_outgrown(true);
            }
            if may_exit && used > 1.4 * limit + 2.0 * SLACK {
                exit_if_spent(&budget);
            }
            before = used;
            std::thread::sleep(PAUSE);
        }
    });
}

fn exit_if_spent(budget: &Budget) {
    if let Err(error) = budget.poll() {
        console::report(&error);
        std::process::exit(status::of(&error).into());
    }
}
