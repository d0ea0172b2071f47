//! Learning that starts from a library, and the options that rule candidates out.

use std::sync::Arc;

use hemstitch::{Bayes, Corpus, Options, Outcome, Rules, Types};
use serde_json::json;

use crate::common::command::{folder, run, run_in};
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified, with_rules};

fn grown(given: &Outcome, programs: &[&str], options: &Options) -> Outcome {
    verified(given.library().unwrap().learn(&corpus(programs), options).unwrap())
}

fn names(outcome: &Outcome) -> Vec<&str> {
    outcome.abstractions.iter().map(|entry| entry.name.as_str()).collect()
}

fn named(entries: &[(&str, usize, &str)]) -> serde_json::Value {
    let entry =
        |&(name, arity, body): &(&str, usize, &str)| json!({"name": name, "arity": arity, "body": body});
    json!({"abstractions": entries.iter().map(entry).collect::<Vec<_>>()})
}

const MIXED: [&str; 4] =
    ["(g (f a b x) c d e 1)", "(g (fn_0 x) c d e 2)", "(g (f a b x) c d e 3)", "(h (f a b y))"];

#[test]
fn new_abstractions_build_on_the_given_ones_under_every_setting() {
    let given = library(&[(1, "(f a b #0)"), (0, "(never used)")]);
    let settings = [
        syntactic(),
        options(|own| own.beam = 4),
        options(|own| own.strict = true),
        options(|own| own.objective = Arc::new(Bayes::default())),
        options(|own| (own.objective, own.beam) = (Arc::new(Bayes::default()), 3)),
        with_rules("(h ?x) => (k ?x)"),
    ];
    for options in settings {
        let outcome = grown(&given, &MIXED, &options);
        assert_eq!(bodies(&outcome)[..2], ["(f a b #0)", "(never used)"]);
        assert_eq!(names(&outcome), ["fn_0", "fn_1", "fn_2"], "{outcome}");
        assert_eq!(
            outcome.abstractions.iter().map(|entry| entry.given).collect::<Vec<_>>(),
            [true, true, false]
        );
        assert!(outcome.abstractions[2].body.contains("(fn_0 x) c d e"), "{outcome}");
        assert_eq!(outcome.rewritten[3], "(h (fn_0 y))");
        assert!(outcome.to_string().contains("Given and not used: fn_1"), "{outcome}");
    }
}

#[test]
fn iterations_count_only_what_is_added_and_a_library_adds_nothing_to_its_own_output() {
    let lists = Corpus::load("examples/lists.txt").unwrap();
    let first = hemstitch::learn(&lists, &options(|own| own.iterations = 2)).unwrap();
    let second = first
        .library()
        .unwrap()
        .learn(&first.rewritten_corpus().unwrap(), &options(|own| own.iterations = 1));
    assert_eq!(names(&verified(second.unwrap())), ["fn_0", "fn_1", "fn_2"]);

    let all = hemstitch::learn(&lists, &options(|_| ())).unwrap();
    for corpus in [lists, all.rewritten_corpus().unwrap()] {
        let again = verified(all.library().unwrap().learn(&corpus, &options(|_| ())).unwrap());
        assert_eq!((bodies(&again), again.total_cost()), (bodies(&all), all.total_cost()));
        assert!(again.to_string().contains("No new abstraction pays"));
    }
}

#[test]
fn new_names_come_after_all_given_ones() {
    let programs = ["(p q r s 1)", "(p q r s 2)"];
    for (entries, next) in [
        (named(&[("map", 0, "(a b)"), ("fold", 0, "(c d)")]), "fn_2"),
        (named(&[("fn_7", 0, "(a b)")]), "fn_8"),
    ] {
        let given = Outcome::from_json(&entries.to_string()).unwrap();
        assert_eq!(names(&grown(&given, &programs, &syntactic())).last(), Some(&next));
    }
}

#[test]
fn a_given_abstraction_matches_in_any_order_of_a_long_flat_sum() {
    let given = library(&[(2, "(+ (sin #0) (* k #0) #1)")]);
    let programs = [
        "(+ a (* k x) b c d e f g (sin x) (exp p) (exp q))",
        "(+ (exp q) h i j (fn_0 y l) m n o (exp p))",
        "(+ (sin z) r (exp p) s t u v (exp q) (* z k))",
    ];
    let outcome = grown(&given, &programs, &options(|own| own.rules = Rules::load("arithmetic").unwrap()));
    assert_eq!(outcome.abstractions[0].body, "(+ (sin #0) (* k #0) #1)");
    assert_eq!(outcome.abstractions[0].num_uses, 3, "{outcome}");
    assert!(outcome.abstractions[1].body.contains("(exp p)"), "{outcome}");
}

