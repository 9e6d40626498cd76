//! `sparsense demo`: simulated radios, as IQ, through the whole pipeline.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::options::watch::WatchArgs;
use crate::pipeline::console::note;
use crate::source::files::read_scene;
use crate::source::scene;
use crate::source::scene::Scene;
use crate::survey::AlertRule;

const DEMO: &str = include_str!("../../../configs/demo-scene.toml");

/// Without a dashboard to quit from, an endless scene stops after this long.
const UNWATCHED_S: f64 = 10.0;

#[derive(Args, Debug)]
pub struct DemoArgs {
    /// A scene of your own [default: three receivers on the 433 MHz band]
    #[arg(value_name = "SCENE.toml")]
    scene: Option<PathBuf>,

    #[command(flatten)]
    watch: WatchArgs,
}

pub fn run(DemoArgs { scene, mut watch }: DemoArgs, alerts: Vec<AlertRule>) -> Result<()> {
    watch.protect(scene.as_slice())?;
    let mut scene = scene.map_or_else(|| Scene::parse(DEMO), |path| read_scene(&path))?;
    let bands = &watch.sensing.bands;
    scene.retune(bands.center, bands.rate)?;
    let named = bands.named(std::slice::from_ref(&scene))?;
    let is_watched = watch.output.wants_dashboard() || watch.export.serves_page();
    if !is_watched && scene.duration.is_none() && watch.sensing.duration.is_none() {
        note(&format!("simulating {UNWATCHED_S} s; choose with --duration"));
        watch.sensing.duration = Some(UNWATCHED_S);
    }
    let mut run = watch.sensing.local_run(scene::open(&scene), named, watch.recovery)?;
    run.info.title = format!("simulated: {}", run.info.title);
    watch.watch(run, alerts, Some(Box::new(move || Ok(scene::open(&scene)))))
}
