//! Deleting an object.

use std::io::{self, ErrorKind};
use std::path::Path;

use object_store::ObjectStoreExt;

use super::address::Address;
use super::failure::{Attempts, Cause, Failure};
use super::network::Network;
use super::session::Session;

pub(super) fn delete(session: &Session, url: &Path) -> io::Result<()> {
    let address = Address::parse(url)?;
    let Address::Stored(bucket, key) = &address else {
        let message = "a web address can only be read";
        return Err(io::Error::new(ErrorKind::ReadOnlyFilesystem, message));
    };
    // With no key, the request would delete the bucket.
    if key.as_ref().is_empty() || url.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(ErrorKind::IsADirectory.into());
    }
    let (network, environment) = (Network::get()?, &session.client.environment);
    let store = network.store(bucket, environment)?;
    let attempts = Attempts::to_write(bucket.scheme, &session.client.cancellation);
    let deleted = network.wait(attempts.retry(|| async {
        match store.delete(key).await.map_err(|error| Failure::extract(&error, environment)) {
            Err(Failure { cause: Cause::NothingToDelete, .. }) => Ok(()),
            result => result,
        }
    }));
    // A request that failed may have taken effect all the same.
    session.known_objects().forget(&address);
    deleted
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::super::loopback::{reply, start};
    use super::*;
    use crate::sync::lock;

    /// Deletes an object from each kind of store, which answers with the `statuses` in turn.
    fn delete_with(statuses: &'static [u16]) -> [io::Result<()>; 3] {
        ["s3://box/a", "gs://box/a", "az://box/a"].map(|url| {
            let turn = AtomicUsize::new(0);
            let (remote, requests) = start(move |request| {
                let status = statuses[turn.fetch_add(1, SeqCst)];
                assert!(request.headers.contains_key("authorization") || url.starts_with("gs"));
                if request.line == "DELETE /box/a" {
                    return reply(status, "", "");
                }
                assert!(String::from_utf8_lossy(&request.body).contains("DELETE /box/a HTTP"));
                let inner = reply(status, "", "");
                let batch = format!("--b\r\nContent-ID: 0\r\n\r\n{inner}\r\n--b--\r\n");
                reply(202, "Content-Type: multipart/mixed; boundary=b\r\n", &batch)
            });
            let result = remote.remove(Path::new(url));
            assert_eq!(lock(&requests).len(), statuses.len(), "{url}: {result:?}");
            result
        })
    }

    #[test]
    fn a_deletion_is_retried_and_a_missing_object_is_no_error() {
        delete_with(&[503, 204]).into_iter().for_each(Result::unwrap);
        delete_with(&[404]).into_iter().for_each(Result::unwrap);
        for result in delete_with(&[403]) {
            assert_eq!(result.unwrap_err().kind(), ErrorKind::PermissionDenied);
        }
    }

    #[test]
    fn the_run_forgets_a_deleted_object() {
        let turn = AtomicUsize::new(0);
        let (remote, _) = start(move |_| match turn.fetch_add(1, SeqCst) {
            0 => reply(206, "ETag: \"1\"\r\nContent-Range: bytes 0-1/2\r\n", "a\n"),
            1 => reply(204, "", ""),
            _ => reply(404, "", ""),
        });
        let url = Path::new("s3://box/a");
        assert_eq!(remote.stamp(url).unwrap().len, 2);
        remote.remove(url).unwrap();
        assert_eq!(remote.stamp(url).unwrap_err().kind(), ErrorKind::NotFound);
    }

    #[test]
    fn a_bucket_or_a_prefix_is_never_deleted() {
        let (remote, requests) = start(|_| reply(204, "", ""));
        for url in ["s3://box", "s3://box/", "s3://box/a/"] {
            assert_eq!(remote.remove(Path::new(url)).unwrap_err().kind(), ErrorKind::IsADirectory);
        }
        assert!(lock(&requests).is_empty());
    }
}
