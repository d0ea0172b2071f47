//! Beta-inversion, as an egg rewrite.
//!
//! For a term `e` and a subterm `s` that uses no lambda inside `e`, a round adds
//! `((lam e[s := $0]) s)` to the class of `e`, with every occurrence of `s` replaced. The next round
//! does the same to the new lambda, which gives `((lam (lam …)) s2 s1)`.
//!
//! To keep that small, `e` is bounded in size and is no partial application, and `s` is one of a
//! few operands chosen for `e`: its variables, and the subterms whose shape other tasks share.
//! The first rounds take every set of those. Later ones take only the sets that [close](super::closing) `e`.

use std::cmp::{Ordering, Reverse};
use std::hash::BuildHasher;

use egg::{Analysis, Applier, DidMerge, Id, PatternAst, Rewrite, SearchMatches, Searcher, Subst, Var};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::closing::{OperandSet, closing_sets, enclosing};
use super::language::{Lambda, label};
use super::respell::{Respelling, respellings};
use super::strict::made_safe;
use crate::budget::Clock;
use crate::budget::inversion::{LARGEST_TERM, OPERANDS};
use crate::corpus::TaskSet;
use crate::space::{Inversion, Rounds, Space};
use crate::term::{Definition, Map, Node, Set, TermId, Terms, deep};

/// An inversion adds a lambda and an application.
const NODES_PER_INVERSION: usize = 2;

type Operands = SmallVec<[TermId; OPERANDS]>;

/// How far beta-inversion goes.
#[derive(Clone, Copy)]
pub(crate) struct InverterSettings {
    /// The operands of a new lambda that are always tried; 0 turns it off.
    pub(crate) rounds: usize,
    /// The most operands of a set that closes a term. More than `rounds` are tried if two tasks have such a set.
    pub(crate) most_rounds: usize,
    /// No other sets are tried than those that close a term.
    pub(crate) only_closes: bool,
    /// The most nodes that it may add to one space.
    pub(crate) nodes: usize,
    /// An operand needs no second task.
    pub(crate) allows_unshared: bool,
    /// A term's own function is passed eta-expanded.
    pub(crate) eta_long: bool,
}

impl InverterSettings {
    /// The rounds that take every set of operands.
    fn open_rounds(self) -> usize {
        if self.only_closes { 0 } else { self.rounds }
    }
}

/// Inverts terms, and remembers the results: most terms outlive an abstraction.
#[derive(Clone)]
pub(crate) struct Inverter {
    settings: InverterSettings,
    /// For a library that is given: the shapes of its operands, which come before all others. It may
    /// have them in any order, and they need no second task.
    wanted: Option<Set<u64>>,
    known: Map<TermId, Vec<Inversion>>,
    /// The tasks that have a closing set, by the shapes of its operands.
    closing_tasks: Map<u64, TaskSet>,
    /// The nodes ran out, and left some term uninverted.
    pub(crate) ran_out: bool,
}

/// A hash of a node's shape, given those of its children. All variables look alike.
fn shape(node: Node, mut child: impl FnMut(TermId) -> u64) -> u64 {
    let parts = match node {
        Node::App(f, x) => (0, child(f), child(x)),
        Node::Lam(body, tag) => (1, child(body), tag.number().map_or(0, |tag| u64::from(tag) + 1)),
        Node::Sym(symbol) => (2, symbol.0.into(), 0),
        Node::Var(..) | Node::Param(_) => (3, 0, 0),
    };
    FxBuildHasher.hash_one(parts)
}

fn shape_of(terms: &Terms, term: TermId) -> u64 {
    deep(|| shape(terms.node(term), |child| shape_of(terms, child)))
}

fn shape_of_set(terms: &Terms, set: &[TermId]) -> u64 {
    set.iter().fold(0, |all, &operand| FxBuildHasher.hash_one((all, shape_of(terms, operand))))
}

/// Smaller first, then by structure with outer variables first. Shifting both keeps their order.
fn canonical_order(terms: &Terms, a: TermId, b: TermId) -> Ordering {
    let key = |(term, _)| match terms.node(term) {
        Node::Var(index, tag) => Node::Var(u32::MAX - index, tag),
        node => node.bare(),
    };
    terms.size(a).cmp(&terms.size(b)).then_with(|| terms.walk(a).map(key).cmp(terms.walk(b).map(key)))
}

