//! Memory for signatures.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use super::Word;
use crate::diag::{Error, Result};

/// The size of a huge page.
const HUGE: usize = 2 << 20;

/// A buffer of words. A large one lies in huge pages where the system has them: it is read all
/// over, and with small pages much of the time goes to faults and to translating addresses.
#[derive(Default)]
pub(crate) struct Pages {
    small: Vec<Word>,
    large: Option<MmapMut>,
    len: usize,
}

impl Pages {
    /// Sets the length. The contents are then arbitrary.
    pub fn reshape(&mut self, len: usize) -> Result<()> {
        let bytes = len * size_of::<Word>();
        match &self.large {
            Some(pages) if bytes <= pages.len() => {}
            None if bytes < HUGE => self.small.resize(len, Word::ZERO),
            _ => {
                *self = Self::default();
                let pages = MmapMut::map_anon(bytes.next_multiple_of(HUGE)).map_err(|cause| {
                    Error::limit(format!("simulation needs {} MiB more: {cause}", bytes >> 20))
                })?;
                // Only a hint: small pages give the same results.
                #[cfg(target_os = "linux")]
                let _ = pages.advise(memmap2::Advice::HugePage);
                self.large = Some(pages);
            }
        }
        self.len = len;
        Ok(())
    }
}

impl Deref for Pages {
    type Target = [Word];

    fn deref(&self) -> &[Word] {
        &self.large.as_deref().map_or(&self.small[..], bytemuck::cast_slice)[..self.len]
    }
}

impl DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [Word] {
        let large = self.large.as_deref_mut();
        &mut large.map_or(&mut self.small[..], bytemuck::cast_slice_mut)[..self.len]
    }
}
