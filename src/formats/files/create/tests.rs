use std::os::unix::fs::{PermissionsExt, symlink};

use super::*;

fn refusal<T>(result: Result<T>) -> String {
    format!("{:#}", result.err().unwrap())
}

/// A folder with one file, `a`.
fn precious() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a");
    fs::write(&path, "precious").unwrap();
    (folder, path)
}

fn contents(folder: &Path) -> Vec<String> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| fs::read_to_string(path).unwrap()).collect()
}

#[test]
fn a_file_is_replaced_only_when_asked_and_never_when_it_is_an_input() {
    let (folder, path) = precious();
    let link = folder.path().join("link");
    fs::hard_link(&path, &link).unwrap();
    assert!(refusal(Output::create(&path, false, &[])).contains("--overwrite"));
    assert!(refusal(check_distinct([&path, &link])).contains("named twice"));
    assert!(refusal(Output::create(&path, true, &[link])).contains("being read"));
    assert!(refusal(check_output(&folder.path().join("no/such"), true, &[])).contains("make its folder"));
    assert!(
        refusal(check_distinct(&["new", "./new"].map(|name| folder.path().join(name)))).contains("twice")
    );
    assert_eq!(contents(folder.path()), ["precious", "precious"]);
}

#[test]
fn only_a_finished_file_replaces_one_and_it_keeps_its_links_and_permissions() {
    let (folder, path) = precious();
    let link = folder.path().join("link");
    symlink("a", &link).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    save(&link, true, &[], |out| Err(anyhow!("failed after {:?}", out.write_all(b"half")))).unwrap_err();
    assert_eq!(contents(folder.path()), ["precious", "precious"]);
    save(&link, true, &[], |out| Ok(out.write_all(b"new")?)).unwrap();
    assert_eq!(contents(folder.path()), ["new", "new"]);
    assert!(link.is_symlink() && path.metadata().unwrap().mode() & 0o777 == 0o600);
}

#[test]
fn a_growing_file_keeps_the_older_one_beside_it_until_it_is_finished() {
    let (folder, path) = precious();
    let mut output = Output::create(&path, true, &[]).unwrap();
    output.write_all(b"new").unwrap();
    output.show().unwrap();
    assert_eq!(contents(folder.path()), ["new", "precious"]);
    output.finish().unwrap();
    assert_eq!(contents(folder.path()), ["new"]);
}

#[test]
fn a_second_writer_is_refused_at_every_stage_and_a_killed_one_leaves_no_obstacle() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a");
    fs::write(suffixed(&path, PART), "left by a kill").unwrap();
    let mut first = Output::create(&path, false, &[]).unwrap();
    first.write_all(b"first").unwrap();
    assert!(refusal(Output::create(&path, true, &[])).contains("open in another program"));
    first.show().unwrap();
    assert!(refusal(Output::create(&path, true, &[])).contains("open in another program"));
    assert!(refusal(Output::reopen(&path)).contains("open in another program"));
    assert_eq!(contents(folder.path()), ["first"]);
}
