//! Lifts the unchanging arguments out of a recursion, and orders the others.
//!
//! ```text
//! (fix (lambda (self k l) (if (empty? l) empty (cons (* k (car l)) (self k (cdr l))))))
//! (lambda (k l) (fix (lambda (self l) (if (empty? l) empty (cons (* k (car l)) (self (cdr l))))) l))
//! ```
//!
//! The second form is a *wrapper*: it takes the arguments as the first did, and starts a loop that has only those
//! which change. Where the loop was applied, the wrapper is a redex, and is reduced like any other.

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Evener, Step, Steps, is_symbol};
use crate::strict::{Binder, Context, Meanings};
use crate::term::{Node, Tag, TermId, Terms, deep};

/// `(fix f a b)` is `(f (fix f) a b)`. DreamCoder writes that `(fix1 a f b)`.
pub(super) const FIX: &str = "fix";
pub(super) const FIX1: &str = "fix1";

/// A lambda whose first variable stands for the lambda's own fixed point.
struct Loop {
    own_tag: Tag,
    /// The lambdas of the parameters that every recursive call gives.
    tags: Vec<Tag>,
    body: TermId,
    /// The operands of each recursive call, and how many lambdas are between it and the loop's own variable.
    calls: Vec<(SmallVec<[TermId; 6]>, u32)>,
    /// The parameters in the order of their first use outside of those calls.
    uses: Vec<usize>,
}

impl Loop {
    /// `None` if it does not call itself, or uses itself in any other way.
    fn read(terms: &Terms, function: TermId, is_scheme: bool) -> Option<Loop> {
        let Node::Lam(inner, own_tag) = terms.node(function) else { return None };
        let mut all = Loop { own_tag, tags: Vec::new(), body: inner, calls: Vec::new(), uses: Vec::new() };
        all.visit(terms, inner, 0, false);
        let counts = || all.calls.iter().map(|(operands, _)| operands.len());
        (all.tags, all.body) = terms.binders(inner, counts().min()?);
        let is_plain = if is_scheme {
            let is_parameter =
                |tag| Binder::of(tag).with_label(0).without(Binder::ASSIGNED) == Binder::FURTHER;
            all.tags.iter().copied().all(is_parameter)
                && counts().all(|count| count == all.tags.len())
                && !Binder::of(terms.node(all.body).tag()).has_any(Binder::FURTHER)
        } else {
            all.tags.iter().chain([&own_tag]).all(|&tag| tag == Tag::NONE)
        };
        (is_plain && !all.tags.is_empty()).then_some(all)
    }

    fn visit(&mut self, terms: &Terms, term: TermId, depth: u32, mut is_in_call: bool) {
        let (head, operands) = terms.spine(term);
        match terms.node(head) {
            Node::Lam(body, _) => deep(|| self.visit(terms, body, depth + 1, is_in_call)),
            Node::Var(index, _) if index == depth => {
                self.calls.push((operands.clone(), depth));
                is_in_call = true;
            }
            Node::Var(index, _) if index < depth && !is_in_call => {
                self.uses.push((depth - 1 - index) as usize);
            }
            _ => {}
        }
        operands.into_iter().for_each(|operand| deep(|| self.visit(terms, operand, depth, is_in_call)));
    }

    /// Whether each recursive call passes `parameter` on as it is.
    fn is_unchanging(&self, terms: &Terms, parameter: usize) -> bool {
        !Binder::of(self.tags[parameter]).has_any(Binder::ASSIGNED)
            && (self.calls.iter()).all(|(operands, depth)| {
                terms.node(operands[parameter]).is_variable(depth - 1 - parameter as u32)
            })
    }

    /// `term`, from the body, as it is in the wrapper whose loop has the parameters `kept`.
    fn rebuild(&self, terms: &mut Terms, term: TermId, depth: u32, kept: &[usize]) -> TermId {
        let (old, new) = (self.tags.len() as u32, kept.len() as u32);
        let (head, mut operands) = terms.spine(term);
        let node = match terms.node(head) {
            Node::Lam(body, tag) => Node::Lam(deep(|| self.rebuild(terms, body, depth + 1, kept)), tag),
            Node::Var(index, tag) if index == depth + old => {
                operands = kept
                    .iter()
                    .map(|&parameter| operands[parameter])
                    .chain(operands[old as usize..].iter().copied())
                    .collect();
                Node::Var(depth + new, tag)
            }
            Node::Var(index, tag) if index > depth + old => Node::Var(index + new, tag),
            Node::Var(index, tag) if index >= depth => {
                match kept.iter().position(|&parameter| parameter as u32 == depth + old - 1 - index) {
                    Some(position) => Node::Var(depth + new - 1 - position as u32, tag),
                    None => Node::Var(index + new + 1, tag),
                }
            }
            other => other,
        };
        let head = terms.add(node);
        let operands = operands
            .into_iter()
            .map(|operand| deep(|| self.rebuild(terms, operand, depth, kept)))
            .collect_vec();
        terms.apply(head, operands)
    }

