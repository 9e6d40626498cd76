//! Turns a log's lines into rows, passing over titles, comments and damage.

use anyhow::{Result, bail, ensure};

use super::clock::Clock;
use super::csv_row;
use super::fftw::Spectrum;
use super::row::{Row, Warnings};
use crate::formats::files::csv_line::{cells, number};
use crate::formats::files::input::Input;
use crate::formats::files::text::{Line, Lines};
use crate::formats::files::unpack::is_cut;
use crate::formats::iq::capture::Hints;
use crate::model::usage::UsageError;

/// More unreadable lines than this in a row, and the file is not a log.
const MAX_BAD_LINES: usize = 1000;
const MAX_EMPTY_LINES: usize = 1_000_000;
const MAX_HEADERS: usize = 10;

const EXPECTED: &str = "rows should read `date, time, low Hz, high Hz, step Hz, samples, dB, dB, ...`, \
                        as from rtl_power, soapy_power or hackrf_sweep, or be the text of rtl_power_fftw";

pub struct Rows {
    pub lines: Lines,
    pub parser: Parser,
    pub warnings: Warnings,
}

/// What has been learnt from the lines so far.
#[derive(Clone)]
pub struct Parser {
    pub clock: Clock,
    /// Whether the log holds plain powers, if that is known.
    linear: Option<bool>,
    /// The titles and headers above the first row. Logs that were joined together repeat them.
    headers: Vec<String>,
    any_row: bool,
    /// In rtl_power_fftw's text, the spectrum being read, and the number of bins in the one before.
    spectrum: Option<Spectrum>,
    spectrum_bins: Option<usize>,
    ended: bool,
}

/// What a line turned out to be.
enum Parsed {
    Row(Row),
    Nothing,
    /// With the line that is to blame, and whether it looked like data and not like a title.
    Fault(u64, anyhow::Error, bool),
}

impl Rows {
    pub fn new(input: Input, hints: &Hints) -> Self {
        let parser = Parser {
            clock: Clock::new(hints),
            linear: hints.linear_power.then_some(true),
            headers: Vec::new(),
            any_row: false,
            spectrum: None,
            spectrum_bins: None,
            ended: false,
        };
        Self { lines: Lines::new(input), parser, warnings: Warnings::default() }
    }

    /// The next readable row. A log with none at all is an error.
    pub fn next(&mut self) -> Result<Option<Row>> {
        let (mut bad_lines, mut empty_lines) = (0, 0);
        let mut first_fault: Option<(bool, String)> = None;
        while !self.parser.ended && bad_lines < MAX_BAD_LINES {
            match self.next_line()? {
                Parsed::Row(row) => {
                    self.parser.any_row = true;
                    return Ok(Some(row));
                }
                Parsed::Nothing => {
                    empty_lines +=
                        usize::from(self.parser.spectrum.as_ref().is_none_or(|open| open.bins() == 0));
                    ensure!(
                        empty_lines < MAX_EMPTY_LINES,
                        "it has a million lines on end with no data: {EXPECTED}"
                    );
                }
                Parsed::Fault(line, fault, _) if fault.is::<UsageError>() => {
                    return Err(fault.context(self.warnings.place(line)));
                }
                Parsed::Fault(line, fault, is_data) => {
                    bad_lines += 1;
                    if self.parser.any_row || is_data {
                        self.warnings.skip_row(line, &fault);
                    }
                    if first_fault.as_ref().is_none_or(|&(was_data, _)| is_data && !was_data) {
                        first_fault = Some((is_data, format!("{}: {fault}", self.warnings.place(line))));
                    }
                }
            }
        }
        match first_fault {
            _ if self.parser.any_row && self.parser.ended => Ok(None),
            Some((_, fault)) if self.parser.any_row => bail!("it is unreadable from {fault}; {EXPECTED}"),
            Some((_, fault)) => bail!("it is text, but no sweep log ({fault}): {EXPECTED}"),
            None => bail!("it has no rows: check that the program which writes it ran"),
        }
    }

    fn next_line(&mut self) -> Result<Parsed> {
        match self.lines.next() {
            Ok(Some(mut line)) => {
                // A power cut leaves zeros in place of the last rows, and the next run writes on after them.
                if let Some(last_zero) = memchr::memrchr(0, line.text.as_bytes()) {
                    self.warnings
                        .skip_row(line.number, "it was cut short by zero bytes, as after a power cut");
                    line.text = line.text[last_zero + 1..].to_owned().into();
                }
                Ok(self.parser.line(&line))
            }
            Err(error) if !is_cut(&error) => Err(error),
            end => {
                let warning = "its packed data was cut short, and is read up to the cut";
                self.warnings.waiting.extend(end.is_err().then(|| warning.to_owned()));
                self.parser.ended = true;
                Ok(self.parser.close_spectrum(false))
            }
        }
    }
}

impl Parser {
    /// Forgets the place in the file, before reading on from another.
    pub fn for_elsewhere(&self) -> Self {
        Self { spectrum: None, ended: false, ..self.clone() }
    }

    fn line(&mut self, line: &Line) -> Parsed {
        let text = line.text.trim();
        if let Some(next) = Spectrum::opened_by(text, line.number) {
            let parsed = self.close_spectrum(false);
            self.spectrum = Some(next);
            return parsed;
        }
        match &mut self.spectrum {
            _ if text.starts_with('#') => {}
            Some(spectrum) if text.is_empty() && spectrum.bins() > 0 => return self.close_spectrum(true),
            // The last line may have lost digits.
            Some(spectrum) if !text.is_empty() && line.ended => spectrum.add(text),
            None if self.spectrum_bins.is_none() => return self.csv_line(line, text),
            _ => {}
        }
        Parsed::Nothing
    }

    fn csv_line(&mut self, line: &Line, text: &str) -> Parsed {
        if cells(text).all(str::is_empty) || self.headers.iter().any(|header| header == text) {
            return Parsed::Nothing;
        }
        csv_row::parse(line, &mut self.clock, self.linear == Some(true)).map_or_else(
            |fault| {
                let is_data = cells(text).take(7).filter(|cell| number(cell).is_some()).count() >= 3;
                if !self.any_row && !is_data && self.headers.len() < MAX_HEADERS {
                    self.headers.push(text.to_owned());
                }
                let is_cut = !line.ended && self.any_row && !fault.is::<UsageError>();
                Parsed::Fault(
                    line.number,
                    if is_cut { anyhow::anyhow!("it was cut short") } else { fault },
                    is_data,
                )
            },
            Parsed::Row,
        )
    }

    /// An empty line marks a spectrum as whole. Without one, it must be as long as the one before.
    fn close_spectrum(&mut self, is_whole: bool) -> Parsed {
        let Some(spectrum) = self.spectrum.take() else { return Parsed::Nothing };
        let (line, bins) = (spectrum.line, spectrum.bins());
        if !is_whole && self.spectrum_bins.is_some_and(|usual| usual != bins) {
            return Parsed::Fault(line, anyhow::anyhow!("its spectrum was cut short"), true);
        }
        self.spectrum_bins = Some(bins);
        let row = spectrum.into_row(&mut self.clock, &mut self.linear);
        row.map_or_else(|fault| Parsed::Fault(line, fault, true), Parsed::Row)
    }
}
