//! Reads the programs and the library of a result back into terms.

use itertools::Itertools;

use super::outcome::NAME;
use super::{Abstraction, Outcome};
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::grammar::Language;
use crate::limits;
use crate::term::{Definition, Dialect, Node, Set, Sort, Terms, parse};

impl Outcome {
    /// Whether its writer took `lam_1` and `$0_1` for binders. Stitch does.
    pub(crate) fn reads_tags(&self) -> bool {
        self.tagged_binders || self.format_version == 0
    }

    /// The original programs, with their tasks and weights.
    pub(crate) fn corpus(&self, reads_tags: bool) -> Result<Corpus> {
        let mut terms = Terms::new(reads_tags);
        let programs = Corpus::parse_each(&mut terms, &self.original, Dialect::Program, "program")?;
        let mut corpus = Corpus::new(terms, programs);
        if let Some(tasks) = &self.tasks {
            corpus = corpus.with_tasks(tasks)?;
        }
        self.weights.iter().try_fold(corpus, |corpus, weights| corpus.with_weights(weights.iter().copied()))
    }

    /// Stitch gives a DreamCoder file's inventions names, which the file's programs do not have. This
    /// puts the inventions back into `library`, reading them off each abstraction's `dreamcoder` key.
    pub(crate) fn restore_inventions(&self, terms: &mut Terms, library: &mut [Definition]) {
        let own: Vec<_> = library.iter().map(|definition| Node::Sym(definition.symbol)).collect();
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
                    if !own.contains(&named) && terms.definition(symbol).is_some() =>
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
            let state =
                entry.tdfa_annotation.as_ref().and_then(|own| language.state(&own.root_state)).transpose();
            let state = state.map_err(|error| error.context(format_args!("abstraction `{name}`")))?;
            let types = entry.variable_types.iter().take(definition.arity);
            definition.sort = Sort::new(state, types.positions(|own| own == NAME && language.has_names()));
        }
        Ok(())
    }

    /// The library for programs whose tags are binders, and a warning for each abstraction that is
    /// left out of it. Release 0.1.0 could learn a body with a `$0_1` whose lambda lies outside.
    pub(crate) fn library_to_apply(&self, terms: &mut Terms) -> Result<(Vec<Definition>, Vec<String>)> {
        if self.reads_tags() {
            return Ok((self.library(terms)?, Vec::new()));
        }
        let (mut kept, mut dropped) = (Outcome::default(), Vec::<&str>::new());
        for abstraction in &self.abstractions {
            let mut scratch = Terms::default();
            let body = parse(&mut scratch, &abstraction.body, Dialect::Body);
            if body.is_ok_and(|body| scratch.free(body).is_closed())
                && dropped.iter().all(|name| scratch.find_symbol(name).is_none())
            {
                let Abstraction { name, arity, body, .. } = abstraction;
                kept.abstractions.push(Abstraction {
                    name: name.clone(),
                    arity: *arity,
                    body: body.clone(),
                    ..Abstraction::default()
                });
            } else {
                dropped.push(&abstraction.name);
            }
        }
        if !dropped.is_empty() {
            self.library(&mut Terms::new(false))?;
        }
        let warn = |name| {
            format!(
                "`{name}` is left out: it was learned with tags as symbols, and parts a variable from its lambda"
            )
        };
        Ok((kept.library(terms)?, dropped.into_iter().map(warn).collect()))
    }

    /// Parses and checks the library.
    pub(crate) fn library(&self, terms: &mut Terms) -> Result<Vec<Definition>> {
        let mut library: Vec<Definition> = Vec::new();
        let mut mentioned = Set::default();
        for Abstraction { name, arity, body, .. } in &self.abstractions {
            let refuse = |cause: String| Err(Error::new(format!("abstraction `{}` {cause}", escaped(name))));
            let body = parse(terms, body, Dialect::Body)
                .map_err(|fault| fault.locate(&format!("the body of `{name}`"), body))?;
            let symbol = match parse(terms, name, Dialect::Program).map(|term| terms.node(term)) {
                Ok(Node::Sym(symbol)) if terms.definition(symbol).is_none() => symbol,
                _ => return refuse("has a name that is no plain symbol".into()),
            };
            for (term, _) in terms.walk(body) {
                match terms.node(term) {
                    Node::Param(index) if index as usize >= *arity => {
                        return refuse(format!("uses #{index} but has arity {arity}"));
                    }
                    Node::Sym(symbol) => _ = mentioned.insert(symbol),
                    _ => {}
                }
            }
            if *arity > limits::PARAMETERS {
                return refuse(format!("has arity {arity}, above the limit of {}", limits::PARAMETERS));
            } else if !terms.free(body).is_closed() {
                return refuse("has a free variable".into());
            } else if !mentioned.insert(symbol) {
                return refuse("is defined twice, or is used before its definition ends".into());
            }
            library.push(Definition { symbol, arity: *arity, body, sort: Sort::default() });
        }
        Ok(library)
    }
}
