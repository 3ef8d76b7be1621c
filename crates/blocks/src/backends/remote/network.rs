//! What the runs of one process share: the threads that wait on sockets, and the clients.
//!
//! Nothing here exists until a URL is opened. A forked child has its parent's memory and sockets but
//! not its threads, so it leaves all that untouched and starts its own.

use std::io;
use std::sync::{Arc, Mutex};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;

use super::address::Bucket;
use super::environment::Environment;
use super::per_process::PerProcess;
use super::stores::{self, Store};
use super::transport::{MAX_IN_FLIGHT, Transport};
use crate::semaphore::while_waiting;
use crate::sync::lock;

pub(super) struct Network {
    pub(super) runtime: Runtime,
    /// A read holds one of these permits while it is in flight.
    pub(super) slots: Semaphore,
    transports: Mutex<Vec<(Environment, Transport)>>,
    stores: Mutex<Vec<OpenStore>>,
}

type OpenStore = (Bucket, Environment, Arc<dyn Store>);

impl Network {
    /// This process's network threads and clients, started at first use.
    pub(super) fn get() -> io::Result<&'static Network> {
        static NETWORK: PerProcess<io::Result<Network>> = PerProcess::new();
        let network = NETWORK.get_or_init(Network::start).as_ref();
        network
            .map_err(|cause| io::Error::other(format!("no network threads could start: {cause}")))
    }

    fn start() -> io::Result<Network> {
        let mut runtime = Builder::new_multi_thread();
        runtime.worker_threads(2).max_blocking_threads(4).thread_name("drawlot-net").enable_all();
        Ok(Network {
            runtime: runtime.build()?,
            slots: Semaphore::new(MAX_IN_FLIGHT),
            transports: Mutex::default(),
            stores: Mutex::default(),
        })
    }

    /// Runs `work` to completion on this thread. Unlike the runtime's `block_on`, this may be
    /// called from async code.
    pub(super) fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        let _inside = self.runtime.enter();
        while_waiting(|| futures_executor::block_on(tokio::task::unconstrained(work)))
    }

    pub(super) fn transport(&self, environment: &Environment) -> io::Result<Transport> {
        let mut transports = lock(&self.transports);
        if let Some((_, transport)) = transports.iter().find(|(its, _)| its == environment) {
            return Ok(transport.clone());
        }
        let transport = Transport::new(environment)?;
        transports.push((environment.clone(), transport.clone()));
        Ok(transport)
    }

    pub(super) fn store(
        &self,
        bucket: &Bucket,
        environment: &Environment,
    ) -> io::Result<Arc<dyn Store>> {
        let mut stores = lock(&self.stores);
        if let Some((.., store)) = stores.iter().find(|(b, e, _)| b == bucket && e == environment) {
            return Ok(store.clone());
        }
        let store = stores::build(bucket, environment, self.transport(environment)?)?;
        stores.push((bucket.clone(), environment.clone(), store.clone()));
        Ok(store)
    }
}
