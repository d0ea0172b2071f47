//! Turns a labelled term back into the forms that a person would write.

use itertools::Itertools;

use super::encode::Origin;
use super::layout::Form;
use super::naming::Names;
use super::symbols::{
    self, AND, ARROW, BEGIN, CALL, CASE, FIX, HOLE, IF, LETREC, OPAQUE, OR, TEMPLATE, VALUES, VOID,
};
use crate::strict::{Binder, Meaning, Meanings};
use crate::term::{Node, Set, Tag, TermId, Terms, deep};

pub(super) struct Decoder<'a> {
    pub(super) terms: &'a Terms,
    pub(super) meanings: &'a Meanings,
    pub(super) names: &'a Names,
    /// `not` has its standard meaning, unless a local variable hides it.
    pub(super) has_not: bool,
    /// The names of the variables in scope, outermost first.
    pub(super) scope: Vec<String>,
}

/// The tags of the lambdas of one form, and the term below them.
pub(super) fn form_binders(terms: &Terms, lambda: TermId) -> (Vec<Tag>, TermId) {
    let further = |&tag: &Tag| Binder::of(tag).has_any(Binder::FURTHER);
    terms.binders(
        lambda,
        1 + terms.binders(lambda, usize::MAX).0.into_iter().skip(1).take_while(further).count(),
    )
}

/// The abstraction that `term` only passes its parameters on to, as `(lambda (n) (fn_0 n))` does.
pub(super) fn forwarded(terms: &Terms, meanings: &Meanings, term: TermId) -> Option<TermId> {
    let (tags, body) = terms.node(term).is_lambda().then(|| form_binders(terms, term))?;
    let (head, operands) = terms.spine(body);
    let Node::Sym(symbol) = terms.node(head) else { return None };
    let kinds = tags.iter().map(|&tag| Binder::of(tag).with_label(0).tag());
    (matches!(meanings.of(symbol), Meaning::Abstraction { arity, .. } if arity == operands.len())
        && operands.len() == tags.len()
        && kinds.eq(Binder::of_parameters(tags.len()))
        && operands.iter().rev().zip(0..).all(|(&operand, index)| terms.node(operand).is_variable(index)))
    .then_some(head)
}

impl<'a> Decoder<'a> {
    /// The name of the head of `term` if that is a symbol, and the operands.
    fn parts(&self, term: TermId) -> (&'a str, Vec<TermId>) {
        let (head, operands) = self.terms.spine(term);
        (
            if let Node::Sym(symbol) = self.terms.node(head) { self.terms.name(symbol) } else { "" },
            operands.into_vec(),
        )
    }

    fn is_void(&self, term: TermId) -> bool {
        self.parts(term).0 == VOID
    }

    fn origin(&self, tag: Tag) -> Option<Origin> {
        self.names.get(Binder::of(tag).label()).1
    }

    /// Names the variables of the lambdas `tags` above `body`, and brings them into scope. No name captures another.
    fn enter(&mut self, tags: &[Tag], body: TermId) -> Vec<String> {
        let (mut free, mut words) = (Set::default(), Set::default());
        for (term, depth) in self.terms.walk(body) {
            match self.terms.node(term) {
                Node::Var(index, _) => {
                    let outside = (index as usize).checked_sub(depth as usize + tags.len());
                    free.extend(outside.and_then(|outside| self.scope.iter().rev().nth(outside)).cloned());
                }
                Node::Sym(symbol) if self.terms.name(symbol).starts_with(OPAQUE) => {
                    let text = symbols::text(self.terms.name(symbol));
                    words.extend(
                        text.split(|c: char| c.is_whitespace() || "()[]'`,@\";".contains(c))
                            .map(str::to_owned),
                    );
                }
                Node::Sym(symbol) => _ = free.insert(symbols::text(self.terms.name(symbol))),
                _ => {}
            }
        }
        // The author's names come first, so that an invented one cannot take their place.
        let mut chosen = vec![String::new(); tags.len()];
        for position in (0..tags.len()).sorted_by_key(|&position| self.origin(tags[position]).is_none()) {
            let (wish, origin) = self.names.get(Binder::of(tags[position]).label());
            let wish = if wish.is_empty() { "loop" } else { wish };
            let is_free = |name: &String| {
                // An invented name must also be free where `N` and `n` are one name.
                match origin {
                    Some(_) => !free.contains(name) && !chosen.contains(name),
                    None => !itertools::chain!(&free, &chosen, &words)
                        .any(|other| other.eq_ignore_ascii_case(name)),
                }
            };
            let mut candidates =
                [wish.to_owned()].into_iter().chain((2..=usize::MAX).map(|number| numbered(wish, number)));
            if !Binder::of(tags[position]).has_any(Binder::NOTHING) {
                chosen[position] = candidates.find(is_free).unwrap_or_default();
            }
        }
        self.scope.extend(chosen.iter().cloned());
        chosen
    }

