//! Results for people: text for the terminal, a page for the browser, a graph for Graphviz.

mod chart;
mod comparison;
mod graph;
mod html;
mod summary;

use crate::learn::{Abstraction, Outcome};
use crate::term::{Dialect, Map, Node, Symbol, TermId, Terms, parse};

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

    fn definition(&mut self, abstraction: &Abstraction) -> String {
        let is_beyond = |terms: &Terms, (term, _)| matches!(terms.node(term), Node::Param(i) if i as usize >= abstraction.arity);
        let body = self
            .parse(&abstraction.body)
            .filter(|&body| !self.terms.walk(body).any(|part| is_beyond(&self.terms, part)));
        let closed = body
            .filter(|_| abstraction.arity <= crate::limits::ARITY)
            .map(|body| self.terms.close(body, abstraction.arity));
        closed.map_or_else(|| abstraction.body.clone(), |closed| self.terms.show_named(closed, &self.aliases))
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
    text.split(['(', ')', ' ']).any(|word| word == name)
}

/// The cost of the programs and the library together, before each abstraction and after the last.
fn cost_curve(outcome: &Outcome) -> Vec<u64> {
    let mut terms = Terms::default().with_costs(&outcome.options.costs);
    let mut curve = vec![outcome.starting_cost()];
    let mut library = 0u64;
    for abstraction in &outcome.abstractions {
        library = library.saturating_add(
            parse(&mut terms, &abstraction.body, Dialect::Body).map_or(0, |body| terms.cost(body)),
        );
        curve.push(library.saturating_add(abstraction.final_cost));
    }
    curve
}
