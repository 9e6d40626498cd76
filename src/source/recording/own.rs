//! Plays sparsense's own recordings: one file, or the parts of a rotated series end to end.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::check_tuning;
use crate::formats::iq::capture::{Hints, choose};
use crate::formats::stores::recording::{NodeReader, iq_of, open_nodes};
use crate::model::frame::time_at;
use crate::model::source::{IqInfo, Item, Loss, SourceInfo, SourceKind};
use crate::source::Source;

struct Recording {
    info: SourceInfo,
    iq: IqInfo,
    node: usize,
    /// What `--center` adds to every tuning.
    retune_hz: f64,
    /// The first is being read, or is about to be.
    parts: VecDeque<Part>,
    reader: Option<NodeReader>,
    position: u64,
}

/// One file's share of a node.
struct Part {
    path: PathBuf,
    /// The positions that it is played at, and its own number for the first of them.
    span: Range<u64>,
    origin: u64,
}

/// One source for each node, or for the one that `--dataset` names. `paths` has at least one, in order.
pub fn open(paths: &[PathBuf], hints: &Hints) -> Result<Vec<Box<dyn Source>>> {
    let nodes = open_nodes(&paths[0])?;
    let mut recordings = Vec::new();
    for (node, reader) in nodes.iter().enumerate() {
        let part = Part {
            path: paths[0].clone(),
            span: 0..reader.span.end - reader.span.start,
            origin: reader.span.start,
        };
        let (iq, mut info) = (iq_of(&reader.info)?.clone(), reader.info.clone());
        if part.origin > 0 {
            info.start = info.start.map(|start| time_at(start, part.origin as f64 / iq.rate_hz));
        }
        recordings.push(Recording {
            info,
            iq,
            node,
            retune_hz: 0.0,
            parts: [part].into(),
            reader: None,
            position: 0,
        });
    }
    for path in &paths[1..] {
        let later = open_nodes(path).with_context(|| path.display().to_string())?;
        ensure!(
            later.len() == nodes.len()
                && later.iter().zip(&nodes).all(|(a, b)| a.info.signal == b.info.signal),
            "{} was recorded with other settings than the parts before it: replay it by its own name",
            path.display()
        );
        recordings.iter_mut().zip(&later).for_each(|(recording, reader)| recording.append(path, reader));
    }
    if let Some(wanted) = &hints.dataset {
        let by_group = |reader: &NodeReader| wanted.trim_matches('/').trim_end_matches("/iq") == reader.group;
        let names: Vec<_> = nodes.iter().map(|reader| reader.info.name.clone()).collect();
        let node = nodes.iter().position(by_group).map_or_else(|| choose(&names, hints, "nodes"), Ok)?;
        recordings = vec![recordings.swap_remove(node)];
    }
    ensure!(recordings.iter().any(|recording| recording.end() > 0), "it holds no samples: record for longer");
    recordings.into_iter().map(|recording| Ok(Box::new(recording.settled(hints)?) as _)).collect()
}

impl Recording {
    fn end(&self) -> u64 {
        self.parts.back().map_or(0, |part| part.span.end)
    }

    /// A part of the same run follows on exactly. One from a later run is placed by its clock.
    fn append(&mut self, path: &Path, reader: &NodeReader) {
        let (origin, end) = (reader.span.start, self.end());
        let same_run = self.parts.back().is_some_and(|last| last.origin + (end - last.span.start) == origin);
        let apart = reader.info.start.zip(self.info.start).map(|(own, first)| own.duration_since(first));
        let by_clock = apart.map_or(0.0, |apart| apart.as_secs_f64() * self.iq.rate_hz + origin as f64);
        let start = if same_run && origin > 0 { end } else { end.max(by_clock.round() as u64) };
        let span = start..start.saturating_add(reader.span.end - origin);
        self.parts.push_back(Part { path: path.to_owned(), span, origin });
    }

    fn settled(mut self, hints: &Hints) -> Result<Self> {
        hints.check_format(self.iq.format)?;
        self.iq.rate_hz = hints.rate_hz.unwrap_or(self.iq.rate_hz);
        self.retune_hz = self.iq.centers_hz.first().map_or(Ok(0.0), |&first_hz| hints.retune_hz(first_hz))?;
        self.iq.centers_hz.iter_mut().for_each(|center_hz| *center_hz += self.retune_hz);
        check_tuning(&self.iq, self.end())?;
        self.info.length_s = Some(self.end() as f64 / self.iq.rate_hz);
        self.info.signal = SourceKind::Iq(self.iq.clone());
        Ok(self)
    }

    fn open_part(&self, part: &Part) -> Result<NodeReader> {
        open_nodes(&part.path)?.into_iter().nth(self.node).context("it has lost a node")
    }
}

impl Source for Recording {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        while let Some(part) = self.parts.front() {
            if self.position < part.span.start {
                let position = std::mem::replace(&mut self.position, part.span.start);
                let reason = "not recorded".to_owned();
                return Ok(Some(Item::Loss(Loss { position, samples: self.position - position, reason })));
            }
            let Some(reader) = &mut self.reader else {
                self.reader = Some(self.open_part(part)?);
                continue;
            };
            let Some(mut item) = reader.read() else {
                (self.position, self.reader) = (self.position.max(part.span.end), None);
                self.parts.pop_front();
                continue;
            };
            let moved = |position: u64| position.saturating_sub(part.origin).saturating_add(part.span.start);
            match &mut item {
                Item::Samples(block) => {
                    let block = Arc::make_mut(block);
                    (block.position, block.center_hz) =
                        (moved(block.position), block.center_hz + self.retune_hz);
                }
                Item::Loss(loss) => loss.position = moved(loss.position),
                Item::Powers(_) | Item::Warning(_) | Item::Idle => {}
            }
            return Ok(Some(item));
        }
        Ok(None)
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        // A sweep is entered early enough for the pass that the offset lies in to be whole.
        let early_s = self.iq.sweep.map_or(0.0, |sweep| 2.0 * sweep.pass_s);
        let target = ((offset_s - early_s) * self.iq.rate_hz) as u64;
        while self.parts.pop_front_if(|part| part.span.end <= target).is_some() {}
        (self.position, self.reader) = (target, None);
        if let Some(part) = self.parts.front().filter(|part| part.span.start < target) {
            let mut reader = self.open_part(part)?;
            reader.skip_toward(part.origin + (target - part.span.start));
            self.reader = Some(reader);
        }
        Ok(())
    }
}
