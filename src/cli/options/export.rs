//! The options that hand results to other tools: MQTT and Prometheus.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clap::Args;

use super::broker::BrokerArgs;
use crate::link::hub::Traffic;
use crate::link::mqtt::{Broker, Role};
use crate::link::topics::parse_name;
use crate::output::metrics;
use crate::output::mqtt::{MqttSink, Publish};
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
}

fn parse_listener(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback =
        text.trim_start_matches(':').parse().ok().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    (on_loopback.or_else(|| text.to_socket_addrs().ok()?.next()))
        .ok_or("give a port, such as 9464, or an address and a port, such as 0.0.0.0:9464")
}

impl ExportArgs {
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
        let Presentation { sinks, threads, live, .. } = presentation;
        if let Some(address) = self.metrics {
            let (sink, server) = metrics::listen(address, traffic.clone())?;
            note(&format!("metrics are at {}", server.url()));
            threads.spawn("metrics", move |_| {
                server.run();
                Ok(())
            });
            sinks.push(Box::new(sink));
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
