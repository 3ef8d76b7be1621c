//! Follows a web server's redirects, and keeps their target for the requests that come later.
//!
//! Data hubs answer with a signed URL that lasts for a while, and limit how often they may be asked
//! for one.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use http::{HeaderMap, HeaderValue, header};
use object_store::client::HttpResponse;
use reqwest::Url;

use super::failure::{Cause, Failure};
use super::per_process::PerProcess;
use super::transport::{RequestCounter, Transport};
use crate::sync::lock;

const MAX_REDIRECTS: usize = 10;
/// Some targets are good for one request only. After this many in a row, none is kept any more.
const MAX_USELESS_TARGETS: u32 = 3;

/// Where the web addresses of one run have led. The network threads take its locks, so a forked
/// child cannot use its parent's.
pub(super) struct Redirects(PerProcess<Mutex<HashMap<Url, SharedRoute>>>);

/// Its lock is held while a new target is fetched, so that one request does that for all.
type SharedRoute = Arc<tokio::sync::Mutex<Route>>;

/// What is known of one address that redirects.
#[derive(Default)]
struct Route {
    target: Option<Arc<Target>>,
    /// How many targets in a row have failed without serving a second request.
    useless_targets: u32,
}

struct Target {
    url: Url,
    /// Whether the way here has stayed with the first URL's scheme, host and port. Only then are
    /// credentials sent.
    is_trusted: bool,
    was_reused: AtomicBool,
}

/// A GET request for a web address.
pub(super) struct WebRequest<'a> {
    /// It must leave redirects to its caller.
    pub(super) transport: &'a Transport,
    pub(super) counter: &'a RequestCounter,
    pub(super) url: &'a Url,
    pub(super) headers: HeaderMap,
    pub(super) bearer: Option<&'a HeaderValue>,
}

impl Redirects {
    pub(super) fn new() -> Redirects {
        Redirects(PerProcess::new())
    }

    /// Sends `request` to the target that is kept for it, or else to its own URL.
    pub(super) async fn send(&self, request: &WebRequest<'_>) -> Result<HttpResponse, Failure> {
        let routes = self.0.get_or_init(Mutex::default);
        let known = lock(routes).get(request.url).cloned();
        if let Some(route) = known
            && let Some(reply) = send_by_route(&route, request).await
        {
            return reply;
        }
        let (reply, target) = request.follow().await?;
        if let Some(target) = target {
            let route = lock(routes).entry(request.url.clone()).or_default().clone();
            route.lock().await.offer(target);
        }
        Ok(reply)
    }
}

impl Route {
    fn offer(&mut self, target: Target) {
        if self.target.is_none() && self.useless_targets < MAX_USELESS_TARGETS {
            self.target = Some(Arc::new(target));
        }
    }
}

/// Uses the route's target, and replaces it if it has expired. `None` if there is no target to use.
async fn send_by_route(
    route: &SharedRoute,
    request: &WebRequest<'_>,
) -> Option<Result<HttpResponse, Failure>> {
    // The second turn is for a target that another request has fetched in the meantime.
    for _ in 0..2 {
        let target = route.lock().await.target.clone()?;
        let reply = request.send_to(&target).await;
        if !has_expired(&reply) {
            target.was_reused.fetch_or(reply.is_ok(), Relaxed);
            return Some(reply);
        }
        let mut route = route.lock().await;
        if route.target.take_if(|kept| Arc::ptr_eq(kept, &target)).is_some() {
            let was_reused = target.was_reused.load(Relaxed);
            route.useless_targets = if was_reused { 0 } else { route.useless_targets + 1 };
            return Some(request.follow().await.map(|(reply, target)| {
                target.into_iter().for_each(|target| route.offer(target));
                reply
            }));
        }
    }
    None
}

/// Whether to go back to the first URL. Servers refuse an old signature in many ways, and a mirror
/// may be down, so it is only a busy server or a broken connection that is tried again.
fn has_expired(reply: &Result<HttpResponse, Failure>) -> bool {
    match reply {
        Ok(reply) => reply.status().is_redirection(),
        Err(Failure { cause: Cause::Broken(_), .. }) => false,
        Err(failure) => !matches!(failure.status(), Some(408 | 429 | 503)),
    }
}

impl WebRequest<'_> {
    /// Starts at the first URL. Returns the last reply and, if there was a redirect, its source.
    async fn follow(&self) -> Result<(HttpResponse, Option<Target>), Failure> {
        let (mut url, mut is_trusted) = (self.url.clone(), true);
        for redirects in 0..=MAX_REDIRECTS {
            let target = Target { url, is_trusted, was_reused: false.into() };
            let reply = self.send_to(&target).await?;
            if !reply.status().is_redirection() {
                return Ok((reply, Some(target).filter(|_| redirects > 0)));
            }
            let location = reply.headers().get(header::LOCATION);
            let location = location.and_then(|value| str::from_utf8(value.as_bytes()).ok());
            match location.and_then(|location| target.url.join(location).ok()) {
                Some(next) if matches!(next.scheme(), "http" | "https") => url = next,
                _ => break,
            }
            is_trusted &= url.origin() == self.url.origin();
        }
        Err(Failure::unusable("redirects too often, or to what is no web address"))
    }

    async fn send_to(&self, target: &Target) -> Result<HttpResponse, Failure> {
        let mut url = target.url.clone();
        if target.is_trusted {
            // These fail only for a URL with no host.
            let _ = url.set_username(self.url.username());
            let _ = url.set_password(self.url.password());
        }
        // The builder turns a user and a password into a header, and they win over a token.
        let request = self.transport.client().get(url).headers(self.headers.clone());
        let mut request = request.build().map_err(|error| Failure::new(Cause::of(error)))?;
        if let Some(bearer) = self.bearer.filter(|_| target.is_trusted) {
            request.headers_mut().entry(header::AUTHORIZATION).or_insert(bearer.clone());
        }
        self.transport.send(request, Some(self.counter.clone())).await
    }
}
