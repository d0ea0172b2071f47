//! Finds the author's names for the variables of a rewritten program.
//!
//! Terms have no names. But a rewritten program with its calls inlined has the even form of its original, so the
//! lambdas of the two can be paired up. Labels tell where each of them came from.

use std::cell::RefCell;

use itertools::Itertools;

use super::encode::{Origin, Variable, unmarked};
use super::export::Rewrite;
use super::project::Procedure;
use super::roles;
use crate::budget::inversion::LARGEST_TERM;
use crate::strict::Binder;
use crate::term::{Map, Node, TermId, Terms, deep};

/// What is known of the name of a variable.
#[derive(Clone)]
pub(super) enum Name {
    Authors(Variable),
    /// It is the parameter of a new lambda, and gets the variable that has this label.
    SameAs(u32),
    /// It is the parameter of a new lambda, and gets an operand that suggests this name, and has this [`shape`].
    Operand(String, Vec<Node>),
    Invented(String),
}

/// The name of each label of one term.
#[derive(Default)]
pub(super) struct Names(pub(super) Map<u32, Name>);

impl Names {
    /// Whether the variable with this `label` is one that the author has bound.
    pub(super) fn is_authors(&self, label: u32) -> bool {
        matches!(self.0.get(&label), Some(Name::Authors(_)))
    }

    /// The name for `label`, and how the author has bound it, if the author has.
    pub(super) fn get(&self, mut label: u32) -> (&str, Option<Origin>) {
        for hops in 0..=self.0.len() {
            match self.0.get(&label) {
                Some(Name::Authors(Variable { name, origin })) => {
                    return (name, Some(if hops == 0 { *origin } else { Origin::Binding }));
                }
                Some(Name::SameAs(other)) => label = *other,
                Some(Name::Operand(name, _) | Name::Invented(name)) => return (name, None),
                None => break,
            }
        }
        ("value", None)
    }
}

/// `term` with a new label for each lambda, in prefix order. `last` is the last label that is taken.
pub(super) fn labelled(terms: &mut Terms, term: TermId, last: &mut u32) -> TermId {
    let mut above = Vec::new();
    let with_label = |(term, depth): (TermId, u32)| {
        above.truncate(depth as usize);
        match terms.node(term) {
            Node::Lam(_, tag) => {
                *last += 1;
                above.push(*last);
                Node::lambda(Binder::of(tag).with_label(*last).tag())
            }
            Node::Var(index, tag) if index < depth => {
                Node::Var(index, Binder::of(tag).with_label(above[(depth - 1 - index) as usize]).tag())
            }
            other => other.bare(),
        }
    };
    let code = terms.walk(term).map(with_label).collect_vec();
    terms.decode(&code)
}

/// The prefix code of `term`, in which all variables look alike.
fn shape(terms: &Terms, term: TermId) -> Vec<Node> {
    terms
        .code(term)
        .into_iter()
        .map(|node| if let Node::Var(..) = node { Node::var(0) } else { node })
        .collect()
}

/// For the shape of each short value that a `let` in `term` binds, the label of the first variable that gets one.
fn bound_shapes(terms: &Terms, term: TermId) -> Map<Vec<Node>, u32> {
    let mut labels = Map::default();
    for (head, values) in terms.subterms(&[term]).into_iter().map(|term| terms.spine(term)) {
        for (tag, value) in terms
            .binders(head, values.len())
            .0
            .into_iter()
            .zip(values)
            .filter(|&(_, own)| terms.size(own) <= LARGEST_TERM)
        {
            labels.entry(shape(terms, value)).or_insert(Binder::of(tag).label());
        }
    }
    labels
}

/// Adds the labels of each two lambdas that stand in the same place of `a` and `b`, and are equal but for their labels.
/// Returns whether `a` and `b` are equal in that way.
fn pair_up(terms: &Terms, a: TermId, b: TermId, pairs: &mut Vec<(u32, u32)>) -> bool {
    deep(|| match (terms.node(a), terms.node(b)) {
        (Node::App(a, a_operand), Node::App(b, b_operand)) => {
            pair_up(terms, a, b, pairs) & pair_up(terms, a_operand, b_operand, pairs)
        }
        (Node::Lam(a, a_tag), Node::Lam(b, b_tag)) => {
            let is_equal = pair_up(terms, a, b, pairs);
            pairs.extend(is_equal.then(|| (Binder::of(a_tag).label(), Binder::of(b_tag).label())));
            is_equal
        }
        (Node::Var(a, _), Node::Var(b, _)) => a == b,
        (a, b) => a == b,
    })
}

