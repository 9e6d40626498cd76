//! `sparsense completions` and the man pages, both made from the option definitions.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Command};
use clap_complete::Shell;

#[derive(Args, Debug)]
#[command(after_help = "Example:\n  source <(sparsense completions bash)")]
pub struct CompletionsArgs {
    /// The shell that is to read it
    shell: Shell,
}

#[derive(Args, Debug)]
pub struct ManPagesArgs {
    /// A folder that does not exist yet
    folder: PathBuf,
}

pub fn completions(args: &CompletionsArgs, mut command: Command) -> Result<()> {
    // Through a buffer, because the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "sparsense", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

pub fn man_pages(ManPagesArgs { folder }: &ManPagesArgs, command: Command) -> Result<()> {
    let written = std::fs::create_dir(folder).and_then(|()| clap_mangen::generate_to(command, folder));
    written.with_context(|| format!("cannot write into {}: name a new folder", folder.display()))
}
