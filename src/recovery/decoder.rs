//! Takes each frame through the cheapest steps that explain it.

use std::collections::BTreeSet;

use super::auto::search;
use super::observation::ScaledObservation;
use super::paper::completion::SharedBank;
use super::paper::joint;
use super::shared::dynamic::Memory;
use super::shared::progress::Progress;
use super::{Error, NodeRecovery, Observation, Recovery, Status, Update};

/// How to recover a frame from nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The best decoder: needs the fewest measurements, and is the fastest
    #[default]
    Auto,
    /// The paper's joint detection by truncated l1
    Joint,
    /// The paper's matrix completion, then joint detection; needs one shared filter bank
    Completion,
}

/// Where each frame's recovery starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum UpdateMode {
    /// From the last frame's answer
    #[default]
    Dynamic,
    /// From nothing
    Full,
}

/// Recovers a series of frames over one set of channels.
#[derive(Clone, Debug)]
pub struct Decoder {
    channels: usize,
    method: Method,
    mode: UpdateMode,
    memory: Memory,
}

impl Decoder {
    /// A decoder that has seen no frame.
    pub fn new(channels: usize, method: Method, mode: UpdateMode) -> Self {
        Self { channels, method, mode, memory: Memory::default() }
    }

    /// Recovers the next frame. Nodes may come and go, and change their filters, between frames.
    ///
    /// `out_of_time` is polled throughout; once it returns true, nodes that are not yet solved stay so. With
    /// `&|| false` the effort is still bounded, and the same frames always give the same answers.
    ///
    /// # Errors
    /// If the observations are malformed. Having too few of them is no error: see [`Recovery::status`].
    pub fn step(
        &mut self,
        observations: &[Observation],
        out_of_time: &(dyn Fn() -> bool + Sync),
    ) -> Result<Recovery, Error> {
        let names: Vec<_> = observations.iter().map(|observation| observation.node).collect();
        let mut seen = BTreeSet::new();
        if let Some(&repeated) = names.iter().find(|&name| !seen.insert(name)) {
            return Err(Error::RepeatedNode(repeated));
        }
        let nodes: Vec<_> = observations
            .iter()
            .map(|each| ScaledObservation::new(each, self.channels))
            .collect::<Result<_, _>>()?;
        let bank =
            (self.method == Method::Completion).then(|| SharedBank::gather(observations)).transpose()?;

        let mut progress = Progress::new(&nodes, self.memory.is_patient(), out_of_time);
        for index in (0..nodes.len()).filter(|&index| nodes[index].active == Some(0)) {
            progress.try_levels(index, &[]);
        }
        let update = self.memory.update(&mut progress, &names);
        match bank {
            None if self.method == Method::Auto => search::recover(&mut progress),
            _ if !progress.needs_pooling() => {}
            None => joint::recover(&mut progress),
            Some(bank) => bank.recover(&mut progress)?,
        }
        if self.mode == UpdateMode::Dynamic {
            self.memory.remember(&progress, &names);
        }
        Ok(self.conclude(&progress, &names, update))
    }

    fn conclude(&self, progress: &Progress, names: &[u64], update: Update) -> Recovery {
        let complete = progress.is_complete();
        let mut busy = progress.found.clone();
        if !complete {
            busy.extend(&progress.guess);
        }
        let answer = |((&name, node), solved): ((&u64, &ScaledObservation), &Option<Vec<_>>)| {
            let guess =
                || if node.is_hopeless() { Vec::new() } else { progress.fit_within(node, &busy).0.levels() };
            NodeRecovery {
                node: name,
                solved: solved.is_some(),
                levels: solved.clone().unwrap_or_else(guess),
            }
        };
        // A node's count covers the channels that its filters leave out. Otherwise nothing is known of them.
        let covers =
            |node: &ScaledObservation| node.active.is_some() || node.matrix.observed == self.channels;
        let observed = |channel: usize| progress.nodes.iter().any(|node| node.matrix.norms[channel] > 0.0);
        let covered = progress.nodes.iter().any(covers) || (0..self.channels).all(observed);
        Recovery {
            nodes: names.iter().zip(progress.nodes).zip(&progress.solved).map(answer).collect(),
            busy: busy.into_iter().collect(),
            status: if complete && covered { Status::Solved } else { Status::Unresolved },
            update,
        }
    }
}
