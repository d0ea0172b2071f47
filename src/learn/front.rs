//! The rules' part in a run. At its start they give each program its equal forms. At its end they must show that
//! each rewritten program equals its original.

use super::job::Job;
use super::progress::Progress;
use crate::budget::Ending;
use crate::parallel;
use crate::refactor::{FrontStage, FrontStageEnding, Proof, Refactoring, RuleUse, Spellings};
use crate::space::Forms;
use crate::term::{Definition, Definitions, TermId, Terms};

pub(super) struct Front {
    pub(super) refactoring: Refactoring,
    /// The programs that the rules ran on: the originals, or their even forms.
    programs: Vec<TermId>,
    /// `None` if an interrupt came first. Nothing is learned after one, and freezing a large graph
    /// would keep the user waiting.
    spellings: Option<Spellings>,
    /// Complete, unless the clock stopped the rules.
    pub(super) ending: Ending,
}

/// The report on the rules at the end of a run.
pub(super) struct Account {
    pub(super) stage: Option<FrontStage>,
    pub(super) uses: Vec<RuleUse>,
    /// A warning for each sign that the rules do not keep the meaning of the programs.
    pub(super) doubts: Vec<String>,
    /// The positions of the programs that could not be derived, and so are left as they came.
    pub(super) withdrawn: Vec<usize>,
}

impl Account {
    /// That of a run whose rules, if it has any, are all steps of style. `report_style` fills in their uses.
    pub(super) fn without_equations(job: &Job, report_style: impl FnOnce(&mut [RuleUse])) -> Account {
        let mut uses = RuleUse::none_of(&job.options.rules);
        report_style(&mut uses);
        Account { stage: None, uses, doubts: Vec::new(), withdrawn: Vec::new() }
    }
}

impl Front {
    /// Runs the rules, and returns the forms that they give the programs.
    pub(super) fn run(job: &Job, terms: &mut Terms) -> (Front, Forms) {
        job.report(|| Progress::Rules);
        let programs = &job.corpus.programs;
        let mut refactoring = Refactoring::new(terms, programs, job.options.rule_settings(), &job.clock);
        let ending = job.clock.ending().filter(|_| refactoring.was_cut_short()).unwrap_or_default();
        let (forms, spellings) =
            (!job.clock.is_interrupted()).then(|| refactoring.freeze(terms, programs)).unzip();
        (
            Front { refactoring, programs: programs.clone(), spellings, ending },
            forms.unwrap_or_else(|| Forms::written(programs)),
        )
    }

    /// `program` with the spelling of its `original` where the rules saved nothing, if the objective allows that.
    pub(super) fn respelled(
        &self,
        job: &Job,
        terms: &mut Terms,
        original: TermId,
        program: TermId,
    ) -> TermId {
        let spellings = self.spellings.as_ref().filter(|_| job.guide.keep_spelling);
        spellings.map_or(program, |spellings| spellings.restore(terms, original, program))
    }

    /// Gives `programs` their own spelling back where the rules saved nothing, and derives each from
    /// its original as `verify` will. `cost` is what the rules alone left, and `report_style` fills in the uses
    /// of the rules that are steps of style.
    pub(super) fn justify(
        mut self,
        job: &Job,
        terms: &mut Terms,
        programs: &mut [TermId],
        library: &[Definition],
        (cost, report_style): (u64, impl FnOnce(&mut [RuleUse])),
    ) -> Account {
        let (originals, rules) = (&job.corpus.programs, &job.options.rules);
        let doubts = self.refactoring.doubts(job.options.rule_settings(), terms, originals);
        // A program that has its own spelling back needs no derivation from its even form.
        let start = |(program, &original, &even): (&TermId, &TermId, &TermId)| {
            if *program == original { original } else { even }
        };
        let starts: Vec<_> = itertools::izip!(&*programs, originals, &self.programs).map(start).collect();
        let before = programs.to_vec();
        for (program, &start) in programs.iter_mut().zip(&starts) {
            // A flat program got its spelling back while it was still nested.
            if !self.refactoring.is_flat(terms, start) {
                *program = self.respelled(job, terms, start, *program);
            }
        }
        job.keep_in_language(terms, library, programs, &before);
        let pairs: Vec<_> = starts.into_iter().zip(programs.iter().copied()).collect();
        let mut proofs = derive(job, &mut self.refactoring, terms, &pairs, library, true);
        // A program's second chance depends on the others that need one. `verify` will not have those that are withdrawn.
        let mut failures = 0;
        while let now = proofs.iter().filter(|proof| proof.is_none()).count()
            && std::mem::replace(&mut failures, now) < now
        {
            let left = pairs
                .iter()
                .zip(&proofs)
                .map(|(&(start, program), proof)| (start, proof.map_or(start, |_| program)));
            let again = derive(job, &mut self.refactoring, terms, &left.collect::<Vec<_>>(), library, false);
            proofs.iter_mut().zip(again).for_each(|(proof, again)| *proof = proof.and(again));
        }
        let mut stage = self.refactoring.stage(rules, cost);
        if self.spellings.is_none() {
            stage.ending = FrontStageEnding::Interrupted;
        }
        report_style(&mut self.refactoring.uses);
        let withdrawn: Vec<_> = (0..programs.len()).filter(|&index| proofs[index].is_none()).collect();
        for &index in &withdrawn {
            programs[index] = originals[index];
        }
        let uses = std::mem::take(&mut self.refactoring.uses);
        // Freeing a large e-graph takes a second, and nothing needs to wait for it.
        parallel::discard(self);
        Account { stage: Some(stage), uses, doubts, withdrawn }
    }
}

/// [`Refactoring::derive`] for `job`. It goes on after the time limit, so that the result is whole.
pub(super) fn derive(
    job: &Job,
    refactoring: &mut Refactoring,
    terms: &mut Terms,
    pairs: &[(TermId, TermId)],
    library: &[Definition],
    explains: bool,
) -> Vec<Option<Proof>> {
    let (definitions, clock) = (Definitions::new(terms, library), job.clock.without_deadline());
    refactoring.derive(terms, pairs, &definitions, (job.options.rule_settings(), &clock), explains)
}
