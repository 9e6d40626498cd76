//! A plan saved as CSV, by a spreadsheet or by CHIRP.

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};

use super::channel;
use crate::formats::files::csv_line::separator_of;
use crate::formats::files::text::excerpt;
use crate::model::band::Channel;
use crate::model::units::parse_hz;

/// Titles and notes may come before the header.
const MAX_LINES_BEFORE_HEADER: usize = 100;

/// What each column may be called, best first, in lower-case letters and without its unit.
const CENTER: [&str; 10] = [
    "center",
    "centre",
    "centerfrequency",
    "centrefrequency",
    "centerfreq",
    "frequency",
    "freq",
    "rxfrequency",
    "receivefrequency",
    "frequenz",
];
const WIDTH: [&str; 4] = ["width", "bandwidth", "bw", "channelwidth"];
const LOW: [&str; 3] = ["low", "start", "from"];
const HIGH: [&str; 4] = ["high", "stop", "end", "to"];
const NAME: [&str; 5] = ["name", "channelname", "label", "channel", "description"];
const MODE: [&str; 2] = ["mode", "modulation"];

#[derive(Clone, Copy)]
struct Column {
    index: usize,
    /// `""` for hertz, `"k"`, `"m"` or `"g"`, if the header says.
    prefix: Option<&'static str>,
}

enum Place {
    /// The centre, and the width or else the mode.
    Center(Column, Option<Column>, Option<Column>),
    Edges(Column, Column),
}

struct Header {
    separator: char,
    /// The mark that this file would put between thousands, if that is known.
    grouping: &'static str,
    cells: usize,
    place: Place,
    name: Option<Column>,
}

pub fn channels(text: &str) -> Result<Vec<Channel>> {
    let mut lines = text.split_inclusive('\n');
    let found = lines
        .by_ref()
        .take(MAX_LINES_BEFORE_HEADER)
        .zip(1..)
        .find_map(|(line, at)| Some((Header::of(line)?, at)));
    let (header, header_line) =
        found.context("it has no header row: start with one such as name,center_mhz,width_khz")?;
    let body: String = lines.collect();
    let has_decimal_commas = header.separator != ','
        && body
            .as_bytes()
            .array_windows()
            .any(|[a, b, c]| a.is_ascii_digit() && *b == b',' && c.is_ascii_digit());
    let header = Header { grouping: if has_decimal_commas { "." } else { header.grouping }, ..header };
    let mut rows = records(&body, header.separator).peekable();
    let mut channels = Vec::new();
    while let Some(row) = rows.next().transpose()? {
        // A record's position is that of the blank lines before it.
        let blank_lines =
            |at: u64| body.bytes().skip(at as usize).take_while(|&byte| byte == b'\n').count() as u64;
        let line = header_line + row.position().map_or(0, |at| at.line() + blank_lines(at.byte()));
        let is_cut = rows.peek().is_none() && !body.ends_with('\n') && row.len() < header.cells;
        channels.extend(header.channel(&row, is_cut).with_context(|| format!("line {line}"))?);
    }
    if channels.split_last().is_some_and(|(last, others)| is_total(last, others)) {
        channels.pop();
    }
    Ok(channels)
}

/// Whether a spreadsheet added this row up from the others. The name alone could be a channel's.
fn is_total(row: &Channel, others: &[Channel]) -> bool {
    let name = row.name.as_deref().unwrap_or_default().to_lowercase();
    let sum_hz: f64 = others.iter().map(|channel| channel.center_hz).sum();
    ["total", "sum"].iter().any(|word| name.contains(word)) && (row.center_hz - sum_hz).abs() <= 1e-4 * sum_hz
}

fn records(text: &str, separator: char) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator as u8).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes()).into_records()
}

