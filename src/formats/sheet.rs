//! Delimited text as people and spreadsheets save it.

use std::{path::Path, sync::Arc};

use hashbrown::HashMap;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source, Span, count},
    num::Number,
};

/// Where two split a file equally well, the earlier counts: a comma may be a decimal one.
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Columns of these titles hold names, even if they look like numbers.
const NAME_TITLES: [&str; 10] =
    ["wire", "site", "flop", "state", "name", "net", "gate", "node", "instance", "vector"];

/// The rows that are not empty. Cells are trimmed.
pub(super) struct Sheet {
    pub rows: Vec<Row>,
    delimiter: Option<u8>,
}

pub(super) struct Row {
    pub cells: Vec<String>,
    pub place: Span,
}

pub(crate) enum Cell {
    Text(String),
    Number(Number),
}

/// The titles of a table, and its columns.
pub(crate) fn read_csv(path: &Path, budget: &Budget) -> Result<Vec<(String, Vec<Cell>)>> {
    let source = super::read_text(path, budget)?;
    let sheet = Sheet::new(&source, false);
    let (header, rows) = sheet.table(&source)?;
    if let Some(title) =
        header.cells.iter().find(|title| title.parse::<f64>().is_ok_and(f64::is_finite))
    {
        return Err(Error::invalid(format!(
            "the first row must name the columns, but holds the number {title}"
        ))
        .or_at(&header.place));
    }
    let mut columns = Vec::<(String, _)>::new();
    for (at, title) in header.cells.iter().enumerate() {
        let title = if title.is_empty() { format!("column{}", at + 1) } else { title.clone() };
        if columns.iter().any(|(known, _)| *known == title) {
            return Err(
                Error::invalid(format!("two columns are called `{title}`")).or_at(&header.place)
            );
        }
        let is_names = NAME_TITLES.contains(&&*title.to_lowercase());
        let numbers = if is_names { None } else { sheet.numbers(rows, at)? };
        let texts = || rows.iter().map(|row| Cell::Text(row.text(at).into())).collect();
        columns.push((title, numbers.unwrap_or_else(texts)));
    }
    Ok(columns)
}

impl Row {
    pub fn cell(&self, at: usize) -> &str {
        self.cells.get(at).map_or("", |cell| cell)
    }

