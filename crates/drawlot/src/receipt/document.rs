//! A receipt as JSON. Its two lists of files go through spools, an entry at a time, so that any number
//! of files fits in memory.
//!
//! The checksum is of the values, and not of their layout. So a receipt may be indented anew or stored
//! in a database, but any other change to it shows.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use drawlot_blocks::{Offset, Opened, Spool, Traffic, shown};
use drawlot_core::runtime::{Run, small_spool};
use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::{Map, Value};

use super::format::{FileEntry, Head, VERSION, WrittenEntry, hex};
use crate::output::Digest;
use crate::{Error, ErrorKind, Result};

const LISTS: [&str; 2] = ["files", "written"];

/// A value as the checksum takes it: on one line, with no spaces, and with its keys in order.
fn canonical_line(mut value: Value) -> String {
    value.sort_all_objects();
    format!("{value}\n")
}

fn to_value(entry: &impl Serialize) -> Value {
    serde_json::to_value(entry).expect("an entry has only text for keys")
}

/// Writes a receipt: first the head, then the files, and then those that were written.
pub(super) fn write(
    out: impl Write,
    head: &Head,
    files: impl Iterator<Item = Result<FileEntry>>,
    written: impl Iterator<Item = WrittenEntry>,
) -> Result<()> {
    let (mut out, mut checksum, head) = (BufWriter::new(out), Digest::default(), to_value(head));
    out.write_all(b"{\n")?;
    for (name, value) in head.as_object().into_iter().flatten() {
        match value {
            Value::Array(entries) => {
                write_list(&mut out, name, entries.iter().cloned().map(Ok), &mut Digest::default())?
            }
            _ => writeln!(out, "  \"{name}\": {value},")?,
        }
    }
    write_list(&mut out, LISTS[0], files.map(|file| Ok(to_value(&file?))), &mut checksum)?;
    write_list(&mut out, LISTS[1], written.map(|file| Ok(to_value(&file))), &mut checksum)?;
    checksum.add(canonical_line(head).as_bytes());
    writeln!(out, "  \"checksum\": \"{}\"\n}}", hex(checksum.hash()))?;
    Ok(out.flush()?)
}

fn write_list(
    out: &mut impl Write,
    name: &str,
    entries: impl Iterator<Item = Result<Value>>,
    checksum: &mut Digest,
) -> Result<()> {
    write!(out, "  \"{name}\": [")?;
    let mut is_empty = true;
    for entry in entries {
        let entry = entry?;
        write!(out, "{}\n    {entry}", if is_empty { "" } else { "," })?;
        checksum.add(canonical_line(entry).as_bytes());
        is_empty = false;
    }
    Ok(writeln!(out, "{}],", if is_empty { "" } else { "\n  " })?)
}

/// A receipt that has been read, and whose checksum holds.
pub(crate) struct Receipt {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) head: Head,
    /// The entries of each of the [`LISTS`], a line each.
    lists: [Spool; 2],
}

impl Receipt {
    pub(crate) fn open(run: &Run, path: &Path) -> Result<Self> {
        let name = shown(path).into_owned();
        let read = |bytes: &mut dyn Read| Self::read(run, bytes, &name);
        match run.io.open(path, Traffic::Check)? {
            Opened::Device(device) => read(&mut device.reader(Offset(0)..Offset(device.len()))),
            Opened::Stream(mut stream) => read(&mut stream),
        }
    }

