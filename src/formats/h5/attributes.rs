//! Reads small HDF5 attributes and scalars, whichever type their writer chose.

use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Container, H5Type, Location};

/// The one value in an attribute or dataset.
fn single<T: H5Type>(container: &Container) -> Option<T> {
    (container.size() == 1).then(|| container.read_raw().ok()?.pop())?
}

pub fn text_in(container: &Container) -> Option<String> {
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    match container.dtype().ok()?.to_descriptor().ok()? {
        TypeDescriptor::VarLenUnicode => single(container).map(|text: VarLenUnicode| lossy(text.as_bytes())),
        TypeDescriptor::VarLenAscii => single(container).map(|text: VarLenAscii| lossy(text.as_bytes())),
        TypeDescriptor::FixedUnicode(_) => {
            single(container).map(|text: FixedUnicode<256>| lossy(text.as_bytes()))
        }
        TypeDescriptor::FixedAscii(_) => {
            single(container).map(|text: FixedAscii<256>| lossy(text.as_bytes()))
        }
        _ => None,
    }
}

pub fn number_in(container: &Container) -> Option<f64> {
    single(container).or_else(|| text_in(container)?.trim().parse().ok())
}

pub fn text(location: &Location, name: &str) -> Option<String> {
    text_in(&location.attr(name).ok()?.as_container().ok()?)
}

pub fn value<T: H5Type>(location: &Location, name: &str) -> Option<T> {
    single(&location.attr(name).ok()?.as_container().ok()?)
}

#[cfg(test)]
pub fn put<T: H5Type>(location: &Location, name: &str, value: T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(&value)
}
