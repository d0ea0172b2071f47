//! When a term evaluates each of its parameters, and what else it does.
//!
//! This is one pass from the leaves up. The [`Flow`] of a term is put together from those of its parts in three ways:
//! one part after the other, one part or the other, and both in an unknown order. Scheme leaves the order of a call's
//! operands open, so what is safe here is safe in every implementation.

use smallvec::SmallVec;

use super::check::Context;
use super::{Binder, Effect, Form, Meaning, Meanings, Path};
use crate::term::{Node, deep};

/// A set of parameters. All from the 64th on share the last bit, and none of those counts as certain.
pub(crate) type Parameters = u64;

const LAST_BIT: usize = Parameters::BITS as usize - 1;

pub(super) fn only(parameter: usize) -> Parameters {
    1 << parameter.min(LAST_BIT)
}

/// A variable that is never assigned, and a path into its value. The variable is counted from the outermost lambda.
type Access = (i64, Path);

/// What evaluating a term does. Its parameters count as having no effect.
#[derive(Clone, Copy, Default)]
pub(super) struct Flow {
    pub(super) effect: Effect,
    /// What the lambdas in it do when they are called.
    pub(super) latent: Effect,
    /// Its last step may be a call that needs the stack, or that returns no value or several.
    pub(super) ends_in_call: bool,
    pub(super) has_opaque_form: bool,
    /// The parameters that it evaluates on every path, and those that it does on some.
    pub(super) certain: Parameters,
    pub(super) possible: Parameters,
    /// Those that it may evaluate twice.
    pub(super) repeated: Parameters,
    /// Those that it may evaluate after something with an effect, and after something that writes.
    pub(super) after_effect: Parameters,
    pub(super) after_write: Parameters,
    /// Those under a lambda, which may be evaluated at any time, and any number of times.
    pub(super) delayed: Parameters,
    /// Those that may be its last step, and those whose values it throws away.
    pub(super) last: Parameters,
    pub(super) discarded: Parameters,
    /// Those that stand where only the name of a variable can, as in `(set! #0 1)`.
    pub(super) pinned: Parameters,
    /// Those that stand at the head of an application, and those that may be called in any way.
    pub(super) applied: Parameters,
    pub(super) called: Parameters,
    /// What calling its value does. `None` if that is not known.
    when_called: Option<Effect>,
    /// The parameter that it is, if it is one.
    parameter: Parameters,
    /// The access that it is, if it is one, such as `(car (cdr l))`.
    pub(super) access: Option<Access>,
}

impl Flow {
    /// The flow of the term whose prefix code is `code`.
    pub(super) fn of(meanings: &Meanings, code: &[Node], context: Context) -> Flow {
        Walker::new(meanings, code, context).region()
    }

    /// Whether evaluating it does nothing, whatever its parameters are.
    fn is_value(&self) -> bool {
        self.effect == Effect::NONE && self.possible | self.delayed == 0
    }

    /// An operation without operands.
    fn doing(effect: Effect, ends_in_call: bool) -> Flow {
        Flow { effect, ends_in_call, ..Flow::default() }
    }

    /// One of this and `other`.
    fn or(self, other: Flow) -> Flow {
        Flow {
            effect: self.effect | other.effect,
            latent: self.latent | other.latent,
            ends_in_call: self.ends_in_call || other.ends_in_call,
            has_opaque_form: self.has_opaque_form || other.has_opaque_form,
            certain: self.certain & other.certain,
            possible: self.possible | other.possible,
            repeated: self.repeated | other.repeated,
            after_effect: self.after_effect | other.after_effect,
            after_write: self.after_write | other.after_write,
            delayed: self.delayed | other.delayed,
            last: self.last | other.last,
            discarded: self.discarded | other.discarded,
            pinned: self.pinned | other.pinned,
            applied: self.applied | other.applied,
            called: self.called | other.called,
            ..Flow::default()
        }
    }

    /// This and then `next`, which gives the value.
    fn then(self, next: Flow) -> Flow {
        let mut both = self.or(next);
        both.certain = self.certain | next.certain;
        both.repeated |= self.possible & next.possible;
        both.note_order(self.effect, next.possible);
        Flow { last: next.last, ends_in_call: next.ends_in_call, ..both }
    }

    /// This and `other` in an unknown order.
    fn beside(self, other: Flow) -> Flow {
        let mut both = self.then(other);
        both.note_order(other.effect, self.possible);
        both
    }

    /// Notes that something with this `effect` may come before `parameters`.
    fn note_order(&mut self, effect: Effect, parameters: Parameters) {
        self.after_effect |= if effect == Effect::NONE { 0 } else { parameters };
        self.after_write |= if effect.writes() { parameters } else { 0 };
    }

    /// This or nothing.
    fn perhaps(self) -> Flow {
        self.or(Flow::default())
    }

    /// The lambda that has this as its body.
    fn closure(self) -> Flow {
        let Flow { has_opaque_form, pinned, applied, called, .. } = self;
        let latent = Effect::COMPUTES | self.effect | self.latent;
        let (delayed, when_called) = (self.possible | self.delayed, Some(latent));
        Flow { latent, has_opaque_form, delayed, pinned, applied, called, when_called, ..Flow::default() }
    }
}

