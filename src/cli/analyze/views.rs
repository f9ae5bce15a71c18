//! The report as text, JSON, CSV and a web page.

use super::{
    report::{Figure, Report, Site},
    study::Study,
};
use crate::{
    analysis::Shares,
    budget::Budget,
    diag::Result,
    num::Number,
    render::{
        self, Data, Rationals,
        html::Page,
        picture::{self, Picture, Plot, Series, brief, printable},
    },
};

const ROWS_IN_TEXT: u32 = 10;
const ROWS_IN_HTML: u32 = 1000;

/// A table, with what is said above it.
struct Section<'a> {
    key: &'static str,
    heading: &'static str,
    about: String,
    rows: Vec<Data<'a>>,
}

pub(super) fn text(report: &Report, rows: Option<u32>) -> String {
    let head = [&*report.circuit].into_iter().chain(report.assumptions.iter().map(|line| &**line));
    let mut text: String = head.chain(report.warning).map(wrapped).collect();
    for Section { key, heading, about, rows } in sections(report, rows.unwrap_or(ROWS_IN_TEXT)) {
        text += &format!("\n{heading}\n{}\n{}", "─".repeat(heading.len()), wrapped(&about));
        text += &shortened(&rows);
        if let Some(curve) = curve(report).filter(|_| key == "curve") {
            text += &format!("\n{}\n", curve.text);
        }
    }
    text
}

pub(super) fn json(report: &Report, rows: Option<u32>, rationals: Rationals) -> String {
    fn by_key(figures: &[Figure]) -> Data<'_> {
        let fields = |figure| Data::Record(figure_fields(figure).into_iter().skip(1).collect());
        Data::Record(figures.iter().map(|figure| (figure.key, fields(figure))).collect())
    }
    let rows = rows.unwrap_or(u32::MAX);
    let assumptions = report.assumptions.iter().map(|line| &**line).chain(report.warning);
    let data = Data::Record(vec![
        ("circuit", Data::Text(&report.circuit)),
        ("assumptions", Data::List(assumptions.map(Data::Text).collect())),
        ("placeholder_rates", Data::Bool(report.warning.is_some())),
        ("notes", Data::List(report.notes.iter().map(|note| Data::Text(note)).collect())),
        ("summary", by_key(&report.summary)),
        ("gates", Data::List(worst(report, false, rows).map(site_row).collect())),
        ("flops", Data::List(worst(report, true, rows).map(site_row).collect())),
        ("curve", Data::List(curve_rows(report))),
        ("hardening", by_key(&report.hardening)),
    ]);
    render::json(&data, rationals) + "\n"
}

pub(super) fn csv(report: &Report, rows: Option<u32>) -> Result<String> {
    let sites =
        [false, true].into_iter().flat_map(|flops| worst(report, flops, rows.unwrap_or(u32::MAX)));
    let row = |site| {
        let mut fields = site_fields(site);
        fields.insert(1, ("kind", Data::Text(if site.is_flop { "flop" } else { "gate" })));
        Data::Record(fields)
    };
    render::csv(&Data::List(sites.map(row).collect()))
}

pub(super) fn html(report: &Report, study: &Study, rows: Option<u32>) -> Result<String> {
    let mut page = Page::new(&format!("Reliability of {}", study.circuit.name()));
    page.paragraph(&report.circuit);
    page.paragraph(&report.assumptions.join(" "));
    report.warning.into_iter().for_each(|warning| page.warning(warning));
    report.notes.iter().for_each(|note| page.warning(&format!("Note: {note}")));
    for Section { key, heading, about, rows } in sections(report, rows.unwrap_or(ROWS_IN_HTML)) {
        page.heading(heading);
        page.paragraph(&about);
        let plot = match key {
            "curve" => curve(report),
            "hardening" => concentration(report),
            _ => None,
        };
        page.table(key, &rows);
        plot.iter().for_each(|plot| page.picture(plot));
    }
    let shares = Shares::of_rate(&study.circuit, &study.rate, "with each flip taken alone")?;
    let map = match picture::qca_layout(&study.circuit) {
        Ok(layout) => layout.draw(&shares, ""),
        // A report that was cut short still gets its page, and this much work is bounded.
        Err(_) => picture::overview(&study.circuit, &shares, "", &Budget::default())?,
    };
    page.heading("Where the errors arise");
    page.picture(&map);
    Ok(page.finish())
}

