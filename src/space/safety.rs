//! What strict evaluation allows to be done with each class. [`crate::strict`] has the rules.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{ClassId, Space};
use crate::strict::{Argument, Binder, CallCheck, Context, Form, Meanings, NewLambda};
use crate::term::{Node, Terms};

pub(super) struct Safety {
    meanings: Meanings,
    classes: Vec<Facts>,
    /// For each reading, its lambda if it has a new one.
    pub(super) lambdas: Vec<NewLambda>,
}

struct Facts {
    is_value: bool,
    may_be_applied: bool,
    /// The special form that it starts with.
    form: Option<Form>,
    /// Finding this out walks the term, so it waits until a call would pass or replace that.
    argument: OnceLock<Argument>,
}

impl Safety {
    pub(super) fn new(meanings: Meanings) -> Safety {
        Safety { meanings, classes: Vec::new(), lambdas: Vec::new() }
    }
}

impl Space {
    /// Takes from the classes that are new the roles that strict evaluation does not allow. Their sites must be counted.
    pub(super) fn restrict_roles(&mut self, terms: &Terms) {
        let Some(mut safety) = self.safety.take() else { return };
        let meanings = &safety.meanings;
        for class in self.classes().skip(safety.classes.len()) {
            let (term, site) = (self.term(class), *self.site(class));
            let (node, is_value) = (terms.node(term), meanings.is_value(terms, term));
            let form = match node {
                Node::App(function, _) => {
                    self.class_of(function).and_then(|own| safety.classes.get(own.index())?.form)
                }
                leaf => meanings.form(leaf),
            };
            let may_be_applied = if let Node::App(..) = node {
                !meanings.is_scheme && form.is_none()
            } else {
                meanings.may_be_applied(terms, term)
            };
            let role = &mut self.roles[class.index()].0;
            if meanings.is_scheme {
                // Passing a loop's own variable on would leave the recursion with the caller.
                let is_part = meanings.binder(node.tag()).has_any(Binder::FURTHER | Binder::LOOP)
                    || form == Some(Form::Bindings)
                    || meanings.form(node).is_some_and(|form| form != Form::Opaque)
                    || site.is_function && !site.is_operand && matches!(node, Node::App(..));
                role.is_argument &= !is_part;
                role.is_site &= !(is_part || is_value || site.is_function);
            } else {
                // A call in place of `(if c)` would evaluate both branches.
                role.is_site &= !(site.is_function && form.is_some());
            }
            safety.classes.push(Facts { is_value, may_be_applied, form, argument: OnceLock::new() });
        }
        self.safety = Some(safety);
    }

    /// What its symbols do, if evaluation is strict.
    pub(crate) fn meanings(&self) -> Option<&Meanings> {
        self.safety.as_ref().map(|safety| &safety.meanings)
    }

    /// Whether a parameter may take `class` under `depth` lambdas of a body, with `applied` operands. This is the part of
    /// [`Self::is_safe`] that a search can tell before the body is finished. It also passes over the rare argument that
    /// is no value and may stand under a `let`.
    #[inline]
    pub(crate) fn may_pass(&self, class: ClassId, depth: u32, applied: u32) -> bool {
        self.safety.as_ref().is_none_or(|Safety { meanings, classes, .. }| {
            classes.get(class.index()).is_none_or(|facts| {
                (applied == 0 || facts.may_be_applied)
                    && (depth == 0 || facts.is_value || !meanings.is_scheme)
            })
        })
    }

    /// The check for calls of the body `code`, if evaluation is strict.
    pub(crate) fn call_check(&self, code: &[Node], arity: usize) -> Option<CallCheck<'_>> {
        self.meanings().map(|meanings| CallCheck::new(meanings, code, arity))
    }

    /// Whether the call that passes `values` does what `site` does.
    pub(crate) fn is_safe(
        &self,
        terms: &Terms,
        check: &CallCheck,
        site: ClassId,
        values: impl Iterator<Item = ClassId>,
    ) -> bool {
        let Some(safety) = &self.safety else { return true };
        let of_class = |class: ClassId| {
            let describe = || safety.meanings.argument(terms, self.term(class), Context::Unknown);
            *safety.classes[class.index()].argument.get_or_init(describe)
        };
        let of_value = |value: ClassId| match (self.reading(value), self.origin(value)) {
            (Some(reading), Some(function)) if reading.is_plain => of_class(function),
            (Some(reading), _) => {
                let ignored =
                    (0..reading.operands().len()).filter(|&slot| reading.operands()[slot] == self.any());
                safety.lambdas[value.index() - self.len() - 1].ignoring(ignored)
            }
            (None, _) => of_class(value),
        };
        check.allows(&values.map(of_value).collect::<SmallVec<[_; 8]>>(), || of_class(site).context())
    }
}
