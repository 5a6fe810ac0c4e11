//! The clock, the messages on their way, and whose turn it is.
//!
//! Each shard has a time at which it next acts, and the earliest goes first. Every pair has its own
//! latency, every message some jitter, and every shard its own speed, with now and then a stall.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use deltafix_engine::{Broken, Exchange, MAX_MESSAGE_BYTES, Seat};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// An attempt with more calls than this is taken to be spinning.
const MOST_CALLS: u64 = 20_000_000;
const NEVER: u64 = u64::MAX;

pub struct Message {
    pub from: usize,
    pub to: usize,
    bytes: Vec<u8>,
}

pub struct Network {
    pub shards: usize,
    epoch: u32,
    state: Mutex<State>,
    turns: Vec<Condvar>,
}

/// Times are in microseconds.
struct State {
    dice: ChaCha8Rng,
    now: u64,
    turn: usize,
    shards: Vec<Shard>,
    calls: u64,
    /// The call at which a shard is to crash; once it has, which, and when the others notice.
    crash_at: Option<u64>,
    crashed: Option<(usize, u64)>,
    hang: Option<&'static str>,
}

struct Shard {
    /// It does nothing before the first, and waits for a message no later than the second.
    free_at: u64,
    deadline: u64,
    has_left: bool,
    /// About how long it takes from one call to the next.
    pace: u64,
    /// By sender, as is the next: each message with its time of arrival.
    inbox: Vec<VecDeque<(u64, Vec<u8>)>>,
    latencies: Vec<u64>,
}

impl Network {
    /// `strays` are from the attempt before.
    pub fn new(
        seed: u64,
        shards: usize,
        epoch: u32,
        may_crash: bool,
        strays: Vec<Message>,
    ) -> Arc<Self> {
        let mut dice = ChaCha8Rng::seed_from_u64(seed);
        let shard = |_| Shard {
            free_at: 0,
            deadline: 0,
            has_left: false,
            pace: any_scale(&mut dice, 10),
            inbox: vec![VecDeque::new(); shards],
            latencies: (0..shards).map(|_| any_scale(&mut dice, 14)).collect(),
        };
        let all = (0..shards).map(shard).collect();
        // A collective takes a few calls for each pair, and loading takes tens of collectives.
        let latest = 1 << dice.random_range(6..12);
        let crash_at = may_crash.then(|| (shards * shards) as u64 * dice.random_range(1..latest));
        let mut state = State {
            dice,
            now: 0,
            turn: 0,
            shards: all,
            calls: 0,
            crash_at,
            crashed: None,
            hang: None,
        };
        strays.into_iter().for_each(|message| state.post(message));
        let turns = (0..shards).map(|_| Condvar::new()).collect();
        Arc::new(Self { shards, epoch, state: Mutex::new(state), turns })
    }

    pub fn now(&self) -> Duration {
        Duration::from_micros(self.state().now)
    }

    /// Now and then, a crash that is still to come comes soon.
    pub fn hasten_crash(&self) {
        let state = &mut *self.state();
        if state.dice.random_ratio(1, 4 * self.shards as u32) {
            let soon = state.calls + any_scale(&mut state.dice, 8);
            state.crash_at = state.crash_at.map(|at| at.min(soon));
        }
    }

    pub fn has_crashed(&self, shard: usize) -> bool {
        self.state().crashed.is_some_and(|(crashed, _)| crashed == shard)
    }

    /// If a shard has crashed, the messages that were never received.
    pub fn strays_after_crash(&self) -> Option<Vec<Message>> {
        let mut state = self.state();
        assert_eq!(state.hang, None, "the shards hang");
        state.crashed?;
        let strays = state.shards.iter_mut().enumerate().flat_map(|(to, shard)| {
            shard.inbox.iter_mut().enumerate().flat_map(move |(from, queue)| {
                queue.drain(..).map(move |(_, bytes)| Message { from, to, bytes })
            })
        });
        Some(strays.collect())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Gives the turn to the shard that acts next.
    fn pass_turn(&self, state: &mut State) {
        let noticed = state.crashed.map_or(NEVER, |(_, noticed)| noticed);
        let present = state.shards.iter().enumerate().filter(|(_, shard)| !shard.has_left);
        let times = present.map(|(index, shard)| {
            let arrival = shard.next_sender().map_or(NEVER, |(time, _)| time);
            (arrival.min(shard.deadline).min(noticed).max(shard.free_at), index)
        });
        let Some((time, next)) = times.min() else { return };
        match time {
            NEVER => state.hang = Some("each waits for another"),
            _ => state.now = state.now.max(time),
        }
        if std::mem::replace(&mut state.turn, next) != next {
            self.turns[next].notify_one();
        }
    }

    fn await_turn<'a>(&self, state: MutexGuard<'a, State>, shard: usize) -> MutexGuard<'a, State> {
        self.turns[shard].wait_while(state, |state| state.turn != shard).unwrap()
    }
}

