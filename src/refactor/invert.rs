//! Beta-inversion, as an egg rewrite.
//!
//! For a term `e` and a subterm `s` that uses no lambda inside `e`, a round adds
//! `((lam e[s := $0]) s)` to the class of `e`, with every occurrence of `s` replaced. The next round
//! does the same to the new lambda, which gives `((lam (lam …)) s2 s1)`.

use egg::{Analysis, Applier, DidMerge, Id, PatternAst, Rewrite, SearchMatches, Searcher, Subst, Var};
use smallvec::SmallVec;

use super::closing::OperandSet;
use super::language::Lambda;
use super::operands::Operands;
use crate::budget::Clock;
use crate::space::Inversion;
use crate::term::{Map, Node, TermId, Terms};

/// The terms to invert, in order, and the operands of each.
pub(super) struct Plan {
    pub(super) fresh: Vec<TermId>,
    pub(super) operands: Map<TermId, Operands>,
    /// The sets of those that close each term.
    pub(super) closing: Map<TermId, Vec<OperandSet>>,
    /// The inversions that the space will have.
    pub(super) spent: usize,
}

impl Plan {
    fn closing(&self, term: TermId) -> impl Iterator<Item = &[TermId]> {
        self.closing.get(&term).into_iter().flatten().map(OperandSet::as_slice)
    }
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
    // egg keeps real names in one table for the whole process, behind a lock. A child that is forked while another thread
    // holds that lock would wait for it forever. So this name is a bare number, and must never be printed.
    Rewrite::new(egg::Symbol::from(std::num::NonZeroU32::MIN), NextOperands(operand), AddRedex(operand))
        .expect("the searcher binds the applier's variable")
}

/// Runs `rounds` rounds of [`invert_beta`] on the terms of `plan`. The first `open_rounds` take every set of operands.
pub(super) fn run(
    terms: &Terms,
    plan: &Plan,
    (open_rounds, rounds): (usize, usize),
    clock: &Clock,
) -> Vec<Inversion> {
    let fresh = &plan.fresh;
    let mut egraph = EGraph::new(Origins { terms, plan, open_rounds, ids: Map::default() });
    let needed: Vec<_> =
        fresh.iter().flat_map(|term| [term].into_iter().chain(&plan.operands[term])).copied().collect();
    for term in terms.subterms(&needed) {
        let id = egraph.add(Lambda::from_node(terms.node(term), |child| egraph.analysis.ids[&child]));
        egraph.analysis.ids.insert(term, id);
    }
    let (rewrite, mut inversions) = (invert_beta(), Vec::new());
    let mut classes: Vec<Id> = fresh.iter().map(|term| egraph.analysis.ids[term]).collect();
    for _ in 0..rounds {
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
