//! Errors as text, through ariadne.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use indexmap::IndexMap;

use super::{Details, Span};

/// Longer lines are named but not shown: a netlist may be one line of megabytes.
const LONGEST_SHOWN_LINE: usize = 400;

const COLORS: [Color; 3] = [Color::Red, Color::Blue, Color::Magenta];

pub(super) fn render(error: &Details, color: bool) -> String {
    let shown = error.labels.iter().all(|(span, _)| can_show(span));
    let mut text = (shown.then(|| with_source(error, color)).flatten())
        .unwrap_or_else(|| without_source(error));
    for hint in &error.hints {
        text += &format!("Hint: {hint}\n");
    }
    text
}

fn can_show(span: &Span) -> bool {
    let (text, range) = (span.source().text(), span.range());
    let (Some(before), Some(after)) = (text.get(..range.start), text.get(range.start..)) else {
        return false;
    };
    let head = before.rsplit('\n').next().unwrap_or_default();
    let tail = after.split('\n').next().unwrap_or_default();
    !text.is_empty() && text.get(range).is_some() && head.len() + tail.len() <= LONGEST_SHOWN_LINE
}

fn with_source(error: &Details, color: bool) -> Option<String> {
    // Two sources may share a name, as lines typed at a prompt do; ariadne needs distinct ones.
    let mut files = IndexMap::<String, &str>::new();
    let mut places = Vec::new();
    for (span, _) in &error.labels {
        let mut name = span.source().name().to_owned();
        while *files.entry(name.clone()).or_insert(span.source().text()) != span.source().text() {
            name.push('\'');
        }
        places.push((name, span.range()));
    }
    let labels = places.iter().zip(&error.labels).zip(COLORS.iter().cycle());
    let report = Report::build(ReportKind::Error, places.first()?.clone())
        .with_config(Config::default().with_index_type(IndexType::Byte).with_color(color))
        .with_message(&error.message)
        .with_labels(labels.map(|((place, (_, text)), &color)| {
            let text = if text.is_empty() { "here" } else { text };
            Label::new(place.clone()).with_message(text).with_color(color)
        }))
        .finish();
    let mut bytes = Vec::new();
    report.write(ariadne::sources(files), &mut bytes).ok()?;
    String::from_utf8(bytes).ok()
}

fn without_source(error: &Details) -> String {
    let mut text = format!("Error: {}\n", error.message);
    for (span, label) in &error.labels {
        let place = format!("  at {}:{} {label}", span.source().name(), span.line());
        text += place.trim_end();
        text.push('\n');
    }
    text
}
