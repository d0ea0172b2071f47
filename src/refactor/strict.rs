//! Beta-inversion under strict evaluation, where the operands of a new lambda are evaluated before its body.
//!
//! An inversion is kept only if that does no harm. In `(or (p (car l)) (loop (cdr l)))` it does: `or` stops early, and its
//! last operand is a tail call. In Scheme such a recursive call is *delayed*. The operand becomes
//! `(lambda () (loop (cdr l)))`, and the new lambda calls that where the term had the recursive call.
//!
//! The operand may also be only the start of some recursive calls. For `(loop (cdr l) a)` and `(loop (cdr l) b)` it
//! becomes `(lambda (acc) (loop (cdr l) acc))`.

use itertools::Itertools;
use smallvec::SmallVec;

use super::invert::measure;
use crate::limits::BETA_STEPS;
use crate::space::Inversion;
use crate::strict::{Binder, CALL, Context, Meanings};
use crate::term::{Node, TermId, Terms, deep};

/// `inversion` if it can be safe. Else that with its recursive calls delayed, if it has some and is then safe.
pub(super) fn made_safe(
    terms: &mut Terms,
    meanings: &Meanings,
    mut inversion: Inversion,
) -> Option<Inversion> {
    // Where the term itself writes, so does the loop around it.
    let context = meanings.argument(terms, inversion.origin, Context::WriteFree).context();
    if inversion.check(terms, meanings, context) {
        return Some(inversion);
    }
    let operands: SmallVec<[_; BETA_STEPS]> =
        inversion.operands.iter().map(|&(operand, _)| operand).collect();
    operands.iter().any(|&operand| meanings.is_recursive_call(terms, operand)).then_some(())?;
    let mut delayer = Delayer { meanings, operands: &operands, delayed: operands.clone() };
    let origin = delayer.rewrite(terms, inversion.origin, 0)?;
    let mut lazy =
        Inversion { is_closing: inversion.is_closing, ..measure(terms, origin, &delayer.delayed)? };
    lazy.check(terms, meanings, context).then_some(lazy)
}

struct Delayer<'a> {
    meanings: &'a Meanings,
    operands: &'a [TermId],
    /// Those, with a lambda for each recursive call that has been met.
    delayed: SmallVec<[TermId; BETA_STEPS]>,
}

impl Delayer<'_> {
    /// `term`, which is under `depth` lambdas, with each operand that is a recursive call replaced by the call of a lambda.
    /// `None` if that would change the order of two effects.
    fn rewrite(&mut self, terms: &mut Terms, term: TermId, depth: u32) -> Option<TermId> {
        // The longest start of the application that is an operand, or else its head.
        let (mut start, mut rest) = (term, Vec::new());
        let slot = loop {
            let slot =
                self.operands.iter().position(|&operand| terms.same_after_shift(start, depth, operand, 0));
            match terms.node(start) {
                Node::App(function, last) if slot.is_none() => {
                    rest.insert(0, last);
                    start = function;
                }
                _ => break slot,
            }
        };
        if let Some(slot) = slot.filter(|_| self.meanings.is_recursive_call(terms, start)) {
            let all = terms
                .spine(term)
                .1
                .into_iter()
                .map(|own| self.meanings.argument(terms, own, Context::Unknown));
            (rest.is_empty() || Meanings::commute(&all.collect_vec())).then_some(())?;
            self.delayed[slot] = lambda(terms, self.operands[slot], rest.len());
            start = terms.shift(self.delayed[slot], 0, depth);
            if rest.is_empty() {
                let call = terms.symbol_term(CALL);
                return Some(terms.apply(call, [start]));
            }
        } else if let Node::Lam(body, tag) = terms.node(start)
            && slot.is_none()
        {
            let body = deep(|| self.rewrite(terms, body, depth + 1))?;
            start = terms.add(Node::Lam(body, tag));
        }
        let rest: Option<Vec<_>> =
            rest.into_iter().map(|operand| deep(|| self.rewrite(terms, operand, depth))).collect();
        Some(terms.apply(start, rest?))
    }
}

/// The lambda that completes `call` with `count` further operands.
fn lambda(terms: &mut Terms, call: TermId, count: usize) -> TermId {
    let (tags, call) = (Binder::of_parameters(count), terms.shift(call, 0, count.max(1) as u32));
    let variables = (0..count as u32).rev().map(|index| terms.add(Node::var(index))).collect_vec();
    let body = terms.apply(call, variables);
    terms.bind(&tags, body)
}
