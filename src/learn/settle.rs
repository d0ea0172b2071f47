//! Settles a finished run: it checks the rewritten programs, puts back those that fail, and measures each step.
//!
//! A large corpus is run and settled one part after another. Only the rewritten programs and the figures of each part are
//! kept, so the memory for its e-graph and its earlier steps serves the next.

use itertools::Itertools;

use super::front::{Account, Front};
use super::job::Job;
use super::spelling::Evened;
use super::state::{Addition, State, Step};
use super::{safeguard, scoring};
use crate::budget::{self, Ending};
use crate::error::Result;
use crate::library::{Census, census};
use crate::objective::Memory;
use crate::parallel;
use crate::refactor::{FrontStage, RuleUse};
use crate::scheme::Scheme;
use crate::space::Forms;
use crate::term::{Definition, Importer, Map, Symbol, TermId, Terms};

/// All that a run leaves to be settled.
pub(super) struct Finished {
    pub(super) terms: Terms,
    pub(super) front: Option<Front>,
    pub(super) evened: Option<Evened>,
    /// The library that the run was given.
    pub(super) given: Vec<Definition>,
    /// The objective's score of the corpus as it came.
    pub(super) original_score: f64,
    /// The empty library, with the programs in the cheapest forms that the rules give them.
    pub(super) start: State,
    pub(super) last: State,
    /// What the abstractions are to be called, in order. There may be more names than those.
    pub(super) names: Vec<Symbol>,
    pub(super) ending: Ending,
    pub(super) inversion_limit_hit: bool,
    pub(super) warnings: Vec<String>,
    /// For each step that had [rivals](super::sampled::Proposal), what its abstraction and each of those would save.
    pub(super) savings: Vec<Vec<f64>>,
}

impl Finished {
    /// What each rewritten program costs.
    pub(super) fn costs(&self) -> Vec<u64> {
        self.last.forms.programs.iter().map(|&program| self.terms.cost(program)).collect()
    }
}

/// The figures of one step.
pub(super) struct Measured {
    /// It has its programs only if the options ask for them.
    pub(super) step: Step,
    pub(super) cost: u64,
    pub(super) census: Census,
}

/// A run, as far as its result tells of it.
#[derive(Default)]
pub(super) struct Settled {
    pub(super) terms: Terms,
    pub(super) given: Vec<Definition>,
    /// What each abstraction is called in the result.
    pub(super) names: Map<Symbol, String>,
    pub(super) steps: Vec<Measured>,
    pub(super) programs: Vec<TermId>,
    /// The costs and the scores of the programs as they came, after the rules, and in the end.
    pub(super) costs: [u64; 3],
    pub(super) scores: [f64; 3],
    pub(super) memory: Memory,
    pub(super) stage: Option<FrontStage>,
    pub(super) rule_uses: Vec<RuleUse>,
    pub(super) scheme: Option<Scheme>,
    pub(super) evened_programs: usize,
    pub(super) has_trailed: bool,
    pub(super) ending: Ending,
    pub(super) inversion_limit_hit: bool,
    /// The warnings that the rules may be wrong, and all others.
    pub(super) doubts: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// As [`Finished::savings`].
    pub(super) savings: Vec<Vec<f64>>,
}

/// Settles `run`, which had all of the corpus of `job`.
pub(super) fn whole(job: &Job, run: Finished) -> Result<Settled> {
    let job = &job.with_library(run.given);
    let Finished { mut terms, start, last, .. } = run;
    let (corpus, library, mut programs) = (job.corpus, last.library(), last.forms.programs.clone());
    let start_cost = corpus.tasks.cost(&terms, &start.forms.programs);
    let name = |(entry, &name): (&Definition, &Symbol)| (entry.symbol, terms.name(name).to_owned());
    let names: Map<_, _> = library.iter().zip(&run.names).map(name).collect();
    let report_style =
        |uses: &mut [RuleUse]| run.evened.iter().for_each(|own| own.report(job, &last.forms.programs, uses));
    let Account { stage, uses: rule_uses, doubts, mut withdrawn } = match run.front {
        Some(front) => front.justify(job, &mut terms, &mut programs, &library, (start_cost, report_style)),
        None => Account::without_equations(job, report_style),
    };
    let (scheme, unsafe_programs) = safeguard::check(job, (&mut terms, &names), &mut programs, &library)?;
    let underived = withdrawn.iter().map(|index| {
        let number = corpus.first + index;
        format!(
            "program {number} is left as it came: its rewritten form could not be derived within the bounds"
        )
    });
    let left = |&index: &usize| {
        format!("{} is left as it came: its rewritten form was not shown to be safe", corpus.name_of(index))
    };
    let warnings = underived.chain(unsafe_programs.iter().map(left)).chain(run.warnings).collect();
    withdrawn.extend(unsafe_programs);
    let State { score, memory, .. } = if withdrawn.is_empty() {
        last.clone()
    } else {
        scoring::advance(job, &mut terms, &last, Forms::written(&programs), None)?
    };

    // A program that is withdrawn has no calls after any step.
    let measure = |(position, step): (usize, &Step)| {
        let mut written = if position + 1 == library.len() { &programs } else { &step.programs }.clone();
        for &index in &withdrawn {
            written[index] = programs[index];
        }
        let (cost, census) =
            (corpus.tasks.cost(&terms, &written), census(&terms, step.addition.definition, &written));
        let programs = if job.options.rewritten_intermediates { written } else { Vec::new() };
        Measured { step: Step { programs, signature: step.signature.clone(), ..*step }, cost, census }
    };
    let is_large = corpus.terms.len() >= budget::threads::NODES;
    Ok(Settled {
        steps: parallel::map_if(is_large, last.steps.iter().map(|step| &**step).enumerate(), measure),
        costs: [
            corpus.tasks.cost(&terms, &corpus.programs),
            start_cost,
            corpus.tasks.cost(&terms, &programs),
        ],
        scores: [run.original_score, start.score, score],
        evened_programs: run.evened.map_or(0, |evened| evened.count(job)),
        given: job.given.clone(),
        has_trailed: last.has_trailed,
        ending: run.ending,
        savings: run.savings,
        inversion_limit_hit: run.inversion_limit_hit,
        terms,
        names,
        programs,
        memory,
        stage,
        rule_uses,
        scheme,
        doubts,
        warnings,
    })
}

