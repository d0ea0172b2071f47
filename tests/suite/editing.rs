//! `edit`, and libraries that go through many rounds of learning and editing.

use std::sync::Arc;

use fastrand::Rng;
use hemstitch::{Bayes, Corpus, Edit, Options, Outcome, Rules, Types};
use serde_json::json;

use crate::common::command::{folder, run, run_in};
use crate::common::language::{Value, evaluate, keeps_types};
use crate::common::tree::Tree;
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified};

fn changes(change: impl FnOnce(&mut Edit)) -> Edit {
    let mut edit = Edit::default();
    change(&mut edit);
    edit
}

fn dropped(outcome: &Outcome, name: &str) -> Outcome {
    verified(outcome.edit(&changes(|edit| edit.drop.push(name.into()))).unwrap())
}

fn renamed(outcome: &Outcome, pairs: &[(&str, &str)]) -> hemstitch::Result<Outcome> {
    outcome
        .edit(&changes(|edit| edit.rename.extend(pairs.iter().map(|&(old, new)| (old.into(), new.into())))))
}

/// The result in which `programs` have the library `entries`, and no more.
fn applied(entries: &[(usize, &str)], programs: &[&str]) -> Outcome {
    let nothing_new = options(|own| (own.iterations, own.beta_steps) = (0, Some(0)));
    verified(library(entries).library().unwrap().learn(&corpus(programs), &nothing_new).unwrap())
}

#[test]
fn renaming_changes_no_figure_and_may_swap_two_names() {
    let lists = Corpus::load("examples/lists.txt").unwrap();
    let bayes =
        options(|own| (own.objective, own.rewritten_intermediates) = (Arc::new(Bayes::default()), true));
    let outcome = hemstitch::learn(&lists, &bayes).unwrap();
    let swapped = verified(renamed(&outcome, &[("fn_0", "fn_1"), ("fn_1", "fn_0")]).unwrap());
    assert_ne!(swapped.rewritten, outcome.rewritten);
    assert_eq!(
        renamed(&swapped, &[("fn_0", "fn_1"), ("fn_1", "fn_0")]).unwrap().to_json(),
        outcome.to_json()
    );
    let named = verified(renamed(&outcome, &[("fn_0", "fold")]).unwrap());
    assert!(!named.to_json().contains("fn_0") && named.production_weights.unwrap().contains_key("fold"));
}

#[test]
fn a_name_that_is_no_symbol_or_is_in_use_is_refused() {
    let outcome = applied(&[(1, "(f a #0)"), (0, "(g b)")], &["(f a x)"]);
    for name in [
        "", "a b", "(a)", "lam", "lambda", "lam_1", "$0", "#0", "?x", "7", "-1.5", "\"a\"", "a\u{1b}",
        "#(f a)",
    ] {
        let error = renamed(&outcome, &[("fn_0", name)]).unwrap_err().to_string();
        assert!(error.contains("is no symbol"), "{name}: {error}");
    }
    for name in ["f", "x", "b", "fn_1"] {
        assert!(
            renamed(&outcome, &[("fn_0", name)]).unwrap_err().to_string().contains("that name already"),
            "{name}"
        );
    }
    for (pairs, message) in [
        (&[("fn_0", "p"), ("fn_1", "p")][..], "both be called"),
        (&[("fn_0", "p"), ("fn_0", "q")], "in two ways"),
        (&[("fn_9", "p")], "no abstraction `fn_9`"),
    ] {
        assert!(renamed(&outcome, pairs).unwrap_err().to_string().contains(message));
    }
}

#[test]
fn dropping_writes_out_whole_and_partial_calls() {
    let entries = [(2, "(move #0 (turn #1))"), (2, "(#0 (#0 #1))"), (0, "(fn_0 4)")];
    let outcome = applied(&entries, &["(fn_1 (fn_0 9) x)", "(move 4 (turn y))", "(each fn_2)"]);
    let without = dropped(&outcome, "fn_0");
    assert_eq!(without.rewritten, ["(fn_1 (lam (move 9 (turn $0))) x)", "(fn_2 y)", "(each fn_2)"]);
    // The body that was a partial call has got a parameter.
    assert_eq!((bodies(&without)[1], without.abstractions[1].arity), ("(move 4 (turn #0))", 1));
    assert_eq!(without.original[0], without.rewritten[0]);
}

