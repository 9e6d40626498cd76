//! A plan saved as CSV: by hand, by a spreadsheet, or by CHIRP, gqrx or RadioReference.

use anyhow::{Context, Result, anyhow, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};

use super::columns::{Column, Columns, Tuning};
use super::widths::{Entry, width_of_mode};
use crate::formats::files::csv_line::separator_of;
use crate::formats::files::text::excerpt;
use crate::model::units::parse_hz;

/// Titles, notes and gqrx's list of tags may come before the header.
const MAX_LINES_BEFORE_HEADER: usize = 1000;

/// Without a unit, only a number too large to be in kilohertz or megahertz is taken for hertz.
const LEAST_BARE_FREQUENCY_HZ: f64 = 1e6;
const LEAST_BARE_WIDTH_HZ: f64 = 1e3;

pub const NO_HEADER: &str = "it has no header row: start with one such as name,center_mhz,width_khz";

pub struct Table<'a> {
    columns: Columns,
    separator: char,
    /// The mark that this file would put between thousands, if that is known.
    grouping: &'static str,
    header_line: u64,
    body: &'a str,
}

impl<'a> Table<'a> {
    /// `None` if it has no header.
    pub fn find(text: &'a str) -> Option<Self> {
        let with_titles = |least: usize| {
            let mut body = text;
            text.split_inclusive('\n').take(MAX_LINES_BEFORE_HEADER).zip(1..).find_map(
                |(line, header_line)| {
                    body = &body[line.len()..];
                    let separator = separator_of(line);
                    let cells = records(line, separator, true).next()?.ok()?;
                    let columns = Columns::of(cells.iter()).filter(|columns| columns.titled >= least)?;
                    Some(Self {
                        columns,
                        separator,
                        grouping: grouping_of(body, separator),
                        header_line,
                        body,
                    })
                },
            )
        };
        // A lone word is a title, unless the list has only one column.
        with_titles(2).or_else(|| with_titles(1))
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        let mut rows = records(self.body, self.separator, true).peekable();
        let start_of = |row: &StringRecord| row.position().map_or(0, |at| at.byte() as usize);
        let mut entries = Vec::new();
        while let Some(row) = rows.next().transpose()? {
            let end = rows.peek().and_then(|next| next.as_ref().ok()).map_or(self.body.len(), start_of);
            // A record's position is that of the blank lines before it.
            let text = self.body.get(start_of(&row)..end).unwrap_or_default();
            let blank_lines = text.len() - text.trim_start_matches('\n').len();
            let line = self.header_line + row.position().map_or(0, |at| at.line()) + blank_lines as u64;
            let is_cut = rows.peek().is_none() && !text.ends_with('\n') && row.len() < self.columns.count;
            let own = self.check_quotes(text.trim_matches('\n')).and_then(|()| self.entries_of(&row, is_cut));
            entries.extend(own.with_context(|| format!("line {line}"))?);
        }
        if entries.split_last().is_some_and(|(last, others)| is_total(last, others)) {
            entries.pop();
        }
        Ok(entries)
    }

    /// A quoted cell may run over several lines, but not over lines that are channels themselves.
    fn check_quotes(&self, record: &str) -> Result<()> {
        let is_channel = |row: StringRecord| {
            let bare: StringRecord =
                row.iter().take(self.columns.count).map(|cell| cell.trim_matches('"')).collect();
            self.entries_of(&bare, false).is_ok_and(|entries| !entries.is_empty())
        };
        ensure!(
            !record.contains('\n')
                || records(record, self.separator, false).flatten().map(is_channel).filter(|&is| is).count()
                    < 2,
            "a quotation mark opens a cell that runs on into the rows below: close it or remove it"
        );
        Ok(())
    }

