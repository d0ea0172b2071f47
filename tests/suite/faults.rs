//! Kinds of fault that library learners are known for. Malformed programs are in `tests/cases`.

use hemstitch::{Options, Outcome};

use crate::common::command::run;
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified};

fn rewrite(programs: &[&str], entries: &[(usize, &str)], options: &Options) -> Vec<String> {
    verified(hemstitch::rewrite(&corpus(programs), &library(entries), options).unwrap()).rewritten
}

#[test]
fn a_library_that_matches_nothing_changes_nothing() {
    let programs = ["(f a b)", "(lam (g $0))"];
    assert_eq!(rewrite(&programs, &[], &Options::default()), programs);
    assert_eq!(rewrite(&programs, &[(1, "(p q #0 r)")], &Options::default()), programs);
}

#[test]
fn the_searchs_pruning_does_not_apply_to_a_given_library() {
    assert_eq!(rewrite(&["(f a a a)"], &[(2, "(f #0 #0 #1)")], &Options::default()), ["(fn_0 a a)"]);
}

#[test]
fn a_match_inside_an_argument_keeps_its_indices() {
    let body = [(1, "(f (lam (g #0)))")];
    for options in [syntactic(), Options::default()] {
        assert_eq!(
            rewrite(&["(lam (f (lam (g (f (lam (g $2)))))))"], &body, &options),
            ["(lam (fn_0 (fn_0 $0)))"]
        );
        assert_eq!(rewrite(&["(f (lam (g $0)))"], &body, &options), ["(f (lam (g $0)))"]);
    }
}

#[test]
fn a_repeated_parameter_is_compared_after_shifting() {
    let programs =
        ["(lam (p $0 (lam (q $1))))", "(lam (p $0 (lam (q $0))))", "(lam (lam (p $1 (lam (q $1)))))"];
    assert_eq!(
        rewrite(&programs, &[(1, "(p #0 (lam (q #0)))")], &syntactic()),
        ["(lam (fn_0 $0))", programs[1], programs[2]]
    );
}

#[test]
fn a_call_that_costs_more_is_not_made() {
    let programs = ["(g a a)", "(g (h b) (h b))"];
    assert_eq!(rewrite(&programs, &[(2, "(#0 #1 #1)")], &syntactic()), ["(g a a)", "(fn_0 g (h b))"]);
}

#[test]
fn one_open_subterm_in_two_programs() {
    let outcome = learn(&["(lam (p (f a b $0)))", "(lam (q (f a b $0)))"], &syntactic());
    // `(f a b)` alone has utility 102.
    assert!(bodies(&outcome)[0].contains("(f a b") && outcome.abstractions[0].utility >= 102);
}

#[test]
fn a_tie_goes_the_same_way_on_every_run() {
    let programs = ["(p (f a b c))", "(q (f a b c))", "(r (g d e h))", "(s (g d e h))"];
    for threads in [1, 2, 3, 8, 1] {
        assert_eq!(
            bodies(&learn(&programs, &options(|options| options.threads = threads))),
            ["(f a b c)", "(g d e h)"]
        );
    }
}

