//! `deltafix serve`, as its clients see it: the real binary, over real sockets.

#![allow(dead_code)]

mod background;
mod harness;
mod jobs;
mod monitoring;
mod page;
mod work;
