//! Gives long chains the groupings that a search or a finished body needs. [`crate::chains`] has the idea.
//!
//! Such groupings are *transient*: they serve for one abstraction, and rewriting drops those that no call has used.

use itertools::Itertools;
use smallvec::SmallVec;

use super::learner::Learner;
use super::query::query;
use crate::budget;
use crate::chains::{Graph, Motif, Proposal, proposals};
use crate::corpus::Tasks;
use crate::library::{Matches, Pattern, Purpose, Templates};
use crate::limits;
use crate::search::Query;
use crate::space::{Forms, Space};
use crate::term::{Callee, Definition, Inliner, Map, Node, Symbol, TermId};

/// A space in which a new abstraction can take any operands of the long chains.
pub(super) struct Regrouped {
    pub(super) space: Space,
    /// Earlier abstractions, with their matches in that space. The new one may take operands from their calls, and they
    /// may then have calls among those that are left.
    pub(super) earlier: Vec<(Matches, Symbol)>,
}

impl Learner<'_> {
    /// Each of `library` with the calls inlined that stand for chains. So if `pair` is `(+ a #0)`, then `(+ (pair b) c)`
    /// becomes `(+ (+ a b) c)`, which can take those three operands from anywhere in a sum.
    fn with_chains_inlined(&mut self, library: &[Definition]) -> Vec<Definition> {
        let (mut chains, mut all) = (Map::default(), Vec::new());
        for &definition in library {
            let find = |symbol| chains.get(&symbol).copied().map(Callee::Wanted);
            let body = Inliner::new(find, false)
                .with_most_nodes(budget::climb::BODY_NODES)
                .inline(&mut self.terms, definition.body);
            // Under strict evaluation, a call can be safe for the inlined body and not for the body itself.
            let body = body.filter(|_| !self.job.options.strict);
            let mut inlined = Definition { body: body.unwrap_or(definition.body), ..definition };
            // Under a grammar or strict evaluation, a call with one more argument is another call.
            if self.job.language.is_none()
                && let Some(body) = self.completed(inlined.body)
            {
                (inlined.body, inlined.arity) = (body, inlined.arity + 1);
            }
            if self.terms.operator_of(&self.operators, inlined.body).is_some() {
                chains.insert(definition.symbol, inlined);
            }
            all.push(inlined);
        }
        all
    }

    /// `body` with a parameter for its second operand, if it is an operator with only one: `(+ a #0)` for `(+ a)`.
    fn completed(&mut self, body: TermId) -> Option<TermId> {
        let Node::App(head, _) = self.terms.node(body) else { return None };
        let arity = Node::arity(&self.terms.code(body));
        let is_operator = self.operators.iter().any(|operator| operator.head == head);
        let parameter =
            (is_operator && arity < limits::PARAMETERS).then(|| self.terms.add(Node::Param(arity as u32)))?;
        Some(self.terms.apply(body, [parameter]))
    }

    /// The space in which to apply any one of the `new` definitions to `forms`, which may call `library`.
    /// `None` if they need no groupings that `forms` lacks.
    pub(super) fn regrouped_for(
        &mut self,
        forms: &Forms,
        library: &[Definition],
        new: &[Definition],
    ) -> Option<Regrouped> {
        if self.operators.is_empty() {
            return None;
        }
        let mut earlier = self.with_chains_inlined(&[library, new].concat());
        let inlined = earlier.split_off(library.len());
        earlier.retain(|own| self.terms.operator_of(&self.operators, own.body).is_some());
        let bodies = new.iter().chain(&inlined).map(|own| own.body).collect_vec();
        let forms = self.regrouped(forms, &bodies, &earlier.iter().map(|own| own.body).collect_vec())?;
        let space = self.space_to_rewrite(&forms, library);
        let earlier =
            earlier.into_iter().map(|own| (self.matches_anywhere(&space, own), own.symbol)).collect();
        Some(Regrouped { space, earlier })
    }

    /// The forms of `regrouped` with calls of `definition`, which has these `matches` and may call `library`.
    pub(super) fn rewrite_regrouped(
        &mut self,
        Regrouped { space, earlier }: &Regrouped,
        library: &[Definition],
        (definition, matches): (Definition, &Matches),
    ) -> Forms {
        if self.operators.is_empty() {
            return self.rewrite(space, &[matches], &[definition.symbol]);
        }
        let inlined = self.with_chains_inlined(&[library, &[definition]].concat()).pop();
        let inlined =
            inlined.filter(|own| own.body != definition.body).map(|own| self.matches_anywhere(space, own));
        let own = [matches].into_iter().chain(&inlined).map(|matches| (matches, definition.symbol));
        let (members, names): (Vec<_>, Vec<_>) =
            earlier.iter().map(|(matches, name)| (matches, *name)).chain(own).unzip();
        self.rewrite(space, &members, &names)
    }

    /// `forms` with the groupings for all of `library` at once, and for the groups of operands that many chains share.
    /// Those are the groupings in which an exchange prices its drafts.
    pub(super) fn regrouped_for_exchange(&mut self, forms: &Forms, library: &[Definition]) -> Option<Forms> {
        if self.operators.is_empty() {
            return None;
        }
        let mut templates = Templates::new(false);
        let mut inline = |&definition: &Definition| {
            let template = templates.of(&mut self.terms, definition);
            templates.insert(&mut self.terms, definition.symbol, template.as_ref());
            Some(self.terms.decode(&template?.code))
        };
        let bodies = library.iter().filter_map(&mut inline).collect_vec();
        let job = self.job;
        let (shared, _) = self.with_shared_groups(forms, &job.corpus.tasks, &query(job, 0, 1));
        self.regrouped(shared.as_ref().unwrap_or(forms), &bodies, &[]).or(shared)
    }

    pub(super) fn matches_anywhere(&self, space: &Space, definition: Definition) -> Matches {
        let (sites, pattern) = (self.sites(space), Pattern::of(&self.terms, definition));
        Matches::find(&self.terms, self.job.target(space, &sites), pattern, Purpose::Given)
    }

    /// `forms` with the groupings in which `bodies` match, and in which `fillers` match what those leave of a chain.
    /// `None` if it has them all.
    pub(super) fn regrouped(
        &mut self,
        forms: &Forms,
        bodies: &[TermId],
        fillers: &[TermId],
    ) -> Option<Forms> {
        let [motifs, fillers] = [bodies, fillers].map(|all| {
            let all = all.iter().map(|&body| self.completed(body).unwrap_or(body)).unique().collect_vec();
            all.into_iter()
                .filter_map(|body| Motif::of_body(&self.terms, &self.operators, body))
                .collect_vec()
        });
        if motifs.is_empty() {
            return None;
        }
        let mut graph = Graph::new(&mut self.terms, forms, &self.operators);
        let mut chains = graph.whole_chains();
        chains.retain(|&(class, operator)| graph.lacks_groupings(class, operator));
        let groupings = graph.groupings((&motifs, &fillers), &chains, &self.job.clock);
        let mut forms = forms.clone();
        let is_any = groupings.into_iter().fold(false, |is_any, grouping| {
            forms.add_transient(&self.terms, grouping.class, grouping.term) | is_any
        });
        is_any.then_some(forms)
    }

    /// `forms` with the groupings for the groups of operands that many of its chains share, and the bodies that those
    /// groups suggest to `query`. Its programs have these `tasks`.
    pub(super) fn with_shared_groups(
        &mut self,
        forms: &Forms,
        tasks: &Tasks,
        query: &Query,
    ) -> (Option<Forms>, Vec<Vec<Node>>) {
        if self.operators.is_empty() {
            return (None, Vec::new());
        }
        let nodes = forms.alternatives.values().map(SmallVec::len).sum();
        let work = |operands| {
            let steps = budget::chains::proposing_steps(query.budget.position, operands, nodes);
            query.budget.effort.of(steps as u64) as usize
        };
        let found = proposals(
            &self.terms,
            (forms, |program| tasks.weight(program)),
            (&self.operators, query.allowed.max_arity),
            (work, query.seed, &self.job.clock),
        );
        let (groups, bodies): (Vec<_>, Vec<_>) =
            found.into_iter().map(|Proposal { group, bodies }| (self.terms.decode(&group), bodies)).unzip();
        (self.regrouped(forms, &groups, &[]), bodies.concat())
    }
}
