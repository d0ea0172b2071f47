//! The best abstraction at each site, for a caller that chooses among them and makes the calls itself.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::job::Job;
use super::names::Names;
use super::options::Options;
use super::outcome::variable_types;
use super::query::query;
use super::veto;
use crate::budget::Ending;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::search::{Found, Goal, Thresholds, best_at_each_site};
use crate::space::{ClassId, Forms, Space};
use crate::term::{Map, Symbol};

/// What the caller of [`suggest`] knows about its own calls. The default asks nothing.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Demands {
    /// The least cost of a body, no parameter counted for more than its argument.
    pub min_body_cost: u64,
    /// What a call pays for passing a symbol or a variable, beyond the [`Costs`](crate::Costs). Names are free.
    pub leaf_fee: u32,
    /// What a call pays for passing any other argument, beyond the [`Costs`](crate::Costs).
    pub compound_fee: u32,
    /// No call passes one name to two parameters for names. With many names, that is much faster.
    pub distinct_names: bool,
}

/// What [`suggest`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Suggestions {
    /// Best first. They overlap, and none calls another.
    pub abstractions: Vec<Suggestion>,
    /// How the search ended. Unless it is complete, a site may have a better abstraction.
    pub ending: Ending,
}

/// An abstraction that is the best at one of its sites or more.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// Its body. `#0` is the first argument.
    pub body: String,
    /// As in [`Abstraction`](crate::Abstraction), one for each parameter.
    pub variable_types: Vec<String>,
    /// What it would save as the only abstraction, less its body.
    pub utility: i64,
    /// Each subterm for which a call would be cheaper, in the order of the corpus.
    pub sites: Vec<Site>,
}

/// A subterm of a corpus.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Site {
    /// The position of its program.
    pub program: usize,
    /// Which of that program's symbols and variables it has, counted from the left.
    pub leaves: Range<usize>,
}

/// For each subterm of `corpus`, the abstraction of highest utility that could stand for it. That takes one search,
/// however many there are.
///
/// It is for a caller that knows more than a [`Grammar`](crate::Grammar) can say, such as whether a call is safe. An
/// abstraction must save [`min_saving`](Options::min_saving). The search is syntactic, under the options' grammar, costs,
/// arity and budget. No term is passed only to keep it out of a body that repeats it, and an abstraction
/// can be missed that is the best only because it repeats an argument.
///
/// ```
/// let corpus = hemstitch::Corpus::from_programs(["(f (g a b c) (h x y))", "(k (g a b c))", "(h x y)"])?;
/// let found = hemstitch::suggest(&corpus, &Default::default(), Default::default())?.abstractions;
/// assert_eq!(found[0].body, "(g a b c)");
/// assert_eq!((found[0].sites[1].program, found[0].sites[1].leaves.clone()), (1, 1..5));
/// assert!(found.iter().any(|other| other.body == "(h x y)"));
/// # Ok::<(), hemstitch::Error>(())
/// ```
///
/// # Errors
///
/// If an option is out of range, there are rules, or the grammar rejects a program.
pub fn suggest(corpus: &Corpus, options: &Options, demands: Demands) -> Result<Suggestions> {
    if !options.rules.is_empty() {
        return Err(Error::new("suggestions are for the programs as they are written, and take no rules"));
    }
    Job::start(corpus, options, |job| {
        let mut terms = job.terms()?;
        job.check_language(&terms, &[])?;
        let space = Space::new(&terms, &Forms::written(&corpus.programs), &corpus.tasks, job.scope(&[]));
        let utility = job.options.min_saving.max(1).saturating_mul(space.unit_weight).min(1 << 62) as i64;
        let Demands { min_body_cost: body_cost, leaf_fee, compound_fee, distinct_names } = demands;
        let mut query = query(job, 0, 1);
        query.goal =
            Goal::EachSite(Thresholds { utility, body_cost, leaf_fee, compound_fee, distinct_names });
        query.allowed.releases = false;
        // That rule drops a body because another saves as much. But the other has different sites.
        query.pruning.outer_parameter = false;
        job.check_types(&mut terms)?;
        let name = Names::new(&job.options, &terms, &[]).first(&mut terms, 1)[0];
        query.veto = veto::for_search(job, &terms, &[], name, &[]);
        let (found, ending) = best_at_each_site(&terms, &space, &query, &job.clock);
        let suggestion = |(found, sites): (&Found, _)| {
            let definition = found.pattern.define(&mut terms, Symbol::default());
            let (body, utility) = (terms.show(definition.body), found.utility / space.unit_weight as i64);
            Suggestion { body, variable_types: variable_types(&definition), utility, sites }
        };
        Ok(Suggestions {
            abstractions: found.iter().zip(sites(&space, &found)).map(suggestion).collect(),
            ending,
        })
    })
}

/// For each of `found`, where its sites are in the programs.
fn sites(space: &Space, found: &[Found]) -> Vec<Vec<Site>> {
    let mut callers: Map<ClassId, Vec<usize>> = Map::default();
    for (position, abstraction) in found.iter().enumerate() {
        abstraction.sites.iter().for_each(|&site| callers.entry(site).or_default().push(position));
    }
    let mut leaves: Vec<usize> = Vec::with_capacity(space.len());
    for node in space.only_nodes() {
        leaves.push(node.children().map(|child| leaves[child.index()]).sum::<usize>().max(1));
    }
    let mut sites = vec![Vec::new(); found.len()];
    for (program, &root) in space.programs().iter().enumerate() {
        let (mut pending, mut start) = (vec![root], 0);
        while let Some(class) = pending.pop() {
            for &position in callers.get(&class).into_iter().flatten() {
                sites[position].push(Site { program, leaves: start..start + leaves[class.index()] });
            }
            let children = space.only_nodes()[class.index()].children();
            start += usize::from(children.clone().next().is_none());
            pending.extend(children.rev());
        }
    }
    sites
}
