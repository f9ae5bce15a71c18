//! Exit statuses.

use crate::diag::{Error, ErrorKind};

pub(super) const SUCCESS: u8 = 0;
pub(super) const MISTAKE: u8 = 1;
pub(super) const USAGE: u8 = 2;
pub(super) const LIMIT: u8 = 3;
pub(super) const INTERRUPTED: u8 = 130;

pub(super) fn of(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::Invalid | ErrorKind::Unsupported => MISTAKE,
        ErrorKind::Limit | ErrorKind::Timeout => LIMIT,
        ErrorKind::Interrupted => INTERRUPTED,
    }
}
