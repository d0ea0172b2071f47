//! Unification and polymorphic type inference.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::corpus::{ARROW, Type};
use crate::error::{Error, abridge};
use crate::limits;
use crate::term::{Map, Node, Symbol, TermId, Terms, deep, id_type, number_in};

id_type!(
    /// A type in a [`Context`].
    Ty
);

/// A constructor with arguments is curried: `pair(a, b)` is `Apply(Apply(pair, a), b)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cell {
    /// In a [`Scheme`], a variable by its number.
    Variable(u32),
    Bound(Ty),
    Constructor(u32),
    Apply(Ty, Ty),
    Arrow(Ty, Ty),
}

/// A type outside any context, children first. Variables are numbered by first appearance, so
/// types that differ only in their variables' names are equal.
pub(crate) type Scheme = SmallVec<[Cell; 6]>;

/// The names of type constructors.
#[derive(Clone, Default)]
pub(crate) struct Constructors(Vec<String>);

impl Constructors {
    pub(crate) fn scheme(&mut self, tp: &Type) -> Scheme {
        let mut context = Context::default();
        let tp = self.build(tp, &mut context, &mut Map::default());
        context.generalize(tp).unwrap_or_default()
    }

    fn build(&mut self, tp: &Type, context: &mut Context, variables: &mut Map<u32, Ty>) -> Ty {
        let (constructor, arguments) = match tp {
            Type::Variable { index } => return *variables.entry(*index).or_insert_with(|| context.fresh()),
            Type::Constructor { constructor, arguments } => (constructor, arguments),
        };
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.build(argument, context, variables)).collect();
        if let (ARROW, &[from, to]) = (constructor.as_str(), &arguments[..]) {
            return context.add(Cell::Arrow(from, to));
        }
        let head = context.add(Cell::Constructor(number_in(&mut self.0, constructor.clone())));
        arguments.into_iter().fold(head, |head, argument| context.add(Cell::Apply(head, argument)))
    }

    pub(crate) fn show(&self, scheme: &Scheme) -> String {
        let mut context = Context::default();
        let tp = context.instantiate(scheme);
        self.show_together(&context, [tp])[0].clone()
    }

    /// Types of one context, with one naming of their variables. Long ones are cut.
    pub(crate) fn show_together<const N: usize>(&self, context: &Context, types: [Ty; N]) -> [String; N] {
        let mut variables = Vec::new();
        types.map(|tp| self.spell(context, tp, &mut variables, &mut limits::TYPE_NODES.clone()).to_string())
    }

    fn spell(&self, context: &Context, tp: Ty, variables: &mut Vec<Ty>, room: &mut usize) -> Type {
        let named = |name: &str, arguments| Type::Constructor { constructor: name.into(), arguments };
        let (tp, cell) = context.head(tp);
        let Some(left) = room.checked_sub(1) else { return named("…", Vec::new()) };
        *room = left;
        match cell {
            Cell::Constructor(number) => named(&self.0[number as usize], Vec::new()),
            Cell::Arrow(from, to) => {
                named(ARROW, [from, to].map(|tp| self.spell(context, tp, variables, room)).into())
            }
            Cell::Apply(head, argument) => {
                let mut head = self.spell(context, head, variables, room);
                if let Type::Constructor { arguments, .. } = &mut head {
                    arguments.push(self.spell(context, argument, variables, room));
                }
                head
            }
            Cell::Variable(_) | Cell::Bound(_) => Type::Variable { index: number_in(variables, tp) },
        }
    }
}

/// Types, and what their variables are bound to.
#[derive(Default)]
pub(crate) struct Context {
    cells: Vec<Cell>,
    /// The variables bound so far, so that a trial can be undone.
    trail: Vec<Ty>,
    /// Cells visited by the current operation, which gives up past the limit on a type's size.
    effort: usize,
    /// Some operation gave up.
    pub(crate) has_overflowed: bool,
}

