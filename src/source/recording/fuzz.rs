//! Feeds every file parser with damaged copies of a good file. None may panic, hang or take much memory.
//!
//! `make test` tries the same few hundred copies each time. For a longer search, give each parser some seconds
//! of CPU: `SPARSENSE_FUZZ_S=180 cargo test --lib fuzz -- --nocapture`.

use std::fs;
use std::panic::catch_unwind;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::time::{ClockId, clock_gettime};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use tempfile::TempDir;

use super::tests::{auxi, chunk, ramp, wav};
use super::*;
use crate::formats::iq::sigmf::meta::Meta;
use crate::formats::plans;
use crate::formats::plans::tests::{SHEET_ROWS, workbook};
use crate::source::files::read_scene;

const QUICK_CASES: u64 = 200;
const MOST_CASE_S: f64 = 10.0;
const MOST_ITEMS: usize = 100_000;

/// What tends to lie at the edges of a parser.
const TOKENS: [&[u8]; 30] = [
    b"\n",
    b"\r",
    b",",
    b";",
    b"\"",
    b"'",
    b" ",
    b"-",
    b".",
    b":",
    b"#",
    b"0",
    b"1",
    b"2",
    b"9999999999999999999",
    b"4294967295",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"<",
    b"&#0;",
    b"(",
    "é€".as_bytes(),
    &[0; 12],
    &[0xff; 8],
    &[0xff, 0xff, 0xff, 0x7f],
    &[0, 0, 0, 0x80],
    &[1],
    b"9999-12-31",
];

struct Target {
    name: &'static str,
    good: Vec<u8>,
    /// Makes the file from the damaged bytes, so that damage gets past a checksum.
    seal: fn(Vec<u8>) -> Vec<u8>,
    read: fn(&Path) -> Result<()>,
}

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let span = |random: &mut ChaCha8Rng| {
        // Headers come first, so half the damage goes there.
        let reach = if random.random() { bytes.len() } else { bytes.len().min(128) };
        let start = random.random_range(0..=reach);
        let longest = *[1, 4, 16, 200].choose(random).unwrap();
        let length = random.random_range(0..=longest);
        start..bytes.len().min(start + length)
    };
    let (place, other, token) = (span(random), span(random), *TOKENS.choose(random).unwrap());
    let (place, new) = match random.random_range(0..12) {
        0..3 => (place.start..bytes.len().min(place.start + 1), vec![random.random()]),
        3..6 => (place.start..bytes.len().min(place.start + token.len()), token.to_vec()),
        6..8 => (place, token.to_vec()),
        8 => (place, Vec::new()),
        9 | 10 => (place.start..place.start, bytes[other].to_vec()),
        _ => (place.start..bytes.len(), Vec::new()),
    };
    bytes.splice(place, new);
}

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

fn targets(folder: &Path) -> Vec<Target> {
    let file = |name, good: &[u8], read| Target { name, good: good.to_vec(), seal: |bytes| bytes, read };
    let plan: fn(&Path) -> Result<()> = |path| plans::read(path, "a").map(drop);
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
    let sdrsharp = b"<ArrayOfMemoryEntry><MemoryEntry><Name>a &amp; b</Name><Frequency>156800000</Frequency>\
        <DetectorType>USB</DetectorType><FilterBandwidth>12500</FilterBandwidth></MemoryEntry></ArrayOfMemoryEntry>";
    let sdrpp = br#"{"lists": {"a": {"bookmarks": {"b": {"bandwidth": 12500.0, "frequency": 156800000.0, "mode": 4}}}}}"#;
    let table = b"Site\nName;Frequency (MHz);Width [kHz];Mode\n\"a\nb\";446,00625;12,5;FM\n# c\nd;1.296,2;;USB\nTotal;1742,2;;\n";
    let toml = b"width = \"25k\"\n[[channel]]\nname = \"a {n} {mhz}\"\ncenter = \"446M\"\ncount = 4\nstep = 50000\nfirst = 3\n";
    let scene: fn(&Path) -> Result<()> = |path| read_scene(path).map(drop);
    vec![
        file("a_5kHz.wav", &wav(&[auxi(), chunk("data", &samples), chunk("data", &samples)]), replay),
        Target { seal: with_checksum, ..file("a.sdriq", &sdriq.concat(), replay) },
        file("a_5kHz.ziq", &ziq, replay),
        file("a_5kHz_48k.npy", &[&npy[..], &samples].concat(), replay),
        file("BBD_0001.TXT", b"center_frequency=433920000\r\nsample_rate=500000\r\n", replay),
        file("pair.sigmf-meta", meta, replay),
        file("a.sigmf", &fs::read(archive).unwrap(), replay),
        file("sweeps.csv", (0..16).map(row).collect::<String>().as_bytes(), replay),
        file("fftw.dat", (0..8).map(spectrum).collect::<String>().as_bytes(), replay),
        file(
            "name",
            b"gqrx_20240301_120000_145500000_1800000_fc_2024-03-01T12_00_00_250-1MHz-2MSps.c16",
            name,
        ),
        file("plan.csv", table, plan),
        file("plan.toml", toml, plan),
        file("plan.xml", sdrsharp, plan),
        file("plan.json", sdrpp, plan),
        Target {
            seal: |rows| workbook(&String::from_utf8_lossy(&rows)),
            ..file("plan.xlsx", SHEET_ROWS.as_bytes(), plan)
        },
        file("scene.toml", include_bytes!("../../../captures/pmr446.toml"), scene),
    ]
}

fn cpu_s() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

#[test]
fn damaged_files_give_an_error_or_a_result() {
    let search_s: Option<f64> =
        std::env::var("SPARSENSE_FUZZ_S").ok().map(|seconds| seconds.parse().unwrap());
    let (folder, mut failures) = (TempDir::new().unwrap(), Vec::new());
    for Target { name, good, seal, read } in targets(folder.path()) {
        let (path, started_s) = (folder.path().join(name), cpu_s());
        fs::write(&path, seal(good.clone())).unwrap();
        read(&path).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(if search_s.is_some() { rand::random() } else { 1 });
        let mut cases = 0;
        while search_s.map_or(cases < QUICK_CASES, |search_s| cpu_s() - started_s < search_s) {
            let mut bytes = good.clone();
            (0..random.random_range(1..=5)).for_each(|_| damage(&mut bytes, &mut random));
            fs::write(&path, seal(bytes.clone())).unwrap();
            let before_s = cpu_s();
            if catch_unwind(|| drop(read(&path))).is_err()
                || search_s.is_some() && cpu_s() - before_s > MOST_CASE_S
            {
                failures.push(format!("{name}: b\"{}\"", bytes.escape_ascii()));
                break;
            }
            cases += 1;
        }
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        println!(
            "{name}: {cases} cases; {}",
            status.lines().find(|line| line.starts_with("VmHWM")).unwrap_or_default()
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
