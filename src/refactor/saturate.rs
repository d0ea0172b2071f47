//! Runs the rules in rounds. A round finds its matches first, then applies them all.

use egg::Id;
use itertools::Itertools;

use super::chains::Survey;
use super::language::{EGraph, Lambda};
use super::matcher::{Bindings, Snapshot};
use super::rule::{self, Directed};
use super::seen::Seen;
use super::shares::Shares;
use super::simplify::Shortcuts;
use super::{FrontStageEnding, Refactoring, RuleSettings, node_budget};
use crate::budget::rules::{
    BATCH, MATCHES_PER_NODE, MOST_ROUNDS, NODES_PER_CLASS, NODES_PER_CONSTANT, ROUND_GROWTH,
    SIMPLIFYING_PASSES,
};
use crate::budget::threads::ITEMS_PER_TASK;
use crate::budget::{Clock, SMALL_GRAPH};
use crate::parallel;
use crate::term::{Set, TermId};

/// A rule, by its position among the directed ones, where it would add something.
type Match = (usize, Id, Bindings);

/// What a search for matches has found.
#[derive(Default)]
struct Matches {
    /// Those that would change the graph.
    news: Vec<Match>,
    /// The rules, each with a class, that may have further matches there: it has run out of steps, or a law must wait.
    postponed: Vec<(usize, Id)>,
    /// It has searched every class that it was given.
    has_all_classes: bool,
    /// It has also had the steps to find every match in those.
    is_whole: bool,
}

/// The rules at work on a graph.
struct Saturation<'a> {
    graph: &'a mut Refactoring,
    programs: &'a [TermId],
    /// If the nodes run out, the rules that make programs cheaper have had their turn: they come first.
    rules: Vec<Directed<'a>>,
    shrinking: usize,
    shortcuts: Shortcuts,
    /// Where the laws of associative operators apply. Without one, they apply everywhere.
    survey: Option<Survey>,
    shares: Shares,
    seen: Seen,
    most_nodes: usize,
    clock: &'a Clock,
    /// Some class has lost nodes.
    is_trimmed: bool,
    /// The nodes ran out.
    is_full: bool,
}

impl Refactoring {
    pub(super) fn saturate(&mut self, programs: &[TermId], settings: RuleSettings, clock: &Clock) {
        let mut rules = rule::compile(settings.rules, &self.laws, &mut self.egraph.analysis);
        rules.sort_by_key(|rule| !rule.shrinks);
        self.egraph.rebuild();
        let own_nodes = self.egraph.total_size();
        let mut saturation = Saturation {
            graph: self,
            programs,
            shrinking: rules.partition_point(|rule| rule.shrinks),
            rules,
            shortcuts: Shortcuts::default(),
            survey: None,
            seen: Seen::default(),
            shares: Shares::new(settings.knows_chains),
            most_nodes: own_nodes + settings.nodes.unwrap_or(node_budget(own_nodes, settings.effort)),
            clock,
            is_trimmed: false,
            is_full: false,
        };
        let ending = saturation.run(settings);
        self.has_unlisted_chains = saturation.has_unlisted_chains();
        self.ending = ending;
        self.nodes = self.egraph.total_size();
    }
}

