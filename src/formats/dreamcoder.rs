//! Reads a DreamCoder file: a request to its compressor.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::Json;
use crate::corpus::{Corpus, Frontier, Request, Settings, TaskId, Tasks, Type};
use crate::error::{Error, Result};
use crate::term::{Node, Terms};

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

/// Reads the settings, and refuses an infinite one. Only `aic` may be, to ask that nothing be learned.
fn settings(json: &Json, whole: &RawValue) -> Result<Settings> {
    const KEYS: [&str; 7] =
        ["arity", "iterations", "topK", "pseudoCounts", "aic", "structurePenalty", "lc_score"];
    let values: BTreeMap<String, &RawValue> = json.read(whole.get())?;
    for (key, raw) in KEYS.into_iter().filter_map(|key| Some((key, *values.get(key)?))) {
        let value = raw.get().parse().map_or(0.0, Json::restore_infinity);
        if value.is_infinite() && !(key == "aic" && value > 0.0) {
            return Err(
                json.point(Error::new(format!("`{key}` is infinite, and must be a finite number")), raw)
            );
        }
    }
    let settings: Settings = json.read(whole.get())?;
    Ok(Settings { aic: settings.aic.map(Json::restore_infinity), ..settings })
}

pub(super) fn read(json: &Json, whole: &RawValue) -> Result<Corpus> {
    let file: File = json.read(whole.get())?;
    let mut request = Request { settings: settings(json, whole)?, ..Request::default() };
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
    Ok(Corpus { tasks: Tasks::new(tasks), request: Some(request), ..Corpus::new(terms, programs) })
}
