//! The live page's tables of alerts and of nodes.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::model::frame::{NodeHealth, NodeStatus};
use crate::output::web::page::html::{Cell, Row, table};
use crate::output::words::{self, grouped, percent, rounded};
use crate::survey::Alert;

/// An alert or a warning.
pub struct Notice {
    time: Option<Timestamp>,
    /// The alert's name; a warning has none.
    rule: Option<String>,
    text: String,
}

impl Notice {
    pub fn alert(alert: &Alert) -> Self {
        Self { time: Some(alert.time), rule: Some(alert.name.clone()), text: alert.message.clone() }
    }

    pub fn warning(time: Option<Timestamp>, text: String) -> Self {
        Self { time, rule: None, text }
    }

    pub fn is_repeated_by(&self, later: &Self) -> bool {
        self.rule.is_none() && later.rule.is_none() && self.text == later.text
    }
}

pub fn notices<'a>(notices: impl Iterator<Item = &'a Notice>) -> String {
    let row = |notice: &Notice| {
        Row::new([
            notice.time.map_or_else(Cell::default, |time| Cell::time(time, &TimeZone::UTC)),
            notice
                .rule
                .as_ref()
                .map_or_else(|| Cell::words("warning"), |name| Cell::words(name).styled("words bad")),
            Cell::words(&notice.text).styled("words prose"),
        ])
    };
    table(["Time", "Alert", "Message"], notices.map(row), "None so far.")
}

pub fn nodes(nodes: &[NodeHealth]) -> String {
    let row = |node: &NodeHealth| {
        let count = |count: u64| Cell::number(count as f64, grouped(count));
        let share = |share: f32| Cell::number(share.into(), percent(share.into()));
        let [lost, late, clock] = node.link.map_or_else(Default::default, |link| {
            let lead = format!("{:+} s", rounded(link.clock_offset_s, 2));
            [share(link.loss), share(link.late), Cell::number(link.clock_offset_s, lead)]
        });
        let [samples, lost_samples] =
            if node.samples > 0 { [node.samples, node.lost_samples].map(count) } else { Default::default() };
        // `now` marks what the page turns to unknown once it is stale.
        let class = if node.status == NodeStatus::Ok { "words now good" } else { "words now bad" };
        let status = Cell::words(node.status.name()).styled(class);
        let doubt = node.doubt.map(words::doubt);
        let doubt = Cell::words(doubt.unwrap_or_default()).styled("words prose");
        Row::new([Cell::words(&node.name), status, doubt, samples, lost_samples, lost, late, clock])
    };
    let titles = [
        "Node",
        "Status",
        "Why channels are unknown",
        "Samples",
        "Samples lost",
        "Reports lost",
        "Late",
        "Clock",
    ];
    table(titles, nodes.iter().map(row), "No node is heard.")
}
