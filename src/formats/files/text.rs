//! Text as people save it: with a byte-order mark, in UTF-16 or a Windows code page, with any line ending.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::input::Input;

/// The limit on a file that is read whole, and on one line of a file that is streamed.
pub const MAX_TEXT_BYTES: usize = 32 << 20;

/// UTF-16 has up to three zero bytes together, and a few dozen bytes can look like text by chance.
const LEAST_ZERO_RUN: usize = 8;
const LEAST_LINE_BYTES: usize = 64;

/// Reads a small typed file, such as a config or a plan. Every line ending comes back as `\n`.
pub fn read_text(path: &Path) -> Result<String> {
    Input::open(path).and_then(read_all).with_context(|| format!("cannot read {}", path.display()))
}

/// Like [`read_text`], for an input that is already open.
pub fn read_all(input: Input) -> Result<String> {
    ensure!(input.head().is_empty() || is_text(input.head()), "it is not a text file: check the name");
    let mut lines = Lines::new(input);
    let mut text = String::new();
    let (mut first_western, mut any_utf8) = (None, false);
    while let Some(line) = lines.next()? {
        // Western words have few accents in a row, so more mean another code page, which cannot be told.
        let longest_run = || line.text.split(|c: char| c.is_ascii()).map(|run| run.chars().count()).max();
        ensure!(
            !line.western || longest_run() < Some(4),
            "line {} is neither UTF-8 nor Western European: save the file as UTF-8",
            line.number
        );
        first_western = first_western.or(line.western.then_some(line.number));
        any_utf8 |= line.has_utf8;
        if let Some(number) = first_western.filter(|_| any_utf8) {
            bail!("line {number} has a byte that is not UTF-8 like the rest: type that line again");
        }
        text.push_str(&line.text);
        text.extend(line.ended.then_some('\n'));
        ensure!(text.len() <= MAX_TEXT_BYTES, "it is over the limit of 32 MiB of text: check the name");
    }
    Ok(text)
}

/// UTF-16 is known by its mark or, without one, by the zero byte in each ASCII character.
fn utf16_of(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The code page that an XML document names in its first tag.
fn declared_in(head: &[u8]) -> Option<&'static Encoding> {
    let declaration =
        String::from_utf8_lossy(head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?);
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Whether a file that starts with these bytes is text. Samples can start like a byte-order mark.
pub fn is_text(head: &[u8]) -> bool {
    // A power cut leaves a run of zeros in a log, so the lines before one decide.
    let zeros_at = memchr::memmem::find(head, &[0; LEAST_ZERO_RUN]);
    let head = zeros_at.filter(|&at| at >= LEAST_LINE_BYTES).map_or(head, |at| &head[..at]);
    let (text, _) =
        utf16_of(head).or_else(|| declared_in(head)).unwrap_or(UTF_8).decode_with_bom_removal(head);
    let count = |test: fn(char) -> bool| text.chars().filter(|&c| test(c)).count();
    let controls = count(|c| c.is_ascii_control() && !c.is_ascii_whitespace());
    let undecodable = count(|c| c == char::REPLACEMENT_CHARACTER);
    let all = count(|_| true);
    controls * 50 <= all && undecodable * 5 <= all && count(|c| c.is_ascii()) * 5 >= all
}

/// The start of some users' text, quoted for a message.
pub fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// One line, without its ending.
pub struct Line<'a> {
    /// From 1.
    pub number: u64,
    pub text: Cow<'a, str>,
    /// False for a last line that has no line ending, and so may have been cut.
    pub ended: bool,
    /// It is not UTF-8, and was taken for Windows-1252.
    western: bool,
    /// It has characters beyond ASCII that are valid UTF-8.
    has_utf8: bool,
}

/// Streams lines of bounded length, each as soon as its ending has arrived.
pub struct Lines {
    reader: BufReader<Decoded>,
    line: Vec<u8>,
    number: u64,
    after_return: bool,
}

enum Decoded {
    AsItIs(Input),
    Recoded(Box<dyn Read + Send>),
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::AsItIs(input) => input.read(buffer),
            Self::Recoded(decoder) => decoder.read(buffer),
        }
    }
}

