//! Makes the cells of one leaf for some rows of a batch. It goes down from the top-level array to the
//! leaf, and reads of each only what the entries so far lead to.

use std::ops::Range;

use arrow_schema::{DataType, FieldRef};
use byteorder::{ByteOrder, LE};
use drawlot_blocks::Device;
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Result};

use super::body::{Body, outside, total_len};
use super::contents::{Block, Contents};
use super::damaged;
use super::types::{children, number_form, width_of};
use crate::page::{PageMemory, Prefetched};
use crate::table::{END_OF_CELL, Leaf, Node, NumberForm, Shape, Table, put_levels, put_value};

/// The memory for an entry, with all the lists that it is in at once.
const ENTRY_BYTES: u64 = 64;

/// One array of a batch: the numbers of its node, of its first buffer, and of its dictionary if it has one.
#[derive(Clone, Copy)]
pub(super) struct Array<'a> {
    data_type: &'a DataType,
    node: usize,
    buffer: usize,
    dictionary: usize,
    /// If it has views, how many buffers hold their bytes.
    view_buffers: usize,
}

impl<'a> Array<'a> {
    /// The one array in the `body` of a dictionary.
    fn of_dictionary(data_type: &'a DataType, body: &Body) -> Self {
        let view_buffers = body.view_buffers.first().map_or(0, |&count| count as u32 as usize);
        Self { data_type, node: 0, buffer: 0, dictionary: 0, view_buffers }
    }
}

/// For each leaf of the `fields`, the arrays that lead to it.
pub(super) fn arrays_of<'a>(fields: &'a [FieldRef], body: &Body) -> Vec<Vec<Array<'a>>> {
    let (mut all, mut views) = (Vec::new(), body.view_buffers.iter());
    let [mut node, mut buffer, mut dictionary] = [0usize; 3];
    let mut left = Vec::from_iter(fields.iter().rev().map(|field| (field, Vec::new())));
    while let Some((field, mut path)) = left.pop() {
        use DataType::*;
        let data_type = field.data_type();
        let count = matches!(data_type, BinaryView | Utf8View).then(|| views.next()).flatten();
        let view_buffers = count.map_or(0, |&count| count as u32 as usize);
        path.push(Array { data_type, node, buffer, dictionary, view_buffers });
        // The ends of runs are an array of their own, which comes before the values.
        node += 1 + usize::from(matches!(data_type, RunEndEncoded(..)));
        dictionary += usize::from(matches!(data_type, Dictionary(..)));
        buffer += match data_type {
            Null => 0,
            Struct(_) | FixedSizeList(..) => 1,
            Binary | LargeBinary | Utf8 | LargeUtf8 | ListView(_) | LargeListView(_) => 3,
            BinaryView | Utf8View => 2 + view_buffers,
            _ => 2,
        };
        match children(data_type) {
            [] => all.push(path),
            inner => left.extend(inner.iter().rev().map(|field| (field, path.clone()))),
        }
    }
    all
}

/// An entry of a cell that is being made.
#[derive(Clone, Copy)]
struct Entry {
    /// Its place in the present array. In the end, where its value starts among those that were gathered.
    index: u64,
    len: usize,
    repetition: u8,
    definition: u8,
    /// No null and no empty list has ended it.
    is_live: bool,
}

impl Entry {
    /// The first entry of a cell, at this place of a top-level array.
    fn at(index: u64) -> Self {
        Self { index, len: 0, repetition: 0, definition: 0, is_live: true }
    }
}

fn live(entries: &mut [Entry]) -> Vec<&mut Entry> {
    entries.iter_mut().filter(|entry| entry.is_live).collect()
}

/// Some of the values of a buffer in which all have one width.
struct Fixed(Prefetched, u64);

impl Fixed {
    fn get(&self, index: u64) -> &[u8] {
        self.0.get(&(index * self.1..(index + 1) * self.1))
    }

    /// An offset or an index. One below 0 is too large for anything.
    fn number(&self, index: u64) -> u64 {
        LE::read_int(self.get(index), self.1 as usize) as u64
    }
}

pub(super) struct Gatherer<'a> {
    pub(super) run: &'a Run,
    pub(super) device: &'a Device,
    pub(super) contents: &'a Contents,
    pub(super) batch: &'a Block,
    pub(super) table: &'a Table,
    /// The number of the leaf.
    pub(super) leaf: usize,
    pub(super) memory: PageMemory<'a>,
}

