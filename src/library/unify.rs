//! RewriteUnify for a finished abstraction: every way in which its body matches a class.
//!
//! This is the plain, backtracking form of the relation that the search computes a hole at a time. Where
//! classes have alternatives it would solve one part at one class again and again, and `tables` stands in.

use itertools::Itertools;
use smallvec::SmallVec;

use super::Shape;
use super::sorts::{has_sort, with_state};
use super::tables::{Matcher, Unified};
use crate::budget::Reserve;
use crate::budget::rewrite::{GOALS_PER_SITE, ROWS_PER_CLASS, TABLE_SHARE};
use crate::space::{ClassId, Column, Kind, Rows, Space};
use crate::term::{Definition, Node, Sort, TermId, Terms, deep};

/// A node of the body. Its function or body is the next entry.
#[derive(Clone, Copy)]
struct Pattern {
    term: TermId,
    node: Node,
    /// Where its argument is.
    argument: usize,
    /// The lambdas above it, and the arguments that it is applied to.
    depth: u32,
    applied: u32,
    /// How many parameters it holds.
    parameters: u32,
    /// It is the body or the body's head.
    is_head: bool,
}

/// What a parameter is bound to, and where.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) value: ClassId,
    /// The lambdas of the body above the parameter.
    pub(super) depth: u32,
    /// By how many arguments the value is eta-expanded.
    pub(super) eta: u32,
}

/// Matches, with a column for each parameter.
pub(super) struct Matches {
    pub(super) rows: Rows,
    bindings: Vec<Binding>,
}

impl Matches {
    /// Every match of `definition` at `sites`, which ascend: those that gain something, or with `keeps_losses`
    /// all. It stops when the `goals` run out. They come with their sort, which is that of `definition` once settled.
    pub(super) fn find(
        terms: &Terms,
        space: &Space,
        shape: Shape,
        definition: &Definition,
        (sites, keeps_losses): (&[ClassId], bool),
        goals: &mut Reserve,
    ) -> (Matches, Sort) {
        let all = Matches::of_any_sort(terms, space, shape, definition, (sites, keeps_losses), goals);
        if !space.has_grammar() {
            return (all, definition.sort);
        }
        let (sort, arity) = (with_state(space, &all.rows, definition.sort), definition.arity);
        let mut kept = Matches { rows: Rows::new(arity), bindings: Vec::new() };
        for (index, row) in all.rows.iter().enumerate().filter(|&(_, row)| has_sort(space, sort, row, arity))
        {
            kept.rows.push_copy(row, []);
            kept.bindings.extend(all.bindings(index));
        }
        (kept, sort)
    }

    /// Tables pay where classes have alternatives and all are searched. Backtracking does the rest.
    fn of_any_sort(
        terms: &Terms,
        space: &Space,
        shape: Shape,
        definition: &Definition,
        (sites, keeps_losses): (&[ClassId], bool),
        goals: &mut Reserve,
    ) -> Matches {
        let (code, clock) = (terms.code(definition.body), goals.clock());
        let is_tabled = space.has_alternatives()
            && !(Node::applies_parameter(&code) && (space.rounds > 0 || shape.eta_long))
            && code.len() > 1;
        if is_tabled && sites.len() >= space.len() / TABLE_SHARE {
            let mut tables = Matcher::new(terms, space, ROWS_PER_CLASS, clock);
            tables.keeps_losses = keeps_losses;
            let matched = tables.rewrite_unify(&code, |class| sites.binary_search(&class).is_ok());
            return Matches::in_order(space, &matched, definition.arity);
        }
        let mut unifier = Unifier { keeps_losses, ..Unifier::new(terms, space, shape, definition) };
        for &site in sites {
            if goals.left() == 0 {
                break;
            }
            goals.spend(unifier.rewrite_unify(site));
        }
        unifier.matches
    }

