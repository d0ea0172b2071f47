//! Chooses the terms that [beta-inversion](super::invert) runs on, and gives a space their readings.
//!
//! To keep that small, a term is bounded in size and is no partial application, and only a few
//! [operands](super::operands) are abstracted from it. The first rounds take every set of those. Later ones take only the
//! sets that [close](super::closing) the term.

use super::closing::{OperandSet, closing_sets, enclosing};
use super::invert::{Plan, run};
use super::operands::{Operands, canonical_order, operands, shape, shape_of, shape_of_set};
use super::respell::{Respelling, respellings};
use super::strict::made_safe;
use crate::budget::Clock;
use crate::budget::inversion::LARGEST_TERM;
use crate::corpus::TaskSet;
use crate::space::{Inversion, Rounds, Space};
use crate::term::{Definition, Map, Node, Set, TermId, Terms};

/// An inversion adds a lambda and an application.
const NODES_PER_INVERSION: usize = 2;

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
        for inversion in run(terms, &plan, (self.settings.open_rounds(), self.settings.most_rounds), clock) {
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

fn choose(from: usize, count: usize) -> usize {
    (0..count).fold(1, |ways, taken| ways * from.saturating_sub(taken) / (taken + 1))
}
