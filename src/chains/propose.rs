//! Finds groups of operands that many chains share. The search cannot: it sees only the groupings that a chain has.
//!
//! A *group* is a chain with parameters, such as `(+ a (sin #0))`, that matches parts of longer chains. A first group is
//! what two random chains have [in common](super::common). It then changes for as long as that makes it save more:
//!
//! - It shrinks to what it has in common with a chain that it does not match yet.
//! - It grows by the operands that most of its matches have beside them.
//!
//! The savings here are estimates. The best groups get their groupings, and the search then prices them exactly.

use std::cmp::Reverse;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::align::Bound;
use super::common::Comparer;
use super::graph::{Graph, View};
use super::motif::Motif;
use super::regroup::{Match, Packing, Seen};
use crate::budget::{Clock, chains};
use crate::space::Forms;
use crate::term::{Map, Node, Operator, Set, TermId, Terms};

/// A group that is worth its groupings.
pub(crate) struct Proposal {
    /// In prefix code.
    pub(crate) group: Vec<Node>,
    /// The group, and the group with further parameters that take other operands of its chain.
    pub(crate) bodies: Vec<Vec<Node>>,
}

/// A whole chain of the programs as they are written.
struct Site {
    class: TermId,
    operator: Operator,
    /// How often the programs have it, weighted.
    weight: f64,
}

#[derive(Clone)]
struct Group {
    /// Its parameters are numbered from the left.
    term: TermId,
    operator: Operator,
    arity: usize,
    utility: f64,
    /// The sites that it matches by their positions, ascending, each with the view in which it does.
    sites: Vec<(usize, View)>,
}

/// An operand that a match has beside it, with parameters in place of the match's arguments.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Vote {
    operand: TermId,
    /// It is before the match, and the order matters.
    goes_before: bool,
    /// It has a parameter that the group lacks.
    has_new_parameter: bool,
}

struct Miner<'a> {
    graph: Graph<'a>,
    sites: Vec<Site>,
    /// For each operand of a site and each part of one, the positions of the sites that have it.
    holders: Map<TermId, Vec<usize>>,
    max_arity: usize,
    most_work: usize,
    rng: Rng,
    /// Each group that was tried, by its term.
    tried: Map<TermId, Group>,
}

/// The most promising groups in `forms`, best first. Its programs have these `weights`, and a body at most `max_arity`
/// parameters. `work` tells how many steps it may take for this many operands in all.
pub(crate) fn proposals(
    terms: &Terms,
    (forms, weights): (&Forms, impl Fn(usize) -> f64),
    (operators, max_arity): (&[Operator], usize),
    (work, seed, clock): (impl Fn(usize) -> usize, u64, &Clock),
) -> Vec<Proposal> {
    // Most of the terms that are made here are of no use afterwards.
    let mut terms = terms.clone();
    let sites = sites(&terms, forms, weights, operators);
    let mut miner = Miner {
        graph: Graph::new(&mut terms, forms, operators),
        sites,
        holders: Map::default(),
        max_arity,
        most_work: 0,
        rng: Rng::with_seed(seed),
        tried: Map::default(),
    };
    let (starts, operands) = miner.survey();
    miner.most_work = miner.graph.work.saturating_add(work(operands));
    for _ in 0..chains::STARTS_PER_CHAIN * starts.len() {
        if miner.is_spent() || clock.ending().is_some() {
            break;
        }
        let start = starts[miner.rng.usize(..starts.len())];
        miner.improve_from(start);
    }
    miner.most_work = miner.graph.work.saturating_add(work(operands) / chains::FINISHING_SHARE);
    miner.finish();
    miner.best()
}

/// The whole chains of the programs of `forms`.
fn sites(terms: &Terms, forms: &Forms, weights: impl Fn(usize) -> f64, operators: &[Operator]) -> Vec<Site> {
    let (mut uses, mut sites) = (vec![0.0; terms.len()], Vec::new());
    forms.programs.iter().enumerate().for_each(|(index, program)| uses[program.index()] += weights(index));
    for class in terms.subterms(&forms.programs).into_iter().rev() {
        let weight = uses[class.index()];
        match terms.operator_of(operators, class) {
            _ if weight <= 0.0 => {}
            Some(operator) => {
                sites.push(Site { class, operator, weight });
                terms
                    .operands(operator.head, class)
                    .iter()
                    .for_each(|operand| uses[operand.index()] += weight);
            }
            None => terms.node(class).children().for_each(|child| uses[child.index()] += weight),
        }
    }
    sites
}

