//! The environment variables that set up the stores' clients.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use reqwest::Url;

/// The variables that concern the stores, as a run first saw them. Empty ones count as unset.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Environment(Arc<[(String, String)]>);

impl Environment {
    pub(super) fn now() -> Environment {
        const OURS: [&str; 6] =
            ["DRAWLOT_BEARER_", "AWS_", "GOOGLE_", "AZURE_", "IDENTITY_ENDPOINT", "SSL_CERT_"];
        let mut variables: Vec<_> = std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
            .filter(|(name, value)| !value.is_empty() && OURS.iter().any(|s| name.starts_with(s)))
            .collect();
        variables.sort();
        Environment(variables.into())
    }

    #[cfg(test)]
    pub(super) fn of(variables: &[(&str, &str)]) -> Environment {
        Environment(variables.iter().map(|&(name, value)| (name.into(), value.into())).collect())
    }

    /// These variables, with `name` set to `value`.
    pub(super) fn with(&self, name: &str, value: &str) -> Environment {
        let others = self.0.iter().filter(|(its, _)| its != name).cloned();
        Environment(others.chain([(name.into(), value.into())]).collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(its, _)| its == name).map(|(_, value)| value.as_str())
    }

    /// `text` without the value of any variable that may be a secret.
    pub(super) fn scrub(&self, text: String) -> String {
        let words = ["KEY", "SECRET", "TOKEN", "SAS", "CONNECTION", "ENDPOINT", "URL", "URI"];
        let may_be_secret = |name: &str| words.iter().any(|word| name.contains(word));
        let secrets = self.0.iter().filter(|(name, value)| may_be_secret(name) && value.len() > 3);
        secrets.fold(text, |text, (name, value)| text.replace(value, &format!("${name}")))
    }

    /// The settings that a builder knows, among the variables that start with `prefix`. The clients
    /// panic on a value that cannot go into a request, so those are refused here.
    pub(super) fn settings<K: std::str::FromStr>(
        &self,
        prefix: &str,
    ) -> io::Result<Vec<(K, &str)>> {
        let mut settings = Vec::new();
        for (name, value) in self.0.iter().filter(|(name, _)| name.starts_with(prefix)) {
            let Ok(key) = name.to_ascii_lowercase().parse() else { continue };
            let is_url = name.ends_with("_ENDPOINT")
                || name.contains("_ENDPOINT_URL")
                || name.ends_with("_BASE_URL");
            let is_switch = name.contains("_USE_");
            if is_url && !is_switch {
                check_endpoint(name, value)?;
            } else if name.ends_with("_REGION") && !value.bytes().all(is_in_host_name) {
                return Err(invalid_setting(name, "is not the name of a region"));
            } else if name != "GOOGLE_SERVICE_ACCOUNT_KEY" && value.contains(char::is_control) {
                return Err(invalid_setting(
                    name,
                    "holds a line break or another control character",
                ));
            }
            settings.push((key, value.as_str()));
        }
        Ok(settings)
    }
}

pub(super) fn is_in_host_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)
}

pub(super) fn invalid_setting(name: &str, problem: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, format!("{name} {problem}"))
}

pub(super) fn check_endpoint(name: &str, value: &str) -> io::Result<()> {
    let is_web = Url::parse(value).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
    match is_web && value.parse::<http::Uri>().is_ok() {
        true => Ok(()),
        false => Err(invalid_setting(name, "must be a URL that starts with https:// or http://")),
    }
}
