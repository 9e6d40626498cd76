//! The file being recorded into, its rotation, and the disk budget.

use std::collections::VecDeque;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

use super::RecordOptions;
use crate::formats::files::create::Output;
use crate::formats::files::path::file_name_of;
use crate::formats::stores::recording::{Writer, iq_of, series};
use crate::model::source::{Item, SourceInfo};

pub struct Files {
    options: RecordOptions,
    writer: Writer,
    /// Each node, and the position that its items have reached.
    nodes: Vec<(SourceInfo, u64)>,
    /// The current part's number, if the recording is a series.
    number: Option<u64>,
    /// When the current part's first sample was taken, in seconds since its node's start.
    opened_s: Option<f64>,
    /// The finished parts that the budget may delete and their sizes, oldest first.
    finished: VecDeque<(PathBuf, u64)>,
    finished_bytes: u64,
    /// Holds the name of a series against other runs, and never becomes a file.
    _series: Option<Output>,
}

impl Files {
    pub fn create(options: &RecordOptions, sources: &[SourceInfo]) -> Result<Self> {
        let nodes: Vec<_> = sources.iter().map(|info| (info.clone(), 0)).collect();
        let rotates = options.rotate_bytes.or(options.budget_bytes).is_some() || options.rotate_s.is_some();
        let series = rotates.then(|| Output::create(&options.path, true, &[])).transpose()?;
        // A series goes on from where an earlier run left it, so a restart neither fails nor loses anything.
        let earlier = if rotates { series::numbered_files(&options.path) } else { Vec::new() };
        let number = rotates.then(|| earlier.last().map_or(1, |(number, _)| number + 1));
        let writer = open(options, number, &nodes)?;
        let mut files = Self {
            options: options.clone(),
            writer,
            nodes,
            number,
            opened_s: None,
            finished: VecDeque::new(),
            finished_bytes: 0,
            _series: series,
        };

        for (_, path) in earlier {
            if options.budget_bytes.is_some() && series::is_part(&options.path, &path) {
                files.count_finished(path);
            }
        }
        Ok(files)
    }

    pub fn write(&mut self, node: usize, item: &Item) -> Result<()> {
        let end = match item {
            Item::Samples(block) => {
                let at_s = block.position as f64 / iq_of(&self.nodes[node].0)?.rate_hz;
                // By time, a sweep is cut only between passes.
                let is_old =
                    |opened_s: f64| self.options.rotate_s.is_some_and(|limit_s| at_s - opened_s >= limit_s);
                let is_full =
                    || self.max_part_bytes().is_some_and(|limit| self.writer.size_with(item) > limit);
                if self
                    .opened_s
                    .is_some_and(|opened_s| is_full() || (is_old(opened_s) && block.hop.unwrap_or(0) == 0))
                {
                    self.rotate()?;
                }
                self.opened_s.get_or_insert(at_s);
                block.end()
            }
            Item::Loss(loss) => loss.position + loss.samples,
            Item::Powers(_) | Item::Warning(_) | Item::Idle => return Ok(()),
        };
        self.make_room(self.writer.size_with(item))?;
        self.nodes[node].1 = end;
        self.writer.write(node, item).with_context(|| {
            format!(
                "the recording stops here, and {} holds what came before",
                path_of(&self.options, self.number).display()
            )
        })
    }

    pub fn tick(&mut self, now: Instant) -> Result<()> {
        self.writer.store.tick(now).with_context(|| cannot_record(&self.options.path))
    }

    pub fn finish(&mut self) -> Result<()> {
        let store = &mut self.writer.store;
        if store.is_empty() && store.output.would_replace() {
            return Ok(());
        }
        store.finish().with_context(|| cannot_record(&self.options.path))
    }

    /// A budget is kept by deleting whole parts, so it must hold several.
    fn max_part_bytes(&self) -> Option<u64> {
        let RecordOptions { rotate_bytes, rotate_s, budget_bytes, .. } = self.options;
        let parts = if rotate_bytes.is_some() || rotate_s.is_some() { 2 } else { 8 };
        rotate_bytes.into_iter().chain(budget_bytes.map(|budget| budget / parts)).min()
    }

    fn rotate(&mut self) -> Result<()> {
        let Some(number) = self.number else { return Ok(()) };
        self.finish()?;
        self.writer = open(&self.options, Some(number + 1), &self.nodes)?;
        (self.number, self.opened_s) = (Some(number + 1), None);
        if self.options.budget_bytes.is_some() {
            self.count_finished(series::part_path(&self.options.path, number));
        }
        Ok(())
    }

    fn count_finished(&mut self, path: PathBuf) {
        let bytes = fs::metadata(&path).map_or(0, |metadata| metadata.len());
        self.finished_bytes += bytes;
        self.finished.push_back((path, bytes));
    }

    fn make_room(&mut self, current_bytes: u64) -> Result<()> {
        let budget = self.options.budget_bytes.unwrap_or(u64::MAX);
        while let Some((path, bytes)) =
            self.finished.pop_front_if(|_| self.finished_bytes + current_bytes > budget)
        {
            self.finished_bytes -= bytes;
            if let Err(error) = fs::remove_file(&path)
                && error.kind() != ErrorKind::NotFound
            {
                return Err(error)
                    .context(format!("cannot delete {} to keep to --record-budget", path.display()));
            }
        }
        Ok(())
    }
}

fn path_of(options: &RecordOptions, number: Option<u64>) -> PathBuf {
    number.map_or(options.path.clone(), |number| series::part_path(&options.path, number))
}

fn open(options: &RecordOptions, number: Option<u64>, nodes: &[(SourceInfo, u64)]) -> Result<Writer> {
    let path = path_of(options, number);
    let output = Output::create(&path, options.overwrite && number.is_none(), &[])?;
    let series = number.map(|_| file_name_of(&options.path));
    let mut writer =
        Writer::create(output, nodes, series.as_deref()).with_context(|| cannot_record(&path))?;
    writer.store.start().with_context(|| cannot_record(&path))?;
    Ok(writer)
}

fn cannot_record(path: &Path) -> String {
    format!("cannot record to {}", path.display())
}
