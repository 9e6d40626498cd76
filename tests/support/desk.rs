//! A folder of its own for each test to run programs in.

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const PROGRAM: &str = env!("CARGO_BIN_EXE_sparsense");

pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.save(name, content);
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn save(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// `sparsense` with these arguments, in which a leading `@` stands for the top of the checkout.
    pub fn command(&self, arguments: &str) -> Command {
        let rooted =
            |word: &str| word.strip_prefix('@').map_or(word.to_owned(), |rest| format!("{ROOT}{rest}"));
        let mut command = self.program(PROGRAM);
        command.args(arguments.split_whitespace().map(rooted));
        command
    }
}
