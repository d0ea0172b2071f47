//! Proposes a library from samples of a corpus, and corrects it by what the whole corpus says.

use fastrand::Rng;
use itertools::Itertools;

use super::proposal::Proposal;
use super::rare;
use super::sample::{Candidate, Sample, Stock};
use crate::budget::sample::{CORRECTIONS, LEAST_SHARE, TOLERANCE};
use crate::error::Result;
use crate::learn::job::Job;
use crate::learn::names::Names;
use crate::learn::outcome::{Abstraction, FORMAT_VERSION, Outcome, variable_types};
use crate::learn::progress::Progress;
use crate::learn::settle::Settled;
use crate::learn::start::Checked;
use crate::parallel;
use crate::term::Definition;

/// The positions of the programs of random tasks, about as many as the sample of `job` has.
pub(in crate::learn) fn random_programs(job: &Job) -> Vec<usize> {
    let (tasks, size) = (&job.corpus.tasks, job.options.part_size().unwrap_or(job.corpus.len()));
    // An abstraction takes two tasks.
    let drawn = (size as u64 * tasks.count as u64).div_ceil(tasks.of.len().max(1) as u64).max(2) as usize;
    let mut is_drawn = (0..tasks.count).map(|task| task < drawn).collect_vec();
    Rng::with_seed(job.options.seed).shuffle(&mut is_drawn);
    tasks.of.iter().positions(|task| is_drawn[task.index()]).collect()
}

pub(in crate::learn) struct Chooser<'a> {
    job: &'a Job<'a>,
    given: &'a Outcome,
    /// About the abstractions of `given` that had to be left out.
    warnings: Vec<String>,
    /// The random sample and the rare one, before any abstraction is applied. There are none if nothing is to be learned.
    samples: Vec<Sample>,
    sampled_programs: usize,
    /// The share of the corpus that the random sample has, by size.
    share: f64,
    stock: Stock,
    names: Names,
    /// For each step of the last proposal, the abstraction that it chose and then its rivals.
    steps: Vec<Vec<Candidate>>,
    /// The most steps. That is fewer than the options allow once one has turned out not to pay.
    most_steps: usize,
    corrections: usize,
}

impl<'a> Chooser<'a> {
    /// Draws the samples of the corpus of `job`, whose library starts with that of `given`.
    pub(in crate::learn) fn new(job: &'a Job<'a>, given: &'a Outcome) -> Result<Self> {
        let (options, corpus) = (&job.options, job.corpus);
        let nothing = corpus.part(job.symbols()?, &[]);
        let Checked { job: checked, mut terms, warnings, .. } =
            Checked::new(&job.for_part(&nothing), given, false)?;
        if options.rules.has_equations() {
            job.report(|| Progress::Rules);
        }
        let size = options.part_size().unwrap_or(corpus.len());
        let drawn = (options.iterations > 0).then(|| [random_programs(job), rare::programs(corpus, size)]);
        let prepare =
            |positions: &Vec<usize>| Sample::new(job, corpus.part(terms.without_terms(), positions), given);
        // Without samples it proposes nothing. The pass over the corpus then meets the same fault, and knows its place.
        let samples: Result<Vec<_>> = parallel::map(drawn.iter().flatten(), prepare).into_iter().collect();
        let samples = samples.unwrap_or_default();

        let size_of = |positions: &[usize]| -> f64 {
            positions
                .iter()
                .map(|&at| f64::from(corpus.terms.size(corpus.programs[at])) * corpus.tasks.weight(at))
                .sum()
        };
        let whole = size_of(&(0..corpus.len()).collect_vec());
        let share = drawn.as_ref().filter(|_| whole > 0.0).map_or(1.0, |[random, _]| size_of(random) / whole);
        let nested = |&own: &Definition| samples.first().map_or(own, |sample| sample.nested(&mut terms, own));
        let library = checked.given.iter().map(nested).collect();
        Ok(Chooser {
            job,
            given,
            warnings,
            most_steps: if samples.is_empty() { 0 } else { options.iterations },
            samples,
            sampled_programs: drawn.iter().flatten().flatten().unique().count(),
            share: share.max(f64::MIN_POSITIVE),
            names: Names::new(options, &terms, &checked.given),
            stock: Stock { terms, given: checked.given.len(), library },
            steps: Vec::new(),
            corrections: 0,
        })
    }

