//! Puts what will never change again into the file: full chunks, and a group's constants.

use std::collections::BTreeMap;

use super::catalog::{Constant, ConstantEntry, TableEntry, Value, numbers_shape};
use super::disk::Disk;
use super::encode::{self, object_header};
use super::shape::deflate;

/// Leaves the last chunk in the tail, full or not.
pub fn seal_full_chunks(table: &mut TableEntry, disk: &mut Disk) {
    let TableEntry { shape, index, tail, .. } = table;
    if tail.len() <= shape.chunk_bytes() {
        return;
    }
    let full = (tail.len() - 1) / shape.chunk_bytes() * shape.chunk_bytes();
    for rows in tail[..full].chunks(shape.chunk_bytes()) {
        let chunk = if shape.packed { disk.seal(&shape.pack(rows)) } else { disk.seal(rows) };
        index.push(shape, chunk, disk);
    }
    tail.drain(..full);
}

/// Writes what never changes in a group. Gives the address of its heap too.
pub fn seal_constants(
    attributes: &BTreeMap<String, Value>,
    constants: &[(&str, Constant)],
    disk: &mut Disk,
) -> (u64, BTreeMap<String, ConstantEntry>) {
    let mut texts = Vec::new();
    texts.extend(
        attributes
            .values()
            .filter_map(|value| if let Value::Text(text) = value { Some(&text[..]) } else { None }),
    );
    let mut last_text = texts.len();
    texts.extend(constants.iter().filter_map(|(_, constant)| {
        if let Constant::Text(text) = constant { Some(&text[..]) } else { None }
    }));
    let heap = disk.seal(&encode::heap(&texts)).at;
    let seal = |(name, constant): &(&str, Constant)| {
        let (data, count, messages) = match constant {
            Constant::Text(text) => {
                last_text += 1;
                let reference = encode::text_reference(text, heap, last_text);
                (disk.seal(&deflate(text.as_bytes())), text.len(), encode::text_dataset(reference))
            }
            Constant::Numbers(numbers) => {
                let shape = numbers_shape(numbers.len());
                let data = disk.seal(&shape.pack(bytemuck::cast_slice(numbers)));
                let root = disk.seal(&encode::node(&shape, 0, 0, &[data])).at;
                (data, numbers.len(), encode::table(&shape, numbers.len() as u64, Some(root)))
            }
        };
        (name.to_string(), ConstantEntry { header: disk.seal(&object_header(&messages)).at, data, count })
    };
    (heap, constants.iter().map(seal).collect())
}
