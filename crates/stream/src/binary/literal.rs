//! The few kinds of Python literal in which a NumPy array's header is written. Nothing is evaluated.

const DEEPEST: usize = 64;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Literal {
    /// The text between the quotes, with its escapes as they stand.
    Text(Vec<u8>),
    Number(u64),
    Flag(bool),
    Tuple(Vec<Literal>),
    List(Vec<Literal>),
}

/// A key of a dictionary, its value, and the text of that value.
pub(super) type Entry<'a> = (Literal, Literal, &'a [u8]);

/// The entries of the dictionary that is all of `text`. `None` if it is anything else.
pub(super) fn dictionary(text: &[u8]) -> Option<Vec<Entry<'_>>> {
    let mut parser = Parser(text.trim_ascii());
    parser.eat(b"{").then_some(())?;
    let entries = parser.items(b"}", |parser| {
        let key = parser.value(0)?;
        parser.eat(b":").then_some(())?;
        let start = parser.0.trim_ascii_start();
        Some((key, parser.value(0)?, &start[..start.len() - parser.0.len()]))
    })?;
    parser.0.is_empty().then_some(entries)
}

/// The text that is left.
struct Parser<'a>(&'a [u8]);

impl Parser<'_> {
    /// Moves past `token`, if that comes next.
    fn eat(&mut self, token: &[u8]) -> bool {
        self.0.trim_ascii_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn items<T>(
        &mut self,
        close: &[u8],
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(b",") {
                return self.eat(close).then_some(items);
            }
        }
        Some(items)
    }

    fn value(&mut self, depth: usize) -> Option<Literal> {
        let inner = |parser: &mut Self| (depth < DEEPEST).then(|| parser.value(depth + 1))?;
        // Python 2 marks Unicode strings with `u`, and long numbers with `L`.
        self.eat(b"u");
        self.0 = self.0.trim_ascii_start();
        match *self.0.first()? {
            quote @ (b'\'' | b'"') => self.text(quote),
            b'0'..=b'9' => {
                let len = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
                let number = str::from_utf8(self.0.split_off(..len)?).ok()?.parse().ok();
                self.eat(b"L");
                number.map(Literal::Number)
            }
            _ if self.eat(b"(") => self.items(b")", inner).map(Literal::Tuple),
            _ if self.eat(b"[") => self.items(b"]", inner).map(Literal::List),
            _ if self.eat(b"True") => Some(Literal::Flag(true)),
            _ => self.eat(b"False").then_some(Literal::Flag(false)),
        }
    }

    fn text(&mut self, quote: u8) -> Option<Literal> {
        let mut end = 1;
        while *self.0.get(end)? != quote {
            end += if self.0[end] == b'\\' { 2 } else { 1 };
        }
        Some(Literal::Text(self.0.split_off(..=end)?[1..end].to_vec()))
    }
}
