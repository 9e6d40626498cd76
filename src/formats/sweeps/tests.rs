use std::io::Write;

use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::*;

pub struct Read {
    band: Band,
    pub start: Timestamp,
    pub passes: Vec<Powers>,
    pub warnings: Vec<String>,
}

pub fn hints() -> Hints {
    Hints { time_zone: Some(TimeZone::UTC), ..Hints::default() }
}

pub fn read(text: impl Into<Vec<u8>>) -> Result<Read> {
    read_rest(SweepLog::open(Input::of_bytes(text), &hints())?)
}

pub fn read_rest(mut log: SweepLog) -> Result<Read> {
    let mut read = Read { band: log.band().clone(), start: log.start(), passes: vec![], warnings: vec![] };
    while let Some(item) = log.read()? {
        match item {
            Item::Powers(powers) => read.passes.push(powers),
            Item::Warning(warning) => read.warnings.push(warning),
            other => panic!("{other:?} from a sweep log"),
        }
    }
    Ok(read)
}

/// Two hops of four bins as osmocom's rtl_power writes them. Bin `k` of pass `p` reads `-(10p + k).25`.
pub fn osmocom_row(pass: usize, hop: usize) -> String {
    let low = 100_000_000 + hop * 400_000;
    let values = [0, 1, 2, 3, 3].map(|bin| format!("-{}.25", 10 * pass + 4 * hop + bin)).join(", ");
    format!("2024-03-21, 12:00:{pass}0, {low}, {}, 100000.00, 64, {values}\n", low + 400_000)
}

pub fn osmocom(passes: usize) -> String {
    (0..2 * passes).map(|row| osmocom_row(row / 2, row % 2)).collect()
}

fn known(powers: &Powers) -> Vec<bool> {
    powers.db.iter().map(|db| db.is_finite()).collect()
}

#[test]
fn the_repeated_last_bin_is_dropped() {
    let log = read(osmocom(3)).unwrap();
    assert_eq!(log.band.label(), "99.95M:100.75M:100k");
    assert_eq!(log.start.to_string(), "2024-03-21T12:00:00Z");
    let db = (20..28).map(|value| -0.25 - value as f32).collect();
    assert_eq!(log.passes[2], Powers { offset_s: 20.0, duration_s: 10.0, db });
}

#[test]
fn cropped_rows_are_centred_on_their_hop() {
    let values: Vec<_> = (0..206).chain([205]).map(|value| format!("{value}.00")).collect();
    let log =
        read(format!("2024-03-21, 12:00:00, 98980000, 101020000, 10000.00, 8, {}\n", values.join(", ")));
    let band = log.unwrap().band;
    assert_eq!((band.count(), band.center_hz(103)), (206, 100e6));
}

#[test]
fn keenerd_s_epoch_and_linear_columns_are_read() {
    let row = "1711022400, roof, 100000000, 100200000, 100000, 8, 100, 0.1\n";
    let mut log =
        SweepLog::open(Input::of_bytes(row), &Hints { linear_power: true, ..Hints::default() }).unwrap();
    assert_eq!(log.start().to_string(), "2024-03-21T12:00:00Z");
    assert!(matches!(log.read().unwrap(), Some(Item::Powers(powers)) if powers.db == [20.0, -10.0]));
}

#[test]
fn hackrf_sweep_s_rows_are_put_in_order() {
    let row = |index: usize| {
        let (low, micros) = (2400 + [0, 10, 5, 15][index % 4], index / 3 * 1000);
        let values = (low..low + 5).map(|mhz| format!("-{}.00", mhz - 2400)).collect::<Vec<_>>().join(", ");
        format!(
            "2024-03-21, 12:00:00.{micros:06}, {low}000000, {}000000, 1000000.00, 20, {values}\n",
            low + 5
        )
    };
    let log = read((0..12).map(row).collect::<String>()).unwrap();
    assert_eq!((log.band.label(), log.passes.len()), ("2.4G:2.42G:1M", 3));
    assert!(log.passes.iter().all(|pass| pass.db.iter().enumerate().all(|(bin, &db)| db == -(bin as f32))));
}

#[test]
fn overlapping_hops_each_keep_their_nearer_half_and_soapy_power_is_utc() {
    let text = "2024-03-21, 12:00:00, 1000.0, 1600.0, 100.0, 9, 1, 1, 1, 1, 1, 1\n\
                2024-03-21, 12:00:01, 1400.0, 2000.0, 100.0, 9, 2, 2, 2, 2, 2, 2\n";
    let log = read(text).unwrap();
    assert_eq!(log.band.label(), "950:1.95k:100");
    assert_eq!(log.passes[0].db, [1., 1., 1., 1., 1., 2., 2., 2., 2., 2.]);
    assert_eq!(SweepLog::open(Input::of_bytes(text), &Hints::default()).unwrap().start(), log.start);
}

#[test]
fn several_ranges_make_one_listed_band() {
    let pass = |time| {
        format!(
            "2024-03-21, {time}, 430000000, 431000000, 1000000.00, 1, -1.00, -1.00\n\
             2024-03-21, {time}, 88000000, 89000000, 1000000.00, 1, -2.00, -2.00\n"
        )
    };
    let log = read(pass("12:00:00") + &pass("12:00:10")).unwrap();
    assert_eq!((log.band.center_hz(0), log.band.center_hz(1)), (88.5e6, 430.5e6));
    assert!(log.passes.len() == 2 && log.passes.iter().all(|pass| pass.db == [-2.0, -1.0]));
}

