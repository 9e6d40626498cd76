//! One file a panel, and what they share.

mod axis;
mod bands;
mod channels;
mod cursor;
pub mod footer;
pub mod header;
pub mod help;
mod holes;
mod map;
mod messages;
mod nodes;
pub mod scope;
mod sensing;
pub mod signals;
mod spectrum;
mod strip;
mod table;
mod transmissions;
mod waterfall;

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Widget};

use super::live::{Live, Watched};
use super::theme::{self, ACCENT, BORDER, FAINT, TEXT};
use super::view::{Panel, View};
use crate::output::scales::Dial;

/// Bars of no height to full height, in eighths.
const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

/// All that a panel may draw from.
pub struct Scene<'a> {
    pub live: &'a Live,
    pub view: &'a mut View,
    /// Absent before the first frame.
    pub watched: Option<Watched<'a>>,
}

impl Scene<'_> {
    /// Draws a panel's border, and returns the room inside it.
    fn border(&self, buffer: &mut Buffer, area: Rect, panel: Panel, title: &str, aside: &str) -> Rect {
        let focused = self.view.focus == panel;
        let title = if focused { format!(" ▸ {title} ").fg(ACCENT) } else { format!(" {title} ").fg(TEXT) };
        let fits = !aside.is_empty() && title.width() + Span::raw(aside).width() + 5 <= area.width.into();
        let aside = fits.then(|| Line::from(format!(" {aside} ").fg(FAINT)).right_aligned());
        rounded().title(title.bold()).title(aside.unwrap_or_default()).render(area, buffer);
        area.inner(Margin::new(2, 1))
    }

    /// Which of a panel's `count` rows are in view.
    fn scrolled(&mut self, panel: Panel, count: usize, height: u16) -> Range<usize> {
        let mut first = 0;
        if self.view.focus == panel {
            self.view.scroll = self.view.scroll.min(count.saturating_sub(height.into()));
            first = self.view.scroll;
        }
        first..count.min(first + usize::from(height))
    }
}

pub fn draw(panel: Panel, buffer: &mut Buffer, area: Rect, scene: &mut Scene) {
    match panel {
        Panel::Signals => signals::draw(buffer, area, scene),
        Panel::Channels => channels::draw(buffer, area, scene),
        Panel::Transmissions => transmissions::draw(buffer, area, scene),
        Panel::Holes => holes::draw(buffer, area, scene),
        Panel::Messages => messages::draw(buffer, area, scene),
        Panel::Cursor => cursor::draw(buffer, area, scene),
        Panel::Nodes => nodes::draw(buffer, area, scene),
        Panel::Sensing => sensing::draw(buffer, area, scene),
        Panel::Bands => bands::draw(buffer, area, scene),
    }
}

fn rounded() -> Block<'static> {
    Block::bordered().border_type(BorderType::Rounded).border_style(BORDER)
}

/// A few quiet words in the middle of an empty area.
pub fn notice(buffer: &mut Buffer, area: Rect, text: &str) {
    put(buffer, area, area.height.saturating_sub(1) / 2, Line::from(text.fg(FAINT)).centered());
}

/// Draws one row of an area, if the area has it.
fn put<'a>(buffer: &mut Buffer, area: Rect, row: u16, line: impl Into<Line<'a>>) {
    if row < area.height {
        line.into().render(Rect { y: area.y + row, height: 1, ..area }, buffer);
    }
}

/// A bar on its track. Anything above zero shows.
fn meter(share: f64, width: usize, colour: Color) -> Vec<Span<'static>> {
    let filled = ((share * width as f64).round() as usize).max(usize::from(share > 0.0)).min(width);
    vec!["━".repeat(filled).fg(colour), "─".repeat(width - filled).fg(BORDER)]
}

fn level(snr_db: f32) -> Span<'static> {
    format!("{snr_db:.1}").fg(theme::level_ink(snr_db))
}

/// Serial numbers and file names differ at their ends, so that is the part to keep.
fn tail(name: &str, width: usize) -> String {
    match name.chars().count().saturating_sub(width) {
        0 => name.to_owned(),
        excess => std::iter::once('…').chain(name.chars().skip(excess + 1)).collect(),
    }
}
