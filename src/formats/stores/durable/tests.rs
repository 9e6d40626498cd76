//! The store itself, with libhdf5 as an independent reader.

use std::fs;
use std::path::Path;

use super::*;
use crate::formats::files::create::{Output, crash};

/// With two rows a chunk, a few hundred rows give the index three levels.
fn shape() -> Shape {
    Shape::column("squares", Element::Unsigned(8), 2)
}

fn create(path: &Path) -> Store {
    let output = Output::create(path, false, &[]).unwrap();
    let mut store = Store::create(output, vec![("note", "größe".into())], vec![shape()]).unwrap();
    store.start().unwrap();
    store
}

/// The last row is first written wrongly, and then replaced.
fn add_squares(store: &mut Store, count: u64) {
    let table = store.table("", "squares").unwrap();
    for row in store.rows(table)..store.rows(table) + count {
        store.make_room(8).unwrap();
        store.append(table, &[0xff; 8]);
        store.replace_last(table, &(row * row).to_le_bytes());
    }
}

/// How many rows are sound and how many damaged. None may be wrong.
fn count_squares(path: &Path) -> anyhow::Result<(u64, u64)> {
    let mut table = Snapshot::open(path)?.root()?.table(&shape())?;
    let rows = 0..table.rows();
    let sound =
        rows.filter(|&row| table.row(row).inspect(|&square: &u64| assert_eq!(square, row * row)).is_ok());
    let sound = sound.count() as u64;
    Ok((sound, table.rows() - sound))
}

fn count_by_library(path: &Path) -> u64 {
    let squares: Vec<u64> =
        crate::formats::h5::open(path).unwrap().dataset("squares").unwrap().read_raw().unwrap();
    assert!((0..).zip(&squares).all(|(row, &square)| square == row * row));
    squares.len() as u64
}

#[test]
fn the_library_reads_what_was_written_at_every_fill_of_the_index() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    crash::watch(folder.path(), |_| {
        drop(create(&path));
        for rows in (0..70).chain([511, 512, 513, 514, 515, 545, 8192, 8193, 8195]) {
            let mut store =
                Snapshot::open(&path).unwrap().resume(Output::reopen(&path).unwrap().unwrap()).unwrap();
            add_squares(&mut store, rows - count_by_library(&path));
            store.finish().unwrap();
            assert_eq!((count_by_library(&path), count_squares(&path).unwrap()), (rows, (rows, 0)));
        }
    });
}

#[test]
fn after_any_crash_the_library_too_opens_it_and_finds_only_true_rows() {
    let folder = tempfile::tempdir().unwrap();
    let history = crash::watch(folder.path(), |clock| {
        let mut store = create(&folder.path().join("a.h5"));
        // New groups bring checkpoints that use both slots again.
        for tick in 0..60 {
            add_squares(&mut store, 1);
            if tick % 15 == 14 {
                store.add_group(&format!("group{tick}"), Vec::new(), Vec::new(), vec![shape()]);
            }
            store.tick(clock.tick()).unwrap();
        }
        store.finish().unwrap();
    });
    history.crash_everywhere(|folder, safe| {
        let path = folder.join("a.h5");
        if safe > 0 || path.exists() {
            let (sound, damaged) = count_squares(&path).unwrap();
            assert!(sound >= safe as u64 && damaged == 0 && count_by_library(&path) <= sound);
        }
    });
}

#[test]
fn a_snapshot_stays_true_while_the_writer_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let mut store = create(&path);
    add_squares(&mut store, 101);
    store.finish().unwrap();
    let mut table = Snapshot::open(&path).unwrap().root().unwrap().table(&shape()).unwrap();
    for _ in 0..4 {
        add_squares(&mut store, 333);
        store.finish().unwrap();
    }
    assert!(table.rows() == 101 && (0..101).all(|row| table.row::<u64>(row).unwrap() == row * row));
}

#[test]
fn no_flipped_bit_gives_a_wrong_row_or_a_silent_loss() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let mut store = create(&path);
    add_squares(&mut store, 75);
    store.finish().unwrap();
    let (whole, mut noticed) = (fs::read(&path).unwrap(), 0);
    for at in (0..whole.len()).filter(|&at| whole[at] != 0 || at % 16 == 0) {
        let mut bytes = whole.clone();
        bytes[at] ^= 1 << (at % 8);
        let copy = folder.path().join("copy.h5");
        fs::write(&copy, bytes).unwrap();
        let (sound, damaged) = count_squares(&copy).unwrap();
        assert_eq!(sound + damaged, 75);
        noticed += usize::from(damaged > 0);
    }
    assert!(noticed > 500);
}

#[test]
fn what_another_program_has_edited_is_read_as_edited_and_not_written_through() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let mut store = create(&path);
    add_squares(&mut store, 75);
    drop(store);
    let file = hdf5::File::with_options().with_fapl(|list| list.file_locking(false)).open_rw(&path).unwrap();
    crate::formats::h5::attributes::put(&file, "height_m", 12.5).unwrap();
    file.dataset("squares").unwrap().resize(40).unwrap();
    drop(file);
    let snapshot = Snapshot::open(&path).unwrap();
    let root = snapshot.root().unwrap();
    assert_eq!((root.number("height_m"), root.text("note").as_deref()), (Some(12.5), Some("größe")));
    assert!(!snapshot.can_resume() && count_squares(&path).unwrap() == (40, 0));
}