    /// The wrapper whose loop has the parameters `kept`, and starts with `head`.
    fn wrapper(&self, terms: &mut Terms, head: TermId, kept: &[usize], is_scheme: bool) -> TermId {
        let body = self.rebuild(terms, self.body, 0, kept);
        let tags = kept.iter().map(|&parameter| self.tags[parameter]);
        let function = terms.bind(&[self.own_tag].into_iter().chain(tags).collect_vec(), body);
        let mut outer = self.tags.iter().map(|&tag| Binder::of(tag).without(Binder::ASSIGNED)).collect_vec();
        outer[0] = outer[0].without(Binder::FURTHER);
        let variable =
            |&parameter: &usize| Node::Var((outer.len() - 1 - parameter) as u32, outer[parameter].variable());
        let mut operands = kept.iter().map(variable).map(|node| terms.add(node)).collect_vec();
        operands.insert(usize::from(is_symbol(terms, head, FIX1)), function);
        let mut wrapper = terms.apply(head, operands);
        for binder in outer.into_iter().rev() {
            wrapper = match terms.node(wrapper) {
                // Terms are curried, so the wrapper need not take an argument that it only passes on.
                Node::App(function, last)
                    if !is_scheme
                        && terms.node(last).is_variable(0)
                        && !terms.free(function).may_contain(0) =>
                {
                    terms.shift(function, 1, 0)
                }
                _ => terms.add(Node::Lam(wrapper, binder.tag())),
            };
        }
        wrapper
    }
}

impl Evener {
    /// What `head` with these `operands` becomes, if it is a loop that is not yet even.
    pub(super) fn even_loop(
        &mut self,
        terms: &mut Terms,
        head: TermId,
        operands: &[TermId],
        mut context: Context,
    ) -> Option<(TermId, Steps)> {
        let (lifts, is_scheme) = (self.steps.has(Step::LiftArguments), self.scheme().is_some());
        let mut starts = operands.to_vec();
        let function = if is_symbol(terms, head, FIX) {
            starts.remove(0)
        } else if is_symbol(terms, head, FIX1) && operands.len() > 1 && !is_scheme {
            starts.remove(1)
        } else {
            return None;
        };
        let mut taken = Steps::default();
        if lifts && self.has_fix && is_symbol(terms, head, FIX1) {
            let fix = terms.symbol_term(FIX);
            return Some((
                terms.apply(fix, [function].into_iter().chain(starts)),
                taken.with(Step::LiftArguments),
            ));
        }
        if let Some(meanings) = self.scheme().filter(|_| context == Context::Unknown) {
            // Only here is it known that the recursive calls do not write, which lets more bindings move past them.
            context = meanings.argument(terms, function, context).context();
            let again = deep(|| self.even_in(terms, function, context));
            if again.term != function {
                return Some((terms.apply(head, [again.term].into_iter().chain(starts)), again.steps));
            }
        }

        let old = Loop::read(terms, function, is_scheme)
            .filter(|old| !is_scheme || [0, old.tags.len()].contains(&starts.len()))?;
        let mut kept = (0..old.tags.len())
            .filter(|&parameter| !(lifts && old.is_unchanging(terms, parameter)))
            .collect_vec();
        if kept.is_empty() {
            kept.push(0);
        }
        // In Scheme a call cannot stand for a procedure, so only a wrapper's loop can become one.
        if kept.len() < old.tags.len() || lifts && is_scheme && starts.is_empty() {
            taken = taken.with(Step::LiftArguments);
        }
        let first_use =
            |parameter: &usize| old.uses.iter().position(|used| used == parameter).unwrap_or(usize::MAX);
        if self.steps.has(Step::OrderArguments)
            && !kept.is_sorted_by_key(first_use)
            && self.scheme().is_none_or(|meanings| may_reorder(meanings, terms, &old, context))
        {
            kept.sort_by_key(first_use);
            taken = taken.with(Step::OrderArguments);
        }
        (taken != Steps::default()).then(|| {
            let wrapper = old.wrapper(terms, head, &kept, is_scheme);
            (terms.apply(wrapper, starts), taken)
        })
    }
}

/// Whether the operands of each recursive call of `old` may be evaluated in any order.
fn may_reorder(meanings: &Meanings, terms: &Terms, old: &Loop, context: Context) -> bool {
    old.calls.iter().all(|(operands, _)| {
        Meanings::commute(
            &operands.iter().map(|&operand| meanings.argument(terms, operand, context)).collect_vec(),
        )
    })
}
