//! `sparsense fuse`: the fusion centre for nodes across a network, and the replay of its report logs.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use jiff::Timestamp;

use crate::cli::options::export::ExportArgs;
use crate::cli::options::output::OutputArgs;
use crate::cli::options::sensing::RecoveryArgs;
use crate::cli::options::watch::WatchArgs;
use crate::formats::files::create::check_distinct;
use crate::formats::stores::report_log::{Heading, Reader, Writer};
use crate::link::hub::{Hub, Settings, Traffic};
use crate::link::mqtt::Role;
use crate::link::now_ms;
use crate::link::topics::Shard;
use crate::model::frame::RunInfo;
use crate::model::units::parse_seconds;
use crate::pipeline::console::note;
use crate::pipeline::fuse::FuseRun;
use crate::pipeline::node::connect;
use crate::pipeline::presentation::Presentation;
use crate::source::recording::selection::Selection;
use crate::survey::AlertRule;

/// Advice is soon renewed, so old advice is not worth sending.
const SHELF_LIFE: Duration = Duration::from_secs(1);

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense fuse --broker mqtt://localhost:1883
  sparsense fuse --broker mqtts://broker.example --username centre --format json --metrics --log survey.h5")]
pub struct FuseArgs {
    #[command(flatten)]
    export: ExportArgs,

    /// How long after its end a frame is decided; reports that come later are not used
    #[arg(long, value_name = "TIME", default_value = "500ms", value_parser = parse_wait, help_heading = "Fusion")]
    wait: f64,

    /// Decide only the Kth of N shares of the segments; other channels stay unknown
    #[arg(long, value_name = "K/N", default_value = "1/1", help_heading = "Fusion")]
    shard: Shard,

    /// Stop after this long, such as 10s or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = "Fusion")]
    duration: Option<f64>,

    #[command(flatten)]
    recovery: RecoveryArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Keep the nodes' reports, which `sparsense replay` decides again with any --method; an existing file is continued
    #[arg(long, value_name = "FILE.h5", help_heading = "Output")]
    log_reports: Option<PathBuf>,

    /// Replace output files that exist
    #[arg(long, help_heading = "Output")]
    overwrite: bool,
}

fn parse_wait(text: &str) -> Result<f64> {
    Some(parse_seconds(text)?)
        .filter(|wait| (0.01..=60.0).contains(wait))
        .ok_or(anyhow!("give from 10ms to 60s"))
}

fn until_ms(from_ms: i64, duration_s: Option<f64>) -> i64 {
    duration_s.map_or(i64::MAX, |seconds| from_ms + (seconds * 1e3) as i64)
}

fn hub(heading: &Heading, recovery: RecoveryArgs, traffic: &Arc<Traffic>) -> Result<Hub> {
    let settings = Settings {
        prefix: heading.prefix.parse().map_err(|problem| anyhow!("its prefix is damaged: {problem}"))?,
        shard: heading.shard.parse().map_err(|problem| anyhow!("its shard is damaged: {problem}"))?,
        wait_ms: heading.wait_ms,
        method: recovery.method,
        update: recovery.update,
    };
    Ok(Hub::new(settings, heading.start_ms, traffic.clone()))
}

pub fn run(args: FuseArgs, alerts: Vec<AlertRule>) -> Result<()> {
    let FuseArgs { export, wait, shard, duration, recovery, output, log_reports, overwrite } = args;
    let (broker, prefix) = (export.broker.required(None)?, &export.broker.prefix);
    check_distinct(output.files().chain(&log_reports))?;
    let survey = output.survey.options(alerts)?;
    let now = now_ms();
    let heading = Heading {
        // From a whole second, the usual frames have round offsets.
        start_ms: now - now.rem_euclid(1000),
        wait_ms: (wait * 1e3).round() as i64,
        prefix: prefix.to_string(),
        shard: shard.to_string(),
    };
    let title = format!("{}/{prefix}", broker.address);
    note(&format!("waiting for nodes at {title}"));
    let run = RunInfo { title, start: Timestamp::from_millisecond(heading.start_ms)?, ..RunInfo::default() };
    let traffic = Arc::new(Traffic::default());
    let name =
        if shard.of == 1 { "fuse".to_owned() } else { format!("fuse-{}-of-{}", shard.number, shard.of) };

    let mut presentation = Presentation::new(run.clone(), output.wants_dashboard(), survey, true)?;
    export.attach_to(Some(&broker), &name, Some(traffic.clone()), &mut presentation)?;
    presentation.sinks.extend(output.sinks(overwrite)?);
    let log = log_reports.map(|path| Writer::open(&path, overwrite, &heading)).transpose()?;
    log.iter().flat_map(|log| &log.warning).for_each(|warning| note(warning));
    let role =
        Role { status_topic: None, subscriptions: prefix.subscriptions(shard), shelf_life: SHELF_LIFE };
    let (hub, client) = (hub(&heading, recovery, &traffic)?, connect(&broker, role, &presentation.threads));
    presentation.show(move |outputs, threads| {
        FuseRun { hub, outputs, from_s: f64::NEG_INFINITY, until_ms: until_ms(now, duration) }
            .listen(&client, log, threads);
        threads.stop();
    })?;
    sum_up(&traffic);
    Ok(())
}

/// Decides a report log again. Of the sensing options only `--duration` applies: the rest were the nodes'.
pub fn replay(path: &Path, watch: &WatchArgs, selection: &Selection, alerts: Vec<AlertRule>) -> Result<()> {
    let (name, traffic) = (path.display().to_string(), Arc::default());
    let log = Reader::open(path).context(name.clone())?;
    let hub = hub(&log.heading, watch.recovery, &traffic).context(name.clone())?;
    let start = Timestamp::from_millisecond(log.heading.start_ms)?;
    let wanted_s = selection.offsets_s(start, None)?;
    let until_ms = until_ms(log.heading.start_ms, Some(wanted_s.end).filter(|end_s| end_s.is_finite()));
    let presentation =
        watch.presentation(RunInfo { title: name, start, playback: true, ..RunInfo::default() }, alerts)?;
    let (playback, lingers) = (presentation.playback.clone(), presentation.dashboard && until_ms == i64::MAX);
    presentation.show(move |outputs, threads| {
        FuseRun { hub, outputs, from_s: wanted_s.start, until_ms }.replay(log, &playback, threads);
        if !lingers {
            threads.stop();
        }
    })?;
    sum_up(&traffic);
    Ok(())
}

fn sum_up(traffic: &Traffic) {
    if traffic.received() == 0 {
        note("no node was heard: check --broker and --prefix here and at the nodes, and the broker's ACL");
    }
    traffic.describe().iter().for_each(|text| note(text));
}
