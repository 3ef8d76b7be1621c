//! Tells a row of column names from a row of data, by comparing it with the rows under it.

use std::collections::HashSet;

use super::rows::Reading;

/// How many rows a supposed header is compared with.
const ROWS_BELOW: usize = 8;
/// How many columns are compared. A row may have millions.
const MOST_COLUMNS: usize = 4096;

/// What a cell holds, roughly.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Missing,
    Word,
    Number(f64),
    /// A date, a time, an amount, or anything else that starts like a number.
    Figure,
    /// A URL or an email address.
    Address,
}

impl Kind {
    fn of(cell: &[u8]) -> Self {
        let cell = cell.trim_ascii();
        let text = std::str::from_utf8(cell).unwrap_or("");
        let is_email = || text.split_once('@').is_some_and(|(_, host)| host.contains('.'));
        if cell.is_empty() || ["NA", "NaN", "nan", "NULL", "null", "\\N", "?"].contains(&text) {
            Self::Missing
        } else if is_figure(cell) {
            text.replace(',', ".").parse().map_or(Self::Figure, Self::Number)
        } else if !text.contains(' ') && (text.contains("://") || is_email()) {
            Self::Address
        } else {
            Self::Word
        }
    }

    fn is_like(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }

    fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    fn is_year(self) -> bool {
        self.number().is_some_and(|year| year.fract() == 0.0 && (1700.0..=2200.0).contains(&year))
    }
}

/// Numbers, and the dates, times and amounts that start like them.
fn is_figure(cell: &[u8]) -> bool {
    let mut bytes = cell.iter().skip_while(|byte| b" +-.$(".contains(byte));
    bytes.next().is_some_and(u8::is_ascii_digit)
}

/// The step from each number to the next, if there are at least two and it is always the same.
fn even_step(numbers: &[f64]) -> Option<f64> {
    let step = numbers.get(1)? - numbers[0];
    let is_even = |pair: &[f64]| (pair[1] - pair[0] - step).abs() < step.abs() / 1000.0;
    numbers.windows(2).all(is_even).then_some(step)
}

