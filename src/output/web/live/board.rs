//! All that the live page can show, kept in bounded memory.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use jiff::tz::TimeZone;
use serde::Serialize;

use super::history::{BandNews, History};
use super::tables::{self, Notice};
use crate::model::frame::Frame;
use crate::model::text::printable;
use crate::output::web::page::signals;
use crate::output::{Message, words};
use crate::survey::Signal;

/// Each takes up to 3 MB. A further band is shown only once it can take the place of a stale one.
const MOST_BANDS: usize = 64;
const MOST_SIGNALS: usize = 200;
const MOST_NOTICES: usize = 100;

/// What a viewer asks for.
pub struct Question {
    /// A band's key. Without a known one, the answer is about the first band that is still heard.
    pub band: Option<u64>,
    /// The number of the last row that the viewer has.
    pub after: u64,
    pub most_rows: usize,
    pub with_tables: bool,
}

/// `News` in `live.js`.
#[derive(Serialize)]
struct News<'a> {
    title: &'a str,
    bands: Vec<(u32, String)>,
    band: Option<BandNews<'a>>,
    tables: Option<Tables>,
}

/// As markup.
#[derive(Serialize)]
struct Tables {
    signals: String,
    alerts: String,
    nodes: String,
}

pub struct Board {
    title: String,
    bands: Vec<History>,
    latest: Option<Arc<Frame>>,
    signals: Arc<[Signal]>,
    /// The newest first.
    notices: VecDeque<Notice>,
}

impl Board {
    pub fn new(title: &str) -> Self {
        Self {
            title: printable(title),
            bands: Vec::new(),
            latest: None,
            signals: Arc::default(),
            notices: VecDeque::new(),
        }
    }

    pub fn add(&mut self, message: &Message) {
        match message {
            Message::Frame(frame) => self.add_frame(frame),
            Message::Alert(alert) => self.post(Notice::alert(alert)),
            Message::Gap(gap) => self.post(Notice::warning(Some(gap.time), words::gap(gap))),
            Message::Warning(text) => self.warn(text.clone()),
            Message::Signals(signals) => {
                self.signals = signals.clone();
                self.bands.iter_mut().for_each(|history| history.signals_table = OnceCell::new());
            }
            Message::Rewound => (self.bands, self.signals) = Default::default(),
            _ => {}
        }
    }

    fn add_frame(&mut self, frame: &Arc<Frame>) {
        for verdict in &frame.bands {
            let known = self.bands.iter().position(|history| history.is_of(&verdict.band));
            if let Some(index) = known.or_else(|| self.make_room(|| History::new(&verdict.band, frame))) {
                self.bands[index].add(frame, verdict);
            }
        }
        if frame.bands.len() > MOST_BANDS
            && self.latest.as_ref().is_none_or(|last| last.bands.len() <= MOST_BANDS)
        {
            self.warn(format!("this page shows only {MOST_BANDS} of the {} bands", frame.bands.len()));
        }
        self.latest = Some(frame.clone());
    }

    /// The place of the new history, if there is room for it.
    fn make_room(&mut self, create: impl FnOnce() -> History) -> Option<usize> {
        if self.bands.len() == MOST_BANDS {
            let now = Instant::now();
            self.bands.remove(self.bands.iter().position(|history| history.fresh_until < now)?);
        }
        self.bands.push(create());
        Some(self.bands.len() - 1)
    }

    fn warn(&mut self, text: String) {
        self.post(Notice::warning(self.latest.as_ref().map(|frame| frame.time), text));
    }

    /// A warning that is repeated moves to the top, so that it cannot crowd out the alerts.
    fn post(&mut self, notice: Notice) {
        self.notices.retain(|old| !old.is_repeated_by(&notice));
        self.notices.push_front(notice);
        self.notices.truncate(MOST_NOTICES);
    }

    fn signals_table<'a>(&self, history: &'a History) -> &'a String {
        history.signals_table.get_or_init(|| {
            let own: Vec<_> = self.signals.iter().filter(|signal| history.is_of(&signal.band)).collect();
            signals::markup(&history.band, &own, MOST_SIGNALS, &TimeZone::UTC, true)
        })
    }

    /// As JSON.
    pub fn news(&self, question: &Question) -> String {
        let now = Instant::now();
        let asked = self.bands.iter().find(|history| Some(history.key.into()) == question.band);
        let heard = || self.bands.iter().min_by_key(|history| history.fresh_until < now);
        let history = asked.or_else(heard);
        let tables = || Tables {
            signals: history.map(|history| self.signals_table(history).clone()).unwrap_or_default(),
            alerts: tables::notices(self.notices.iter()),
            nodes: tables::nodes(self.latest.as_ref().map_or(&[], |frame| &frame.nodes)),
        };
        let news = News {
            title: &self.title,
            bands: self.bands.iter().map(|history| (history.key, printable(history.band.label()))).collect(),
            band: history.map(|history| history.news(question.after, question.most_rows)),
            tables: question.with_tables.then(tables),
        };
        serde_json::to_string(&news).expect("it holds no map, whose keys alone could fail")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::model::band::Band;
    use crate::survey::synthetic::{HOSTILE, frame_on};

    fn news(board: &Board, band: Option<u64>) -> Value {
        serde_json::from_str(&board.news(&Question { band, after: 0, most_rows: 10, with_tables: true }))
            .unwrap()
    }

    #[test]
    fn a_viewer_gets_the_band_that_it_asks_for_and_is_told_of_those_left_out() {
        let on =
            |index: u32| frame_on(&Arc::new(Band::even(f64::from(index), 1.0, 1).unwrap()), 0.0, 600.0, "#");
        let mut board = Board::new("many");
        let bands = (0..70).flat_map(|index| on(index).bands).collect();
        board.add(&Message::Frame(Frame { bands, ..on(0) }.into()));
        let first = news(&board, None);
        assert_eq!(first["bands"].as_array().unwrap().len(), MOST_BANDS);
        assert!(first["tables"]["alerts"].as_str().unwrap().contains("only 64 of the 70 bands"));
        assert_eq!(news(&board, first["bands"][9][0].as_u64())["band"]["layout"]["lowHz"], 9.0);
    }

    #[test]
    fn a_warning_stays_text_and_stands_once_however_often_it_comes() {
        let mut board = Board::new("quiet");
        (0..500).for_each(|_| board.add(&Message::Warning(HOSTILE.into())));
        let alerts = news(&board, None)["tables"]["alerts"].to_string();
        assert_eq!((alerts.matches("&lt;script&gt;").count(), alerts.contains("<script")), (1, false));
    }
}
