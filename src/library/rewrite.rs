//! Rewrites a space with one abstraction, at the cheapest set of sites.

use itertools::Itertools;
use smallvec::SmallVec;

use super::Shape;
use super::unify::{Binding, Matches, Unifier};
use crate::budget::Clock;
use crate::budget::rewrite::{SPARE_CALLS, SPARE_MATCHES};
use crate::space::{Calls, Choice, ClassId, Column, Forms, Row, Savings, Space, Utility};
use crate::term::{Definition, Map, Node, Set, TermId, Terms, deep};

pub(crate) struct Rewriter<'a> {
    space: &'a Space,
    /// The abstraction, with its parameters in the current order.
    pub(crate) definition: Definition,
    /// For each argument of a call, which of a row's parameters it is.
    order: Vec<usize>,
    matches: Matches,
    savings: Savings,
    extracted: Vec<Option<TermId>>,
    /// A match takes a new lambda that has sites inside. Only another pass can make both calls.
    pub(crate) has_hidden_sites: bool,
}

impl<'a> Rewriter<'a> {
    /// Chooses the calls to make among `sites`, which come in ascending order. Matching through rules
    /// can take long, so there an interrupt leaves the remaining sites alone.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        shape: Shape,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
        clock: &Clock,
    ) -> Self {
        let mut unifier = Unifier::new(terms, space, shape, &definition);
        sites
            .take_while(|_| !(space.has_alternatives() && clock.is_interrupted()))
            .filter(|&site| shape.allows_site(terms, space, site))
            .for_each(|site| unifier.rewrite_unify(site));
        let (matches, mut savings) = (unifier.matches, Savings::with_choices(space));
        let arguments: Vec<_> = (0..definition.arity).map(Column::new).collect();
        savings.run(space, Calls { rows: &matches.rows, arguments: &arguments }, Utility::Exact);
        let values = matches.rows.iter().flat_map(|row| arguments.iter().map(move |&column| row.get(column)));
        let has_hidden_sites =
            values.filter_map(|value| space.origin(value)).any(|origin| savings.saved(origin) > 0);
        let (order, extracted) = ((0..definition.arity).collect(), vec![None; space.len()]);
        Rewriter { space, definition, order, matches, savings, extracted, has_hidden_sites }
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

    /// Makes calls pass the parameters of the first definition in this order.
    pub(crate) fn reorder(&mut self, terms: &mut Terms, order: Vec<usize>) {
        let position =
            |old: &usize| order.iter().position(|new| new == old).expect("an order has every parameter");
        let parameters: Vec<_> =
            self.order.iter().map(|old| terms.add(Node::Param(position(old) as u32))).collect();
        self.definition.body = self.definition.instantiate(terms, &parameters);
        self.order = order;
        self.extracted.fill(None);
    }

    pub(crate) fn programs(&mut self, terms: &mut Terms) -> Vec<TermId> {
        self.space.programs().iter().map(|&class| self.extract(terms, class)).collect()
    }

    /// The rewritten programs, with the alternatives that later abstractions may still use. A class
    /// that became a call keeps only its equally cheap calls; any other keeps all its nodes.
    pub(crate) fn forms(&mut self, terms: &mut Terms) -> Forms {
        let space = self.space;
        let mut forms = Forms { programs: self.programs(terms), alternatives: Map::default() };
        for class in space.classes().filter(|&class| space.site(class).has_alternatives) {
            let term = self.extract(terms, class);
            let nodes: SmallVec<[Node; 4]> = if let Choice::Call(_) = self.savings.choice(class) {
                let calls: SmallVec<[_; 4]> =
                    self.best_rows(class).into_iter().map(|index| self.call(terms, index)).collect();
                let equals = calls.into_iter().filter(|&call| terms.cost(call) == terms.cost(term));
                equals.map(|call| terms.node(call)).take(1 + SPARE_CALLS).collect()
            } else {
                space
                    .nodes(class)
                    .iter()
                    .map(|&node| space.term_node(node, |child| self.extract(terms, child)))
                    .collect()
            };
            for node in nodes.into_iter().filter(|&node| node != terms.node(term)) {
                forms.alternatives.entry(term).or_default().push(node);
            }
        }
        for nodes in forms.alternatives.values_mut() {
            nodes.sort_unstable();
            nodes.dedup();
        }
        forms
    }

    /// The indices of the rows of `site` that save the most, arguments included.
    fn best_rows(&self, site: ClassId) -> SmallVec<[usize; 4]> {
        let Choice::Call(chosen) = self.savings.choice(site) else { return SmallVec::new() };
        let saved = |row: Row| {
            let inside = (0..self.definition.arity)
                .map(|parameter| self.savings.saved(row.get(Column::new(parameter))));
            row.potential() + inside.sum::<u32>()
        };
        let rows = self.matches.rows.starting_at(chosen as usize).take_while(|row| row.site() == site);
        let best = (chosen as usize..).zip(rows).filter(|&(_, row)| saved(row) == self.savings.saved(site));
        best.map(|(index, _)| index).take(SPARE_MATCHES).collect()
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
