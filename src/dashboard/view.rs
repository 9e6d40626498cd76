//! What the user has chosen to look at.

use std::ops::Range;
use std::sync::Arc;

use super::live::{Live, Watched};
use super::ranking::Ranking;
use super::theme::Depth;
use super::viewport::Viewport;
use crate::model::band::Band;
use crate::model::frame::RunInfo;

/// The panels that Tab steps through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Panel {
    #[default]
    Signals,
    Transmissions,
    Channels,
    Holes,
    Messages,
    Cursor,
    Nodes,
    Sensing,
    Bands,
}

impl Panel {
    const ALL: [Self; 9] = [
        Self::Signals,
        Self::Transmissions,
        Self::Channels,
        Self::Holes,
        Self::Messages,
        Self::Cursor,
        Self::Nodes,
        Self::Sensing,
        Self::Bands,
    ];

    pub fn step(self, by: isize) -> Self {
        Self::ALL[(self as isize + by).rem_euclid(Self::ALL.len() as isize) as usize]
    }
}

/// A seek that has not yet taken effect.
#[derive(Clone, Copy)]
pub struct Seek {
    pub to_s: f64,
    /// How many had taken effect before it.
    pub rewinds: u64,
}

#[derive(Default)]
pub struct View {
    pub run: RunInfo,
    pub depth: Depth,
    pub band: Option<Arc<Band>>,
    pub viewport: Viewport,
    pub cursor: usize,
    /// Until the user moves the cursor, it seeks out signals by itself.
    pub steered: bool,
    /// The spectrum's vertical axis in dB, which moves only when it must.
    pub scale_db: Option<Range<f32>>,
    pub ranking: Ranking,
    pub focus: Panel,
    /// How far the focused panel is scrolled.
    pub scroll: usize,
    pub enlarged: bool,
    pub help: bool,
    pub paused: bool,
    /// Playback runs at two to this power.
    pub speed_doublings: i32,
    pub seeking: Option<Seek>,
    /// Frames have stopped coming, so the last one vouches for nothing.
    pub stale: bool,
}

impl View {
    pub fn speed(&self) -> f64 {
        2f64.powi(self.speed_doublings)
    }

    /// Where playback is, or is about to be.
    pub fn position_s(&self, live: &Live) -> f64 {
        self.seeking.map_or(live.position_s(), |seek| seek.to_s)
    }

    /// The chosen band, or failing that the first.
    pub fn watched<'a>(&mut self, live: &'a Live) -> Option<Watched<'a>> {
        let chosen = live.bands(self.stale).find(|watched| self.band.as_ref() == Some(watched.band));
        let watched = chosen.or_else(|| live.bands(self.stale).next())?;
        self.choose(watched.band);
        if !self.steered && watched.level_db(self.cursor).is_none() {
            let heard =
                (0..watched.band.count()).filter_map(|channel| Some((channel, watched.level_db(channel)?)));
            self.cursor =
                heard.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(self.cursor, |(channel, _)| channel);
        }
        Some(watched)
    }

    pub fn choose(&mut self, band: &Arc<Band>) {
        if self.band.as_ref() != Some(band) {
            self.viewport.channels = 0..band.count();
            (self.cursor, self.steered, self.scale_db) = (band.count() / 2, false, None);
            self.band = Some(Arc::clone(band));
        }
    }

    pub fn steer(&mut self, channel: usize) {
        self.cursor = channel.min(self.band.as_ref().map_or(0, |band| band.count() - 1));
        self.steered = true;
        self.viewport.follow(self.cursor);
    }
}
