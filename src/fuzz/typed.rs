//! What users type or export: plans, scenes, configs, experiments and baselines.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use tempfile::TempDir;

use super::{Target, fuzz};
use crate::experiment::{Experiment, Overrides};
use crate::formats::files::text::read_text;
use crate::formats::plans;
use crate::formats::plans::tests::{SHEET_ROWS, workbook};
use crate::formats::stores::baseline::{Baseline, Conditions};
use crate::source::files::read_scene;

/// Every kind of value that a flag takes, but for the addresses to listen on, whose names would be looked up.
const CONFIG: &str = r#"version = 1
device = ["driver=rtlsdr,serial=1"]
gain = "LNA=16,VGA=20"
band = ["433.05M:434.8M:25k"]
ignore = ["433.2M:433.25M"]
frame = "50ms"
measurements = 12
from = "2024-03-21T12:00"
time-zone = "+02:00"
broker = "mqtts://a@localhost:1883"
prefix = "a/b"
position = "47.37,8.54"
margin = "10%"
batch = "1s"
shard = "1/2"
[[alert]]
when = "busy"
frequency = "433.92M"
for = "2s"
"#;

#[test]
fn channel_plans() {
    let plan: fn(&Path) -> Result<()> = |path| plans::read(path, "a").map(drop);
    let sdrsharp = b"<ArrayOfMemoryEntry><MemoryEntry><Name>a &amp; b</Name><Frequency>156800000</Frequency>\
        <DetectorType>USB</DetectorType><FilterBandwidth>12500</FilterBandwidth></MemoryEntry></ArrayOfMemoryEntry>";
    let sdrpp = br#"{"lists": {"a": {"bookmarks": {"b": {"bandwidth": 12500.0, "frequency": 156800000.0, "mode": 4}}}}}"#;
    let table = b"Site\nName;Frequency (MHz);Width [kHz];Mode\n\"a\nb\";446,00625;12,5;FM\n# c\nd;1.296,2;;USB\nTotal;1742,2;;\n";
    let toml = b"width = \"25k\"\n[[channel]]\nname = \"a {n} {mhz}\"\ncenter = \"446M\"\ncount = 4\nstep = 50000\nfirst = 3\n";
    fuzz(
        TempDir::new().unwrap().path(),
        [
            Target::new("plan.csv", table, plan),
            Target::new("plan.toml", toml, plan),
            Target::new("plan.xml", sdrsharp, plan),
            Target::new("plan.json", sdrpp, plan),
            Target {
                seal: |rows| workbook(&String::from_utf8_lossy(&rows)),
                ..Target::new("plan.xlsx", SHEET_ROWS, plan)
            },
        ],
    );
}

#[test]
fn settings() {
    let config = |path: &Path| {
        ["node", "replay", "fuse"]
            .map(|command| crate::cli::check_config(command, path))
            .into_iter()
            .collect()
    };
    let experiment = |path: &Path| Experiment::parse(&read_text(path)?, &Overrides::default()).map(drop);
    let baseline = |path: &Path| {
        let bands = [Arc::new("100M:100.3M:100k".parse().unwrap())];
        Baseline::read(path)?.powers_db(&bands, &Conditions::default()).map(drop)
    };
    fuzz(
        TempDir::new().unwrap().path(),
        [
            Target::new("config.toml", CONFIG, config),
            Target::new("scene.toml", include_bytes!("../../captures/pmr446.toml"), |path| {
                read_scene(path).map(drop)
            }),
            Target::new(
                "experiment.toml",
                include_bytes!("../../tests/frozen/experiment-v1.toml"),
                experiment,
            ),
            Target::new("baseline.json", include_bytes!("../../tests/frozen/baseline-v1.json"), baseline),
        ],
    );
}
