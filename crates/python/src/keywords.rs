//! Turns keyword arguments into options and requests. Each value is parsed in the same way as that
//! of the command's flag.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use drawlot::{
    Allocation, Compression, Format, IndexAction, Measure, Options, Output, Replay, Request, Seed,
    Share, Split, Synthetic, Tally,
};
use drawlot_cli::values;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyMapping, PyString};

pub(crate) fn invalid(message: impl Into<String>) -> PyErr {
    PyValueError::new_err(message.into())
}

/// The name and the value of one keyword argument.
struct Keyword<'a, 'py>(&'a str, &'a Bound<'py, PyAny>);

impl Keyword<'_, '_> {
    fn read<T, E: Display>(&self, parser: impl FnOnce(&str) -> Result<T, E>) -> PyResult<T> {
        parser(&self.text()?).map_err(|why| invalid(format!("{}={:?}: {why}", self.0, self.1)))
    }

    fn parse<T: std::str::FromStr<Err: Display>>(&self) -> PyResult<T> {
        self.read(str::parse)
    }

    fn text(&self) -> PyResult<String> {
        self.1.str()?.extract()
    }

    /// One string, or a sequence of them.
    fn texts(&self) -> PyResult<Vec<String>> {
        let texts = self.1.extract().map(|text| vec![text]).or_else(|_: PyErr| self.1.extract());
        texts.map_err(|_| self.wrong_type("a string or a list of strings"))
    }

    /// A sequence of names, or one string that has commas between them as the flag does.
    fn names(&self) -> PyResult<Vec<String>> {
        let names = match self.1.extract::<String>() {
            Ok(text) => text.split(',').map(String::from).collect(),
            Err(_) => self.texts()?,
        };
        if names.is_empty() {
            return Err(invalid(format!("{}={:?}: give at least one name", self.0, self.1)));
        }
        Ok(names)
    }

    /// One column, or a list of them. Each is a name or a number.
    fn columns(&self) -> PyResult<Vec<String>> {
        match self.1.extract::<Vec<Bound<'_, PyAny>>>() {
            Ok(all) if all.is_empty() => {
                Err(invalid(format!("{}={:?}: give at least one column", self.0, self.1)))
            }
            Ok(all) => all.iter().map(|one| Keyword(self.0, one).text()).collect(),
            Err(_) => Ok(vec![self.text()?]),
        }
    }

    /// A mapping of names to expressions, or definitions such as `"a=b+1"` as the flag takes them.
    fn definitions(&self) -> PyResult<Vec<(String, String)>> {
        if let Ok(mapping) = self.1.cast::<PyMapping>() {
            return mapping
                .items()?
                .extract()
                .map_err(|_| self.wrong_type("names and expressions as strings"));
        }
        let parse = |text: String| {
            values::definition(&text).map_err(|why| invalid(format!("let={text:?}: {why}")))
        };
        self.texts()?.into_iter().map(parse).collect()
    }

    /// A text as the flag takes it, or a mapping of groups to shares. A group of several columns is a tuple.
    fn allocation(&self) -> PyResult<Allocation> {
        let Ok(mapping) = self.1.cast::<PyMapping>() else { return self.read(values::allocation) };
        let mut shares = Vec::new();
        for (group, share) in
            mapping.items()?.extract::<Vec<(Bound<'_, PyAny>, Bound<'_, PyAny>)>>()?
        {
            shares.push((Keyword(self.0, &group).columns()?, Keyword(self.0, &share).text()?));
        }
        Allocation::from_texts(shares).map_err(|why| invalid(format!("{}: {why}", self.0)))
    }

    fn wrong_type(&self, wanted: &str) -> PyErr {
        PyTypeError::new_err(format!("{}={:?}: give {wanted}", self.0, self.1))
    }

    fn flag(&self) -> PyResult<bool> {
        self.1.extract().map_err(|_| self.wrong_type("True or False"))
    }

    fn path(&self) -> PyResult<PathBuf> {
        self.1.extract().map_err(|_| self.wrong_type("a path"))
    }

    fn shard(&self) -> PyResult<(u64, u64)> {
        self.1.extract().or_else(|_| self.read(values::shard))
    }

    fn maybe_character(&self) -> PyResult<Option<u8>> {
        Ok(self.read(values::maybe_character)?.0)
    }

    fn unknown(&self) -> PyErr {
        PyTypeError::new_err(format!("unexpected keyword argument '{}'", self.0))
    }
}

pub(crate) fn count(name: &str, value: &Bound<'_, PyAny>) -> PyResult<u64> {
    Keyword(name, value).read(values::count)
}

pub(crate) fn trace_reads(options: &Bound<'_, PyDict>) -> PyResult<Option<PathBuf>> {
    given(options, "trace_reads", |it| it.path())
}

