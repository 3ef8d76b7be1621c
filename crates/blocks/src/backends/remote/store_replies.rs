//! Checks and tidies the stores' replies before `object_store` reads them.

use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use object_store::client::{HttpError, HttpResponse};

use super::failure::{Cause, Failure};
use super::key;

/// The kinds of request whose replies are treated differently.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    ReadRange,
    List,
    CompleteUpload,
    Delete,
    /// `object_store` deletes an Azure blob with a batch that holds one request.
    DeleteInBatch,
    Other,
}

impl Purpose {
    pub(super) fn of(request: &Parts) -> Purpose {
        let query = request.uri.query().unwrap_or_default();
        let has = |start: &str| query.split('&').any(|parameter| parameter.starts_with(start));
        match request.method {
            Method::GET if request.headers.contains_key(header::RANGE) => Purpose::ReadRange,
            Method::GET if has("list-type=") || has("comp=list") => Purpose::List,
            Method::POST if has("uploadId=") => Purpose::CompleteUpload,
            Method::POST if has("comp=batch") => Purpose::DeleteInBatch,
            Method::DELETE => Purpose::Delete,
            _ => Purpose::Other,
        }
    }

    /// The `reply` to a request of this kind, as `object_store` is to see it.
    pub(super) async fn check(
        self,
        reply: Result<HttpResponse, Failure>,
    ) -> Result<HttpResponse, HttpError> {
        let mut reply = reply.map_err(|failure| self.explain(failure))?;
        drop_needless_headers(reply.headers_mut());
        match self {
            Purpose::ReadRange if reply.status() != StatusCode::PARTIAL_CONTENT => {
                Err(Failure::new(Cause::NoRanges).into())
            }
            Purpose::List => encode_keys(reply).await,
            Purpose::CompleteUpload => self.check_body(reply, late_error).await,
            Purpose::DeleteInBatch => self.check_body(reply, error_in_batch).await,
            _ => Ok(reply),
        }
    }

    /// Tells an object that is missing from a metadata service that is, since both give a 404.
    fn explain(self, failure: Failure) -> Failure {
        match (self, failure.status()) {
            (Purpose::Delete | Purpose::DeleteInBatch, Some(404)) => {
                Failure { cause: Cause::NothingToDelete, ..failure }
            }
            _ => failure,
        }
    }

    /// Fails if `find_error` finds a status of failure in the body of a successful reply.
    async fn check_body(
        self,
        reply: HttpResponse,
        find_error: fn(&str) -> Option<StatusCode>,
    ) -> Result<HttpResponse, HttpError> {
        let (parts, body) = reply.into_parts();
        let page = body.bytes().await?;
        if let Some(status) = find_error(&String::from_utf8_lossy(&page)) {
            let failure = Failure::new(Cause::refusal(status, &parts.headers, &page));
            return Err(self.explain(failure).into());
        }
        Ok(HttpResponse::from_parts(parts, page.into()))
    }
}

/// `object_store` parses many headers that drawlot has no use for, and fails if one is not to its
/// liking.
fn drop_needless_headers(headers: &mut HeaderMap) {
    // Any header is in the way if it is not ASCII. But to drop an ETag would hide an overwrite.
    let unreadable =
        headers.iter().filter(|(name, value)| *name != header::ETAG && value.to_str().is_err());
    for name in unreadable.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
        headers.remove(name);
    }
    // With this one, an Azure directory is an error. Without it, it is an empty object.
    headers.remove("x-ms-resource-type");
    // A version is told by its date only if it has no ETag, but a well-formed date is required.
    if headers.get(header::ETAG).is_some_and(|tag| tag.as_bytes().iter().any(|&byte| byte != b'"'))
    {
        let any_date = HeaderValue::from_static("Thu, 01 Jan 1970 00:00:00 GMT");
        headers.insert(header::LAST_MODIFIED, any_date);
    }
}

async fn encode_keys(reply: HttpResponse) -> Result<HttpResponse, HttpError> {
    let (parts, body) = reply.into_parts();
    let page = str::from_utf8(&body.bytes().await?).ok().and_then(key::encode_page);
    let page = page.ok_or_else(|| Failure::unusable("sent a listing that is not well-formed"))?;
    Ok(HttpResponse::from_parts(parts, page.into()))
}

/// S3 sends the status of a multipart upload's last request before it knows the outcome.
fn late_error(page: &str) -> Option<StatusCode> {
    page.contains("<Error>").then_some(StatusCode::INTERNAL_SERVER_ERROR)
}

/// The body of a batch's reply holds a whole HTTP reply for each of its requests.
fn error_in_batch(page: &str) -> Option<StatusCode> {
    let status = |line: &str| line.strip_prefix("HTTP/1.1 ")?.get(..3)?.parse::<StatusCode>().ok();
    page.lines().filter_map(status).find(|status| !status.is_success())
}