impl Gatherer<'_> {
    fn leaf(&self) -> &Leaf {
        &self.table.leaves[self.leaf]
    }

    /// Shows `take` the cell of each of the `rows`, which count from the batch's first. All that may fail
    /// for want of memory comes before the first.
    pub(super) fn cells(
        &self,
        (body, arrays): (&Body, &[Array<'_>]),
        rows: impl ExactSizeIterator<Item = u64>,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.memory.reserve(ENTRY_BYTES * rows.len() as u64, "a row")?;
        let (mut entries, mut values) = (Vec::from_iter(rows.map(Entry::at)), Vec::new());
        let mut node = &self.table.fields[Node::holding(&self.table.fields, self.leaf)];
        for &array in arrays {
            if let DataType::RunEndEncoded(ends, _) = array.data_type {
                self.follow_runs(body, array, ends.data_type(), live(&mut entries))?;
                continue;
            }
            let present = self.pass_nulls(body, array, node, live(&mut entries))?;
            if let DataType::Dictionary(index, value) = array.data_type {
                self.look_up((body, array), (index, value), node, present, &mut values)?;
            } else if let Shape::Scalar = node.shape {
                self.read_values(body, array, present, &mut values)?;
            }
            live(&mut entries).into_iter().for_each(|entry| entry.definition = node.defined_at);
            node = match &node.shape {
                Shape::Scalar => break,
                Shape::Struct(fields) => &fields[Node::holding(fields, self.leaf)],
                Shape::List { repetition, item, .. } => {
                    entries = self.items(body, array, &entries, *repetition)?;
                    item
                }
            };
        }
        let (leaf, mut cell) = (self.leaf(), Vec::new());
        entries.chunk_by(|_, next| next.repetition > 0).try_for_each(|row| {
            cell.clear();
            for entry in row {
                put_levels(&mut cell, leaf, entry.repetition, entry.definition);
                if entry.is_live {
                    cell.extend_from_slice(&values[entry.index as usize..][..entry.len]);
                }
            }
            cell.extend(leaf.is_repeated().then_some(END_OF_CELL));
            take(&cell)
        })
    }

    /// All the values of a leaf's dictionary, as they stand in cells. `array` is that of its indices.
    pub(super) fn categories(&self, array: Array<'_>) -> Result<Vec<u8>> {
        let (mut values, DataType::Dictionary(_, data_type)) = (Vec::new(), array.data_type) else {
            return Ok(Vec::new());
        };
        for block in self.dictionary(array) {
            let count = block.rows.end - block.rows.start;
            self.memory
                .reserve(count.saturating_mul(ENTRY_BYTES), "the list of its ordered categories")?;
            let (mut entries, body) = (
                Vec::from_iter((0..count).map(Entry::at)),
                Body::open(self.run, self.device, block)?,
            );
            let mut present = live(&mut entries);
            if body.array(0)?.1 {
                let is_valid = self.bits(&body, 0, &present)?;
                present.retain(|entry| is_valid(entry.index));
            }
            self.read_values(&body, Array::of_dictionary(data_type, &body), present, &mut values)?;
        }
        Ok(values)
    }

    fn dictionary(&self, array: Array<'_>) -> Vec<&Block> {
        let id = self.contents.dictionary_ids.get(array.dictionary);
        id.map_or(Vec::new(), |&id| self.contents.dictionary(id, self.batch))
    }

    /// Reads `count` values of this `width` from each entry's index on.
    fn fixed(
        &self,
        body: &Body,
        buffer: usize,
        (width, count): (usize, u64),
        entries: &[&mut Entry],
    ) -> Result<Fixed> {
        let at = |index: u64| index.saturating_mul(width as u64);
        if entries.iter().any(|entry| at(entry.index.saturating_add(count)) == u64::MAX) {
            return Err(damaged("an array is too short"));
        }
        let ranges = entries.iter().map(|entry| at(entry.index)..at(entry.index + count));
        Ok(Fixed(body.fetch(&self.memory, buffer, ranges)?, width as u64))
    }

    /// Reads the bit of each entry.
    fn bits(
        &self,
        body: &Body,
        buffer: usize,
        entries: &[&mut Entry],
    ) -> Result<impl Fn(u64) -> bool + use<>> {
        let byte = |index: u64| index / 8..index / 8 + 1;
        let read =
            body.fetch(&self.memory, buffer, entries.iter().map(|entry| byte(entry.index)))?;
        Ok(move |index| read.get(&byte(index))[0] >> (index % 8) & 1 == 1)
    }

    /// Ends the entries that are null in an `array` of the `node`, and returns the others.
    fn pass_nulls<'e>(
        &self,
        body: &Body,
        array: Array<'_>,
        node: &Node,
        mut entries: Vec<&'e mut Entry>,
    ) -> Result<Vec<&'e mut Entry>> {
        let (len, has_nulls) = body.array(array.node)?;
        let is_all_null = *array.data_type == DataType::Null;
        if entries.iter().any(|entry| entry.index >= len) {
            return Err(damaged("an array is too short"));
        } else if has_nulls || is_all_null {
            let is_valid =
                (!is_all_null).then(|| self.bits(body, array.buffer, &entries)).transpose()?;
            for entry in &mut entries {
                entry.is_live = is_valid.as_ref().is_some_and(|is_valid| is_valid(entry.index));
                if !entry.is_live && entry.definition == node.defined_at {
                    return Err(damaged("it has a null where its schema allows none"));
                }
            }
            entries.retain(|entry| entry.is_live);
        }
        Ok(entries)
    }

    /// Moves each entry to the value of its run.
    fn follow_runs(
        &self,
        body: &Body,
        array: Array<'_>,
        ends: &DataType,
        entries: Vec<&mut Entry>,
    ) -> Result<()> {
        let (runs, width) = (body.array(array.node + 1)?.0, width_of(ends).unwrap_or(8));
        let all = 0..runs.saturating_mul(width as u64);
        let read = body.fetch(&self.memory, array.buffer + 1, std::iter::once(all))?;
        let ends = Fixed(read, width as u64);
        for entry in entries {
            let mut candidates = 0..runs;
            while !candidates.is_empty() {
                let middle = candidates.start.midpoint(candidates.end);
                match ends.number(middle) <= entry.index {
                    true => candidates.start = middle + 1,
                    false => candidates.end = middle,
                }
            }
            entry.index = candidates.start;
        }
        Ok(())
    }

    /// Where the items or the bytes of each of the `entries` lie.
    fn ranges(
        &self,
        body: &Body,
        array: Array<'_>,
        entries: &[&mut Entry],
    ) -> Result<Vec<Range<u64>>> {
        use DataType::*;
        let is_large =
            matches!(array.data_type, LargeList(_) | LargeListView(_) | LargeBinary | LargeUtf8);
        let (width, indices) =
            (if is_large { 8 } else { 4 }, entries.iter().map(|entry| entry.index));
        let ranges: Vec<_> = match *array.data_type {
            FixedSizeList(_, size) => {
                let at = |index: u64| index.saturating_mul(size as u64);
                indices.map(|index| at(index)..at(index + 1)).collect()
            }
            ListView(_) | LargeListView(_) => {
                let starts = self.fixed(body, array.buffer + 1, (width, 1), entries)?;
                let sizes = self.fixed(body, array.buffer + 2, (width, 1), entries)?;
                indices
                    .map(|at| starts.number(at)..starts.number(at).saturating_add(sizes.number(at)))
                    .collect()
            }
            _ => {
                let offsets = self.fixed(body, array.buffer + 1, (width, 2), entries)?;
                indices.map(|at| offsets.number(at)..offsets.number(at + 1)).collect()
            }
        };
        let is_sound = ranges.iter().all(|own| own.start <= own.end && own.end < 1 << 62);
        is_sound.then_some(ranges).ok_or_else(|| damaged("its offsets are out of order"))
    }

    /// The entries once each list among them has given way to its items.
    fn items(
        &self,
        body: &Body,
        array: Array<'_>,
        entries: &[Entry],
        further: u8,
    ) -> Result<Vec<Entry>> {
        let ranges = self.ranges(body, array, &live(&mut entries.to_vec()))?;
        let count = total_len(&ranges);
        let held = body.array(array.node + 1)?.0;
        if ranges.iter().any(|own| !own.is_empty() && own.end > held) {
            return Err(damaged("an array is too short"));
        }
        self.memory.reserve(count.saturating_mul(ENTRY_BYTES), "a row")?;
        let (mut items, mut ranges) =
            (Vec::with_capacity(count as usize + entries.len()), ranges.into_iter());
        for &list in entries {
            match list.is_live.then(|| ranges.next()).flatten().filter(|own| !own.is_empty()) {
                None => items.push(Entry { is_live: false, ..list }),
                Some(range) => items.extend(range.clone().map(|index| Entry {
                    index,
                    repetition: if index == range.start { list.repetition } else { further },
                    definition: list.definition + 1,
                    ..list
                })),
            }
        }
        Ok(items)
    }

    /// Reads the values that the indices of the `entries` stand for.
    fn look_up(
        &self,
        (body, array): (&Body, Array<'_>),
        (index, data_type): (&DataType, &DataType),
        node: &Node,
        mut entries: Vec<&mut Entry>,
        values: &mut Vec<u8>,
    ) -> Result<()> {
        let width = width_of(index).unwrap_or(8).min(8);
        let indices = self.fixed(body, array.buffer + 1, (width, 1), &entries)?;
        for entry in &mut entries {
            entry.index = match index.is_signed_integer() {
                true => indices.number(entry.index),
                false => LE::read_uint(indices.get(entry.index), width),
            };
        }
        for block in self.dictionary(array) {
            let mut own: Vec<_> =
                entries.extract_if(.., |own| block.rows.contains(&own.index)).collect();
            if !own.is_empty() {
                own.iter_mut().for_each(|own| own.index -= block.rows.start);
                let body = Body::open(self.run, self.device, block)?;
                let array = Array::of_dictionary(data_type, &body);
                self.read_values(&body, array, self.pass_nulls(&body, array, node, own)?, values)?;
            }
        }
        entries
            .is_empty()
            .then_some(())
            .ok_or_else(|| damaged("an index lies outside its dictionary"))
    }

    /// Adds the value of each entry to `values`, as it stands in a cell.
    fn read_values(
        &self,
        body: &Body,
        array: Array<'_>,
        mut entries: Vec<&mut Entry>,
        values: &mut Vec<u8>,
    ) -> Result<()> {
        let (leaf, Array { data_type, buffer, .. }) = (self.leaf(), array);
        let forms = number_form(data_type).zip(NumberForm::of(leaf));
        let mut put = |entry: &mut Entry, value: &[u8]| {
            let start = values.len();
            let write = |out: &mut Vec<u8>| match forms {
                Some((from, to)) => from.convert(value, to, out),
                None => {
                    out.extend_from_slice(value);
                    Some(())
                }
            };
            let unfit = || {
                Error::data(format!("a value of {data_type} does not fit in {}", leaf.logical_type))
            };
            put_value(values, leaf, write).ok_or_else(unfit)?;
            (entry.index, entry.len) = (start as u64, values.len() - start);
            Ok(())
        };
        // Entries may share their bytes, so what is read is no guide to what they take. The cell is one more copy.
        let reserve = |bytes: u64| self.memory.reserve(bytes.saturating_mul(2), "a row");
        match (data_type, width_of(data_type)) {
            (DataType::Null, _) => Ok(()),
            (DataType::Boolean, _) => {
                let is_set = self.bits(body, buffer + 1, &entries)?;
                entries.into_iter().try_for_each(|own| put(own, &[is_set(own.index).into()]))
            }
            (_, Some(width)) => {
                let read = self.fixed(body, buffer + 1, (width, 1), &entries)?;
                reserve((width * entries.len()) as u64)?;
                entries.into_iter().try_for_each(|own| put(own, read.get(own.index)))
            }
            (DataType::BinaryView | DataType::Utf8View, _) => {
                // A view has a length, and then up to 12 bytes, or else 4 of them, their buffer and their offset.
                let views = self.fixed(body, buffer + 1, (16, 1), &entries)?;
                let word = |own: &Entry, at: usize| {
                    u64::from(LE::read_u32(&views.get(own.index)[4 * at..]))
                };
                let holder = |own: &Entry| (word(own, 0) > 12).then(|| word(own, 2));
                entries.sort_by_cached_key(|own| holder(own));
                let lens = Vec::from_iter(
                    entries.chunk_by(|one, next| holder(one) == holder(next)).map(<[_]>::len),
                );
                let mut left = &mut entries[..];
                for own in lens.into_iter().filter_map(|len| left.split_off_mut(..len)) {
                    let Some(number) = holder(own[0]) else {
                        own.iter_mut().try_for_each(|own| {
                            put(own, &views.get(own.index)[4..][..word(own, 0) as usize])
                        })?;
                        continue;
                    };
                    if number as usize >= array.view_buffers {
                        return Err(outside());
                    }
                    let ranges = Vec::from_iter(
                        own.iter().map(|own| word(own, 3)..word(own, 3) + word(own, 0)),
                    );
                    let read = body.fetch(
                        &self.memory,
                        buffer + 2 + number as usize,
                        ranges.iter().cloned(),
                    )?;
                    reserve(total_len(&ranges))?;
                    own.iter_mut()
                        .zip(&ranges)
                        .try_for_each(|(own, range)| put(own, read.get(range)))?;
                }
                Ok(())
            }
            _ => {
                let ranges = self.ranges(body, array, &entries)?;
                let read = body.fetch(&self.memory, buffer + 2, ranges.iter().cloned())?;
                reserve(total_len(&ranges))?;
                entries
                    .into_iter()
                    .zip(&ranges)
                    .try_for_each(|(own, range)| put(own, read.get(range)))
            }
        }
    }
}
