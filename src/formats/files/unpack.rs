//! Unpacks gzip and zstd as they are read, and refuses what unpacks to an absurd size.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::input::Input;

/// Logs and samples shrink 2 to 10 times. Small files may do as they like.
const MAX_PACKING: u64 = 200;
const FREE_BYTES: u64 = 16 << 20;

/// An empty last block and room for a checksum (RFC 8878, 3.1.1.2).
const ZSTD_END_OF_FRAME: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy)]
pub enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, 0..0x20, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

/// Whether so few bytes unpack to so many that they cannot be measurements.
pub fn is_bomb(packed: u64, unpacked: u64) -> bool {
    unpacked.saturating_sub(FREE_BYTES) / MAX_PACKING > packed
}

/// Whether an error means that a packed stream was cut short.
pub fn is_cut(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
}

pub struct Unpacker {
    decoder: Decoder,
    unpacked: u64,
}

enum Decoder {
    Gzip(Box<MultiGzDecoder<BufReader<Input>>>),
    Zstd(Box<ZstdFrames>),
}

impl Unpacker {
    pub fn new(input: Input, packing: Packing) -> Self {
        let input = BufReader::new(input);
        let decoder = match packing {
            Packing::Gzip => Decoder::Gzip(Box::new(MultiGzDecoder::new(input))),
            Packing::Zstd => {
                Decoder::Zstd(Box::new(ZstdFrames { input, frame: FrameDecoder::new(), cut: false }))
            }
        };
        Self { decoder, unpacked: 0 }
    }

    fn packed(&self) -> u64 {
        match &self.decoder {
            Decoder::Gzip(gzip) => gzip.get_ref().get_ref().position(),
            Decoder::Zstd(zstd) => zstd.input.get_ref().position(),
        }
    }

    /// Unpacks for as long as it looks like a bomb, so that one is refused before any work is done on it.
    pub fn probe(mut self) -> io::Result<()> {
        const STEP: u64 = 4 << 20;
        loop {
            match io::copy(&mut (&mut self).take(STEP), &mut io::sink()) {
                Ok(STEP) if self.unpacked / MAX_PACKING > self.packed() => {}
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => return Err(error),
                _ => return Ok(()),
            }
        }
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (result, name, program) = match &mut self.decoder {
            Decoder::Gzip(gzip) => (gzip.read(buffer), "gzip", "gunzip"),
            Decoder::Zstd(zstd) => (zstd.read(buffer), "zstd", "unzstd"),
        };
        let count = result.map_err(|error| {
            io::Error::new(error.kind(), format!("its {name} data is damaged ({error}): copy the file again"))
        })?;
        self.unpacked += count as u64;
        if is_bomb(self.packed(), self.unpacked) {
            let message = format!(
                "it unpacks to over {MAX_PACKING} times its size, which measurements do not: \
                 if you trust it, unpack it with {program} first"
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(count)
    }
}

/// Any number of frames, one after another. The last may be unfinished.
struct ZstdFrames {
    input: BufReader<Input>,
    frame: FrameDecoder,
    cut: bool,
}

impl ZstdFrames {
    fn is_at_end(&mut self) -> io::Result<bool> {
        Ok(self.input.fill_buf()?.is_empty())
    }

    fn decode_block(&mut self) -> io::Result<()> {
        let one_block = || BlockDecodingStrategy::UptoBlocks(1);
        match self.frame.decode_blocks(&mut self.input, one_block()) {
            Ok(_) => Ok(()),
            // The decoder holds back its window until the frame ends, so the frame is ended for it.
            Err(_) if self.is_at_end()? => {
                self.cut = true;
                self.frame
                    .decode_blocks(&ZSTD_END_OF_FRAME[..], one_block())
                    .map(drop)
                    .map_err(io::Error::other)
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            let stated = self.frame.get_checksum_from_data();
            if self.cut {
                return Err(io::ErrorKind::UnexpectedEof.into());
            } else if !self.frame.is_finished() {
                self.decode_block()?;
            } else if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("a checksum is wrong"));
            } else if self.is_at_end()? {
                return Ok(0);
            } else if let Err(error) = self.frame.reset(&mut self.input) {
                return Err(if self.is_at_end()? {
                    io::ErrorKind::UnexpectedEof.into()
                } else {
                    io::Error::other(error)
                });
            }
        }
        self.frame.read(buffer)
    }
}
