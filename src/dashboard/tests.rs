//! The dashboard as its user sees it.

use std::sync::Arc;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::{KeyCode, KeyEvent};
use ratatui::style::Color;

use super::keys::{Request, press};
use super::live::Live;
use super::theme::Depth;
use super::view::{Panel, View};
use super::{Control, layout};
use crate::model::band::{Band, MAX_CHANNELS};
use crate::model::doubt::Doubt;
use crate::model::frame::{Frame, Hearing, LinkHealth, NodeHealth, NodeStatus, RunInfo, Spectrum};
use crate::output::Message;
use crate::output::tests::messages;
use crate::survey::synthetic::{frame, frame_on, frames, plan, survey};
use crate::survey::{Known, SurveyOptions};

struct Bench {
    live: Live,
    view: View,
}

impl Bench {
    /// A run that has got as far as these frames.
    fn new(run: RunInfo, frames: impl IntoIterator<Item = Frame>, rules: &[&str]) -> Self {
        let mut live = Live::default();
        let all = messages(frames, rules);
        let so_far =
            all.iter().rposition(|message| matches!(message, Message::Frame(_))).map_or(0, |last| last + 1);
        all[..so_far].iter().for_each(|message| live.fold(message));
        if let Some(Message::Summary(summary)) = all.last() {
            live.fold(&Message::Signals(summary.signals[..].into()));
        }
        Self { live, view: View { run, depth: Depth::Mono, ..View::default() } }
    }

    fn draw(&mut self, width: u16, height: u16) -> TestBackend {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| layout::draw(frame.buffer_mut(), &self.live, &mut self.view)).unwrap();
        terminal.backend().clone()
    }

    fn text(&mut self, width: u16, height: u16) -> String {
        self.draw(width, height).to_string()
    }

    fn key(&mut self, code: KeyCode) -> Option<Request> {
        self.draw(80, 24);
        press(KeyEvent::from(code), &mut self.view, &self.live)
    }

    fn keys(&mut self, keys: &str) -> Vec<Request> {
        keys.chars().filter_map(|key| self.key(KeyCode::Char(key))).collect()
    }
}

/// A carrier, a slow sender, a wide burst and two channels that nobody observes.
fn replay() -> Bench {
    let frames = (0..60).map(|index| {
        let (slow, burst) =
            (if index % 20 >= 12 { "#" } else { "." }, if index % 9 == 2 { "+#+" } else { "..." });
        let mut frame =
            frame(0.2 * f64::from(index), 0.2, &format!("....+.......{slow}..........{burst}......??"));
        let verdict = &mut frame.bands[0];
        let observed = |(channel, db): (usize, &f32)| if channel < 32 { db - 70.0 } else { f32::NAN };
        let power_db = verdict.snr_db.iter().enumerate().map(observed).collect();
        verdict.spectrum = Some(Spectrum { power_db, floor_db: vec![-70.0; 34] });
        frame
    });
    let run = RunInfo {
        title: "capture".into(),
        length_s: Some(100.0),
        playback: true,
        seekable: true,
        ..RunInfo::default()
    };
    Bench::new(run, frames, &[])
}

/// A fusion centre with 300 sweeping nodes and no spectrum, whose second band has gone away.
fn centre() -> Bench {
    let band = plan();
    let frames = (0..12).map(|index| {
        let mut whole =
            frame_on(&band, 1.5 * f64::from(index), 1.5, if index % 4 == 0 { "+..." } else { ".#.?" });
        whole.bands.extend(frame(0.0, 1.5, "..#...").bands.into_iter().filter(|_| index < 6));
        let node = |node: u16| NodeHealth {
            name: format!("site-{node}\x1b"),
            status: if node == 77 { NodeStatus::Lost } else { NodeStatus::Ok },
            measurements: 3,
            link: Some(LinkHealth {
                loss: if node == 200 { 0.3 } else { 0.0 },
                late: 0.01,
                clock_offset_s: -0.012,
            }),
            ..NodeHealth::default()
        };
        whole.nodes = (0..300).map(node).collect();
        whole.bands[0].hearings =
            [(4, 9.0), (250, 30.0)].map(|(node, snr_db)| Hearing { channel: 1, node, snr_db }).into();
        whole
    });
    let run = RunInfo { title: "broker".into(), sweeping: true, ..RunInfo::default() };
    Bench::new(run, frames, &["name = 'yard'\nwhen = 'busy'\nchannel = 1\nhold-off = 0"])
}

#[test]
fn a_replay_on_a_small_terminal() {
    insta::assert_snapshot!(replay().draw(80, 24));
}

#[test]
fn a_replay_on_a_large_terminal_in_colour() {
    let mut bench = replay();
    bench.view.depth = Depth::Full;
    insta::assert_snapshot!(bench.draw(200, 50));
}

#[test]
fn a_fusion_centre_with_many_nodes() {
    let mut bench = centre();
    bench.key(KeyCode::Home);
    bench.keys("n");
    insta::assert_snapshot!(bench.draw(180, 46));
}

#[test]
fn the_keys_are_listed() {
    let mut bench = replay();
    bench.keys("?");
    insta::assert_snapshot!(bench.draw(80, 24));
}

