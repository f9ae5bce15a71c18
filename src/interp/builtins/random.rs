//! Random numbers for scripts, which repeat from run to run.

use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

use super::{Builtin, Run};
use crate::{
    interp::{collections::check_size, value::Value},
    num::Number,
};

pub(super) const ALL: &[Builtin] = &[Builtin {
    signature: "random(n, seed:)",
    about: "`n` floats, uniform between 0 and 1. One `seed`, 0 by default, always gives the same \
            ones.",
    example: "assert mean(random(1000)) ≈ 0.5 ± 0.03 and random(1, seed: 1) != random(1, seed: 2)",
    run: Run::Plain(|call| {
        let seed: usize = call.optional("seed")?.unwrap_or(0);
        let n: usize = call.get("n")?;
        check_size(n as f64, &call.interpreter.budget)?;
        let mut stream = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
        let mut draw = || ((stream.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON;
        Value::list((0..n).map(|_| Number::from(draw())))
    }),
}];
