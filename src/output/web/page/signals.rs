//! The table of a band's signals.

use jiff::tz::TimeZone;

use super::html::{Cell, Row, element, table};
use crate::model::band::Band;
use crate::output::scales::Dial;
use crate::output::words::{self, grouped, rough_hz, span};
use crate::survey::{News, Signal, heard_by_several, most_notable};

/// Lists the news first, and each kind in order of frequency. Of over `most`, the weakest are left out.
/// With `live`, it also marks who is on the air.
pub fn markup(band: &Band, signals: &[&Signal], most: usize, zone: &TimeZone, live: bool) -> String {
    let mut listed = most_notable(signals, most);
    listed.sort_by(|a, b| b.news.is_some().cmp(&a.news.is_some()).then(a.center_hz.total_cmp(&b.center_hz)));
    let (dial, several_nodes) = (Dial::new(band), heard_by_several(signals));
    let row = |signal: &Signal| {
        let period_s = signal.pattern.period_s();
        let last = Cell::time(signal.last, zone);
        let cells = [
            Cell::number(signal.id as f64, signal.id.to_string()),
            Cell::number(signal.center_hz, dial.show(signal.center_hz)),
            Cell::words(signal.name().unwrap_or_default()),
            Cell::words(words::news(signal)).styled("words bad"),
            Cell::number(signal.width_hz, rough_hz(signal.width_hz)),
            Cell::number(signal.snr_db.into(), format!("{:.1}", signal.snr_db)),
            Cell::share(Some(signal.duty)),
            Cell::number(period_s.unwrap_or(0.0), words::pattern(signal)).styled("words"),
            Cell::number(signal.transmissions as f64, grouped(signal.transmissions)),
            Cell::number(signal.typical_s, span(signal.typical_s)),
            Cell::time(signal.first, zone),
            if live && signal.on_air { last.saying("on the air").styled("now good") } else { last },
            if several_nodes { Cell::words(signal.heard_by.join(", ")) } else { Cell::default() },
        ];
        let times = (!signal.is_gone()).then_some(signal.first..signal.last);
        Row::at(cells, signal.span_hz(), times).styled(signal.news.map_or("", News::name))
    };
    let titles = [
        "#",
        dial.unit.name,
        "Name",
        "News",
        "Width",
        "dB",
        "Duty",
        "Pattern",
        "Count",
        "Usual length",
        "First heard",
        "Last heard",
        "Heard by",
    ];
    let mut markup = table(titles, listed.iter().copied().map(row), "No signal was heard.");
    if signals.len() > listed.len() {
        markup +=
            &element("p", &format!("And {} weaker ones.", grouped((signals.len() - listed.len()) as u64)));
    }
    markup
}
