//! What stays the same throughout a run.

use super::Options;
use super::options::Monitor;
use crate::budget::Clock;
use crate::corpus::Corpus;
use crate::error::Result;
use crate::objective::Guide;
use crate::term::Terms;

pub(super) struct Job<'a> {
    pub(super) corpus: &'a Corpus,
    /// Resolved.
    pub(super) options: Options,
    pub(super) guide: Guide,
    pub(super) clock: Clock,
}

impl<'a> Job<'a> {
    /// Settles the options, starts the threads and the clock, and does `work`.
    pub(super) fn start<T: Send>(
        corpus: &'a Corpus,
        options: &Options,
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<T> {
        let options = options.resolve(corpus)?;
        let job = Job { corpus, guide: options.objective.guide(corpus), clock: options.clock(), options };
        job.options.on_threads(|| work(&job))
    }

    /// The same job without rewrites, to run beside this one. It shares the clock, and reports no progress.
    pub(super) fn syntactic(&self) -> Job<'a> {
        self.with(Options { monitor: Monitor::default(), ..self.options.syntactic() })
    }

    /// The same corpus, objective and clock with other `options`, which are resolved.
    pub(super) fn with(&self, options: Options) -> Job<'a> {
        Job { corpus: self.corpus, options, guide: self.guide.clone(), clock: self.clock.clone() }
    }

    /// The corpus's arena under this job's costs.
    pub(super) fn terms(&self) -> Result<Terms> {
        let (options, mut terms) = (&self.options, self.corpus.terms.with_costs(&self.options.costs));
        self.corpus.check_costs(&terms)?;
        // Every name that is spoken for is in the arena, so that new names can avoid them.
        for rule in &options.rules.list {
            rule.terms.symbols().for_each(|symbol| _ = terms.symbol(rule.terms.name(symbol)));
        }
        for name in options.costs.symbols.keys().chain(options.name_mapping.iter().map(|(name, _)| name)) {
            terms.symbol(name);
        }
        Ok(terms)
    }

    pub(super) fn report(&self, progress: impl FnOnce() -> String) {
        if let Some(monitor) = &self.options.monitor.progress {
            monitor(progress());
        }
    }
}