impl Reading<'_> {
    fn rows_below(&self, row: usize) -> std::ops::Range<usize> {
        row + 1..self.rows.len().min(row + 1 + ROWS_BELOW)
    }

    /// The row has words where the rows under it have figures.
    pub(super) fn names_figures(&self, row: usize) -> bool {
        let mut below: Vec<_> = self.rows_below(row).map(|row| self.cells(row)).collect();
        self.cells(row).any(|name| {
            let cells = below.iter_mut().filter_map(Iterator::next).filter(|c| !c.is_empty());
            let figures: Vec<_> = cells.map(|cell| is_figure(&cell)).collect();
            !name.is_empty()
                && !is_figure(&name)
                && !figures.is_empty()
                && !figures.contains(&false)
        })
    }

    pub(super) fn is_all_words(&self, row: usize) -> bool {
        !self.cells(row).any(|cell| is_figure(&cell))
    }

    fn kinds(&self, row: usize) -> Vec<Kind> {
        self.cells(row).take(MOST_COLUMNS).map(|cell| Kind::of(&cell)).collect()
    }

    /// The kinds in each of the rows below that is as wide as `row`.
    fn kinds_below(&self, row: usize) -> Vec<Vec<Kind>> {
        let is_as_wide = |&other: &usize| self.rows[other].fields == self.rows[row].fields;
        self.rows_below(row).filter(is_as_wide).map(|row| self.kinds(row)).collect()
    }

    /// The figures in the row are labels: years, an even series, or dates over plain numbers.
    pub(super) fn has_figures_for_names(&self, row: usize) -> bool {
        let (own, below) = (self.kinds(row), self.kinds_below(row));
        let places = |is_wanted: fn(&Kind) -> bool| -> Vec<usize> {
            (0..own.len()).filter(|&at| is_wanted(&own[at])).collect()
        };
        let numbered = places(|kind| kind.number().is_some());
        let numbers = |kinds: &[Kind]| -> Vec<f64> {
            numbered.iter().filter_map(|&at| kinds.get(at)?.number()).collect()
        };
        let all_below = |places: &[usize], test: fn(Kind) -> bool| {
            let cells =
                below.iter().flat_map(|kinds| places.iter().filter_map(|&at| kinds.get(at)));
            cells.filter(|&&kind| kind != Kind::Missing).all(|&kind| test(kind))
        };
        let (labels, dated) = (numbers(&own), places(|kind| *kind == Kind::Figure));
        let are_years = !numbered.is_empty() && numbered.iter().all(|&at| own[at].is_year());
        // Any two numbers are an even series, so a pair must count up by one.
        let is_series = |numbers: &[f64]| {
            even_step(numbers).is_some_and(|step| numbers.len() > 2 || step == 1.0)
        };
        let is_only_series =
            is_series(&labels) && !below.iter().all(|kinds| is_series(&numbers(kinds)));
        // pandas numbers the columns from 0 when they have no names.
        let counts_from_zero = labels.first() == Some(&0.0) && !own.contains(&Kind::Word);
        let is_under_index = own.first() == Some(&Kind::Missing);
        are_years && !all_below(&numbered, Kind::is_year)
            || counts_from_zero && is_under_index && is_series(&labels)
            || is_only_series && (are_years || counts_from_zero || labels.len() > 2)
            || !dated.is_empty() && !below.is_empty() && all_below(&dated, |k| k.number().is_some())
    }

    /// The row holds more than words, and each cell is of a kind that its column holds too.
    pub(super) fn looks_like_data(&self, row: usize) -> bool {
        let own = self.kinds(row);
        if own.iter().all(|kind| matches!(kind, Kind::Word | Kind::Missing)) {
            return false;
        }
        let below = self.kinds_below(row);
        let column = |at: usize| {
            let kinds = below.iter().filter_map(move |kinds| kinds.get(at).copied());
            kinds.filter(|&kind| kind != Kind::Missing)
        };
        let recurs = |at: usize| column(at).any(|kind| kind.is_like(own[at]));
        let filled = || (0..own.len()).filter(|&at| own[at] != Kind::Missing);
        filled().any(|at| own[at] != Kind::Word && recurs(at))
            && filled().all(|at| recurs(at) || column(at).next().is_none())
            && !self.has_figures_for_names(row)
    }

    /// The row goes on with the header, as a ruler of dashes, or with units or more names: it has no
    /// figure, and has words over columns that otherwise hold only figures.
    pub(super) fn continues_header(&self, row: usize) -> bool {
        if row >= self.rows.len() || !self.is_all_words(row) {
            return false;
        }
        let is_ruler = |cell: Vec<u8>| {
            cell.trim_ascii().starts_with(b"-") && cell.iter().all(|b| b"-+ ".contains(b))
        };
        if self.cells(row).all(is_ruler) && memchr::memmem::find(self.line(row), b"--").is_some() {
            return true;
        }
        let below = self.kinds_below(row);
        let holds_figures = |at: usize| {
            let kinds = below.iter().filter_map(|kinds| kinds.get(at));
            kinds.filter(|kind| matches!(kind, Kind::Number(_) | Kind::Figure)).count()
                == ROWS_BELOW
        };
        let cells = self.cells(row).take(MOST_COLUMNS).enumerate();
        let words = cells.filter(|(_, cell)| Kind::of(cell) == Kind::Word);
        let (labels, others): (Vec<_>, Vec<_>) = words.partition(|&(at, _)| holds_figures(at));
        // One word, however often it stands in a row of data, may just say that values are missing.
        labels.first().is_some_and(|(_, first)| {
            others.is_empty() && self.rows[row].fields > 1
                || b"([".contains(&first[0])
                || labels.iter().any(|(_, label)| label != first)
        })
    }

    /// Whether any row of `width` fields has something beyond its first `fields`.
    pub(super) fn has_text_beyond(&self, fields: usize, width: usize) -> bool {
        let mut rows = (0..self.rows.len()).filter(|&row| self.rows[row].fields == width);
        rows.any(|row| self.cells(row).skip(fields).any(|cell| !cell.trim_ascii().is_empty()))
    }

    /// Whether the rows under the header, which is row 0, start with names as R writes them: in one
    /// field more than the header has, and no two the same.
    pub(super) fn has_row_names(&self) -> bool {
        let named = self.rows[0].fields;
        let wider = || (1..self.rows.len()).filter(|&row| self.rows[row].fields == named + 1);
        let is_quoted = |row: usize| self.line(row).first().copied() == self.dialect.quote;
        let mut seen = HashSet::new();
        let is_new_name = |name: Vec<u8>| !name.is_empty() && seen.insert(name);
        wider().count() * 10 >= (self.rows.len() - 1) * 6
            && self.count(named) * 10 <= self.rows.len() + 9
            && self.has_text_beyond(named, named + 1)
            // A header of one field is more often a title, unless it has R's quotes.
            && (named > 1 || is_quoted(0) && wider().all(is_quoted))
            && wider().filter_map(|row| self.cells(row).next()).all(is_new_name)
    }
}