impl Inverter {
    /// An inverter for a search, or for applying the `given` library.
    pub(crate) fn new(
        mut settings: InverterSettings,
        terms: &Terms,
        given: Option<&[Definition]>,
    ) -> Inverter {
        if let Some(library) = given {
            let codes = library.iter().map(|entry| terms.code(entry.body));
            let most = codes.map(|code| Node::most_operands_of_parameter(&code)).max().unwrap_or(0);
            settings.most_rounds = most.min(settings.most_rounds).max(settings.rounds);
        }
        // The shapes of the operands of `term`, if it is a parameter with no more operands than there are rounds.
        let operands = |(mut term, _): (TermId, u32)| {
            let mut operands = Vec::new();
            while let Node::App(function, operand) = terms.node(term)
                && operands.len() < settings.most_rounds
            {
                operands.push(operand);
                term = function;
            }
            let is_applied = matches!(terms.node(term), Node::Param(_));
            operands.into_iter().filter(move |_| is_applied).map(|operand| shape_of(terms, operand))
        };
        let wanted = given.map(|library| {
            library.iter().flat_map(|entry| terms.walk(entry.body)).flat_map(operands).collect()
        });
        Inverter { settings, wanted, known: Map::default(), closing_tasks: Map::default(), ran_out: false }
    }

    /// A new one with the same settings, for applying `library`.
    pub(crate) fn for_library(&self, terms: &Terms, library: &[Definition]) -> Inverter {
        Inverter::new(self.settings, terms, Some(library))
    }

    /// `space` with the readings of its classes, unless that is interrupted.
    pub(crate) fn with_readings(&mut self, terms: &mut Terms, mut space: Space, clock: &Clock) -> Space {
        let InverterSettings { rounds, eta_long, .. } = self.settings;
        if rounds == 0 {
            return space;
        }
        let programs: Vec<_> = space.programs().iter().map(|&class| space.term(class)).collect();
        let written = terms.subterms(&programs);
        let mut plan = self.plan(terms, &space, (&programs, &written), clock);
        let allows_unshared = self.settings.allows_unshared || self.wanted.is_some();
        let respelled = if space.has_alternatives() {
            respellings(terms, &space, &written, allows_unshared)
        } else {
            Map::default()
        };
        for respelling in written.iter().filter_map(|term| respelled.get(term)).flatten() {
            self.plan_respelling(terms, &mut plan, *respelling);
        }
        self.known.extend(plan.fresh.iter().map(|&term| (term, Vec::new())));
        for inversion in run(terms, &plan, self.settings, clock) {
            let known = self.known.entry(inversion.origin).or_default();
            known.extend(match space.meanings() {
                Some(meanings) => made_safe(terms, meanings, inversion),
                None => Some(inversion),
            });
        }
        if !clock.is_interrupted() {
            let known = |term| self.known.get(&term).into_iter().flatten();
            // Of another spelling, only the inversions count that need it.
            let derived = |&Respelling { term, operand }: &Respelling| {
                known(term).filter(move |inversion| inversion.operands.iter().any(|own| own.0 == operand))
            };
            let inversions =
                |term| known(term).chain(respelled.get(&term).into_iter().flatten().flat_map(derived));
            let most = match self.wanted {
                Some(_) => self.settings.most_rounds,
                None => written
                    .iter()
                    .flat_map(|&term| known(term))
                    .map(|own| own.operands.len())
                    .fold(rounds, usize::max),
            };
            let inversions = |term| inversions(term).filter(move |own| own.operands.len() <= most);
            let rounds = Rounds { most, open: self.settings.open_rounds() };
            space.add_readings(terms, inversions, rounds, (self.wanted.is_some(), eta_long));
        }
        space
    }

    /// Adds a spelling to `plan`, with the operand that it shows and its variables, if the nodes last.
    fn plan_respelling(
        &mut self,
        terms: &mut Terms,
        plan: &mut Plan,
        Respelling { term, operand }: Respelling,
    ) {
        if plan.spent >= self.settings.nodes / NODES_PER_INVERSION {
            self.ran_out = true;
        } else if !self.known.contains_key(&term) {
            let all = plan.operands.entry(term).or_insert_with(|| {
                plan.fresh.push(term);
                operands(terms, term, &|_, _, _| true, &|_, _| None)
            });
            all.push(operand);
            all.sort_by(|&a, &b| canonical_order(terms, a, b));
            all.dedup();
            plan.spent += (1..=self.settings.rounds).map(|count| choose(all.len(), count)).sum::<usize>();
        }
    }

