//! Each input in `tests/inputs/engine` once gave a wrong program, a wrong answer or a run without a bound.

use std::path::Path;

use serde_json::Value;

use crate::common::command::{Ran, run_in};

const FOLDER: &str = "tests/inputs/engine";

fn run(arguments: &str, input: impl AsRef<[u8]>) -> Ran {
    run_in(Path::new(FOLDER), arguments, input)
}

/// The result of a command, which `verify` has passed.
fn result(arguments: &str, input: &str) -> Value {
    let result = run(&format!("{arguments} -o -"), input).json();
    assert!(run("verify -", result.to_string()).success().starts_with("ok"), "{arguments}");
    result
}

#[test]
fn a_rule_for_two_operands_leaves_three_alone_unless_the_symbol_is_variadic() {
    let sums = result("learn three-operands.txt -r arithmetic", "");
    assert_eq!(sums["rewritten"], serde_json::json!(["(+ (* a (+ b c)) d)", "(* x y)", "(+ 3 z)"]));
    let others = "(- 3 2 z)\n(/ x 1 y)";
    let result = result("learn - -r arithmetic", others);
    assert_eq!(result["rewritten"], result["original"]);
    let summary = run("learn - -r arithmetic", others).success();
    assert!(summary.contains("`-` (2), `/` (2)"), "{summary}");
}

#[test]
fn the_round_before_a_collapse_is_used() {
    let result = result("learn collapse.txt -r collapse.rules -i 0", "");
    assert_eq!(
        result["rewritten"],
        serde_json::json!(["1", "(+ (* w h) 3)", "(+ (* w d) 5)", "(- (* r r) 2)"])
    );
    assert_eq!(
        (&result["front_stage"]["ending"], &result["front_stage"]["rounds"]),
        (&"collapse".into(), &1.into())
    );
    let warning = result["warnings"][0].as_str().unwrap();
    assert!(warning.contains("`self_div`, `zero_div` make") && warning.contains("in round 2"), "{warning}");

    let allowed = run("learn collapse.txt -r collapse.rules --allow-collapse -o -", "");
    assert!(allowed.stderr.contains("rewritten programs may be wrong"), "{allowed:?}");
    let allowed = allowed.json();
    assert_eq!(allowed["rewritten"][1], "w");
    let verdict = run("verify -", allowed.to_string());
    assert!(verdict.status == Some(1) && verdict.stdout.contains("without a collapse"), "{verdict:?}");
}

#[test]
fn a_rule_that_swaps_named_binders_is_refused_at_its_line() {
    run("learn named-binders.txt -r named-binders.rules", "").refused(&[
        "named-binders.rules:1:",
        "`x`",
        "position",
    ]);
}

