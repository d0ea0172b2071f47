//! Why two terms of the e-graph are equal.
//!
//! Each union of two classes is logged with its reason, so the unions form a forest: the *proof forest* of Nieuwenhuis
//! and Oliveras (2005). The path between two nodes in it is the proof of their equality.
//!
//! egg can keep such a forest too. But it doubles the memory of the graph, and it writes out every term of a proof.
//! A result only counts the rules, and here the rules behind each union are worked out once for all programs.

use std::sync::{Mutex, PoisonError};

use egg::{Id, Language};
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use crate::space::{ClassId, Lists};
use crate::term::deep;

/// A part of a proof.
#[derive(Clone, Copy)]
pub(super) enum Link {
    /// Two nodes are in one class.
    Equal(Id, Id),
    /// A rule, by its position among the user's.
    Rule(usize),
    /// All of this range of [`Reasons::links`].
    All(u32, u32),
}

#[derive(Clone, Copy)]
struct Union {
    ends: [Id; 2],
    /// `None` for a congruence: the two nodes have equal children.
    reason: Option<Link>,
}

/// The log of an e-graph.
#[derive(Default)]
pub(super) struct Reasons {
    /// egg tells of a congruence through a shared reference.
    unions: Mutex<Vec<Union>>,
    links: Vec<Link>,
    /// The equalities that [`add`] has relied on. The next conclusion takes them as its premises.
    pub(super) premises: Vec<Link>,
}

impl Reasons {
    pub(super) fn log_congruence(&self, ends: [Id; 2]) {
        self.unions.lock().unwrap_or_else(PoisonError::into_inner).push(Union { ends, reason: None });
    }

    /// The proof of what `rule` concludes from the premises so far.
    pub(super) fn conclude(&mut self, rule: usize) -> Link {
        if self.premises.is_empty() {
            return Link::Rule(rule);
        }
        let start = self.links.len() as u32;
        self.links.extend(self.premises.drain(..).chain([Link::Rule(rule)]));
        Link::All(start, self.links.len() as u32)
    }
}

/// Adds `node` to `egraph`, and returns its id.
///
/// If `a` equals `b` and the graph has `(f a)`, then adding `(f b)` gives the id of `(f a)`. That `a` equals `b` is then
/// noted as a [premise](Reasons::premises).
pub(super) fn add(egraph: &mut EGraph, node: Lambda) -> Id {
    let id = egraph.add_uncanonical(node);
    let known = *egraph.id_to_node(id);
    let differing = node.children().iter().zip(known.children()).filter(|(a, b)| a != b);
    egraph.analysis.reasons.premises.extend(differing.map(|(&a, &b)| Link::Equal(a, b)));
    id
}

/// Joins the classes of `ends`, because of `rule` and the premises so far. Returns whether they were apart.
pub(super) fn join(egraph: &mut EGraph, ends @ [a, b]: [Id; 2], rule: usize) -> bool {
    let is_new = egraph.union(a, b);
    let reasons = &mut egraph.analysis.reasons;
    if is_new {
        let reason = Some(reasons.conclude(rule));
        reasons.unions.get_mut().unwrap_or_else(PoisonError::into_inner).push(Union { ends, reason });
    }
    reasons.premises.clear();
    is_new
}

/// A set of rules, with a bit for each position.
#[derive(Clone, Default)]
struct RuleSet(SmallVec<[u64; 2]>);

impl RuleSet {
    fn words(&mut self, count: usize) -> &mut [u64] {
        self.0.resize(self.0.len().max(count), 0);
        &mut self.0
    }

    fn insert(&mut self, rule: usize) {
        self.words(rule / 64 + 1)[rule / 64] |= 1 << (rule % 64);
    }

    fn extend(&mut self, other: &RuleSet) {
        self.words(other.0.len()).iter_mut().zip(&other.0).for_each(|(own, more)| *own |= more);
    }
}

/// The place of a node in the forest.
#[derive(Clone, Copy)]
struct Place {
    /// The unions between it and the root of its tree.
    depth: u32,
    /// The first of those.
    union: u32,
}

