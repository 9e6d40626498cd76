//! Frames drawn as text, for tests.

use std::ops::Range;
use std::sync::Arc;

use super::{Event, Finding, Summary, Survey, SurveyOptions};
use crate::model::band::{Band, Channel};
use crate::model::frame::{BandFrame, Frame, Hearing, NodeHealth, State, Update, time_at};
use crate::model::report::Interval;

pub const START: &str = "2026-03-01T12:00:00Z";

/// A name that would do harm in a spreadsheet, a page, a shell or a terminal.
pub const HOSTILE: &str = "=1+1,\"<script>$(id)\x1b[2J";

/// Three adjacent channels and one apart. The second has the [`HOSTILE`] name.
pub fn plan() -> Arc<Band> {
    let channels =
        [(446_006_250.0, "Gate"), (446_018_750.0, HOSTILE), (446_031_250.0, "倉庫"), (446_093_750.0, "Yard")]
            .map(|(center_hz, name)| Channel { center_hz, width_hz: 12_500.0, name: Some(name.to_owned()) });
    Arc::new(Band::listed("<b>Site", channels.into()).unwrap())
}

/// 25 kHz channels from 433 MHz: `#` is busy at 30 dB, `+` at 12 dB, `.` is free and `?` unknown.
pub fn frame(offset_s: f64, duration_s: f64, picture: &str) -> Frame {
    frame_on(&Arc::new(Band::even(433e6, 25e3, picture.len()).unwrap()), offset_s, duration_s, picture)
}

pub fn frame_on(band: &Arc<Band>, offset_s: f64, duration_s: f64, picture: &str) -> Frame {
    let (states, snr_db): (Vec<_>, Vec<f32>) = picture
        .chars()
        .map(|glyph| match glyph {
            '#' => (State::Busy, 30.0),
            '+' => (State::Busy, 12.0),
            '.' => (State::Free, 0.0),
            _ => (State::Unknown, 0.0),
        })
        .unzip();
    drawn(band, Interval { offset_s, duration_s }, states, snr_db)
}

/// The same channels at these levels in dB, of which zero is free.
pub fn levels(offset_s: f64, duration_s: f64, levels_db: &[u8]) -> Frame {
    let band = Arc::new(Band::even(433e6, 25e3, levels_db.len()).unwrap());
    let states = levels_db.iter().map(|&db| if db > 0 { State::Busy } else { State::Free }).collect();
    drawn(&band, Interval { offset_s, duration_s }, states, levels_db.iter().map(|&db| db.into()).collect())
}

fn drawn(band: &Arc<Band>, interval: Interval, states: Vec<State>, snr_db: Vec<f32>) -> Frame {
    let heard = snr_db.iter().enumerate().filter(|&(_, &snr_db)| snr_db > 0.0);
    let hearings: Vec<_> = heard.map(|(channel, &snr_db)| Hearing { channel, node: 0, snr_db }).collect();
    let (band, measurements) = (Arc::clone(band), hearings.len() + 1);
    let update = Update::Gains;
    Frame {
        time: time_at(START.parse().unwrap(), interval.offset_s),
        interval,
        continuous: false,
        bands: vec![BandFrame {
            band,
            states,
            snr_db,
            hearings,
            nodes: 1,
            measurements,
            update,
            spectrum: None,
        }],
        nodes: vec![NodeHealth { name: "roof".into(), measurements, ..NodeHealth::default() }],
    }
}

/// One frame a second.
pub fn frames(pictures: &[&str]) -> Vec<Frame> {
    pictures.iter().enumerate().map(|(index, picture)| frame(index as f64, 1.0, picture)).collect()
}

/// The transmissions in these frames, and what they add up to.
pub fn survey(frames: impl IntoIterator<Item = Frame>, options: SurveyOptions) -> (Vec<Event>, Summary) {
    let mut survey = Survey::new(options);
    let findings: Vec<_> = frames.into_iter().flat_map(|frame| survey.observe(&frame)).collect();
    let (last, summary) = survey.finish();
    let event = |finding| if let Finding::Event(event) = finding { Some(event) } else { None };
    (findings.into_iter().chain(last).filter_map(event).collect(), summary)
}

/// A transmitter that fills `channels` for `on_s` in every `period_s`, from `start_s` on.
#[derive(Clone)]
pub struct Sender {
    channels: Range<usize>,
    level_db: u8,
    start_s: f64,
    on_s: f64,
    period_s: f64,
}

impl Sender {
    pub fn once(channels: Range<usize>, level_db: u8, start_s: f64, on_s: f64) -> Self {
        Self { channels, level_db, start_s, on_s, period_s: f64::INFINITY }
    }

    pub fn steady(channels: Range<usize>, level_db: u8) -> Self {
        Self::once(channels, level_db, 0.0, f64::INFINITY)
    }

    /// It first sends after one second.
    pub fn periodic(channels: Range<usize>, level_db: u8, on_s: f64, period_s: f64) -> Self {
        Self { period_s, ..Self::once(channels, level_db, 1.0, on_s) }
    }

    pub fn from(self, start_s: f64) -> Self {
        Self { start_s, ..self }
    }
}

/// Frames of so many channels, each of which shows the senders that are on at its middle.
pub fn on_air(
    senders: &[Sender],
    channels: usize,
    frame_s: f64,
    seconds: f64,
) -> impl Iterator<Item = Frame> {
    (0..(seconds / frame_s).round() as u32).map(move |index| {
        let (offset_s, mut levels_db) = (f64::from(index) * frame_s, vec![0; channels]);
        for sender in senders {
            let since_s = offset_s + frame_s / 2.0 - sender.start_s;
            if since_s >= 0.0 && since_s % sender.period_s < sender.on_s {
                levels_db[sender.channels.clone()].fill(sender.level_db);
            }
        }
        levels(offset_s, frame_s, &levels_db)
    })
}
