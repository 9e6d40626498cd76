//! Rules at work on drawn frames.

use crate::model::doubt::Doubt;
use crate::model::frame::{Frame, NodeStatus};
use crate::survey::synthetic::{Sender, frame_on, frames, on_air, plan};
use crate::survey::{Finding, Survey, SurveyOptions};

fn raised(table: &str, frames: &[Frame]) -> Vec<String> {
    let alerts = vec![toml::from_str(table).unwrap()];
    let mut survey = Survey::new(SurveyOptions { alerts, ..SurveyOptions::default() });
    let mut findings: Vec<_> = frames.iter().flat_map(|frame| survey.observe(frame)).collect();
    findings.extend(survey.finish().0);
    findings.retain(|finding| !matches!(finding, Finding::Event(_)));
    let line = |finding| match finding {
        Finding::Alert(alert) => format!("{}: {}", alert.offset_s, alert.message),
        other => format!("{other:?}"),
    };
    findings.into_iter().map(line).collect()
}

#[test]
fn a_busy_alert_waits_for_its_time_fires_once_and_holds_off() {
    let history: Vec<_> = "#.###.###.##+++++#".chars().map(|glyph| format!("#{glyph}")).collect();
    let history = frames(&history.iter().map(String::as_str).collect::<Vec<_>>());
    let rule = "when = 'busy'\nfrequency = '433.03M'\nfor = '2s'\nhold-off = 7\nmin-snr = 20";
    assert_eq!(raised(rule, &history), [4, 12].map(|at| format!("{at}: 433.0375 MHz is busy at 30.0 dB")));
}

#[test]
fn unknown_channels_never_count_as_free() {
    let history = frames(&["..#", ".?#", "..#", "..#", "..#"]);
    let rule = "when = 'free'\nrange = '433M:433.05M'\nfor = 2";
    assert_eq!(raised(rule, &history), ["4: 433 MHz to 433.05 MHz is free"]);
}

#[test]
fn a_band_that_drops_out_of_the_frames_does_not_count_as_free() {
    let mut history = frames(&[".."; 3]);
    history[0].bands.extend(frame_on(&plan(), 0.0, 1.0, "#...").bands);
    history[2].bands.extend(frame_on(&plan(), 2.0, 1.0, "....").bands);
    assert_eq!(raised("when = 'free'", &history), ["3: every channel is free"]);
    assert_eq!(raised("when = 'free'\nfrequency = '433.01M'\nfor = 2", &history), ["2: 433.01 MHz is free"]);
}

#[test]
fn a_node_is_lost_whether_it_says_so_or_vanishes() {
    let mut history = frames(&["."; 5]);
    history[1].nodes[0].status = NodeStatus::Lost;
    history[3].nodes.clear();
    assert_eq!(
        raised("when = 'lost'\nhold-off = '0s'", &history),
        [2, 4].map(|at| format!("{at}: node roof is lost"))
    );
}

#[test]
fn a_rule_that_covers_nothing_warns_once_and_never_fires() {
    let found = raised("when = 'free'\nchannel = 'PMR 8'", &frames(&["..", ".."]));
    assert!(found.len() == 1 && found[0].contains("channel PMR 8, which is not being watched"), "{found:?}");
}

#[test]
fn each_signal_that_comes_after_the_learning_time_raises_one_alert() {
    let senders = [
        Sender::steady(0..2, 20),
        Sender::periodic(4..5, 20, 1.0, 10.0),
        Sender::periodic(8..10, 25, 1.0, 10.0).from(100.0),
        Sender::steady(14..15, 12).from(120.0),
    ];
    let history: Vec<_> = on_air(&senders, 16, 1.0, 300.0).collect();
    let sensor = "new signal at 433.225 MHz, 50 kHz wide, at 25.0 dB";
    let carrier = "new signal at 433.3625 MHz, 25 kHz wide, at 12.0 dB";
    let with = |keys: &str| raised(&format!("when = 'new'\nlearn = '1m'\n{keys}"), &history);
    assert_eq!(with(""), [format!("102: {sensor}"), format!("124: {carrier}")]);
    assert_eq!(with("hold-off = '1m'"), [format!("102: {sensor}"), format!("162: {carrier}")]);
    for keys in ["ignore = ['433.36M']", "ignore = ['433.3M:434M']", "min-snr = 20", "range = '433M:433.3M'"]
    {
        assert_eq!(with(keys), [format!("102: {sensor}")], "{keys}");
    }
    assert_eq!(with("for = '25s'"), [format!("152: {carrier}")]);
    assert!(raised("when = 'new'", &history).is_empty());
}

#[test]
fn a_busy_rule_passes_over_what_it_ignores() {
    let rule = "when = 'busy'\nignore = ['433.01M']";
    assert_eq!(raised(rule, &frames(&["#..", "#.+"])), ["2: 433.0625 MHz is busy at 12.0 dB"]);
}

#[test]
fn a_jump_of_the_floor_fires_and_other_doubts_do_not() {
    let mut history = frames(&["?"; 5]);
    history[1].nodes[0].doubt = Some(Doubt::StopBand);
    history[3..].iter_mut().for_each(|frame| frame.nodes[0].doubt = Some(Doubt::FloorJumped));
    assert_eq!(raised("when = 'floor-jump'", &history), ["4: node roof saw its whole floor jump"]);
}
