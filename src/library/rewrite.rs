//! Rewrites a space with one abstraction, at the cheapest set of sites.

use std::cmp::Reverse;

use itertools::Itertools;
use smallvec::SmallVec;

use super::Shape;
use super::unify::{Binding, Matches};
use crate::budget::rewrite::{CALLS_PER_CLASS, GRACE_GOALS};
use crate::budget::{Clock, Reserve};
use crate::space::{Calls, Choice, ClassId, Column, Forms, Row, Savings, Space, Utility};
use crate::term::{Definition, Node, Set, TermId, Terms, deep};

pub(crate) struct Rewriter<'a> {
    space: &'a Space,
    /// The abstraction, with its parameters in the current order.
    pub(crate) definition: Definition,
    /// For each argument of a call, which of a row's parameters it is.
    order: Vec<usize>,
    matches: Matches,
    savings: Savings,
    /// How much cheaper the calls make the corpus, weighted.
    pub(crate) saving: u64,
    extracted: Vec<Option<TermId>>,
    /// A match takes a new lambda that has sites inside. Only another pass can make both calls.
    pub(crate) has_hidden_sites: bool,
}

impl<'a> Rewriter<'a> {
    /// Chooses the calls to make among `sites`, which come in ascending order. Soon after the clock has
    /// run out, it leaves the remaining sites alone.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        shape: Shape,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
        clock: &Clock,
    ) -> Self {
        let mut goals = Reserve::new(usize::MAX, clock).with_grace(GRACE_GOALS);
        Rewriter::within(terms, space, shape, definition, sites, &mut goals)
    }

    /// The same, as far as the `goals` last.
    pub(crate) fn within(
        terms: &Terms,
        space: &'a Space,
        shape: Shape,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
        goals: &mut Reserve,
    ) -> Self {
        let sites: Vec<_> = sites.filter(|&site| shape.allows_site(terms, space, site)).collect();
        let ((matches, sort), mut savings) = (
            Matches::find(terms, space, shape, &definition, (&sites, false), goals),
            Savings::with_choices(space),
        );
        let arguments: Vec<_> = (0..definition.arity).map(Column::new).collect();
        let saving = savings.run(space, Calls { rows: &matches.rows, arguments: &arguments }, Utility::Exact);
        let values = matches.rows.iter().flat_map(|row| arguments.iter().map(move |&column| row.get(column)));
        let has_hidden_sites =
            values.filter_map(|value| space.origin(value)).any(|origin| savings.saved(origin) > 0);
        let (order, extracted) = ((0..definition.arity).collect(), vec![None; space.len()]);
        let definition = Definition { sort, ..definition };
        Rewriter { space, definition, order, matches, savings, saving, extracted, has_hidden_sites }
    }

    /// Up to `count` orders of the parameters, the most promising first.
    ///
    /// Every order saves the same. But calls are curried, so with the least varied argument first
    /// they share the longest prefixes, which later abstractions can take.
    pub(crate) fn orders(&self, count: usize) -> Vec<Vec<usize>> {
        let arity = self.definition.arity;
        let variety = |&parameter: &usize| {
            self.matches.rows.iter().map(|row| row.get(Column::new(parameter))).collect::<Set<_>>().len()
        };
        (0..arity).sorted_by_cached_key(variety).permutations(arity).take(count).collect()
    }

    /// The parameters by their first occurrence from the right, which is how Stitch numbers them.
    pub(crate) fn order_from_the_right(&self, terms: &Terms) -> Vec<usize> {
        let number = |node| if let Node::Param(number) = node { Some(number as usize) } else { None };
        terms.code(self.definition.body).into_iter().rev().filter_map(number).unique().collect()
    }

    /// Makes calls pass the parameters of the first definition in this order.
    pub(crate) fn reorder(&mut self, terms: &mut Terms, order: Vec<usize>) {
        let position =
            |old: &usize| order.iter().position(|new| new == old).expect("an order has every parameter");
        let positions: Vec<_> = self.order.iter().map(position).collect();
        let parameters: Vec<_> = positions.iter().map(|&new| terms.add(Node::Param(new as u32))).collect();
        self.definition.sort = self.definition.sort.reordered(&positions);
        self.definition.body = self.definition.instantiate(terms, &parameters);
        self.order = order;
        self.extracted.fill(None);
    }

    pub(crate) fn programs(&mut self, terms: &mut Terms) -> Vec<TermId> {
        self.space.programs().iter().map(|&class| self.extract(terms, class)).collect()
    }

    /// The rewritten programs, with all that later abstractions may still match: a class keeps its nodes
    /// and gains its best calls, whichever it is written with. So a later one can take over a site.
    pub(crate) fn forms(&mut self, terms: &mut Terms) -> Forms {
        let (space, mut calls) = (self.space, self.best_calls().into_iter().peekable());
        let mut forms = Forms::written(&self.programs(terms));
        for class in space.classes().filter(|&class| space.site(class).has_alternatives) {
            let (term, mut nodes) = (self.extract(terms, class), SmallVec::<[Node; 4]>::new());
            while let Some((_, index)) = calls.next_if(|&(site, _)| site == class) {
                let call = self.call(terms, index);
                nodes.push(terms.node(call));
            }
            nodes.extend(
                space
                    .nodes(class)
                    .iter()
                    .map(|&node| space.term_node(node, |child| self.extract(terms, child))),
            );
            forms.add(terms, term, nodes);
        }
        forms.tidied()
    }

    /// For each site with alternatives, the indices of the rows that save the most, arguments included.
    fn best_calls(&self) -> Vec<(ClassId, usize)> {
        let saved = |row: Row| {
            let inside = (0..self.definition.arity)
                .map(|parameter| self.savings.saved(row.get(Column::new(parameter))));
            row.potential() + inside.sum::<u32>()
        };
        let rows = self
            .matches
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| self.space.site(row.site()).has_alternatives);
        let sites = rows.chunk_by(|(_, row)| row.site());
        let best = sites.into_iter().flat_map(|(site, rows)| {
            rows.map(|(index, row)| (Reverse(saved(row)), index))
                .k_smallest(CALLS_PER_CLASS)
                .map(move |(_, index)| (site, index))
        });
        best.collect()
    }

    fn extract(&mut self, terms: &mut Terms, class: ClassId) -> TermId {
        let space = self.space;
        let term = match (self.extracted[class.index()], self.savings.choice(class)) {
            (Some(term), _) => return term,
            (None, Choice::Unchanged) => return space.term(class),
            (None, Choice::Node(index)) => {
                let node = deep(|| {
                    space.term_node(space.nodes(class)[index as usize], |child| self.extract(terms, child))
                });
                terms.add(node)
            }
            (None, Choice::Call(index)) => deep(|| self.call(terms, index as usize)),
        };
        debug_assert!(
            terms.cost(term) + u64::from(self.savings.saved(class)) <= space.value(class).cost.into()
        );
        self.extracted[class.index()] = Some(term);
        term
    }

    /// The call that the row of this index describes.
    fn call(&mut self, terms: &mut Terms, index: usize) -> TermId {
        let (space, arity) = (self.space, self.definition.arity);
        let mut call = terms.add(Node::Sym(self.definition.symbol));
        for position in 0..arity {
            let Binding { value, depth, eta } = self.matches.bindings(index)[self.order[position]];
            let argument = if space.reading(value).is_some() {
                terms.decode(&space.argument_code(terms, value, depth))
            } else {
                let argument = self.extract(terms, value);
                let argument = terms.shift(argument, depth, 0);
                terms.eta_expand(argument, eta)
            };
            call = terms.add(Node::App(call, argument));
        }
        call
    }
}
