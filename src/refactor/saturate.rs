//! Runs the rules in rounds. A round finds its matches first, then applies them all.

use std::ops::Range;

use egg::{Id, Language};
use itertools::Itertools;

use super::language::Lambda;
use super::matcher::{Bindings, Heads, Snapshot};
use super::rule::{self, Directed};
use super::simplify::{Shortcuts, Trail};
use super::{FrontStageEnding, Refactoring, RuleSettings, node_budget};
use crate::budget::rules::{
    BATCH, MATCHES_PER_NODE, MOST_ROUNDS, NODES_PER_CLASS, NODES_PER_CONSTANT, SIMPLIFYING_PASSES,
};
use crate::budget::threads::ITEMS_PER_TASK;
use crate::budget::{Clock, SMALL_GRAPH};
use crate::parallel;
use crate::term::{Set, TermId};

/// A rule, by its position among the directed ones, where it would add something.
type Match = (usize, Id, Bindings);

/// The rules at work on a graph.
struct Saturation<'a> {
    graph: &'a mut Refactoring,
    programs: &'a [TermId],
    /// If the nodes run out, the rules that make programs cheaper have had their turn: they come first.
    rules: Vec<Directed<'a>>,
    shrinking: usize,
    shortcuts: Shortcuts,
    most_nodes: usize,
    clock: &'a Clock,
    /// Some class has lost nodes.
    is_trimmed: bool,
    /// The nodes ran out.
    is_full: bool,
}

impl Refactoring {
    pub(super) fn saturate(&mut self, programs: &[TermId], settings: RuleSettings, clock: &Clock) {
        let mut rules = rule::compile(settings.rules, &mut self.egraph.analysis);
        rules.sort_by_key(|rule| !rule.shrinks);
        self.egraph.rebuild();
        let own_nodes = self.egraph.total_size();
        let mut saturation = Saturation {
            graph: self,
            programs,
            shrinking: rules.partition_point(|rule| rule.shrinks),
            rules,
            shortcuts: Shortcuts::default(),
            most_nodes: own_nodes + settings.nodes.unwrap_or(node_budget(own_nodes, settings.effort)),
            clock,
            is_trimmed: false,
            is_full: false,
        };
        self.ending = saturation.run(settings);
        self.nodes = self.egraph.total_size();
    }
}

