//! Hears librtlsdr say that an R820T's PLL did not lock, which it prints but does not return.
//!
//! C's `stderr` is replaced by a stream that passes all other text on. That runs in the thread that
//! prints, so the line is tied to the call and the radio that caused it.

use std::cell::Cell;

thread_local! {
    static LOST_LOCK: Cell<bool> = const { Cell::new(false) };
}

/// Makes the call, and tells whether the PLL locked as far as is known.
pub fn watch<T>(tune: impl FnOnce() -> T) -> (T, bool) {
    LOST_LOCK.set(false);
    (tune(), !LOST_LOCK.get())
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn listen() {}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
pub fn listen() {
    use std::ffi::{c_char, c_void};
    use std::ptr::{null, null_mut};
    use std::sync::Once;

    const COMPLAINT: &[u8] = b"[R82XX] PLL not locked";

    #[repr(C)]
    struct CookieFunctions {
        read: *const c_void,
        write: unsafe extern "C" fn(*mut c_void, *const u8, usize) -> isize,
        seek: *const c_void,
        close: *const c_void,
    }

    unsafe extern "C" {
        static mut stderr: *mut c_void;
        fn fopencookie(cookie: *mut c_void, mode: *const c_char, functions: CookieFunctions) -> *mut c_void;
        fn setbuf(stream: *mut c_void, buffer: *mut c_char);
    }

    unsafe extern "C" fn write(_cookie: *mut c_void, text: *const u8, length: usize) -> isize {
        // SAFETY: glibc passes that many bytes.
        let text = unsafe { std::slice::from_raw_parts(text, length) };
        if text.starts_with(COMPLAINT) {
            LOST_LOCK.set(true);
        } else {
            rustix::io::write(rustix::stdio::stderr(), text).ok();
        }
        length.cast_signed()
    }

    static ONCE: Once = Once::new();
    // SAFETY: glibc's manual allows `stderr` to be assigned. Neither stream is ever closed, so a thread
    // that is printing meanwhile has a valid one.
    ONCE.call_once(|| unsafe {
        let functions = CookieFunctions { read: null(), write, seek: null(), close: null() };
        let stream = fopencookie(null_mut(), c"w".as_ptr(), functions);
        if !stream.is_null() {
            setbuf(stream, null_mut());
            stderr = stream;
        }
    });
}
