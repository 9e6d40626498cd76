//! What the headers of WAV and SDRangel files say, and packed files.

use tempfile::TempDir;

use super::tests::{auxi, bytes_of, chunk, iq, outline, play, ramp, saved, wav};
use super::*;

#[test]
fn wav_samples_are_found_whatever_the_header_says_of_their_length() {
    let folder = TempDir::new().unwrap();
    let samples = ramp(400);
    let stating = |size: u32, before: Vec<u8>| {
        wav(&[before, b"data".to_vec(), size.to_le_bytes().to_vec(), samples.clone()])
    };
    let ds64 = chunk("ds64", bytemuck::cast_slice(&[0u64, 400, 100]));
    let kiwi = |samples: &[u8]| [chunk("kiwi", &[0; 10]), chunk("data", samples)].concat();
    for (bytes, warned) in [
        (stating(0, vec![]), true),
        (stating(u32::MAX, vec![]), true),
        (stating(100, vec![]), true),
        (stating(4000, vec![]), true),
        ([b"RF64", &stating(u32::MAX, ds64)[4..], &chunk("LIST", b"notes")].concat(), false),
        (wav(&[chunk("JUNK", b"odd"), kiwi(&samples[..100]), kiwi(&samples[100..])]), false),
    ] {
        let (info, items) = play(&saved(&folder, "a_5kHz.wav", bytes), &Hints::default()).unwrap();
        assert_eq!((bytes_of(&items), info.length_s), (samples.clone(), Some(100.0 / 48e3)));
        assert_eq!(matches!(items[0], Item::Warning(_)), warned);
    }
}

#[test]
fn a_local_time_in_a_wav_takes_its_zone_from_the_name_or_the_flag() {
    let folder = TempDir::new().unwrap();
    let start = |name: &str, hours: Option<i8>| {
        let hints = Hints {
            time_zone: hours.map(|hours| jiff::tz::offset(hours).to_time_zone()),
            ..Hints::default()
        };
        let path = saved(&folder, name, wav(&[auxi(), chunk("data", &ramp(400))]));
        play(&path, &hints).unwrap().0.start.unwrap().to_string()
    };
    assert_eq!(start("rec_2024-03-21T04_59_59_900.wav", None), "2024-03-21T05:00:00.5Z");
    assert_eq!(start("renamed.wav", Some(7)), "2024-03-21T05:00:00.5Z");
    assert_eq!(start("rec_2024-03-21T11_53_00_000.wav", None), "2024-03-21T12:00:00.5Z");
}

#[test]
fn sdrangel_s_header_gives_the_tuning_and_the_start_in_either_unit() {
    let folder = TempDir::new().unwrap();
    for start in [1_736_942_400u64, 1_736_942_400_000] {
        let fields = [
            &240_000u32.to_le_bytes()[..],
            &10_489_000_000u64.to_le_bytes(),
            &start.to_le_bytes(),
            &[24, 0, 0, 0],
            &[0; 4],
        ];
        let (header, samples) = (fields.concat(), [1i32 << 22, -(1 << 23)]);
        let mut bytes =
            [&header[..], &crc32fast::hash(&header).to_le_bytes(), bytemuck::cast_slice(&samples)].concat();
        let (info, items) = play(&saved(&folder, "a.sdriq", &bytes), &Hints::default()).unwrap();
        assert_eq!((iq(&info).centers_hz[0], iq(&info).rate_hz), (10_489e6, 240e3));
        assert_eq!(info.start, "2025-01-15T12:00:00Z".parse().ok());
        assert_eq!(bytes_of(&items), bytemuck::cast_slice::<f32, u8>(&[0.5, -1.0]));
        bytes[5] ^= 1;
        let error = play(&saved(&folder, "a.sdriq", &bytes), &Hints::default()).unwrap_err();
        assert!(format!("{error:#}").contains("fails its checksum"));
    }
}

#[test]
fn zstd_is_read_over_several_frames_and_up_to_a_cut() {
    use ruzstd::encoding::{CompressionLevel, compress_to_vec};
    let folder = TempDir::new().unwrap();
    let samples = ramp(300_000);
    let mut packed = compress_to_vec(&samples[..], CompressionLevel::Uncompressed).repeat(2);
    let read = |bytes: &[u8]| play(&saved(&folder, "a_1M_250k.cs16.zst", bytes), &Hints::default());
    assert!(bytes_of(&read(&packed).unwrap().1) == samples.repeat(2));
    let (_, items) = read(&packed[..packed.len() - 1000]).unwrap();
    assert!(bytes_of(&items) == samples.repeat(2)[..300_000 + (256 << 10)]);
    assert!(outline(&items).last().unwrap().contains("up to the cut"));
    packed[5000] ^= 1;
    assert!(format!("{:#}", read(&packed).unwrap_err()).contains("checksum"));
}

#[test]
fn a_gzip_bomb_is_refused() {
    use std::io::Write;
    let folder = TempDir::new().unwrap();
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    member.write_all(&vec![0; 1 << 20]).unwrap();
    let bomb = saved(&folder, "a_1M_250k.cu8.gz", member.finish().unwrap().repeat(1000));
    assert!(
        format!("{:#}", open(&bomb, &Hints::default()).err().unwrap()).contains("unpacks to over 200 times")
    );
}