/// Settles what `run` makes of each part of the corpus of `job`, or of the whole if that is not in parts. All runs must
/// end with the same library.
pub(super) fn in_parts(job: &Job, run: impl Fn(&Job) -> Result<Finished> + Sync) -> Result<Settled> {
    let Some(size) = job.options.part_size() else { return whole(job, run(job)?) };
    let size =
        if job.options.is_syntactic() { size.div_ceil(budget::sample::SYNTACTIC_PIECES) } else { size };
    let symbols = job.symbols()?;
    let settle = |positions: &std::ops::Range<usize>| {
        let part = job.corpus.part(symbols.clone(), &positions.clone().collect_vec());
        let job = job.for_part(&part);
        whole(&job, run(&job)?)
    };
    let mut all = Settled {
        terms: symbols.clone(),
        rule_uses: RuleUse::none_of(&job.options.rules),
        ..Settled::default()
    };
    // One thread takes in the parts that are settled, while the others work on the next few.
    let mut settled: Vec<Result<Settled>> = Vec::new();
    for parts in job.corpus.parts(size).chunks(2 * parallel::threads() - 1).chain([&[][..]]) {
        let absorb = || settled.into_iter().try_for_each(|part| part.map(|part| all.absorb(&part)));
        let (absorbed, next) = parallel::join(absorb, || parallel::map(parts, settle));
        settled = absorbed.map(|()| next)?;
    }
    all.stage.iter_mut().for_each(|stage| stage.cost = all.costs[1]);
    // Only size is the sum of its parts, and it reports no scores. The last one still decides between two runs.
    let library: u64 = all.steps.iter().map(|own| all.terms.cost(own.step.addition.definition.body)).sum();
    all.scores[2] = -(all.costs[2] as f64 + job.options.structure_penalty * library as f64);
    for list in [&mut all.doubts, &mut all.warnings] {
        *list = list.drain(..).unique().collect();
    }
    Ok(all)
}

impl Settled {
    pub(super) fn library(&self) -> Vec<Definition> {
        self.steps.iter().map(|own| own.step.addition.definition).collect()
    }

    /// Takes in the next `part` of the corpus.
    fn absorb(&mut self, part: &Settled) {
        let (terms, mut importer) = (&mut self.terms, Importer::new(&part.terms));
        if self.programs.is_empty() {
            self.given = part.given.iter().map(|&own| importer.definition(terms, own)).collect();
            self.names =
                part.names.iter().map(|(&own, name)| (importer.symbol(terms, own), name.clone())).collect();
            self.savings = part.savings.iter().map(|own| vec![0.0; own.len()]).collect();
            for Measured { step, .. } in &part.steps {
                let definition = importer.definition(terms, step.addition.definition);
                let step = Step {
                    addition: Addition { definition, ..step.addition },
                    programs: Vec::new(),
                    ..step.clone()
                };
                self.steps.push(Measured { step, cost: 0, census: Census::empty(definition) });
            }
        }
        self.programs.extend(importer.terms(terms, &part.programs));
        for (own, more) in self.steps.iter_mut().zip(&part.steps) {
            own.step.programs.extend(importer.terms(terms, &more.step.programs));
            own.cost += more.cost;
            own.census.absorb(terms, &more.census, &mut importer);
        }
        for (own, more) in self.savings.iter_mut().flatten().zip(part.savings.iter().flatten()) {
            *own += more;
        }
        self.costs.iter_mut().zip(part.costs).for_each(|(own, more)| *own += more);
        match (&mut self.stage, &part.stage) {
            (Some(own), Some(more)) => own.absorb(more),
            (own @ None, first) => own.clone_from(first),
            (Some(_), None) => {}
        }
        for (own, more) in self.rule_uses.iter_mut().zip(&part.rule_uses) {
            own.matched |= more.matched;
            (own.fired, own.relied_on) = (own.fired + more.fired, own.relied_on + more.relied_on);
        }
        self.evened_programs += part.evened_programs;
        self.ending = self.ending.max(part.ending);
        self.inversion_limit_hit |= part.inversion_limit_hit;
        self.doubts.extend_from_slice(&part.doubts);
        self.warnings.extend_from_slice(&part.warnings);
    }
}
