//! Keeps SoapySDR's log off the terminal, and from crashing the process.

use std::sync::Once;

/// Call before anything else of SoapySDR's.
pub fn silence() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // This takes the place of the handler that prints, and we install no logger to receive from it.
        soapysdr::configure_logging();
        // SoapyHackRF logs a failed tune or gain with the wrong format string, so formatting the message is a
        // segmentation fault: unplugging a HackRF in a sweep would end the run. Below this level nothing is
        // formatted, and the soapysdr crate has no safe way to set it.
        #[expect(unsafe_code)]
        // SAFETY: the function only stores its argument, a valid level, and no driver has been called yet.
        unsafe {
            soapysdr_sys::SoapySDR_setLogLevel(soapysdr_sys::SOAPY_SDR_CRITICAL);
        }
    });
}