    /// `matched` with its columns in the order of the parameters. There is none unless each is bound.
    fn in_order(space: &Space, matched: &Unified, arity: usize) -> Matches {
        let mut ordered = Matches { rows: Rows::new(arity), bindings: Vec::new() };
        let columns =
            matched.parameters.iter().enumerate().sorted_by_key(|(_, (number, _))| number).collect_vec();
        for row in matched.rows.iter().filter(|_| columns.len() == arity) {
            let bindings = columns.iter().map(|&(column, &(_, depth))| Binding {
                value: row.get(Column::new(column)),
                depth,
                eta: 0,
            });
            ordered.rows.push(
                row.site(),
                row.potential(),
                space.site(row.site()).weight,
                bindings.clone().map(|bound| bound.value),
            );
            ordered.bindings.extend(bindings);
        }
        ordered
    }

    /// The binding of each parameter in the row of this index.
    pub(super) fn bindings(&self, index: usize) -> &[Binding] {
        &self.bindings[index * self.rows.columns()..][..self.rows.columns()]
    }
}

pub(super) struct Unifier<'a> {
    terms: &'a Terms,
    space: &'a Space,
    shape: Shape,
    patterns: Vec<Pattern>,
    goals: Vec<(usize, ClassId)>,
    bindings: Vec<Option<Binding>>,
    site: ClassId,
    fuel: usize,
    keeps_losses: bool,
    pub(super) matches: Matches,
}

impl<'a> Unifier<'a> {
    pub(super) fn new(terms: &'a Terms, space: &'a Space, shape: Shape, definition: &Definition) -> Self {
        let mut patterns: Vec<_> = (terms.walk(definition.body))
            .map(|(term, depth)| Pattern {
                term,
                node: terms.node(term),
                argument: 0,
                depth,
                applied: 0,
                parameters: 0,
                is_head: false,
            })
            .collect();
        patterns[0].is_head = true;
        for at in 0..patterns.len() {
            if let Pattern { node: Node::App(function, _), applied, is_head, .. } = patterns[at] {
                patterns[at].argument = at + 1 + terms.size(function) as usize;
                (patterns[at + 1].applied, patterns[at + 1].is_head) = (applied + 1, is_head);
            }
        }
        for at in (0..patterns.len()).rev() {
            patterns[at].parameters = match patterns[at].node {
                Node::App(..) => patterns[at + 1].parameters + patterns[patterns[at].argument].parameters,
                Node::Lam(..) => patterns[at + 1].parameters,
                node => u32::from(matches!(node, Node::Param(_))),
            };
        }
        let (goals, bindings) = (Vec::new(), vec![None; definition.arity]);
        let matches = Matches { rows: Rows::new(definition.arity), bindings: Vec::new() };
        Unifier {
            terms,
            space,
            shape,
            patterns,
            goals,
            bindings,
            site: ClassId(0),
            fuel: 0,
            keeps_losses: false,
            matches,
        }
    }

    /// Adds the matches at `site`, and returns the goals that this took.
    pub(super) fn rewrite_unify(&mut self, site: ClassId) -> usize {
        let most = self.patterns.len() + GOALS_PER_SITE;
        (self.site, self.fuel) = (site, most);
        self.with_goals([(0, site)]);
        most - self.fuel
    }

    /// Solves `goals`, the last one first, and then those that wait.
    fn with_goals(&mut self, goals: impl IntoIterator<Item = (usize, ClassId)>) {
        let waiting = self.goals.len();
        self.goals.extend(goals);
        self.solve();
        self.goals.truncate(waiting);
    }

    /// Solves the goals that wait in every way, and leaves them as they were.
    fn solve(&mut self) {
        let Some((at, class)) = self.goals.pop() else { return self.record() };
        if self.fuel > 0 {
            self.fuel -= 1;
            deep(|| self.unify(at, class));
        }
        self.goals.push((at, class));
    }

