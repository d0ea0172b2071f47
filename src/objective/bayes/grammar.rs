//! DreamCoder's probabilistic grammar, and how it generates a program.
//!
//! A program is a series of *choices*. Each picks a head among the productions that are eligible in
//! its *situation*: the type wanted there, and whether a variable could give it. A [`Summary`] lists
//! those choices, which is all that scoring needs, under any weights.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::corpus::Type;
use crate::error::Result;
use crate::term::{Definition, Definitions, Map, Node, Normal, Symbol, TermId, Terms, deep};
use crate::types::{Cell, Clash, Constructors, Context, Scheme, Signatures, Ty, Types, Typing};

/// The production that stands for all variables.
pub(super) const VARIABLE: usize = 0;
/// The production for a lambda, which only the untyped grammar makes eligible.
pub(super) const LAMBDA: usize = 1;

/// The wanted type, empty in the untyped grammar, and whether a variable is eligible.
type Situation = (Scheme, bool);

#[derive(Clone, Default)]
pub(super) struct Grammar {
    pub(super) is_typed: bool,
    continuation: Option<Scheme>,
    pub(super) signatures: Signatures,
    /// The symbols of the productions after [`VARIABLE`] and [`LAMBDA`].
    pub(super) symbols: Vec<Symbol>,
    numbers: Map<Symbol, u32>,
    situations: Map<Situation, u32>,
    /// For each situation, its eligible productions.
    pub(super) eligible: Vec<Vec<u32>>,
}

/// The choices that generate one program.
#[derive(Default)]
pub(super) struct Summary {
    /// The production and the situation of each.
    pub(super) choices: Vec<(u32, u32)>,
    /// The part of the log-probability that no weight affects.
    pub(super) constant: f64,
}

impl Summary {
    /// The log-probability of these choices. `normalizers` are the [grammar's](Grammar::normalizers) for `weights`.
    pub(super) fn log_probability(&self, weights: &[f64], normalizers: &[f64]) -> f64 {
        let choice = |&(production, situation): &(u32, u32)| {
            weights[production as usize] - normalizers[situation as usize]
        };
        self.constant + self.choices.iter().map(choice).sum::<f64>()
    }
}

pub(super) fn log_sum(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = values.clone().fold(f64::NEG_INFINITY, f64::max);
    if top.is_finite() { top + values.map(|value| (value - top).exp()).sum::<f64>().ln() } else { top }
}

impl Grammar {
    /// A grammar that has no productions yet. With a `table` it is typed, and knows the types of the primitives and of
    /// `library`. It is an error if an abstraction has none.
    pub(super) fn start(
        terms: &mut Terms,
        table: Option<&Types>,
        continuation: Option<&Type>,
        library: &[Definition],
    ) -> Result<(Grammar, Constructors)> {
        let mut typing = Typing::default();
        if let Some(types) = table {
            types.table.keys().for_each(|name| _ = terms.symbol(name));
            typing = Typing::new(types, terms, library);
            typing.check_library(terms, library)?;
        }
        let Typing { mut constructors, signatures } = typing;
        let continuation = continuation.map(|tp| constructors.scheme(tp));
        Ok((
            Grammar { is_typed: table.is_some(), continuation, signatures, ..Grammar::default() },
            constructors,
        ))
    }

    /// For each situation, the log of its eligible productions' total weight.
    pub(super) fn normalizers(&self, weights: &[f64]) -> Vec<f64> {
        let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let scaled: Vec<f64> = weights.iter().map(|weight| (weight - top).exp()).collect();
        let normalizer =
            |eligible: &Vec<u32>| match eligible.iter().map(|&number| scaled[number as usize]).sum::<f64>() {
                total if total > 1e-200 => top + total.ln(),
                _ => log_sum(eligible.iter().map(|&number| weights[number as usize])),
            };
        self.eligible.iter().map(normalizer).collect()
    }

