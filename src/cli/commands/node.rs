//! `sparsense node`: one site's radio, sending reports to a broker.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use jiff::Timestamp;

use crate::cli::options::broker::BrokerArgs;
use crate::cli::options::files::FileArgs;
use crate::cli::options::radio::{RadioArgs, for_one_radio};
use crate::cli::options::sensing::SensingArgs;
use crate::link::control::{Announcement, FRAMES_MS, LONGEST_BATCH_MS, Position};
use crate::link::mqtt::Role;
use crate::link::packet::PACKET_BYTES;
use crate::link::topics::{Topic, parse_name};
use crate::link::uplink::{Margin, Sending, Uplink};
use crate::link::{VERSION, now_ms};
use crate::model::units::parse_seconds;
use crate::model::usage::usage;
use crate::node::Measurements;
use crate::pipeline::chain::ReceiveChain;
use crate::pipeline::console::{note, warn};
use crate::pipeline::interrupts;
use crate::pipeline::node::{NodeRun, connect};
use crate::recovery::{Method, UpdateMode};
use crate::source::Source;
use crate::source::files::{open_files, scenes_in};
use crate::source::paced::Paced;
use crate::source::recording::Hints;

/// No centre with the usual `--wait` has a use for an older report.
const SHELF_LIFE: Duration = Duration::from_secs(2);

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense node --broker mqtt://centre.local --id roof --band 433.05M:434.8M:25k
  sparsense node --broker mqtt://localhost --id test capture.sigmf-meta")]
#[command(mut_args(for_one_radio))]
pub struct NodeArgs {
    /// A recording, sweep log or scene to play in real time, instead of a radio; - is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// This node's name, which no other node may have
    #[arg(long, value_name = "NAME", value_parser = parse_name, help_heading = "Node")]
    id: String,

    /// Where it stands, in degrees, for its announcement
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, help_heading = "Node")]
    position: Option<Position>,

    /// Which receiver of a scene or recording to play, by name or from 1 [default: the one named as --id]
    #[arg(long, value_name = "NAME|N", help_heading = "Node")]
    pick: Option<String>,

    /// The most bytes in one packet, from 51 to 1400
    #[arg(long, value_name = "BYTES", default_value_t = 1200, value_parser = parse_packet_size, help_heading = "Node")]
    packet_size: usize,

    /// The packet loss to send extra measurements for: what the centre reports, or a fixed share such as 20%
    #[arg(long, value_name = "auto|SHARE", default_value = "auto", help_heading = "Node")]
    margin: Margin,

    /// Send this much at a time, such as 1s, to save headers; the centre then decides that much later
    #[arg(long, value_name = "TIME", value_parser = parse_batch_ms, help_heading = "Node")]
    batch: Option<u32>,

    #[command(flatten)]
    broker: BrokerArgs,

    #[command(flatten)]
    radios: RadioArgs,

    #[command(flatten)]
    sensing: SensingArgs,

    /// The centre's decoder; with completion all nodes share one filter bank
    #[arg(long, value_enum, ignore_case = true, default_value_t, help_heading = "Compression")]
    method: Method,

    /// Whether reports follow change, or each can be decoded from nothing, as an older centre needs
    #[arg(long, value_enum, ignore_case = true, default_value_t, help_heading = "Compression")]
    update: UpdateMode,

    #[command(flatten)]
    reading: FileArgs,
}

fn parse_packet_size(text: &str) -> Result<usize, &'static str> {
    text.trim().parse().ok().filter(|bytes| PACKET_BYTES.contains(bytes)).ok_or("give from 51 to 1400 bytes")
}

fn parse_batch_ms(text: &str) -> Result<u32> {
    Some((parse_seconds(text)? * 1e3).round() as u32)
        .filter(|batch_ms| (*FRAMES_MS.start()..=LONGEST_BATCH_MS).contains(batch_ms))
        .ok_or(anyhow!("give from 10ms to 60s"))
}

