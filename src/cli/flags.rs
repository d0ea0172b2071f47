//! From flags to [`Options`].

use std::sync::Arc;

use super::args::{
    BayesFlags, Edit, Job, LanguageName, Learn, ObjectiveName, PruningName, SearchFlags, SymbolCosts,
    UtilityName,
};
use super::console::warn;
use super::outputs::Outputs;
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::formats::Language;
use crate::learn::{self, Library, Options, Outcome};
use crate::objective::Bayes;
use crate::rules::Rules;
use crate::search::Pruning;
use crate::space::Utility;
use crate::types::Types;

impl Job {
    /// What an error calls the corpus.
    pub(super) fn name(&self) -> String {
        match &self.corpus[..] {
            [only] => only.display().to_string(),
            all => format!("the {} files", all.len()),
        }
    }

    pub(super) fn load(&self) -> Result<Corpus> {
        let language = self.language.map(|name| match name {
            LanguageName::Terms => Language::Terms,
            LanguageName::Scheme => Language::Scheme,
            LanguageName::Infix => Language::Infix,
        });
        let corpus = Corpus::load_all(&self.corpus, language)?.truncated(self.stitch.truncate);
        if self.output.export.is_some() && corpus.scheme.is_none() && corpus.formulas.is_none() {
            return Err(Error::new("--export writes Scheme or formulas, and this corpus was read as terms")
                .context(self.name())
                .hint("pass `--language` if it is one of those; else `-o` and `--save-rewritten` write the programs"));
        }
        Ok(corpus)
    }

    /// Warns if `library` was learned with rules, and `options` have none though they could.
    pub(super) fn mind_rules(&self, library: &Outcome, options: &Options, corpus: &Corpus) {
        if options.rules.is_empty()
            && !library.options.rules.is_empty()
            && !self.rewrites.syntactic
            && corpus.scheme.is_none()
        {
            warn("the library was learned with rules; give them with -r to match modulo those rules");
        }
    }

    pub(super) fn apply(&self, options: &mut Options) -> Result<()> {
        let Job { rewrites, shape, costs, .. } = self;
        options.threads = self.threads.unwrap_or(0);
        options.rewritten_dreamcoder = self.rewritten_dreamcoder;
        options.rewritten_intermediates = self.rewritten_intermediates;

        if rewrites.syntactic
            && (!rewrites.rules.is_empty() || rewrites.beta_steps.is_some_and(|steps| steps > 0))
        {
            return Err(Error::new(
                "--syntactic turns off the rules and the beta-inversion that other flags ask for",
            )
            .hint("leave one out, or use `hemstitch compare` to see both"));
        }
        for set in &rewrites.rules {
            options.rules.append(Rules::load(set)?);
        }
        options.rewrite_steps = rewrites.rewrite_steps.unwrap_or(options.rewrite_steps);
        options.exact_rewrite_steps = rewrites.rewrite_steps.is_some();
        options.allow_collapse = rewrites.allow_collapse;
        options.max_nodes = rewrites.max_nodes;
        options.beta_steps = if rewrites.syntactic { Some(0) } else { rewrites.beta_steps };

        options.exhaustive = Some(rewrites.syntactic);

        options.no_curried_bodies |= shape.first_order || shape.no_curried_bodies;
        options.no_curried_metavars |= shape.first_order || shape.no_curried_metavars;
        options.eta_long |= shape.eta_long;
        options.strict |= shape.strict;
        options.lazy = shape.lazy.clone().or(options.lazy.take());

        let model = &mut options.costs;
        for (cost, flag) in [
            (&mut model.app, costs.app),
            (&mut model.lam, costs.lam),
            (&mut model.var, costs.var),
            (&mut model.param, costs.param),
        ] {
            *cost = flag.unwrap_or(*cost);
        }
        for flag in &costs.prim {
            match flag {
                SymbolCosts::All(cost) => model.prim = *cost,
                SymbolCosts::Some(symbols) => model.symbols.extend(symbols.clone()),
            }
        }
        self.grammar.apply(&mut options.grammar)?;
        self.stitch.check()
    }
}

