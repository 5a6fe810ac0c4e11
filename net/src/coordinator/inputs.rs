//! The parts of a job's inputs. They are listed once, so that every epoch reads the same ones.

use std::fs::File;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use deltafix_engine::{self as engine, Feed, Origin};

use super::Spool;
use crate::protocol::{Input, Part, Stamp};
use crate::{Error, Order, Result};

pub struct Inputs {
    /// Those that the outputs need, with no folder and no pipe among their parts.
    pub feeds: Vec<Feed>,
    /// The same, for the workers.
    pub described: Vec<Input>,
    spools: Vec<Spool>,
}

impl Inputs {
    pub fn new(order: &Order) -> Result<Self> {
        let needed = order.program.needed_for(&order.task.outputs);
        let mut inputs = Self { feeds: Vec::new(), described: Vec::new(), spools: Vec::new() };
        for feed in order.feeds.iter().filter(|feed| needed[feed.relation]) {
            let listed = engine::list_parts(&feed.parts)?.into_iter().map(|part| inputs.add(part));
            let (origins, parts) = listed.collect::<Result<_>>()?;
            inputs.feeds.push(Feed { parts: origins, ..feed.clone() });
            let (relation, options) = (feed.relation, feed.options.clone());
            inputs.described.push(Input { relation, options, parts });
        }
        Ok(inputs)
    }

    pub fn parts(&self) -> impl Iterator<Item = (&Feed, &Origin)> {
        self.feeds.iter().flat_map(|feed| feed.parts.iter().map(move |part| (feed, part)))
    }

    fn add(&mut self, origin: Origin) -> Result<(Origin, Part)> {
        let (name, path) = (origin.name(), origin.path());
        if let Some(path) = path.filter(|path| is_stream(path)) {
            let spool = Spool::of(&name, File::open(path).map_err(Error::io("read", &name))?)?;
            let origin = spool.origin();
            self.spools.push(spool);
            return Ok((origin, Part { name, file: None }));
        }
        let file = path.and_then(|path| {
            let path = path.canonicalize().ok()?;
            let stamp = Stamp::of(&path.metadata().ok()?)?;
            Some((path.into(), stamp))
        });
        Ok((origin, Part { name, file }))
    }
}

fn is_stream(path: &Path) -> bool {
    let kind = path.metadata().map(|found| found.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_char_device() || kind.is_socket())
}
