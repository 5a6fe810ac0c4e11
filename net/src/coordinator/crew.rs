//! Finds the workers for each epoch, and links to them.

use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::task::JoinSet;

use super::children::Child;
use super::{Cluster, Setback};
use crate::protocol::Purpose;
use crate::transport::{Fault, Link, Network};
use crate::{Error, Result};

/// A scheduler may start the workers and the coordinator at the same moment.
const FIRST_PATIENCE: Duration = Duration::from_secs(10);
/// In a recovery, a worker that takes longer is left out.
const PATIENCE: Duration = Duration::from_secs(3);
/// If none answers, it may be the coordinator that is cut off.
const ROUNDS_OF_CALLS: usize = 4;

pub enum Workers {
    Running(Vec<String>),
    Children { count: usize, command: Box<dyn Fn() -> Command + Send + Sync> },
}

pub struct Crew<'a> {
    cluster: &'a Cluster,
    network: Network,
    /// Those of this epoch, by shard.
    children: Vec<Child>,
}

/// Each worker's address and link, by shard.
pub type Links = Vec<(String, Link)>;

impl<'a> Crew<'a> {
    pub fn new(cluster: &'a Cluster) -> Result<Self> {
        Ok(Self { cluster, network: Network::start(&cluster.key, 1)?, children: Vec::new() })
    }

    pub fn runtime(&self) -> &Handle {
        &self.network.node.runtime
    }

    /// Gives at least one link. The first epoch needs every worker, since an address that has never
    /// answered is most likely wrong.
    pub fn muster(
        &mut self,
        epoch: u32,
        shunned: &[String],
    ) -> std::result::Result<Links, Setback> {
        match &self.cluster.workers {
            Workers::Children { count, command } => self.start_children(*count, command),
            Workers::Running(addresses) if addresses.is_empty() => {
                Err(Error::NoWorkerLeft("none was named".into()).into())
            }
            Workers::Running(addresses) if epoch == 0 => {
                let (links, silent) = self.call(addresses, FIRST_PATIENCE)?;
                silent.map_or(Ok(links), |(at, fault)| Err(Error::of_call(&at, fault).into()))
            }
            Workers::Running(all) => {
                let wanted: Vec<_> = all.iter().filter(|a| !shunned.contains(a)).cloned().collect();
                for round in 0..ROUNDS_OF_CALLS {
                    let (links, _) = self.call(if round == 0 { &wanted } else { all }, PATIENCE)?;
                    if !links.is_empty() {
                        return Ok(links);
                    }
                }
                Err(Error::NoWorkerLeft(format!("no answer from {}", all.join(", "))).into())
            }
        }
    }

    /// The shard of a child that has died, which is known long before its link times out.
    pub fn find_dead(&mut self) -> Option<(usize, ExitStatus)> {
        let mut children = self.children.iter_mut().enumerate();
        children.find_map(|(shard, child)| Some((shard, child.ending()?)))
    }

    /// Replaces all the children. That takes milliseconds, and frees all that they held.
    fn start_children(
        &mut self,
        count: usize,
        command: &dyn Fn() -> Command,
    ) -> std::result::Result<Links, Setback> {
        self.end_children();
        for _ in 0..count {
            let child = Child::start(command(), &self.cluster.key);
            self.children.push(child.map_err(Error::io("start", "a worker"))?);
        }
        let Some(addresses) = self.children.iter().map(Child::address).collect::<Option<Vec<_>>>()
        else {
            let cause = "lost a worker as it was starting".into();
            return Err(Setback::Lost { cause, shunned: Vec::new() });
        };
        let (links, silent) = self.call(&addresses, 2 * PATIENCE)?;
        silent.map_or(Ok(links), |(address, fault)| Err(Setback::lost(&address, fault)))
    }

    fn end_children(&mut self) {
        self.children.iter_mut().for_each(Child::kill);
        self.children.clear();
    }

    /// Those that answer, and one that does not. A refusal is an error at once.
    fn call(
        &self,
        addresses: &[String],
        patience: Duration,
    ) -> Result<(Links, Option<(String, Fault)>)> {
        let mut calls = JoinSet::new();
        for (index, address) in addresses.iter().cloned().enumerate() {
            let node = Arc::clone(&self.network.node);
            let call = async move {
                let mut link = node.call(&address, patience).await?;
                link.outgoing.value(&Purpose::Coordinate).await.map(|()| link)
            };
            calls.spawn_on(async move { (index, call.await) }, self.runtime());
        }
        let (mut links, mut silent) = (Vec::new(), None);
        while let Some(called) = self.runtime().block_on(calls.join_next()) {
            match called.map_err(|error| Error::io("call", "the workers")(error.into()))? {
                (index, Ok(link)) => links.push((index, link)),
                (index, Err(fault @ (Fault::WrongKey | Fault::Version(_)))) => {
                    return Err(Error::of_call(&addresses[index], fault));
                }
                (index, Err(fault)) => silent = Some((addresses[index].clone(), fault)),
            }
        }
        links.sort_by_key(|(index, _)| *index);
        Ok((links.into_iter().map(|(at, link)| (addresses[at].clone(), link)).collect(), silent))
    }
}

impl Drop for Crew<'_> {
    fn drop(&mut self) {
        self.end_children();
    }
}
