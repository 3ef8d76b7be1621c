//! Checks the stores' replies before `object_store` reads them.

use http::request::Parts;
use http::{Method, StatusCode, header};
use object_store::client::{HttpError, HttpResponse};

use super::failure::{Cause, Failure};

/// The kinds of request whose replies are treated differently.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    ReadRange,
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
        let reply = reply.map_err(|failure| self.explain(failure))?;
        match self {
            Purpose::ReadRange if reply.status() != StatusCode::PARTIAL_CONTENT => {
                Err(Failure::new(Cause::NoRanges).into())
            }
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

/// S3 sends the status of a multipart upload's last request before it knows the outcome.
fn late_error(page: &str) -> Option<StatusCode> {
    page.contains("<Error>").then_some(StatusCode::INTERNAL_SERVER_ERROR)
}

/// The body of a batch's reply holds a whole HTTP reply for each of its requests.
fn error_in_batch(page: &str) -> Option<StatusCode> {
    let status = |line: &str| line.strip_prefix("HTTP/1.1 ")?.get(..3)?.parse::<StatusCode>().ok();
    page.lines().filter_map(status).find(|status| !status.is_success())
}