#[test]
fn extreme_costs_give_the_optimum_or_a_refusal() {
    let programs = r#"["(f a b c x)", "(f a b c y)"]"#;
    let free = run("learn - -o - --cost-app 0 --cost-lam 0 --cost-var 0 --cost-prim 0", programs).json();
    assert_eq!((&free["num_abstractions"], &free["compression_ratio"]), (&0.into(), &1.0.into()));
    let large = run("learn - -o - --cost-prim 400000000 --cost-app 0", programs).json();
    assert_eq!(large["abstractions"][0]["utility"], 800_000_000);
    run("learn - --cost-prim 4000000000", programs).refused(&["program 0", "limit", "scale them down"]);
    run("learn - --cost-prim 99999999999", programs).refused(&["whole number"]);
    assert_eq!(
        run(
            "learn - -o - --cost-param 4294967295 --cost-lam 4294967295 --cost-var 4294967295 --beta-steps 2",
            programs
        )
        .json()["final_cost"],
        402
    );
    let dear = run("learn - -o - --cost-prim dear=1000", r#"["(p dear)", "(q dear)", "(dear r)"]"#).json();
    assert_eq!(
        (&dear["abstractions"][0]["body"], &dear["abstractions"][0]["utility"]),
        (&"dear".into(), &1700.into())
    );
}

#[test]
fn a_free_variable_is_passed_and_never_captured() {
    let outcome = learn(
        &["(f a b $3 (lam (g $4)))", "(f a b $3 (lam (g $4)))", "(f a b $1 (lam (g $2)))"],
        &Options::default(),
    );
    assert_eq!(bodies(&outcome), ["(f a b #0 (lam (g #0)))"]);
    assert_eq!(outcome.rewritten, ["(fn_0 $3)", "(fn_0 $3)", "(fn_0 $1)"]);
}

#[test]
fn a_second_run_takes_new_names() {
    let programs = ["(p (f a b c))", "(q (f a b c))", "(r (f a b c))", "(s (g 1 2 3))", "(t (g 1 2 3))"];
    let first = learn(&programs, &options(|options| options.iterations = 1));
    let second = learn(&first.rewritten, &Options::default());
    assert_eq!((first.abstractions[0].name.as_str(), second.abstractions[0].name.as_str()), ("fn_0", "fn_1"));
    let clash = hemstitch::rewrite(&corpus(&first.rewritten), &first, &Options::default());
    assert!(clash.unwrap_err().to_string().contains("`fn_0`"));
    let calling = options(|options| options.calls_library = true);
    assert_eq!(
        verified(hemstitch::rewrite(&corpus(&first.rewritten), &first, &calling).unwrap()).rewritten,
        first.rewritten
    );
}

#[test]
fn tiny_corpora_get_a_plain_answer() {
    assert!(run("learn -", "[]").success().contains("The corpus is empty"));
    assert!(run("learn -", "").success().contains("The corpus is empty"));
    assert!(run("learn -", "(f (g a b) (g a b))").success().contains("--allow-single-task"));
    assert_eq!(learn(&["(f a b c)"; 3], &Options::default()).rewritten, ["fn_0"; 3]);
    for command in
        ["compare -", "compare - -r arithmetic", "learn - --objective bayes --beam 2", "learn - --html -"]
    {
        assert!(!run(command, "[]").success().is_empty());
    }
}

#[test]
fn programs_with_redexes_or_no_normal_form_still_verify() {
    let omega = "((lam ($0 $0)) (lam ($0 $0)))";
    let programs =
        [format!("(p {omega} (* a 2))"), format!("(q {omega} (* 2 a))"), "((lam (* $0 2)) (* a 2))".into()];
    for options in [Options::default(), crate::common::with_rules("(* ?a ?b) => (* ?b ?a)")] {
        assert!(!learn(&programs, &options).abstractions.is_empty());
    }
}

#[test]
fn verify_finds_what_was_tampered_with() {
    type Change = fn(&mut Outcome);
    let file = run("learn examples/physics.txt -r arithmetic -o -", "").success();
    assert!(run("verify -", &file).success().contains("by the rules"));
    let changes: [(Change, &str); 5] = [
        (|outcome| outcome.rewritten.swap(0, 29), "program 0 is not shown equal"),
        (|outcome| outcome.options.rules = hemstitch::Rules::default(), "is not shown equal"),
        (
            |outcome| outcome.abstractions[0].body = outcome.abstractions[0].body.replacen('*', "-", 1),
            "is not shown equal",
        ),
        (|outcome| outcome.final_cost -= 1, "`final_cost` says"),
        (|outcome| _ = outcome.rewritten.pop(), "30 originals and 29"),
    ];
    for (change, fault) in changes {
        let mut outcome = Outcome::from_json(&file).unwrap();
        change(&mut outcome);
        let ran = run("verify -", outcome.to_json());
        assert!(ran.status == Some(1) && ran.stdout.contains(fault), "{ran:?}");
    }
}

/// Whether every value of `old` is in `new`.
fn contains(new: &serde_json::Value, old: &serde_json::Value) -> bool {
    match old {
        serde_json::Value::Object(old) => old.iter().all(|(key, old)| contains(&new[key], old)),
        serde_json::Value::Array(old) => {
            old.iter().enumerate().all(|(index, old)| contains(&new[index], old))
        }
        _ => new == old,
    }
}

#[test]
fn a_result_of_format_1_always_opens() {
    let path = "tests/fixtures/format-1.json";
    assert!(run(&format!("verify {path}"), "").success().starts_with("ok"));
    assert!(run("verify tests/fixtures/format-1-comparison.json", "").success().contains("augmented: ok"));
    assert_eq!(
        run(&format!("rewrite - --library {path} -r arithmetic -o -"), "(area (* (* w pi) 2))").json()["rewritten"]
            [0],
        "(fn_0 w)"
    );

    let text = std::fs::read_to_string(path).unwrap();
    let [old, new] = [text.clone(), Outcome::from_json(&text).unwrap().to_json()]
        .map(|text| serde_json::from_str(&text).unwrap());
    assert!(contains(&new, &old));
    let newer = text.replacen("\"format_version\": 1", "\"format_version\": 2", 1);
    run("verify -", &newer).refused(&["format_version is 2", "upgrade"]);
    run("rewrite examples/lists.txt --library -", &newer).refused(&["format_version is 2"]);
}
