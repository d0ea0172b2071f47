//! `verify` checks what it can, and says what it cannot.

use hemstitch::{Options, Outcome};
use serde_json::Value;

use crate::common::command::run;
use crate::common::{learn, options, with_rules};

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

/// Each way to change one thing in `value`, with the keys that lead to it. Of a list, the first
/// and the last item stand for all.
fn changes(value: &Value) -> Vec<(Vec<String>, Value)> {
    let leaves = match value {
        Value::Null => vec![7.into(), "x".into(), serde_json::json!(["x"])],
        Value::Bool(is) => vec![(!is).into()],
        Value::Number(number) => vec![
            number
                .as_i64()
                .map_or_else(|| (number.as_f64().unwrap() + 0.001).into(), |whole| (whole + 1).into()),
        ],
        Value::String(text) => vec![format!("(x {text})").into(), format!("{text}x").into()],
        Value::Array(items) if !items.is_empty() => vec![items[1..].to_vec().into(), Value::Null],
        Value::Array(_) => vec![serde_json::json!(["x"])],
        Value::Object(_) => Vec::new(),
    };
    let mut all: Vec<_> = leaves.into_iter().map(|leaf| (Vec::new(), leaf)).collect();
    let places: Vec<String> = match value {
        Value::Array(items) if !items.is_empty() => vec!["0".into(), (items.len() - 1).to_string()],
        Value::Object(fields) => fields.keys().cloned().collect(),
        _ => Vec::new(),
    };
    for place in places {
        let pointer = format!("/{}", place.replace('~', "~0").replace('/', "~1"));
        for (keys, inner) in changes(value.pointer(&pointer).unwrap()) {
            let mut changed = value.clone();
            *changed.pointer_mut(&pointer).unwrap() = inner;
            all.push(([vec![place.clone()], keys].concat(), changed));
        }
    }
    all
}

#[test]
fn a_change_to_any_field_fails_or_is_said_to_be_unchecked() {
    let tasks = r#"[{"program": "(f (lam_1 $0_1) b c x)", "task": 1}, {"program": "(f (lam_1 $0_1) b c y)", "task": 2}, {"program": "(g a a a a a a)", "task": 2}]"#;
    let mut results: Vec<_> = [
        "examples/lists.txt -i 3",
        "examples/lists.txt -i 2 --rewritten-intermediates --rewritten-dreamcoder",
        "examples/physics.txt -i 3 -r arithmetic",
        "examples/request.json -i 2 --objective bayes",
        "-",
    ]
    .map(|arguments| run(&format!("learn {arguments} -o -"), tasks).json())
    .into();
    results.push(
        run("compare examples/physics.txt -i 1 --holdout 0.3 -o -", "").json()["runs"]["syntactic"].clone(),
    );
    let (mut caught, mut disclaimed) = (0, 0);
    for (number, result) in results.iter().enumerate() {
        for (keys, changed) in changes(result).into_iter().filter(|(keys, _)| keys[0] != "revealed") {
            match Outcome::from_json(&changed.to_string()).and_then(|outcome| hemstitch::verify(&outcome)) {
                // Without this optional list, the file claims less and nothing false.
                Ok(_) if keys == ["rewritten_dreamcoder"] && changed[&keys[0]].is_null() => {}
                Ok(verdict) if verdict.is_ok() => {
                    let said: Vec<_> = verdict
                        .unchecked
                        .iter()
                        .flat_map(|what| what.rsplit(": ").next().unwrap().split(", "))
                        .collect();
                    let key = if keys[0] == "abstractions" { &keys[2] } else { &keys[0] };
                    assert!(said.contains(&key.as_str()), "result {number}, {keys:?}: {verdict}");
                    // Without rules, the file determines every figure.
                    assert!(
                        number == 2 || !["final_cost", "utility", "num_uses", "uses"].contains(&key.as_str()),
                        "result {number}, {keys:?}"
                    );
                    disclaimed += 1;
                }
                _ => caught += 1,
            }
        }
    }
    assert!(caught > 400 && disclaimed > 100, "{caught} and {disclaimed}");
}

