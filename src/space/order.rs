//! The order of a space's classes: children first, as far as cycles allow.
//!
//! This is Tarjan's algorithm on the arena's own ids. A space is built for each abstraction, and copying
//! a million nodes into a graph library took longer than all the rest of that.

use super::Forms;
use crate::limits;
use crate::term::{Node, TermId, Terms};

/// For each term, the alternatives that are in scope wherever it is, and cheap enough to count.
pub(crate) struct Usable {
    /// Empty if there are none at all.
    ranges: Vec<(u32, u32)>,
    nodes: Vec<Node>,
}

impl Usable {
    pub(crate) fn new(terms: &Terms, forms: &Forms) -> Usable {
        let ranges = if forms.alternatives.is_empty() { Vec::new() } else { vec![(0, 0); terms.len()] };
        let mut usable = Usable { ranges, nodes: Vec::new() };
        for (&term, nodes) in &forms.alternatives {
            let (start, costs) = (usable.nodes.len() as u32, terms.cost(term)..=limits::PROGRAM_COST);
            usable.nodes.extend(nodes.iter().filter(|&&node| {
                terms.free_of(node).is_within(terms.free(term)) && costs.contains(&terms.cost_of(node))
            }));
            usable.ranges[term.index()] = (start, usable.nodes.len() as u32);
        }
        usable
    }

    pub(crate) fn of(&self, term: TermId) -> &[Node] {
        self.ranges.get(term.index()).map_or(&[], |&(start, end)| &self.nodes[start as usize..end as usize])
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }
}

enum Visit {
    Enter(TermId),
    /// All below it has been entered. It is at this position among the open terms.
    Leave(TermId, usize),
}

/// Every class below `programs` in order, and whether each lies on a cycle. That is empty without alternatives.
pub(crate) fn ordered(terms: &Terms, programs: &[TermId], usable: &Usable) -> (Vec<TermId>, Vec<bool>) {
    const PLACED: u32 = u32::MAX;
    if usable.nodes.is_empty() {
        return (terms.subterms(programs), Vec::new());
    }
    let children =
        |term| [terms.node(term)].into_iter().chain(usable.of(term).iter().copied()).flat_map(Node::children);
    // For a term that is entered and not placed, one more than the lowest position in `open` that it reaches.
    let mut lowest = vec![0u32; terms.len()];
    let (mut open, mut order, mut on_cycle) = (Vec::new(), Vec::new(), Vec::new());
    let mut visits: Vec<_> = programs.iter().rev().copied().map(Visit::Enter).collect();
    while let Some(visit) = visits.pop() {
        match visit {
            Visit::Enter(term) if lowest[term.index()] == 0 => {
                visits.push(Visit::Leave(term, open.len()));
                open.push(term);
                lowest[term.index()] = open.len() as u32;
                visits.extend(children(term).filter(|child| lowest[child.index()] == 0).map(Visit::Enter));
            }
            Visit::Enter(_) => {}
            Visit::Leave(term, position) => {
                let reached = children(term).map(|child| lowest[child.index()]).min().unwrap_or(PLACED);
                if reached as usize <= position {
                    lowest[term.index()] = reached;
                    continue;
                }
                // Inside a cycle, at least keep each cheapest term after its subterms.
                open[position..].sort_unstable_by_key(|&term| (terms.size(term), term));
                for member in open.drain(position..) {
                    lowest[member.index()] = PLACED;
                    order.push(member);
                    on_cycle.push(reached != PLACED);
                }
            }
        }
    }
    (order, on_cycle)
}
