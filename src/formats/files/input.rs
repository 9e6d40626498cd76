//! A file, a pipe or a packed stream, read forwards, whose first bytes can be looked at.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, ensure};

use super::unpack::{Packing, Unpacker};

/// Enough to know a format by, and less than the shortest row of a live log, which must not be waited on.
const LEAST_HEAD_BYTES: usize = 40;
const MOST_HEAD_BYTES: usize = 4096;

pub struct Input {
    head: Vec<u8>,
    body: Body,
    position: u64,
    progress: Progress,
}

enum Body {
    File { file: File, length: u64 },
    Stream(Box<dyn Read + Send>),
}

/// How far an [`Input`] has come through its file. It stays valid when the input is wrapped.
#[derive(Clone, Default)]
pub struct Progress {
    read: Arc<AtomicU64>,
    total: Option<u64>,
}

impl Progress {
    /// `None` for a pipe.
    pub fn share(&self) -> Option<f64> {
        self.total.map(|total| (self.read.load(Ordering::Relaxed) as f64 / total.max(1) as f64).min(1.0))
    }
}

impl Input {
    /// Opens a file, or standard input for `-`, and unpacks it if it is gzip or zstd.
    pub fn open(path: &Path) -> Result<Self> {
        let input = Self::open_verbatim(path)?;
        let Some(packing) = Packing::of(&input.head) else { return Ok(input) };
        if input.length().is_some() && !is_stdin(path) {
            Unpacker::new(Self::open_verbatim(path)?, packing).probe()?;
        }
        input.unpacked(packing)
    }

    /// What the rest of this input unpacks to.
    pub fn unpacked(self, packing: Packing) -> Result<Self> {
        let progress = self.progress();
        Self::new(Body::Stream(Box::new(Unpacker::new(self, packing))), progress)
    }

    /// Opens a file whose bytes are known to be samples, whatever they look like.
    pub fn open_verbatim(path: &Path) -> Result<Self> {
        let mut file =
            if is_stdin(path) { io::stdin().as_fd().try_clone_to_owned()?.into() } else { File::open(path)? };
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "it is a folder: name a file in it");
        if !metadata.is_file() {
            return Self::of_stream(file);
        }
        let length = metadata.len().saturating_sub(file.stream_position()?);
        Self::new(Body::File { file, length }, Progress { total: Some(length), ..Progress::default() })
    }

    pub fn of_stream(stream: impl Read + Send + 'static) -> Result<Self> {
        Self::new(Body::Stream(Box::new(stream)), Progress::default())
    }

    #[cfg(test)]
    pub fn of_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self::of_stream(io::Cursor::new(bytes.into())).unwrap()
    }

    fn new(mut body: Body, progress: Progress) -> Result<Self> {
        let mut head = vec![0; MOST_HEAD_BYTES];
        let mut filled = 0;
        while filled < LEAST_HEAD_BYTES {
            match body.read(&mut head[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        head.truncate(filled);
        Ok(Self { head, body, position: 0, progress })
    }

    /// The first bytes, whatever has been read since.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The number of bytes in all, known only for a plain file.
    pub fn length(&self) -> Option<u64> {
        match self.body {
            Body::File { length, .. } => Some(length),
            Body::Stream(_) => None,
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Passes over `count` bytes, or as many as are left, and says how many.
    pub fn skip(&mut self, count: u64) -> io::Result<u64> {
        let Body::File { file, length } = &mut self.body else {
            return io::copy(&mut self.take(count), &mut io::sink());
        };
        let count = count.min(length.saturating_sub(self.position));
        let in_head = (self.head.len() as u64).saturating_sub(self.position).min(count);
        file.seek(SeekFrom::Current((count - in_head) as i64))?;
        self.position += count;
        Ok(count)
    }

    /// The bytes that lie `distance` ahead in a plain file.
    pub fn peek_ahead<const N: usize>(&mut self, distance: u64) -> io::Result<[u8; N]> {
        let (position, mut bytes) = (self.position, [0; N]);
        self.skip(distance)?;
        fill(self, &mut bytes)?;
        self.go_to(position).map(|()| bytes)
    }

    /// Moves to any byte of a plain file.
    pub fn go_to(&mut self, position: u64) -> io::Result<()> {
        let Body::File { file, .. } = &mut self.body else { return Err(io::ErrorKind::NotSeekable.into()) };
        file.seek(SeekFrom::Current(-(self.position.saturating_sub(self.head.len() as u64) as i64)))?;
        self.position = 0;
        self.skip(position).map(drop)
    }
}

/// Whether this is a pipe or a device such as `/dev/stdout`, which keeps nothing that passes through it.
pub fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// The name under which the system knows an input.
pub fn file_behind(path: &Path) -> &Path {
    if is_stdin(path) { Path::new("/dev/stdin") } else { path }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// A little-endian number of `N` bytes, or zero where the header is too short to hold it.
pub fn field<const N: usize>(header: &[u8], at: usize) -> u64 {
    header
        .get(at..at + N)
        .map_or(0, |bytes| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// Reads until `buffer` is full or the input ends, and says how many bytes came.
pub fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    fill_in_steps(reader, buffer, buffer.len())
}

/// Like [`fill`], but stops as soon as what came is a multiple of `step` bytes.
pub fn fill_in_steps(reader: &mut impl Read, buffer: &mut [u8], step: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() && (filled == 0 || !filled.is_multiple_of(step)) {
        match reader.read(&mut buffer[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.position < self.head.len() as u64 {
            (&self.head[self.position as usize..]).read(buffer)?
        } else {
            self.body.read(buffer)?
        };
        self.position += count as u64;
        if self.length().is_some() {
            self.progress.read.store(self.position, Ordering::Relaxed);
        }
        Ok(count)
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let result = match self {
                Self::File { file, .. } => file.read(buffer),
                Self::Stream(stream) => stream.read(buffer),
            };
            if !result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
                return result;
            }
        }
    }
}
