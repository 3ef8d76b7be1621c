//! Sends one run's read and list requests, in the same way for every kind of store.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use http::{Extensions, HeaderMap, HeaderValue, StatusCode, header};
use object_store::list::PaginatedListOptions;
use object_store::path::Path as Key;
use object_store::{GetOptions, ObjectMeta};
use reqwest::Url;

use super::address::{Address, Bucket};
use super::environment::Environment;
use super::failure::{Attempts, Cause, Failure};
use super::network::Network;
use super::redirects::{Redirects, WebRequest};
use super::stores::Store;
use super::transport::{RequestCounter, Transport};
use super::version::Version;
use super::{bearer, key};
use crate::cancel::Cancellation;

/// A run's settings and counters. The connections themselves belong to [`Network`].
#[derive(Clone)]
pub(super) struct Client {
    pub(super) environment: Environment,
    pub(super) counter: RequestCounter,
    pub(super) cancellation: Cancellation,
    redirects: Arc<Redirects>,
}

/// Sends requests for one object over the connections of this process.
pub(super) struct ObjectClient<'a> {
    client: &'a Client,
    endpoint: Endpoint<'a>,
}

enum Endpoint<'a> {
    Store(Arc<dyn Store>, &'a Key),
    /// With the `Authorization` header of the bearer token, if that is for this server.
    Web(Transport, &'a Url, Option<HeaderValue>),
}

pub(super) type Body = BoxStream<'static, Result<Bytes, Failure>>;

pub(super) struct Reply {
    pub(super) version: Version,
    /// Which bytes the body holds; `None` if it is the whole object, whatever was asked for.
    pub(super) range: Option<Range<u64>>,
    pub(super) body: Body,
}

impl Client {
    pub(super) fn new(
        environment: Environment,
        counter: RequestCounter,
        cancellation: Cancellation,
    ) -> Client {
        Client { environment, counter, cancellation, redirects: Arc::new(Redirects::new()) }
    }

    pub(super) fn for_object<'a>(&'a self, address: &'a Address) -> io::Result<ObjectClient<'a>> {
        let network = Network::get()?;
        let endpoint = match address {
            Address::Stored(bucket, key) => {
                Endpoint::Store(network.store(bucket, &self.environment)?, key)
            }
            Address::Web(url) => {
                let transport = network.transport(&self.environment)?.leaving_redirects();
                Endpoint::Web(transport, url, bearer::header_for(url, &self.environment)?)
            }
        };
        Ok(ObjectClient { client: self, endpoint })
    }

    fn extensions(&self) -> Extensions {
        let mut extensions = Extensions::new();
        extensions.insert(self.counter.clone());
        extensions
    }

    /// Fills `buf` from `offset` of exactly this version. A broken transfer resumes where it
    /// stopped.
    pub(super) async fn fill(
        &self,
        address: &Address,
        version: &Version,
        offset: u64,
        buf: &mut [u8],
    ) -> io::Result<()> {
        let object_client = self.for_object(address)?;
        let (mut attempts, mut done) = (Attempts::to_read(address.scheme(), &self.cancellation), 0);
        while done < buf.len() {
            let slot = Network::get()?.slots.acquire().await;
            if let Err(failure) = object_client.fill_more(version, offset, buf, &mut done).await {
                // A pause may last for minutes, and must not hold up the process's other runs.
                drop(slot);
                attempts.back_off(failure).await?;
            }
        }
        Ok(())
    }

    /// Calls `visit` with one page of the objects whose keys start with `prefix`. Each page but the first needs the
    /// `token` that the one before returns, and the last returns none.
    pub(super) async fn list_page(
        &self,
        bucket: &Bucket,
        prefix: &str,
        token: Option<String>,
        mut visit: impl FnMut(ObjectMeta),
    ) -> io::Result<Option<String>> {
        let store = Network::get()?.store(bucket, &self.environment)?;
        let prefix = Some(prefix).filter(|prefix| !prefix.is_empty());
        let page = Attempts::to_read(bucket.scheme, &self.cancellation).retry(|| async {
            let (page_token, extensions) = (token.clone(), self.extensions());
            let options = PaginatedListOptions { page_token, extensions, ..Default::default() };
            let page = store.list_paginated(prefix, options).await;
            page.map_err(|error| Failure::extract(&error, &self.environment))
        });
        let page = page.await?;
        for entry in page.result.objects {
            key::decode_entry(entry, prefix.unwrap_or_default())?.into_iter().for_each(&mut visit);
        }
        match page.page_token.filter(|next| !next.is_empty()) {
            next @ Some(_) if next == token => {
                Err(io::Error::other("the server gives the same page again and again"))
            }
            next => Ok(next),
        }
    }
}

impl ObjectClient<'_> {
    /// Sends one request. If a version is `pinned`, any other version is an error. Not every server
    /// honours `If-Match`, so the reply is checked as well.
    pub(super) async fn get(
        &self,
        range: Option<Range<u64>>,
        pinned: Option<&Version>,
    ) -> Result<Reply, Failure> {
        let tag = pinned.and_then(Version::strong_tag);
        let reply = match &self.endpoint {
            Endpoint::Store(store, key) => self.get_stored(&**store, key, range, tag).await,
            Endpoint::Web(transport, url, bearer) => {
                self.get_web(transport, url, bearer.as_ref(), range, tag).await
            }
        };
        let has_changed = pinned.is_some_and(|pinned| match &reply {
            Ok(reply) => !pinned.is_consistent_with(&reply.version),
            Err(failure) => failure.is_counted && failure.status() == Some(416),
        });
        let is_gone = |failure: &Failure| failure.is_counted && failure.status() == Some(404);
        match reply {
            _ if has_changed => Err(Failure::new(Cause::Changed)),
            Err(failure) if pinned.is_some() && is_gone(&failure) => {
                Err(Failure::unusable("no longer has it: it was deleted while it was being read"))
            }
            reply => reply,
        }
    }

    async fn get_stored(
        &self,
        store: &dyn Store,
        key: &Key,
        range: Option<Range<u64>>,
        if_match: Option<String>,
    ) -> Result<Reply, Failure> {
        let (is_ranged, environment) = (range.is_some(), self.client.environment.clone());
        let (range, extensions) = (range.map(Into::into), self.client.extensions());
        let options = GetOptions { range, if_match, extensions, ..GetOptions::default() };
        let failure = move |error| Failure::extract(&error, &environment);
        let result = store.get_opts(key, options).await.map_err(&failure)?;
        Ok(Reply {
            version: Version::from(&result.meta),
            range: is_ranged.then(|| result.range.clone()),
            body: result.into_stream().map_err(failure).boxed(),
        })
    }

    /// This bypasses `object_store`'s HTTP store, which needs a length, and which re-encodes paths
    /// and so breaks their signatures.
    async fn get_web(
        &self,
        transport: &Transport,
        url: &Url,
        bearer: Option<&HeaderValue>,
        range: Option<Range<u64>>,
        if_match: Option<String>,
    ) -> Result<Reply, Failure> {
        let asked = [
            (header::ACCEPT_ENCODING, Some("identity".into())),
            (header::RANGE, range.as_ref().map(|r| format!("bytes={}-{}", r.start, r.end - 1))),
            (header::IF_MATCH, if_match),
        ];
        let headers: HeaderMap = asked
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?.parse().ok()?)))
            .collect();
        let request = WebRequest { transport, counter: &self.client.counter, url, headers, bearer };
        let response = self.client.redirects.send(&request).await?;
        let text = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
        let (range, len) = match response.status() {
            StatusCode::OK => {
                let len = text(header::CONTENT_LENGTH).and_then(|len| len.parse().ok());
                if len.is_none() && text(header::TRANSFER_ENCODING).is_none() {
                    return Err(Failure::unusable(
                        "gives no length, so a broken connection would pass for the end of the file; download it first",
                    ));
                }
                (None, len)
            }
            StatusCode::PARTIAL_CONTENT if range.is_some() => {
                let place = text(header::CONTENT_RANGE).and_then(content_range);
                let (range, len) = place.ok_or(Failure::new(Cause::NoRanges))?;
                (Some(range), Some(len))
            }
            other => return Err(Failure::unusable(format!("answered {other}, not with the file"))),
        };
        let version = Version::new(len, text(header::ETAG), text(header::LAST_MODIFIED));
        let environment = self.client.environment.clone();
        let body = response.into_body().bytes_stream();
        let body = body.map_err(move |error| Failure::extract(&error, &environment)).boxed();
        Ok(Reply { version, range, body })
    }

    /// Makes one request for the part of `buf` after `done`, and adds what arrives to `done`.
    async fn fill_more(
        &self,
        version: &Version,
        offset: u64,
        buf: &mut [u8],
        done: &mut usize,
    ) -> Result<(), Failure> {
        let wanted = offset + *done as u64..offset + buf.len() as u64;
        let reply = self.get(Some(wanted.clone()), Some(version)).await?;
        // A server may send less than was asked for. It may also answer a request for every byte
        // with the whole object and no range.
        match reply.range.or(reply.version.len.map(|len| 0..len).filter(|all| *all == wanted)) {
            Some(range) if range.start == wanted.start && range.end <= wanted.end => {
                receive(reply.body, &mut buf[..(range.end - offset) as usize], done).await
            }
            Some(_) => Err(Failure::unusable("sent other bytes than were asked for")),
            None => Err(Failure::new(Cause::NoRanges)),
        }
    }
}

/// Copies `body` into `buf` after the first `done` bytes. It must fill the rest exactly.
pub(super) async fn receive(
    mut body: Body,
    buf: &mut [u8],
    done: &mut usize,
) -> Result<(), Failure> {
    while let Some(chunk) = body.try_next().await? {
        let room = buf.get_mut(*done..*done + chunk.len());
        room.ok_or_else(|| Failure::unusable("sent more bytes than it announced"))?
            .copy_from_slice(&chunk);
        *done += chunk.len();
    }
    match *done == buf.len() {
        true => Ok(()),
        false => Err(Failure::new(Cause::Broken("the reply ended early".into()))),
    }
}

/// Parses a header such as `bytes 0-99/1000` into the range and the length of the object.
fn content_range(text: &str) -> Option<(Range<u64>, u64)> {
    let (range, len) = text.trim().strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let (first, last, len) = (first.parse().ok()?, last.parse::<u64>().ok()?, len.parse().ok()?);
    (first <= last && last < len).then(|| (first..last + 1, len))
}
