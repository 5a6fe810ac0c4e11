//! Classes of places that hold the same kind of value, by unification.

use std::sync::Arc;

use petgraph::unionfind::UnionFind;

use crate::limits::{MAX_DEPTH, MAX_EXPANDED, refuse};
use crate::*;

pub(super) type Class = usize;

/// The place that shows a class to be of some kind, and why it does.
pub(super) type Evidence = (Span, &'static str);

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Text,
    /// A number of any type, a date or a timestamp.
    Number,
    Tuple(Arc<[Class]>),
    List(Class),
    Named(Arc<str>),
    Interned,
}

#[derive(Clone, Default)]
struct Known {
    kind: Option<(Kind, Evidence)>,
    /// Whether a function gives it values.
    is_computed: bool,
    /// Set if it holds moments: whether they have a time of day.
    has_clock: Option<bool>,
}

pub(super) struct Classes {
    sets: UnionFind<Class>,
    /// What is known of each class, at its root.
    known: Vec<Known>,
}

impl Kind {
    fn describe(&self) -> String {
        match self {
            Self::Text => "a string".to_owned(),
            Self::Number => "a number".to_owned(),
            Self::Tuple(parts) => format!("a tuple of {}", parts.len()),
            Self::List(_) => "a list".to_owned(),
            Self::Named(name) => format!("a `{name}`"),
            Self::Interned => "a computed value".to_owned(),
        }
    }
}

impl Classes {
    pub fn new() -> Self {
        Self { sets: UnionFind::new_empty(), known: Vec::new() }
    }

    pub fn fresh(&mut self) -> Class {
        self.known.push(Known::default());
        self.sets.new_set()
    }

    pub fn several(&mut self, count: usize) -> Vec<Class> {
        (0..count).map(|_| self.fresh()).collect()
    }

    pub fn kind(&self, class: Class) -> Option<&(Kind, Evidence)> {
        self.known[self.sets.find(class)].kind.as_ref()
    }

    pub fn is_number(&self, class: Class) -> bool {
        matches!(self.kind(class), Some((Kind::Number, _)))
    }

    pub fn compute(&mut self, class: Class) {
        self.known[self.sets.find_mut(class)].is_computed = true;
    }

    /// The type in which an input column of this class is read, if that holds moments.
    pub fn time(&self, class: Class) -> Option<DataType> {
        let has_clock = self.known[self.sets.find(class)].has_clock?;
        Some(if has_clock { DataType::Timestamp } else { DataType::Date })
    }

    pub fn unite(&mut self, a: Class, b: Class) -> Checked<()> {
        let mut pairs = vec![(a, b)];
        while let Some((a, b)) = pairs.pop() {
            let (a, b) = (self.sets.find_mut(a), self.sets.find_mut(b));
            if self.sets.union(a, b) {
                let [a_has, b_has] = [a, b].map(|class| std::mem::take(&mut self.known[class]));
                self.known[self.sets.find_mut(a)] = Known {
                    is_computed: a_has.is_computed || b_has.is_computed,
                    has_clock: a_has.has_clock.max(b_has.has_clock),
                    kind: meet(a_has.kind, b_has.kind, &mut pairs)?,
                };
            }
        }
        Ok(())
    }

    pub fn record(&mut self, class: Class, kind: Kind, evidence: Evidence) -> Checked<()> {
        let (known, mut pairs) = (&mut self.known[self.sets.find_mut(class)], Vec::new());
        known.kind = meet(known.kind.take(), Some((kind, evidence)), &mut pairs)?;
        pairs.into_iter().try_for_each(|(a, b)| self.unite(a, b))
    }

    /// Records that the class is a list, and gives the class of its elements.
    pub fn element(&mut self, list: Class, evidence: Evidence) -> Checked<Class> {
        let element = self.fresh();
        self.record(list, Kind::List(element), evidence).map(|()| element)
    }

