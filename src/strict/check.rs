//! The rule for moving an argument in front of a body, and its use for calls.
//!
//! A value may always move. Any other argument may if the body evaluates it on every path. In Scheme, also:
//!
//! - It is not under a lambda, where it could be evaluated later or more often.
//! - Nothing that writes can come before it. If it writes itself, nothing with any effect can.
//! - If the body evaluates it twice, it makes no new object.
//! - If it ends in a call, that is no tail call, and its value is used.

use itertools::Itertools;

use super::flow::{Flow, Walker, only};
use super::{Binder, Effect, Form, Meaning, Meanings};
use crate::budget::check::ANALYSED_NODES;
use crate::term::{Node, TermId, Terms};

/// What is known of the calls that a term makes through its parameters, and of the loops that it is part of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Context {
    /// None of them writes. So `(loop (cdr l))` may be evaluated before `(* 2 (car l))`, and a map can be a fold.
    WriteFree,
    #[default]
    Unknown,
}

/// What the rule needs to know of a term that is passed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Argument {
    pub(crate) effect: Effect,
    /// What the lambdas in it do when they are called.
    pub(crate) latent: Effect,
    ends_in_call: bool,
    /// It may stand at the head of an application. In Scheme, `(+ 1)` may not: it is only the start of `(+ 1 x)`.
    may_be_applied: bool,
    /// It is a symbol that only follows a path into a variable, such as `(car l)`.
    pub(crate) is_access: bool,
    /// If it is a new lambda: a bit for each operand that it ignores, and what it needs.
    ignored: u8,
    lambda: NewLambda,
}

impl Argument {
    /// What nothing is known of.
    const UNKNOWN: Argument = Argument {
        effect: Effect::WRITES,
        latent: Effect::WRITES,
        ends_in_call: true,
        may_be_applied: false,
        is_access: false,
        ignored: 0,
        lambda: NewLambda { needs: Context::Unknown },
    };

    /// The context that a term gives its parts, if this describes it in an unknown one.
    pub(crate) fn context(self) -> Context {
        if (self.effect | self.latent).writes() { Context::Unknown } else { Context::WriteFree }
    }
}

/// A lambda that beta-inversion has made, and whose operands may move in front of its body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct NewLambda {
    /// The context that it needs.
    needs: Context,
}

impl NewLambda {
    /// This lambda as an argument. It does not use the operands in the slots `ignored`.
    pub(crate) fn ignoring(self, ignored: impl Iterator<Item = usize>) -> Argument {
        let ignored = ignored.fold(0, |all, slot| all | slot_bit(slot));
        Argument { may_be_applied: true, ignored, lambda: self, ..Argument::default() }
    }
}

/// The bit for an operand in this `slot`. All from the eighth on share one.
fn slot_bit(slot: usize) -> u8 {
    1 << slot.min(u8::BITS as usize - 1)
}

/// The prefix code of `body`, with parameters for the variables of the `count` lambdas above it. The outermost is `#0`.
pub(crate) fn with_parameters(terms: &Terms, body: TermId, count: u32) -> Vec<Node> {
    let node = |(term, depth)| match terms.node(term) {
        Node::Var(index, _) if (depth..depth + count).contains(&index) => {
            Node::Param(depth + count - 1 - index)
        }
        other => other.bare(),
    };
    terms.walk(body).map(node).collect()
}

impl Meanings {
    /// Whether evaluating `term` does nothing. This looks only at its root.
    pub(crate) fn is_value(&self, terms: &Terms, term: TermId) -> bool {
        match terms.node(term) {
            Node::Lam(..) => true,
            Node::Var(_, tag) => !self.binder(tag).has_any(Binder::ASSIGNED),
            Node::Sym(symbol) => match self.of(symbol) {
                Meaning::Global(global) => global.read == Effect::NONE,
                Meaning::Abstraction { arity, .. } => arity > 0,
                Meaning::Form(_) => false,
            },
            Node::App(function, _) => self.form(terms.node(function)) == Some(Form::Loop),
            Node::Param(_) => false,
        }
    }

    /// Whether `term` is a call that a loop makes of itself, or the start of one.
    pub(crate) fn is_recursive_call(&self, terms: &Terms, term: TermId) -> bool {
        let is_loop =
            |term| matches!(terms.node(term), Node::Var(_, tag) if self.binder(tag).has_any(Binder::LOOP));
        match terms.spine(term) {
            (head, operands) if self.form(terms.node(head)) == Some(Form::Call) => {
                operands.first().is_some_and(|&own| is_loop(own))
            }
            (head, operands) => is_loop(head) && !operands.is_empty(),
        }
    }

    /// The special form that `node` is the symbol of.
    pub(crate) fn form(&self, node: Node) -> Option<Form> {
        let Node::Sym(symbol) = node else { return None };
        if let Meaning::Form(form) = self.of(symbol) { Some(form) } else { None }
    }

    /// Whether `term` may be passed for a parameter that is applied. A lambda of the program may not: where it is
    /// inlined, it could not be told from one that beta-inversion has made.
    pub(crate) fn may_be_applied(&self, terms: &Terms, term: TermId) -> bool {
        match terms.node(term) {
            Node::Lam(..) => false,
            Node::App(..) => !self.is_scheme && self.form(terms.node(terms.spine(term).0)).is_none(),
            leaf => self.form(leaf).is_none(),
        }
    }

