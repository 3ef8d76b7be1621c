//! Large allocations. A budget may exceed what the system will give, and that must not abort.

use std::io;

pub(crate) fn with_room<T>(len: u64) -> io::Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(usize::try_from(len).unwrap_or(usize::MAX)).map_err(|_| {
        let bytes = u128::from(len) * size_of::<T>() as u128;
        let message = format!("the system refused {bytes} bytes of memory: lower --memory");
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })?;
    Ok(items)
}

pub(crate) fn filled<T: Clone>(len: u64, value: T) -> io::Result<Vec<T>> {
    let mut items = with_room(len)?;
    items.resize(len as usize, value);
    Ok(items)
}
