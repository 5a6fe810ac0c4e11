//! The table of aggregates: how each is written, and how it combines values.
//!
//! All else that the checker knows of an aggregate follows from its [`Definition`], by matches on
//! [`Operator`] that have no wildcard arm. The engine has a reducer for each [`AggregateKind`].

use std::sync::Arc;

use crate::{Combine, Expr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AggregateKind {
    Min,
    Max,
    Sum,
    Count,
    Average,
    ArgMin,
    ArgMax,
    /// `sum[K, V]`
    KeyedSum,
    /// `mcount<K>`
    CountDistinct,
    /// One that looks at all the values of a key. Its relation has a [`Reduction`].
    General {
        is_tagged: bool,
    },
}

/// What a [general](AggregateKind::General) aggregate computes. It passes over missing values, and is
/// missing where there are no others, unless it counts or sums.
#[derive(Clone, Debug, PartialEq)]
pub enum Reduction {
    /// An ordinary aggregate, of values whose words do not tell their size.
    Like(AggregateKind),
    /// The value that this share of the others lies below.
    Quantile(f64),
    StandardDeviation,
    Product,
    /// Each contribution is a list, and the result has all their elements.
    List,
    Own(Arc<OwnAggregate>),
}

/// An operator that `.aggregate` has defined.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnAggregate {
    pub name: String,
    /// Its variables are 0 and 1.
    pub body: Expr,
    pub variables: [String; 2],
}

/// Which of the rows that its rules give a relation keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection {
    /// For each key, the best rows by these columns. The key is all the others.
    Best(Ranking, Vec<usize>),
    /// At most one row for each value of each of these lists of columns.
    Choice(Vec<Vec<usize>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ranking {
    /// So many, by the first column and then by the next.
    Least(usize),
    Greatest(usize),
    /// Those that no other matches or is below in every column.
    Pareto,
}

impl Ranking {
    pub fn name(self) -> &'static str {
        match self {
            Self::Least(_) => "least",
            Self::Greatest(_) => "greatest",
            Self::Pareto => "pareto",
        }
    }
}

impl Selection {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Best(ranking, _) => ranking.name(),
            Self::Choice(_) => "choice",
        }
    }

    /// Whether rows that differ in this column never compete.
    pub fn is_key(&self, column: usize) -> bool {
        match self {
            Self::Best(_, values) => !values.contains(&column),
            Self::Choice(keys) => keys.iter().all(|key| key.contains(&column)),
        }
    }

    pub(crate) fn drop_column(&mut self, column: usize) {
        let lists = match self {
            Self::Best(_, values) => std::slice::from_mut(values),
            Self::Choice(keys) => keys,
        };
        for list in lists {
            list.retain(|&other| other != column);
            list.iter_mut().for_each(|other| *other -= usize::from(*other > column));
        }
    }
}

impl Reduction {
    pub fn name(&self) -> &str {
        match self {
            Self::Like(kind) => kind.name(),
            Self::Quantile(0.5) => "median",
            Self::Quantile(_) => "quantile",
            Self::StandardDeviation => "stddev",
            Self::Product => "product",
            Self::List => "list",
            Self::Own(own) => &own.name,
        }
    }

    pub fn own(&self) -> Option<&Arc<OwnAggregate>> {
        if let Self::Own(own) = self { Some(own) } else { None }
    }
}

/// Each name that a head may use, with the aggregates that it means. The number of terms decides.
pub(crate) const SPELLINGS: &[(&str, &[AggregateKind])] = {
    use AggregateKind::*;
    &[
        ("min", &[Min]),
        ("max", &[Max]),
        ("sum", &[Sum, KeyedSum]),
        ("count", &[Count]),
        ("avg", &[Average]),
        ("mean", &[Average]),
        ("argmin", &[ArgMin]),
        ("argmax", &[ArgMax]),
        ("mmin", &[Min]),
        ("mmax", &[Max]),
        ("msum", &[Sum, KeyedSum]),
        ("mcount", &[CountDistinct, KeyedSum]),
        ("count_distinct", &[CountDistinct]),
    ]
};

/// The names that are not among the [`SPELLINGS`].
pub(crate) const OTHERS: [&str; 9] =
    ["median", "quantile", "stddev", "product", "list", "least", "greatest", "pareto", "with"];

