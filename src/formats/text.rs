//! What the readers of text files share.

use std::{hash::BuildHasher, ops::Range, path::Path};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::{
    budget::Budget,
    circuit::{Builder, Circuit},
    diag::{Result, Source},
};

/// In a comment, it says that the gate on its line is wiring.
pub(super) const NO_SITE: &str = "ptml: no site";

/// In small letters, and past any `.gz`.
pub(crate) fn extension(path: &Path) -> String {
    unpacked(path).extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(super) fn file_stem(name: &str) -> &str {
    unpacked(Path::new(name)).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
}

fn unpacked(path: &Path) -> &Path {
    match path.extension().zip(path.file_stem()) {
        Some((last, stem)) if last.eq_ignore_ascii_case("gz") => Path::new(stem),
        _ => path,
    }
}

/// The lines of a text, trimmed and without their `#` comments.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let code = |line| str::split_once(line, '#').map_or(line, |(code, _)| code);
    text.split('\n').map(move |line| code(line).trim_ascii())
}

/// The lines of a file that are marked as [`NO_SITE`].
pub(super) struct Marks(Vec<Range<usize>>);

impl Marks {
    pub fn of(source: &Source) -> Self {
        let lines = source.text().contains(NO_SITE).then(|| source.text().lines());
        let marked = lines.into_iter().flatten().filter(|line| line.ends_with(NO_SITE));
        Self(marked.map(|line| source.range_of(line)).collect())
    }

    /// Whether `part`, a slice of the source, is on a marked line.
    pub fn cover(&self, source: &Source, part: &str) -> bool {
        let at = source.range_of(part).start;
        self.0
            .get(self.0.partition_point(|line| line.end <= at))
            .is_some_and(|line| line.contains(&at))
    }
}

/// Names, numbered as they are first met. The table holds only the numbers, and a short name is
/// kept in place, so that a look-up in a large netlist seldom misses the cache.
#[derive(Default)]
pub(super) struct Names<'a> {
    numbers: HashTable<u32>,
    keys: Vec<Key<'a>>,
    hasher: DefaultHashBuilder,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    Short([u64; 2]),
    Long(&'a str),
}

impl<'a> Names<'a> {
    pub fn with_capacity(names: usize) -> Self {
        Self { numbers: HashTable::with_capacity(names), ..Self::default() }
    }

    /// The number of a name. A new one gets the next number.
    pub fn number(&mut self, name: &'a str) -> usize {
        let Self { numbers, keys, hasher } = self;
        let key = match name.len() {
            ..16 => {
                let packed = name.bytes().fold(1, |packed, byte| packed << 8 | u128::from(byte));
                Key::Short([packed as u64, (packed >> 64) as u64])
            }
            _ => Key::Long(name),
        };
        let key_of = |&number: &u32| keys[number as usize];
        let entry = numbers.entry(
            hasher.hash_one(key),
            |known| key_of(known) == key,
            |known| hasher.hash_one(key_of(known)),
        );
        let number = *entry.or_insert(keys.len() as u32).get() as usize;
        if number == keys.len() {
            keys.push(key);
        }
        number
    }
}

/// Finishes a circuit that was read from `file`, which may have left dead nets undriven.
pub(super) fn finish(mut builder: Builder, file: &str, budget: &Budget) -> Result<Circuit> {
    const MOST_LISTED: usize = 8;
    let mut dead = builder.ground_dead_nets()?;
    let circuit = builder.finish()?;
    if dead.len() > MOST_LISTED {
        let more = dead.split_off(MOST_LISTED).len();
        dead.push(format!("or {more} more"));
    }
    if !dead.is_empty() {
        let names = dead.join(", ");
        budget.note(&format!(
            "in {file}, nothing drives {names}, which no output depends on; taken as 0"
        ));
    }
    Ok(circuit)
}

/// Whether a name is one that clocks go by: `clk`, `CK`, `sys_clock_i`, but not `clk_en`.
pub(super) fn is_clock_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let stem = ["_i", "_in", "_p", "_net"].iter().find_map(|suffix| name.strip_suffix(suffix));
    let stem = stem.unwrap_or(&name).trim_end_matches(|last: char| last.is_ascii_digit());
    stem == "ck" || stem.ends_with("_ck") || stem.ends_with("clk") || stem.ends_with("clock")
}

/// The value of a quantity such as `10 ps`, whose `unit` is `s`.
pub(super) fn prefixed(text: &str, unit: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let (number, name) = text.split_at(text.rfind(|char: char| char.is_ascii_digit())? + 1);
    let prefix = name.trim_start_matches('.').trim().strip_suffix(unit)?;
    let thousands = ["", "m", "u", "n", "p", "f"].iter().position(|known| *known == prefix)?;
    let number =
        number.trim().parse().ok().filter(|number: &f64| number.is_normal() && *number > 0.0);
    Some(number? / 1e3f64.powi(thousands as i32))
}

/// A name of SDF or DEF as a netlist has it: without its backslashes, and with `/` for the `divider`.
pub(super) fn unescaped(name: &str, divider: char) -> String {
    let mut chars = name.chars();
    std::iter::from_fn(|| match chars.next()? {
        '\\' => chars.next(),
        char => Some(if char == divider { '/' } else { char }),
    })
    .collect()
}
