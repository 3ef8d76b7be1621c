//! Why a request failed, whether to try again, and how to say so without giving away a secret.
//!
//! Servers echo keys, tokens and signatures in their error pages, so of a page only its error code
//! is kept.

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::time::Duration;
use std::{fmt, iter};

use http::{HeaderMap, StatusCode};
use object_store::client::{HttpError, HttpErrorKind};

use super::environment::Environment;
use super::retry_after;
use super::waiting::unless_cancelled;
use crate::cancel::Cancellation;
use crate::url::Scheme;

const ATTEMPTS: u32 = 8;
/// Outside the cloud no metadata service answers, so a request for credentials gives up sooner.
const CREDENTIAL_ATTEMPTS: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// If a server asks for a longer pause, the run ends, since it would seem to hang.
const LONGEST_PAUSE: Duration = Duration::from_secs(15 * 60);

/// One failed request. It never holds the URL.
#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub(super) host: String,
    pub(super) cause: Cause,
    /// True for reads and listings. False for writes and for requests for credentials.
    pub(super) is_counted: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Cause {
    /// The server answered with an error status. `pause` is its `Retry-After`.
    Refusal {
        status: StatusCode,
        code: Option<String>,
        region: Option<String>,
        pause: Duration,
    },
    Unreachable(String),
    Broken(String),
    /// The server sent nothing for this long.
    Silence(Duration),
    /// The server did not honour a range.
    NoRanges,
    /// The object is no longer the version that the run first saw.
    Changed,
    /// The object that was to be deleted does not exist.
    NothingToDelete,
    /// A retry cannot help. The text completes a sentence that starts with the host's name.
    Unusable(String),
}

fn chain<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| error.source())
}

impl Cause {
    pub(super) fn of(error: reqwest::Error) -> Cause {
        let error = error.without_url();
        let root = chain(&error).last().map(ToString::to_string).unwrap_or_default();
        if error.is_redirect() || error.is_builder() {
            Cause::Unusable("redirects too often, or to what is no web address".into())
        } else if root.contains("invalid peer certificate") {
            let advice = "SSL_CERT_FILE names the authorities to trust";
            Cause::Unusable(format!("is not trusted ({root}); {advice}"))
        } else if error.is_connect() {
            Cause::Unreachable(root)
        } else {
            Cause::Broken(root)
        }
    }

    pub(super) fn refusal(status: StatusCode, headers: &HeaderMap, page: &[u8]) -> Cause {
        let text = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
        let page = String::from_utf8_lossy(page);
        let code = page.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
        let is_word =
            |code: &&str| code.len() <= 40 && code.bytes().all(|byte| byte.is_ascii_alphabetic());
        let is_region = |region: &&str| {
            region.len() <= 30 && region.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
        };
        Cause::Refusal {
            status,
            code: code.map(|(code, _)| code).filter(is_word).map(str::to_owned),
            region: text("x-amz-bucket-region").filter(is_region).map(str::to_owned),
            pause: retry_after::pause(headers),
        }
    }
}

impl Failure {
    pub(super) fn new(cause: Cause) -> Failure {
        Failure { host: "the server".into(), cause, is_counted: true }
    }

    pub(super) fn unusable(what: impl Into<String>) -> Failure {
        Failure::new(Cause::Unusable(what.into()))
    }