#[test]
fn pruning_keeps_exactly_what_pays() {
    let entries = [(1, "(h (h #0))"), (1, "(f (fn_0 #0) a b)"), (0, "(never used)"), (1, "(only once #0)")];
    let outcome = applied(&entries, &["(f (h (h x)) a b)", "(f (h (h y)) a b)", "(only once z)"]);
    let pruned = verified(outcome.edit(&changes(|edit| edit.prune = true)).unwrap());
    assert_eq!(bodies(&pruned), ["(f (h (h #0)) a b)"]);
    assert_eq!(pruned.rewritten, ["(fn_1 x)", "(fn_1 y)", "(only once z)"]);
    assert!(
        library(&entries)
            .edit(&changes(|edit| edit.prune = true))
            .unwrap_err()
            .to_string()
            .contains("no programs")
    );
    assert_eq!(bodies(&dropped(&library(&entries), "fn_0"))[0], "(f (h (h #0)) a b)");
}

#[test]
fn a_library_that_doubles_is_not_written_out_for_ever() {
    let doubling: Vec<_> = (0..40).map(|n| format!("(g (fn_{n} #0) (fn_{n} #0))")).collect();
    let entries: Vec<_> =
        ["(f #0 a)"].into_iter().chain(doubling.iter().map(String::as_str)).map(|body| (1, body)).collect();
    let all_but_last = changes(|edit| edit.drop.extend((0..40).map(|n| format!("fn_{n}"))));
    assert!(library(&entries).edit(&all_but_last).unwrap_err().to_string().contains("would have more than"));
    assert!(format!("{:#}", library(&entries)).contains("abstractions"));
}

#[test]
fn only_an_abstraction_before_the_first_dropped_one_is_still_called_the_best() {
    let programs = ["(p (f a b c d) (g e h i) (k l m))", "(q (k l m) (g e h i) z (f a b c d))"];
    let without = dropped(&learn(&programs, &syntactic()), "fn_1");
    assert_eq!(
        without.abstractions.iter().map(|entry| entry.ending.is_some()).collect::<Vec<_>>(),
        [true, false]
    );
}

#[test]
fn names_reach_the_export_of_formulas_and_survive_the_next_round() {
    let folder = folder(&[
        ("a.txt", b"r = sqrt(x**2 + y**2)\ns = 1/sqrt(u**2 + v**2)\n"),
        ("b.txt", b"t = m*exp(-norm(q, p))/2\nw = k*exp(-sqrt(a**2 + b**2))/2\n"),
    ]);
    let run = |flags: &str| run_in(folder.path(), flags, "");
    run("learn a.txt --language infix -o a.json").success();
    run("edit a.json --rename fn_0=a-b").refused(&["only letters"]);
    run("edit a.json --rename fn_0=x").refused(&["a formula has that name"]);
    assert!(
        run("edit a.json --rename fn_0=norm -o named.json --export -").success().contains("def norm(x, y)")
    );
    assert!(
        run("learn b.txt --language infix --library named.json -o b.json")
            .success()
            .contains("norm(x, y) = sqrt(")
    );
    for (flags, original) in
        [("--rename norm=length", "t = m*exp(-length(q, p))/2"), ("--drop norm", "t = m*exp(-sqrt(")]
    {
        let edited = run(&format!("edit b.json {flags} -o -")).json();
        assert!(
            edited["infix"]["formulas"][0]["original"].as_str().unwrap().starts_with(original),
            "{edited}"
        );
        run_in(folder.path(), "verify -", edited.to_string()).success();
    }
}

#[test]
fn scheme_takes_only_names_that_its_files_can_define() {
    let result = run("learn examples/shop.scm -i 3 -o -", "").success();
    for name in ["let", "cost", "cons", "fix", "not", "#t", "a;b"] {
        run(&format!("edit - --rename fn_0={name}"), &result).refused(&[name]);
    }
    let edited = run("edit - --rename fn_0=fold --rename fn_1=map --drop fn_2 -o -", &result).success();
    assert!(edited.contains("(define (map items proc)") && !edited.contains("fn_0"));
    run("verify -", &edited).success();
    let bare = run("edit - --drop fold --drop map -o -", &edited).json();
    assert_eq!(bare["scheme"]["files"][0]["rewritten"], bare["scheme"]["files"][0]["original"]);
}

#[test]
fn the_command_refuses_bad_flags_and_results() {
    let result = run("learn examples/lists.txt -o -", "").json();
    run("edit - --rename fn_0", result.to_string()).refused(&["has no `=`"]);
    run("edit - --export out", result.to_string()).refused(&["learned from terms"]);
    let mut by_hand = result.clone();
    by_hand["abstractions"][0]["name"] = json!("fold");
    let ran = run("edit - --prune", by_hand.to_string());
    assert!(ran.status == Some(0) && ran.stderr.contains("did not before the edit"), "{ran:?}");
    let mut short = result;
    short["rewritten"] = json!(["a"]);
    run("edit - --prune", short.to_string()).refused(&["do not belong together"]);
}

