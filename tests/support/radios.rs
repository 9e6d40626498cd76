//! Builds the stand-ins for librtlsdr and libhackrf. The headers in tests/fake-air list their settings.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// A command whose radios are the stand-ins: one RTL-SDR and no HackRF, until told otherwise.
pub fn with_stand_ins(program: &str) -> Command {
    static LIBRARIES: OnceLock<PathBuf> = OnceLock::new();
    let libraries = LIBRARIES.get_or_init(|| {
        compile("tests/fake-hackrf/fake_hackrf.c", "stand-ins", "libhackrf.so.0");
        compile("tests/fake-rtlsdr/fake_rtlsdr.c", "stand-ins", "librtlsdr.so.0")
    });
    let mut command = Command::new(program);
    command.env("LD_LIBRARY_PATH", libraries).env("FAKE_HACKRF_COUNT", "0");
    command
}

/// Compiles one C library, or a SoapySDR module in C++, into a folder under the target directory, and returns that folder.
pub fn compile(source: &str, folder: &str, library: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(folder);
    std::fs::create_dir_all(&folder).unwrap();
    // Renamed into place, because another test program may have the old one loaded.
    let fresh = folder.join(format!("{library}.{}", std::process::id()));
    let is_module = source.ends_with(".cpp");
    let status = Command::new(if is_module { "c++" } else { "cc" })
        .args(["-O3", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-pthread", "-o"])
        .args([&fresh, &Path::new(env!("CARGO_MANIFEST_DIR")).join(source)])
        .args([format!("-Wl,-soname,{library}").as_str(), "-lm"])
        .args(if is_module { &["-std=c++20", "-lSoapySDR"][..] } else { &[] })
        .status()
        .expect("a C compiler is installed");
    assert!(status.success(), "{source} does not compile");
    std::fs::rename(fresh, folder.join(library)).unwrap();
    folder
}
