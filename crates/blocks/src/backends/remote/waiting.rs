//! Long waits that the caller of a run can end.

use std::io;
use std::pin::pin;
use std::time::Duration;

use tokio::time::timeout;

const CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// Waits for `work`, unless `check_cancelled` fails first.
pub(super) async fn unless_cancelled<T>(
    check_cancelled: impl Fn() -> io::Result<()>,
    work: impl Future<Output = T>,
) -> io::Result<T> {
    let mut work = pin!(work);
    loop {
        match timeout(CHECK_INTERVAL, &mut work).await {
            Ok(outcome) => return Ok(outcome),
            Err(_) => check_cancelled()?,
        }
    }
}