    /// The `written` subterms of the `programs` of `space` that have not been inverted yet, with their operands.
    fn plan(
        &mut self,
        terms: &mut Terms,
        space: &Space,
        (programs, written): (&[TermId], &[TermId]),
        clock: &Clock,
    ) -> Plan {
        let InverterSettings { rounds, most_rounds, only_closes, nodes, allows_unshared, .. } = self.settings;
        let closes = only_closes || most_rounds > rounds;
        let enclosing = if closes { enclosing(terms, programs, only_closes) } else { Map::default() };
        let mut shapes: Vec<u64> = Vec::with_capacity(space.len());
        let mut sharing: Map<u64, (TaskSet, u64)> = Map::default();
        for class in space.classes() {
            let of_child = |child| space.class_of(child).map_or(0, |child| shapes[child.index()]);
            shapes.push(shape(terms.node(space.term(class)), of_child));
            let site = space.site(class);
            if site.is_operand {
                let (tasks, weight) = sharing.entry(shapes[class.index()]).or_default();
                (*tasks, *weight) = (tasks.union(site.tasks), weight.saturating_add(site.weight));
            }
        }
        let is_recursive_call =
            |terms: &Terms, term| space.meanings().is_some_and(|own| own.is_recursive_call(terms, term));
        // How much abstracting a compound term promises; `None` if it is no operand.
        let worth = |terms: &Terms, term: TermId| {
            // The body of a loop cannot be closed without its recursive calls.
            if is_recursive_call(terms, term) {
                return Some((true, 0));
            }
            let class = space.class_of(term)?;
            let shape = shapes[class.index()];
            let (tasks, weight) = *sharing.get(&shape).filter(|_| space.site(class).is_operand)?;
            let saving = terms.cost(term).saturating_sub(terms.costs().var.into());
            let favour = if terms.free(term).is_closed() { 1 } else { 4 };
            let worth = (
                self.wanted.as_ref().is_some_and(|wanted| wanted.contains(&shape)),
                weight.saturating_mul(saving * favour),
            );
            (tasks.is_several() || allows_unshared || self.wanted.is_some())
                .then_some(worth)
                .filter(|_| saving > 0 || favour > 1)
        };

        let mut plan: Map<TermId, Operands> = Map::default();
        let (mut fresh, mut closing, mut spent) = (Vec::new(), Map::default(), 0);
        for &term in written.iter().take_while(|_| !clock.is_interrupted()) {
            let is_invertible = space.classes_of(term).any(|class| space.is_invertible(terms, class));
            if let Some(known) = self.known.get(&term) {
                spent += known.len();
            } else if is_invertible
                && terms.size(term) <= LARGEST_TERM
                && (!only_closes || enclosing.contains_key(&term))
            {
                if spent >= nodes / NODES_PER_INVERSION {
                    self.ran_out = true;
                    break;
                }
                let counts = enclosing.get(&term).copied().unwrap_or(0);
                // Only an operand that has one of the variables around the term helps to close it.
                let is_wanted = |terms: &Terms, inner, clearance: u32| {
                    let may_be_cut =
                        || space.class_of(inner).is_none_or(|class| space.may_be_argument(class));
                    !only_closes
                        || clearance < counts.ilog2() && (may_be_cut() || is_recursive_call(terms, inner))
                };
                let operands = operands(terms, term, &is_wanted, &worth);
                spent += (1..=self.settings.open_rounds())
                    .map(|count| choose(operands.len(), count))
                    .sum::<usize>();
                if counts > 0 {
                    let sets = closing_sets(terms, (term, counts), &operands, (rounds, most_rounds));
                    let tasks = space.class_of(term).map(|class| space.site(class).tasks).unwrap_or_default();
                    for set in sets.iter().filter(|set| set.len() > rounds) {
                        let known = self.closing_tasks.entry(shape_of_set(terms, set)).or_default();
                        *known = known.union(tasks);
                    }
                    spent += if only_closes { sets.len() } else { 0 };
                    closing.insert(term, sets);
                }
                plan.insert(term, operands);
                fresh.push(term);
            }
        }
        let is_shared = |set: &OperandSet| self.closing_tasks[&shape_of_set(terms, set)].is_several();
        for sets in closing.values_mut().filter(|_| !allows_unshared && self.wanted.is_none()) {
            sets.retain(|set| set.len() <= rounds || is_shared(set));
        }
        Plan { fresh, operands: plan, closing, spent }
    }
}

/// The terms to invert, in order, and the operands of each.
struct Plan {
    fresh: Vec<TermId>,
    operands: Map<TermId, Operands>,
    /// The sets of those that close each term.
    closing: Map<TermId, Vec<OperandSet>>,
    /// The inversions that the space will have.
    spent: usize,
}

