//! The HTTP client under every store. Requests are counted here, and failures become a [`Failure`]
//! before any library can put a URL or a server's words into a message.

use std::io::{self, ErrorKind};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream;
use http::{Method, header};
use http_body::Frame;
use http_body_util::StreamBody;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpResponseBody, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::redirect::Policy;
use reqwest::{Client, Request, Response};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio::time::timeout;

use super::environment::Environment;
use super::failure::{Cause, Failure};
use super::file_part::FilePart;
use super::store_replies::Purpose;
use crate::Traffic;
use crate::counts::Counters;

/// The most reads in flight at once, as [`CostModel::OBJECT_STORE`](crate::CostModel) assumes.
pub(super) const MAX_IN_FLIGHT: usize = 32;
/// The metadata that a store allows for an object may come as many hundreds of headers.
const MAX_HEADERS: usize = 2048;
/// How long a server may send nothing before the request fails.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long an upload may go without visible progress. That of a part in memory is not visible.
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(300);

/// The counters of the run that a read or a listing belongs to. It is attached to each request,
/// because runs share the transport.
#[derive(Clone)]
pub(super) struct RequestCounter(pub(super) Arc<Counters>);

impl RequestCounter {
    fn add(&self, requests: u64, bytes: usize) {
        self.0.read(Traffic::Data, requests, 0, bytes as u64);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Transport {
    client: Client,
    /// The client for metadata services, which are never behind a proxy and answer at once or not
    /// at all.
    metadata_client: Client,
    /// The client for web addresses, which follows no redirect.
    web_client: Client,
    is_https_only: bool,
    leaves_redirects: bool,
}

fn tls(environment: &Environment) -> io::Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if let Some(bundle) = environment.get("AWS_CA_BUNDLE") {
        let read = CertificateDer::pem_file_iter(bundle);
        let certificates: Vec<_> = read.and_then(Iterator::collect).map_err(|cause| {
            io::Error::new(ErrorKind::InvalidInput, format!("AWS_CA_BUNDLE: {bundle}: {cause}"))
        })?;
        roots.add_parsable_certificates(certificates);
    }
    // The provider that replaces ring adds post-quantum key exchange, but takes far longer to
    // build.
    #[allow(deprecated)]
    let ring = Arc::new(rustls::crypto::ring::default_provider());
    let versions = ClientConfig::builder_with_provider(ring).with_safe_default_protocol_versions();
    Ok(versions.map_err(io::Error::other)?.with_root_certificates(roots).with_no_client_auth())
}

impl Transport {
    pub(super) fn new(environment: &Environment) -> io::Result<Transport> {
        let tls = tls(environment)?;
        let builder = |seconds| {
            // Unit tests talk to loopback only, whatever proxy the machine has.
            let builder = if cfg!(test) { Client::builder().no_proxy() } else { Client::builder() };
            builder
                .tls_backend_preconfigured(tls.clone())
                .user_agent(concat!("drawlot/", env!("CARGO_PKG_VERSION")))
                // A Referer would hand a signed query to wherever a redirect leads.
                .referer(false)
                .http1_only()
                // Users attach headers of their own to objects, and those must not fail a read.
                .http1_ignore_invalid_headers_in_responses(true)
                .http1_allow_obsolete_multiline_headers_in_responses(true)
                .http1_max_headers(MAX_HEADERS)
                .no_gzip()
                .no_brotli()
                .no_zstd()
                .no_deflate()
                .pool_max_idle_per_host(MAX_IN_FLIGHT)
                .connect_timeout(Duration::from_secs(seconds))
        };
        Ok(Transport {
            client: builder(10).build().map_err(io::Error::other)?,
            metadata_client: builder(1).no_proxy().build().map_err(io::Error::other)?,
            web_client: builder(10).redirect(Policy::none()).build().map_err(io::Error::other)?,
            is_https_only: false,
            leaves_redirects: false,
        })
    }

    /// A transport that returns a redirect to its caller, as a reply with no body.
    pub(super) fn leaving_redirects(self) -> Transport {
        Transport { client: self.web_client.clone(), leaves_redirects: true, ..self }
    }

    pub(super) fn client(&self) -> &Client {
        &self.client
    }

    /// Sends one request. Any status but success is a [`Failure`].
    pub(super) async fn send(
        &self,
        request: Request,
        counter: Option<RequestCounter>,
    ) -> Result<HttpResponse, Failure> {
        self.send_watching(request, counter, || 0).await
    }

