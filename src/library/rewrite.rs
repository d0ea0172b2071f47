//! Rewrites a space with one abstraction, at the cheapest set of sites.

use itertools::Itertools;
use smallvec::SmallVec;

use super::unify::Unifier;
use crate::Utility;
use crate::search::Shape;
use crate::space::{Calls, Choice, ClassId, Forms, Savings, Space};
use crate::term::{Definition, Map, Node, Set, TermId, Terms, deep};

/// How many equally cheap calls a class keeps beside the chosen one.
const SPARE_CALLS: usize = 8;

pub(crate) struct Rewriter<'a> {
    space: &'a Space,
    /// The abstraction, with its parameters in the current order.
    pub(crate) definition: Definition,
    /// For each argument of a call, which of a row's parameters it is.
    order: Vec<usize>,
    rows: Vec<u32>,
    savings: Savings,
    extracted: Vec<Option<TermId>>,
    /// A match takes a new lambda that has sites inside. Only another pass can make both calls.
    pub(crate) has_hidden_sites: bool,
}

impl<'a> Rewriter<'a> {
    /// Chooses the calls to make among `sites`, which come in ascending order.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        shape: Shape,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
    ) -> Self {
        let mut unifier = Unifier::new(terms, space, shape, &definition);
        sites
            .filter(|&site| shape.allows_site(terms, space, site))
            .for_each(|site| unifier.rewrite_unify(site));
        let (rows, mut savings) = (unifier.rows, Savings::with_choices(space));
        let arguments: Vec<_> = (2..2 + definition.arity).collect();
        savings.run(
            space,
            Calls { rows: &rows, width: 2 + 3 * definition.arity, arguments: &arguments },
            Utility::Exact,
        );
        let values =
            rows.chunks_exact(2 + 3 * definition.arity).flat_map(|row| &row[2..2 + definition.arity]);
        let has_hidden_sites =
            values.filter_map(|&value| space.origin(ClassId(value))).any(|origin| savings.saved(origin) > 0);
        let (order, extracted) = ((0..definition.arity).collect(), vec![None; space.len()]);
        Rewriter { space, definition, order, rows, savings, extracted, has_hidden_sites }
    }

    /// Up to `count` orders of the parameters, the most promising first.
    ///
    /// Every order saves the same. But calls are curried, so with the least varied argument first
    /// they share the longest prefixes, which later abstractions can take.
    pub(crate) fn orders(&self, count: usize) -> Vec<Vec<usize>> {
        let arity = self.definition.arity;
        let variety = |&parameter: &usize| {
            self.rows.chunks_exact(2 + 3 * arity).map(|row| row[2 + parameter]).collect::<Set<_>>().len()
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
                let calls: SmallVec<[_; 4]> = self.rows_at(class).map(|at| self.call(terms, at)).collect();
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

    /// Where the rows of `site` start that save the most, arguments included.
    fn rows_at(&self, site: ClassId) -> impl Iterator<Item = usize> + use<> {
        let (arity, width) = (self.definition.arity, 2 + 3 * self.definition.arity);
        let Choice::Call(chosen) = self.savings.choice(site) else {
            return SmallVec::<[usize; 4]>::new().into_iter();
        };
        let saved = |at: &usize| {
            let inside =
                self.rows[at + 2..at + 2 + arity].iter().map(|&value| self.savings.saved(ClassId(value)));
            self.rows[at + 1] + inside.sum::<u32>()
        };
        let rows =
            (chosen as usize..self.rows.len()).step_by(width).take_while(|&at| self.rows[at] == site.0);
        rows.filter(|at| saved(at) == self.savings.saved(site))
            .take(4 * SPARE_CALLS)
            .collect::<SmallVec<_>>()
            .into_iter()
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
            (None, Choice::Call(at)) => deep(|| self.call(terms, at as usize)),
        };
        debug_assert!(
            terms.cost(term) + u64::from(self.savings.saved(class)) <= space.value(class).cost.into()
        );
        self.extracted[class.index()] = Some(term);
        term
    }

    /// The call that the row at `at` describes.
    fn call(&mut self, terms: &mut Terms, at: usize) -> TermId {
        let (space, arity) = (self.space, self.definition.arity);
        let mut call = terms.add(Node::Sym(self.definition.symbol));
        for position in 0..arity {
            let column = at + 2 + self.order[position];
            let (value, depth, eta) =
                (ClassId(self.rows[column]), self.rows[column + arity], self.rows[column + 2 * arity]);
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
