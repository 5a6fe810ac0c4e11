//! Comparisons that cut a sorted column in two. A join finds their ranges by binary search, and an
//! aggregate over such a range need not visit its rows.

use deltafix_checker::{AggregateKind, Comparator, Op};

use super::algebra::Nested;
use super::{Query, Slot, Term, Test};

/// A test that holds for all the low values of a slot, or else for all the high ones.
#[derive(Clone, Debug)]
pub struct Bound {
    pub slot: Slot,
    pub test: Test,
    pub is_upper: bool,
}

/// A join in which one atom, the *inner* one, only gives a range of rows to aggregate.
pub struct RangeJoin {
    /// The atoms of the whole query that `inner` reads, and those that `outer` does.
    pub atoms: [Vec<usize>; 2],
    /// Reads that atom, and the negations of its own variables. Its outputs are the columns that are looked up, the one that is bounded, and
    /// the tag and the value that `aggregate` takes.
    pub inner: Query,
    /// With whether it is of floats. `None` if all that matters is that the range has a row.
    pub aggregate: Option<(AggregateKind, bool)>,
    /// Reads the other atoms. Its outputs are the slots that the fields below use.
    pub outer: Query,
    pub lookups: Vec<Term>,
    pub bounds: Vec<Bound>,
    /// The whole query's outputs. The two slots after its own hold a range's tag and value.
    pub outputs: Vec<Term>,
}

impl Bound {
    /// Bounds on this slot that together are the same as the test; `None` if it is no such test.
    pub fn of(test: &Test, slot: Slot) -> Option<Vec<Self>> {
        let [left, right] = test.sides.clone();
        let (own, comparator, limit) =
            match (left.slots().contains(&slot), right.slots().contains(&slot)) {
                (true, false) => (left, test.comparator, right),
                (false, true) => (right, test.comparator.mirrored(), left),
                _ => return None,
            };
        let is_below = match comparator {
            Comparator::Less | Comparator::AtMost => true,
            Comparator::Greater | Comparator::AtLeast => false,
            _ => return None,
        };
        let sides = match own {
            Term::Apply(Op::Abs, ty, operands, span) if is_below => {
                vec![operands[0].clone(), Term::Apply(Op::Negate, ty, operands, span)]
            }
            own => vec![own],
        };
        let bound = |own: Term| {
            let is_upper = own.rises_with(slot)? == is_below;
            Some(Self { slot, test: Test { comparator, sides: [own, limit.clone()] }, is_upper })
        };
        sides.into_iter().map(bound).collect()
    }

    /// All the bounds that the tests of a join put on the slots of its atoms.
    pub fn all(query: &Query) -> Vec<Self> {
        if query.positive < 2 || !query.tests.iter().any(|test| test.comparator.orders()) {
            return Vec::new();
        }
        let tests = query.written_out().tests;
        let each = tests
            .iter()
            .flat_map(|test| test.slots().into_iter().filter_map(|slot| Self::of(test, slot)));
        each.flatten().collect()
    }
}

impl RangeJoin {
    /// For a query whose outputs are `keys` columns, and then what the aggregate combines.
    pub fn of(
        query: &Query,
        kind: Option<AggregateKind>,
        keys: usize,
        is_float: bool,
    ) -> Option<Self> {
        (!Bound::all(query).is_empty()).then_some(())?;
        let query = query.written_out();
        (0..query.positive).rev().find_map(|atom| Self::around(&query, atom, kind, keys, is_float))
    }