#[test]
fn missing_hops_and_values_are_unknown() {
    let text = osmocom(3).replace(&osmocom_row(1, 0), "").replace("-20.25, -21.25", "-nan(ind), -1.#J");
    let log = read(text.replace("-24.25", "-inf")).unwrap();
    assert_eq!(known(&log.passes[1]), [false, false, false, false, true, true, true, true]);
    assert_eq!(known(&log.passes[2]), [false, false, true, true, false, true, true, true]);
    assert!(log.warnings.is_empty());
}

#[test]
fn a_damaged_row_is_skipped_with_its_line_and_cause() {
    let log = read(osmocom(4).replace("-21.25", "-21.2024-03-21")).unwrap();
    assert_eq!(log.warnings, ["line 5 is skipped: \"-21.2024-03-21\" is not a level in dB"]);
    assert_eq!(known(&log.passes[2]), [false, false, false, false, true, true, true, true]);
}

#[test]
fn zeros_from_a_power_cut_cost_only_the_row_that_they_cut() {
    let text =
        osmocom(3).replace(&osmocom_row(1, 0), &(osmocom_row(1, 0)[..70].to_owned() + &"\0".repeat(3000)));
    assert!(crate::formats::files::text::is_text(text.as_bytes()));
    let log = read(text).unwrap();
    assert_eq!(known(&log.passes[1]), [false, false, false, false, true, true, true, true]);
    assert!(matches!(&log.warnings[..], [warning] if warning.starts_with("line 3 is skipped")));
}

#[test]
fn rtl_power_fftw_s_text_is_read_in_decibels_or_plain_powers() {
    for powers in [["-50", "-40", "-50", "-50"], ["1e-05", "0.0001", "1e-05", "1e-05"]] {
        let hop = |index: usize| {
            let bins: String =
                (0..4).map(|bin| format!("1.42{}e+09 {}\n", index % 2 * 4 + bin, powers[bin])).collect();
            let start = format!(
                "# Acquisition start: 2019-04-21 11:41:{index}0 UTC\n# Acquisition end: 2019-04-21 11:42:00 UTC"
            );
            format!(
                "# rtl-power-fftw output\n{start}\n#\n# frequency [Hz] power spectral density [dB/Hz]\n{bins}\n"
            )
        };
        let text: String = (0..6).map(hop).collect();
        let log = read(&text[..text.len() - 5]).unwrap();
        assert_eq!(
            (log.band.label(), log.start.to_string()),
            ("1.4195G:1.4275G:1M", "2019-04-21T11:41:00Z".into())
        );
        assert_eq!(
            log.passes[1],
            Powers { offset_s: 20.0, duration_s: 20.0, db: [-50.0, -40.0, -50.0, -50.0].repeat(2) }
        );
        assert_eq!(known(&log.passes[2]), [true, true, true, true, false, false, false, false]);
        assert_eq!(log.warnings, ["line 52 is skipped: its spectrum was cut short"]);
    }
}

#[test]
fn spreadsheets_change_nothing() {
    let clean = osmocom(3);
    for saved in [
        format!(
            "\u{feff}My survey,,\r\ndate,time,low,high,step,n,dB\r\n{}",
            clean.replace('\n', ",,\r\n,,,\r\n")
        ),
        clean.replace(", ", ";").replace('.', ",").replace("2024-03-21", "21.03.2024"),
        clean.replace(", ", "\t").replace("2024-03-21\t", "3/21/2024 "),
        clean
            .lines()
            .map(|line| format!("\"{}\"\n", line.replace(", ", "\"|\"").replace(['.', '|'], ",")))
            .collect(),
    ] {
        let (log, expected) = (read(saved.clone()).unwrap(), read(clean.clone()).unwrap());
        assert_eq!(
            (log.band, log.start, log.passes),
            (expected.band, expected.start, expected.passes),
            "{saved}"
        );
        assert!(log.warnings.is_empty(), "{:?}", log.warnings);
    }
}

#[test]
fn a_live_pipe_gives_each_pass_without_waiting_for_the_next() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(osmocom(2).as_bytes()).unwrap();
    let mut log = SweepLog::open(Input::of_stream(reader).unwrap(), &hints()).unwrap();
    for offset_s in [0.0, 10.0] {
        assert!(matches!(log.read().unwrap(), Some(Item::Powers(powers)) if powers.offset_s == offset_s));
    }
}

#[test]
fn other_text_and_absurd_rows_are_refused_with_a_line() {
    for text in ["Dear Sir,\nno.\n", "2024-03-21, 12:00:00, 0, 1000000000000, 0.001, 1, -1.00\n"] {
        let error = read(text).err().unwrap().to_string();
        assert!(error.contains("no sweep log (line 1: "), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn a_log_cut_anywhere_gives_only_true_values(length in osmocom(1).len()..osmocom(3).len()) {
        let whole = read(osmocom(3)).unwrap();
        let log = read(&osmocom(3)[..length]).unwrap();
        prop_assert_eq!(log.band, whole.band);
        for (pass, expected) in log.passes.iter().zip(&whole.passes) {
            prop_assert!(pass.db.iter().zip(&expected.db).all(|(db, expected)| db.is_nan() || db == expected));
        }
    }

    #[test]
    fn damage_gives_an_error_or_passes_that_fit_the_band(
        edits in prop::collection::vec((any::<prop::sample::Index>(), "[-0-9,.;:e\"\n nT/]{0,3}"), 1..8)
    ) {
        let mut text = osmocom(4);
        for (index, replacement) in edits {
            let at = index.index(text.len());
            text.replace_range(at..=at, &replacement);
        }
        if let Ok(log) = read(text) {
            prop_assert!(log.passes.iter().all(|pass| pass.db.len() == log.band.count() && pass.duration_s > 0.0));
            prop_assert!(log.passes.is_sorted_by(|a, b| a.offset_s <= b.offset_s));
        }
    }
}