impl Header {
    fn of(line: &str) -> Option<Self> {
        let separator = separator_of(line);
        let cells = records(line, separator).next()?.ok()?;
        let titles: Vec<_> =
            cells.iter().map(|cell| cell.to_lowercase().replace(|c: char| !c.is_alphabetic(), "")).collect();
        let column = |names: &[&str]| {
            let prefix_in = |title: &str, name: &str| match title.strip_prefix(name)? {
                "" => Some(None),
                unit => {
                    ["", "k", "m", "g"].into_iter().find(|&p| unit.strip_suffix("hz") == Some(p)).map(Some)
                }
            };
            let named = |name| {
                titles
                    .iter()
                    .enumerate()
                    .find_map(|(index, title)| Some(Column { index, prefix: prefix_in(title, name)? }))
            };
            names.iter().copied().find_map(named)
        };
        let is_chirp = column(&["location"]).and(column(&["duplex"]).or(column(&MODE))).is_some();
        let place = match column(&CENTER) {
            Some(center) => {
                let center = Column { prefix: center.prefix.or(is_chirp.then_some("m")), ..center };
                Place::Center(center, column(&WIDTH), column(&MODE))
            }
            None => Place::Edges(column(&LOW)?, column(&HIGH)?),
        };
        // A lone word is a title.
        (titles.iter().filter(|title| !title.is_empty()).count() > 1).then(|| Self {
            separator,
            grouping: if separator == ',' { "," } else { "" },
            cells: cells.len(),
            place,
            name: column(&NAME),
        })
    }

    /// `None` for an empty row, a comment or the header again.
    fn channel(&self, row: &StringRecord, is_cut: bool) -> Result<Option<Channel>> {
        let cell = |column: Column| row.get(column.index).unwrap_or_default();
        let (Place::Center(first, ..) | Place::Edges(first, _)) = self.place;
        let is_note = row.get(0).is_some_and(|cell| cell.starts_with('#'))
            && self.hertz(cell(first), first, 0.0).is_err();
        let is_header = || Self::of(&row.iter().collect::<Vec<_>>().join(";")).is_some();
        if row.iter().all(str::is_empty)
            || is_note
            || (!cell(first).contains(|c: char| c.is_ascii_digit()) && is_header())
        {
            return Ok(None);
        }
        ensure!(!is_cut, "it was cut short: complete it or remove it");
        ensure!(
            row.iter().skip(self.cells).all(str::is_empty),
            "it has more cells than the header: write decimals with a point, and put names with {:?} in quotes",
            self.separator
        );
        // Without a unit, only a number too large to be kHz or MHz is taken for hertz.
        let frequency = |column| self.hertz(cell(column), column, 1e6);
        let (center_hz, width_hz) = match self.place {
            Place::Edges(low, high) => {
                let (low_hz, high_hz) = (frequency(low)?, frequency(high)?);
                (low_hz.midpoint(high_hz), high_hz - low_hz)
            }
            Place::Center(center, Some(width), _) if !cell(width).is_empty() => {
                (frequency(center)?, self.hertz(cell(width), width, 1e3)?)
            }
            Place::Center(center, _, Some(mode)) => (frequency(center)?, width_of_mode(cell(mode))?),
            Place::Center(..) => bail!("it has no width: give one in a column such as width_khz"),
        };
        channel(center_hz, width_hz, self.name.map_or("", cell)).map(Some)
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

/// The usual channel spacing of each of CHIRP's modes.
fn width_of_mode(mode: &str) -> Result<f64> {
    Ok(match &mode.to_ascii_uppercase()[..] {
        "WFM" => 200e3,
        "FM" | "AM" | "AUTO" | "PKT" => 25e3,
        "NFM" | "FMN" | "DMR" | "P25" | "DN" | "DIG" | "FSK" | "FSKR" => 12.5e3,
        "NAM" => 8330.0,
        "DV" => 6250.0,
        // The dial frequency is at the edge of a sideband, so the channel reaches 3 kHz to each side.
        "USB" | "LSB" | "RTTY" | "RTTYR" => 6e3,
        "CW" | "CWR" | "NCW" | "NCWR" => 500.0,
        _ => bail!("the mode {} has no known width: give one in a column such as width_khz", excerpt(mode)),
    })
}