impl Context {
    pub(crate) fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.has_overflowed = false;
    }

    pub(crate) fn add(&mut self, cell: Cell) -> Ty {
        self.cells.push(cell);
        Ty(self.cells.len() as u32 - 1)
    }

    pub(crate) fn fresh(&mut self) -> Ty {
        self.add(Cell::Variable(0))
    }

    /// The cell of `tp` as it was built, whatever has been bound since.
    pub(crate) fn cell(&self, tp: Ty) -> Cell {
        self.cells[tp.index()]
    }

    /// What `tp` is at its root, through any bindings.
    pub(crate) fn head(&self, mut tp: Ty) -> (Ty, Cell) {
        while let Cell::Bound(next) = self.cell(tp) {
            tp = next;
        }
        (tp, self.cell(tp))
    }

    fn spend(&mut self) -> Option<()> {
        self.effort += 1;
        self.has_overflowed |= self.effort > limits::INFERRED_TYPE_NODES;
        (!self.has_overflowed).then_some(())
    }

    /// Runs `step` on a part of a type, minding the stack once the type proves large.
    #[inline]
    fn descend<R>(&mut self, step: impl FnOnce(&mut Self) -> R) -> R {
        if self.effort < 64 { step(self) } else { deep(|| step(self)) }
    }

    pub(crate) fn instantiate(&mut self, scheme: &[Cell]) -> Ty {
        let base = self.cells.len() as u32;
        let moved = |tp: Ty| Ty(base + tp.0);
        self.cells.extend(scheme.iter().map(|&cell| match cell {
            Cell::Apply(a, b) => Cell::Apply(moved(a), moved(b)),
            Cell::Arrow(a, b) => Cell::Arrow(moved(a), moved(b)),
            leaf => leaf,
        }));
        Ty(self.cells.len() as u32 - 1)
    }

    /// `tp` as it stands now. `None` if it is too large.
    pub(crate) fn generalize(&mut self, tp: Ty) -> Option<Scheme> {
        let mut scheme = Scheme::new();
        self.effort = 0;
        self.export(tp, &mut scheme, &mut SmallVec::new()).map(|_| scheme)
    }

    fn export(&mut self, tp: Ty, scheme: &mut Scheme, variables: &mut SmallVec<[(Ty, Ty); 4]>) -> Option<Ty> {
        self.spend()?;
        let (tp, cell) = self.head(tp);
        let mut both = |a, b| {
            self.descend(|this| {
                Some((this.export(a, scheme, variables)?, this.export(b, scheme, variables)?))
            })
        };
        let cell = match cell {
            Cell::Apply(a, b) => both(a, b).map(|(a, b)| Cell::Apply(a, b))?,
            Cell::Arrow(a, b) => both(a, b).map(|(a, b)| Cell::Arrow(a, b))?,
            Cell::Constructor(_) => cell,
            Cell::Variable(_) | Cell::Bound(_) => {
                if let Some(&(_, known)) = variables.iter().find(|&&(variable, _)| variable == tp) {
                    return Some(known);
                }
                variables.push((tp, Ty(scheme.len() as u32)));
                Cell::Variable(variables.len() as u32 - 1)
            }
        };
        scheme.push(cell);
        Some(Ty(scheme.len() as u32 - 1))
    }

    /// `tp` with its bindings so far written out, so that [`Self::cell`] sees them and no later ones.
    pub(crate) fn resolve(&mut self, tp: Ty) -> Ty {
        self.effort = 0;
        self.copy(tp)
    }

    fn copy(&mut self, tp: Ty) -> Ty {
        let (tp, cell) = self.head(tp);
        let (Cell::Apply(a, b) | Cell::Arrow(a, b), Some(())) = (cell, self.spend()) else { return tp };
        let (x, y) = self.descend(|this| (this.copy(a), this.copy(b)));
        match cell {
            _ if (x, y) == (a, b) => tp,
            Cell::Apply(..) => self.add(Cell::Apply(x, y)),
            _ => self.add(Cell::Arrow(x, y)),
        }
    }

    /// Makes two types equal, or changes nothing and returns false.
    pub(crate) fn unify(&mut self, a: Ty, b: Ty) -> bool {
        let bound = self.trail.len();
        self.effort = 0;
        self.join(a, b) || {
            self.unbind(bound);
            false
        }
    }

    /// Whether two types could be made equal.
    pub(crate) fn can_unify(&mut self, a: Ty, b: Ty) -> bool {
        let bound = self.trail.len();
        let can = self.unify(a, b);
        self.unbind(bound);
        can
    }

    fn unbind(&mut self, keep: usize) {
        for variable in self.trail.drain(keep..) {
            self.cells[variable.index()] = Cell::Variable(0);
        }
    }

    fn join(&mut self, a: Ty, b: Ty) -> bool {
        match (self.head(a), self.head(b)) {
            _ if self.spend().is_none() => false,
            ((a, _), (b, _)) if a == b => true,
            // Of two variables the newer is bound, which keeps the chains of bindings short.
            ((a, Cell::Variable(_)), (b, Cell::Variable(_))) => self.bind(a.max(b), a.min(b)),
            ((variable, Cell::Variable(_)), (tp, _)) | ((tp, _), (variable, Cell::Variable(_))) => {
                !self.occurs(variable, tp) && self.bind(variable, tp)
            }
            ((_, Cell::Apply(a, b)), (_, Cell::Apply(x, y)))
            | ((_, Cell::Arrow(a, b)), (_, Cell::Arrow(x, y))) => {
                self.descend(|this| this.join(a, x) && this.join(b, y))
            }
            ((_, a), (_, b)) => a == b,
        }
    }

    fn bind(&mut self, variable: Ty, tp: Ty) -> bool {
        self.cells[variable.index()] = Cell::Bound(tp);
        self.trail.push(variable);
        true
    }

    fn occurs(&mut self, variable: Ty, tp: Ty) -> bool {
        match self.head(tp) {
            _ if self.spend().is_none() => true,
            (_, Cell::Apply(a, b) | Cell::Arrow(a, b)) => {
                self.descend(|this| this.occurs(variable, a) || this.occurs(variable, b))
            }
            (tp, _) => tp == variable,
        }
    }

    /// What `tp` returns once given all the arguments that it shows, and whether it shows any.
    pub(crate) fn result(&self, mut tp: Ty) -> (Ty, bool) {
        let mut is_function = false;
        while let (_, Cell::Arrow(_, to)) = self.head(tp) {
            (tp, is_function) = (to, true);
        }
        (tp, is_function)
    }
}