/// An operand of an applied parameter.
pub(super) struct Operand {
    pub(super) parameter: usize,
    pub(super) slot: usize,
    /// Evaluating it does nothing.
    pub(super) is_value: bool,
    /// It is an access that fails only where another fails too, which is evaluated whenever this one is.
    pub(super) is_vouched_for: bool,
}

/// A part of a term that is evaluated whole or not at all: a branch, or the body of a lambda.
#[derive(Default)]
struct Region {
    accesses: Vec<Access>,
    /// The [operands](Walker::operands) in it that are accesses, by position.
    operands: Vec<(usize, Access)>,
}

/// Reads prefix code from its start.
pub(super) struct Walker<'a> {
    meanings: &'a Meanings,
    code: std::slice::Iter<'a, Node>,
    /// What calling a parameter does, or a loop that starts outside the code.
    assumed: Effect,
    depth: u32,
    region: Region,
    /// The operands of all applied parameters so far.
    pub(super) operands: Vec<Operand>,
}

impl<'a> Walker<'a> {
    pub(super) fn new(meanings: &'a Meanings, code: &'a [Node], context: Context) -> Self {
        let assumed = if context == Context::WriteFree { Effect::ALLOCATES } else { meanings.unknown_call() };
        Walker {
            meanings,
            code: code.iter(),
            assumed,
            depth: 0,
            region: Region::default(),
            operands: Vec::new(),
        }
    }

    fn peek(&self) -> Option<Node> {
        self.code.as_slice().first().copied()
    }

    /// The next expression, as a [`Region`] of its own.
    pub(super) fn region(&mut self) -> Flow {
        let outer = std::mem::take(&mut self.region);
        let flow = self.expression();
        let Region { accesses, operands } = std::mem::replace(&mut self.region, outer);
        for (position, (variable, path)) in operands {
            self.operands[position].is_vouched_for =
                accesses.iter().any(|&(other, known)| other == variable && known.vouches_for(path));
        }
        flow
    }

    fn expression(&mut self) -> Flow {
        let flow = self.unrecorded();
        self.region.accesses.extend(flow.access.filter(|&(_, path)| path != Path::EMPTY));
        flow
    }

    /// The next expression. If it is an access, that is not recorded in the region.
    fn unrecorded(&mut self) -> Flow {
        let mut count = 0;
        while self.peek() == Some(Node::APP) {
            self.code.next();
            count += 1;
        }
        deep(|| match self.peek() {
            Some(Node::Lam(..)) => self.lambda(count),
            Some(leaf) => {
                self.code.next();
                self.application(leaf, count)
            }
            None => Flow::default(),
        })
    }

    /// Reads up to `most` lambdas of one form, and then what is below them with `body`. Also returns how many there were.
    fn binding(&mut self, most: usize, body: fn(&mut Self) -> Flow) -> (Flow, usize) {
        let mut count = 0;
        let meanings = self.meanings;
        let belongs =
            |tag, count| count == 0 || !meanings.is_scheme || Binder::of(tag).has_any(Binder::FURTHER);
        while count < most && matches!(self.peek(), Some(Node::Lam(_, tag)) if belongs(tag, count)) {
            self.code.next();
            count += 1;
        }
        self.depth += count as u32;
        let flow = body(self);
        self.depth -= count as u32;
        (flow, count)
    }

    /// A lambda with `count` operands. If there are any, it is a `let`.
    fn lambda(&mut self, count: usize) -> Flow {
        if count == 0 {
            return self.binding(1, Self::region).0.closure();
        }
        let (body, bound) = self.binding(count, Self::region);
        let flow = self.side_by_side(count).then(Flow::doing(Effect::COMPUTES, false).then(body));
        if bound < count { flow.then(Flow::doing(self.meanings.unknown_call(), true)) } else { flow }
    }

    /// The next `count` expressions, in an unknown order.
    fn side_by_side(&mut self, count: usize) -> Flow {
        (0..count).fold(Flow::default(), |all, _| all.beside(self.expression()))
    }

    /// The call of `function`, without evaluating that or any operand.
    fn calling(&self, function: &Flow) -> Flow {
        let effect = Effect::COMPUTES | function.when_called.unwrap_or(self.meanings.unknown_call());
        Flow { called: function.parameter, ..Flow::doing(effect, true) }
    }

    /// The call of `function` with the next `count` expressions.
    fn call(&mut self, function: Flow, count: usize) -> Flow {
        if count == 0 {
            function
        } else {
            function.beside(self.side_by_side(count)).then(self.calling(&function))
        }
    }

