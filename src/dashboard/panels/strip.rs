//! One of the main panel's parts, which share its frequency axis.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Stylize;
use ratatui::text::Line;

use super::put;
use crate::dashboard::theme::FAINT;

/// A strip of the panel: its labels on the left, and one column for each of the viewport's.
#[derive(Clone, Copy)]
pub struct Strip {
    pub labels: Rect,
    pub plot: Rect,
}

impl Strip {
    pub fn label(&self, buffer: &mut Buffer, row: u16, text: &str) {
        put(buffer, self.labels, row, Line::from(text.fg(FAINT)).right_aligned());
    }
}
