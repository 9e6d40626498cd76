//! Copies a recording's samples into another container, and says what the container cannot hold.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::formats::files::create::Output;
use crate::formats::files::input;
use crate::formats::files::path::{extension_of, sibling};
use crate::formats::h5;
use crate::formats::iq::encoding::{Encoding, recode};
use crate::formats::iq::name::{NameFacts, encoding_of_extension};
use crate::formats::iq::sigmf;
use crate::formats::iq::sigmf::meta::Meta;
use crate::formats::iq::sigmf::writer::{MetaBuilder, write_archive};
use crate::formats::stores::recording::{Writer, iq_of};
use crate::model::samples::SampleFormat;
use crate::model::source::{Block, IqInfo, Item, SourceInfo};
use crate::model::units::compact_hz;
use crate::model::usage::usage;
use crate::source::Source;

/// What an output's name asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Hdf5,
    SigmfPair,
    SigmfArchive,
    /// In a given format, or else in the source's.
    Raw(Option<SampleFormat>),
}

impl Target {
    pub fn of(path: &Path) -> Result<Self> {
        let (extension, tagged) = (extension_of(path), NameFacts::of(path).encoding);
        Ok(match (&extension[..], encoding_of_extension(&extension)) {
            _ if h5::is_hdf5_name(path) => Self::Hdf5,
            _ if input::is_stdin(path) => Self::Raw(None),
            (sigmf::META | sigmf::DATA, _) => Self::SigmfPair,
            ("sigmf", _) => Self::SigmfArchive,
            ("raw" | "bin" | "iq", _) if tagged.is_none_or(Encoding::is_native) => {
                Self::Raw(tagged.map(Encoding::format))
            }
            (_, Some(encoding)) if encoding.is_native() => Self::Raw(Some(encoding.format())),
            _ => {
                return Err(usage(format!(
                    "cannot tell a format from the name {}: end it in .h5, .sigmf-meta, .sigmf, .cu8, .cs8, \
                     .cs16 or .cf32",
                    path.display()
                )));
            }
        })
    }
}

pub struct Conversion<'a> {
    pub output: &'a Path,
    pub overwrite: bool,
    pub inputs: &'a [PathBuf],
    /// The metadata of a SigMF source.
    pub original: Option<Meta>,
    pub warn: &'a dyn Fn(&str),
    /// Told the size in bytes of each block that is read. An error abandons the copy.
    pub advance: &'a dyn Fn(u64) -> Result<()>,
}

