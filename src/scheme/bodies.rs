//! The terms of definitions, and of bodies that have some.
//!
//! Inner definitions all see each other. But most use only earlier ones, and each of those becomes a `let`. One that
//! calls itself is a `let` of a loop. Only definitions that use later ones become a `letrec`.

use itertools::Itertools;

use super::datum::{Datum, Kind, span_of};
use super::encode::{Encoded, Encoder, Origin, Place, Reason, parameters};
use super::globals::Head;
use super::symbols::{BEGIN, CALL, IN, LETREC};
use crate::strict::Binder;
use crate::term::{Map, Node, TermId, deep};

/// What a definition or a binding of `letrec` says.
#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    name: &'a Datum,
    /// The `define`, or the value of the binding.
    whole: &'a Datum,
    value: Value<'a>,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    /// From `(define (f . formals) body…)`: the list that starts with the name, and the body.
    Header(&'a Datum, &'a [Datum]),
    /// A `lambda` form, with its formals and its body.
    Lambda(&'a Datum, &'a Datum, &'a [Datum]),
    Other(&'a Datum),
}

impl<'a> Definition<'a> {
    fn binding(name: &'a Datum, value: &'a Datum) -> Result<Self, Reason> {
        let value_kind = match value.form() {
            Some(("lambda", [formals, body @ ..])) => Value::Lambda(value, formals, body),
            _ => Value::Other(value),
        };
        name.symbol().map(|_| Definition { name, whole: value, value: value_kind }).ok_or(Reason::Malformed)
    }

    /// Reads the `define` that is `whole`.
    pub(super) fn read(whole: &'a Datum) -> Result<Self, Reason> {
        match whole.form().map_or(&[][..], |(_, operands)| operands) {
            [header @ Datum { kind: Kind::List(items, _), .. }, body @ ..] => {
                let name = items.first().filter(|name| name.symbol().is_some()).ok_or(Reason::Malformed)?;
                Ok(Definition { name, whole, value: Value::Header(header, body) })
            }
            [name, value] => Ok(Definition { whole, ..Definition::binding(name, value)? }),
            _ => Err(Reason::Malformed),
        }
    }

    pub(super) fn is_lambda(&self) -> bool {
        !matches!(self.value, Value::Other(_))
    }

    /// The symbols of its value.
    fn symbols(&self) -> impl Iterator<Item = &'a str> {
        let name = self.name;
        self.whole.walk().filter(move |datum| !std::ptr::eq(*datum, name)).filter_map(Datum::symbol)
    }
}

/// A form of a body.
#[derive(Clone, Copy)]
enum Part<'a> {
    Definition(Definition<'a>),
    Expression,
}

/// The forms of a body or the bindings of a `letrec`.
struct Body<'a> {
    parts: Vec<Part<'a>>,
    /// For each part, the last one that defines a name which it uses. A use of an earlier name may be left out.
    reach: Vec<Option<usize>>,
    /// The text of each part, if they are the forms of a body. For a `letrec`, its body.
    forms: &'a [Datum],
    is_letrec: bool,
    /// The offset of the form that they are in.
    owner: usize,
}

impl<'a> Body<'a> {
    fn new(
        encoder: &Encoder,
        parts: Vec<Part<'a>>,
        forms: &'a [Datum],
        is_letrec: bool,
        owner: usize,
    ) -> Result<Self, Reason> {
        let mut positions = Map::default();
        for (position, part) in parts.iter().enumerate() {
            if let Part::Definition(definition) = part
                && positions.insert(definition.name.symbol(), position).is_some()
            {
                return Err(Reason::UnknownDefinitions);
            }
        }
        let position_of = |name| positions.get(&Some(name)).copied();
        let reach = |(position, part): (usize, &Part<'a>)| match part {
            _ if positions.is_empty() => None,
            Part::Definition(definition) => definition.symbols().filter_map(position_of).max(),
            Part::Expression => forms[position].symbols().filter_map(position_of).max(),
        };
        let by_symbols = || parts.iter().enumerate().map(reach).collect();
        Ok(Body {
            reach: Body::reach(encoder, &parts, forms).unwrap_or_else(by_symbols),
            parts,
            forms,
            is_letrec,
            owner,
        })
    }

