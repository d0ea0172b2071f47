//! The part of [`crate::style`] in a run. The search reads the even forms of the programs. Afterwards, each part of a
//! program gets its own spelling back, unless a call needs the even one and pays for it.

use itertools::Itertools;

use super::job::Job;
use super::learner::Learner;
use super::options::Options;
use super::scoring;
use super::state::State;
use crate::budget::check::ANALYSED_NODES;
use crate::corpus::Corpus;
use crate::error::Result;
use crate::refactor::RuleUse;
use crate::space::Forms;
use crate::style::{Even, Evener, Steps};
use crate::term::{Definition, Map, Node, TermId, Terms, deep};

/// The even forms of a corpus.
pub(super) struct Evened {
    pub(super) programs: Vec<TermId>,
    /// For each program, the steps that its even form took, and those that its rewritten form relies on.
    taken: Vec<Steps>,
    relied_on: Vec<Steps>,
}

/// One way to write a subterm of an original.
#[derive(Clone, Copy)]
struct Spelling {
    term: TermId,
    /// Its cost, plus what the steps alone have saved in it. So only calls make one spelling better than another.
    price: u64,
    steps: Steps,
}

impl Spelling {
    /// `term`, which is `even` with calls.
    fn of(terms: &Terms, term: TermId, even: Even) -> Spelling {
        Spelling { term, price: terms.cost(term).saturating_add(even.saved), steps: even.steps }
    }
}

impl Evened {
    /// `None` if each program is even already. They may call `library`.
    pub(super) fn new(job: &Job, terms: &mut Terms, library: &[Definition]) -> Option<Evened> {
        let (originals, steps) = (&job.corpus.programs, job.options.style_steps());
        if steps == Steps::default() {
            return None;
        }
        let mut evener = job.evener(terms, library);
        let (mut programs, taken): (Vec<_>, _) = evener.even_all(terms, originals).into_iter().unzip();
        job.keep_in_language(terms, library, &mut programs, originals);
        (programs != *originals).then(|| Evened {
            programs,
            taken,
            relied_on: vec![Steps::default(); originals.len()],
        })
    }

    /// The corpus of `job` in its even forms, which `terms` has.
    pub(super) fn corpus(&self, job: &Job, terms: &Terms) -> Corpus {
        Corpus { terms: terms.clone(), programs: self.programs.clone(), ..job.corpus.clone() }
    }

    /// How many programs have another even form than they came in.
    pub(super) fn count(&self, job: &Job) -> usize {
        self.programs.iter().zip(&job.corpus.programs).filter(|(even, original)| even != original).count()
    }

    /// Fills in the entries of `uses` that are about steps of style. `programs` are the final ones.
    pub(super) fn report(&self, job: &Job, programs: &[TermId], uses: &mut [RuleUse]) {
        for (rule, used) in job.options.rules.list.iter().zip(uses) {
            let Some(step) = rule.step else { continue };
            let changed =
                programs.iter().zip(&job.corpus.programs).map(|(program, original)| program != original);
            used.fired = self.taken.iter().filter(|steps| steps.has(step)).count();
            used.relied_on = self
                .relied_on
                .iter()
                .zip(changed)
                .filter(|&(steps, changed)| changed && steps.has(step))
                .count();
            used.matched = used.fired > 0;
        }
    }

    /// Turns the first and the last state of a run on the even forms into those of `job`, whose corpus has the state
    /// `original`. It leaves out the last abstractions if those were learned, and no longer pay.
    pub(super) fn restore(
        &mut self,
        job: &Job,
        terms: &mut Terms,
        [original, start, last]: [&State; 3],
    ) -> Result<[State; 2]> {
        let (originals, library) = (&job.corpus.programs, last.library());
        let mut evener = job.evener(terms, &library);
        let is_open = |&index: &usize| {
            self.programs[index] != originals[index] && last.forms.programs[index] != self.programs[index]
        };
        // Where rules have rewritten an even form, its parts cannot be told from those of the original.
        let takes_parts = !job.options.rules.has_equations() && job.options.grammar.automaton.is_none();
        let open = (0..originals.len()).filter(|_| takes_parts).filter(is_open).collect_vec();
        let written = rewritten_parts(job, terms, &mut evener, &open, &library)?;

        let mut proved = Map::default();
        let mut states = vec![original.clone()];
        let learned = [&start.forms.programs].into_iter().chain(last.steps.iter().map(|step| &step.programs));
        for (step, learned) in learned.enumerate() {
            let mut programs = learned.clone();
            for index in (0..programs.len()).filter(|&index| self.programs[index] != originals[index]) {
                let (original, even) = (originals[index], evener.even(terms, originals[index]));
                let whole = Spelling::of(terms, programs[index], even);
                let mut best =
                    Spelling { term: original, price: terms.cost(original), steps: Steps::default() };
                if let Some(&rewritten) = step.checked_sub(1).and_then(|step| written[step].get(&original)) {
                    let mixed = Chooser { evener: &mut evener, written: &written[step - 1] }
                        .best(terms, original, rewritten);
                    let is_equal = proved.entry((original, mixed.term));
                    if *is_equal
                        .or_insert_with(|| evener.shows_equal(terms, (original, mixed.term), &library))
                    {
                        best = mixed;
                    }
                }
                best = if whole.price < best.price { whole } else { best };
                (programs[index], self.relied_on[index]) = (best.term, best.steps);
            }
            let addition = step.checked_sub(1).map(|step| last.steps[step].addition);
            let state = scoring::advance(job, terms, &states[step], Forms::written(&programs), addition)?;
            states.push(State { has_trailed: last.has_trailed, ..state });
        }
        Ok(State::first_and_last(&states[1..], job.given.len()))
    }
}

