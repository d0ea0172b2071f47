//! Freezes [`Forms`] into a [`Space`].

use std::hash::BuildHasher;
use std::sync::OnceLock;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::order::{Usable, ordered};
use super::{ClassId, ClassNode, Forms, Kind, Kinds, Lists, Outline, Root, Site, Space, Value};
use crate::corpus::{TaskSet, Tasks};
use crate::term::{Map, Node, TermId, Terms};

impl Forms {
    /// `programs` with no other forms than they are written in.
    pub(crate) fn written(programs: &[TermId]) -> Forms {
        Forms { programs: programs.to_vec(), alternatives: Map::default() }
    }

    /// Adds `nodes` as ways to write `term`. That leaves the forms to be [tidied](Self::tidied).
    pub(crate) fn add(&mut self, terms: &Terms, term: TermId, nodes: impl IntoIterator<Item = Node>) {
        for node in nodes.into_iter().filter(|&node| node != terms.node(term)) {
            self.alternatives.entry(term).or_default().push(node);
        }
    }

    /// These with each term's alternatives in order, and none twice.
    pub(crate) fn tidied(mut self) -> Forms {
        for nodes in self.alternatives.values_mut() {
            nodes.sort_unstable();
            nodes.dedup();
        }
        self
    }
}

impl Space {
    pub(crate) fn new(terms: &Terms, forms: &Forms, tasks: &Tasks) -> Space {
        let usable = Usable::new(terms, forms);
        let (order, on_cycle) = ordered(terms, &forms.programs, &usable);
        let mut class_of = vec![0; terms.len()];
        for (class, term) in (1..).zip(&order) {
            class_of[term.index()] = class;
        }
        let mut space = Space {
            programs: forms.programs.iter().map(|term| ClassId(class_of[term.index()] - 1)).collect(),
            terms: Vec::with_capacity(order.len()),
            class_of,
            starts: if forms.alternatives.is_empty() { Vec::new() } else { vec![0] },
            nodes: Vec::with_capacity(order.len() + usable.len()),
            kinds: Kinds::new(),
            values: Vec::with_capacity(order.len() + 1),
            sites: Vec::with_capacity(order.len()),
            outlines: Vec::with_capacity(order.len()),
            longest_argument_spine: 0,
            parents: Lists::default(),
            edges: OnceLock::new(),
            roots: Lists::default(),
            root_classes: Vec::new(),
            readings: Vec::new(),
            reading_starts: Vec::new(),
            rounds: 0,
            is_cyclic: on_cycle.contains(&true),
            has_small_weights: true,
            has_rivals: false,
            task_count: tasks.count,
            total_cost: 0,
            unit_weight: tasks.unit_weight(),
            least_weight: 0,
        };
        for &term in &order {
            space.push_class(terms, term, usable.of(term).iter().copied());
        }
        if space.nodes.len() == order.len() {
            space.starts.clear();
        }
        space.place_programs(tasks);
        space.count_sites(&on_cycle);
        let edges = space.classes().flat_map(|parent| {
            space.nodes(parent).iter().flat_map(move |node| {
                let (children, count) = ([node.left, node.right], node.children().count());
                children.into_iter().take(count).map(move |child| (child, parent))
            })
        });
        space.parents = Lists::group(space.len(), &edges);
        space
    }

    /// Appends the class of `term`. All children must be in `class_of`.
    pub(super) fn push_class(
        &mut self,
        terms: &Terms,
        term: TermId,
        alternatives: impl Iterator<Item = Node>,
    ) {
        let first = self.nodes.len();
        for node in [terms.node(term)].into_iter().chain(alternatives) {
            let class = |term: TermId| ClassId(self.class_of[term.index()] - 1);
            let (left, right) = match node {
                Node::App(f, x) => (class(f), class(x)),
                Node::Lam(body, _) => (class(body), class(body)),
                _ => (ClassId(0), ClassId(0)),
            };
            let kind = self.kinds.of(node);
            let excess = if self.nodes.len() == first { 0 } else { terms.cost_of(node) - terms.cost(term) };
            self.nodes.push(ClassNode { kind, left, right, excess: excess as u32 });
        }
        if !self.starts.is_empty() {
            self.nodes[first..].sort_by_key(|node| node.excess);
            self.starts.push(self.nodes.len() as u32);
        }
        self.push_outline(self.nodes[first]);
        self.terms.push(term);
        self.values.push(Value { cost: terms.cost(term) as u32, clearance: terms.free(term).clearance() });
        self.sites.push(Site::default());
    }

