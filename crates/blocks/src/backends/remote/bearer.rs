//! The bearer token for a web server.
//!
//! A variable outlives the command that it was set for, and a list of inputs may name any server.
//! So the token goes only to the one server that the user names with it.

use std::io;

use http::HeaderValue;
use reqwest::Url;

use super::environment::{Environment, invalid_setting};

const TOKEN: &str = "DRAWLOT_BEARER_TOKEN";
const HOST: &str = "DRAWLOT_BEARER_HOST";

/// The `Authorization` header for `url`, if the token is meant for its scheme, host and port.
pub(super) fn header_for(url: &Url, environment: &Environment) -> io::Result<Option<HeaderValue>> {
    let Some(token) = environment.get(TOKEN) else { return Ok(None) };
    let host = environment.get(HOST).ok_or_else(|| {
        invalid_setting(TOKEN, &format!("needs {HOST}, which names the server that may see it"))
    })?;
    let server = parse_server(host).ok_or_else(|| {
        invalid_setting(HOST, "must be one host, such as example.org or http://localhost:8080")
    })?;
    if server.origin() != url.origin() {
        return Ok(None);
    }
    let mut header = HeaderValue::from_str(&format!("Bearer {token}"))
        .map_err(|_| invalid_setting(TOKEN, "holds a line break or another control character"))?;
    header.set_sensitive(true);
    Ok(Some(header))
}

/// A host with no scheme means `https`, so a token travels in the clear only on request.
fn parse_server(host: &str) -> Option<Url> {
    let scheme = if host.contains("://") { "" } else { "https://" };
    let url = Url::parse(&format!("{scheme}{host}")).ok()?;
    // A path or a wildcard would suggest a rule that is not applied.
    let is_bare = url.as_str() == format!("{}/", url.origin().ascii_serialization());
    let is_web = matches!(url.scheme(), "http" | "https");
    (is_bare && is_web && !host.contains([',', '*'])).then_some(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_sent(host: &str, url: &str) -> io::Result<bool> {
        let environment = Environment::of(&[(TOKEN, "token"), (HOST, host)]);
        Ok(header_for(&url.parse().unwrap(), &environment)?.is_some())
    }

    #[test]
    fn the_token_is_for_one_scheme_host_and_port() {
        for (host, url, expected) in [
            ("Data.Example", "https://data.example:443/a", true),
            ("https://data.example/", "https://data.example/a", true),
            ("http://data.example:81", "http://data.example:81/a", true),
            ("data.example", "http://data.example/a", false),
            ("data.example:443", "http://data.example:443/a", false),
            ("data.example", "https://data.example:8443/a", false),
            ("data.example", "https://cdn.data.example/a", false),
            ("data.example", "https://data.example@other.example/a", false),
        ] {
            assert_eq!(is_sent(host, url).unwrap(), expected, "{host} {url}");
        }
        for host in ["a.example,b.example", "*.example", "a.example/data", "ftp://a", "me@a"] {
            assert!(is_sent(host, "https://a.example/").is_err(), "{host}");
        }
    }
}
