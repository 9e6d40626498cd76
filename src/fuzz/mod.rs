//! Feeds every parser with damaged copies of a good input. None may panic, hang or take much memory.
//!
//! `make test` tries the same few hundred copies each time. For a longer search, give each parser some seconds:
//! `SPARSENSE_FUZZ_S=120 cargo test --lib fuzz -- --nocapture`.

mod damage;
mod messages;
mod recordings;
mod typed;

use std::collections::HashSet;
use std::fs;
use std::panic::catch_unwind;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::damage::damage;

const QUICK_CASES: u64 = 200;
const MOST_CASE_S: f64 = 10.0;
const MOST_KEPT: usize = 300;

/// Errors that start with the same so many words are of one kind.
const KIND_WORDS: usize = 4;

struct Target {
    name: &'static str,
    good: Vec<u8>,
    /// Makes the file from the damaged bytes, so that damage gets past a checksum.
    seal: fn(Vec<u8>) -> Vec<u8>,
    read: fn(&Path) -> Result<()>,
}

impl Target {
    fn new(name: &'static str, good: impl AsRef<[u8]>, read: fn(&Path) -> Result<()>) -> Self {
        Self { name, good: good.as_ref().to_vec(), seal: |bytes| bytes, read }
    }

    /// Returns the number of cases tried, or the input that failed. Without `search_s` they are always the same.
    fn search(&self, folder: &Path, search_s: Option<f64>) -> Result<u64, Vec<u8>> {
        let (path, started) = (folder.join(self.name), Instant::now());
        fs::write(&path, (self.seal)(self.good.clone())).unwrap();
        (self.read)(&path).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(if search_s.is_some() { rand::random() } else { 1 });
        // An input that is refused in a new way has reached new code, and so is damaged further.
        let (mut kept, mut kinds) = (vec![self.good.clone()], HashSet::new());
        let mut cases = 0;
        while search_s.map_or(cases < QUICK_CASES, |search_s| started.elapsed().as_secs_f64() < search_s) {
            let mut bytes =
                if random.random() { &self.good } else { kept.choose(&mut random).unwrap() }.clone();
            (0..random.random_range(1..=5)).for_each(|_| damage(&mut bytes, &mut random));
            // Some file systems write a file out to the disk when it is replaced in place.
            fs::remove_file(&path).unwrap();
            fs::write(&path, (self.seal)(bytes.clone())).unwrap();
            let before = Instant::now();
            let Ok(outcome) = catch_unwind(|| (self.read)(&path)) else { return Err(bytes) };
            if search_s.is_some() && before.elapsed().as_secs_f64() > MOST_CASE_S {
                return Err(bytes);
            }
            if kept.len() < MOST_KEPT && outcome.is_err_and(|error| kinds.insert(kind_of(&error))) {
                kept.push(bytes);
            }
            cases += 1;
        }
        Ok(cases)
    }
}

fn kind_of(error: &anyhow::Error) -> Vec<String> {
    let text = error.root_cause().to_string();
    let words = text.split(' ').filter(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()));
    words.take(KIND_WORDS).map(str::to_owned).collect()
}

fn fuzz(folder: &Path, targets: impl IntoIterator<Item = Target>) {
    let search_s = std::env::var("SPARSENSE_FUZZ_S").ok().map(|seconds| seconds.parse().unwrap());
    let mut failures = Vec::new();
    for target in targets {
        match target.search(folder, search_s) {
            Ok(cases) => {
                let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
                let peak = status.lines().find(|line| line.starts_with("VmHWM")).unwrap_or_default();
                println!("{}: {cases} cases; {peak}", target.name);
            }
            Err(input) => failures.push(format!("{}: b\"{}\"", target.name, input.escape_ascii())),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
