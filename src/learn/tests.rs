//! Holds the first abstraction at the default budget against every small body, on e-graphs.

use fastrand::Rng;

use super::{Options, learn};
use crate::budget::{Clock, Ending};
use crate::corpus::Corpus;
use crate::library::Tables;
use crate::refactor::Refactoring;
use crate::rules;
use crate::space::{Column, RowCalls, Savings, Space, Utility};
use crate::term::{Node, Syntax, Terms};

/// Reordering, an identity, a choice, an involution and idempotence. All but the first make cycles.
const RULES: [&str; 5] = [
    "(f ?a ?b) => (f ?b ?a)  (f (f ?a ?b) ?c) <=> (f ?a (f ?b ?c))",
    "(f ?a ?b) => (f ?b ?a)  ?x <=> (f a ?x)  (g a) <=> a",
    "(f a ?x) => ?x  (g (f b ?x)) => (f ?x b)",
    "(g (g ?x)) => ?x  (g (f ?x ?y)) <=> (f (g ?y) (g ?x))",
    "(f ?x ?x) => ?x  (f ?a ?b) => (f ?b ?a)",
];

fn program(rng: &mut Rng, symbols: usize) -> String {
    match symbols {
        1 => ["a", "b", "c"][rng.usize(..3)].into(),
        _ if symbols == 2 || rng.u8(..4) == 0 => format!("(g {})", program(rng, symbols - 1)),
        _ => {
            let left = rng.usize(1..symbols - 1);
            format!("(f {} {})", program(rng, left), program(rng, symbols - 1 - left))
        }
    }
}

/// Every first-order body of two to `most` symbols and parameters, with up to two parameters.
fn bodies(terms: &mut Terms, most: usize) -> Vec<Vec<Node>> {
    let [f, g, leaves @ ..] = ["f", "g", "a", "b", "c"].map(|name| Node::Sym(terms.symbol(name)));
    let mut by_size =
        vec![Vec::new(), leaves.into_iter().chain([0, 1].map(Node::Param)).map(|leaf| vec![leaf]).collect()];
    for size in 2..=most {
        let unary = by_size[size - 1].iter().map(|x| [&[Node::APP, g], &x[..]].concat());
        let pairs =
            (1..size - 1).flat_map(|left| itertools::iproduct!(&by_size[left], &by_size[size - 1 - left]));
        by_size.push(
            unary.chain(pairs.map(|(x, y)| [&[Node::APP, Node::APP, f], &x[..], y].concat())).collect(),
        );
    }
    by_size
        .split_off(2)
        .into_iter()
        .flatten()
        .filter(|code| Node::renumber(code.iter().copied()) == *code)
        .collect()
}

#[test]
fn the_first_abstraction_is_as_good_as_brute_force_on_small_graphs() {
    let (mut corpora, mut cyclic, mut proved, mut missed) = (0, 0, 0, Vec::new());
    let clock = Clock::default();
    for seed in 0.. {
        let mut rng = Rng::with_seed(seed);
        let corpus = Corpus::from_programs((0..6).map(|index| program(&mut rng, 5 + index))).unwrap();
        let options = Options {
            rules: rules::parse("", RULES[seed as usize % RULES.len()], Syntax::default()).unwrap(),
            iterations: 1,
            max_arity: Some(2),
            no_curried_bodies: true,
            no_curried_metavars: true,
            allow_single_task: true,
            threads: 1,
            ..Options::default()
        };
        let mut terms = corpus.terms.clone();
        let forms = Refactoring::new(&mut terms, &corpus.programs, options.rule_settings(), &clock)
            .freeze(&mut terms, &corpus.programs)
            .0;
        let (space, bodies) = (Space::new(&terms, &forms, &corpus.tasks, None), bodies(&mut terms, 8));
        if space.node_count() > 200 {
            continue;
        }
        let (tables, mut savings) = (Tables::new(&terms, &space, usize::MAX, &clock), Savings::default());
        let total = |code: &Vec<Node>| {
            let rows =
                tables.rewrite_unify(code, |class| options.shape().allows_site(&terms, &space, class)).rows;
            let arguments: Vec<_> = (0..rows.columns()).map(Column::new).collect();
            let body: u64 = code.iter().map(|&node| u64::from(terms.own_cost(node))).sum();
            space.total_cost + body
                - savings.run(&space, RowCalls { rows: &rows, arguments: &arguments }, Utility::Exact)
        };
        let best = bodies.iter().map(total).min().unwrap();
        let outcome = learn(&corpus, &options).unwrap();
        missed.extend((outcome.total_cost() > best).then_some(seed));
        if outcome.ending == Ending::Complete {
            assert!(outcome.total_cost() <= best, "seed {seed} ran to its end, and missed {best}: {outcome}");
            proved += usize::from(space.is_cyclic);
        } else {
            assert!(space.is_cyclic, "seed {seed} has no cycle, and should run to its end");
        }
        (corpora, cyclic) = (corpora + 1, cyclic + usize::from(space.is_cyclic));
        if corpora == 100 {
            break;
        }
    }
    assert!(missed.len() <= 1 && cyclic >= 40, "missed {missed:?}, with {cyclic} cyclic");
    // Under an identity or idempotence a body can grow at almost no cost, so those are rarely proved.
    assert!(proved >= 20, "only {proved} of {cyclic} searches on cycles ran to their end");
}
