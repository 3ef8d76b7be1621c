//! Reads FlatBuffers into a tree that can be edited, and writes such a tree.

/// How deeply tables may be nested.
const DEEPEST: usize = 200;

/// What each field of a table is, by its number. The bytes do not say.
pub(super) type Layout = &'static [Kind];

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// A number of this many bytes, and a vector of such numbers. A string is a vector of bytes.
    Number(usize),
    Numbers(usize),
    /// The function gives the layout of a table, given the earlier fields of the one that holds it.
    Table(fn(&Table) -> Layout),
    Tables(fn(&Table) -> Layout),
}

#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Number(u64),
    Numbers { width: usize, bytes: Vec<u8> },
    Table(Table),
    Tables(Vec<Table>),
}

/// The fields that are present, each with its number. The numbers ascend.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Table(pub(super) Vec<(usize, Value)>);

impl Table {
    pub(super) fn get(&self, field: usize) -> Option<&Value> {
        self.0.iter().find(|own| own.0 == field).map(|own| &own.1)
    }

    pub(super) fn get_mut(&mut self, field: usize) -> Option<&mut Value> {
        self.0.iter_mut().find(|own| own.0 == field).map(|own| &mut own.1)
    }
}

struct Parser<'a> {
    bytes: &'a [u8],
    /// Parts may be shared, so a few bytes could stand for a huge tree. This is what it may still take.
    room: usize,
}

/// `None` if the bytes make no sense, or have a field that the layout lacks.
pub(super) fn parse(bytes: &[u8], layout: Layout) -> Option<Table> {
    let mut parser = Parser { bytes, room: 8 * bytes.len() };
    parser.table(parser.follow(0)?, layout, DEEPEST)
}

impl Parser<'_> {
    fn number(&self, at: usize, width: usize) -> Option<u64> {
        Some(
            self.bytes
                .get(at..at + width)?
                .iter()
                .rfold(0, |sum, &byte| sum << 8 | u64::from(byte)),
        )
    }

    fn follow(&self, at: usize) -> Option<usize> {
        Some(at + self.number(at, 4)? as usize)
    }

    fn table(&mut self, at: usize, layout: Layout, depth: usize) -> Option<Table> {
        let (depth, mut table) = (depth.checked_sub(1)?, Table::default());
        let places = at.checked_add_signed(-(self.number(at, 4)? as i32 as isize))?;
        let len = self.number(places, 2)? as usize;
        self.room = self.room.checked_sub(len + 4)?;
        for field in 0..len.saturating_sub(4) / 2 {
            if let offset @ 1.. = self.number(places + 4 + 2 * field, 2)? as usize {
                let value = self.value(at + offset, *layout.get(field)?, &table, depth)?;
                table.0.push((field, value));
            }
        }
        table.0.shrink_to_fit();
        Some(table)
    }

    fn value(&mut self, at: usize, kind: Kind, earlier: &Table, depth: usize) -> Option<Value> {
        let vector = || Some((self.follow(at)? + 4, self.number(self.follow(at)?, 4)? as usize));
        Some(match kind {
            Kind::Number(width) => Value::Number(self.number(at, width)?),
            Kind::Numbers(width) => {
                let (start, len) = vector()?;
                self.room = self.room.checked_sub(len * width)?;
                Value::Numbers {
                    width,
                    bytes: self.bytes.get(start..start + len * width)?.to_vec(),
                }
            }
            Kind::Table(layout) => {
                Value::Table(self.table(self.follow(at)?, layout(earlier), depth)?)
            }
            Kind::Tables(layout) => {
                let (start, len) = vector()?;
                let table =
                    |item| self.table(self.follow(start + 4 * item)?, layout(earlier), depth);
                Value::Tables((0..len).map(table).collect::<Option<_>>()?)
            }
        })
    }
}

/// The length of the result is a multiple of 8.
pub(super) fn write(root: &Table) -> Vec<u8> {
    let mut out = vec![0; 4];
    write_table(&mut out, root, 0);
    out.resize(out.len().next_multiple_of(8), 0);
    out
}

/// Points the offset at `from` to a new object that starts with these 4 bytes. What follows them is
/// aligned for any number.
fn start_object(out: &mut Vec<u8>, from: usize, first: impl FnOnce(usize) -> usize) -> usize {
    let start = (out.len() + 4).next_multiple_of(8) - 4;
    out.resize(start, 0);
    out[from..][..4].copy_from_slice(&((start - from) as u32).to_le_bytes());
    out.extend((first(start) as u32).to_le_bytes());
    out.len()
}

/// Each field gets 8 bytes, whatever its width.
fn write_table(out: &mut Vec<u8>, table: &Table, from: usize) {
    let mut places = vec![0; 2 + table.0.last().map_or(0, |last| last.0 + 1)];
    (places[0], places[1]) = (2 * places.len(), 4 + 8 * table.0.len());
    table.0.iter().enumerate().for_each(|(at, (field, _))| places[2 + field] = 4 + 8 * at);
    let places_at = out.len().next_multiple_of(2);
    out.resize(places_at, 0);
    out.extend(places.iter().flat_map(|&number| (number as u16).to_le_bytes()));
    let fields = start_object(out, from, |start| start - places_at);
    out.resize(fields + 8 * table.0.len(), 0);
    for (at, (_, value)) in (fields..).step_by(8).zip(&table.0) {
        match value {
            Value::Number(number) => out[at..][..8].copy_from_slice(&number.to_le_bytes()),
            Value::Numbers { width, bytes } => {
                start_object(out, at, |_| bytes.len() / width);
                out.extend(bytes.iter().chain(&[0]));
            }
            Value::Table(inner) => write_table(out, inner, at),
            Value::Tables(items) => {
                let start = start_object(out, at, |_| items.len());
                out.resize(start + 4 * items.len(), 0);
                (start..).step_by(4).zip(items).for_each(|(at, item)| write_table(out, item, at));
            }
        }
    }
}
