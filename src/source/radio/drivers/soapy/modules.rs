//! SoapySDR's modules as files, with their versions. The soapysdr crate has no safe way to ask.
#![expect(unsafe_code)]

use std::collections::BTreeSet;
use std::ffi::{CStr, CString};

use soapysdr_sys as sys;

/// The module for a driver, going by its name: `librtlsdrSupport.so` or `libPlutoSDRSupport.so`.
pub fn path_of(driver: &str) -> Option<String> {
    let mut count = 0;
    // SAFETY: the call returns `count` strings, which are copied and then freed as it prescribes.
    let paths: Vec<_> = unsafe {
        let mut list = sys::SoapySDR_listModules(&raw mut count);
        let paths =
            (0..count).map(|at| CStr::from_ptr(*list.add(at)).to_string_lossy().into_owned()).collect();
        sys::SoapySDRStrings_clear(&raw mut list, count);
        paths
    };
    let name = format!("lib{driver}support").to_ascii_lowercase();
    paths.into_iter().find(|path| path.to_ascii_lowercase().contains(&name))
}

/// SoapySDR's version, the module's, and the libraries that are loaded for it.
pub fn versions(driver: &str) -> Vec<(&'static str, String)> {
    // SAFETY: it returns a string that lasts as long as the program.
    let soapy = unsafe { CStr::from_ptr(sys::SoapySDR_getLibVersion()) }.to_string_lossy().into_owned();
    let module = path_of(driver).and_then(|path| module_version(&path)).unwrap_or_default();
    let mut versions = vec![("SoapySDR", soapy), ("Driver", format!("{driver} {module}"))];
    versions.extend(libraries_of(driver).into_iter().map(|library| ("Library", library)));
    versions
}

fn module_version(path: &str) -> Option<String> {
    let path = CString::new(path).ok()?;
    // SAFETY: it returns null, or a string that is ours to free.
    unsafe {
        let text = sys::SoapySDR_getModuleVersion(path.as_ptr());
        let version = (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned());
        sys::SoapySDR_free(text.cast());
        version
    }
}

/// A library's real file name ends in its version, and its folder tells a packaged one from a home-made one.
fn libraries_of(driver: &str) -> BTreeSet<String> {
    let name = format!("/lib{driver}.so").to_ascii_lowercase();
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let files = maps.lines().filter_map(|line| line.find('/').map(|at| &line[at..]));
    files.filter(|file| file.to_ascii_lowercase().contains(&name)).map(str::to_owned).collect()
}
