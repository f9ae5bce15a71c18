//! Value change dumps (IEEE 1364 §18), read just before each edge of a clock.

use std::{ops::Range, str::SplitAsciiWhitespace, sync::Arc};

use hashbrown::HashMap;

use super::{Shape, Signal, Trace, Wave, WorkloadOptions, ranged};
use crate::{
    budget::Budget,
    circuit::Builder,
    diag::{Error, Result, Source, listed},
    formats::text::{is_clock_name, prefixed},
    num::Number,
};

struct Reader<'a> {
    source: &'a Arc<Source>,
    words: SplitAsciiWhitespace<'a>,
    trace: Trace,
    /// The waves of each identifier code.
    codes: HashMap<&'a str, Range<usize>>,
    /// The seconds of a unit of time, and the time of each edge of the clock.
    unit: Option<f64>,
    edges: Vec<u64>,
    budget: Budget,
}

pub(super) fn read(source: &Arc<Source>, options: &WorkloadOptions) -> Result<Trace> {
    let trace = Trace { scopes: vec![String::new()], ..Trace::default() };
    let mut reader = Reader {
        source,
        words: source.text().split_ascii_whitespace(),
        trace,
        codes: HashMap::new(),
        unit: None,
        edges: Vec::new(),
        budget: options.budget.clone(),
    };
    reader.header()?;
    let scope = options.scope.as_deref().map(|wanted| reader.scope(wanted)).transpose()?;
    let clock = reader.clock(options.clock.as_deref(), scope)?;
    if clock.is_none() {
        options.budget.note(&format!("{} has no signal that is named like a clock, so each of its time steps is one vector; `clock:` names one", source.name()));
    }
    reader.trace.is_rising = clock.is_some() && !options.falling;
    reader.changes(clock, options)?;
    reader.trace.period = reader.period();
    reader.trace.signals.retain(|signal| scope.is_none_or(|scope| signal.scope == scope));
    Ok(reader.trace)
}

/// Whether `wanted` is the end of `path`, in whole names.
fn ends_with(path: &str, wanted: &str) -> bool {
    path.strip_suffix(&wanted.replace('/', "."))
        .is_some_and(|before| before.is_empty() || before.ends_with('.'))
}

/// The weak levels of VHDL count as strong ones.
fn level(symbol: u8) -> Option<bool> {
    b"1hH".contains(&symbol).then_some(true).or(b"0lL".contains(&symbol).then_some(false))
}

impl<'a> Reader<'a> {
    fn cut_off(&self, word: &str) -> Error {
        self.source.error(word, "unexpected end of file")
    }

