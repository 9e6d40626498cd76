//! The detector through a live sweep, over a receiver with all its flaws.

use crate::run::{Run, is_busy, is_frame, unknown_count};

const CHANNEL_HZ: f64 = 100e3;

/// The centres of the channels from one frequency to another.
fn channels(from_hz: f64, to_hz: f64) -> impl Iterator<Item = f64> {
    (0..((to_hz - from_hz) / CHANNEL_HZ).round() as u32)
        .map(move |k| from_hz + (f64::from(k) + 0.5) * CHANNEL_HZ)
}

/// The tone's image is unknown. A loaded machine may lose a hop, which is more.
fn is_nearly_known(frame: &serde_json::Value) -> bool {
    unknown_count(frame) <= 3
}

#[test]
fn a_faded_carrier_is_busy_and_a_receivers_flaws_are_not() {
    let settings = "FAKE_RTL_ROLLOFF=10 FAKE_RTL_IMAGE=30 FAKE_RTL_SPURS=450e3:-50 FAKE_RTL_HOP_GAIN=1.5 \
                    FAKE_RTL_WIDE=446e6:7.6e6:15:10 FAKE_RTL_TONES=433.45e6:-12";
    let mut run = Run::monitor(settings, "--device rtlsdr --band 430M:455M:100k");
    for _ in 0..10 {
        run.until(|line| is_frame(line) && is_nearly_known(line));
    }
    run.stop();
    for frame in run.of_type("frame").filter(|frame| is_nearly_known(frame)) {
        let busy_in = |from_hz, to_hz| channels(from_hz, to_hz).filter(|&hz| is_busy(frame, hz)).count();
        assert!(is_busy(frame, 433.45e6) && busy_in(442.3e6, 449.7e6) >= 72, "{frame}");
        assert_eq!(
            busy_in(430e6, 433.3e6) + busy_in(433.6e6, 442.1e6) + busy_in(449.9e6, 455e6),
            0,
            "{frame}"
        );
    }
}
