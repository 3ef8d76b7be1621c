//! From flags to the library's inputs, options, requests and outputs.

use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use drawlot::{Input, Message, Observer, Options, Output, Replay, Request, Severity, Split, Tally};

use crate::args::{self, Expressions, Lookup, OutputStyle, Total};
use crate::args::{Compress, Conversion, Design, InputFlags, Inputs, OneOutput, Resources, Size};
use crate::failure::{Failure, Outcome};
use crate::lists::{self, is_dash};
use crate::{descriptors, values};

/// Applies a builder's method if its flag was given.
trait With: Sized {
    fn with<T>(self, value: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl With for Options {}
impl With for Request {}
impl With for Split<'_> {}
impl With for Output<'_> {}
impl With for Tally {}
impl With for Replay<'_> {}

impl Expressions {
    /// Adds them to a request, a split or a tally, by its own two methods.
    pub(crate) fn apply<T>(
        &self,
        to: T,
        filter: fn(T, String) -> T,
        computed: fn(T, String, String) -> T,
    ) -> T {
        let to = self.conditions.iter().cloned().fold(to, filter);
        self.computed
            .iter()
            .cloned()
            .fold(to, |to, (name, expression)| computed(to, name, expression))
    }
}

impl args::Shuffle {
    pub(crate) fn request(&self) -> Request {
        let request = Request::all().shuffle(true).with(self.seeded.seed, Request::seed);
        let request =
            request.with(self.shard, |request, (index, count)| request.shard(index, count));
        self.expressions.apply(request, Request::filter, Request::computed)
    }
}

impl args::Count {
    pub(crate) fn tally(&self) -> Tally {
        let tally = Tally::new().by_columns(&self.by).with(self.sum.clone(), Tally::sum);
        self.expressions.apply(tally, Tally::filter, Tally::computed)
    }
}

impl Resources {
    pub(crate) fn options(&self) -> Options {
        Options::new()
            .with(self.memory, Options::memory)
            .with(self.threads, Options::threads)
            .with(self.temp_dir.clone(), Options::temp_dir)
            .with(self.io, Options::io)
            .with(self.block_size, Options::block_size)
            .with(self.device, Options::device)
    }
}

impl InputFlags {
    pub(crate) fn apply(&self, options: Options) -> Options {
        let options = self.include.iter().fold(self.lookup.apply(options), Options::include);
        (self.exclude.iter().fold(options, Options::exclude))
            .with(self.footer_lines, Options::footer_lines)
            .with(self.separator.as_ref(), Options::separator)
            .with(self.record_start.clone(), Options::record_start)
            .skip_empty_rows(self.skip_empty_rows)
            .with(self.format, Options::format)
            .with((self.header || self.no_header).then_some(self.header), Options::header)
            .with(self.header_lines, Options::header_lines)
            .with(self.delimiter, Options::delimiter)
            .with(self.quote.map(|quote| quote.0), Options::quote)
            .with(self.escape.map(|escape| escape.0), Options::escape)
            .with(self.encoding.clone(), Options::encoding)
            .with(self.record_size, Options::record_size)
            .with(self.header_bytes, Options::header_bytes)
            .with(self.max_record_size, Options::max_record_size)
            .columns(&self.columns)
            .union(self.union)
            .with(self.table_version, Options::table_version)
            .zero_terminated(self.zero_terminated)
            .interleaved(self.interleaved)
    }
}

impl Lookup {
    pub(crate) fn apply(&self, options: Options) -> Options {
        (options.with(self.index_dir.clone(), Options::index_dir))
            .with(self.access, Options::access)
            .trust_index(self.trust_index)
            .allow_other_locations(self.allow_other_locations)
    }
}

impl args::Replay {
    pub(crate) fn resolve(&self) -> Outcome<Replay<'static>> {
        // The receipt may ask for numbered files, or for many parts.
        descriptors::raise_limit();
        let listed = self.files_from.as_deref().map(lists::paths).transpose()?;
        let inputs: Vec<_> = self.paths.iter().chain(listed.iter().flatten()).map(input).collect();
        let stdout = (self.output.is_empty() && !self.check).then(|| PathBuf::from("-"));
        let outputs = self.output.iter().chain(&stdout).map(|path| self.style.output(path));
        let of = if is_dash(&self.of) { Path::new("/dev/stdin") } else { &self.of };
        Ok((outputs.fold(Replay::new(of), Replay::output).inputs(inputs))
            .with(self.shard, |replay, (index, count)| replay.shard(index, count))
            .with(self.style.receipt.clone(), Replay::receipt)
            .check(self.check))
    }
}

impl Inputs {
    /// The paths given, and those listed; `-` if there are none.
    pub(crate) fn resolve(&self) -> Outcome<Vec<PathBuf>> {
        let mut paths = self.paths.clone();
        if let Some(list) = &self.files_from {
            paths.extend(lists::paths(list)?);
            if paths.is_empty() {
                return Err(Failure::Error(format!("{}: the list names no files", list.display())));
            } else if is_dash(list) && paths.iter().any(|path| is_dash(path)) {
                return Err(Failure::usage(
                    "standard input cannot be both --files-from and an input",
                ));
            }
        } else if paths.is_empty() && io::stdin().is_terminal() {
            return Err(Failure::usage(
                "no input: name a file, pipe records in, or give - to type them",
            ));
        } else if paths.is_empty() {
            paths.push("-".into());
        }
        Ok(paths)
    }
}

pub(crate) fn input(path: &PathBuf) -> Input {
    if is_dash(path) { Input::stdin() } else { Input::path(path) }
}

impl Compress {
    pub(crate) fn output(&self, path: &Path) -> Output<'static> {
        let output = if is_dash(path) { Output::stdout() } else { Output::path(path) };
        output.with(self.compress, Output::compress)
    }
}

