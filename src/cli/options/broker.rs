//! The options that say which MQTT broker to use, and as whom.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::formats::files::text::read_text;
use crate::link::mqtt::{Address, Broker, TlsFiles};
use crate::link::topics::Prefix;
use crate::model::usage::usage;
use crate::pipeline::console::warn;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "MQTT")]
pub struct BrokerArgs {
    /// The broker: mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS
    // Plain text here, because clap would quote a bad value with any password in it.
    #[arg(long, value_name = "URL")]
    broker: Option<String>,

    /// What every topic starts with
    #[arg(long, value_name = "TOPIC", default_value = "sparsense", alias = "topic-prefix")]
    pub prefix: Prefix,

    /// Who to log in as [default: $SPARSENSE_MQTT_USERNAME; for a node with a password, its id]
    #[arg(long, value_name = "NAME")]
    username: Option<String>,

    /// A file whose first line is the password [default: $SPARSENSE_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,

    /// The authority that signed the broker's certificate [default: the system's roots]
    #[arg(long, value_name = "FILE.pem")]
    ca: Option<PathBuf>,

    /// A client certificate, to log in with
    #[arg(long, value_name = "FILE.pem")]
    cert: Option<PathBuf>,

    /// Its private key [default: in the --cert file]
    #[arg(long, value_name = "FILE.pem", requires = "cert")]
    key: Option<PathBuf>,
}

/// Our own variable, or else the one that rtl_433 and others read.
fn environment(name: &str) -> Option<String> {
    let read = |prefix| std::env::var(format!("{prefix}MQTT_{name}")).ok().filter(|value| !value.is_empty());
    read("SPARSENSE_").or_else(|| read(""))
}

impl BrokerArgs {
    /// For the commands that cannot do without one. `usual_user` goes with a password that has no user name.
    pub fn required(&self, usual_user: Option<&str>) -> Result<Broker> {
        self.open(usual_user)?.ok_or_else(|| usage("name the broker, as in --broker mqtt://localhost:1883"))
    }

    pub fn open(&self, usual_user: Option<&str>) -> Result<Option<Broker>> {
        let Some(address) = self.broker.as_deref().map(Address::parse).transpose()? else { return Ok(None) };
        if !address.secure && (self.ca.is_some() || self.cert.is_some()) {
            return Err(usage("--ca and --cert are for TLS: start --broker with mqtts://"));
        }
        let password = match &self.password_file {
            Some(path) => Some(read_text(path)?.lines().next().unwrap_or_default().to_owned()),
            None => environment("PASSWORD"),
        };
        if password.is_some() && !address.secure && !address.is_loopback() {
            warn("the password crosses the network in the clear: use mqtts://");
        }
        let user = self.username.clone().or(address.user.clone()).or_else(|| environment("USERNAME"));
        let login = match (user, password) {
            (Some(user), password) => Some((user, password.unwrap_or_default())),
            (None, Some(password)) => {
                let user =
                    usual_user.ok_or_else(|| usage("there is a password but no user: give --username"))?;
                Some((user.to_owned(), password))
            }
            (None, None) => None,
        };
        let identity = self.cert.clone().map(|cert| (cert.clone(), self.key.clone().unwrap_or(cert)));
        Broker::new(address, login, &TlsFiles { ca: self.ca.clone(), identity }).map(Some)
    }
}