impl Conversion<'_> {
    /// The output appears only once it is whole.
    pub fn run(self, target: Target, mut sources: Vec<Box<dyn Source>>) -> Result<()> {
        let annotations = self.original.as_ref().map_or(0, |meta| meta.annotations.len());
        let iq = iq_of(sources[0].info())?.clone();
        match (target, &mut sources[..]) {
            (Target::Hdf5, sources) => self.write_hdf5(sources)?,
            (Target::Raw(format), [source]) => {
                self.write_raw(source.as_mut(), &iq, format.unwrap_or(iq.format))?
            }
            (_, [source]) => return self.write_sigmf(source.as_mut(), &iq, target),
            (_, sources) => {
                let names: Vec<_> = sources.iter().map(|source| source.info().name.as_str()).collect();
                let names = names.join(", ");
                return Err(usage(format!(
                    "only .h5 holds several nodes: give --dataset with one of {names}"
                )));
            }
        }
        if annotations > 0 {
            (self.warn)(&format!("only SigMF holds annotations, so {annotations} are left behind"));
        }
        Ok(())
    }

    fn stage(&self, path: PathBuf) -> Result<Output> {
        Output::create(&path, self.overwrite, self.inputs)
    }

    fn each_item(&self, source: &mut dyn Source, mut write: impl FnMut(&Item) -> Result<()>) -> Result<()> {
        while let Some(item) = source.read()? {
            match &item {
                Item::Warning(warning) => (self.warn)(warning),
                Item::Samples(block) => (self.advance)(block.samples.bytes().len() as u64)?,
                Item::Loss(_) | Item::Powers(_) | Item::Idle => {}
            }
            write(&item).with_context(|| format!("cannot write {}", self.output.display()))?;
        }
        Ok(())
    }

    /// Gives the number of gaps.
    fn each_block(
        &self,
        source: &mut dyn Source,
        mut write: impl FnMut(&Block) -> Result<()>,
    ) -> Result<u64> {
        let mut gaps = 0;
        self.each_item(source, |item| {
            gaps += u64::from(matches!(item, Item::Loss(_)));
            if let Item::Samples(block) = item { write(block) } else { Ok(()) }
        })?;
        Ok(gaps)
    }

    fn write_hdf5(&self, sources: &mut [Box<dyn Source>]) -> Result<()> {
        let staged = self.stage(self.output.to_owned())?;
        let nodes: Vec<_> = sources.iter().map(|source| (source.info().clone(), 0)).collect();
        let mut writer = Writer::create(staged, &nodes, None)?;
        for (node, source) in sources.iter_mut().enumerate() {
            self.each_item(source.as_mut(), |item| writer.write(node, item))?;
        }
        writer.store.finish()
    }

    fn write_sigmf(mut self, source: &mut dyn Source, iq: &IqInfo, target: Target) -> Result<()> {
        let mut builder = MetaBuilder::new(iq, source.info().start, self.original.take());
        let write_data = |data: &mut dyn Write| {
            self.each_block(source, |block| {
                builder.add(block)?;
                Ok(data.write_all(block.samples.bytes())?)
            })?;
            anyhow::Ok(builder.finish())
        };
        if target == Target::SigmfArchive {
            let mut staged = self.stage(self.output.to_owned())?;
            write_archive(
                staged.file().try_clone()?,
                Path::new(self.output.file_stem().unwrap_or_default()),
                write_data,
            )?;
            staged.finish()?;
        } else {
            let mut meta = self.stage(sibling(self.output, sigmf::META))?;
            let mut data = self.stage(sibling(self.output, sigmf::DATA))?;
            write_data(&mut data.file())?.write(meta.file())?;
            data.finish()?;
            meta.finish()?;
        }
        self.warn_of("SigMF", &radio_settings(iq));
        Ok(())
    }

    fn write_raw(&self, source: &mut dyn Source, iq: &IqInfo, format: SampleFormat) -> Result<()> {
        let staged =
            (!input::is_stdin(self.output)).then(|| self.stage(self.output.to_owned())).transpose()?;
        let mut file: Box<dyn Write> = match &staged {
            Some(staged) => Box::new(staged.file().try_clone()?),
            None => Box::new(std::io::stdout().lock()),
        };
        let gaps =
            self.each_block(source, |block| Ok(file.write_all(recode(&block.samples, format)?.bytes())?))?;
        file.flush()?;
        staged.map_or(Ok(()), |mut staged| staged.finish())?;

        let (named, SourceInfo { start, .. }) = (NameFacts::of(self.output), source.info());
        if (named.center_hz, named.rate_hz) != (Some(iq.centers_hz[0]), Some(iq.rate_hz))
            || named.encoding.is_none()
        {
            let (center, rate, format) =
                (compact_hz(iq.centers_hz[0]), compact_hz(iq.rate_hz), format.name());
            let flags = format!("--center {center} --rate {rate} --sample-format {format}");
            (self.warn)(&format!("a raw file does not say what it holds: read it with {flags}"));
        }
        let own = [
            (gaps > 0, "the gaps (the samples on both sides are joined)"),
            (iq.centers_hz.len() > 1, "the retunes"),
            (start.is_some() && named.start.is_none(), "the start time"),
            (iq.gain_db.is_some(), "the gain"),
        ];
        self.warn_of("a raw file", &[&own[..], &radio_settings(iq)].concat());
        Ok(())
    }

    fn warn_of(&self, container: &str, facts: &[(bool, &str)]) {
        let lost: Vec<_> = facts.iter().filter(|(present, _)| *present).map(|(_, what)| *what).collect();
        if !lost.is_empty() {
            (self.warn)(&format!(
                "{container} cannot hold {}: convert to .h5 to keep everything",
                lost.join(", ")
            ));
        }
    }
}

/// What only our own layout has a place for, and whether the source has it.
fn radio_settings(iq: &IqInfo) -> [(bool, &'static str); 3] {
    [
        (iq.sweep.is_some(), "the sweep's plan"),
        (iq.offset_db != 0.0, "the dB offset"),
        (iq.full_scale != 1.0, "the converter's full scale"),
    ]
}
