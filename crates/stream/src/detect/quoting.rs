//! Chooses how a table is quoted. RFC 4180 stands unless another reading fits the rows better.

use drawlot_core::settings::Hints;

use super::advice::Advice;
use super::rows::{Excerpt, Fit, have_same_rows};
use crate::records::{Dialect, Quoting};

/// One way of quoting, tried on the rows.
#[derive(Clone, Copy)]
struct Trial {
    way: Quoting,
    dialect: Dialect,
    fit: Fit,
}

pub(super) struct Settled {
    pub(super) dialect: Dialect,
    /// It is given if a way that fits as well finds different rows.
    pub(super) doubt: Option<Advice>,
    /// Some other way could have made a difference. If none could, that holds for any front of the text too.
    pub(super) had_rivals: bool,
}

/// Settles quotes, escapes and spaces for the delimiter of `usual`, and notes the other ways that
/// find the same rows.
pub(super) fn settle(excerpt: Excerpt<'_>, usual: Dialect, hints: &Hints) -> Settled {
    let allowed = || Quoting::ALL.into_iter().filter(|&way| is_allowed(way, &usual, hints));
    let marks = Marks::find(excerpt.text, &usual);
    let mut ways: Vec<_> = allowed().filter(|&way| marks.plainest_twin(way) == way).collect();
    // Trials are what detection costs, and most tables need none.
    if ways.len() < 2 {
        ways.clear();
    }
    let trial = |way: Quoting| {
        let dialect = way.applied_to(&usual);
        Trial { way, dialect, fit: Fit::new(excerpt, dialect) }
    };
    let trials: Vec<_> = ways.into_iter().map(trial).collect();
    let is_alike = |one: &Trial, other: &Trial| {
        one.way == other.way
            || !one.fit.spans_lines && !other.fit.spans_lines
            || have_same_rows(excerpt, one.dialect, other.dialect)
    };
    let best = trials.iter().reduce(|best, next| {
        if next.beats(best, hints, || is_alike(best, next)) { next } else { best }
    });

    let mut dialect = best.map_or(usual, |best| best.dialect);
    let (mut alike, mut advice) = (Quoting::of(&dialect).bit(), None);
    if let Some(best) = best {
        for other in trials.iter().filter(|other| other.fit.faults <= best.fit.faults) {
            if is_alike(best, other) {
                alike |= other.way.bit();
            } else if advice.is_none() {
                advice = best.doubt_from(other, hints);
            }
        }
    }
    let readings = allowed().filter(|&way| alike & marks.plainest_twin(way).bit() != 0);
    dialect.other_readings = readings.fold(0, |bits, way| bits | way.bit());
    let doubt = advice.or_else(|| doubt_from_single_quotes(excerpt, dialect, hints));
    Settled { dialect, doubt, had_rivals: !trials.is_empty() }
}

/// Single quotes are never taken for quotes unasked, because they are so often apostrophes. There is
/// advice if they would join lines into a flawless table.
fn doubt_from_single_quotes(
    excerpt: Excerpt<'_>,
    dialect: Dialect,
    hints: &Hints,
) -> Option<Advice> {
    let follows_field_end =
        |at: usize| at > 0 && [dialect.delimiter, b'\n'].contains(&excerpt.text[at - 1]);
    if hints.quote.is_some() || !memchr::memchr_iter(b'\'', excerpt.text).any(follows_field_end) {
        return None;
    }
    let single = Dialect { quote: Some(b'\''), ..dialect };
    let fit = Fit::new(excerpt, single);
    let is_flawless = fit.faults == 0 && !fit.has_oddities && !fit.has_stray_quotes;
    (is_flawless && fit.spans_lines && !have_same_rows(excerpt, dialect, single))
        .then_some(Advice::SingleQuotes)
}

/// Whether the flags and the delimiter leave room for this way.
fn is_allowed(way: Quoting, usual: &Dialect, hints: &Hints) -> bool {
    let marks = [Some(usual.delimiter), usual.quote, usual.escape];
    // Only writers of tabs and pipes are known to leave a quote at the start of a field as it is.
    let may_lack_quotes = hints.quote.is_none() && b"\t|".contains(&usual.delimiter);
    let may_gain_escapes = hints.escape.is_none() && !marks.contains(&Some(b'\\'));
    (way.has_quote == usual.quote.is_some() || may_lack_quotes)
        && (way.has_escape == usual.escape.is_some() || may_gain_escapes)
        && !(way.skips_spaces && marks.contains(&Some(b' ')))
}

