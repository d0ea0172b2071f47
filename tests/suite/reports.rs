//! Comparisons, pages and graphs.

use hemstitch::{Options, Split};

use crate::common::command::run;
use crate::common::{corpus, learn};

#[test]
fn rules_gain_on_held_out_programs() {
    let file = run("compare examples/physics.txt -r arithmetic --holdout 0.3 -o -", "").json();
    let held = |name: &str, key: &str| file["runs"][name]["holdout"][key].as_u64().unwrap();
    assert_eq!(held("augmented", "original_cost"), held("syntactic", "original_cost"));
    assert!(held("augmented", "final_cost") < held("syntactic", "final_cost"));
    assert_eq!(file["runs"]["augmented"]["original"].as_array().unwrap().len(), 21);
    assert_ne!(
        file,
        run("compare examples/physics.txt -r arithmetic --holdout 0.3 --seed 1 -o -", "").json()
    );
}

#[test]
fn each_augmentation_gets_a_run_and_what_it_revealed_is_marked() {
    let file = run("compare examples/lists.txt -r arithmetic -o -", "").json();
    let names: Vec<_> = file["runs"].as_object().unwrap().keys().collect();
    assert_eq!(names, ["syntactic", "rules_only", "rules", "beta", "augmented"]);
    // Some programs apply a primitive to fold's operands, so syntax finds fold. It cannot find map.
    assert_eq!(file["runs"]["beta"]["revealed"][0], "fn_1");
    assert_eq!(run("verify -", file.to_string()).success().matches(": ok").count(), 5);
}

#[test]
fn it_says_so_where_rewrites_did_not_help() {
    let programs = "(f a b c x)\n(f a b c y)";
    assert!(run("compare - -r boolean", programs).success().contains("Rewrites did not help"));
    assert!(run("compare -", programs).success().contains("none applies"));
}

#[test]
fn symbols_stay_text_in_pages_and_graphs() {
    let programs = ["x", "y", "z"].map(|last| format!(r#"(<script> "q\ &amp; </svg> {last})"#));
    let mut options = Options::default();
    options.abstraction_prefix = "<b>\"".into();
    let (outcome, comparison) = (
        learn(&programs, &options),
        hemstitch::compare(&corpus(&programs), &options, &Split::default()).unwrap(),
    );
    for page in [outcome.to_html(), comparison.to_html()] {
        assert!(page.contains("&lt;script&gt;") && page.contains("&amp;amp;") && page.contains("<polyline"));
        assert!(["<script", "<b>", "http", "src="].iter().all(|part| !page.contains(part)));
        assert_eq!(page.matches("<svg").count(), page.matches("</svg>").count());
    }
    assert!(
        outcome.to_dot().contains(r#""<b>\"0" [label="<b>\"0\n<script> \"q\\ &amp;amp; </svg>"#),
        "{}",
        outcome.to_dot()
    );
}

#[test]
fn the_graph_has_an_edge_for_each_call() {
    assert!(run("learn examples/lists.txt -i 2 --dot -", "").success().contains("\"fn_1\" -> \"fn_0\";"));
}

#[test]
fn stitchs_flags_and_completions() {
    let flags = "--max-arity=1 --abstraction-prefix=g --previous-abstractions=4 --no-other-util --cost-prim-default=10 --cost-prim={\"a\":7} \
        --rewritten-dreamcoder --rewritten-intermediates --no-curried-bodies --utility-by-rewrite --no-mismatch-check --dynamic-batch --batch=5 --out=-";
    let result = run(&format!("learn - {flags}"), "(f a b x)\n(f a b y)").json();
    let first = &result["abstractions"][0];
    assert_eq!(
        (&first["name"], &first["utility"], &first["rewritten"][0]),
        (&"g4".into(), &38.into(), &"(g4 x)".into())
    );
    assert_eq!(result["rewritten_dreamcoder"][0], "(#(lambda (f a b $0)) x)");
    assert!(run("completions bash", "").success().contains("--max-arity"));
}