/// Reads proofs from the unions that an e-graph had when this was made.
pub(super) struct Explainer {
    unions: Vec<Union>,
    /// For each union, the rules behind it once they were asked for.
    rules: Vec<Option<RuleSet>>,
    /// For each node, its place once its tree was asked for, and the unions that it is an end of.
    places: Vec<Option<Place>>,
    touching: Lists<u32>,
    /// The unions that were passed so far.
    pub(super) steps: usize,
}

fn key(id: Id) -> ClassId {
    ClassId(usize::from(id) as u32)
}

impl Explainer {
    pub(super) fn new(egraph: &EGraph) -> Explainer {
        let unions = egraph.analysis.reasons.unions.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let ends = (0..).zip(&unions).flat_map(|(index, union)| union.ends.map(|end| (key(end), index)));
        let (touching, places) =
            (Lists::group(egraph.nodes().len(), &ends), vec![None; egraph.nodes().len()]);
        Explainer { rules: vec![None; unions.len()], places, touching, unions, steps: 0 }
    }

    /// The positions of the rules that `links` rest on, in ascending order.
    pub(super) fn rules_behind(
        &mut self,
        egraph: &EGraph,
        links: impl IntoIterator<Item = Link>,
    ) -> Vec<usize> {
        let mut rules = RuleSet::default();
        links.into_iter().for_each(|link| self.follow(egraph, link, &mut rules));
        (0..64 * rules.0.len()).filter(|rule| rules.0[rule / 64] >> (rule % 64) & 1 == 1).collect()
    }

    /// Adds the rules behind `link` to `rules`.
    fn follow(&mut self, egraph: &EGraph, link: Link, rules: &mut RuleSet) {
        match link {
            Link::Rule(rule) => rules.insert(rule),
            Link::All(start, end) => {
                for &part in &egraph.analysis.reasons.links[start as usize..end as usize] {
                    self.follow(egraph, part, rules);
                }
            }
            Link::Equal(mut a, mut b) => {
                // The deeper of the two moves towards the root, until they meet.
                while a != b {
                    let [of_a, of_b] = [a, b].map(|id| self.place(id));
                    let (deeper, place) =
                        if of_a.depth >= of_b.depth { (&mut a, of_a) } else { (&mut b, of_b) };
                    *deeper = self.across(place.union, *deeper);
                    rules.extend(self.rules_of(egraph, place.union as usize));
                    self.steps += 1;
                }
            }
        }
    }

    /// The rules behind the union at `index`. Its premises rest only on earlier unions, so this ends.
    fn rules_of(&mut self, egraph: &EGraph, index: usize) -> &RuleSet {
        if self.rules[index].is_none() {
            let (Union { ends, reason }, mut rules) = (self.unions[index], RuleSet::default());
            let [left, right] = ends.map(|end| egraph.id_to_node(end).children());
            deep(|| match reason {
                Some(link) => self.follow(egraph, link, &mut rules),
                None => left
                    .iter()
                    .zip(right)
                    .for_each(|(&a, &b)| self.follow(egraph, Link::Equal(a, b), &mut rules)),
            });
            self.rules[index] = Some(rules);
        }
        self.rules[index].get_or_insert_default()
    }

    /// The other end of the union at `index`.
    fn across(&self, index: u32, end: Id) -> Id {
        let [a, b] = self.unions[index as usize].ends;
        if end == a { b } else { a }
    }

    /// The place of `id`. If its tree has not been asked for yet, `id` becomes the root.
    fn place(&mut self, id: Id) -> Place {
        if let Some(place) = self.places[usize::from(id)] {
            return place;
        }
        let root = Place { depth: 0, union: u32::MAX };
        let mut pending = vec![(id, root)];
        while let Some((id, place)) = pending.pop() {
            self.places[usize::from(id)] = Some(place);
            let below = self.touching.get(key(id)).iter().filter(|&&union| union != place.union);
            pending.extend(
                below.map(|&union| (self.across(union, id), Place { depth: place.depth + 1, union })),
            );
        }
        root
    }
}
