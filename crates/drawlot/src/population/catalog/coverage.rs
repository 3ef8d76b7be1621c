//! Finds the catalogs that cover the files of a listing: a folder's own, or else the nearest above an input.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use drawlot_blocks::{Stamp, Traffic, is_url};
use drawlot_core::runtime::Run;
use drawlot_core::source::Origin;

use super::above::{Above, Search};
use super::location::Location;
use super::{Catalog, Entries};
use crate::Result;
use crate::population::listing::{Folder, ListedInput, Unopened};

pub(crate) struct Coverage {
    pub(crate) catalogs: Vec<Arc<Catalog>>,
    /// In the order of the population.
    pub(crate) stretches: Vec<Stretch>,
}

/// Files that follow each other both in the population and in a catalog's folder.
#[derive(Clone)]
pub(crate) struct Stretch {
    /// The number of the first in the population.
    first: usize,
    catalog: Arc<Catalog>,
    files: Range<usize>,
}

impl Stretch {
    /// Those that have a usable entry: their numbers in the population, and in the catalog's folder.
    pub(crate) fn usable(&self) -> impl Iterator<Item = (usize, &Arc<Catalog>, usize)> {
        let files = (self.first..).zip(self.files.clone());
        files
            .filter(|&(_, at)| self.catalog.is_usable(at))
            .map(|(number, at)| (number, &self.catalog, at))
    }

    fn into_unopened(self) -> impl Iterator<Item = (usize, Unopened)> + Send {
        let Self { first, catalog, files } = self;
        (first..).zip(files).filter_map(move |(number, at)| match catalog.is_usable(at) {
            true => None,
            false => Some((number, catalog.folder.unopened(at))),
        })
    }
}

/// The inputs below one catalog, as one folder. So its table is read once, however many they are.
struct Gathering {
    above: Arc<Above>,
    folder: Folder,
    /// The number that each file has in the population, in the order in which they came.
    numbers: Vec<usize>,
    /// The inputs that are whole folders, each as the start of its files' names.
    whole_folders: HashSet<Vec<u8>>,
}

impl Gathering {
    fn below<'a>(all: &'a mut HashMap<Vec<u8>, Self>, above: &Arc<Above>) -> &'a mut Self {
        all.entry(above.front.clone()).or_insert_with(|| Self {
            above: above.clone(),
            folder: Folder::with_front(&above.front),
            numbers: Vec::new(),
            whole_folders: HashSet::new(),
        })
    }

    fn push(&mut self, number: usize, path: &Path, stamp: Stamp) {
        self.folder.push(&path.as_os_str().as_bytes()[self.above.front.len()..], stamp);
        self.numbers.push(number);
    }

    /// Adds the files of a folder. The first has this number in the population.
    fn push_folder(&mut self, first: usize, folder: &Folder) {
        (0..folder.len()).for_each(|at| self.push(first + at, &folder.path(at), folder.stamp(at)));
        if !folder.is_partial {
            self.whole_folders
                .insert(folder.join(b"").as_os_str().as_bytes()[self.above.front.len()..].to_vec());
        }
    }
}

impl Coverage {
    /// Also returns the files that no catalog covers, each with its number in the population.
    pub(crate) fn find(
        run: &Run,
        sources: Vec<ListedInput>,
    ) -> Result<(Self, impl Iterator<Item = (usize, Unopened)> + Send + use<>)> {
        let (mut coverage, entries) =
            (Self { catalogs: Vec::new(), stretches: Vec::new() }, Entries::new(run));
        let wants_index = run.settings.wants_index();
        let (mut search, is_alone) = (Search::new(run), sources.len() == 1);
        let (mut gatherings, mut named, mut next) =
            (HashMap::<Vec<u8>, Gathering>::new(), Vec::new(), 0);
        for source in sources {
            let first = next;
            match source {
                ListedInput::File(file) => {
                    next += 1;
                    // A single object is opened in fewer requests than it takes to look for a catalog.
                    let path = match &file.input.0 {
                        Origin::Path(path)
                            if wants_index && file.is_seekable() && !(is_alone && is_url(path)) =>
                        {
                            Some(path)
                        }
                        _ => None,
                    };
                    let found = path.and_then(|path| {
                        Some((
                            search.above_file(path)?,
                            path,
                            run.io.stamp(path, Traffic::Data).ok()?,
                        ))
                    });
                    match found {
                        Some((above, path, stamp)) => {
                            Gathering::below(&mut gatherings, &above).push(first, path, stamp)
                        }
                        None => named.push((first, file)),
                    }
                }
                ListedInput::Table(table) => {
                    next += table.len();
                    named.extend((first..).zip(table.files()));
                }
                ListedInput::Folder(folder) => {
                    next += folder.len();
                    let own = wants_index
                        .then(|| Location::find(&run.io, &run.settings, folder.root()))
                        .flatten();
                    match (wants_index && own.is_none())
                        .then(|| search.above_folder(&folder))
                        .flatten()
                    {
                        Some(above) => {
                            Gathering::below(&mut gatherings, &above).push_folder(first, &folder)
                        }
                        None => {
                            let catalog = Arc::new(Catalog::of_folder(run, folder, own, &entries)?);
                            coverage.stretches.push(Stretch {
                                first,
                                catalog: catalog.clone(),
                                files: 0..next - first,
                            });
                            coverage.catalogs.push(catalog);
                        }
                    }
                }
            }
        }
        let mut gatherings: Vec<_> = gatherings.into_values().collect();
        gatherings.sort_unstable_by_key(|own| own.numbers.first().copied());
        gatherings.into_iter().try_for_each(|own| coverage.add_gathered(run, own, &entries))?;
        coverage.stretches.sort_unstable_by_key(|stretch| stretch.first);

        let mut named = named.into_iter().peekable();
        let mut others =
            coverage.stretches.clone().into_iter().flat_map(Stretch::into_unopened).peekable();
        let in_order = move || {
            let next = others.peek().map_or(usize::MAX, |(number, _)| *number);
            named.next_if(|(number, _)| *number < next).or_else(|| others.next())
        };
        Ok((coverage, std::iter::from_fn(in_order)))
    }

    fn add_gathered(
        &mut self,
        run: &Run,
        Gathering { above, mut folder, numbers, whole_folders }: Gathering,
        entries: &Entries,
    ) -> Result<()> {
        let places = folder.sort();
        let catalog = Arc::new(Catalog::above(run, (folder, whole_folders), &above, entries)?);
        for (number, at) in numbers.into_iter().zip(places) {
            match self.stretches.last_mut() {
                Some(last)
                    if Arc::ptr_eq(&last.catalog, &catalog)
                        && last.files.end == at
                        && last.first + last.files.len() == number =>
                {
                    last.files.end += 1
                }
                _ => self.stretches.push(Stretch {
                    first: number,
                    catalog: catalog.clone(),
                    files: at..at + 1,
                }),
            }
        }
        self.catalogs.push(catalog);
        Ok(())
    }
}
