//! The limit for any channelizer: FFTs and nothing else.

#[path = "../../src/node/spectrum/aligned.rs"]
mod aligned;

use std::hint::black_box;
use std::time::Duration;

use aligned::Aligned;
use rustfft::FftPlanner;
use rustix::time::{ClockId, clock_gettime};

/// The CPU time that this thread has used.
pub fn thread_cpu_s() -> f64 {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap().as_secs_f64()
}

/// Samples for each CPU second, at the pipeline's size and step, on data that stays in cache.
pub fn bare_fft_rate() -> f64 {
    const SIZE: usize = 1024;
    const STEP: usize = 832;
    const FFTS: usize = 100_000;
    let fft = FftPlanner::<f32>::new().plan_fft_forward(SIZE);
    // Zeros take as long as any other numbers, and do not overflow when transformed again and again.
    let [mut samples, mut bins, mut scratch] =
        [SIZE, SIZE, fft.get_outofplace_scratch_len()].map(Aligned::new);
    let started_s = thread_cpu_s();
    for _ in 0..FFTS {
        fft.process_outofplace_with_scratch(black_box(&mut samples), &mut bins, &mut scratch);
    }
    (FFTS * STEP) as f64 / (thread_cpu_s() - started_s)
}
