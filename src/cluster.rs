//! Jobs on several processes: [`Job::run_on`](crate::Job::run_on) coordinates a [`Cluster`] of
//! workers, and [`Job::run_as`](crate::Job::run_as) is one [`Member`] among equals.
//!
//! Members suit a framework that has placed the rows already, and has its own retries. Each binds
//! a socket, learns the others' addresses in whatever way the framework offers, and runs:
//!
//! ```
//! use deltafix::cluster::{Key, Member};
//! use deltafix::{Error, Job, Origin, Source};
//!
//! let key = Key::generate()?;
//! let members = [Member::bind("127.0.0.1:0", &key)?, Member::bind("127.0.0.1:0", &key)?];
//! let addresses = members.each_ref().map(|member| member.address().to_string());
//!
//! let run = |shard: usize, member| {
//!     let program = "path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z).";
//!     let mut job = Job::new(Source::new("paths.dl", program), &[])?;
//!     let bytes = ["1 2\n", "2 3\n"][shard].as_bytes().into();
//!     job.add_input("edge", Origin::Bytes { name: "own rows".into(), bytes })?;
//!     // A member waits for the others, so two in one process need a pool each.
//!     let pool = rayon::ThreadPoolBuilder::new().stack_size(deltafix::STACK_BYTES).build();
//!     let finished = pool.unwrap().install(|| job.run_as(member, shard, &addresses))?;
//!     Ok::<_, Error>(finished.answer.tables[0].len())
//! };
//! let [first, second] = members;
//! let rows = std::thread::scope(|scope| {
//!     let other = scope.spawn(|| run(1, second));
//!     Ok::<_, Error>(run(0, first)? + other.join().unwrap()?)
//! });
//! assert_eq!(rows?, 3);
//! # Ok::<(), Error>(())
//! ```

pub use deltafix_net::{Cluster, Error, Gathered, Key, Member, Output, Usage, Wishes};