impl Saturation<'_> {
    fn run(&mut self, settings: RuleSettings) -> FrontStageEnding {
        let mut has_regrouped = false;
        loop {
            // After the last round, one match is enough to tell that there was more to do.
            let is_over = self.graph.rounds >= settings.rounds
                && !(settings.goes_on && self.is_small(settings.effort.room()));
            let was_refused = std::mem::take(&mut self.shares.has_refused);
            let mut classes = self.live_classes();
            // After the last round no chain is regrouped. But if that round regrouped one, the next is likely to.
            let may_regroup = std::mem::replace(&mut has_regrouped, self.survey_chains(!is_over));
            if has_regrouped {
                self.shortcuts.rebuild(&self.graph.egraph);
                classes = self.live_classes();
            }
            if settings.knows_chains && !is_over {
                classes = self.in_turn(classes);
            }
            let room = if is_over { 0 } else { self.room() };
            let Matches { news: matches, postponed, is_whole, has_all_classes } =
                self.find_matches(&classes, self.rules.len(), room);
            if self.clock.ending().is_some() {
                return FrontStageEnding::Interrupted;
            } else if is_over && (may_regroup || !matches.is_empty()) {
                return if was_refused { FrontStageEnding::NodeLimit } else { FrontStageEnding::RoundLimit };
            }
            self.seen =
                if has_all_classes { Seen::new(&self.graph.egraph, &classes) } else { Seen::default() };
            for (index, class) in postponed {
                self.seen.postpone(&self.rules[index], class);
            }
            let has_changed = self.apply(&matches) || has_regrouped;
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
            } else if !has_changed && self.shares.has_refused {
                self.shares.is_lifted = true;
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
            if self.clock.ending().is_some() {
                return;
            }
            let Refactoring { egraph, trails, .. } = &mut *self.graph;
            let moved = self.shortcuts.follow(egraph, trails, self.programs);
            let Some(moved) = moved.filter(|_| pass < SIMPLIFYING_PASSES) else { return };
            let end = egraph.nodes().len();
            let new = (std::mem::replace(&mut first, end)..end).map(|id| egraph.find(id.into()));
            let classes = new.chain(moved).sorted_unstable().dedup().collect_vec();
            let matches = self.find_matches(&classes, self.shrinking, self.room()).news;
            if !self.apply(&matches) {
                return;
            }
        }
    }

    /// Where one-way rules have taken the programs so far.
    fn roots(&self) -> Vec<Id> {
        self.programs.iter().map(|program| self.graph.trails[program].root()).collect()
    }

    /// The classes in order, without those that one-way rules have taken every program away from. It charges each to a
    /// program.
    fn live_classes(&mut self) -> Vec<Id> {
        let Refactoring { egraph, trails, .. } = &*self.graph;
        let onward = self.shortcuts.ends().into_group_map().into_iter().collect();
        self.shares.assign(egraph, &self.roots(), &onward);
        if trails.values().all(|trail| trail.roots.len() == 1) {
            egraph.classes().map(|class| class.id).sorted_unstable().collect()
        } else {
            self.shares.reached()
        }
    }

    /// Those of `classes` whose programs have not used up their shares. If the nodes may run out in this round, the
    /// programs that have gained fewest come first.
    fn in_turn(&mut self, mut classes: Vec<Id>) -> Vec<Id> {
        let room = self.room();
        classes.retain(|&class| self.shares.allows(class, room));
        if room < ROUND_GROWTH * self.graph.egraph.total_size() {
            classes.sort_by_key(|&class| self.shares.gained(class));
        }
        classes
    }

    /// Finds the chains whose groupings are to be listed in this round. With `regroups`, it gives the others the groupings
    /// that the rules need. Returns whether that added anything.
    fn survey_chains(&mut self, regroups: bool) -> bool {
        if self.graph.laws.operators.is_empty() {
            return false;
        }
        let roots =
            self.roots().into_iter().chain(self.shortcuts.ends().map(|(_, to)| to).sorted()).collect_vec();
        let rules = if regroups { &self.rules[..] } else { &[] };
        let mut survey = Survey::new(&self.graph.egraph, &self.graph.laws, rules, &roots, self.clock);
        let mut has_changed = false;
        for regrouping in std::mem::take(&mut survey.regroupings).iter().filter(|_| regroups) {
            let is_new = self.grow(regrouping.class, |egraph, _, _| survey.apply(egraph, regrouping));
            let used = &mut self.graph.uses[regrouping.rule];
            (used.matched, used.fired) = (used.matched || is_new, used.fired + usize::from(is_new));
            has_changed |= is_new;
        }
        self.graph.egraph.rebuild();
        survey.rebuild(&self.graph.egraph);
        self.survey = Some(survey);
        has_changed
    }

    /// Whether the laws of the operators have more to add, in any chain.
    fn has_unlisted_chains(&mut self) -> bool {
        self.survey = None;
        self.rules.retain(|rule| rule.law.is_some());
        if self.rules.is_empty() || self.clock.ending().is_some() {
            return !self.rules.is_empty();
        }
        self.shrinking = 0;
        let classes = self.live_classes();
        let Matches { news: matches, is_whole, .. } = self.find_matches(&classes, self.rules.len(), 0);
        !is_whole || !matches.is_empty()
    }

    /// Lets `add` add to `class`, unless the nodes or the share of its program have run out. Returns what that does.
    fn grow(
        &mut self,
        class: Id,
        add: impl FnOnce(&mut EGraph, &mut Shortcuts, &[Directed]) -> bool,
    ) -> bool {
        let room = self.room();
        self.is_full |= room == 0;
        let is_new = !self.is_full
            && self.shares.allows(class, room)
            && add(&mut self.graph.egraph, &mut self.shortcuts, &self.rules);
        self.shares.charge(class, room.saturating_sub(self.room()));
        is_new
    }

    /// Applies `matches` as far as the nodes last. Returns whether that added anything.
    fn apply(&mut self, matches: &[Match]) -> bool {
        let (clock, mut has_changed) = (self.clock, false);
        for batch in matches.chunks(BATCH).take_while(|_| clock.ending().is_none()) {
            for &(index, class, ref bound) in batch {
                let mut is_tried = false;
                if self.grow(class, |egraph, shortcuts, rules| {
                    is_tried = true;
                    rules[index].apply(egraph, shortcuts, class, bound)
                }) {
                    has_changed = true;
                    self.graph.uses[self.rules[index].number].fired += 1;
                } else if !is_tried {
                    self.seen.postpone(&self.rules[index], class);
                }
            }
        }
        if !matches.is_empty() {
            self.graph.egraph.rebuild();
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

    /// The matches of the first `count` rules in `classes`. It stops when there are more than `room` nodes could take.
    fn find_matches(&mut self, classes: &[Id], count: usize, room: usize) -> Matches {
        let (Refactoring { egraph, uses, rounds, .. }, rules, shortcuts) =
            (&mut *self.graph, &self.rules[..count], &self.shortcuts);
        let (egraph, survey, seen) = (&*egraph, self.survey.as_ref(), &self.seen);
        // A bare `?x` stands for whole terms, not for the `f` or the `(f a)` of `(f a b)`.
        let mut functions = Set::default();
        if rules.iter().any(|rule| rule.matches_anything) {
            let nodes = egraph.classes().flat_map(|class| &class.nodes);
            functions.extend(
                nodes.filter_map(|node| if let Lambda::App([f, _]) = node { Some(*f) } else { None }),
            );
        }
        let snapshot = Snapshot::new(egraph, rules.iter().map(|rule| &rule.pattern), seen);
        let has_matched = rules.iter().map(|rule| uses[rule.number].matched).collect_vec();
        let search = |classes: &[Id], some: &[usize]| {
            let (mut found, mut applied) =
                (Matches { is_whole: true, ..Matches::default() }, vec![false; rules.len()]);
            let classes = classes.iter().filter(|&&class| snapshot.may_match_any(class));
            for (&class, &index) in itertools::iproduct!(classes, some) {
                let rule = &rules[index];
                if !snapshot.may_match(index, class) || rule.matches_anything && functions.contains(&class) {
                    continue;
                }
                let law = rule.law.zip(survey);
                let is_barred = |parts: &[Id]| {
                    law.is_some_and(|(operator, survey)| !survey.lists(operator, class, parts))
                };
                // In a long chain, all that a law's match could tell is that it has one.
                if has_matched[index] && is_barred(&[]) {
                    found.postponed.push((index, class));
                    continue;
                }
                let mut must_wait = false;
                let is_whole = snapshot.matches(index, class, seen.is_done(rule, class), &mut |bound| {
                    if rule.holds(egraph, bound) {
                        applied[index] = true;
                        if is_barred(bound) {
                            must_wait = true;
                        } else if !rule.is_known(egraph, shortcuts, class, bound) {
                            found.news.push((index, class, bound.clone()));
                        }
                    }
                });
                found.is_whole &= is_whole;
                found.postponed.extend((must_wait || !is_whole).then_some((index, class)));
            }
            (found, applied)
        };
        let mut all = Matches { has_all_classes: true, is_whole: true, ..Matches::default() };
        for mut some in [0..self.shrinking, self.shrinking..count].map(Vec::from_iter) {
            for batch in classes.chunks(BATCH) {
                let has_enough = all.news.len() > MATCHES_PER_NODE * room;
                if self.clock.ending().is_some() || has_enough && *rounds > 0 {
                    return Matches { has_all_classes: false, is_whole: false, ..all };
                } else if has_enough {
                    // No rule is said not to match before it was tried on all of the corpus.
                    some.retain(|&index| !uses[rules[index].number].matched);
                    (all.has_all_classes, all.is_whole) = (false, false);
                }
                let tasks = batch.chunks(ITEMS_PER_TASK).filter(|_| !some.is_empty());
                for (found, applied) in parallel::map(tasks, |classes| search(classes, &some)) {
                    all.news.extend(found.news.into_iter().filter(|_| !has_enough));
                    all.postponed.extend(found.postponed);
                    all.is_whole &= found.is_whole;
                    for (rule, applied) in rules.iter().zip(applied) {
                        uses[rule.number].matched |= applied;
                    }
                }
            }
        }
        all
    }
}
