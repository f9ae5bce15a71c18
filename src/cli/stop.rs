//! Ending work from outside: Ctrl-C and the time limit.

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
        if let Err(error) = budget.poll() {
            console::report(&error);
            std::process::exit(status::of(&error).into());
        }
    });
}
