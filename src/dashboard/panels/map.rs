//! The channel map: a glyph a column for busy, free or unknown.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::dashboard::history::{Look, Mark};
use crate::dashboard::live::Watched;
use crate::dashboard::theme;
use crate::dashboard::viewport::Viewport;
use crate::model::frame::State;

pub fn draw(buffer: &mut Buffer, area: Rect, viewport: &Viewport, watched: &Watched) {
    for (x, channels) in (area.x..).zip(viewport.columns()) {
        let (state, ink) = match Mark::among(watched.verdict, channels).look() {
            Look::Busy { snr_db } => (State::Busy, Some(theme::level_ink(snr_db))),
            Look::Unknown => (State::Unknown, None),
            Look::Free { .. } => (State::Free, None),
        };
        let (glyph, _, colour) = theme::state_look(state);
        buffer[(x, area.y)].set_symbol(glyph).set_fg(ink.unwrap_or(colour));
    }
}
