//! What stays the same throughout a run.

use std::sync::Arc;

use super::options::{Monitor, Options};
use super::progress::Progress;
use crate::budget::Clock;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::grammar::{Language, Scope};
use crate::library::Target;
use crate::objective::Guide;
use crate::space::{ClassId, Space};
use crate::term::{Definition, TermId, Terms};

pub(super) struct Job<'a> {
    pub(super) corpus: &'a Corpus,
    /// With every default [decided](Options::resolve).
    pub(super) options: Options,
    pub(super) guide: Guide,
    pub(super) language: Option<Arc<Language>>,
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
        let (guide, language) = (options.objective.guide(corpus), Language::of(&options.grammar));
        let allows_aliases = options.is_syntactic() && options.exhaustive == Some(true);
        let job = Job { corpus, guide, language, clock: options.clock(), allows_aliases, options };
        job.options.on_threads(|| work(&job))
    }

    /// A copy of this job without rules and beta-inversion, to run beside it. It shares the clock, and reports no
    /// progress.
    pub(super) fn syntactic(&self) -> Job<'a> {
        Job {
            corpus: self.corpus,
            options: Options { monitor: Monitor::default(), ..self.options.syntactic() },
            guide: self.guide.clone(),
            language: self.language.clone(),
            clock: self.clock.clone(),
            allows_aliases: self.allows_aliases,
        }
    }

    /// These `sites` of `space`, as the place to look for calls.
    pub(super) fn target<'t>(&'t self, space: &'t Space, sites: &'t [ClassId]) -> Target<'t> {
        Target { space, shape: self.options.shape(), sites, clock: &self.clock }
    }

    /// The language of programs that may call `library`, if there is a grammar.
    pub(super) fn scope(&self, library: &[Definition]) -> Option<Scope> {
        Some(Scope { language: self.language.clone()?, library: library.to_vec() })
    }

    /// Refuses a corpus that is not in the language. It may call `library`.
    pub(super) fn check_language(&self, terms: &Terms, library: &[Definition]) -> Result<()> {
        let scope = self.scope(library);
        let Some(mut reader) = scope.as_ref().and_then(|scope| scope.reader(terms)) else { return Ok(()) };
        self.corpus.programs.iter().enumerate().try_for_each(|(index, &program)| {
            reader.check(program).map_err(|error| error.context(self.corpus.place_of(index)))
        })
    }

    /// Puts each of `programs` that has left the language back to its one of `before`.
    pub(super) fn keep_in_language(
        &self,
        terms: &Terms,
        library: &[Definition],
        programs: &mut [TermId],
        before: &[TermId],
    ) {
        let scope = self.scope(library);
        let Some(mut reader) = scope.as_ref().and_then(|scope| scope.reader(terms)) else { return };
        for (program, &before) in programs.iter_mut().zip(before) {
            if *program != before && reader.check(*program).is_err() {
                *program = before;
            }
        }
    }

    /// The corpus's arena under this job's costs.
    pub(super) fn terms(&self) -> Result<Terms> {
        let (options, mut terms) = (&self.options, self.corpus.terms.with_costs(&self.options.costs));
        self.corpus.check_costs(&terms)?;
        // Every name that is spoken for is in the arena, so that new names can avoid them.
        for rule in &options.rules.list {
            rule.terms.symbols().for_each(|symbol| _ = terms.symbol(rule.terms.name(symbol)));
        }
        if let Some((message, hint)) = terms.clash_of_quotes() {
            return Err(Error::new(message).context("in the corpus and the rules").hint(hint));
        }
        for name in options.costs.symbols.keys().chain(options.name_mapping.iter().map(|(name, _)| name)) {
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
