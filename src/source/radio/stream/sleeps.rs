//! Tells whether a call slept, which is the only sign of an empty queue that some drivers give.

/// How often this thread has given up its core of its own accord, where the system tells.
#[cfg(target_os = "linux")]
#[expect(unsafe_code)]
pub fn sleeps_so_far() -> Option<libc::c_long> {
    // SAFETY: the struct is plain numbers, and the call only fills it in.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage) == 0).then_some(usage.ru_nvcsw)
    }
}

#[cfg(not(target_os = "linux"))]
pub fn sleeps_so_far() -> Option<libc::c_long> {
    None
}