    /// None for an empty row, a comment or the header again.
    fn entries_of(&self, row: &StringRecord, is_cut: bool) -> Result<Vec<Entry>> {
        let Columns { count, tuning, width, mode, name, .. } = self.columns;
        let cell = |column: Column| row.get(column.index).unwrap_or_default();
        let first = self.columns.frequency();
        let is_note = row.get(0).is_some_and(is_comment) && self.hertz(cell(first), first, 0.0).is_err();
        let is_header =
            || !cell(first).contains(|c: char| c.is_ascii_digit()) && Columns::of(row.iter()).is_some();
        if row.iter().all(str::is_empty) || is_note || is_header() {
            return Ok(Vec::new());
        }
        ensure!(!is_cut, "it was cut short: complete it or remove it");
        ensure!(
            matches!(tuning, Tuning::Several(_)) || row.iter().skip(count).all(str::is_empty),
            "it has more cells than the header: write decimals with a point, and put names with {:?} in quotes",
            self.separator
        );
        let frequency = |column| self.hertz(cell(column), column, LEAST_BARE_FREQUENCY_HZ);
        let width_hz = match width.map(|width| (width, cell(width))) {
            None | Some((_, "" | "0")) => None,
            // Radios' own programs write Narrow or Wide.
            Some((width, text)) => {
                Some(width_of_mode(text).map_or_else(|| self.hertz(text, width, LEAST_BARE_WIDTH_HZ), Ok)?)
            }
        };
        let at = |frequency_hz| Entry {
            frequency_hz,
            width_hz,
            mode: mode.map_or("", cell).into(),
            name: name.map_or("", cell).into(),
        };
        let entries = match tuning {
            Tuning::Center(center) => vec![at(frequency(center)?)],
            Tuning::Dial(dial) => vec![at(frequency(dial)?).centred_on_sideband()],
            Tuning::Edges(low, high) => {
                let (low_hz, high_hz) = (frequency(low)?, frequency(high)?);
                vec![Entry { width_hz: Some(high_hz - low_hz), ..at(low_hz.midpoint(high_hz)) }]
            }
            Tuning::Several(first) => {
                // A letter marks a control channel or its alternate.
                let one = |cell: &str| self.hertz(cell.trim_end_matches(['c', 'a']), first, 0.0).map(at);
                row.iter()
                    .skip(first.index)
                    .filter(|cell| !cell.is_empty())
                    .map(one)
                    .collect::<Result<_>>()?
            }
        };
        entries.into_iter().map(Entry::checked).collect()
    }

    fn hertz(&self, cell: &str, column: Column, least_bare_hz: f64) -> Result<f64> {
        let quoted = excerpt(cell);
        ensure!(!cell.is_empty(), "its frequency is empty: fill it in or remove the row");
        let digits = cell.trim_end_matches(|c: char| c.is_alphabetic() || c.is_whitespace());
        let unit = cell[digits.len()..].trim();
        let in_hertz =
            unit.eq_ignore_ascii_case("hz") || (unit.is_empty() && column.prefix.unwrap_or("").is_empty());
        let number = plain_number(digits, self.grouping, in_hertz).ok_or_else(|| {
            anyhow!("{quoted} could have decimals or thousands: write it without thousands separators")
        })?;
        // A spreadsheet's exponent cannot stand before a prefix.
        let number = number.parse::<f64>().map_or(number, |plain| plain.to_string());
        let hz = parse_hz(&(number + if unit.is_empty() { column.prefix.unwrap_or("") } else { unit }))
            .map_err(|_| anyhow!("{quoted} is not a frequency: write it like 446.1M or 12.5k"))?;
        ensure!(
            !unit.is_empty() || column.prefix.is_some() || hz >= least_bare_hz,
            "{quoted} has no unit: write it like 446.1M or 12.5k, or name the unit in the header, as in center_mhz"
        );
        Ok(hz)
    }
}

/// Drops thousands separators and makes the decimal mark a point. `None` if a mark could be either.
fn plain_number(text: &str, grouping: &str, in_hertz: bool) -> Option<String> {
    let text = text.replace(|c: char| c.is_whitespace() || "'’_".contains(c), "");
    let Some(at) = text.rfind(['.', ',']) else { return Some(text) };
    let (whole, mark, rest) = (&text[..at], &text[at..=at], &text[at + 1..]);
    let like_thousands = rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    if whole.contains(mark) {
        text.split(mark).skip(1).all(|group| group.len() == 3).then(|| text.replace(mark, ""))
    } else if like_thousands && (in_hertz || mark == grouping) {
        None
    } else {
        Some(format!("{}.{rest}", whole.replace(['.', ','], "")))
    }
}

fn records(text: &str, separator: char, quoting: bool) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator as u8).quoting(quoting).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes()).into_records()
}

fn grouping_of(body: &str, separator: char) -> &'static str {
    let is_decimal_comma = |[a, b, c]: &[u8; 3]| a.is_ascii_digit() && *b == b',' && c.is_ascii_digit();
    match separator {
        ',' => ",",
        _ if body.as_bytes().array_windows().any(is_decimal_comma) => ".",
        _ => "",
    }
}

/// Whether a spreadsheet added this row up from the others. The name alone could be a channel's.
fn is_total(row: &Entry, others: &[Entry]) -> bool {
    let sum_hz: f64 = others.iter().map(|entry| entry.frequency_hz).sum();
    ["total", "sum"].iter().any(|word| row.name.to_lowercase().contains(word))
        && (row.frequency_hz - sum_hz).abs() <= 1e-4 * sum_hz
}

/// A spreadsheet's errors, such as `#N/A` and `#DIV/0!`, start like a comment.
fn is_comment(cell: &str) -> bool {
    let is_error = cell == "#N/A"
        || (cell.ends_with(['!', '?']) && !cell.contains(|c: char| c == ' ' || c.is_lowercase()));
    cell.starts_with('#') && !is_error
}
