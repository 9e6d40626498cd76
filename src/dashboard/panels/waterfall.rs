//! The recent past, newest on top, two rows to a line of text.

use std::ops::Range;

use ratatui::buffer::Buffer;

use super::Scene;
use super::strip::Strip;
use crate::dashboard::history::{Look, Mark};
use crate::dashboard::live::Watched;
use crate::dashboard::theme::{self, BACKGROUND, Depth};
use crate::output::scales::HOTTEST_DB;

const LINES_PER_LABEL: usize = 5;

pub fn draw(buffer: &mut Buffer, strip: Strip, scene: &Scene, watched: &Watched) {
    let (rows, plot) = (&watched.data.history.rows, strip.plot);
    let columns: Vec<Range<usize>> = scene.view.viewport.columns().collect();
    let colour = |mark| theme::mark_colour(mark, scene.view.depth);
    let lines = usize::from(plot.height).min(rows.len().div_ceil(2));
    for line in 0..lines {
        let (upper, lower) = (&rows[2 * line], rows.get(2 * line + 1));
        if (line + 1) % LINES_PER_LABEL == 0 {
            strip.label(buffer, line as u16, &age(scene.live.position_s() - lower.unwrap_or(upper).start_s));
        }
        for (x, channels) in (plot.x..).zip(&columns) {
            let cell = &mut buffer[(x, plot.y + line as u16)];
            let (upper, lower) = (upper.mark(channels), lower.map(|row| row.mark(channels)));
            if scene.view.depth == Depth::Mono {
                cell.set_symbol(shade(upper.max(lower.unwrap_or_default())));
            } else if lower == Some(upper) {
                cell.set_bg(colour(upper));
            } else {
                let below = lower.map_or(BACKGROUND, colour);
                cell.set_symbol("▀").set_fg(colour(upper)).set_bg(below);
            }
        }
    }
}

fn shade(mark: Mark) -> &'static str {
    match mark.look() {
        Look::Free { .. } => " ",
        Look::Unknown => "?",
        Look::Busy { snr_db } => ["░", "▒", "▓", "█"][((4.0 * snr_db / HOTTEST_DB) as usize).min(3)],
    }
}

fn age(seconds: f64) -> String {
    match seconds {
        ..1.5 => format!("-{seconds:.1}s"),
        ..120.0 => format!("-{seconds:.0}s"),
        ..7200.0 => format!("-{:.0}m", seconds / 60.0),
        ..172_800.0 => format!("-{:.0}h", seconds / 3600.0),
        _ => format!("-{:.0}d", seconds / 86_400.0),
    }
}