    /// The library that the samples lead to, after the steps that a correction has fixed.
    pub(in crate::learn) fn propose(&mut self) -> Result<Proposal> {
        let (job, mut samples) = (self.job, self.samples.clone());
        self.stock.library.truncate(self.stock.given);
        self.stock.library.extend(self.steps.iter().map(|step| step[0].definition));
        while self.steps.len() < self.most_steps
            && job.clock.ending().is_none()
            && let [random, rare] = &mut samples[..]
        {
            let position = self.steps.len();
            random.catch_up(job, &self.stock)?;
            let bodies: u64 = self.stock.library.iter().map(|own| self.stock.terms.cost(own.body)).sum();
            job.report(|| Progress::Search {
                abstraction: position + 1,
                cost: (random.cost() / self.share) as u64 + bodies,
            });
            let name = self.names.first(&mut self.stock.terms, position + 1)[position];
            let mut candidates = random.candidates(job, &mut self.stock, name, Some(self.share));
            // No body saves more in the rare programs than those cost.
            if candidates.first().is_none_or(|best| LEAST_SHARE * best.utility < rare.cost()) {
                rare.catch_up(job, &self.stock)?;
                candidates.extend(rare.candidates(job, &mut self.stock, name, None));
            }
            candidates.sort_by(|a, b| b.utility.total_cmp(&a.utility));
            let Some(&best) = candidates.first() else { break };
            candidates.retain(|own| own.utility >= LEAST_SHARE * best.utility);
            self.steps.push(candidates.into_iter().unique_by(|own| own.definition.body).collect());
            self.stock.library.push(best.definition);
        }
        // A rival that the library gets later is no loss.
        for step in &mut self.steps {
            let is_missing =
                |own: &Candidate| self.stock.library.iter().all(|other| other.body != own.definition.body);
            *step = step[..1].iter().copied().chain(step[1..].iter().copied().filter(is_missing)).collect();
        }
        let rivals = self.steps.iter().map(|step| step[1..].iter().map(|own| own.definition).collect());
        let rivals = std::iter::repeat_n(Vec::new(), self.stock.given).chain(rivals).collect();
        Ok(Proposal { library: self.as_result(), rivals, terms: self.stock.terms.clone() })
    }

    /// The given abstractions and those that it has chosen, as a result without programs.
    fn as_result(&mut self) -> Outcome {
        let terms = &mut self.stock.terms;
        let mut abstractions = Vec::new();
        let searches = std::iter::repeat_n(None, self.stock.given)
            .chain(self.steps.iter().map(|step| Some(step[0].search)));
        for (definition, search) in self.stock.library.iter().zip(searches) {
            let name = terms.name(definition.symbol).to_owned();
            let given = self.given.abstractions.iter().find(|entry| entry.name == name);
            let body =
                self.samples.first().map_or(definition.body, |own| own.as_written(terms, definition.body));
            abstractions.push(Abstraction {
                name,
                arity: definition.arity,
                body: given.map_or_else(|| terms.show(body), |entry| entry.body.clone()),
                variable_types: variable_types(definition),
                ending: search.map(|(ending, _)| ending),
                steps: search.map_or(0, |(_, steps)| steps),
                ..Abstraction::default()
            });
        }
        Outcome {
            format_version: FORMAT_VERSION,
            tagged_binders: terms.syntax().tags,
            quoted_strings: terms.syntax().strings,
            sampled_programs: self.sampled_programs,
            ending: abstractions.iter().filter_map(|entry| entry.ending).max().unwrap_or_default(),
            abstractions,
            warnings: self.warnings.clone(),
            ..Outcome::default()
        }
    }

    /// Whether `run`, which has applied the last proposal to the whole corpus, shows that a step should have gone to a rival
    /// or does not pay. The next proposal then differs from that step on.
    pub(in crate::learn) fn corrects(&mut self, run: &Settled) -> bool {
        let (options, given) = (&self.job.options, self.stock.given);
        let costs = [run.costs[1]].into_iter().chain(run.steps.iter().map(|step| step.cost));
        let measured = costs.tuple_windows().zip(&run.steps).zip(&run.savings).skip(given);
        for (position, (((before, after), step), savings)) in measured.enumerate() {
            let utility =
                options.utility_of(before, after, run.terms.cost(step.step.addition.definition.body));
            let pays = i128::from(utility) >= options.min_saving.max(1).into();
            let charge = |own: &Candidate| {
                options.structure_penalty * self.stock.terms.cost(own.definition.body) as f64
            };
            let utilities = self.steps[position]
                .iter()
                .zip(savings)
                .map(|(own, saving)| saving - charge(own))
                .collect_vec();
            let best = utilities
                .iter()
                .rev()
                .position_max_by(|a, b| a.total_cmp(b))
                .map(|back| utilities.len() - 1 - back);
            let tolerance = if pays { TOLERANCE * run.costs[2] as f64 } else { 0.0 };
            let better = best
                .filter(|&best| utilities[best] > utilities[0] + tolerance && self.corrections < CORRECTIONS);
            if pays && better.is_none() {
                continue;
            }
            let rival = better.map(|best| vec![self.steps[position][best]]);
            self.steps.truncate(position);
            self.steps.iter_mut().for_each(|step| step.truncate(1));
            self.most_steps = if rival.is_some() { self.most_steps } else { position };
            self.steps.extend(rival);
            self.corrections += 1;
            return true;
        }
        false
    }
}
