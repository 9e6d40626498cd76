//! The totals in Prometheus's text format.

use std::fmt::{Display, Write};

use super::totals::{STATES, Seconds, Totals};
use crate::link::hub::{Cause, Traffic};
use crate::model::frame::{Frame, LinkHealth, NodeHealth};
use crate::model::text::printable;
use crate::output::words::rounded;

fn label(key: &str, value: impl Display) -> String {
    format!("{key}=\"{}\"", printable(&value.to_string()).replace('\\', r"\\").replace('"', "\\\""))
}

#[derive(Default)]
struct Page(String);

impl Page {
    /// A name that ends in `_total` is a counter, and any other a gauge.
    fn family(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, f64)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        writeln!(self.0, "# HELP sparsense_{name} {help}\n# TYPE sparsense_{name} {kind}").ok();
        for (labels, value) in samples {
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            writeln!(self.0, "sparsense_{name}{labels} {}", rounded(value, 6)).ok();
        }
    }

    fn single(&mut self, name: &str, help: &str, value: f64) {
        self.family(name, help, [(String::new(), value)]);
    }

    fn bands(&mut self, frame: &Frame, totals: &Totals) {
        let by_state = |labels: String, values: Seconds| {
            (STATES.iter().zip(values))
                .map(move |((_, state), value)| (format!("{labels},{}", label("state", state)), value))
        };
        let mut seen = std::collections::HashSet::new();
        let bands: Vec<_> = (frame.bands.iter().filter(|verdict| seen.insert(verdict.band.label())))
            .map(|verdict| {
                (label("band", verdict.band.label()), verdict, &totals.bands[verdict.band.label()])
            })
            .collect();
        let now = bands.iter().flat_map(|(band, verdict, _)| {
            by_state(band.clone(), STATES.map(|(state, _)| verdict.count(state) as f64))
        });
        self.family("channels", "Channels in each state in the latest frame.", now);
        let sums = bands.iter().flat_map(|(band, _, seconds)| by_state(band.clone(), seconds.0));
        self.family("band_seconds_total", "Time in each state, summed over a band's channels.", sums);
        let each = bands.iter().flat_map(|(band, verdict, seconds)| {
            seconds.1.iter().enumerate().flat_map(move |(channel, seconds)| {
                let center = label("center_hz", verdict.band.center_hz(channel).round());
                by_state(format!("{band},{},{center}", label("channel", channel)), *seconds)
            })
        });
        self.family("channel_seconds_total", "Time that a channel has spent in each state.", each);
    }

    fn nodes(&mut self, nodes: &[NodeHealth]) {
        let status = |node: &NodeHealth| {
            (format!("{},{}", label("node", &node.name), label("status", node.status.name())), 1.0)
        };
        self.family("node_status", "One, for each node's present status.", nodes.iter().map(status));
        let mut figure = |name, help, value: &dyn Fn(&NodeHealth) -> Option<f64>| {
            self.family(
                name,
                help,
                nodes.iter().filter_map(|node| Some((label("node", &node.name), value(node)?))),
            );
        };
        let local = |node: &NodeHealth, value: u64| node.link.is_none().then_some(value as f64);
        let linked = |value: fn(LinkHealth) -> f64| move |node: &NodeHealth| node.link.map(value);
        figure("node_measurements", "Numbers from a node in the latest frame.", &|node| {
            Some(node.measurements as f64)
        });
        figure("node_samples_total", "Samples that a local radio delivered.", &|node| {
            local(node, node.samples)
        });
        figure("node_lost_samples_total", "Samples that it lost.", &|node| local(node, node.lost_samples));
        figure(
            "node_loss_ratio",
            "The recent share of a node's packets lost.",
            &linked(|link| link.loss.into()),
        );
        figure("node_late_ratio", "The recent share that came too late.", &linked(|link| link.late.into()));
        figure(
            "node_clock_offset_seconds",
            "Its clock's lead, less transit time.",
            &linked(|link| link.clock_offset_s),
        );
    }
}

pub fn page(totals: &Totals, traffic: Option<&Traffic>) -> String {
    let mut page = Page::default();
    let counters = [
        ("frames_total", "Frames decided.", totals.frames),
        ("skipped_frames_total", "Frames that came too fast to be counted here.", totals.skipped_frames),
        ("events_total", "Transmissions that have ended.", totals.events),
        ("alerts_total", "Alerts raised.", totals.alerts),
        ("gaps_total", "Stretches of lost samples.", totals.gaps),
    ];
    for (name, help, count) in counters {
        page.single(name, help, count as f64);
    }
    if let Some(traffic) = traffic {
        page.single("messages_total", "Messages received from nodes.", traffic.received() as f64);
        let dropped = Cause::ALL.map(|cause| (label("cause", cause.name()), traffic.dropped(cause) as f64));
        page.family("dropped_messages_total", "Messages from nodes that were dropped.", dropped);
    }
    if let Some(frame) = &totals.latest {
        let time_s = frame.time.as_millisecond() as f64 / 1e3;
        page.single("frame_timestamp_seconds", "The start of the latest frame.", time_s);
        page.bands(frame, totals);
        page.nodes(&frame.nodes);
    }
    page.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Message;
    use crate::survey::synthetic::frame;

    #[test]
    fn time_adds_up_by_state_and_names_stay_inside_their_quotes() {
        let mut totals = Totals::default();
        for picture in ["#.?", "#.."] {
            let nodes = vec![NodeHealth { name: "a\"} 1\n\\".to_owned(), ..NodeHealth::default() }];
            totals.add(&Message::Frame(Frame { nodes, ..frame(0.0, 0.5, picture) }.into()));
        }
        let page = page(&totals, None);
        let values = |name: &str| -> Vec<&str> {
            page.lines()
                .filter(|line| line.starts_with(name))
                .filter_map(|line| line.rsplit(' ').next())
                .collect()
        };
        assert_eq!(values("sparsense_channels{"), ["1", "2", "0"]);
        assert_eq!(values("sparsense_band_seconds_total"), ["1", "1.5", "0.5"]);
        assert_eq!(values("sparsense_channel_seconds_total")[6..], ["0", "0.5", "0.5"]);
        assert!(page.contains("{node=\"a\\\"} 1\u{fffd}\\\\\",status=\"ok\"} 1\n"), "{page}");
    }
}