#[test]
fn a_steps_cost_is_computed_again_even_if_its_other_figures_agree_with_it() {
    let mut outcome = Outcome::from_json(&run("learn examples/lists.txt -i 2 -o -", "").success()).unwrap();
    let (original, last) = (outcome.original_cost as f64, outcome.final_cost as f64);
    let [first, second] = &mut outcome.abstractions[..] else { panic!() };
    first.final_cost -= 100;
    (first.utility, second.utility) = (first.utility + 100, second.utility - 100);
    first.compression_ratio = original / first.final_cost as f64;
    first.cumulative_compression_ratio = first.compression_ratio;
    second.compression_ratio = first.final_cost as f64 / last;
    let faults = hemstitch::verify(&outcome).unwrap().faults;
    assert!(faults.len() == 1 && faults[0].starts_with("`final_cost` of `fn_0` says"), "{faults:?}");
}

#[test]
fn the_verdict_says_what_it_trusted_and_left() {
    let stitchs = r#"{"original": ["(f a b)"], "rewritten": ["(fn_0 b)"], "original_cost": 5, "final_cost": 2,
        "compression_ratio": 2.5, "num_abstractions": 1, "abstractions": [{"name": "fn_0", "arity": 0, "body": "(f a)"}]}"#;
    let verdict = run("verify -", stitchs).success();
    assert!(
        verdict.contains("not checked, in a file of Stitch's, the costs") && !verdict.contains("right"),
        "{verdict}"
    );
    assert_eq!(run("verify -", stitchs.replace("2.5", "3")).status, Some(1));

    let outcome = learn(&["(f (* 0 x))"], &with_rules("(* ?a ?b) => (* ?b ?a)\n(* ?a 0) ~> 0"));
    let verdict = hemstitch::verify(&outcome).unwrap();
    assert_eq!((verdict.trusted_rules, verdict.one_way_rules), (2, 1));
    assert!(verdict.to_string().contains("trusted: 2 rules"));
    assert!(run("verify tests/fixtures/format-1-comparison.json", "").success().contains("revealed"));
}

#[test]
fn stitchs_names_for_inventions_are_no_fault() {
    let file = r#"{"original": ["(old a b)", "(old c)"], "rewritten": ["(fn_0 b)", "(old c)"],
        "rewritten_dreamcoder": ["(#(#(lambda (f $0)) a) b)", "(#(lambda (f $0)) c)"],
        "abstractions": [{"name": "fn_0", "arity": 0, "body": "(old a)"}]}"#;
    assert!(run("verify -", file).success().starts_with("ok"));
    assert_eq!(run("verify -", file.replace("(f $0)) c", "(g $0)) c")).status, Some(1));
}

#[test]
fn programs_with_a_y_combinator_are_derived_whatever_is_abstracted_from_them() {
    let steps = [
        "(+ (car l) (go (cdr l)))",
        "(* (go (cdr l)) (car l))",
        "(g (go (cdr l)) (h (car l)) (car l))",
        "(+ (go (cdr l)) (+ 0 (car l)))",
    ];
    let combinators = [
        "(lambda (f) ((lambda (x) (f (x x))) (lambda (x) (f (x x)))))",
        "(lambda (f) ((lambda (x) (x x)) (lambda (x) (f (lambda (v) (x x v))))))",
    ];
    let program = |(y, step)| {
        format!("(lambda (xs) ({y} (lambda (go l) (if (empty? l) ((lambda (z) z) xs) {step})) xs))")
    };
    let mut programs: Vec<_> = itertools::iproduct!(combinators, steps).map(program).collect();
    programs.extend((0..4).map(|k| format!("(p ((lam (w{k} ($0 $0))) (lam (w{k} ($0 $0)))) q)")));
    for (beta_steps, set) in itertools::iproduct!([0, 2], [None, Some("arithmetic")]) {
        let mut options: Options = options(|options| {
            (options.beta_steps, options.rewritten_intermediates) = (Some(beta_steps), true);
        });
        options.rules = set.map(|set| hemstitch::Rules::load(set).unwrap()).unwrap_or_default();
        let mut outcome = learn(&programs, &options);
        assert!(
            outcome.abstractions.len() > 2 && outcome.rewritten.iter().all(|program| program.contains("fn_"))
        );
        outcome.rewritten.swap(0, 1);
        assert!(hemstitch::verify(&outcome).unwrap().faults[0].contains("program 0 is not shown equal"));
    }
}
