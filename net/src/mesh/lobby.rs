//! Makes the links between the shards of an attempt. Each shard calls those before it.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::lock;
use crate::protocol::{Place, Purpose, Ticket};
use crate::transport::{Fault, Link, Node};

/// Holds the links of peers that called before this process had heard of their attempt.
#[derive(Default)]
pub struct Lobby {
    waiting: Mutex<HashMap<Ticket, Link>>,
    arrival: Notify,
}

impl Lobby {
    /// Returns when the link is closed, whether it was claimed or not.
    pub async fn admit(&self, ticket: Ticket, link: Link) {
        let connection = link.line.connection().clone();
        lock(&self.waiting).insert(ticket, link);
        self.arrival.notify_waiters();
        connection.closed().await;
        lock(&self.waiting).retain(|_, link| link.line.connection().close_reason().is_none());
    }

    /// Each other shard in order, with its link or the reason why there is none.
    pub async fn meet(
        self: &Arc<Self>,
        node: &Arc<Node>,
        own: Place,
        addresses: &[String],
        patience: Duration,
    ) -> Vec<(usize, Result<Link, Fault>)> {
        let mut meetings = JoinSet::new();
        for (shard, address) in addresses.iter().cloned().enumerate() {
            let (lobby, node) = (Arc::clone(self), Arc::clone(node));
            if shard < own.shard {
                let ticket = Ticket { to: Place { shard, ..own }, from: own.shard };
                meetings
                    .spawn(async move { (shard, call(&node, &address, ticket, patience).await) });
            } else if shard > own.shard {
                meetings.spawn(async move {
                    let claim = lobby.claim(Ticket { to: own, from: shard });
                    (shard, timeout(patience, claim).await.map_err(|_| Fault::Silent))
                });
            }
        }
        let mut links = meetings.join_all().await;
        links.sort_by_key(|(shard, _)| *shard);
        links
    }

    async fn claim(&self, ticket: Ticket) -> Link {
        loop {
            let arrival = pin!(self.arrival.notified());
            if let Some(link) = lock(&self.waiting).remove(&ticket) {
                return link;
            }
            arrival.await;
        }
    }
}

async fn call(
    node: &Node,
    address: &str,
    ticket: Ticket,
    patience: Duration,
) -> Result<Link, Fault> {
    let mut link = node.call(address, patience).await?;
    link.outgoing.value(&Purpose::Exchange(ticket)).await?;
    Ok(link)
}