    /// The number of productions, with [`VARIABLE`] and [`LAMBDA`].
    pub(super) fn len(&self) -> usize {
        self.symbols.len() + 2
    }

    pub(super) fn has(&self, symbol: Symbol) -> bool {
        self.numbers.contains_key(&symbol)
    }

    /// Adds a production. In a typed grammar it must have a type.
    pub(super) fn add(&mut self, symbol: Symbol, scheme: Option<Scheme>) {
        let (number, mut context) = (self.len() as u32, Context::default());
        for ((wanted, _), &situation) in &self.situations {
            if scheme.as_ref().is_none_or(|scheme| returns(&mut context, scheme, wanted)) {
                self.eligible[situation as usize].push(number);
            }
        }
        self.numbers.insert(symbol, number);
        self.symbols.push(symbol);
        self.signatures.extend(scheme.map(|scheme| (symbol, Arc::new(scheme))));
    }

    fn situation(&mut self, situation: Situation) -> u32 {
        if let Some(&known) = self.situations.get(&situation) {
            return known;
        }
        let mut context = Context::default();
        let fits = |&(_, symbol): &(u32, &Symbol)| {
            !self.is_typed || returns(&mut context, &self.signatures[symbol], &situation.0)
        };
        let special = [(VARIABLE, situation.1), (LAMBDA, !self.is_typed)].into_iter().filter(|&(_, is)| is);
        let eligible = special
            .map(|(number, _)| number as u32)
            .chain((2..).zip(&self.symbols).filter(fits).map(|(number, _)| number));
        self.eligible.push(eligible.collect());
        self.situations.insert(situation, self.eligible.len() as u32 - 1);
        self.eligible.len() as u32 - 1
    }

    /// How `program` is generated for the type `request`, and its beta-normal, eta-long form.
    pub(super) fn generate(
        &mut self,
        terms: &mut Terms,
        context: &mut Context,
        program: TermId,
        request: &[Cell],
    ) -> Result<(Summary, TermId), Clash> {
        context.clear();
        if !self.is_typed {
            return Ok((self.generate_untyped(terms, program)?, program));
        }
        let wanted = context.instantiate(request);
        let mut generator =
            Generator { grammar: self, terms, context, scope: Vec::new(), summary: Summary::default() };
        let long = generator.visit(program, wanted)?;
        if generator.context.has_overflowed { Err(Clash::TooLarge) } else { Ok((generator.summary, long)) }
    }

    /// Each head is a choice among all symbols, a lambda and, if one is in scope, a variable. A fair
    /// coin decides before each argument, and after the last, whether there is another.
    fn generate_untyped(&mut self, terms: &Terms, program: TermId) -> Result<Summary, Clash> {
        let situations = [false, true].map(|has_variable| self.situation((Scheme::new(), has_variable)));
        let mut summary = Summary::default();
        for (term, depth) in terms.walk(program) {
            let scope = depth + terms.free(program).reach();
            summary.constant -= std::f64::consts::LN_2;
            let production = match terms.node(term) {
                Node::App(..) => continue,
                Node::Lam(..) => LAMBDA as u32,
                Node::Sym(symbol) => *self.numbers.get(&symbol).ok_or(Clash::NoProduction(symbol))?,
                Node::Var(..) | Node::Param(_) => {
                    summary.constant -= f64::from(scope).ln();
                    VARIABLE as u32
                }
            };
            summary.choices.push((production, situations[usize::from(scope > 0)]));
        }
        Ok(summary)
    }
}

/// Whether a production of the type `scheme`, given all its arguments, can have the type `wanted`.
fn returns(context: &mut Context, scheme: &[Cell], wanted: &[Cell]) -> bool {
    context.clear();
    let (production, wanted) = (context.instantiate(scheme), context.instantiate(wanted));
    context.unify(context.result(production).0, wanted)
}

struct Generator<'a> {
    grammar: &'a mut Grammar,
    terms: &'a mut Terms,
    context: &'a mut Context,
    /// The types of the variables, innermost last.
    scope: Vec<Ty>,
    summary: Summary,
}

