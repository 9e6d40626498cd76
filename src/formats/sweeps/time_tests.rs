//! Bad stamps, and the search for a time.

use jiff::tz::TimeZone;

use super::tests::{hints, osmocom, osmocom_row, read, read_rest};
use super::*;

#[test]
fn a_bad_stamp_harms_only_the_rows_that_carry_it() {
    let whole = read(osmocom(6)).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for (year, rows) in ["2043", "1970"]
        .into_iter()
        .flat_map(|year| [0..2, 2..4, 5..6, 6..8, 10..12].map(|rows| (year, rows)))
    {
        let row = |row| {
            osmocom_row(row / 2, row % 2).replace("2024", if rows.contains(&row) { year } else { "2024" })
        };
        std::fs::write(&file, (0..12).map(row).collect::<String>()).unwrap();
        for input in [Input::open(file.path()).unwrap(), Input::of_bytes(std::fs::read(&file).unwrap())] {
            let log = read_rest(SweepLog::open(input, &hints()).unwrap()).unwrap();
            let late_s = log.start.duration_since(whole.start).as_secs_f64();
            let readings = |passes: &[Powers], late_s: f64| -> Vec<(f64, f32)> {
                let of_pass = |pass: &Powers| {
                    pass.db.iter().map(|&db| (pass.offset_s + late_s, db)).collect::<Vec<_>>()
                };
                passes.iter().flat_map(of_pass).filter(|(_, db)| db.is_finite()).collect()
            };
            let mut expected = readings(&whole.passes, 0.0);
            expected.drain(4 * rows.start..4 * rows.end);
            assert_eq!(readings(&log.passes, late_s), expected, "{year} {rows:?}");
            assert!(
                log.warnings[0].starts_with(&format!("line {} is skipped: its time, {year}", rows.start + 1))
            );
        }
    }
}

#[test]
fn a_clock_that_leaps_for_a_few_passes_harms_only_those() {
    let row = |row: usize| {
        osmocom_row(row / 2, row % 2).replace("2024", if (4..10).contains(&row) { "2043" } else { "2024" })
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, (0..12).map(row).collect::<String>()).unwrap();
    let log = read_rest(SweepLog::open(Input::open(file.path()).unwrap(), &hints()).unwrap()).unwrap();
    assert_eq!(log.passes.iter().map(|pass| pass.offset_s).collect::<Vec<_>>(), [0.0, 10.0, 50.0]);
}

#[test]
fn a_late_part_is_found_without_reading_what_is_before_it() {
    let start: Timestamp = "2024-10-26T20:00:00Z".parse().unwrap();
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let row = |row: i32| {
        let (time, low) = (zone.to_datetime(time_at(start, f64::from(row / 2))), 1000 + row % 2 * 200);
        let year = if row % 1009 == 500 { 1970 } else { 2024 };
        let level = if row == 1000 { "damaged".to_owned() } else { format!("{}.5", row % 300) };
        format!("{year}-{}, {low}, {}, 100.00, 1, {level}, -1.0\n", time.strftime("%m-%d, %T"), low + 200)
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, (0..60_000).map(row).collect::<String>()).unwrap();
    let from = |offset_s: f64| {
        let hints = Hints { time_zone: Some(zone.clone()), ..Hints::default() };
        let mut log = SweepLog::open(Input::open(file.path()).unwrap(), &hints).unwrap();
        log.skip_to(offset_s).unwrap();
        read_rest(log).unwrap()
    };
    let whole = from(0.0);
    assert!(whole.warnings[1].contains("damaged"));
    // The second offset lies in the hour that comes twice.
    for offset_s in [9000, 21_000, 29_990] {
        let part = from(offset_s as f64);
        let outline = |passes: &[Powers]| {
            passes.iter().map(|pass| (pass.offset_s, pass.db[2].to_bits())).collect::<Vec<_>>()
        };
        assert!(outline(&part.passes) == outline(&whole.passes[offset_s..]), "{offset_s}");
        assert!(
            part.warnings.iter().take(5).all(|warning| warning.contains("after byte")),
            "{:?}",
            part.warnings
        );
    }
}
