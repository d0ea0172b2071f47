//! The requests and responses of DreamCoder's compressor.

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::Json;
use crate::Corpus;
use crate::error::{Error, Result, escaped};
use crate::objective::Type;
use crate::space::{TaskId, Tasks};
use crate::term::{Node, Symbol, Terms};

/// All that a DreamCoder file says beside its programs.
#[derive(Clone, Default)]
pub(crate) struct Request {
    pub(crate) settings: Settings,
    /// The grammar's symbols with their log-probabilities, if the file has a `DSL`.
    pub(crate) productions: Option<Vec<(Symbol, f64)>>,
    pub(crate) log_variable: f64,
    pub(crate) continuation: Option<Type>,
    /// One for each task.
    pub(crate) frontiers: Vec<Frontier>,
    /// One for each program.
    pub(crate) likelihoods: Vec<f64>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Settings {
    #[serde(default, deserialize_with = "count")]
    pub(crate) arity: Option<usize>,
    #[serde(default, deserialize_with = "count")]
    pub(crate) iterations: Option<usize>,
    #[serde(default, deserialize_with = "count")]
    pub(crate) top_k: Option<usize>,
    pub(crate) pseudo_counts: Option<f64>,
    pub(crate) aic: Option<f64>,
    pub(crate) structure_penalty: Option<f64>,
}

/// A whole number, which some writers of JSON spell `3.0`.
fn count<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<usize>, D::Error> {
    match Option::<f64>::deserialize(deserializer)? {
        Some(value) if value < 0.0 || value.fract() != 0.0 => {
            Err(serde::de::Error::custom(format!("{value} is not a count")))
        }
        value => Ok(value.map(|value| value as usize)),
    }
}

#[derive(Clone)]
pub(crate) struct Frontier {
    pub(crate) name: Option<String>,
    pub(crate) request: Option<Type>,
    /// Its keys other than `programs`, which a response repeats.
    rest: Map<String, Value>,
}

#[derive(Deserialize)]
struct File<'a> {
    #[serde(borrow, rename = "DSL")]
    dsl: Option<Dsl<'a>>,
    frontiers: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Dsl<'a> {
    log_variable: Option<f64>,
    #[serde(borrow)]
    productions: Option<Vec<Production<'a>>>,
    continuation_type: Option<Type>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Production<'a> {
    #[serde(borrow)]
    expression: &'a RawValue,
    log_probability: Option<f64>,
}

#[derive(Deserialize)]
struct FrontierEntry<'a> {
    request: Option<Type>,
    #[serde(borrow)]
    programs: Vec<ProgramEntry<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ProgramEntry<'a> {
    #[serde(borrow)]
    program: &'a RawValue,
    log_likelihood: Option<f64>,
}

pub(super) fn read(json: &Json, whole: &RawValue) -> Result<Corpus> {
    let file: File = json.read(whole.get())?;
    let mut request = Request { settings: json.read(whole.get())?, ..Request::default() };
    let (mut terms, mut programs, mut tasks) = (Terms::default(), Vec::new(), Vec::new());
    for (index, raw) in file.frontiers.into_iter().enumerate() {
        let entry: FrontierEntry = json.read(raw.get())?;
        let mut rest: Map<String, Value> = json.read(raw.get())?;
        rest.shift_remove("programs");
        let name = ["name", "task"].iter().find_map(|&key| rest.get(key)?.as_str()).map(str::to_owned);
        request.frontiers.push(Frontier { name, request: entry.request, rest });
        for ProgramEntry { program, log_likelihood } in entry.programs {
            programs.push(json.term(&mut terms, program, || request.task_name(index))?);
            tasks.push(TaskId(index as u32));
            request.likelihoods.push(Json::restore_infinity(log_likelihood.unwrap_or(0.0)));
        }
    }
    if let Some(dsl) = file.dsl {
        let production = |Production { expression, log_probability }| {
            let term = json.term(&mut terms, expression, || "a production".into())?;
            let Node::Sym(symbol) = terms.node(term) else {
                return Err(
                    json.point(Error::new("a production must be a primitive or an invention"), expression)
                );
            };
            Ok((symbol, log_probability.unwrap_or(0.0)))
        };
        request.productions =
            dsl.productions.map(|all| all.into_iter().map(production).collect()).transpose()?;
        request.log_variable = dsl.log_variable.unwrap_or(0.0);
        request.continuation = dsl.continuation_type;
    }
    Ok(Corpus { terms, programs, tasks: Tasks::new(tasks), request: Some(request) })
}

impl Request {
    pub(crate) fn task_name(&self, task: usize) -> String {
        self.frontiers[task]
            .name
            .as_ref()
            .map_or_else(|| format!("task {task}"), |name| format!("task `{}`", escaped(name)))
    }
}

/// A grammar and rewritten programs, in DreamCoder's spelling.
pub(crate) struct Response {
    pub(crate) log_variable: f64,
    pub(crate) productions: Vec<(String, f64)>,
    pub(crate) programs: Vec<String>,
}

impl Response {
    pub(crate) fn to_json(&self, request: &Request, tasks: &Tasks) -> String {
        // JSON has no infinity. Python's does, so a marker holds its place.
        const MARKER: &str = "\u{0}Infinity";
        let number = |value: f64| {
            if value.is_finite() { json!(value) } else { json!(format!("{}{MARKER}", value.signum())) }
        };
        let mut entries = vec![Vec::new(); request.frontiers.len()];
        for ((program, task), &likelihood) in self.programs.iter().zip(&tasks.of).zip(&request.likelihoods) {
            entries[task.index()].push(json!({"program": program, "logLikelihood": number(likelihood)}));
        }
        let frontiers = request.frontiers.iter().zip(entries).map(|(frontier, programs)| {
            frontier
                .rest
                .clone()
                .into_iter()
                .chain([("programs".to_owned(), programs.into())])
                .collect::<Value>()
        });
        let productions = self
            .productions
            .iter()
            .map(|(text, weight)| json!({"expression": text, "logProbability": weight}));
        let mut dsl =
            json!({"logVariable": self.log_variable, "productions": productions.collect::<Value>()});
        if let Some(continuation) = &request.continuation {
            dsl["continuationType"] = json!(continuation);
        }
        let text = json!({"DSL": dsl, "frontiers": frontiers.collect::<Value>()}).to_string();
        text.replace(r#""-1\u0000Infinity""#, "-Infinity").replace(r#""1\u0000Infinity""#, "Infinity")
    }
}
