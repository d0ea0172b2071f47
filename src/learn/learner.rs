//! One step of learning: from a partial library to its best extensions.

use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::Clock;
use super::state::{State, Step};
use crate::error::Result;
use crate::library::Rewriter;
use crate::objective::Candidate;
use crate::refactor::{Inverter, Refactoring, Spellings};
use crate::search::{Findings, Found, Query, search};
use crate::space::{ClassId, Forms, Space};
use crate::term::{Definition, Node, Symbol, TermId, Terms};
use crate::{Corpus, Ending, FrontStageEnding, Options, Utility};

/// The default budget of a search with rewrites: the first, over the abstraction's number, as early
/// ones matter most; and the second for each node of the space. A shortlist gets eight times that.
const FIRST_WORK: u64 = 500_000;
const WORK_PER_NODE: u64 = 100;
/// How many abstractions the size objective scores when the utility only approximates it.
const APPROXIMATE_SHORTLIST: usize = 32;
/// The most times that one abstraction is applied to the lambdas that its own calls have made.
const PASSES: usize = 8;

pub(super) struct Learner<'a> {
    pub(super) corpus: &'a Corpus,
    /// Resolved.
    pub(super) options: &'a Options,
    pub(super) clock: &'a Clock,
    pub(super) terms: Terms,
    pub(super) refactoring: Option<Refactoring>,
    pub(super) spellings: Spellings,
    pub(super) inverter: Inverter,
    /// The names for new abstractions that have been needed so far.
    pub(super) names: Vec<Symbol>,
    next_number: usize,
    /// The library is given, and may have its operands in any order.
    is_given: bool,
    pub(super) original_score: f64,
    /// The worst ending of any search.
    pub(super) ending: Ending,
}

/// Extensions by one abstraction that differ only in the order of its parameters, best order first.
pub(super) type Variants = Vec<State>;

impl<'a> Learner<'a> {
    pub(super) fn new(corpus: &'a Corpus, options: &'a Options, clock: &'a Clock) -> Result<Self> {
        let mut terms = corpus.terms.with_costs(&options.costs);
        corpus.check_costs(&terms)?;
        // Every name that is spoken for is in the arena, so that new names can avoid them.
        for rule in &options.rules.list {
            rule.terms.symbols().for_each(|symbol| _ = terms.symbol(rule.terms.name(symbol)));
        }
        for name in options.costs.symbols.keys().chain(options.name_mapping.iter().map(|(name, _)| name)) {
            terms.symbol(name);
        }
        let inverter = Inverter {
            rounds: options.beta_steps.unwrap_or(0),
            // An inversion is two nodes.
            budget: options.node_budget(terms.len()) / 2,
            allows_unshared: options.allow_single_task,
            ..Inverter::default()
        };
        Ok(Learner {
            corpus,
            options,
            clock,
            terms,
            refactoring: None,
            spellings: Spellings::default(),
            inverter,
            names: Vec::new(),
            next_number: options.previous_abstractions,
            is_given: false,
            original_score: 0.0,
            ending: Ending::Complete,
        })
    }

    /// Prepares to rewrite with `library`, and not to search.
    pub(super) fn expect_library(&mut self, library: &[Definition]) {
        self.is_given = true;
        self.inverter.allows_unshared = true;
        self.inverter.want_operands_of(&self.terms, library);
        self.names = library.iter().map(|definition| definition.symbol).collect();
    }

    pub(super) fn report(&self, progress: impl FnOnce() -> String) {
        if let Some(monitor) = &self.options.monitor {
            monitor(progress());
        }
    }

