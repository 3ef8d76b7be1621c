//! What `--columns` asks of a schema, and what the schema makes of that.

use std::sync::Arc;

use super::Schema;
use crate::Result;
use crate::infer::Selector;
use crate::value::Value;

/// One item of `--columns`.
#[derive(Clone)]
pub struct Chosen {
    pub name: String,
    /// Its type, if no file stores it.
    pub computed: Option<ComputedType>,
    /// The stored field that a computed column only gives another name to.
    pub copy_of: Option<String>,
}

impl Chosen {
    pub fn stored(name: impl Into<String>) -> Self {
        Self { name: name.into(), computed: None, copy_of: None }
    }

    /// Whether it stands for all the stored columns that no other item names.
    pub fn is_all(&self) -> bool {
        self.name == "*"
    }
}

/// What the values of a computed column are. Only numbers may come as other than text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ComputedType {
    Text,
    Boolean,
    Integer,
    Float,
    Date,
    Timestamp,
    Time,
}

/// Appends what becomes of a record, given the values that it [needs](Projection::needs). Any thread may
/// call it.
pub type Rewriter = Arc<dyn Fn(&[u8], &[Value<'_>], &mut Vec<u8>) -> Result<()> + Send + Sync>;

/// The records of a dataset with just the chosen columns.
pub struct Projection {
    /// It writes those records.
    pub schema: Arc<dyn Schema>,
    /// `None` if the files can be read straight into them.
    pub rewriter: Option<Rewriter>,
    /// The columns whose values the rewriter is to be given.
    pub needs: Vec<String>,
    /// For JSON, it knows which of the chosen fields no record has had.
    pub selector: Option<Arc<Selector>>,
}

impl Projection {
    /// One whose rewriter needs the computed columns among the `chosen`.
    pub fn new(schema: impl Schema, rewriter: Option<Rewriter>, chosen: &[Chosen]) -> Self {
        let needs = chosen.iter().filter(|own| own.computed.is_some()).map(|own| own.name.clone());
        Self { schema: Arc::new(schema), rewriter, needs: needs.collect(), selector: None }
    }
}
