//! Every kind of file that `replay` reads, and some that it does not.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

use hdf5::H5Type;
use serde_json::json;

use crate::desk::Desk;
use crate::run::{create_hdf5, succeeded};
use crate::tones::{CS8, RATE, busy, busy_in, with_tones};

/// The samples as wider numbers, each made from its share of full scale.
fn encoded<const N: usize>(cs8: &[u8], encode: fn(f64) -> [u8; N]) -> Vec<u8> {
    cs8.iter().flat_map(|&value| encode(f64::from(value as i8) / 128.0)).collect()
}

fn wav(tag: u16, bits: u16, samples: &[u8]) -> Vec<u8> {
    let format = [tag, 2, RATE as u16, (RATE >> 16) as u16, 0, 0, bits / 4, bits];
    let size = (samples.len() as u32).to_le_bytes();
    [b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0", bytemuck::cast_slice(&format), b"data", &size, samples].concat()
}

fn save_hdf5<T: H5Type>(
    path: &Path,
    name: &str,
    samples: &[T],
    attributes: &[(&str, f64)],
) -> hdf5::Result<hdf5::File> {
    let file = create_hdf5(path)?;
    let dataset = file.new_dataset_builder().with_data(samples).create(name)?;
    attributes
        .iter()
        .try_for_each(|(name, value)| dataset.new_attr::<f64>().create(*name)?.write_scalar(value))?;
    Ok(file)
}

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct ItuPair {
    #[hdf5(rename = "Real")]
    real: i16,
    #[hdf5(rename = "Imag")]
    imag: i16,
}

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct ItuSample {
    #[hdf5(rename = "Channel_1")]
    channel: ItuPair,
}

#[test]
fn one_capture_gives_the_same_busy_channels_in_every_container() -> hdf5::Result<()> {
    let (desk, cs8) = with_tones();
    let expected = busy(&desk, CS8);
    assert_eq!((&expected[2][..], &expected[7][..]), (&[99_956_000][..], &[99_956_000, 100_076_000][..]));

    let converted = [
        "b_100M_256k.CU8",
        "c-100MHz-256kSps.complex32s",
        "gqrx_20240321_120000_100000000_256000_fc.raw",
        "d.sigmf-meta",
        "e.sigmf",
        "f.h5",
    ];
    for name in converted {
        desk.run(&format!("convert {CS8} {name}"));
    }
    let waves = [
        ("u8_100MHz.wav", wav(1, 8, &encoded(&cs8, |share| [(share * 128.0 + 128.0) as u8]))),
        ("i16_100MHz.wav", wav(1, 16, &encoded(&cs8, |share| [0, (share * 128.0) as i8 as u8]))),
        ("i24_100MHz.wav", wav(1, 24, &encoded(&cs8, |share| [0, 0, (share * 128.0) as i8 as u8]))),
        ("f32_100MHz.wav", wav(3, 32, &encoded(&cs8, |share| (share as f32).to_le_bytes()))),
    ];
    waves.iter().for_each(|(name, bytes)| desk.save(name, bytes));

    let global = json!({"core:datatype": "cf64_be", "core:sample_rate": RATE});
    desk.save("G.SIGMF-META", json!({"global": global, "captures": [{"core:frequency": 100e6}]}).to_string());
    desk.save("G.SIGMF-DATA", encoded(&cs8, f64::to_be_bytes));

    let floats: Vec<num_complex::Complex32> =
        bytemuck::pod_collect_to_vec(&encoded(&cs8, |share| (share as f32).to_le_bytes()));
    save_hdf5(&desk.path("h5py.h5"), "run/iq", &floats, &[("sample_rate", 256e3), ("center_freq", 100e6)])?;
    let pairs =
        cs8.as_chunks().0.iter().map(|pair: &[u8; 2]| pair.map(|value| i16::from_le_bytes([0, value])));
    let itu: Vec<_> = pairs.map(|[real, imag]| ItuSample { channel: ItuPair { real, imag } }).collect();
    save_hdf5(
        &desk.path("itu.h5"),
        "any",
        &itu,
        &[("Sampling frequency (Hz)", 256e3), ("RF carrier frequency (Hz)", 100e6)],
    )?;
    save_hdf5(&desk.path("rf@0.000.h5"), "rf_data", &floats, &[("samples_per_second", 256e3)])?
        .new_dataset_builder()
        .with_data(&[[0u64, 0]].concat())
        .create("rf_data_index")?;

    let pack = "import h5py; f = h5py.File('lzf.h5', 'w'); d = h5py.File('h5py.h5')['run/iq']; \
        f.create_dataset('iq', data=d[:], compression='lzf').attrs.update(d.attrs)";
    succeeded(desk.python(pack));
    let others = ["G.SIGMF-DATA", "h5py.h5", "lzf.h5", "itu.h5", "rf@0.000.h5 --center 100M"];
    for name in converted.into_iter().chain(waves.map(|(name, _)| name)).chain(others) {
        assert_eq!(busy(&desk, name), expected, "{name}");
    }
    let mut piped = desk.command("replay - --center 100M --channels 32 --frame 100ms --format json");
    let mut child =
        piped.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&desk.read("i24_100MHz.wav")).unwrap();
    assert_eq!(busy_in(&succeeded(child.wait_with_output().unwrap())), expected);
    Ok(())
}

