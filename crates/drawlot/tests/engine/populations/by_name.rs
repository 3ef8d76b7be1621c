//! Tables of text whose columns are matched or chosen by name.

use crate::support::common::*;

fn whole(files: &[(&str, &str)], options: &Options) -> Result<String> {
    let inputs = Vec::from_iter(files.iter().map(|(name, text)| memory(text, name)));
    let mut written = Vec::new();
    Dataset::open(inputs, options)?.sample(&Request::all(), Output::writer(&mut written))?;
    Ok(String::from_utf8(written).unwrap())
}

#[test]
fn rows_that_fit_the_first_file_are_copied_and_others_are_rewritten() {
    let files = [
        ("a.csv", "x,y\n\"1\",a\n"),
        ("b.csv", "y;x\nb,c;2\n"),
        ("c.tsv", "x\ty\n3\t\n"),
        ("d.csv", "other\n"),
        ("e.csv", "x,y\n\"4\",\"\"\n"),
    ];
    let expected = "x,y\n\"1\",a\n2,\"b,c\"\n3,\n\"4\",\"\"\n";
    assert_eq!(whole(&files, &Options::new()).unwrap(), expected);
}

#[test]
fn a_union_fills_the_gaps_and_shared_columns_need_none() {
    let files = [("a.csv", "x,y\n1,a\n"), ("b.csv", "z,x\nc,2\n")];
    assert_fails(whole(&files, &Options::new()), ErrorKind::Data, &["a.csv", "b.csv", "--union"]);
    assert_eq!(whole(&files, &Options::new().union(true)).unwrap(), "x,y,z\n1,a,\n2,,c\n");
    assert_eq!(whole(&files, &Options::new().columns(["x"])).unwrap(), "x\n1\n2\n");
}

#[test]
fn columns_say_where_each_record_came_from() {
    let options = Options::new().columns(["*", "_file", "_row"]);
    for (name, text, expected) in [
        ("a.csv", "x\n7\n8\n", "x,_file,_row\n7,a.csv,0\n8,a.csv,1\n"),
        ("a.jsonl", "{\"x\":1e3}\n", "{\"x\":1e3,\"_file\":\"a.jsonl\",\"_row\":0}\n"),
    ] {
        assert_eq!(whole(&[(name, text)], &options).unwrap(), expected);
    }
}

#[test]
fn the_spaces_that_pad_cells_are_no_part_of_names_or_values() {
    let (mut lines, text) = (Vec::new(), "x, y, z\n1, 2, \"a, b\"\n");
    let output = Output::writer(&mut lines).to(Format::Jsonl);
    open(memory(text, "a.csv"), &Options::new()).sample(&Request::all(), output).unwrap();
    assert_eq!(String::from_utf8(lines).unwrap(), "{\"x\":1,\"y\":2,\"z\":\"a, b\"}\n");
}

#[cfg(feature = "parquet")]
mod several_formats {
    use super::*;

    const LINES: (&str, &str) = ("a.jsonl", "{\"x\":5,\"y\":\"é\"}\n");

    fn written(
        format: Format,
        inputs: Vec<Input>,
        options: &Options,
        request: &Request,
    ) -> Result<String> {
        let mut bytes = Vec::new();
        Dataset::open(inputs, options)?.sample(request, Output::writer(&mut bytes).to(format))?;
        Ok(String::from_utf8(bytes).unwrap())
    }

    #[test]
    fn a_cell_clashes_with_json_of_several_types() {
        let files = [("a.jsonl", "{\"x\":1}\n{\"x\":\"b\"}\n"), ("b.csv", "x\nhello\n")];
        let words = ["\"x\"", "a.jsonl", "b.csv", "several types"];
        assert_fails(whole(&files, &Options::new()), ErrorKind::Data, &words);
    }

    #[test]
    fn a_code_page_is_that_of_the_tables() {
        let inputs = vec![memory(b"x,y\n1,\xe9\n", "a.csv"), memory(LINES.1, LINES.0)];
        let found =
            written(Format::Tsv, inputs, &Options::new().encoding("latin1"), &Request::all());
        assert_eq!(found.unwrap(), "x\ty\n1\té\n5\té\n");
    }

    #[test]
    fn columns_go_by_number_and_a_star_keeps_its_place() {
        let by_number = whole(&[("a.csv", "x,y\n1,a\n"), LINES], &Options::new().columns(["2"]));
        assert_eq!(by_number.unwrap(), "y\na\né\n");
        let inputs = vec![memory(LINES.1, LINES.0), memory("[{\"x\":1}]", "b.json")];
        let found =
            written(Format::Csv, inputs, &Options::new().columns(["*", "_row"]), &Request::all());
        assert_eq!(found.unwrap(), "x,y,_row\n5,é,0\n1,,0\n");
    }

    #[test]
    fn json_keeps_a_renamed_value_and_the_columns_of_an_empty_sample() {
        let (input, options) =
            (|| vec![memory(LINES.1, LINES.0)], Options::new().columns(["z", "y"]));
        let found = written(Format::Jsonl, input(), &options, &Request::all().computed("z", "x"));
        assert_eq!(found.unwrap(), "{\"z\":5,\"y\":\"é\"}\n");
        let found = written(Format::Csv, input(), &options, &Request::num(0).computed("z", "x"));
        assert_eq!(found.unwrap(), "z,y\n");
    }
}