    /// As [`Transport::send`], but the time limit starts again for as long as `progress` grows.
    async fn send_watching(
        &self,
        request: Request,
        counter: Option<RequestCounter>,
        progress: impl Fn() -> u64,
    ) -> Result<HttpResponse, Failure> {
        let url = request.url();
        let host = url.host_str().unwrap_or("the server").to_owned();
        let is_counted = counter.is_some();
        let failure = move |cause| Failure { host: host.clone(), cause, is_counted };
        if self.is_https_only && url.scheme() != "https" {
            return Err(failure(Cause::Unusable("must be reached by https".into())));
        }
        let has_body = request.body().is_some_and(|body| body.as_bytes().is_none());
        let time_limit = if has_body { UPLOAD_TIMEOUT } else { SILENCE_TIMEOUT };
        let mut pending = pin!(self.client.execute(request));
        let answer = loop {
            let before = progress();
            match timeout(time_limit, &mut pending).await {
                Err(_) if progress() > before => {}
                answer => break answer,
            }
        };
        if !matches!(&answer, Ok(Err(error)) if error.is_connect()) {
            counter.iter().for_each(|counter| counter.add(1, 0));
        }
        let mut response = match answer {
            Ok(answer) => answer.map_err(|error| failure(Cause::of(error)))?,
            Err(_) => return Err(failure(Cause::Silence(time_limit))),
        };
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        if !status.is_success() {
            let mut front = Vec::new();
            while front.len() < 16 << 10
                && let Ok(Some(chunk)) = next(&mut response, counter.as_ref()).await
            {
                front.extend(chunk);
            }
            let is_redirect = matches!(status.as_u16(), 301..=303 | 307 | 308);
            if self.leaves_redirects && is_redirect && headers.contains_key(header::LOCATION) {
                let mut redirect = HttpResponse::new(bytes::Bytes::new().into());
                (*redirect.status_mut(), *redirect.headers_mut()) = (status, headers);
                return Ok(redirect);
            }
            return Err(failure(Cause::refusal(status, &headers, &front)));
        }
        let frames = stream::try_unfold((response, counter, failure), |mut state| async move {
            let chunk = next(&mut state.0, state.1.as_ref()).await.map_err(&state.2)?;
            Ok::<_, HttpError>(chunk.map(|chunk| (Frame::data(chunk), state)))
        });
        let mut response = HttpResponse::new(HttpResponseBody::new(StreamBody::new(frames)));
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        Ok(response)
    }
}

async fn next(
    response: &mut Response,
    counter: Option<&RequestCounter>,
) -> Result<Option<bytes::Bytes>, Cause> {
    let chunk = timeout(SILENCE_TIMEOUT, response.chunk())
        .await
        .map_err(|_| Cause::Silence(SILENCE_TIMEOUT))?;
    let chunk = chunk.map_err(Cause::of)?;
    if let (Some(chunk), Some(counter)) = (&chunk, counter) {
        counter.add(0, chunk.len());
    }
    Ok(chunk)
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (mut parts, body) = request.into_parts();
        let purpose = Purpose::of(&parts);
        let url = parts.uri.to_string().parse();
        let url = url.map_err(|_| Failure::unusable("has an endpoint that is no URL"))?;
        let mut request = Request::new(parts.method, url);
        *request.headers_mut() = parts.headers;
        let part =
            FilePart::behind(body.content_length()).filter(|_| request.method() == Method::PUT);
        // The body's `is_empty` gives the opposite answer for uploads, so test its length.
        *request.body_mut() = match body.content_length() == 0 {
            true if request.method() == Method::GET => None,
            true => Some(Vec::new().into()),
            false => {
                Some(part.clone().map_or_else(|| reqwest::Body::wrap(body), FilePart::into_body))
            }
        };
        let progress = || part.as_ref().map_or(0, FilePart::sent);
        purpose.check(self.send_watching(request, parts.extensions.remove(), progress).await).await
    }
}

impl HttpConnector for Transport {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // `object_store` shortens the connect timeout only for metadata services, so a changed
        // timeout identifies them.
        let key = ClientConfigKey::ConnectTimeout;
        let is_metadata_service =
            options.get_config_value(&key) != ClientOptions::new().get_config_value(&key);
        let allows_http = options.get_config_value(&ClientConfigKey::AllowHttp);
        Ok(HttpClient::new(Transport {
            client: if is_metadata_service { &self.metadata_client } else { &self.client }.clone(),
            is_https_only: allows_http.as_deref() == Some("false"),
            ..self.clone()
        }))
    }
}
