//! Where in the sources each net comes from. A span for each would count a reference for each.

use std::{ops::Range, sync::Arc};

use super::Net;
use crate::diag::{Error, Source, Span};

#[derive(Clone, Copy, Default)]
struct Place {
    start: usize,
    length: u32,
    /// Counted from 1; 0 for nowhere.
    source: u32,
}

#[derive(Default)]
pub(super) struct Places {
    sources: Vec<Arc<Source>>,
    here: Place,
    /// Where each net is driven, or else where it is first mentioned. Past its end, nowhere.
    nets: Vec<Place>,
}

impl Places {
    pub fn go(&mut self, source: &Arc<Source>, range: Range<usize>) {
        let known = self.sources.iter().position(|known| Arc::ptr_eq(known, source));
        let index = known.unwrap_or_else(|| {
            self.sources.push(Arc::clone(source));
            self.sources.len() - 1
        });
        self.here =
            Place { start: range.start, length: range.len() as u32, source: index as u32 + 1 };
    }

    pub fn move_here(&mut self, net: Net) {
        if self.here.source != 0 {
            self.nets.resize(self.nets.len().max(net.index() + 1), Place::default());
            self.nets[net.index()] = self.here;
        }
    }

    /// Marks the place of `net`, or with none the present place.
    pub fn mark(&self, error: Error, net: Option<Net>, text: &str) -> Error {
        let Place { start, length, source } =
            net.map_or(self.here, |net| self.nets.get(net.index()).copied().unwrap_or_default());
        match source.checked_sub(1).map(|index| &self.sources[index as usize]) {
            Some(source) => error.label(&Span::new(source, start..start + length as usize), text),
            None => error,
        }
    }
}
