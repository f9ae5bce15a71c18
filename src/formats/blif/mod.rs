//! The Berkeley Logic Interchange Format, with the extensions of Yosys and VTR.

mod clocks;
mod flatten;
mod parse;

use std::sync::Arc;

use super::LoadOptions;
use crate::{
    circuit::Circuit,
    diag::{Error, Result, Source},
};

pub(super) fn recognize(line: &str) -> bool {
    line.starts_with(".model") || line.starts_with(".inputs")
}

pub(super) fn read(source: &Arc<Source>, options: &LoadOptions) -> Result<Circuit> {
    let models = parse::models(source, &options.budget)?;
    let top = match &options.top {
        None if models.is_empty() => {
            return Err(Error::invalid(format!("`{}` holds no circuit", source.name())));
        }
        None => 0,
        Some(top) => models.iter().position(|model| model.name == top).ok_or_else(|| {
            Error::invalid(format!("`{}` has no model `{top}`", source.name()))
                .suggest(top, models.iter().map(|model| model.name))
        })?,
    };
    flatten::flatten(source, &models, top, &options.budget)
}