    fn read(run: &Run, bytes: &mut dyn Read, name: &str) -> Result<Self> {
        let left = &Cell::new(run.budget.header());
        let mut reading = Reading {
            left,
            head: Map::new(),
            lists: LISTS.map(|_| small_spool(&run.io)),
            failure: None,
        };
        let mut json = serde_json::Deserializer::from_reader(Limited(BufReader::new(bytes), left));
        let parsed = json.deserialize_map(&mut reading).and_then(|()| json.end());
        let Reading { mut head, lists, failure, .. } = reading;
        failure.map_or(Ok(()), Err)?;
        parsed.map_err(|error| match error {
            _ if left.get() == 0 => Error::limit(
                "it is no receipt, or one with a part that does not fit in memory; raise --memory",
            )
            .in_file(name),
            error if error.is_io() => io::Error::from(error).into(),
            error => {
                Error::data(format!("it is no receipt, or a damaged one: {error}")).in_file(name)
            }
        })?;
        let refuse = |cause: String| Err(Error::data(cause).in_file(name));
        match head.get("receipt").and_then(Value::as_u64) {
            Some(VERSION) => {}
            Some(later @ 2..) => {
                return refuse(format!(
                    "this receipt has version {later}; replay it with a later release of drawlot"
                ));
            }
            _ => return refuse("it is no receipt, or a damaged one: it gives no version".into()),
        }
        let (stated, mut checksum) = (head.remove("checksum"), Digest::default());
        for list in &lists {
            io::copy(&mut list.reader(Offset(0)..Offset(list.len())), &mut checksum)?;
        }
        checksum.add(canonical_line(head.clone().into()).as_bytes());
        if stated != Some(hex(checksum.hash()).into()) {
            return refuse(
                "this receipt has been edited or damaged, since its checksum does not fit; get the \
                 original".into());
        }
        let head = serde_json::from_value(head.into()).map_err(|cause| senseless(name, cause))?;
        Ok(Self { name: name.into(), head, lists })
    }

    /// The error for a receipt whose checksum holds, but which no run can have written.
    pub(crate) fn senseless(&self, cause: impl fmt::Display) -> Error {
        senseless(&self.name, cause)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = Result<FileEntry>> {
        self.entries(&self.lists[0])
    }

    pub(super) fn written(&self) -> impl Iterator<Item = Result<WrittenEntry>> {
        self.entries(&self.lists[1])
    }

    fn entries<T: DeserializeOwned>(&self, list: &Spool) -> impl Iterator<Item = Result<T>> {
        let lines = list.reader(Offset(0)..Offset(list.len())).lines();
        lines.map(|line| serde_json::from_str(&line?).map_err(|cause| self.senseless(cause)))
    }
}

fn senseless(name: &str, cause: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Data, format!("this receipt makes no sense: {cause}")).in_file(name)
}

/// A reader that ends once it has given as many bytes as are left.
struct Limited<'a, R>(R, &'a Cell<usize>);

impl<R: Read> Read for Limited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = buffer.len().min(self.1.get());
        self.0.read(&mut buffer[..most]).inspect(|read| self.1.set(self.1.get() - read))
    }
}

/// Takes the members of the JSON object as they come.
struct Reading<'a> {
    /// How many more bytes may be held in memory. An entry that has gone to its spool holds none.
    left: &'a Cell<usize>,
    head: Map<String, Value>,
    lists: [Spool; 2],
    /// Why a spool has refused an entry.
    failure: Option<io::Error>,
}

impl<'de> Visitor<'de> for &mut Reading<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(name) = members.next_key::<String>()? {
            match LISTS.iter().position(|list| *list == name) {
                Some(list) => members.next_value_seed(ListReading(self, list))?,
                None => _ = self.head.insert(name, members.next_value()?),
            }
        }
        Ok(())
    }
}

/// Moves the entries of the list with this number to its spool.
struct ListReading<'r, 'a>(&'r mut Reading<'a>, usize);

impl<'de> DeserializeSeed<'de> for ListReading<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for ListReading<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of files")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let Self(reading, list) = self;
        let left = reading.left.get();
        while let Some(entry) = entries.next_element()? {
            reading.left.set(left);
            if let Err(error) = reading.lists[list].write_all(canonical_line(entry).as_bytes()) {
                reading.failure = Some(error);
                return Err(de::Error::custom("the list cannot be kept"));
            }
        }
        Ok(())
    }
}
