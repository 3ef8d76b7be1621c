//! Widens the columns of some files until they hold the rows of one more too. Columns are matched by name.

use drawlot_core::source::{Joining, Mismatches, match_names};

use super::column::{Column, Kind, MOST_DIGITS, Scalar};
use super::leaf::LogicalType;

pub(crate) struct Merger<'a> {
    pub(crate) joining: Joining<'a>,
    /// What cannot be merged is noted here, and stays as it was.
    pub(crate) mismatches: &'a mut Mismatches,
    /// The names that lead to the present column.
    pub(crate) path: Vec<String>,
}

impl Merger<'_> {
    /// Columns that only `theirs` has come last.
    pub(crate) fn fields(&mut self, own: &mut Vec<Column>, theirs: Vec<Column>) {
        let places =
            match_names(own.iter().map(|own| &*own.name), theirs.iter().map(|own| &*own.name));
        let mut theirs: Vec<_> = theirs.into_iter().map(Some).collect();
        for (own, place) in own.iter_mut().zip(places) {
            self.path.push(own.name.clone());
            match place.and_then(|place| theirs[place].take()) {
                Some(theirs) => self.column(own, theirs),
                None => {
                    own.is_nullable = true;
                    self.mismatches.add_missing(&self.path, self.joining);
                }
            }
            self.path.pop();
        }
        for extra in theirs.into_iter().flatten() {
            let path = [&self.path[..], std::slice::from_ref(&extra.name)].concat();
            self.mismatches.add_extra(&path, self.joining);
            own.push(Column { is_nullable: true, ..extra });
        }
    }

    fn column(&mut self, own: &mut Column, theirs: Column) {
        own.is_nullable |= theirs.is_nullable || theirs.kind.is_null() != own.kind.is_null();
        match (&mut own.kind, theirs.kind) {
            (_, theirs) if theirs.is_null() => {}
            (own, theirs) if own.is_null() => {
                *own = theirs;
                self.mismatches.adopt(&self.path, self.joining);
            }
            (Kind::Struct(own, annotation), Kind::Struct(theirs, their_annotation))
                if *annotation == their_annotation =>
            {
                self.fields(own, theirs);
            }
            (Kind::List { item, is_map }, Kind::List { item: theirs, is_map: is_their_map })
                if *is_map == is_their_map =>
            {
                self.column(item, *theirs);
            }
            (Kind::Scalar(own), Kind::Scalar(ref theirs))
                if let Some(both) = widened(own, theirs) =>
            {
                *own = both;
            }
            (own, theirs) => {
                let (owner, own) =
                    (self.mismatches.owner(&self.path, self.joining), own.describe());
                let what = format!("is {}, but {own} in {owner}", theirs.describe());
                self.mismatches.add_clash(&self.path, self.joining.file, &what);
            }
        }
    }
}

/// The type that holds the values of both exactly. Only a time may still prove too far off for a finer unit.
fn widened(own: &Scalar, theirs: &Scalar) -> Option<Scalar> {
    use LogicalType::*;
    if own.is_like(theirs) {
        return Some(own.clone());
    }
    let logical = match (own.logical, theirs.logical) {
        (Integer { bits, is_signed }, Integer { bits: their_bits, is_signed: theirs }) => {
            // Beside a type with a sign, one without needs twice its bits.
            let needed = |bits: u8, is_signed: bool, other: bool| {
                if other && !is_signed { 2 * bits } else { bits }
            };
            let bits = needed(bits, is_signed, theirs).max(needed(their_bits, theirs, is_signed));
            (bits <= 64).then_some(Integer { bits, is_signed: is_signed || theirs })?
        }
        (Float, Float) => return Some(Scalar::float(own.float_bits().max(theirs.float_bits()))),
        (Decimal { precision, scale }, Decimal { precision: their_precision, scale: theirs }) => {
            let (whole, scale) =
                ((precision - scale).max(their_precision - theirs), scale.max(theirs));
            let precision = whole.checked_add(scale).filter(|&digits| digits <= MOST_DIGITS)?;
            Decimal { precision, scale }
        }
        // Many writers say that a time of day is in UTC whatever it is in.
        (Time { digits, is_utc }, Time { digits: theirs, is_utc: is_their_utc }) => {
            Time { digits: digits.max(theirs), is_utc: is_utc && is_their_utc }
        }
        (Timestamp { digits, is_utc }, Timestamp { digits: theirs, is_utc: is_their_utc })
            if is_utc == is_their_utc =>
        {
            Timestamp { digits: digits.max(theirs), is_utc }
        }
        (Int96, Timestamp { is_utc, .. }) | (Timestamp { is_utc, .. }, Int96) => {
            Timestamp { digits: 9, is_utc }
        }
        (Bytes, Bytes) => Bytes,
        _ => return None,
    };
    Some(if logical == own.logical && logical != Bytes && own.length.is_none() {
        own.clone()
    } else {
        Scalar::new(logical)
    })
}
