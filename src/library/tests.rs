//! Holds the tables against the backtracking matcher.

use fastrand::Rng;

use super::unify::Unifier;
use super::{Matcher, Shape};
use crate::budget::Clock;
use crate::corpus::Corpus;
use crate::space::{Column, Forms, Row, Space};
use crate::term::{Definition, Node};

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

#[test]
fn the_tables_find_each_match_that_backtracking_does() {
    let (mut compared, clock) = (0, Clock::default());
    for seed in 0..240 {
        let mut rng = Rng::with_seed(seed);
        let corpus = Corpus::from_programs((0..8).map(|_| term(&mut rng, 12, 1, 0))).unwrap();
        let (mut terms, mut forms) = (corpus.terms.clone(), Forms::written(&corpus.programs));
        // Any nodes will do as alternatives. Many of them make cycles.
        let subterms = terms.subterms(&corpus.programs);
        for _ in 0..80 {
            let [class, f, x] = [0; 3].map(|_| *rng.choice(&subterms).unwrap());
            let node = if rng.u8(..5) == 0 { Node::LAM.map(|_| f) } else { Node::App(f, x) };
            forms.alternatives.entry(class).or_default().push(node);
        }
        let space = Space::new(&terms, &forms, &corpus.tasks, None);
        let mut bodies = Vec::new();
        for size in (0..150).map(|index| 2 + index % 5) {
            let body =
                crate::term::parse(&mut terms, &term(&mut rng, size, 0, 2), crate::term::Dialect::Body)
                    .unwrap();
            let code = Node::renumber(terms.code(body).into_iter());
            bodies.push((terms.decode(&code), code));
        }
        let (symbol, mut matcher) = (terms.symbol("call"), None);
        for (body, code) in bodies {
            let tabled = matcher
                .get_or_insert_with(|| Matcher::new(&terms, &space, usize::MAX, &clock))
                .rewrite_unify(&code, |_| true)
                .rows;
            let arity = tabled.columns();
            let mut unifier = Unifier::new(
                &terms,
                &space,
                Shape::default(),
                &Definition { symbol, arity, body, sort: <_>::default() },
            );
            space.classes().for_each(|class| _ = unifier.rewrite_unify(class));
            // Which occurrence binds a parameter is each matcher's own choice, so an argument is known by its cost.
            let describe = |row: Row| {
                (
                    row.site(),
                    row.potential(),
                    (0..arity)
                        .map(|column| space.value(row.get(Column::new(column))).cost)
                        .collect::<Vec<_>>(),
                )
            };
            let [ours, theirs] = [&tabled, &unifier.matches.rows]
                .map(|rows| rows.iter().map(describe).collect::<std::collections::BTreeSet<_>>());
            assert_eq!(ours, theirs, "seed {seed}: {}", terms.show(body));
            compared += ours.len();
        }
    }
    assert!(compared > 5_000, "only {compared} matches");
}
