//! One view. Changes and reads take turns, and between turns its process, if it has one, holds
//! exactly what the store does. A process of which that is in doubt is killed.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tokio::sync::watch;

use super::keeper::Keeper;
use super::{Site, Spool};
use crate::serve::problem::{Code, Problem};
use crate::serve::store::{Draft, Head, StoredView};
use crate::serve::{lock, log, random};

pub struct View {
    pub stored: StoredView,
    site: Arc<Site>,
    head: Mutex<Head>,
    health: Mutex<Health>,
    /// Whoever holds the lock has the turn.
    keeper: tokio::sync::Mutex<Option<Keeper>>,
    is_retired: watch::Sender<bool>,
}

enum Health {
    Ready,
    Restoring,
    /// The next request tries again.
    Failed(Problem),
}

impl View {
    pub fn new(
        site: &Arc<Site>,
        stored: StoredView,
        head: Head,
        keeper: Option<Keeper>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stored,
            site: Arc::clone(site),
            head: Mutex::new(head),
            health: Mutex::new(if keeper.is_some() { Health::Ready } else { Health::Restoring }),
            keeper: keeper.into(),
            is_retired: watch::Sender::new(false),
        })
    }

    pub fn json(&self) -> Value {
        let head = lock(&self.head).clone();
        let (state, error) = match &*lock(&self.health) {
            Health::Ready => ("ready", None),
            Health::Restoring => ("restoring", None),
            Health::Failed(problem) => ("failed", Some(problem.to_string())),
        };
        json!({
            "name": self.stored.name,
            "state": state,
            "created": self.stored.created,
            "version": head.version,
            "rows": head.counts.parse::<Value>().ok(),
            "notes": self.stored.notes.parse::<Value>().ok(),
            "error": error,
        })
    }

    pub async fn change(self: &Arc<Self>, body: &str) -> Result<Value, Problem> {
        let mut turn = self.keeper.lock().await;
        let keeper = self.revive(&mut turn).await?;
        let answer = keeper.change(body).await;
        if keeper.backlog.is_due() || !keeper.process.is_ready() {
            self.tend();
        }
        let (mut answer, ahead_of_the_store) = (answer?, turn.take());
        let version = lock(&self.head).version + 1;
        let head = Head { version, counts: answer["rows"].to_string() };
        self.site.store.add_change(&self.stored.id, body.to_owned(), head.clone()).await?;
        (*turn, *lock(&self.head)) = (ahead_of_the_store, head);
        answer["version"] = version.into();
        Ok(answer)
    }

    pub async fn read(
        &self,
        relation: &str,
        rows: &Range<u64>,
    ) -> Result<(Spool, u64, u64), Problem> {
        let mut turn = self.keeper.lock().await;
        let keeper = self.revive(&mut turn).await?;
        let (spool, total) = keeper.read(&self.site, relation, rows.clone()).await?;
        Ok((spool, total, lock(&self.head).version))
    }

    /// In a turn of its own, gives it a process if it has none, and a snapshot if one is due.
    pub fn tend(self: &Arc<Self>) {
        let view = Arc::clone(self);
        tokio::spawn(async move {
            let (site, draft) = (&view.site, random::<8>());
            let work = async {
                let mut turn = view.keeper.lock().await;
                let keeper = view.revive(&mut turn).await?;
                if !keeper.backlog.is_due() {
                    return Ok(());
                }
                let mut snapshot = Draft::new(draft.clone());
                keeper.take_snapshot(site, &mut snapshot).await?;
                site.store.replace_snapshot(&view.stored.id, snapshot).await
            };
            let gone = || Err(Code::NotFound.because("it is gone"));
            let work = async { view.unless_retired(work).await.unwrap_or_else(gone) };
            if let (Err(problem), false) = (site.drafting(&draft, work).await, view.is_retired()) {
                log(&format!("view {}: {problem}", view.stored.name));
            }
        });
    }

    /// It has been deleted or replaced. What is under way on it is dropped.
    pub fn retire(&self) {
        self.is_retired.send_replace(true);
    }

    pub fn is_retired(&self) -> bool {
        *self.is_retired.borrow()
    }

    pub async fn unless_retired<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut retirement = self.is_retired.subscribe();
        tokio::select! {
            biased;
            _ = retirement.wait_for(|&is_retired| is_retired) => None,
            result = work => Some(result),
        }
    }

    async fn revive<'a>(&self, turn: &'a mut Option<Keeper>) -> Result<&'a mut Keeper, Problem> {
        if let Some(keeper) = turn.take().and_then(|mut one| one.process.is_ready().then_some(one))
        {
            return Ok(turn.insert(keeper));
        }
        *lock(&self.health) = Health::Restoring;
        let restored = Keeper::restore(&self.site, &self.stored.id).await;
        *lock(&self.health) =
            restored.as_ref().err().cloned().map_or(Health::Ready, Health::Failed);
        let cannot = |why| Code::Unavailable.because(format!("cannot restore the view: {why}"));
        Ok(turn.insert(restored.map_err(cannot)?))
    }
}
