//! Makes the groupings in which motifs match node by node.
//!
//! A motif that is itself a chain may match a long one many times, and one grouping then shows all the matches that do
//! not overlap. That is a *packing*. For `(+ ?a ?a)` in `(+ x y z y x)` it is `(+ (+ z (+ x x)) (+ y y))`.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::align::{Aligner, Alignment, Bound, Pairing, canonical};
use super::graph::{Graph, View};
use super::motif::{Chain, Motif};
use crate::budget::{Clock, STEPS_PER_MATCH, chains};
use crate::term::{Map, Operator, Set, TermId};

/// A new way to write `class`. The operands of the chain `term` are classes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Grouping {
    pub(crate) class: TermId,
    pub(crate) term: TermId,
    pub(crate) operator: Operator,
}

/// A match of a motif in a part of a chain.
pub(super) struct Match<'t> {
    pub(super) motif: &'t Motif,
    pub(super) alignment: Alignment<'t>,
}

/// Matches in one view that do not overlap.
pub(super) struct Packing<'t> {
    pub(super) matches: Vec<Match<'t>>,
    pub(super) is_taken: Vec<bool>,
    /// How many operands the chain has if each match counts as one, together with the operands of its free variables.
    pub(super) length: usize,
}

impl Packing<'_> {
    pub(super) fn new(view: &View) -> Self {
        Packing { matches: Vec::new(), is_taken: vec![false; view.len()], length: view.len() }
    }
}

/// The matches that some packing of a view has already: each is a motif, and the positions that it has taken.
pub(super) type Seen = Set<(TermId, Vec<usize>)>;