    fn push_outline(&mut self, node: ClassNode) {
        const VARIABLE: u32 = 0;
        const LAMBDA: u32 = 1;
        if node.kind.children() == 0 {
            let is_variable = matches!(self.bare_node(node.kind), Node::Var(..));
            let head = if is_variable { VARIABLE } else { LAMBDA + node.kind.0 / 2 };
            return self.outlines.push(Outline {
                compounds: 0,
                leaves: 1 << (head % 32),
                hash: head,
                head,
                spine: 0,
                may_recur: false,
            });
        }
        let (left, right) = (*self.outline(node.left), *self.outline(node.right));
        let hash = (FxBuildHasher.hash_one((node.kind, left.hash, right.hash)) >> 16) as u32;
        let (head, spine) = if node.kind == Kind::APP { (left.head, left.spine + 1) } else { (LAMBDA, 0) };
        let compounds = left.compounds | right.compounds | 1 << (hash % 64);
        self.outlines.push(Outline {
            compounds,
            leaves: left.leaves | right.leaves,
            hash,
            head,
            spine,
            may_recur: true,
        });
        self.longest_argument_spine = self.longest_argument_spine.max(right.spine);
    }

    fn place_programs(&mut self, tasks: &Tasks) {
        let weight = |program: usize| (tasks.weight(program) * self.unit_weight as f64).round() as u64;
        let cost = |program: usize| weight(program) * u64::from(self.value(self.programs[program]).cost);
        let cheapest = tasks.cheapest(cost);
        let roots: Vec<_> = (tasks.of.iter().enumerate())
            .map(|(program, &task)| {
                let slack = cost(program) - cheapest[task.index()].unwrap_or(0);
                (self.programs[program], Root { task, weight: weight(program), slack })
            })
            .collect();
        self.total_cost = cheapest.iter().flatten().sum();
        self.has_rivals = cheapest.iter().flatten().count() < roots.len();
        self.least_weight =
            roots.iter().map(|(_, root)| root.weight).filter(|&weight| weight > 0).min().unwrap_or(1);
        for (class, root) in &roots {
            let site = &mut self.sites[class.index()];
            site.weight += root.weight;
            site.first_task = root.task;
            site.tasks = site.tasks.union(TaskSet::only(root.task));
            site.is_operand = true;
        }
        self.roots = Lists::group(self.len(), &roots.into_iter());
        self.root_classes = self.programs.iter().copied().sorted_unstable().dedup().collect();
    }

    /// Passes weights and tasks from the programs down to every class.
    ///
    /// A class is written with one of its nodes, so a child gets the weight once for all of them,
    /// or twice if it is both children of one. On a cycle there is no such count, and the weight
    /// is the cost of the corpus: more than any saving, as soon as one site gains anything.
    fn count_sites(&mut self, on_cycle: &[bool]) {
        let mut sites = std::mem::take(&mut self.sites);
        let most = if self.has_alternatives() { self.total_cost.max(1) } else { u64::MAX };
        let mut shares: Vec<(ClassId, u64)> = Vec::new();
        let mut pending: Vec<ClassId> = Vec::new();

        for class in self.classes().rev() {
            if on_cycle.get(class.index()) == Some(&true) {
                sites[class.index()].weight = most;
            }
            shares.clear();
            for node in self.nodes(class) {
                let twice = node.kind == Kind::APP && node.left == node.right;
                for (position, child) in node.children().enumerate() {
                    let is_function = node.kind == Kind::APP && position == 0;
                    sites[child.index()].is_function |= is_function;
                    sites[child.index()].takes_function |= is_function
                        && (sites[class.index()].takes_function
                            || self.nodes(node.right)[0].kind.is_lambda());
                    sites[child.index()].is_operand |= !is_function;
                    shares.push((child, 1 + u64::from(twice)));
                }
            }
            shares.sort_unstable_by_key(|&(child, share)| (child, std::cmp::Reverse(share)));
            shares.dedup_by_key(|(child, _)| *child);
            let weight = sites[class.index()].weight;
            for &(child, share) in &shares {
                let site = &mut sites[child.index()];
                site.weight = site.weight.saturating_add(weight.saturating_mul(share)).min(most);
            }
            // A child that was passed already is on a cycle, and hands its new tasks on again.
            pending.push(class);
            while let Some(parent) = pending.pop() {
                let Site { tasks, first_task, .. } = sites[parent.index()];
                for child in self.nodes(parent).iter().flat_map(|node| node.children()) {
                    let Site { tasks: own, first_task: own_first, .. } = &mut sites[child.index()];
                    if own.is_empty() {
                        *own_first = first_task;
                    }
                    if std::mem::replace(own, own.union(tasks)) != *own && child >= class {
                        pending.push(child);
                    }
                }
            }
        }
        for class in self.classes().filter(|_| self.has_alternatives()) {
            let nodes = self.nodes(class);
            sites[class.index()].has_alternatives =
                nodes.len() > 1 || nodes[0].children().any(|child| sites[child.index()].has_alternatives);
        }
        for ((outline, site), value) in self.outlines.iter_mut().zip(&sites).zip(&self.values) {
            outline.may_recur &= value.clearance != u32::MAX || site.weight >= 2 * self.least_weight;
            self.has_small_weights &= u32::try_from(site.weight).is_ok();
        }
        self.sites = sites;
    }
}