/// Why a term has no type, or none that the grammar can generate. Types are in the [`Context`] it came from.
pub(crate) enum Clash {
    Untyped(Symbol),
    NoProduction(Symbol),
    Unbound(TermId),
    /// The function, of the first type, cannot take the argument, of the second.
    Argument {
        function: TermId,
        argument: TermId,
        types: [Ty; 2],
    },
    /// The term's head has the first type, and the second is wanted of the term.
    Result {
        term: TermId,
        types: [Ty; 2],
    },
    /// The term's head has a type that shows another number of arguments.
    Count {
        term: TermId,
        head: Ty,
    },
    /// A lambda stands where this type is wanted.
    Lambda(TermId, Ty),
    /// The term's head is a variable of the continuation type, and not the innermost.
    Continuation(TermId),
    TooLarge,
}

impl Clash {
    pub(crate) fn explain(&self, terms: &Terms, context: &Context, constructors: &Constructors) -> Error {
        let show = |term: TermId| abridge(&terms.show(term), 160);
        let head = |term: TermId| show(terms.spine(term).0);
        match *self {
            _ if context.has_overflowed => Error::new("a type is larger than the limit"),
            Clash::TooLarge => Error::new("a type or a normal form is larger than the limit"),
            Clash::Untyped(symbol) => {
                Error::new(format!("the primitive `{}` has no type", terms.name(symbol)))
                    .hint(format!("add a line `{} : TYPE` to the type file", terms.name(symbol)))
            }
            Clash::NoProduction(symbol) => Error::new(format!(
                "`{}` is not among the DSL's productions",
                abridge(terms.name(symbol), 160)
            )),
            Clash::Unbound(variable) => {
                Error::new(format!("the variable `{}` is free, so it has no type", show(variable)))
            }
            Clash::Argument { function, argument, types } => {
                let ([takes, given], function, argument) =
                    (constructors.show_together(context, types), show(function), show(argument));
                Error::new(format!(
                    "ill-typed: `{function}` has type {takes}, and is applied to `{argument}` of type {given}"
                ))
            }
            Clash::Result { term, types } => {
                let [has, wanted] = constructors.show_together(context, types);
                Error::new(format!(
                    "ill-typed: `{}` must have type {wanted}, but `{}` has type {has}",
                    show(term),
                    head(term)
                ))
            }
            Clash::Count { term, head: tp } => {
                let ([tp], count) = (constructors.show_together(context, [tp]), terms.spine(term).1.len());
                Error::new(format!(
                    "in `{}`, `{}` has type {tp} and is given {count} arguments",
                    show(term),
                    head(term)
                ))
                .hint("DreamCoder's grammar gives a function exactly the arguments that its type shows")
            }
            Clash::Lambda(term, wanted) => {
                let [wanted] = constructors.show_together(context, [wanted]);
                Error::new(format!(
                    "ill-typed: `{}` is a function, where the grammar wants the type {wanted}",
                    show(term)
                ))
            }
            Clash::Continuation(term) => Error::new(format!(
                "`{}` has the continuation type, and the grammar allows only the innermost such variable",
                show(term)
            )),
        }
    }
}

/// The type of each symbol that has one.
pub(crate) type Signatures = Map<Symbol, Arc<Scheme>>;

/// The most general type of `term`, whose variables have the types in `scope`, innermost last.
pub(crate) fn infer(
    terms: &Terms,
    signatures: &Signatures,
    context: &mut Context,
    term: TermId,
    scope: &mut Vec<Ty>,
) -> Result<Ty, Clash> {
    deep(|| match terms.node(term) {
        Node::Var(index, _) => scope.iter().rev().nth(index as usize).copied().ok_or(Clash::Unbound(term)),
        Node::Param(_) => Err(Clash::Unbound(term)),
        Node::Sym(symbol) => match (signatures.get(&symbol), terms.definition(symbol)) {
            (Some(scheme), _) => Ok(context.instantiate(scheme)),
            (None, Some(definition)) => infer(terms, signatures, context, definition, &mut Vec::new()),
            (None, None) => Err(Clash::Untyped(symbol)),
        },
        Node::Lam(body, _) => {
            let argument = context.fresh();
            scope.push(argument);
            let result = infer(terms, signatures, context, body, scope);
            scope.pop();
            Ok(context.add(Cell::Arrow(argument, result?)))
        }
        Node::App(function, argument) => {
            let types = [
                infer(terms, signatures, context, function, scope)?,
                infer(terms, signatures, context, argument, scope)?,
            ];
            let result = context.fresh();
            let wanted = context.add(Cell::Arrow(types[1], result));
            if context.unify(types[0], wanted) {
                Ok(result)
            } else {
                Err(Clash::Argument { function, argument, types })
            }
        }
    })
}