impl Graph<'_> {
    /// The groupings in which `motifs` match `chains`, or match a class above one of those. The operands that they
    /// leave of a chain are grouped so that `fillers` match there.
    ///
    /// Parts of a chain are matched only if it is in the cheapest form of a program. Each match makes new chains in the
    /// dearer forms, and to match those too would have no end.
    pub(crate) fn groupings(
        &mut self,
        (motifs, fillers): (&[Motif], &[Motif]),
        chains: &[(TermId, Operator)],
        clock: &Clock,
    ) -> Vec<Grouping> {
        let marked: Set<_> = chains.iter().map(|&(class, _)| class).collect();
        let is_above = self.spread(|class, _| marked.contains(&class).into());
        let is_wanted = |class: TermId| is_above[class.index()] != 0 && clock.ending().is_none();
        let mut groupings = Vec::new();
        let written: Set<_> = self.terms.subterms(&self.programs).into_iter().collect();
        for (class, operator) in self.whole_chains() {
            if !(is_wanted(class) && (written.contains(&class))) {
                continue;
            }
            let has_operator = |own: &&Motif| own.root().is_some_and(|chain| chain.operator == operator);
            let [motifs, fillers] =
                [motifs, fillers].map(|all| all.iter().filter(has_operator).collect_vec());
            let views = self.views(class, operator);
            for view in views.iter().take(views.first().map_or(0, |view| chains::packed_views(view.len()))) {
                for packing in self.packings((&motifs, &fillers), class, view) {
                    self.write_packing(packing, view, &mut groupings);
                }
            }
        }
        for motif in motifs.iter().filter(|motif| motif.root().is_none()) {
            for class in self.classes.clone().into_iter().filter(|&class| is_wanted(class)) {
                let steps = STEPS_PER_MATCH + chains::steps(self.terms.size(class) as usize);
                for alignment in Aligner::new(self, motif, steps).at_class(class, chains::ALIGNMENTS) {
                    self.write_pairings(motif, &alignment, 0, &mut groupings);
                }
            }
        }
        let is_new = |own: &Grouping| own.term != own.class && !self.functions.contains(&own.class);
        groupings.into_iter().filter(is_new).unique_with_hasher(FxBuildHasher).collect()
    }

    /// The whole chains that have the same operands as an earlier one of `chains`, each with that one.
    pub(crate) fn equal_chains(&mut self, chains: &[(TermId, Operator)]) -> Vec<([TermId; 2], Operator)> {
        let (mut first, mut pairs) = (Map::default(), Vec::new());
        for &(class, operator) in chains {
            for view in self.views(class, operator).iter() {
                let earlier = *first.entry((operator, canonical(operator, view))).or_insert(class);
                pairs.extend((earlier != class).then_some(([class, earlier], operator)));
            }
        }
        pairs
    }

    /// A few packings of `view`. Each starts with a match that the earlier ones lack, and fills up with any others.
    fn packings<'t>(
        &mut self,
        (motifs, fillers): (&[&'t Motif], &[&'t Motif]),
        class: TermId,
        view: &View,
    ) -> Vec<Packing<'t>> {
        let (mut packings, mut seen, mut matching) = (Vec::new(), Seen::default(), motifs.to_vec());
        for &first in motifs {
            for number in 0..chains::packings(view.len()) {
                let mut packing = Packing::new(view);
                self.pack(first, (class, view), &mut packing, &mut seen, true);
                if packing.matches.is_empty() {
                    let has_none = number == 0 && seen.iter().all(|(term, _)| *term != first.term);
                    matching.retain(|own| !(has_none && own.term == first.term));
                    break;
                }
                if number == 0 && !first.is_of_rule {
                    packings.extend(self.sparing_others(first, (class, view), &packing));
                }
                for &other in matching.iter().chain(fillers) {
                    self.pack(other, (class, view), &mut packing, &mut seen, false);
                }
                packings.push(packing);
            }
        }
        packings
    }

    /// If the free variables of `motif` have kept `packing` from taking the last operands, the packings that leave them
    /// another operand instead. `(+ #0 (sin #1))` matches all but one term of a sum of sines, and it may matter to a later
    /// abstraction which one that is.
    fn sparing_others<'t>(
        &mut self,
        motif: &'t Motif,
        (class, view): (TermId, &View),
        packing: &Packing,
    ) -> Vec<Packing<'t>> {
        let has_choice =
            packing.length == 1 && packing.is_taken.contains(&false) && view.len() <= chains::MOST_LISTED;
        let sparing = |position: usize| {
            let mut other = Packing::new(view);
            other.is_taken[position] = true;
            self.pack(motif, (class, view), &mut other, &mut Seen::default(), false);
            other.is_taken[position] = false;
            (other.length == 1).then_some(other)
        };
        packing.is_taken.iter().positions(|&is_taken| is_taken && has_choice).filter_map(sparing).collect()
    }

    /// Adds to `packing` each match of `motif`, which is a chain, that there is still room for.
    pub(super) fn pack<'t>(
        &mut self,
        motif: &'t Motif,
        (class, view): (TermId, &View),
        Packing { matches, is_taken, length }: &mut Packing<'t>,
        seen: &mut Seen,
        must_be_new: bool,
    ) {
        let Some(chain) = motif.root().filter(|_| self.may_match(motif, motif.term, class)) else {
            return;
        };
        let accept = |alignment: &Alignment<'t>| {
            let taken = alignment.pairings[0].taken.iter().flat_map(|(_, positions)| positions.clone());
            let positions = taken.sorted_unstable().collect_vec();
            let needed = positions.len() + waiting_slots(&alignment.pairings[0]).count();
            if needed > *length {
                return (chain.operands.len() <= *length).then_some(false);
            } else if !seen.insert((motif.term, positions)) && must_be_new {
                return Some(false);
            }
            *length -= needed - 1;
            matches.push(Match { motif, alignment: alignment.clone() });
            Some(true)
        };
        if chain.operands.len() <= view.len() {
            let steps = STEPS_PER_MATCH + chains::steps(view.len());
            Aligner::new(self, motif, steps).in_view(chain, (class, view), is_taken, accept);
        }
    }

    /// Adds the groupings for the pairings of `alignment`, from the one at the position `first` on.
    fn write_pairings(
        &mut self,
        motif: &Motif,
        alignment: &Alignment,
        first: usize,
        groupings: &mut Vec<Grouping>,
    ) {
        for pairing @ Pairing { chain, class, view, taken } in &alignment.pairings[first..] {
            let mut is_left = vec![true; view.len()];
            for (_, positions) in taken {
                is_left[positions.clone()].fill(false);
            }
            let left =
                is_left.iter().positions(|&is_left| is_left).map(|position| view[position]).collect_vec();
            let rests = self.shared_out(motif, chain, &left, waiting_slots(pairing).count());
            let term = self.spelled(motif, alignment, pairing, rests);
            groupings.push(Grouping { class: *class, term, operator: chain.operator });
        }
    }

    /// `operands` as `count` chains, one for each of some free variables of `chain`. There must be enough of them.
    fn shared_out(
        &mut self,
        motif: &Motif,
        chain: &Chain,
        mut operands: &[TermId],
        count: usize,
    ) -> Vec<TermId> {
        let share = |others: usize| {
            let own = if motif.is_of_rule { operands.len() / (others + 1) } else { operands.len() - others };
            let own = operands.split_off(..own).unwrap_or_default();
            self.terms.chain(chain.operator.head, own.iter().copied())
        };
        (0..count).rev().map(share).collect()
    }

    /// The chain of `pairing` as its motif groups it. `rests` are for the slots that have taken nothing, from the left.
    fn spelled(
        &mut self,
        motif: &Motif,
        alignment: &Alignment,
        pairing: &Pairing,
        rests: Vec<TermId>,
    ) -> TermId {
        let (Pairing { chain, view, taken, .. }, mut rests) = (pairing, rests.into_iter());
        let (head, by_slot) =
            (chain.operator.head, taken.iter().sorted_by_key(|(slot, _)| *slot).collect_vec());
        let operand = |(slot, &part): (usize, &TermId)| {
            let bound =
                motif.variable(self.terms, part).and_then(|(number, _)| alignment.bound[number].as_ref());
            let [start, end] = [slot, slot + 1].map(|limit| by_slot.partition_point(|(own, _)| *own < limit));
            match (&by_slot[start..end], bound) {
                ([], _) => rests.next(),
                ([(_, positions)], _) if positions.len() == 1 => Some(view[positions.start]),
                (_, Some(&Bound::Class(class, _))) => Some(class),
                (_, Some(Bound::Group(_, group))) => Some(self.terms.chain(head, group.iter().copied())),
                (_, None) => unreachable!("only a bound variable takes several operands"),
            }
        };
        let operands = chain.operands.iter().enumerate().filter_map(operand).collect_vec();
        self.terms.with_operands(head, chain.term, &mut operands.into_iter())
    }

    /// Adds the grouping of `view` that shows the matches of `packing`, and those of the chains inside the matches.
    fn write_packing(&mut self, packing: Packing, view: &View, groupings: &mut Vec<Grouping>) {
        for Match { motif, alignment } in &packing.matches {
            self.write_pairings(motif, alignment, 1, groupings);
        }
        let Pairing { class, chain: &Chain { operator, .. }, .. } = packing.matches[0].alignment.pairings[0];
        let operands = if operator.is_commutative {
            self.in_any_order(packing, view)
        } else {
            self.in_order(packing, view)
        };
        groupings.push(Grouping { class, term: self.terms.chain(operator.head, operands), operator });
    }

    /// The operands of `view` once each match has become one. The last match with a free variable takes all the others.
    fn in_any_order(&mut self, mut packing: Packing, view: &View) -> Vec<TermId> {
        let mut left: VecDeque<_> =
            packing.is_taken.iter().positions(|&is| !is).map(|position| view[position]).collect();
        let free = |own: &Match| own.alignment.pairings[0].chain.free.len();
        packing.matches.sort_by_key(|own| free(own) > 0);
        for (position, own @ Match { motif, alignment }) in packing.matches.iter().enumerate() {
            let (pairing, is_last) = (&alignment.pairings[0], position + 1 == packing.matches.len());
            let count = if is_last && free(own) > 0 { left.len() } else { free(own) };
            let rests = self.shared_out(motif, pairing.chain, &left.drain(..count).collect_vec(), free(own));
            let term = self.spelled(motif, alignment, pairing, rests);
            if free(own) > 0 { left.push_front(term) } else { left.push_back(term) }
        }
        left.into()
    }

    /// The operands of `view` once each match has become one. Free variables at the start of a match take all before it,
    /// and those at its end take all up to the next match. A match that is short of operands for them is left out.
    fn in_order(&mut self, mut packing: Packing, view: &View) -> Vec<TermId> {
        let span = |own: &Match| {
            let taken = &own.alignment.pairings[0].taken;
            Some(taken.first()?.1.start..taken.last()?.1.end)
        };
        packing.matches.sort_by_key(|own| span(own).map_or(usize::MAX, |span| span.start));
        let (mut written, mut next) = (Vec::new(), 0);
        for (position, own @ Match { motif, alignment }) in packing.matches.iter().enumerate() {
            let (pairing, run) = (&alignment.pairings[0], span(own).unwrap_or(view.len()..view.len()));
            let first_fixed = pairing.chain.fixed.first().copied().unwrap_or(usize::MAX);
            let (before, after): (Vec<_>, Vec<_>) =
                waiting_slots(pairing).partition(|&slot| slot < first_fixed);
            let gap_end =
                packing.matches.get(position + 1).and_then(span).map_or(view.len(), |span| span.start);
            written.extend(&view[next..run.start]);
            next = run.start;
            if written.len() >= before.len() && gap_end - run.end >= after.len() {
                let earlier = if before.is_empty() { Vec::new() } else { std::mem::take(&mut written) };
                next = if after.is_empty() { run.end } else { gap_end };
                let mut rests = self.shared_out(motif, pairing.chain, &earlier, before.len());
                rests.extend(self.shared_out(motif, pairing.chain, &view[run.end..next], after.len()));
                written.push(self.spelled(motif, alignment, pairing, rests));
            }
        }
        written.extend(&view[next..]);
        written
    }
}

/// The slots of the free variables of `pairing` that have taken nothing yet.
fn waiting_slots(pairing: &Pairing) -> impl Iterator<Item = usize> {
    pairing.chain.free.iter().copied().filter(|&slot| pairing.taken.iter().all(|(own, _)| *own != slot))
}
