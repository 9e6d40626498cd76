//! A recording or a scene, played at the pace of a live radio.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::Source;
use crate::model::source::{Item, Loss, SourceInfo};

/// Samples are handed over in slices this long, so that no frame waits for the rest of a long block.
const SLICE_S: f64 = 0.01;

/// The longest that a read waits.
const NAP_S: f64 = 0.05;

pub struct Paced {
    source: Box<dyn Source>,
    made: Instant,
    /// When position 0 is due, in seconds after `made`.
    zero_s: f64,
    slices: VecDeque<Item>,
}

impl Paced {
    /// Position 0 is due `zero_s` from now.
    pub fn new(source: Box<dyn Source>, zero_s: f64) -> Self {
        Self { source, made: Instant::now(), zero_s, slices: VecDeque::new() }
    }

    fn rate_hz(&self) -> f64 {
        self.source.info().signal.rate_hz()
    }

    fn slice(&mut self, item: Item) {
        let step = (SLICE_S * self.rate_hz()).ceil() as u64;
        match item {
            Item::Samples(block) if block.hop.is_none() => {
                let part =
                    |start: u64| Item::Samples(Arc::new(block.part(start..block.end().min(start + step))));
                self.slices.extend((block.position..block.end()).step_by(step as usize).map(part));
            }
            Item::Loss(loss) if loss.samples > step => {
                let rest =
                    Loss { position: loss.position + step, samples: loss.samples - step, ..loss.clone() };
                self.slices.extend([Item::Loss(Loss { samples: step, ..loss }), Item::Loss(rest)]);
            }
            other => self.slices.push_back(other),
        }
    }

    fn due_s(&self, item: &Item) -> f64 {
        self.zero_s
            + match item {
                Item::Samples(block) => block.end() as f64 / self.rate_hz(),
                Item::Loss(loss) => (loss.position + loss.samples) as f64 / self.rate_hz(),
                Item::Powers(powers) => powers.offset_s,
                Item::Warning(_) | Item::Idle => f64::NEG_INFINITY,
            }
    }
}

impl Source for Paced {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        // The rest of a long loss is sliced again.
        if self.slices.len() <= 1 {
            let Some(item) =
                self.slices.pop_front().map_or_else(|| self.source.read(), |item| Ok(Some(item)))?
            else {
                return Ok(None);
            };
            self.slice(item);
        }
        let wait_s =
            self.slices.front().map_or(0.0, |item| self.due_s(item) - self.made.elapsed().as_secs_f64());
        std::thread::sleep(Duration::from_secs_f64(wait_s.clamp(0.0, NAP_S)));

        Ok(Some(self.slices.pop_front_if(|_| wait_s <= NAP_S).unwrap_or(Item::Idle)))
    }
}
