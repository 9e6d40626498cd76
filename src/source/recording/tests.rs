use std::fs;
use std::path::PathBuf;

use proptest::prelude::*;
use serde_json::json;
use tempfile::TempDir;

use super::*;
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::SourceKind;
use crate::model::usage::UsageError;

pub fn drain(source: &mut dyn Source) -> Result<Vec<Item>> {
    std::iter::from_fn(|| source.read().transpose()).collect()
}

/// Each item in a few words.
pub fn outline(items: &[Item]) -> Vec<String> {
    let describe = |item: &Item| match item {
        Item::Samples(block) => format!("{}..{} at {}", block.position, block.end(), block.center_hz),
        Item::Loss(loss) => format!("{}..{} {}", loss.position, loss.position + loss.samples, loss.reason),
        Item::Warning(warning) => warning.rsplit(": ").next().unwrap().to_owned(),
        Item::Powers(powers) => format!("pass at {}", powers.offset_s),
        Item::Idle => "idle".to_owned(),
    };
    items.iter().map(describe).collect()
}

pub fn bytes_of(items: &[Item]) -> Vec<u8> {
    let bytes =
        |item: &Item| if let Item::Samples(block) = item { block.samples.bytes().to_vec() } else { vec![] };
    items.iter().flat_map(bytes).collect()
}

pub fn play(path: &Path, hints: &Hints) -> Result<(SourceInfo, Vec<Item>)> {
    let mut source = open(path, hints)?.remove(0);
    Ok((source.info().clone(), drain(source.as_mut())?))
}

pub fn iq(info: &SourceInfo) -> &IqInfo {
    info.signal.iq().unwrap()
}

pub fn saved(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    path
}

pub fn ramp(bytes: usize) -> Vec<u8> {
    (0..bytes).map(|index| (index % 251) as u8).collect()
}

pub fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

/// 16-bit IQ at 48 kS/s. The samples of the first chunk given start at byte 44.
pub fn wav(chunks: &[Vec<u8>]) -> Vec<u8> {
    let format = [1u16, 2, 48_000, 0, 0, 0, 4, 16];
    chunk("RIFF", &[b"WAVE".to_vec(), chunk("fmt ", bytemuck::cast_slice(&format)), chunks.concat()].concat())
}

pub fn auxi() -> Vec<u8> {
    let mut fields = [0u16; 82];
    fields[..8].copy_from_slice(&[2024, 3, 4, 21, 12, 0, 0, 500]);
    fields[16] = 7000;
    chunk("auxi", bytemuck::cast_slice(&fields))
}

fn sigmf_pair(folder: &TempDir, captures: serde_json::Value, data: &[u8]) -> PathBuf {
    let meta =
        json!({"global": {"core:datatype": "ci16_le", "core:sample_rate": 1000}, "captures": captures});
    saved(folder, "a.sigmf-meta", meta.to_string());
    saved(folder, "a.sigmf-data", data)
}

#[test]
fn flags_beat_metadata_which_beats_the_name() {
    let folder = TempDir::new().unwrap();
    let data = chunk("data", &ramp(400));
    let tuning = |path: &Path, hints: &Hints| {
        let (info, _) = play(path, hints).unwrap();
        (iq(&info).centers_hz[0], iq(&info).rate_hz)
    };
    let named = saved(&folder, "a_5kHz_96k.WAV", wav(std::slice::from_ref(&data)));
    assert_eq!(tuning(&named, &Hints::default()), (5e3, 48e3));
    let described = saved(&folder, "b_5kHz.wav", wav(&[data, auxi()]));
    assert_eq!(tuning(&described, &Hints::default()), (7e3, 48e3));
    let flags = Hints { center_hz: Some(0.0), rate_hz: Some(1e3), ..Hints::default() };
    assert_eq!(tuning(&described, &flags), (0.0, 1e3));
    assert_eq!(play(&described, &flags).unwrap().0.start, "2024-03-21T12:00:00.5Z".parse().ok());
}

#[test]
fn every_missing_flag_is_named_at_once() {
    let folder = TempDir::new().unwrap();
    let error = play(&saved(&folder, "a_250k.bin", ramp(100)), &Hints::default()).unwrap_err();
    let message = format!("{error:#}");
    assert!(error.is::<UsageError>());
    assert!(
        message.contains("--sample-format") && message.contains("--center") && !message.contains("--rate")
    );
}

#[test]
fn a_file_cut_mid_sample_is_read_up_to_the_cut() {
    let folder = TempDir::new().unwrap();
    let (_, items) = play(&saved(&folder, "a_1M_250k.cs16", ramp(403)), &Hints::default()).unwrap();
    assert_eq!(bytes_of(&items), ramp(400));
    assert!(outline(&items)[1].contains("read up to the cut"));
}

#[test]
fn sigmf_segments_give_retunes_and_gaps() {
    let folder = TempDir::new().unwrap();
    let captures = json!([
        {"core:sample_start": 0, "core:frequency": 5e3, "core:datetime": "2024-03-21T12:00:00Z"},
        {"core:sample_start": 100, "core:frequency": 6e3, "core:datetime": "2024-03-21T12:00:00.101Z"},
        {"core:sample_start": 200.0, "core:datetime": "2024-03-21T12:00:01.101Z", "core:header_bytes": 8},
    ]);
    let path = sigmf_pair(&folder, captures, &ramp(1208));
    let (info, items) = play(&path, &Hints::default()).unwrap();
    assert_eq!((&iq(&info).centers_hz[..], info.length_s), (&[5e3, 6e3][..], Some(1.2)));
    assert_eq!(
        outline(&items),
        ["0..100 at 5000", "100..200 at 6000", "200..1100 gap in the recording", "1100..1200 at 6000"]
    );
    assert_eq!(bytes_of(&items[3..]), ramp(1208)[808..]);

    let mut source = open(&path, &Hints::default()).unwrap().remove(0);
    source.skip_toward(1.15).unwrap();
    let rest = drain(source.as_mut()).unwrap();
    assert_eq!(
        (outline(&rest)[0].as_str(), bytes_of(&rest)),
        ("1150..1200 at 6000", ramp(1208)[1008..].to_vec())
    );
}

