//! What the header of a table of frequencies says about its columns.

/// What each column may be called, best first, in lower-case letters and without its unit.
const CENTER: [&str; 5] = ["center", "centre", "centerfrequency", "centrefrequency", "centerfreq"];
const DIAL: [&str; 11] = [
    "frequency",
    "freq",
    "rxfrequency",
    "receivefrequency",
    "frequenz",
    "frequencyoutput",
    "outputfrequency",
    "outputfreq",
    "rxfreq",
    "downlink",
    "",
];
const WIDTH: [&str; 4] = ["width", "bandwidth", "bw", "channelwidth"];
const LOW: [&str; 3] = ["low", "start", "from"];
const HIGH: [&str; 4] = ["high", "stop", "end", "to"];
const NAME: [&str; 6] = ["name", "channelname", "label", "alphatag", "channel", "description"];
const MODE: [&str; 2] = ["mode", "modulation"];

/// Failing those, any title with one of these in it gives the width, such as `Channel Bandwidth` or `IF BW`.
const WIDTH_WORDS: [&str; 3] = ["width", "breite", "bw"];
const OTHER_WIDTHS: [&str; 3] = ["beam", "pulse", "breiten"];

/// The titles that give away a program which leaves out its unit, and that unit's prefix.
const PROGRAMS: [(&[&str], &str); 5] = [
    // CHIRP.
    (&["location", "duplex"], "m"),
    (&["location", "mode"], "m"),
    // RadioReference: a county's frequencies, and a trunked system's sites.
    (&["frequencyoutput", "frequencyinput"], "m"),
    (&["sitedec", "frequencies"], "m"),
    // gqrx.
    (&["modulation", "bandwidth", "tags"], ""),
];

#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    /// `""` for hertz, `"k"`, `"m"` or `"g"`, if the header says.
    pub prefix: Option<&'static str>,
}

/// Where a row's frequency is.
#[derive(Clone, Copy)]
pub enum Tuning {
    Center(Column),
    /// As a receiver shows it.
    Dial(Column),
    Edges(Column, Column),
    /// One in each cell from this column to the end of the row.
    Several(Column),
}

pub struct Columns {
    pub count: usize,
    /// How many of them have a title.
    pub titled: usize,
    pub tuning: Tuning,
    pub width: Option<Column>,
    pub mode: Option<Column>,
    pub name: Option<Column>,
}

impl Columns {
    /// `None` if these cells are no header.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let titles: Vec<_> = cells.map(title_and_prefix).collect();
        let first = |fits: &dyn Fn(&str, Option<&str>) -> bool| {
            let index = titles.iter().position(|(title, prefix)| fits(title, *prefix))?;
            Some(Column { index, prefix: titles[index].1 })
        };
        // A unit alone, such as `MHz`, is a title too.
        let column = |names: &[&str]| {
            names.iter().find_map(|name| {
                first(&|title, prefix| title == *name && (prefix.is_some() || !title.is_empty()))
            })
        };
        let program = PROGRAMS.iter().find(|(names, _)| names.iter().all(|name| column(&[name]).is_some()));
        let in_unit = |column: Column| Column {
            prefix: column.prefix.or(program.map(|(_, prefix)| *prefix)),
            ..column
        };

        let tuning = (column(&CENTER).map(in_unit).map(Tuning::Center))
            .or_else(|| column(&DIAL).map(in_unit).map(Tuning::Dial))
            .or_else(|| Some(Tuning::Edges(column(&LOW)?, column(&HIGH)?)))
            .or_else(|| program.and(column(&["frequencies"])).map(in_unit).map(Tuning::Several))?;
        let has_any = |title: &str, words: &[&str]| words.iter().any(|word| title.contains(word));
        let width = column(&WIDTH)
            .or_else(|| first(&|title, _| has_any(title, &WIDTH_WORDS) && !has_any(title, &OTHER_WIDTHS)));
        let is_in_hertz = program.is_some_and(|(_, prefix)| prefix.is_empty());
        Some(Self {
            count: titles.len(),
            titled: titles.iter().filter(|(title, prefix)| !title.is_empty() || prefix.is_some()).count(),
            tuning,
            width: width.map(|width| if is_in_hertz { in_unit(width) } else { width }),
            mode: column(&MODE),
            name: column(&NAME),
        })
    }

    /// The first that holds a frequency.
    pub fn frequency(&self) -> Column {
        let (Tuning::Center(first) | Tuning::Dial(first) | Tuning::Edges(first, _) | Tuning::Several(first)) =
            self.tuning;
        first
    }
}

/// `Width (kHz)` and `Width in kHz` become `width` and `k`. A number such as `446.1 MHz` is no title.
fn title_and_prefix(cell: &str) -> (String, Option<&'static str>) {
    let lower = cell.to_lowercase().replace(" in ", "");
    let letters = lower.replace(|c: char| !c.is_alphabetic(), "");
    let unit = letters.strip_suffix("hz").filter(|_| !lower.starts_with(|c: char| c.is_ascii_digit()));
    let split =
        unit.and_then(|rest| ["k", "m", "g", ""].into_iter().find_map(|p| Some((rest.strip_suffix(p)?, p))));
    split.map_or((letters.clone(), None), |(title, prefix)| (title.to_owned(), Some(prefix)))
}