impl Plan {
    fn closing(&self, term: TermId) -> impl Iterator<Item = &[TermId]> {
        self.closing.get(&term).into_iter().flatten().map(OperandSet::as_slice)
    }
}

fn choose(from: usize, count: usize) -> usize {
    (0..count).fold(1, |ways, taken| ways * from.saturating_sub(taken) / (taken + 1))
}

/// The operands of `term`, moved out of its lambdas, in canonical order. `is_wanted` is asked of each subterm, with the
/// number of the lambdas around `term` that it can be moved out of.
fn operands(
    terms: &mut Terms,
    term: TermId,
    is_wanted: &impl Fn(&Terms, TermId, u32) -> bool,
    worth: &impl Fn(&Terms, TermId) -> Option<(bool, u64)>,
) -> Operands {
    let is_movable = |&(inner, depth): &(TermId, u32)| {
        terms
            .free(inner)
            .clearance()
            .checked_sub(depth)
            .is_some_and(|clearance| is_wanted(terms, inner, clearance))
    };
    let movable: Vec<_> = terms.walk(term).filter(is_movable).collect();
    let (mut variables, mut compounds) = (Operands::new(), Vec::new());
    for (inner, depth) in movable {
        if let Node::Var(..) = terms.node(inner) {
            variables.push(terms.shift(inner, depth, 0));
        } else if let Some(worth) = worth(terms, inner) {
            compounds.push((Reverse(worth), terms.shift(inner, depth, 0)));
        }
    }
    variables.sort_by(|&a, &b| canonical_order(terms, b, a));
    variables.dedup();
    variables.truncate(OPERANDS / 2);
    compounds.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| canonical_order(terms, a.1, b.1)));
    let mut all = variables;
    for (_, compound) in compounds {
        if all.len() < OPERANDS && !all.contains(&compound) {
            all.push(compound);
        }
    }
    all.sort_by(|&a, &b| canonical_order(terms, a, b));
    all
}

/// `term` with `operands` abstracted, the outermost where they nest. `None` if one is left no occurrence.
pub(super) fn measure(terms: &Terms, term: TermId, operands: &[TermId]) -> Option<Inversion> {
    let var = u64::from(terms.costs().var);
    let mut inversion = Inversion {
        origin: term,
        operands: operands.iter().map(|&s| (s, 0)).collect(),
        clearance: u32::MAX,
        ..Inversion::default()
    };
    let (mut occurring, mut stack) = (0u32, SmallVec::<[(TermId, u32); 16]>::from_slice(&[(term, 0)]));
    while let Some((term, depth)) = stack.pop() {
        let node = terms.node(term);
        let is_here =
            |&s: &TermId| if depth == 0 { s == term } else { terms.same_after_shift(term, depth, s, 0) };
        if let Some(slot) = operands.iter().position(is_here) {
            occurring |= 1 << slot;
            inversion.cost += var;
            inversion.operands[slot].1 += terms.cost(term).saturating_sub(var) as u32;
            continue;
        }
        inversion.cost += u64::from(terms.own_cost(node));
        match node {
            Node::Var(index, _) if index >= depth => {
                inversion.clearance = inversion.clearance.min(index - depth);
            }
            _ => stack.extend(node.children().map(|child| (child, depth + u32::from(node.is_lambda())))),
        }
    }
    (occurring.count_ones() as usize == operands.len()).then_some(inversion)
}

/// Tracks what each class was made from.
struct Origins<'a> {
    terms: &'a Terms,
    plan: &'a Plan,
    /// The rounds that take every set of operands.
    open_rounds: usize,
    ids: Map<TermId, Id>,
}

/// A term, and the operands that have been abstracted from it, in canonical order.
#[derive(Clone, Debug)]
struct Origin {
    term: TermId,
    abstracted: SmallVec<[TermId; 2]>,
}

type EGraph<'a> = egg::EGraph<Lambda, Origins<'a>>;

impl Analysis<Lambda> for Origins<'_> {
    /// A redex that inversion added has none of its own.
    type Data = Option<Origin>;

    fn make(egraph: &mut egg::EGraph<Lambda, Self>, node: &Lambda, _: Id) -> Option<Origin> {
        let plain = |id: Id| {
            egraph[id].data.as_ref().filter(|origin| origin.abstracted.is_empty()).map(|origin| origin.term)
        };
        if let Lambda::Abstract([body, operand]) = *node {
            let mut origin = egraph[body].data.clone()?;
            origin.abstracted.push(plain(operand)?);
            return Some(origin);
        }
        Some(Origin { term: egraph.analysis.terms.find(node.to_node(plain)?)?, abstracted: SmallVec::new() })
    }

    fn merge(&mut self, ours: &mut Option<Origin>, theirs: Option<Origin>) -> DidMerge {
        egg::merge_option(ours, theirs, |_, _| DidMerge(false, false))
    }
}

