//! The options that hand results to other tools: MQTT, Prometheus and a browser.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;

use super::broker::BrokerArgs;
use crate::link::hub::Traffic;
use crate::link::mqtt::{Broker, Role};
use crate::link::topics::parse_name;
use crate::model::usage::usage;
use crate::output::metrics::MetricsSink;
use crate::output::mqtt::{MqttSink, Publish};
use crate::output::web::live::{LiveSink, Token};
use crate::pipeline::console::{note, warn};
use crate::pipeline::node::connect;
use crate::pipeline::presentation::Presentation;

/// Results bear their time, so they are still worth sending after an outage this long.
const SHELF_LIFE: Duration = Duration::from_secs(600);

#[derive(Args, Clone, Debug)]
pub struct ExportArgs {
    #[command(flatten)]
    pub broker: BrokerArgs,

    /// The results to publish as JSON, under PREFIX/centres/NAME/
    #[arg(long, value_enum, ignore_case = true, default_value_t, help_heading = "MQTT")]
    publish: Publish,

    /// The NAME in those topics [default: monitor, or fuse]
    #[arg(long, value_name = "NAME", value_parser = parse_name, help_heading = "MQTT")]
    publish_as: Option<String>,

    /// Serve Prometheus metrics at /metrics; on loopback unless an address is given [default port: 9464]
    #[arg(long, value_name = "[ADDRESS:]PORT", num_args = 0..=1, default_missing_value = "9464",
          value_parser = parse_listener, help_heading = "Output")]
    metrics: Option<SocketAddr>,

    /// Serve a live page; on loopback unless an address is given, and then only with a token: the one in
    /// SPARSENSE_WEB_TOKEN, or else one that is made and printed [default port: 9465]
    #[arg(long, value_name = "[ADDRESS:]PORT", num_args = 0..=1, default_missing_value = "9465",
          value_parser = parse_listener, help_heading = "Output")]
    web: Option<SocketAddr>,
}

/// It is no flag, since every user of a machine can read the command lines of the others.
fn web_token() -> Result<Option<Token>> {
    const VARIABLE: &str = "SPARSENSE_WEB_TOKEN";
    let token = std::env::var_os(VARIABLE).map(|text| text.to_string_lossy().parse());
    token.transpose().map_err(|problem| usage(format!("{VARIABLE} {problem}")))
}

fn parse_listener(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback =
        text.trim_start_matches(':').parse().ok().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    (on_loopback.or_else(|| text.to_socket_addrs().ok()?.next()))
        .ok_or("give a port, such as 9464, or an address and a port, such as 0.0.0.0:9464")
}

impl ExportArgs {
    pub fn serves_page(&self) -> bool {
        self.web.is_some()
    }

    /// Adds its sinks for a centre whose nodes are in this process or in a log.
    pub fn attach(&self, presentation: &mut Presentation) -> Result<()> {
        self.attach_to(self.broker.open(None)?.as_ref(), "monitor", None, presentation)
    }

    pub fn attach_to(
        &self,
        broker: Option<&Broker>,
        usual_name: &str,
        traffic: Option<Arc<Traffic>>,
        presentation: &mut Presentation,
    ) -> Result<()> {
        let Presentation { run, sinks, reminders, threads, live, playback, .. } = presentation;
        if let Some(address) = self.metrics {
            let sink = MetricsSink::listen(address, traffic.clone()).map_err(|error| {
                anyhow!("cannot serve metrics on {address} ({error}): give --metrics another port")
            })?;
            note(&format!("metrics are at {}", sink.url()));
            sinks.push(Box::new(sink));
        }
        if let Some(address) = self.web {
            let sink = LiveSink::listen(address, web_token()?, &run.title).map_err(|error| {
                anyhow!("cannot serve the page on {address} ({error}): give --web another port")
            })?;
            note(reminders.push_mut(format!("the live page is at {}", sink.url())));
            sinks.push(Box::new(sink));
            // Flat out, a recording would be over before anyone had opened the page.
            if run.playback {
                playback.set_speed(1.0);
            }
        }
        if let Some(broker) = broker.filter(|_| self.publish != Publish::None) {
            let name = self.publish_as.clone().unwrap_or_else(|| usual_name.to_owned());
            let prefix = self.broker.prefix.clone();
            let role = Role {
                status_topic: Some(prefix.result(&name, "status")),
                subscriptions: Vec::new(),
                shelf_life: SHELF_LIFE,
            };
            // A centre that listens to this broker tells of its comings and goings already.
            let warn: fn(&str) = if traffic.is_some() { |_| {} } else { warn };
            sinks.push(Box::new(MqttSink::new(
                connect(broker, role, threads),
                prefix,
                name,
                self.publish,
                *live,
                warn,
            )));
        }
        Ok(())
    }
}