#[test]
fn the_command_takes_the_costs_the_shape_and_the_prefix_of_the_library() {
    let folder = folder(&[
        ("a.txt", b"(f a b x)\n(f a b y)\n(f a b z)"),
        ("b.txt", b"(g (op0 z) c d 1)\n(g (f a b z) c d 2)"),
    ]);
    let run = |flags: &str| run_in(folder.path(), flags, "");
    run("learn a.txt --first-order --cost-prim 7 --abstraction-prefix op -o a.json").success();
    let result = run("learn b.txt --library a.json -o -").json();
    assert_eq!(result["rewritten"], json!(["(op1 1)", "(op1 2)"]));
    assert_eq!(result["options"]["costs"]["prim"], 7);
    assert_eq!(run("learn b.txt --library a.json --cost-prim 9 -o -").json()["options"]["costs"]["prim"], 9);
    let runs = run("compare b.txt --library a.json -r arithmetic -o -").json();
    assert!(runs["runs"].as_object().unwrap().values().all(|own| own["abstractions"][0]["given"] == true));
    run("learn b.txt --library a.json -o a.json").refused(&["also an input"]);
}

#[test]
fn a_library_that_clashes_calls_itself_or_has_no_type_is_refused() {
    let cases = [
        (named(&[("loop", 1, "(f (loop #0))")]), "(f a)", "", "`loop` calls itself"),
        (named(&[("(x", 0, "(f a)")]), "(f a)", "", "no plain symbol"),
        (
            named(&[("car", 1, "(cdr #0)")]),
            "(car empty)",
            "--types list",
            "the type table has the primitive `car`",
        ),
        (
            named(&[("two", 2, "(+ #0 #1)")]),
            "(f a)\n(f (two a))",
            "--first-order",
            "line 2, program 1: `(two a)` gives `two` 1",
        ),
        (named(&[("sq", 1, "(* #0 #0)")]), "sq(a, b)", "--language infix", "the library's `sq` takes 1"),
        (named(&[("sq", 1, "(* #0 #0)")]), "sq + 1", "--language infix", "the variable `sq`"),
        (
            named(&[("sq", 1, "(* #0 #0)")]),
            "(define (sq x) x)",
            "--language scheme",
            "the files have the name `sq`",
        ),
        (
            named(&[("bad", 1, "(+ empty #0)")]),
            "(+ 1 1)",
            "--types list",
            "the library's `bad` has no type: ill-typed",
        ),
        (
            named(&[("bad", 0, "(odd 1)")]),
            "(+ 1 1)",
            "--types list --objective bayes",
            "`bad` has no type: the primitive `odd`",
        ),
    ];
    for (library, programs, flags, message) in cases {
        let folder = folder(&[("library.json", library.to_string().as_bytes())]);
        run_in(folder.path(), &format!("learn - --library library.json {flags}"), programs)
            .refused(&[message]);
    }
    let outcome = grown(&library(&[(2, "(+ #0 #1)")]), &["(f fn_0)"], &syntactic());
    assert!(outcome.warnings[0].contains("read as a partial call"), "{:?}", outcome.warnings);
}

const PAIRS: &str = "pair : t0 -> t1 -> pair(t0, t1)\nempty : list(t0)\ncons : t0 -> list(t0) -> list(t0)
    1 : int\n2 : int\n3 : int\ntrue : bool\nsum : list(int) -> int\nall : list(bool) -> bool\ninc : int -> int
    tag : t0 -> int -> int -> t0\nuse : pair(list(int), list(bool)) -> int\nreverse : list(t0) -> list(t0)";

fn typed(change: impl FnOnce(&mut Options)) -> Options {
    options(|own| {
        own.types = Some(Types::parse(PAIRS).unwrap());
        change(own);
    })
}

#[test]
fn with_types_no_parameter_is_used_at_two_types() {
    let program = |list| format!("(pair (sum {list}) (all {list}))");
    let programs = ["empty", "(reverse empty)", "(reverse (reverse empty))"].map(program);
    assert_eq!(bodies(&learn(&programs, &syntactic()))[0], "(pair (sum #0) (all #0))");
    for beam in [1, 4] {
        let outcome = learn(&programs, &typed(|own| own.beam = beam));
        assert!(
            !outcome.abstractions.is_empty()
                && outcome.abstractions.iter().all(|entry| entry.signature.is_some())
        );
        assert!(!bodies(&outcome).contains(&"(pair (sum #0) (all #0))"), "{outcome}");
    }
}

#[test]
fn with_types_a_call_that_narrows_a_program_is_not_made_and_the_next_best_is_learned() {
    let long = |count| "(reverse ".repeat(count) + "empty" + &")".repeat(count);
    let programs = [1, 2].map(|count| format!("(pair {0} {0})", long(count + 4)));
    let untyped = learn(&programs, &options(|own| own.iterations = 1));
    assert!(untyped.abstractions[0].body.starts_with("(pair"), "{untyped}");
    let outcome = learn(&programs, &typed(|own| (own.iterations, own.no_curried_metavars) = (1, true)));
    assert_eq!(bodies(&outcome), [long(5)]);
    assert_eq!(outcome.abstractions[0].signature.as_deref(), Some("list(t0)"));

    let mut forged = untyped;
    forged.options.types = outcome.options.types;
    let faults = hemstitch::verify(&forged).unwrap().faults.join("\n");
    assert!(faults.contains("`type` of `fn_0`") && faults.contains("the type of its original"), "{faults}");
}

