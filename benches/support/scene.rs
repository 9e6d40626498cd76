//! The scene that the speed figures are measured on.

/// 8-bit IQ around 100 MHz, in which about a tenth of so many channels are busy, coming and going.
pub fn busy_scene(rate_hz: f64, channels: u32, width_hz: f64, seconds: f64) -> String {
    let mut scene = format!(
        "center = '100M'\nrate = {rate_hz}\nsample-format = 'cu8'\nnoise-dbfs = -30\ndc-dbfs = -30\n\
         roll-off-db = 5\nduration = {seconds}\n"
    );
    for number in 0..=channels / 5 {
        let (channel, snr_db) = (10 + number * 97 % (channels - 20), 8 + number * 7 % 20);
        let hz = 100e6 + (f64::from(channel) + 0.5 - f64::from(channels) / 2.0) * width_hz;
        let (start_s, signal_hz) = (f64::from(number % 2) * 0.6, 0.64 * width_hz);
        scene += &format!(
            "[[transmitter]]\nfrequency = {hz}\nwidth = {signal_hz}\nsnr-db = {snr_db}\nstart = {start_s}\n\
             on = 0.55\noff = 0.65\nrandom = true\n"
        );
    }
    scene
}