    /// The reach of each of `parts`, if an earlier pass has found the uses of their names. Until then, each symbol of that
    /// spelling counts as a use, even if it is quoted or an inner lambda binds it again.
    fn reach(encoder: &Encoder, parts: &[Part], forms: &[Datum]) -> Option<Vec<Option<usize>>> {
        let end = |(position, part): (usize, &Part)| match part {
            Part::Definition(definition) => definition.whole.span.end,
            Part::Expression => forms[position].span.end,
        };
        let (ends, mut reach) = (parts.iter().enumerate().map(end).collect_vec(), vec![None; parts.len()]);
        for (position, part) in parts.iter().enumerate() {
            if let Part::Definition(definition) = part {
                let first_use = encoder.first_use(definition.name)?;
                if let Some(user) = reach.get_mut(ends.partition_point(|&end| end <= first_use)) {
                    *user = Some(position);
                }
            }
        }
        Some(reach)
    }
}

impl<'a> Encoder<'a, '_> {
    /// Whether `form` may define something. It may be a macro that defines a name which the `later` forms use.
    pub(super) fn may_define(&self, form: &'a Datum, later: &'a [Datum]) -> bool {
        let Some((head, operands)) = form.form() else { return false };
        let is_new = |name: &str| self.head(name) == Head::Unknown;
        match self.head(head) {
            Head::Procedure => false,
            Head::Keyword if head == "begin" => {
                operands.iter().any(|inner| deep(|| self.may_define(inner, later)))
            }
            Head::Keyword => head == "define",
            _ if head.starts_with("def") || head.starts_with("include") || head == "import" => true,
            _ => (operands.first().and_then(Datum::defined_name).filter(|name| is_new(name)))
                .is_some_and(|name| later.iter().flat_map(Datum::symbols).contains(&name)),
        }
    }

    /// The body `forms`, of the form that starts at the offset `owner`.
    pub(super) fn body(&mut self, owner: usize, forms: &'a [Datum]) -> Encoded {
        let part = |(position, form): (usize, &'a Datum)| match form.form() {
            Some(("define", _)) => Definition::read(form).map(Part::Definition),
            _ if self.may_define(form, &forms[position + 1..]) => Err(Reason::UnknownDefinitions),
            _ => Ok(Part::Expression),
        };
        let parts = forms.iter().enumerate().map(part).try_collect()?;
        self.parts(&Body::new(self, parts, forms, false, owner)?, 0)
    }

    /// A `letrec`, or with `is_ordered` a `letrec*`.
    pub(super) fn letrec(
        &mut self,
        whole: &'a Datum,
        bindings: &[(&'a Datum, &'a Datum)],
        body: &'a [Datum],
        is_ordered: bool,
    ) -> Encoded {
        let definitions: Vec<_> =
            bindings.iter().map(|&(name, value)| Definition::binding(name, value)).try_collect()?;
        // The values of a `letrec` are evaluated in an unknown order, which matters if two of them do something.
        if !is_ordered && definitions.iter().filter(|definition| !definition.is_lambda()).count() > 1 {
            return Err(Reason::OtherKeyword);
        }
        self.parts(
            &Body::new(
                self,
                definitions.into_iter().map(Part::Definition).collect(),
                body,
                true,
                whole.span.start,
            )?,
            0,
        )
    }

    /// The term of `all` from the position `first` on.
    fn parts(&mut self, all: &Body<'a>, first: usize) -> Encoded {
        let expressions =
            all.parts[first..].iter().take_while(|part| matches!(part, Part::Expression)).count();
        let term = match first + expressions {
            _ if first == all.parts.len() && all.is_letrec => return self.body(all.owner, all.forms),
            end if end == all.parts.len() => self.sequence(&all.forms[first..])?,
            end if end == first => deep(|| self.definitions(all, first))?,
            end if all.reach[first..end].iter().any(|&reach| reach >= Some(end)) => {
                return Err(Reason::UnknownDefinitions);
            }
            end => {
                let operands = [self.sequence(&all.forms[first..end])?, deep(|| self.parts(all, end))?];
                self.form(BEGIN, operands)
            }
        };
        Ok(if all.is_letrec {
            term
        } else {
            self.mark(span_of(&all.forms[first..]), Place::Body(all.owner), term)
        })
    }

    /// The term of `all` from the definition at `first` on.
    fn definitions(&mut self, all: &Body<'a>, first: usize) -> Encoded {
        let (mut group, mut last) = (Vec::new(), first);
        while first + group.len() <= last {
            let Part::Definition(definition) = all.parts[first + group.len()] else {
                return Err(Reason::UnknownDefinitions);
            };
            last = last.max(all.reach[first + group.len()].unwrap_or(0));
            group.push(definition);
        }
        let (depth, names_itself) = (self.depth(), all.reach[first] == Some(first));
        if let [definition] = group[..]
            && (!names_itself || definition.is_lambda() && !self.is_assigned(definition.name))
        {
            let value = self.value(definition, names_itself)?;
            self.push(definition.name, Binder::PLAIN, Origin::Definition);
            let rest = self.parts(all, last + 1);
            let function = self.pop(depth, rest)?;
            // `(letrec ((f (lambda …))) f)` is how Scheme writes a loop that is not called at once.
            let returns_it = matches!(all.forms, [only] if only.symbol() == definition.name.symbol());
            if all.is_letrec && all.parts.len() == 1 && definition.is_lambda() && returns_it {
                return Ok(value);
            }
            return Ok(self.call(function, vec![value]));
        }
        // A value that is no lambda may run code, which may read a variable before that has its value.
        let kind = if group.iter().all(Definition::is_lambda) {
            Binder::FURTHER
        } else {
            Binder::FURTHER | Binder::ASSIGNED
        };
        for definition in &group {
            self.push(definition.name, kind, Origin::Definition);
        }
        let values: Result<Vec<_>, _> =
            group.iter().map(|&definition| self.value(definition, false)).collect();
        let inner = values.and_then(|mut operands| {
            operands.push(self.parts(all, last + 1)?);
            Ok(self.form(IN, operands))
        });
        let function = self.pop(depth, inner)?;
        Ok(self.form(LETREC, [function]))
    }

    /// The value of `definition`. With `may_loop` it is a loop if it is a lambda that uses its own name.
    pub(super) fn value(&mut self, definition: Definition<'a>, may_loop: bool) -> Encoded {
        let (formals, whole, body) = match definition.value {
            Value::Other(value) => return Ok(self.expression(value)),
            Value::Lambda(whole, formals, body) => (parameters(formals), whole, body),
            Value::Header(header, body) => {
                let (names, rest) = parameters(header);
                ((names[1..].to_vec(), rest), definition.whole, body)
            }
        };
        if !may_loop || self.is_assigned(definition.name) {
            return self.lambda(formals, whole, body, Binder::PLAIN);
        }
        let depth = self.depth();
        self.push(definition.name, Binder::LOOP, Origin::Definition);
        let procedure = self.lambda(formals, whole, body, Binder::FURTHER);
        let looping = self.fix(depth, procedure)?;
        let (procedure, terms) = (procedure?, &mut self.shared.terms);
        match terms.node(procedure) {
            Node::Lam(body, tag) if !terms.free(procedure).may_contain(0) => {
                let procedure = terms.add(Node::Lam(body, Binder::of(tag).without(Binder::FURTHER).tag()));
                Ok(terms.shift(procedure, 1, 0))
            }
            _ => Ok(looping),
        }
    }

    /// A named `let` whose `name` may be assigned, as the `letrec` that it stands for. `procedure` gives its lambda.
    pub(super) fn loop_with_assigned_name(
        &mut self,
        name: &'a Datum,
        procedure: impl FnOnce(&mut Self) -> Encoded,
        starts: &[&'a Datum],
    ) -> Encoded {
        let depth = self.depth();
        self.push(name, Binder::FURTHER, Origin::Definition);
        let inner = procedure(self).map(|procedure| {
            let own = self.local(depth);
            self.form(IN, [procedure, own])
        });
        let function = self.pop(depth, inner)?;
        let operands: Vec<TermId> = [self.form(LETREC, [function])]
            .into_iter()
            .chain(self.expressions(starts.iter().copied()))
            .collect();
        Ok(self.form(CALL, operands))
    }
}
