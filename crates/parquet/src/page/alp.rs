//! ALP, an encoding of floating-point numbers, which the `parquet` crate decodes.

use std::sync::Arc;

use drawlot_core::Result;
use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{AsBytes, DataType, DoubleType, FloatType};
use parquet::errors::Result as CrateResult;
use parquet::schema::types::{ColumnDescriptor, ColumnPath, Type};

use crate::damage::guarded;

/// Turns `count` encoded values into PLAIN ones.
pub(super) fn decode(encoded: Vec<u8>, physical: Physical, count: u32) -> Result<Vec<u8>> {
    // The crate offers its decoders only as readers of columns, so this is the one page of a column.
    let page = OnePage(Some(Page::DataPage {
        buf: encoded.into(),
        num_values: count,
        encoding: Encoding::ALP,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }));
    guarded(|| match physical {
        Physical::FLOAT => read_all::<FloatType>(page, count),
        _ => read_all::<DoubleType>(page, count),
    })
}

fn read_all<T: DataType>(page: OnePage, count: u32) -> CrateResult<Vec<u8>> {
    let field = Type::primitive_type_builder("", T::get_physical_type()).build()?;
    let column = ColumnDescriptor::new(Arc::new(field), 0, 0, ColumnPath::new(Vec::new()));
    let (mut reader, mut values) =
        (ColumnReaderImpl::<T>::new(Arc::new(column), Box::new(page)), Vec::new());
    reader.read_records(count as usize, None, None, &mut values)?;
    Ok(values.iter().flat_map(AsBytes::as_bytes).copied().collect())
}

struct OnePage(Option<Page>);

impl Iterator for OnePage {
    type Item = CrateResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageReader for OnePage {
    fn get_next_page(&mut self) -> CrateResult<Option<Page>> {
        Ok(self.0.take())
    }

    fn peek_next_page(&mut self) -> CrateResult<Option<PageMetadata>> {
        let levels = self.0.as_ref().map(|page| page.num_values() as usize);
        Ok(levels.map(|_| PageMetadata { num_rows: levels, num_levels: levels, is_dict: false }))
    }

    fn skip_next_page(&mut self) -> CrateResult<()> {
        self.0 = None;
        Ok(())
    }
}
