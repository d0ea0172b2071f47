//! What the calls in rewritten programs tell about the steps that made them.

use std::collections::BTreeMap;

use crate::term::{Definition, Map, Node, Style, TermId, Terms};

/// How many nodes the listed uses of one abstraction may have together.
const USES_NODES: usize = 20_000;

/// What `program` was before each abstraction of `library` and after the last, found by inlining
/// them from the last to the first. Without rules, the first of those is `original`; if it is not,
/// the others are equal to `program` and no more. `None` if they grow out of all proportion.
pub(crate) fn earlier_forms(
    terms: &mut Terms,
    library: &[Definition],
    original: TermId,
    program: TermId,
) -> Option<Vec<TermId>> {
    let most = terms.size(original).saturating_mul(64).saturating_add(1 << 16);
    let mut forms = |reduces: bool| {
        let mut forms = vec![program; library.len() + 1];
        for (position, definition) in library.iter().enumerate().rev() {
            forms[position] = definition.inline(terms, forms[position + 1], reduces);
            if terms.size(forms[position]) > most {
                return None;
            }
        }
        Some(forms)
    };
    // A lambda that is passed and applied is beta-inversion's, unless the program had that redex itself.
    let (reduced, is_exact) = (forms(true), |forms: &Vec<TermId>| forms[0] == original);
    if reduced.as_ref().is_some_and(is_exact) { reduced } else { forms(false).filter(is_exact).or(reduced) }
}

/// How often `programs` call `definition`, and the smallest distinct calls with what they stand for.
pub(crate) fn uses(
    terms: &mut Terms,
    style: Style,
    definition: Definition,
    programs: &[TermId],
) -> (usize, Vec<BTreeMap<String, String>>) {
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
    let (mut listed, mut nodes) = (Vec::new(), 0);
    for call in calls {
        if nodes >= USES_NODES {
            break;
        }
        let arguments = terms.spine(call).1;
        let meaning = definition.instantiate(terms, &arguments);
        nodes += terms.size(call) as usize + terms.size(meaning) as usize;
        let text = terms.show_in(style, call);
        let bare = if arguments.is_empty() { &text[..] } else { &text[1..text.len() - 1] };
        listed.push(BTreeMap::from([(bare.to_owned(), terms.show_in(style, meaning))]));
    }
    (programs.iter().map(|program| counts[program.index()] as usize).sum(), listed)
}