    /// Runs `inside` with the variables of `tags` in scope, which it gets the names of.
    fn within<T>(
        &mut self,
        tags: &[Tag],
        body: TermId,
        inside: impl FnOnce(&mut Self, Vec<String>) -> T,
    ) -> T {
        let names = self.enter(tags, body);
        let result = deep(|| inside(self, names));
        self.scope.truncate(self.scope.len() - tags.len());
        result
    }

    fn each(&mut self, terms: &[TermId]) -> Vec<Form> {
        terms.iter().map(|&term| self.expression(term)).collect()
    }

    pub(super) fn expression(&mut self, term: TermId) -> Form {
        let (head, operands) = self.terms.spine(term);
        deep(|| match self.terms.node(head) {
            _ if self.is_definition(term) => {
                Form::of("let", [Form::list([])].into_iter().chain(self.body(term)))
            }
            Node::Lam(_, tag) if operands.is_empty() => match forwarded(self.terms, self.meanings, head) {
                Some(callee) if !self.names.is_authors(Binder::of(tag).label()) => self.form(callee),
                _ => self.procedure(None, head),
            },
            Node::Lam(..) => self.plain_let(head, &operands),
            Node::Var(index, _) => {
                let name =
                    Form::atom(self.scope.iter().rev().nth(index as usize).cloned().unwrap_or_default());
                if operands.is_empty() {
                    name
                } else {
                    Form::list([name].into_iter().chain(self.each(&operands)))
                }
            }
            Node::Sym(symbol)
                if matches!(self.meanings.of(symbol), Meaning::Abstraction { arity: 0, .. }) =>
            {
                Form::of(self.terms.name(symbol), [])
            }
            _ => self.form(term),
        })
    }

