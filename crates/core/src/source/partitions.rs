//! Hive partitions: folders with names such as `day=2024-01-31`, which give a column its value for
//! all the files below them.

use drawlot_blocks::percent_decode;

/// What Hive and Spark call the folder of the rows that have no value.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The narrowest type that holds all the values of a partition's column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PartitionType {
    Int32,
    Int64,
    Text,
}

impl PartitionType {
    pub const ALL: [Self; 3] = [Self::Int32, Self::Int64, Self::Text];

    /// A number that would lose its leading zeros, as a postal code would, stays text.
    fn of(value: &[u8]) -> Self {
        let number = str::from_utf8(value).ok().and_then(|text| text.parse::<i64>().ok());
        match number.filter(|number| number.to_string().as_bytes() == value).map(i32::try_from) {
            Some(Ok(_)) => Self::Int32,
            Some(Err(_)) => Self::Int64,
            None => Self::Text,
        }
    }
}

/// The partitions of a data set.
#[derive(Clone, Debug, Default)]
pub struct Partitions {
    /// The length of the name of the folder that holds all the inputs. Only what is below it counts.
    pub common_len: usize,
    /// In the order in which they first appear.
    pub columns: Vec<(String, PartitionType)>,
}

impl Partitions {
    /// Adds the partitions of the file with this name.
    pub fn add(&mut self, file: &str) {
        for (name, value) in pairs(file, self.common_len) {
            let kind = value.map_or(PartitionType::Int32, |value| PartitionType::of(&value));
            match self.columns.iter_mut().find(|(known, _)| *known == name) {
                Some((_, known)) => *known = kind.max(*known),
                None => self.columns.push((name, kind)),
            }
        }
    }

    /// The folders that give the file with this name its values, such as `day=1/city=a`.
    pub fn folders_of(&self, file: &str) -> String {
        Vec::from_iter(folders(file, self.common_len)).join("/")
    }

    /// The value of the column with this number, for the file with this name. `None` is a null.
    pub fn value(&self, column: usize, file: &str) -> Option<Vec<u8>> {
        pairs(file, self.common_len).filter(|(name, _)| *name == self.columns[column].0).last()?.1
    }
}

fn folders(file: &str, common_len: usize) -> impl Iterator<Item = &str> {
    let path =
        file.get(common_len..).and_then(|below| below.rsplit_once('/')).unwrap_or_default().0;
    path.split('/').filter(|folder| folder.find('=').is_some_and(|at| at > 0))
}

fn pairs(file: &str, common_len: usize) -> impl Iterator<Item = (String, Option<Vec<u8>>)> {
    folders(file, common_len).filter_map(|folder| folder.split_once('=')).map(|(name, value)| {
        (
            String::from_utf8_lossy(&percent_decode(name.as_bytes())).into(),
            (value != NULL).then(|| percent_decode(value.as_bytes())),
        )
    })
}
