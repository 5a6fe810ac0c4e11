//! The rules of the bundled `closure` and `same_generation`, each for one thread and for many.

use ascent::{ascent, ascent_par};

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