impl Conversion {
    pub(crate) fn apply<'a>(&self, output: Output<'a>) -> Output<'a> {
        output.with(self.to, Output::to).escape_formulas(self.escape_formulas)
    }
}

impl OutputStyle {
    pub(crate) fn output(&self, path: &Path) -> Output<'static> {
        if self.records_per_file.or(self.bytes_per_file).is_some() {
            descriptors::raise_limit();
        }
        (self.conversion.apply(self.compress.output(path)))
            .with(self.records_per_file, Output::records_per_file)
            .with(self.bytes_per_file, Output::bytes_per_file)
    }
}

impl args::Split {
    /// The split of this many parallel `inputs`, each of which has its own output in every part.
    pub(crate) fn resolve(&self, inputs: usize, console: &dyn Observer) -> Outcome<Split<'static>> {
        // Each part may need spill files of its own.
        descriptors::raise_limit();
        let mut outputs = Vec::new();
        for (paths, share) in &self.into {
            let each = paths.as_os_str().as_bytes().split(|&byte| self.paired && byte == b',');
            outputs.extend(each.map(|path| (Path::new(OsStr::from_bytes(path)), *share)));
        }
        let mut split = (Split::new().with(self.seeded.seed, Split::seed).shuffle(self.shuffle))
            .with(self.style.receipt.clone(), Split::receipt)
            .stable(self.stable)
            .skip_missing(self.labels.skip_missing)
            .by_columns(&self.labels.by)
            .no_key(self.labels.no_key)
            .key_columns(&self.labels.key);
        for part in outputs.chunks(inputs) {
            if part.len() < inputs || part.iter().any(|own| own.1 != part[0].1) {
                return Err(Failure::Usage(format!(
                    "--paired with {inputs} inputs needs {inputs} paths for each part, as in --into a1.fq,a2.fq=80%"
                )));
            }
            split = split.paired_part(part.iter().map(|own| self.style.output(own.0)), part[0].1);
        }
        if outputs.len() != inputs * self.into.len() {
            let text = format!(
                "each {inputs} paths in a row make one part, and get the mates of the same records, although they \
                 are in several --into; write a part as --into a1.fq,a2.fq=80%"
            );
            console.coded_message(Severity::Warning, &Message::new("joined-parts", text));
        }
        Ok(self.expressions.apply(split, Split::filter, Split::computed))
    }
}

impl OneOutput {
    pub(crate) fn resolve(&self) -> Output<'static> {
        self.compress.output(self.output.as_deref().unwrap_or(Path::new("-")))
    }
}

impl Size {
    /// The request for these flags. If no size is given, `inputs` are searched for a number that
    /// lacks its flag, to suggest it in the error.
    pub(crate) fn request(&self, total: Option<Request>, inputs: &[PathBuf]) -> Outcome<Request> {
        let request = (total.or(self.num.map(Request::num)))
            .or(self.fraction.map(Request::fraction))
            .or(self.probability.map(Request::probability))
            .ok_or_else(|| no_size(inputs))?;
        Ok(request
            .with(self.seeded.seed, Request::seed)
            .with(self.algorithm, Request::algorithm)
            .with(self.shard, |request, (index, count)| request.shard(index, count))
            .with(self.skip, Request::skip)
            .systematic(self.systematic)
            .replace(self.replace)
            .strict(self.strict))
    }
}

fn no_size(inputs: &[PathBuf]) -> Failure {
    let is_share = |text| values::probability(text).is_ok_and(|share| share <= 1.0);
    let meant = inputs.iter().filter(|path| !path.exists()).find_map(|path| {
        let text = path.to_str()?;
        let flag =
            values::count(text).map(|_| "-n").ok().or(is_share(text).then_some("--fraction"));
        Some(format!("the size needs a flag: write `{} {text}`", flag?))
    });
    Failure::Usage(
        meant.unwrap_or_else(|| "say how many to draw: -n 1000, --fraction 1% or -p 0.01".into()),
    )
}

impl Design {
    pub(crate) fn request(&self, inputs: &[PathBuf]) -> Outcome<Request> {
        let Total { total, measure, coverage, genome_size } = &self.total;
        let total = total.as_ref().zip(measure.as_ref()).map(|(text, measure)| {
            let invalid = |why| Failure::Usage(format!("--total {text}: {why}"));
            values::total(text, measure).map_err(invalid)
        });
        let coverage =
            coverage.zip(*genome_size).map(|(depth, size)| Request::coverage(depth, size));
        let request = self.size.request(total.transpose()?.or(coverage), inputs)?;
        let allocation = self.allocate.as_deref().map(|text| {
            values::allocation(text)
                .map_err(|why| Failure::Usage(format!("--allocate {text}: {why}")))
        });
        Ok((self.expressions.apply(request, Request::filter, Request::computed))
            .with(allocation.transpose()?, Request::allocate)
            .with(self.min_per_group, Request::min_per_group)
            .with(self.max_repeats, Request::max_repeats)
            .shuffle(self.shuffle)
            .with(self.weight.clone(), Request::weight)
            .skip_missing(self.labels.skip_missing)
            .by_columns(&self.labels.by)
            .no_key(self.labels.no_key)
            .key_columns(&self.labels.key))
    }
}
