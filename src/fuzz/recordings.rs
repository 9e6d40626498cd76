//! IQ files, sweep logs, and our own stores.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use tempfile::TempDir;

use super::{Target, fuzz};
use crate::formats::iq::name::NameFacts;
use crate::formats::iq::sigmf;
use crate::formats::iq::sigmf::meta::Meta;
use crate::formats::stores::{log, report_log};
use crate::model::report::Interval;
use crate::model::source::{Item, SourceKind};
use crate::node::{Node, Settings};
use crate::source::recording::tests::{auxi, chunk, ramp, wav};
use crate::source::recording::{Hints, open};
use crate::survey::{Survey, SurveyOptions};

const MOST_ITEMS: usize = 100_000;

/// Plays it whole, and again from a little way in.
fn replay(path: &Path) -> Result<()> {
    for from_s in [None, Some(0.001), Some(25.0)] {
        for mut source in open(path, &Hints::default())? {
            from_s.map_or(Ok(()), |from_s| source.skip_toward(from_s))?;
            let mut items = 0;
            while source.read()?.is_some() {
                items += 1;
                assert!(items < MOST_ITEMS, "a small file goes on and on");
            }
        }
    }
    Ok(())
}

fn with_checksum(mut sdriq: Vec<u8>) -> Vec<u8> {
    if let Some((checked, [a, b, c, d, ..])) = sdriq.split_at_mut_checked(28) {
        [*a, *b, *c, *d] = crc32fast::hash(checked).to_le_bytes();
    }
    sdriq
}

/// Takes a sweep log on through the floor and the detector, whose shapes follow from its rows.
fn detect(path: &Path) -> Result<()> {
    replay(path)?;
    for mut source in open(path, &Hints::default())? {
        let signal = source.info().signal.clone();
        let SourceKind::Powers(log) = &signal else { continue };
        let mut node = Node::new(&signal, &[Arc::clone(&log.bins)], &Settings::default())?;
        while let Some(item) = source.read()? {
            if let Item::Powers(pass) = item {
                let interval = Interval { offset_s: pass.offset_s, duration_s: pass.duration_s };
                node.read_log(interval, &pass.db, &mut Vec::new());
            }
        }
    }
    Ok(())
}

#[test]
fn iq_files() {
    let temporary = TempDir::new().unwrap();
    let folder = temporary.path();
    let name: fn(&Path) -> Result<()> =
        |path| Ok(_ = NameFacts::of(Path::new(&*String::from_utf8_lossy(&fs::read(path)?))));
    let samples = ramp(400);
    let meta = br#"{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1000, "core:num_channels": 1, "core:offset": 0},
        "captures": [{"core:sample_start": 0, "core:frequency": 5e3, "core:datetime": "2024-03-21T12:00:00Z"},
        {"core:sample_start": 20, "core:global_index": 90, "core:header_bytes": 8},
        {"core:sample_start": 50, "core:datetime": "2024-03-21T12:00:01Z"}]}"#;
    fs::write(folder.join("pair.sigmf-data"), &samples).unwrap();
    fs::write(folder.join("BBD_0001.C16"), &samples).unwrap();
    let archive = folder.join("archive.sigmf");
    sigmf::writer::write_archive(fs::File::create(&archive).unwrap(), Path::new("a"), |data| {
        data.write_all(&samples)?;
        Meta::parse(str::from_utf8(meta)?)
    })
    .unwrap();
    let sdriq = [
        &48_000u32.to_le_bytes()[..],
        &[1, 2, 3, 0, 0, 0, 0, 0],
        &[9; 4],
        &[0; 4],
        &[24, 0, 0, 0],
        &[0; 8],
        &samples,
    ];
    let ziq = [&b"ZIQ_\x01\x10"[..], &48_000u64.to_le_bytes(), &2u64.to_le_bytes(), b"{}"].concat();
    let ziq = [ziq, compress_to_vec(&samples[..], CompressionLevel::Fastest).repeat(2)].concat();
    let npy =
        b"\x93NUMPY\x01\x00\x46\x00{'descr': '<i2', 'fortran_order': False, 'shape': (2, 100), }        \n";
    fuzz(
        folder,
        [
            Target::new(
                "a_5kHz.wav",
                wav(&[auxi(), chunk("data", &samples), chunk("data", &samples)]),
                replay,
            ),
            Target { seal: with_checksum, ..Target::new("a.sdriq", sdriq.concat(), replay) },
            Target::new("a_5kHz.ziq", ziq, replay),
            Target::new("a_5kHz_48k.npy", [&npy[..], &samples].concat(), replay),
            Target::new("BBD_0001.TXT", "center_frequency=433920000\r\nsample_rate=500000\r\n", replay),
            Target::new("pair.sigmf-meta", meta, replay),
            Target::new("a.sigmf", fs::read(archive).unwrap(), replay),
            Target::new(
                "name",
                "gqrx_20240301_120000_145500000_1800000_fc_2024-03-01T12_00_00_250-1MHz-2MSps.c16",
                name,
            ),
        ],
    );
}

#[test]
fn sweep_logs() {
    let row = |row: usize| {
        let (second, low) = (row / 2 * 7, 1000 + row % 2 * 400);
        format!(
            "2024-03-21, 12:00:{second:02}, {low}000, {}000, 100000.00, 64, -1.25, nan, -3.50, -4.00, -4.00\n",
            low + 400
        )
    };
    let spectrum = |index: usize| {
        let bins: String = (0..4).map(|bin| format!("1.42{}e+09 1.9e-05\n", index % 2 * 3 + bin)).collect();
        format!(
            "# rtl-power-fftw output\n# Acquisition start: 2019-04-21 11:41:{:02} UTC\n#\n{bins}\n",
            index * 7
        )
    };
    fuzz(
        TempDir::new().unwrap().path(),
        [
            Target::new("sweeps.csv", (0..16).map(row).collect::<String>(), detect),
            Target::new("fftw.dat", (0..8).map(spectrum).collect::<String>(), detect),
        ],
    );
}

#[test]
fn stores() {
    let survey = |path: &Path| {
        let mut survey = Survey::new(SurveyOptions::default());
        log::Reader::open(path)?.for_each(|frame| Ok(_ = survey.observe(frame)))?;
        Ok(_ = survey.finish())
    };
    let read_reports = |path: &Path| {
        let mut reader = report_log::Reader::open(path)?;
        while reader.read()?.is_some() {}
        Ok(())
    };
    fuzz(
        TempDir::new().unwrap().path(),
        [
            Target::new("log.h5", include_bytes!("../../tests/frozen/log-v2-killed.h5"), survey),
            Target::new("reports.h5", include_bytes!("../../tests/frozen/report-log-v2.h5"), read_reports),
            Target::new("recording.h5", include_bytes!("../../tests/frozen/recording-v2.h5"), replay),
        ],
    );
}
