//! One line on standard error, for people or for programs.

use std::ffi::OsString;
use std::io::{self, Write};

use drawlot::Message;
use serde_json::{Value, json};

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

impl LogFormat {
    /// The one that these arguments ask for, even if they cannot be parsed.
    pub(crate) fn among(args: &[OsString]) -> Self {
        let flags = args.split(|arg| arg == "--").next().unwrap_or_default();
        let is_json = flags.iter().any(|flag| flag == "--log-format=json")
            || flags.windows(2).any(|pair| pair == ["--log-format", "json"]);
        if is_json { Self::Json } else { Self::Text }
    }

    /// `level` is `error`, `warning`, `note` or `tip`.
    pub(crate) fn say(self, level: &str, message: &Message) {
        self.say_with(level, message, []);
    }

    /// The same, with some further keys for JSON.
    pub(crate) fn say_with<const N: usize>(
        self,
        level: &str,
        Message { code, text, file, record }: &Message,
        further: [(&str, Value); N],
    ) {
        let line = match self {
            Self::Text => format!("drawlot: {level}: {}\n", printable(text)),
            Self::Json => {
                let mut object = json!({"level": level, "code": code, "file": file, "record": record, "message": text});
                further.into_iter().for_each(|(key, value)| object[key] = value);
                escape_controls(&object.to_string(), |c| format!("\\u{:04x}", u32::from(c))) + "\n"
            }
        };
        // There is nobody to tell if standard error itself is closed.
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

/// Escapes control characters, so that a file's name or a value in a message cannot control the
/// terminal.
pub(crate) fn printable(text: &str) -> String {
    escape_controls(text, |c| c.escape_default().to_string())
}

fn escape_controls(text: &str, escape: fn(char) -> String) -> String {
    // Unicode's line separators and direction marks rearrange a message too.
    let is_control = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}')
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars().map(|c| if is_control(c) { escape(c) } else { c.into() }).collect()
}