#[test]
fn an_ill_typed_program_is_refused_with_its_place() {
    run("learn - --types list", "(+ 1 1)\n(+ 1 empty)").refused(&["line 2, program 1: ill-typed"]);
}

#[test]
fn a_second_round_of_bayes_knows_the_types_of_the_first_and_returns_weights() {
    let bayes = |own: &mut Options| own.objective = Arc::new(Bayes::default());
    let sums =
        |items: [&str; 4]| items.map(|item| format!("(inc (sum (cons {item} (cons 2 (cons 3 empty)))))"));
    let first = learn(&sums(["1", "2", "3", "(inc 1)"]), &typed(bayes));
    let more =
        ["1", "2", "3", "(inc 2)"].map(|item| format!("(tag (tag true 3 (fn_0 {item})) 2 (inc (inc 1)))"));
    let more = more.each_ref().map(String::as_str);
    // The second round names no types.
    for options in [options(bayes), options(|_| ())] {
        let second = grown(&first, &more, &options);
        let types: Vec<_> =
            second.abstractions.iter().map(|entry| entry.signature.as_deref().unwrap()).collect();
        assert_eq!(types, ["int -> int", "int -> bool"], "{second}");
        assert_eq!(second.production_weights.is_some(), second.objective == "bayes");
    }
    let weights = grown(&first, &more, &options(bayes)).production_weights.unwrap();
    assert!(
        ["$", "fn_0", "fn_1", "pair"].iter().all(|name| weights[*name] <= 0.0)
            && !weights.contains_key("lam")
    );
    assert!(weights["fn_1"] > weights["true"]);
}

#[test]
fn min_symbols_passes_over_plumbing_and_counts_through_calls() {
    let mut programs: Vec<_> =
        (0..9).map(|n| format!("(cat (cat (cat a{n} b{n}) (cat b{n} b{n})) (cat a{n} a{n}))")).collect();
    programs.extend((0..3).map(|n| format!("(star (alt digit (opt w{n})))")));
    assert!(bodies(&learn(&programs, &syntactic()))[0].starts_with("(cat"));
    for beam in [1, 4] {
        let outcome = learn(&programs, &options(|own| (own.min_symbols, own.beam) = (2, beam)));
        assert_eq!(bodies(&outcome), ["(star (alt digit (opt #0)))"]);
    }

    let (given, twice) = (
        library(&[(1, "(star (opt #0))")]),
        ["x", "y", "z"].map(|leaf| format!("(fn_0 (fn_0 (fn_0 {leaf})))")),
    );
    let count = |least| {
        grown(&given, &twice.each_ref().map(String::as_str), &options(|own| own.min_symbols = least))
            .abstractions
            .len()
    };
    assert_eq!((count(2), count(3)), (2, 1));
}

#[test]
fn the_summary_and_the_page_write_helpers_out_in_each_notation() {
    for (arguments, written_out) in [
        (
            "examples/lists.txt -i 2",
            "= λf x. fix1 x (λg y. if (empty? y) empty (cons (f (car y)) (g (cdr y))))",
        ),
        ("examples/shop.scm -i 2", "(if (null? items) '() (cons (proc (car items)) (loop (cdr items))))"),
        ("- --language infix --library LIBRARY", "= fn_1(x, y) = sqrt(x*x + y*y)"),
    ] {
        let file = named(&[("sq", 1, "(* #0 #0)")]).to_string();
        let folder = folder(&[("library.json", file.as_bytes())]);
        let arguments = arguments.replace("LIBRARY", folder.path().join("library.json").to_str().unwrap());
        let run = |flags| {
            run(&format!("learn {arguments} {flags}"), "sqrt(a*a + b*b)\n1/sqrt(c*c + d*d)").success()
        };
        assert!(run("--show-inlined").contains(written_out), "{}", run("--show-inlined"));
        assert!(!run("").contains(written_out));
        assert!(run("--html -").contains(written_out.trim_start_matches("= ")));
    }
}

#[test]
fn the_table_that_a_dreamcoder_file_got_holds_for_the_next_round() {
    let bayes = options(|own| (own.objective, own.iterations) = (Arc::new(Bayes::default()), 1));
    let first = hemstitch::learn(&Corpus::load("examples/request.json").unwrap(), &bayes).unwrap();
    let second =
        verified(first.library().unwrap().learn(&first.rewritten_corpus().unwrap(), &bayes).unwrap());
    assert_eq!(second.objective_settings["typed"], true);
    assert!(second.abstractions.iter().all(|entry| entry.signature.is_some()), "{second}");
}

#[test]
fn a_comparison_writes_helpers_out_too() {
    let table = |flags| run(&format!("compare examples/lists.txt -i 2 {flags}"), "").success();
    assert!(table("").contains(". fn_0 ") && !table("--show-inlined").contains(". fn_0 "));
}
