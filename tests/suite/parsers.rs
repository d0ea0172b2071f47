//! Seeded round trips: valid input, and valid input damaged at random. `fuzz/` runs the same checks at length.

use fastrand::Rng;

use crate::common::round_trip;
use crate::common::tree::Tree;

const PIECES: [&str; 24] = [
    "(",
    ")",
    "#(",
    "(lam ",
    "(lambda (x y) ",
    "(@ ",
    "$7",
    "#0",
    "?x",
    "=>",
    "<=>",
    " if ",
    ":",
    "->",
    ",",
    "\n",
    "//",
    ";",
    "\"",
    "\\u00e9",
    "ß",
    "\u{feff}",
    "[",
    "Infinity",
];

/// Checks `samples`, which are valid, and mutations of them, some of which must be refused.
fn mutate(samples: &[&str], check: fn(&[u8]) -> bool) {
    assert!(samples.iter().all(|sample| check(sample.as_bytes())));
    let mut rng = Rng::with_seed(0);
    let accepted = (0..1500).filter(|_| {
        let mut bytes = rng.choice(samples).unwrap().as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..=bytes.len());
            let end = (at + rng.usize(..4)).min(bytes.len());
            bytes.splice(at..end, rng.choice(PIECES).unwrap().bytes());
        }
        check(&bytes)
    });
    assert!((1..1500).contains(&accepted.count()));
}

#[test]
fn programs() {
    let mut rng = Rng::with_seed(0);
    let texts: Vec<_> =
        (1..200).map(|size| Tree::random(&mut rng, 1 + size % 20, 1, true).to_string()).collect();
    assert_eq!(crate::common::corpus(&texts).programs().collect::<Vec<_>>(), texts);
    mutate(&["(lambda (x) (#(lambda (f $0)) x (@ g 1.0)))", &texts[17]], round_trip::program);
}

#[test]
fn corpora() {
    let samples = [
        include_str!("../../examples/lists.txt"),
        include_str!("../../examples/request.json"),
        r#"["(f \u00e9)", {"program": "a", "task": 1}]"#,
    ];
    mutate(&samples, round_trip::corpus);
}

#[test]
fn scheme() {
    let small = "(define (f x . r) #| a |# (let loop ((i #x10)) (cond ((< i 0) `(,x #\\( ,@r)) (else #;b (loop (- i 1))))))";
    mutate(
        &[small, "(library (l) (export g) (define g (lambda (s) \"d\" (when s (m! s) '#(1 . 2)))))"],
        round_trip::scheme,
    );
}

#[test]
fn formulas() {
    mutate(
        &["E = m*v**2/2 # kinetic", "f(x, y) = -x^-2 + max(x, 1.5e-3, g())/(pi - y) <= 3"],
        round_trip::infix,
    );
}

#[test]
fn rules() {
    mutate(
        &[
            include_str!("../../rules/lists.rules"),
            "a: (f ?x) => (eval! (+ ?x 1)) if (number ?x) and (distinct ?x 0)\nvariadic: f g\nb <=> c",
        ],
        round_trip::rules,
    );
}

#[test]
fn types() {
    mutate(
        &[include_str!("../../types/text.types"), "```x : int", "':' : pair(t0, t1 -> t0)\n// : int"],
        round_trip::types,
    );
}

#[test]
fn automata() {
    mutate(
        &[include_str!("../../examples/robot-automaton.json"), r#"{"a": {"f": [], "lam": ["a"]}}"#],
        round_trip::automaton,
    );
}

#[test]
fn results() {
    mutate(&[include_str!("../fixtures/format-1.json")], round_trip::result);
}
