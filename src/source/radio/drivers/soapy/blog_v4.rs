//! Finds out whether librtlsdr knows the RTL-SDR Blog V4.
//!
//! An older one takes its tuner's 28.8 MHz crystal for the 16 MHz of other R828D dongles, and then
//! mistunes it without a word. No librtlsdr tells its version, so it is asked for that crystal.

use std::ffi::{CString, c_char, c_int, c_void};

use anyhow::{Context, Result, ensure};
use libloading::Library;

use super::{discover, modules};
use crate::source::radio::known::RTL_SDR;
use crate::source::radio::known::tuners::CRYSTAL_HZ;
use crate::source::radio::pairs::Pairs;

/// Whether this is a V4. One that would be mistuned is an error. It must not be open.
pub fn is_one_that_works(address: &Pairs) -> Result<bool> {
    let is_local_dongle = address.get("driver") == Some(RTL_SDR.driver);
    let Some(serial) = address.get("serial").filter(|_| is_local_dongle) else { return Ok(false) };
    if !discover::attached(address)?.iter().any(|radio| radio.details.get("product") == Some("Blog V4")) {
        return Ok(false);
    }
    let crystal_hz = tuner_crystal_hz(serial).context("cannot ask librtlsdr whether it knows the Blog V4")?;
    ensure!(
        f64::from(crystal_hz) == CRYSTAL_HZ,
        "this is an RTL-SDR Blog V4, which the installed librtlsdr would mistune: install librtlsdr 2.0.1 \
         or later (Debian 13 has it), or RTL-SDR Blog's own from https://www.rtl-sdr.com/V4/"
    );
    Ok(true)
}

#[expect(unsafe_code)]
fn tuner_crystal_hz(serial: &str) -> Result<u32> {
    type Dongle = *mut c_void;
    let module = modules::path_of(RTL_SDR.driver).context("SoapyRTLSDR's file was not found")?;
    let serial = CString::new(serial)?;
    // SAFETY: the module is loaded already, and its symbols include those of the librtlsdr that it uses.
    // The types are those of rtl-sdr.h, and the dongle is used only between a successful open and its close.
    unsafe {
        let library = Library::new(module)?;
        let find =
            library.get::<unsafe extern "C" fn(*const c_char) -> c_int>(b"rtlsdr_get_index_by_serial")?;
        let open = library.get::<unsafe extern "C" fn(*mut Dongle, u32) -> c_int>(b"rtlsdr_open")?;
        let crystals = library
            .get::<unsafe extern "C" fn(Dongle, *mut u32, *mut u32) -> c_int>(b"rtlsdr_get_xtal_freq")?;
        let close = library.get::<unsafe extern "C" fn(Dongle) -> c_int>(b"rtlsdr_close")?;

        let index = u32::try_from(find(serial.as_ptr())).ok().context("it has gone")?;
        let (mut dongle, mut converter_hz, mut tuner_hz) = (std::ptr::null_mut(), 0, 0);
        ensure!(open(&raw mut dongle, index) == 0, "it is busy");
        crystals(dongle, &raw mut converter_hz, &raw mut tuner_hz);
        close(dongle);
        Ok(tuner_hz)
    }
}