#[test]
fn every_panel_draws_at_every_size_with_no_stray_control_character() {
    for mut bench in [replay(), centre(), Bench::new(RunInfo::default(), [], &[])] {
        for (width, height) in
            [(0, 0), (1, 1), (59, 40), (60, 18), (80, 24), (129, 33), (130, 34), (180, 19), (320, 90)]
        {
            for step in 0..18 {
                bench.view.focus = Panel::default().step(step);
                (bench.view.enlarged, bench.view.help, bench.view.scroll) = (step >= 9, step == 3, 1000);
                let drawn = bench.draw(width, height);
                assert!(drawn.buffer().content.iter().all(|cell| !cell.symbol().contains(char::is_control)));
            }
        }
    }
}

#[test]
fn without_colour_no_cell_has_any() {
    assert!(
        replay()
            .draw(200, 50)
            .buffer()
            .content
            .iter()
            .all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset))
    );
}

#[test]
fn one_signal_among_the_most_channels_shows_and_can_be_reached() {
    let band = Arc::new(Band::even(0.0, 1e3, MAX_CHANNELS).unwrap());
    let mut picture = ".".repeat(MAX_CHANNELS);
    picture.replace_range(1_234_567..=1_234_567, "#");
    picture.replace_range(7..=7, "?");
    let mut bench = Bench::new(RunInfo::default(), [frame_on(&band, 0.0, 1.0, &picture)], &[]);
    let text = bench.text(80, 24);
    let map = text.lines().find(|line| line.contains("now ?")).unwrap();
    assert_eq!((map.matches('■').count(), map.matches('?').count()), (1, 1));
    bench.key(KeyCode::End);
    bench.keys("n++");
    assert_eq!((bench.view.cursor, bench.view.viewport.channels.len()), (1_234_567, MAX_CHANNELS / 4));
}

#[test]
fn a_band_that_nobody_reports_on_is_unknown_and_so_is_a_stale_one() {
    let mut bench = centre();
    assert!(bench.text(120, 30).contains("2 free"));
    bench.keys("b");
    assert!(bench.text(120, 30).contains("0 free  ? 6 unknown"));
    bench.keys("b");
    bench.view.stale = true;
    assert!(bench.text(120, 30).contains("0 free  ? 4 unknown"));
}

#[test]
fn the_table_is_walked_in_its_own_order() {
    let mut bench = replay();
    bench.view.focus = Panel::Channels;
    let mut walk = |keys: &str| {
        bench.keys(keys);
        bench.key(KeyCode::PageUp);
        let first = bench.view.cursor;
        bench.key(KeyCode::Down);
        (first, bench.view.cursor)
    };
    assert_eq!([walk(""), walk("ss"), walk("r"), walk("s")], [(4, 12), (4, 12), (25, 24), (12, 4)]);
}

#[test]
fn playback_keys_work_on_a_recording_and_do_nothing_to_a_radio() {
    let asked = [
        Control::Pause(true),
        Control::Speed(2.0),
        Control::Seek(17.0),
        Control::Seek(22.0),
        Control::Seek(0.0),
    ];
    let rounded = |request| match request {
        Request::Playback(Control::Seek(to_s)) => Request::Playback(Control::Seek(to_s.round())),
        other => other,
    };
    assert_eq!(
        replay().keys(" >]]g").into_iter().map(rounded).collect::<Vec<_>>(),
        asked.map(Request::Playback)
    );
    assert_eq!(centre().keys(" >]]gq"), [Request::Quit]);
}

#[test]
fn a_seek_starts_the_picture_afresh() {
    let mut bench = replay();
    bench.live.fold(&Message::Rewound);
    assert!(bench.text(80, 24).contains("Waiting for the first frame") && bench.live.events.is_empty());
}

#[test]
fn the_reason_for_unknown_channels_is_shown_with_its_remedy() {
    let mut deaf = frame(0.0, 1.0, "????");
    deaf.nodes[0].doubt = Some(Doubt::Deaf);
    let text = Bench::new(RunInfo::default(), [deaf], &[]).text(120, 30);
    assert!(
        text.contains(&format!("? {}", Doubt::Deaf.cause())) && text.contains(Doubt::Deaf.remedy()),
        "{text}"
    );
}

#[test]
fn the_cursor_walks_from_signal_to_signal() {
    let mut bench = replay();
    let cursors = [KeyCode::PageUp, KeyCode::Down, KeyCode::Down, KeyCode::Down].map(|key| {
        bench.key(key);
        bench.view.cursor
    });
    assert_eq!(cursors, [4, 12, 24, 24]);
}

#[test]
fn a_signal_that_has_gone_is_listed_but_does_not_count_as_heard() {
    let (_, before) = survey(frames(&["#...#"; 8]), SurveyOptions::default());
    let options = SurveyOptions { known: Some(Known::new(before.signals)), ..SurveyOptions::default() };
    let now = || frames(&["#...."; 8]);
    let mut bench = Bench::new(RunInfo::default(), now(), &[]);
    bench.live.fold(&survey(now(), options).1.into());
    let text = bench.text(120, 30);
    assert!(text.contains("gone") && text.contains(" 1 heard "), "{text}");
}
