//! What a run may do, and how long it may take.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::progress::Progress;
use crate::budget::inversion::ROUNDS;
use crate::budget::{self, Clock, Effort, Notice};
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::grammar::{Automaton, Grammar};
use crate::library::Shape;
use crate::limits;
use crate::objective::{Bayes, Objective, Size};
use crate::parallel::{self, Profile};
use crate::refactor::{Arities, RuleSettings, node_budget, shipped_arities};
use crate::rules::{Rules, number};
use crate::scheme::{FIX, LOOP_SYMBOLS, Project};
use crate::search::Pruning;
use crate::space::Utility;
use crate::strict::{CALL, Semantics};
use crate::style::{Step, Steps};
use crate::term::{Costs, Dialect, Node, Terms, is_zero, parse};
use crate::types::Types;

/// The caller's test of a candidate. It gets a list of abstractions as a result file has it, and returns whether to keep
/// the last of them.
pub(crate) type Filter = Arc<dyn Fn(String) -> bool + Send + Sync>;

/// Who is told how a run goes.
#[derive(Clone, Default)]
pub(crate) struct Monitor {
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) notice: Option<Notice>,
    /// Gets the profile of each job.
    pub(crate) profile: Option<std::sync::mpsc::Sender<Profile>>,
}

/// The options of [`learn`](crate::learn()), [`rewrite`](crate::rewrite()) and [`compare`](crate::compare()).
///
/// Start from the default and set what you need. `None` means that the corpus or the objective
/// decides; a result records what was decided.
///
/// ```
/// let mut options = hemstitch::Options::default();
/// options.max_arity = Some(2);
/// options.costs.prim = 1;
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent flag of the command line")]
pub struct Options {
    /// The most abstractions to learn. Those of a library that it [starts from](crate::Library::learn) do not count.
    /// Default 10.
    pub iterations: usize,
    /// The types of the primitives. Each abstraction then has a type, and each program keeps its own. A [`Bayes`]
    /// objective without types of its own takes these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub types: Option<Types>,
    /// The most parameters of an abstraction. By default a DreamCoder file's `arity`, or else 3.
    pub max_arity: Option<usize>,
    /// Worker threads; 0, the default, is one for each core. The result is the same for every number.
    #[serde(skip_serializing)]
    pub threads: usize,
    /// The rules that programs may be rewritten by.
    pub rules: Rules,
    /// The most rounds of rule application. At the default of 8, they go on while the e-graph is small, unless
    /// `exact_rewrite_steps` is set. A result records how many there were.
    pub rewrite_steps: usize,
    /// There are never more rounds than `rewrite_steps`, even if that is the default.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub exact_rewrite_steps: bool,
    /// Keep the rounds of rules that made terms equal that cannot be, such as `0` and `1`. Rewritten programs
    /// may then be wrong. By default the rules stop at the last round before that.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub allow_collapse: bool,
    /// The most e-graph nodes that rules may add, and the most that beta-inversion may.
    /// By default 200,000 and some for each distinct subterm of the corpus, as `effort` allows.
    pub max_nodes: Option<usize>,
    /// Rounds of beta-inversion, which is the most operands of a new lambda. By default 0 if the corpus has no lambda.
    /// Else it is 2, and up to 4 where two tasks have operands that call for that. With 0 and no rules, a run is syntactic.
    pub beta_steps: Option<usize>,
    /// Make only calls that are safe when their arguments are evaluated first. Always on for Scheme.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub strict: bool,
    /// With `strict`, the symbols that evaluate only their first operand for certain. By default that is `if`.
    /// Scheme's are known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lazy: Option<Vec<String>>,
    /// What chooses among the search's best abstractions. Default [`Size`].
    #[serde(skip)]
    pub objective: Arc<dyn Objective>,
    /// What the search maximises. By default, what the objective asks for.
    pub utility: Option<Utility>,
    /// How hard to look for a better library than the greedy one, which is the default of 1. It is the width of a beam
    /// search. If the objective asks to [rework](crate::Guide::rework) the library, as [`Size`] does, it sets the
    /// number of trials. With the other options unchanged, a higher number never gives a worse library. With a
    /// [sample](Self::sample), it only never gives a worse one than 1 does.
    pub beam: usize,
    /// Learning stops when the best abstraction saves less than this, its body counted. Default 1, at which
    /// the objective alone decides.
    pub min_saving: u64,
    /// The fewest leaves of a body: symbols, variables and parameters. Default 0.
    pub min_body: usize,
    /// The fewest different symbols of a body, with its calls written out. `(cat (cat #2 #1) #0)` has one. Default 0.
    #[serde(skip_serializing_if = "is_zero")]
    pub min_symbols: usize,
    /// No partial application as a body.
    pub no_curried_bodies: bool,
    /// No parameter applied to anything, and so no partial application as an argument.
    pub no_curried_metavars: bool,
    /// Keep eta-long programs eta-long: no body is a lambda, and an applied parameter is given one.
    pub eta_long: bool,
    /// Which subterms may be sites and arguments. By default all may.
    #[serde(skip_serializing_if = "Grammar::is_empty")]
    pub grammar: Grammar,
    /// Accept an abstraction that pays in one task only.
    pub allow_single_task: bool,
    /// Accept a parameter that always gets the same argument, which pays if the body repeats it
    /// more often than the body is called. Default true; Stitch does not.
    pub constant_parameters: bool,
    /// What terms cost.
    pub costs: Costs,
    /// How many times a body's cost counts against its utility. Default 1.
    pub structure_penalty: f64,
    /// A factor on the budgets of rewrites and of the beam. Default 1. The e-graph and the searches' memory
    /// double at 4, at 16 and so on. More effort usually gives a better library, but not always.
    pub effort: f64,
    /// The seed of every random choice. Default 0. The climb that runs with rules and the trials of a beam make
    /// such choices, so another seed can give another library. One seed always gives the same library.
    #[serde(skip_serializing_if = "is_zero")]
    pub seed: u64,
    /// The most steps of one search. It replaces the budgets, which are in proportion to the corpus.
    pub max_steps: Option<u64>,
    /// Whether the programs as they are written are searched to the end, however long that takes. By default they
    /// are if `beta_steps` is `Some(0)` and there are no rules. Else that has a budget, which only long lists use up.
    pub exhaustive: Option<bool>,
    /// A large corpus is searched in a sample of this many programs, and the best candidates are scored on all. It is
    /// rewritten in parts of that size, each with an e-graph of its own. `Some(0)` keeps the corpus whole.
    ///
    /// By default a corpus is large from 400,000 distinct subterms and 1,000 programs on. It stays whole if the search is
    /// `exhaustive`, if the objective is not [`Size`] with the exact utility, under an automaton, and if it is Scheme or
    /// a DreamCoder file. A result has this option only if its corpus was in parts, or if it was set to 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<usize>,
    /// Seconds after which the run ends with its best so far.
    pub time_limit: Option<f64>,
    /// Once this is set, the run ends with its best so far.
    #[serde(skip)]
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Which of the search's pruning rules are on.
    pub pruning: Pruning,
    /// What names start with. Default `fn_`.
    pub abstraction_prefix: String,
    /// The number of the first name. Names that the corpus uses are skipped.
    pub previous_abstractions: usize,
    /// For `rewrite`: a symbol that the library defines is a call to it, where the corpus has one.
    /// Otherwise that clash is refused. Learning that starts from a library always takes it for a call.
    pub calls_library: bool,
    /// Also write the programs in DreamCoder's spelling, as is always done for a DreamCoder file.
    pub rewritten_dreamcoder: bool,
    /// Also write the programs as they are after each abstraction.
    pub rewritten_intermediates: bool,
    /// Symbols of the corpus, each with the invention that DreamCoder's spelling has in its place.
    pub name_mapping: Vec<(String, String)>,
    /// The symbols that the corpus gives more operands than the shipped rules expect, each with the number that
    /// those do. A result records them, because it does not record which of its rules were shipped ones.
    #[serde(skip_serializing_if = "Arities::is_empty")]
    pub(crate) rule_arities: Arities,
    /// Parameters are numbered by their first occurrence from the right, the only order that Stitch's `rewrite` takes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) stitch_parameter_order: bool,
    /// `beta_steps` is the default, so a new lambda may take more operands.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) more_beta_steps: bool,
    /// The rules treated long chains of associative operators as such, and shared their nodes fairly. They always do now.
    /// A result without this key is from a release in which they did not, and is checked as it was made.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) knows_chains: bool,
    /// The defaults have been filled in already. Scheme gets the rules of `recursion` only the first time that happens:
    /// `compare` takes them away for its run with beta-inversion alone, and they must not come back.
    #[serde(skip)]
    pub(crate) is_resolved: bool,
    /// The caller's own test of each candidate.
    #[serde(skip)]
    pub(crate) filter: Option<Filter>,
    #[serde(skip)]
    pub(crate) monitor: Monitor,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            iterations: 10,
            types: None,
            max_arity: None,
            threads: 0,
            rules: Rules::default(),
            rewrite_steps: budget::rules::ROUNDS,
            exact_rewrite_steps: false,
            allow_collapse: false,
            max_nodes: None,
            beta_steps: None,
            strict: false,
            lazy: None,
            objective: Arc::new(Size::default()),
            utility: None,
            beam: 1,
            min_saving: 1,
            min_body: 0,
            min_symbols: 0,
            no_curried_bodies: false,
            no_curried_metavars: false,
            eta_long: false,
            grammar: Grammar::default(),
            allow_single_task: false,
            constant_parameters: true,
            costs: Costs::default(),
            structure_penalty: 1.0,
            effort: Effort::DEFAULT.0,
            seed: 0,
            max_steps: None,
            exhaustive: None,
            sample: None,
            time_limit: None,
            interrupt: None,
            pruning: Pruning::default(),
            abstraction_prefix: "fn_".into(),
            previous_abstractions: 0,
            calls_library: false,
            rewritten_dreamcoder: false,
            rewritten_intermediates: false,
            name_mapping: Vec::new(),
            rule_arities: Arities::new(),
            stitch_parameter_order: false,
            more_beta_steps: false,
            knows_chains: false,
            is_resolved: false,
            filter: None,
            monitor: Monitor::default(),
        }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Options {}", serde_json::to_string(self).map_err(|_| std::fmt::Error)?)
    }
}

