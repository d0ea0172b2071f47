//! Reads the calls in rewritten programs: how many there are, and what they stand for.

use std::collections::BTreeMap;

use crate::budget;
use crate::term::{Definition, Map, Node, Style, TermId, Terms, deep};

/// What each of `programs` was before each abstraction of `library` and after the last, found by inlining
/// them from the last to the first. Without rules, the first of those is its one of `originals`; if it is
/// not, the others are equal to the program and no more. `None` if they grow out of all proportion.
pub(crate) fn earlier_forms(
    terms: &mut Terms,
    library: &[Definition],
    originals: &[TermId],
    programs: &[TermId],
) -> Vec<Option<Vec<TermId>>> {
    let inliners = |reduces| {
        (0..library.len()).map(move |last| Inliner {
            library: &library[..=last],
            reduces,
            known: Map::default(),
            fuel: 0,
        })
    };
    let mut inliners: [Vec<_>; 2] = [false, true].map(|reduces| inliners(reduces).collect());
    let earlier = |(&original, &program): (&TermId, &TermId)| {
        let most = budget::check::earlier_form(terms.size(original));
        let mut forms = |reduces: bool| {
            let mut forms = vec![program; library.len() + 1];
            for (position, inliner) in inliners[usize::from(reduces)].iter_mut().enumerate().rev() {
                inliner.fuel = terms.size(original) as usize;
                forms[position] = inliner.inline(terms, forms[position + 1]).0;
                if terms.size(forms[position]) > most {
                    return None;
                }
            }
            Some(forms)
        };
        // A lambda that is passed and applied is beta-inversion's, unless the program had that redex itself.
        let (reduced, is_exact) = (forms(true), |forms: &Vec<TermId>| forms[0] == original);
        if reduced.as_ref().is_some_and(is_exact) {
            reduced
        } else {
            forms(false).filter(is_exact).or(reduced)
        }
    };
    originals.iter().zip(programs).map(earlier).collect()
}

/// Writes out the calls of the last abstraction of a library.
struct Inliner<'a> {
    library: &'a [Definition],
    reduces: bool,
    known: Map<TermId, (TermId, bool)>,
    /// The calls that may still be opened for the sake of a partial call. With `(#0 #0)` there is no end.
    fuel: usize,
}

impl Inliner<'_> {
    /// `term` without those calls, and whether a partial one is left. A call of an earlier abstraction that
    /// is passed a partial one could not have been made yet, and is written out too.
    fn inline(&mut self, terms: &mut Terms, term: TermId) -> (TermId, bool) {
        if let Some(&known) = self.known.get(&term) {
            return known;
        }
        let ((head, mut arguments), mut is_left) = (terms.spine(term), false);
        let mut inner = |terms: &mut Terms, term| {
            let (term, has_partial) = deep(|| self.inline(terms, term));
            is_left |= has_partial;
            term
        };
        for argument in &mut arguments {
            *argument = inner(terms, *argument);
        }
        let node = terms.node(head).map(|body| inner(terms, body));
        let is_last = self.library.last().is_some_and(|last| node == Node::Sym(last.symbol));
        let mut callees = self.library.iter().rev().take_while(|_| is_last || is_left);
        let callee = callees.find(|entry| node == Node::Sym(entry.symbol) && entry.arity <= arguments.len());
        let opened = callee.map(|callee| (callee.open(terms, &arguments, self.reduces), is_left));
        let opened = match opened {
            Some((opened, true)) if self.fuel > 0 => {
                self.fuel -= 1;
                Some(deep(|| self.inline(terms, opened)))
            }
            opened => opened,
        };
        let result = opened.filter(|&(_, is_left)| is_last || !is_left).unwrap_or_else(|| {
            let head = terms.add(node);
            (terms.apply(head, arguments), is_left || is_last)
        });
        *self.known.entry(term).or_insert(result)
    }
}

/// The calls of one abstraction in some programs.
pub(crate) struct Census {
    definition: Definition,
    pub(crate) count: usize,
    /// Each distinct one, smallest first.
    calls: Vec<TermId>,
}

pub(crate) fn census(terms: &Terms, definition: Definition, programs: &[TermId]) -> Census {
    // For each subterm with the abstraction at its head, its number of arguments; and for each, its calls.
    let (mut applied, mut counts) = (Map::<TermId, usize>::default(), vec![0u32; terms.len()]);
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
