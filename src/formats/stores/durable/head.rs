//! A head: the last chunks, the unfilled index nodes, the object headers and the catalog, in one slot.

use std::fs::File;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::block::{CHECKSUM_BYTES, Extent, Region, checksum};
use super::catalog::{Catalog, GroupEntry, TableEntry};
use super::encode::{self, bytes, object_header, superblock};
use super::journal;
use super::shape::{deflate, inflate};
use crate::formats::h5::MAX_CHUNK_BYTES;

/// A disk writes a sector whole or not at all.
pub const SECTOR_BYTES: u64 = 512;

/// The anchor lies in the first sector, behind the HDF5 superblock.
const ANCHOR_AT: u64 = 256;
const ANCHOR_MARK: [u8; 16] = *b"sparsense anchor";
const ANCHOR: Extent = Extent { at: ANCHOR_AT, length: (ANCHOR_MARK.len() + 5 * size_of::<u64>()) as u32 };

const LARGEST_CATALOG_BYTES: usize = 256 << 20;

/// Names the head that is in force.
#[derive(Clone, Default)]
pub struct Anchor {
    pub slot: Range<u64>,
    /// The head's last block. The journal follows it.
    pub catalog: Extent,
    /// Random, so that what an earlier journal left in the slot is not taken for this one's.
    pub salt: u64,
}

impl Anchor {
    pub fn journal_at(&self) -> u64 {
        self.catalog.at + u64::from(self.catalog.length) + CHECKSUM_BYTES as u64
    }

    pub fn first_sector(&self, catalog: &Catalog) -> Vec<u8> {
        let mut sector = Region { at: 0, bytes: superblock(catalog.root, catalog.end) };
        sector.bytes.resize(ANCHOR_AT as usize, 0);
        let Self { slot, catalog, salt } = self;
        sector.put(&bytes![ANCHOR_MARK, slot.start, slot.end, catalog.at, u64::from(catalog.length), *salt]);
        sector.bytes
    }

    fn in_sector(sector: &Region) -> Option<Self> {
        let fields = sector.get(ANCHOR)?.strip_prefix(&ANCHOR_MARK)?;
        let [start, end, at, length, salt] = bytemuck::try_pod_read_unaligned::<[u64; 5]>(fields).ok()?;
        (start <= end).then_some(Self {
            slot: start..end,
            catalog: Extent { at, length: length as u32 },
            salt,
        })
    }
}

/// Lays a head out at `at`, and gives its catalog's place. `tails` are the tables' last chunks, packed.
pub fn build(catalog: &mut Catalog, tails: &[Option<Vec<u8>>], at: u64) -> (Region, Extent) {
    let mut head = Region { at, bytes: Vec::new() };
    let mut roots = Vec::new();
    for (table, tail) in catalog.tables.iter_mut().zip(tails) {
        table.stored_tail = tail.as_ref().map(|chunk| head.put(chunk));
        roots.push(table.stored_tail.map(|last| table.index.put_edge(&table.shape, last, &mut head)));
    }
    let headers_at = head.end();
    let mut groups = Vec::new();
    for group in catalog.groups.iter().rev() {
        let is_root = group.name.is_empty();
        let mut members = if is_root { std::mem::take(&mut groups) } else { Vec::new() };
        members.extend(group.constants.iter().map(|(name, constant)| (&name[..], constant.header)));
        for number in group.tables.clone() {
            let TableEntry { shape, rows, .. } = &catalog.tables[number];
            members.push((
                &shape.name,
                head.put(&object_header(&encode::table(shape, *rows, roots[number]))).at,
            ));
        }
        groups.push((&group.name[..], head.put(&group_header(group, &members)).at));
    }
    catalog.root = groups[0].1;
    catalog.headers = headers_at..head.end();
    catalog.headers_checksum = checksum(0, &head.bytes[(headers_at - at) as usize..]);
    let place = head.put(&deflate(&serde_json::to_vec(catalog).expect("a catalog is plain data")));
    (head, place)
}

fn group_header(group: &GroupEntry, members: &[(&str, u64)]) -> Vec<u8> {
    let (mut messages, mut texts) = (encode::links(members), 0);
    for (name, value) in &group.attributes {
        messages.push(encode::attribute(name, value, |text| {
            texts += 1;
            encode::text_reference(text, group.heap, texts)
        }));
    }
    object_header(&messages)
}

/// The head in force and its journal, as they were at one instant.
pub struct Head {
    pub anchor: Anchor,
    /// With the journal's rows. A table whose last chunk is damaged has an empty tail.
    pub catalog: Catalog,
    /// Whether HDF5's own structures still say what the catalog does.
    pub is_untouched: bool,
}

impl Head {
    /// Fails for a file that no store wrote, and for one whose catalog is damaged.
    pub fn read(file: &File) -> Result<Self> {
        let (sector, anchor, slot) = read_slot(file)?;
        let packed = slot.get(anchor.catalog).context("its catalog is damaged")?;
        let mut catalog: Catalog = serde_json::from_slice(&inflate(packed, LARGEST_CATALOG_BYTES)?)?;
        ensure!(is_sound(&catalog, file.metadata()?.len()), "its catalog makes no sense");
        for table in &mut catalog.tables {
            let stored = table.stored_tail.and_then(|extent| slot.get(extent));
            table.tail = stored.and_then(|chunk| table.shape.unpack(chunk.to_vec()).ok()).unwrap_or_default();
            table.cut(table.rows);
        }
        journal::replay(&slot, &anchor, &mut catalog.tables);
        let offset = |address: u64| address.wrapping_sub(slot.at) as usize;
        let headers = slot.bytes.get(offset(catalog.headers.start)..offset(catalog.headers.end));
        let is_untouched = sector.bytes.starts_with(&superblock(catalog.root, catalog.end))
            && headers.is_some_and(|headers| checksum(0, headers) == catalog.headers_checksum);
        Ok(Self { anchor, catalog, is_untouched })
    }
}

/// A writer reuses a slot only after the anchor has left it, so an unchanged anchor vouches for the copy.
fn read_slot(file: &File) -> Result<(Region, Anchor, Region)> {
    let mut sector = Region::read(file, 0, SECTOR_BYTES)?;
    loop {
        let anchor = Anchor::in_sector(&sector);
        let slot =
            anchor.as_ref().map(|Anchor { slot, .. }| Region::read(file, slot.start, slot.end - slot.start));
        let before = std::mem::replace(&mut sector, Region::read(file, 0, SECTOR_BYTES)?);
        if before.bytes == sector.bytes {
            let (anchor, slot) = anchor.zip(slot).context("it has no anchor")?;
            return Ok((sector, anchor, slot?));
        }
    }
}

fn is_sound(catalog: &Catalog, file_bytes: u64) -> bool {
    let is_sound_table = |table: &TableEntry| {
        (1..=MAX_CHUNK_BYTES).contains(&table.shape.chunk_bytes())
            && table.index.is_sound()
            && table.index.chunks() <= file_bytes
            && table
                .rows
                .checked_sub(table.sealed_rows())
                .is_some_and(|rest| rest <= table.shape.chunk_rows as u64)
    };
    catalog.groups.first().is_some_and(|root| root.name.is_empty())
        && catalog.groups.iter().all(|group| catalog.tables.get(group.tables.clone()).is_some())
        && catalog.tables.iter().all(is_sound_table)
        && catalog.holes.iter().chain([&catalog.spare]).all(|range| range.start <= range.end)
}
