//! Lists the points of a window: a range of positions whose points fit in the processor's cache.
//!
//! The result depends neither on how the positions are cut into windows nor on which method lists
//! them.

use std::ops::Range;
use std::sync::Arc;

use super::lowest::{self, Lowest};
use super::plane::Plane;
use super::poisson::{AREA_BITS, MAX_POINTS};
use super::rank::{ONE, Rank, band_of, band_start};
use crate::Seed;

/// A window holds between 2^this and twice as many points.
pub(super) const POINT_BITS: i32 = 11;
/// From this key up, an array with a slot for every position beats sorting.
pub(super) const DENSE: u64 = band_start(-2);
/// The radix sort orders by two digits of this size, and leaves the few ties to insertion.
const DIGIT_BITS: u32 = 9;
/// With fewer points than this, setting up the radix sort's tables costs more than it saves.
const RADIX_MINIMUM: usize = 96;

/// The window that starts at `start`, for points with keys up to `key`.
///
/// It is aligned, so that it cuts through few cells. It at most doubles the number of positions
/// covered so far, so that little work is wasted for a reader whose threshold is still falling.
pub(super) fn window_at(start: u64, end: u64, key: u64) -> Range<u64> {
    let by_density = (POINT_BITS - band_of(key)).max(0) as u32;
    let bits = by_density.min(start.max(1 << AREA_BITS).ilog2());
    start..end.min((start | ((1 << bits) - 1)) + 1)
}

/// The current window's points, and the scratch space that lists them.
#[derive(Clone, Debug)]
pub(super) struct Window {
    pub(super) plane: Plane,
    pub(super) lowest: Option<Arc<Lowest>>,
    /// Only the first `len` are valid. The spare room lets a loop write a point first and then
    /// decide, without a branch, whether to keep it.
    points: Vec<Rank>,
    len: usize,
    /// Scratch space for the radix sort.
    spare: Vec<Rank>,
    /// Scratch space for `list_dense` and `count_dense`: a key for each position.
    earliest: Vec<u64>,
    /// Scratch space for `count_dense`.
    is_below: Vec<bool>,
    /// Scratch space for `keep_earliest`: its hash table.
    slots: Vec<u16>,
}

impl Window {
    pub(super) fn new(seed: Seed) -> Window {
        let (lowest, points, spare, earliest, is_below, slots) = Default::default();
        Window { plane: Plane::new(seed), lowest, points, len: 0, spare, earliest, is_below, slots }
    }

    #[inline]
    pub(super) fn points(&self) -> &[Rank] {
        &self.points[..self.len]
    }

    /// Lists the rank of every position whose key is at most `key`, by position.
    pub(super) fn list_sorted(&mut self, positions: &Range<u64>, key: u64) {
        if key >= DENSE {
            return self.list_dense(positions, key);
        }
        self.list_repeats(positions, &(0..key + 1));
        let mut previous = u64::MAX;
        self.retain(|point| std::mem::replace(&mut previous, point.position) != point.position);
    }

    /// Counts the positions whose keys lie below `keys`, and lists in no particular order the ranks of
    /// those whose keys lie among them.
    pub(super) fn count_below(&mut self, positions: &Range<u64>, keys: &Range<u64>) -> u64 {
        if keys.end >= DENSE {
            return self.count_dense(positions, keys);
        }
        self.gather(positions, &(0..keys.end + 1));
        self.keep_earliest();
        let below = self.points().iter().filter(|point| point.key < keys.start).count();
        self.retain(|point| keys.contains(&point.key));
        below as u64
    }

