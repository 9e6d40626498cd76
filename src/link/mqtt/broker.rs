//! Where the broker is, and how to prove who we are. Nothing here ever shows a password.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use rumqttc::{MqttOptions, TlsConfiguration, Transport};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::formats::files::text::read_text;
use crate::model::endpoint::host_and_port;
use crate::model::usage::usage;

/// A silent broker is given up after twice this, and gives us up after one and a half times it.
const KEEP_ALIVE: Duration = Duration::from_secs(5);

/// All that MQTT allows. The library hangs up on a larger message, so under a lower limit one retained
/// message would keep us out for good.
const MESSAGE_BYTES: usize = 256 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub secure: bool,
    pub user: Option<String>,
    host: String,
    port: u16,
}

impl Address {
    /// Reads `mqtt[s]://[USER@]HOST[:PORT]`. Errors do not quote it, because it may hold a password.
    pub fn parse(url: &str) -> Result<Self> {
        let wrong = || usage("write --broker like mqtt://host:1883, or mqtts://host:8883 for TLS");
        let (scheme, rest) = url.trim().split_once("://").unwrap_or(("mqtt", url.trim()));
        let secure = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" | "tls" => true,
            _ => return Err(wrong()),
        };
        let (user, place) = rest.rsplit_once('@').map_or((None, rest), |(user, place)| (Some(user), place));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(usage(
                "a password in --broker can be seen by every user of this machine: \
                 set SPARSENSE_MQTT_PASSWORD or give --password-file",
            ));
        }
        let usual_port = if secure { 8883 } else { 1883 };
        let (host, port) = host_and_port(place.trim_end_matches('/'), usual_port).ok_or_else(wrong)?;
        let is_name = host.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        if !is_name && (!host.starts_with('[') || ip_of(host).is_none()) {
            return Err(wrong());
        }
        Ok(Self { secure, user: user.map(str::to_owned), host: host.to_owned(), port })
    }

    pub fn is_loopback(&self) -> bool {
        self.host == "localhost" || ip_of(&self.host).is_some_and(|ip| ip.is_loopback())
    }
}

fn ip_of(host: &str) -> Option<IpAddr> {
    host.trim_matches(['[', ']']).parse().ok()
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}://{}:{}", if self.secure { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

/// The PEM files for TLS.
#[derive(Default)]
pub struct TlsFiles {
    /// Without it, the system's roots are trusted.
    pub ca: Option<PathBuf>,
    /// Our certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone)]
pub struct Broker {
    pub address: Address,
    login: Option<(String, String)>,
    tls: Option<Arc<ClientConfig>>,
}

impl Broker {
    /// `login` is a user name and a password.
    pub fn new(address: Address, login: Option<(String, String)>, files: &TlsFiles) -> Result<Self> {
        let tls = address.secure.then(|| tls_config(files)).transpose()?.map(Arc::new);
        Ok(Self { address, login, tls })
    }

    pub(super) fn options(&self, client_id: &str) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, &self.address.host, self.address.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MESSAGE_BYTES, MESSAGE_BYTES);
        if let Some((user, password)) = &self.login {
            options.set_credentials(user, password);
        }
        if let Some(tls) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
        }
        options
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_slice_iter(read_text(path)?.as_bytes()).collect::<Result<Vec<_>, _>>();
    (found.ok().filter(|certificates| !certificates.is_empty()))
        .ok_or_else(|| anyhow!("{} holds no certificate: give a PEM file", path.display()))
}

fn tls_config(files: &TlsFiles) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &files.ca {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    ensure!(!roots.is_empty(), "there is no authority to trust: give --ca, or install ca-certificates");
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds without cmake")]
    let provider = rustls::crypto::ring::default_provider();
    let config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let Some((certificate, key)) = &files.identity else { return Ok(config.with_no_client_auth()) };
    let secret = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes()).map_err(|_| {
        anyhow!("{} holds no private key: give a PEM file without a passphrase", key.display())
    })?;
    config.with_client_auth_cert(certificates(certificate)?, secret).with_context(|| {
        format!("{} must be a version 3 certificate for the key in {}", certificate.display(), key.display())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_as_people_write_them() {
        for (url, read) in [
            ("mqtt://localhost", "mqtt://localhost:1883"),
            ("MQTTS://roof@localhost/", "mqtts://localhost:8883"),
            ("127.0.0.1:1900", "mqtt://127.0.0.1:1900"),
            ("mqtt://[::1]", "mqtt://[::1]:1883"),
            ("mqtt://[::1]:1900", "mqtt://[::1]:1900"),
        ] {
            assert_eq!(Address::parse(url).unwrap().to_string(), read);
        }
    }

    #[test]
    fn a_refusal_never_repeats_a_password() {
        for url in
            ["mqtt://a:hunter2@localhost", "http://a:hunter2@localhost", "localhost,pass=hunter2", "mqtt://"]
        {
            assert!(!Address::parse(url).unwrap_err().to_string().contains("hunter2"));
        }
    }
}