    /// `term`, which has a symbol at its head.
    fn form(&mut self, term: TermId) -> Form {
        let (name, operands) = self.parts(term);
        match (name, &operands[..]) {
            (VOID, _) => Form::of("if", [Form::atom("#f"), Form::atom("#f")]),
            (IF | ARROW, [_, _, _]) => self.conditional(term),
            (BEGIN, [_, _]) => Form::of("begin", self.sequence(term)),
            (AND | OR, [_, _]) => {
                let (mut all, mut rest) = (Vec::new(), term);
                while let (other, pair) = self.parts(rest)
                    && let (true, &[first, second]) = (other == name, &pair[..])
                {
                    all.push(first);
                    rest = second;
                }
                all.push(rest);
                Form::of(name, self.each(&all))
            }
            (CASE, [key, clauses @ ..]) => {
                let key = self.expression(*key);
                let clause = |(&data, &body)| {
                    Form::list([self.expression(data)].into_iter().chain(self.sequence(body)))
                };
                Form::of("case", [key].into_iter().chain(clauses.iter().tuples().map(clause)).collect_vec())
            }
            (FIX, &[function]) => {
                let (tags, lambda) = self.terms.binders(function, 1);
                self.within(&tags, lambda, |own, names| {
                    let binding = Form::list([Form::atom(&names[0]), own.procedure(None, lambda)]);
                    Form::of("letrec", [Form::list([binding]), Form::atom(&names[0])])
                })
            }
            (FIX, &[function, ref starts @ ..]) => self.named_let(function, starts),
            (CALL, &[function]) => match self.parts(function) {
                (FIX, inner) if inner.len() == 1 && self.takes_nothing(inner[0]) => {
                    self.named_let(inner[0], &[])
                }
                _ => Form::list([self.expression(function)]),
            },
            (CALL, _) => Form::list(self.each(&operands)),
            (VALUES, &[producer, consumer]) => {
                let (producer, (tags, body)) =
                    (self.expression(producer), form_binders(self.terms, consumer));
                self.within(&tags, body, |own, names| {
                    let binding = Form::list([formals(None, &tags, names), producer]);
                    Form::of("let-values", [Form::list([binding])].into_iter().chain(own.body(body)))
                })
            }
            _ if name.starts_with(TEMPLATE) => {
                let (text, holes) = (symbols::text(name), self.each(&operands));
                Form::atom(
                    text.split(HOLE).map(str::to_owned).interleave(holes.iter().map(Form::flat)).join(""),
                )
            }
            _ if operands.is_empty() || name.starts_with(OPAQUE) => Form::atom(symbols::text(name)),
            _ => Form::list([Form::atom(symbols::text(name))].into_iter().chain(self.each(&operands))),
        }
    }

    /// Whether the loop `function` has no parameters.
    fn takes_nothing(&self, function: TermId) -> bool {
        self.terms.binders(function, 2).0.last().is_some_and(|&tag| Binder::of(tag).has_any(Binder::NOTHING))
    }

    /// The definition of `name` as `lambda`, or without a name the lambda itself.
    pub(super) fn procedure(&mut self, name: Option<&str>, lambda: TermId) -> Form {
        let (tags, body) = form_binders(self.terms, lambda);
        self.within(&tags, body, |own, names| {
            let keyword = if name.is_some() { "define" } else { "lambda" };
            Form::of(keyword, [formals(name, &tags, names)].into_iter().chain(own.body(body)))
        })
    }

    /// The steps of `term`, if it is a `begin`. Else it alone.
    pub(super) fn sequence(&mut self, mut term: TermId) -> Vec<Form> {
        let mut steps = Vec::new();
        while let (BEGIN, operands) = self.parts(term)
            && let [before, last] = operands[..]
        {
            steps.push(last);
            term = before;
        }
        steps.push(term);
        steps.reverse();
        self.each(&steps)
    }

    /// Whether `term` starts with what is best written as an inner definition.
    fn is_definition(&self, term: TermId) -> bool {
        let Node::App(function, value) = self.terms.node(term) else { return false };
        let is_loop = || matches!(self.parts(value), (FIX, operands) if operands.len() == 1);
        match self.terms.node(function) {
            Node::Lam(_, tag) => self.origin(tag) == Some(Origin::Definition) || is_loop(),
            _ => self.parts(function) == (LETREC, Vec::new()),
        }
    }

    /// The definitions and the expressions of the body `term`.
    pub(super) fn body(&mut self, term: TermId) -> Vec<Form> {
        let (mut forms, rest) = match (self.parts(term), self.terms.node(term)) {
            ((BEGIN, steps), _) if steps.len() == 2 && self.is_definition(steps[1]) => {
                (self.sequence(steps[0]), self.body(steps[1]))
            }
            ((LETREC, operands), _) if operands.len() == 1 => {
                let (tags, inner) = form_binders(self.terms, operands[0]);
                let values = self.parts(inner).1;
                self.within(&tags, inner, |own, names| {
                    let definitions =
                        names.iter().zip(&values).map(|(name, &value)| own.definition(name, value)).collect();
                    (definitions, values.last().map(|&rest| own.body(rest)).unwrap_or_default())
                })
            }
            (_, Node::App(function, value)) if self.is_definition(term) => {
                let (tags, inner) = self.terms.binders(function, 1);
                let (name, rest) = self.within(&tags, inner, |own, names| (names.concat(), own.body(inner)));
                (vec![self.definition(&name, value)], rest)
            }
            _ => return self.sequence(term),
        };
        forms.extend(rest);
        forms
    }