pub(crate) fn is_shuffled(request: &Bound<'_, PyDict>) -> PyResult<bool> {
    Ok(given(request, "shuffle", |it| it.flag())?.unwrap_or(false))
}

fn is_stable(request: &Bound<'_, PyDict>) -> PyResult<bool> {
    Ok(given(request, "stable", |it| it.flag())?.unwrap_or(false))
}

/// For Spark, whose executors may not see the file: the groups and the shares that it has.
#[pyfunction]
pub(crate) fn shares_in(path: &str) -> PyResult<Vec<(Vec<String>, String)>> {
    values::shares_in(path).map_err(|why| invalid(format!("allocate='@{path}': {why}")))
}

pub(crate) fn share(value: &Bound<'_, PyAny>) -> PyResult<Share> {
    Keyword("share", value).read(values::share)
}

/// The keywords of a request that belong to its outputs.
#[derive(Clone, Copy)]
pub(crate) struct OutputStyle {
    to: Option<Format>,
    escape_formulas: bool,
    compress: Option<Compression>,
    records_per_file: Option<u64>,
    bytes_per_file: Option<u64>,
}

/// Reads the keyword with this name, if it was given.
fn given<T>(
    keywords: &Bound<'_, PyDict>,
    name: &str,
    read: impl FnOnce(&Keyword<'_, '_>) -> PyResult<T>,
) -> PyResult<Option<T>> {
    let value = keywords.get_item(name)?.filter(|value| !value.is_none());
    value.map(|value| read(&Keyword(name, &value))).transpose()
}

impl OutputStyle {
    pub(crate) fn of_request(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let records_per_file = given(keywords, "records_per_file", |it| it.read(values::count))?;
        let bytes_per_file = given(keywords, "bytes_per_file", |it| it.read(values::size))?;
        if records_per_file.is_some() && bytes_per_file.is_some() {
            return Err(invalid("records_per_file does not go with bytes_per_file"));
        }
        let to = given(keywords, "to", |it| it.parse())?;
        let compress = given(keywords, "compress", |it| it.parse())?;
        let escape_formulas = given(keywords, "escape_formulas", |it| it.flag())?.unwrap_or(false);
        Ok(Self { to, escape_formulas, compress, records_per_file, bytes_per_file })
    }

