//! Builds a catalog, brings it up to date, or verifies it.
//!
//! Finished files go into packs, which are sealed as the work goes on. Only the table makes them
//! part of the catalog, and it is replaced once, at the end. So a build that is killed leaves the old
//! catalog, and some packs that no table points at. The next build takes their entries over.

use std::collections::HashSet;
use std::path::PathBuf;

use drawlot_blocks::{Device, Offset, Traffic, shown};
use drawlot_core::runtime::{Lanes, Placement, Run, SCANNING_LANE};

use super::contents::{Contents, Fit, Slot};
use super::entries::StoredEntry;
use super::entry::{Entry, Pages};
use super::location::{self, Location};
use super::writer::Packer;
use super::{Catalog, Entries, Task};
use crate::population::listing::{Folder, ListingSummary, SharedAccess};
use crate::{Error, ErrorKind, IndexAction, Message, Result, formats};

/// The pages of a pack that is no larger are copied when it is taken over. A cluster leaves one
/// pack for each file, and each would cost a sample a request.
const SMALL_PACK: u64 = 1 << 20;

/// How often an update looks for packs that another update has removed, before it gives up.
const MOST_ROUNDS: usize = 3;

/// What a catalog holds after an update.
pub(crate) struct Updated {
    pub(crate) path: PathBuf,
    /// The size of the table and of the pages that it points at.
    pub(crate) bytes: u64,
    pub(crate) files: usize,
    pub(crate) records: u64,
    /// How many of the files were read.
    pub(crate) read: usize,
}

pub(crate) fn has_catalog(run: &Run, folder: &Folder) -> bool {
    Location::find(&run.io, &run.settings, folder.root()).is_some()
}

/// Does what `action` says with the catalog of `folder`.
pub(crate) fn update(run: &Run, folder: Folder, action: IndexAction) -> Result<Updated> {
    let mut update = Update::begin(run, folder, action)?;
    let outcome = update.take_over_packs(true).and_then(|()| update.index_until_whole());
    if outcome.is_err() {
        // The failure that led here is the one to report.
        let _ = update.packer.seal();
    }
    let outcome = outcome.and_then(|read| update.finish(read));
    if outcome.is_err() {
        // This removes the folder only if nothing was finished.
        let location = update.catalog.location.clone();
        drop(update);
        let _ = std::fs::remove_dir(&location.0);
    }
    outcome
}

/// The files that [`update`] would read.
pub(crate) fn pending(run: &Run, folder: Folder, action: IndexAction) -> Result<Vec<Task>> {
    let mut update = Update::begin(run, folder, action)?;
    update.take_over_packs(false)?;
    update.files_to_read().into_iter().map(|at| update.catalog.task(at, action)).collect()
}

struct Update<'a> {
    run: &'a Run,
    action: IndexAction,
    catalog: Catalog,
    /// What the old table holds, apart from the slots.
    old: Contents,
    /// The packs that were there at the start.
    old_packs: Vec<u64>,
    /// The old table says something else than the new one will.
    has_changed: bool,
    /// The entries that have failed verification: how many, and what was wrong with the first.
    failures: Option<(usize, Error)>,
    access: SharedAccess,
    packer: Packer<'a>,
}

impl<'a> Update<'a> {
    fn begin(run: &'a Run, folder: Folder, action: IndexAction) -> Result<Self> {
        let name = shown(folder.root()).into_owned();
        let (location, table) = match action {
            IndexAction::Verify => {
                let found = Location::find(&run.io, &run.settings, folder.root());
                let (location, table) = found
                    .ok_or_else(|| Error::index("it has no catalog to verify").in_file(&name))?;
                (location, Some(table))
            }
            _ => {
                let location = Location::candidates(&run.settings, folder.root()).swap_remove(0);
                let table = location::open(&run.io, &location.table()).transpose();
                (location, table)
            }
        };
        let (mut access, entries) = (folder.shared_access(), Entries::new(run));
        if let Ok(root) = folder.root().metadata()
            && !location.0.starts_with(folder.root())
        {
            access = access.through((&root).into());
        }
        let mut catalog = Catalog::empty(run, folder, location.clone(), &entries);
        let old_packs = location.packs(&run.io)?;
        let adopt = |table: Device| Ok((catalog.adopt_table(run, &table)?, table.stamp()));
        let old = match table
            .map(|table| table.and_then(adopt).map_err(|error| location.name_in(error)))
        {
            Some(Ok((old, stamp))) => {
                if !old.others.is_empty() {
                    // The old table was as private as the files that this run does not look at.
                    access = access.and(stamp);
                }
                Some(old)
            }
            Some(Err(error)) if error.kind() != ErrorKind::Index => return Err(error),
            Some(Err(error)) if action == IndexAction::Verify => {
                return Err(with_way_out(error.in_file(name)));
            }
            Some(Err(error)) => {
                run.reporter.note(
                    Message::new("index-rebuilt", format!("{error}, and is built anew"))
                        .in_file(&name),
                );
                None
            }
            None => None,
        };
        let has_changed = old.as_ref().is_none_or(|old| old.removed.0 > 0);
        let old = old.unwrap_or_default();
        catalog.slots.resize(catalog.folder.len(), None);
        if action == IndexAction::Verify {
            // A copy gives every file another time, which is what verifying is there to settle.
            catalog.trusts_times = true;
            if let Some(differences) = catalog.differences(&old) {
                return Err(with_way_out(Error::index(differences).in_file(name)));
            }
        }
        let packer = Packer::new(run, location, access.stamp(), entries);
        Ok(Self {
            run,
            action,
            catalog,
            old,
            old_packs,
            has_changed,
            failures: None,
            access,
            packer,
        })
    }

