//! Measures a result again after its library and its programs have changed.
//!
//! That is a run in which nothing is searched for or matched. So the programs get all the checks that learned ones get.

use std::sync::Arc;

use itertools::{Itertools, izip};

use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::learn::job::Job;
use crate::learn::options::Options;
use crate::learn::outcome::Outcome;
use crate::learn::record;
use crate::learn::run::{self, Goal};
use crate::learn::scoring;
use crate::learn::settle::{self, Finished};
use crate::learn::state::Addition;
use crate::library::earlier_forms;
use crate::space::Forms;
use crate::term::Dialect;

/// `changed` with all its figures right. It was made from the result `old`, and has only new abstractions and programs.
pub(super) fn restate(old: &Outcome, changed: &Outcome) -> Result<Outcome> {
    let corpus = changed.corpus_with_source()?;
    let options = Options {
        objective: Options::default().objective,
        rules: old.options.rules.reread(old.syntax())?,
        exact_rewrite_steps: true,
        time_limit: None,
        calls_library: true,
        rewritten_dreamcoder: old.options.rewritten_dreamcoder || old.rewritten_dreamcoder.is_some(),
        is_resolved: true,
        ..old.options.clone()
    };
    let mut new = Job::start(&corpus, &options, |job| {
        let job = &if old.fell_back_to_syntactic { job.syntactic() } else { job.with_corpus(job.corpus) };
        Ok(record::without_feedback(job, settle::in_parts(job, |job| replayed(job, changed))?).outcome)
    })?;

    // Each abstraction before the first that is gone was still the best at its step.
    let unchanged =
        old.abstractions.iter().zip(&changed.abstractions).take_while(|(a, b)| a.name == b.name).count();
    let is_same_corpus = old.original == changed.original;
    for (position, (entry, before)) in new.abstractions.iter_mut().zip(&changed.abstractions).enumerate() {
        entry.given = before.given;
        entry.signature = entry.signature.take().or_else(|| before.signature.clone());
        if position < unchanged && is_same_corpus {
            (entry.ending, entry.steps) = (before.ending, before.steps);
        }
    }
    let is_gone = |name: &String| {
        let has = |result: &Outcome| result.abstractions.iter().any(|entry| entry.name == *name);
        has(old) && !has(changed)
    };
    let mut production_weights = old.production_weights.clone();
    if let Some(weights) = &mut production_weights {
        weights.retain(|name, _| !is_gone(name));
    }
    if old.fell_back_to_syntactic {
        (new.options, new.front_stage) = (old.options.clone(), old.front_stage.clone());
    }
    let calls_library = new.abstractions.iter().any(|entry| corpus.terms.find_symbol(&entry.name).is_some());
    let Options { exact_rewrite_steps, time_limit, ref objective, .. } = old.options;
    Ok(Outcome {
        options: Options {
            calls_library,
            exact_rewrite_steps,
            time_limit,
            objective: Arc::clone(objective),
            ..new.options
        },
        objective: if old.objective.is_empty() { new.objective } else { old.objective.clone() },
        objective_settings: old.objective_settings.clone(),
        production_weights,
        ending: old.ending.max(new.ending),
        rule_uses: if old.rule_uses.is_empty() { new.rule_uses } else { old.rule_uses.clone() },
        inversion_limit_hit: old.inversion_limit_hit,
        fell_back_to_syntactic: old.fell_back_to_syntactic,
        looked_ahead: old.looked_ahead,
        sampled_programs: old.sampled_programs,
        warnings: old.warnings.iter().cloned().chain(new.warnings).unique().collect(),
        ..new
    })
}

/// The run of `job` that ends with the library and the rewritten programs of `result`. It may have only a part of those.
fn replayed(job: &Job, result: &Outcome) -> Result<Finished> {
    let mut run = run::run(job, Goal::Prepare(result))?;
    if run.given.len() < result.abstractions.len() {
        return Err(Error::new(run.warnings.join("; ")));
    }
    let job = &job.with_library(run.given.clone());
    let (terms, originals, library) = (&mut run.terms, &job.corpus.programs, &job.given);
    let texts = &result.rewritten[job.corpus.first..][..originals.len()];
    let mut programs = Corpus::parse_each(terms, texts, Dialect::Program, "rewritten program")?;
    job.keep_in_language(terms, library, &mut programs, originals);

    // The programs after a step are the final ones with the later abstractions inlined. `verify` holds a result to that if
    // inlining leads back to all originals. If not, such a form may be dearer than the one before it, which then stays.
    let earlier = earlier_forms(terms, library, originals, &programs);
    let leads_back =
        |(forms, &original): (&Option<Vec<_>>, _)| forms.as_ref().is_some_and(|own| own[0] == original);
    let is_exact =
        run.front.is_none() && run.evened.is_none() && earlier.iter().zip(originals).all(leads_back);
    for (position, &definition) in library.iter().enumerate() {
        let after = |(forms, &before, &program): (&Option<Vec<_>>, _, _)| match forms {
            _ if position + 1 == library.len() => program,
            Some(forms) if is_exact || terms.cost(forms[position + 1]) <= terms.cost(before) => {
                forms[position + 1]
            }
            _ => before,
        };
        let forms =
            Forms::written(&izip!(&earlier, &run.last.forms.programs, &programs).map(after).collect_vec());
        run.last =
            scoring::advance(job, terms, &run.last, forms, Some(Addition { definition, search: None }))?;
    }
    if library.is_empty() {
        run.last = scoring::advance(job, terms, &run.last, Forms::written(&programs), None)?;
    }
    Ok(run)
}