    /// Without the apostrophe that keeps a cell from being read as a number or a formula.
    pub fn text(&self, at: usize) -> &str {
        self.cell(at).strip_prefix('\'').unwrap_or(self.cell(at))
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

impl Sheet {
    /// With `remarks`, a comment may follow the cells of a line.
    pub fn new(source: &Arc<Source>, remarks: bool) -> Self {
        let text = without_comments(source.text(), remarks);
        const SAMPLE: usize = 200;
        let fit = |delimiter: Option<u8>| {
            let mut widths = HashMap::<usize, usize>::new();
            split(source, &text, delimiter)
                .take(SAMPLE)
                .for_each(|row| *widths.entry(row.cells.len()).or_default() += 1);
            widths
                .into_iter()
                .filter(|&(width, _)| width > 1)
                .map(|(_, rows)| rows)
                .max()
                .unwrap_or(0)
        };
        let delimiter = DELIMITERS
            .into_iter()
            .rev()
            .map(|delimiter| (fit(Some(delimiter)), delimiter))
            .max_by_key(|&(fit, _)| fit);
        let delimiter = delimiter.filter(|&(fit, _)| fit > 0).map(|(_, delimiter)| delimiter);
        Self { rows: split(source, &text, delimiter).collect(), delimiter }
    }

    /// The header, and the rows below it. Any title above it is left out.
    pub fn table(&self, source: &Source) -> Result<(&Row, &[Row])> {
        let width = self.rows.iter().map(Row::filled).max().unwrap_or(0);
        // A header may lack its first title, but then the row below it holds data.
        let is_words = |row: &Row| row.cells.iter().all(|cell| number(cell).is_none());
        let is_title = |pair: &&[Row]| match pair[0].filled() {
            filled
                if filled < width.saturating_sub(1).max(width.min(2))
                    && pair[0].cells.len() < width =>
            {
                true
            }
            filled => filled < pair[1].filled() && is_words(&pair[1]),
        };
        let titles = self
            .rows
            .windows(2)
            .take_while(|pair| self.delimiter.is_some() && is_title(pair))
            .count();
        let (header, rows) = self.rows[titles..]
            .split_first()
            .ok_or_else(|| Error::invalid(format!("`{}` holds no table", source.name())))?;
        let last = rows.last().unwrap_or(header);
        if last.cells.iter().any(|cell| cell.contains('\n'))
            && source.text()[last.place.range().start..].matches('"').count() % 2 == 1
        {
            return Err(Error::invalid("a quote in this row is never closed").or_at(&last.place));
        }
        match rows.iter().find(|row| row.cells.len() > header.cells.len()) {
            Some(row) => {
                let (cells, columns) =
                    (count(row.cells.len(), "cell"), count(header.cells.len(), "column"));
                Err(Error::invalid(format!("this row has {cells}, but the table has {columns}"))
                    .or_at(&row.place)
                    .hint("a cell that holds the delimiter needs quotes"))
            }
            None => Ok((header, rows)),
        }
    }

    /// A column as numbers, if all its cells are numbers or empty.
    fn numbers(&self, rows: &[Row], at: usize) -> Result<Option<Vec<Cell>>> {
        let read = |row: &Row| {
            if row.cell(at).is_empty() {
                Some(Cell::Text(String::new()))
            } else {
                number(row.cell(at)).map(Cell::Number)
            }
        };
        let Some(cells) = rows.iter().map(read).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        // A file whose numbers have decimal commas may group thousands with points, and the reverse.
        let has_comma = rows.iter().any(|row| row.cell(at).contains(','));
        let (usual, other) = if self.delimiter == Some(b';') { (',', '.') } else { ('.', ',') };
        let groups = |row: &&Row| {
            let parts = row.cell(at).trim_start_matches(['-', '+']).split_once(other);
            parts.is_some_and(|(high, low)| {
                (1..=3).contains(&high.len())
                    && !high.starts_with('0')
                    && low.len() == 3
                    && low.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        let marked = || rows.iter().filter(|row| row.cell(at).contains(other));
        let is_mixed = has_comma && rows.iter().any(|row| row.cell(at).contains('.'));
        match marked().next().filter(|_| is_mixed || marked().all(|row| groups(&row))) {
            Some(row) => Err(Error::invalid(format!(
                "in `{}`, the `{other}` could be a decimal mark or could group thousands",
                row.cell(at)
            ))
            .or_at(&row.place)
            .hint(format!("save the numbers with no grouping, and `{usual}` as the decimal mark"))),
            None => Ok(Some(cells)),
        }
    }
}

/// Digits with a leading zero are a bit string or a name.
fn number(text: &str) -> Option<Number> {
    let (text, scale) = text.strip_suffix('%').map_or((text, 1), |share| (share.trim_end(), 100));
    let is_padded =
        text.len() > 1 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit());
    let plain = text.replacen(',', ".", 1).replace('−', "-");
    match plain.trim_start_matches('-') {
        "inf" => plain.parse::<f64>().ok().map(Number::from),
        _ if is_padded || text.contains('_') => None,
        _ => plain.parse::<Number>().ok()?.over(&scale.into()).ok(),
    }
}

/// A spreadsheet's errors, such as `#N/A`, are cells and no comments.
fn is_comment(line: &str) -> bool {
    let is_error = ["#N/A", "#DIV/", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|error| line.starts_with(error));
    !is_error && ["#", "//", "```", "sep="].iter().any(|start| line.starts_with(start))
}

/// Comments are blanked, so that their quotes and commas count for nothing, and every byte keeps its place.
fn without_comments(text: &str, remarks: bool) -> String {
    let blank = |line: &str| {
        let indent = line.len() - line.trim_start().len();
        let later = line.match_indices([' ', '\t']).filter(|_| remarks).map(|(at, _)| at + 1);
        let end = [indent]
            .into_iter()
            .chain(later)
            .find(|&at| is_comment(&line[at..]))
            .unwrap_or(line.len());
        line[..end].to_owned() + &"\n".repeat(line.len() - end)
    };
    text.split_inclusive('\n').map(blank).collect()
}

/// `text` is that of the source without its comments. With no delimiter, white space parts the cells.
fn split(source: &Arc<Source>, text: &str, delimiter: Option<u8>) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(delimiter.unwrap_or(0));
    reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok).filter_map(
        move |record| {
            let mut cells: Vec<String> = match delimiter {
                Some(_) => record.iter().map(|cell| cell.trim().into()).collect(),
                None => record[0].split_whitespace().map(String::from).collect(),
            };
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
            let mut lines = source
                .text()
                .get(record.position().map_or(0, |at| at.byte() as usize)..)
                .unwrap_or_default()
                .lines()
                .map(str::trim);
            let line = lines
                .find(|line| !line.is_empty() && !is_comment(line))
                .unwrap_or(&source.text()[..0]);
            Some(Row { cells, place: source.span(line) })
        },
    )
}