    pub(crate) fn apply(self, output: Output<'_>) -> Output<'_> {
        let output =
            self.to.into_iter().fold(output, Output::to).escape_formulas(self.escape_formulas);
        let output = self.compress.into_iter().fold(output, Output::compress);
        let output = self.records_per_file.into_iter().fold(output, Output::records_per_file);
        self.bytes_per_file.into_iter().fold(output, Output::bytes_per_file)
    }
}

/// Adds `where` and `let` to a request, a split or a tally, by its own two methods.
fn with_expressions<T>(
    keywords: &Bound<'_, PyDict>,
    to: T,
    filter: fn(T, String) -> T,
    computed: fn(T, String, String) -> T,
) -> PyResult<T> {
    let to = given(keywords, "where", |it| it.texts())?.into_iter().flatten().fold(to, filter);
    let definitions = given(keywords, "let", |it| it.definitions())?.into_iter().flatten();
    Ok(definitions.fold(to, |to, (name, expression)| computed(to, name, expression)))
}

pub(crate) fn tally(keywords: &Bound<'_, PyDict>) -> PyResult<Tally> {
    let tally =
        Tally::new().by_columns(given(keywords, "by", |it| it.columns())?.unwrap_or_default());
    let tally = given(keywords, "sum", |it| it.text())?.into_iter().fold(tally, Tally::sum);
    with_expressions(keywords, tally, Tally::filter, Tally::computed)
}

/// A split with no parts yet.
pub(crate) fn split(keywords: &Bound<'_, PyDict>) -> PyResult<Split<'static>> {
    let seed = given(keywords, "seed", |it| it.parse::<Seed>())?;
    let split = with_expressions(keywords, Split::new(), Split::filter, Split::computed)?;
    let split = given(keywords, "receipt", |it| it.path())?.into_iter().fold(split, Split::receipt);
    Ok((seed.into_iter().fold(split, Split::seed))
        .shuffle(is_shuffled(keywords)?)
        .stable(is_stable(keywords)?)
        .skip_missing(given(keywords, "skip_missing", |it| it.flag())?.unwrap_or(false))
        .no_key(given(keywords, "no_key", |it| it.flag())?.unwrap_or(false))
        .by_columns(given(keywords, "by", |it| it.columns())?.unwrap_or_default())
        .key_columns(given(keywords, "key", |it| it.columns())?.unwrap_or_default()))
}

/// The replay of the receipt at `path`, without its inputs and outputs.
pub(crate) fn replay(path: PathBuf, keywords: &Bound<'_, PyDict>) -> PyResult<Replay<'static>> {
    let replay =
        Replay::new(path).check(given(keywords, "check", |it| it.flag())?.unwrap_or(false));
    let replay =
        given(keywords, "receipt", |it| it.path())?.into_iter().fold(replay, Replay::receipt);
    let shard = given(keywords, "shard", |it| it.shard())?;
    Ok(shard.into_iter().fold(replay, |replay, (index, count)| replay.shard(index, count)))
}

/// The requests that `total` and `coverage` make, each with the keyword that it needs.
fn totals(keywords: &Bound<'_, PyDict>) -> PyResult<Vec<Request>> {
    let measure = given(keywords, "measure", |it| it.parse())?;
    let unit = measure.as_ref().unwrap_or(&Measure::Bytes);
    let total = given(keywords, "total", |it| it.read(|text| values::total(text, unit)))?;
    let depth = given(keywords, "coverage", |it| it.read(values::coverage))?;
    let genome = given(keywords, "genome_size", |it| it.read(values::bases))?;
    if total.is_some() != measure.is_some() || depth.is_some() != genome.is_some() {
        return Err(invalid(
            "total goes with measure, and coverage with genome_size; give both or neither",
        ));
    }

    Ok(total
        .into_iter()
        .chain(depth.zip(genome).map(|(depth, size)| Request::coverage(depth, size)))
        .collect())
}

pub(crate) fn options(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    let is_given = |name| Ok::<_, PyErr>(keywords.get_item(name)?.is_some_and(|v| !v.is_none()));
    if is_given("header")? && is_given("header_lines")? {
        return Err(invalid("header does not go with header_lines"));
    }
    keywords.iter().try_fold(Options::new(), |options, (name, value)| {
        let name: String = name.extract()?;
        let keyword = Keyword(&name, &value);
        Ok(match name.as_str() {
            _ if value.is_none() => options,
            "quote" => options.quote(keyword.maybe_character()?),
            "escape" => options.escape(keyword.maybe_character()?),
            "format" => options.format(keyword.parse()?),
            "columns" => options.columns(keyword.names()?),
            "header" => options.header(keyword.flag()?),
            "header_lines" => options.header_lines(keyword.read(values::count)?),
            "footer_lines" => options.footer_lines(keyword.read(values::count)?),
            "skip_empty_rows" => options.skip_empty_rows(keyword.flag()?),
            "separator" => options.separator(keyword.text()?),
            "record_start" => options.record_start(keyword.text()?),
            "include" => keyword.texts()?.into_iter().fold(options, Options::include),
            "exclude" => keyword.texts()?.into_iter().fold(options, Options::exclude),
            "delimiter" => options.delimiter(keyword.read(values::character)?),
            "encoding" => options.encoding(keyword.text()?),
            "zero_terminated" => options.zero_terminated(keyword.flag()?),
            "record_size" => options.record_size(keyword.read(values::size)?),
            "header_bytes" => options.header_bytes(keyword.read(values::size)?),
            "union" => options.union(keyword.flag()?),
            "table_version" => options.table_version(keyword.parse()?),
            "allow_other_locations" => options.allow_other_locations(keyword.flag()?),
            "keep_footers" => options.keep_footers(keyword.flag()?),
            "interleaved" => options.interleaved(keyword.flag()?),
            "max_record_size" => options.max_record_size(keyword.read(values::size)?),
            "index_dir" => options.index_dir(keyword.path()?),
            "trust_index" => options.trust_index(keyword.flag()?),
            "access" => options.access(keyword.parse()?),
            "memory" => options.memory(keyword.read(values::size)?),
            "threads" => options.threads(keyword.parse()?),
            "temp_dir" => options.temp_dir(keyword.path()?),
            "io" => options.io(keyword.parse()?),
            "block_size" => options.block_size(keyword.read(values::size)?),
            "device" => options.device(keyword.read(values::device)?),
            "trace_reads" => options.also_writes(keyword.path()?),
            _ => return Err(keyword.unknown()),
        })
    })
}

/// The request that the keywords describe. They are the command's flags, and also `all`, which asks
/// for every record as the `shuffle` command does. Those of the [`OutputStyle`] are only checked here.
pub(crate) fn request(keywords: &Bound<'_, PyDict>) -> PyResult<Request> {
    OutputStyle::of_request(keywords)?;
    let (mut sizes, mut others) = (totals(keywords)?, Vec::new());
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let name: String = name.extract()?;
        let keyword = Keyword(&name, &value);
        match name.as_str() {
            "num" => sizes.push(Request::num(keyword.read(values::count)?)),
            "fraction" => sizes.push(Request::fraction(keyword.parse()?)),
            "probability" => sizes.push(Request::probability(keyword.read(values::probability)?)),
            "all" => sizes.push(Request::all()),
            "total" | "measure" | "coverage" | "genome_size" | "where" | "let" | "stable" => {}
            "to" | "escape_formulas" | "compress" | "records_per_file" | "bytes_per_file" => {}
            _ => others.push((name, value)),
        }
    }
    let Ok([size]) = <[Request; 1]>::try_from(sizes) else {
        return Err(invalid(
            "say how many to draw with one of num, fraction and probability, or with a total",
        ));
    };
    let request = with_expressions(keywords, size, Request::filter, Request::computed)?;
    others.iter().try_fold(request, |request, (name, value)| {
        let keyword = Keyword(name, value);
        Ok(match name.as_str() {
            "seed" => request.seed(keyword.parse::<Seed>()?),
            "shuffle" => request.shuffle(keyword.flag()?),
            "replace" => request.replace(keyword.flag()?),
            "strict" => request.strict(keyword.flag()?),
            "weight" => request.weight(keyword.text()?),
            "skip_missing" => request.skip_missing(keyword.flag()?),
            "by" => request.by_columns(keyword.columns()?),
            "no_key" => request.no_key(keyword.flag()?),
            "key" => request.key_columns(keyword.columns()?),
            "allocate" => request.allocate(keyword.allocation()?),
            "min_per_group" => request.min_per_group(keyword.read(values::amount)?),
            "max_repeats" => request.max_repeats(keyword.read(values::count)?),
            "systematic" => request.systematic(keyword.flag()?),
            "skip" => request.skip(keyword.read(values::count)?),
            "algorithm" => request.algorithm(keyword.parse()?),
            "receipt" => request.receipt(keyword.path()?),
            "shares" => {
                let shares =
                    value.try_iter()?.map(|one| share(&one?)).collect::<PyResult<Vec<_>>>()?;
                drawlot::cluster::into_parts(request, &shares, is_stable(keywords)?)
                    .map_err(crate::listener::exception)?
            }
            "context" => crate::cluster::context(value)?.attach(request),
            "shard" => {
                let (index, count) = keyword.shard()?;
                request.shard(index, count)
            }
            _ => return Err(keyword.unknown()),
        })
    })
}

pub(crate) fn index_action(verify: bool, append: bool) -> PyResult<IndexAction> {
    match (verify, append) {
        (true, true) => Err(invalid("verify does not go with append")),
        (true, _) => Ok(IndexAction::Verify),
        (_, true) => Ok(IndexAction::Append),
        _ => Ok(IndexAction::Build),
    }
}

/// The numbers of a string such as `5,10-19`, or else of an iterable.
pub(crate) fn record_numbers(value: &Bound<'_, PyAny>) -> PyResult<Vec<RangeInclusive<u64>>> {
    if value.is_instance_of::<PyString>() {
        return Keyword("records", value).read(|list| list.split(',').map(values::range).collect());
    }
    if value.is_instance_of::<PyBytes>() {
        return Err(Keyword("records", value).wrong_type("numbers, or a string"));
    }
    let mut ranges: Vec<RangeInclusive<u64>> = Vec::new();
    for number in value.try_iter()? {
        let number = number?;
        let read = number.extract::<u64>().ok().filter(|_| !number.is_instance_of::<PyBool>());
        let number = read.ok_or_else(|| {
            invalid(format!("records: {number:?} is not a record number; they start at 0"))
        })?;
        match ranges.last_mut() {
            Some(last) if last.end().checked_add(1) == Some(number) => {
                *last = *last.start()..=number
            }
            _ => ranges.push(number..=number),
        }
    }
    Ok(ranges)
}

/// The data that `generate` is to make up. Without a format, it has that of the output's name.
pub(crate) fn synthetic(
    records: u64,
    output: &Path,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Synthetic> {
    let format = given(keywords, "format", |it| it.parse())?.or_else(|| Format::from_path(output));
    let data = Synthetic::new(records, format.unwrap_or(Format::Lines));
    keywords.iter().try_fold(data, |data, (name, value)| {
        let name: String = name.extract()?;
        let keyword = Keyword(&name, &value);
        Ok(match name.as_str() {
            _ if value.is_none() => data,
            "format" | "compress" => data,
            "seed" => data.seed(keyword.parse::<Seed>()?),
            "record_size" => data.record_size(keyword.read(values::size)?),
            "distribution" => data.distribution(keyword.parse()?),
            "groups" => data.groups(keyword.read(values::count)?),
            "quoted" => data.quoted(keyword.parse()?),
            "multiline" => data.multiline(keyword.flag()?),
            _ => return Err(keyword.unknown()),
        })
    })
}