impl Options {
    /// Has `listener` called whenever a run reaches a new stage. It may be called on any thread, and the run waits
    /// for it. To stop the run from there, set the [`interrupt`](Self::interrupt) flag.
    ///
    /// ```
    /// let corpus = hemstitch::Corpus::from_programs(["(f a b x)", "(f a b y)"])?;
    /// let mut options = hemstitch::Options::default();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// options.on_progress(move |progress| _ = sender.send(progress.to_string()));
    ///
    /// hemstitch::learn(&corpus, &options)?;
    /// assert!(receiver.try_iter().eq(["abstraction 1, cost 806", "abstraction 2, cost 704"]));
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    pub fn on_progress(&mut self, listener: impl Fn(Progress) + Send + Sync + 'static) {
        self.monitor.progress = Some(Arc::new(listener));
    }

    /// Refuses what is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        for (name, value, least, most) in [
            ("the arity", self.max_arity.unwrap_or(0), 0, limits::ARITY),
            ("the number of beta steps", self.beta_steps.unwrap_or(0), 0, limits::BETA_STEPS),
            ("the most e-graph nodes", self.max_nodes.unwrap_or(0), 0, limits::EGRAPH_NODES),
            ("the number of threads", self.threads, 0, limits::THREADS),
            ("the beam", self.beam, 1, limits::BEAM),
            ("the number of previous abstractions", self.previous_abstractions, 0, u32::MAX as usize),
        ] {
            if !(least..=most).contains(&value) {
                return Err(Error::new(format!("{name} is {value}, outside the limit of {least} to {most}")));
            }
        }
        for (name, value) in
            [("the structure penalty", Some(self.structure_penalty)), ("the time limit", self.time_limit)]
        {
            if let Some(value) = value.filter(|value| !(0.0..=1e9).contains(value)) {
                return Err(Error::new(format!("{name} is {value}, outside the limit of 0 to 1e9")));
            }
        }
        if !(self.effort > 0.0 && self.effort <= limits::EFFORT) {
            return Err(Error::new(format!(
                "the effort is {}; it must be above 0 and at most 1e6",
                self.effort
            )));
        }
        let name = format!("{}0", self.abstraction_prefix);
        if !starts_with_symbol(&name, &name) {
            return Err(Error::new(format!("the prefix `{}` does not make names", self.abstraction_prefix))
                .hint("use one like `fn_`"));
        }
        if let Some(prefix) = self.grammar.symvar_prefix.as_ref().filter(|&prefix| name.starts_with(prefix)) {
            return Err(Error::new(format!(
                "with the symvar prefix `{prefix}`, the abstraction `{name}` would be a name"
            ))
            .hint("use one like `&`"));
        }
        self.grammar.automaton.iter().try_for_each(Automaton::check)
    }

    /// These options, checked, with every `None` that stands for a default decided.
    pub(crate) fn resolve(&self, corpus: &Corpus) -> Result<Options> {
        let mut options = self.clone();
        options.hand_types_to_bayes();
        let guide = options.objective.guide(corpus);
        let file_arity = corpus.request.as_ref().and_then(|request| request.settings.arity);
        options.max_arity = self.max_arity.or(file_arity).or(Some(3));
        let of_part = self.part_size().map(|_| budget::sample::NODES * self.effort().room());
        options.max_nodes = self.max_nodes.or(of_part).or(Some(self.node_budget(corpus.terms.len())));
        options.beta_steps = self.beta_steps.or_else(|| Some(if corpus.has_lambda() { ROUNDS } else { 0 }));
        options.more_beta_steps =
            options.beta_steps == Some(ROUNDS) && (self.more_beta_steps || self.beta_steps.is_none());
        options.is_resolved = true;
        if corpus.scheme.is_some() {
            options.check_for_scheme()?;
            options.strict = true;
            // `(f)` is the term `(%call f)`, and has only one symbol in the source.
            options.costs.symbols.entry(CALL.into()).or_insert(0);
            options.costs.symbols.entry(FIX.into()).or_insert(self.costs.prim.saturating_mul(LOOP_SYMBOLS));
            if !self.is_resolved && self.rules.is_empty() && !self.is_syntactic() {
                options.rules = Rules::recursion();
            }
        }
        if corpus.formulas.is_some() {
            // A formula has no functions as values.
            (options.no_curried_bodies, options.no_curried_metavars) = (true, true);
        }
        options.knows_chains = options.rules.has_equations();
        options.exhaustive = self.exhaustive.or(Some(self.is_syntactic()));
        options.utility = self.utility.or(Some(guide.utility));
        options.eta_long |= guide.eta_long;
        options.rule_arities.extend(shipped_arities(&self.rules, &corpus.terms, &corpus.programs));
        options.check()?;
        if options.lazy.is_some() && !options.strict {
            return Err(Error::new("`--lazy` has no effect without `--strict`").hint("pass both"));
        }
        // An automaton has no state for the lambdas that eta-expansion makes.
        options.no_curried_metavars |= self.grammar.automaton.is_some() && options.eta_long;
        if options.no_curried_metavars {
            options.beta_steps = Some(0);
        }
        Ok(options)
    }

    /// The size of the parts that the corpus is worked on in, once that has been [decided](Self::sample_for).
    pub(crate) fn part_size(&self) -> Option<usize> {
        self.sample.filter(|&size| size > 0)
    }

    /// What becomes of the option `sample` for `corpus`, in a run that `searches` or in one that only rewrites.
    pub(super) fn sample_for(&self, corpus: &Corpus, searches: bool) -> Result<Option<usize>> {
        let default = || budget::sample::programs(corpus.len(), corpus.terms.len());
        let Some(size) = self.sample.or_else(default).filter(|&size| size > 0 && size < corpus.len()) else {
            return Ok(self.sample.filter(|&size| size == 0));
        };
        let is_size = (&*self.objective as &dyn Any).is::<Size>() && self.utility != Some(Utility::Approx);
        let obstacle = if corpus.scheme.is_some() || corpus.request.is_some() {
            "Scheme or a DreamCoder file"
        } else if self.grammar.automaton.is_some() {
            "an automaton"
        } else if searches && !is_size {
            "another objective than size, or with the approximate utility"
        } else if searches && self.exhaustive.unwrap_or(self.is_syntactic()) {
            "`--syntactic`, whose search is exact"
        } else {
            return Ok((corpus.parts(size).len() > 1).then_some(size));
        };
        match self.sample {
            None => Ok(None),
            Some(_) => {
                Err(Error::new(format!("`--sample` does not work with {obstacle}")).hint("leave it out"))
            }
        }
    }

    /// The Bayesian objective checks types itself, so the learner need not.
    fn hand_types_to_bayes(&mut self) {
        if let Some(bayes) = (&*self.objective as &dyn Any).downcast_ref::<Bayes>() {
            let types = bayes.types.clone().or(self.types.take());
            (self.objective, self.types) = (Arc::new(Bayes { types, ..bayes.clone() }), None);
        }
    }

    /// The types that the user has given, whether the learner or the objective checks them.
    pub(super) fn type_table(&self) -> Option<&Types> {
        self.types.as_ref().or_else(|| (&*self.objective as &dyn Any).downcast_ref::<Bayes>()?.types.as_ref())
    }

    /// Refuses what cannot be safe for Scheme, or has no meaning there.
    fn check_for_scheme(&self) -> Result<()> {
        let refusal = if self.rules.has_equations() {
            "rules with two sides: they know nothing of effects, or of the order of evaluation"
        } else if !self.grammar.is_empty() && self.grammar.constraint.is_none() || self.eta_long {
            "grammar, and no `--eta-long`: its own forms say where a program can be cut"
        } else if self.types.is_some() {
            "`--types`: its procedures have none"
        } else if self.lazy.is_some() {
            "`--lazy`: it is known which of its forms evaluate what"
        } else {
            return Ok(());
        };
        Err(Error::new(format!("Scheme takes no {refusal}")))
    }

    /// How the corpus is evaluated, if calls must be safe under that. `project` is its source, if it is Scheme.
    pub(crate) fn semantics(&self, project: Option<&Project>) -> Option<Semantics> {
        let of_terms = || Semantics::of_terms(self.lazy.as_deref().unwrap_or(&["if".into()]));
        project.map(|project| project.semantics.clone()).or_else(|| self.strict.then(of_terms))
    }

    /// The steps that even out style. Redexes are reduced whenever there is beta-inversion.
    pub(crate) fn style_steps(&self) -> Steps {
        let steps = self.rules.steps();
        if self.beta_steps.is_some_and(|rounds| rounds > 0) { steps.with(Step::ReduceRedexes) } else { steps }
    }

    pub(crate) fn node_budget(&self, subterms: usize) -> usize {
        self.max_nodes.unwrap_or(node_budget(subterms, self.effort()))
    }

    /// What an abstraction saves that takes the corpus from one cost to another, less its `body`.
    pub(super) fn utility_of(&self, before: u64, after: u64, body: u64) -> i64 {
        before as i64 - after as i64 - (self.structure_penalty * body as f64) as i64
    }

    pub(crate) fn effort(&self) -> Effort {
        Effort(self.effort)
    }

    /// The defaults, with the costs, the shape, the grammar, the types and the strictness that a library was learned under,
    /// and no fewer rounds of rules.
    pub(crate) fn for_rewriting(&self) -> Options {
        let &Options { no_curried_bodies, no_curried_metavars, eta_long, structure_penalty, .. } = self;
        let costs = self.costs.clone();
        Options {
            no_curried_bodies,
            no_curried_metavars,
            eta_long,
            costs,
            grammar: self.grammar.clone(),
            types: self.types.clone(),
            strict: self.strict,
            lazy: self.lazy.clone(),
            structure_penalty,
            rewrite_steps: self.rewrite_steps.max(budget::rules::ROUNDS),
            ..Options::default()
        }
    }

    /// These options without rules or beta-inversion.
    pub(crate) fn syntactic(&self) -> Options {
        Options {
            rules: Rules::default(),
            rule_arities: Arities::new(),
            knows_chains: false,
            beta_steps: Some(0),
            ..self.clone()
        }
    }

    pub(crate) fn is_syntactic(&self) -> bool {
        self.rules.is_empty() && self.beta_steps == Some(0)
    }

    pub(crate) fn rule_settings(&self) -> RuleSettings<'_> {
        let goes_on = self.rewrite_steps == budget::rules::ROUNDS && !self.exact_rewrite_steps;
        RuleSettings {
            rules: &self.rules,
            rounds: self.rewrite_steps,
            goes_on,
            nodes: self.max_nodes,
            effort: self.effort(),
            arities: &self.rule_arities,
            allows_collapse: self.allow_collapse,
            knows_chains: self.knows_chains,
        }
    }

    /// Starts the time limit, which must have been checked.
    pub(crate) fn clock(&self) -> Clock {
        Clock::start(self.time_limit, self.interrupt.clone()).with_notice(self.monitor.notice.clone())
    }

    pub(crate) fn shape(&self) -> Shape {
        Shape {
            no_curried_bodies: self.no_curried_bodies,
            no_curried_arguments: self.no_curried_metavars,
            eta_long: self.eta_long,
        }
    }

    /// Runs `job` on the chosen number of threads.
    pub(crate) fn on_threads<T: Send>(&self, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let (result, profile) = parallel::on_threads(self.threads, job)?;
        _ = self.monitor.profile.as_ref().map(|sender| sender.send(profile));
        result
    }
}

/// Whether a program and a rule both read `text` as a term whose head is the symbol `name`, and that is no number.
pub(super) fn starts_with_symbol(text: &str, name: &str) -> bool {
    let mut terms = Terms::default();
    let Ok(term) = parse(&mut terms, text, Dialect::Rule) else { return false };
    let head = terms.spine(term).0;
    matches!(terms.node(head), Node::Sym(_)) && terms.show(head) == name && number(name).is_none()
}
