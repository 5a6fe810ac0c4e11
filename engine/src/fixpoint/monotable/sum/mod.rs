//! `sum` and `count`: x ← Ax + c.
//!
//! Reordering the terms of that series is safe only if it converges absolutely, so the data
//! decides between rounds, one pass in topological order, and sweeps in place.

mod acyclic;
mod bounded;
mod certificate;
mod gauss_seidel;
mod pull;
mod relaxation;
mod relay;
mod run;
mod table;
mod terms;
mod topology;
mod values;

use deltafix_checker::Type;

use super::Solution;
use super::layout::Layout;
use crate::base::{Attempt, Guard};
use crate::graph::matrix::{Matrix, Number};
use crate::graph::{Csr, Edges, traversal};
use crate::plan::{Guarded, SumOrder};
use run::Run;
use table::Table;
use terms::Unweighted;

pub fn solve(layout: &Layout, all: Vec<Edges>, orders: &[Guarded<SumOrder>]) -> Attempt<Solution> {
    match layout.ty {
        Type::Float => solve_in::<f64>(layout, all, orders),
        Type::Int | Type::Text | Type::Interned => solve_in::<i64>(layout, all, orders),
    }
}

pub fn is_acyclic(layout: &Layout, edges: Vec<Edges>) -> Attempt<bool> {
    fn across_shards<N: Number>(layout: &Layout, edges: Vec<Edges>) -> Attempt<bool> {
        let (matrix, unweighted) = matrix::<N>(layout, edges)?;
        Run::new(Table::new(&layout.problem(0), &matrix, &unweighted)).is_acyclic()
    }
    match (&layout.border, layout.ty) {
        (Some(_), Type::Float) => across_shards::<f64>(layout, edges),
        (Some(_), _) => across_shards::<i64>(layout, edges),
        (None, _) => {
            let steps: Vec<_> =
                edges.into_iter().map(|one| Csr::new(layout.keys.count(), one)).collect();
            Ok(traversal::topological(&steps.iter().collect::<Vec<_>>(), layout.roots()).is_some())
        }
    }
}

/// Turns the inputs that the edges carry into their weights.
fn matrix<N: Number>(layout: &Layout, mut steps: Vec<Edges>) -> Attempt<(Matrix<N>, Unweighted)> {
    let unweighted = Unweighted::new(layout, &steps);
    let weighed = steps.iter_mut().zip(&layout.formulas).try_for_each(|(edges, formula)| {
        let inputs = edges.by_source.as_mut().map_or(&mut edges.payload, |(_, inputs)| inputs);
        let weights = formula.coefficients(inputs).ok()?.expect("a sum has a coefficient");
        N::are_finite(&weights).then(|| inputs.columns = vec![weights])
    });
    let why = "its arithmetic has no finite result for some rows";
    layout.context.shards.agree(weighed.ok_or_else(|| Guard::InRange.fails_because(why)))?;
    let sizes = [layout.keys.count(), layout.ids()];
    Ok((Matrix::new(steps, sizes, layout.context.settings.grain), unweighted))
}

fn solve_in<N: Number>(
    layout: &Layout,
    edges: Vec<Edges>,
    orders: &[Guarded<SumOrder>],
) -> Attempt<Solution> {
    let (matrix, unweighted) = matrix::<N>(layout, edges)?;
    if layout.runs() > 1 {
        // A thread that sorts may take up another run meanwhile, which would wait for that sort.
        matrix.incoming();
        unweighted.index(layout);
    }
    let indexed = matrix.indexing_time();
    let mut solution = layout.solve_each(|problem, (): &mut ()| {
        Run::new(Table::new(problem, &matrix, &unweighted)).solve(orders)
    })?;
    solution.time = solution.time.saturating_sub(matrix.indexing_time() - indexed);
    Ok(solution)
}
