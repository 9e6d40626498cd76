//! One line of CSV as programs and spreadsheets in any country write it.

/// Semicolons and tabs come first, because files that use them have decimal commas.
pub fn separator_of(line: &str) -> char {
    let unquoted = || line.split('"').step_by(2);
    [';', '\t', '|'].into_iter().find(|&mark| unquoted().any(|text| text.contains(mark))).unwrap_or(',')
}

/// The cells, trimmed and without their quotes. For numbers and dates: doubled quotes are not undone.
pub fn cells(line: &str) -> impl Iterator<Item = &str> {
    let separator = separator_of(line);
    let mut quoted = false;
    let ends_cell = move |c: char| {
        quoted ^= c == '"';
        c == separator && !quoted
    };
    line.split(ends_cell).map(|cell| cell.trim_matches(|c: char| c == '"' || c.is_whitespace()))
}

/// A number with a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace('\u{2212}', "-").parse().ok())
}
