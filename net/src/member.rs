//! A shard that is started by someone else, who also places its rows and tries again on failure.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use deltafix_checker::Solver;
use deltafix_engine::{self as engine, Answer};
use ring::digest::{SHA256, digest};

use crate::mesh::{Lobby, Mesh};
use crate::proofs::Proofs;
use crate::protocol::{Place, Purpose};
use crate::transport::{Fault, Link, Network};
use crate::{Error, Key, Order, Result};

/// How much later than another a member may start to run.
const PATIENCE: Duration = Duration::from_secs(120);

/// One process of one run that has no coordinator.
pub struct Member {
    network: Network,
    lobby: Arc<Lobby>,
    address: SocketAddr,
}

impl Member {
    /// Listens on `address`, whose port may be 0.
    pub fn bind(address: &str, key: &Key) -> Result<Self> {
        let network = Network::start(key, rayon::current_num_threads())?;
        let lobby = Arc::new(Lobby::default());
        let door = Arc::clone(&lobby);
        let address = network.node.listen(address, move |_, link| {
            let lobby = Arc::clone(&door);
            async move {
                let Ok(mut link) = link else { return };
                if let Ok(Purpose::Exchange(ticket)) = link.incoming.value().await {
                    lobby.admit(ticket, link).await;
                }
            }
        })?;
        Ok(Self { network, lobby, address })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Gives this shard's slice of the answer, and the time that loading took. Only shard 0 calls
    /// `prove`.
    #[doc(hidden)]
    pub fn run(
        self,
        shard: usize,
        addresses: &[String],
        order: &Order,
        prove: impl FnOnce(&mut dyn Solver),
    ) -> Result<(Answer, Duration)> {
        if shard >= addresses.len() {
            return Err(Error::NoSuchShard { shard, shards: addresses.len() });
        }
        let node = &self.network.node;
        let place = Place { job: fingerprint(addresses), epoch: 0, shard };
        let met = node.runtime.block_on(self.lobby.meet(node, place, addresses, PATIENCE));
        let linked = |(peer, link): (usize, std::result::Result<Link, Fault>)| {
            Ok((peer, link.map_err(|fault| Error::of_call(&addresses[peer], fault))?))
        };
        let mut links = met.into_iter().map(linked).collect::<Result<Vec<_>>>()?;

        let task = fingerprint(&order.task);
        let lost = |peer: usize| move |fault| Error::of_call(&addresses[peer], fault);
        let mut first = (task, Proofs::default());
        if shard == 0 {
            prove(&mut first.1);
            for (peer, link) in &mut links {
                node.runtime.block_on(link.outgoing.value(&first)).map_err(lost(*peer))?;
            }
        } else {
            first = node.runtime.block_on(links[0].1.incoming.value()).map_err(lost(0))?;
        }
        let verdicts = first.1.replay(order.program).filter(|_| first.0 == task);
        let verdicts = verdicts.ok_or(Error::OtherJob(shard))?;

        let mesh = Mesh::new(&node.runtime, place, addresses, links);
        let (peers, started) = (mesh.port().peers(), Instant::now());
        let job = order.job(&peers, None);
        let result = engine::load(&job, &order.feeds).and_then(|database| {
            let loading = started.elapsed();
            Ok((engine::evaluate(&job, database, &verdicts)?, loading))
        });
        if !matches!(result, Err(engine::Error::Broken(_))) {
            node.runtime.block_on(mesh.leave());
        }
        Ok(result?)
    }
}

fn fingerprint(value: &(impl serde::Serialize + ?Sized)) -> u64 {
    let hash = digest(&SHA256, &postcard::to_stdvec(value).unwrap_or_default());
    u64::from_le_bytes(std::array::from_fn(|at| hash.as_ref()[at]))
}