    /// Finds the failure that the transport reported, inside the errors that `object_store` wraps
    /// around it.
    pub(super) fn extract(error: &(dyn Error + 'static), environment: &Environment) -> Failure {
        chain(error).find_map(|error| error.downcast_ref().cloned()).unwrap_or_else(|| {
            let root = chain(error).last().map(ToString::to_string).unwrap_or_default();
            Failure::unusable(format!("cannot be used: {}", environment.scrub(root)))
        })
    }

    pub(super) fn status(&self) -> Option<u16> {
        match self.cause {
            Cause::Refusal { status, .. } => Some(status.as_u16()),
            _ => None,
        }
    }

    /// Whether the same request might succeed later.
    fn is_transient(&self) -> bool {
        match &self.cause {
            // S3 gives this code with the status 400, when a connection has been idle for too long.
            Cause::Refusal { code: Some(code), .. } if code == "RequestTimeout" => true,
            Cause::Refusal { .. } => matches!(self.status(), Some(408 | 429 | 500 | 502..=504)),
            Cause::Unreachable(_) | Cause::Broken(_) | Cause::Silence(_) => true,
            Cause::NoRanges | Cause::Changed | Cause::NothingToDelete | Cause::Unusable(_) => false,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = &self.host;
        match &self.cause {
            Cause::Refusal { status, code: None, .. } => write!(f, "{host} answered {status}"),
            Cause::Refusal { status, code: Some(code), .. } => {
                write!(f, "{host} answered {status} ({code})")
            }
            Cause::Unreachable(why) => write!(f, "{host} cannot be reached ({why})"),
            Cause::Broken(why) => write!(f, "the connection to {host} broke ({why})"),
            Cause::Silence(time) => write!(f, "{host} said nothing for {} s", time.as_secs()),
            Cause::NoRanges => write!(f, "{host} has stopped serving ranges; run again"),
            Cause::Changed => f.write_str("it was overwritten while it was being read; run again"),
            Cause::NothingToDelete => write!(f, "{host} has no such object"),
            Cause::Unusable(what) => write!(f, "{host} {what}"),
        }
    }
}

impl Error for Failure {}

impl From<Failure> for HttpError {
    fn from(failure: Failure) -> HttpError {
        HttpError::new(HttpErrorKind::Unknown, failure)
    }
}

/// Counts the attempts at one read, one page of a listing, one part of an upload or one deletion.
pub(super) struct Attempts {
    scheme: Scheme,
    is_write: bool,
    made: u32,
    cancellation: Cancellation,
}

impl Attempts {
    pub(super) fn to_read(scheme: Scheme, cancellation: &Cancellation) -> Attempts {
        Attempts { scheme, is_write: false, made: 0, cancellation: cancellation.clone() }
    }

    pub(super) fn to_write(scheme: Scheme, cancellation: &Cancellation) -> Attempts {
        Attempts { is_write: true, ..Attempts::to_read(scheme, cancellation) }
    }

    /// Repeats `attempt` until it succeeds or it is time to give up.
    pub(super) async fn retry<T, F>(mut self, mut attempt: impl FnMut() -> F) -> io::Result<T>
    where
        F: Future<Output = Result<T, Failure>>,
    {
        loop {
            match attempt().await {
                Ok(value) => return Ok(value),
                Err(failure) => self.back_off(failure).await?,
            }
        }
    }

    /// Records a failure, then waits until the next attempt is due or returns the final error.
    pub(super) async fn back_off(&mut self, failure: Failure) -> io::Result<()> {
        self.made += 1;
        let limit = if self.lacks_credentials(&failure) { CREDENTIAL_ATTEMPTS } else { ATTEMPTS };
        if !failure.is_transient() || self.made >= limit {
            return Err(self.give_up(&failure));
        }
        // Requests that failed together should not all come back together.
        let jitter = 0.5 + (RandomState::new().hash_one(self.made) % 512) as f64 / 1024.0;
        let mut pause = (FIRST_PAUSE * (1 << (self.made - 1))).mul_f64(jitter);
        if let Cause::Refusal { pause: asked, .. } = failure.cause {
            if asked > LONGEST_PAUSE {
                let seconds = asked.as_secs();
                let message = format!("{failure}, and asks for a pause of {seconds} s; try later");
                return Err(io::Error::other(message));
            }
            pause = pause.max(asked);
        }
        unless_cancelled(|| self.cancellation.check(), tokio::time::sleep(pause)).await
    }

    fn lacks_credentials(&self, failure: &Failure) -> bool {
        !failure.is_counted && !self.is_write
    }

    /// Words the final error. Its kind is never `BrokenPipe`, which callers take to mean that a
    /// pipeline has ended normally.
    fn give_up(&self, failure: &Failure) -> io::Error {
        let (keys, unsigned) = match self.scheme {
            Scheme::S3 => ("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", "AWS"),
            Scheme::Google => ("GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE"),
            Scheme::Azure => (
                "AZURE_STORAGE_ACCOUNT_KEY, AZURE_STORAGE_SAS_KEY or AZURE_STORAGE_CONNECTION_STRING",
                "AZURE",
            ),
            Scheme::Web => (
                "the password or signature in the URL, or DRAWLOT_BEARER_TOKEN and DRAWLOT_BEARER_HOST",
                "",
            ),
        };
        let (kind, message) = match (&failure.cause, failure.status()) {
            _ if self.lacks_credentials(failure) => (
                ErrorKind::Other,
                format!(
                    "no credentials were found: {failure}; set {keys}, or for public data \
                     {unsigned}_SKIP_SIGNATURE=true"
                ),
            ),
            (Cause::Changed, _) | (_, Some(412)) => {
                (ErrorKind::StaleNetworkFileHandle, Failure::new(Cause::Changed).to_string())
            }
            (Cause::Refusal { region: Some(region), .. }, Some(301 | 400))
                if !failure.is_transient() =>
            {
                (ErrorKind::Other, format!("{failure}; the bucket needs AWS_REGION={region}"))
            }
            (_, Some(404 | 410)) => (ErrorKind::NotFound, format!("{failure}; check the name")),
            (_, Some(401 | 403)) => {
                (ErrorKind::PermissionDenied, format!("{failure}; check the name, and {keys}"))
            }
            _ if failure.is_transient() => {
                let made = self.made;
                (ErrorKind::Other, format!("{failure}; gave up after {made} attempts, try later"))
            }
            _ => (ErrorKind::Other, failure.to_string()),
        };
        io::Error::new(kind, message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_pause_ends_when_the_run_is_cancelled() {
        let headers = HeaderMap::from_iter([(http::header::RETRY_AFTER, 600.into())]);
        let failure = Failure::new(Cause::refusal(StatusCode::TOO_MANY_REQUESTS, &headers, b""));
        let mut attempts = Attempts::to_read(Scheme::Web, &Cancellation::new(|| true));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let error = runtime.block_on(attempts.back_off(failure)).unwrap_err();
        assert_eq!(error.to_string(), "cancelled");
    }
}
