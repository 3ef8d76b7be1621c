//! Measurements as rows of text.

use std::fmt::Display;

pub(crate) struct Table {
    name: &'static str,
    /// The names of the columns, and then the measurements.
    pub(crate) rows: Vec<Vec<String>>,
}

impl Table {
    /// `columns` is the header line.
    pub(crate) fn new(name: &'static str, columns: &'static str) -> Self {
        Self { name, rows: vec![columns.split(',').map(String::from).collect()] }
    }

    pub(crate) fn push(&mut self, cells: &[&dyn Display]) {
        debug_assert_eq!(cells.len(), self.rows[0].len(), "{}", self.name);
        self.rows.push(cells.iter().map(ToString::to_string).collect());
    }

    pub(crate) fn file_name(&self) -> String {
        format!("{}.csv", self.name)
    }

    pub(crate) fn csv(&self) -> String {
        let quoted = |text: &String| match text.contains([',', '"', '\n', '\r']) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text.clone(),
        };
        self.rows
            .iter()
            .map(|row| row.iter().map(quoted).collect::<Vec<_>>().join(",") + "\n")
            .collect()
    }

    /// The table for a terminal, with its columns lined up.
    pub(crate) fn aligned(&self) -> String {
        let width =
            |at: usize| self.rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
        let line = |row: &Vec<String>| {
            let cells = row.iter().enumerate().map(|(at, cell)| format!("{cell:0$}  ", width(at)));
            cells.collect::<String>().trim_end().to_owned() + "\n"
        };
        self.rows.iter().map(line).collect()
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