#[test]
fn a_piped_log_gives_frames_while_the_pipe_stays_open() {
    let desk = Desk::new();
    let mut replay = desk.command("replay - --format json");
    let mut child =
        replay.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    for second in 0..3 {
        let values: Vec<_> = (0..50)
            .map(|bin| format!("-{}.{}0", if bin == 7 { 10 } else { 30 }, (bin * 7 + second) % 3))
            .collect();
        let row =
            format!("2024-03-21, 12:00:0{second}, 100000000, 100500000, 10000, 640, {}\n", values.join(", "));
        child.stdin.as_mut().unwrap().write_all(row.as_bytes()).unwrap();
    }
    let lines: Vec<_> =
        BufReader::new(child.stdout.take().unwrap()).lines().take(3).map(Result::unwrap).collect();
    assert_eq!(busy_in(lines.join("\n").as_bytes()), [[100_070_000]; 3]);
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success());
}

#[test]
fn wrong_files_get_a_cause_and_a_remedy() {
    let (desk, cs8) = with_tones();
    desk.run(&format!("convert {CS8} whole.h5"));
    let mut mono = wav(1, 16, &cs8[..]);
    mono[22] = 1;
    for (name, bytes, message) in [
        ("empty_1M_250k.cu8", &b""[..], "it is empty: check"),
        ("letter_1M_250k.cu8", b"Dear Sir,\n", "it is text, but no sweep log"),
        ("bare.bin", &cs8[..], "give --sample-format"),
        ("sheet.csv", b"PK\x03\x04\0\0\0\0", "save it as CSV"),
        ("cut.h5", &desk.read("whole.h5")[..9000], "cut short"),
        ("mono_1MHz.wav", &mono, "audio, not IQ"),
        ("alone.sigmf-meta", br#"{"global": {"core:datatype": "ci8"}}"#, "keep the two files together"),
        ("single.sigmf-data", &cs8[..], "single.sigmf-meta"),
    ] {
        desk.save(name, bytes);
        desk.refuses(&format!("replay {name}"), if name == "bare.bin" { 2 } else { 1 }, &[name, message]);
    }
}

#[test]
fn satdump_portapack_and_numpy_files_give_the_same_busy_channels() {
    let (desk, cs8) = with_tones();
    let cs16 = encoded(&cs8, |share| [0, (share * 128.0) as i8 as u8]);
    let ziq = |is_packed: u8, body: &[u8]| {
        [&b"ZIQ_"[..], &[is_packed, 16], &(RATE as u64).to_le_bytes(), &2u64.to_le_bytes(), b"{}", body]
            .concat()
    };
    let packed = ruzstd::encoding::compress_to_vec(&cs16[..], ruzstd::encoding::CompressionLevel::Fastest);
    let files = [
        ("2024-03-01_12-00-00_256000SPS_100000000Hz.s16", cs16.clone()),
        ("plain_100MHz.ziq", ziq(0, &cs16)),
        ("packed_100MHz.ziq", ziq(1, &packed)),
        ("BBD_0001.C16", cs16.clone()),
        ("BBD_0001.TXT", b"center_frequency=100000000\r\nsample_rate=256000\r\n".to_vec()),
    ];
    files.iter().for_each(|(name, bytes)| desk.save(name, bytes));
    succeeded(desk.python(&format!(
        "import numpy as np
pairs = np.fromfile('{CS8}', 'i1').reshape(-1, 2); x = pairs @ [1, 1j] / 128
arrays = dict(a=x, b=x.astype('>c8'), c=pairs, d=pairs.T, e=pairs.T.astype('f4').copy() / 128, f=x[None],
    g=pairs.view([('re', 'i1'), ('im', 'i1')]), columns=np.c_[0 * x, x], rows=np.array([0 * x, x]), flat=pairs.ravel())
for name, array in arrays.items(): np.save(name + '_100M_256k.npy', array)"
    )));
    let arrays = ["a", "b", "c", "d", "e", "f", "g"].map(|name| format!("{name}_100M_256k.npy"));
    let told = [
        "columns_100M_256k.npy --dataset 1",
        "rows_100M_256k.npy --dataset 1",
        "flat_100M_256k.npy --sample-format cs8",
    ];
    let expected = busy(&desk, CS8);
    for arguments in files.iter().map(|file| file.0).chain(arrays.iter().map(String::as_str)).chain(told) {
        assert_eq!(busy(&desk, arguments), expected, "{arguments}");
    }
    desk.refuses("replay flat_100M_256k.npy", 2, &["real numbers"]);
    desk.refuses("convert BBD_0001.TXT BBD_0001.C16 --overwrite", 2, &["being read"]);
}
