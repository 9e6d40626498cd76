//! How each kind of radio's amplifiers make up one overall gain.

#[derive(Clone, Copy, Debug)]
pub enum GainRule {
    /// The driver shares it out. With no default of ours, it is at least the middle of the driver's range.
    ByDriver {
        default_db: Option<f64>,
    },
    /// An RTL-SDR's one stage, which has only these values.
    Tuner {
        steps_db: &'static [f64],
    },
    Staged(&'static Staging),
}

/// For a driver whose own sharing-out does harm. Overall gains run from 0.
#[derive(Debug)]
pub struct Staging {
    pub most_db: f64,
    pub default_db: f64,
    /// Each stage's value for an overall gain.
    pub share: fn(f64) -> Vec<(&'static str, f64)>,
    /// The value that a stage takes when asked for one: the drivers round silently, and some echo the request.
    pub taken: fn(&str, f64) -> f64,
    /// What a stage's value adds to the overall gain.
    pub adds_db: fn(&str, f64) -> f64,
}

/// The driver would switch on the RF amplifier, which a strong signal can destroy.
pub const HACKRF: Staging = Staging {
    most_db: 102.0,
    default_db: 32.0,
    share: |db| {
        let lna = ((db / 16.0).round() * 8.0).min(40.0);
        vec![("LNA", lna), ("VGA", db - lna), ("AMP", 0.0)]
    },
    taken: |stage, db| match stage {
        "LNA" => round_down(db, 8.0),
        "VGA" => round_down(db, 2.0),
        _ if db > 0.0 => 14.0,
        _ => 0.0,
    },
    adds_db: |_, db| db,
};

/// The driver would fill each stage before starting on the next. Its "dB" are the numbers of steps.
pub const AIRSPY: Staging = Staging {
    most_db: 45.0,
    default_db: 30.0,
    share: |db| vec![("LNA", (db + 2.0) / 3.0), ("MIX", db / 3.0), ("VGA", (db + 1.0) / 3.0)],
    taken: |_, db| db.floor().min(15.0),
    adds_db: |_, db| db,
};

/// `RF` is an attenuator, from -48 dB. The default has none of it, and no preamplifier.
pub const AIRSPY_HF: Staging = Staging {
    most_db: 54.0,
    default_db: 48.0,
    share: |db| vec![("RF", (db - 48.0).min(0.0)), ("LNA", (db - 48.0).max(0.0))],
    taken: |_, db| round_down(db, 6.0),
    adds_db: |stage, db| if stage == "RF" { db + 48.0 } else { db },
};

/// Both stages are reductions. `IFGR` is in dB, from 20 to 59; `RFGR` numbers the front end's states,
/// whose dB depend on the model and the band.
pub const SDRPLAY: Staging = Staging {
    most_db: 39.0,
    default_db: 19.0,
    share: |db| vec![("IFGR", 59.0 - db), ("RFGR", 2.0)],
    taken: |_, value| value.floor(),
    adds_db: |stage, value| if stage == "IFGR" { 59.0 - value } else { 0.0 },
};

fn round_down(db: f64, step: f64) -> f64 {
    (db / step).floor() * step
}
