//! Counts and lists the calls in rewritten programs.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget;
use crate::term::{Definition, Importer, Node, Style, TermId, Terms};

/// The calls of one abstraction in some programs.
pub(crate) struct Census {
    definition: Definition,
    /// How many times its name occurs, in partial calls too.
    pub(crate) count: usize,
    /// Each distinct call that has all its arguments, smallest first.
    calls: Vec<TermId>,
}

pub(crate) fn census(terms: &Terms, definition: Definition, programs: &[TermId]) -> Census {
    // For each subterm, how many times the abstraction's name occurs in it. If that name is its head, also one more than
    // the number of its arguments.
    let (mut facts, mut calls) = (vec![(0u32, 0u32); terms.len()], Vec::new());
    for term in terms.subterms(programs) {
        facts[term.index()] = match terms.node(term) {
            Node::App(function, argument) => {
                let (count, taken) = facts[function.index()];
                (count + facts[argument.index()].0, taken + u32::from(taken > 0))
            }
            Node::Lam(body, _) => (facts[body.index()].0, 0),
            leaf if leaf == Node::Sym(definition.symbol) => (1, 1),
            _ => (0, 0),
        };
        calls.extend((facts[term.index()].1 as usize == definition.arity + 1).then_some(term));
    }
    calls.sort_by_key(|&call| terms.size(call));
    let count = programs.iter().map(|program| facts[program.index()].0 as usize).sum();
    Census { definition, count, calls }
}

impl Census {
    /// That of no programs.
    pub(crate) fn empty(definition: Definition) -> Census {
        Census { definition, count: 0, calls: Vec::new() }
    }

    /// Takes in the census of `later` programs, whose arena `importer` reads. It keeps only the calls that
    /// [`Self::uses`] may list.
    pub(crate) fn absorb(&mut self, terms: &mut Terms, later: &Census, importer: &mut Importer) {
        self.count += later.count;
        let (listed, is_full) = listable(terms, &self.calls);
        let largest = listed.last().filter(|_| is_full).map_or(u32::MAX, |&call| terms.size(call));
        let source = importer.source();
        let smaller =
            listable(source, &later.calls).0.iter().take_while(|&&call| source.size(call) < largest);
        let calls = listed.iter().copied().chain(smaller.map(|&call| importer.term(terms, call)));
        self.calls = calls.unique_with_hasher(FxBuildHasher).collect();
        self.calls.sort_by_key(|&call| terms.size(call));
    }

    /// The smallest distinct calls, with what they stand for.
    pub(crate) fn uses(&self, terms: &mut Terms, style: Style) -> Vec<BTreeMap<String, String>> {
        let (mut listed, mut nodes) = (Vec::new(), 0);
        for &call in &self.calls {
            if nodes >= budget::check::USES_NODES {
                break;
            }
            let arguments = terms.spine(call).1;
            let meaning = self.definition.instantiate(terms, &arguments);
            nodes += terms.size(call) as usize + terms.size(meaning) as usize;
            let text = terms.show_in(style, call);
            let bare = if arguments.is_empty() { &text[..] } else { &text[1..text.len() - 1] };
            listed.push(BTreeMap::from([(bare.to_owned(), terms.show_in(style, meaning))]));
        }
        listed
    }
}

/// The first of `calls`, as many as a list of uses could have room for, and whether those fill it.
fn listable<'a>(terms: &Terms, calls: &'a [TermId]) -> (&'a [TermId], bool) {
    let mut nodes = 0;
    let fills = |&call: &TermId| {
        nodes += terms.size(call) as usize;
        nodes >= budget::check::USES_NODES
    };
    calls.iter().position(fills).map_or((calls, false), |last| (&calls[..=last], true))
}
