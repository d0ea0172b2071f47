//! Rules out a candidate for what it means: it has too few symbols, it has no type, or the caller's filter rejects it.
//!
//! The search knows nothing of these. It asks about each body that would be its best so far, and goes on to the next best
//! if that is ruled out.

use std::sync::{Arc, Mutex, PoisonError};

use super::job::Job;
use super::options::Filter;
use super::outcome::Abstraction;
use crate::search::Veto;
use crate::strict::CALL;
use crate::term::{Definition, Map, Node, Set, Sort, Symbol, TermId, Terms};
use crate::types::Typing;

/// Judges bodies that may call a library.
struct Judge {
    min_symbols: usize,
    typing: Option<Typing>,
    filter: Option<Filter>,
    /// For each abstraction of the library, the symbols of the corpus that it has with its calls written out.
    symbols: Map<Symbol, Set<Symbol>>,
    /// The library as the filter gets it.
    entries: Vec<Abstraction>,
}

impl Judge {
    fn is_needed(Job { options, .. }: &Job) -> bool {
        options.min_symbols > 0 || options.types.is_some() || options.filter.is_some()
    }

    /// A judge that knows the given abstractions of `job`, and the types of `library` too.
    fn new(job: &Job, terms: &mut Terms, library: &[Definition]) -> Judge {
        let mut judge = Judge {
            min_symbols: job.options.min_symbols,
            typing: job.options.type_table().map(|types| Typing::new(types, terms, &job.with_given(library))),
            filter: job.options.filter.clone(),
            symbols: Map::default(),
            entries: Vec::new(),
        };
        job.given.iter().for_each(|&definition| judge.add(terms, definition));
        judge
    }

    /// Lets later bodies call `definition`.
    fn add(&mut self, terms: &Terms, definition: Definition) {
        self.symbols.insert(definition.symbol, self.symbols_of(terms, definition.body));
        let signature = self.typing.as_ref().and_then(|typing| typing.signature(definition.symbol));
        self.entries.extend(self.filter.is_some().then(|| entry(terms, definition, signature)));
    }

    fn symbols_of(&self, terms: &Terms, body: TermId) -> Set<Symbol> {
        let mut all = Set::default();
        for (term, _) in terms.walk(body) {
            let Node::Sym(symbol) = terms.node(term) else { continue };
            match self.symbols.get(&symbol) {
                Some(inner) => all.extend(inner),
                // Scheme's `(f)` is the term `(%call f)`, and has one symbol.
                None => all.extend((terms.name(symbol) != CALL).then_some(symbol)),
            }
        }
        all
    }

    fn allows(&self, terms: &mut Terms, definition: Definition) -> bool {
        if self.symbols_of(terms, definition.body).len() < self.min_symbols {
            return false;
        }
        let type_of = |typing: &Typing| {
            let closed = terms.close(definition.body, definition.arity);
            typing.type_of(terms, closed)
        };
        let Ok(signature) = self.typing.as_ref().map(type_of).transpose() else { return false };
        self.filter.as_ref().is_none_or(|filter| {
            let library = [&self.entries[..], &[entry(terms, definition, signature)]].concat();
            filter(serde_json::json!(library).to_string())
        })
    }
}

fn entry(
    terms: &Terms,
    Definition { symbol, arity, body, .. }: Definition,
    signature: Option<String>,
) -> Abstraction {
    Abstraction {
        name: terms.name(symbol).into(),
        arity,
        body: terms.show(body),
        signature,
        ..Abstraction::default()
    }
}

/// The veto of a search for the abstraction `name`, which may call `library`. It also rules out the bodies that are
/// `barred`. `None` if the options of `job` rule out nothing.
pub(super) fn for_search(
    job: &Job,
    terms: &Terms,
    library: &[Definition],
    name: Symbol,
    barred: &[Vec<Node>],
) -> Option<Veto> {
    let mut terms = Judge::is_needed(job).then(|| terms.clone())?;
    let mut judge = Judge::new(job, &mut terms, library);
    job.with_given(library)[job.given.len()..].iter().for_each(|&definition| judge.add(&terms, definition));
    let verdicts: Map<_, _> = barred.iter().map(|code| (code.clone(), true)).collect();
    let shared = Mutex::new((terms, verdicts));
    Some(Arc::new(move |code| {
        let (terms, verdicts) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        *verdicts.entry(code).or_insert_with_key(|code| {
            let (arity, body) = (Node::arity(code), terms.decode(code));
            !judge.allows(terms, Definition { symbol: name, arity, body, sort: Sort::default() })
        })
    }))
}

/// Whether the options of `job` allow each abstraction of `library`. Those come after the given ones.
pub(super) fn allows_all(job: &Job, terms: &mut Terms, library: &[Definition]) -> bool {
    let Some(mut judge) = Judge::is_needed(job).then(|| Judge::new(job, terms, library)) else { return true };
    library.iter().all(|&definition| {
        let is_allowed = judge.allows(terms, definition);
        judge.add(terms, definition);
        is_allowed
    })
}
