//! Which channels are on screen, and in which columns.

use std::ops::Range;

/// Zooming stops at this many channels.
const FEWEST_CHANNELS: usize = 8;

/// A row of channels spread over a row of columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Viewport {
    pub channels: Range<usize>,
    pub width: usize,
}

impl Viewport {
    /// The channels under a column: at least one.
    pub fn column(&self, x: usize) -> Range<usize> {
        let edge = |x: usize| self.channels.start + (x as u64 * self.len() / self.width as u64) as usize;
        edge(x)..edge(x + 1).max(edge(x) + 1)
    }

    pub fn columns(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.width).map(|x| self.column(x))
    }

    /// The middle one of the columns that show a channel.
    pub fn x_of(&self, channel: usize) -> Option<usize> {
        let showing: Vec<_> = (0..self.width).filter(|&x| self.column(x).contains(&channel)).collect();
        showing.get(showing.len() / 2).copied()
    }

    /// How many channels one column's step is worth.
    pub fn stride(&self) -> usize {
        self.channels.len().div_ceil(self.width.max(1)).max(1)
    }

    /// Shows `wanted` of a band's `count` channels, as far as can be with the cursor in the middle.
    pub fn zoom(&mut self, wanted: usize, cursor: usize, count: usize) {
        let shown = wanted.max(FEWEST_CHANNELS).min(count);
        let start = cursor.saturating_sub(shown / 2).min(count - shown);
        self.channels = start..start + shown;
    }

    /// Slides just far enough to show the cursor.
    pub fn follow(&mut self, cursor: usize) {
        let shown = self.channels.len();
        let start = self.channels.start.clamp((cursor + 1).saturating_sub(shown), cursor);
        self.channels = start..start + shown;
    }

    fn len(&self) -> u64 {
        self.channels.len() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_channel_is_under_some_column() {
        for count in [1, 7, 73, 74, 75, 67_040] {
            let viewport = Viewport { channels: 5..5 + count, width: 74 };
            let mut seen: Vec<_> = viewport.columns().flatten().collect();
            seen.dedup();
            assert!(seen.into_iter().eq(viewport.channels.clone()), "{count}");
        }
    }
}
