//! `sparsense demo`: simulated radios, as IQ, through the whole pipeline.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::console::note;
use super::inputs::read_scene;
use super::session::Session;
use super::watch_args::WatchArgs;
use crate::source::scene::{self, Scene};
use crate::survey::AlertRule;

const DEMO: &str = include_str!("../../configs/demo-scene.toml");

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
    if !watch.output.wants_dashboard() && scene.duration.is_none() && watch.sensing.duration.is_none() {
        note(&format!("simulating {UNWATCHED_S} s; choose with --duration"));
        watch.sensing.duration = Some(UNWATCHED_S);
    }
    let mut session = Session::new(scene::open(&scene), named, &watch.sensing, watch.recovery)?;
    session.run.title = format!("simulated: {}", session.run.title);
    session.watch(&watch, alerts, Some(Box::new(move || Ok(scene::open(&scene)))))
}
