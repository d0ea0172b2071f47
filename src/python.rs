//! The extension module behind the Python package. Options and results cross as JSON.
//!
//! No Rust code here waits for the GIL. An interpreter that is shutting down ends such a thread by
//! unwinding it, which aborts the process if Rust frames are in the way. So a job runs on threads of
//! its own, and Python polls it and calls its objective (`_running.py`).

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::formats::{Header, Json, Language, Output, Source};
use crate::grammar::Automaton;
use crate::learn::{self, Comparison, Demands, Edit, Options, Outcome, Split};
use crate::objective::{Bayes, Candidate, Objective};
use crate::rules::Rules;
use crate::term::{Dialect, Terms, parse};
use crate::types::Types;

pyo3::create_exception!(
    hemstitch,
    StitchException,
    PyValueError,
    "Bad input or a bad option. The message has the place and the cause."
);

impl From<Error> for PyErr {
    fn from(error: Error) -> PyErr {
        StitchException::new_err(error.to_string())
    }
}

/// A file, or its contents.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Input {
    Path(PathBuf),
    Text(String),
}

impl Input {
    fn read<T>(
        self,
        load: impl FnOnce(PathBuf) -> Result<T>,
        parse: impl FnOnce(&str) -> Result<T>,
    ) -> Result<T> {
        match self {
            Input::Path(path) => load(path),
            Input::Text(text) => parse(&text),
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Programs {
    List(Vec<String>),
    File(Input),
    Paths(Vec<PathBuf>),
    /// The texts of some files of Scheme.
    Sources(Vec<String>),
    Formulas(Vec<String>),
}

#[derive(Deserialize)]
struct BayesSettings {
    top_k: Option<usize>,
    pseudo_counts: Option<f64>,
    aic: Option<f64>,
    structure_penalty: Option<f64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Command {
    Learn,
    Compare { holdout: Option<f64>, seed: u64 },
    Rewrite { library: String },
    Suggest(Demands),
}

#[derive(Deserialize)]
struct Job {
    command: Command,
    programs: Programs,
    language: Option<Language>,
    tasks: Option<Vec<u32>>,
    weights: Option<Vec<f64>>,
    truncate: Option<usize>,
    /// The transitions of the automaton in the options.
    transitions: Option<Input>,
    rules: Vec<Input>,
    /// The result file whose library learning starts from.
    library: Option<Input>,
    types: Option<Input>,
    bayes: Option<BayesSettings>,
    /// Python has a function that scores candidates, or one that filters them.
    has_objective: bool,
    has_filter: bool,
    options: serde_json::Map<String, Value>,
}

impl Job {
    fn run(self, objective: Callable, interrupt: Arc<AtomicBool>) -> Result<String> {
        let events = objective.0.clone();
        let mut corpus = match self.programs {
            Programs::List(programs) => Corpus::from_programs(programs),
            Programs::File(Input::Path(path)) => Corpus::load_all([path], self.language),
            Programs::Paths(paths) => Corpus::load_all(paths, self.language),
            Programs::Sources(texts) => {
                Corpus::from_scheme((0..).map(|number| format!("source-{number}.scm")).zip(texts))
            }
            Programs::Formulas(texts) => Corpus::from_formulas(texts),
            Programs::File(Input::Text(text)) => Corpus::parse(text),
        }?;
        corpus = self.tasks.into_iter().try_fold(corpus, Corpus::with_tasks)?;
        corpus = self.weights.into_iter().try_fold(corpus, Corpus::with_weights)?.truncated(self.truncate);
        // One at a time first, so that an error names the option.
        for (name, value) in &self.options {
            let alone = Options::deserialize(serde_json::json!({name: value}));
            alone.map_err(|error| Error::new(format!("option `{name}`: {error}")))?;
        }
        let (library, mut settings) = match &self.command {
            Command::Rewrite { library } => {
                let library = Outcome::from_json(library)?;
                let learned_with = serde_json::json!(library.options.for_rewriting());
                (library, learned_with)
            }
            _ => Default::default(),
        };
        let given =
            self.library.map(|input| input.read(Outcome::load, Outcome::from_json)?.library()).transpose()?;
        if let Some(given) = &given {
            settings = serde_json::json!(given.options());
        }
        overlay(&mut settings, self.options.into());
        let mut options = Options::deserialize(settings).map_err(|error| Error::new(error.to_string()))?;
        let given = given.unwrap_or_default();
        options.interrupt = Some(interrupt);
        if self.has_filter {
            let asker = Callable(events.clone());
            options.filter = Some(Arc::new(move |library| asker.keeps(library)));
        }
        options.monitor.notice = Some(Arc::new(move || _ = events.send(Event::Unbounded)));
        if let Some((automaton, input)) = options.grammar.automaton.as_mut().zip(self.transitions) {
            automaton.transitions = input.read(Automaton::load, |text| Automaton::parse(text))?.transitions;
        }
        for input in self.rules {
            options.rules.append(input.read(Rules::load, Rules::parse)?);
        }
        if let Some(input) = self.types {
            options.types = Some(input.read(Types::load, Types::parse)?);
        }
        if let Some(BayesSettings { top_k, pseudo_counts, aic, structure_penalty }) = self.bayes {
            options.objective = Arc::new(Bayes { types: None, top_k, pseudo_counts, aic, structure_penalty });
        } else if self.has_objective {
            options.objective = Arc::new(objective);
        }
        match self.command {
            Command::Learn => Ok(given.learn(&corpus, &options)?.to_json()),
            Command::Compare { holdout, seed } => {
                // The file leaves the times out, and the table wants them.
                let comparison = given.compare(&corpus, &options, &Split { holdout, seed })?;
                let seconds: Vec<_> = comparison.runs.iter().map(|run| run.seconds).collect();
                Ok(format!("[{}, {}]", comparison.to_json(), serde_json::json!(seconds)))
            }
            Command::Suggest(demands) => {
                Ok(serde_json::json!(learn::suggest(&corpus, &options, demands)?).to_string())
            }
            Command::Rewrite { .. } => {
                let outcome = learn::rewrite(&corpus, &library, &options)?;
                Ok(if outcome.scheme.is_some() || outcome.infix.is_some() {
                    outcome
                } else {
                    without_unused(outcome, &corpus)?
                }
                .to_json())
            }
        }
    }
}

/// Puts what is `given` in place of what `settings` have. Objects are merged key by key, and null changes nothing.
fn overlay(settings: &mut Value, given: Value) {
    match (settings, given) {
        (_, Value::Null) => {}
        (Value::Object(settings), Value::Object(given)) => {
            given
                .into_iter()
                .for_each(|(key, value)| overlay(settings.entry(key).or_insert(Value::Null), value));
        }
        (settings, given) => *settings = given,
    }
}

/// `outcome` with only the abstractions that made a call in `corpus`, as Stitch's `rewrite` lists them.
fn without_unused(mut outcome: Outcome, corpus: &Corpus) -> Result<Outcome> {
    let mut terms = Terms::default().with_costs(&outcome.options.costs);
    let (library, mut before) = (outcome.definitions(&mut terms)?, outcome.starting_cost());
    for (entry, definition) in std::mem::take(&mut outcome.abstractions).into_iter().zip(library) {
        // The calls that the corpus came with are counted as uses too.
        let has_changed = std::mem::replace(&mut before, entry.final_cost) != entry.final_cost;
        if has_changed || entry.num_uses > 0 && corpus.terms.find_symbol(&entry.name).is_none() {
            outcome.abstractions.push(entry);
        } else {
            outcome.library_cost -= terms.cost(definition.body);
            // The corpus may call it all the same, and DreamCoder's spelling has it inline.
            outcome.options.name_mapping.push((entry.name, entry.dreamcoder));
        }
    }
    Ok(Outcome { num_abstractions: outcome.abstractions.len(), ..outcome })
}

/// What a job asks Python. The answer is a number.
#[derive(IntoPyObject)]
enum Question {
    /// What Python makes a `Candidate` of: the library, the programs, their tasks, and the two costs.
    Score(Vec<(String, String, usize)>, Vec<String>, Vec<usize>, u64, u64),
    /// A library as a result file lists it. The answer is 1 if the filter keeps its last abstraction.
    Filter { library: String },
}

/// What a job tells Python.
enum Event {
    Ask(Question, mpsc::Sender<f64>),
    /// A search without a budget has been going for some seconds.
    Unbounded,
    Done(Result<String>),
}

/// An objective or a filter written in Python.
struct Callable(mpsc::Sender<Event>);

impl Callable {
    /// `None` if the function has raised an exception. Python then stops the job.
    fn ask(&self, question: Question) -> Option<f64> {
        let (sender, answer) = mpsc::channel();
        _ = self.0.send(Event::Ask(question, sender));
        answer.recv().ok()
    }

    fn keeps(&self, library: String) -> bool {
        self.ask(Question::Filter { library }).is_some_and(|answer| answer > 0.0)
    }
}

impl Objective for Callable {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        let library =
            candidate.library().map(|(name, arity, body)| (name.to_owned(), body.to_string(), arity));
        let (tasks, programs) =
            candidate.programs().map(|(task, program)| (task, program.to_string())).unzip();
        let question = Question::Score(
            library.collect(),
            programs,
            tasks,
            candidate.corpus_cost(),
            candidate.library_cost(),
        );
        self.ask(question).ok_or_else(|| Error::new("the objective raised an exception"))
    }
}

/// A job on a thread of its own.
#[pyclass]
struct Running {
    events: Mutex<mpsc::Receiver<Event>>,
    interrupt: Arc<AtomicBool>,
    /// Where the answer to the last question goes.
    asker: Option<mpsc::Sender<f64>>,
}

/// What [`Running::poll`] has for Python.
#[derive(IntoPyObject)]
enum News {
    Question(Question),
    Unbounded(bool),
    Result(String),
}

impl Running {
    fn start(
        job: impl FnOnce(Callable, Arc<AtomicBool>) -> Result<String> + Send + 'static,
    ) -> PyResult<Running> {
        let (interrupt, (sender, events)) = (Arc::<AtomicBool>::default(), mpsc::channel());
        let (objective, flag) = (Callable(sender.clone()), Arc::clone(&interrupt));
        std::thread::Builder::new()
            .stack_size(8 << 20)
            .spawn(move || sender.send(Event::Done(job(objective, flag))).is_ok())?;
        Ok(Running { events: Mutex::new(events), interrupt, asker: None })
    }

    fn next(&mut self) -> Result<Event, mpsc::TryRecvError> {
        self.events.get_mut().unwrap_or_else(PoisonError::into_inner).try_recv()
    }
}

#[pymethods]
impl Running {
    /// The result, a candidate that waits for its `answer`, `True` if the search is long and has no budget, or nothing yet.
    fn poll(&mut self) -> PyResult<Option<News>> {
        match self.next() {
            Ok(Event::Done(result)) => Ok(Some(News::Result(result?))),
            Ok(Event::Ask(question, asker)) => {
                self.asker = Some(asker);
                Ok(Some(News::Question(question)))
            }
            Ok(Event::Unbounded) => Ok(Some(News::Unbounded(true))),
            Err(mpsc::TryRecvError::Empty) => Ok(None),
            Err(mpsc::TryRecvError::Disconnected) => {
                Err(Error::new("an internal error ended the run").into())
            }
        }
    }

    fn answer(&mut self, score: f64) {
        _ = self.asker.take().map(|asker| asker.send(score));
    }

    /// Tells the job to stop, and leaves its questions unanswered. Returns whether its thread is done.
    fn stop(&mut self) -> bool {
        self.interrupt.store(true, Ordering::Relaxed);
        self.asker = None;
        std::iter::repeat_with(|| self.next()).find_map(Result::err) == Some(mpsc::TryRecvError::Disconnected)
    }
}

/// Starts `learn`, `compare`, `rewrite` or `suggest`.
#[pyfunction]
fn run(job: &str) -> PyResult<Running> {
    let job: Job =
        serde_json::from_str(job).map_err(|error| Error::new(format!("a bad argument: {error}")))?;
    Running::start(|objective, interrupt| job.run(objective, interrupt))
}

/// A result or a comparison as `text`, `html` or `dot`. `inlined` is the text with helpers written out.
#[pyfunction]
fn render(file: &str, form: &str, seconds: Vec<f64>) -> PyResult<String> {
    let json = Json::new(Source::new("<result>", file));
    if Header::read(&json)?.runs.is_none() {
        let outcome = Outcome::read(&json)?;
        return Ok(match form {
            "html" => outcome.to_html(),
            "dot" => outcome.to_dot(),
            "inlined" => format!("{outcome:#}"),
            _ => outcome.to_string(),
        });
    }
    let mut comparison = Comparison::read(&json)?;
    comparison.runs.iter_mut().zip(seconds).for_each(|(run, seconds)| run.seconds = Some(seconds));
    Ok(match form {
        "html" => comparison.to_html(),
        "dot" => comparison.to_dot(),
        _ => comparison.to_string(),
    })
}

/// Writes the Scheme files of a result into the folder `path`, or its formulas to the Python module `path`.
#[pyfunction]
fn export(file: &str, path: PathBuf) -> PyResult<()> {
    let outcome = Outcome::from_json(file)?;
    Ok(match &outcome.scheme {
        Some(scheme) => scheme.export_to(path),
        None if outcome.infix.is_some() => Output::new(&path)?.write(&outcome.to_python()?),
        None => Err(Error::new("`export` writes Scheme or formulas, and this corpus was read as terms")),
    }?)
}

/// Starts `verify`. Its result is the verdict, and its error has the faults.
#[pyfunction]
fn verify(file: String) -> PyResult<Running> {
    Running::start(move |_, interrupt| {
        let mut outcome = Outcome::from_json(&file)?;
        outcome.options.interrupt = Some(interrupt);
        let verdict = crate::verify::verify(&outcome)?;
        if verdict.is_ok() { Ok(verdict.to_string()) } else { Err(Error::new(verdict.faults.join("\n"))) }
    })
}

/// Starts `edit`. Its result is the changed file.
#[pyfunction]
fn edit(file: String, rename: Vec<(String, String)>, drop: Vec<String>, prune: bool) -> PyResult<Running> {
    Running::start(move |_, interrupt| {
        let mut outcome = Outcome::from_json(&file)?;
        outcome.options.interrupt = Some(interrupt);
        Ok(outcome.edit(&Edit { rename, drop, prune })?.to_json())
    })
}

/// `term` with the calls of the library in `file` written out.
#[pyfunction]
fn inline(file: &str, term: &str) -> PyResult<String> {
    Ok(Outcome::from_json(file)?.inline(term)?)
}

/// The log-probability of `program` under the weights in `file`.
#[pyfunction]
#[pyo3(signature = (file, program, request))]
fn log_prior(file: &str, program: &str, request: Option<&str>) -> PyResult<f64> {
    Ok(Outcome::from_json(file)?.log_prior(program, request)?)
}

/// `term` as the result `file` would spell it.
#[pyfunction]
fn respell(file: &str, term: &str) -> PyResult<String> {
    let mut terms = Terms::new(Outcome::from_json(file)?.syntax());
    let read =
        parse(&mut terms, term, Dialect::Program).map_err(|fault| fault.locate("the program", term))?;
    Ok(terms.show(read))
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("StitchException", module.py().get_type::<StitchException>())?;
    module.add_class::<Running>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(render, module)?)?;
    module.add_function(wrap_pyfunction!(export, module)?)?;
    module.add_function(wrap_pyfunction!(verify, module)?)?;
    module.add_function(wrap_pyfunction!(edit, module)?)?;
    module.add_function(wrap_pyfunction!(inline, module)?)?;
    module.add_function(wrap_pyfunction!(log_prior, module)?)?;
    module.add_function(wrap_pyfunction!(respell, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
