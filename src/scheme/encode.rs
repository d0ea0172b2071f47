//! Turns the expressions of one definition into a term.
//!
//! The term is *marked*: each part that stands for a stretch of the text is wrapped as `(#n part)`, where `n` is the
//! number of its [`Mark`]. Each lambda and variable has the label of its [`Variable`]. The export needs both, and
//! the learner gets the term without them.

use std::ops::Range;

use itertools::Itertools;

use super::datum::{Datum, Kind};
use super::globals::{Globals, Head};
use super::standard;
use super::symbols::{self, CALL, FIX, OPAQUE};
use crate::strict::{Binder, Form, Global, Meaning};
use crate::term::{Map, Node, Set, TermId, Terms, deep};

/// Why a form is left alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    Macro,
    UnknownHead,
    OtherKeyword,
    Malformed,
    UnknownDefinitions,
    UnusualSyntax,
    NoProcedure,
}

impl Reason {
    /// What a summary calls the forms that are left alone for this reason.
    pub(super) fn text(self) -> &'static str {
        match self {
            Reason::Macro => "uses of macros",
            Reason::UnknownHead => "forms whose head is not defined in these files, and so may be a macro",
            Reason::OtherKeyword => "special forms that are not read, such as `guard` and `case-lambda`",
            Reason::Malformed => "special forms of an unusual shape",
            Reason::UnknownDefinitions => "bodies whose definitions are not understood",
            Reason::UnusualSyntax => "definitions that rebind a keyword or have unusual syntax",
            Reason::NoProcedure => "top-level forms that define no procedure",
        }
    }
}

/// A term, or why a form cannot be one.
pub(super) type Encoded = Result<TermId, Reason>;

/// What may be written in the place of a mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Expression,
    /// Several expressions.
    Sequence,
    /// Definitions and then expressions, inside the form that starts at this offset.
    Body(usize),
    /// The last clauses of a `cond`.
    Clauses,
}

pub(super) struct Mark {
    pub(super) span: Range<usize>,
    pub(super) place: Place,
}

/// How the author has bound a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// By a lambda or a `let`.
    Binding,
    /// By an inner `define`, or by `letrec`.
    Definition,
    /// It is the loop of a `do`, and has no name.
    Do,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) origin: Origin,
}

/// What the marks and the labels of a term stand for. The first variable has the label 1.
#[derive(Default)]
pub(super) struct Legend {
    pub(super) marks: Vec<Mark>,
    pub(super) variables: Vec<Variable>,
    /// The forms that are kept whole.
    pub(super) left_alone: Vec<Reason>,
}

/// A variable in scope.
struct Local<'a> {
    name: &'a str,
    /// Where the text binds it.
    offset: usize,
    binder: Binder,
}

/// What all definitions of a project add to.
pub(super) struct Shared<'a> {
    pub(super) terms: Terms,
    pub(super) globals: Globals<'a>,
    /// The meanings of the symbols that are no variables.
    pub(super) symbols: Map<String, Meaning>,
    /// The local variables that may be assigned, by file and offset. One pass over the text finds them for the next.
    pub(super) assigned: Set<(usize, usize)>,
    /// In the same way, the offset of the first use of each local variable that has been met. `usize::MAX` if it has none.
    pub(super) first_uses: Map<(usize, usize), usize>,
}

pub(super) struct Encoder<'a, 's> {
    pub(super) shared: &'s mut Shared<'a>,
    pub(super) text: &'a str,
    /// The position of the top-level form, its file and its scope.
    item: usize,
    file: usize,
    pub(super) scope: usize,
    /// The lambdas around the current expression, outermost first, and the positions among them that each name has.
    locals: Vec<Local<'a>>,
    by_name: Map<&'a str, Vec<usize>>,
    pub(super) legend: Legend,
    /// A keyword is the name of a local variable. An export could then not rely on it.
    pub(super) binds_keyword: bool,
}

