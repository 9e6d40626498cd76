//! The pages' building blocks. All text passes through [`escape`] here.

use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::model::text::printable;
use crate::output::words::{is_dated, percent};

pub fn escape(text: &str) -> String {
    let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];
    entities.into_iter().fold(printable(text), |text, (mark, entity)| text.replace(mark, entity))
}

/// An element that holds only text.
pub fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// A title, and a line that says how to read what follows.
pub fn heading(title: &str, note: &str) -> String {
    element("h3", title) + &element("p", note)
}

pub fn warnings(texts: &[String]) -> String {
    let items: String = texts.iter().map(|text| element("li", text)).collect();
    if items.is_empty() { items } else { format!("<ul class=\"warnings\">\n{items}</ul>\n") }
}

/// A recording with no date counts from zero, whatever the zone.
pub fn clock(time: Timestamp, zone: &TimeZone, format: &str) -> String {
    let zone = if is_dated(time) { zone.clone() } else { TimeZone::UTC };
    time.to_zoned_datetime(zone).strftime(format).to_string()
}

/// One cell of a table.
#[derive(Default)]
pub struct Cell {
    text: String,
    /// What it sorts by, if not by its text.
    number: Option<f64>,
    class: &'static str,
}

impl Cell {
    pub fn number(number: f64, text: String) -> Self {
        Self { text, number: Some(number), class: "" }
    }

    pub fn words(text: impl Into<String>) -> Self {
        Self { text: text.into(), number: None, class: "words" }
    }

    /// `class` names styles of `page.css`.
    pub fn styled(self, class: &'static str) -> Self {
        Self { class, ..self }
    }

    /// Sorts as before, under other words.
    pub fn saying(self, text: &str) -> Self {
        Self { text: text.to_owned(), ..self }
    }

    /// A percentage over a bar of that length.
    pub fn share(share: Option<f64>) -> Self {
        let known = |share| Self::number(share, percent(share)).styled("share");
        share.map_or_else(|| Self::default().saying("unknown"), known)
    }

    pub fn time(time: Timestamp, zone: &TimeZone) -> Self {
        let format = if is_dated(time) { "%F %T" } else { "%T" };
        Self::number(time.as_millisecond() as f64, clock(time, zone, format))
    }

    fn markup(&self) -> String {
        let class = if self.class.is_empty() { String::new() } else { format!(" class=\"{}\"", self.class) };
        let number = match self.number {
            Some(share) if self.class == "share" => {
                format!(" data-sort=\"{share}\" style=\"--share:{share:.2}\"")
            }
            Some(number) => format!(" data-sort=\"{number}\""),
            None => String::new(),
        };
        format!("<td{class}{number}>{}</td>", escape(&self.text))
    }
}

/// One row of a table.
pub struct Row<const N: usize> {
    cells: [Cell; N],
    attributes: String,
}

impl<const N: usize> Row<N> {
    pub fn new(cells: [Cell; N]) -> Self {
        Self { cells, attributes: String::new() }
    }

    /// A row that leads to its place in the picture. Its first cell is its label there.
    pub fn at(cells: [Cell; N], span_hz: Range<f64>, times: Option<Range<Timestamp>>) -> Self {
        let times =
            times.map(|times| format!(" {} {}", times.start.as_millisecond(), times.end.as_millisecond()));
        let place = format!("{} {}{}", span_hz.start, span_hz.end, times.unwrap_or_default());
        Self {
            attributes: format!(" data-label=\"{}\" data-place=\"{place}\"", escape(&cells[0].text)),
            cells,
        }
    }

    pub fn styled(self, class: &'static str) -> Self {
        Self { attributes: format!("{} class=\"{class}\"", self.attributes), ..self }
    }
}

/// A column with nothing in it is left out. With no rows, the words `if_none` stand there.
pub fn table<const N: usize>(titles: [&str; N], rows: impl Iterator<Item = Row<N>>, if_none: &str) -> String {
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return element("p", if_none);
    }
    let first_filled =
        |column: usize| rows.iter().map(|row| &row.cells[column]).find(|cell| !cell.text.is_empty());
    let used: Vec<_> = (0..N).filter_map(|column| Some((column, first_filled(column)?))).collect();
    let title = |&(column, cell): &(usize, &Cell)| {
        let class = if cell.class.contains("words") { " class=\"words\"" } else { "" };
        format!("<th{class}>{}</th>", escape(titles[column]))
    };
    let line = |row: &Row<N>| {
        let cells: String = used.iter().map(|&(column, _)| row.cells[column].markup()).collect();
        format!("<tr{}>{cells}</tr>\n", row.attributes)
    };
    let (head, body): (String, String) = (used.iter().map(title).collect(), rows.iter().map(line).collect());
    format!("<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>")
}

/// The box in which a table scrolls. Scripts find it by its `name`.
pub fn boxed(name: &str, table: &str) -> String {
    format!("<div class=\"table {name}\" tabindex=\"0\">{table}</div>\n")
}
