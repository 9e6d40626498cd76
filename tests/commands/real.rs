//! Other people's over-the-air captures, against the answers that come with them.

use std::f32::consts::PI;

use num_complex::Complex32;
use rustfft::FftPlanner;
use serde_json::Value;

use crate::desk::{Desk, ROOT};
use crate::run::Watched;

const FOLDER: &str = "/../shared/recordings";
const NB_IOT: &str = "sigmf/daniestevez/V16-beacon-NB-IoT-uplink.sigmf-meta";
const WESTFORD: &str = "hdf5/sds-code/westford-vpol/cap-2024-06-27T14-00-00";
/// A line that stays in that recording, about as strong as the noise in 10 kHz.
const WESTFORD_SPUR_HZ: f64 = 1024.625e6;

/// Replays a recording, and holds the default to the answer of `--measurements all`.
fn replay(path_and_options: &str) -> Watched {
    let watch = |more: &str| Desk::new().watch(&format!("replay @{FOLDER}/{path_and_options} {more}"));
    let (auto, all) = (watch(""), watch("--measurements all"));
    assert!(auto.states() == all.states(), "{path_and_options}");
    auto
}

fn raw(path: &str, format: &str, rate_hz: f64) -> Watched {
    replay(&format!("iq/{path} --sample-format {format} --rate {rate_hz} --center 0 --channels 128"))
}

