//! The stage that makes one node's spectra into readings.

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};
use jiff::Timestamp;

use super::capture::Step;
use crate::model::frame::{Gap, time_at};
use crate::model::reading::Reading;
use crate::model::report::Interval;
use crate::model::source::Loss;
use crate::node::Node;
use crate::pipeline::threads::{Threads, nap_if_empty, nap_if_full};

/// What a node has to tell, in order.
pub enum News {
    Reading(Reading),
    Gap(Gap),
    Warning(String),
}

pub struct Detection {
    pub node: Node,
    pub name: String,
    /// The time of offset zero.
    pub start: Timestamp,
    pub told: Sender<News>,
}

impl Detection {
    pub fn run(mut self, steps: &Receiver<Step>, threads: &Threads) -> Result<()> {
        let (mut news, mut warnings) = (Vec::new(), Vec::new());
        let is_log = self.node.geometry().is_none();
        while let Some(step) = threads.receive(steps) {
            match step {
                Step::Spectra(batch) => {
                    // Once the last has come, the others seldom need waiting for.
                    let done: Vec<_> =
                        batch.iter().rev().filter_map(|spectra| threads.receive(spectra)).collect();
                    done.into_iter().rev().for_each(|spectra| self.node.absorb(spectra));
                }
                Step::Frame(end) => {
                    let (reading, spoiled) = self.node.close(end, &mut warnings);
                    news.extend(self.named(&mut warnings));
                    if spoiled > 0 {
                        news.push(self.gap(end.interval, spoiled, "NaN samples".to_owned()));
                    }
                    news.push(News::Reading(reading));
                }
                Step::Preview(db) => self.node.preview_log(&db),
                Step::Pass(interval, db) => {
                    let reading = self.node.read_log(interval, &db, &mut warnings);
                    news.extend(self.named(&mut warnings).chain([News::Reading(reading)]));
                }
                Step::Gap(Loss { position, samples, reason }) => {
                    let rate_hz = self.node.geometry().map_or(1.0, |geometry| geometry.rate_hz);
                    let interval = Interval {
                        offset_s: position as f64 / rate_hz,
                        duration_s: samples as f64 / rate_hz,
                    };
                    news.push(self.gap(interval, samples, reason));
                }
                Step::Warning(text) => news.push(News::Warning(text)),
            }
            nap_if_full(&self.told);
            if !news.drain(..).all(|news| threads.send(&self.told, news)) {
                break;
            }
            if is_log {
                nap_if_empty(steps);
            }
        }
        Ok(())
    }

    fn named(&self, warnings: &mut Vec<String>) -> impl Iterator<Item = News> {
        warnings.drain(..).map(|text| News::Warning(format!("{}: {text}", self.name)))
    }

    fn gap(&self, interval: Interval, samples: u64, reason: String) -> News {
        News::Gap(Gap {
            node: self.name.clone(),
            time: time_at(self.start, interval.offset_s),
            interval,
            samples,
            reason,
        })
    }
}
