//! For tests: notes every write to a folder, and rebuilds all that a kill or a power cut could leave there.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TICK: Duration = Duration::from_millis(200);

/// What may be lost: a second after a kill. After a power cut five, less some for the disk's own delay.
const KILL_TICKS: usize = 5;
const POWER_CUT_TICKS: usize = 22;

const SECTOR_BYTES: usize = 512;
const PAGE_BYTES: u64 = 4096;

/// With more unsynced steps than this, their subsets are sampled.
const MOST_STEPS_COMBINED: usize = 4;
const SAMPLES: usize = 8;

#[derive(Clone)]
pub enum Step {
    Write(u64, Vec<u8>),
    Length(u64),
    Sync,
}

type Inode = u64;
type Names = BTreeMap<OsString, Inode>;

/// A step, and how things stood just before it.
struct Event {
    inode: Inode,
    step: Step,
    names: Names,
    ticks: usize,
}

#[derive(Default)]
pub struct History {
    folder_inode: Inode,
    at_first: BTreeMap<Inode, Vec<u8>>,
    events: Vec<Event>,
    ticks: usize,
    /// Held open, so that no inode's number is used again.
    seen: BTreeMap<Inode, File>,
}

static WATCHED: Mutex<BTreeMap<PathBuf, History>> = Mutex::new(BTreeMap::new());

fn with_history<T>(file: &File, work: impl FnOnce(&Path, &mut History) -> T) -> Option<T> {
    let path = fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()?;
    let mut watched = WATCHED.lock().unwrap();
    watched
        .iter_mut()
        .find(|(folder, _)| path.starts_with(folder))
        .map(|(folder, history)| work(folder, history))
}

pub fn is_watched(file: &File) -> bool {
    with_history(file, |_, _| ()).is_some()
}

/// Says whether the file is watched, in which case a sync need not really be done.
pub fn note(file: &File, step: impl FnOnce() -> Step) -> bool {
    with_history(file, |folder, history| history.add(folder, file.metadata().unwrap().ino(), step()))
        .is_some()
}

/// Simulated time, in which a run adds one item a tick.
pub struct Clock(PathBuf, Instant);

impl Clock {
    /// To be called after each item.
    pub fn tick(&self) -> Instant {
        let mut watched = WATCHED.lock().unwrap();
        let ticks = &mut watched.get_mut(&self.0).unwrap().ticks;
        *ticks += 1;
        self.1 + TICK * *ticks as u32
    }
}

pub fn watch(folder: &Path, run: impl FnOnce(&Clock)) -> History {
    let folder = folder.canonicalize().unwrap();
    let mut history = History { folder_inode: folder.metadata().unwrap().ino(), ..History::default() };
    history.add(&folder, history.folder_inode, Step::Sync);
    for (name, &inode) in &history.events[0].names {
        history.at_first.insert(inode, fs::read(folder.join(name)).unwrap());
    }
    WATCHED.lock().unwrap().insert(folder.clone(), history);
    run(&Clock(folder.clone(), Instant::now()));
    let mut history = WATCHED.lock().unwrap().remove(&folder).unwrap();
    // A crash just after the run has ended must cost nothing.
    history.ticks += POWER_CUT_TICKS;
    history.add(&folder, history.folder_inode, Step::Sync);
    history
}

impl History {
    fn add(&mut self, folder: &Path, inode: Inode, step: Step) {
        let mut names = Names::new();
        for entry in fs::read_dir(folder).unwrap().flatten() {
            let inode = entry.metadata().unwrap().ino();
            self.seen.entry(inode).or_insert_with(|| File::open(entry.path()).unwrap());
            names.insert(entry.file_name(), inode);
        }
        self.events.push(Event { inode, step, names, ticks: self.ticks });
    }

    /// What a disk would be sent, which is each page that was written to between two syncs.
    pub fn bytes_to_disk(&self) -> u64 {
        let pages = |event: &Event| match &event.step {
            Step::Write(at, bytes) => at / PAGE_BYTES..(at + bytes.len() as u64).div_ceil(PAGE_BYTES),
            _ => 0..0,
        };
        let rounds = self.events.split(|event| matches!(event.step, Step::Sync));
        let counts =
            rounds.map(|round| std::collections::BTreeSet::from_iter(round.iter().flat_map(pages)).len());
        counts.sum::<usize>() as u64 * PAGE_BYTES
    }

    /// Crashes before each step in turn. `check` gets what is left, and how many items must be in it.
    pub fn crash_everywhere(&self, check: impl Fn(&Path, usize)) {
        let (mut synced, mut unsynced, mut names_synced) = (self.at_first.clone(), Vec::<&Event>::new(), 0);
        let (mut random, items) = (ChaCha8Rng::seed_from_u64(1), self.ticks - POWER_CUT_TICKS);
        for (index, event) in self.events.iter().enumerate() {
            let crash = |names: &Names, kept: Vec<(Inode, Step)>, lost_ticks: usize| {
                let (folder, mut files) = (tempfile::tempdir().unwrap(), synced.clone());
                kept.iter().for_each(|(inode, step)| step.apply(files.entry(*inode).or_default()));
                for (name, inode) in names {
                    fs::write(folder.path().join(name), files.entry(*inode).or_default()).unwrap();
                }
                watch(folder.path(), |_| {
                    check(folder.path(), event.ticks.saturating_sub(lost_ticks).min(items))
                });
            };
            let steps = || unsynced.iter().map(|event| (event.inode, event.step.clone()));
            crash(&event.names, steps().collect(), KILL_TICKS);

            let is_few = unsynced.len() <= MOST_STEPS_COMBINED;
            let subsets: Vec<u64> = if is_few {
                (0..1 << unsynced.len()).collect()
            } else {
                (0..SAMPLES).map(|_| random.random()).collect()
            };
            let mut outcomes: Vec<Vec<_>> = Vec::from_iter(subsets.into_iter().map(|subset| {
                steps()
                    .enumerate()
                    .filter(|(place, _)| subset >> (place % 64) & 1 == 1)
                    .map(|(_, step)| step)
                    .collect()
            }));
            let torn =
                steps().flat_map(|(inode, step)| step.by_sector().into_iter().map(move |part| (inode, part)));
            outcomes.push(torn.filter(|_| random.random_bool(0.8)).collect());
            for (kept, earlier) in outcomes.into_iter().zip(self.events[names_synced..=index].iter().cycle())
            {
                crash(if random.random() { &event.names } else { &earlier.names }, kept, POWER_CUT_TICKS);
            }

            match event.step {
                Step::Sync if event.inode == self.folder_inode => names_synced = index,
                Step::Sync => unsynced
                    .extract_if(.., |earlier| earlier.inode == event.inode)
                    .for_each(|earlier| earlier.step.apply(synced.entry(event.inode).or_default())),
                _ => unsynced.push(event),
            }
        }
    }
}

impl Step {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write(at, bytes) => {
                file.resize(file.len().max(*at as usize + bytes.len()), 0);
                file[*at as usize..][..bytes.len()].copy_from_slice(bytes);
            }
            Self::Length(length) => file.resize(*length as usize, 0),
            Self::Sync => {}
        }
    }

    fn by_sector(self) -> Vec<Self> {
        let Self::Write(mut at, bytes) = self else { return vec![self] };
        let (first, rest) = bytes.split_at(bytes.len().min(SECTOR_BYTES - at as usize % SECTOR_BYTES));
        let write = |part: &[u8]| {
            at += part.len() as u64;
            Self::Write(at - part.len() as u64, part.to_vec())
        };
        [first].into_iter().chain(rest.chunks(SECTOR_BYTES)).map(write).collect()
    }
}