    fn application(&mut self, head: Node, count: usize) -> Flow {
        match head {
            Node::Param(number) => self.parameter(number as usize, count),
            Node::Var(index, tag) => {
                let (binder, mut variable) = (self.meanings.binder(tag), Flow::default());
                if binder.has_any(Binder::ASSIGNED) {
                    variable.effect = Effect::COMPUTES;
                } else if binder.has_any(Binder::LOOP) {
                    // All else that a loop in this code does is counted where it starts.
                    variable.when_called =
                        Some(if index < self.depth { Effect::COMPUTES } else { self.assumed });
                } else {
                    variable.access = Some((i64::from(self.depth) - i64::from(index), Path::EMPTY));
                }
                self.call(variable, count)
            }
            Node::Sym(symbol) => match self.meanings.of(symbol) {
                Meaning::Form(form) => self.form(form, count),
                Meaning::Global(global) => {
                    let function = Flow { when_called: Some(global.call), ..Flow::doing(global.read, false) };
                    let path = global.path.filter(|_| global.read == Effect::NONE);
                    let (flow, access) = if count == 1 {
                        let operand = self.expression();
                        (function.beside(operand).then(self.calling(&function)), operand.access.zip(path))
                    } else {
                        (self.call(function, count), None)
                    };
                    let access =
                        access.and_then(|((variable, path), next)| Some((variable, path.then(next)?)));
                    Flow { ends_in_call: count > 0 && !global.is_primitive, access, ..flow }
                }
                Meaning::Abstraction { arity, effect, calls } => {
                    self.abstraction((arity, effect, calls), count)
                }
            },
            Node::App(..) | Node::Lam(..) => unreachable!("the head is a leaf"),
        }
    }

    fn parameter(&mut self, number: usize, count: usize) -> Flow {
        let (own, when_called) = (only(number), Some(self.assumed));
        let certain = if number < LAST_BIT { own } else { 0 };
        let function =
            Flow { certain, possible: own, last: own, parameter: own, when_called, ..Flow::default() };
        if count == 0 {
            return function;
        }
        let mut all = function;
        for slot in 0..count {
            // A lambda that is passed may ignore an operand. So one operand cannot vouch for another.
            let operand = self.unrecorded();
            self.region.operands.extend(operand.access.map(|access| (self.operands.len(), access)));
            self.operands.push(Operand {
                parameter: number,
                slot,
                is_value: operand.is_value(),
                is_vouched_for: false,
            });
            all = all.beside(operand);
        }
        all.then(Flow { applied: own, ..self.calling(&function) })
    }

    fn abstraction(&mut self, (arity, effect, calls): (usize, Effect, Parameters), count: usize) -> Flow {
        if count == 0 && arity > 0 {
            return Flow { when_called: (calls == 0).then_some(effect), ..Flow::default() };
        }
        let (mut operands, mut call) = (Flow::default(), Flow::doing(effect, true));
        for position in 0..count {
            let operand = self.expression();
            operands = operands.beside(operand);
            if calls & only(position) != 0 {
                call = call.then(self.calling(&operand));
            }
        }
        operands.then(call)
    }

    fn form(&mut self, form: Form, count: usize) -> Flow {
        let step = Flow::doing(Effect::COMPUTES, false);
        match (form, count) {
            (Form::If, 3) => self.expression().then(step).then(self.region().or(self.region())),
            (Form::If | Form::Lazy, 1..) => {
                let first = self.expression().then(step);
                // Each of the others may come after any, and may be the last.
                let others: SmallVec<[Flow; 2]> = (1..count).map(|_| self.region().perhaps()).collect();
                let all = others.iter().fold(first, |all, &other| all.then(other));
                others.iter().fold(all, |all, other| Flow {
                    last: all.last | other.last,
                    ends_in_call: all.ends_in_call || other.ends_in_call,
                    ..all
                })
            }
            (Form::Arrow, 3) => {
                let (test, receiver) = (self.expression().then(step), self.region());
                test.then(receiver.then(self.calling(&receiver)).or(self.region()))
            }
            (Form::Sequence | Form::Bindings, 1..) => (0..count).fold(Flow::default(), |before, _| {
                Flow { discarded: before.discarded | before.last, ..before }.then(self.expression())
            }),
            (Form::Loop, 1..) => {
                let procedure = self.expression();
                self.call(procedure, count - 1)
            }
            (Form::Call, 1..) => {
                let function = self.expression();
                function.beside(self.side_by_side(count - 1)).then(self.calling(&function))
            }
            (Form::Letrec, 1) => step.then(self.binding(usize::MAX, Self::region).0),
            (Form::Values, 2) => {
                let producer = self.expression();
                let producer = Flow { discarded: producer.discarded | producer.last, ..producer };
                producer.then(step).then(self.binding(usize::MAX, Self::region).0)
            }
            (Form::Assignment, 2) => {
                let target = self.expression();
                let write = Flow { pinned: target.possible, ..Flow::doing(Effect::WRITES, false) };
                self.expression().then(write)
            }
            (Form::Template, _) => self.side_by_side(count).then(Flow::doing(Effect::ALLOCATES, false)),
            (Form::Label, 0) => Flow::default(),
            // A special form with other operands than it takes is understood no better than a macro.
            _ => {
                let operands = self.side_by_side(count);
                let pinned = operands.possible | operands.delayed;
                Flow { pinned, has_opaque_form: true, ..Flow::doing(self.meanings.unknown_call(), true) }
            }
        }
    }
}