    fn unify(&mut self, at: usize, class: ClassId) {
        let (space, pattern) = (self.space, self.patterns[at]);
        if class == space.any() || pattern.parameters == 0 && space.term(class) == pattern.term {
            return self.solve();
        }
        if pattern.parameters == 0 && !space.site(class).has_alternatives {
            return;
        }
        if let Node::Param(_) = pattern.node {
            return self.bind(at, class, &[]);
        }
        for node in space.nodes(class) {
            match (pattern.node, node.kind) {
                (Node::App(..), Kind::APP) => {
                    // The side with fewer parameters, then the smaller, is likelier to fail soon.
                    let mut goals = [(at + 1, node.left), (pattern.argument, node.right)];
                    let effort =
                        |at: usize| (self.patterns[at].parameters, self.terms.size(self.patterns[at].term));
                    if effort(at + 1) < effort(pattern.argument) {
                        goals.reverse();
                    }
                    self.with_goals(goals);
                }
                (wanted, kind) if wanted.bare() != space.bare_node(kind) => {}
                (Node::Lam(..), _) => self.with_goals([(at + 1, node.left)]),
                _ => self.solve(),
            }
        }
        if pattern.applied == 0 && at > 0 {
            self.unify_inverted(at, class);
        }
    }

    /// If the pattern is a parameter applied to operands, matches it against the class's inversions.
    fn unify_inverted(&mut self, at: usize, class: ClassId) {
        let space = self.space;
        let Some(count) =
            (at..self.patterns.len()).take(space.rounds + 1).position(|at| self.patterns[at].argument == 0)
        else {
            return;
        };
        if count > 0 && matches!(self.patterns[at + count].node, Node::Param(_)) {
            for (function, reading) in space.readings(class, count).filter(|(_, reading)| !reading.is_plain) {
                let operands = (at..).zip(reading.operands().iter().rev());
                let goals: SmallVec<[_; 4]> =
                    operands.map(|(at, &class)| (self.patterns[at].argument, class)).collect();
                self.bind(at + count, function, &goals);
            }
        }
    }

    /// Binds the parameter at `at`, or checks it against its binding, and goes on with `goals`.
    fn bind(&mut self, at: usize, value: ClassId, goals: &[(usize, ClassId)]) {
        let Pattern { node: Node::Param(index), depth, applied, is_head, .. } = self.patterns[at] else {
            return;
        };
        let (space, index) = (self.space, index as usize);
        let is_expanded = self.shape.eta_long && space.reading(value).is_none();
        if is_expanded
            && (is_head && space.site(self.site).is_function
                || applied > 0 && space.site(value).takes_function)
        {
            return;
        }
        match self.bindings[index] {
            Some(bound) if space.same_argument(self.terms, (value, depth), (bound.value, bound.depth)) => {
                self.with_goals(goals.iter().copied());
            }
            None if space.value(value).clearance >= depth => {
                self.bindings[index] =
                    Some(Binding { value, depth, eta: if is_expanded { applied } else { 0 } });
                self.with_goals(goals.iter().copied());
                self.bindings[index] = None;
            }
            _ => {}
        }
    }

    /// Keeps the match if it binds every parameter, and the call is cheaper than the site.
    fn record(&mut self) {
        let (space, costs) = (self.space, self.terms.costs());
        let price =
            |bound: Binding| u64::from(space.value(bound.value).cost) + costs.of_eta_expansion(bound.eta);
        let Some(arguments) = self.bindings.iter().map(|bound| bound.map(price)).sum::<Option<u64>>() else {
            return;
        };
        let gain = u64::from(space.value(self.site).cost)
            .saturating_sub(costs.of_call(self.bindings.len()) + arguments);
        if gain > 0 || self.keeps_losses {
            let bindings = self.bindings.iter().flatten();
            let values = bindings.clone().map(|bound| bound.value);
            self.matches.rows.push(self.site, gain as u32, space.site(self.site).weight, values);
            self.matches.bindings.extend(bindings);
        }
    }
}
