//! A source read on a thread of its own, so that a stop ends it even while its pipe is silent.

use anyhow::Result;
use crossbeam_channel::{Receiver, bounded};

use crate::model::source::{Item, SourceInfo};
use crate::pipeline::threads::Threads;
use crate::source::Source;

const QUEUED_ITEMS: usize = 16;

struct ReadAhead {
    info: SourceInfo,
    items: Receiver<Result<Item>>,
    threads: Threads,
}

pub fn until_stopped(mut source: Box<dyn Source>, threads: &Threads) -> Box<dyn Source> {
    let (info, (queue, items)) = (source.info().clone(), bounded(QUEUED_ITEMS));
    threads.spawn("capture", move |threads| {
        while let Some(item) = source.read().transpose() {
            let is_last = item.is_err() || threads.is_stopping();
            if queue.send(item).is_err() || is_last {
                break;
            }
        }
        Ok(())
    });
    Box::new(ReadAhead { info, items, threads: threads.clone() })
}

impl Source for ReadAhead {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        self.threads
            .receive(&self.items)
            .map_or_else(|| self.threads.outcome().map(|()| None), |item| item.map(Some))
    }
}
