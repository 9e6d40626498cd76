//! One line of CSV as programs and spreadsheets in any country write it.

/// A plain number has at most this many digits, so that it is exact in a double before it is scaled.
const POWERS_OF_TEN: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/// Semicolons and tabs come first, because files that use them have decimal commas.
pub fn separator_of(line: &str) -> char {
    if memchr::memchr3(b';', b'\t', b'|', line.as_bytes()).is_none() {
        return ',';
    }
    let unquoted = || line.split('"').step_by(2);
    [';', '\t', '|'].into_iter().find(|&mark| unquoted().any(|text| text.contains(mark))).unwrap_or(',')
}

/// The cells, trimmed and without their quotes. For numbers and dates: doubled quotes are not undone.
pub fn cells(line: &str) -> Cells<'_> {
    Cells { rest: Some(line), separator: separator_of(line) as u8 }
}

#[derive(Clone)]
pub struct Cells<'a> {
    /// `None` after the last cell.
    rest: Option<&'a str>,
    separator: u8,
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let (rest, mut quoted) = (self.rest?, false);
        let end = rest.bytes().position(|byte| {
            quoted ^= byte == b'"';
            byte == self.separator && !quoted
        });
        self.rest = end.map(|end| &rest[end + 1..]);
        Some(rest[..end.unwrap_or(rest.len())].trim_matches(|c: char| c == '"' || c.is_whitespace()))
    }
}

impl Cells<'_> {
    /// No more cells than this are left.
    pub fn most_left(&self) -> usize {
        self.rest.map_or(0, |rest| rest.len() + 1)
    }

    /// Takes cells for as long as they look like ` -12.34`, are within `limit` of zero, and are not the last.
    ///
    /// A sweep log is nearly all such cells, and this gives what [`number`] would many times faster.
    pub fn take_plain_numbers(&mut self, limit: f32, numbers: &mut Vec<f32>) {
        let Some(text) = self.rest else { return };
        let mut rest = text.as_bytes();
        let next = |bytes| hundredths(bytes, self.separator).or_else(|| plain_number(bytes, self.separator));
        while let Some((value, after)) = next(rest).filter(|(value, _)| value.abs() < limit) {
            numbers.push(value);
            rest = after;
        }
        self.rest = Some(&text[text.len() - rest.len()..]);
    }
}

/// The first cell's value, and what follows its separator.
#[inline]
fn plain_number(bytes: &[u8], separator: u8) -> Option<(f32, &[u8])> {
    let mut at = usize::from(*bytes.first()? == b' ');
    let is_negative = *bytes.get(at)? == b'-';
    at += usize::from(is_negative);
    let mut mantissa = 0u32;
    let mut take_digits = |at: &mut usize| {
        let start = *at;
        while let Some(digit @ b'0'..=b'9') = bytes.get(*at) {
            mantissa = mantissa.wrapping_mul(10).wrapping_add(u32::from(digit - b'0'));
            *at += 1;
        }
        *at - start
    };
    let whole = take_digits(&mut at);
    let has_point = matches!(*bytes.get(at)?, mark @ (b'.' | b',') if mark != separator);
    at += usize::from(has_point);
    let decimals = take_digits(&mut at);
    let is_plain = *bytes.get(at)? == separator && whole > 0 && whole + decimals < POWERS_OF_TEN.len();
    let size = f64::from(mantissa) / POWERS_OF_TEN.get(decimals).filter(|_| is_plain)?;
    Some((if is_negative { -size } else { size } as f32, &bytes[at + 1..]))
}

/// The same, more quickly still, for the usual level of rtl_power and hackrf_sweep, such as ` -31.25`.
#[inline]
fn hundredths(bytes: &[u8], separator: u8) -> Option<(f32, &[u8])> {
    let (&cell, rest) = bytes.split_first_chunk::<8>()?;
    // Each digit becomes its value, and each mark becomes zero.
    let parts =
        u64::from_le_bytes(cell) ^ u64::from_le_bytes([b' ', b'-', b'0', b'0', b'.', b'0', b'0', separator]);
    // Adding so much to a byte sets its highest bit unless it is in range.
    let headroom = u64::from_le_bytes([0, 0, 9, 9, 0, 9, 9, 0].map(|most| 0x7f - most));
    let is_usual = (parts | parts.wrapping_add(headroom)) & u64::from_le_bytes([0x80; 8]) == 0;
    let [_, _, tens, ones, _, tenths, hundredths, _] = parts.to_le_bytes().map(u32::from);
    is_usual.then(|| ((1000 * tens + 100 * ones + 10 * tenths + hundredths) as f32 / -100.0, rest))
}

/// A number with a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace('\u{2212}', "-").parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::model::seeded())]
        #[test]
        fn the_quick_way_reads_what_the_plain_way_does(line in "(( -?[0-9/:]{1,2}[.][0-9]{2}| ?-?[0-9]{0,4}[.,]?[0-9]{0,7}|[-0-9e\" é.]{0,4})[,;]){0,12}") {
            let slowly = |cell: &str| number(cell).map(|value| (value as f32).to_bits());
            let (mut rest, mut read) = (cells(&line), Vec::new());
            while rest.most_left() > 0 {
                let mut plain = Vec::new();
                rest.take_plain_numbers(350.0, &mut plain);
                read.extend(plain.iter().map(|value| Some(value.to_bits())).chain(rest.next().map(slowly)));
            }
            assert_eq!(read, cells(&line).map(slowly).collect::<Vec<_>>());
        }
    }
}
