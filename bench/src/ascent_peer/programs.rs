//! The rules of the bundled programs, each for one thread and for many.

use ascent::{Dual, ascent, ascent_par};

macro_rules! both_ways {
    ($serial:ident, $parallel:ident, $($rules:tt)*) => {
        ascent! { pub struct $serial; $($rules)* }
        ascent_par! { pub struct $parallel; $($rules)* }
    };
}

both_ways! {
    Closure, ParallelClosure,
    relation edge(u32, u32);
    relation answer(u32, u32);
    answer(x, y) <-- edge(x, y);
    answer(x, z) <-- answer(x, y), edge(y, z);
}

both_ways! {
    SameGeneration, ParallelSameGeneration,
    relation edge(u32, u32);
    relation answer(u32, u32);
    answer(x, y) <-- edge(p, x), edge(p, y), if x != y;
    answer(x, y) <-- edge(p, x), answer(p, q), edge(q, y);
}

both_ways! {
    Sssp, ParallelSssp,
    relation edge(u32, u32, u32);
    relation source(u32);
    lattice answer(u32, Dual<u32>);
    answer(x, Dual(0)) <-- source(x);
    answer(y, Dual(d + w)) <-- answer(x, ?Dual(d)), edge(x, y, w);
}

both_ways! {
    Cc, ParallelCc,
    relation edge(u32, u32);
    lattice answer(u32, Dual<u32>);
    answer(x, Dual(*x.min(y))), answer(y, Dual(*x.min(y))) <-- edge(x, y);
    answer(y, *label) <-- answer(x, label), edge(x, y);
    answer(x, *label) <-- answer(y, label), edge(x, y);
}