impl<'a, 's> Encoder<'a, 's> {
    /// An encoder for the top-level form at the position `item`, whose file has this `text`.
    pub(super) fn new(shared: &'s mut Shared<'a>, item: usize, text: &'a str) -> Self {
        let (own, (locals, by_name, legend)) = (&shared.globals.outline.items[item], Default::default());
        Encoder {
            file: own.file,
            scope: own.scope,
            shared,
            text,
            item,
            locals,
            by_name,
            legend,
            binds_keyword: false,
        }
    }

    /// `(name operands…)`.
    pub(super) fn form(&mut self, name: &str, operands: impl IntoIterator<Item = TermId>) -> TermId {
        let head = self.shared.terms.symbol_term(name);
        self.shared.terms.apply(head, operands)
    }

    /// The symbol for `text` after `prefix`, which has this `meaning`, with its `operands`.
    pub(super) fn literal(
        &mut self,
        (prefix, text): (&str, &str),
        meaning: Meaning,
        operands: Vec<TermId>,
    ) -> TermId {
        let symbol = symbols::spell(prefix, text);
        let term = self.form(&symbol, operands);
        self.shared.symbols.insert(symbol, meaning);
        term
    }

    pub(super) fn constant(&mut self, text: &str) -> TermId {
        self.literal(("", text), Meaning::Global(Global::CONSTANT), Vec::new())
    }

    pub(super) fn mark(&mut self, span: Range<usize>, place: Place, term: TermId) -> TermId {
        let mark = self.shared.terms.add(Node::Param(self.legend.marks.len() as u32));
        self.legend.marks.push(Mark { span, place });
        self.shared.terms.add(Node::App(mark, term))
    }

    /// Whether the variable that `datum` binds may be assigned.
    pub(super) fn is_assigned(&self, datum: &Datum) -> bool {
        self.shared.assigned.contains(&(self.file, datum.span.start))
    }

    /// The offset of the first use of the variable that `datum` binds, if an earlier pass has met that.
    pub(super) fn first_use(&self, datum: &Datum) -> Option<usize> {
        self.shared.first_uses.get(&(self.file, datum.span.start)).copied()
    }

    /// Brings a variable into scope. `datum` is its name, or any other datum for one that has none.
    pub(super) fn push(&mut self, datum: &'a Datum, mut binder: Binder, origin: Origin) {
        let name = datum.symbol().unwrap_or_default();
        if !name.is_empty() && !binder.has_any(Binder::LOOP) && self.is_assigned(datum) {
            binder = binder | Binder::ASSIGNED;
        }
        self.shared.first_uses.entry((self.file, datum.span.start)).or_insert(usize::MAX);
        self.binds_keyword |= standard::is_keyword(name);
        self.legend.variables.push(Variable { name: name.into(), origin });
        self.by_name.entry(name).or_default().push(self.locals.len());
        self.locals.push(Local {
            name,
            offset: datum.span.start,
            binder: binder.with_label(self.legend.variables.len() as u32),
        });
    }

    /// How many variables are in scope.
    pub(super) fn depth(&self) -> usize {
        self.locals.len()
    }

    /// `body` under the lambdas of the variables from `depth` on, which leave the scope.
    pub(super) fn pop(&mut self, depth: usize, body: Encoded) -> Encoded {
        let locals = self.locals.split_off(depth);
        for local in &locals {
            self.by_name.entry(local.name).or_default().pop();
        }
        Ok(self.shared.terms.bind(&locals.iter().map(|local| local.binder.tag()).collect_vec(), body?))
    }

    pub(super) fn level_of(&self, name: &str) -> Option<usize> {
        self.by_name.get(name)?.last().copied()
    }

    /// The variable of the lambda that has `level` others above it.
    pub(super) fn local(&mut self, level: usize) -> TermId {
        self.shared
            .terms
            .add(Node::Var((self.locals.len() - 1 - level) as u32, self.locals[level].binder.variable()))
    }

    /// That variable, where `place` has it.
    fn used(&mut self, level: usize, place: &Datum) -> TermId {
        let first =
            self.shared.first_uses.entry((self.file, self.locals[level].offset)).or_insert(usize::MAX);
        *first = place.span.start.min(*first);
        self.local(level)
    }

