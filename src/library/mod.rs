//! Finished abstractions: matching them, rewriting with them, and reading their calls back.

mod calls;
mod rewrite;
mod unify;

pub(crate) use calls::{earlier_forms, uses};
pub(crate) use rewrite::Rewriter;

use crate::search::Shape;
use crate::space::{ClassId, Space};
use crate::term::Terms;

impl Shape {
    /// Whether a call may stand for `class`.
    pub(crate) fn allows_site(self, terms: &Terms, space: &Space, class: ClassId) -> bool {
        let site = space.site(class);
        let is_barred = self.no_curried_bodies && site.is_function
            || self.eta_long && terms.node(space.term(class)).is_lambda();
        !site.tasks.is_empty() && !is_barred
    }
}
