//! What earlier releases wrote still opens. The fixtures must never be edited.

use hemstitch::Outcome;

use crate::common::command::run;

/// Both releases called themselves 0.1.0. The first is commit 280bf16.
const FIRST: &str = "tests/fixtures/release-0.1.0";
const SECOND: &str = "tests/fixtures/release-32df0c2";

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

#[test]
fn each_kind_of_result_of_the_first_release_verifies_and_rewrites() {
    for name in ["steps", "rules", "bayes", "no-normal-form", "tags-whole"] {
        let path = format!("{FIRST}/{name}.json");
        assert!(run(&format!("verify {path}"), "").success().starts_with("ok"), "{name}");
        let stored = Outcome::load(&path).unwrap();
        let again = run(&format!("rewrite - --library {path} -o -"), stored.original.join("\n")).json();
        assert!(again["final_cost"].as_u64() < again["original_cost"].as_u64(), "{name}");
        assert!(run("verify -", again.to_string()).success().starts_with("ok"), "{name}");
    }
}

#[test]
fn a_result_that_parted_a_tagged_variable_from_its_lambda_opens_and_is_wrong() {
    for name in ["tags-parted", "tags-free"] {
        let ran = run(&format!("verify {FIRST}/{name}.json"), "");
        assert!(
            ran.status == Some(1) && ran.stdout.contains("took tags such as `lam_1` for symbols"),
            "{ran:?}"
        );
    }
    let ran = run(
        &format!("rewrite - --library {FIRST}/tags-free.json -o -"),
        "(lam_1 (g (add $0_1 one two) (f a b c)))",
    );
    assert!(ran.stderr.contains("is left out"), "{ran:?}");
    let result = ran.json();
    assert!(result["rewritten"][0].as_str().unwrap().starts_with("(lam_1 (g (add $0_1 one two) fn_"));
    assert!(run("verify -", result.to_string()).success().starts_with("ok"));
}

#[test]
fn each_kind_of_result_of_the_second_release_opens_whole_verifies_and_rewrites() {
    for name in ["rules", "beam", "bayes", "tags", "grammar", "strings", "folding", "named-binders"] {
        let path = format!("{SECOND}/{name}.json");
        assert!(run(&format!("verify {path}"), "").success().starts_with("ok"), "{name}");
        let (text, stored) = (std::fs::read_to_string(&path).unwrap(), Outcome::load(&path).unwrap());
        let [old, new] = [text, stored.to_json()].map(|text| serde_json::from_str(&text).unwrap());
        assert!(contains(&new, &old), "{name}");
        let rules = if name == "rules" { "-r arithmetic" } else { "" };
        let again =
            run(&format!("rewrite - --library {path} {rules} -o -"), stored.original.join("\n")).json();
        assert!(again["final_cost"].as_u64() < again["original_cost"].as_u64(), "{name}");
        assert!(run("verify -", again.to_string()).success().starts_with("ok"), "{name}");
    }
    assert!(run(&format!("verify {SECOND}/comparison.json"), "").success().contains("augmented: ok"));
}

#[test]
fn a_result_that_split_strings_keeps_the_abstractions_that_have_whole_ones() {
    let ran = run(
        &format!("rewrite - --library {SECOND}/strings.json -o -"),
        r#"(step "warm the pan" (say "all done" a))"#,
    );
    assert!(ran.stderr.contains("`fn_1` is left out") && ran.stderr.contains("part of a string"), "{ran:?}");
    assert_eq!(ran.json()["rewritten"][0], r#"(step "warm the pan" (fn_0 a))"#);
}

#[test]
fn wrong_results_of_the_second_release_open_and_are_told() {
    let collapse = run(&format!("verify {SECOND}/collapse.json"), "");
    assert!(collapse.status == Some(1) && collapse.stdout.contains("without a collapse"), "{collapse:?}");
    // Its rules, which are trusted, say that `(+ 1 2 z)` is `(3 z)`.
    assert!(
        run(&format!("verify {SECOND}/three-operands.json"), "").success().contains("start of a longer form")
    );
    for name in ["collapse", "three-operands"] {
        let ran = run(&format!("rewrite - --library {SECOND}/{name}.json -o -"), "(+ 1 2 z)");
        assert_eq!(ran.json()["rewritten"][0], "(+ 1 2 z)");
    }
}
