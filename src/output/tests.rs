//! One short run through every stream.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use serde_json::Value;

use super::commands::CommandSink;
use super::csv::CsvSink;
use super::json::JsonSink;
use super::rtl_power::RtlPowerSink;
use super::text::TextSink;
use super::{Message, Sink};
use crate::model::doubt::Doubt;
use crate::model::frame::{Frame, Gap, Spectrum};
use crate::survey::synthetic::{HOSTILE, frame, frame_on, plan};
use crate::survey::{Survey, SurveyOptions};

/// What the pipeline would send for these frames.
pub fn messages(frames: impl IntoIterator<Item = Frame>, rules: &[&str]) -> Vec<Message> {
    let alerts = rules.iter().map(|rule| toml::from_str(rule).unwrap()).collect();
    let mut survey = Survey::new(SurveyOptions { alerts, ..SurveyOptions::default() });
    let mut messages = Vec::new();
    for frame in frames {
        let findings = survey.observe(&frame);
        messages.push(Message::Frame(frame.into()));
        messages.extend(findings.into_iter().map(Message::from));
    }
    let (findings, summary) = survey.finish();
    messages.into_iter().chain(findings.into_iter().map(Message::from)).chain([summary.into()]).collect()
}

pub fn feed(mut sink: impl Sink, messages: &[Message]) -> anyhow::Result<()> {
    messages.iter().try_for_each(|message| sink.write(message))?;
    sink.finish()
}

fn named_frames() -> [Frame; 4] {
    let (band, mut offset_s) = (plan(), -0.5);
    ["....", ".#+.", "?#..", "...#"].map(|picture| {
        offset_s += 0.5;
        frame_on(&band, offset_s, 0.5, picture)
    })
}

fn run() -> Vec<Message> {
    let frames = named_frames();
    let (time, interval) = (frames[2].time, frames[2].interval);
    let gap = Gap { node: "roof".into(), time, interval, samples: 1200, reason: "overflow".into() };
    let mut messages = messages(frames, &["name = 'gate'\nwhen = 'busy'\nchannel = 1"]);
    messages.splice(4..4, [Message::Gap(gap), Message::Skipped { frames: 3 }]);
    messages
}

/// Whether `new` says all that `old` did.
fn keeps(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| keeps(a, b))
        }
        _ => old == new,
    }
}

#[test]
fn json_keeps_every_key_of_version_one() {
    let mut out = Vec::new();
    feed(JsonSink(&mut out), &run()).unwrap();
    let lines =
        |text: &str| text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect::<Value>();
    let text = String::from_utf8(out).unwrap();
    let (signals, others): (Vec<_>, Vec<_>) =
        text.lines().partition(|line| line.starts_with(r#"{"type":"signal""#));
    let new = lines(&others.join("\n"));
    assert!(
        keeps(&lines(include_str!("../../tests/frozen/signals-v1.jsonl")), &lines(&signals.join("\n"))),
        "{text}"
    );
    assert!(keeps(&lines(include_str!("../../tests/frozen/output-v1.jsonl")), &new), "{new}");
    assert_eq!(new[1]["busy"][0]["name"], HOSTILE);
}

#[test]
fn csv_keeps_the_columns_of_version_one() {
    let mut out = Vec::new();
    feed(CsvSink::new(&mut out).unwrap(), &run()).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), include_str!("../../tests/frozen/output-v1.csv"));
}

#[test]
fn text_tells_changes_and_sums_up() {
    let mut out = Vec::new();
    feed(TextSink::new(&mut out), &run()).unwrap();
    insta::assert_snapshot!(String::from_utf8(out).unwrap());
}

#[test]
fn a_closed_pipe_is_reported_as_one() {
    let closed = || io::pipe().unwrap().1;
    let long: Vec<_> = run().into_iter().cycle().take(10_000).collect();
    let errors = [
        feed(JsonSink(closed()), &long),
        feed(TextSink::new(closed()), &long),
        feed(CsvSink::new(closed()).unwrap(), &long),
        feed(RtlPowerSink::new(closed(), 1.0, TimeZone::UTC), &long),
    ];
    for error in errors {
        assert_eq!(error.unwrap_err().downcast::<io::Error>().unwrap().kind(), io::ErrorKind::BrokenPipe);
    }
}

