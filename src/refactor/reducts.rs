//! Looks in the e-graph for what a rewritten program is once its calls are inlined.
//!
//! If the original has no redex, that is the normal form. If it has, as a Y combinator does, those
//! redexes must stay, and there may be no normal form at all. Rewriting writes no redex of its own.
//! So the only ones to reduce arise in a call, where the body applies a parameter and the argument is
//! a lambda. That lambda may be beta-inversion's or the program's, and both are tried.

use egg::Id;
use smallvec::SmallVec;

use super::language::{Cheapest, EGraph, Lambda};
use crate::term::{Definitions, Map, Node, TermId, Terms, deep};

/// `(PASSED f a b)` is `(f a b)` where a call has passed `f` in. No program has this node.
const PASSED: Node = Node::Param(u32::MAX);

/// One reduct for each class that has any.
pub(super) type Reducts = SmallVec<[(Id, TermId); 1]>;

/// What becomes of a lambda that was passed in and is applied.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reduce {
    Always,
    /// It is both kept and reduced, until this many reductions lie inside one another.
    UpTo(u32),
}

/// Keeping and reducing can double the work with each level, so the deep attempts come last.
const ATTEMPTS: [Reduce; 7] = [
    Reduce::UpTo(0),
    Reduce::UpTo(2),
    Reduce::UpTo(4),
    Reduce::Always,
    Reduce::UpTo(8),
    Reduce::UpTo(32),
    Reduce::UpTo(1024),
];

/// A reduct of `rewritten` in the class of one of `roots`.
pub(super) fn find(
    egraph: &EGraph,
    roots: &[Id],
    terms: &mut Terms,
    definitions: &Definitions,
    (original, rewritten): (TermId, TermId),
) -> Option<TermId> {
    let mut finder = Finder { egraph, definitions, known: Map::default(), fuel: 0 };
    let attempts = if definitions.is_normal(terms, rewritten) { &ATTEMPTS[..1] } else { &ATTEMPTS };
    attempts.iter().find_map(|&reduce| {
        finder.known.clear();
        finder.fuel = definitions.fuel(terms, rewritten, Some(original));
        among(egraph, roots, finder.reducts(terms, rewritten, reduce))
    })
}

/// The one of `reducts` that is in the class of one of `roots`.
pub(super) fn among(egraph: &EGraph, roots: &[Id], reducts: Reducts) -> Option<TermId> {
    let is_root = |&(class, _): &(Id, TermId)| roots.iter().any(|&root| egraph.find(root) == class);
    reducts.into_iter().find(is_root).map(|(_, spelling)| spelling)
}

struct Finder<'a> {
    egraph: &'a EGraph,
    definitions: &'a Definitions,
    known: Map<(TermId, Reduce), Reducts>,
    fuel: usize,
}