#[test]
fn a_string_is_one_argument() {
    let result = result("learn strings.txt", "");
    assert_eq!(
        result["rewritten"],
        serde_json::json!([r#"(fn_0 "warm the pan")"#, r#"(fn_0 "warm the oven")"#])
    );
}

#[test]
fn only_stitchs_job_learns_another_name_for_a_symbol() {
    for flags in ["", "--beam 4", "--beta-steps 0", "-r arithmetic", "--objective bayes"] {
        assert_eq!(result(&format!("learn eta-alias.txt {flags}"), "")["num_abstractions"], 0, "{flags}");
    }
    assert_eq!(
        result("learn eta-alias.txt --syntactic", "")["abstractions"][0]["body"],
        "(lam (fill #0 #1 $0))"
    );
}

#[test]
fn a_program_that_is_not_its_tasks_cheapest_is_no_dearer_in_rewrite() {
    let learned = result("learn tie.json -r tie.rules --objective bayes", "");
    assert_eq!(learned["rewritten"][1], "(q (fn_0 d) 0)");
    let again = result("rewrite tie.json -r tie.rules --library -", &learned.to_string());
    assert_eq!(again["rewritten"], learned["rewritten"]);
}

/// What the command prints on one thread, with at most these `megabytes` of data and these `seconds` of processor time.
#[cfg(target_os = "linux")]
fn within(megabytes: usize, seconds: usize, arguments: &str) -> String {
    let script = format!("ulimit -d {} -t {seconds}; $HEMSTITCH {arguments} -t 1", megabytes * 1_000);
    crate::common::command::shell(Path::new(FOLDER), &script).success()
}

#[cfg(target_os = "linux")]
#[test]
fn long_chains_fit_in_little_memory() {
    assert!(within(200, 120, "rewrite numerals.json --library chain-library.json").contains("ratio 18.0"));
    assert!(within(100, 120, "learn deep.json -i 1").contains("1 abstraction"));

    let chain = |name| format!("({name} {}{name}0{})\n", "(s ".repeat(99_000), ")".repeat(99_000));
    let folder = crate::common::command::folder(&[("two", (chain("f") + &chain("g")).as_bytes())]);
    let two = format!("rewrite {} --library chain-library.json", folder.path().join("two").display());
    assert!(within(200, 120, &two).contains("ratio 95."));
}

#[test]
fn a_time_limit_ends_a_beam_and_a_rewrite() {
    // Without its limit this beam would take minutes.
    assert_eq!(result("learn ten-numerals.json --beam 1024 --time-limit 1", "")["ending"], "time_limit");
    let cut = result("rewrite numerals.json --library chain-library.json --time-limit 0", "");
    assert_eq!((&cut["ending"], &cut["rewritten"]), (&"time_limit".into(), &cut["original"]));
}

#[test]
fn a_spelling_that_doubles_is_left_out_with_a_warning() {
    let result = result("rewrite one.txt --library doubling.json --rewritten-dreamcoder", "");
    assert_eq!(result["rewritten_dreamcoder"][0], "(g a b)");
    assert_eq!(result["abstractions"][0]["dreamcoder"], "#(lambda (f $0 $0))");
    assert_eq!(result["abstractions"][29]["dreamcoder"], "");
    assert!(result["warnings"][0].as_str().unwrap().contains("`dreamcoder` is left empty for fn_"));

    let flags = "--calls-library --rewritten-dreamcoder --rewritten-intermediates";
    let called = self::result(&format!("rewrite - --library doubling.json {flags}"), "(fn_29 a)");
    assert!(called["rewritten_dreamcoder"].is_null());
    assert!(called["warnings"][1].as_str().unwrap().contains("`rewritten_dreamcoder` is left out"));
}

#[test]
fn the_summary_names_the_limit_that_the_rules_met() {
    let summary = run("learn many-equal.txt -r many-equal.rules", "").success();
    assert!(summary.contains("size of one e-class") && !summary.contains("--max-nodes"), "{summary}");
}

#[test]
fn max_nodes_counts_the_nodes_that_the_summary_counts() {
    let stage = |flags: &str| {
        let result =
            run(&format!("learn - -r arithmetic -i 0 -o - {flags}"), "(+ a (+ b (+ c (+ d (+ e (+ f g))))))");
        let stage = &result.json()["front_stage"];
        (stage["nodes"].as_u64().unwrap(), stage["ending"].as_str().unwrap().to_owned())
    };
    let ((own, _), (all, ending)) = (stage("--rewrite-steps 0"), stage(""));
    assert_eq!(ending, "saturated");
    assert_eq!(stage(&format!("--max-nodes {}", all - own + 1)).1, "saturated");
    for most in [100, 500, (all - own) / 2] {
        let (nodes, ending) = stage(&format!("--max-nodes {most}"));
        assert!(ending == "node_limit" && nodes >= own + most, "{nodes} nodes under {most}");
    }
}

#[test]
fn estitchs_and_rulers_forms_load() {
    assert!(run("rules fold-params.rules", "").success().contains("!floats (params (ops (sqrt *)))\nswap:"));
    assert!(run("rules long-arrow.rules", "").success().contains("(max ?a ?b) => (max ?b ?a)"));
    let round = run("rules fold-round.rules", "");
    assert!(round.stderr.contains("no true equality") && round.success().contains("(places 2)"));
    for (name, both) in [("exponent", "(wait 1.0)"), ("successor", "(wait 3.0)")] {
        let result = result(&format!("learn fold-{name}.txt -r fold-{name}.rules -i 0"), "");
        assert_eq!(result["rewritten"], serde_json::json!([both, both]));
    }
}
