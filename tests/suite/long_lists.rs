//! Inputs on which a search to the end takes too long: the budget, and the note where there is none.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use fastrand::Rng;
use hemstitch::{Ending, Outcome};

use crate::common::command::{BINARY, folder, run};
use crate::common::tree::Tree;
use crate::common::{corpus, learn, options, syntactic, verified};

/// Three lists of random bits.
fn bits(length: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(0);
    let mut list = || (0..length).fold("nil".to_owned(), |rest, _| format!("(cons {} {rest})", rng.u8(..2)));
    vec![list(), list(), list()]
}

#[test]
fn without_flags_long_lists_get_a_good_library_that_is_said_to_be_cut() {
    let programs = bits(300);
    let [one, three] =
        [1, 3].map(|threads| run(&format!("learn - -i 4 -t {threads} -o -"), programs.join("\n")));
    assert_eq!((&one.stdout, one.stderr.as_str()), (&three.stdout, ""));
    let outcome = verified(Outcome::from_json(&one.success()).unwrap());
    assert_eq!(
        (outcome.ending, outcome.abstractions[0].ending),
        (Ending::StepLimit, Some(Ending::StepLimit))
    );
    assert!(outcome.to_string().contains("used up its budget"), "{outcome}");
    // One symbol for each bit would halve the cost.
    assert!(outcome.ratio() > 2.3, "{outcome}");
    for (original, rewritten) in programs.iter().zip(&outcome.rewritten) {
        assert_eq!(Tree::parse(rewritten).normal(&outcome).to_string(), *original);
    }
}

#[test]
fn the_budget_changes_nothing_where_a_search_ends() {
    let (budgeted, exhaustive) = (learn(&bits(12), &options(|_| {})), learn(&bits(12), &syntactic()));
    assert_eq!((budgeted.options.exhaustive, exhaustive.options.exhaustive), (Some(false), Some(true)));
    assert_eq!((budgeted.ending, &budgeted.rewritten), (Ending::Complete, &exhaustive.rewritten));
}

#[test]
fn a_run_of_equal_items_is_searched_to_the_end() {
    let row = |length| format!("(row{})", " (cell 0)".repeat(length));
    let mut options = syntactic();
    (options.iterations, options.max_steps) = (1, Some(1_000_000));
    let outcome = verified(hemstitch::learn(&corpus(&[row(200), row(30)]), &options).unwrap());
    assert_eq!(outcome.ending, Ending::Complete, "{outcome}");
}

#[test]
fn a_search_without_a_budget_says_which_flags_would_bound_it() {
    let folder = folder(&[("bits.txt", bits(1_000).join("\n").as_bytes())]);
    let mut command = Command::new(BINARY);
    command.args(["learn", "bits.txt", "--syntactic", "-q", "-t", "1"]).current_dir(folder.path());
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let note = BufReader::new(child.stderr.take().unwrap()).lines().next();
    child.kill().unwrap();
    child.wait().unwrap();
    let note = note.unwrap().unwrap();
    assert!(["--syntactic", "--time-limit", "--max-steps"].iter().all(|flag| note.contains(flag)), "{note}");
}

#[test]
fn a_search_with_a_time_limit_needs_no_note() {
    let ran = run("learn - --syntactic -t 1 --time-limit 4 -o -", bits(1_000).join("\n"));
    assert_eq!(ran.stderr, "");
    assert_eq!(ran.json()["ending"], "time_limit");
}
