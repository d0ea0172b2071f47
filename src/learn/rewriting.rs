//! Applies abstractions to the corpus: one, or a whole library at once.

use itertools::{Itertools, izip};

use super::grouping::Regrouped;
use super::learner::Learner;
use super::scoring;
use super::state::{Addition, State};
use crate::budget::{self, Reserve};
use crate::error::Result;
use crate::library::{Matches, PartialCalls, Pattern, Purpose, Rewriter, Templates, earlier_forms};
use crate::space::{Forms, Space};
use crate::term::{Definition, Symbol, TermId};

impl Learner<'_> {
    /// The cheapest forms of the programs of `space` with calls of `members`, which have these `names`.
    ///
    /// A call may pass a new lambda of beta-inversion that has further sites inside, as a fold of folds does. That
    /// lambda is a term only once it is written, so those calls take another pass.
    pub(super) fn rewrite(&mut self, space: &Space, members: &[&Matches], names: &[Symbol]) -> Forms {
        let job = self.job;
        let (mut forms, mut needs_another_pass) = self.pass(space, members, names);
        for _ in 1..budget::rewrite::PASSES {
            if !needs_another_pass || job.clock.ending().is_some() {
                break;
            }
            let new =
                members.iter().zip(names).map(|(member, &name)| member.pattern.define(&mut self.terms, name));
            let library = space.library().iter().copied().chain(new).collect_vec();
            let space = self.space_to_rewrite(&forms, &library);
            let sites = self.sites(&space);
            let find_again = |member: &&Matches| {
                Matches::find(&self.terms, job.target(&space, &sites), member.pattern.clone(), member.purpose)
            };
            let members = members.iter().map(find_again).collect_vec();
            (forms, needs_another_pass) = self.pass(&space, &members.iter().collect_vec(), names);
        }
        forms
    }

    /// The forms after one pass, and whether another would make more calls.
    fn pass(&mut self, space: &Space, members: &[&Matches], names: &[Symbol]) -> (Forms, bool) {
        let rewriter = Rewriter::new(&self.terms, space, members, PartialCalls::Thorough, &self.job.clock);
        let choices = rewriter.choose();
        let forms = choices.writer(&mut self.terms, names).forms(0..space.programs().len());
        // A member that has used up its steps would only use them up again.
        (forms, members.iter().all(|member| member.is_complete) && choices.has_sites_in_new_lambdas())
    }

    /// `state` with the user's `definition` added, whether or not that pays. Once the clock has run out, the
    /// definition gets no calls.
    pub(super) fn with_given(&mut self, state: &State, definition: Definition) -> Result<State> {
        Ok(self.with_given_beside(state, definition, &[])?.0)
    }

    /// [`Self::with_given`]. If there are `rivals`, it also returns what the calls of `definition` and of each of those
    /// would save alone.
    pub(super) fn with_given_beside(
        &mut self,
        state: &State,
        mut definition: Definition,
        rivals: &[Definition],
    ) -> Result<(State, Vec<f64>)> {
        let (job, mut savings) = (self.job, Vec::new());
        let forms = if job.clock.ending().is_some() {
            Forms::written(&state.forms.programs)
        } else {
            let regrouped = self
                .regrouped_for(&state.forms, &state.library(), &[&[definition], rivals].concat())
                .unwrap_or_else(|| Regrouped {
                    space: self.space_to_rewrite(&state.forms, &state.library()),
                    earlier: Vec::new(),
                });
            let space = &regrouped.space;
            let (sites, pattern) = (self.sites(space), Pattern::of(&self.terms, definition));
            let matches = Matches::find(&self.terms, job.target(space, &sites), pattern, Purpose::Given);
            if !matches.is_complete && job.clock.ending().is_none() {
                let name = self.terms.name(definition.symbol);
                self.warnings.push(format!(
                    "`{name}` was not tried at every site, as that would take too long; the programs may lack calls to it"
                ));
            }
            if !rivals.is_empty() {
                let others = rivals.iter().map(|&rival| self.matches_anywhere(space, rival)).collect_vec();
                savings = self.savings_of_each(space, &[&matches].into_iter().chain(&others).collect_vec());
            }
            definition.sort = matches.pattern.sort;
            self.rewrite_regrouped(&regrouped, &state.library(), (definition, &matches))
        };
        let addition = Addition { definition, search: None };
        Ok((scoring::advance(job, &mut self.terms, state, forms, Some(addition))?, savings))
    }

    /// What the calls of each of `members` save in `space` without the others.
    fn savings_of_each(&self, space: &Space, members: &[&Matches]) -> Vec<f64> {
        let alone = |position| (0..members.len()).map(|other| other == position).collect_vec();
        let sets = (0..members.len()).map(alone).collect_vec();
        let rewriter = Rewriter::new(&self.terms, space, members, PartialCalls::Quick, &self.job.clock);
        let savings = rewriter.savings(&sets.iter().map(Vec::as_slice).collect_vec());
        savings.into_iter().map(|saving| saving as f64 / space.unit_weight as f64).collect()
    }

    /// The cheapest programs of `start` with all of the user's `library` at once. An abstraction that has no
    /// [template](Templates) gets no calls.
    pub(super) fn programs_with_given(&mut self, start: &State, library: &[Definition]) -> Vec<TermId> {
        let (job, terms) = (self.job, &mut self.terms);
        let written = library.iter().map(|definition| terms.size(definition.body) as usize).sum();
        let mut nodes = Reserve::new(budget::rewrite::library_nodes(written), &job.clock);
        let mut templates = Templates::new(job.options.beta_steps.is_some_and(|steps| steps > 0));
        let mut inlined = Vec::new();
        for &definition in library {
            let template = templates.within(terms, definition, &mut nodes);
            templates.insert(terms, definition.symbol, template.as_ref());
            inlined.extend(template.map(|template| template.define(terms, definition.symbol)));
        }

        let regrouped = self.regrouped(&start.forms, &inlined.iter().map(|own| own.body).collect_vec(), &[]);
        let space = self.space_for_library(regrouped.as_ref().unwrap_or(&start.forms), &inlined);
        let sites = self.sites(&space);
        let find = |&definition: &Definition| {
            let template = Pattern::of(&self.terms, definition);
            Matches::find(&self.terms, job.target(&space, &sites), template, Purpose::Together)
        };
        let members = inlined.iter().take_while(|_| job.clock.ending().is_none()).map(find).collect_vec();
        let names = inlined.iter().map(|definition| definition.symbol).collect_vec();
        self.rewrite(&space, &members.iter().collect_vec(), &names).programs
    }

    /// `start` with all of `library` applied at once. `members` are the matches of its templates in `space`.
    ///
    /// A state has a step for each abstraction, so this must also tell what the programs were after each.
    pub(super) fn with_library(
        &mut self,
        start: &State,
        space: &Space,
        library: &[Definition],
        members: &[&Matches],
    ) -> Result<State> {
        let steps = self.programs_after_each_step(&start.forms.programs, space, library, members);
        let (mut state, mut is_refused) = (start.clone(), vec![false; start.forms.programs.len()]);
        for (&definition, mut programs) in library.iter().zip(steps) {
            // Once the objective has taken a step's calls in a program back, the later steps have nothing to build on.
            for index in is_refused.iter().positions(|&is_refused| is_refused) {
                programs[index] = state.forms.programs[index];
            }
            let (forms, addition) = (Forms::written(&programs), Addition { definition, search: None });
            state = scoring::advance(self.job, &mut self.terms, &state, forms, Some(addition))?;
            for (is_refused, offered, kept) in izip!(&mut is_refused, programs, &state.forms.programs) {
                *is_refused |= offered != *kept;
            }
        }
        Ok(state)
    }

    /// Without rules, the programs after a step are the final ones with the later abstractions inlined. That is how
    /// `verify` finds them again. With rules, inlining could give any equal form, however costly. So there they are
    /// the cheapest programs with the abstractions up to that step.
    fn programs_after_each_step(
        &mut self,
        originals: &[TermId],
        space: &Space,
        library: &[Definition],
        members: &[&Matches],
    ) -> Vec<Vec<TermId>> {
        let names = library.iter().map(|definition| definition.symbol).collect_vec();
        if self.job.options.rules.has_equations() {
            return (1..=library.len())
                .map(|step| self.rewrite(space, &members[..step], &names).programs)
                .collect();
        }
        let last = self.rewrite(space, members, &names).programs;
        let earlier = earlier_forms(&mut self.terms, library, originals, &last);
        let after = |step: usize| {
            let pairs = earlier.iter().zip(originals);
            pairs.map(|(forms, &original)| forms.as_ref().map_or(original, |forms| forms[step])).collect()
        };
        (1..=library.len()).map(after).collect()
    }
}