impl State {
    fn post(&mut self, Message { from, to, bytes }: Message) {
        let latency = self.shards[to].latencies[from];
        let arrival = self.now + latency + self.dice.random_range(0..=latency);
        let queue = &mut self.shards[to].inbox[from];
        queue.push_back((queue.back().map_or(arrival, |last| last.0.max(arrival)), bytes));
    }

    /// Counts a call, which may be the one at which the shard crashes.
    fn call(&mut self, shard: usize) -> Result<(), Broken> {
        self.calls += 1;
        if self.calls > MOST_CALLS {
            self.hang = Some("they never stop");
        }
        if self.crash_at.take_if(|&mut at| at <= self.calls).is_some() {
            self.crashed = Some((shard, self.now + any_scale(&mut self.dice, 15)));
            for other in &mut self.shards {
                let sent = &mut other.inbox[shard];
                sent.truncate(self.dice.random_range(0..=sent.len()));
            }
        }
        match (self.hang, self.crashed) {
            (Some(hang), _) => Err(Broken(hang.to_owned())),
            (_, Some((crashed, noticed))) if crashed == shard || noticed <= self.now => {
                Err(Broken(format!("shard {crashed} has crashed")))
            }
            _ => Ok(()),
        }
    }
}

impl Shard {
    fn next_sender(&self) -> Option<(u64, usize)> {
        let fronts = self.inbox.iter().enumerate();
        fronts.filter_map(|(from, queue)| Some((queue.front()?.0, from))).min()
    }
}

/// A number below 2 to this power, of any order of magnitude.
fn any_scale(dice: &mut ChaCha8Rng, power: u32) -> u64 {
    let least = 1 << dice.random_range(0..power);
    dice.random_range(least..2 * least)
}

/// One shard's end of the network. The shard has the turn from its making until it is dropped,
/// but for when it receives.
pub struct Port {
    network: Arc<Network>,
    shard: usize,
}

impl Port {
    pub fn new(network: Arc<Network>, shard: usize) -> Self {
        drop(network.await_turn(network.state(), shard));
        Self { network, shard }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        let mut state = self.network.state();
        state.shards[self.shard].has_left = true;
        self.network.pass_turn(&mut state);
    }
}

impl Exchange for Port {
    fn seat(&self) -> Seat {
        Seat { shard: self.shard, shards: self.network.shards, epoch: self.network.epoch }
    }

    fn send(&self, to: usize, bytes: Vec<u8>) -> Result<(), Broken> {
        assert!(to != self.shard && bytes.len() <= MAX_MESSAGE_BYTES);
        let mut state = self.network.state();
        state.call(self.shard)?;
        state.post(Message { from: self.shard, to, bytes });
        Ok(())
    }

    fn receive(&self, wait: Option<Duration>) -> Result<Option<(usize, Vec<u8>)>, Broken> {
        let mut state = self.network.state();
        state.call(self.shard)?;
        let (pace, stalls) = (state.shards[self.shard].pace, state.dice.random_ratio(1, 200));
        let free_at =
            state.now + state.dice.random_range(0..=pace) + if stalls { 20_000 } else { 0 };
        let own = &mut state.shards[self.shard];
        (own.free_at, own.deadline) =
            (free_at, wait.map_or(NEVER, |w| free_at + w.as_micros() as u64));
        self.network.pass_turn(&mut state);
        let mut state = self.network.await_turn(state, self.shard);
        state.call(self.shard)?;
        let (now, own) = (state.now, &mut state.shards[self.shard]);
        let sender = own.next_sender().filter(|&(arrival, _)| arrival <= now);
        Ok(sender.and_then(|(_, from)| Some((from, own.inbox[from].pop_front()?.1))))
    }

    fn now(&self) -> Duration {
        self.network.now()
    }
}
