//! The Bayesian objective, and DreamCoder's protocol.

use serde_json::{Value, json};

use crate::common::command::{BINARY, finish, folder, run, run_in};

const REQUEST: &str = include_str!("../../examples/request.json");

fn score(arguments: &str, input: impl AsRef<[u8]>) -> f64 {
    run(&format!("score - {arguments}"), input).success().split_whitespace().last().unwrap().parse().unwrap()
}

fn base(name: &str) -> Value {
    json!({"constructor": name, "arguments": []})
}

fn arrow(from: &Value, to: &Value) -> Value {
    json!({"constructor": "->", "arguments": [from, to]})
}

/// A request with one task, `probe`, and no penalty for the grammar.
fn request(primitives: &[&str], wanted: &Value, program: &str) -> Value {
    let productions: Vec<_> =
        primitives.iter().map(|name| json!({"expression": name, "logProbability": 0.0})).collect();
    let frontier = json!({"name": "probe", "request": wanted, "programs": [{"program": program, "logLikelihood": -0.5}]});
    json!({"aic": 0, "structurePenalty": 0, "pseudoCounts": 1, "DSL": {"logVariable": 0.0, "productions": productions}, "frontiers": [frontier]})
}

#[test]
fn a_score_worked_out_by_hand() {
    // Three choices among `+`, `1` and a variable, each made once; `empty` is never eligible.
    // So each weighs (1 + 1) / (3 + 1), and the variable is one of two.
    let int = base("int");
    let mut file =
        request(&["+", "1", "empty"], &arrow(&int, &arrow(&int, &int)), "(lambda (lambda (+ 1 $1)))");
    let expected = -0.5 + 3.0 * (1.0f64 / 3.0).ln() + 0.5f64.ln();
    assert!((score("", file.to_string()) - expected).abs() < 1e-6);
    assert!((score("--aic 2 --structure-penalty 0.5", file.to_string()) - (expected - 7.5)).abs() < 1e-6);

    file["DSL"]["continuationType"] = int;
    run("score -", file.to_string()).refused(&["task `probe`", "innermost"]);
    file["frontiers"][0]["programs"][0]["program"] = "(lambda (+ 1))".into();
    assert!((score("", file.to_string()) - (expected - 0.5f64.ln())).abs() < 1e-6);
}

#[test]
fn the_untyped_grammar_as_the_docs_define_it() {
    // `f` and `a` weigh 2/3 and the lambda 1/3; each of the three nodes tosses one coin.
    let expected = 2.0 * 0.4f64.ln() + 3.0 * 0.5f64.ln() - 2.0 - 2.0;
    assert!((score("", "(f a)") - expected).abs() < 1e-6);
}

#[test]
fn type_errors_name_the_task_the_subterm_and_the_types() {
    let (int, all) = (base("int"), ["+", "1", "empty", "if", "eq?", "car"]);
    let refused = |program, parts: &[&str]| {
        run("score - --types list", request(&all, &int, program).to_string()).refused(parts);
    };
    refused("(+ 1 empty)", &["task `probe`", "`(+ 1)` has type int -> int", "`empty` of type list(t0)"]);
    refused("(eq? 1 1)", &["task `probe`", "`(eq? 1 1)` must have type int", "int -> int -> bool"]);
    refused("(+ 1 mystery)", &["task `probe`", "`mystery` has no type"]);
    refused("(+ 1 0)", &["task `probe`", "`0` is not among the DSL's productions"]);
    refused("(if (eq? 1 1) (+ 1) (+ 1) 1)", &["task `probe`", "`if`", "is given 4 arguments"]);
    run("dreamcoder", request(&["mystery"], &int, "mystery").to_string()).refused(&["`mystery`", "--types"]);
    run("score -", request(&all, &json!({"arguments": []}), "1").to_string())
        .refused(&["<stdin>:1:", "malformed type"]);
}