    fn summary(&self, files: usize) -> ListingSummary {
        let mut summary = ListingSummary::default();
        summary.add(files, self.catalog.folder.largest_object());
        summary
    }

    /// Fills the slots that lack a current entry from the packs that the table does not point at.
    fn take_over_packs(&mut self, may_write: bool) -> Result<()> {
        let orphans: Vec<_> =
            self.old_packs.iter().filter(|pack| !self.old.packs.contains(pack)).copied().collect();
        if self.action == IndexAction::Verify || self.files_to_read().is_empty() {
            return Ok(());
        }
        let (run, location) = (self.run, self.catalog.location.clone());
        Lanes::new(run, self.summary(orphans.len()).lanes(run)).map(
            orphans.iter().map(|&pack| Ok((pack, Placement::Lane(SCANNING_LANE)))),
            |lane, pack| {
                let pack = location::open(&lane.io, &location.pack(pack)).ok().flatten();
                // Reading its last byte waits for a small pack to arrive.
                Ok(pack.filter(|pack| {
                    !pack.is_empty() && pack.read_at(Offset(pack.len() - 1), &mut [0]).is_ok()
                }))
            },
            |run, pack| pack.map_or(Ok(()), |pack| self.take_over(run, &pack, may_write)),
        )
    }

    fn take_over(&mut self, run: &Run, pack: &Device, may_write: bool) -> Result<()> {
        let contents = match self.catalog.read(run, pack) {
            // The files of a damaged pack are simply indexed again.
            Err(error) if error.kind() == ErrorKind::Index => return Ok(()),
            contents => contents?,
        };
        for (at, mut slot) in contents.slots {
            if slot.fit != Fit::Current || self.catalog.is_current(at as usize) {
                continue;
            }
            let stored = self.catalog.entries.get(slot.entry)?;
            let entry = stored.decode()?;
            if let Pages::Packed { start, len, .. } = entry.pages
                && may_write
                && pack.len() <= SMALL_PACK
            {
                let pages =
                    self.packer.pack_pages(pack.reader(Offset(start)..Offset(start + len)))?;
                slot.entry = self.packer.add_entry(Entry { pages, ..entry }, &stored.header)?;
            }
            (self.catalog.slots[at as usize], self.has_changed) = (Some(slot), true);
        }
        Ok(())
    }

    fn files_to_read(&self) -> Vec<usize> {
        let is_due =
            |&at: &usize| self.action == IndexAction::Verify || !self.catalog.is_usable(at);
        (0..self.catalog.folder.len()).filter(is_due).collect()
    }

    /// Indexes the files that are due, and then those whose packs another update has removed
    /// meanwhile. Returns how many files it has read.
    fn index_until_whole(&mut self) -> Result<usize> {
        let read = self.index_files()?;
        for _ in 0..MOST_ROUNDS {
            if self.action == IndexAction::Verify || !self.forget_lost_pages()? {
                return Ok(read);
            }
            self.index_files()?;
        }
        let busy = self.catalog.location.error_about("is being updated by another process too");
        Err(Error::new(ErrorKind::Changed, format!("{busy}; run again when that has ended")))
    }

    /// Empties the slots whose packs are gone. Returns whether there were any.
    fn forget_lost_pages(&mut self) -> Result<bool> {
        let Catalog { location, entries, slots, .. } = &mut self.catalog;
        let mut present: HashSet<u64> = location.packs(&self.run.io)?.into_iter().collect();
        present.extend(self.packer.open_number());
        let (mut stored, mut has_lost) = (StoredEntry::default(), false);
        for slot in slots {
            let Some(Slot { entry, .. }) = *slot else { continue };
            entries.read(entry, &mut stored)?;
            if matches!(stored.decode()?.pages, Pages::Packed { pack, .. } if !present.contains(&pack))
            {
                (*slot, has_lost) = (None, true);
            }
        }
        Ok(has_lost)
    }

