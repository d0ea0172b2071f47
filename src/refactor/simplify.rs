//! One-way rules.
//!
//! `(* ?a 0) ~> 0` must not put `(* (/ 1 x) 0)` into the class of `0`, where every other program
//! could come by it. So a match joins no classes. It adds the right side to the graph, and a
//! *shortcut* from the matched class to that one. After each round, a program that shortcuts make no
//! dearer is added again with them taken, and its root moves there. The search sees only what lies
//! below the last roots, so the left side stays out of reach of all that does not equal it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use egg::{Id, Language};
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use super::reasons::{self, Link};
use crate::term::{Map, Set, TermId, deep};

/// The two sides of one match of a one-way rule.
#[derive(Clone, Copy)]
pub(super) struct Shortcut {
    /// The rule, and the equalities that its match rests on.
    pub(super) reason: Link,
    pub(super) from: Id,
    pub(super) to: Id,
}

/// Where one-way rules have taken a program.
pub(super) struct Trail {
    /// The program as it came, and then each simpler form.
    pub(super) roots: SmallVec<[Id; 2]>,
    /// For each root after the first, what led there.
    pub(super) links: Vec<Vec<Link>>,
}

impl Trail {
    pub(super) fn new(root: Id) -> Trail {
        Trail { roots: smallvec::smallvec![root], links: Vec::new() }
    }

    pub(super) fn root(&self) -> Id {
        self.roots[self.roots.len() - 1]
    }
}

/// The cost of a term, then its size. A term ranks above its subterms even if nodes are free.
type Rank = (u64, u64);

/// How the best simplification of a class starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    /// With a shortcut, after which it ends unless it `goes_on`.
    Shortcut { index: usize, goes_on: bool },
    /// With this node of the class, whose children are simplified.
    Node(Id),
}

/// The classes that shortcuts make no dearer.
type Ways = Map<Id, (Rank, Way)>;

#[derive(Default)]
pub(super) struct Shortcuts {
    list: Vec<Shortcut>,
    /// The classes at their ends.
    ends: Set<[Id; 2]>,
}

impl Shortcuts {
    pub(super) fn has(&self, from: Id, to: Id) -> bool {
        self.ends.contains(&[from, to])
    }

    /// The classes that each leads from and to.
    pub(super) fn ends(&self) -> impl Iterator<Item = (Id, Id)> {
        self.ends.iter().map(|&[from, to]| (from, to))
    }

    /// Returns whether it is new.
    pub(super) fn add(&mut self, egraph: &EGraph, shortcut: Shortcut) -> bool {
        let ends = [shortcut.from, shortcut.to].map(|id| egraph.find(id));
        let is_new = ends[0] != ends[1] && self.ends.insert(ends);
        self.list.extend(is_new.then_some(shortcut));
        is_new
    }

    /// Follows the classes that have merged.
    pub(super) fn rebuild(&mut self, egraph: &EGraph) {
        self.ends.clear();
        for shortcut in std::mem::take(&mut self.list) {
            self.add(egraph, shortcut);
        }
    }

    /// Moves each of `programs` to its best simplification. The graph is rebuilt before and after.
    /// Returns the classes that this has given a new spelling of one of their nodes, or `None` if no program moved.
    pub(super) fn follow(
        &mut self,
        egraph: &mut EGraph,
        trails: &mut Map<TermId, Trail>,
        programs: &[TermId],
    ) -> Option<Vec<Id>> {
        self.rebuild(egraph);
        let (ways, old_ids, mut has_moved) = (self.ways(egraph), egraph.nodes().len(), false);
        let mut added = Vec::new();
        for program in programs.iter().filter(|_| !ways.is_empty()) {
            let trail = trails.get_mut(program).expect("each program has a trail");
            let mut builder = Builder {
                egraph,
                list: &self.list,
                ways: &ways,
                built: Map::default(),
                links: Vec::new(),
                added: &mut added,
            };
            let (root, links) = (builder.simplified(trail.root()), builder.links);
            // Rules that save nothing can lead in a circle.
            if trail.roots.iter().all(|&earlier| egraph.find(earlier) != egraph.find(root)) {
                trail.roots.push(root);
                trail.links.push(links);
                has_moved = true;
            }
        }
        if egraph.nodes().len() > old_ids {
            egraph.rebuild();
        }
        has_moved.then(|| added.into_iter().map(|id| egraph.find(id)).collect())
    }

