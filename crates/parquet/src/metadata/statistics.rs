//! What a file says of the values in a column chunk, and in each of its pages.

use super::thrift_reader::{Kind, Reader};

/// The values are as the PLAIN encoding has them, but a byte array has no length.
#[derive(Clone, Copy, Default)]
pub(crate) struct Statistics<'a> {
    pub(crate) least: Option<&'a [u8]>,
    pub(crate) most: Option<&'a [u8]>,
    /// The bounds are those of old writers, which compared all values as if they had a sign.
    pub(crate) are_signed: bool,
    pub(crate) nulls: Option<u64>,
    pub(crate) has_only_nulls: bool,
}

impl<'a> Statistics<'a> {
    /// Those of a chunk of this many `values`. Nothing is known if the bytes make no sense.
    pub(crate) fn parse(bytes: &'a [u8], values: u64) -> Self {
        let (mut bounds, mut nulls) = ([None; 7], None);
        let parsed = Reader::new(bytes).structure(Kind::STRUCT, |input, id, kind| match id {
            1 | 2 | 5 | 6 => input.binary(kind).map(|bound| bounds[id as usize] = Some(bound)),
            3 => input.natural(kind).map(|count| nulls = Some(count)),
            _ => input.skip(kind),
        });
        let are_signed = bounds[5].is_none() && bounds[6].is_none();
        let (most, least) =
            if are_signed { (bounds[1], bounds[2]) } else { (bounds[5], bounds[6]) };
        let own = Self { least, most, are_signed, nulls, has_only_nulls: nulls == Some(values) };
        parsed.map_or(Self::default(), |()| own)
    }

    /// Those of each page, from a chunk's column index. `None` if that makes no sense.
    pub(crate) fn of_pages(column_index: &'a [u8]) -> Option<Vec<Self>> {
        let (mut null_pages, mut least, mut most, mut nulls) = (vec![], vec![], vec![], vec![]);
        let parsed =
            Reader::new(column_index).structure(Kind::STRUCT, |input, id, kind| match id {
                1 => input.list(kind, |input, kind| {
                    input.listed_boolean(kind).map(|own| null_pages.push(own))
                }),
                2 => input.list(kind, |input, kind| input.binary(kind).map(|own| least.push(own))),
                3 => input.list(kind, |input, kind| input.binary(kind).map(|own| most.push(own))),
                5 => input.list(kind, |input, kind| input.integer(kind).map(|own| nulls.push(own))),
                _ => input.skip(kind),
            });
        let page = |(at, &is_null_page): (usize, &bool)| {
            let nulls = nulls.get(at).and_then(|&count| u64::try_from(count).ok());
            // Some writers call a page that has no statistics a null page, and give it -1 nulls.
            if is_null_page {
                return Self {
                    has_only_nulls: nulls.is_some_and(|count| count > 0),
                    ..Self::default()
                };
            }
            Self { least: Some(least[at]), most: Some(most[at]), nulls, ..Self::default() }
        };
        let is_sound = parsed.is_ok() && [least.len(), most.len()] == [null_pages.len(); 2];
        is_sound.then(|| null_pages.iter().enumerate().map(page).collect())
    }
}
