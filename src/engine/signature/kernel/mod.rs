//! Bit-parallel evaluation: logic is covered with three-input cells, scheduled into a flat
//! program, and run on vectors of 512 lanes.

mod cell;
mod cover;
mod pages;
mod program;
mod schedule;
mod simd;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(super) use cell::Cell;
pub(super) use cover::Network;
pub(super) use pages::Pages;
pub(super) use program::{Frame, Program};
pub(super) use simd::{Counter, Kernel, LANES, Simd, Vector, Word};