    /// What `name` is at the head of a form here.
    pub(super) fn head(&self, name: &str) -> Head {
        if self.level_of(name).is_some() {
            Head::Procedure
        } else {
            self.shared.globals.head(self.scope, name)
        }
    }

    fn variable(&mut self, datum: &'a Datum) -> Encoded {
        let name = datum.symbol().ok_or(Reason::Malformed)?;
        match (self.level_of(name), self.head(name)) {
            (Some(level), _) => Ok(self.used(level, datum)),
            (_, Head::Macro) => Err(Reason::Macro),
            (_, Head::Keyword | Head::OtherKeyword) => Err(Reason::Malformed),
            (_, Head::Procedure | Head::Unknown) => {
                self.shared.globals.uses.entry(name).or_default().entry(self.scope).or_insert(self.item);
                Ok(self.form(&self.shared.globals.symbol(self.scope, name), []))
            }
        }
    }

    /// The variable `datum`, which is assigned here.
    pub(super) fn target(&mut self, datum: &'a Datum) -> Encoded {
        let name = datum.symbol().ok_or(Reason::Malformed)?;
        match self.level_of(name) {
            Some(level) => self.shared.assigned.insert((self.file, self.locals[level].offset)),
            None => self.shared.globals.assigned.insert(name),
        };
        self.variable(datum)
    }

    /// The marked term of `datum`. What is not understood of it is kept whole.
    pub(super) fn expression(&mut self, datum: &'a Datum) -> TermId {
        let earlier = self.legend.left_alone.len();
        let term = deep(|| self.understood(datum)).unwrap_or_else(|reason| {
            self.legend.left_alone.truncate(earlier);
            self.legend.left_alone.push(reason);
            self.opaque(datum)
        });
        self.mark(datum.span.clone(), Place::Expression, term)
    }

    pub(super) fn expressions(&mut self, data: impl IntoIterator<Item = &'a Datum>) -> Vec<TermId> {
        data.into_iter().map(|datum| self.expression(datum)).collect()
    }

    pub(super) fn understood(&mut self, datum: &'a Datum) -> Encoded {
        let (function, operands) = match &datum.kind {
            Kind::Symbol(_) => return self.variable(datum),
            Kind::Constant | Kind::Vector(_) => return Ok(self.constant(&self.text[datum.span.clone()])),
            _ => datum.list().and_then(<[Datum]>::split_first).ok_or(Reason::Malformed)?,
        };
        match function.symbol().map(|name| (name, self.head(name))) {
            Some((name, Head::Keyword)) => self.special_form(datum, name, operands),
            Some((_, Head::OtherKeyword)) => Err(Reason::OtherKeyword),
            Some((_, Head::Macro)) => Err(Reason::Macro),
            Some((_, Head::Unknown)) => Err(Reason::UnknownHead),
            Some((_, Head::Procedure)) => {
                let (function, operands) = (self.variable(function)?, self.expressions(operands));
                Ok(self.call(function, operands))
            }
            None => {
                let is_let = matches!(function.form(), Some(("lambda", [formals, ..]))
                    if !operands.is_empty() && formals.list().is_some_and(|formals| formals.len() == operands.len()));
                let function = if is_let { self.understood(function)? } else { self.expression(function) };
                let operands = self.expressions(operands);
                Ok(if is_let {
                    self.call(function, operands)
                } else {
                    self.form(CALL, [function].into_iter().chain(operands))
                })
            }
        }
    }

    /// The call of `function`, which is a variable, a loop, or a lambda that takes these `operands`.
    pub(super) fn call(&mut self, function: TermId, operands: Vec<TermId>) -> TermId {
        if operands.is_empty() {
            self.form(CALL, [function])
        } else {
            self.shared.terms.apply(function, operands)
        }
    }