    fn definition(&mut self, name: &str, value: TermId) -> Form {
        match self.parts(value) {
            (FIX, operands) if operands.len() == 1 => {
                self.scope.push(name.into());
                let definition = self.procedure(Some(name), self.terms.binders(operands[0], 1).1);
                self.scope.pop();
                definition
            }
            _ if self.terms.node(value).is_lambda() => self.procedure(Some(name), value),
            _ => Form::of("define", [Form::atom(name), self.expression(value)]),
        }
    }

    /// A `let`, or a `let*` if this has one binding and so have the next.
    fn plain_let(&mut self, mut function: TermId, values: &[TermId]) -> Form {
        let (outer, mut values, mut bindings) = (self.scope.len(), values.to_vec(), Vec::new());
        let (keyword, body) = loop {
            let ((tags, body), forms) = (self.terms.binders(function, values.len()), self.each(&values));
            let is_first = bindings.is_empty();
            bindings.extend(
                self.enter(&tags, body)
                    .into_iter()
                    .zip(forms)
                    .map(|(name, value)| Form::list([Form::atom(name), value])),
            );
            match self.terms.node(body) {
                Node::App(next, value)
                    if tags.len() == 1 && self.terms.node(next).is_lambda() && !self.is_definition(body) =>
                {
                    (function, values) = (next, vec![value]);
                }
                _ => break (if is_first { "let" } else { "let*" }, body),
            }
        };
        let form = Form::of(keyword, [Form::list(bindings)].into_iter().chain(self.body(body)));
        self.scope.truncate(outer);
        form
    }

    /// The loop `function`, which is called with `starts`. It is a `do` again if it was one, and still has that shape.
    fn named_let(&mut self, function: TermId, starts: &[TermId]) -> Form {
        let (starts, (tags, body)) = (self.each(starts), form_binders(self.terms, function));
        self.within(&tags, body, |own, names| {
            let bindings = names[1..].iter().zip(starts).map(|(name, start)| vec![Form::atom(name), start]);
            if let Some((test, result, commands, steps)) = own.as_do(&tags, body) {
                let spec = |((mut spec, step), index): ((Vec<Form>, TermId), u32)| {
                    spec.extend((!own.terms.node(step).is_variable(index)).then(|| own.expression(step)));
                    Form::list(spec)
                };
                let specs = Form::list(bindings.zip(steps).zip((0..tags.len() as u32 - 1).rev()).map(spec));
                let results = if own.is_void(result) { Vec::new() } else { own.sequence(result) };
                let exit = Form::list([own.expression(test)].into_iter().chain(results));
                return Form::of(
                    "do",
                    [specs, exit].into_iter().chain(commands.into_iter().flat_map(|all| own.sequence(all))),
                );
            }
            Form::of(
                "let",
                [Form::atom(&names[0]), Form::list(bindings.map(Form::list))]
                    .into_iter()
                    .chain(own.body(body)),
            )
        })
    }

