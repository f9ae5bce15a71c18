//! Chains in Storm's direct encoding, which keeps fractions exact.

use std::io::{self, Write};

use super::{ExplicitChain, chain::Writer};

pub(super) const FILES: &[(&str, Writer)] = &[("drn", write)];

/// Each state earns 1, so that a reward counts cycles. Its bits are a comment.
fn write(chain: &ExplicitChain, out: &mut dyn Write) -> io::Result<()> {
    let size = chain.states.len();
    let names = chain.variables.join(" ").replace(char::is_control, "_");
    writeln!(out, "// The bits of a state: {names}")?;
    writeln!(out, "@type: DTMC\n@parameters\n\n@reward_models\ncycles")?;
    writeln!(out, "@nr_states\n{size}\n@nr_choices\n{size}\n@model")?;
    for (index, state) in chain.states.iter().enumerate() {
        let labels = state.is_initial.then_some("init").into_iter().chain(state.label.as_deref());
        writeln!(out, "state {index} [1]{}", String::from_iter(labels.flat_map(|own| [" ", own])))?;
        if let Some(bits) = &state.bits {
            let bits = crate::logic::bit_string(bits.iter().by_vals());
            writeln!(out, "// {bits}")?;
        }
        writeln!(out, "\taction 0 [0]")?;
        for (next, weight) in &state.row {
            match weight.to_rational() {
                Some(fraction) => writeln!(out, "\t\t{next} : {fraction}")?,
                None => writeln!(out, "\t\t{next} : {:?}", weight.value())?,
            }
        }
    }
    Ok(())
}