fn sections(report: &Report, most: u32) -> Vec<Section<'_>> {
    fn figures(figures: &[Figure]) -> Vec<Data<'_>> {
        figures.iter().map(|figure| Data::Record(figure_fields(figure))).collect()
    }
    let ranking = |key, heading, flops| {
        let rows: Vec<_> = worst(report, flops, most).map(site_row).collect();
        let all = worst(report, flops, u32::MAX).count();
        let mut rest = worst(report, flops, u32::MAX).skip(rows.len().saturating_sub(1));
        let bar = rest.next().map_or(0.0, |last| last.ser.low() * (1.0 - 1e-9));
        let ties = match rest.filter(|site| site.ser.high() >= bar).count() {
            0 => String::new(),
            ties => format!("; {ties} more may be as bad as the last"),
        };
        let about = format!(
            "{} of {all}{ties}. `seen` is the share of a site's flips that are seen, and `ser` its errors per cycle.",
            rows.len()
        );
        Section { key, heading, about, rows }
    };
    let sections = [
        Section {
            key: "summary",
            heading: "Summary",
            about: String::new(),
            rows: figures(&report.summary),
        },
        ranking("gates", "Worst gates", false),
        ranking("flops", "Worst flip-flops", true),
        Section {
            key: "curve",
            heading: "Error curve",
            about: report.about_curve.clone(),
            rows: curve_rows(report),
        },
        Section {
            key: "hardening",
            heading: "Hardening the top tenth",
            about: report.about_hardening.clone(),
            rows: figures(&report.hardening),
        },
    ];
    sections.into_iter().filter(|section| !section.rows.is_empty()).collect()
}

fn worst(report: &Report, flops: bool, most: u32) -> impl Iterator<Item = &Site> {
    report.sites.iter().filter(move |site| site.is_flop == flops).take(most as usize)
}

fn figure_fields(Figure { meaning, value, .. }: &Figure) -> Vec<(&str, Data<'_>)> {
    vec![
        ("figure", Data::Text(meaning)),
        ("value", Data::Number(value)),
        ("method", Data::Text(value.method().name())),
    ]
}

fn site_fields(site: &Site) -> Vec<(&str, Data<'_>)> {
    let mut fields = vec![("site", Data::Text(&site.name)), ("type", Data::Text(&site.cell))];
    fields.extend([("seen", Data::Number(&site.seen)), ("ser", Data::Number(&site.ser))]);
    fields.extend(site.fit.as_ref().map(|fit| ("fit", Data::Number(fit))));
    fields.extend([
        ("share", Data::Number(&site.share)),
        ("method", Data::Text(site.share.method().name())),
    ]);
    fields
}

fn site_row(site: &Site) -> Data<'_> {
    Data::Record(site_fields(site))
}

fn curve_rows(report: &Report) -> Vec<Data<'_>> {
    let rows = report.curve.iter().map(|(p, error)| {
        vec![
            ("p", Data::Number(p)),
            ("error", Data::Number(error)),
            ("method", Data::Text(error.method().name())),
        ]
    });
    rows.map(Data::Record).collect()
}

/// `None` if no error was seen, which a log axis cannot show.
fn curve(report: &Report) -> Option<Picture> {
    let points = report.curve.iter().map(|(p, error)| (p.value(), error.clone())).collect();
    let series = vec![Series { name: String::new(), points }];
    let (x_label, y_label) = ("p".into(), "error".into());
    Plot { x_label, y_label, log_x: true, log_y: true, series, ..Plot::default() }.draw().ok()
}

/// How much of the error the worst sites cause together.
fn concentration(report: &Report) -> Option<Picture> {
    let mut points = vec![(0.0, Number::ZERO)];
    for site in &report.sites {
        let so_far = points[points.len() - 1].1.plus(&site.share).ok()?.min(&Number::ONE).ok()?;
        points.push((points.len() as f64, so_far));
    }
    let series = vec![Series { name: String::new(), points }];
    let (x_label, y_label) = ("sites, the worst first".into(), "their share of the error".into());
    Plot { x_label, y_label, series, ..Plot::default() }.draw().ok()
}

/// A table with few digits, and with no character that would steer a terminal.
fn shortened(rows: &[Data]) -> String {
    let cell = |value: &Data| match value {
        Data::Number(number) => brief(number),
        other => printable(&render::text(other, Rationals::Decimal)),
    };
    let cells: Vec<Vec<_>> = (rows.iter())
        .filter_map(|row| if let Data::Record(fields) = row { Some(fields) } else { None })
        .map(|fields| fields.iter().map(|(title, value)| (*title, cell(value))).collect())
        .collect();
    let rows = cells
        .iter()
        .map(|row| row.iter().map(|(title, text)| (*title, Data::Text(text))).collect());
    render::text(&Data::List(rows.map(Data::Record).collect()), Rationals::Decimal) + "\n"
}

/// In lines that fit a terminal, each with its end.
fn wrapped(text: &str) -> String {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