    /// The empty library, with the programs in the cheapest forms that the rules give them.
    pub(super) fn start(&mut self) -> Result<State> {
        let forms = Forms { programs: self.corpus.programs.clone(), ..Forms::default() };
        let unscored = State { forms: Arc::new(forms.clone()), steps: Vec::new(), score: 0.0, memory: None };
        let original = self.advance(&unscored, forms, None, None)?;
        self.original_score = original.score;
        if self.options.rules.is_empty() {
            return Ok(original);
        }
        self.report(|| "running the rules".into());
        let mut refactoring = Refactoring::new(&self.terms, &self.corpus.programs, self.options, self.clock);
        // After an interrupt nothing more is learned, and freezing a large graph would keep the user waiting.
        let (forms, spellings) = if self.clock.is_interrupted() {
            refactoring.stage.ending = FrontStageEnding::Interrupted;
            ((*original.forms).clone(), Spellings::default())
        } else {
            refactoring.freeze(&mut self.terms, &self.corpus.programs)
        };
        if refactoring.stage.ending == FrontStageEnding::Interrupted {
            self.ending = self.clock.ending().unwrap_or_default();
        }
        (self.refactoring, self.spellings) = (Some(refactoring), spellings);
        self.advance(&original, forms, None, None)
    }

    /// The name at `position`, made if need be.
    pub(super) fn name(&mut self, position: usize) -> Symbol {
        while self.names.len() <= position {
            let name = format!("{}{}", self.options.abstraction_prefix, self.next_number);
            self.next_number += 1;
            if self.terms.find_symbol(&name).is_none() {
                self.names.push(self.terms.symbol(&name));
            }
        }
        self.names[position]
    }

    fn space(&mut self, forms: &Forms) -> Space {
        let mut space = Space::new(&self.terms, forms, &self.corpus.tasks);
        if self.inverter.rounds > 0 {
            self.inverter.invert(&mut self.terms, &space, self.clock);
            if self.clock.is_interrupted() {
                self.ending = Ending::Interrupted;
                return space;
            }
            let inverter = &self.inverter;
            space.add_readings(
                &self.terms,
                |term| inverter.inversions(term),
                inverter.rounds,
                (self.is_given, self.options.eta_long),
            );
        }
        space
    }

    /// Scores `forms`, which `definition` made of those of `state`, as a state to go on from.
    fn advance(
        &mut self,
        state: &State,
        mut forms: Forms,
        definition: Option<Definition>,
        search: Option<(Ending, u64)>,
    ) -> Result<State> {
        let library: Vec<_> = state.library().into_iter().chain(definition).collect();
        let mut candidate = self.trial(state, &library).of(&mut self.terms, forms.programs);
        candidate.is_finalist = true;
        let score = self.options.objective.score(&mut candidate)?;
        let score = if score.is_nan() { f64::NEG_INFINITY } else { score };
        let Candidate { programs, memory, signature, .. } = candidate;
        let step = definition.map(|definition| {
            Arc::new(Step { definition, programs: programs.clone(), score, signature, search })
        });
        forms.programs = programs;
        Ok(State {
            forms: Arc::new(forms),
            steps: state.steps.iter().cloned().chain(step).collect(),
            score,
            memory,
        })
    }

    fn trial<'t>(&self, state: &'t State, library: &'t [Definition]) -> Trial<'t>
    where
        'a: 't,
    {
        Trial { corpus: self.corpus, options: self.options, state, library }
    }

    /// `state` with `definition` added, whether or not that pays.
    pub(super) fn apply(&mut self, state: &State, definition: Definition) -> Result<State> {
        let forms = if self.clock.is_interrupted() {
            self.ending = Ending::Interrupted;
            Forms { programs: state.forms.programs.clone(), ..Forms::default() }
        } else {
            let space = self.space(&state.forms);
            let mut rewriter = self.rewriter(&space, definition, space.classes());
            self.rewrite_fully(&mut rewriter)
        };
        self.advance(state, forms, Some(definition), None)
    }