    /// Returns how many files it has read.
    fn index_files(&mut self) -> Result<usize> {
        let (run, action, files) = (self.run, self.action, self.files_to_read());
        if action != IndexAction::Verify && !files.is_empty() {
            self.packer.open_pack()?;
        }
        let (summary, mut outcomes) = (self.summary(files.len()), Vec::new());
        let lanes = summary.lanes(run);
        let Self { catalog, packer, failures, .. } = self;
        let size = files.iter().map(|&at| catalog.folder.state(at).size).sum();
        run.reporter.job.start_only_pass(files.len(), size);
        let placed = |&at: &usize| {
            let task = catalog.task(at, action)?;
            let placement = task.file.place_to_scan(run, summary);
            Ok(((at, task), placement))
        };
        Lanes::new(run, lanes).map(
            files.iter().map(placed),
            |run, (at, task)| {
                Ok((
                    at,
                    run.reporter
                        .in_file(task.file.weight(), || task.run(run, action, lanes.result)),
                ))
            },
            |_, (at, indexed)| {
                match indexed {
                    Ok(Some(indexed)) => outcomes
                        .push((at, Some(Slot { entry: packer.add(indexed)?, fit: Fit::Current }))),
                    Ok(None) => {}
                    Err(error) if error.kind() == ErrorKind::Index => {
                        failures.get_or_insert((0, error)).0 += 1;
                        outcomes.push((at, None));
                    }
                    Err(error) => return Err(error),
                }
                Ok(())
            },
        )?;
        self.has_changed |= !outcomes.is_empty();
        outcomes.into_iter().for_each(|(at, slot)| self.catalog.slots[at] = slot);
        Ok(files.len())
    }

    /// Replaces the table if it has changed, and removes the packs that it no longer points at.
    fn finish(&mut self, read: usize) -> Result<Updated> {
        let Self { run, catalog, old, .. } = self;
        let own = || catalog.slots.iter().flatten().map(|slot| slot.entry);
        let all = || own().chain(old.others.iter().copied());
        let (mut needed, mut bytes, mut records) = (HashSet::new(), 0, 0);
        let mut stored = StoredEntry::default();
        for (number, at) in all().enumerate() {
            catalog.entries.read(at, &mut stored)?;
            let entry = stored.decode()?;
            if let Pages::Packed { pack, len, .. } = entry.pages {
                needed.insert(pack);
                bytes += len;
            }
            if number < catalog.slots.len() {
                let name = String::from_utf8_lossy(entry.name);
                records +=
                    formats::summarised_records(&run.settings, &name, entry.summary).unwrap_or(0);
            }
        }
        run.reporter.check_cancelled()?;
        let table = match self.has_changed {
            true => self.packer.write_table(all()),
            false => Ok(run.io.stamp(&catalog.location.table(), Traffic::Index)?.len),
        };
        if table.is_ok() && (self.has_changed || self.action != IndexAction::Verify) {
            for pack in self
                .old_packs
                .iter()
                .chain(&self.packer.sealed)
                .filter(|pack| !needed.contains(pack))
            {
                // A pack that stays only takes up room, and the next update will try again.
                let _ = run.io.remove(&catalog.location.pack(*pack), Traffic::Index);
            }
        }
        if table.is_ok() && self.action != IndexAction::Verify {
            // The data may have been made more private since the older files were written.
            let location = &catalog.location;
            for path in needed.iter().map(|&pack| location.pack(pack)).chain([location.table()]) {
                if let Err(error) = self.access.impose_on(&path) {
                    run.reporter.warn(
                        Message::new(
                            "index-permissions",
                            format!("it may be more readable than the data ({error})"),
                        )
                        .in_file(shown(&path)),
                    );
                }
            }
        }
        if let Some((count, first)) = self.failures.take() {
            let others =
                if count > 1 { format!(", as do {} more", count - 1) } else { String::new() };
            let way_out = match table {
                Ok(_) => "the catalog now leaves them out, and `drawlot index --catalog` indexes them again".into(),
                Err(_) => format!("remove {}, and build it again", shown(&catalog.location.0)),
            };
            return Err(Error::index(format!("{first}. That file fails{others}; {way_out}")));
        }
        let (path, files) = (catalog.location.0.to_path_buf(), catalog.folder.len());
        Ok(Updated { path, bytes: bytes + table?, files, records, read })
    }
}

fn with_way_out(error: Error) -> Error {
    error.reworded(ErrorKind::Index, |text| format!("{text}; `drawlot index --catalog` mends it"))
}
