//! Checks of the detector that need no labels: less of the same spectrum must give the same answer.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use crate::desk::{Desk, PROGRAM, ROOT};
use crate::run::{Frame, Watched};
use crate::sweep_floors::{replay, television_log};

const RECORDINGS: &str = "/../shared/recordings";

/// A log's first passes: for each, its rows in order of frequency, cut into fields.
struct Log(Vec<Vec<Vec<String>>>);

impl Log {
    fn new(text: &str) -> Self {
        let mut hops: BTreeMap<u64, Vec<Vec<String>>> = BTreeMap::new();
        for row in
            text.lines().map(|line| line.split(',').map(|field| field.trim().to_owned()).collect::<Vec<_>>())
        {
            hops.entry(row[2].parse().unwrap()).or_default().push(row);
        }
        let passes = hops.values().map(Vec::len).min().unwrap().min(12);
        Self((0..passes).map(|pass| hops.values().map(|rows| rows[pass].clone()).collect()).collect())
    }

    fn real(path: &str) -> Self {
        let (bytes, mut text) =
            (std::fs::read(format!("{ROOT}{RECORDINGS}/sweeps/{path}")).unwrap(), String::new());
        match path.ends_with(".gz") {
            true => flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text).unwrap(),
            false => (&bytes[..]).read_to_string(&mut text).unwrap(),
        };
        Self::new(&text)
    }

    fn replay(passes: impl Iterator<Item = Vec<Vec<String>>>) -> Watched {
        replay(&passes.flatten().map(|row| row.join(", ") + "\n").collect::<String>())
    }

    /// Cuts it to stretches of 20 channels and more, and holds each to what the whole calls busy by 10 dB.
    fn assert_cuts_free_little(&self, name: &str) {
        let whole = Self::replay(self.0.iter().cloned());
        let (hops, mut checked) = (self.0[0].len(), 0);
        let per_hop = whole.frames[0].channels / hops;
        let is_noise = |channel: &usize| {
            whole
                .frames
                .iter()
                .all(|frame| !frame.unknown.contains(channel) && !frame.busy_channels().contains(channel))
        };
        for length in [1, 3].map(|times| (times * 20usize.div_ceil(per_hop)).min(hops)) {
            for first in (0..=hops - length).step_by(length.max(hops / 40)) {
                let channels = first * per_hop..(first + length) * per_hop;
                let strong = |pass: usize| {
                    let busy = whole.frames[pass].busy.iter();
                    busy.filter(|busy| busy.snr_db >= 10.0 && channels.contains(&busy.channel))
                        .map(|busy| busy.channel - channels.start)
                };
                let all: usize = (0..whole.frames.len()).map(|pass| strong(pass).count()).sum();
                if all == 0 || channels.clone().filter(is_noise).count() < channels.len() / 7 {
                    continue;
                }
                let cut = Self::replay(self.0.iter().map(|rows| rows[first..first + length].to_vec()));
                let freed = cut.frames.iter().enumerate().map(|(pass, frame)| {
                    strong(pass)
                        .filter(|channel| {
                            !frame.unknown.contains(channel) && !frame.busy_channels().contains(channel)
                        })
                        .count()
                });
                let freed: usize = freed.sum();
                assert!(50 * freed <= all, "{name}, {}: {freed} of {all}", cut.frames[0].band);
                checked += 1;
            }
        }
        assert!(checked > 0, "{name}");
    }

    /// Holds its first pass alone, and its bins averaged in fours, to the whole.
    fn assert_less_changes_little(&self, name: &str) {
        let whole = Self::replay(self.0.iter().cloned());
        assert_steady_signals_stay(&whole, &Self::replay(self.0.iter().take(1).cloned()), name);
        let field = |row: &[String], at: usize| row[at].parse::<f64>().unwrap_or(f64::NAN);
        let averaged = |row: &Vec<String>| {
            let mean_db = |bins: &[String]| {
                10.0 * ((0..4).map(|bin| 10f64.powf(field(bins, bin) / 10.0)).sum::<f64>() / 4.0).log10()
            };
            let values = row[6..].chunks_exact(4).map(|bins| format!("{:.2}", mean_db(bins)));
            row[..4]
                .iter()
                .cloned()
                .chain([format!("{:.2}", 4.0 * field(row, 4)), row[5].clone()])
                .chain(values)
                .collect()
        };
        if self.0[0][0].len() >= 6 + 32 {
            assert_steady_signals_stay(
                &whole,
                &Self::replay(self.0.iter().map(|rows| rows.iter().map(averaged).collect())),
                name,
            );
        }
    }
}