impl SearchFlags {
    pub(super) fn apply(&self, options: &mut Options) {
        options.iterations = self.iterations.unwrap_or(options.iterations);
        options.max_arity = self.max_arity;
        options.beam = self.beam;
        options.utility = self.utility.map(|name| match name {
            UtilityName::Exact => Utility::Exact,
            UtilityName::Approx => Utility::Approx,
        });
        options.allow_single_task = self.allow_single_task;
        options.constant_parameters = !self.no_constant_parameters;
        (options.min_saving, options.min_body, options.min_symbols) =
            (self.min_saving, self.min_body, self.min_symbols);
        options.effort = self.effort;
        (options.seed, options.sample) = (self.seed, self.sample);
        options.max_steps = self.max_steps;
        options.time_limit = self.time_limit;
        let is_on = |rule| !self.no_prune.contains(&rule);
        options.pruning = Pruning {
            upper_bound: is_on(PruningName::UpperBound),
            fixpoint_bound: is_on(PruningName::FixpointBound),
            shape_bound: is_on(PruningName::ShapeBound),
            argument_capture: is_on(PruningName::ArgumentCapture),
            partial_capture: is_on(PruningName::PartialCapture),
            redundant_argument: is_on(PruningName::RedundantArgument),
            outer_parameter: is_on(PruningName::OuterParameter),
            same_matches: is_on(PruningName::SameMatches),
            arity_zero: is_on(PruningName::ArityZero),
        };
    }
}

impl BayesFlags {
    pub(super) fn objective(&self) -> Result<Bayes> {
        let &BayesFlags { top_k, pseudo_counts, aic, structure_penalty, .. } = self;
        Ok(Bayes {
            types: self.types.as_ref().map(Types::load).transpose()?,
            top_k,
            pseudo_counts,
            aic,
            structure_penalty,
        })
    }
}

impl Learn {
    /// Checks the outputs, and then reads all inputs. Without `--library`, the library is empty.
    pub(super) fn prepare(&self) -> Result<(Outputs, Library, Options, Corpus)> {
        let outputs = Outputs::of_job(&self.job, self.bayes.types.iter().chain(&self.library))?;
        let library =
            self.library.as_ref().map(|path| Outcome::load(path)?.library()).transpose()?.unwrap_or_default();
        let (options, corpus) = (self.options(&library)?, self.job.load()?);
        self.job.mind_rules(library.record(), &options, &corpus);
        Ok((outputs, library, options, corpus))
    }

    fn options(&self, library: &Library) -> Result<Options> {
        let mut options = library.options();
        self.job.apply(&mut options)?;
        self.search.apply(&mut options);
        options.previous_abstractions = self.previous_abstractions;
        if let Some(prefix) = &self.abstraction_prefix {
            options.abstraction_prefix.clone_from(prefix);
        }
        let mut bayes = self.bayes.objective()?;
        bayes.structure_penalty = bayes.structure_penalty.or(self.no_other_util.then_some(0.0));
        if self.objective == ObjectiveName::Bayes {
            options.objective = Arc::new(bayes);
        } else {
            options.structure_penalty = bayes.structure_penalty.unwrap_or(options.structure_penalty);
            options.types = bayes.types.or(options.types);
            if bayes.top_k.is_some() || bayes.pseudo_counts.is_some() || bayes.aic.is_some() {
                warn("--top-k, --pseudo-counts and --aic have no effect without --objective bayes");
            }
        }
        options.check().map(|()| options)
    }
}

impl Edit {
    /// The changes that the flags ask of `result`.
    pub(super) fn changes(&self, result: &Outcome) -> Result<learn::Edit> {
        let pair = |text: &String| {
            // A name may have a `=` in it, as `<=` has. So the old name is the longest that the library has.
            let splits = text.rmatch_indices('=').map(|(at, _)| (&text[..at], &text[at + 1..]));
            let known =
                splits.clone().find(|(old, _)| result.abstractions.iter().any(|entry| entry.name == *old));
            let refusal = || {
                Error::new(format!("`--rename {}` has no `=`", escaped(text)))
                    .hint("write it as in `--rename fn_0=fold`")
            };
            known.or(text.split_once('=')).map(|(old, new)| (old.into(), new.into())).ok_or_else(refusal)
        };
        let rename = self.rename.iter().map(pair).collect::<Result<_>>()?;
        Ok(learn::Edit { rename, drop: self.drop.clone(), prune: self.prune })
    }
}