#[test]
fn the_response_keeps_the_request_and_scores_higher() {
    let (asked, response) =
        (serde_json::from_str::<Value>(REQUEST).unwrap(), run("dreamcoder", REQUEST).json());
    let productions = response["DSL"]["productions"].as_array().unwrap();
    let inventions = productions
        .iter()
        .take_while(|entry| entry["expression"].as_str().unwrap().starts_with("#("))
        .count();
    assert!(
        inventions >= 1
            && productions.len() == inventions + asked["DSL"]["productions"].as_array().unwrap().len()
    );
    for (before, after) in
        asked["frontiers"].as_array().unwrap().iter().zip(response["frontiers"].as_array().unwrap())
    {
        assert_eq!((&before["name"], &before["request"]), (&after["name"], &after["request"]));
        assert_eq!(before["programs"].as_array().unwrap().len(), after["programs"].as_array().unwrap().len());
    }

    // The gains that `learn` reports are those of the response, scored as a request.
    let result = run("learn - --objective bayes -a 4 --beta-steps 3 -o -", REQUEST).json();
    let gain: f64 = result["abstractions"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry["score_gain"].as_f64().unwrap())
        .sum();
    let mut again = asked.clone();
    (again["DSL"], again["frontiers"]) = (response["DSL"].clone(), response["frontiers"].clone());
    assert!(gain > 0.0 && (score("", again.to_string()) - score("", REQUEST) - gain).abs() < 1e-5);
    assert!(run("verify -", result.to_string()).success().starts_with("ok"));
}

#[test]
fn a_prohibitive_aic_learns_nothing_and_infinity_survives() {
    let file = REQUEST.replace("\"aic\": 1.0", "\"aic\": Infinity").replacen(
        "\"logLikelihood\": 0.0",
        "\"logLikelihood\": -Infinity",
        1,
    );
    let response = run("dreamcoder", file).success();
    assert!(!response.contains("#(") && response.contains("\"logLikelihood\":-Infinity"), "{response}");
}

/// The example request with these keys changed.
fn changed(keys: &Value) -> String {
    let mut request: Value = serde_json::from_str(REQUEST).unwrap();
    request.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
    request.to_string()
}

#[test]
fn a_requests_arity_is_its_rounds_of_inversion_and_flags_win() {
    for (arity, flags) in [(0, "--beta-steps 0 -a 4"), (1, "--beta-steps 1 -a 4"), (5, "--beta-steps 4 -a 5")]
    {
        let response = run("dreamcoder", changed(&json!({"arity": arity}))).success();
        assert!(response.contains("#(lambda"), "{response}");
        assert_eq!(response, run(&format!("dreamcoder {flags}"), changed(&json!({"arity": 2}))).success());
    }
    assert!(!run("dreamcoder -a 0 -i 1", REQUEST).success().contains("#(lambda (lambda (lambda"));
    let options = &run("learn - -i 0 -o -", changed(&json!({"arity": 1}))).json()["options"];
    assert_eq!((&options["max_arity"], &options["beta_steps"]), (&json!(1), &json!(2)));
}

#[test]
fn the_grammar_comes_back_untouched_where_nothing_is_learned() {
    let mut asked: Value = serde_json::from_str(REQUEST).unwrap();
    asked["DSL"]["productions"][0]["logProbability"] = json!(-1.25);
    for mut keys in [json!({"aic": 501}), json!({"structurePenalty": 1000}), json!({"iterations": 0})] {
        keys["DSL"] = asked["DSL"].clone();
        let response = run("dreamcoder", changed(&keys)).json();
        assert_eq!(response["DSL"], asked["DSL"]);
        assert_eq!(
            response["frontiers"][0]["programs"][0]["program"],
            asked["frontiers"][0]["programs"][0]["program"]
        );
    }
    // That takes no types.
    asked["DSL"]["productions"][0]["expression"] = json!("mystery");
    assert_eq!(run("dreamcoder --aic 999", asked.to_string()).json()["DSL"], asked["DSL"]);
}

#[test]
fn language_alignments_get_a_warning() {
    assert_eq!(run("dreamcoder -i 0", changed(&json!({"lc_score": 0.0}))).stderr, "");
    assert!(
        run("dreamcoder -i 0", changed(&json!({"lc_score": 0.2}))).stderr.contains("language alignments")
    );
}

