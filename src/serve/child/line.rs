//! A child's end of the socket. When that fails the daemon has gone, and the child goes too.

use std::io::{self, Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use crate::cli::files;
use crate::serve::process::protocol::{News, Order, frame};

/// A thread of its own reads them, so that the end is noticed in the middle of a task.
pub fn orders() -> Receiver<Order> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        while receive().is_some_and(|order| sender.send(order).is_ok()) {}
        files::exit(0)
    });
    receiver
}

pub fn tell(news: &News) {
    let (frame, mut output) = (frame(news), io::stdout().lock());
    if output.write_all(&frame).and_then(|()| output.flush()).is_err() {
        files::exit(0);
    }
}

fn receive() -> Option<Order> {
    let (mut input, mut length) = (io::stdin().lock(), [0; 8]);
    input.read_exact(&mut length).ok()?;
    let mut bytes = Vec::new();
    input.take(u64::from_le_bytes(length)).read_to_end(&mut bytes).ok()?;
    postcard::from_bytes(&bytes).ok()
}
