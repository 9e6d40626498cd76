//! Plays any IQ file but our own: settles its centre and rate, and turns its segments into items.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::check_tuning;
use crate::formats::files::input::Progress;
use crate::formats::iq::capture::{BLOCK_SAMPLES, Capture, Hints, SampleReader, Stretch};
use crate::formats::iq::name::NameFacts;
use crate::model::samples::Samples;
use crate::model::source::{Block, IqInfo, Item, Loss, SourceInfo, SourceKind};
use crate::model::usage::usage;
use crate::source::Source;

const MOST_LENT: usize = 64;

const ASK_FORMAT: (&str, &str) = ("sample format", "--sample-format (cu8, cs8, cs16 or cf32)");
const ASK_RATE: (&str, &str) = ("sample rate", "--rate (such as 2.4M)");
const ASK_CENTER: (&str, &str) = ("centre frequency", "--center (such as 433.92M, or 0 for offsets)");

/// One error for all that is missing, so that the user need not find out flag by flag.
pub fn ask_for(has_format: bool, has_rate: bool, has_center: bool) -> anyhow::Error {
    let missing = [
        (!has_format).then_some(ASK_FORMAT),
        (!has_rate).then_some(ASK_RATE),
        (!has_center).then_some(ASK_CENTER),
    ];
    let (what, flags): (Vec<_>, Vec<_>) = missing.into_iter().flatten().unzip();
    let list = |items: &[&str], word: &str| match items {
        [most @ .., last] if !most.is_empty() => format!("{} {word} {last}", most.join(", ")),
        one => one.concat(),
    };
    let subject = if has_format { "it" } else { "it is taken for raw IQ, but" };
    usage(format!("{subject} does not state its {}: give {}", list(&what, "or"), list(&flags, "and")))
}

pub struct IqFile {
    info: SourceInfo,
    rate_hz: f64,
    samples: Box<dyn SampleReader>,
    /// The current segment first. Each has its centre.
    segments: VecDeque<Stretch>,
    /// The index of the next stored sample, and the position that has been delivered up to.
    next: u64,
    position: u64,
    filler: Option<Samples>,
    ready: VecDeque<Item>,
    /// Blocks given out, oldest first, to be filled again once their readers are done.
    lent: VecDeque<Arc<Block>>,
    progress: Progress,
    ended: bool,
}

impl IqFile {
    pub fn new(
        name: String,
        capture: Capture,
        hints: &Hints,
        facts: &NameFacts,
        progress: Progress,
    ) -> Result<Self> {
        let Capture { samples, mut segments, mut warnings, filler, .. } = capture;
        hints.check_format(samples.format())?;
        let count = samples.count();
        ensure!(count != Some(0), "it holds no samples: check that the recording was made");
        if let Some(count) = count
            && segments.last().is_some_and(|last| last.first > count)
        {
            warnings.push("it holds fewer samples than its metadata lists, and is read up to the cut".into());
        }
        segments.retain(|segment| count.is_none_or(|count| segment.first < count));

        let stated_hz = segments.iter().find_map(|segment| segment.center_hz);
        let rate_hz = hints.rate_hz.or(capture.rate_hz).or(facts.rate_hz);
        let first_hz = stated_hz.or(hints.center_hz).or(facts.center_hz);
        let (Some(rate_hz), Some(first_hz)) = (rate_hz, first_hz) else {
            return Err(ask_for(true, rate_hz.is_some(), first_hz.is_some()));
        };
        let center_hz = hints.before_converter(hints.center_hz.unwrap_or(first_hz))?;
        for segment in &mut segments {
            let moved = segment.center_hz.filter(|&own_hz| own_hz != first_hz);
            segment.center_hz = Some(moved.map_or(center_hz, |own_hz| own_hz + (center_hz - first_hz)));
        }
        let mut centers_hz: Vec<_> = segments.iter().filter_map(|segment| segment.center_hz).collect();
        centers_hz.sort_by(f64::total_cmp);
        centers_hz.dedup();
        let iq = IqInfo {
            centers_hz,
            gain_db: capture.gain_db,
            ..IqInfo::fixed(samples.format(), rate_hz, center_hz)
        };

        let last = segments[segments.len() - 1];
        let end = last.position.saturating_add(count.map_or(0, |count| count - last.first));
        check_tuning(&iq, end)?;
        let info = SourceInfo {
            name,
            start: capture.start,
            live: false,
            length_s: count.map(|_| end as f64 / rate_hz),
            signal: SourceKind::Iq(iq),
        };
        let (segments, ready) = (segments.into(), warnings.into_iter().map(Item::Warning).collect());
        Ok(Self {
            info,
            rate_hz,
            samples,
            segments,
            next: 0,
            position: 0,
            filler,
            ready,
            lent: VecDeque::new(),
            progress,
            ended: false,
        })
    }

