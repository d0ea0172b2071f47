//! Deep and large input, and a machine that fails. The limits are set by the shell.
#![cfg(target_os = "linux")]

use crate::common::command::{folder, run, run_in, shell};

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
fn a_failed_write_leaves_the_old_file() {
    let folder = folder(&[("corpus", include_bytes!("../../examples/lists.txt")), ("result", b"old")]);
    shell(folder.path(), "ulimit -f 1; $HEMSTITCH learn corpus -o result").refused(&["result: cannot write"]);
    run_in(folder.path(), "learn - -o result", "(f a").refused(&["never closed"]);
    assert_eq!(std::fs::read(folder.path().join("result")).unwrap(), b"old");
    run_in(folder.path(), "learn corpus -o corpus", "").refused(&["also an input"]);
    run_in(folder.path(), "learn corpus -o /dev/full", "").refused(&["cannot write", "No space"]);
    shell(folder.path(), "exec > >(:); wait $!; $HEMSTITCH learn corpus")
        .refused(&["standard output: cannot write"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn an_unwritable_path_is_noticed_before_anything_is_read() {
    for flag in ["-o", "--html", "--dot"] {
        run(&format!("learn - {flag} no/such/folder/file"), "(unbalanced")
            .refused(&["no/such/folder/file: cannot write"]);
    }
    run("learn - -o src", "a").refused(&["it is a folder"]);
}

#[test]
fn ctrl_c_writes_the_library_so_far() {
    let mut rng = fastrand::Rng::with_seed(0);
    let programs: String = (0..200)
        .map(|_| crate::common::tree::Tree::random(&mut rng, 60, 0, false).to_string() + "\n")
        .collect();
    let folder = folder(&[("corpus", programs.as_bytes())]);
    // Without its pruning the search would run for days. The signal waits for the worker threads.
    let script = format!(
        r"{CAPS} $HEMSTITCH learn corpus -t 2 -a 8 --no-prune upper-bound,argument-capture -o result &
        until (( $(ls /proc/$!/task | wc -l) > 1 )); do sleep 0.05; done; sleep 1; kill -INT $!; wait $! && $HEMSTITCH verify result"
    );
    let printed = shell(folder.path(), &script).success();
    assert!(
        printed.contains("fn_0 =")
            && printed.contains("was interrupted")
            && printed.contains("ok: 200 of 200"),
        "{printed}"
    );
}
