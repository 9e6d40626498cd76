//! Spoils bytes in the ways that find a parser's faults.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// What tends to lie at the edges of a parser.
const TOKENS: [&[u8]; 30] = [
    b"\n",
    b"\r",
    b",",
    b";",
    b"\"",
    b"'",
    b" ",
    b"-",
    b".",
    b":",
    b"#",
    b"0",
    b"1",
    b"2",
    b"9999999999999999999",
    b"4294967295",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"<",
    b"&#0;",
    b"(",
    "é€".as_bytes(),
    &[0; 12],
    &[0xff; 8],
    &[0xff, 0xff, 0xff, 0x7f],
    &[0, 0, 0, 0x80],
    &[1],
    b"9999-12-31",
];

pub fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let span = |random: &mut ChaCha8Rng| {
        // Headers come first, so half the damage goes there.
        let reach = if random.random() { bytes.len() } else { bytes.len().min(128) };
        let start = random.random_range(0..=reach);
        let longest = *[1, 4, 16, 200].choose(random).unwrap();
        let length = random.random_range(0..=longest);
        start..bytes.len().min(start + length)
    };
    let (place, other, token) = (span(random), span(random), *TOKENS.choose(random).unwrap());
    let (place, new) = match random.random_range(0..12) {
        0..3 => (place.start..bytes.len().min(place.start + 1), vec![random.random()]),
        3..6 => (place.start..bytes.len().min(place.start + token.len()), token.to_vec()),
        6..8 => (place, token.to_vec()),
        8 => (place, Vec::new()),
        9 | 10 => (place.start..place.start, bytes[other].to_vec()),
        _ => (place.start..bytes.len(), Vec::new()),
    };
    bytes.splice(place, new);
}
