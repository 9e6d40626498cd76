//! A HackRF's firmware sweep, which SoapyHackRF does not offer. libhackrf is loaded at run time.
#![expect(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossbeam_channel::{Receiver, Sender};
use libloading::Library;

use crate::source::radio::plan::firmware::{
    BLOCK_BYTES, FILTER_HZ, FirmwarePlan, OFFSET_HZ, RATE_HZ, STEP_HZ,
};

const LIBRARY: &str = if cfg!(target_os = "macos") { "libhackrf.0.dylib" } else { "libhackrf.so.0" };
const INTERLEAVED: c_int = 1;
/// About a second's worth.
const QUEUED_TRANSFERS: usize = 50;

/// One USB transfer: whole blocks, each under its header.
pub struct Transfer {
    pub bytes: Vec<u8>,
    pub arrived: Instant,
}

/// The start of libhackrf's `hackrf_transfer`.
#[repr(C)]
struct RawTransfer {
    device: Handle,
    buffer: *const u8,
    buffer_length: c_int,
    valid_length: c_int,
    context: *const Sender<Transfer>,
}

type Handle = *mut c_void;
type Callback = unsafe extern "C" fn(*const RawTransfer) -> c_int;

/// All that a sweep is started from.
#[derive(Clone, Debug)]
pub struct SweepSetup {
    pub serial: String,
    pub plan: FirmwarePlan,
    /// `LNA`, `VGA` and `AMP`, in dB.
    pub gains: [u32; 3],
    pub bias_tee: Option<bool>,
}

/// A HackRF that is sweeping. Dropping it stops and closes the radio.
pub struct SweepingHackRf {
    device: Handle,
    powers_antenna: bool,
    /// Boxed, because the library holds its address until the radio is closed.
    sender: Box<Sender<Transfer>>,
    transfers: Receiver<Transfer>,
    library: Library,
}

// SAFETY: libhackrf ties a device to no thread, and this is the only holder of the handle.
unsafe impl Send for SweepingHackRf {}

/// Calls a function of the library's, with arguments of the types given, and turns its code into a result.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $type:ty),*)) => {
        $library
            .get::<unsafe extern "C" fn($($type),*) -> c_int>(stringify!($name).as_bytes())
            .context(concat!("libhackrf lacks ", stringify!($name)))
            .and_then(|function| explain(&$library, function($($argument),*)))
    };
}

impl SweepingHackRf {
    /// SoapySDR must not have the radio open.
    pub fn start(setup: &SweepSetup) -> Result<Self> {
        let SweepSetup { plan, gains: [lna, vga, amp], bias_tee, .. } = setup;
        let serial = CString::new(&*setup.serial)?;
        let (sender, transfers) = crossbeam_channel::bounded(QUEUED_TRANSFERS);
        // SAFETY: the types are those of hackrf.h. The device is used only once it is open, and the ranges
        // are copied within the call. `hackrf_exit` is left to SoapyHackRF, which shares the library.
        unsafe {
            let library = Library::new(LIBRARY).with_context(|| format!("{LIBRARY} cannot be loaded"))?;
            let mut device = std::ptr::null_mut();
            call!(library, hackrf_init())?;
            call!(library, hackrf_open_by_serial(serial.as_ptr() => *const c_char, &raw mut device => *mut Handle))?;
            let mut radio =
                Self { device, powers_antenna: false, sender: Box::new(sender), transfers, library };
            let library = &radio.library;
            call!(*library, hackrf_set_sample_rate(device => Handle, RATE_HZ => f64))?;
            call!(*library, hackrf_set_baseband_filter_bandwidth(device => Handle, FILTER_HZ as u32 => u32))?;
            call!(*library, hackrf_set_lna_gain(device => Handle, *lna => u32))?;
            call!(*library, hackrf_set_vga_gain(device => Handle, *vga => u32))?;
            call!(*library, hackrf_init_sweep(
                device => Handle,
                plan.ranges_mhz.as_ptr() => *const [u16; 2],
                plan.ranges_mhz.len() as c_int => c_int,
                (plan.blocks * BLOCK_BYTES) as u32 => u32,
                STEP_HZ as u32 => u32,
                OFFSET_HZ as u32 => u32,
                INTERLEAVED => c_int
            ))?;
            call!(*library, hackrf_start_rx_sweep(
                device => Handle,
                receive => Callback,
                &raw const *radio.sender => *const Sender<Transfer>
            ))?;
            // As hackrf_sweep does it: an idle radio keeps neither.
            call!(*library, hackrf_set_amp_enable(device => Handle, u8::from(*amp > 0) => u8))?;
            if let Some(on) = bias_tee {
                radio.powers_antenna = *on;
                call!(*library, hackrf_set_antenna_enable(device => Handle, u8::from(*on) => u8))?;
            }
            Ok(radio)
        }
    }

    /// Transfers that find the queue full are dropped, which shows in the headers of the next.
    pub fn next_transfer(&self, timeout: Duration) -> Option<Transfer> {
        self.transfers.recv_timeout(timeout).ok()
    }
}

impl Drop for SweepingHackRf {
    fn drop(&mut self) {
        // SAFETY: the device is open until here. Closing it ends the library's thread, and so the callbacks.
        unsafe {
            if self.powers_antenna {
                call!(self.library, hackrf_set_antenna_enable(self.device => Handle, 0 => u8)).ok();
            }
            call!(self.library, hackrf_close(self.device => Handle)).ok();
        }
    }
}

unsafe extern "C" fn receive(transfer: *const RawTransfer) -> c_int {
    // SAFETY: the library passes a transfer that holds so many bytes, with the context that it was given.
    let (bytes, sender) = unsafe {
        let RawTransfer { buffer, valid_length, context, .. } = *transfer;
        (std::slice::from_raw_parts(buffer, valid_length.max(0) as usize), &*context)
    };
    sender.try_send(Transfer { bytes: bytes.to_vec(), arrived: Instant::now() }).ok();
    0
}

fn explain(library: &Library, code: c_int) -> Result<()> {
    // SAFETY: the type is that of hackrf.h, and the function returns a constant string for any code.
    let name = || unsafe {
        let name_of = library.get::<unsafe extern "C" fn(c_int) -> *const c_char>(b"hackrf_error_name");
        name_of.map(|name_of| CStr::from_ptr(name_of(code)).to_string_lossy()).unwrap_or_default()
    };
    ensure!(code == 0, "libhackrf says: {}", name());
    Ok(())
}