impl Miner<'_> {
    fn is_spent(&self) -> bool {
        self.graph.work >= self.most_work
    }

    /// Fills in `holders`. Returns the sites that lack groupings, and the number of operands of all sites.
    fn survey(&mut self) -> (Vec<usize>, usize) {
        let (mut starts, mut count) = (Vec::new(), 0);
        for (position, &Site { class, operator, .. }) in self.sites.iter().enumerate() {
            let (terms, operands) = (&*self.graph.terms, self.graph.terms.operands(operator.head, class));
            count += operands.len();
            let parts = operands.iter().flat_map(|&operand| terms.walk(operand).take(chains::INDEXED_PARTS));
            for part in parts.map(|(part, _)| part).unique_with_hasher(FxBuildHasher) {
                self.holders.entry(part).or_default().push(position);
            }
            starts.extend(self.graph.lacks_groupings(class, operator).then_some(position));
        }
        (starts, count)
    }

    fn random_view(&mut self, site: usize) -> Option<View> {
        let views = self.graph.views(self.sites[site].class, self.sites[site].operator);
        self.rng.choice(views.iter()).cloned()
    }

    /// A view of a random site of `operator` that has some part of `operands`, and that `is_wanted` accepts.
    fn partner(
        &mut self,
        operator: Operator,
        operands: &[TermId],
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<View> {
        let attempt = |_| {
            let operand = *self.rng.choice(operands)?;
            let parts = self
                .graph
                .terms
                .walk(operand)
                .take(chains::INDEXED_PARTS)
                .map(|(part, _)| part)
                .collect_vec();
            let holders = self.holders.get(self.rng.choice(&parts)?)?;
            let site = *self.rng.choice(holders)?;
            (self.sites[site].operator == operator && is_wanted(site)).then_some(site)
        };
        let site = (0..chains::PARTNER_DRAWS).find_map(attempt)?;
        self.random_view(site)
    }

    /// What `operands` have in common with a random site that `is_wanted` accepts, with at most `arity` parameters.
    fn shrunk(
        &mut self,
        (operator, operands): (Operator, &[TermId]),
        arity: usize,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<Group> {
        self.graph.work += chains::PARTNER_DRAWS;
        let other = self.partner(operator, operands, is_wanted)?;
        let comparer = Comparer::new(&mut self.graph, arity, self.most_work);
        let shared = comparer.shared_operands(operator, operands, &other);
        self.evaluate(operator, shared)
    }

    /// Makes a group of the site at `start` and another, and changes it for as long as that pays.
    fn improve_from(&mut self, start: usize) -> Option<()> {
        let (operator, view) = (self.sites[start].operator, self.random_view(start)?);
        // A parameter that the group leaves over can take the rest of the chain.
        let arity = self.max_arity.saturating_sub(self.rng.usize(..=1));
        let mut group = self.shrunk((operator, &view), arity, |site| site != start)?;
        while !self.is_spent() {
            let operands = self.graph.terms.operands(operator.head, group.term);
            let is_unmatched = |site| group.sites.binary_search_by_key(&site, |(own, _)| *own).is_err();
            let mut next = (0..chains::SHRINKINGS)
                .map(|_| self.shrunk((operator, &operands), arity, is_unmatched))
                .collect_vec();
            next.push(self.grown(&group));
            let best = next.into_iter().flatten().max_by(|a, b| a.utility.total_cmp(&b.utility));
            group = best.filter(|best| best.utility > group.utility)?;
        }
        None
    }

    /// Grows the best group for as long as that pays. The steps may have run out while it was still growing.
    fn finish(&mut self) -> Option<()> {
        let mut best = self.tried.values().max_by_key(|group| (group.utility as u64, group.term))?.clone();
        while !self.is_spent() {
            best = self.grown(&best).filter(|grown| grown.utility > best.utility)?;
        }
        None
    }

    /// The group of these `operands`, with its matches. `None` if they are too few to be a chain.
    fn evaluate(&mut self, operator: Operator, operands: Vec<TermId>) -> Option<Group> {
        let terms = &mut *self.graph.terms;
        let term = (operands.len() > 1).then(|| terms.chain(operator.head, operands))?;
        let code = Node::renumber(terms.code(term).into_iter());
        let (term, arity) = (terms.decode(&code), Node::arity(&code));
        self.graph.work += code.len();
        if let Some(known) = self.tried.get(&term) {
            return Some(known.clone());
        }
        let motif = Motif::of_body(terms, self.graph.operators, term)?;
        let mut group =
            Group { term, operator, arity, utility: -(terms.cost(term) as f64), sites: Vec::new() };
        for position in 0..self.sites.len() {
            let Site { class, weight, .. } = self.sites[position];
            self.graph.work += 1;
            if !self.graph.may_match(&motif, motif.term, class) {
                continue;
            }
            let views = self.graph.views(class, operator);
            let gains = views.iter().map(|view| (self.gain(&motif, arity, class, view), view));
            if let Some((gain @ 1.., view)) = gains.rev().max_by_key(|(gain, _)| *gain) {
                group.utility += weight * gain as f64;
                group.sites.push((position, view.clone()));
            }
        }
        Some(self.tried.entry(term).or_insert(group).clone())
    }

    fn packing<'t>(&mut self, motif: &'t Motif, class: TermId, view: &View) -> Packing<'t> {
        let mut packing = Packing::new(view);
        self.graph.pack(motif, (class, view), &mut packing, &mut Seen::default(), false);
        packing
    }

    /// About what the calls of a group with this `motif` and `arity` save in one `view` of `class`.
    fn gain(&mut self, motif: &Motif, arity: usize, class: TermId, view: &View) -> i64 {
        let packing = self.packing(motif, class, view);
        if packing.matches.is_empty() {
            return 0;
        }
        let (terms, operator) = (&*self.graph.terms, packing.matches[0].alignment.pairings[0].chain.operator);
        let join = (terms.cost(operator.head) + 2 * u64::from(terms.costs().app)) as i64;
        let cost_of_chain = |operands: &[TermId]| {
            operands.iter().map(|&own| terms.cost(own) as i64 + join).sum::<i64>() - join
        };
        let occurrences = &motif.occurrences;
        let body = terms.cost(motif.term)
            - occurrences.iter().sum::<usize>() as u64 * u64::from(terms.costs().param);
        // A call pays for each argument once, however often the body has its parameter.
        let repeats = |Match { alignment, .. }: &Match| -> i64 {
            let cost = |number: usize| match &alignment.bound[number] {
                Some(Bound::Class(class, _)) => terms.cost(*class) as i64,
                Some(Bound::Group(_, operands)) => cost_of_chain(operands),
                None => 0,
            };
            occurrences.iter().enumerate().map(|(number, &count)| (count as i64 - 1) * cost(number)).sum()
        };
        let calls = packing
            .matches
            .iter()
            .map(|own| body as i64 - terms.costs().of_call(arity) as i64 + repeats(own));
        // Each parameter that is left over takes another operand into the call, which saves one operator.
        let absorbed = (packing.length - 1).min(packing.matches.len() * (self.max_arity - arity));
        calls.sum::<i64>() + absorbed as i64 * join - (cost_of_chain(view) - terms.cost(class) as i64)
    }

    /// `group` with the operands that most of its matches have beside them.
    fn grown(&mut self, group: &Group) -> Option<Group> {
        let (&Group { operator, term, .. }, votes) = (group, self.votes(group)?);
        let mut counts = Map::<Vote, usize>::default();
        for &vote in &votes {
            *counts.entry(vote).or_default() += 1;
        }
        let rank = |vote: &Vote| {
            Reverse((counts[vote], !vote.has_new_parameter, self.graph.terms.cost(vote.operand), *vote))
        };
        let ranked =
            counts.keys().copied().filter(|vote| counts[vote] > 1).sorted_unstable_by_key(rank).collect_vec();
        // Those that all matches have are taken at once. The others may not occur together, so each is tried alone.
        let everyone = group.sites.len().min(chains::VOTING_SITES);
        let (unanimous, others): (Vec<_>, Vec<_>) =
            ranked.into_iter().partition(|vote| !vote.has_new_parameter && counts[vote] == everyone);
        // Rules may spell one operand in several ways, which splits its votes. So the best of either kind gets its turn.
        let best_of = |is_new| others.iter().copied().find(|vote| vote.has_new_parameter == is_new);
        let choices = if unanimous.is_empty() {
            [false, true].into_iter().filter_map(best_of).map(|vote| vec![vote]).collect()
        } else {
            vec![unanimous]
        };
        let with = |votes: Vec<Vote>| {
            let (before, after): (Vec<_>, Vec<_>) = votes.into_iter().partition(|vote| vote.goes_before);
            let [before, after] =
                [before, after].map(|votes| votes.into_iter().map(|vote| vote.operand).collect_vec());
            self.evaluate(operator, [before, self.graph.terms.operands(operator.head, term), after].concat())
        };
        choices.into_iter().filter_map(with).max_by(|a, b| a.utility.total_cmp(&b.utility))
    }

    /// The votes of some matches of `group`. No match casts one twice.
    fn votes(&mut self, group: &Group) -> Option<Vec<Vote>> {
        let motif = Motif::of_body(self.graph.terms, self.graph.operators, group.term)?;
        let has_spare_parameter = group.arity < self.max_arity;
        let (is_commutative, mut all) = (group.operator.is_commutative, Vec::new());
        for (site, view) in group.sites.iter().take(chains::VOTING_SITES) {
            let Packing { matches, is_taken, .. } = self.packing(&motif, self.sites[*site].class, view);
            let alignment = &matches.first()?.alignment;
            let taken = alignment.pairings[0].taken.iter().flat_map(|(_, own)| own.clone());
            let (first, last) = taken.minmax().into_option()?;
            let is_beside =
                |&position: &usize| is_commutative || position + 1 == first || position == last + 1;
            let class = |own: &Option<Bound>| {
                if let Some(Bound::Class(class, 0)) = *own { Some(class) } else { None }
            };
            let (arguments, mut votes) = (alignment.bound.iter().map(class).collect_vec(), Vec::new());
            for position in is_taken.iter().positions(|&is_taken| !is_taken).filter(is_beside) {
                // A new parameter may stand for one of the operand's own operands.
                let parts =
                    self.graph.terms.spine(view[position]).1.into_iter().filter(|_| has_spare_parameter);
                for new in
                    [None].into_iter().chain(parts.filter(|&part| !arguments.contains(&Some(part))).map(Some))
                {
                    let operand = self.with_parameters(view[position], &[&arguments[..], &[new]].concat());
                    let (goes_before, has_new_parameter) =
                        (!is_commutative && position < first, new.is_some());
                    votes.extend(operand.map(|operand| Vote { operand, goes_before, has_new_parameter }));
                }
            }
            all.extend(votes.into_iter().sorted_unstable().dedup());
        }
        Some(all)
    }

    /// `operand` with a parameter in place of each of the `arguments`. `None` if a variable is left in it.
    fn with_parameters(&mut self, operand: TermId, arguments: &[Option<TermId>]) -> Option<TermId> {
        self.graph.work += self.graph.terms.size(operand) as usize;
        let term = self.graph.terms.transform(operand, 0, &mut |terms, part, depth| {
            let is_it =
                |own: &Option<TermId>| own.is_some_and(|own| terms.same_after_shift(own, 0, part, depth));
            arguments.iter().position(is_it).map(|number| terms.add(Node::Param(number as u32)))
        });
        self.graph.terms.free(term).is_closed().then(|| self.graph.terms.sorted(self.graph.operators, term))
    }

    /// The best groups that were tried. Of those that match the same sites, only one is among them.
    fn best(mut self) -> Vec<Proposal> {
        let paying = std::mem::take(&mut self.tried).into_values().filter(|group| group.utility > 0.0);
        let ranked = paying.sorted_by_key(|group| (Reverse(group.utility as u64), group.term));
        let mut seen = Set::default();
        let is_new = |group: &Group| seen.insert(group.sites.iter().map(|(site, _)| *site).collect_vec());
        let (mut operands, mut proposals) = (0, Vec::new());
        for group in ranked.filter(is_new).take(chains::PROPOSALS) {
            if operands > chains::REGROUPED_OPERANDS {
                break;
            }
            operands += group.sites.iter().map(|(_, view)| view.len()).sum::<usize>();
            proposals
                .push(Proposal { group: self.graph.terms.code(group.term), bodies: self.bodies(&group) });
        }
        proposals
    }

    /// `group` with none, one and so on of the parameters that it leaves over as further operands.
    fn bodies(&mut self, &Group { term, operator, arity, .. }: &Group) -> Vec<Vec<Node>> {
        let terms = &mut *self.graph.terms;
        let spare = (arity..self.max_arity).map(|number| terms.add(Node::Param(number as u32))).collect_vec();
        let body = |(before, after): (usize, usize)| {
            let operands =
                spare[..before].iter().chain([&term]).chain(&spare[before..before + after]).copied();
            let body = terms.chain(operator.head, operands);
            Node::renumber(terms.code(body).into_iter())
        };
        // If the order matters, a run at the start of its chain has no operands before it.
        let most_after = usize::from(!operator.is_commutative);
        let counts = itertools::iproduct!(0..=spare.len(), 0..=most_after);
        counts.filter(|(before, after)| before + after <= spare.len()).map(body).collect()
    }
}
