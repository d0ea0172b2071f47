//! Forms with more operands than a rule expects.
//!
//! `(+ 1 2 z)` is curried, so it starts with `(+ 1 2)`, which a rule for two operands would turn into `3`.
//! Such a form is *wide*. In the e-graph its head is a symbol of its own, one for each number of operands,
//! which is only spelled like `+`. So no rule matches its start, and that never joins the class of a real sum.
//!
//! A variadic symbol has no wide forms, as those are nested before they get here.
//!
//! This is done for the shipped rules. A user's rule may mean the curried start, and only gets a warning.

use std::borrow::Cow;
use std::collections::BTreeMap;

use egg::Id;
use itertools::Itertools;

use super::language::Lambda;
use crate::error::{abridge, escaped};
use crate::rules::{Arrow, EVAL, Rule, Rules};
use crate::term::{Map, Node, Symbol, TermId, Terms};

/// Some symbols, each with its number of operands. A form that gives it more is wide.
pub(crate) type Arities = BTreeMap<String, usize>;

/// The heads of the wide forms in an e-graph.
#[derive(Default)]
pub(super) struct WideHeads {
    arities: Arities,
    /// The number of operands of each.
    operands: Map<Symbol, usize>,
}

impl WideHeads {
    pub(super) fn new(arities: &Arities) -> Self {
        WideHeads { arities: arities.clone(), operands: Map::default() }
    }

    pub(super) fn can_be_any(&self) -> bool {
        !self.arities.is_empty()
    }

    pub(super) fn is_wide(&self, name: &str, operands: usize) -> bool {
        self.arities.get(name).is_some_and(|&arity| operands > arity)
    }

    /// The key of a form's head in the graph's arena: `+ 3` for `(+ a b c)`, and just `+` for `(+ a b)`.
    /// No symbol of a program ends in a space and a number, so such a key cannot clash with one.
    fn key<'a>(&self, name: &'a str, operands: usize) -> Cow<'a, str> {
        if self.is_wide(name, operands) { format!("{name} {operands}").into() } else { name.into() }
    }

    /// The symbol of `terms`, the graph's arena, for `name` at the head of this many `operands`.
    pub(super) fn symbol(&mut self, terms: &mut Terms, name: &str, operands: usize) -> Symbol {
        let symbol = terms.symbol_spelled(&self.key(name, operands), name);
        if self.is_wide(name, operands) {
            self.operands.insert(symbol, operands);
        }
        symbol
    }

    /// The symbol for `name` at the head of this many `operands`, if the arena has it already.
    pub(super) fn find(&self, terms: &Terms, name: &str, operands: usize) -> Option<Symbol> {
        terms.find_symbol(&self.key(name, operands))
    }

    /// The operands that `node` lacks if it is the start of a wide form, and else 0. `of_function` tells the same
    /// of the function in an application.
    pub(super) fn missing_operands(&self, node: Lambda, of_function: impl FnOnce(Id) -> usize) -> usize {
        match node {
            Lambda::Sym(symbol) => self.operands.get(&symbol).copied().unwrap_or(0),
            Lambda::App([function, _]) => of_function(function).saturating_sub(1),
            _ => 0,
        }
    }
}

/// The symbols that `programs` give more operands than one of the shipped `rules` does, with that rule's number.
pub(crate) fn shipped_arities(rules: &Rules, terms: &Terms, programs: &[TermId]) -> Arities {
    let exceeded = exceeded(rules, &rules.of_shipped_sets(), terms, programs).into_iter();
    exceeded.rev().map(|((name, arity, _), _)| (name.to_owned(), arity)).collect()
}

/// A warning for each symbol that `programs` give more operands than `rules` do, unless `arities` protect it.
pub(crate) fn warnings(rules: &Rules, arities: &Arities, terms: &Terms, programs: &[TermId]) -> Vec<String> {
    let warning = |((symbol, arity, most), names): (Excess, Vec<&str>)| {
        let (subject, verb) = if names.len() == 1 { ("rule", "gives") } else { ("rules", "give") };
        let names = abridge(&names.iter().map(|name| format!("`{}`", escaped(name))).join(", "), 200);
        format!(
            "{subject} {names} {verb} `{symbol}` {arity} operand{}, and the corpus gives it up to {most}; a rule also fires on the start of a longer form, since `(f a b c)` is `((f a b) c)`, so rewritten programs may be wrong; if `{symbol}` takes any number, declare `variadic: {symbol}`",
            if arity == 1 { "" } else { "s" }
        )
    };
    let is_exposed = |&(symbol, arity, _): &Excess| arities.get(symbol).is_none_or(|&own| own > arity);
    let exceeded = exceeded(rules, &rules.list.iter().collect_vec(), terms, programs).into_iter();
    exceeded.filter(|(excess, _)| is_exposed(excess)).map(warning).collect()
}

/// A symbol, the operands that a rule gives it, and the most that the corpus does.
type Excess<'a> = (&'a str, usize, usize);

/// Where `programs` give a symbol more operands than some of `rules`, with the names of those. A symbol does
/// not count if `all` the rules make it variadic.
fn exceeded<'a>(
    all: &Rules,
    rules: &[&'a Rule],
    terms: &Terms,
    programs: &[TermId],
) -> BTreeMap<Excess<'a>, Vec<&'a str>> {
    let mut found = BTreeMap::<_, Vec<_>>::new();
    let most = if rules.is_empty() { Map::default() } else { most_operands(terms, programs) };
    for rule in rules {
        for (name, arity) in replaced_heads(rule).unique().filter(|(name, _)| !all.variadic().contains(name))
        {
            let most = terms.find_symbol(name).and_then(|symbol| most.get(&symbol));
            if let Some(&most) = most.filter(|&&most| most > arity) {
                found.entry((name, arity, most)).or_default().push(rule.name.as_str());
            }
        }
    }
    found
}

/// The head and the number of operands of each form that `rule` may replace. An equality may replace either side.
fn replaced_heads(rule: &Rule) -> impl Iterator<Item = (&str, usize)> {
    let sides = rule.sides.iter().flat_map(|sides| &sides[..if rule.arrow == Arrow::OneWay { 1 } else { 2 }]);
    sides.filter_map(|&side| {
        let (head, operands) = rule.terms.spine(side);
        let Node::Sym(symbol) = rule.terms.node(head) else { return None };
        Some((rule.terms.name(symbol), operands.len())).filter(|&(name, count)| count > 0 && name != EVAL)
    })
}

/// The most operands that `programs` give each symbol.
fn most_operands(terms: &Terms, programs: &[TermId]) -> Map<Symbol, usize> {
    let (mut forms, mut most) = (vec![None; terms.len()], Map::<Symbol, usize>::default());
    for term in terms.subterms(programs) {
        forms[term.index()] = match terms.node(term) {
            Node::Sym(symbol) => Some((symbol, 0)),
            Node::App(function, _) => forms[function.index()].map(|(symbol, count)| (symbol, count + 1)),
            _ => None,
        };
        if let Some((symbol, count)) = forms[term.index()] {
            most.entry(symbol).and_modify(|most| *most = count.max(*most)).or_insert(count);
        }
    }
    most
}
