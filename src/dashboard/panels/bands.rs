//! Every band at a glance.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Stylize;

use super::{Scene, map, put};
use crate::dashboard::theme::{ACCENT, TEXT};
use crate::dashboard::view::Panel;
use crate::dashboard::viewport::Viewport;
use crate::model::text::printable;

pub fn draw(buffer: &mut Buffer, area: Rect, scene: &mut Scene) {
    let bands: Vec<_> = scene.live.bands(scene.view.stale).collect();
    let area = scene.border(buffer, area, Panel::Bands, "Bands", &bands.len().to_string());
    let chosen = bands.iter().position(|watched| scene.view.band.as_ref() == Some(watched.band)).unwrap_or(0);
    let first = (chosen + 1).saturating_sub(area.height.into());
    let label_width = (area.width / 2).min(24);
    let maps = Rect { x: area.x + label_width + 1, width: area.width - label_width - 1, ..area };
    for (row, (index, watched)) in (0..area.height).zip(bands.iter().enumerate().skip(first)) {
        let label = printable(watched.band.label());
        let label = if index == chosen { label.fg(ACCENT).bold() } else { label.fg(TEXT) };
        put(buffer, Rect { width: label_width, ..area }, row, label);
        let whole = Viewport { channels: 0..watched.band.count(), width: maps.width.into() };
        map::draw(buffer, Rect { y: area.y + row, ..maps }, &whole, watched);
    }
}