pub fn run(args: NodeArgs) -> Result<()> {
    let broker = args.broker.required(Some(&args.id))?;
    let adapts = args.sensing.measurements == Measurements::Auto;
    if !adapts && args.margin != Margin::Auto {
        return Err(usage("--margin adds measurements, so it needs --measurements auto"));
    }
    let measurements = args.sensing.measurements.for_decoder(args.method, args.update);
    if args.batch.is_some() && measurements != Measurements::Changes {
        return Err(usage(
            "--batch needs reports that follow change: leave out --measurements, --method and --update",
        ));
    }
    let (chain, announcement) = args.set_up()?;
    let (prefix, id) = (args.broker.prefix.clone(), args.id);
    let role = Role {
        status_topic: Some(prefix.node(&id, Topic::Status)),
        subscriptions: vec![prefix.advice(&id)],
        shelf_life: SHELF_LIFE,
    };
    note(&format!("node {id} reports to {}/{prefix}", broker.address));
    let (threads, start) = (interrupts::threads(false)?, Timestamp::from_millisecond(announcement.start_ms)?);
    let margin = adapts.then_some(args.margin);
    let sending = Sending {
        prefix,
        id,
        packet_bytes: args.packet_size,
        margin,
        method: args.method,
        update: args.update,
    };
    let run = NodeRun {
        uplink: Uplink::new(sending, announcement),
        client: connect(&broker, role, &threads),
        warn,
    };
    let frames = run.run(chain, start, &threads)?;
    ensure!(
        frames > 0 || threads.is_stopping(),
        "the input ended within its first frame: give a longer recording"
    );
    Ok(())
}

impl NodeArgs {
    /// Opens the source, and puts its frames on the UTC grid from now on.
    fn set_up(&self) -> Result<(ReceiveChain, Announcement)> {
        let bands = &self.sensing.bands;
        let named = bands.named(&scenes_in(&self.files)?)?;
        let source = self.choose(match &self.files[..] {
            [] => self.radios.open(&named, bands.center, bands.rate)?,
            files if !self.radios.names_a_device() => {
                let offsets_hz = &self.radios.devices.converter_offset;
                ensure!(offsets_hz.len() < 2, usage("a node has one source: give --converter-offset once"));
                let converter_hz = offsets_hz.first().copied();
                open_files(files, &Hints { converter_hz, ..self.reading.hints(bands.center, bands.rate) })?
            }
            _ => {
                return Err(usage("a node has one source: give --device or a file, and run a node for each"));
            }
        })?;
        let info = source.info().clone();
        let mut plan = self.sensing.plan(self.method, named, &[&info])?;
        let (name, settings) = &mut plan.nodes[0];
        name.clone_from(&self.id);
        settings.weak_evidence = true;
        if self.method != Method::Completion {
            settings.filters.node = crc32fast::hash(self.id.as_bytes());
        }
        // The uplink then chooses the rows, because it knows what the link loses.
        if settings.measurements == Measurements::Auto {
            settings.measurements = Measurements::All;
        }
        let frame_ms = (settings.frame_s * 1e3).round() as i64;
        if (frame_ms as f64 - settings.frame_s * 1e3).abs() > 1e-6 || frame_ms < i64::from(*FRAMES_MS.start())
        {
            return Err(usage("a node's --frame must be whole milliseconds, and at least 10ms"));
        }
        let (filters, sweeps) = (settings.filters, info.signal.is_swept());
        if !sweeps && self.batch.is_some_and(|batch_ms| i64::from(batch_ms) <= frame_ms) {
            return Err(usage(format!("--batch must be longer than a frame, which lasts {frame_ms}ms")));
        }

        let mut chain = plan.connect(vec![source])?.remove(0);
        let now = now_ms();
        let first_ms = if info.live { plan.start.as_millisecond() + 1 } else { now };
        let start_ms = if sweeps { first_ms } else { first_ms + (-first_ms).rem_euclid(frame_ms) };
        let start = Timestamp::from_millisecond(start_ms)?;
        if !info.live {
            let zero_s = (start_ms - now) as f64 / 1e3 + chain.timeline.shift_s;
            chain.source = Box::new(Paced::new(chain.source, zero_s));
        } else if !sweeps {
            chain.timeline.shift_s -= start.duration_since(plan.start).as_secs_f64();
        }
        let announcement = Announcement {
            version: VERSION,
            session: rand::random(),
            start_ms,
            frame_ms: frame_ms as u32,
            sweeps,
            bands: plan.bands,
            filters,
            position: self.position,
            batch_ms: self.batch,
        };
        announcement.check().map_err(|error| usage(error.to_string()))?;
        Ok((chain, announcement))
    }

    fn choose(&self, mut sources: Vec<Box<dyn Source>>) -> Result<Box<dyn Source>> {
        let names: Vec<String> = sources.iter().map(|source| source.info().name.clone()).collect();
        let by_name = |wanted: &String| names.iter().position(|name| name == wanted);
        let index = match &self.pick {
            Some(pick) => by_name(pick).or_else(|| pick.parse::<usize>().ok()?.checked_sub(1)),
            None => by_name(&self.id).or((names.len() == 1).then_some(0)),
        };
        let wrong = || usage(format!("a node has one source: --pick one of {}", names.join(", ")));
        Ok(sources.swap_remove(index.filter(|&index| index < names.len()).ok_or_else(wrong)?))
    }
}