impl Finder<'_> {
    fn reducts(&mut self, terms: &mut Terms, term: TermId, reduce: Reduce) -> Reducts {
        // An empty entry also ends a reduction that comes back to the same term.
        if let Err(known) = self.known.try_insert((term, reduce), Reducts::new()) {
            return known.entry.get().clone();
        }
        if self.fuel == 0 || !terms.is_tractable(term) {
            return Reducts::new();
        }
        let (head, arguments) = terms.spine(term);
        let before = terms.len();
        let next = self.next(terms, head, &arguments, reduce);
        self.fuel = self.fuel.saturating_sub(1 + arguments.len() + terms.len() - before);
        let egraph = self.egraph;
        let mut found = deep(|| {
            with_head(egraph, terms, head, &arguments, &mut |terms, part| self.reducts(terms, part, reduce))
        });
        for (term, reduce) in next {
            found.extend(deep(|| self.reducts(terms, term, reduce)));
        }
        found.sort_by_key(|&(class, _)| class);
        found.dedup_by_key(|(class, _)| *class);
        self.known.insert((term, reduce), found.clone());
        found
    }

    /// What `head` with its `arguments` can become in one step.
    fn next(
        &self,
        terms: &mut Terms,
        head: TermId,
        arguments: &[TermId],
        reduce: Reduce,
    ) -> SmallVec<[(TermId, Reduce); 2]> {
        if terms.node(head) != PASSED {
            let opened = self.open(terms, head, arguments);
            return opened
                .map(|(body, rest)| (terms.apply(body, rest.iter().copied()), reduce))
                .into_iter()
                .collect();
        }
        let (function, mut operands) = terms.spine(arguments[0]);
        let is_bare = operands.is_empty();
        operands.extend_from_slice(&arguments[1..]);
        if let Some((body, rest)) = self.open(terms, function, &operands) {
            return smallvec::smallvec![(passed(terms, body, rest.to_vec()), reduce)];
        }
        let kept = (terms.apply(function, operands.iter().copied()), reduce);
        let Node::Lam(body, _) = terms.node(function) else { return smallvec::smallvec![kept] };
        if !is_bare || reduce == Reduce::UpTo(0) {
            return smallvec::smallvec![kept];
        }
        let body = terms.beta(body, operands[0]);
        let reduced = passed(terms, body, operands[1..].to_vec());
        match reduce {
            Reduce::Always => smallvec::smallvec![(reduced, reduce)],
            Reduce::UpTo(more) => smallvec::smallvec![kept, (reduced, Reduce::UpTo(more - 1))],
        }
    }

    /// If `head` and its first `arguments` are a call: its body, and the other arguments.
    fn open<'a>(
        &self,
        terms: &mut Terms,
        head: TermId,
        arguments: &'a [TermId],
    ) -> Option<(TermId, &'a [TermId])> {
        let Node::Sym(symbol) = terms.node(head) else { return None };
        let definition = self.definitions.get(symbol)?;
        let (taken, rest) = arguments.split_at_checked(definition.arity)?;
        Some((definition.instantiate_with(terms, taken, &passed), rest))
    }
}

/// `function`, which a call has passed in, applied to `operands`.
fn passed(terms: &mut Terms, function: TermId, operands: Vec<TermId>) -> TermId {
    if operands.is_empty() {
        return function;
    }
    let mark = terms.add(PASSED);
    terms.apply(mark, [function].into_iter().chain(operands))
}

/// The terms of `egraph` that have this `head`, and a reduct of each of these `arguments`. `reducts` finds those, and the
/// ones of a lambda's body.
pub(super) fn with_head(
    egraph: &EGraph,
    terms: &mut Terms,
    head: TermId,
    arguments: &[TermId],
    reducts: &mut dyn FnMut(&mut Terms, TermId) -> Reducts,
) -> Reducts {
    let known = |terms: &mut Terms, node, spelling| Some((egraph.lookup(node)?, terms.add(spelling)));
    let mut found: Reducts = match terms.node(head) {
        Node::Lam(body, tag) => {
            let bodies = reducts(terms, body).into_iter();
            bodies.filter_map(|(id, body)| known(terms, Lambda::Lam(id, tag), Node::Lam(body, tag))).collect()
        }
        node @ Node::Sym(symbol) => {
            let Cheapest { terms: own, wide, .. } = &egraph.analysis;
            let own = wide.find(own, terms.name(symbol), arguments.len());
            own.and_then(|own| known(terms, Lambda::Sym(own), node)).into_iter().collect()
        }
        node @ Node::Var(index, tag) => known(terms, Lambda::Var(index, tag), node).into_iter().collect(),
        Node::App(..) | Node::Param(_) => Reducts::new(),
    };
    for &argument in arguments {
        if found.is_empty() {
            break;
        }
        found = itertools::iproduct!(found, reducts(terms, argument))
            .filter_map(|((f, function), (x, argument))| {
                known(terms, Lambda::App([f, x]), Node::App(function, argument))
            })
            .collect();
    }
    found
}