    /// The same with a flag for every position of the window. Few points lie among the `keys`.
    fn count_dense(&mut self, positions: &Range<u64>, keys: &Range<u64>) -> u64 {
        let (start, width) = (positions.start, (positions.end - positions.start) as usize);
        let (low, height) = (keys.start, keys.end - keys.start);
        // One flag more takes the points that fall outside the window.
        let place =
            move |point: Rank| point.position.wrapping_sub(start).min(width as u64) as usize;
        let Self { plane, points, is_below, earliest, .. } = self;
        is_below.clear();
        is_below.resize(width + 1, false);
        points.clear();
        let is_below = &mut is_below[..=width];
        plane.for_each_cell(positions, &(0..keys.end.min(ONE - 1) + 1), |cell| {
            if cell.keys.end <= low {
                return cell.for_each_point(|point| is_below[place(point)] = true);
            }
            cell.for_each_point(|point| {
                is_below[place(point)] |= point.key < low;
                if point.key.wrapping_sub(low) < height {
                    points.push(point);
                }
            });
        });
        if keys.end >= ONE {
            earliest.resize(width, 0);
            plane.late_keys(start, earliest);
            for ((position, &key), is_below) in
                positions.clone().zip(&*earliest).zip(&mut *is_below)
            {
                *is_below |= key < low;
                if key.wrapping_sub(low) < height {
                    points.push(Rank { key, position });
                }
            }
        }
        is_below[width] = true;
        points.retain(|&point| !is_below[place(point)]);
        points.sort_unstable_by_key(|point| (point.position, point.key));
        points.dedup_by_key(|point| point.position);
        self.len = points.len();
        is_below[..width].iter().map(|&is_below| u16::from(is_below)).sum::<u16>().into()
    }

    /// Lists every point of a rectangle, by position and then by key.
    pub(super) fn list_repeats(&mut self, positions: &Range<u64>, keys: &Range<u64>) {
        self.gather(positions, keys);
        let order = |point: &Rank| u128::from(point.position) << 64 | u128::from(point.key);
        if self.len < RADIX_MINIMUM || keys.end > band_start(3) {
            return self.points[..self.len].sort_unstable_by_key(order);
        }
        self.sort_by_leading_digits(positions);
        let points = &mut self.points[..self.len];
        for i in 1..points.len() {
            if points[i].position <= points[i - 1].position {
                let (point, mut hole) = (points[i], i);
                while hole > 0 && order(&point) < order(&points[hole - 1]) {
                    points[hole] = points[hole - 1];
                    hole -= 1;
                }
                points[hole] = point;
            }
        }
    }

    /// Keeps the points that pass, without a branch that could be mispredicted.
    #[inline]
    pub(super) fn retain(&mut self, mut keep: impl FnMut(Rank) -> bool) {
        let points = &mut self.points[..self.len];
        let mut len = 0;
        for i in 0..points.len() {
            let point = points[i];
            points[len] = point;
            len += usize::from(keep(point));
        }
        self.len = len;
    }

    /// Lists ranks by position, using an array with a slot for every position of the window.
    fn list_dense(&mut self, positions: &Range<u64>, key: u64) {
        let (start, width) = (positions.start, positions.end - positions.start);
        // One slot more takes the points that fall outside the window.
        self.earliest.clear();
        self.earliest.resize(width as usize + 1, u64::MAX);
        let earliest = &mut self.earliest[..];
        if key >= ONE {
            self.plane.late_keys(start, &mut earliest[..width as usize]);
        }
        let listed = self.lowest.as_ref().and_then(|lowest| lowest.among(positions));
        for rank in listed.into_iter().flatten() {
            earliest[(rank.position - start) as usize] = rank.key;
        }
        let least = if listed.is_some() { lowest::BELOW } else { 0 };
        self.plane.for_each_cell(positions, &(least..key.min(ONE - 1) + 1), |cell| {
            let earliest = &mut earliest[..=width as usize];
            cell.for_each_point(move |point| {
                let slot = &mut earliest[point.position.wrapping_sub(start).min(width) as usize];
                *slot = point.key.min(*slot);
            });
        });
        grow(&mut self.points, width as usize);
        let (points, mut len) = (&mut self.points[..], 0);
        for (position, &first) in positions.clone().zip(&*earliest) {
            points[len] = Rank { key: first, position };
            len += usize::from(first <= key);
        }
        self.len = len;
    }

