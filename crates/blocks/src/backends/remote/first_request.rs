//! The first request for an object, which shows its version and whether its server honours ranges.

use std::io;

use super::address::Address;
use super::client::{Client, ObjectClient, Reply, receive};
use super::failure::{Attempts, Cause, Failure};
use super::network::Network;
use super::version::Version;

pub(super) enum FirstReply {
    /// The server honours ranges, and these are the first bytes.
    Ranged(Version, Vec<u8>),
    /// The server ignores ranges, and has begun to send the whole object.
    Unranged(Reply),
}

/// Asks for the first `len` bytes. It uses GET, because a signed URL does not allow HEAD.
pub(super) fn send(client: &Client, address: &Address, len: u64) -> io::Result<FirstReply> {
    let object_client = client.for_object(address)?;
    let attempts = Attempts::to_read(address.scheme(), &client.cancellation);
    Network::get()?.wait(attempts.retry(|| send_once(&object_client, len)))
}

async fn send_once(object_client: &ObjectClient<'_>, len: u64) -> Result<FirstReply, Failure> {
    let reply = match object_client.get(Some(0..len), None).await {
        // A server may refuse any range of an empty object, so ask again without one.
        Err(failure)
            if matches!(failure.cause, Cause::NoRanges) || failure.status() == Some(416) =>
        {
            object_client.get(None, None).await?
        }
        reply => reply?,
    };
    match reply.range {
        None if reply.version.len == Some(0) => Ok(FirstReply::Ranged(reply.version, Vec::new())),
        None => Ok(FirstReply::Unranged(reply)),
        Some(range) if range.start == 0 && range.end <= len => {
            let mut front = vec![0; range.end as usize];
            receive(reply.body, &mut front, &mut 0).await?;
            Ok(FirstReply::Ranged(reply.version, front))
        }
        Some(_) => Err(Failure::unusable("sent other bytes than were asked for")),
    }
}
