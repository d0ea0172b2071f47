//! What a grammar allows to be done with each class. Without one, all is allowed.

use super::{ClassId, Inversion, Space};
use crate::grammar::{Context, Language, Role};
use crate::term::{Definition, Node, Sort, StateId, TermId, Terms};

/// The [clearance](super::Value::clearance) of a closed term with a name in it. A name is a free variable that no
/// lambda of the corpus binds: it can be moved anywhere, but not into a body.
pub(super) const NAMED: u32 = u32::MAX - 1;

impl Space {
    /// Gives the classes that have none yet their roles.
    pub(super) fn assign_roles(&mut self, terms: &Terms) {
        let Some(language) = self.scope.as_ref().map(|scope| scope.language.clone()) else { return };
        for class in self.classes().skip(self.roles.len()) {
            let (term, nodes) = (self.term(class), self.nodes(class));
            let is_fused = nodes.iter().any(|node| language.is_fused(self.bare_node(node.kind)));
            let role =
                if is_fused { Role::default() } else { language.role(terms, term, self.context(class)) };
            let has_name = language.is_name(terms, terms.node(term))
                || nodes[0].children().any(|child| self.roles[child.index()].1);
            self.roles.push((role, has_name));
            self.values[class.index()].clearance = self.clearance_within(class, self.value(class).clearance);
        }
    }

    /// That of a value which is made of `class`, and whose variables allow this `clearance`.
    pub(super) fn clearance_within(&self, class: ClassId, clearance: u32) -> u32 {
        if self.roles.get(class.index()).is_some_and(|&(_, has_name)| has_name) {
            clearance.min(NAMED)
        } else {
            clearance
        }
    }

    fn language(&self) -> Option<&Language> {
        self.scope.as_ref().map(|scope| &*scope.language)
    }

    /// The abstractions that its programs may call. Only a space with a grammar keeps those.
    pub(crate) fn library(&self) -> &[Definition] {
        self.scope.as_ref().map_or(&[], |scope| &scope.library)
    }

    #[inline]
    pub(crate) fn has_grammar(&self) -> bool {
        self.scope.is_some()
    }

    /// Whether its grammar does more than fuse lambdas.
    pub(crate) fn has_sorts(&self) -> bool {
        self.language().is_some_and(|language| language.has_sorts)
    }

    /// Whether there can be parameters for names, or for what comes before a run.
    #[inline]
    pub(crate) fn has_names(&self) -> bool {
        self.language().is_some_and(Language::has_names)
    }

    pub(crate) fn has_states(&self) -> bool {
        !self.contexts.is_empty()
    }

    /// Whether no body may have the leaf `node`.
    pub(crate) fn is_name_leaf(&self, terms: &Terms, node: Node) -> bool {
        self.language().is_some_and(|language| language.is_name(terms, node))
    }

    #[inline]
    pub(crate) fn may_be_site(&self, class: ClassId) -> bool {
        self.roles.get(class.index()).is_none_or(|(role, _)| role.is_site)
    }

    /// Whether a parameter for terms may take `value`. A space has only the readings that it may.
    #[inline]
    pub(crate) fn may_be_argument(&self, value: ClassId) -> bool {
        self.roles.get(value.index()).is_none_or(|(role, _)| role.is_argument)
    }

    #[inline]
    pub(crate) fn is_name(&self, value: ClassId) -> bool {
        self.roles.get(value.index()).is_some_and(|(role, _)| role.is_name)
    }

    /// Whether `value` is a list to which a call may add a run of items.
    #[inline]
    pub(crate) fn may_start_run(&self, value: ClassId) -> bool {
        self.roles.get(value.index()).is_some_and(|(role, _)| role.may_start_run)
    }

    /// Whether a parameter for names may take `value`. At the head of a body it also takes what comes before a run.
    #[inline]
    pub(crate) fn is_free(&self, value: ClassId, is_head: bool) -> bool {
        self.is_name(value) || is_head && self.may_start_run(value)
    }

    #[inline]
    pub(crate) fn context(&self, class: ClassId) -> Option<Context> {
        self.contexts.get(class.index()).copied()
    }

    /// The state of `site`, if there is an automaton.
    pub(crate) fn state(&self, site: ClassId) -> Option<StateId> {
        if let Context::Whole(state) = self.context(site)? { Some(state) } else { None }
    }

    /// Whether an abstraction of this `sort` may be called at `site` with these `arguments`.
    pub(crate) fn fits(&self, sort: Sort, site: ClassId, arguments: impl Iterator<Item = ClassId>) -> bool {
        let may_take = |(parameter, value)| {
            if sort.is_name(parameter) && self.has_names() {
                self.is_free(value, true)
            } else {
                self.may_be_argument(value)
            }
        };
        (sort.state.is_none() || sort.state == self.state(site)) && arguments.enumerate().all(may_take)
    }

    /// Whether a new lambda may have `class` as its body.
    pub(super) fn may_be_inverted(&self, class: ClassId) -> bool {
        let takes_lambda = |(language, context): (&Language, _)| language.takes_lambda(context);
        self.may_be_argument(class) && self.language().zip(self.context(class)).is_none_or(takes_lambda)
    }

    /// Whether the operands of `inversion` may be cut out of `class`, as arguments are. Under an automaton that
    /// depends on each place where they stand.
    pub(super) fn may_cut(&self, terms: &Terms, class: ClassId, inversion: &Inversion) -> bool {
        let operands = || inversion.operands.iter().map(|&(operand, _)| operand);
        if !self.has_states() {
            return operands()
                .all(|operand| self.class_of(operand).is_none_or(|own| self.may_be_argument(own)));
        }
        let (mut is_allowed, mut pending) = (inversion.origin == self.term(class), vec![(class, 0)]);
        while let Some((class, depth)) = pending.pop().filter(|_| is_allowed && operands().len() > 0) {
            if operands().any(|operand| terms.same_after_shift(self.term(class), depth, operand, 0)) {
                is_allowed = self.may_be_argument(class);
            } else {
                let node = self.nodes(class)[0];
                pending
                    .extend(node.children().map(|child| (child, depth + u32::from(node.kind.is_lambda()))));
            }
        }
        is_allowed
    }

    /// The classes of `term`. Only under an automaton are there several.
    pub(crate) fn classes_of(&self, term: TermId) -> impl Iterator<Item = ClassId> {
        let classes = (0..self.class_of(term).map_or(0, |last| last.0 + 1)).rev().map(ClassId);
        classes.take_while(move |&own| self.term(own) == term)
    }

    /// The class that has the term and the context of `class` in `other`.
    pub(crate) fn counterpart(&self, other: &Space, class: ClassId) -> Option<ClassId> {
        self.classes_of(other.term(class)).find(|&own| self.context(own) == other.context(class))
    }
}
