//! Holds each fast path against its plain version: the tables against the backtracking matcher, and the prices of
//! many libraries at once against the programs that each of them writes.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;

use super::{Matcher, Matches, PartialCalls, Pattern, Purpose, Rewriter, Shape, Tables, Target};
use crate::budget::Clock;
use crate::corpus::Corpus;
use crate::space::{Column, Forms, Row, Space};
use crate::term::{Dialect, Node, Terms, parse};

/// A term of `size` nodes or so over `f`, `a`, the variables in scope and `parameters`.
fn term(rng: &mut Rng, size: usize, depth: usize, parameters: usize) -> String {
    match (size, rng.u8(..6)) {
        (0 | 1, 0..3) if parameters > 0 => format!("#{}", rng.usize(..parameters)),
        (0 | 1, 3 | 4) if depth > 0 => format!("${}", rng.usize(..depth)),
        (0 | 1, _) => ["f", "a"][rng.usize(..2)].into(),
        (_, 0) => format!("(lam {})", term(rng, size - 1, depth + 1, parameters)),
        _ => {
            let left = rng.usize(1..size);
            format!("({} {})", term(rng, left, depth, parameters), term(rng, size - left, depth, parameters))
        }
    }
}

/// A random corpus, and its space with this many random nodes as `alternatives`. Many of those make cycles.
fn case(rng: &mut Rng, alternatives: usize) -> (Corpus, Space) {
    let corpus = Corpus::from_programs((0..8).map(|_| term(rng, 12, 1, 0))).unwrap();
    let (subterms, mut forms) = (corpus.terms.subterms(&corpus.programs), Forms::written(&corpus.programs));
    for _ in 0..alternatives {
        let [class, f, x] = [0; 3].map(|_| *rng.choice(&subterms).unwrap());
        let node = if rng.u8(..5) == 0 { Node::LAM.map(|_| f) } else { Node::App(f, x) };
        forms.alternatives.entry(class).or_default().push(node);
    }
    let space = Space::new(&corpus.terms, &forms, &corpus.tasks, None);
    (corpus, space)
}

fn pattern(rng: &mut Rng, terms: &mut Terms, size: usize) -> Pattern {
    let body = parse(terms, &term(rng, size, 0, 2), Dialect::Body).unwrap();
    let code = Node::renumber(terms.code(body).into_iter());
    Pattern { arity: Node::arity(&code), code, sort: <_>::default() }
}

#[test]
fn the_tables_find_each_match_that_backtracking_does() {
    let (mut compared, clock) = (0, Clock::default());
    for seed in 0..240 {
        let mut rng = Rng::with_seed(seed);
        let (Corpus { mut terms, .. }, space) = case(&mut rng, 80);
        let patterns = (0..150).map(|index| pattern(&mut rng, &mut terms, 2 + index % 5)).collect_vec();
        let tables = Tables::new(&terms, &space, usize::MAX, &clock);
        for pattern in patterns {
            // Which occurrence binds a parameter is each matcher's own choice, so an argument is known by its cost.
            let cost = |value| space.value(value).cost;
            let of_row = |row: Row| {
                (
                    row.site(),
                    (0..pattern.arity).map(|column| cost(row.get(Column::new(column)))).collect_vec(),
                )
            };
            let by_tables: BTreeSet<_> =
                tables.rewrite_unify(&pattern.code, |_| true).rows.iter().map(of_row).collect();

            let mut matcher = Matcher::new(&terms, &space, Shape::default(), &pattern);
            space.classes().for_each(|class| _ = matcher.rewrite_unify(class, usize::MAX));
            let calls = matcher.found;
            let of_call = |call| {
                (calls.get(call).site, calls.bindings(call).map(|bound| cost(bound.value)).collect_vec())
            };
            assert_eq!(by_tables, calls.ids().map(of_call).collect(), "seed {seed}: {pattern:?}");
            compared += by_tables.len();
        }
    }
    assert!(compared > 5_000, "only {compared} matches");
}

#[test]
fn each_of_many_libraries_saves_what_its_programs_do() {
    let (mut differing, clock, shape) = (0, Clock::default(), Shape::default());
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (Corpus { mut terms, programs, tasks, .. }, space) = case(&mut rng, seed as usize % 2 * 20);
        let sites = shape.sites(&terms, &space);
        let target = Target { space: &space, shape, sites: &sites, clock: &clock };
        let patterns = (0..16).map(|index| pattern(&mut rng, &mut terms, 3 + index % 3)).collect_vec();
        let members = patterns
            .into_iter()
            .map(|pattern| Matches::find(&terms, target, pattern, Purpose::Together))
            .collect_vec();
        let names = (0..members.len()).map(|number| terms.symbol(&format!("fn_{number}"))).collect_vec();
        let rewriter =
            Rewriter::new(&terms, &space, &members.iter().collect_vec(), PartialCalls::Thorough, &clock);

        let sets = (0..20).map(|_| members.iter().map(|_| rng.bool()).collect_vec()).collect_vec();
        let savings = rewriter.savings(&sets.iter().map(Vec::as_slice).collect_vec());
        for (set, &saving) in sets.iter().zip(&savings) {
            let written = rewriter.choose_among(set).writer(&mut terms, &names).programs(0..programs.len());
            assert_eq!(tasks.cost(&terms, &programs) - tasks.cost(&terms, &written), saving, "seed {seed}");
        }
        differing += usize::from(savings.iter().unique().count() > 2);
    }
    assert!(differing > 100, "the libraries differed in only {differing} cases");
}
