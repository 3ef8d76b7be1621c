//! `--include` and `--exclude`: lists of patterns that match as the lines of a `.gitignore` do.

use glob::{MatchOptions, Pattern};

use crate::{Error, Result};

/// No wildcard but `**` matches a slash.
const WITHIN_NAMES: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

struct Rule {
    glob: Pattern,
    /// It starts with `!`, and takes back what earlier patterns have matched.
    is_negated: bool,
    /// It ends with a slash.
    is_for_folders: bool,
}

/// The patterns of one flag. They match paths that start below the listed folder.
pub(super) struct Patterns(Vec<Rule>);

impl Patterns {
    pub(super) fn new(flag: &str, patterns: &[String]) -> Result<Self> {
        let rule = |pattern: &String| {
            Rule::new(pattern).map_err(|why| {
                Error::usage(format!("{flag} {pattern:?} is no valid pattern: {why}"))
            })
        };
        patterns.iter().map(rule).collect::<Result<_>>().map(Self)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the patterns match this file, or a folder above it.
    pub(super) fn cover(&self, file: &str) -> bool {
        file.match_indices('/').any(|(at, _)| self.match_folder(&file[..at]))
            || self.deciding_rule(file, false).is_some()
    }

    pub(super) fn match_folder(&self, folder: &str) -> bool {
        self.deciding_rule(folder, true).is_some()
    }

    /// Whether a pattern matches this file and spells its name out, at least up to the extension.
    /// `README*` names `README.md`, but `*.md` does not.
    pub(super) fn name(&self, file: &str) -> bool {
        let stem = last_name(file).split('.').next().unwrap_or_default();
        self.0.iter().any(|rule| {
            !rule.is_negated
                && rule.matches(file, false)
                && last_name(rule.glob.as_str()).contains(stem)
        })
    }

    /// The last pattern that matches, unless it is negated.
    fn deciding_rule(&self, path: &str, is_folder: bool) -> Option<&Rule> {
        self.0.iter().rfind(|rule| rule.matches(path, is_folder)).filter(|rule| !rule.is_negated)
    }
}

fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

impl Rule {
    fn new(pattern: &str) -> Result<Self, &'static str> {
        let (is_negated, is_for_folders) = (pattern.starts_with('!'), pattern.ends_with('/'));
        let path = pattern[usize::from(is_negated)..].trim_end_matches('/');
        // A slash ties a pattern to the listed folder. Without one, it matches at any depth.
        let mut parts = if path.contains('/') { Vec::new() } else { vec!["**".to_owned()] };
        let names: Vec<_> = path.split('/').filter(|name| !["", "."].contains(name)).collect();
        for &name in &names {
            parts.push(if name == "**" { name.into() } else { translate(name)? });
        }
        match names.last() {
            None => return Err("it is empty"),
            // `a/**` matches all that is inside `a`, but not `a` itself.
            Some(&"**") => parts.push("*".into()),
            Some(_) => {}
        }
        parts.dedup_by(|one, other| one == "**" && other == "**");
        let glob = Pattern::new(&parts.join("/")).map_err(|error| error.msg)?;
        Ok(Self { glob, is_negated, is_for_folders })
    }

    fn matches(&self, path: &str, is_folder: bool) -> bool {
        (is_folder || !self.is_for_folders) && self.glob.matches_with(path, WITHIN_NAMES)
    }
}

/// Rewrites the pattern for one name in the syntax of the `glob` crate, which has no backslash, no
/// `[^a]` and no named classes, and refuses several stars in a row.
fn translate(name: &str) -> Result<String, &'static str> {
    let (mut glob, mut chars) = (String::new(), name.chars());
    while let Some(next) = chars.next() {
        match next {
            '\\' => {
                let escaped = chars.next().ok_or("it ends with a backslash")?;
                glob += &Pattern::escape(&escaped.to_string());
            }
            '*' if glob.ends_with('*') => {}
            '[' => {
                let (class, rest) = translate_class(chars.as_str())?;
                (glob, chars) = (glob + &class, rest.chars());
            }
            other => glob.push(other),
        }
    }
    Ok(glob)
}

/// Rewrites the class of characters whose `[` stands before `text`. Returns it, and what follows it.
fn translate_class(text: &str) -> Result<(String, &str), &'static str> {
    const NAMED: [(&str, &str); 6] = [
        ("[:digit:]", "0-9"),
        ("[:lower:]", "a-z"),
        ("[:upper:]", "A-Z"),
        ("[:alpha:]", "a-zA-Z"),
        ("[:alnum:]", "a-zA-Z0-9"),
        ("[:xdigit:]", "a-fA-F0-9"),
    ];
    let negated = text.strip_prefix(['!', '^']);
    let (mut members, mut rest) = (String::new(), negated.unwrap_or(text));
    loop {
        let mut chars = rest.chars();
        match chars.next().ok_or("a [ is not closed")? {
            // A `]` that comes first is a member.
            ']' if !members.is_empty() => {
                let mark = if negated.is_some() { "!" } else { "" };
                return Ok((format!("[{mark}{members}]"), chars.as_str()));
            }
            '[' if rest.starts_with("[:") => {
                let named = NAMED.iter().find(|(name, _)| rest.starts_with(name));
                let (name, ranges) = named.ok_or("it names an unknown class of characters")?;
                (members, chars) = (members + ranges, rest[name.len()..].chars());
            }
            member => members.push(member),
        }
        rest = chars.as_str();
    }
}
