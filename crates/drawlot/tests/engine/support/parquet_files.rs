//! Files whose every row follows from its number.

use std::ops::Range;
use std::sync::Arc;

use ::parquet::basic::Compression as Codec;
use ::parquet::data_type::{ByteArray, ByteArrayType, DataType, Int32Type, Int64Type};
use ::parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use ::parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use ::parquet::schema::parser::parse_message_type;

use crate::support::common::*;

const SCHEMA: &str = "message made {
    required int64 id;
    required binary group (STRING);
    required int32 weight;
    optional binary text (STRING);
    optional group tags (LIST) { repeated group list { required int32 element; } }
    required group meta { optional binary lang (STRING); }
}";

#[derive(Clone)]
pub(crate) struct Made {
    pub(crate) ids: Range<u64>,
    pub(crate) group_rows: usize,
    pub(crate) text_len: usize,
    pub(crate) properties: WriterPropertiesBuilder,
}

fn tags(id: u64) -> Option<Vec<i32>> {
    (id % 5 != 4).then(|| (0..id % 4).map(|at| (id + at) as i32).collect())
}

fn lang(id: u64) -> Option<&'static str> {
    [Some("en"), Some("fi"), None][id as usize % 3]
}

fn weight(id: u64) -> i32 {
    (id * 37 % 101) as i32
}

impl Made {
    /// Snappy, in pages of 50 rows and row groups of 400, with an offset index.
    pub(crate) fn new(ids: Range<u64>) -> Self {
        let properties = WriterProperties::builder()
            .set_compression(Codec::SNAPPY)
            .set_write_batch_size(10)
            .set_data_page_row_count_limit(50);
        Self { ids, group_rows: 400, text_len: 30, properties }
    }

    /// One row group of texts of 4 KB, in PLAIN pages of this size.
    pub(crate) fn documents(rows: u64, page_bytes: usize) -> Self {
        Self { group_rows: usize::MAX, text_len: 4000, ..Self::new(0..rows) }.with(|usual| {
            (usual.set_dictionary_enabled(false).set_data_page_row_count_limit(usize::MAX))
                .set_data_page_size_limit(page_bytes)
        })
    }

    pub(crate) fn with(
        self,
        set: impl FnOnce(WriterPropertiesBuilder) -> WriterPropertiesBuilder,
    ) -> Self {
        Self { properties: set(self.properties), ..self }
    }

    pub(crate) fn without_offset_index(self) -> Self {
        self.with(|usual| {
            usual.set_statistics_enabled(EnabledStatistics::None).set_offset_index_disabled(true)
        })
    }

    fn text(&self, id: u64) -> Option<String> {
        let (mut random, mut text) = (ChaCha8Rng::seed_from_u64(id), String::new());
        while text.len() < self.text_len / 2 + id as usize % self.text_len {
            text += ["a ", "the ", "lot ", "drawn ", "page ", "of "][random.random_range(0..6)];
            text.push(random.random_range('a'..='z'));
        }
        (id % 11 != 3).then_some(text)
    }

    /// The row as a line of JSON.
    pub(crate) fn line(&self, id: u64) -> String {
        let quoted = |text: Option<&str>| text.map_or("null".into(), |text| format!("\"{text}\""));
        let tags = tags(id).map_or("null".into(), |tags| format!("{tags:?}").replace(' ', ""));
        let (group, weight, text, lang) =
            (id % 7, weight(id), quoted(self.text(id).as_deref()), quoted(lang(id)));
        let front = format!(r#""id":{id},"group":"g{group}","weight":{weight}"#);
        format!("{{{front},\"text\":{text},\"tags\":{tags},\"meta\":{{\"lang\":{lang}}}}}\n")
    }

    pub(crate) fn lines(&self, ids: impl IntoIterator<Item = u64>) -> Bytes {
        ids.into_iter().flat_map(|id| self.line(id).into_bytes()).collect()
    }

    pub(crate) fn bytes(&self) -> Bytes {
        let (schema, properties) =
            (parse_message_type(SCHEMA).unwrap(), self.properties.clone().build());
        let mut file =
            SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties)).unwrap();
        for ids in self.ids.clone().collect::<Vec<_>>().chunks(self.group_rows) {
            let mut group = file.next_row_group().unwrap();
            let text =
                |text: Option<&str>| vec![(0, text.is_some().into(), text.map(ByteArray::from))];
            column::<Int64Type>(&mut group, ids, |id| vec![(0, 0, Some(id as i64))]);
            column::<ByteArrayType>(&mut group, ids, |id| {
                vec![(0, 0, Some(format!("g{}", id % 7).as_str().into()))]
            });
            column::<Int32Type>(&mut group, ids, |id| vec![(0, 0, Some(weight(id)))]);
            column::<ByteArrayType>(&mut group, ids, |id| text(self.text(id).as_deref()));
            column::<Int32Type>(&mut group, ids, |id| match tags(id) {
                None => vec![(0, 0, None)],
                Some(tags) if tags.is_empty() => vec![(0, 1, None)],
                Some(tags) => (0..).zip(tags).map(|(at, tag)| (at.min(1), 2, Some(tag))).collect(),
            });
            column::<ByteArrayType>(&mut group, ids, |id| text(lang(id)));
            group.close().unwrap();
        }
        file.into_inner().unwrap()
    }
}

/// `entries` gives a row's repetition levels, definition levels and values.
fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, Bytes>,
    ids: &[u64],
    entries: impl Fn(u64) -> Vec<(i16, i16, Option<T::T>)>,
) {
    let (repetitions, definitions, values): (Vec<_>, Vec<_>, Vec<_>) =
        ids.iter().flat_map(|&id| entries(id)).collect();
    let (mut writer, values) =
        (group.next_column().unwrap().unwrap(), Vec::from_iter(values.into_iter().flatten()));
    writer.typed::<T>().write_batch(&values, Some(&definitions), Some(&repetitions)).unwrap();
    writer.close().unwrap();
}

/// Every row of a Parquet file, as JSON Lines.
pub(crate) fn as_lines(file: &[u8]) -> Bytes {
    sample(memory(file, "t.parquet"), &Request::all(), &Options::new())
}

pub(crate) fn sample_to(format: Format, dataset: &mut Dataset, request: &Request) -> Bytes {
    let mut bytes = Vec::new();
    dataset.sample(request, Output::writer(&mut bytes).to(format)).unwrap();
    bytes
}
