use super::*;
use crate::source::radio::abilities::dongle;

fn watch(bands: &[&str]) -> Watch {
    Watch { bands: bands.iter().map(|band| Arc::new(band.parse().unwrap())).collect(), ..Watch::default() }
}

fn plan(watch: &Watch, index: usize, count: usize) -> Result<Plan> {
    Planner::new(watch, &dongle(), 0.0, SweepStyle::AroundDc).plan(index, count)
}

#[test]
fn the_rate_rises_before_a_band_is_swept() {
    for (band, rate_hz, tunings) in [
        ("433.05M:434.8M:25k", 2.4e6, 1),
        ("144M:146M:12.5k", 2.56e6, 1),
        ("144M:146.25M:12.5k", 2.56e6, 1),
        ("144M:147M:12.5k", 2.8e6, 2),
    ] {
        let plan = plan(&watch(&[band]), 0, 1).unwrap();
        assert_eq!((plan.rate_hz, plan.centers_hz.len()), (rate_hz, tunings), "{band}");
    }
}

#[test]
fn splitting_halves_the_hops_and_parks_radios_that_need_none() {
    let wide = Watch { split: true, ..watch(&["400M:500M:25k"]) };
    let whole = plan(&wide, 0, 1).unwrap().centers_hz.len();
    assert!((0..2).all(|index| plan(&wide, index, 2).unwrap().centers_hz.len() <= whole / 2 + 1));

    let apart = Watch { split: true, ..watch(&["433M:434.5M:25k", "868M:869M:25k"]) };
    let centers = [0, 1].map(|index| plan(&apart, index, 2).unwrap().centers_hz);
    assert_eq!(centers, [[433.75e6], [868.5e6]]);
}

#[test]
fn what_the_radio_cannot_do_is_refused() {
    let message = |watch: Watch| plan(&watch, 0, 1).unwrap_err().to_string();
    assert!(message(watch(&["2400M:2401M:25k"])).contains("24 MHz to 1.764 GHz"));
    assert!(message(Watch { center_hz: Some(1e6), ..watch(&[]) }).contains("out of its range"));
    assert!(message(Watch { rate_hz: Some(5e5), ..watch(&[]) }).contains("900.001k to 3.2M"));
    assert!(message(watch(&["100M:100.001M:1", "200M:201M:1M"])).contains("wider channels"));
}

#[test]
fn the_firmware_sweeps_unless_the_channels_are_too_narrow_or_hopping_is_faster() {
    let profile = crate::source::radio::known::Profile::of("hackrf");
    let hackrf = Abilities { profile, tuning_hz: vec![0.0..=7250e6], rates_hz: vec![2e6..=20e6], ..dongle() };
    let blocks = |watch: Watch| {
        let plan = Planner::new(&watch, &hackrf, 0.0, SweepStyle::Firmware).plan(0, 1).unwrap();
        plan.firmware.map(|firmware| firmware.blocks)
    };
    assert_eq!(blocks(watch(&["1M:6G:1M"])), Some(1));
    assert_eq!(blocks(watch(&["400M:500M:25k"])), Some(5));
    assert_eq!(blocks(watch(&["400M:500M:12.5k"])), None);
    assert_eq!(blocks(watch(&["400M:410M:25k"])), None);
    assert_eq!(blocks(Watch { dwell_s: Some(0.03), ..watch(&["400M:500M:25k"]) }), None);
}
