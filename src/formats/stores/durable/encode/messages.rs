//! The messages in an object header (IV.A.2).

use super::super::catalog::Value;
use super::super::shape::{DEFLATE_LEVEL, Element, Shape};
use super::{FAN_OUT, NONE, bytes};

/// Its kind and its body.
pub struct Message(pub u8, pub Vec<u8>);

const DATASPACE: u8 = 0x01;
const LINK_INFO: u8 = 0x02;
const DATATYPE: u8 = 0x03;
const FILL_VALUE: u8 = 0x05;
const LINK: u8 = 0x06;
const LAYOUT: u8 = 0x08;
const GROUP_INFO: u8 = 0x0a;
const FILTERS: u8 = 0x0b;
const ATTRIBUTE: u8 = 0x0c;
const NODE_SIZES: u8 = 0x13;

/// A dataspace of version 2 with no axes.
const SCALAR: [u8; 4] = [2, 0, 0, 0];
const UTF8: u8 = 1;

pub fn node_sizes() -> Message {
    // Those of groups are the library's defaults. Each is half a node's room.
    let (group_inner, group_leaf) = (16u16, 4u16);
    Message(NODE_SIZES, bytes![0u8, FAN_OUT as u16 / 2, group_inner, group_leaf])
}

/// What makes an object a group with these members.
pub fn links(members: &[(&str, u64)]) -> Vec<Message> {
    let link = |&(name, at): &(&str, u64)| {
        Message(LINK, bytes![[1u8, 0], name.len() as u8, name.as_bytes().to_vec(), at])
    };
    let kept_in_header = Message(LINK_INFO, bytes![[0u8, 0], NONE, NONE]);
    [kept_in_header, Message(GROUP_INFO, vec![0, 0])].into_iter().chain(members.iter().map(link)).collect()
}

/// A text is stored as a reference to object `number` of the heap at `heap`.
pub fn text_reference(text: &str, heap: u64, number: usize) -> Vec<u8> {
    bytes![text.len() as u32, heap, number as u32]
}

/// `place_text` gives the [`text_reference`] of a text.
pub fn attribute(name: &str, value: &Value, place_text: impl FnOnce(&str) -> Vec<u8>) -> Message {
    let (datatype, data) = match *value {
        Value::Text(ref text) => (text_type(), place_text(text)),
        Value::U32(number) => (datatype(&Element::Unsigned(4)), bytes![number]),
        Value::U64(number) => (datatype(&Element::Unsigned(8)), bytes![number]),
        Value::I64(number) => (datatype(&Element::Signed(8)), bytes![number]),
        Value::F32(bits) => (datatype(&Element::Float(4)), bytes![bits]),
        Value::F64(bits) => (datatype(&Element::Float(8)), bytes![bits]),
    };
    let name = terminated(name);
    let sizes = [name.len(), datatype.len(), SCALAR.len()].map(|size| size as u16).to_vec();
    Message(ATTRIBUTE, bytes![[3u8, 0], sizes, UTF8, name, datatype, SCALAR, data])
}

/// A scalar dataset that holds one [`text_reference`] in its header.
pub fn text_dataset(reference: Vec<u8>) -> Vec<Message> {
    const COMPACT: u8 = 0;
    const ALLOCATED_EARLY: u8 = 1;
    vec![
        Message(DATASPACE, SCALAR.to_vec()),
        Message(DATATYPE, text_type()),
        fill_value(ALLOCATED_EARLY),
        Message(LAYOUT, bytes![3u8, COMPACT, reference.len() as u16, reference]),
    ]
}

/// A chunked dataset whose index starts at `root`.
pub fn table(shape: &Shape, rows: u64, root: Option<u64>) -> Vec<Message> {
    const HAS_LIMITS: u8 = 1;
    const SIMPLE: u8 = 1;
    const CHUNKED: u8 = 2;
    const ALLOCATED_BY_CHUNK: u8 = 3;
    let (axes, element_bytes) = (shape.axes(rows), shape.element.bytes() as u32);
    let chunk_axes = shape.axes(shape.chunk_rows as u64).into_iter().map(|length| length as u32);
    let chunk: Vec<u32> = chunk_axes.chain([element_bytes]).collect();
    let mut messages = vec![
        Message(DATASPACE, bytes![2u8, axes.len() as u8, HAS_LIMITS, SIMPLE, axes, shape.axes(NONE)]),
        Message(DATATYPE, datatype(&shape.element)),
        fill_value(ALLOCATED_BY_CHUNK),
        Message(LAYOUT, bytes![3u8, CHUNKED, chunk.len() as u8, root.unwrap_or(NONE), chunk]),
    ];
    if shape.packed {
        let (deflate, shuffle, optional) = (1u16, 2u16, 1u16);
        let filter = |id: u16, setting: u32| bytes![id, optional, 1u16, setting];
        let mut filters = vec![filter(deflate, DEFLATE_LEVEL)];
        if element_bytes > 1 {
            filters.insert(0, filter(shuffle, element_bytes));
        }
        messages.push(Message(FILTERS, bytes![2u8, filters.len() as u8, filters]));
    }
    messages
}

fn fill_value(allocation: u8) -> Message {
    const WRITTEN_IF_SET: u8 = 2 << 2;
    Message(FILL_VALUE, vec![3, allocation | WRITTEN_IF_SET])
}

/// The first byte is the version and the class, and the next three are the class's flags.
fn datatype(element: &Element) -> Vec<u8> {
    const SIGNED: u8 = 1 << 3;
    const LEADING_ONE_IMPLIED: u8 = 2 << 4;
    const ZERO_PADDED: u8 = 1;
    let size = element.bytes() as u32;
    let bits = 8 * size as u16;
    let integer = |flags: u8| bytes![[0x10, flags, 0, 0], size, 0u16, bits];
    match element {
        Element::Unsigned(_) => integer(0),
        Element::Signed(_) => integer(SIGNED),
        Element::Float(_) => {
            let (exponent_bits, mantissa_bits) = if size == 4 { (8u8, 23) } else { (11, 52) };
            let (sign_at, bias) = (bits as u8 - 1, (1u32 << (exponent_bits - 1)) - 1);
            let places = [mantissa_bits, exponent_bits, 0, mantissa_bits];
            bytes![[0x11, LEADING_ONE_IMPLIED, sign_at, 0], size, 0u16, bits, places, bias]
        }
        Element::Text(_) => bytes![[0x13, ZERO_PADDED | UTF8 << 4, 0, 0], size],
        Element::Record(fields) => {
            let mut record = bytes![[0x36, fields.len() as u8, 0, 0], size];
            let mut offset = 0;
            for (name, field) in fields {
                let offset_byte = u8::try_from(offset).expect("records are shorter than 256 bytes");
                record.extend(bytes![terminated(name), offset_byte, datatype(field)]);
                offset += field.bytes();
            }
            record
        }
    }
}

/// A string of any length, which h5py gives as `str`.
fn text_type() -> Vec<u8> {
    const STRING: u8 = 1;
    const REFERENCE_BYTES: u32 = 16;
    bytes![[0x19, STRING, UTF8, 0], REFERENCE_BYTES, datatype(&Element::Unsigned(1))]
}

fn terminated(name: &str) -> Vec<u8> {
    name.bytes().chain([0]).collect()
}