impl Rewrite<'_> {
    /// `rewritten`, the new term of `procedure`, with labels; and the names of those.
    pub(super) fn named(&mut self, procedure: &Procedure, rewritten: TermId) -> (TermId, Names) {
        let (variables, mut names) = (&procedure.legend.variables, Names::default());
        let mut last = variables.len() as u32;
        let rewritten = labelled(&mut self.terms, rewritten, &mut last);
        let inlined = self.inline_all(rewritten, &mut last, &mut names);

        let (terms, mut pairs) = (&mut self.terms, Vec::new());
        let original = unmarked(terms, procedure.marked);
        let [even, even_original] = [inlined, original].map(|term| self.evener.even(terms, term).term);
        pair_up(terms, even, even_original, &mut pairs);
        // Evening out takes the variables of some `let`s away. Where the spelling was kept, they are paired here.
        pair_up(terms, inlined, original, &mut pairs);
        names.0.extend(
            pairs.into_iter().map(|(label, own)| (label, Name::Authors(variables[own as usize - 1].clone()))),
        );
        // A parameter that gets `(car l)` takes the name of a `let` that has bound `(car l)`.
        let bound = bound_shapes(terms, original);
        for name in names.0.values_mut() {
            if let Name::Operand(_, shape) = name
                && let Some(&label) = bound.get(shape)
            {
                *name = Name::Authors(Variable {
                    origin: Origin::Binding,
                    ..variables[label as usize - 1].clone()
                });
            }
        }
        (without_renamings(terms, rewritten, &mut names), names)
    }

    /// `term` without calls. This notes in `names` what the parameter of each new lambda gets.
    pub(super) fn inline_all(&mut self, term: TermId, last: &mut u32, names: &mut Names) -> TermId {
        (0..self.inner_names.len()).rev().fold(term, |term, callee| self.inline(term, callee, last, names))
    }

    /// `term` with the calls of the abstraction at the position `callee` inlined. Each copy of its body gets new labels.
    fn inline(&mut self, term: TermId, callee: usize, last: &mut u32, names: &mut Names) -> TermId {
        let (mut head, mut operands) = self.terms.spine(term);
        if let Node::Lam(body, tag) = self.terms.node(head) {
            let body = deep(|| self.inline(body, callee, last, names));
            head = self.terms.add(Node::Lam(body, tag));
        }
        operands
            .iter_mut()
            .for_each(|operand| *operand = deep(|| self.inline(*operand, callee, last, names)));
        let mut definition = self.library[callee];
        if self.terms.node(head) != Node::Sym(definition.symbol) || operands.len() != definition.arity {
            return self.terms.apply(head, operands);
        }
        names.0.extend((*last + 1..).zip(self.inner_names[callee].iter().cloned().map(Name::Invented)));
        definition.body = labelled(&mut self.terms, definition.body, last);
        let names = RefCell::new(names);
        definition.instantiate_with(&mut self.terms, &operands, &|terms, function, operands| {
            for (tag, &operand) in terms.binders(function, operands.len()).0.into_iter().zip(&operands) {
                let name = match terms.node(operand) {
                    Node::Var(_, tag) => Name::SameAs(Binder::of(tag).label()),
                    _ => Name::Operand(roles::of_operand(terms, operand), shape(terms, operand)),
                };
                names.borrow_mut().0.insert(Binder::of(tag).label(), name);
            }
            terms.reduce(function, &operands)
        })
    }
}

/// `term` without the bindings that only give the parameter of a new lambda the author's name for it. The parameter
/// takes that name: `(lambda (rest) (let ((m rest)) …))` becomes `(lambda (m) …)`.
fn without_renamings(terms: &mut Terms, term: TermId, names: &mut Names) -> TermId {
    let (mut head, mut operands) = terms.spine(term);
    if let Node::Lam(body, tag) = terms.node(head) {
        let body = deep(|| without_renamings(terms, body, names));
        head = terms.add(Node::Lam(body, tag));
    }
    operands.iter_mut().for_each(|operand| *operand = deep(|| without_renamings(terms, *operand, names)));
    let has_fixed_name = |(term, _)| {
        terms.node(term).is_lambda() && Binder::of(terms.node(term).tag()).has_any(Binder::ASSIGNED)
    };
    if terms.node(head).is_lambda() && !operands.is_empty() && !terms.walk(head).any(has_fixed_name) {
        let (mut tags, mut body) = terms.binders(head, operands.len());
        for slot in (0..tags.len()).rev() {
            let Node::Var(_, tag) = terms.node(operands[slot]) else { continue };
            let parameter = Binder::of(tag).label();
            let is_new = matches!(names.0.get(&parameter), Some(Name::Operand(..) | Name::Invented(_)));
            if is_new || names.get(parameter).0 == names.get(Binder::of(tags[slot]).label()).0 {
                names.0.insert(parameter, Name::SameAs(Binder::of(tags.remove(slot)).label()));
                body = terms.substitute(
                    body,
                    (tags.len() - slot) as u32,
                    operands.remove(slot),
                    tags.len() as u32,
                );
            }
        }
        tags.iter_mut().take(1).for_each(|first| *first = Binder::of(*first).without(Binder::FURTHER).tag());
        head = terms.bind(&tags, body);
    }
    terms.apply(head, operands)
}