/// The name that messages use, what stands between the brackets, and the operator.
struct Definition(&'static str, &'static [Operand], Operator);

/// What one term between an aggregate's brackets is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    /// The value of the contribution. An aggregate that has none counts: each value is 1.
    Value,
    /// The [`Body::tag`](crate::Body::tag) of the contribution.
    Tag,
    /// The `X` of `count[X]`, which is checked and then dropped.
    Counted,
}

/// How an aggregate combines two contributions: PowerLog's G.
///
/// With a tag, `Min` and `Max` compare the tags, and `Sum` adds one value for each distinct tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Min,
    Max,
    Sum,
    Average,
    /// No function of two values that the checker knows.
    General,
}

impl From<Combine> for AggregateKind {
    fn from(combine: Combine) -> Self {
        match combine {
            Combine::Min => Self::Min,
            Combine::Max => Self::Max,
            Combine::Sum => Self::Sum,
        }
    }
}

impl AggregateKind {
    fn definition(self) -> Definition {
        use Operand::*;
        match self {
            Self::Min => Definition("min", &[Value], Operator::Min),
            Self::Max => Definition("max", &[Value], Operator::Max),
            Self::Sum => Definition("sum", &[Value], Operator::Sum),
            Self::Count => Definition("count", &[Counted], Operator::Sum),
            Self::Average => Definition("avg", &[Value], Operator::Average),
            Self::ArgMin => Definition("argmin", &[Value, Tag], Operator::Min),
            Self::ArgMax => Definition("argmax", &[Value, Tag], Operator::Max),
            Self::KeyedSum => Definition("msum", &[Tag, Value], Operator::Sum),
            Self::CountDistinct => Definition("mcount", &[Tag], Operator::Sum),
            Self::General { is_tagged: false } => Definition("fold", &[Value], Operator::General),
            Self::General { .. } => Definition("fold", &[Tag, Value], Operator::General),
        }
    }

    pub fn name(self) -> &'static str {
        self.definition().0
    }

    pub(crate) fn operands(self) -> &'static [Operand] {
        self.definition().1
    }

    pub fn operator(self) -> Operator {
        self.definition().2
    }

    /// Whether every contribution has the value 1.
    pub fn counts(self) -> bool {
        !self.operands().contains(&Operand::Value)
    }

    /// Whether contributions carry a [`Body::tag`](crate::Body::tag).
    pub fn is_tagged(self) -> bool {
        self.operands().contains(&Operand::Tag)
    }

    /// Whether the result is one of the contributions.
    pub fn is_extremum(self) -> bool {
        match self.operator() {
            Operator::Min | Operator::Max => true,
            Operator::Sum | Operator::Average | Operator::General => false,
        }
    }

    /// For an `argmin` or `argmax`, the aggregate that picks its tag.
    pub(crate) fn of_tags(self) -> Option<Self> {
        match self.operator() {
            Operator::Min => Some(Self::Min),
            Operator::Max => Some(Self::Max),
            Operator::Sum | Operator::Average | Operator::General => None,
        }
    }

    /// Whether the values are added up, so that they must be numbers and floats are rounded.
    pub fn adds(self) -> bool {
        match self.operator() {
            Operator::Sum | Operator::Average => true,
            Operator::Min | Operator::Max | Operator::General => false,
        }
    }

    /// Whether a contribution that comes twice changes the result.
    pub fn counts_repeats(self) -> bool {
        match self.operator() {
            Operator::Sum | Operator::Average | Operator::General => !self.is_tagged(),
            Operator::Min | Operator::Max => false,
        }
    }

    /// Whether the result is a float even if the values are integers.
    pub(crate) fn gives_floats(self) -> bool {
        match self.operator() {
            Operator::Average => true,
            Operator::Min | Operator::Max | Operator::Sum | Operator::General => false,
        }
    }

    /// The operator, if it acts on bare values and a MonoTable can run it.
    pub fn combine(self) -> Option<Combine> {
        let combine = match self.operator() {
            Operator::Min => Combine::Min,
            Operator::Max => Combine::Max,
            Operator::Sum => Combine::Sum,
            Operator::Average | Operator::General => return None,
        };
        (!self.is_tagged()).then_some(combine)
    }
}