#[test]
#[ignore = "needs ../shared"]
fn noise_roll_off_and_a_dc_spike_leave_nothing_busy() {
    assert_eq!(raw("LTE-Cell-Scanner/noise.bin", "cu8", 1.92e6).busy_share(), 0.0);
    for options in ["", "--channels 64", "--channels 128", "--channels 256"] {
        for path in [WESTFORD, "hdf5/digital_rf/example/ch0"] {
            let watched = replay(&format!("{path} {options}"));
            let mut busy = watched.frames.iter().flat_map(|frame| &frame.busy);
            assert!(busy.all(|busy| (busy.center_hz - WESTFORD_SPUR_HZ).abs() < 5e3), "{path} {options}");
            assert!(watched.frames[0].unknown.is_empty(), "{path} {options}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_annotated_nb_iot_box_is_found_and_the_pauses_are_quiet() {
    let meta: Value =
        serde_json::from_slice(&std::fs::read(format!("{ROOT}{FOLDER}/{NB_IOT}")).unwrap()).unwrap();
    let (boxes, watched) =
        (meta["annotations"].as_array().unwrap(), replay(&format!("{NB_IOT} --frame 10ms")));
    assert_eq!(boxes.len(), 19);
    for annotation in boxes {
        let [start, count, low, high] =
            ["sample_start", "sample_count", "freq_lower_edge", "freq_upper_edge"]
                .map(|key| annotation[format!("core:{key}")].as_f64().unwrap());
        let middle = &watched.frames[((start + count / 2.0) / 6400.0) as usize];
        assert!(middle.is_busy_near(low.midpoint(high), 2500.0), "{annotation}");
    }
    assert!(watched.frames[24..34].iter().all(|frame| frame.busy.len() < frame.channels / 20));
}

/// The frame and channel of each peak that stands 12 dB out in a 128-bin spectrogram of 1 ms rows.
fn spectrogram_peaks(path: &str, rate_hz: f64) -> Vec<(usize, usize)> {
    let bytes = std::fs::read(format!("{ROOT}{FOLDER}/iq/{path}")).unwrap();
    let (fft, row_samples) =
        (FftPlanner::new().plan_fft_forward(128), (rate_hz / 1000.0) as usize / 128 * 128);
    let row = |bytes: &[u8]| {
        let mut powers = [0.0; 128];
        for chunk in bytes.chunks(256) {
            // Half a bin's turn puts the bins at the channels' centres.
            let weight = |n: usize| {
                Complex32::from_polar((PI * n as f32 / 128.0).sin().powi(2), -PI * n as f32 / 128.0)
            };
            let sample = |(n, iq): (usize, &[u8])| {
                Complex32::new(f32::from(iq[0]) - 127.5, f32::from(iq[1]) - 127.5) * weight(n)
            };
            let mut bins: Vec<Complex32> = chunk.chunks(2).enumerate().map(sample).collect();
            fft.process(&mut bins);
            (0..128).for_each(|channel| powers[channel] += bins[(channel + 64) % 128].norm_sqr());
        }
        powers
    };
    let rows: Vec<[f32; 128]> = bytes.chunks_exact(2 * row_samples).map(row).collect();
    let mut all = rows.concat();
    all.sort_by(f32::total_cmp);
    let peaks = rows.iter().enumerate().flat_map(|(number, row)| {
        let (frame, usual) =
            (((number as f64 + 0.5) * row_samples as f64 / rate_hz / 0.05) as usize, all[all.len() / 2]);
        let tops =
            move |&k: &usize| row[k.saturating_sub(3)..(k + 4).min(128)].iter().all(|&near| near <= row[k]);
        (0..128).filter(move |&k| row[k] > 16.0 * usual).filter(tops).map(move |channel| (frame, channel))
    });
    peaks.collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_burst_that_a_plain_spectrogram_shows_is_found() {
    // Mode S is nearly as wide as its capture, which holds nothing but bursts.
    for (path, rate_hz, most_busy) in [
        ("rtl-wmbus/rtlsdr_868.950M_1M6_samples2.cu8", 1.6e6, 0.1),
        ("rtlamr/sample.bin", 2_555_904.0, 0.7),
        ("dump1090/modes1.bin", 2e6, 0.8),
    ] {
        let (watched, peaks) = (raw(path, "cu8", rate_hz), spectrogram_peaks(path, rate_hz));
        let missed =
            |(frame, channel): &&(usize, usize)| !watched.frames[*frame].busy_channels().contains(channel);
        assert!(peaks.len() > 10 && watched.busy_share() <= most_busy, "{path}");
        assert_eq!(peaks.iter().filter(missed).collect::<Vec<_>>(), [&(0, 0); 0], "{path}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn crowded_and_clipped_captures_read_as_they_are() {
    assert!(raw("LTE-Cell-Scanner/f2360_s19.2_bw20_0.08s_hackrf.bin", "cs8", 19.2e6).busy_share() > 0.9);
    assert!(
        raw("LTE-Cell-Scanner/f1852.5_s19.2_bw20_0.08s_hackrf_home.bin", "cs8", 19.2e6).busy_share() > 0.4
    );
    assert!(
        raw("LTE-Cell-Scanner/f806_s1.92_bw1.2_0.08s_rtlsdr.bin", "cu8", 1.92e6)
            .stderr
            .contains("lower the gain")
    );
    let fsk = raw("quadrs/fsk-example.sr21M.fc32", "cf32", 21e6).frames[0].busy_channels();
    assert!(fsk.contains(&62) && fsk.iter().all(|channel| (56..72).contains(channel)), "{fsk:?}");
    assert!(raw("urh/homematic.complex32s", "cs16", 1e6).frames[0].busy_channels().contains(&60));
    assert!(
        replay("sigmf/sdrminusminus/dmr_call_48k.sigmf-meta").frames[4..]
            .iter()
            .all(|frame| frame.is_busy_near(446_006_250.0, 500.0))
    );
    Desk::new().refuses(&format!("replay @{FOLDER}/sigmf/logo/sigmf_logo.sigmf-meta"), 1, &["real"]);
}

#[test]
#[ignore = "needs ../shared"]
fn three_kiwis_hear_dcf77_at_their_centre() {
    let [first, second, third] = ["HB9ODP", "JO51xl", "pa0rdt"]
        .map(|name| format!("iq/kiwisdr-3rx/20200813T065220Z_77500_{name}_iq.wav"));
    let watched = replay(&format!("{first} @{FOLDER}/{second} @{FOLDER}/{third} --dc keep"));
    assert!(watched.frames.iter().filter(|frame| frame.nodes == 3).count() > 550);
    assert!(watched.frames.iter().all(|frame| frame.is_busy_near(77_500.0, 1.0)));
}

#[test]
#[ignore = "needs ../shared"]
fn fm_stations_are_busy_in_every_sweep_with_half_the_numbers() {
    let watched = replay("sweeps/sdr-heatmap/14M.csv.gz");
    for mhz in [90.4, 91.2, 93.5, 100.7, 101.7] {
        assert!(watched.frames.iter().all(|frame| frame.is_busy_near(mhz * 1e6, 5e3)), "{mhz}");
    }
    assert!(watched.frames.len() == 720 && watched.measured_share() <= 0.5 && watched.busy_share() < 0.15);
}

#[test]
#[ignore = "needs ../shared"]
fn an_uneven_floor_is_followed_and_wide_lte_carriers_stay_busy() {
    for path in ["sdr-heatmap/770K.csv.gz", "sdr-heatmap/test5.csv.gz", "rtl-spectrum-py/test_validation.csv"]
    {
        for frame in replay(&format!("sweeps/{path}")).frames {
            assert!([795e6, 806e6, 816e6].iter().all(|&hz| frame.is_busy_near(hz, 0.6e6)), "{path}");
            assert!(
                frame.busy.len() < frame.channels / 4 && !frame.is_busy_near(856e6, 11e6),
                "{path}: {}",
                frame.busy.len()
            );
        }
    }
}