/// For each step of `library`, what the abstractions up to it make of some terms. Those are the programs at the
/// positions `open`, and the even form of each of their subterms that has another.
fn rewritten_parts(
    job: &Job,
    terms: &mut Terms,
    evener: &mut Evener,
    open: &[usize],
    library: &[Definition],
) -> Result<Vec<Map<TermId, TermId>>> {
    let mut parts = open.iter().map(|&index| job.corpus.programs[index]).collect_vec();
    let whole = |term| match terms.node(term) {
        Node::App(_, operand) => Some(operand),
        Node::Lam(body, _) => Some(body),
        _ => None,
    };
    // These lie inside each other. Without a bound on their size, a long chain would take quadratic time.
    let small = terms
        .subterms(&parts)
        .into_iter()
        .filter_map(whole)
        .filter(|&term| terms.size(term) <= ANALYSED_NODES);
    for term in small.chain(parts.clone()).collect_vec() {
        parts.extend(Some(evener.even(terms, term).term).filter(|&even| even != term));
    }
    let corpus = Corpus::new(terms.clone(), parts.into_iter().unique().collect());
    let options = Options { objective: Options::default().objective, types: None, ..job.options.clone() };
    let job = Job { options, given: library.to_vec(), ..job.with_corpus(&corpus) };
    let mut learner = Learner::to_apply(&job, std::mem::take(terms));
    let (mut state, mut steps) = (scoring::original(&job, &mut learner.terms)?, Vec::new());
    for &definition in library {
        state = learner.with_given(&state, definition)?;
        steps.push(corpus.programs.iter().copied().zip(state.forms.programs.iter().copied()).collect());
    }
    *terms = learner.terms;
    Ok(steps)
}

/// Chooses, for each subterm of an original, between its own spelling and its even form.
struct Chooser<'a> {
    evener: &'a mut Evener,
    /// Each even form with its calls.
    written: &'a Map<TermId, TermId>,
}

impl Chooser<'_> {
    /// The best way to write `original`, which is `rewritten` with the calls that its own spelling allows.
    fn best(&mut self, terms: &mut Terms, original: TermId, rewritten: TermId) -> Spelling {
        let even = self.evener.even(terms, original);
        let mut own = Spelling { term: rewritten, price: terms.cost(rewritten), steps: Steps::default() };
        if even.term == original {
            return own;
        }
        let ((old_head, old_operands), (mut head, mut operands)) =
            (terms.spine(original), terms.spine(rewritten));
        if terms.node(old_head).bare() == terms.node(head).bare() && old_operands.len() == operands.len() {
            let mut part = |terms: &mut Terms, original, rewritten| {
                let best = deep(|| self.best(terms, original, rewritten));
                (own.price, own.steps) =
                    (own.price + best.price - terms.cost(rewritten), own.steps.union(best.steps));
                best.term
            };
            if let (Node::Lam(old, tag), Node::Lam(new, _)) = (terms.node(old_head), terms.node(head)) {
                let body = part(terms, old, new);
                head = terms.add(Node::Lam(body, tag));
            }
            operands.iter_mut().zip(old_operands).for_each(|(new, old)| *new = part(terms, old, *new));
            own.term = terms.apply(head, operands);
        }
        let other = self.written.get(&even.term).map(|&term| Spelling::of(terms, term, even));
        other.filter(|other| other.price < own.price).unwrap_or(own)
    }
}
