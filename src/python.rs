//! The extension module behind the Python package. Options and results cross as JSON.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::formats::{Json, Source};
use crate::outcome::Header;
use crate::{
    Bayes, Candidate, Comparison, Corpus, Error, Objective, Options, Outcome, Result, Rules, Split, Types,
};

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

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Programs {
    List(Vec<String>),
    File(Input),
}

#[derive(Deserialize)]
struct BayesSettings {
    types: Option<Input>,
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
}

#[derive(Deserialize)]
struct Job {
    command: Command,
    programs: Programs,
    tasks: Option<Vec<u32>>,
    weights: Option<Vec<f64>>,
    rules: Vec<Input>,
    bayes: Option<BayesSettings>,
    options: serde_json::Map<String, serde_json::Value>,
}

impl Job {
    fn run(self, objective: Option<Arc<Callable>>, interrupt: Arc<AtomicBool>) -> Result<String> {
        let mut corpus = match self.programs {
            Programs::List(programs) => Corpus::from_programs(programs),
            Programs::File(Input::Path(path)) => Corpus::load(path),
            Programs::File(Input::Text(text)) => Corpus::parse(text),
        }?;
        corpus = self.tasks.into_iter().try_fold(corpus, Corpus::with_tasks)?;
        corpus = self.weights.into_iter().try_fold(corpus, Corpus::with_weights)?;
        // One at a time first, so that an error names the option.
        for (name, value) in &self.options {
            let alone = Options::deserialize(serde_json::json!({name: value}));
            alone.map_err(|error| Error::new(format!("option `{name}`: {error}")))?;
        }
        let mut options =
            Options::deserialize(self.options).map_err(|error| Error::new(error.to_string()))?;
        options.interrupt = Some(interrupt);
        for input in self.rules {
            options.rules.append(match input {
                Input::Path(path) => Rules::load(path),
                Input::Text(text) => Rules::parse(&text),
            }?);
        }
        if let Some(BayesSettings { types, top_k, pseudo_counts, aic, structure_penalty }) = self.bayes {
            let types = types.map(|input| match input {
                Input::Path(path) => Types::load(path),
                Input::Text(text) => Types::parse(&text),
            });
            options.objective =
                Arc::new(Bayes { types: types.transpose()?, top_k, pseudo_counts, aic, structure_penalty });
        } else if let Some(objective) = objective {
            options.objective = objective;
        }
        match self.command {
            Command::Learn => Ok(crate::learn(&corpus, &options)?.to_json()),
            Command::Compare { holdout, seed } => {
                // The file leaves the times out, and the table wants them.
                let comparison = crate::compare(&corpus, &options, &Split { holdout, seed })?;
                let seconds: Vec<_> = comparison.runs.iter().map(|run| run.seconds).collect();
                Ok(format!("[{}, {}]", comparison.to_json(), serde_json::json!(seconds)))
            }
            Command::Rewrite { library } => {
                Ok(crate::rewrite(&corpus, &Outcome::from_json(&library)?, &options)?.to_json())
            }
        }
    }
}

/// An objective written in Python.
struct Callable {
    function: Py<PyAny>,
    /// The first exception that it raised, which the caller gets in place of our own error.
    raised: Mutex<Option<PyErr>>,
}

impl Objective for Callable {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        let library: Vec<_> = candidate
            .library()
            .map(|(name, arity, body)| (name.to_owned(), body.to_string(), arity))
            .collect();
        let (tasks, programs): (Vec<_>, Vec<_>) =
            candidate.programs().map(|(task, program)| (task, program.to_string())).unzip();
        let arguments = (library, programs, tasks, candidate.corpus_cost(), candidate.library_cost());
        Python::attach(|py| self.function.call1(py, arguments)?.extract(py)).map_err(|error| {
            if let Ok(mut raised) = self.raised.lock() {
                raised.get_or_insert(error);
            }
            Error::new("the objective raised an exception")
        })
    }
}

/// Runs a job on a thread of its own, while this one waits without the GIL and watches for Ctrl-C.
#[pyfunction]
#[pyo3(signature = (job, objective=None))]
fn run(py: Python, job: &str, objective: Option<Py<PyAny>>) -> PyResult<String> {
    let job: Job =
        serde_json::from_str(job).map_err(|error| Error::new(format!("a bad argument: {error}")))?;
    let objective = objective.map(|function| Arc::new(Callable { function, raised: Mutex::new(None) }));
    let (interrupt, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let (callable, flag) = (objective.clone(), interrupt.clone());
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(move || sender.send(job.run(callable, flag)).is_ok())?;
    let (mut receiver, mut signal) = (receiver, None);
    let result = loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(Duration::from_millis(50))) {
            Ok(result) => break result,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                break Err(Error::new("an internal error ended the run"));
            }
            Err(mpsc::RecvTimeoutError::Timeout) => signal = signal.or_else(|| py.check_signals().err()),
        }
        interrupt.store(signal.is_some(), Ordering::Relaxed);
    };
    let raised = objective.and_then(|callable| callable.raised.lock().ok()?.take());
    signal.or(raised).map_or_else(|| Ok(result?), Err)
}

/// A result or a comparison as `text`, `html` or `dot`.
#[pyfunction]
fn render(file: &str, form: &str, seconds: Vec<f64>) -> PyResult<String> {
    let json = Json::new(Source::new("<result>", file));
    if Header::read(&json)?.runs.is_none() {
        let outcome = Outcome::read(&json)?;
        return Ok(match form {
            "html" => outcome.to_html(),
            "dot" => outcome.to_dot(),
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

/// The faults that `verify` finds in a result.
#[pyfunction]
fn verify(py: Python, file: &str) -> PyResult<Vec<String>> {
    Ok(py.detach(|| crate::verify(&Outcome::from_json(file)?))?.faults)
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
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(render, module)?)?;
    module.add_function(wrap_pyfunction!(verify, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