/// Finds the operands that may be abstracted from a class next: those after its last.
struct NextOperands(Var);

impl<'a> Searcher<Lambda, Origins<'a>> for NextOperands {
    fn search_eclass_with_limit(
        &self,
        egraph: &EGraph<'a>,
        eclass: Id,
        limit: usize,
    ) -> Option<SearchMatches<'_, Lambda>> {
        let (Origins { terms, plan, open_rounds, ids }, Origin { term, abstracted }) =
            (&egraph.analysis, egraph[eclass].data.as_ref()?);
        let operands = plan.operands.get(term)?;
        let next = abstracted
            .last()
            .and_then(|last| operands.iter().position(|s| s == last))
            .map_or(0, |last| last + 1);
        let occurs = |&&operand: &&TermId| {
            let all: Operands = abstracted.iter().copied().chain([operand]).collect();
            if all.len() > *open_rounds {
                plan.closing(*term).any(|set| set.starts_with(&all))
            } else {
                abstracted.is_empty() || measure(terms, *term, &all).is_some()
            }
        };
        let bind = |operand: &TermId| {
            let mut subst = Subst::default();
            subst.insert(self.0, ids[operand]);
            subst
        };
        let substs: Vec<_> = operands[next..].iter().filter(occurs).take(limit).map(bind).collect();
        (!substs.is_empty()).then_some(SearchMatches { eclass, substs, ast: None })
    }

    fn vars(&self) -> Vec<Var> {
        vec![self.0]
    }
}

/// Adds the redex, and returns the class of the new lambda for the next round.
struct AddRedex(Var);

impl<'a> Applier<Lambda, Origins<'a>> for AddRedex {
    fn apply_one(
        &self,
        egraph: &mut EGraph<'a>,
        class: Id,
        subst: &Subst,
        _: Option<&PatternAst<Lambda>>,
        _: egg::Symbol,
    ) -> Vec<Id> {
        let lambda = egraph.add(Lambda::Abstract([class, subst[self.0]]));
        let redex = egraph.add(Lambda::App([lambda, subst[self.0]]));
        egraph.union(class, redex);
        vec![lambda]
    }
}

fn invert_beta<'a>() -> Rewrite<Lambda, Origins<'a>> {
    let operand = Var::from_u32(0);
    Rewrite::new(label(0), NextOperands(operand), AddRedex(operand))
        .expect("the searcher binds the applier's variable")
}

/// Runs the rounds of [`invert_beta`] on the terms of `plan`.
fn run(terms: &Terms, plan: &Plan, settings: InverterSettings, clock: &Clock) -> Vec<Inversion> {
    let (fresh, open_rounds) = (&plan.fresh, settings.open_rounds());
    let mut egraph = EGraph::new(Origins { terms, plan, open_rounds, ids: Map::default() });
    let needed: Vec<_> =
        fresh.iter().flat_map(|term| [term].into_iter().chain(&plan.operands[term])).copied().collect();
    for term in terms.subterms(&needed) {
        let id = egraph.add(Lambda::from_node(terms.node(term), |child| egraph.analysis.ids[&child]));
        egraph.analysis.ids.insert(term, id);
    }
    let (rewrite, mut inversions) = (invert_beta(), Vec::new());
    let mut classes: Vec<Id> = fresh.iter().map(|term| egraph.analysis.ids[term]).collect();
    for _ in 0..settings.most_rounds {
        // Each union joins a class and a brand-new redex, so no congruence is ever left to rebuild.
        let matches: Vec<_> = classes
            .iter()
            .take_while(|_| !clock.is_interrupted())
            .filter_map(|&class| rewrite.searcher.search_eclass(&egraph, class))
            .collect();
        let matches = matches.chunks(1).take_while(|_| !clock.is_interrupted());
        classes = matches.flat_map(|matches| rewrite.apply(&mut egraph, matches)).collect();
        let origins = classes
            .iter()
            .take_while(|_| !clock.is_interrupted())
            .filter_map(|&class| egraph[class].data.as_ref());
        inversions.extend(origins.filter_map(|Origin { term, abstracted }| {
            let is_closing = plan.closing(*term).any(|set| set == &abstracted[..]);
            let inversion = (is_closing || abstracted.len() <= open_rounds)
                .then(|| measure(terms, *term, abstracted))??;
            Some(Inversion { is_closing, ..inversion })
        }));
    }
    inversions
}