    fn around(
        query: &Query,
        atom: usize,
        kind: Option<AggregateKind>,
        keys: usize,
        is_float: bool,
    ) -> Option<Self> {
        let (args, outer) = (&query.atoms[atom].args, query.without(atom));
        let is_shared = |slot: &Slot| {
            outer.atoms[..outer.positive].iter().any(|other| other.args.contains(slot))
        };
        let (mut columns, own): (Vec<Slot>, Vec<Slot>) = args.iter().copied().partition(is_shared);
        let is_outer = |slots: &[Slot]| slots.iter().all(|slot| !own.contains(slot));
        let is_inner = |slots: &[Slot]| slots.iter().all(|slot| args.contains(slot));
        let (inner_atoms, outer_atoms): (Vec<_>, Vec<_>) =
            (0..query.atoms.len()).partition(|&at| at == atom || !is_outer(&query.atoms[at].args));
        let mut named = inner_atoms.iter().flat_map(|&at| &query.atoms[at].args);
        named.all(|slot| args.contains(slot) || query.wildcards.contains(slot)).then_some(())?;
        let mut outer = Query { tests: outer.tests, ..query.part(&outer_atoms, &[], Vec::new()) };

        let mut lookups: Vec<_> = columns.iter().copied().map(Term::Slot).collect();
        let (mut filters, mut bounds) = (Vec::new(), Vec::<Bound>::new());
        for test in outer.tests.extract_if(.., |test| !is_outer(&test.slots())) {
            let mut slots = test.slots().into_iter().filter(|slot| own.contains(slot));
            let (slot, is_only) = (slots.next()?, slots.next().is_none());
            let side = test.sides.iter().position(|side| side.as_slot() == Some(slot));
            match side.filter(|_| test.comparator == Comparator::Equal) {
                _ if is_inner(&test.slots()) => filters.push(test),
                Some(side) if is_only => {
                    columns.push(slot);
                    lookups.push(test.sides[1 - side].clone());
                }
                _ => bounds.extend(Bound::of(&test, slot).filter(|_| is_only)?),
            }
        }
        let bounded = bounds.first()?.slot;
        bounds.iter().all(|bound| bound.slot == bounded).then_some(())?;

        let (holes, mut outputs) = ([query.slots, query.slots + 1], query.outputs[..keys].to_vec());
        let (mut leaf, mut aggregate) = (Vec::new(), None);
        match (kind.and_then(AggregateKind::combine), &query.outputs[keys..]) {
            (Some(combine), [term]) => {
                let is_taken = |term: &Term| is_inner(&term.slots()) && !is_outer(&term.slots());
                let nested = term.nested((combine, is_float), holes[1], &is_taken);
                outputs.push(nested.as_ref().map_or(term, |nested| &nested.outer).clone());
                if let Some(Nested { inner, combine, is_float, .. }) = nested {
                    (leaf, aggregate) =
                        (vec![Term::Constant(0), inner], Some((combine.into(), is_float)));
                }
            }
            (_, both @ [_, _])
                if kind.is_some_and(|kind| kind.is_extremum() || !kind.is_tagged()) =>
            {
                both.iter().all(|term| is_inner(&term.slots())).then_some(())?;
                outputs.extend(holes.map(Term::Slot));
                (leaf, aggregate) = (both.to_vec(), kind.map(|kind| (kind, is_float)));
            }
            (_, rest) => outputs.extend_from_slice(rest),
        }
        outputs.iter().all(|term| is_outer(&term.slots())).then_some(())?;

        let sides = bounds.iter().flat_map(|bound| &bound.test.sides);
        let mut used: Vec<_> =
            outputs.iter().chain(&lookups).chain(sides).flat_map(Term::slots).collect();
        used.retain(|slot| *slot != bounded && !holes.contains(slot));
        used.sort_unstable();
        used.dedup();
        outer.outputs = used.into_iter().map(Term::Slot).collect();
        let sorted = columns.into_iter().chain([bounded]).map(Term::Slot).chain(leaf);
        let inner = Query {
            tests: filters,
            is_set: false,
            ..query.part(&inner_atoms, &[], sorted.collect())
        };
        Some(Self {
            atoms: [inner_atoms, outer_atoms],
            inner,
            aggregate,
            outer,
            lookups,
            bounds,
            outputs,
        })
    }
}