    /// The words of the command that starts with `word`.
    fn command(&mut self, word: &str) -> Result<Vec<&'a str>> {
        let mut words = Vec::new();
        loop {
            match self.words.next().ok_or_else(|| self.cut_off(word))? {
                "$end" => return Ok(words),
                other => words.push(other),
            }
        }
    }

    fn header(&mut self) -> Result<()> {
        let (mut path, mut numbers) = (vec![0], HashMap::new());
        while let Some(word) = self.words.next() {
            if !word.starts_with('$') {
                return Err(self.source.error(word, "expected a VCD command such as `$var`"));
            }
            let scope = path[path.len() - 1];
            match (word, &self.command(word)?[..]) {
                ("$enddefinitions", _) => return Ok(()),
                ("$scope", [.., name]) => {
                    let scopes = &mut self.trace.scopes;
                    let full = format!(
                        "{}{}{}",
                        scopes[scope],
                        if scope == 0 { "" } else { "." },
                        name.trim_start_matches('\\')
                    );
                    path.push(*numbers.entry(full).or_insert_with_key(|full| {
                        scopes.push(full.clone());
                        scopes.len() - 1
                    }));
                }
                ("$timescale", words) => self.unit = prefixed(&words.concat(), "s"),
                ("$upscope", _) => path.truncate((path.len() - 1).max(1)),
                ("$var", [kind, ..])
                    if kind.contains("real") || ["string", "event"].contains(kind) => {}
                ("$var", [_, width, code, name @ ..]) if !name.is_empty() => {
                    self.variable(scope, width, code, name)?
                }
                ("$var", _) => {
                    return Err(self
                        .source
                        .error(word, "a `$var` has a type, a width, a code and a name"));
                }
                _ => {}
            }
        }
        Err(Error::invalid(format!(
            "unexpected end of `{}`, before `$enddefinitions`",
            self.source.name()
        )))
    }

    fn variable(&mut self, scope: usize, size: &str, code: &'a str, words: &[&str]) -> Result<()> {
        let width: usize = size.parse().map_err(|_| self.source.error(size, "expected a width"))?;
        let waves = &mut self.trace.waves;
        Builder::check_room(waves.len() as f64 + width as f64, &self.budget)?;
        let bits = self.codes.entry(code).or_insert_with(|| {
            waves.resize(waves.len() + width, Wave::default());
            waves.len() - width..waves.len()
        });
        let full = words.concat();
        let full = full.strip_prefix('\\').unwrap_or(&full);
        let (name, shape) =
            ranged(full).unwrap_or((full, if width == 1 { Shape::Scalar } else { Shape::Bare }));
        self.trace.signals.push(Signal { scope, name: name.into(), bits: bits.clone(), shape });
        Ok(())
    }

    fn scope(&self, wanted: &str) -> Result<usize> {
        let scopes = &self.trace.scopes;
        let found: Vec<usize> =
            (1..scopes.len()).filter(|&scope| ends_with(&scopes[scope], wanted)).collect();
        match found[..] {
            [only] => Ok(only),
            [] => Err(Error::invalid(format!("there is no scope `{wanted}`"))
                .hint(format!("the scopes are {}", listed(&scopes[1..], 8)))),
            _ => Err(Error::invalid(format!(
                "`{wanted}` could be any of {}",
                listed(found.iter().map(|&scope| &scopes[scope]), 8)
            ))),
        }
    }

    /// The wave of the clock: of those that fit, the one in `scope`, or else nearest to the top.
    fn clock(&self, wanted: Option<&str>, scope: Option<usize>) -> Result<Option<usize>> {
        let Trace { signals, scopes, .. } = &self.trace;
        let path = |signal: &Signal| format!("{}.{}", scopes[signal.scope], signal.name);
        let fits = |signal: &&Signal| {
            signal.bits.len() == 1
                && wanted.map_or_else(
                    || is_clock_name(&signal.name),
                    |wanted| ends_with(&path(signal), wanted),
                )
        };
        let rank = |signal: &Signal| {
            (Some(signal.scope) != scope, scopes[signal.scope].matches('.').count())
        };
        let best = signals.iter().filter(fits).map(rank).min();
        let found: Vec<&Signal> =
            signals.iter().filter(fits).filter(|signal| Some(rank(signal)) == best).collect();
        match (found.first(), wanted) {
            (Some(first), _) if found.iter().all(|other| other.bits == first.bits) => {
                Ok(Some(first.bits.start))
            }
            (Some(_), _) => Err(Error::invalid(format!(
                "the clock could be any of {}",
                listed(found.into_iter().map(path), 8)
            ))
            .hint("name one with `clock:`")),
            (None, Some(wanted)) => {
                Err(Error::invalid(format!("there is no one-bit signal `{wanted}`"))
                    .suggest(wanted, signals.iter().map(|signal| &*signal.name)))
            }
            (None, None) => Ok(None),
        }
    }

    fn changes(&mut self, clock: Option<usize>, options: &WorkloadOptions) -> Result<()> {
        let (mut step, mut time, mut ticked) = (Vec::new(), "", None);
        loop {
            let Some(word) = self.words.next() else {
                self.end_step(&mut step, (clock, time), options.falling, &mut ticked);
                return Ok(());
            };
            let (value, code) = match word.as_bytes()[0] {
                b'#' if word != time => {
                    options.budget.poll()?;
                    self.end_step(&mut step, (clock, time), options.falling, &mut ticked);
                    time = word;
                    continue;
                }
                b'$' if word == "$comment" => (self.command(word).map(|_| "")?, ""),
                b'#' | b'$' => continue,
                b'r' | b'R' | b's' | b'S' => ("", self.words.next().unwrap_or_default()),
                b'b' | b'B' => (&word[1..], self.words.next().ok_or_else(|| self.cut_off(word))?),
                first if b"01xXzZuUwWlLhH-".contains(&first) => word.split_at(1),
                _ => return Err(self.source.error(word, "expected a time or a change of value")),
            };
            step.extend(
                self.codes
                    .get(code)
                    .filter(|_| !value.is_empty())
                    .map(|bits| (bits.clone(), value)),
            );
        }
    }

    /// The median time from one edge to the next, since a clock may pause.
    fn period(&self) -> Option<Number> {
        let mut gaps: Vec<u64> =
            self.edges.windows(2).map(|pair| pair[0].abs_diff(pair[1])).collect();
        gaps.sort_unstable();
        // Nine digits keep a decimal time exact.
        format!("{:.8e}", *gaps.get(gaps.len() / 2)? as f64 * self.unit?).parse().ok()
    }

    /// What changes at the time of an edge belongs to the cycle after it.
    fn end_step(
        &mut self,
        step: &mut Vec<(Range<usize>, &str)>,
        (clock, time): (Option<usize>, &str),
        falling: bool,
        ticked: &mut Option<bool>,
    ) {
        let Trace { cycles, waves, .. } = &mut self.trace;
        let is_vector = clock.is_none() && !step.is_empty();
        for (_, value) in step.iter().filter(|(bits, _)| Some(bits.start) == clock) {
            let now = value.bytes().last().and_then(level);
            if std::mem::replace(ticked, now) == Some(falling) && now == Some(!falling) {
                *cycles += 1;
                self.edges.extend(time.trim_start_matches('#').parse::<u64>());
            }
        }
        for (bits, value) in step.drain(..) {
            // A short value is filled with 0, or with x if that is how it starts.
            let fill = level(value.as_bytes()[0]).map(|_| false);
            let levels = value.bytes().rev().map(level).chain(std::iter::repeat(fill));
            waves[bits].iter_mut().zip(levels).for_each(|(wave, level)| wave.set(*cycles, level));
        }
        *cycles += usize::from(is_vector);
    }
}
