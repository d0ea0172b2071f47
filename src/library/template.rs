//! Abstractions with the calls in their bodies inlined.
//!
//! The *template* of an abstraction is its body in the corpus's own symbols. It matches the programs as they came,
//! whatever else the library has. With `f = (+ #0 (g #1))`, the body `(h (f a #0))` has the template
//! `(h (+ a (g #0)))`. A body that is a partial call gains parameters: `(f a)` has the template `(+ a (g #0))`.

use super::pattern::Pattern;
use crate::budget::Reserve;
use crate::budget::rewrite::TEMPLATE_NODES;
use crate::limits;
use crate::term::{Callee, Definition, Inliner, Map, Node, Symbol, Terms};

/// The templates of a library, which is added to one abstraction at a time.
pub(crate) struct Templates {
    /// For each name, a definition whose body is the template. `None` if that abstraction has no template.
    by_name: Map<Symbol, Option<Definition>>,
    /// The programs may have been rewritten by beta-inversion, so a lambda that a call passes is reduced.
    reduces_lambdas: bool,
}

impl Templates {
    pub(crate) fn new(reduces_lambdas: bool) -> Templates {
        Templates { by_name: Map::default(), reduces_lambdas }
    }

    /// Records that the abstraction `name` has this template, or none.
    pub(crate) fn insert(&mut self, terms: &mut Terms, name: Symbol, template: Option<&Pattern>) {
        self.by_name.insert(name, template.map(|template| template.define(terms, name)));
    }

    /// The [template](Self::of) of `definition`, if the `nodes` that a whole library shares have not run out.
    pub(crate) fn within(
        &self,
        terms: &mut Terms,
        definition: Definition,
        nodes: &mut Reserve,
    ) -> Option<Pattern> {
        let template = (nodes.left() > 0).then(|| self.of(terms, definition)).flatten();
        nodes.spend(
            template.as_ref().map_or(terms.size(definition.body) as usize, |template| template.code.len()),
        );
        template
    }

    /// The template of `definition`, whose callees have all been inserted.
    ///
    /// There is none if it would be too large, if a callee has none, or if the body passes a partial call to one of
    /// its own parameters. With `f` as above, `(#0 (f a))` does that, and no call is left to inline.
    pub(crate) fn of(&self, terms: &mut Terms, definition: Definition) -> Option<Pattern> {
        let Definition { mut arity, mut sort, mut body, .. } = definition;
        let callee = |node| if let Node::Sym(name) = node { *self.by_name.get(&name)? } else { None };
        let find = |name| callee(Node::Sym(name)).map(Callee::Wanted);
        let mut inliner = Inliner::new(find, self.reduces_lambdas).with_most_nodes(TEMPLATE_NODES);
        loop {
            inliner.allow_repeats(TEMPLATE_NODES);
            body = inliner.inline(terms, body)?;
            let (head, arguments) = terms.spine(body);
            let Some(partial) = callee(terms.node(head)) else { break };
            if arguments.len() >= partial.arity || arity > limits::PARAMETERS {
                return None;
            }
            // The body is a partial call, so each argument that it lacks becomes a new parameter.
            for missing in arguments.len()..partial.arity {
                if partial.sort.is_name(missing) {
                    sort = sort.with_name(arity);
                }
                let parameter = terms.add(Node::Param(arity as u32));
                body = terms.add(Node::App(body, parameter));
                arity += 1;
            }
        }
        let code = terms.code(body);
        let has_call =
            code.iter().any(|node| matches!(node, Node::Sym(name) if self.by_name.contains_key(name)));
        let has_few_parameters = arity <= limits::PARAMETERS.min(limits::ARITY + sort.name_count());
        (!has_call && has_few_parameters && Node::arity(&code) == arity).then_some(Pattern {
            code,
            arity,
            sort,
        })
    }
}