const TYPES: &str = "+ : int -> int -> int\n* : int -> int -> int\n- : int -> int -> int\n0 : int\n1 : int\n2 : int
    3 : int\nzero? : int -> bool\nif : bool -> t0 -> t0 -> t0\nempty : list(t0)\ncons : t0 -> list(t0) -> list(t0)
    car : list(t0) -> t0\ncdr : list(t0) -> list(t0)\nempty? : list(t0) -> bool\nlength : list(t0) -> int
    map : (t0 -> t1) -> list(t0) -> list(t1)\nfix1 : t0 -> ((t0 -> t1) -> t0 -> t1) -> t1";

/// A term for a number, in which `leaves` are the variables for numbers.
fn number(rng: &mut Rng, depth: usize, leaves: &[&str]) -> String {
    let mut part = || number(rng, depth.saturating_sub(1), leaves);
    let (a, b) = if depth == 0 { Default::default() } else { (part(), part()) };
    match if depth == 0 { 9 } else { rng.usize(..7) } {
        0 => format!("(+ (* {a} {a}) {b})"),
        1 => format!("(+ {b} (* {a} {a}))"),
        2 => format!("(* 2 (+ {a} 1))"),
        3 => format!("(if (zero? {a}) 3 (- {b} 1))"),
        4 => format!("(+ {a} (+ 2 (+ {b} 3)))"),
        _ => (*rng.choice([&["0", "1", "2", "3"], leaves].concat().iter()).unwrap()).to_owned(),
    }
}

/// A function of a list of numbers. It has a value for every such list.
fn program(rng: &mut Rng) -> String {
    let step = number(rng, 2, &["(car $0)"]);
    let recursion = |base, step| format!("(lam (fix1 $0 (lam (lam (if (empty? $0) {base} {step})))))");
    match rng.usize(..5) {
        0 => recursion("0", format!("(+ {step} ($1 (cdr $0)))")),
        1 => recursion("empty", format!("(cons {step} ($1 (cdr $0)))")),
        2 => format!("(lam (map (lam {}) $0))", number(rng, 2, &["$0", "(length $1)"])),
        3 => format!("(lam ((lam {}) (length $0)))", number(rng, 2, &["$0"])),
        _ => format!("(lam (if (empty? $0) 1 {step}))"),
    }
}

/// `text` with the closed form of each abstraction of `outcome` in place of its name.
fn without_calls(text: &str, outcome: &Outcome) -> Tree {
    let close = |tree: Tree, entry: &hemstitch::Abstraction| {
        let to_variable = |leaf: &Tree, depth: usize| match leaf {
            Tree::Param(index) => Some(Tree::Var(depth + entry.arity - 1 - index)),
            leaf => Some(leaf.clone()),
        };
        let body = Tree::parse(&entry.body).map_leaves(0, &to_variable).unwrap();
        let closed = (0..entry.arity).fold(body, |body, _| Tree::Lam(body.into()));
        let name = Tree::Sym(entry.name.clone());
        tree.map_leaves(0, &|leaf, _| Some(if *leaf == name { &closed } else { leaf }.clone())).unwrap()
    };
    outcome.abstractions.iter().rev().fold(Tree::parse(text), close)
}

fn values(tree: &Tree) -> Vec<Value> {
    let lists = [&[][..], &[0.0], &[2.0, 0.0, 5.0]]
        .map(|all| Value::List(all.iter().copied().map(Value::Number).collect()));
    lists
        .into_iter()
        .map(|list| evaluate(tree, &[]).and_then(|own| own.apply(list)).expect("it has a value"))
        .collect()
}

/// Options for one round. Strictness and types hold for all rounds of a `seed`.
fn random_options(rng: &mut Rng, seed: u64) -> Options {
    options(|own| {
        (own.iterations, own.effort, own.strict) = (rng.usize(..4), 0.1, seed % 4 == 1);
        own.rewritten_intermediates = rng.usize(..4) == 0;
        own.types = (seed % 4 == 2).then(|| Types::parse(TYPES).unwrap());
        own.beam = if rng.usize(..4) == 0 { 3 } else { 1 };
        own.beta_steps = rng.bool().then_some(0);
        if rng.usize(..3) == 0 {
            own.rules =
                Rules::parse("(+ ?a ?b) => (+ ?b ?a)\n(+ (+ ?a ?b) ?c) => (+ ?a (+ ?b ?c))\n(* 1 ?a) => ?a")
                    .unwrap();
        }
        if rng.usize(..4) == 0 {
            own.objective = Arc::new(Bayes::default());
        }
    })
}

