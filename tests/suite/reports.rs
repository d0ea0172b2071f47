//! Comparisons, pages and graphs.

use fastrand::Rng;
use hemstitch::{Options, Split};
use itertools::Itertools;

use crate::common::command::{run, shell};
use crate::common::tree::Tree;
use crate::common::{corpus, learn, library, options, syntactic, with_rules};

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

#[test]
fn a_long_body_is_broken_to_the_width_and_loses_nothing() {
    let shared = Tree::random(&mut Rng::with_seed(3), 120, 0, false);
    let options = options(|options| options.max_arity = Some(0));
    let outcome = learn(&["p", "q"].map(|head| format!("({head} {shared})")), &options);
    for width in [40, 72, 1_000] {
        let summary = format!("{outcome:width$}");
        let lines = summary.lines().skip(2).take_while(|line| !line.contains("saves")).collect_vec();
        assert!(lines.iter().all(|line| line.chars().count() <= width), "{summary}");
        assert_eq!(lines.len() == 1, width == 1_000, "{summary}");
        assert!(lines[1..].iter().all(|line| line.starts_with("        ")), "{summary}");
        let words = lines.iter().flat_map(|line| line.split_whitespace()).skip(2).join(" ");
        assert_eq!(format!("({words})"), outcome.abstractions[0].body);
    }
    let narrow = shell(".".as_ref(), r#"COLUMNS=40 "$HEMSTITCH" learn examples/lists.txt -i 1"#).success();
    assert!(narrow.contains("fn_0 = λx y f. fix1 x\n        (λg z."), "{narrow}");
}

#[test]
fn an_example_names_its_variables_apart_from_the_symbols() {
    let programs = [
        "(lam (lam (p (sum a b $0 $1))))",
        "(lam (lam (q (sum a b $1 $0))))",
        "(lam (r (sum a b $0 (g $0))))",
    ];
    let summary = learn(&programs.map(|text| text.replace("a b $", "a b c d e $")), &syntactic()).to_string();
    assert!(summary.contains("for sum a b c d e") && !summary.contains('$'), "{summary}");
    let programs =
        ["(lam (p (sum $0 a b c d)))", "(lam (q (sum (g $0) a b c d)))", "(r (sum (g e) a b c d))"];
    let summary = learn(&programs, &syntactic()).to_string();
    assert!(summary.contains("    e.g. fn_0 a'\n     for sum a' a b c d\n"), "{summary}");
}

/// The numbers in `text`.
fn numbers(text: &str) -> Vec<f64> {
    text.split(|c: char| !c.is_ascii_digit() && c != '.').filter_map(|word| word.parse().ok()).collect()
}

/// What follows each `start` in `page`, up to `end`.
fn between<'a>(page: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    page.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

#[test]
fn no_edge_of_the_graph_passes_behind_a_box() {
    let mut long_edges = 0;
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let body = |number: usize| {
            format!(
                "(k {})",
                (0..number).filter(|_| rng.u8(..4) == 0).map(|callee| format!("fn_{callee} ")).join("") + "z"
            )
        };
        let bodies = (0..12).map(body).collect_vec();
        let library = library(&bodies.iter().map(|body| (0, body.as_str())).collect_vec());
        let page = hemstitch::rewrite(&corpus(&["(k z)"]), &library, &syntactic()).unwrap().to_html();
        let boxes = between(&page, r#"<rect class="plain""#, "/>").map(numbers).collect_vec();
        let edges = between(&page, r#"class="edge" d="M"#, "\"").collect_vec();
        assert_eq!((boxes.len(), edges.len()), (12, bodies.concat().matches("fn_").count()));
        for edge in edges {
            let mut parts = edge.split(['C', 'L']).map(numbers);
            let mut from = parts.next().unwrap();
            long_edges += usize::from(edge.contains('L'));
            for part in parts {
                // A curve stays among its control points.
                let points = [from, part].concat();
                let [xs, ys] = [0, 1]
                    .map(|axis| points.iter().copied().skip(axis).step_by(2).minmax().into_option().unwrap());
                let meets = |own: &Vec<f64>| {
                    xs.0 < own[0] + own[2] && own[0] < xs.1 && ys.0 <= own[1] + own[3] && own[1] <= ys.1
                };
                assert!(!boxes.iter().any(meets), "seed {seed}: {edge}");
                from = points[points.len() - 2..].to_vec();
            }
        }
    }
    assert!(long_edges > 50);
}

#[test]
fn the_cost_curve_starts_at_the_headline_and_shows_the_rules_alone() {
    let programs = ["(p (id (big a b c)))", "(q (id (id (big a b c))))"];
    let costs =
        |page: &str| between(page, "<title>corpus and library: ", "<").map(str::to_owned).collect_vec();
    let page = learn(&programs, &with_rules("(id ?x) ~> ?x")).to_html();
    assert_eq!(costs(&page), ["1,311", "1,008", "805"]);
    assert!(page.contains("cost 1,311 →") && page.contains(">rules alone<"));
    let page = learn(&programs, &syntactic()).to_html();
    assert!(costs(&page)[0] == "1,311" && !page.contains("rules alone"));
}