/// Where a line starts in a plain file.
#[derive(Clone, Copy)]
pub struct Place {
    pub byte: u64,
    lines_before: u64,
    after_return: bool,
}

impl Lines {
    pub fn new(input: Input) -> Self {
        let decoded = match utf16_of(input.head()).or_else(|| declared_in(input.head())) {
            None => Decoded::AsItIs(input),
            known => Decoded::Recoded(Box::new(DecodeReaderBytesBuilder::new().encoding(known).build(input))),
        };
        let reader = BufReader::with_capacity(1 << 16, decoded);
        Self { reader, line: Vec::new(), number: 0, after_return: false }
    }

    /// The next line's place and the file's length, if this is a file that can be moved about in.
    pub fn place(&self) -> Option<(Place, u64)> {
        let Decoded::AsItIs(input) = self.reader.get_ref() else { return None };
        let byte = input.position() - self.reader.buffer().len() as u64;
        Some((Place { byte, lines_before: self.number, after_return: self.after_return }, input.length()?))
    }

    /// Counts lines afresh from this byte.
    pub fn go_to(&mut self, byte: u64) -> io::Result<()> {
        self.return_to(Place { byte, lines_before: 0, after_return: false })
    }

    pub fn return_to(&mut self, place: Place) -> io::Result<()> {
        self.reader.consume(self.reader.buffer().len());
        (self.number, self.after_return) = (place.lines_before, place.after_return);
        match self.reader.get_mut() {
            Decoded::AsItIs(input) => input.go_to(place.byte),
            Decoded::Recoded(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        self.line.clear();
        self.number += 1;
        let ended = self.read_to_line_end()?;
        if !ended && self.line.is_empty() {
            return Ok(None);
        }
        // Files that were joined together have a mark at each joint.
        let bytes = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
        let utf8 = str::from_utf8(bytes);
        let text = utf8.map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed);
        let has_utf8 = !bytes.is_ascii() && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        Ok(Some(Line { number: self.number, text, ended, western: utf8.is_err(), has_utf8 }))
    }

    fn read_to_line_end(&mut self) -> Result<bool> {
        loop {
            let buffer = self.reader.fill_buf()?;
            let Some(&first) = buffer.first() else { return Ok(false) };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..length]);
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            ensure!(
                self.line.len() <= MAX_TEXT_BYTES,
                "line {} is over the limit of 32 MiB: check that this is the right file",
                self.number
            );
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "name = \"Küste\"\n\nwidth = 25\n";
        for bytes in [
            clean.as_bytes().to_vec(),
            format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            WINDOWS_1252.encode(clean).0.into_owned(),
        ] {
            assert_eq!(read_all(Input::of_bytes(bytes)).unwrap(), clean);
        }
    }

    #[test]
    fn samples_that_start_like_a_mark_are_not_text() {
        assert!(!is_text(&[0xff, 0xfe, 1, 0xff, 0, 2, 0xfd, 1].repeat(20)));
        assert!(!is_text(&[127, 128, 126, 129].repeat(20)));
        assert!(!is_text(&[0; 80]));
    }

    #[test]
    fn another_code_page_is_not_guessed_at() {
        let cyrillic = encoding_rs::WINDOWS_1251.encode("name,center,width\nВышка,446M,25k\n").0;
        assert!(read_all(Input::of_bytes(cyrillic)).unwrap_err().to_string().contains("line 2 is neither"));
    }

    #[test]
    fn a_stray_byte_does_not_turn_utf8_into_another_code_page() {
        let damaged = ["name,center,width\nKüste".as_bytes(), &[0xff], b",446M,25k\n"].concat();
        assert!(read_all(Input::of_bytes(damaged)).unwrap_err().to_string().contains("line 2 has a byte"));
    }

    #[test]
    fn an_endless_line_is_refused() {
        let endless = Input::of_stream(std::io::repeat(b'7')).unwrap();
        assert!(read_all(endless).unwrap_err().to_string().contains("line 1 is over the limit"));
    }
}