    /// Matching through rules can take long, so there an interrupt leaves the remaining sites alone.
    fn rewriter<'s>(
        &mut self,
        space: &'s Space,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
    ) -> Rewriter<'s> {
        let mut is_cut = false;
        let sites = sites.take_while(|_| {
            is_cut = space.has_alternatives() && self.clock.is_interrupted();
            !is_cut
        });
        let rewriter = Rewriter::new(&self.terms, space, self.options.shape(), definition, sites);
        self.ending = if is_cut { Ending::Interrupted } else { self.ending };
        rewriter
    }

    fn rewrite_fully(&mut self, rewriter: &mut Rewriter) -> Forms {
        let (mut forms, mut goes_on) = (rewriter.forms(&mut self.terms), rewriter.has_hidden_sites);
        for _ in 1..PASSES {
            if goes_on && self.clock.is_interrupted() {
                self.ending = Ending::Interrupted;
            } else if goes_on {
                let space = self.space(&forms);
                let mut again = self.rewriter(&space, rewriter.definition, space.classes());
                (forms, goes_on) = (again.forms(&mut self.terms), again.has_hidden_sites);
            }
        }
        forms
    }

    fn query(&self, state: &State, space: &Space, count: usize) -> Query {
        let (options, guide) = (self.options, self.options.objective.guide(self.corpus));
        let (utility, is_size) = (options.utility.unwrap_or(guide.utility), options.objective.is_size());
        let shortlist = if is_size && utility == Utility::Approx {
            APPROXIMATE_SHORTLIST
        } else {
            guide.shortlist.max(1)
        };
        let work = FIRST_WORK / (state.steps.len() as u64 + 1) + WORK_PER_NODE * space.node_count() as u64;
        let work = if shortlist > 1 { 8 * work } else { work };
        Query {
            max_arity: options.max_arity.unwrap_or_default(),
            shape: options.shape(),
            allow_single_task: options.allow_single_task,
            utility,
            penalty: (options.structure_penalty * guide.body_weight).max(0.0),
            wanted: shortlist.max(count),
            per_sites: if shortlist > 1 { 4 } else { 1 },
            releases: is_size,

            constant_parameters: options.constant_parameters,
            pruning: options.pruning,
            max_steps: options.max_steps,
            max_work: options.max_steps.is_none().then_some(work),
        }
    }

    /// Where rules gave `space` alternatives, its search may be cut short. So it starts from the best of
    /// the programs as they are written, which a search without a budget finds first.
    fn search(&self, state: &State, space: &Space, query: &Query) -> Findings {
        if !space.has_alternatives() {
            return search(&self.terms, space, query, Vec::new(), self.clock);
        }
        let written = Forms { programs: state.forms.programs.clone(), ..Forms::default() };
        let plain = Space::new(&self.terms, &written, &self.corpus.tasks);
        let half = Query { max_steps: query.max_steps.map(|steps| steps / 2), ..query.clone() };
        let Findings { mut found, steps, .. } = search(&self.terms, &plain, &half, Vec::new(), self.clock);
        for seed in &mut found {
            seed.move_sites(|site| space.class_of(plain.term(site)));
        }
        let rest = Query { max_steps: query.max_steps.map(|most| most - steps), ..query.clone() };
        let findings = search(&self.terms, space, &rest, found, self.clock);
        Findings { steps: steps + findings.steps, ..findings }
    }

    /// The best `count` extensions of `state` that improve on it, best first, each in up to `orders`
    /// orders of its parameters.
    pub(super) fn extensions(&mut self, state: &State, count: usize, orders: usize) -> Result<Vec<Variants>> {
        let space = self.space(&state.forms);
        let query = self.query(state, &space, count);
        let findings = self.search(state, &space, &query);
        self.ending = self.ending.max(findings.ending);
        let library = state.library();
        let is_taken = |name: &Symbol| library.iter().any(|definition| definition.symbol == *name);
        let symbol = (0..=library.len())
            .map(|position| self.name(position))
            .find(|name| !is_taken(name))
            .expect("there is one more name than abstractions");
        let mut finalists = findings.found;
        if finalists.len() > count {
            finalists = self.rescore(state, &space, symbol, &finalists, count)?;
        }

        let mut extensions = Vec::new();
        for found in finalists {
            let definition = Definition { symbol, arity: found.arity, body: self.terms.decode(&found.code) };
            // With rewrites, a body can match where the branch that found it did not look.
            let is_size = self.options.objective.is_size();
            let sites = if (space.rounds > 0 || space.has_alternatives()) && is_size {
                space.classes().collect()
            } else {
                found.sites
            };
            let mut rewriter = self.rewriter(&space, definition, sites.into_iter());
            let mut variants = Variants::new();
            // Another objective may mind the order, and has scored this one.
            let all_orders = if is_size { rewriter.orders(orders) } else { vec![(0..found.arity).collect()] };
            for order in all_orders {
                rewriter.reorder(&mut self.terms, order);
                let forms = self.rewrite_fully(&mut rewriter);
                variants.push(self.advance(
                    state,
                    forms,
                    Some(rewriter.definition),
                    Some((findings.ending, findings.steps)),
                )?);
            }
            if variants[0].score > state.score {
                extensions.push(variants);
            }
        }
        extensions.sort_by(|a, b| b[0].score.total_cmp(&a[0].score));
        Ok(extensions)
    }

    /// The `count` of `found` that the objective scores highest. Ties keep the search's order.
    fn rescore(
        &self,
        state: &State,
        space: &Space,
        symbol: Symbol,
        found: &[Found],
        count: usize,
    ) -> Result<Vec<Found>> {
        let threads = rayon::current_num_threads().min(found.len().div_ceil(8));
        let (corpus, options, clock, shared) = (self.corpus, self.options, self.clock, &self.terms);
        // Each thread writes terms into its own copy of the arena, and takes every so-manieth.
        let score_some = |first: usize| {
            let (mut terms, mut library) = (shared.clone(), state.library());
            let mut scores = Vec::new();
            for (index, found) in found.iter().enumerate().skip(first).step_by(threads) {
                if index > 0 && clock.ending().is_some() {
                    break;
                }
                let definition = Definition { symbol, arity: found.arity, body: terms.decode(&found.code) };
                let sites = found
                    .sites
                    .iter()
                    .copied()
                    .take_while(|_| !(space.has_alternatives() && clock.is_interrupted()));
                let programs =
                    Rewriter::new(&terms, space, options.shape(), definition, sites).programs(&mut terms);
                library.push(definition);
                let mut candidate =
                    Trial { corpus, options, state, library: &library }.of(&mut terms, programs);
                let score = options.objective.score(&mut candidate);
                let has_failed = score.is_err();
                scores.push((index, score));
                library.pop();
                if has_failed {
                    break;
                }
            }
            scores
        };
        let scores: Vec<_> = (0..threads).into_par_iter().flat_map_iter(score_some).collect();
        let in_order =
            scores.into_iter().sorted_by_key(|(index, _)| *index).map(|(index, score)| Ok((index, score?)));
        let mut scores: Vec<(usize, f64)> = in_order.collect::<Result<_>>()?;
        scores.retain(|&(_, score)| score > f64::NEG_INFINITY);
        scores.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(scores.into_iter().take(count).map(|(index, _)| found[index].clone()).collect())
    }

    /// Whether `term` calls `symbol`.
    pub(super) fn mentions(&self, term: TermId, symbol: Symbol) -> bool {
        self.terms.walk(term).any(|(inner, _)| self.terms.node(inner) == Node::Sym(symbol))
    }
}

/// All of a [`Candidate`] but its programs.
struct Trial<'t> {
    corpus: &'t Corpus,
    options: &'t Options,
    state: &'t State,
    library: &'t [Definition],
}

impl<'t> Trial<'t> {
    fn of(self, terms: &'t mut Terms, programs: Vec<TermId>) -> Candidate<'t> {
        let Trial { corpus, options, state, library } = self;
        let (previous, memory) = (&state.forms.programs, state.memory.clone());
        Candidate {
            terms,
            corpus,
            options,
            library,
            previous,
            programs,
            memory,
            is_finalist: false,
            signature: None,
        }
    }
}
