//! The ways to gather the rows of one body.

use deltafix_checker::{AggregateKind, Combine};

use super::elimination::{self, Split};
use super::factors::Factors;
use super::guarded::named_alike;
use super::ranges::RangeJoin;
use super::{Guarded, Query, Term};
use crate::base::Guard;

pub enum Method {
    Product(Box<Factors>),
    RangeTree(Box<RangeJoin>),
    Elimination(Vec<Split>),
    /// Counts the rows of the only atom: all of them, or by its first column.
    RunLengths,
    ColumnSum,
    Mapping,
    Array,
    Projection,
    Sort,
}

impl Method {
    /// For a query whose outputs are `keys` columns, and then what the aggregate combines. `lasting`
    /// is given if the body is joined in full round after round: for each atom, whether it stays
    /// the same.
    pub fn candidates(
        query: &Query,
        (kind, keys, is_float): (Option<AggregateKind>, usize, bool),
        lasting: Option<&[bool]>,
    ) -> Vec<Guarded<Self>> {
        let combine = kind.and_then(AggregateKind::combine);
        let sums_floats = kind == Some(AggregateKind::Sum) && is_float;
        let factors =
            lasting.filter(|_| sums_floats).and_then(|lasting| Factors::of(query, lasting));
        let product = factors.map(|factors| {
            Guarded::new(Self::Product(Box::new(factors)), &[Guard::Repaid, Guard::DenseVector])
        });
        let counts = query.sole_atom().is_some_and(|atom| match query.outputs[..] {
            [Term::Constant(1)] => true,
            [Term::Slot(key), Term::Constant(1)] => atom.args.first() == Some(&key),
            _ => false,
        });
        let is_projection = query.projected().is_some();
        let maps = query.positive == query.atoms.len()
            && (0..query.positive).any(|atom| query.mapped(atom).is_some());
        // Sorting ticks off a column of nearby words faster than a join can hand them over.
        let fits_array =
            keys <= 1 && (combine.is_some() || (kind.is_none() && keys > 0 && !is_projection));
        let is_count = counts && combine == Some(Combine::Sum) && !is_float;
        let is_total = sums_floats && keys == 0 && is_projection;
        let ranges = RangeJoin::of(query, kind, keys, is_float);
        let ranges = ranges.map(|join| {
            Guarded::new(Self::RangeTree(Box::new(join)), &[Guard::Costly, Guard::InRange])
        });
        let splits =
            Some(elimination::splits(query, kind, is_float)).filter(|splits| !splits.is_empty());
        let splits = splits.map(|all| {
            Guarded::new(Self::Elimination(all), &[Guard::Costly, Guard::Shrinks, Guard::InRange])
        });
        let is_opaque = matches!(kind, Some(AggregateKind::General { .. }))
            || query.tests.iter().any(|test| test.sides[1].generates());
        let in_parts = [product, ranges, splits].into_iter().flatten().filter(|_| !is_opaque);
        Guarded::those(in_parts.map(|method| (true, method)).chain([
            (is_count, Guarded::new(Self::RunLengths, &[])),
            (is_total, Guarded::new(Self::ColumnSum, &[Guard::LongColumn])),
            (maps, Guarded::new(Self::Mapping, &[Guard::OneToOne])),
            (fits_array, Guarded::new(Self::Array, &[Guard::NearbyKeys])),
            (is_projection, Guarded::new(Self::Projection, &[])),
            (true, Guarded::new(Self::Sort, &[])),
        ]))
    }
}

impl Query {
    /// The one output that is no column of this atom, if the first output is its first column.
    pub fn mapped(&self, atom: usize) -> Option<usize> {
        let column = |output: usize| self.column_of(atom, output);
        let mut computed = (0..self.outputs.len()).filter(|&output| column(output).is_none());
        computed.next().filter(|_| computed.next().is_none() && column(0) == Some(0))
    }

    /// The column of this atom that this output is a copy of.
    pub fn column_of(&self, atom: usize, output: usize) -> Option<usize> {
        self.atoms[atom].args.iter().position(|&arg| Some(arg) == self.outputs[output].as_slot())
    }
}

named_alike!(Method: Product, RangeTree, Elimination, RunLengths, ColumnSum, Mapping, Array, Projection, Sort);
