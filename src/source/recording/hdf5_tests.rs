use std::fs;

use hdf5::{File, H5Type};
use ndarray::{Array2, arr2};
use proptest::prelude::*;
use tempfile::TempDir;

use super::tests::{bytes_of, iq, is_seamless, outline, play};
use super::*;
use crate::formats::files::create::check_output;
use crate::formats::h5::attributes::put;

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Pair {
    r: i16,
    i: i16,
}

fn tuned() -> Hints {
    Hints { center_hz: Some(0.0), rate_hz: Some(1e3), ..Hints::default() }
}

fn h5_file(folder: &TempDir, fill: impl FnOnce(&File) -> hdf5::Result<hdf5::Dataset>) -> PathBuf {
    let path = folder.path().join("a.h5");
    fill(&File::with_options().with_fapl(|list| list.file_locking(false)).create(&path).unwrap()).unwrap();
    path
}

/// Writes one file of a 1 kS/s channel. `index` pairs sample indices with rows.
fn digital_rf_file(channel: &Path, second: u64, values: &[i16], index: &[[u64; 2]]) -> hdf5::Result<()> {
    fs::create_dir_all(channel.join("hour")).unwrap();
    fs::write(channel.join("drf_properties.h5"), "").unwrap();
    let file = File::create(channel.join(format!("hour/rf@{second}.000.h5")))?;
    let pairs = Array2::from_shape_fn((values.len(), 1), |(row, _)| Pair { r: values[row], i: values[row] });
    let data = file.new_dataset_builder().with_data(&pairs).create("rf_data")?;
    put(&data, "sample_rate_numerator", 2000u64)?;
    put(&data, "sample_rate_denominator", 2u64)?;
    file.new_dataset_builder().with_data(&arr2(index)).create("rf_data_index").map(drop)
}

#[test]
fn digital_rf_gives_its_gaps_padding_and_retunes() -> hdf5::Result<()> {
    let folder = TempDir::new().unwrap();
    let channel = folder.path().join("ch0");
    digital_rf_file(&channel, 10, &[[i16::MIN; 100], [7; 100]].concat(), &[[10_000, 0]])?;
    digital_rf_file(
        &channel,
        11,
        &[[7; 50], [i16::MIN; 50], [7; 50]].concat()[..],
        &[[11_000, 0], [11_500, 120]],
    )?;
    fs::write(channel.join("hour/rf@12.000.h5"), "cut").unwrap();
    fs::create_dir_all(channel.join("metadata/hour")).unwrap();
    let metadata = File::create(channel.join("metadata/hour/metadata@10.h5"))?;
    for (at, hz) in [(10_000, 5e3), (11_510, 6e3)] {
        metadata
            .create_group(&at.to_string())?
            .new_dataset_builder()
            .with_data(&[hz])
            .create("center_frequencies")?;
    }
    drop(metadata);

    for path in [folder.path(), &channel, &channel.join("hour/rf@11.000.h5")] {
        let (info, items) = play(path, &Hints::default()).unwrap();
        assert_eq!(
            (info.name.as_str(), info.start.unwrap().as_second(), iq(&info).rate_hz),
            ("ch0", 10, 1e3)
        );
        assert!(matches!(&items[0], Item::Warning(warning) if warning.contains("rf@12.000.h5 is skipped")));
        assert_eq!(
            outline(&items[1..]).join(", ").replace(" in the recording", ""),
            "0..100 gap, 100..200 at 5000, 200..1000 gap, 1000..1050 at 5000, 1050..1100 gap, \
             1100..1120 at 5000, 1120..1500 gap, 1500..1510 at 5000, 1510..1530 at 6000"
        );
    }
    Ok(())
}

#[test]
fn no_output_replaces_a_file_of_the_digital_rf_channel_that_is_read() {
    let folder = TempDir::new().unwrap();
    let channel = folder.path().join("ch0");
    for second in [10, 11] {
        digital_rf_file(&channel, second, &[7; 50], &[[1000 * second, 0]]).unwrap();
    }
    for input in [folder.path(), &channel, &channel.join("hour/rf@10.000.h5")] {
        let check = |name: &str| check_output(&channel.join(name), true, &files_of(input));
        assert!(check("hour/rf@11.000.h5").unwrap_err().to_string().contains("also being read"));
        check("copy.h5").unwrap();
    }
}

#[test]
fn several_datasets_need_the_flag() {
    let folder = TempDir::new().unwrap();
    let path = h5_file(&folder, |file| {
        file.new_dataset_builder().with_data(&[Pair { r: 1, i: 2 }]).create("one")?;
        file.new_dataset_builder().with_data(&arr2(&[[3i8, 5, 7], [4, 6, 8]])).create("group/two")
    });
    let error = format!("{:#}", play(&path, &tuned()).unwrap_err());
    assert!(error.contains("give --dataset with one of /group/two, /one"), "{error}");
    let (_, items) = play(&path, &Hints { dataset: Some("group/two".into()), ..tuned() }).unwrap();
    assert_eq!(bytes_of(&items), [3, 4, 5, 6, 7, 8]);
}

#[test]
fn a_dataset_that_claims_an_absurd_size_is_refused() {
    let folder = TempDir::new().unwrap();
    let path = h5_file(&folder, |file| file.new_dataset::<Pair>().chunk(1024).shape(1 << 30).create("iq"));
    assert!(
        format!("{:#}", play(&path, &tuned()).unwrap_err()).contains("claims 4294967296 bytes in a file")
    );
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn any_shape_gives_an_error_or_all_its_values(shape in prop::collection::vec(0usize..5, 0..4)) {
        let folder = TempDir::new().unwrap();
        let values = ndarray::ArrayD::from_elem(shape.clone(), 9u8);
        let path = h5_file(&folder, |file| file.new_dataset_builder().with_data(&values).create("iq"));
        let is_iq = shape.len() == 2 && shape.contains(&2) && !values.is_empty();
        let read = play(&path, &tuned()).ok().map(|(_, items)| bytes_of(&items));
        prop_assert_eq!(read, is_iq.then(|| vec![9; values.len()]));
    }

    #[test]
    fn any_digital_rf_index_gives_an_error_or_seamless_items(
        mut index in prop::collection::vec([prop_oneof![5 => 0u64..300, 1 => any::<u64>()].boxed(), (0u64..60).boxed()], 1..4)
    ) {
        let folder = TempDir::new().unwrap();
        index.sort();
        index[0][1] = 0;
        digital_rf_file(folder.path(), 0, &[7; 50], &index).unwrap();
        if let Ok((_, items)) = play(folder.path(), &tuned()) {
            prop_assert!(is_seamless(&items) && bytes_of(&items).len() == 200);
        }
    }
}
