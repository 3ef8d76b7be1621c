//! Matches a catalog's entries with the files that a listing has found.

use std::collections::{HashMap, HashSet};

use drawlot_blocks::{CostModel, Device, Traffic, shown};
use drawlot_core::runtime::{Run, SMALL_SPOOL};

use super::above::Above;
use super::entries::{Entries, EntryAt};
use super::entry::{Entry, Pages};
use super::file::read_entries;
use super::location::{self, Location};
use crate::population::listing::{Filter, Folder};
use crate::{Access, Error, ErrorKind, IndexAction, Message, Result, formats};

/// A table of up to this size is read for any file below it, however small that is.
const SMALL_TABLE: u64 = 1 << 20;

/// The files of one folder, and what its catalog says of them. It may have none.
pub(crate) struct Catalog {
    pub(crate) folder: Folder,
    pub(super) location: Location,
    /// The path of the folder below the one that the catalog is of, if that is another.
    prefix: Vec<u8>,
    /// If the folder is partial: those within it that were listed whole, each as the start of its files' names.
    whole_folders: HashSet<Vec<u8>>,
    pub(super) entries: Entries,
    /// For each file of the folder. It is empty if the folder has no catalog.
    pub(super) slots: Vec<Option<Slot>>,
    /// What reading the folder's files costs.
    pub(super) cost_model: CostModel,
    /// `--trust-index` is given.
    pub(super) trusts_times: bool,
    /// The folder has a table, whether or not that could be read.
    is_found: bool,
    /// The whole folder was listed, and it is not as its catalog says.
    is_out_of_date: bool,
}

/// How well a catalog fits the files of a run.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Staleness {
    #[default]
    Fresh,
    /// It lacks some, but it has not promised them: they were named, or pinned by a receipt.
    Incomplete,
    /// It shows that the folder has changed.
    OutOfDate,
}

/// One file's entry, and how well it fits the file.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) entry: EntryAt,
    pub(super) fit: Fit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    Current,
    /// The file has the same size, as after a copy.
    OtherTime,
    OtherSize,
    /// The entry was made under other flags, or by a later release.
    OtherFlags,
    /// It would be usable, but an earlier release made it, which read some such files wrongly.
    Unconfirmed,
    /// A scan has shown that this is one of those files.
    Misread,
    /// The pack that holds its pages is missing or too short.
    LostPages,
}

/// What a table or a pack holds.
#[derive(Default)]
pub(super) struct Contents {
    /// The files that it has entries for, by their numbers in the folder.
    pub(super) slots: Vec<(u32, Slot)>,
    /// The entries of files that `--include` or `--exclude` leaves out of this run.
    pub(super) others: Vec<EntryAt>,
    /// How many of its files are gone, and the name of the first.
    pub(super) removed: (u64, Vec<u8>),
    /// The packs that its entries point at.
    pub(super) packs: HashSet<u64>,
    /// Those of the whole folders in which it knows any file.
    known_folders: HashSet<Vec<u8>>,
}

impl Catalog {
    pub(super) fn empty(run: &Run, folder: Folder, location: Location, entries: &Entries) -> Self {
        let cost_model = run.io.cost_model_or(if folder.is_remote() {
            CostModel::OBJECT_STORE
        } else {
            CostModel::SSD
        });
        let (entries, trusts_times) = (entries.clone(), run.settings.trust_index);
        Self {
            folder,
            location,
            prefix: Vec::new(),
            whole_folders: HashSet::new(),
            entries,
            slots: Vec::new(),
            cost_model,
            trusts_times,
            is_found: false,
            is_out_of_date: false,
        }
    }

    /// Reads the catalog above some files, unless its table is longer than they are. It need not cover
    /// them, so whatever is wrong with it only means that they are read without it. It warns only if one
    /// of the `whole_folders` has changed.
    pub(super) fn above(
        run: &Run,
        (folder, whole_folders): (Folder, HashSet<Vec<u8>>),
        above: &Above,
        entries: &Entries,
    ) -> Result<Self> {
        let is_worth_reading =
            (0..folder.len()).map(|at| folder.state(at).size).sum::<u64>() >= above.table_bytes;
        let mut catalog = Self::empty(run, folder, above.location.clone(), entries);
        let table = location::open(&run.io, &above.location.table()).ok().flatten();
        if let Some(table) = table.filter(|_| {
            is_worth_reading
                || run.settings.access == Access::Index
                || above.table_bytes <= SMALL_TABLE
        }) {
            (catalog.prefix, catalog.is_found) = (above.prefix.clone(), true);
            catalog.whole_folders = whole_folders;
            match catalog.adopt_table(run, &table).map_err(|error| catalog.location.name_in(error))
            {
                Err(error) if error.kind() != ErrorKind::Index => return Err(error),
                Err(_) => {}
                Ok(mut contents) => {
                    catalog.whole_folders = std::mem::take(&mut contents.known_folders);
                    catalog.compare_with_folder(run, &contents)?;
                }
            }
        }
        Ok(catalog)
    }

