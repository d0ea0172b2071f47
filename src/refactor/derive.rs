//! Derives a rewritten program from its original, and counts the rules that it takes.

use itertools::Itertools;

use super::regrouped::Parser;
use super::simplify::Link;
use super::{Refactoring, RuleSettings, explain, reducts};
use crate::budget::Clock;
use crate::budget::SMALL_GRAPH;
use crate::budget::check::EXPLANATION_STEPS;
use crate::term::{Definitions, Map, Normal, Operator, TermId, Terms};

/// What it took to get a rewritten program from its original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Proof {
    /// Inlining and beta-reduction alone.
    Inlining,
    Rules,
}

impl Refactoring {
    /// For each program of this graph and a rewritten form of it, how that form was derived, if it was.
    ///
    /// What the search extracted is in this graph once its calls are inlined. Anything else gets a
    /// second chance: the rules run again, on the normal forms of both. With `explains`, each rule's
    /// `relied_on` counts the derivations that use it.
    pub(crate) fn derive(
        &mut self,
        terms: &mut Terms,
        pairs: &[(TermId, TermId)],
        definitions: &Definitions,
        (settings, clock): (RuleSettings, &Clock),
        explains: bool,
    ) -> Vec<Option<Proof>> {
        // These are the bounds that the result will record.
        let settings = RuleSettings { rounds: settings.rounds.max(self.rounds), goes_on: false, ..settings };
        let (mut inlined, mut parser) = (Vec::new(), None);
        let mut regrouped_by = Map::default();
        let operators = settings.rules.operators_in(terms);
        for &(original, rewritten) in pairs {
            let normal = if original == rewritten {
                Some(original)
            } else {
                terms.inlined(rewritten, original, definitions)
            };
            let found = normal.filter(|&normal| normal == original).or_else(|| {
                let (egraph, roots) = (&self.egraph, &self.trails.get(&original)?.roots);
                let normal = normal.map(|normal| terms.nested(&self.variadic, normal));
                let rewritten = terms.nested(&self.variadic, rewritten);
                let mut find = |term| reducts::find(egraph, roots, terms, definitions, (original, term));
                normal.and_then(&mut find).or_else(|| find(rewritten)).or_else(|| {
                    let normal = normal.filter(|_| !self.laws.operators.is_empty())?;
                    let parser =
                        parser.get_or_insert_with(|| Parser::new(egraph, &operators, &self.laws.operators));
                    let spelling = reducts::among(egraph, roots, parser.classes(terms, normal))?;
                    let laws = operators.iter().zip(&self.laws.rules);
                    let mut is_sorted_alike =
                        |others: &[Operator]| terms.sorted(others, normal) == terms.sorted(others, spelling);
                    let needed = laws.filter(|&(own, _)| {
                        !is_sorted_alike(
                            &operators.iter().copied().filter(|other| other != own).collect_vec(),
                        )
                    });
                    regrouped_by
                        .insert((original, spelling), needed.flat_map(|(_, rules)| rules).copied().collect());
                    Some(spelling)
                })
            });
            inlined.push(found.map(|spelling| (original, spelling)));
        }
        let explains = explains.then_some((settings, clock));
        self.regrouped_by = regrouped_by;
        let mut proofs = self.check(terms, &inlined, explains);
        if proofs.contains(&None) {
            let mut normal = |term| terms.normalize(term, definitions, Normal::Beta);
            let open = pairs.iter().zip(&proofs);
            let open: Vec<_> = open
                .map(|(&(a, b), proof)| if proof.is_some() { None } else { Some((normal(a)?, normal(b)?)) })
                .collect();
            let sides: Vec<_> = open.iter().flatten().flat_map(|&(a, b)| [a, b]).collect();
            let mut again = Refactoring::new(terms, &sides, settings, clock);
            for (proof, now) in proofs.iter_mut().zip(again.check(terms, &open, explains)) {
                *proof = proof.or(now);
            }
            self.count_too(&again);
        }
        proofs
    }

    fn count_too(&mut self, other: &Refactoring) {
        self.uses.iter_mut().zip(&other.uses).for_each(|(used, more)| used.relied_on += more.relied_on);
        self.unexplained += other.unexplained;
    }

    /// Whether the second term of each pair equals the first, or a form that one-way rules gave the
    /// first. Given the settings and a clock, it explains why until that stops it.
    fn check(
        &mut self,
        terms: &mut Terms,
        pairs: &[Option<(TermId, TermId)>],
        explains: Option<(RuleSettings, &Clock)>,
    ) -> Vec<Option<Proof>> {
        let Some((settings, clock)) = explains.filter(|_| !self.egraph.are_explanations_enabled()) else {
            return self.look_up(terms, pairs, explains.map(|(_, clock)| clock));
        };
        // This graph was too large to keep its reasons. One of only the programs that need some may be small.
        let proofs = self.look_up(terms, pairs, None);
        let by_rules: Vec<_> = pairs
            .iter()
            .zip(&proofs)
            .filter(|(_, proof)| **proof == Some(Proof::Rules))
            .map(|(pair, _)| *pair)
            .collect();
        let mut nodes = 0;
        let originals: Vec<_> = (by_rules.iter().flatten().map(|&(original, _)| original))
            .take_while(|&original| {
                nodes += terms.size(original) as usize;
                nodes <= SMALL_GRAPH
            })
            .collect();
        let mut part = Refactoring::new(terms, &originals, RuleSettings { nodes: None, ..settings }, clock);
        let explained =
            part.look_up(terms, &by_rules[..originals.len()], Some(clock)).iter().flatten().count();
        self.count_too(&part);
        self.unexplained += by_rules.len() - explained;
        proofs
    }

    /// [`Self::check`] in this graph alone, which must keep its reasons if there is a clock.
    fn look_up(
        &mut self,
        terms: &mut Terms,
        pairs: &[Option<(TermId, TermId)>],
        explains: Option<&Clock>,
    ) -> Vec<Option<Proof>> {
        let largest =
            pairs.iter().flatten().map(|&(a, b)| terms.size(a).max(terms.size(b))).max().unwrap_or(0);
        let mut steps = 0;
        let check = |&pair: &Option<(TermId, TermId)>| {
            let (original, spelling) = pair?;
            let laws = self.regrouped_by.get(&(original, spelling)).cloned();
            if original == spelling && laws.is_none() {
                return Some(Proof::Inlining);
            }
            let spelling = terms.nested(&self.variadic, spelling);
            let id = self.add(terms, spelling);
            let (egraph, trail) = (&mut self.egraph, self.trails.get(&original)?);
            let moves = trail.roots.iter().position(|&root| egraph.find(root) == egraph.find(id))?;
            if explains.is_some_and(|clock| clock.ending().is_none()) && steps < EXPLANATION_STEPS {
                let mut rules = laws.unwrap_or_default();
                for &link in
                    trail.links[..moves].iter().flatten().chain([&Link::Equal(trail.roots[moves], id)])
                {
                    match link {
                        Link::Rule(rule) => _ = rules.insert(rule),
                        Link::Equal(a, b) => rules.extend(explain::rules_between(egraph, a, b, &mut steps)),
                    }
                }
                for rule in rules {
                    self.uses[rule].relied_on += 1;
                    self.uses[rule].matched = true;
                }
            } else {
                self.unexplained += usize::from(explains.is_some());
            }
            Some(Proof::Rules)
        };
        explain::with_stack(largest, || pairs.iter().map(check).collect())
    }
}
