//! What stays the same throughout a run.

use std::sync::Arc;

use itertools::Itertools;

use super::options::{Monitor, Options};
use super::progress::Progress;
use crate::budget::Clock;
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::grammar::{Language, Scope};
use crate::infix::{is_formula, is_function_name, is_name};
use crate::library::Target;
use crate::objective::Guide;
use crate::space::{ClassId, Space};
use crate::strict;
use crate::style::Evener;
use crate::term::{Definition, TermId, Terms};
use crate::types::Typing;

pub(super) struct Job<'a> {
    pub(super) corpus: &'a Corpus,
    /// With every default [decided](Options::resolve).
    pub(super) options: Options,
    pub(super) guide: Guide,
    pub(super) language: Option<Arc<Language>>,
    /// The library that the user has given, which the corpus may call already. It is empty until a run has read it.
    pub(super) given: Vec<Definition>,
    pub(super) clock: Clock,
    /// An abstraction may be another name for a symbol. Only Stitch's own job allows that, as Stitch does.
    pub(super) allows_aliases: bool,
}

impl<'a> Job<'a> {
    /// Settles the options, starts the threads and the clock, and does `work`.
    pub(super) fn start<T: Send>(
        corpus: &'a Corpus,
        options: &Options,
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<T> {
        let options = options.resolve(corpus)?;
        let semantics = options.semantics(corpus.scheme.as_ref().map(|source| &*source.project));
        let (mut guide, language) =
            (options.objective.guide(corpus), Language::of(&options.grammar, semantics));
        // Whether a call is safe depends on the body as it is written. Both of these change a body after its calls are found.
        guide.pass_repeated_terms &= !options.strict;
        guide.rework &= !options.strict;
        let allows_aliases = options.is_syntactic() && options.exhaustive == Some(true);
        let job = Job {
            corpus,
            guide,
            language,
            given: Vec::new(),
            clock: options.clock(),
            allows_aliases,
            options,
        };
        job.options.on_threads(|| work(&job))
    }

    /// A copy of this job without rules and beta-inversion, to run beside it. It shares the clock, and reports no
    /// progress.
    pub(super) fn syntactic(&self) -> Job<'a> {
        Job {
            options: Options { monitor: Monitor::default(), ..self.options.syntactic() },
            ..self.with_corpus(self.corpus)
        }
    }

