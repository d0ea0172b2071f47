//! Long chains, wide rows and doubling libraries take work in proportion to their size, in every command.
//!
//! Work is [counted](crate::budget::meter) and not timed. To match a long body at every site of a long chain
//! is quadratic, and a spelling that doubles has no end.

use fastrand::Rng;
use itertools::Itertools;

use super::verify;
use crate::budget::meter::{Counted, measure};
use crate::corpus::Corpus;
use crate::learn::{Abstraction, Options, Outcome, learn, rewrite};

/// About the nodes of each corpus.
const NODES: usize = 60_000;

/// The most that each command may do for each node of its input. Most of the rows are the fixed parts
/// of the searches' budgets.
const LEARN: Counted = Counted { rows: 7_000, nodes: 2_500 };
const BEAM: Counted = Counted { rows: 10_000, nodes: 6_000 };
const REWRITE: Counted = Counted { rows: 0, nodes: 5_000 };
const VERIFY: Counted = Counted { rows: 0, nodes: 250 };
/// The most bytes of a result for each node of the input.
const RESULT_BYTES: u64 = 80;

/// `(f (g (f … end)))`, with `length` of these `symbols`.
fn chain(rng: &mut Rng, symbols: &[&str], length: usize, end: &str) -> String {
    let opened: String = (0..length).flat_map(|_| ["(", symbols[rng.usize(..symbols.len())], " "]).collect();
    format!("{opened}{end}{}", ")".repeat(length))
}

/// `(head a b a …)`, with `length` of these `symbols`.
fn row(rng: &mut Rng, head: &str, symbols: &[&str], length: usize) -> String {
    format!("({head} {})", (0..length).map(|_| symbols[rng.usize(..symbols.len())]).join(" "))
}

/// Each kind of corpus by its name. It has a few programs of random lengths.
fn corpora(rng: &mut Rng) -> Vec<(&'static str, Vec<String>)> {
    let count = rng.usize(2..6);
    let lengths = (0..count).map(|_| rng.usize(NODES / 3..NODES * 2 / 3) / count).collect_vec();
    let mut each = |program: fn(&mut Rng, usize, &str) -> String| {
        lengths
            .iter()
            .enumerate()
            .map(|(index, &length)| program(rng, length, &format!("z{index}")))
            .collect()
    };
    vec![
        ("numerals", each(|rng, length, own| chain(rng, &["s"], length, own))),
        ("chains", each(|rng, length, own| chain(rng, &["s", "s", "s", "t"], length, own))),
        (
            "open chains",
            each(|rng, length, own| format!("(lam {})", chain(rng, &["s"], length, &format!("({own} $0)")))),
        ),
        ("even rows", each(|rng, length, own| row(rng, own, &["s"], length))),
        ("rows", each(|rng, length, own| row(rng, own, &["s", "s", "s", "t"], length))),
    ]
}

fn library(entries: impl IntoIterator<Item = (usize, String)>) -> Outcome {
    let entry =
        |(index, (arity, body))| Abstraction { name: format!("fn_{index}"), arity, body, ..<_>::default() };
    Outcome { abstractions: entries.into_iter().enumerate().map(entry).collect(), ..Outcome::default() }
}

/// Each kind of library by its name. All match somewhere in the corpora.
fn libraries(rng: &mut Rng) -> Vec<(&'static str, Outcome)> {
    let doubling = |first: &str, count: usize| {
        let twice = (0..count).map(|last| format!("(fn_{last} (fn_{last} #0))"));
        library([first.to_owned()].into_iter().chain(twice).map(|body| (1, body)))
    };
    let (count, length) = (rng.usize(30..40), rng.usize(NODES / 12..NODES / 10));
    let long = [
        (2, chain(rng, &["#0"], length, "#1")),
        (1, chain(rng, &["s"], length, "#0")),
        (1, row(rng, "#0", &["s"], length)),
        (2, "(#0 (#0 #1))".into()),
    ];
    vec![
        ("doubling chains", doubling("(s (s #0))", count)),
        ("doubling rows", doubling("(#0 s s)", count)),
        ("doubling trees", doubling("(lam (#0 (s #0 $0)))", count)),
        ("long bodies", library(long)),
    ]
}

/// The nodes of the programs and the bodies of `outcome`, going by their words.
fn size(outcome: &Outcome) -> u64 {
    let bodies = outcome.abstractions.iter().map(|entry| &entry.body);
    outcome.original.iter().chain(bodies).map(|text| 2 * text.split(' ').count() as u64).sum()
}

/// Runs `command`, which may do this `multiple` of its input, and then `verify`.
fn hold(what: &str, multiple: Counted, command: impl FnOnce() -> Outcome) {
    let (outcome, work) = measure(command);
    let (verdict, check) = measure(|| verify(&outcome).unwrap());
    assert!(verdict.is_ok(), "{what}: {verdict}");
    let size = size(&outcome);
    for (what, work, most) in [(what, work, multiple), (&format!("verify of {what}"), check, VERIFY)] {
        assert!(
            work.rows <= most.rows * size && work.nodes <= most.nodes * size,
            "{what}: {work:?} for {size} nodes"
        );
    }
    let bytes = serde_json::to_string(&outcome).unwrap().len() as u64;
    assert!(bytes <= RESULT_BYTES * size, "{what}: {bytes} bytes for {size} nodes");
}

/// Work is counted on the thread that does it.
fn on_one_thread() -> Options {
    Options { threads: 1, iterations: 3, rewritten_dreamcoder: true, ..Options::default() }
}

#[test]
fn learning_takes_work_in_proportion_to_the_corpus() {
    for (name, programs) in corpora(&mut Rng::with_seed(1)) {
        let corpus = Corpus::from_programs(programs).unwrap();
        hold(&format!("learn on {name}"), LEARN, || learn(&corpus, &on_one_thread()).unwrap());
        hold(&format!("beam on {name}"), BEAM, || {
            learn(&corpus, &Options { beam: 2, ..on_one_thread() }).unwrap()
        });
    }
}

#[test]
fn rewriting_takes_work_in_proportion_to_the_corpus_and_the_library() {
    let mut rng = Rng::with_seed(2);
    for ((name, programs), (kind, library)) in itertools::iproduct!(corpora(&mut rng), libraries(&mut rng)) {
        let corpus = Corpus::from_programs(programs).unwrap();
        hold(&format!("rewrite of {name} with {kind}"), REWRITE, || {
            rewrite(&corpus, &library, &on_one_thread()).unwrap()
        });
    }
}

#[test]
fn a_beam_of_two_on_numerals_takes_a_few_times_the_work_of_greedy() {
    let programs: Vec<String> =
        serde_json::from_str(include_str!("../../tests/inputs/engine/ten-numerals.json")).unwrap();
    let corpus = Corpus::from_programs(programs).unwrap();
    let [(greedy, alone), (beam, wider)] = [1, 2]
        .map(|beam| measure(|| learn(&corpus, &Options { beam, threads: 1, ..Options::default() }).unwrap()));
    assert!(beam.total_cost() <= greedy.total_cost());
    assert!(wider.rows + wider.nodes <= 8 * (alone.rows + alone.nodes), "{wider:?} beside {alone:?}");
}
