//! Scripts that were written for Stitch's commands.

use serde_json::{Value, json};

use crate::common::command::{folder, run, run_in};

const PROGRAMS: &str = r#"["(f a b c)", "(f a b c)", "(f a b d)"]"#;
const IDLE: &str = "--no-stats --rewrite-check --hole-choice breadth-first --no-opt --no-opt-arity-zero \
    --no-opt-force-multiuse --no-opt-single-use --no-opt-upper-bound --no-opt-useless-abstract --inv-arg-cap -n 2 \
    --print-stats 5 --verbose-best --verbose-worklist --verbose-rewrite --dreamcoder-comparison --shuffle \
    --follow f --follow-types M -b 2 --dynamic-batch --cost-ivar 100 --cost-prim {} --fused-lambda-tags= --quiet";

#[test]
fn flags_that_cannot_change_the_best_utility_change_nothing() {
    let (plain, idle) = (run("learn - -o -", PROGRAMS), run(&format!("learn - -o - {IDLE}"), PROGRAMS));
    assert_eq!(idle.stderr, "");
    assert_eq!(idle.success(), plain.success());
}

#[test]
fn only_what_is_missing_and_matters_is_refused() {
    assert_eq!(run("learn - -o - --truncate 2", PROGRAMS).json()["rewritten"], json!(["fn_0", "fn_0"]));
    run("learn - --truncate 2 --shuffle", PROGRAMS).refused(&["--shuffle"]);
    run("learn - --follow f --follow-prune", PROGRAMS).refused(&["--follow-prune"]);
    run("learn - --hole-choice best", PROGRAMS).refused(&["--hole-choice"]);
}

#[test]
fn the_rewritten_programs_are_shown_saved_and_made_from_a_program_file() {
    let folder = folder(&[("in.json", PROGRAMS.as_bytes())]);
    let saved = || {
        serde_json::from_slice::<Value>(&std::fs::read(folder.path().join("saved.json")).unwrap()).unwrap()
    };
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    let shown =
        run("learn in.json -i 1 --out out.json --show-rewritten --save-rewritten saved.json").success();
    assert!(
        shown.starts_with("3 programs") && shown.ends_with("\n\n(fn_0 c)\n(fn_0 c)\n(fn_0 d)\n"),
        "{shown}"
    );
    assert_eq!(saved(), json!(["(fn_0 c)", "(fn_0 c)", "(fn_0 d)"]));

    let again =
        run(&format!("rewrite --program-file in.json --inventions-file out.json --max-arity 3 -o - {IDLE}"));
    assert_eq!(again.json()["rewritten"], saved());
    run("rewrite -i out.json").refused(&["CORPUS"]);
    run("rewrite in.json -p in.json -i out.json").refused(&["--program-file"]);
    run("learn in.json --save-rewritten in.json").refused(&["also an input"]);
}