    /// Reads the catalog of `folder`, if one was `found`. It warns of the files that the catalog does
    /// not cover.
    pub(super) fn of_folder(
        run: &Run,
        folder: Folder,
        found: Option<(Location, Result<Device>)>,
        entries: &Entries,
    ) -> Result<Self> {
        let Some((location, table)) = found else {
            let location = Location(folder.root().into());
            return Ok(Self::empty(run, folder, location, entries));
        };
        let mut catalog = Self { is_found: true, ..Self::empty(run, folder, location, entries) };
        let name = shown(catalog.folder.root()).into_owned();
        match table.and_then(|table| catalog.adopt_table(run, &table)) {
            Ok(contents) => catalog.compare_with_folder(run, &contents)?,
            Err(error) => match catalog.location.name_in(error) {
                error if error.kind() != ErrorKind::Index => return Err(error),
                error if run.settings.access == Access::Index => {
                    let way_out = "`drawlot index --catalog` builds a new one";
                    return Err(error
                        .reworded(ErrorKind::Index, |text| format!("{text}; {way_out}"))
                        .in_file(name));
                }
                error => drawlot_core::source::index_file::warn_of_bad_index(run, &name, error),
            },
        }
        Ok(catalog)
    }

    /// Warns if the files that were listed are not those of the table.
    fn compare_with_folder(&mut self, run: &Run, contents: &Contents) -> Result<()> {
        self.confirm_entries(run)?;
        if let Some(differences) = self.differences(contents) {
            self.is_out_of_date = true;
            let text = format!(
                "{differences}. The files are read as they are now; `drawlot index --catalog` brings \
                 the catalog up to date"
            );
            run.reporter
                .warn(Message::new("stale-catalog", text).in_file(shown(self.folder.root())));
        }
        Ok(())
    }

    /// If all the files around the one with this `name` were listed, the length of their folder's name in it.
    fn listed_whole(&self, name: &[u8]) -> Option<usize> {
        let mut ends =
            [0].into_iter().chain(memchr::memchr_iter(b'/', name).map(|slash| slash + 1));
        ends.find(|&end| !self.folder.is_partial || self.whole_folders.contains(&name[..end]))
    }

    /// Reads the files whose entries are unconfirmed, to see whether those are right.
    fn confirm_entries(&mut self, run: &Run) -> Result<()> {
        let mut has_read = false;
        for at in 0..self.slots.len() {
            let Some(slot) = self.slots[at].filter(|slot| slot.fit == Fit::Unconfirmed) else {
                continue;
            };
            let verified =
                self.task(at, IndexAction::Verify)?.run(run, IndexAction::Verify, SMALL_SPOOL);
            run.reporter.check_cancelled()?;
            // Whatever is wrong with the file itself is reported when it is opened again.
            let fit = if verified.is_ok() { Fit::Current } else { Fit::Misread };
            (self.slots[at], has_read) = (Some(Slot { fit, ..slot }), true);
        }
        if has_read {
            let text = "its catalog is from an earlier release, and had to be checked by a scan; after \
                 `drawlot index --catalog` that is not needed";
            run.reporter.note(Message::new("old-index", text).in_file(shown(self.folder.root())));
        }
        Ok(())
    }

    /// Fills the slots from the catalog's table, and returns what else it holds.
    pub(super) fn adopt_table(&mut self, run: &Run, table: &Device) -> Result<Contents> {
        let mut contents = self.read(run, table)?;
        self.slots = vec![None; self.folder.len()];
        for (at, slot) in std::mem::take(&mut contents.slots) {
            self.slots[at as usize] = Some(slot);
        }
        if self.location.0.starts_with(self.folder.root()) {
            self.cost_model = table.cost();
        }
        Ok(contents)
    }

