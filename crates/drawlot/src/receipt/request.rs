//! A request, and the options that say how its inputs are read, under the names of their flags.

use drawlot_blocks::shown;
use drawlot_core::Settings;
use drawlot_core::settings::{Header, Hints};
use serde::{Deserialize, Serialize};

use super::format::is_usual;
use crate::design::{Cut, Expressions};
use crate::request::Shares;
use crate::{Algorithm, Allocation, Error, Measure, Options, Request, Result, Seed, Share};

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RequestEntry {
    seed: String,
    #[serde(skip_serializing_if = "is_usual")]
    num: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    fraction: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    probability: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    total: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    measure: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    shares: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    all: bool,
    #[serde(skip_serializing_if = "is_usual")]
    pub(crate) rest: bool,
    #[serde(skip_serializing_if = "is_usual")]
    shuffle: bool,
    #[serde(skip_serializing_if = "is_usual")]
    replace: bool,
    #[serde(skip_serializing_if = "is_usual")]
    strict: bool,
    #[serde(skip_serializing_if = "is_usual")]
    weight: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    skip_missing: bool,
    #[serde(skip_serializing_if = "is_usual")]
    by: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    key: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    no_key: bool,
    #[serde(skip_serializing_if = "is_usual")]
    allocate: Option<AllocationEntry>,
    #[serde(skip_serializing_if = "is_usual")]
    min_per_group: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    max_repeats: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    systematic: bool,
    #[serde(skip_serializing_if = "is_usual")]
    skip: u64,
    #[serde(skip_serializing_if = "is_usual")]
    stable: bool,
    #[serde(skip_serializing_if = "is_usual")]
    algorithm: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    shard: Option<(u64, u64)>,
    #[serde(skip_serializing_if = "is_usual")]
    r#where: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    r#let: Vec<(String, String)>,
}

/// An allocation as its flag has it, or else each group's texts with its share.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum AllocationEntry {
    Rule(String),
    Named(Vec<(Vec<String>, String)>),
}

impl AllocationEntry {
    fn of(allocation: Allocation) -> Self {
        match allocation {
            Allocation::Proportional => Self::Rule("proportional".into()),
            Allocation::Equal => Self::Rule("equal".into()),
            Allocation::Power(power) => Self::Rule(format!("power:{power}")),
            Allocation::Named(shares) => Self::Named(
                shares.into_iter().map(|(name, share)| (name, share.to_string())).collect(),
            ),
        }
    }

    fn allocation(self) -> Result<Allocation> {
        match self {
            Self::Rule(text) => text.parse(),
            Self::Named(shares) => Allocation::from_texts(shares),
        }
    }
}

impl RequestEntry {
    pub(super) fn of(request: &Request, seed: Seed, rest: bool) -> Self {
        // Naming every field makes a new one an error here, until it is stored too.
        let Request {
            cut,
            measure,
            seed: _,
            shuffle,
            replace,
            strict,
            weight,
            skip_missing,
            by,
            key,
            no_key,
            allocate,
            min_per_group,
            max_repeats,
            systematic,
            skip,
            stable,
            algorithm,
            shard,
            expressions: Expressions { conditions, computed },
            receipt: _,
            context: _,
        } = request.clone();
        let measure = measure.map(|measure| match measure {
            Measure::Column(name) => format!("column:{name}"),
            other => other.to_string(),
        });
        let algorithm = (algorithm != Algorithm::Keys).then(|| algorithm.name().into());
        let mut entry = Self {
            seed: seed.to_string(),
            measure,
            rest,
            shuffle,
            replace,
            strict,
            weight,
            skip_missing,
            by,
            key,
            no_key,
            allocate: allocate.map(AllocationEntry::of),
            min_per_group,
            max_repeats,
            systematic,
            skip,
            stable,
            algorithm,
            shard,
            r#where: conditions,
            r#let: computed,
            ..Self::default()
        };
        match cut {
            Cut::Num(m) => entry.num = Some(m),
            Cut::Fraction(share) => entry.fraction = Some(share.to_string()),
            Cut::Probability(p) => entry.probability = Some(format!("{p:?}")),
            Cut::Total(amount) => entry.total = Some(amount),
            Cut::Shares(shares) => entry.shares = shares.given.iter().map(spell).collect(),
            Cut::All => entry.all = true,
        }
        entry
    }

    pub(crate) fn request(&self) -> Result<Request> {
        let probability = |text: &str| {
            text.parse().map_err(|_| Error::data(format!("{text:?} is no probability")))
        };
        let shares = self.shares.iter().map(|text| text.parse()).collect::<Result<Vec<_>>>()?;
        let cuts = [
            self.num.map(Cut::Num),
            self.fraction.as_deref().map(str::parse).transpose()?.map(Cut::Fraction),
            self.probability.as_deref().map(probability).transpose()?.map(Cut::Probability),
            self.total.map(Cut::Total),
            (!shares.is_empty()).then(|| Shares::new(&shares)).transpose()?.map(Cut::Shares),
            self.all.then_some(Cut::All),
        ];
        let cuts = <[Cut; 1]>::try_from(Vec::from_iter(cuts.into_iter().flatten()));
        let [cut] = cuts
            .ok()
            .filter(|_| self.total.is_some() == self.measure.is_some())
            .ok_or_else(|| Error::data("its request does not say how much to draw in one way"))?;
        Ok(Request {
            cut,
            measure: self.measure.as_ref().and_then(|text| text.parse().ok()),
            seed: Some(self.seed.parse()?),
            shuffle: self.shuffle,
            replace: self.replace,
            strict: self.strict,
            weight: self.weight.clone(),
            skip_missing: self.skip_missing,
            by: self.by.clone(),
            key: self.key.clone(),
            no_key: self.no_key,
            allocate: self.allocate.clone().map(AllocationEntry::allocation).transpose()?,
            min_per_group: self.min_per_group,
            max_repeats: self.max_repeats,
            systematic: self.systematic,
            skip: self.skip,
            stable: self.stable,
            algorithm: self.algorithm.as_deref().map_or(Ok(Algorithm::Keys), str::parse)?,
            shard: self.shard,
            expressions: Expressions {
                conditions: self.r#where.clone(),
                computed: self.r#let.clone(),
            },
            receipt: None,
            context: None,
        })
    }

