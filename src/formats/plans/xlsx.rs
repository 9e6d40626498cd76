//! An Excel workbook (ECMA-376), whose sheets are read as CSV would be.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, ensure};
use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use super::table::{NO_HEADER, Table};
use super::widths::Entry;
use super::xml;
use crate::formats::files::input::Input;
use crate::formats::files::text::MAX_TEXT_BYTES;

/// For all that is unpacked. A sheet's XML is several times as long as its text.
const MAX_XML_BYTES: u64 = 8 * MAX_TEXT_BYTES as u64;

/// Excel's own limits.
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;

const TOO_LARGE: &str = "it is over the limit of 32 MiB of text: copy the list into a workbook of its own";

pub fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

/// The entries of every sheet that is not hidden and has a header.
pub fn entries(input: Input) -> Result<Vec<Entry>> {
    let mut bytes = Vec::new();
    ensure!(input.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)? <= MAX_TEXT_BYTES, TOO_LARGE);
    let mut workbook = Workbook::open(bytes).context("it is damaged, so save or copy it again")?;
    let sheets = workbook.sheets().context("it is no .xlsx workbook, so save it as that or as CSV")?;
    let strings = workbook.shared_strings()?;
    let mut entries = None::<Vec<Entry>>;
    for (name, path) in sheets {
        let in_sheet = || format!("sheet {name:?}");
        if let Some(table) = Table::find(&workbook.csv(&path, &strings).with_context(in_sheet)?) {
            entries.get_or_insert_default().extend(table.entries().with_context(in_sheet)?);
        }
    }
    entries.context(NO_HEADER)
}

struct Workbook {
    archive: ZipSliceArchive<Vec<u8>>,
    /// By their paths.
    parts: HashMap<Vec<u8>, (ZipArchiveEntryWayfinder, CompressionMethod)>,
    xml_left: u64,
    text_left: usize,
}

impl Workbook {
    fn open(bytes: Vec<u8>) -> Result<Self> {
        let (archive, mut parts) = (ZipArchive::from_slice(bytes)?, HashMap::new());
        let mut entries = archive.entries();
        while let Some(entry) = entries.next_entry()? {
            parts
                .insert(entry.file_path().as_ref().to_vec(), (entry.wayfinder(), entry.compression_method()));
        }
        Ok(Self { archive, parts, xml_left: MAX_XML_BYTES, text_left: MAX_TEXT_BYTES })
    }

    fn xml(&mut self, path: &str) -> Result<String> {
        let &(place, method) =
            self.parts.get(path.as_bytes()).with_context(|| format!("it has no part {path}"))?;
        let part = self.archive.get_entry(place)?;
        let unpacked: Box<dyn Read> = match method {
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(part.data())),
            _ => Box::new(part.data()),
        };
        let mut text = String::new();
        self.xml_left -=
            part.verifying_reader(unpacked).take(self.xml_left).read_to_string(&mut text)? as u64;
        ensure!(self.xml_left > 0, TOO_LARGE);
        Ok(text)
    }

    /// Each one's name, and its path in the archive.
    fn sheets(&mut self) -> Result<Vec<(String, String)>> {
        let (mut targets, mut sheets) = (HashMap::new(), Vec::new());
        xml::walk(&self.xml("xl/_rels/workbook.xml.rels")?, |element| {
            targets.extend(element.attribute("Id").zip(element.attribute("Target")));
            Ok(())
        })?;
        xml::walk(&self.xml("xl/workbook.xml")?, |element| {
            let is_shown =
                element.name == "sheet" && element.attribute("state").is_none_or(|state| state == "visible");
            if let Some(target) =
                element.attribute("id").filter(|_| is_shown).and_then(|id| targets.remove(&id))
            {
                let path = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned);
                sheets.push((element.attribute("name").unwrap_or_default(), path));
            }
            Ok(())
        })?;
        Ok(sheets)
    }

    fn shared_strings(&mut self) -> Result<Vec<String>> {
        const PATH: &str = "xl/sharedStrings.xml";
        let (mut strings, mut string) = (Vec::new(), String::new());
        if self.parts.contains_key(PATH.as_bytes()) {
            xml::walk(&self.xml(PATH)?, |element| {
                match (element.parent, element.name) {
                    ("si" | "r", "t") => string.push_str(element.text),
                    (_, "si") => strings.push(std::mem::take(&mut string)),
                    _ => {}
                }
                Ok(())
            })?;
        }
        Ok(strings)
    }

    /// One line for each row, so that a line's number is the row's.
    fn csv(&mut self, path: &str, strings: &[String]) -> Result<String> {
        let (mut csv, mut line, mut value) = (String::new(), String::new(), String::new());
        let (mut row, mut column) = (0, 0);
        xml::walk(&self.xml(path)?, |element| {
            match (element.parent, element.name) {
                ("c", "v") | ("is" | "r", "t") => value.push_str(element.text),
                ("row", "c") if !value.is_empty() => {
                    let shared = || strings.get(value.parse::<usize>().ok()?);
                    let text =
                        if element.attribute("t").as_deref() == Some("s") { shared() } else { Some(&value) };
                    let text = text.context("it is damaged, so save it again")?.replace('"', "\"\"");
                    // Empty cells and rows are left out, so the next says where it is.
                    let place =
                        element.attribute("r").map_or(0, |reference| column_of(&reference)).max(column + 1);
                    line += &format!(
                        "{}\"{}\"",
                        ",".repeat(place - column.max(1)),
                        text.replace(['\n', '\r'], " ")
                    );
                    (column, value) = (place, String::new());
                }
                (_, "row") if !line.is_empty() => {
                    let place = element.attribute("r").and_then(|number| number.parse().ok()).unwrap_or(0);
                    let place = place.min(MAX_ROWS).max(row + 1);
                    csv += &format!("{}{}\n", "\n".repeat(place - row - 1), std::mem::take(&mut line));
                    (row, column) = (place, 0);
                }
                _ => {}
            }
            ensure!(csv.len() + line.len() <= self.text_left, TOO_LARGE);
            Ok(())
        })?;
        self.text_left -= csv.len();
        Ok(csv)
    }
}

/// `B7` is in column 2.
fn column_of(reference: &str) -> usize {
    let letters = reference.bytes().take_while(u8::is_ascii_uppercase);
    letters.fold(0, |column, letter| (26 * column + usize::from(letter - b'A') + 1).min(MAX_COLUMNS))
}
