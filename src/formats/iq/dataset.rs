//! The shapes in which people store IQ in an HDF5 dataset.

use anyhow::Result;
use hdf5::Dataset;
use hdf5::types::{CompoundField, CompoundType, FloatSize, IntSize, TypeDescriptor};

use super::capture::SampleReader;
use super::encoding::{Encoding, Number, Precision};
use crate::formats::h5::column::{Column, check_size};
use crate::model::samples::{SampleFormat, Samples};

/// What I and Q are called, in lower case.
pub const PART_NAMES: [(&str, &str); 4] = [("r", "i"), ("re", "im"), ("real", "imag"), ("i", "q")];

/// A second axis longer than this holds snippets, not receivers.
pub const MAX_RECEIVERS: usize = 32;

/// One receiver's samples.
#[derive(Clone)]
pub struct IqDataset {
    /// The dataset's path, and after a colon the channel if it has several.
    pub name: String,
    parts: Parts,
    encoding: Encoding,
    precision: Precision,
    next: u64,
}

#[derive(Clone)]
enum Parts {
    /// A row holds I and Q.
    Paired(Column),
    /// Rows hold I and Q in turn.
    Alternating(Column),
    Apart(Column, Column),
}

/// The number that holds a stored one. Those with no match among ours are read as doubles.
fn number_of(stored: &TypeDescriptor) -> Option<(Number, TypeDescriptor)> {
    use TypeDescriptor::{Float, Integer, Unsigned};
    let number = match stored {
        Unsigned(IntSize::U1) => Number::U8,
        Integer(IntSize::U1) => Number::I8,
        Unsigned(IntSize::U2) => Number::U16,
        Integer(IntSize::U2) => Number::I16,
        Unsigned(IntSize::U4) => Number::U32,
        Integer(IntSize::U4) => Number::I32,
        Float(FloatSize::U4) => Number::F32,
        Unsigned(_) | Integer(_) | Float(_) => return Some((Number::F64, Float(FloatSize::U8))),
        _ => return None,
    };
    Some((number, stored.clone()))
}

fn compound(members: &[(&str, &TypeDescriptor)]) -> TypeDescriptor {
    let size = members[0].1.size();
    let field = |(index, &(name, kind)): (usize, &(&str, &TypeDescriptor))| {
        CompoundField::new(name, kind.clone(), index * size, index)
    };
    let fields = members.iter().enumerate().map(field).collect();
    TypeDescriptor::Compound(CompoundType { fields, size: members.len() * size })
}

/// The complex numbers in an element: itself, or members such as ITU-R SM.2117's `Channel_1`.
fn complex_members(stored: &TypeDescriptor) -> Vec<(Option<String>, Number, TypeDescriptor)> {
    let TypeDescriptor::Compound(CompoundType { fields, .. }) = stored else { return Vec::new() };
    let member = |name: &str| fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
    if let Some((i, q)) = PART_NAMES.iter().find_map(|(i, q)| member(i).zip(member(q)))
        && let Some((number, part)) = number_of(&i.ty).filter(|_| i.ty == q.ty)
    {
        return vec![(None, number, compound(&[(&i.name, &part), (&q.name, &part)]))];
    }
    let nested = |field: &CompoundField| {
        let (_, number, pair) = complex_members(&field.ty).into_iter().find(|(name, ..)| name.is_none())?;
        Some((Some(field.name.clone()), number, compound(&[(&field.name, &pair)])))
    };
    fields.iter().filter_map(nested).collect()
}

/// The dataset as a column of plain numbers.
fn real_column(dataset: &Dataset, axis: usize, across: Option<usize>) -> Option<(Number, Column)> {
    let (number, element) = number_of(&dataset.dtype().ok()?.to_descriptor().ok()?)?;
    Some((number, Column { dataset: dataset.clone(), element, axis, across }))
}

impl IqDataset {
    fn new(name: String, number: Number, parts: Parts) -> Self {
        Self { name, parts, encoding: number.into(), precision: Precision::Round, next: 0 }
    }

