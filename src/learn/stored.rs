//! Reads the programs and the library of a result back into terms.

use std::borrow::Cow;

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

use super::outcome::{Abstraction, NAME, Outcome};
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::grammar::Language;
use crate::limits;
use crate::term::{Definition, Dialect, Map, Node, Set, Sort, Syntax, TermId, Terms, parse};
use crate::types::Types;

impl Outcome {
    /// The syntax that its writer read. Stitch reads tags, and splits strings into words. A library that was
    /// written by hand looks like one of Stitch's, so it has strings if it cannot be read without them.
    pub(crate) fn syntax(&self) -> Syntax {
        let stitchs = Syntax { tags: true, strings: false };
        let needs_strings = || {
            self.abstractions.iter().any(|entry| entry.body.contains('"'))
                && self.definitions(&mut Terms::new(stitchs)).is_err()
        };
        match self.format_version {
            0 => Syntax { strings: self.quoted_strings || needs_strings(), ..stitchs },
            _ => Syntax { tags: self.tagged_binders, strings: self.quoted_strings },
        }
    }

    /// The type table that it was learned with, if any. A shipped table that was chosen for a DreamCoder file is not
    /// recorded, but the primitives in `production_weights` lead to it again.
    pub(crate) fn types(&self) -> Result<Option<Types>> {
        if let Some(text) = self.objective_settings["types"].as_str().filter(|_| self.options.types.is_none())
        {
            return Types::read("the recorded types", text).map(Some);
        }
        let weights = self.production_weights.as_ref().filter(|_| self.objective_settings["typed"] == true);
        let shipped = weights.and_then(|weights| {
            let is_primitive = |key: &&str| {
                *key != "$"
                    && !key.starts_with("#(")
                    && self.abstractions.iter().all(|entry| entry.name != *key)
            };
            Types::covering(&weights.keys().map(String::as_str).filter(is_primitive).collect_vec()).ok()
        });
        Ok(self.options.types.clone().or(shipped))
    }

    /// The log-probability of the program `text` under `production_weights`, if the type `request` is asked for.
    #[cfg(feature = "python")]
    pub(crate) fn log_prior(&self, text: &str, request: Option<&str>) -> Result<f64> {
        let missing =
            || Error::new("this result has no `production_weights`").hint("learn with the objective `bayes`");
        let (by_name, mut terms) =
            (self.production_weights.as_ref().ok_or_else(missing)?, Terms::new(self.syntax()));
        let library = self.definitions(&mut terms)?;
        let program =
            parse(&mut terms, text, Dialect::Program).map_err(|fault| fault.locate("the program", text))?;
        let request = request.map(crate::types::read_type).transpose()?;
        let weights = crate::objective::Weights {
            by_name,
            settings: &self.objective_settings,
            types: self.types()?,
            library: &library,
        };
        weights.log_prior(&mut terms, program, request.as_ref())
    }

    /// The original programs, with their tasks and weights.
    pub(crate) fn corpus(&self, syntax: Syntax) -> Result<Corpus> {
        self.corpus_of(&self.original, syntax)
    }

    /// These `programs`, with the tasks and weights of this result.
    pub(super) fn corpus_of(&self, programs: &[String], syntax: Syntax) -> Result<Corpus> {
        let mut terms = Terms::new(syntax);
        let programs = Corpus::parse_each(&mut terms, programs, Dialect::Program, "program")?;
        let mut corpus = Corpus::new(terms, programs);
        if let Some(tasks) = &self.tasks {
            corpus = corpus.with_tasks(tasks)?;
        }
        self.weights.iter().try_fold(corpus, |corpus, weights| corpus.with_weights(weights.iter().copied()))
    }

