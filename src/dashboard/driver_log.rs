//! Keeps what drivers write to file descriptor 2 off the screen, and shows it as messages.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, PipeReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Mutex, PoisonError};

use rustix::stdio::dup2_stderr;

use super::live::{Severity, Shared};

const LONGEST_LINE: u64 = 400;

/// The real standard error, while a pipe stands in for it.
static SAVED: Mutex<Option<OwnedFd>> = Mutex::new(None);

pub fn capture(shared: Shared) -> io::Result<()> {
    let real = io::stderr().as_fd().try_clone_to_owned()?;
    let redirected = (!real.is_terminal()).then(|| real.try_clone().map(File::from)).transpose()?;
    let (reader, writer) = io::pipe()?;
    std::thread::Builder::new().name("chatter".into()).spawn(move || relay(reader, redirected, &shared))?;
    *SAVED.lock().unwrap_or_else(PoisonError::into_inner) = Some(real);
    Ok(dup2_stderr(writer)?)
}

pub fn release() {
    if let Some(real) = SAVED.lock().unwrap_or_else(PoisonError::into_inner).take() {
        // There is nowhere to report that standard error cannot be had back.
        let _ = dup2_stderr(real);
    }
}

/// Writes a line to standard error, unless that has gone with the terminal.
pub fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Someone who sent standard error to a file still gets it there.
fn relay(reader: PipeReader, mut redirected: Option<File>, shared: &Shared) {
    let (mut reader, mut line) = (BufReader::new(reader), Vec::new());
    while reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
        redirected.take_if(|file| file.write_all(&line).is_err());
        // SoapySDR colours its log lines.
        let text =
            anstream::adapter::strip_str(&String::from_utf8_lossy(&line)).to_string().replace('\t', " ");
        match text.trim() {
            "" => {}
            text => match text.strip_prefix("warning: ") {
                Some(warning) => shared.lock().note(Severity::Warning, warning),
                None => shared.lock().note(Severity::Chatter, text),
            },
        }
        line.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_cleaned_counted_and_bounded() {
        let (shared, (reader, mut writer)) = (Shared::default(), io::pipe().unwrap());
        write!(writer, "\x1b[1m\x1b[33mPLL not locked!\x1b[0m\n\nPLL not locked!\r\n\x07{}", "O".repeat(400))
            .unwrap();
        drop(writer);
        relay(reader, None, &shared);
        let notes: Vec<_> =
            shared.lock().notes.iter().map(|note| (note.text.clone(), note.repeats)).collect();
        let long = "O".repeat(399);
        assert_eq!(notes, [("O".into(), 1), (long, 1), ("PLL not locked!".into(), 2)]);
    }
}
