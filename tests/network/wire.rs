//! Stands on the wire: a lossy relay, and a plain MQTT client.

use std::io::{self, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread::spawn;

use crossbeam_channel::{Receiver, unbounded};
use rand::{RngExt, SeedableRng};
use rumqttc::{Client, Event, Incoming, MqttOptions, QoS};

use crate::process::PATIENCE;

/// A port that leads to the broker's, and drops this share of the report packets sent through it.
pub fn lossy_relay(broker: u16, share: f64) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    spawn(move || {
        for (seed, node) in (0..).zip(listener.incoming().flatten()) {
            let broker = TcpStream::connect(("127.0.0.1", broker)).unwrap();
            broker.set_nodelay(true).unwrap();
            let (mut from, mut to) = (broker.try_clone().unwrap(), node.try_clone().unwrap());
            spawn(move || io::copy(&mut from, &mut to));
            spawn(move || {
                let (mut rng, mut node) =
                    (rand_chacha::ChaCha8Rng::seed_from_u64(seed), BufReader::new(node));
                while let Ok(packet) = read_packet(&mut node) {
                    let is_report = packet[0] >> 4 == 3 && packet.windows(9).any(|part| part == b"/reports/");
                    if !(is_report && rng.random_bool(share)) {
                        (&broker).write_all(&packet).ok();
                    }
                }
                broker.shutdown(Shutdown::Both)
            });
        }
    });
    port
}

fn read_packet(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut packet = vec![0; 2];
    stream.read_exact(&mut packet)?;
    while packet[packet.len() - 1] >= 0x80 {
        stream.read_exact(std::slice::from_mut(packet.push_mut(0)))?;
    }
    let length = packet[1..].iter().rev().fold(0, |length, byte| length << 7 | u64::from(byte & 0x7f));
    stream.take(length).read_to_end(&mut packet)?;
    Ok(packet)
}

pub struct Listener {
    client: Client,
    heard: Receiver<Incoming>,
}

impl Listener {
    /// Returns once it has subscribed.
    pub fn new(port: u16, filter: &str) -> Self {
        let mut options = MqttOptions::new(format!("test{}", rand::random::<u32>()), "127.0.0.1", port);
        options.set_max_packet_size(4 << 20, 4 << 20);
        let ((client, mut connection), (told, heard)) = (Client::new(options, 100), unbounded());
        client.subscribe(filter, QoS::AtMostOnce).unwrap();
        spawn(move || {
            while let Ok(Ok(event)) = connection.recv() {
                if let Event::Incoming(packet) = event {
                    told.send(packet).ok();
                }
            }
        });
        while !matches!(heard.recv_timeout(PATIENCE).unwrap(), Incoming::SubAck(_)) {}
        Self { client, heard }
    }

    pub fn publish(&self, topic: &str, payload: impl Into<Vec<u8>>, retained: bool) {
        self.client.publish(topic, QoS::AtMostOnce, retained, payload).unwrap();
    }

    /// The next payload on this topic.
    pub fn next_on(&self, topic: &str) -> String {
        let deadline = std::time::Instant::now() + PATIENCE;
        loop {
            match self.heard.recv_deadline(deadline).expect(topic) {
                Incoming::Publish(message) if message.topic == topic => {
                    return String::from_utf8(message.payload.to_vec()).unwrap();
                }
                _ => {}
            }
        }
    }
}
