//! Deep and large input. The limits are set by the shell.
#![cfg(target_os = "linux")]

use crate::common::command::{folder, shell};

/// 2 GB of address space, and a cap on processor time that only a runaway reaches.
const CAPS: &str = "ulimit -v 2000000 -t 240;";

fn nested(open: &str, depth: usize, leaf: &str) -> String {
    format!("{}{leaf}{}\n", open.repeat(depth), ")".repeat(depth * open.matches('(').count()))
}

#[test]
fn programs_nested_ten_thousand_deep_work_in_every_command() {
    let chains = [nested("(inc ", 10_000, "(+ 0 1)"), nested("(inc ", 10_000, "(+ 1 (inc 0))")].concat();
    let lambdas = [nested("(lam ", 10_000, "(+ $9999 1)"), nested("(lam ", 10_000, "(+ 1 $0)")].concat();
    let int = r#"{"constructor": "int"}"#;
    let frontiers = chains
        .lines()
        .map(|program| format!(r#"{{"request": {int}, "programs": [{{"program": "{program}"}}]}}"#));
    let productions = ["inc", "+", "0", "1"].map(|name| format!(r#"{{"expression": "{name}"}}"#)).join(",");
    let request = format!(
        r#"{{"DSL": {{"productions": [{productions}]}}, "frontiers": [{}]}}"#,
        frontiers.collect::<Vec<_>>().join(",")
    );
    let types = b"inc : int -> int\n+ : int -> int -> int\n0 : int\n1 : int";
    let folder = folder(&[
        ("chains", chains.as_bytes()),
        ("lambdas", lambdas.as_bytes()),
        ("request", request.as_bytes()),
        ("types", types),
    ]);
    let quick = "-t 2 -i 2 --max-steps 200";
    let script = format!(
        r#"{CAPS} set -e; h() {{ "$HEMSTITCH" "$@"; }}
        for corpus in chains lambdas; do for rules in "" "-r arithmetic"; do
            h learn $corpus $rules {quick} -o result --html page --dot graph -q
            h rewrite $corpus $rules -t 2 --library result -o again -q
            h compare $corpus $rules {quick} -o both -q
            h verify result; h verify again; h verify both > /dev/null
        done; done
        h score lambdas --types types; h dreamcoder --types types {quick} < request | h score - --types types"#
    );
    let printed = shell(folder.path(), &script).success();
    assert_eq!(
        (printed.matches("ok: 2 of 2").count(), printed.matches("score -").count()),
        (8, 2),
        "{printed}"
    );
}

#[test]
fn past_a_limit_the_refusal_is_quick_and_clear() {
    let (deep, inventions) = (nested("(f ", 3_000_000, "x"), nested("#(f ", 1_000, "x"));
    let (rule, doubling) = (format!("r: {} => a", nested("(f ", 5_000, "x")), nested("(twice ", 40, "1"));
    let (long, types) =
        (format!("f : {}", nested("list(", 100_000, "int")), "twice : t0 -> pair(t0, t0)\n1 : int");
    let files = [
        ("deep", &*deep),
        ("inventions", &inventions),
        ("rule", &rule),
        ("long", &long),
        ("doubling", &doubling),
        ("types", types),
    ];
    let folder = folder(&files.map(|(name, text)| (name, text.as_bytes())));
    std::fs::File::create(folder.path().join("huge")).unwrap().set_len(5 << 30).unwrap();
    for (arguments, cause) in [
        ("learn deep", "deep:1:300001: parentheses nest deeper than the limit of 100000"),
        ("learn inventions", "inventions nest deeper than the limit"),
        ("learn huge", "larger than the limit of 512 MiB"),
        ("rules rule", "larger than the limit of 1000 nodes"),
        ("score doubling --types long", "limit of 250 parts"),
        ("score doubling --types types", "larger than the limit"),
        ("learn doubling -a 1000", "the arity is 1000"),
        ("learn doubling --max-nodes 99999999999", "e-graph nodes"),
    ] {
        shell(folder.path(), &format!("ulimit -v 1000000 -t 20; $HEMSTITCH {arguments}")).refused(&[cause]);
    }
}

#[test]
fn programs_without_a_normal_form_are_no_runaway() {
    let case = include_str!("../inputs/no-normal-form.txt");
    let programs: String = (0..70).map(|copy| case.replace("zero?", &format!("test{copy}"))).collect();
    let folder = folder(&[("corpus", programs.as_bytes())]);
    // Reducing each of these until some fixed fuel runs out takes seconds, and there are 210.
    let script = r#"ulimit -v 2000000 -t 60; set -e; h() { "$HEMSTITCH" "$@"; }
        h learn corpus -t 2 -q -o plain; h learn corpus -t 2 -r arithmetic -q -o rules; h compare corpus -t 2 -q -o both
        h verify plain; h verify rules; sed -i '/"rewritten": \[/,$ s/test/text/' plain; ! h verify plain"#;
    let printed = shell(folder.path(), script).success();
    assert!(printed.matches("ok: 210 of 210").count() == 2 && printed.contains("FAULT"), "{printed}");
}

#[test]
fn a_library_that_doubles_with_each_abstraction_fails_verify_at_once() {
    let entry = |k: usize| format!(r#"{{"name": "f{}", "arity": 1, "body": "(f{k} (f{k} #0))"}}"#, k + 1);
    let library = (0..60).map(entry).collect::<Vec<_>>().join(",");
    let result = format!(
        r#"{{"format_version": 1, "original": ["a"], "rewritten": ["(f60 a)"], "abstractions": [{library}]}}"#
    );
    let ran =
        shell(folder(&[("result", result.as_bytes())]).path(), &format!("{CAPS} $HEMSTITCH verify result"));
    assert!(ran.status == Some(1) && ran.stdout.contains("`dreamcoder` of"), "{ran:?}");
}