/// The lower edge and the width of a frame's channels, from the band's label.
fn grid_hz(frame: &Frame) -> (f64, f64) {
    let hz: Vec<f64> = frame
        .band
        .split(':')
        .map(|text| text.replace('k', "e3").replace('M', "e6").replace('G', "e9").parse().unwrap())
        .collect();
    (hz[0], hz[2])
}

/// What is 10 dB up in every frame of `whole` must be busy in `less`, and what is always free there must not be.
#[track_caller]
fn assert_steady_signals_stay(whole: &Watched, less: &Watched, name: &str) {
    let ((low_hz, fine_hz), (_, width_hz)) = (grid_hz(&whole.frames[0]), grid_hz(&less.frames[0]));
    let is_strong = |frame: &Frame, channel: usize| {
        frame.busy.iter().any(|busy| busy.channel == channel && busy.snr_db >= 10.0)
    };
    let steady: Vec<_> = whole.frames[0]
        .busy
        .iter()
        .filter(|busy| whole.frames.iter().all(|frame| is_strong(frame, busy.channel)))
        .collect();
    let found = |frame: &Frame| {
        steady.iter().filter(|busy| frame.is_busy_near(busy.center_hz, 0.99 * width_hz)).count()
    };
    let share =
        less.frames.iter().map(found).sum::<usize>() as f64 / (steady.len() * less.frames.len()) as f64;
    assert!(share >= 0.9, "{name}: {share} of the steady signals");

    let not_free: BTreeSet<usize> = whole
        .frames
        .iter()
        .flat_map(|frame| [frame.busy_channels(), frame.unknown.clone()].concat())
        .collect();
    let channel_at = |hz: f64| ((hz - low_hz) / fine_hz) as usize;
    let is_new = |hz: &f64| {
        not_free.range(channel_at(hz - 0.49 * width_hz)..=channel_at(hz + 0.49 * width_hz)).next().is_none()
    };
    let new =
        less.frames.iter().flat_map(|frame| &frame.busy).map(|busy| busy.center_hz).filter(is_new).count();
    let share = new as f64 / (less.frames.len() * less.frames[0].channels) as f64;
    assert!(share <= 0.05, "{name}: {share} is busy that never was");
}

#[test]
fn less_of_a_log_gives_the_same_answer() {
    let log = Log::new(&television_log());
    log.assert_cuts_free_little("television");
    log.assert_less_changes_little("television");
}

#[test]
#[ignore = "needs ../shared"]
fn less_of_a_real_log_gives_the_same_answer() {
    let heat_maps = ["sdr-heatmap/770K.csv.gz", "sdr-heatmap/test5.csv.gz", "sdr-heatmap/14M.csv.gz"];
    for path in
        heat_maps.into_iter().chain(["rtl-spectrum-py/test_validation.csv", "fmradio/fm_stations.csv"])
    {
        let log = Log::real(path);
        log.assert_cuts_free_little(path);
        log.assert_less_changes_little(path);
    }
}

fn assert_half_the_frame_changes_little(input: &str) {
    let [whole, half] =
        ["", "--frame 25ms"].map(|frame| Desk::new().watch(&format!("replay {input} {frame}")));
    assert_steady_signals_stay(&whole, &half, input);
}

#[test]
fn half_the_frame_gives_the_same_answer() {
    assert_half_the_frame_changes_little("@/configs/demo-scene.toml --duration 0.5s");
}

#[test]
#[ignore = "needs ../shared"]
fn half_the_frame_gives_the_same_answer_on_real_carriers() {
    for name in [
        "f1867.5_s19.2_bw20_0.08s_hackrf_home",
        "f1852.5_s19.2_bw20_0.08s_hackrf_home",
        "f2360_s19.2_bw20_0.08s_hackrf",
    ] {
        let options = "--sample-format cs8 --rate 19.2M --center 2G";
        assert_half_the_frame_changes_little(&format!(
            "@{RECORDINGS}/iq/LTE-Cell-Scanner/{name}.bin {options}"
        ));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_labelled_cases_hold() {
    let score = Desk::new()
        .program("/usr/bin/python3")
        .args([&format!("{ROOT}/../shared/occupancy/score"), PROGRAM])
        .output();
    let table = String::from_utf8(score.unwrap().stdout).unwrap();
    let short: Vec<&str> =
        table.lines().filter_map(|line| line.strip_prefix("SHORT")?.split_whitespace().next()).collect();
    // docs/detection.md says why this one falls short.
    assert!(
        table.contains("cases hold") && short.iter().all(|&name| name == "multipath-fm-inside"),
        "{table}"
    );
}
