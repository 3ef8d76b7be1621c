//! No expression makes drawlot panic, and every row meets just one of `e`, `NOT e` and `e IS NULL`.
//! Statistics that are true of the rows never rule out one that matches.
#![no_main]

use drawlot_core::Result;
use drawlot_core::source::{Bounds, Step, ValueType};
use drawlot_core::value::{DecimalStyle, Value};
use drawlot_expr::{Expr, Row, Scope, bind};

/// Each byte from 0x80 stands for one of these, so that most inputs are nearly SQL.
const WORDS: &str = "n f s c b d t NULL true ( ( ) ) , , = <> < <= > >= + - * / % & | || AND OR NOT IN( \
    BETWEEN IS LIKE ILIKE ESCAPE CASE WHEN THEN ELSE END CAST( TRY_CAST( AS :: INT BIGINT HUGEINT DOUBLE \
    DECIMAL(9,2) TEXT BOOL DATE TIME TIMESTAMP lower( upper( length( trim( substr( split_part( starts_with( \
    contains( regexp_matches( regexp_extract( coalesce( abs( floor( round( least( greatest( 0 1 2 -1 2.5 1e308 \
    9223372036854775807 170141183460469231731687303715884105727 '' 'a' 'é%' '(.)' '7' '2020-01-01' '12:30' [1]";

const COLUMNS: [(&str, ValueType); 7] = [
    ("n", ValueType::Number { is_whole: true }),
    ("f", ValueType::Number { is_whole: false }),
    ("s", ValueType::Text),
    ("c", ValueType::Untyped),
    ("b", ValueType::Boolean),
    ("d", ValueType::Date),
    ("t", ValueType::Timestamp { digits: 6 }),
];

struct Columns;

impl Scope for Columns {
    fn find(&mut self, path: &[Step]) -> Result<Expr> {
        let name = Step::spell(&path[..1]);
        let number = COLUMNS.iter().position(|own| own.0 == name);
        let number = number.ok_or_else(|| drawlot_core::Error::usage("no such column"))?;
        Ok(Expr::input(number, COLUMNS[number].1, name))
    }
}

/// Four rows. In each column but the one that has no type, the first is the least and the third the greatest.
fn values(cell: &[u8]) -> [[Value<'static>; 4]; 7] {
    let integers = |three: [i64; 3]| three.map(Value::Integer);
    let texts = |three: [&[u8]; 3]| three.map(|text| Value::Text(text.to_vec().into()));
    let columns = [
        integers([i64::MIN, 2, i64::MAX]),
        [-0.5, 1e300, f64::NAN].map(Value::Float),
        texts([b"", "aé".as_bytes(), b"\x80\xff"]),
        texts([b"7", b"NA", cell]),
        integers([0, 1, 1]),
        integers([i32::MIN.into(), 18_262, i32::MAX.into()]),
        integers([i64::MIN, 0, i64::MAX]),
    ];
    columns.map(|[least, between, most]| [least, between, most, Value::Null])
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let (code, cell) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let words: Vec<_> = WORDS.split_whitespace().collect();
    let spell = |&byte: &u8| match byte.checked_sub(0x80) {
        Some(number) => format!(" {} ", words[usize::from(number) % words.len()]),
        None => char::from(byte).into(),
    };
    let (text, values) = (code.iter().map(spell).collect::<String>(), values(cell));
    let inputs = &values.each_ref().map(|own| &own[..]);
    let row = |row| Row { inputs, row, style: DecimalStyle::Point };
    if let Ok(any) = bind(&text, false, &mut Columns) {
        (0..4).for_each(|at| drop(any.value(row(at))));
    }
    let Ok(condition) = bind(&text, true, &mut Columns) else { return };

    let bounds = values.each_ref().map(|own| Bounds {
        least: own[0].borrowed().into_owned(),
        most: own[2].borrowed().into_owned(),
        may_have_nulls: true,
        may_have_values: true,
    });
    let bounds_of =
        |input: usize| bounds.get(input).filter(|_| COLUMNS[input].1 != ValueType::Untyped);
    let may_hold = condition.may_hold(Row { inputs: &[&[][..]; 7], ..row(0) }, &bounds_of);
    let others = [format!("NOT ({text}\n)"), format!("CAST(({text}\n) AS BOOL) IS NULL")];
    let others = others.map(|text| bind(&text, true, &mut Columns).ok());
    for at in 0..4 {
        let Ok(holds) = condition.holds(row(at)) else { continue };
        assert!(may_hold || !holds);
        if let [Some(negated), Some(is_null)] = &others {
            let truths = [holds, negated.holds(row(at)).unwrap(), is_null.holds(row(at)).unwrap()];
            assert_eq!(truths.iter().filter(|&&truth| truth).count(), 1, "{text}");
        }
    }
});