    /// Lists every point of a rectangle, in no particular order.
    fn gather(&mut self, positions: &Range<u64>, keys: &Range<u64>) {
        let (points, mut len) = (&mut self.points, 0);
        self.plane.for_each_cell(positions, keys, |cell| {
            grow(points, len + MAX_POINTS);
            let (room, mut kept) = (&mut points[len..], 0);
            if covers(positions, &cell.positions) && covers(keys, &cell.keys) {
                cell.for_each_point(|point| {
                    room[kept] = point;
                    kept += 1;
                });
            } else {
                let (start, width) = (positions.start, positions.end - positions.start);
                let (low, height) = (keys.start, keys.end - keys.start);
                cell.for_each_point(|point| {
                    room[kept] = point;
                    let across = point.position.wrapping_sub(start) < width;
                    kept += usize::from(across & (point.key.wrapping_sub(low) < height));
                });
            }
            len += kept;
        });
        self.len = len;
    }

    /// Keeps only each position's earliest point, finding repeats with a sparse hash table of
    /// indices.
    fn keep_earliest(&mut self) {
        // A window's count is Poisson with a mean of at most 2^(POINT_BITS + 1).
        assert!(self.len < usize::from(u16::MAX));
        let mask = (self.len * 16).next_power_of_two() - 1;
        self.slots.clear();
        self.slots.resize(mask + 1, u16::MAX);
        let (points, slots) = (&mut self.points[..self.len], &mut self.slots[..=mask]);
        let mut len = 0;
        for i in 0..points.len() {
            let point = points[i];
            let mut slot = point.position as usize & mask;
            loop {
                if slots[slot] == u16::MAX {
                    (slots[slot], points[len]) = (len as u16, point);
                    len += 1;
                    break;
                }
                let other = &mut points[usize::from(slots[slot])];
                if other.position == point.position {
                    other.key = other.key.min(point.key);
                    break;
                }
                slot = (slot + 1) & mask;
            }
        }
        self.len = len;
    }

    fn sort_by_leading_digits(&mut self, positions: &Range<u64>) {
        const RADIX: usize = 1 << DIGIT_BITS;
        let start = positions.start;
        let bits = u64::BITS - (positions.end - 1 - start).leading_zeros();
        let shift = bits.saturating_sub(2 * DIGIT_BITS);
        let low = |point: &Rank| ((point.position - start) >> shift) as usize % RADIX;
        let high =
            |point: &Rank| ((point.position - start) >> shift >> DIGIT_BITS) as usize % RADIX;

        grow(&mut self.spare, self.len);
        let (points, spare) = (&mut self.points[..self.len], &mut self.spare[..self.len]);
        let (mut lows, mut highs) = ([0u32; RADIX], [0u32; RADIX]);
        for point in &*points {
            lows[low(point)] += 1;
            highs[high(point)] += 1;
        }
        scatter(points, spare, &mut lows, low);
        scatter(spare, points, &mut highs, high);
    }
}

/// One stable pass of a radix sort, given how often each digit occurs.
#[inline(always)]
fn scatter<const RADIX: usize>(
    from: &[Rank],
    to: &mut [Rank],
    counts: &mut [u32; RADIX],
    digit: impl Fn(&Rank) -> usize,
) {
    let mut total = 0;
    for count in counts.iter_mut() {
        total += std::mem::replace(count, total);
    }
    for point in from {
        let next = &mut counts[digit(point)];
        to[*next as usize] = *point;
        *next += 1;
    }
}

fn covers(outer: &Range<u64>, inner: &Range<u64>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

#[inline]
fn grow(points: &mut Vec<Rank>, len: usize) {
    if points.len() < len {
        points.resize(len, Rank::MIN);
    }
}
