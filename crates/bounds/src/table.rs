//! Measurements as CSV.

use std::fmt::Display;

pub(crate) struct Table {
    name: &'static str,
    columns: &'static str,
    rows: String,
}

impl Table {
    /// `columns` is the header line.
    pub(crate) fn new(name: &'static str, columns: &'static str) -> Self {
        Self { name, columns, rows: String::new() }
    }

    pub(crate) fn push(&mut self, cells: &[&dyn Display]) {
        debug_assert_eq!(cells.len(), self.columns.split(',').count(), "{}", self.name);
        let quoted = |cell: &&dyn Display| match cell.to_string() {
            text if text.contains([',', '"', '\n', '\r']) => {
                format!("\"{}\"", text.replace('"', "\"\""))
            }
            text => text,
        };
        self.rows += &cells.iter().map(quoted).collect::<Vec<_>>().join(",");
        self.rows.push('\n');
    }

    pub(crate) fn file_name(&self) -> String {
        format!("{}.csv", self.name)
    }

    pub(crate) fn csv(&self) -> String {
        format!("{}\n{}", self.columns, self.rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_stays_one_cell() {
        let mut table = Table::new("t", "a,b,c");
        table.push(&[&1.5, &"x,\"y\"", &"two\nlines"]);
        assert_eq!(table.csv(), "a,b,c\n1.5,\"x,\"\"y\"\"\",\"two\nlines\"\n");
    }
}
