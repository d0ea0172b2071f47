//! The terms of the special forms. Each derived form becomes what it means, so that a `cond` can match an `if`.

use itertools::Itertools;

use super::datum::{Datum, Kind, span_of};
use super::encode::{Encoded, Encoder, Origin, Place, Reason, parameters};
use super::symbols::{AND, ARROW, BEGIN, CASE, HOLE, IF, LABEL, OR, SET, TEMPLATE, VALUES, VOID};
use crate::strict::{Binder, Form, Meaning};
use crate::term::{TermId, deep};

/// The two parts of each binding in a list such as `((a 1) (b 2))`.
pub(super) fn bindings(list: &Datum) -> Result<Vec<(&Datum, &Datum)>, Reason> {
    let pairs = list.list().ok_or(Reason::Malformed)?.iter();
    pairs
        .map(|pair| pair.list().and_then(|pair| pair.iter().collect_tuple()).ok_or(Reason::Malformed))
        .collect()
}

impl<'a> Encoder<'a, '_> {
    /// `datum`, which is `keyword` with these `operands`.
    pub(super) fn special_form(&mut self, datum: &'a Datum, keyword: &str, operands: &'a [Datum]) -> Encoded {
        let (start, void) = (datum.span.start, self.form(VOID, []));
        let (name, operands) = match (keyword, operands) {
            ("quote", [_]) => return Ok(self.constant(&self.text[datum.span.clone()])),
            ("quasiquote", [template]) => return self.quasiquotation(datum, template),
            ("lambda", [formals, body @ ..]) => {
                return self.lambda(parameters(formals), datum, body, Binder::PLAIN);
            }
            ("begin", _) => return self.sequence(operands),
            ("and", _) => return Ok(self.chain(AND, operands, "#t")),
            ("or", _) => return Ok(self.chain(OR, operands, "#f")),
            ("cond", [_, ..]) => return self.clauses(operands),
            ("let", [name, list, body @ ..]) if name.symbol().is_some() => {
                return self.named_let(datum, name, list, body);
            }
            ("let", [list, body @ ..]) => return self.plain_let(datum, &bindings(list)?, body),
            ("let*", [list, body @ ..]) => return self.nested_lets(start, &bindings(list)?, body, false),
            ("let*-values", [list, body @ ..]) => {
                return self.nested_lets(start, &bindings(list)?, body, true);
            }
            ("let-values", [list, body @ ..]) => {
                let bindings =
                    Some(bindings(list)?).filter(|all| all.len() <= 1).ok_or(Reason::OtherKeyword)?;
                return self.nested_lets(start, &bindings, body, true);
            }
            ("letrec" | "letrec*", [list, body @ ..]) => {
                return self.letrec(datum, &bindings(list)?, body, keyword == "letrec*");
            }
            ("do", [list, exit, commands @ ..]) => return self.do_loop(datum, list, exit, commands),
            ("if", [test, yes]) if [test, yes].iter().all(|own| &self.text[own.span.clone()] == "#f") => {
                return Ok(void);
            }
            ("if", [test, yes]) => (IF, vec![self.expression(test), self.expression(yes), void]),
            ("if", [_, _, _]) => (IF, self.expressions(operands)),
            ("when", [test, body @ ..]) => (IF, vec![self.expression(test), self.sequence(body)?, void]),
            ("unless", [test, body @ ..]) => (IF, vec![self.expression(test), void, self.sequence(body)?]),
            ("set!", [target, value]) => (SET, vec![self.target(target)?, self.expression(value)]),
            ("case", [key, clauses @ ..]) => (CASE, self.case(key, clauses)?),
            _ => return Err(Reason::Malformed),
        };
        Ok(self.form(name, operands))
    }

    /// A lambda, which is the form `whole`. `first` is the kind of its first parameter.
    pub(super) fn lambda(
        &mut self,
        (names, rest): (Vec<&'a Datum>, Option<&'a Datum>),
        whole: &'a Datum,
        body: &'a [Datum],
        first: Binder,
    ) -> Encoded {
        let depth = self.depth();
        self.push_parameters((&names, rest), whole, first)?;
        // A string at the start is documentation. It stays where it is, whatever becomes of the rest.
        let is_documented = body.len() > 1 && self.text[body[0].span.clone()].starts_with('"');
        let body = self.body(whole.span.start, &body[usize::from(is_documented)..]);
        self.pop(depth, body)
    }

    /// `(begin (begin a b) c)` for `a b c`. That way all but the last step of a loop is one subterm.
    pub(super) fn sequence(&mut self, forms: &'a [Datum]) -> Encoded {
        if forms.iter().any(|form| self.may_define(form, &[])) {
            return Err(Reason::UnknownDefinitions);
        }
        let mut all = self.expression(forms.first().ok_or(Reason::Malformed)?);
        all = self.mark(forms[0].span.clone(), Place::Sequence, all);
        for (count, form) in (2..).zip(&forms[1..]) {
            let next = self.expression(form);
            let both = self.form(BEGIN, [all, next]);
            all = self.mark(span_of(&forms[..count]), Place::Sequence, both);
        }
        Ok(all)
    }

    /// `(and a (and b c))` for `(and a b c)`.
    fn chain(&mut self, name: &str, operands: &'a [Datum], empty: &str) -> TermId {
        let operands = self.expressions(operands).into_iter().rev();
        operands.reduce(|rest, first| self.form(name, [first, rest])).unwrap_or_else(|| self.constant(empty))
    }

    fn clauses(&mut self, clauses: &'a [Datum]) -> Encoded {
        let mut rest = self.form(VOID, []);
        for (position, clause) in clauses.iter().enumerate().rev() {
            rest = match clause.list().ok_or(Reason::Malformed)? {
                [test, body @ ..] if test.symbol() == Some("else") && position + 1 == clauses.len() => {
                    self.sequence(body)?
                }
                [test, arrow, receiver] if arrow.symbol() == Some("=>") => {
                    let operands = [self.expression(test), self.expression(receiver), rest];
                    self.form(ARROW, operands)
                }
                all if all.iter().any(|part| matches!(part.symbol(), Some("else" | "=>"))) => {
                    return Err(Reason::Malformed);
                }
                [] => return Err(Reason::Malformed),
                [test] => {
                    let test = self.expression(test);
                    self.form(OR, [test, rest])
                }
                [test, body @ ..] => {
                    let operands = [self.expression(test), self.sequence(body)?, rest];
                    self.form(IF, operands)
                }
            };
            if position > 0 {
                rest = self.mark(span_of(&clauses[position..]), Place::Clauses, rest);
            }
        }
        Ok(rest)
    }

    /// The key, and then the data and the body of each clause.
    fn case(&mut self, key: &'a Datum, clauses: &'a [Datum]) -> Result<Vec<TermId>, Reason> {
        let mut operands = vec![self.expression(key)];
        for clause in clauses {
            let (data, body) = clause.list().and_then(<[Datum]>::split_first).ok_or(Reason::Malformed)?;
            if body.first().and_then(Datum::symbol) == Some("=>") {
                return Err(Reason::Malformed);
            }
            operands.push(self.literal(
                (LABEL, &self.text[data.span.clone()]),
                Meaning::Form(Form::Label),
                Vec::new(),
            ));
            operands.push(self.sequence(body)?);
        }
        Ok(operands)
    }

    fn plain_let(
        &mut self,
        whole: &'a Datum,
        bindings: &[(&'a Datum, &'a Datum)],
        body: &'a [Datum],
    ) -> Encoded {
        if bindings.is_empty() {
            return self.body(whole.span.start, body);
        }
        let function =
            self.lambda((bindings.iter().map(|pair| pair.0).collect(), None), whole, body, Binder::PLAIN)?;
        let values = self.expressions(bindings.iter().map(|pair| pair.1));
        Ok(self.call(function, values))
    }

    /// A `let*`, or with `has_values` a `let*-values`, that starts at the offset `start`.
    fn nested_lets(
        &mut self,
        start: usize,
        bindings: &[(&'a Datum, &'a Datum)],
        body: &'a [Datum],
        has_values: bool,
    ) -> Encoded {
        let Some((&(target, value), rest)) = bindings.split_first() else { return self.body(start, body) };
        let (value, depth) = (self.expression(value), self.depth());
        let ((names, others), first) = if has_values {
            (parameters(target), Binder::FURTHER)
        } else {
            ((vec![target], None), Binder::PLAIN)
        };
        self.push_parameters((&names, others), target, first)?;
        let inner = deep(|| self.nested_lets(start, rest, body, has_values));
        let function = self.pop(depth, inner)?;
        Ok(if has_values { self.form(VALUES, [value, function]) } else { self.call(function, vec![value]) })
    }

    fn named_let(
        &mut self,
        whole: &'a Datum,
        name: &'a Datum,
        list: &'a Datum,
        body: &'a [Datum],
    ) -> Encoded {
        let (names, values): (Vec<_>, Vec<_>) = bindings(list)?.into_iter().unzip();
        let depth = self.depth();
        if self.is_assigned(name) {
            return self.loop_with_assigned_name(
                name,
                |encoder| encoder.lambda((names, None), whole, body, Binder::PLAIN),
                &values,
            );
        }
        self.push(name, Binder::LOOP, Origin::Binding);
        let procedure = self.lambda((names, None), whole, body, Binder::FURTHER);
        let (function, values) = (self.fix(depth, procedure)?, self.expressions(values));
        Ok(self.call(function, values))
    }

    fn do_loop(
        &mut self,
        whole: &'a Datum,
        list: &'a Datum,
        exit: &'a Datum,
        commands: &'a [Datum],
    ) -> Encoded {
        let step = |spec: &'a Datum| match spec.list() {
            Some([name, start]) => Ok((name, start, None)),
            Some([name, start, step]) => Ok((name, start, Some(step))),
            _ => Err(Reason::Malformed),
        };
        let specs: Vec<_> = list.list().ok_or(Reason::Malformed)?.iter().map(step).try_collect()?;
        let (test, results) = exit.list().and_then(<[Datum]>::split_first).ok_or(Reason::Malformed)?;
        let (depth, names) = (self.depth(), specs.iter().map(|spec| spec.0).collect_vec());
        self.push(whole, Binder::LOOP, Origin::Do);
        let body = self.push_parameters((&names, None), whole, Binder::FURTHER).and_then(|()| {
            let test = self.expression(test);
            let result = if results.is_empty() { self.form(VOID, []) } else { self.sequence(results)? };
            let commands = (!commands.is_empty()).then(|| self.sequence(commands)).transpose()?;
            let step = |(level, &(_, _, step))| match step {
                Some(step) => self.expression(step),
                None => self.local(level),
            };
            let steps = (depth + 1..).zip(&specs).map(step).collect();
            let again = self.local(depth);
            let again = self.call(again, steps);
            let again = commands.map_or(again, |commands| self.form(BEGIN, [commands, again]));
            Ok(self.form(IF, [test, result, again]))
        });
        let (function, starts) = (self.fix(depth, body)?, self.expressions(specs.iter().map(|spec| spec.1)));
        Ok(self.call(function, starts))
    }

    /// The text of `whole` as a symbol, with a hole for each expression that is unquoted in its `template`.
    fn quasiquotation(&mut self, whole: &'a Datum, template: &'a Datum) -> Encoded {
        let (mut holes, mut pending) = (Vec::new(), vec![template]);
        while let Some(datum) = pending.pop() {
            match (datum.form(), &datum.kind) {
                (Some(("unquote" | "unquote-splicing", [expression])), _) => holes.push(expression),
                (_, Kind::Symbol(name)) if name.starts_with("unquote") || name == "quasiquote" => {
                    return Err(Reason::Malformed);
                }
                (_, Kind::List(items, tail)) => pending.extend(items.iter().chain(tail.as_deref()).rev()),
                (_, Kind::Vector(items)) => pending.extend(items.iter().rev()),
                _ => {}
            }
        }
        let starts = [whole.span.start].into_iter().chain(holes.iter().map(|hole| hole.span.end));
        let ends = holes.iter().map(|hole| hole.span.start).chain([whole.span.end]);
        let text = starts.zip(ends).map(|(start, end)| &self.text[start..end]).join(&HOLE.to_string());
        if text.matches(HOLE).count() > holes.len() {
            return Err(Reason::Malformed);
        } else if holes.is_empty() {
            return Ok(self.constant(&text));
        }
        let operands = self.expressions(holes);
        Ok(self.literal((TEMPLATE, &text), Meaning::Form(Form::Template), operands))
    }
}