    /// This job for another `corpus`. It shares the clock.
    pub(super) fn with_corpus<'c>(&self, corpus: &'c Corpus) -> Job<'c> {
        Job {
            corpus,
            options: self.options.clone(),
            guide: self.guide.clone(),
            language: self.language.clone(),
            given: self.given.clone(),
            clock: self.clock.clone(),
            allows_aliases: self.allows_aliases,
        }
    }

    /// This job, with `given` as the library that the user has given.
    pub(super) fn with_library(&self, given: Vec<Definition>) -> Job<'a> {
        Job { given, ..self.with_corpus(self.corpus) }
    }

    /// This job as its searches take it, in a corpus that `has_flat_forms` or has none.
    pub(super) fn for_search(&self, has_flat_forms: bool) -> Job<'a> {
        // The search would take `(+ (+ a b))` for as cheap as `(+ (+ a b) #0)`, but only the second can be written flat.
        let no_curried_bodies = self.options.no_curried_bodies || has_flat_forms;
        Job {
            options: Options { no_curried_bodies, ..self.options.clone() },
            ..self.with_corpus(self.corpus)
        }
    }

    /// This job for a `part` of its corpus. It reports no progress.
    pub(super) fn for_part<'c>(&self, part: &'c Corpus) -> Job<'c> {
        Job {
            options: Options { monitor: Monitor::default(), ..self.options.clone() },
            ..self.with_corpus(part)
        }
    }

    pub(super) fn is_scheme(&self) -> bool {
        self.language.as_ref().is_some_and(|language| language.is_scheme())
    }

    /// These `sites` of `space`, as the place to look for calls.
    pub(super) fn target<'t>(&'t self, space: &'t Space, sites: &'t [ClassId]) -> Target<'t> {
        Target { space, shape: self.options.shape(), sites, clock: &self.clock }
    }

    /// `library` with the given abstractions that it lacks, each after those that it calls.
    pub(super) fn with_given(&self, library: &[Definition]) -> Vec<Definition> {
        // A run adds the given abstractions to a library first, and in their order.
        let added =
            library.iter().zip(&self.given).take_while(|(own, given)| own.symbol == given.symbol).count();
        [&library[..added], &self.given[added..], &library[added..]].concat()
    }

    /// The language of programs that may call `library` and the given abstractions, if there is a grammar.
    pub(super) fn scope(&self, library: &[Definition]) -> Option<Scope> {
        Some(Scope { language: self.language.clone()?, library: self.with_given(library) })
    }

    /// The types of programs that may call `library` and the given abstractions, if the options have types.
    pub(super) fn typing(&self, terms: &mut Terms, library: &[Definition]) -> Option<Typing> {
        Some(Typing::new(self.options.types.as_ref()?, terms, &self.with_given(library)))
    }

    /// If the options have types, refuses a given abstraction or a program that has none.
    pub(super) fn check_types(&self, terms: &mut Terms) -> Result<()> {
        let Some(typing) = self.typing(terms, &[]) else { return Ok(()) };
        typing.check_library(terms, &self.given)?;
        self.corpus.programs.iter().enumerate().try_for_each(|(index, &program)| {
            typing
                .type_of(terms, program)
                .map(drop)
                .map_err(|error| error.context(self.corpus.place_of(index)))
        })
    }

    /// The evener for programs that may call `library`.
    pub(super) fn evener(&self, terms: &Terms, library: &[Definition]) -> Evener {
        let meanings = self.scope(library).and_then(|scope| scope.meanings(terms));
        Evener::new(terms, &self.corpus.programs, self.options.style_steps(), meanings)
    }

    /// Refuses a corpus that is not in the language. It may call `library`.
    pub(super) fn check_language(&self, terms: &Terms, library: &[Definition]) -> Result<()> {
        let scope = self.scope(library);
        let Some(mut reader) = scope.as_ref().and_then(|scope| scope.reader(terms)) else { return Ok(()) };
        self.corpus.programs.iter().enumerate().try_for_each(|(index, &program)| {
            reader.check(program).map_err(|error| error.context(self.corpus.place_of(index)))
        })
    }

    /// If the corpus is of formulas, refuses rules and abstractions of `library` that could not be written as formulas.
    pub(super) fn check_for_formulas(&self, terms: &Terms, library: &[Definition]) -> Result<()> {
        const WHY: &str =
            "a formula has no lambda, and applies only operators and functions with plain names";
        let Some(formulas) = &self.corpus.formulas else { return Ok(()) };
        let (rules, prefix) = (&self.options.rules.list, &self.options.abstraction_prefix);
        let is_unfit = |definition: &&Definition| {
            !is_function_name(terms.name(definition.symbol)) || !is_formula(terms, definition.body)
        };
        let is_hidden =
            |name: &&str| formulas.iter().any(|formula| formula.variables.iter().any(|own| own == name));
        let what = if let Some(rule) = rules.iter().find(|rule| !rule.has_only(is_formula)) {
            format!("the rule `{}`", escaped(&rule.name))
        } else if let Some(definition) = library.iter().find(is_unfit) {
            format!("the abstraction `{}`", escaped(terms.name(definition.symbol)))
        } else if let Some(name) =
            library.iter().map(|definition| terms.name(definition.symbol)).find(is_hidden)
        {
            return Err(Error::new(format!(
                "a formula has the variable `{name}`, which the library also defines"
            )));
        } else if !is_name(&format!("{prefix}0")) {
            format!("the prefix `{prefix}`")
        } else {
            return Ok(());
        };
        Err(Error::new(format!("{what} does not suit formulas")).hint(WHY))
    }

    /// Puts each of `programs` that has left the language, or lost its type, back to its one of `before`.
    pub(super) fn keep_in_language(
        &self,
        terms: &mut Terms,
        library: &[Definition],
        programs: &mut [TermId],
        before: &[TermId],
    ) {
        self.scope(library).into_iter().for_each(|scope| scope.keep(terms, programs, before));
        self.typing(terms, library).into_iter().for_each(|typing| _ = typing.keep(terms, programs, before));
    }

    /// The corpus's arena under this job's costs.
    pub(super) fn terms(&self) -> Result<Terms> {
        let terms = self.corpus.terms.with_costs(&self.options.costs);
        self.corpus.check_costs(&terms)?;
        self.with_names(terms)
    }

    /// That arena without the programs. Each part of a large corpus starts from a copy of it.
    pub(super) fn symbols(&self) -> Result<Terms> {
        self.with_names(self.corpus.terms.without_terms().with_costs(&self.options.costs))
    }

    /// `terms` with every name that is spoken for, so that new names can avoid those.
    fn with_names(&self, mut terms: Terms) -> Result<Terms> {
        let options = &self.options;
        for rule in &options.rules.list {
            rule.terms.symbols().for_each(|symbol| _ = terms.symbol(rule.terms.name(symbol)));
        }
        if let Some((message, hint)) = terms.clash_of_quotes() {
            return Err(Error::new(message).context("in the corpus and the rules").hint(hint));
        }
        let typed = options.types.iter().flat_map(|types| types.table.keys());
        for name in
            options.costs.symbols.keys().chain(options.name_mapping.iter().map(|(name, _)| name)).chain(typed)
        {
            terms.symbol(name);
        }
        // Beta-inversion may write this symbol, whose meaning each space must know.
        self.corpus.scheme.iter().for_each(|_| _ = terms.symbol(strict::CALL));
        let names = self.corpus.scheme.iter().flat_map(|source| &source.project.names);
        let formulas = self.corpus.formulas.iter().flatten();
        let names = names.chain(formulas.flat_map(|formula| formula.variables.iter().chain(&formula.name)));
        for name in names.filter(|name| name.starts_with(&options.abstraction_prefix)).sorted() {
            terms.symbol(name);
        }
        Ok(terms)
    }

    /// Tells the caller's progress function, if there is one, how far the run is.
    pub(super) fn report(&self, progress: impl FnOnce() -> Progress) {
        if let Some(monitor) = &self.options.monitor.progress {
            monitor(progress());
        }
    }
}
