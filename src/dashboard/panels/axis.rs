//! The frequency axis, with the cursor on it.

use ratatui::buffer::Buffer;

use super::Dial;
use super::strip::Strip;
use crate::dashboard::theme::{ACCENT, FAINT};
use crate::dashboard::view::View;
use crate::dashboard::viewport::Viewport;
use crate::model::band::Band;
use crate::output::scales::{HzUnit, frequency_ticks};

const COLUMNS_PER_TICK: usize = 12;

pub fn draw(buffer: &mut Buffer, strip: Strip, view: &View, band: &Band) {
    let (unit, ticks) = ticks(&view.viewport, band);
    strip.label(buffer, 0, unit.name);
    let cursor = view.viewport.x_of(view.cursor);
    let mut free_from = 0;
    for (x, label) in ticks {
        let end = x + 1 + label.len();
        // The cursor may stand in for a tick, but must not hide a digit.
        if x >= free_from
            && end <= view.viewport.width
            && cursor.is_none_or(|cursor| !(x + 1..end).contains(&cursor))
        {
            buffer.set_string(strip.plot.x + x as u16, strip.plot.y, format!("╵{label}"), FAINT);
            free_from = end + 1;
        }
    }
    if let Some(x) = cursor {
        buffer.set_string(strip.plot.x + x as u16, strip.plot.y, "▲", ACCENT);
    }
}

/// Round frequencies where channels lie evenly; channels' own centres in a plan with gaps or overlaps.
fn ticks(viewport: &Viewport, band: &Band) -> (HzUnit, Vec<(usize, String)>) {
    let (first, count) = (viewport.channels.start, viewport.channels.len());
    let span = band.edges_hz(first).start..band.edges_hz(first + count - 1).end;
    let (pitch_hz, most) = ((span.end - span.start) / count as f64, viewport.width / COLUMNS_PER_TICK);
    let slack_hz = (pitch_hz / 4.0).max((span.end - span.start) / viewport.width as f64 / 2.0);
    let in_place = |channel: usize| {
        (span.start + (channel - first) as f64 * pitch_hz - band.edges_hz(channel).start).abs() < slack_hz
    };
    if viewport.columns().all(|channels| in_place(channels.start)) {
        let column =
            |hz: f64| ((hz - span.start) / (span.end - span.start) * viewport.width as f64 + 1e-6) as usize;
        let ticks = frequency_ticks(&span, most).into_iter().map(|(hz, label)| (column(hz), label));
        return (HzUnit::for_range(&span), ticks.collect());
    }
    let dial = Dial::new(band);
    let channels = viewport.channels.clone().step_by(count.div_ceil(most.max(1)));
    (
        dial.unit,
        channels
            .filter_map(|channel| Some((viewport.x_of(channel)?, dial.show(band.center_hz(channel)))))
            .collect(),
    )
}
