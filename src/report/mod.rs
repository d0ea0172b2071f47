//! Results for people: text for the terminal, a page for the browser, a graph for Graphviz.

mod chart;
mod columns;
mod comparison;
mod graph;
mod html;
mod layout;
mod source;
mod summary;

use crate::learn::{Abstraction, Outcome};
use crate::term::{Definition, Dialect, Lexer, Map, Node, Sort, Symbol, TermId, Terms, Token, parse};

/// `1234567` as `1,234,567`.
fn grouped(number: impl Into<i128>) -> String {
    let number: i128 = number.into();
    let digits = number.unsigned_abs().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if number < 0 { "-" } else { "" }, groups.join(","))
}

/// `1 use`, `2 uses`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

/// Spells the terms of one result for people: with named variables, and short names for inventions.
#[derive(Default)]
struct Speller {
    terms: Terms,
    aliases: Map<Symbol, String>,
    /// The inventions that have an alias, each after those inside it.
    inventions: Vec<Symbol>,
}

impl Speller {
    fn parse(&mut self, text: &str) -> Option<TermId> {
        let term = parse(&mut self.terms, text, Dialect::Body).ok()?;
        for symbol in self.terms.symbols().filter(|&symbol| self.terms.definition(symbol).is_some()) {
            if !self.aliases.contains_key(&symbol) {
                self.aliases.insert(symbol, format!("#inv{}", self.inventions.len()));
                self.inventions.push(symbol);
            }
        }
        Some(term)
    }

    /// A program or a call. Text that does not parse is shown as it is.
    fn term(&mut self, text: &str) -> String {
        self.parse(text).map_or_else(|| text.to_owned(), |term| self.terms.show_named(term, &self.aliases))
    }

    /// `abstraction` under any name, unless it is malformed.
    fn read(&mut self, abstraction: &Abstraction) -> Option<Definition> {
        let (arity, body) = (abstraction.arity, self.parse(&abstraction.body)?);
        let is_beyond = |(term, _)| matches!(self.terms.node(term), Node::Param(i) if i as usize >= arity);
        (arity <= crate::limits::PARAMETERS && !self.terms.walk(body).any(is_beyond)).then_some(Definition {
            symbol: Symbol::default(),
            arity,
            body,
            sort: Sort::default(),
        })
    }

    fn definition(&mut self, abstraction: &Abstraction) -> String {
        let closed = self.read(abstraction).map(|read| self.terms.close(read.body, read.arity));
        closed.map_or_else(|| abstraction.body.clone(), |closed| self.terms.show_named(closed, &self.aliases))
    }

    /// The abstraction `name` in the notation of `outcome`, if that has it.
    fn definition_in(&mut self, outcome: &Outcome, name: &str) -> Option<String> {
        let abstraction = outcome.abstractions.iter().find(|entry| entry.name == name)?;
        Some(outcome.source_definition(abstraction).unwrap_or_else(|| self.definition(abstraction)))
    }

    /// The smallest calls of an abstraction of `outcome`, each with what it replaces.
    fn examples(
        &mut self,
        outcome: &Outcome,
        abstraction: &Abstraction,
        count: usize,
    ) -> Vec<(String, String)> {
        let (definition, reduces) =
            (self.read(abstraction), outcome.options.beta_steps.is_some_and(|steps| steps > 0));
        let example = |(call, _): (&String, _)| {
            let (call, definition) = (self.parse(call)?, definition?);
            let arguments = Some(self.terms.spine(call).1).filter(|all| all.len() == definition.arity)?;
            let meaning = definition.open(&mut self.terms, &arguments, reduces);
            let meaning = Some(meaning).filter(|&term| self.terms.is_tractable(term))?;
            Some([call, meaning].map(|term| self.terms.show_named(term, &self.aliases)).into())
        };
        abstraction.uses.iter().flatten().take(count).filter_map(example).collect()
    }

    /// Each alias so far, with what it stands for.
    fn legend(&self) -> impl Iterator<Item = (&str, String)> {
        let entry = |symbol: &Symbol| {
            Some((
                self.aliases[symbol].as_str(),
                self.terms.show_named(self.terms.definition(*symbol)?, &self.aliases),
            ))
        };
        self.inventions.iter().filter_map(entry)
    }
}

/// Whether `text`, a program or a body, has the symbol `name`.
fn calls(text: &str, name: &str) -> bool {
    Lexer::new(text, false).tokens().any(|(token, _)| token == Token::Word(name))
}

/// The cost of the programs and the library together: as they came, after the rules, and after each abstraction.
fn cost_curve(outcome: &Outcome) -> Vec<u64> {
    let mut terms = Terms::default().with_costs(&outcome.options.costs);
    let mut curve = vec![outcome.original_cost, outcome.starting_cost()];
    let mut library = 0u64;
    for abstraction in &outcome.abstractions {
        library = library.saturating_add(
            parse(&mut terms, &abstraction.body, Dialect::Body).map_or(0, |body| terms.cost(body)),
        );
        curve.push(library.saturating_add(abstraction.final_cost));
    }
    curve
}
