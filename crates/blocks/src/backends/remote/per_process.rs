//! A value of which a forked child makes its own copy.

use std::sync::OnceLock;

/// A linked list with one node for each process in a chain of forks. The last node is that of the
/// current process, and finding it takes no lock that a parent might have held.
pub(super) struct PerProcess<T>(OnceLock<Box<Node<T>>>);

struct Node<T> {
    process: u32,
    value: OnceLock<T>,
    child: OnceLock<Box<Node<T>>>,
}

impl<T> PerProcess<T> {
    pub(super) const fn new() -> Self {
        PerProcess(OnceLock::new())
    }

    /// The value of this process, which `make` makes at its first use.
    pub(super) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        let process = std::process::id();
        let new = || Box::new(Node { process, value: OnceLock::new(), child: OnceLock::new() });
        let mut own = self.0.get_or_init(new);
        while own.process != process || own.child.get().is_some() {
            own = own.child.get_or_init(new);
        }
        own.value.get_or_init(make)
    }
}