    /// Every receiver's samples in a dataset that is complex, or real with an axis of two.
    pub fn all_in(dataset: &Dataset) -> Vec<Self> {
        let (name, shape) = (dataset.name(), dataset.shape());
        let real = match shape[..] {
            [_, 2] => real_column(dataset, 0, None).map(|(number, both)| (number, Parts::Paired(both))),
            [2, _] => real_column(dataset, 1, Some(0))
                .map(|(number, i)| (number, Parts::Apart(i.clone(), Column { across: Some(1), ..i }))),
            _ => None,
        };
        if let Some((number, parts)) = real {
            return vec![Self::new(name, number, parts)];
        }
        let (axis, channels) = match shape[..] {
            [_] => (0, 1),
            [rows, channels] if channels <= MAX_RECEIVERS && (channels <= rows || rows == 1) => (0, channels),
            [channels, _] if channels <= MAX_RECEIVERS => (1, channels),
            _ => return Vec::new(),
        };
        let stored = dataset.dtype().and_then(|dtype| dtype.to_descriptor());
        let members = stored.map(|stored| complex_members(&stored)).unwrap_or_default();
        let mut found = Vec::new();
        for (member, number, element) in &members {
            for channel in 0..channels {
                let suffixes = [
                    member.clone().filter(|_| members.len() > 1),
                    (channels > 1).then(|| channel.to_string()),
                ];
                let name =
                    suffixes.into_iter().flatten().fold(name.clone(), |name, suffix| name + ":" + &suffix);
                let column = Column {
                    dataset: dataset.clone(),
                    element: element.clone(),
                    axis,
                    across: Some(channel),
                };
                found.push(Self::new(name, *number, Parts::Paired(column)));
            }
        }
        found
    }

    /// Two like datasets, one of I and one of Q. It goes by the name of the first.
    pub fn of_parts(i: &Dataset, q: &Dataset) -> Option<Self> {
        let ((number, i), (q_number, q)) = (real_column(i, 0, None)?, real_column(q, 0, None)?);
        let alike = i.dataset.ndim() == 1 && i.dataset.shape() == q.dataset.shape() && number == q_number;
        alike.then(|| Self::new(i.dataset.name(), number, Parts::Apart(i, q)))
    }

    /// A flat list of numbers in the given format, taken as I and Q in turn.
    pub fn alternating(dataset: &Dataset, format: SampleFormat) -> Option<Self> {
        let (number, column) = real_column(dataset, 0, None).filter(|_| dataset.ndim() == 1)?;
        (Encoding::from(number).format() == format)
            .then(|| Self::new(dataset.name(), number, Parts::Alternating(column)))
    }

    /// Readies it for reading, unless it claims an absurd size.
    pub fn checked(self, precision: Precision) -> Result<Self> {
        check_size(self.dataset())?;
        if let Parts::Apart(_, q) = &self.parts {
            check_size(&q.dataset)?;
        }
        Ok(Self { precision, ..self })
    }

    pub fn dataset(&self) -> &Dataset {
        let (Parts::Paired(column) | Parts::Alternating(column) | Parts::Apart(column, _)) = &self.parts;
        &column.dataset
    }

    pub fn length(&self) -> u64 {
        match &self.parts {
            Parts::Paired(column) | Parts::Apart(column, _) => column.rows(),
            Parts::Alternating(column) => column.rows() / 2,
        }
    }

    /// Reads `count` samples, which must all be there.
    pub fn read_at(&self, first: u64, count: usize) -> Result<Samples> {
        if self.encoding.is_native() {
            let mut samples = Samples::zeroed(self.format(), count);
            return self.fill(first as usize, count, samples.bytes_mut()).map(|()| samples);
        }
        let mut bytes = vec![0; count * self.encoding.bytes()];
        self.fill(first as usize, count, &mut bytes)?;
        self.encoding.decode(&mut bytes, self.precision)
    }

    fn fill(&self, first: usize, count: usize, bytes: &mut [u8]) -> Result<()> {
        match &self.parts {
            _ if count == 0 => Ok(()),
            Parts::Paired(column) => column.read(first, count, bytes),
            Parts::Alternating(column) => column.read(2 * first, 2 * count, bytes),
            Parts::Apart(i, q) => {
                let width = self.encoding.bytes() / 2;
                let mut part = vec![0; count * width];
                for (column, at) in [(i, 0), (q, width)] {
                    column.read(first, count, &mut part)?;
                    for (sample, value) in bytes.chunks_exact_mut(2 * width).zip(part.chunks_exact(width)) {
                        sample[at..at + width].copy_from_slice(value);
                    }
                }
                Ok(())
            }
        }
    }
}

impl SampleReader for IqDataset {
    fn format(&self) -> SampleFormat {
        self.encoding.format()
    }

    fn count(&self) -> Option<u64> {
        Some(self.length())
    }

    fn read(&mut self, count: usize) -> Result<Samples> {
        let count = self.length().saturating_sub(self.next).min(count as u64);
        self.next += count;
        self.read_at(self.next - count, count as usize)
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        self.next += count;
        Ok(())
    }
}
