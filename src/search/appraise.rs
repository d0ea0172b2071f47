//! What finished bodies save, for a climb. A batch of them is appraised side by side.

use std::cmp::Reverse;

use itertools::Itertools;

use super::bound::Tally;
use super::partial::scramble;
use super::query::Problem;
use super::shortlist::Found;
use super::sketch::{Call, Sketch};
use crate::budget::Clock;
use crate::budget::climb::{CALLS, FORMS_PER_CALL, ROWS_PER_CLASS, SHARED_NODES};
use crate::library::{Bill, Matcher, Unified, has_sort, likely_sort};
use crate::parallel::{self, Spares};
use crate::space::{Calls, Column, Row, Rows, Savings, Utility};
use crate::term::{Node, Sort};

pub(super) struct Appraisal {
    pub(super) found: Found,
    /// It makes some call.
    pub(super) saves: bool,
    /// The query allows it as a result, and not only as a step towards one.
    pub(super) is_eligible: bool,
}

pub(super) struct Appraiser<'a> {
    problem: Problem<'a>,
    /// The part of the corpus that its space has, and so of a body's cost that counts.
    share: f64,
    matcher: Matcher<'a>,
    savings: Spares<Savings>,
    /// The same with the choices, for the few bodies that are sketched.
    choices: Option<Savings>,
    /// The nodes and rows read or written so far.
    pub(super) work: u64,
}

impl<'a> Appraiser<'a> {
    pub(super) fn new(problem: Problem<'a>, share: f64, clock: &'a Clock) -> Self {
        let matcher = Matcher::new(problem.terms, problem.space, ROWS_PER_CLASS, clock);
        Appraiser { problem, share, matcher, savings: Spares::default(), choices: None, work: 0 }
    }

    /// Frees the memory that only makes it faster. Many climbers wait while few run.
    pub(super) fn rest(&mut self) {
        self.matcher.forget();
        (self.savings, self.choices) = Default::default();
    }

    /// The matches of `code`, their columns, and their sort.
    fn matches(&self, code: &[Node]) -> (Unified, Vec<Column>, Sort) {
        let Problem { terms, space, query } = self.problem;
        let mut matched =
            self.matcher.rewrite_unify(code, |class| query.shape.allows_site(terms, space, class));
        let (arity, mut sort) = (matched.rows.columns(), None);
        if space.has_grammar() {
            let all = std::mem::replace(&mut matched.rows, Rows::new(arity));
            let has_open_head = matches!(code.iter().find(|&&node| node != Node::APP), Some(Node::Param(_)));
            sort = likely_sort(space, &all, query.max_arity, has_open_head);
            for row in all.iter().filter(|&row| sort.is_some_and(|sort| has_sort(space, sort, row, arity))) {
                matched.rows.push_copy(row, []);
            }
        }
        (matched, (0..arity).map(Column::new).collect(), sort.unwrap_or_default())
    }

    /// One for each of `codes` in their order, up to the first that saves and has a utility above `goal`.
    pub(super) fn appraise(&mut self, codes: &[Vec<Node>], goal: i64) -> Vec<Appraisal> {
        let is_long = codes.len() > 1 && self.problem.space.node_count() >= SHARED_NODES;
        let appraisals = parallel::map_until(
            is_long,
            codes,
            |code| self.appraise_one(code.clone()),
            |(appraisal, ..)| appraisal.saves && appraisal.found.utility > goal,
        );
        let settle = |(appraisal, bill, visits)| {
            self.work += self.matcher.settle(&bill) + visits;
            appraisal
        };
        appraisals.into_iter().map(settle).collect()
    }

    /// The appraisal, what matching took, and the classes that were visited.
    fn appraise_one(&self, code: Vec<Node>) -> (Appraisal, Bill, u64) {
        let (problem @ Problem { terms, space, query }, (Unified { rows, bill, .. }, arguments, sort)) =
            (self.problem, self.matches(&code));
        let (saving, visits) = self.savings.lend(|savings| {
            let saving = savings.run(space, Calls { rows: &rows, arguments: &arguments }, query.utility);
            (saving, std::mem::take(&mut savings.visits))
        });
        let charge = problem.charge(code.iter().map(|&node| u64::from(terms.own_cost(node))).sum());
        let utility = saving as i64 - (charge as f64 * self.share) as i64;
        let is_constant = |&column: &Column| {
            let value = rows.iter().map(|row| row.get(column)).all_equal_value();
            value.is_ok_and(|class| space.value(class).clearance == u32::MAX)
        };
        let is_eligible = query.has_enough(Tally::of(space, rows.iter()).tasks)
            && query.allows_body(&code)
            && (query.constant_parameters || !arguments.iter().any(is_constant));
        let sites: Vec<_> = rows.iter().map(Row::site).dedup().collect();
        let found =
            Found { utility, arity: arguments.len(), sort, code, fingerprint: scramble(&sites), sites };
        (Appraisal { found, saves: saving > 0, is_eligible }, bill, visits)
    }

    /// `code` with its heaviest calls.
    pub(super) fn sketch(&mut self, code: &[Node]) -> Sketch {
        let (space, (Unified { rows, bill, .. }, arguments, _)) = (self.problem.space, self.matches(code));
        let (choices, calls) = (
            self.choices.get_or_insert_with(|| Savings::with_choices(space)),
            Calls { rows: &rows, arguments: &arguments },
        );
        choices.run(space, calls, Utility::Exact);
        self.work += self.matcher.settle(&bill) + std::mem::take(&mut choices.visits);
        let mut made = choices.calls_made(space, calls);
        made.sort_by_key(|&(index, weight)| {
            Reverse(weight.saturating_mul(rows.get(index).potential().into()))
        });
        let mut calls = Vec::new();
        for (number, (index, weight)) in made.into_iter().take(CALLS).enumerate() {
            let site = rows.get(index).site();
            let earlier = (0..index).rev().map(|index| rows.get(index)).take_while(|row| row.site() == site);
            let forms = rows
                .starting_at(index)
                .take_while(|row| row.site() == site)
                .interleave(earlier)
                .take(FORMS_PER_CALL);
            calls.extend(forms.map(|row| Call {
                number,
                weight,
                site,
                arguments: arguments.iter().map(|&column| row.get(column)).collect(),
            }));
        }
        Sketch { code: code.to_vec(), calls }
    }
}
