//! Freezes [`Forms`] into a [`Space`].

use std::sync::OnceLock;

use itertools::Itertools;

use super::order::{Usable, ordered};
use super::safety::Safety;
use super::unfold::Unfolded;
use super::{ClassId, ClassNode, Forms, Kind, Kinds, Lists, Root, Site, Space, Value};
use crate::budget;
use crate::corpus::{TaskSet, Tasks};
use crate::grammar::{Context, Scope};
use crate::parallel;
use crate::term::{Node, StateId, TermId, Terms};

impl Forms {
    /// `programs` with no other forms than they are written in.
    pub(crate) fn written(programs: &[TermId]) -> Forms {
        Forms { programs: programs.to_vec(), ..Forms::default() }
    }

    /// Adds `nodes` as ways to write `term`. That leaves the forms to be [tidied](Self::tidied).
    pub(crate) fn add(&mut self, terms: &Terms, term: TermId, nodes: impl IntoIterator<Item = Node>) {
        for node in nodes.into_iter().filter(|&node| node != terms.node(term)) {
            self.alternatives.entry(term).or_default().push(node);
        }
    }

    /// Adds the chain `grouping` as a way to write `term`, until the next rewrite. Returns whether it is new.
    pub(crate) fn add_transient(&mut self, terms: &Terms, term: TermId, grouping: TermId) -> bool {
        let node = terms.node(grouping);
        let is_new =
            grouping != term && self.alternatives.get(&term).is_none_or(|nodes| !nodes.contains(&node));
        if is_new {
            self.add(terms, term, [node]);
            self.transient.insert((term, node));
        }
        is_new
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
    /// The space of `forms`, which are in the language of `scope` if there is one.
    pub(crate) fn new(terms: &Terms, forms: &Forms, tasks: &Tasks, scope: Option<Scope>) -> Space {
        Space::build(terms, forms, (tasks, scope, &[]), true)
    }

    /// That space, only for matching finished bodies and for rewriting. It takes half as long to make. It has no outlines,
    /// and parents only if it has alternatives. Its classes need not follow their parts closely, as
    /// [`Value::first_part`] would like.
    pub(crate) fn to_rewrite(terms: &Terms, forms: &Forms, tasks: &Tasks, scope: Option<Scope>) -> Space {
        Space::build(terms, forms, (tasks, scope, &[]), false)
    }

    /// The space of `forms`, where each program starts in its one of `states`. One that has none there starts in the
    /// automaton's root.
    pub(crate) fn rooted(
        terms: &Terms,
        forms: &Forms,
        tasks: &Tasks,
        scope: Option<Scope>,
        states: &[Option<StateId>],
    ) -> Space {
        Space::build(terms, forms, (tasks, scope, states), true)
    }

    fn build(
        terms: &Terms,
        forms: &Forms,
        (tasks, scope, states): (&Tasks, Option<Scope>, &[Option<StateId>]),
        is_searched: bool,
    ) -> Space {
        let usable = Usable::new(terms, forms);
        let (order, mut on_cycle) = if is_searched || usable.len() > 0 {
            ordered(terms, &forms.programs, &usable)
        } else {
            (terms.subterms_by_id(&forms.programs), Vec::new())
        };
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
            transient: forms.transient.clone(),
            values: Vec::with_capacity(order.len() + 1),
            sites: Vec::with_capacity(order.len()),
            outlines: Vec::new(),
            scope: None,
            roles: Vec::new(),
            contexts: Vec::new(),
            safety: scope.as_ref().and_then(|scope| scope.meanings(terms)).map(Safety::new),
            longest_argument_spine: 0,
            parents: Lists::default(),
            edges: OnceLock::new(),
            roots: Lists::default(),
            root_classes: Vec::new(),
            readings: Vec::new(),
            reading_starts: Vec::new(),
            rounds: 0,
            open_rounds: 0,
            is_cyclic: false,
            has_small_weights: true,
            has_rivals: false,
            has_long_program: false,
            task_count: tasks.count,
            total_cost: 0,
            unit_weight: tasks.unit_weight(),
            least_weight: 0,
        };
        if let Some(mut reader) = scope.as_ref().and_then(|scope| scope.reader(terms)) {
            let roots = states.iter().map(|state| state.map_or(reader.root(), Context::Whole)).collect_vec();
            let programs =
                forms.programs.iter().copied().zip(roots.into_iter().chain(std::iter::repeat(reader.root())));
            let positions = std::mem::replace(&mut space.class_of, vec![0; terms.len()]);
            space.push_unfolded(terms, &Unfolded::new(terms, &mut reader, programs, &usable, &positions));
            let was_on_cycle =
                |term: &TermId| on_cycle.get(positions[term.index()] as usize - 1) == Some(&true);
            on_cycle = space.terms.iter().map(was_on_cycle).collect();
        } else if usable.len() == 0 {
            space.starts.clear();
            for &term in &order {
                space.push_written(terms, term);
            }
        } else {
            for &term in &order {
                let nodes = [terms.node(term)].into_iter().chain(usable.of(term).iter().copied());
                space.push_class(terms, term, nodes.map(|node| (node, None)));
            }
        }
        if space.nodes.len() == space.len() {
            space.starts.clear();
        }
        (space.is_cyclic, space.scope) = (space.has_alternatives() && on_cycle.contains(&true), scope);
        space.assign_roles(terms);
        space.place_programs(tasks);
        let mut sites = std::mem::take(&mut space.sites);
        let ((), (parents, outlines)) = parallel::join_if(
            is_searched && space.len() >= budget::threads::NODES,
            || space.count_sites(&mut sites, &on_cycle),
            || {
                let parents = (is_searched || space.has_alternatives()).then(|| space.find_parents());
                (parents.unwrap_or_default(), if is_searched { space.find_outlines() } else { Vec::new() })
            },
        );
        let has_small_weights = sites.iter().all(|site| u32::try_from(site.weight).is_ok());
        let mut space = Space { sites, outlines, parents, has_small_weights, ..space };
        space.restrict_roles(terms);
        space
    }