    /// The test, the result, the commands and the steps of the loop whose lambdas have these `tags`, if it is a `do`.
    fn as_do(&self, tags: &[Tag], body: TermId) -> Option<(TermId, TermId, Option<TermId>, Vec<TermId>)> {
        let (test, result, again) =
            Some(self.parts(body)).filter(|(name, _)| *name == IF)?.1.into_iter().collect_tuple()?;
        let (commands, again) = match self.parts(again) {
            (BEGIN, steps) => {
                steps.into_iter().collect_tuple().map(|(commands, again)| (Some(commands), again))?
            }
            _ => (None, again),
        };
        let (head, steps) = self.terms.spine(again);
        let is_do = self.origin(tags[0]) == Some(Origin::Do)
            && self.terms.node(head).is_variable(tags.len() as u32 - 1);
        is_do.then(|| (test, result, commands, steps.into_vec()))
    }

    /// An `if`, or a `cond` where there are several tests or a branch has several steps.
    fn conditional(&mut self, term: TermId) -> Form {
        let (name, operands) = self.parts(term);
        let (test, yes, no) = self.branches(&operands);
        let is_simple = |branch| self.parts(branch).0 != BEGIN;
        if name == ARROW || matches!(self.parts(no).0, IF | ARROW) || !is_simple(yes) || !is_simple(no) {
            return Form::of("cond", self.clauses(term));
        }
        let branches = if self.is_void(no) { &[yes][..] } else { &[yes, no] };
        Form::of("if", [test(self)].into_iter().chain(self.each(branches)))
    }

    /// What writes the test of the `if` with these `operands`, and its branches. If only the second does something, they
    /// change places, and the test is negated.
    fn branches(&self, operands: &[TermId]) -> (impl FnOnce(&mut Self) -> Form + use<'a>, TermId, TermId) {
        let (test, yes, no) = (operands[0], operands[1], operands[2]);
        let turns = self.is_void(yes)
            && !self.is_void(no)
            && self.has_not
            && !self.scope.iter().any(|name| name == "not");
        let write = move |own: &mut Self| {
            if turns { Form::of("not", [own.expression(test)]) } else { own.expression(test) }
        };
        if turns { (write, no, yes) } else { (write, yes, no) }
    }

    /// The clauses of the `cond` that `term` is, or ends with.
    pub(super) fn clauses(&mut self, mut term: TermId) -> Vec<Form> {
        let mut clauses = Vec::new();
        loop {
            let (head, body, rest) = match self.parts(term) {
                (VOID, _) => return clauses,
                (ARROW, operands) if operands.len() == 3 => (
                    self.expression(operands[0]),
                    vec![Form::atom("=>"), self.expression(operands[1])],
                    Some(operands[2]),
                ),
                (IF, operands) if operands.len() == 3 => {
                    let (test, yes, no) = self.branches(&operands);
                    (test(self), self.sequence(yes), Some(no))
                }
                _ => (Form::atom("else"), self.sequence(term), None),
            };
            let has_steps = body.len() > 1 && self.parts(term).0 != ARROW;
            let clause = Form::list([head].into_iter().chain(body));
            clauses.push(if has_steps { clause.broken() } else { clause });
            let Some(rest) = rest else { return clauses };
            term = rest;
        }
    }
}

/// The list of the parameters `names`, whose lambdas have these `tags`. For a definition, its `name` comes first.
fn formals(name: Option<&str>, tags: &[Tag], names: Vec<String>) -> Form {
    let mut words =
        name.map(str::to_owned).into_iter().chain(names).filter(|word| !word.is_empty()).collect_vec();
    if tags.last().is_some_and(|&tag| Binder::of(tag).has_any(Binder::REST)) {
        if words.len() == 1 {
            return Form::atom(words.concat());
        }
        words.insert(words.len() - 1, ".".into());
    }
    Form::list(words.into_iter().map(Form::Atom))
}

/// `name` with a `number`, which comes before the mark of a predicate: `test2?`.
fn numbered(name: &str, number: usize) -> String {
    let stem = name.trim_end_matches(['?', '!']);
    // `-2` would be a number.
    let gap = if stem.ends_with(char::is_alphabetic) { "" } else { "_" };
    format!("{stem}{gap}{number}{}", &name[stem.len()..])
}
