//! A store as it was when it was opened, even if it is still being written.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::block::read_block;
use super::catalog::{ConstantEntry, GroupEntry, Value, numbers_shape};
use super::head::Head;
use super::library;
use super::shape::{Shape, inflate};
use super::table::{Chunks, Table};
use super::writer::Store;
use crate::formats::files::create::Output;
use crate::formats::h5::column::check_size;
use crate::formats::h5::{MAX_CHUNK_BYTES, attributes};

pub struct Snapshot(Backing);

enum Backing {
    Own(Arc<File>, Arc<Head>),
    Library(library::File),
}

pub enum Group<'a> {
    Own(&'a Arc<File>, &'a Arc<Head>, &'a GroupEntry),
    Library(&'a library::File, hdf5::Group),
}

impl Snapshot {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, library::File::open)
    }

    /// The root's attribute `format`. It spares a file that opens as it is the cost of mending.
    pub fn format_at(path: &Path) -> Option<String> {
        let open = |path: &Path| library::File::as_it_is(path).or_else(|_| library::File::open(path));
        Self::open_with(path, open).ok()?.root().ok()?.text("format")
    }

    fn open_with(path: &Path, by_library: impl Fn(&Path) -> Result<library::File>) -> Result<Self> {
        let file = File::open(path)?;
        let own = |file, head| Self(Backing::Own(Arc::new(file), Arc::new(head)));
        let library = || by_library(path).map(|file| Self(Backing::Library(file)));
        match Head::read(&file) {
            Ok(head) if head.is_untouched => Ok(own(file, head)),
            // Either another program has edited the file, or what only the library reads is damaged.
            Ok(head) => {
                Ok(library().ok().filter(|edited| edited.opens_all(&head)).unwrap_or_else(|| own(file, head)))
            }
            Err(_) => library(),
        }
    }

    fn opens_all(&self, head: &Head) -> bool {
        let opens = |entry: &GroupEntry| {
            let (group, tables) = (self.group(&entry.name), &head.catalog.tables[entry.tables.clone()]);
            let is_readable = |group: Group| tables.iter().all(|table| group.table(&table.shape).is_ok());
            group.is_ok_and(|group| group.is_none_or(is_readable))
        };
        head.catalog.groups.iter().all(opens)
    }

    /// Whether all that is read from it has passed a checksum of sparsense's own.
    pub fn is_checked(&self) -> bool {
        matches!(self.0, Backing::Own(..))
    }

    /// Whether it can be added to in place.
    pub fn can_resume(&self) -> bool {
        let Backing::Own(file, head) = &self.0 else { return false };
        head.is_untouched
            && head.catalog.tables.iter().all(|table| table.has_whole_tail())
            && file.metadata().is_ok_and(|metadata| metadata.len() >= head.catalog.end)
    }

    /// `output` is this same file, locked before the snapshot was taken.
    pub fn resume(&self, output: Output) -> Result<Store> {
        match &self.0 {
            Backing::Own(_, head) if self.can_resume() => Store::resume(output, head),
            _ => anyhow::bail!("it cannot be added to in place"),
        }
    }

    pub fn root(&self) -> Result<Group<'_>> {
        self.group("")?.context("it has no root")
    }

    /// The root's name is empty.
    pub fn group(&self, name: &str) -> Result<Option<Group<'_>>> {
        Ok(match &self.0 {
            Backing::Own(file, head) => {
                let entry = head.catalog.groups.iter().find(|entry| entry.name == name);
                entry.map(|entry| Group::Own(file, head, entry))
            }
            Backing::Library(file) if name.is_empty() || file.inner.link_exists(name) => {
                Some(Group::Library(file, file.inner.group(&format!("/{name}"))?))
            }
            Backing::Library(_) => None,
        })
    }
}

impl Group<'_> {
    pub fn text(&self, name: &str) -> Option<String> {
        match self {
            Self::Own(.., entry) => match entry.attributes.get(name)? {
                Value::Text(text) => Some(text.clone()),
                _ => None,
            },
            Self::Library(_, group) => attributes::text(group, name),
        }
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        match self {
            Self::Own(.., entry) => match *entry.attributes.get(name)? {
                Value::F32(bits) => Some(f32::from_bits(bits).into()),
                Value::F64(bits) => Some(f64::from_bits(bits)),
                _ => self.integer(name).map(|integer: i64| integer as f64),
            },
            Self::Library(_, group) => attributes::value(group, name),
        }
    }

    pub fn integer<T: TryFrom<i64>>(&self, name: &str) -> Option<T> {
        let integer = match self {
            Self::Own(.., entry) => match *entry.attributes.get(name)? {
                Value::U32(integer) => integer.into(),
                Value::U64(integer) => integer.try_into().ok()?,
                Value::I64(integer) => integer,
                _ => return None,
            },
            Self::Library(_, group) => attributes::value(group, name)?,
        };
        integer.try_into().ok()
    }

    pub fn constant_text(&self, name: &str) -> Result<String> {
        match self {
            Self::Own(file, _, entry) => {
                let (stored, length) = read_constant(file, entry, name)?;
                Ok(String::from_utf8(inflate(&stored, length)?)?)
            }
            Self::Library(_, group) => {
                attributes::text_in(&*group.dataset(name)?).with_context(|| format!("{name} is not text"))
            }
        }
    }

    pub fn constant_numbers(&self, name: &str) -> Result<Vec<f64>> {
        match self {
            Self::Own(file, _, entry) => {
                let (stored, count) = read_constant(file, entry, name)?;
                let bytes = numbers_shape(count).unpack(stored)?;
                Ok(bytemuck::pod_collect_to_vec(&bytes[..count * size_of::<f64>()]))
            }
            Self::Library(_, group) => {
                let dataset = group.dataset(name)?;
                check_size(&dataset)?;
                Ok(dataset.read_raw()?)
            }
        }
    }

    /// The table that has the name and rows of `wanted`, however it is chunked.
    pub fn table(&self, wanted: &Shape) -> Result<Table> {
        match self {
            Self::Own(file, head, entry) => {
                let is_wanted = |&number: &usize| {
                    let Shape { name, element, across, .. } = &head.catalog.tables[number].shape;
                    (name, element, across) == (&wanted.name, &wanted.element, &wanted.across)
                };
                let number = entry
                    .tables
                    .clone()
                    .find(is_wanted)
                    .with_context(|| format!("it lacks {}", wanted.name))?;
                let table = &head.catalog.tables[number];
                let chunks = Chunks::Own {
                    file: Arc::clone(file),
                    head: Arc::clone(head),
                    number,
                    trail: Box::default(),
                };
                Ok(Table::new(table.shape.clone(), table.rows, chunks))
            }
            Self::Library(file, group) => file.table(group, wanted),
        }
    }
}

fn read_constant(file: &File, group: &GroupEntry, name: &str) -> Result<(Vec<u8>, usize)> {
    let &ConstantEntry { data, count, .. } =
        group.constants.get(name).with_context(|| format!("it lacks {name}"))?;
    ensure!(count <= 2 * MAX_CHUNK_BYTES, "{name} is too long");
    Ok((read_block(file, data).with_context(|| format!("{name} is damaged"))?, count))
}
