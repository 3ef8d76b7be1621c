//! Compares the lists in two files' headers.

/// An item of each list. One that has ended gives `None`.
type Pair<T> = (Option<T>, Option<T>);

/// The first pair of items that are not the same, and its place from 0.
pub(super) fn first_difference<T>(
    own: impl Iterator<Item = T>,
    theirs: impl Iterator<Item = T>,
    is_same: impl Fn(&T, &T) -> bool,
) -> Option<(usize, Pair<T>)> {
    let (mut own, mut theirs) = (own.fuse(), theirs.fuse());
    let pairs = std::iter::repeat_with(|| (own.next(), theirs.next()));
    pairs
        .take_while(|(own, theirs)| own.is_some() || theirs.is_some())
        .enumerate()
        .find(|(_, pair)| !matches!(pair, (Some(own), Some(theirs)) if is_same(own, theirs)))
}