    /// One symbol for all of `datum`, applied to the local variables that it may name.
    pub(super) fn opaque(&mut self, datum: &'a Datum) -> TermId {
        let unhygienic = &self.shared.globals.outline.unhygienic;
        let implied = datum.symbols().filter_map(|name| unhygienic.get(name)).flatten().copied();
        let levels =
            datum.symbols().chain(implied).filter_map(|name| self.level_of(name)).unique().collect_vec();
        self.shared.assigned.extend(levels.iter().map(|&level| (self.file, self.locals[level].offset)));
        let by_name = &self.by_name;
        self.shared
            .globals
            .note_opaque(datum, |name| by_name.get(name).is_some_and(|levels| !levels.is_empty()));
        let operands = levels.into_iter().map(|level| self.used(level, datum)).collect();
        self.literal((OPAQUE, &self.text[datum.span.clone()]), Meaning::Form(Form::Opaque), operands)
    }

    /// Whether `definition`, which has just been encoded, has an unknown name that is a variable of its own but for its case.
    /// Older implementations take the `n` in `(lambda (N) n)` for that variable, and newer ones do not.
    pub(super) fn relies_on_folded_case(&self, definition: &Datum) -> bool {
        let own: Set<_> = self.legend.variables.iter().map(|variable| variable.name.as_str()).collect();
        let folded: Set<_> = own.iter().map(|name| name.to_lowercase()).collect();
        let mut others = definition.symbols().filter(|name| !own.contains(name));
        others.any(|name| folded.contains(&name.to_lowercase()) && self.head(name) == Head::Unknown)
    }

    /// Brings the parameters `names` into scope, and `rest` for the remaining arguments. `first` is the kind of the first.
    /// `whole` stands in if there are none.
    pub(super) fn push_parameters(
        &mut self,
        (names, rest): (&[&'a Datum], Option<&'a Datum>),
        whole: &'a Datum,
        first: Binder,
    ) -> Result<(), Reason> {
        let all = || names.iter().copied().chain(rest);
        if !all().all(|name| name.symbol().is_some()) || !all().map(Datum::symbol).all_unique() {
            return Err(Reason::Malformed);
        }
        for (position, name) in all().enumerate() {
            let kind = if position == 0 { first } else { Binder::FURTHER };
            self.push(
                name,
                if position == names.len() { kind | Binder::REST } else { kind },
                Origin::Binding,
            );
        }
        if all().next().is_none() {
            self.push(whole, first | Binder::NOTHING, Origin::Binding);
        }
        Ok(())
    }

    /// The loop whose own variable has just been pushed, at `depth`, and is used by the lambda `procedure`.
    pub(super) fn fix(&mut self, depth: usize, procedure: Encoded) -> Encoded {
        let function = self.pop(depth, procedure)?;
        Ok(self.form(FIX, [function]))
    }
}

/// The names in a list of parameters, and the one after its dot.
pub(super) fn parameters(formals: &Datum) -> (Vec<&Datum>, Option<&Datum>) {
    match &formals.kind {
        Kind::List(names, rest) => (names.iter().collect(), rest.as_deref()),
        _ => (Vec::new(), Some(formals)),
    }
}

/// If `term` is marked: the number of the mark, and the term inside.
pub(super) fn marked(terms: &Terms, term: TermId) -> Option<(usize, TermId)> {
    let Node::App(mark, inner) = terms.node(term) else { return None };
    if let Node::Param(number) = terms.node(mark) { Some((number as usize, inner)) } else { None }
}

/// `term` without its marks.
pub(super) fn unmarked(terms: &mut Terms, term: TermId) -> TermId {
    terms.transform(term, 0, &mut |terms, term, _| {
        marked(terms, term).map(|(_, inner)| deep(|| unmarked(terms, inner)))
    })
}

/// `term` with `label(old)` in place of each label.
pub(super) fn relabelled(terms: &mut Terms, term: TermId, label: impl Fn(u32) -> u32) -> TermId {
    let tag = |tag| Binder::of(tag).with_label(label(Binder::of(tag).label())).tag();
    let node = |node| match node {
        Node::Lam(body, old) => Node::Lam(body, tag(old)),
        Node::Var(index, old) => Node::Var(index, tag(old)),
        other => other,
    };
    terms.decode(&terms.code(term).into_iter().map(node).collect_vec())
}