    /// The current segment, and how many of its samples are left if another follows it.
    fn segment(&mut self) -> (Stretch, u64) {
        while self.segments.get(1).is_some_and(|following| following.first <= self.next) {
            self.segments.pop_front();
        }
        (self.segments[0], self.segments.get(1).map_or(u64::MAX, |following| following.first - self.next))
    }
}

fn gap(position: u64, samples: u64) -> Item {
    Item::Loss(Loss { position, samples, reason: "gap in the recording".to_owned() })
}

/// Turns runs of filler into gaps. A short run inside a block is a signal that clipped.
fn without_filler(block: &Block, filler: &[u8]) -> Vec<Item> {
    const LEAST_RUN: usize = 16;
    let count = block.samples.count();
    let is_filler = |index: usize| block.samples.bytes()[index * filler.len()..].starts_with(filler);
    let part = |range: Range<usize>| {
        let positions = block.position + range.start as u64..block.position + range.end as u64;
        (!range.is_empty()).then(|| Item::Samples(Arc::new(block.part(positions))))
    };
    let (mut items, mut delivered, mut searched) = (Vec::new(), 0, 0);
    while let Some(start) = (searched..count).find(|&index| is_filler(index)) {
        searched = (start..count).find(|&index| !is_filler(index)).unwrap_or(count);
        if searched - start >= LEAST_RUN || start == 0 || searched == count {
            items.extend(part(delivered..start));
            items.push(gap(block.position + start as u64, (searched - start) as u64));
            delivered = searched;
        }
    }
    items.extend(part(delivered..count));
    items
}

impl Source for IqFile {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        if self.ended || !self.ready.is_empty() {
            return Ok(self.ready.pop_front());
        }
        let (segment, left) = self.segment();
        let position = self.position;
        if position < segment.position {
            self.position = segment.position;
            return Ok(Some(gap(position, segment.position - position)));
        }
        let is_due = self.lent.len() >= MOST_LENT;
        let oldest = self.lent.pop_front_if(|block| is_due || Arc::strong_count(block) == 1);
        if let Some(block) = oldest.and_then(Arc::into_inner) {
            self.samples.recycle(block.samples);
        }
        let samples = self.samples.read(left.min(BLOCK_SAMPLES as u64) as usize)?;
        if samples.count() == 0 {
            ensure!(self.next > 0, "it holds no samples: check that the recording was made");
            self.ended = true;
            let warning = "it was cut short, and is read up to the cut";
            return Ok(self.samples.was_cut().then(|| Item::Warning(warning.to_owned())));
        }
        self.next += samples.count() as u64;
        self.position += samples.count() as u64;
        let center_hz = segment.center_hz.unwrap_or_default();
        let block = Arc::new(Block { position, center_hz, hop: None, samples });
        self.lent.push_back(block.clone());
        match &self.filler {
            Some(filler) => self.ready.extend(without_filler(&block, filler.bytes())),
            None => self.ready.push_back(Item::Samples(block)),
        }
        Ok(self.ready.pop_front())
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        let target = (offset_s * self.rate_hz) as u64;
        let stored = Stretch::stored_before(self.segments.make_contiguous(), target);
        let stored = stored.min(self.samples.count().unwrap_or(u64::MAX));
        if target > self.position {
            self.samples.skip(stored.saturating_sub(self.next))?;
            self.next = self.next.max(stored);
            let (segment, _) = self.segment();
            self.position = target.min(segment.position + (self.next - segment.first));
        }
        Ok(())
    }

    fn progress(&self) -> Option<f64> {
        self.progress.share()
    }
}
