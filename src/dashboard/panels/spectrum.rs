//! Power as bars that stand on the noise floor. Without a spectrum, levels stand on zero.

use std::ops::Range;

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::Stylize;
use ratatui::text::Line;

use super::strip::Strip;
use super::{EIGHTHS, put};
use crate::dashboard::live::Watched;
use crate::dashboard::theme::{self, ACCENT, BORDER, Depth, FAINT, FLOOR, GHOST, NOISE};
use crate::dashboard::view::View;
use crate::model::frame::State;
use crate::output::scales::{multiples, round_step};

/// The axis always has room for a signal this far above the floor.
const LEAST_HEADROOM_DB: f32 = 20.0;
/// The axis moves when what it shows leaves it, or leaves this much of it unused.
const SLACK_DB: f32 = 8.0;

/// One column, in dB.
#[derive(Clone, Copy)]
struct Bar {
    floor: f32,
    top: f32,
    busy: bool,
    /// The highest level ever, above the floor.
    peak: Option<f32>,
}

impl Bar {
    /// The strongest of the channels, a busy one first; nothing if none was observed.
    fn among(watched: &Watched, channels: Range<usize>) -> Option<Self> {
        let peak =
            channels.clone().filter_map(|channel| watched.data.occupancy.peak_db(channel)).reduce(f32::max);
        let spectrum = watched.verdict?.spectrum.as_ref();
        let bars = channels.filter_map(|channel| {
            let (state, level) = (watched.state(channel), watched.level_db(channel));
            let seen = spectrum.map(|seen| (seen.floor_db[channel], seen.power_db[channel]));
            let (floor, power) = seen.or((state != State::Unknown).then_some((0.0, 0.0)))?;
            // A short burst's level is higher than its share of the frame's mean power.
            let top = level.map_or(power, |snr_db| power.max(floor + snr_db));
            (floor.is_finite() && top.is_finite()).then_some(Self { floor, top, busy: level.is_some(), peak })
        });
        bars.max_by(|a, b| a.busy.cmp(&b.busy).then(a.top.total_cmp(&b.top)))
    }
}

pub fn draw(buffer: &mut Buffer, strip: Strip, view: &mut View, watched: &Watched) {
    let bars: Vec<_> = view.viewport.columns().map(|channels| Bar::among(watched, channels)).collect();
    let absolute = watched.verdict.is_some_and(|verdict| verdict.spectrum.is_some());
    let Some(scale) = rescale(&mut view.scale_db, &bars, strip.plot.height) else { return };
    let (plot, row_db) = (strip.plot, (scale.end - scale.start) / f32::from(strip.plot.height));
    let eighths = |db: f32| ((db - scale.start) / row_db * 8.0).round() as i32;

    let mut ruled = vec![false; plot.height.into()];
    for db in multiples(&(scale.start.into()..scale.end.into()), round_step(f64::from(row_db) * 1.8)) {
        let row = ((scale.end - db as f32) / row_db) as u16;
        if (1..plot.height).contains(&row) {
            strip.label(buffer, row, &format!("{db:.0}"));
            ruled[usize::from(row)] = true;
        }
    }
    strip.label(buffer, 0, if absolute { "dBFS" } else { "dB" });

    let cursor = view.viewport.x_of(view.cursor);
    for (x, bar) in bars.iter().enumerate() {
        for row in 0..plot.height {
            let cell = &mut buffer[(plot.x + x as u16, plot.y + row)];
            let base = 8 * i32::from(plot.height - 1 - row);
            let filled = |db| (eighths(db) - base).clamp(0, 8) as usize;
            match bar
                .and_then(|bar| Some(filled(bar.floor + bar.peak?)))
                .filter(|_| view.depth != Depth::Mono)
            {
                Some(8) => cell.set_bg(GHOST),
                Some(part @ 1..) => cell.set_symbol(EIGHTHS[part]).set_fg(GHOST),
                _ if ruled[usize::from(row)] && x % 2 == 0 => cell.set_symbol("·").set_fg(BORDER),
                _ => cell,
            };
            if cursor == Some(x) {
                cell.set_symbol("┊").set_fg(ACCENT);
            }
            let Some(bar) = bar else { continue };
            let above_db = (scale.end - (f32::from(row) + 0.5) * row_db).min(bar.top) - bar.floor;
            paint(cell, filled(bar.floor), filled(bar.top), bar.busy.then_some(above_db), view.depth);
        }
    }
    if let Some(bar) = cursor.and_then(|x| bars[x]).filter(|_| absolute && plot.height > 5) {
        let floor = format!(" floor {:.0} dBFS ", bar.floor).fg(FAINT);
        let key = match view.depth {
            Depth::Mono => vec!["░".into(), floor],
            _ => vec!["██".fg(GHOST), " peak  ".fg(FAINT), "██".fg(FLOOR), floor],
        };
        put(buffer, plot, 0, Line::from(key).right_aligned());
    }
}

/// Fills a cell that the floor and the bar reach so many eighths into.
fn paint(cell: &mut Cell, floor: usize, top: usize, busy_db: Option<f32>, depth: Depth) {
    let colour = busy_db.map_or(NOISE, theme::level_colour);
    match (floor, top) {
        (0, 0) => cell,
        (8, _) if depth == Depth::Mono => cell.set_symbol("░"),
        (8, _) => cell.set_symbol(" ").set_bg(FLOOR),
        (1.., 8) if depth != Depth::Mono => cell.set_symbol(EIGHTHS[floor]).set_fg(FLOOR).set_bg(colour),
        _ if top > floor && (floor == 0 || busy_db.is_some()) => cell.set_symbol(EIGHTHS[top]).set_fg(colour),
        _ => cell.set_symbol(EIGHTHS[floor.max(top)]).set_fg(FLOOR),
    };
}

fn rescale(scale: &mut Option<Range<f32>>, bars: &[Option<Bar>], rows: u16) -> Option<Range<f32>> {
    let seen = || bars.iter().flatten();
    let lowest = seen().map(|bar| bar.floor).reduce(f32::min)?;
    let tops = seen().map(|bar| bar.top.max(bar.floor + bar.peak.unwrap_or(0.0)));
    let highest = tops.fold(lowest + LEAST_HEADROOM_DB, f32::max);
    // Most of a row lies under the floor, so that the floor shows.
    let needed = lowest - 0.5 * (highest - lowest) / f32::from(rows)..highest;
    let suits = |now: &Range<f32>| {
        (0.0..SLACK_DB / 2.0).contains(&(needed.start - now.start))
            && (0.0..SLACK_DB).contains(&(now.end - needed.end))
    };
    *scale = scale.take().filter(suits).or(Some(needed.start - 1.5..needed.end + 3.0));
    scale.clone()
}
