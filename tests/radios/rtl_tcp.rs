//! Debian's real rtl_tcp, on loopback.

use std::io::Write;
use std::net::TcpListener;
use std::process::Stdio;

use tempfile::TempDir;

use crate::faults::assert_outage_is_unknown;
use crate::process::{Process, wait_until};
use crate::radios::with_stand_ins;
use crate::run::{Run, is_blind, logged, refusal, sparsense, tones, variables};

const TONES_HZ: [f64; 3] = [433.9125e6, 434.7875e6, 436.9875e6];

struct Server {
    _process: Process,
    folder: TempDir,
}

impl Server {
    fn start(port: u16, settings: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let process = (with_stand_ins("rtl_tcp").args(["-a", "127.0.0.1", "-p", &port.to_string()]))
            .envs(variables(settings))
            .env("FAKE_RTL_TONES", tones(&TONES_HZ))
            .env("FAKE_RTL_LOG", folder.path().join("log"))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map(Process)
            .expect("rtl-sdr is installed");
        // Connecting to find out would use up the server's one session.
        let listening = format!("0100007F:{port:04X} 00000000:0000 0A");
        wait_until(|| std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening));
        Self { _process: process, folder }
    }

    fn logged(&self, setting: &str) -> Vec<f64> {
        logged(&self.folder.path().join("log"), 0, setting)
    }
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[test]
fn the_settings_arrive_and_a_server_that_restarts_is_found_again() {
    let port = listen().1;
    let first = Server::start(port, "FAKE_RTL_CRYSTAL=-70");
    let flags = format!(
        "--device rtl_tcp://127.0.0.1:{port} --band 433.05M:434.8M:25k --ppm -70 --gain 20 --bias-tee"
    );
    let mut run = Run::monitor("", &flags);
    run.observe(8);
    drop(first);
    run.until(is_blind);
    let second = Server::start(port, "FAKE_RTL_CRYSTAL=-70");
    assert_outage_is_unknown(&mut run);
    run.observe(8).stop().assert_hears_only(&TONES_HZ[..2], 25e3);
    assert_eq!(second.logged("gain_tenths").last(), Some(&207.0));
    wait_until(|| second.logged("bias_tee").ends_with(&[1.0, 0.0]));
}

#[test]
fn a_sweep_has_no_ghosts() {
    let port = listen().1;
    let _server = Server::start(port, "FAKE_RTL_STALE=3");
    let mut run = Run::monitor("", &format!("--device rtl_tcp://127.0.0.1:{port} --band 433M:437M:25k"));
    run.observe(3).stop().assert_hears_only(&TONES_HZ, 25e3);
}

#[test]
fn a_blog_v4_gets_no_power_unasked_and_reaches_hf_once_it_is_named() {
    let monitor = |flags: &str| {
        let port = listen().1;
        let server = Server::start(port, "FAKE_RTL_BLOG_V4=new");
        (server, sparsense("", &format!("monitor --device rtl_tcp://127.0.0.1:{port} {flags}")))
    };
    for (flags, remedy) in
        [("--driver-setting offset_tune=true", "leave out"), ("--center 7M", "blog_v4=true")]
    {
        let (server, command) = monitor(flags);
        assert!(refusal(command).0.contains(remedy), "{flags}");
        assert!(!server.logged("bias_tee").contains(&1.0));
    }
    let (server, command) = monitor("--center 7M --driver-setting blog_v4=true --bias-tee off");
    let before = server.logged("bias_tee").len();
    Run::start(command).observe(1).stop();
    assert_eq!(server.logged("frequency").last(), Some(&7e6));
    assert_eq!(server.logged("bias_tee")[before..], [0.0]);
}

#[test]
fn no_server_or_the_wrong_one_is_explained() {
    let refusal = |port: u16| {
        let (message, status) =
            refusal(sparsense("", &format!("monitor --device rtl_tcp://127.0.0.1:{port}")));
        assert_eq!(status, 1);
        message
    };
    let (listener, port) = listen();
    let impostor = std::thread::spawn(move || listener.accept().unwrap().0.write_all(b"HTTP/1.1 400 No\r\n"));
    assert!(refusal(port).contains("not an rtl_tcp server"));
    impostor.join().unwrap().unwrap();
    assert!(refusal(port).contains("cannot reach rtl_tcp"));
}