    /// Reads a table or a pack.
    pub(super) fn read(&self, run: &Run, file: &Device) -> Result<Contents> {
        let (filter, mut contents) = (Filter::new(&run.settings)?, Contents::default());
        let (mut pack_sizes, mut likely) = (HashMap::new(), 0);
        read_entries(file, run.budget.header(), |entry, bytes, header| {
            let Some(name) = entry.name.strip_prefix(&self.prefix[..]) else { return Ok(()) };
            let (found, whole) = (self.folder.find(name, likely), self.listed_whole(name));
            match whole {
                Some(end) if !contents.known_folders.contains(&name[..end]) => {
                    _ = contents.known_folders.insert(name[..end].to_vec())
                }
                None if found.is_none() => return run.reporter.check_cancelled(),
                _ => {}
            }
            let mut has_pages = true;
            if let Pages::Packed { pack, start, len } = entry.pages {
                let stamp = || run.io.stamp(&self.location.pack(pack), Traffic::Index);
                let size = pack_sizes.entry(pack).or_insert_with(|| stamp().map_or(0, |it| it.len));
                has_pages = start + len <= *size;
            }
            match found {
                Some(at) => {
                    let fit = if has_pages { self.fit(run, &entry, at) } else { Fit::LostPages };
                    let slot = Slot { entry: self.entries.push(bytes, header)?, fit };
                    contents.slots.push((at as u32, slot));
                    likely = at + 1;
                }
                None if !filter.allows(&name[whole.unwrap_or(0)..]) => {
                    contents.others.push(self.entries.push(bytes, header)?);
                }
                None if contents.removed.0 == 0 => contents.removed = (1, name.to_vec()),
                None => contents.removed.0 += 1,
            }
            run.reporter.check_cancelled()
        })?;
        contents.packs = pack_sizes.into_keys().collect();
        Ok(contents)
    }

    fn fit(&self, run: &Run, entry: &Entry<'_>, at: usize) -> Fit {
        let (name, now) = (String::from_utf8_lossy(entry.name), self.folder.state(at));
        if formats::summarised_records(&run.settings, &name, entry.summary).is_none() {
            Fit::OtherFlags
        } else if entry.state.size != now.size {
            Fit::OtherSize
        } else if (entry.state == now || self.trusts_times)
            && formats::is_unconfirmed(entry.summary)
        {
            Fit::Unconfirmed
        } else if entry.state != now {
            Fit::OtherTime
        } else {
            Fit::Current
        }
    }

    pub(super) fn fit_of(&self, at: usize) -> Option<Fit> {
        self.slots.get(at)?.map(|slot| slot.fit)
    }

    /// Whether the file has the size and the time, or the ETag, that it was indexed with.
    pub(crate) fn is_current(&self, at: usize) -> bool {
        self.fit_of(at) == Some(Fit::Current)
    }

    /// Whether the file's entry may stand for the file.
    pub(crate) fn is_usable(&self, at: usize) -> bool {
        self.is_current(at) || self.trusts_times && self.fit_of(at) == Some(Fit::OtherTime)
    }

    pub(crate) fn usable(&self) -> impl Iterator<Item = usize> {
        (0..self.slots.len()).filter(|&at| self.is_usable(at))
    }

    pub(crate) fn staleness(&self) -> Staleness {
        if self.is_out_of_date {
            Staleness::OutOfDate
        } else if self.is_found && self.usable().count() < self.folder.len() {
            Staleness::Incomplete
        } else {
            Staleness::Fresh
        }
    }

    /// About how much memory it takes.
    pub(crate) fn bytes(&self) -> usize {
        // The block layer remembers the version of each object that it has listed.
        let versions = if self.folder.is_remote() { 160 * self.folder.len() } else { 0 };
        self.folder.bytes() + size_of_val(&self.slots[..]) + versions
    }

    /// The error for a file that has changed, though its size and its time have not.
    pub(crate) fn stale_error(&self) -> Error {
        self.location.error_about(
            "is stale (the file's content has changed; `drawlot index --catalog --verify` finds such files)",
        )
    }

    /// How the folder differs from its catalog, in words, if it does.
    pub(super) fn differences(&self, contents: &Contents) -> Option<String> {
        let among_files = |what, fits: &[Option<Fit>]| {
            let mut found = (0..self.folder.len())
                .filter(|&at| !self.is_usable(at) && fits.contains(&self.fit_of(at)))
                .filter(|&at| self.listed_whole(self.folder.name(at)).is_some());
            let first = found.next()?;
            Some((what, 1 + found.count() as u64, self.folder.name(first)))
        };
        let (removed, first_removed) = &contents.removed;
        let kinds = [
            among_files("added", &[None]),
            (*removed > 0).then_some(("removed", *removed, &first_removed[..])),
            among_files("changed", &[Some(Fit::OtherSize), Some(Fit::OtherTime)]),
            among_files("indexed under other flags", &[Some(Fit::OtherFlags)]),
            among_files("that an earlier release read wrongly", &[Some(Fit::Misread)]),
            among_files("with a missing pack", &[Some(Fit::LostPages)]),
        ];
        let describe = |(what, count, first): (&str, u64, &[u8])| {
            let (first, more) =
                (String::from_utf8_lossy(first), if count > 1 { ", ..." } else { "" });
            format!("{count} file(s) {what} ({first}{more})")
        };
        let kinds: Vec<_> = kinds.into_iter().flatten().map(describe).collect();
        (!kinds.is_empty()).then(|| {
            format!("the catalog {} is out of date: {}", shown(&self.location.0), kinds.join(", "))
        })
    }
}
