//! What evaluating each symbol of a language does.

use super::Binder;
use super::check::Context;
use super::flow::{Flow, Parameters};
use crate::term::{Definition, Map, Symbol, Tag, Terms};

/// The symbol of [`Form::Call`] in Scheme.
pub(crate) const CALL: &str = "%call";

/// What evaluating a term may do beside giving a value, as a set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effect(u8);

impl Effect {
    /// Nothing at all: the term is a constant, a lambda, or a variable that is never assigned.
    pub(crate) const NONE: Effect = Effect(0);
    /// It takes time, may fail or never end, and may read what others write. `(car l)` does.
    pub(crate) const COMPUTES: Effect = Effect(1);
    /// It computes a new object, so two evaluations give two objects. `(cons a b)` does.
    pub(crate) const ALLOCATES: Effect = Effect(3);
    /// It may do anything: assign, print, or leave by a continuation. The call of an unknown procedure does.
    pub(crate) const WRITES: Effect = Effect(7);

    pub(crate) fn includes(self, other: Effect) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) fn writes(self) -> bool {
        self == Effect::WRITES
    }
}

impl std::ops::BitOr for Effect {
    type Output = Effect;

    fn bitor(self, other: Effect) -> Effect {
        Effect(self.0 | other.0)
    }
}

/// A way into a pair by `car` and `cdr`, such as that of `cadr`. Each step is a bit, and a 1 comes before them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Path(u32);

impl Path {
    pub(crate) const EMPTY: Path = Path(1);
    pub(crate) const CAR: Path = Path(0b10);
    pub(crate) const CDR: Path = Path(0b11);

    fn steps(self) -> u32 {
        self.0.ilog2()
    }

    /// This path and then `next`. `None` if that is too long to record.
    pub(crate) fn then(self, next: Path) -> Option<Path> {
        (self.steps() + next.steps() < u32::BITS).then(|| Path(((self.0 - 1) << next.steps()) + next.0))
    }

    /// Whether following `other` cannot fail where following this succeeds. `cddr` shows that of `car` and of `cadr`.
    pub(super) fn vouches_for(self, other: Path) -> bool {
        self.steps().checked_sub(other.steps()).is_some_and(|further| self.0 >> further >> 1 == other.0 >> 1)
    }
}

/// A symbol that is no value, and decides when its operands are evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// `(if test a b)` evaluates the test, and then one of the other two.
    If,
    /// It evaluates its first operand, and perhaps others. `and` and `or` do.
    Lazy,
    /// `(begin a b)` evaluates one operand after the other.
    Sequence,
    /// `(set! x value)`.
    Assignment,
    /// `(fix (lam_16 (lam_1 …)))` is a procedure that calls itself. With further operands it is called at once.
    Loop,
    /// `(%call f a)` calls `f`.
    Call,
    /// `(%letrec (lam_1 (%in init body)))` evaluates the initial values of its variables, and then the body.
    Letrec,
    /// The `%in` of a `letrec`.
    Bindings,
    /// `(%values producer (lam_1 (lam_1 body)))` binds the values that the producer returns, as `let-values` does.
    Values,
    /// `(%=> test receiver otherwise)`, from a clause of `cond`.
    Arrow,
    /// The data of a clause of `case`. It is no expression.
    Label,
    /// A quasiquotation, which builds data from the values of its operands.
    Template,
    /// A form that is not understood, such as the use of a macro. Its operands are the local variables that it names.
    Opaque,
}

/// A constant or a global variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Global {
    /// What reading it does. That is nothing, unless it may be assigned or unbound.
    pub(crate) read: Effect,
    pub(crate) call: Effect,
    /// A call of it needs no stack, so it does not matter whether that is a tail call. It returns one value.
    pub(crate) is_primitive: bool,
    /// All that it does is to follow this path into its argument.
    pub(crate) path: Option<Path>,
}

impl Global {
    /// One that may be assigned, and may do anything.
    pub(crate) const UNKNOWN: Global =
        Global { read: Effect::COMPUTES, call: Effect::WRITES, is_primitive: false, path: None };
    /// One that always has the same value. If that is a procedure, it may do anything.
    pub(crate) const CONSTANT: Global = Global { read: Effect::NONE, ..Global::UNKNOWN };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Form(Form),
    Global(Global),
    /// A learned abstraction. A call has this `effect`, and that of calling its arguments for the parameters in `calls`.
    Abstraction {
        arity: usize,
        effect: Effect,
        calls: Parameters,
    },
}

/// How a language is evaluated, with its symbols by name.
#[derive(Clone, Debug)]
pub(crate) struct Semantics {
    pub(crate) symbols: Map<String, Meaning>,
    /// It has effects and tail calls, does not curry, and tags its variables with a [`Binder`].
    pub(crate) is_scheme: bool,
}

impl Semantics {
    /// Curried terms without effects, in which the symbols `lazy` evaluate only their first operand for certain.
    pub(crate) fn of_terms(lazy: &[String]) -> Semantics {
        let form =
            |name: &String| (name.clone(), Meaning::Form(if name == "if" { Form::If } else { Form::Lazy }));
        Semantics { symbols: lazy.iter().map(form).collect(), is_scheme: false }
    }
}

/// The meaning of each symbol of one arena.
#[derive(Clone)]
pub(crate) struct Meanings {
    by_symbol: Vec<Meaning>,
    pub(crate) is_scheme: bool,
}

impl Meanings {
    /// Each abstraction of `library` must come after those that it calls.
    pub(crate) fn new(semantics: &Semantics, terms: &Terms, library: &[Definition]) -> Meanings {
        let mut meanings = Meanings { by_symbol: Vec::new(), is_scheme: semantics.is_scheme };
        let of = |symbol| semantics.symbols.get(terms.name(symbol)).copied().unwrap_or(meanings.unknown());
        meanings.by_symbol = terms.symbols().map(of).collect();
        for &Definition { symbol, arity, body, .. } in library {
            let flow = Flow::of(&meanings, &terms.code(body), Context::WriteFree);
            let effect = Effect::COMPUTES | flow.effect | flow.latent;
            meanings.set(symbol, Meaning::Abstraction { arity, effect, calls: flow.called });
        }
        meanings
    }

    pub(crate) fn of(&self, symbol: Symbol) -> Meaning {
        self.by_symbol.get(symbol.index()).copied().unwrap_or(self.unknown())
    }

    pub(crate) fn set(&mut self, symbol: Symbol, meaning: Meaning) {
        self.by_symbol[symbol.index()] = meaning;
    }

    fn unknown(&self) -> Meaning {
        let constant = Global { call: self.unknown_call(), ..Global::CONSTANT };
        Meaning::Global(if self.is_scheme { Global::UNKNOWN } else { constant })
    }

    /// What the call of a procedure may do, of which nothing is known.
    pub(super) fn unknown_call(&self) -> Effect {
        if self.is_scheme { Effect::WRITES } else { Effect::COMPUTES }
    }

    /// What `tag` says of a lambda or a variable. Only in Scheme does it say anything.
    pub(crate) fn binder(&self, tag: Tag) -> Binder {
        if self.is_scheme { Binder::of(tag) } else { Binder::PLAIN }
    }
}