#[test]
fn each_shipped_table_serves_a_request_for_all_its_primitives() {
    for file in std::fs::read_dir("types").unwrap().map(|entry| entry.unwrap().path()) {
        let table = hemstitch::Types::load(file.file_stem().unwrap()).unwrap().to_string();
        let productions = table.lines().map(|line| json!({"expression": line.split(' ').next()}));
        let request = json!({"DSL": {"productions": productions.collect::<Value>()}, "frontiers": []});
        let named = score(&format!("--types {}", file.display()), request.to_string());
        assert!(named < 0.0 && (score("", request.to_string()) - named).abs() < 1e-9);
    }
}

#[cfg(unix)]
#[test]
fn under_the_name_compression_it_is_the_compressor() {
    let folder = folder(&[]);
    std::os::unix::fs::symlink(BINARY, folder.path().join("compression")).unwrap();
    let linked =
        finish(&mut std::process::Command::new(folder.path().join("compression")), REQUEST.as_bytes());
    let response = run("dreamcoder", REQUEST).success();
    assert_eq!(linked.success(), response);
    let with =
        |argument| finish(std::process::Command::new(folder.path().join("compression")).arg(argument), b"");
    assert_eq!(with("examples/request.json").success(), response);
    with("missing.json").refused(&["missing.json: cannot read"]);
    assert!(with("rules").success().starts_with("arithmetic"));
}

#[test]
fn a_plain_corpus_is_typed_by_inference_or_not_at_all() {
    let types = include_str!("../../types/origami.types").to_owned() + "* : int -> int -> int";
    let folder =
        folder(&[("corpus", include_bytes!("../../examples/lists.txt")), ("types", types.as_bytes())]);
    let summary = run_in(folder.path(), "learn corpus --objective bayes --types types", "").success();
    assert!(
        summary.contains(": list(t0) -> t1 -> (t0 -> t1 -> t1) -> t1") && summary.contains("score +"),
        "{summary}"
    );
    let untyped = run_in(folder.path(), "learn corpus --objective bayes -o -", "").json();
    assert!(
        untyped["abstractions"][0]["type"].is_null()
            && untyped["abstractions"][0]["score_gain"].as_f64() > Some(0.0)
    );
    assert!(run("verify -", untyped.to_string()).success().starts_with("ok"));
}

#[test]
fn an_ill_typed_abstraction_is_dropped() {
    // The repeated argument is polymorphic, and a parameter cannot be.
    let programs = ["(pair (ints (id nil)) (bools (id nil)))", "(pair (ints (rev nil)) (bools (rev nil)))"]
        .repeat(4)
        .join("\n");
    let types = "pair : int -> int -> int\nints : list(int) -> int\nbools : list(bool) -> int\nnil : list(t0)\nid : t0 -> t0\nrev : list(t0) -> list(t0)";
    let folder = folder(&[("corpus", programs.as_bytes()), ("types", types.as_bytes())]);
    let result = run_in(folder.path(), "learn corpus --objective bayes --types types -o -", "").json();
    let abstractions = result["abstractions"].as_array().unwrap();
    assert!(
        !abstractions.is_empty()
            && abstractions.iter().all(|entry| entry["body"].as_str().unwrap().matches("#0").count() < 2)
    );
}

#[test]
fn a_setting_that_is_not_finite_is_refused_by_its_name() {
    let keys = ["arity", "iterations", "topK", "pseudoCounts", "aic", "structurePenalty", "lc_score"];
    for (key, value) in itertools::iproduct!(keys, ["NaN", "Infinity", "-Infinity", "1e999"]) {
        let request = changed(&json!({key: "here"})).replace("\"here\"", value);
        run("score -", &request).refused(&[key]);
        // To the compressor, that asks for nothing to be learned.
        if key != "aic" || matches!(value, "NaN" | "-Infinity") {
            run("dreamcoder", &request).refused(&["<stdin>:1:", &format!("`{key}` is")]);
        }
    }
}