    /// Stitch gives a DreamCoder file's inventions names, which the file's programs do not have. This
    /// puts the inventions back into `library`, reading them off each abstraction's `dreamcoder` key.
    pub(crate) fn restore_inventions(&self, terms: &mut Terms, library: &mut [Definition]) {
        let defined: Vec<_> = library.iter().map(|definition| Node::Sym(definition.symbol)).collect();
        for definition in library {
            let abstraction =
                self.abstractions.iter().find(|entry| entry.name == terms.name(definition.symbol));
            let inline = abstraction
                .and_then(|entry| entry.dreamcoder.strip_prefix('#'))
                .and_then(|text| parse(terms, text, Dialect::Program).ok());
            let Some(inline) = inline.filter(|&inline| {
                terms.size(inline) == terms.size(definition.body) + definition.arity as u32
            }) else {
                continue;
            };
            let pairs = terms.walk(definition.body).zip(terms.walk(inline).skip(definition.arity));
            let restore = |((named, _), (inline, _))| match (terms.node(named), terms.node(inline)) {
                (named @ Node::Sym(_), Node::Sym(symbol))
                    if !defined.contains(&named) && terms.definition(symbol).is_some() =>
                {
                    Node::Sym(symbol)
                }
                (named, _) => named.bare(),
            };
            let code: Vec<_> = pairs.map(restore).collect();
            definition.body = terms.decode(&code);
        }
    }

    /// Gives the abstractions of `library` the sorts that this result records, as far as `language` has those.
    pub(crate) fn restore_sorts(
        &self,
        terms: &Terms,
        language: &Language,
        library: &mut [Definition],
    ) -> Result<()> {
        for definition in library {
            let name = terms.name(definition.symbol);
            let Some(entry) = self.abstractions.iter().find(|entry| entry.name == name) else { continue };
            let state = entry
                .tdfa_annotation
                .as_ref()
                .and_then(|states| language.state(&states.root_state))
                .transpose();
            let state = state.map_err(|error| error.context(format_args!("abstraction `{name}`")))?;
            let types = entry.variable_types.iter().take(definition.arity);
            definition.sort = Sort::new(state, types.positions(|kind| kind == NAME && language.has_names()));
        }
        Ok(())
    }

    /// The library in the syntax of `terms`, and a warning for each abstraction that is left out of it.
    ///
    /// A writer that had an older syntax could cut a term where there is no longer a seam: inside a string,
    /// as in `(say "warm the #0)`, or between a `$0_1` and its lambda. Such a body is left out with its callers.
    pub(crate) fn library_to_apply(&self, terms: &mut Terms) -> Result<(Vec<Definition>, Vec<String>)> {
        let mut as_written = Terms::new(self.syntax());
        let (mut kept, mut warnings, mut dropped) = (Outcome::default(), Vec::new(), Set::default());
        for (position, Definition { symbol, body, .. }) in self.positioned_library(&mut as_written)? {
            let Abstraction { name, arity, body: text, .. } = &self.abstractions[position];
            let mut now = Terms::new(terms.syntax());
            let parameters = |terms: &Terms, body| Node::arity(&terms.code(body));
            let has_stray_quote = |terms: &Terms| terms.syntax().strings && terms.stray_quote().is_some();
            let cause = match parse(&mut now, text, Dialect::Body) {
                _ if as_written.walk(body).any(|(term, _)| dropped.contains(&as_written.node(term))) => {
                    "it calls an abstraction that is left out"
                }
                Ok(again) if !now.free(again).is_closed() => {
                    "it was learned with tags as symbols, and parts a variable from its lambda"
                }
                Ok(again)
                    if parameters(&now, again) == parameters(&as_written, body) && !has_stray_quote(&now) =>
                {
                    let (name, arity, body) = (name.clone(), *arity, text.clone());
                    kept.abstractions.push(Abstraction { name, arity, body, ..Abstraction::default() });
                    continue;
                }
                _ if text.contains('"') => "it has only a part of a string, as this corpus reads quotes",
                _ => "it was learned with tags as symbols, and is no term with them as binders",
            };
            dropped.insert(Node::Sym(symbol));
            warnings.push(format!("`{name}` is left out: {cause}"));
        }
        Ok((kept.definitions(terms)?, warnings))
    }

