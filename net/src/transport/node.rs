//! One process's place in the network: its sockets, and the threads that serve them.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use quinn::Endpoint;
use ring::hmac;
use tokio::runtime::{self, Handle, Runtime};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::{Fault, Link, handshake, quic, tls};
use crate::{Error, Key, Result, lock};

/// Callers that have not yet proved the key. More are ignored, and try again by themselves.
const MOST_STRANGERS: usize = 256;
const TIME_TO_PROVE: Duration = Duration::from_secs(10);
/// QUIC waits ever longer between its tries, so a call is begun anew after this long.
const TIME_TO_CALL: Duration = Duration::from_secs(3);
const PAUSE_BETWEEN_CALLS: Duration = Duration::from_millis(100);

/// The network threads. They stop when this is dropped.
pub struct Network {
    runtime: Option<Runtime>,
    pub node: Arc<Node>,
}

pub struct Node {
    pub runtime: Handle,
    key: hmac::Key,
    /// By the address that each is bound to.
    endpoints: Mutex<HashMap<IpAddr, Endpoint>>,
}

impl Network {
    pub fn start(key: &Key, compute_threads: usize) -> Result<Self> {
        let mut builder = runtime::Builder::new_multi_thread();
        builder.worker_threads(compute_threads.div_ceil(8).max(1)).thread_name("network");
        let runtime = builder.enable_all().build().map_err(Error::io("start", "threads"))?;
        let (handle, endpoints) = (runtime.handle().clone(), Mutex::default());
        let node = Arc::new(Node { runtime: handle, key: key.for_signing(), endpoints });
        Ok(Self { runtime: Some(runtime), node })
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        let Some(runtime) = self.runtime.take() else { return };
        // Links that were just closed get their turn to say so. Waiting until QUIC lets go of
        // them would take tens of milliseconds, and at worst the other end times out.
        runtime.block_on(async { sleep(Duration::from_millis(1)).await });
        runtime.shutdown_background();
    }
}

impl Node {
    /// Hands each caller, or the reason why it was refused, to a task of its own.
    pub fn listen<Task: Future<Output = ()> + Send>(
        self: &Arc<Self>,
        address: &str,
        serve: impl Fn(SocketAddr, std::result::Result<Link, Fault>) -> Task + Clone + Send + 'static,
    ) -> Result<SocketAddr> {
        let cannot = Error::io("listen on", address);
        let endpoint = self.runtime.block_on(bind_first(address)).map_err(&cannot)?;
        let bound = endpoint.local_addr().map_err(&cannot)?;
        lock(&self.endpoints).insert(bound.ip(), endpoint.clone());
        let (key, strangers) = (self.key.clone(), Arc::new(Semaphore::new(MOST_STRANGERS)));
        self.runtime.spawn(async move {
            while let Some(incoming) = endpoint.accept().await {
                let Ok(stranger) = Arc::clone(&strangers).try_acquire_owned() else {
                    incoming.ignore();
                    continue;
                };
                let (key, serve, caller) = (key.clone(), serve.clone(), incoming.remote_address());
                tokio::spawn(async move {
                    let answered = async { handshake::answer(incoming.await?, &key).await };
                    let link = timeout(TIME_TO_PROVE, answered).await;
                    drop(stranger);
                    serve(caller, link.unwrap_or(Err(Fault::Silent))).await;
                });
            }
        });
        Ok(bound)
    }

    /// Keeps trying for as long as `patience`, unless it is refused.
    pub async fn call(
        &self,
        address: &str,
        patience: Duration,
    ) -> std::result::Result<Link, Fault> {
        let mut last = Fault::Silent;
        let tries = async {
            loop {
                match timeout(TIME_TO_CALL, self.call_once(address)).await {
                    Ok(Ok(link)) => return Ok(link),
                    Ok(Err(fault @ (Fault::WrongKey | Fault::Version(_)))) => return Err(fault),
                    Ok(Err(fault)) => last = fault,
                    Err(_) => last = Fault::Silent,
                }
                sleep(PAUSE_BETWEEN_CALLS).await;
            }
        };
        timeout(patience, tries).await.unwrap_or(Err(last))
    }

    /// A name may have several addresses, of which the worker listens on one.
    async fn call_once(&self, address: &str) -> std::result::Result<Link, Fault> {
        let (mut calls, mut last) = (JoinSet::new(), Fault::Silent);
        for target in tokio::net::lookup_host(address).await.map_err(Fault::network)? {
            let endpoint = self.endpoint_for(target.ip()).map_err(Fault::network);
            match endpoint.and_then(|from| from.connect(target, tls::NAME).map_err(Fault::network))
            {
                Ok(connecting) => drop(calls.spawn(connecting)),
                Err(fault) => last = fault,
            }
        }
        while let Some(connected) = calls.join_next().await {
            match connected.map_err(Fault::network)? {
                Ok(connection) => return handshake::call(connection, &self.key).await,
                Err(error) => last = error.into(),
            }
        }
        Err(last)
    }

    /// The listening socket if it can reach `target`, so that a firewall has one port to know.
    fn endpoint_for(&self, target: IpAddr) -> io::Result<Endpoint> {
        let mut endpoints = lock(&self.endpoints);
        let reaches = |own: &IpAddr| {
            own.is_ipv4() == target.is_ipv4()
                && (own.is_unspecified() || own.is_loopback() == target.is_loopback())
        };
        if let Some((_, endpoint)) = endpoints.iter().find(|(own, _)| reaches(own)) {
            return Ok(endpoint.clone());
        }
        let own: IpAddr = match (target.is_ipv4(), target.is_loopback()) {
            (true, true) => Ipv4Addr::LOCALHOST.into(),
            (true, false) => Ipv4Addr::UNSPECIFIED.into(),
            (false, true) => Ipv6Addr::LOCALHOST.into(),
            (false, false) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let endpoint = quic::bind((own, 0).into(), false)?;
        endpoints.insert(own, endpoint.clone());
        Ok(endpoint)
    }
}

async fn bind_first(address: &str) -> io::Result<Endpoint> {
    let mut last = io::ErrorKind::AddrNotAvailable.into();
    for own in tokio::net::lookup_host(address).await? {
        match quic::bind(own, true) {
            Ok(endpoint) => return Ok(endpoint),
            Err(error) => last = error,
        }
    }
    Err(last)
}