fn damaged(mut bytes: Vec<u8>, edits: &[(prop::sample::Index, u8)], within: usize) -> Vec<u8> {
    for (index, byte) in edits {
        bytes[index.index(within)] = *byte;
    }
    bytes
}

/// Positions must run on without a hole or an overlap.
pub fn is_seamless(items: &[Item]) -> bool {
    let span = |item: &Item| match item {
        Item::Samples(block) => Some((block.position, block.end())),
        Item::Loss(loss) => Some((loss.position, loss.position + loss.samples)),
        _ => None,
    };
    items
        .iter()
        .filter_map(span)
        .try_fold(0, |at, (start, end)| (start == at && end > at).then_some(end))
        .is_some()
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn a_damaged_wav_gives_an_error_or_no_more_than_it_holds(
        edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..5), length in 1usize..700,
    ) {
        let folder = TempDir::new().unwrap();
        let mut bytes = damaged(wav(&[chunk("data", &ramp(400)), auxi()]), &edits, 48);
        bytes.truncate(length);
        if let Ok((_, items)) = play(&saved(&folder, "a_5kHz.wav", bytes), &Hints::default()) {
            prop_assert!(is_seamless(&items) && bytes_of(&items).len() <= 2 * length);
        }
    }

    #[test]
    fn any_sigmf_segments_give_an_error_or_seamless_items(
        mut numbers in prop::collection::vec([prop_oneof![4 => 0u64..150, 1 => any::<u64>()].boxed(), (0u64..900).boxed(), (0u64..9).boxed()], 0..5)
    ) {
        let folder = TempDir::new().unwrap();
        numbers.sort();
        let capture = |&[start, index, header]: &[u64; 3]| json!({
            "core:sample_start": start, "core:global_index": index, "core:header_bytes": header, "core:frequency": index
        });
        if let Ok((_, items)) = play(&sigmf_pair(&folder, numbers.iter().map(capture).collect(), &ramp(400)), &Hints::default()) {
            prop_assert!(is_seamless(&items) && bytes_of(&items).len() <= 400);
        }
    }

    #[test]
    fn raw_samples_come_back_unchanged(count in 1usize..300_000, format in prop::sample::select(
        &[SampleFormat::Cu8, SampleFormat::Cs8, SampleFormat::Cs16, SampleFormat::Cf32][..]
    )) {
        let folder = TempDir::new().unwrap();
        let bytes = ramp(Samples::zeroed(format, count).bytes().len());
        let path = saved(&folder, &format!("a_1M_250k.{}", format.name()), &bytes);
        let (_, items) = play(&path, &Hints::default()).unwrap();
        prop_assert!(is_seamless(&items) && bytes_of(&items) == bytes);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_are_read_as_their_manifest_says() {
    let shared = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/recordings");
    let play = |name: &str| play(&shared.join(name), &Hints::default());
    for (name, center_hz, rate_hz, length_s) in [
        ("iq/kiwisdr-3rx/20200813T065220Z_77500_HB9ODP_iq.wav", 77.5e3, 12_001.0, 30.08),
        ("sigmf/daniestevez/V16-beacon-NB-IoT-uplink.sigmf-data", 832_344_126.0, 640e3, 0.8),
        ("hdf5/sds-code", 1024e6, 2.5e6, 0.5),
        ("hdf5/digital_rf/example/ch0/2019-08-29T19-00-00/rf@1567105700.000.h5", 440e6, 10e3, 1.0),
    ] {
        let (info, items) = play(name).unwrap();
        assert_eq!((iq(&info).centers_hz[0].round(), iq(&info).rate_hz), (center_hz, rate_hz), "{name}");
        assert!((info.length_s.unwrap() - length_s).abs() < 0.01 && info.start.is_some(), "{name}");
        assert!(is_seamless(&items) && !items.iter().any(|item| matches!(item, Item::Warning(_))), "{name}");
    }
    for (name, bins, passes) in [
        ("sdr-heatmap/14M.csv.gz", 2460, 720),
        ("sdr-heatmap/770K.csv.gz", 1752, 6),
        ("sdr-heatmap/test5.csv.gz", 11_456, 6),
        ("rtl-spectrum-py/test_validation.csv", 920, 7),
        ("fm-multipath/nhkfm3.csv", 128, 299),
        ("Hydrogen-Line-Amateur-Radio-Astronomy-on-a-Budget/MeasD1Az046El71.dat", 1024, 7),
    ] {
        let (info, items) = play(&format!("sweeps/{name}")).unwrap();
        let SourceKind::Powers(crate::model::source::LogInfo { bins: band, .. }) = info.signal else {
            panic!("{name} is not a log")
        };
        assert_eq!((band.count(), items.len()), (bins, passes), "{name}");
    }
    assert!(format!("{:#}", play("sigmf/logo/sigmf_logo.sigmf-meta").unwrap_err()).contains("not IQ"));
}
