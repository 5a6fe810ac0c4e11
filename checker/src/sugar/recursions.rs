//! Which relations depend on each other, by name.

use std::collections::{HashMap, HashSet};

use petgraph::graph::{DiGraph, NodeIndex};

use crate::syntax::ast::{Atom, Item, Name};

pub struct Recursions {
    /// The number of each relation's strongly connected component. One that reads another has the
    /// greater number.
    components: HashMap<String, usize>,
    cyclic: HashSet<usize>,
    /// The relations that a rule of another component reads.
    read: HashSet<String>,
}

impl Recursions {
    pub fn of(items: &[Item]) -> Self {
        let (mut graph, mut nodes) =
            (DiGraph::<&str, ()>::new(), HashMap::<&str, NodeIndex>::new());
        let mut edges = HashSet::new();
        for rule in items.iter().filter_map(Item::as_rule) {
            let names = [&rule.head].into_iter().chain(rule.reads()).map(|atom| &*atom.name.text);
            let ends: Vec<_> = names
                .map(|name| *nodes.entry(name).or_insert_with(|| graph.add_node(name)))
                .collect();
            edges.extend(ends[1..].iter().map(|&read| (ends[0], read)));
        }
        graph.extend_with_edges(&edges);
        let numbered = petgraph::algo::kosaraju_scc(&graph).into_iter().zip(0..);
        let each =
            numbered.flat_map(|(nodes, number)| nodes.into_iter().map(move |it| (it, number)));
        let components: HashMap<String, usize> =
            each.map(|(node, number)| (graph[node].to_owned(), number)).collect();
        let (mut cyclic, mut read) = (HashSet::new(), HashSet::new());
        for (head, other) in edges {
            match components[graph[head]] == components[graph[other]] {
                true => cyclic.insert(components[graph[head]]),
                false => read.insert(graph[other].to_owned()),
            };
        }
        Self { components, cyclic, read }
    }

    /// Relations that are computed later have greater numbers.
    pub fn rank(&self, relation: &Name) -> Option<usize> {
        self.components.get(&relation.text).copied()
    }

    pub fn is_recursive(&self, relation: &Name) -> bool {
        self.rank(relation).is_some_and(|component| self.cyclic.contains(&component))
    }

    /// Whether an atom in a rule of `head` reads that relation's own recursion.
    pub fn reads_own(&self, head: &Name, atom: &Atom) -> bool {
        self.rank(head).is_some() && self.rank(head) == self.rank(&atom.name)
    }

    /// Counts a new relation as a part of another one's recursion.
    pub fn join(&mut self, new: &Name, other: &Name) {
        self.components.extend(self.rank(other).map(|component| (new.text.clone(), component)));
    }

    /// If the program selects no output, selects the relations of its own that no later rule reads.
    /// Once forms have been taken apart, the rules no longer tell which those are.
    pub fn add_default_outputs(&self, items: &mut Vec<Item>) {
        if items.iter().any(|item| matches!(item, Item::Output(..) | Item::Query(_, false))) {
            return;
        }
        let heads: Vec<_> =
            items.iter().filter_map(|item| Some(&item.as_rule()?.head.name)).collect();
        let mut unread: HashSet<&str> = heads.iter().map(|head| &*head.text).collect();
        unread.retain(|name| !self.read.contains(*name) && !name.contains("::"));
        let declared = items
            .iter()
            .filter_map(|item| if let Item::Decl(name, _) = item { Some(name) } else { None });
        let outputs = declared.chain(heads).filter(|name| unread.remove(&*name.text));
        let outputs: Vec<_> = outputs.map(|name| Item::Output(name.clone(), Vec::new())).collect();
        items.extend(outputs);
    }
}