    /// Dijkstra's algorithm, upwards from the shortcuts.
    fn ways(&self, egraph: &EGraph) -> Ways {
        let (mut ways, mut leading_to) = (Ways::default(), Map::<Id, Vec<usize>>::default());
        let mut queue = BinaryHeap::new();
        let offer = |queue: &mut BinaryHeap<_>, rank: Rank, id: Id, way: Way| {
            if rank <= own_rank(egraph, id) {
                queue.push(Reverse((rank, egraph.find(id), way)));
            }
        };
        for (index, &Shortcut { from, to, .. }) in self.list.iter().enumerate() {
            leading_to.entry(egraph.find(to)).or_default().push(index);
            offer(&mut queue, own_rank(egraph, to), from, Way::Shortcut { index, goes_on: false });
        }
        while let Some(Reverse((rank, class, way))) = queue.pop() {
            if ways.try_insert(class, (rank, way)).is_err() {
                continue;
            }
            for &index in leading_to.get(&class).into_iter().flatten() {
                offer(&mut queue, rank, self.list[index].from, Way::Shortcut { index, goes_on: true });
            }
            for parent in egraph[class].parents() {
                offer(
                    &mut queue,
                    node_rank(egraph, &ways, *egraph.id_to_node(parent)),
                    parent,
                    Way::Node(parent),
                );
            }
        }
        ways
    }
}

fn own_rank(egraph: &EGraph, id: Id) -> Rank {
    let (terms, term) = (&egraph.analysis.terms, egraph[id].data);
    (terms.cost(term), terms.size(term).into())
}

/// The rank of an application or a lambda whose children are simplified.
fn node_rank(egraph: &EGraph, ways: &Ways, node: Lambda) -> Rank {
    let costs = egraph.analysis.terms.costs();
    let own = if let Lambda::App(_) = node { costs.app } else { costs.lam };
    node.fold((u64::from(own), 1), |(cost, size): Rank, child| {
        let rank = ways.get(&egraph.find(child)).map_or_else(|| own_rank(egraph, child), |&(rank, _)| rank);
        (cost.saturating_add(rank.0), size + rank.1)
    })
}

/// Adds the simplification of one program to the graph.
struct Builder<'a> {
    egraph: &'a mut EGraph,
    list: &'a [Shortcut],
    ways: &'a Ways,
    built: Map<Id, Id>,
    links: Vec<Link>,
    /// The terms that were built and that the graph had already, in another spelling.
    added: &'a mut Vec<Id>,
}

impl Builder<'_> {
    fn simplified(&mut self, id: Id) -> Id {
        let Some(&(rank, way)) = self.ways.get(&self.egraph.find(id)) else { return id };
        if let Some(&built) = self.built.get(&id) {
            return built;
        }
        self.built.insert(id, id);
        // Where the term's own node is as good, the program keeps its spelling around what changes.
        let (own, linked) = (*self.egraph.id_to_node(id), self.links.len());
        let is_as_good = own.any(|child| self.ways.contains_key(&self.egraph.find(child)))
            && node_rank(self.egraph, self.ways, own) == rank;
        let built = deep(|| match if is_as_good { Way::Node(id) } else { way } {
            Way::Shortcut { index, goes_on } => {
                let Shortcut { reason, from, to } = self.list[index];
                self.links.extend([Link::Equal(id, from), reason]);
                if goes_on { self.simplified(to) } else { to }
            }
            Way::Node(other) => {
                self.links.extend((other != id).then_some(Link::Equal(id, other)));
                let node = *self.egraph.id_to_node(other);
                let node = node.map_children(|child| self.simplified(child));
                let built = reasons::add(self.egraph, node);
                self.links.append(&mut self.egraph.analysis.reasons.premises);
                self.added.extend((*self.egraph.id_to_node(built) != node).then_some(built));
                built
            }
        });
        if self.egraph.find(built) == self.egraph.find(id) {
            // The equalities know this already.
            self.links.truncate(linked);
            return id;
        }
        self.built.insert(id, built);
        built
    }
}