    /// Records that the class holds values of this type.
    pub fn declare(&mut self, class: Class, ty: &DataType, evidence: Evidence) -> Checked<()> {
        let kind = match ty {
            DataType::Unknown => return Ok(()),
            DataType::Text => Kind::Text,
            DataType::Int | DataType::Float | DataType::Decimal(_) | DataType::BigInt => {
                Kind::Number
            }
            DataType::Date | DataType::Timestamp => {
                let known = &mut self.known[self.sets.find_mut(class)];
                known.has_clock = known.has_clock.max(Some(*ty == DataType::Timestamp));
                Kind::Number
            }
            DataType::Named(name) => Kind::Named(Arc::clone(name)),
            DataType::Interned => Kind::Interned,
            DataType::List(element) => {
                let inner = self.element(class, evidence)?;
                return self.declare(inner, element, evidence);
            }
            DataType::Tuple(parts) => {
                let inner = self.several(parts.len());
                inner
                    .iter()
                    .zip(&**parts)
                    .try_for_each(|(&it, ty)| self.declare(it, ty, evidence))?;
                Kind::Tuple(inner.into())
            }
        };
        self.record(class, kind, evidence)
    }

    /// The least type of the class's kind, with `number` wherever a number may stand.
    pub fn least(&self, class: Class, number: &DataType) -> Checked<ValueType> {
        let data = self.skeleton(class, number, (0, &mut 0))?;
        let is_computed = data == DataType::Text && self.known[self.sets.find(class)].is_computed;
        Ok(ValueType { data, is_computed, is_optional: false })
    }

    fn skeleton(
        &self,
        class: Class,
        number: &DataType,
        (depth, size): (usize, &mut usize),
    ) -> Checked<DataType> {
        let Some((kind, (span, _))) = self.kind(class) else { return Ok(number.clone()) };
        *size += 1;
        if depth > MAX_DEPTH || *size > MAX_EXPANDED {
            let message = "type error: this would hold itself, or lie too deep".to_owned();
            let help = "a list or a tuple cannot hold its own like; a named compound can, as in \
                        `.type Tree = leaf | node(left: Tree, right: Tree)`";
            return refuse(*span, message, help);
        }
        let mut inner =
            |&class: &Class| self.skeleton(class, &DataType::Unknown, (depth + 1, size));
        Ok(match kind {
            Kind::Text => DataType::Text,
            Kind::Number => number.clone(),
            Kind::Tuple(parts) => DataType::Tuple(parts.iter().map(inner).collect::<Checked<_>>()?),
            Kind::List(element) => DataType::list(inner(element)?),
            Kind::Named(name) => DataType::Named(Arc::clone(name)),
            Kind::Interned => DataType::Interned,
        })
    }
}

/// The kind that has both, with the earlier evidence. Adds the classes that must then be one.
fn meet(
    a: Option<(Kind, Evidence)>,
    b: Option<(Kind, Evidence)>,
    pairs: &mut Vec<(Class, Class)>,
) -> Checked<Option<(Kind, Evidence)>> {
    let (Some(one), Some(other)) = (&a, &b) else { return Ok(a.or(b)) };
    match (&one.0, &other.0) {
        (Kind::List(a), Kind::List(b)) => pairs.push((*a, *b)),
        (Kind::Tuple(a), Kind::Tuple(b)) if a.len() == b.len() => {
            pairs.extend(a.iter().copied().zip(b.iter().copied()));
        }
        (a, b) if a == b => {}
        (_, Kind::Text) => clash(other, one)?,
        _ => clash(one, other)?,
    }
    Ok(a)
}

pub(super) fn clash(first: &(Kind, Evidence), second: &(Kind, Evidence)) -> Checked<()> {
    let ((one, (there, because)), (other, (here, why))) = (first, second);
    let is_date = why.contains("date") || why.contains("timestamp");
    let (other, help) = match (one, other) {
        (Kind::Text, Kind::Number) if is_date => (
            "a date".to_owned(),
            "spell a day of the calendar, as \"2024-03-01\"; declare a column `date`, or cast it with `date(S)`",
        ),
        (Kind::Text, Kind::Number) => (
            other.describe(),
            "a column holds strings or numbers, not both; check the order of the arguments",
        ),
        _ => {
            (other.describe(), "a column holds one kind of value; check the order of the arguments")
        }
    };
    Diagnostic::new(Code::TYPE, *here, format!("type error: {} meets {other}", one.describe()))
        .label(*why)
        .related(*there, *because)
        .help(help)
        .fail()
}
