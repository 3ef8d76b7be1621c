//! Reading an object whose server ignores ranges.

use std::io::{self, Read};

use bytes::Bytes;
use futures_util::TryStreamExt;
use xxhash_rust::xxh3::Xxh3;

use super::address::Address;
use super::client::{Body, Client, ObjectClient, Reply};
use super::failure::{Attempts, Cause, Failure};
use super::network::Network;
use super::version::Version;

/// Reads an object once from start to end. If the connection breaks, it requests the whole object
/// again and checks by a hash that the bytes already delivered are unchanged.
pub(super) struct Download {
    client: Client,
    address: Address,
    version: Version,
    attempts: Attempts,
    /// `None` after the connection has broken.
    body: Option<Body>,
    /// The process that opened the connection.
    process: u32,
    chunk: Bytes,
    received: u64,
    hash: Box<Xxh3>,
}

impl Download {
    pub(super) fn new(client: Client, address: Address, reply: Reply) -> Download {
        Download {
            attempts: Attempts::to_read(address.scheme(), &client.cancellation),
            client,
            address,
            version: reply.version,
            body: Some(reply.body),
            process: std::process::id(),
            chunk: Bytes::new(),
            received: 0,
            hash: Box::default(),
        }
    }

    async fn next(&mut self) -> io::Result<Bytes> {
        loop {
            let next = match &mut self.body {
                Some(body) => body.try_next().await,
                None => {
                    let object_client = self.client.for_object(&self.address)?;
                    let caught_up =
                        catch_up(&object_client, &self.version, self.received, &self.hash).await;
                    caught_up.map(|(body, rest)| {
                        self.body = Some(body);
                        Some(rest)
                    })
                }
            };
            match next {
                Ok(Some(chunk)) if chunk.is_empty() => {}
                Ok(Some(chunk)) => {
                    self.received += chunk.len() as u64;
                    self.hash.update(&chunk);
                    return Ok(chunk);
                }
                Ok(None) => {
                    self.body = Some(Box::pin(futures_util::stream::empty()));
                    return Ok(Bytes::new());
                }
                Err(failure) => {
                    self.body = None;
                    self.attempts.back_off(failure).await?;
                }
            }
        }
    }

    /// A forked child must neither read its parent's connection nor close it.
    fn abandon_if_forked(&mut self) {
        if std::mem::replace(&mut self.process, std::process::id()) != self.process {
            std::mem::forget(self.body.take());
        }
    }
}

/// Requests the object again and skips the `received` bytes, which must have the same `hash`.
/// Returns the body, and what is left of the chunk in which those bytes end.
async fn catch_up(
    object_client: &ObjectClient<'_>,
    version: &Version,
    received: u64,
    hash: &Xxh3,
) -> Result<(Body, Bytes), Failure> {
    let mut body = object_client.get(None, Some(version)).await?.body;
    let (mut again, mut left, mut rest) = (Box::<Xxh3>::default(), received, Bytes::new());
    while left > 0
        && let Some(chunk) = body.try_next().await?
    {
        let old = left.min(chunk.len() as u64) as usize;
        again.update(&chunk[..old]);
        (left, rest) = (left - old as u64, chunk.slice(old..));
    }
    match left == 0 && again.digest128() == hash.digest128() {
        true => Ok((body, rest)),
        false => Err(Failure::new(Cause::Changed)),
    }
}

impl Read for Download {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if self.chunk.is_empty() {
            self.abandon_if_forked();
            self.chunk = Network::get()?.wait(self.next())?;
        }
        let len = buf.len().min(self.chunk.len());
        buf[..len].copy_from_slice(&self.chunk.split_to(len));
        Ok(len)
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        self.abandon_if_forked();
    }
}