    /// Parses and checks the library. Each abstraction comes after those that it calls, whatever the file's order.
    pub(crate) fn definitions(&self, terms: &mut Terms) -> Result<Vec<Definition>> {
        Ok(self.positioned_library(terms)?.into_iter().map(|(_, definition)| definition).collect())
    }

    /// This result with its abstractions in the order of [`Self::definitions`].
    pub(crate) fn with_callees_first(&self) -> Result<Cow<'_, Outcome>> {
        let library = self.positioned_library(&mut Terms::new(self.syntax()))?;
        if library.is_sorted_by_key(|&(position, _)| position) {
            return Ok(Cow::Borrowed(self));
        }
        let abstractions = library.iter().map(|&(position, _)| self.abstractions[position].clone()).collect();
        Ok(Cow::Owned(Outcome { abstractions, ..self.clone() }))
    }

    /// [`Self::definitions`], with the position of each abstraction in the file.
    fn positioned_library(&self, terms: &mut Terms) -> Result<Vec<(usize, Definition)>> {
        let library: Vec<_> = self.abstractions.iter().map(|entry| entry.definition(terms)).try_collect()?;
        let (mut calls, mut by_name) = (DiGraph::<(), ()>::new(), Map::default());
        for (entry, definition) in self.abstractions.iter().zip(&library) {
            if by_name.insert(Node::Sym(definition.symbol), calls.add_node(())).is_some() {
                return Err(entry.refusal("is defined twice"));
            }
        }
        for (caller, definition) in library.iter().enumerate() {
            let callee = |(term, _): (TermId, u32)| by_name.get(&terms.node(term)).copied();
            for callee in terms.walk(definition.body).filter_map(callee).unique() {
                calls.add_edge(NodeIndex::new(caller), callee, ());
            }
        }
        for group in kosaraju_scc(&calls) {
            if group.len() > 1 || calls.contains_edge(group[0], group[0]) {
                let first = group.iter().min().map_or(0, |node| node.index());
                return Err(self.abstractions[first].refusal("calls itself, directly or through others"));
            }
        }
        let (mut walk, mut order) = (DfsPostOrder::empty(&calls), Vec::new());
        for start in calls.node_indices() {
            walk.move_to(start);
            order.extend(std::iter::from_fn(|| walk.next(&calls)).map(NodeIndex::index));
        }
        Ok(order.into_iter().map(|position| (position, library[position])).collect())
    }
}

impl Abstraction {
    /// Parses and checks it.
    pub(super) fn definition(&self, terms: &mut Terms) -> Result<Definition> {
        let Abstraction { name, arity, body, .. } = self;
        let body = parse(terms, body, Dialect::Body)
            .map_err(|fault| fault.locate(&format!("the body of `{name}`"), body))?;
        let symbol = match parse(terms, name, Dialect::Program).map(|term| terms.node(term)) {
            Ok(Node::Sym(symbol)) if terms.definition(symbol).is_none() => symbol,
            _ => return Err(self.refusal("has a name that is no plain symbol")),
        };
        let beyond_arity = |(term, _)| match terms.node(term) {
            Node::Param(index) if index as usize >= *arity => Some(index),
            _ => None,
        };
        if let Some(index) = terms.walk(body).find_map(beyond_arity) {
            Err(self.refusal(&format!("uses #{index} but has arity {arity}")))
        } else if *arity > limits::PARAMETERS {
            Err(self.refusal(&format!("has arity {arity}, above the limit of {}", limits::PARAMETERS)))
        } else if !terms.free(body).is_closed() {
            Err(self.refusal("has a free variable"))
        } else {
            Ok(Definition { symbol, arity: *arity, body, sort: Sort::default() })
        }
    }

    pub(super) fn refusal(&self, cause: &str) -> Error {
        Error::new(format!("abstraction `{}` {cause}", escaped(&self.name)))
    }
}