/// Which departures from the usual dialect could move a boundary in some text.
struct Marks {
    usual: Quoting,
    has_quote: bool,
    has_escaped_mark: bool,
    has_spaced_quote: bool,
}

impl Marks {
    fn find(text: &[u8], usual: &Dialect) -> Self {
        let quote = usual.quote.unwrap_or(b'"');
        let field_ends = [usual.delimiter, b'\n', b'\r'];
        let is_mark = |byte: &u8| *byte == quote || field_ends.contains(byte);
        let starts_field = |at: usize| {
            let before = text[..at].iter().rfind(|&&byte| byte != b' ');
            before.is_none_or(|byte| field_ends.contains(byte))
        };
        let has_escaped_mark =
            memchr::memchr_iter(b'\\', text).any(|at| text.get(at + 1).is_some_and(is_mark));
        // In RFC 4180, every other quote opens a field or is the second of a doubled pair.
        let is_standard = || {
            let mut openers = memchr::memchr_iter(quote, text).step_by(2);
            !has_escaped_mark
                && usual.escape.is_none()
                && openers.all(|at| text[..at].last().is_none_or(is_mark))
        };
        Self {
            usual: Quoting::of(usual),
            has_quote: memchr::memchr(quote, text).is_some(),
            has_escaped_mark,
            has_spaced_quote: memchr::memmem::find_iter(text, &[b' ', quote]).any(starts_field)
                && !is_standard(),
        }
    }

    /// `way`, less the departures that make no difference to this text.
    fn plainest_twin(&self, way: Quoting) -> Quoting {
        Quoting {
            has_quote: if self.has_quote { way.has_quote } else { self.usual.has_quote },
            has_escape: if self.has_escaped_mark { way.has_escape } else { self.usual.has_escape },
            skips_spaces: self.has_spaced_quote && way.skips_spaces,
        }
    }
}

impl Trial {
    /// Whether there is evidence for this way against `best`, which is plainer.
    fn beats(&self, best: &Self, hints: &Hints, is_alike: impl Fn() -> bool) -> bool {
        let (own, theirs) = (self.fit, best.fit);
        let drops_quotes = best.way.has_quote && !self.way.has_quote;
        // Any text is a regular table of one column if its quotes mean nothing.
        if drops_quotes && (own.width < 2 || !theirs.has_oddities && !theirs.spans_lines) {
            return false;
        }
        if own.faults > theirs.faults || own.faulty_lines > theirs.faulty_lines {
            return false;
        }
        if own.faults < theirs.faults {
            return true;
        }
        if drops_quotes {
            return self.way.has_escape == best.way.has_escape;
        }
        let has_asked_for_quotes = self.way.skips_spaces && hints.quote.is_some();
        (self.explains_strays_of(best) || has_asked_for_quotes && !best.way.skips_spaces)
            && !own.has_idle_escapes
            && !is_alike()
    }

    /// Every quote that is out of place in the `other` reading is escaped in this one.
    fn explains_strays_of(&self, other: &Self) -> bool {
        self.way == Quoting { has_escape: true, ..other.way }
            && other.fit.has_stray_quotes
            && !self.fit.has_stray_quotes
    }

    /// The doubt that a `rival` raises, which has no more faults and finds other rows.
    fn doubt_from(&self, rival: &Self, hints: &Hints) -> Option<Advice> {
        let (own, theirs) = (self.way, rival.way);
        let is_far_fetched = theirs.has_escape && !own.has_escape && rival.fit.has_idle_escapes
            || !theirs.has_quote && own.has_quote && rival.fit.width < 2
            || rival.fit.faulty_lines > self.fit.faulty_lines && rival.fit.faults > 0
            || self.explains_strays_of(rival);
        if is_far_fetched {
            None
        } else if own.has_quote != theirs.has_quote {
            Some(Advice::QuotesMayJoinLines)
        } else if own.has_escape != theirs.has_escape {
            Some(Advice::BackslashesMayEscape)
        } else {
            hints.quote.is_none().then_some(Advice::QuotesAfterSpaces)
        }
    }
}