    /// Describes `term`, which stands in `context`.
    pub(crate) fn argument(&self, terms: &Terms, term: TermId, context: Context) -> Argument {
        let (is_value, may_be_applied) = (self.is_value(terms, term), self.may_be_applied(terms, term));
        if !self.is_scheme {
            let effect = if is_value { Effect::NONE } else { Effect::COMPUTES };
            return Argument { effect, may_be_applied, ..Argument::default() };
        } else if terms.size(term) > ANALYSED_NODES {
            return Argument {
                effect: if is_value { Effect::NONE } else { Effect::WRITES },
                ..Argument::UNKNOWN
            };
        }
        let Flow { effect, latent, ends_in_call, access, .. } = Flow::of(self, &terms.code(term), context);
        Argument {
            effect,
            latent,
            ends_in_call,
            may_be_applied,
            is_access: access.is_some(),
            ..Argument::default()
        }
    }

    /// What calling the procedure `term` does, if it is a lambda or a loop. If all that it does is to follow a path into
    /// its one argument, it also returns that path.
    pub(crate) fn procedure(&self, terms: &Terms, term: TermId) -> (Effect, Option<super::Path>) {
        let path = match terms.node(term) {
            Node::Lam(body, tag)
                if self.binder(tag) == Binder::PLAIN && terms.size(body) <= ANALYSED_NODES =>
            {
                Flow::of(self, &terms.code(body), Context::Unknown).access.map(|(_, path)| path)
            }
            _ => None,
        };
        (self.argument(terms, term, Context::Unknown).latent, path.filter(|&path| path != super::Path::EMPTY))
    }

    /// Whether it makes no difference in which order `arguments` are evaluated.
    pub(crate) fn commute(arguments: &[Argument]) -> bool {
        !arguments.iter().any(|argument| argument.effect.writes())
            || arguments.iter().filter(|argument| argument.effect != Effect::NONE).count() == 1
    }

    /// Whether the argument for `parameter` may be evaluated before a body that has this `flow`.
    fn may_move(&self, flow: &Flow, parameter: usize, argument: Argument) -> bool {
        let is_in = |set| set & only(parameter) != 0;
        if is_in(flow.pinned) || is_in(flow.applied) && !argument.may_be_applied {
            return false;
        }
        let breaks_scheme = is_in(flow.delayed | flow.after_write)
            || argument.effect.writes() && is_in(flow.after_effect)
            || argument.effect.includes(Effect::ALLOCATES) && is_in(flow.repeated)
            || argument.ends_in_call && is_in(flow.last | flow.discarded);
        argument.effect == Effect::NONE || is_in(flow.certain) && !(self.is_scheme && breaks_scheme)
    }

    /// For each of `arguments`, whether it does the same before the body `code` as in the places of its parameter.
    pub(crate) fn movable(&self, code: &[Node], arguments: &[Argument], context: Context) -> Vec<bool> {
        let (flow, commute) = (Flow::of(self, code, context), Meanings::commute(arguments));
        let may_move = |(parameter, &argument): (usize, &Argument)| {
            (commute || argument.effect == Effect::NONE) && self.may_move(&flow, parameter, argument)
        };
        arguments.iter().enumerate().map(may_move).collect()
    }

    /// The lambda whose body is `code`, with a parameter for each of `operands`, if those may move in front of it.
    /// An operand that is `None` is not checked. `best` is the best context that it can be in.
    pub(crate) fn new_lambda(
        &self,
        terms: &Terms,
        code: &[Node],
        operands: &[Option<TermId>],
        best: Context,
    ) -> Option<NewLambda> {
        let is_safe = |&context: &Context| {
            let describe = |operand: &Option<TermId>| {
                operand.map_or(Argument::default(), |operand| self.argument(terms, operand, context))
            };
            let arguments: Vec<_> = operands.iter().map(describe).collect();
            !self.movable(code, &arguments, context).contains(&false)
        };
        let needs = [Context::Unknown, best].into_iter().dedup().find(is_safe)?;
        Some(NewLambda { needs })
    }
}

/// What one body asks of the arguments of its calls.
pub(crate) struct CallCheck<'a> {
    meanings: &'a Meanings,
    /// For a site that does not write, and for any other: the flow, and for each parameter a bit for each operand that
    /// a lambda must not ignore. An operand that is ignored is evaluated where the original did not evaluate it.
    write_free: (Flow, Vec<u8>),
    unknown: (Flow, Vec<u8>),
}

impl<'a> CallCheck<'a> {
    /// The check for the body whose prefix code is `code`.
    pub(crate) fn new(meanings: &'a Meanings, code: &[Node], arity: usize) -> Self {
        let analyse = |context| {
            let mut walker = Walker::new(meanings, code, context);
            let (flow, mut needed) = (walker.region(), vec![0u8; arity]);
            for operand in walker.operands {
                if !(operand.is_value || operand.is_vouched_for && context == Context::WriteFree) {
                    needed[operand.parameter] |= slot_bit(operand.slot);
                }
            }
            (flow, needed)
        };
        CallCheck { meanings, write_free: analyse(Context::WriteFree), unknown: analyse(Context::Unknown) }
    }

    /// Whether the body applies `parameter`.
    pub(super) fn applies(&self, parameter: usize) -> bool {
        self.unknown.0.applied & only(parameter) != 0
    }

    /// Whether a call with these `arguments` does what the term that it replaces did. `context` is that of this term.
    /// It is asked only if it matters, as it takes longest to tell.
    pub(crate) fn allows(&self, arguments: &[Argument], context: impl FnOnce() -> Context) -> bool {
        let holds = |(flow, needed): &(Flow, Vec<u8>), context| {
            arguments.iter().enumerate().all(|(parameter, &argument)| {
                self.meanings.may_move(flow, parameter, argument)
                    && argument.ignored & needed[parameter] == 0
                    && [Context::Unknown, context].contains(&argument.lambda.needs)
            })
        };
        !self.unknown.0.has_opaque_form
            && Meanings::commute(arguments)
            && holds(&self.write_free, Context::WriteFree)
            && (holds(&self.unknown, Context::Unknown) || context() == Context::WriteFree)
    }
}
