//! A source read on a thread of its own, so that a stop ends it even while its pipe is silent.

use anyhow::Result;
use crossbeam_channel::{Receiver, bounded};

use super::crew::Crew;
use crate::model::signal::{Item, SourceInfo};
use crate::source::Source;

const QUEUED_ITEMS: usize = 16;

struct Relay {
    info: SourceInfo,
    items: Receiver<Result<Item>>,
    crew: Crew,
}

pub fn until_stopped(mut source: Box<dyn Source>, crew: &Crew) -> Box<dyn Source> {
    let (info, (queue, items)) = (source.info().clone(), bounded(QUEUED_ITEMS));
    crew.spawn("capture", move |crew| {
        while let Some(item) = source.read().transpose() {
            let is_last = item.is_err() || crew.is_stopping();
            if queue.send(item).is_err() || is_last {
                break;
            }
        }
        Ok(())
    });
    Box::new(Relay { info, items, crew: crew.clone() })
}

impl Source for Relay {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        self.crew
            .receive(&self.items)
            .map_or_else(|| self.crew.outcome().map(|()| None), |item| item.map(Some))
    }
}