impl Generator<'_> {
    /// Generates `term`, and returns its eta-long form.
    ///
    /// As in DreamCoder, `wanted` is the type as it stood when the parent was chosen. What earlier
    /// arguments have bound since narrows the eligible productions, but does not call for a lambda.
    fn visit(&mut self, term: TermId, wanted: Ty) -> Result<TermId, Clash> {
        let (head, arguments) = self.terms.spine(term);
        let is_lambda = self.terms.node(head).is_lambda();
        if is_lambda && !arguments.is_empty() {
            let normal =
                self.terms.normalize(term, &Definitions::default(), Normal::Beta).ok_or(Clash::TooLarge)?;
            return self.visit(normal, wanted);
        }
        if let Cell::Arrow(from, to) = self.context.cell(wanted) {
            let lambda = if is_lambda { term } else { self.terms.eta_expand(term, 1) };
            let body = self.terms.node(lambda).children().next().expect("a lambda has a body");
            self.scope.push(from);
            let long = deep(|| self.visit(body, to))?;
            self.scope.pop();
            return Ok(if long == body {
                lambda
            } else {
                self.terms.add(self.terms.node(lambda).map(|_| long))
            });
        }
        let mut tp = self.choose(term, head, wanted)?;
        let (signature, mut wanted_of_arguments) = (tp, SmallVec::<[Ty; 6]>::new());
        while let Cell::Arrow(from, to) = self.context.cell(tp) {
            wanted_of_arguments.push(from);
            tp = to;
        }
        if wanted_of_arguments.len() != arguments.len() {
            return Err(Clash::Count { term, head: signature });
        }
        let mut long = SmallVec::<[TermId; 6]>::new();
        for (&argument, wanted) in arguments.iter().zip(wanted_of_arguments) {
            long.push(deep(|| self.visit(argument, wanted))?);
        }
        Ok(if long == arguments { term } else { self.terms.apply(head, long) })
    }

    /// Records the choice of `head` for `term`, and returns the type that the head then has.
    fn choose(&mut self, term: TermId, head: TermId, wanted: Ty) -> Result<Ty, Clash> {
        let (context, grammar) = (&mut *self.context, &mut *self.grammar);
        let was_variable = matches!(context.cell(wanted), Cell::Bound(_) | Cell::Variable(_));
        let scheme = context.generalize(wanted).ok_or(Clash::TooLarge)?;
        let is_continuation = !was_variable && grammar.continuation.as_ref() == Some(&scheme);
        let (mut variables, mut has_continuation) = (0u32, false);
        for (index, &tp) in (0..).zip(self.scope.iter().rev()) {
            let (result, is_function) = context.result(tp);
            if !context.can_unify(result, wanted) {
                continue;
            }
            // Of the variables that are the continuation, only the innermost is eligible.
            if !is_continuation || is_function || !std::mem::replace(&mut has_continuation, true) {
                variables += 1;
            } else if self.terms.node(head).is_variable(index) {
                return Err(Clash::Continuation(term));
            }
        }
        let (production, tp) = match self.terms.node(head) {
            Node::Sym(symbol) => {
                let number = *grammar.numbers.get(&symbol).ok_or(Clash::NoProduction(symbol))?;
                (number, context.instantiate(&grammar.signatures[&symbol]))
            }
            Node::Var(index, _) => {
                self.summary.constant -= f64::from(variables).ln();
                (VARIABLE as u32, *self.scope.iter().rev().nth(index as usize).ok_or(Clash::Unbound(head))?)
            }
            _ => return Err(Clash::Lambda(term, wanted)),
        };
        if !context.unify(context.result(tp).0, wanted) {
            return Err(Clash::Result { term, types: [tp, wanted] });
        }
        self.summary.choices.push((production, grammar.situation((scheme, variables > 0))));
        Ok(context.resolve(tp))
    }
}
