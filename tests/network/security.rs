//! The broker is set up from configs/mosquitto/, with only its paths and ports changed.

use crate::broker::{Broker, free_port};
use crate::desk::Desk;
use crate::site::{CHANNELS, Run, busy, shows};

const SECRET: &str = "s3cret-word";

fn tool(desk: &Desk, line: &str) {
    let (program, arguments) = line.split_once(' ').unwrap();
    let output = desk.program(program).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

/// The broker, whose port takes passwords, and its port for client certificates.
fn secured(desk: &Desk) -> (Broker, u16) {
    let certify = |name: &str, more: &str| {
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
        tool(
            desk,
            &format!("openssl req -x509 {key} -subj /CN={name} -keyout {name}.key -out {name}.pem{more}"),
        );
    };
    let signed = " -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
    certify("ca", "");
    certify("stranger", "");
    certify("broker", &format!("{signed} -addext subjectAltName=IP:127.0.0.1"));
    certify("b", signed);
    desk.save("passwords", "");
    for user in ["a", "centre"] {
        tool(desk, &format!("mosquitto_passwd -b passwords {user} {SECRET}"));
    }
    desk.save("password", format!("\u{feff}{SECRET}\r\n"));
    desk.save("acl", include_str!("../../configs/mosquitto/acl"));
    let ports = [free_port(), free_port()];
    let config = include_str!("../../configs/mosquitto/sparsense.conf")
        .replace("/etc/mosquitto/sparsense", desk.path(".").to_str().unwrap())
        .replace("listener 8883", &format!("listener {} 127.0.0.1", ports[0]))
        .replace("listener 8884", &format!("listener {} 127.0.0.1", ports[1]));
    (Broker::with(ports[0], &config), ports[1])
}

fn start(desk: &Desk, port: u16, arguments: &str, variables: &[(&str, &str)]) -> Run {
    let mut command = desk.command(&format!("{arguments} --broker mqtts://127.0.0.1:{port}"));
    Run::start(command.envs(variables.iter().copied()))
}

#[test]
fn a_node_can_publish_only_as_itself() {
    let desk = Desk::with_scene();
    let (broker, certified) = secured(&desk);
    let (node, password) =
        ("node scene.toml --channels 40 --ca ca.pem", [("SPARSENSE_MQTT_PASSWORD", SECRET)]);
    let mut impostors = [
        start(&desk, broker.port, &format!("{node} --id c --username a"), &password),
        start(&desk, certified, &format!("{node} --id c --cert b.pem --key b.key"), &[]),
    ];
    impostors.iter().for_each(|impostor| drop(impostor.says("reports to")));
    let mut honest = [
        start(&desk, broker.port, &format!("{node} --id a"), &password),
        start(&desk, certified, &format!("{node} --id b --cert b.pem --key b.key"), &[]),
    ];
    // With no --ca it trusts the system's roots, which this variable names.
    let fuse = "fuse --wait 1s --format json --username centre --password-file password";
    let mut centre = start(&desk, broker.port, fuse, &[("SSL_CERT_FILE", "ca.pem")]);
    centre.until(shows(&CHANNELS[..2]));
    centre.take(40);
    assert!(centre.frames.iter().all(|frame| !busy(frame).contains(&CHANNELS[2])));
    for run in impostors.iter_mut().chain(&mut honest).chain([&mut centre]) {
        let said = run.stop();
        assert!(!said.contains(SECRET) && !said.contains("is away"), "{said}");
    }
}

#[test]
fn a_refusal_names_its_cause_and_never_the_password() {
    let desk = Desk::with_scene();
    let (broker, certified) = secured(&desk);
    for (port, arguments, words) in [
        (broker.port, "--ca ca.pem --id c", "--username, the password"),
        (broker.port, "--ca stranger.pem --id a", "--ca"),
        (broker.port, "--ca b.key --id a", "holds no certificate"),
        (certified, "--ca ca.pem --id a --cert b.pem --key ca.key", "for the key in"),
    ] {
        let arguments = format!("node scene.toml {arguments}");
        let (status, said) = start(&desk, port, &arguments, &[("MQTT_PASSWORD", SECRET)]).end();
        assert!(status == Some(1) && said.contains(words) && !said.contains(SECRET), "{arguments}: {said}");
    }
    let (status, said) =
        Run::start(&mut desk.command(&format!("fuse --broker mqtt://a:{SECRET}@127.0.0.1:{certified}")))
            .end();
    assert!(status == Some(2) && said.contains("--password-file") && !said.contains(SECRET), "{said}");
}
