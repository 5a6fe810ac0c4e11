//! The plan of a MonoTable: which keys it holds, and in what order their deltas are sent on.

use deltafix_checker::{Combine, Kernel, Mra, Recursion};

use super::guarded::named_alike;
use super::{Guarded, Route, route};
use crate::base::{Guard, Mode};
use crate::shards::Context;

pub struct TablePlan<'a> {
    pub mra: &'a Mra,
    pub recursion: &'a Recursion,
    /// One for each step.
    pub routes: Vec<Route>,
    /// True if some rule feeds only the starting stage.
    pub has_start: bool,
    /// True if the proof and the mode allow other orders than rounds.
    pub is_any_order: bool,
    pub keyings: Vec<Guarded<Keying>>,
    /// Each run chooses for itself.
    pub orders: Orders,
}

pub enum Keying {
    /// Without these columns of the key, each value of which is an independent run.
    Pivots(Vec<usize>),
    /// One key for each class of those that a shard can tell are connected.
    Classes,
    Whole,
}

pub enum Orders {
    MinMax(Vec<Guarded<MinMaxOrder>>),
    Sum(Vec<Guarded<SumOrder>>),
}

pub enum MinMaxOrder {
    UnionFind,
    BestFirst,
    DeltaRounds,
}

pub enum SumOrder {
    Topological,
    GaussSeidel,
    DeltaRounds,
}

impl<'a> TablePlan<'a> {
    pub fn new(context: &Context, mra: &'a Mra, recursion: &'a Recursion) -> Self {
        let routes: Vec<_> = mra.steps.iter().map(|step| Route::of_step(context, step)).collect();
        let relation = [mra.relation];
        let has_start =
            context.program.bodies_of(&relation).any(|body| body.feeds.start().is_some());
        let is_any_order = context.settings.mode != Mode::Sync && mra.any_order.outcome.passes();
        let (is_sum, has_stop) = (mra.combine == Combine::Sum, !recursion.stops.is_empty());
        let is_by_component = is_any_order && !is_sum && only_copies(mra);

        // A stop clause looks at all the keys at once. Only a sum can share its bound out.
        let pivots = route::pivots(&routes);
        let may_split = !pivots.is_empty()
            && (!has_stop || (is_sum && is_any_order))
            && recursion.only_stage().is_none();
        let by_pivots = Guarded::new(Keying::Pivots(pivots), &[])
            .and_if(context.has_peers, Guard::Alone)
            .and_if(has_start, Guard::NoStart)
            .and_if(is_sum, Guard::FewRuns)
            .and_if(has_stop, Guard::Floats)
            .and_if(has_stop, Guard::SharedBound);
        let may_contract =
            is_by_component && context.has_peers && !context.key(mra.relation).is_empty();
        let by_classes = Guarded::new(Keying::Classes, &[Guard::Spread, Guard::Symmetric])
            .and_if(has_start, Guard::NoStart);
        let keyings = Guarded::those([
            (may_split, by_pivots),
            (may_contract, by_classes),
            (true, Guarded::new(Keying::Whole, &[])),
        ]);

        let orders = match mra.combine {
            Combine::Min | Combine::Max => {
                let union_find = Guarded::new(MinMaxOrder::UnionFind, &[Guard::Symmetric])
                    .and_if(context.has_peers, Guard::Alone)
                    .and_if(has_start, Guard::NoStart)
                    .and_if(may_split, Guard::OneRun);
                Orders::MinMax(Guarded::those([
                    (is_by_component, union_find),
                    (is_any_order, Guarded::new(MinMaxOrder::BestFirst, &[Guard::Settles])),
                    (true, Guarded::new(MinMaxOrder::DeltaRounds, &[])),
                ]))
            }
            Combine::Sum => {
                let topological =
                    Guarded::new(SumOrder::Topological, &[Guard::Unsettled, Guard::Acyclic])
                        .and_if(has_stop, Guard::Floats)
                        .and_if(context.has_peers, Guard::Settles);
                let sweeps = [Guard::Unsettled, Guard::Floats, Guard::Convergent, Guard::Settles];
                Orders::Sum(Guarded::those([
                    (is_any_order, topological),
                    (is_any_order, Guarded::new(SumOrder::GaussSeidel, &sweeps)),
                    (true, Guarded::new(SumOrder::DeltaRounds, &[])),
                ]))
            }
        };
        Self { mra, recursion, routes, has_start, is_any_order, keyings, orders }
    }
}

/// Whether every step passes the value on as it is.
pub fn only_copies(mra: &Mra) -> bool {
    mra.steps.iter().all(|step| step.kernel == Kernel::Copy)
}

named_alike!(Keying: Pivots, Classes, Whole; Self::Pivots(pivots) => pivots);
named_alike!(MinMaxOrder: UnionFind, BestFirst, DeltaRounds);
named_alike!(SumOrder: Topological, GaussSeidel, DeltaRounds);
