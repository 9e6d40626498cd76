//! The signals of the band in view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Stylize;

use super::channels::ago;
use super::table::{self, Row, number, text};
use super::{Dial, Scene, level, notice};
use crate::dashboard::live::Watched;
use crate::dashboard::theme::{self, FAINT, WARNING};
use crate::dashboard::view::Panel;
use crate::model::frame::{State, time_at};
use crate::model::text::printable;
use crate::output::words::{self, grouped, percent, rough_hz, span};
use crate::survey::Signal;

pub fn draw(buffer: &mut Buffer, area: Rect, scene: &mut Scene) {
    let signals = scene.watched.map_or_else(Vec::new, |watched| scene.live.signals_of(watched.band));
    let heard = grouped(signals.iter().filter(|signal| !signal.is_gone()).count() as u64);
    let area = scene.border(buffer, area, Panel::Signals, "Signals", &format!("{heard} heard"));
    let Some(watched) = scene.watched.filter(|_| !signals.is_empty()) else {
        return notice(buffer, area, "Nothing heard yet");
    };
    let (height, dial) = (usize::from(area.height.saturating_sub(1)), Dial::new(watched.band));
    let cursor_row = row_at(&signals, scene.view.cursor);
    let first = cursor_row.filter(|_| scene.view.steered).map_or(0, |row| (row + 1).saturating_sub(height));
    let rows =
        signals.iter().skip(first).take(height).map(|signal| row(scene, &watched, &dial, signal)).collect();
    let columns = [
        text(""),
        number(dial.unit.name, 0),
        text(""),
        number("width", 0),
        number("dB", 4),
        text("pattern"),
        number("duty", 5),
        text("name"),
        number("heard", 7),
        number("count", 0),
        number("length", 7),
        text("heard by"),
    ];
    table::draw(buffer, area, &columns, rows, cursor_row.and_then(|row| row.checked_sub(first)));
}

/// The row of the signal that covers a channel, or of the nearest if several do.
pub fn row_at(signals: &[&Signal], channel: usize) -> Option<usize> {
    let covering = (0..signals.len()).filter(|&row| signals[row].channels().contains(&channel));
    covering.min_by_key(|&row| signals[row].channel.abs_diff(channel))
}

fn row(scene: &Scene, watched: &Watched, dial: &Dial, signal: &Signal) -> Row<'static> {
    let state = watched.state(signal.channel);
    let (glyph, _, colour) = theme::state_look(state);
    let now =
        scene.live.frame.as_ref().map_or(signal.last, |frame| time_at(frame.time, frame.interval.duration_s));
    let heard = match state {
        State::Busy => "now".into(),
        _ => ago(now.duration_since(signal.last).as_secs_f64()).fg(FAINT),
    };
    let several_nodes = scene.live.frame.as_ref().is_some_and(|frame| frame.nodes.len() > 1);
    vec![
        glyph.fg(colour).into(),
        dial.show(signal.center_hz).into(),
        signal.news.map_or("", |news| news.name()).fg(WARNING).bold().into(),
        rough_hz(signal.width_hz).fg(FAINT).into(),
        level(signal.snr_db).into(),
        words::pattern(signal).into(),
        percent(signal.duty).into(),
        printable(signal.name().unwrap_or_default()).into(),
        heard.into(),
        grouped(signal.transmissions).into(),
        span(signal.typical_s).fg(FAINT).into(),
        if several_nodes { printable(&signal.heard_by.join(" ")) } else { String::new() }.fg(FAINT).into(),
    ]
}