/// One more round of learning on top of `before`, with five new programs. Those are added to `first_forms`.
fn continued(before: &Outcome, first_forms: &mut Vec<String>, rng: &mut Rng, seed: u64) -> Outcome {
    let new: Vec<_> = (0..5).map(|_| program(rng)).collect();
    // Some programs come back as they first were, and some with their calls.
    let old = first_forms.iter().zip(&before.rewritten).map(|(a, b)| if rng.bool() { a } else { b });
    let programs: Vec<String> = old.chain(&new).cloned().collect();
    first_forms.extend(new);
    let grown = before.library().unwrap().learn(&corpus(&programs), &random_options(rng, seed)).unwrap();
    assert!(bodies(&grown).starts_with(&bodies(before)));
    grown
}

/// Makes random rounds, and checks the result of each. Returns how often each kind of round has changed a program.
fn rounds(seed: u64) -> [usize; 4] {
    let (mut rng, mut first_forms, mut changed) = (Rng::with_seed(seed), Vec::new(), [0; 4]);
    let mut before = Outcome::default();
    for round in 0..7 {
        let any = rng.choice(&before.abstractions).map(|entry| entry.name.clone());
        let kind = if any.is_none() { 0 } else { rng.usize(..5).saturating_sub(1) };
        let outcome = match (kind, any) {
            (1, Some(name)) => renamed(&before, &[(&name, &format!("name-{round}"))]).unwrap(),
            (2, Some(name)) => before.edit(&changes(|edit| edit.drop.push(name))).unwrap(),
            (3, _) => before.edit(&changes(|edit| edit.prune = true)).unwrap(),
            _ => continued(&before, &mut first_forms, &mut rng, seed),
        };
        let (outcome, place) = (verified(outcome), format!("seed {seed}, round {round}"));
        assert!(
            outcome.warnings.iter().all(|own| !own.contains("left as it came")),
            "{place}: {:?}",
            outcome.warnings
        );
        if kind == 3 {
            assert!(outcome.total_cost() <= before.total_cost(), "{place}");
            assert!(outcome.abstractions.iter().all(|own| own.num_uses > 0), "{place}");
        }
        for (first, original, now) in itertools::izip!(&first_forms, &outcome.original, &outcome.rewritten) {
            let (first, mut now) = (Tree::parse(first), without_calls(now, &outcome));
            let keeps_type =
                outcome.options.types.is_none() || keeps_types(&without_calls(original, &outcome), &now);
            // Only a strict result promises that arguments may be evaluated first.
            if !outcome.options.strict {
                now = now.normal(&Outcome::default());
            }
            let is_equal = values(&first).iter().zip(values(&now)).all(|(a, b)| a.equals(&b));
            assert!(is_equal && keeps_type, "{place}: {first} became {now}");
        }
        changed[kind] += usize::from(before.rewritten != outcome.rewritten);
        before = Outcome::from_json(&outcome.to_json()).unwrap();
    }
    changed
}

#[test]
fn programs_run_as_they_did_after_any_rounds_of_learning_and_editing() {
    let seeds = std::env::var("ROUND_SEEDS").map_or(24, |count| count.parse().unwrap());
    let changed: Vec<_> = (0..seeds).map(rounds).collect();
    assert!((0..4).all(|kind| changed.iter().any(|own| own[kind] > 0)), "{changed:?}");
}

#[test]
fn an_edit_keeps_what_the_rules_saved_and_says_nothing_new_about_them() {
    let result = run("learn examples/physics.txt -r arithmetic -i 3 -o -", "").json();
    let ran = run("edit - --drop fn_1 -o -", result.to_string());
    assert_eq!(ran.stderr, "");
    let edited = ran.json();
    assert_eq!(
        (&edited["rule_uses"], &edited["front_stage"]["cost"]),
        (&result["rule_uses"], &result["front_stage"]["cost"])
    );
    assert!(run("verify -", edited.to_string()).success().contains("by the rules"));
}

#[test]
fn a_library_stays_within_its_grammar_through_rounds_and_edits() {
    const GRAMMAR: &str = r#"--symvar-prefix & --tdfa-json-path examples/robot-automaton.json --tdfa-root Block
        --valid-roots ["Block","Step","Number"] --valid-metavars ["Block","Number"] --tdfa-non-eta-long-states {"Block":"Step"}"#;
    let first = run(&format!("learn examples/robot.txt -i 1 -a 2 {GRAMMAR} -o -"), "").success();
    let first = Outcome::from_json(&first).unwrap();
    let library = first.library().unwrap();
    for beam in [1, 3] {
        let mut options = library.options();
        options.beam = beam;
        let second = verified(library.learn(&first.rewritten_corpus().unwrap(), &options).unwrap());
        assert!(
            second.abstractions.len() > 1
                && second.abstractions.iter().all(|own| own.tdfa_annotation.is_some())
        );
        assert_eq!(dropped(&second, "fn_0").original, first.original);
        assert!(renamed(&second, &[("fn_0", "&walk")]).is_err());
        verified(renamed(&second, &[("fn_0", "walk")]).unwrap());
    }
}
