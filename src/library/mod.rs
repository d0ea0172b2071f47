//! Finished abstractions: matching them, rewriting with them, and reading their calls back.

mod calls;
mod inline;
mod joint;
mod rewrite;
mod sorts;
mod tables;
mod template;
#[cfg(test)]
mod tests;
mod unify;

pub(crate) use calls::{Census, census, earlier_forms};
pub(crate) use inline::Inline;
pub(crate) use joint::{Bodies, Body, Ground, Joint, Matched, Passing, Pricer};
pub(crate) use rewrite::Rewriter;
pub(crate) use sorts::{has_sort, likely_sort};
pub(crate) use tables::{Bill, Matcher, Unified};
pub(crate) use template::Template;

use crate::space::{ClassId, Space};
use crate::term::Terms;

/// Which abstractions are allowed, beside what the grammar of a space says. The search and the rewriter both obey it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) no_curried_bodies: bool,
    pub(crate) no_curried_arguments: bool,
    pub(crate) eta_long: bool,
}

impl Shape {
    /// The classes that a call may stand for.
    pub(crate) fn sites(self, terms: &Terms, space: &Space) -> Vec<ClassId> {
        space.classes().filter(|&class| self.allows_site(terms, space, class)).collect()
    }

    /// Whether a call may stand for `class`.
    pub(crate) fn allows_site(self, terms: &Terms, space: &Space, class: ClassId) -> bool {
        let site = space.site(class);
        let is_barred = self.no_curried_bodies && site.is_function
            || self.eta_long && terms.node(space.term(class)).is_lambda();
        !site.tasks.is_empty() && !is_barred && space.may_be_site(class)
    }
}
