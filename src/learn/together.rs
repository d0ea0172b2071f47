//! Rewrites the corpus with a whole library at once, and tells that as a step for each abstraction.

use itertools::{Itertools, izip};

use super::learner::Learner;
use super::state::Addition;
use super::{State, scoring};
use crate::budget::{self, Reserve};
use crate::error::Result;
use crate::library::{Ground, Joint, Matched, Passing, Template, earlier_forms};
use crate::space::Forms;
use crate::term::{Definition, Symbol, TermId};

/// The cheapest forms of the programs of `ground` with calls of `members`, which have these `names`.
fn rewrite(learner: &mut Learner, ground: Ground, members: &[&Matched], names: &[Symbol]) -> Forms {
    let pass = |learner: &mut Learner, ground: Ground, members: &[&Matched]| {
        let (joint, costs) = (
            Joint::new(&learner.terms, ground.space, members, Passing::Thorough, ground.clock),
            learner.terms.costs().clone(),
        );
        let choices = joint.choose(&costs, &vec![true; members.len()]);
        let mut writer = choices.writer(&mut learner.terms, names);
        (writer.forms(0..ground.space.programs().len()), writer.has_hidden_sites)
    };
    let (mut forms, mut goes_on) = pass(learner, ground, members);
    // The lambdas that beta-inversion has made are only now terms, in which more calls can be made.
    for _ in 1..budget::rewrite::PASSES {
        if goes_on && ground.clock.ending().is_none() {
            let space = learner.space(&forms, &[]);
            let ground =
                Ground { space: &space, sites: &ground.shape.sites(&learner.terms, &space), ..ground };
            let again = members
                .iter()
                .map(|own| Matched::new(&mut learner.terms, ground, own.template.clone()))
                .collect_vec();
            (forms, goes_on) = pass(learner, ground, &again.iter().collect_vec());
        }
    }
    forms
}

/// The cheapest programs of `start` with calls of `library`, but for its abstractions that have no template.
pub(super) fn given(learner: &mut Learner, start: &State, library: &[Definition]) -> Vec<TermId> {
    let (job, terms) = (learner.job, &mut learner.terms);
    let reduces = job.options.beta_steps.is_some_and(|steps| steps > 0);
    let by_name = library.iter().map(|&entry| (entry.symbol, entry)).collect();
    let written = library.iter().map(|entry| terms.size(entry.body) as usize).sum();
    let nodes = &mut Reserve::new(budget::joint::library_nodes(written), &job.clock);
    let template =
        |&entry: &Definition| Some((entry.symbol, Template::of(terms, entry, &by_name, reduces, nodes)?));
    let (names, templates): (Vec<_>, Vec<_>) = library.iter().filter_map(template).unzip();
    let opened =
        templates.iter().zip(&names).map(|(template, &name)| template.define(terms, name)).collect_vec();
    let (space, shape) = (learner.space_for(&start.forms, &opened), job.options.shape());
    let ground =
        Ground { space: &space, shape, sites: &shape.sites(&learner.terms, &space), clock: &job.clock };
    let members = templates
        .into_iter()
        .take_while(|_| job.clock.ending().is_none())
        .map(|template| Matched::new(&mut learner.terms, ground, template))
        .collect_vec();
    rewrite(learner, ground, &members.iter().collect_vec(), &names).programs
}

/// `start` with all of `library`, whose templates are `members`.
///
/// The programs after a step are the last ones with the later abstractions written out, as `verify` has
/// them. With rules those could be in any form, so there they are the cheapest with the library so far.
pub(super) fn state(
    learner: &mut Learner,
    ground: Ground,
    start: &State,
    library: &[Definition],
    members: &[&Matched],
) -> Result<State> {
    let names = library.iter().map(|definition| definition.symbol).collect_vec();
    let mut steps = Vec::new();
    if learner.job.options.rules.is_empty() {
        let (originals, last) = (&start.forms.programs, rewrite(learner, ground, members, &names).programs);
        let forms = earlier_forms(&mut learner.terms, library, originals, &last);
        let after = |step| {
            forms
                .iter()
                .zip(originals)
                .map(move |(forms, &original)| forms.as_ref().map_or(original, |forms| forms[step]))
        };
        steps.extend((1..=library.len()).map(|step| after(step).collect_vec()));
    } else {
        steps.extend(
            (1..=library.len()).map(|step| rewrite(learner, ground, &members[..step], &names).programs),
        );
    }
    let (mut state, mut is_refused) = (start.clone(), vec![false; start.forms.programs.len()]);
    for (&definition, mut programs) in library.iter().zip(steps) {
        // Where the objective has taken a step's calls back, the later ones have nothing to build on.
        for index in is_refused.iter().positions(|&is_refused| is_refused) {
            programs[index] = state.forms.programs[index];
        }
        let (forms, addition) = (Forms::written(&programs), Addition { definition, search: None });
        state = scoring::advance(learner.job, &mut learner.terms, &state, forms, Some(addition))?;
        for (is_refused, offered, kept) in izip!(&mut is_refused, programs, &state.forms.programs) {
            *is_refused |= offered != *kept;
        }
    }
    Ok(state)
}
