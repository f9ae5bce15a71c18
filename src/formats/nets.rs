//! What the readers of line-based netlists share.

use std::{path::Path, sync::Arc};

use hashbrown::HashMap;

use crate::{
    budget::Budget,
    circuit::{Builder, Circuit, Net},
    diag::{Error, Result, Source, Span},
};

/// The place of `text`, which is a slice of the source.
pub(super) fn span_of(source: &Arc<Source>, text: &str) -> Span {
    Span::new(source, source.range_of(text))
}

pub(super) fn file_stem(source: &Source) -> &str {
    Path::new(source.name()).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
}

/// The lines of a text, trimmed and without their `#` comments.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').map(|line| line.split_once('#').map_or(line, |(code, _)| code).trim())
}

/// A name as a key. A short one is held in place, so that a look-up does not go back to the file.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Short([u64; 2]),
    Long(&'a str),
}

impl<'a> Key<'a> {
    fn of(name: &'a str) -> Self {
        if name.len() >= 16 {
            return Self::Long(name);
        }
        let packed = name.bytes().fold(1u128, |packed, byte| packed << 8 | u128::from(byte));
        Self::Short([packed as u64, (packed >> 64) as u64])
    }
}

/// A circuit in the making, whose nets go by the names in a file.
pub(super) struct Nets<'a> {
    pub builder: Builder,
    source: &'a Arc<Source>,
    by_name: HashMap<Key<'a>, Net>,
    outputs: Vec<(&'a str, Net)>,
}

impl<'a> Nets<'a> {
    pub fn new(name: &str, source: &'a Arc<Source>) -> Self {
        /// A net seldom takes less of a file, so the table seldom has to grow.
        const BYTES_PER_NET: usize = 32;
        let by_name = HashMap::with_capacity(source.text().len() / BYTES_PER_NET);
        Self { builder: Builder::new(name), source, by_name, outputs: Vec::new() }
    }

    /// Points the builder's next errors at `text`, a slice of the source.
    pub fn at(&mut self, text: &str) {
        self.builder.at(self.source, self.source.range_of(text));
    }

    /// The net of this name, which is a slice of the source.
    pub fn get(&mut self, name: &'a str) -> Net {
        *self.by_name.entry(Key::of(name)).or_insert_with(|| {
            self.builder.at(self.source, self.source.range_of(name));
            let net = self.builder.net();
            self.builder.name(name, net);
            net
        })
    }

    /// The net of this name, which is about to be driven.
    pub fn target(&mut self, name: &'a str) -> Net {
        let net = self.get(name);
        self.at(name);
        net
    }

    pub fn input(&mut self, name: &'a str) -> Result<()> {
        let net = self.target(name);
        self.builder.input(name, net)
    }

    pub fn output(&mut self, name: &'a str) {
        let net = self.get(name);
        self.outputs.push((name, net));
    }

    pub fn finish(mut self, budget: &Budget) -> Result<Circuit> {
        if self.by_name.is_empty() {
            return Err(Error::invalid(format!("`{}` holds no circuit", self.source.name())));
        }
        self.outputs.iter().for_each(|&(name, net)| self.builder.output(name, net));
        let dead = self.builder.ground_dead_nets()?;
        let circuit = self.builder.finish()?;
        if !dead.is_empty() {
            let (file, names) = (self.source.name(), dead.join(", "));
            budget.note(&format!(
                "in {file}, nothing drives {names}, which no output depends on; taken as 0"
            ));
        }
        Ok(circuit)
    }
}
