//! Derives a rewritten program from its original, and counts the rules that it takes.

use egg::Id;

use super::reasons::{Explainer, Link};
use super::regrouped::Parser;
use super::{Refactoring, RuleSettings, reducts};
use crate::budget::check::{EXPLANATION_STEPS, PAIR_NODES};
use crate::budget::{self, Clock};
use crate::rules::Rules;
use crate::term::{Definitions, Normal, TermId, Terms};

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
        let inlined = self.forms_in_graph(terms, pairs, definitions, settings.rules);
        let explains = explains.then_some(clock);
        let mut proofs = self.check(terms, &inlined, explains);
        if proofs.contains(&None) {
            let mut normal = |term| terms.normalize(term, definitions, Normal::Beta);
            let open = pairs.iter().zip(&proofs);
            let open: Vec<_> = open
                .map(|(&(a, b), proof)| if proof.is_some() { None } else { Some((normal(a)?, normal(b)?)) })
                .collect();
            // Which groupings a long chain gets depends on the other programs in the graph. So with chains, each pair has a
            // small graph of its own, and gets the same answer whoever asks.
            let (batch, nodes) = if self.laws.operators.is_empty() {
                (open.len(), settings.nodes)
            } else {
                (1, Some(PAIR_NODES))
            };
            let batches = open.chunks(batch).zip(proofs.chunks_mut(batch));
            for (open, proofs) in batches.filter(|(open, _)| open.iter().any(Option::is_some)) {
                let sides: Vec<_> = open.iter().flatten().flat_map(|&(a, b)| [a, b]).collect();
                let mut again = Refactoring::new(terms, &sides, RuleSettings { nodes, ..settings }, clock);
                for (proof, now) in proofs.iter_mut().zip(again.check(terms, open, explains)) {
                    *proof = proof.or(now);
                }
                self.count_too(&again);
            }
        }
        proofs
    }

    /// For each of `pairs`, its original and a term of this graph that its rewritten program stands for, if there is one.
    fn forms_in_graph(
        &mut self,
        terms: &mut Terms,
        pairs: &[(TermId, TermId)],
        definitions: &Definitions,
        rules: &Rules,
    ) -> Vec<Option<(TermId, TermId)>> {
        let Refactoring { egraph, trails, laws, variadic, regrouped_by, .. } = self;
        let (operators, mut parser) = (rules.operators_in(terms), None);
        let mut find = |original: TermId, rewritten: TermId| {
            let normal = if original == rewritten {
                Some(original)
            } else {
                terms.inlined(rewritten, original, definitions)
            };
            if normal == Some(original) {
                return normal;
            }
            let (roots, normal) =
                (&trails.get(&original)?.roots, normal.map(|normal| terms.nested(variadic, normal)));
            let nested = terms.nested(variadic, rewritten);
            let mut as_grouped = |term| reducts::find(egraph, roots, terms, definitions, (original, term));
            let found = normal.and_then(&mut as_grouped).or_else(|| as_grouped(nested));
            if found.is_some() || laws.operators.is_empty() {
                return found;
            }
            // If the original has redexes, a lambda that a call passes may be one of those, or else beta-inversion's.
            let most_nodes = budget::check::earlier_form(terms.size(original)) as usize;
            let parser = parser.get_or_insert_with(|| Parser::new(egraph, &operators, &laws.operators));
            [true, false].into_iter().find_map(|reduces| {
                let inlined =
                    normal.or_else(|| terms.without_calls(rewritten, definitions, (reduces, most_nodes)))?;
                let inlined = terms.nested(variadic, inlined);
                let form = reducts::among(egraph, roots, parser.classes(terms, inlined))?;
                regrouped_by.insert((original, form), laws.between(terms, &operators, [inlined, form]));
                Some(form)
            })
        };
        pairs.iter().map(|&(original, rewritten)| Some((original, find(original, rewritten)?))).collect()
    }

    fn count_too(&mut self, other: &Refactoring) {
        self.uses.iter_mut().zip(&other.uses).for_each(|(used, more)| used.relied_on += more.relied_on);
        self.unexplained += other.unexplained;
    }

    /// Whether the second term of each pair equals the first, or a form that one-way rules gave the
    /// first. Given a clock, it explains why until that stops it.
    fn check(
        &mut self,
        terms: &mut Terms,
        pairs: &[Option<(TermId, TermId)>],
        explains: Option<&Clock>,
    ) -> Vec<Option<Proof>> {
        let mut explainer = None;
        let check = |&pair: &Option<(TermId, TermId)>| {
            let (original, spelling) = pair?;
            let laws = self.regrouped_by.get(&(original, spelling)).cloned();
            if original == spelling && laws.is_none() {
                return Some(Proof::Inlining);
            }
            let spelling = terms.nested(&self.variadic, spelling);
            let (id, premises) = self.add_with_premises(terms, spelling);
            let (egraph, trail) = (&self.egraph, self.trails.get(&original)?);
            let moves = trail.roots.iter().position(|&root| egraph.find(root) == egraph.find(id))?;
            let Some(clock) = explains else { return Some(Proof::Rules) };
            let explainer = explainer.get_or_insert_with(|| Explainer::new(egraph));
            if clock.ending().is_none() && explainer.steps < EXPLANATION_STEPS {
                let links = trail.links[..moves].iter().flatten().copied().chain(premises);
                let links = links.chain(laws.into_iter().flatten().map(Link::Rule));
                for rule in explainer.rules_behind(egraph, links.chain([Link::Equal(trail.roots[moves], id)]))
                {
                    self.uses[rule].relied_on += 1;
                    self.uses[rule].matched = true;
                }
            } else {
                self.unexplained += 1;
            }
            Some(Proof::Rules)
        };
        pairs.iter().map(check).collect()
    }

    /// Adds `term`, and returns a node that it equals, with the equalities that this rests on.
    fn add_with_premises(&mut self, terms: &Terms, term: TermId) -> (Id, Vec<Link>) {
        // A subterm whose id is known already would not tell its premises.
        let known = std::mem::take(&mut self.ids);
        let id = self.add(terms, term);
        self.ids = known;
        (id, std::mem::take(&mut self.egraph.analysis.reasons.premises))
    }
}
