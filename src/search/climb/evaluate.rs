//! What a finished body saves, and where it is called.

use std::cmp::Reverse;

use itertools::Itertools;

use super::specialise::{Call, Sketch};
use crate::budget::climb::{CALLS, FORMS_PER_CALL, MATCHES_PER_CLASS};
use crate::budget::{self, Clock};
use crate::corpus::TaskSet;
use crate::library::{Bill, Pattern, TableMatches, Tables, has_sort, likely_sort};
use crate::parallel::{self, Spares};
use crate::search::query::Problem;
use crate::search::shortlist::Found;
use crate::space::{Column, Row, RowCalls, Rows, Savings, Utility};
use crate::term::{Node, Sort};

pub(super) struct Evaluation {
    pub(super) found: Found,
    pub(super) makes_calls: bool,
    /// The query allows it as a result, and not only as a step towards one.
    pub(super) is_allowed: bool,
}

pub(super) struct Evaluator<'a> {
    pub(super) problem: Problem<'a>,
    /// The share of the corpus that its space has. Only that share of a body's cost is charged.
    share: f64,
    tables: Tables<'a>,
    savings: Spares<Savings>,
    /// For the few bodies that are sketched, where it matters which calls are made.
    savings_with_choices: Option<Savings>,
    /// The nodes and rows that were read or written so far.
    pub(super) work: u64,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(problem: Problem<'a>, share: f64, clock: &'a Clock) -> Self {
        let tables = Tables::new(problem.terms, problem.space, MATCHES_PER_CLASS, clock);
        Evaluator { problem, share, tables, savings: Spares::default(), savings_with_choices: None, work: 0 }
    }

    /// The matches of `code`, and the sort that they have under a grammar.
    fn matches(&self, code: &[Node]) -> (TableMatches, Sort) {
        let Problem { terms, space, query } = self.problem;
        let mut matches =
            self.tables.rewrite_unify(code, |class| query.allowed.shape.allows_site(terms, space, class));
        if !space.has_grammar() {
            return (matches, Sort::default());
        }
        let arity = matches.rows.columns();
        let all = std::mem::replace(&mut matches.rows, Rows::new(arity));
        let has_parameter_as_head =
            matches!(code.iter().find(|&&node| node != Node::APP), Some(Node::Param(_)));
        let sort = likely_sort(space, &all, query.allowed.max_arity, has_parameter_as_head);
        let check = space.call_check(code, arity);
        for row in all.iter().filter(|&row| sort.is_some_and(|sort| has_sort(space, sort, row, arity))) {
            let arguments = (0..arity).map(|parameter| row.get(Column::new(parameter)));
            if check.as_ref().is_none_or(|check| space.is_safe(terms, check, row.site(), arguments)) {
                matches.rows.push_copy(row, []);
            }
        }
        (matches, sort.unwrap_or_default())
    }

    /// Evaluates `codes` in their order, up to the first that makes a call and has a utility above `to_beat`.
    pub(super) fn evaluate(&mut self, codes: &[Vec<Node>], to_beat: i64) -> Vec<Evaluation> {
        let is_worth_threads = codes.len() > 1 && self.problem.space.node_count() >= budget::threads::NODES;
        let evaluations = parallel::map_until(
            is_worth_threads,
            codes,
            |code| self.evaluate_one(code.clone()),
            |(evaluation, ..)| evaluation.makes_calls && evaluation.found.utility > to_beat,
        );
        let count_work = |(evaluation, bill, visits)| {
            self.work += self.tables.count(&bill) + visits;
            evaluation
        };
        evaluations.into_iter().map(count_work).collect()
    }

    /// The evaluation of `code`, the work of matching it, and the nodes that pricing it has read.
    fn evaluate_one(&self, code: Vec<Node>) -> (Evaluation, Bill, u64) {
        let problem @ Problem { terms, space, query } = self.problem;
        let (TableMatches { rows, bill, .. }, sort) = self.matches(&code);
        let arguments = (0..rows.columns()).map(Column::new).collect_vec();
        let (saving, visits) = self.savings.lend(|savings| {
            let saving = savings.run(space, RowCalls { rows: &rows, arguments: &arguments }, query.utility);
            (saving, std::mem::take(&mut savings.visits))
        });
        let charge = problem.charge(code.iter().map(|&node| u64::from(terms.own_cost(node))).sum());
        let utility = saving as i64 - (charge as f64 * self.share) as i64;

        let sites = rows.iter().map(Row::site).dedup().collect_vec();
        let tasks = sites.iter().fold(TaskSet::default(), |tasks, &site| tasks.union(space.site(site).tasks));
        let is_constant = |&column: &Column| {
            let value = rows.iter().map(|row| row.get(column)).all_equal_value();
            value.is_ok_and(|class| space.value(class).clearance == u32::MAX)
        };
        let is_allowed = query.allowed.has_enough_tasks(tasks)
            && query.allowed.allows_body(&code)
            && (query.allowed.constant_parameters || !arguments.iter().any(is_constant));
        let found = Found::new(Pattern { code, arity: arguments.len(), sort }, utility, sites);
        (Evaluation { found, makes_calls: saving > 0, is_allowed }, bill, visits)
    }

    /// `code` with those of its calls that save most.
    pub(super) fn sketch(&mut self, code: &[Node]) -> Sketch {
        let (space, (TableMatches { rows, bill, .. }, _)) = (self.problem.space, self.matches(code));
        let arguments = (0..rows.columns()).map(Column::new).collect_vec();
        let savings = self.savings_with_choices.get_or_insert_with(|| Savings::with_choices(space));
        let possible = RowCalls { rows: &rows, arguments: &arguments };
        savings.run(space, possible, Utility::Exact);
        self.work += self.tables.count(&bill) + std::mem::take(&mut savings.visits);
        let mut made = savings.calls_made(space, possible);
        made.sort_by_key(|&(index, weight)| {
            Reverse(weight.saturating_mul(rows.get(index).potential().into()))
        });

        let mut calls = Vec::new();
        for (number, (index, weight)) in made.into_iter().take(CALLS).enumerate() {
            // The other rows of the site are other ways to write this call. They lie around the one that was made.
            let site = rows.get(index).site();
            let later = rows.starting_at(index).take_while(|row| row.site() == site);
            let earlier = (0..index).rev().map(|index| rows.get(index)).take_while(|row| row.site() == site);
            calls.extend(later.interleave(earlier).take(FORMS_PER_CALL).map(|row| Call {
                number,
                weight,
                site,
                arguments: arguments.iter().map(|&column| row.get(column)).collect(),
            }));
        }
        Sketch { code: code.to_vec(), calls }
    }
}
