//! A Mosquitto of our own, on loopback.

use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::process::{Process, wait_until};

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Broker {
    pub port: u16,
    pub process: Option<Process>,
    folder: TempDir,
}

impl Broker {
    /// One that lets anybody in.
    pub fn open() -> Self {
        let port = free_port();
        Self::with(port, &format!("listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true"))
    }

    /// `config` must listen on `port`.
    pub fn with(port: u16, config: &str) -> Self {
        let mut broker = Self { port, process: None, folder: TempDir::new().unwrap() };
        // Started by root, it would become a user that cannot read our files.
        std::fs::write(broker.config(), format!("user root\n{config}\n")).unwrap();
        broker.start();
        broker
    }

    fn config(&self) -> PathBuf {
        self.folder.path().join("mosquitto.conf")
    }

    pub fn start(&mut self) {
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        let child = Command::new("mosquitto")
            .env("PATH", path)
            .arg("-c")
            .arg(self.config())
            .stderr(Stdio::null())
            .spawn();
        self.process = Some(Process(child.expect("mosquitto is installed, as by `make test`")));
        wait_until(|| TcpStream::connect(("127.0.0.1", self.port)).is_ok());
    }
}
