//! From keyword arguments to options and requests. A value is read as the command reads its flag's.

use std::fmt::Display;
use std::path::PathBuf;

use drawlot::{Options, Request, Seed, Share};
use drawlot_cli::values;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub(crate) fn invalid(message: impl Into<String>) -> PyErr {
    PyValueError::new_err(message.into())
}

/// One keyword argument.
struct Given<'a, 'py>(&'a str, &'a Bound<'py, PyAny>);

impl Given<'_, '_> {
    fn read<T, E: Display>(&self, parser: impl FnOnce(&str) -> Result<T, E>) -> PyResult<T> {
        parser(&self.text()?).map_err(|why| invalid(format!("{}={:?}: {why}", self.0, self.1)))
    }

    fn parse<T: std::str::FromStr<Err: Display>>(&self) -> PyResult<T> {
        self.read(str::parse)
    }

    fn text(&self) -> PyResult<String> {
        self.1.str()?.extract()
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

    fn maybe_character(&self) -> PyResult<Option<u8>> {
        if self.text()? == "none" {
            return Ok(None);
        }
        self.read(values::character).map(Some)
    }

    fn unknown(&self) -> PyErr {
        PyTypeError::new_err(format!("unexpected keyword argument '{}'", self.0))
    }
}

pub(crate) fn count(name: &str, value: &Bound<'_, PyAny>) -> PyResult<u64> {
    Given(name, value).read(values::count)
}

pub(crate) fn share(value: &Bound<'_, PyAny>) -> PyResult<Share> {
    Given("share", value).read(values::share)
}

pub(crate) fn seed(value: &Bound<'_, PyAny>) -> PyResult<Option<Seed>> {
    (!value.is_none()).then(|| Given("seed", value).parse()).transpose()
}

pub(crate) fn options(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    let is_given = |name| Ok::<_, PyErr>(keywords.get_item(name)?.is_some_and(|v| !v.is_none()));
    if is_given("header")? && is_given("header_lines")? {
        return Err(invalid("header does not go with header_lines"));
    }
    keywords.iter().try_fold(Options::new(), |options, (name, value)| {
        let name: String = name.extract()?;
        let given = Given(&name, &value);
        Ok(match name.as_str() {
            _ if value.is_none() => options,
            "quote" => options.quote(given.maybe_character()?),
            "escape" => options.escape(given.maybe_character()?),
            "format" => options.format(given.parse()?),
            "header" => options.header(given.flag()?),
            "header_lines" => options.header_lines(given.read(values::count)?),
            "delimiter" => options.delimiter(given.read(values::character)?),
            "encoding" => options.encoding(given.text()?),
            "zero_terminated" => options.zero_terminated(given.flag()?),
            "record_size" => options.record_size(given.read(values::size)?),
            "header_bytes" => options.header_bytes(given.read(values::size)?),
            "interleaved" => options.interleaved(given.flag()?),
            "max_record_size" => options.max_record_size(given.read(values::size)?),
            "index_dir" => options.index_dir(given.path()?),
            "trust_index" => options.trust_index(given.flag()?),
            "access" => options.access(given.parse()?),
            "memory" => options.memory(given.read(values::size)?),
            "threads" => options.threads(given.parse()?),
            "temp_dir" => options.temp_dir(given.path()?),
            "io" => options.io(given.parse()?),
            "block_size" => options.block_size(given.read(values::size)?),
            _ => return Err(given.unknown()),
        })
    })
}

/// Besides the flags, `all` stands for the size of the `shuffle` command.
pub(crate) fn request(keywords: &Bound<'_, PyDict>) -> PyResult<Request> {
    let (mut sizes, mut others) = (Vec::new(), Vec::new());
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let name: String = name.extract()?;
        let given = Given(&name, &value);
        match name.as_str() {
            "num" => sizes.push(Request::num(given.read(values::count)?)),
            "fraction" => sizes.push(Request::fraction(given.parse()?)),
            "probability" => sizes.push(Request::probability(given.read(values::probability)?)),
            "all" => sizes.push(Request::all()),
            _ => others.push((name, value)),
        }
    }
    let Ok([size]) = <[Request; 1]>::try_from(sizes) else {
        return Err(invalid("say how many to draw with one of num, fraction and probability"));
    };
    others.iter().try_fold(size, |request, (name, value)| {
        let given = Given(name, value);
        Ok(match name.as_str() {
            "seed" => request.seed(given.parse::<Seed>()?),
            "shuffle" => request.shuffle(given.flag()?),
            "replace" => request.replace(given.flag()?),
            "strict" => request.strict(given.flag()?),
            "weight" => request.weight(given.text()?),
            "by" => request.by(given.text()?),
            "key" => request.key(given.text()?),
            "algorithm" => request.algorithm(given.parse()?),
            "shard" => {
                let (index, count) = value.extract().or_else(|_| given.read(values::shard))?;
                request.shard(index, count)
            }
            _ => return Err(given.unknown()),
        })
    })
}