impl Saturation<'_> {
    fn run(&mut self, settings: RuleSettings) -> FrontStageEnding {
        loop {
            // After the last round, one match is enough to tell that there was more to do.
            let is_over = self.graph.rounds >= settings.rounds
                && !(settings.goes_on && self.is_small(settings.effort.room()));
            let (room, classes, mut matches) =
                (if is_over { 0 } else { self.room() }, self.live_classes(), Vec::new());
            let mut is_whole = true;
            for rules in [0..self.shrinking, self.shrinking..self.rules.len()] {
                is_whole &= self.find_matches(&classes, rules, room, &mut matches);
            }
            if self.clock.ending().is_some() {
                return FrontStageEnding::Interrupted;
            } else if is_over && !matches.is_empty() {
                return FrontStageEnding::RoundLimit;
            }
            let has_changed = self.apply(&matches);
            self.graph.rounds += usize::from(has_changed);
            if has_changed {
                self.simplify();
            }
            if has_changed && !settings.allows_collapse && self.graph.is_collapsed(settings.rules) {
                return FrontStageEnding::Collapse;
            }
            if self.clock.ending().is_some() {
                return FrontStageEnding::Interrupted;
            } else if self.is_full {
                return FrontStageEnding::NodeLimit;
            } else if !has_changed && self.is_trimmed {
                return FrontStageEnding::ClassLimit;
            } else if !has_changed && !is_whole {
                return FrontStageEnding::MatchLimit;
            } else if !has_changed {
                return FrontStageEnding::Saturated;
            }
        }
    }

    /// Whether another round is cheap. A class that had to be trimmed is a sign that there is no end.
    fn is_small(&self, room: usize) -> bool {
        self.graph.rounds < MOST_ROUNDS * room
            && !self.is_trimmed
            && self.graph.egraph.total_number_of_nodes() <= SMALL_GRAPH * room
    }

    fn room(&self) -> usize {
        self.most_nodes.saturating_sub(self.graph.egraph.total_size())
    }

    /// Moves the programs along the shortcuts. What that builds is new to the rules, so those that
    /// shrink terms get further passes over it: `(- (+ x 0) x)` is `0` before anything is spent on it.
    fn simplify(&mut self) {
        let mut first = self.graph.egraph.nodes().len();
        for pass in 0..=SIMPLIFYING_PASSES {
            // After a part of a round, a program could move to where `verify`, which runs whole ones, never takes it.
            let Refactoring { egraph, trails, .. } = &mut *self.graph;
            if self.clock.ending().is_some()
                || !self.shortcuts.follow(egraph, trails, self.programs)
                || pass == SIMPLIFYING_PASSES
            {
                return;
            }
            let end = egraph.nodes().len();
            let new = (std::mem::replace(&mut first, end)..end).map(|id| egraph.find(id.into()));
            let (classes, mut matches): (Vec<_>, _) = (new.sorted().dedup().collect(), Vec::new());
            self.find_matches(&classes, 0..self.shrinking, self.room(), &mut matches);
            if !self.apply(&matches) {
                return;
            }
        }
    }

    /// The classes in order, without those that one-way rules have taken every program away from.
    fn live_classes(&self) -> Vec<Id> {
        let Refactoring { egraph, trails, .. } = &*self.graph;
        if trails.values().all(|trail| trail.roots.len() == 1) {
            return egraph.classes().map(|class| class.id).sorted_unstable().collect();
        }
        let onward = self.shortcuts.ends().into_group_map();
        let (mut is_live, mut pending) =
            (vec![false; egraph.nodes().len()], trails.values().map(Trail::root).collect_vec());
        while let Some(class) = pending.pop().map(|id| egraph.find(id)) {
            if !std::mem::replace(&mut is_live[usize::from(class)], true) {
                pending.extend(
                    egraph[class]
                        .iter()
                        .flat_map(Language::children)
                        .chain(onward.get(&class).into_iter().flatten()),
                );
            }
        }
        is_live.into_iter().positions(|is_live| is_live).map(Id::from).collect()
    }

    /// Applies `matches` as far as the nodes last. Returns whether that added anything.
    fn apply(&mut self, matches: &[Match]) -> bool {
        let (Refactoring { egraph, uses, .. }, mut has_changed) = (&mut *self.graph, false);
        for batch in matches.chunks(BATCH).take_while(|_| self.clock.ending().is_none()) {
            for (index, class, bound) in batch {
                self.is_full |= egraph.total_size() >= self.most_nodes;
                let rule = &self.rules[*index];
                if !self.is_full && rule.apply(egraph, &mut self.shortcuts, *class, bound) {
                    has_changed = true;
                    uses[rule.number].fired += 1;
                }
            }
        }
        if !matches.is_empty() {
            egraph.rebuild();
            self.is_trimmed |= self.trim_classes();
        }
        has_changed
    }

    /// Hides all but the cheapest nodes of each overgrown class from matching and from the search.
    /// They stay equal to their class. Returns whether there was any.
    fn trim_classes(&mut self) -> bool {
        let (egraph, terms) = (&self.graph.egraph, &self.graph.egraph.analysis.terms);
        let rank = |node: &Lambda| {
            let node = node.to_node(|child| Some(egraph[child].data))?;
            Some((
                terms.cost_of(node),
                node.children().map(|child| u64::from(terms.size(child))).sum::<u64>(),
            ))
        };
        let mut trimmed = Vec::new();
        for class in egraph.classes() {
            let most = if terms.size(class.data) == 1 { NODES_PER_CONSTANT } else { NODES_PER_CLASS };
            if class.nodes.len() > most {
                let cheapest = class.nodes.iter().copied().sorted_by_cached_key(rank).take(most);
                trimmed.push((class.id, cheapest.sorted().collect()));
            }
        }
        let is_any = !trimmed.is_empty();
        for (class, nodes) in trimmed {
            self.graph.egraph[class].nodes = nodes;
        }
        is_any
    }

    /// Adds the matches of some rules in `classes` that would change the graph, until there are more
    /// than `room` nodes could take. Returns whether that was all of them.
    fn find_matches(
        &mut self,
        classes: &[Id],
        some: Range<usize>,
        room: usize,
        matches: &mut Vec<Match>,
    ) -> bool {
        let (Refactoring { egraph, uses, rounds, .. }, rules, shortcuts) =
            (&mut *self.graph, &self.rules, &self.shortcuts);
        let egraph = &*egraph;
        // A bare `?x` stands for whole terms, not for the `f` or the `(f a)` of `(f a b)`.
        let mut functions = Set::default();
        if rules[some.clone()].iter().any(|rule| rule.matches_anything) {
            let nodes = egraph.classes().flat_map(|class| &class.nodes);
            functions.extend(
                nodes.filter_map(|node| if let Lambda::App([f, _]) = node { Some(*f) } else { None }),
            );
        }
        let (snapshot, heads) = parallel::join(
            || Snapshot::new(egraph),
            || Heads::new(egraph, rules.iter().map(|rule| &rule.pattern)),
        );
        let search = |classes: &[Id], some: &[usize]| {
            let (mut found, mut applied, mut is_whole) = (Vec::new(), vec![false; rules.len()], true);
            for (&class, &index) in itertools::iproduct!(classes, some) {
                let rule = &rules[index];
                if !heads.allows(index, class) || rule.matches_anything && functions.contains(&class) {
                    continue;
                }
                is_whole &= snapshot.matches(&rule.pattern, class, &mut |bound| {
                    if rule.holds(egraph, bound) {
                        applied[index] = true;
                        if !rule.is_known(egraph, shortcuts, class, bound) {
                            found.push((index, class, bound.clone()));
                        }
                    }
                });
            }
            (found, applied, is_whole)
        };
        let (mut some, mut is_whole) = (some.collect::<Vec<_>>(), true);
        for batch in classes.chunks(BATCH) {
            let has_enough = matches.len() > MATCHES_PER_NODE * room;
            if self.clock.ending().is_some() || has_enough && *rounds > 0 {
                return false;
            } else if has_enough {
                // No rule is said not to match before it was tried on all of the corpus.
                some.retain(|&index| !uses[rules[index].number].matched);
            }
            for (found, applied, whole) in
                parallel::map(batch.chunks(ITEMS_PER_TASK), |classes| search(classes, &some))
            {
                matches.extend(found.into_iter().filter(|_| !has_enough));
                is_whole &= whole && !has_enough;
                for (rule, applied) in rules.iter().zip(applied) {
                    uses[rule.number].matched |= applied;
                }
            }
        }
        is_whole
    }
}