    fn find_parents(&self) -> Lists<ClassId> {
        let edges = self.classes().flat_map(|parent| {
            self.nodes(parent).iter().flat_map(move |node| node.children().map(move |child| (child, parent)))
        });
        Lists::group(self.len(), &edges)
    }

    fn push_unfolded(&mut self, terms: &Terms, unfolded: &Unfolded) {
        self.programs = unfolded.programs();
        for (term, context, nodes) in unfolded.classes() {
            self.push_class(terms, term, nodes);
            self.contexts.push(context);
            self.class_of[term.index()] = self.len() as u32;
        }
    }

    /// Appends the class of `term`, whose own node is the first of `nodes`. Children that those do not come with must be
    /// in `class_of`.
    pub(super) fn push_class(
        &mut self,
        terms: &Terms,
        term: TermId,
        nodes: impl Iterator<Item = (Node, Option<[ClassId; 2]>)>,
    ) {
        let first = self.nodes.len();
        for (node, children) in nodes {
            let class = |term: TermId| ClassId(self.class_of[term.index()] - 1);
            let [left, right] = match node {
                Node::App(f, x) => children.unwrap_or_else(|| [class(f), class(x)]),
                Node::Lam(body, _) => children.unwrap_or_else(|| [class(body); 2]),
                _ => [ClassId(0); 2],
            };
            let kind = self.kinds.of(node);
            let cost = if self.nodes.len() == first { terms.cost(term) } else { terms.cost_of(node) };
            self.nodes.push(ClassNode { kind, left, right, cost: cost as u32 });
        }
        if !self.starts.is_empty() {
            self.nodes[first..].sort_by_key(|node| node.cost);
            self.starts.push(self.nodes.len() as u32);
        }
        self.name_class(terms, term, self.nodes[first]);
    }

    /// [`Self::push_class`] for a class that has only the node of `term`, in a space without alternatives.
    #[inline]
    fn push_written(&mut self, terms: &Terms, term: TermId) {
        let node @ Node::App(f, x) = terms.node(term) else {
            return self.push_class(terms, term, [(terms.node(term), None)].into_iter());
        };
        let [left, right] = [f, x].map(|child| ClassId(self.class_of[child.index()] - 1));
        let own = ClassNode { kind: self.kinds.of(node), left, right, cost: terms.cost(term) as u32 };
        self.nodes.push(own);
        self.name_class(terms, term, own);
    }

    /// Appends what is known of the class of `term`, whose cheapest node is `own`.
    #[inline]
    fn name_class(&mut self, terms: &Terms, term: TermId, own: ClassNode) {
        let (mut first_part, mut spine) = (ClassId(self.values.len() as u32), 0);
        if own.kind.children() > 0 {
            // A lambda has its body on both sides.
            for child in [own.right, own.left] {
                first_part =
                    if child.0 + 1 == first_part.0 { self.value(child).first_part } else { first_part };
            }
            spine = if own.kind == Kind::APP { self.site(own.left).spine + 1 } else { 0 };
            self.longest_argument_spine = self.longest_argument_spine.max(self.site(own.right).spine);
        }
        self.terms.push(term);
        self.values.push(Value { cost: own.cost, clearance: terms.free(term).clearance(), first_part });
        self.sites.push(Site { spine, ..Site::default() });
        if !self.outlines.is_empty() {
            self.outlines.push(self.outline_of(own, &self.outlines));
        }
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
        self.has_long_program =
            cheapest.iter().flatten().any(|&cost| cost >= self.total_cost / budget::search::LONG_SHARE);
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
    fn count_sites(&self, sites: &mut [Site], on_cycle: &[bool]) {
        if !self.has_alternatives() {
            return self.count_written_sites(sites);
        }
        let most = self.total_cost.max(1);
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
        for class in self.classes() {
            let nodes = self.nodes(class);
            sites[class.index()].has_alternatives =
                nodes.len() > 1 || nodes[0].children().any(|child| sites[child.index()].has_alternatives);
        }
    }

    /// Fills in how each class occurs, in a space without alternatives. Each class comes after its children there.
    fn count_written_sites(&self, sites: &mut [Site]) {
        for (class, node) in self.nodes.iter().enumerate().rev().filter(|(_, node)| node.kind.children() > 0)
        {
            let parent = sites[class];
            let inherit = |site: &mut Site| {
                site.weight = site.weight.saturating_add(parent.weight);
                site.first_task = if site.tasks.is_empty() { parent.first_task } else { site.first_task };
                site.tasks = site.tasks.union(parent.tasks);
            };
            if node.kind == Kind::APP {
                let function = &mut sites[node.left.index()];
                function.is_function = true;
                function.takes_function |=
                    parent.takes_function | self.nodes[node.right.index()].kind.is_lambda();
                inherit(function);
            }
            sites[node.right.index()].is_operand = true;
            inherit(&mut sites[node.right.index()]);
        }
    }
}