#[test]
fn rtl_power_rows_hold_each_intervals_mean_power() {
    let frames = [(0.0, -50.0), (0.5, -40.0), (1.0, -60.0)].map(|(offset_s, db)| {
        let mut frame = frame(offset_s, 0.5, ".?");
        frame.bands[0].spectrum = Some(Spectrum { power_db: vec![db, f32::NAN], floor_db: vec![-60.0; 2] });
        frame
    });
    let mut out = Vec::new();
    feed(RtlPowerSink::new(&mut out, 1.0, TimeZone::fixed(jiff::tz::offset(2))), &messages(frames, &[]))
        .unwrap();
    assert_eq!(
        String::from_utf8(out).unwrap(),
        "2026-03-01, 14:00:01, 433012500, 433062500, 25000.00, 2, -42.60, nan\n\
         2026-03-01, 14:00:02, 433012500, 433062500, 25000.00, 1, -60.00, nan\n"
    );
}

fn alert_running(command: &[&str]) -> Message {
    let rule = format!("when = 'busy'\ncommand = {command:?}");
    messages(named_frames(), &[&rule])
        .into_iter()
        .find(|message| matches!(message, Message::Alert(_)))
        .unwrap()
}

#[test]
fn a_command_gets_its_values_in_the_environment() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("told");
    let script = r#"echo "$SPARSENSE_ALERT_CENTER_HZ $SPARSENSE_ALERT_CHANNEL_NAME" > "$0~"; mv "$0~" "$0""#;
    feed(CommandSink::new(io::stderr()), &[alert_running(&["sh", "-c", script, path.to_str().unwrap()])])
        .unwrap();
    let deadline = Instant::now() + Duration::from_secs(30);
    while !path.exists() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(
        std::fs::read_to_string(path).unwrap(),
        format!("446018750 {}\n", HOSTILE.replace('\x1b', "\u{fffd}"))
    );
}

#[test]
fn commands_that_fail_or_pile_up_only_cause_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let waits = ["sh", "-c", "while [ -d \"$0\" ]; do sleep 0.2; done", folder.path().to_str().unwrap()];
    let mut alerts = vec![alert_running(&["/no/such/program"])];
    alerts.extend(std::iter::repeat_n(alert_running(&waits), 17));
    let mut warnings = Vec::new();
    feed(CommandSink::new(&mut warnings), &alerts).unwrap();
    let warnings = String::from_utf8(warnings).unwrap();
    assert!(
        warnings.contains("did not start") && warnings.matches("16 are still running").count() == 1,
        "{warnings}"
    );
}

#[test]
fn the_summarys_counters_add_up() {
    let Some(Message::Summary(summary)) = run().pop() else { panic!("a run ends with its summary") };
    let summary = Arc::unwrap_or_clone(summary);
    assert_eq!(
        (summary.frames, summary.channel_frames, summary.busy, summary.free, summary.unknown),
        (4, 16, 4, 11, 1)
    );
    assert_eq!((summary.events, summary.alerts, summary.measurements, summary.duration_s), (2, 1, 8, 2.0));
}

#[test]
fn text_and_json_say_why_channels_were_unknown() {
    let mut frames = [0.0, 1.0, 2.0].map(|offset_s| frame(offset_s, 1.0, "??"));
    frames[1..].iter_mut().for_each(|frame| frame.nodes[0].doubt = Some(Doubt::Deaf));
    let (messages, mut text, mut json) = (messages(frames, &[]), Vec::new(), Vec::new());
    feed(TextSink::new(&mut text), &messages).unwrap();
    feed(JsonSink(&mut json), &messages).unwrap();
    let told = format!("unknown for 2 s: {}; {}", Doubt::Deaf.cause(), Doubt::Deaf.remedy());
    assert!(String::from_utf8(text).unwrap().contains(&told));
    let lines: Vec<Value> =
        serde_json::Deserializer::from_slice(&json).into_iter().map(Result::unwrap).collect();
    assert_eq!((&lines[0]["doubts"], &lines[1]["doubts"]["roof"]), (&Value::Null, &Value::from("deaf")));
    assert_eq!(
        (&lines[3]["doubts"][0]["doubt"], &lines[3]["doubts"][0]["duration_s"]),
        (&"deaf".into(), &2.0.into())
    );
}