    /// How many outputs each dataset has.
    pub(crate) fn outputs_of_dataset(&self) -> usize {
        self.shares.len().max(1) + usize::from(self.rest)
    }
}

/// A fraction always has a point, so that all of the records are not taken for one.
fn spell(share: &Share) -> String {
    match share {
        Share::Num(count) => count.to_string(),
        Share::Fraction(share) if share.times(1).is_some() => format!("{share}.0"),
        Share::Fraction(share) => share.to_string(),
        Share::Rest => "rest".into(),
    }
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ReadingEntry {
    #[serde(skip_serializing_if = "is_usual")]
    format: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    header: bool,
    #[serde(skip_serializing_if = "is_usual")]
    header_lines: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    footer_lines: u64,
    #[serde(skip_serializing_if = "is_usual")]
    skip_empty_rows: bool,
    #[serde(skip_serializing_if = "is_usual")]
    separator: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    record_start: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    zero_terminated: bool,
    #[serde(skip_serializing_if = "is_usual")]
    delimiter: Option<char>,
    #[serde(skip_serializing_if = "is_usual")]
    quote: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    escape: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    encoding: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    record_size: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    header_bytes: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    interleaved: bool,
    max_record_size: u64,
    #[serde(skip_serializing_if = "is_usual")]
    columns: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    union: bool,
    #[serde(skip_serializing_if = "is_usual")]
    include: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    exclude: Vec<String>,
    #[serde(skip_serializing_if = "is_usual")]
    index_dir: Option<String>,
}

/// In place of a quote or an escape, this says that there is none.
const NONE: &str = "none";

impl ReadingEntry {
    pub(super) fn of(settings: &Settings) -> Self {
        let Hints {
            format,
            header,
            footer_lines,
            skip_empty_rows,
            separator,
            zero_terminated,
            delimiter,
            quote,
            escape,
            record_size,
            header_bytes,
            ..
        } = settings.hints;
        let mark = |byte: Option<u8>| byte.map_or(NONE.into(), |byte| char::from(byte).into());
        Self {
            format: format.map(|format| format.to_string()),
            header: header == Header::Present,
            header_lines: if let Header::Lines(lines) = header { Some(lines) } else { None },
            footer_lines,
            skip_empty_rows,
            // It need not be UTF-8, so each byte is one character.
            separator: separator
                .map(|line| line.as_bytes().iter().copied().map(char::from).collect()),
            record_start: settings.record_start.clone(),
            zero_terminated,
            delimiter: delimiter.map(char::from),
            quote: quote.map(mark),
            escape: escape.map(mark),
            encoding: settings.encoding.clone(),
            record_size,
            header_bytes,
            interleaved: settings.interleaved,
            max_record_size: settings.max_record_size,
            columns: settings.columns.clone(),
            union: settings.is_union,
            include: settings.include.clone(),
            exclude: settings.exclude.clone(),
            index_dir: settings.index_dir.as_deref().map(|dir| shown(dir).into()),
        }
    }

    /// The `resources`, with these options in place of any that they have for reading.
    pub(crate) fn options(&self, resources: &Options) -> Result<Options> {
        let byte =
            |one: char| u8::try_from(one).map_err(|_| Error::data(format!("{one:?} is no byte")));
        let mark = |text: &str| match text.parse() {
            Ok(one) => byte(one).map(Some),
            Err(_) if text == NONE => Ok(None),
            Err(_) => Err(Error::data(format!("{text:?} is not one character"))),
        };
        let hints = Hints {
            header: self
                .header_lines
                .map_or(if self.header { Header::Present } else { Header::Usual }, Header::Lines),
            skip_empty_rows: self.skip_empty_rows,
            zero_terminated: self.zero_terminated,
            delimiter: self.delimiter.map(byte).transpose()?,
            quote: self.quote.as_deref().map(mark).transpose()?,
            escape: self.escape.as_deref().map(mark).transpose()?,
            record_size: self.record_size,
            header_bytes: self.header_bytes,
            ..Hints::default()
        };
        let settings = Settings {
            hints,
            record_start: None,
            encoding: self.encoding.clone(),
            interleaved: self.interleaved,
            max_record_size: self.max_record_size,
            columns: self.columns.clone(),
            is_union: self.union,
            include: self.include.clone(),
            exclude: self.exclude.clone(),
            index_dir: resources
                .settings
                .index_dir
                .clone()
                .or(self.index_dir.as_ref().map(Into::into)),
            ..resources.settings.clone()
        };
        let separator =
            self.separator.as_ref().map(|line| line.chars().map(byte).collect::<Result<Vec<_>>>());
        let options = Options { settings }.footer_lines(self.footer_lines);
        let options = separator.transpose()?.into_iter().fold(options, Options::separator);
        let options = self.record_start.iter().fold(options, Options::record_start);
        Ok(self
            .format
            .as_deref()
            .map(str::parse)
            .transpose()?
            .into_iter()
            .fold(options, Options::format))
    }
}
