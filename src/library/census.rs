//! Counts and lists the calls in rewritten programs.

use std::collections::BTreeMap;

use crate::budget;
use crate::term::{Definition, Map, Node, Style, TermId, Terms};

/// The calls of one abstraction in some programs.
pub(crate) struct Census {
    definition: Definition,
    /// How many times its name occurs, in partial calls too.
    pub(crate) count: usize,
    /// Each distinct call that has all its arguments, smallest first.
    calls: Vec<TermId>,
}

pub(crate) fn census(terms: &Terms, definition: Definition, programs: &[TermId]) -> Census {
    // The number of arguments of each partial call.
    let mut applied = Map::<TermId, usize>::default();
    // For each subterm, how many times the abstraction's name occurs in it.
    let mut counts = vec![0u32; terms.len()];
    let mut calls = Vec::new();
    for term in terms.subterms(programs) {
        let node = terms.node(term);
        let is_head = node == Node::Sym(definition.symbol);
        counts[term.index()] =
            u32::from(is_head) + node.children().map(|child| counts[child.index()]).sum::<u32>();
        let arguments = match node {
            Node::App(function, _) if counts[function.index()] > 0 => {
                applied.get(&function).map(|count| count + 1)
            }
            _ => is_head.then_some(0),
        };
        match arguments {
            Some(count) if count == definition.arity => calls.push(term),
            Some(count) => _ = applied.insert(term, count),
            None => {}
        }
    }
    calls.sort_by_key(|&call| terms.size(call));
    let count = programs.iter().map(|program| counts[program.index()] as usize).sum();
    Census { definition, count, calls }
}

impl Census {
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
