//! The options that restrict what an abstraction may look like.

use crate::space::{ClassId, Space};
use crate::term::Terms;

/// Which abstractions the options allow. The search and the matcher both obey it. A grammar restricts them
/// further, and is part of the [`Space`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    /// A call may not replace a partial application, such as the `(f a)` of `(f a b)`.
    pub(crate) no_curried_bodies: bool,
    /// A body may not apply a parameter, as `(#0 b)` does.
    pub(crate) no_curried_arguments: bool,
    /// A call may not replace a lambda, and it passes a lambda for each parameter that the body applies.
    pub(crate) eta_long: bool,
}

impl Shape {
    /// The classes that a call may replace, in ascending order.
    pub(crate) fn sites(self, terms: &Terms, space: &Space) -> Vec<ClassId> {
        space.classes().filter(|&class| self.allows_site(terms, space, class)).collect()
    }

    /// Whether a call may replace `class`.
    pub(crate) fn allows_site(self, terms: &Terms, space: &Space, class: ClassId) -> bool {
        let site = space.site(class);
        let is_barred = self.no_curried_bodies && site.is_function
            || self.eta_long && terms.node(space.term(class)).is_lambda();
        !site.tasks.is_empty() && !is_barred && space.may_be_site(class)
    }
}
