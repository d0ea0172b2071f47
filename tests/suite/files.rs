//! Files as people save them give the clean file's result.

use crate::common::command::{folder, run, run_in};

const CORPUS: &str = "(größe (* 2 (* π 半径)))\n(größe (* (* π ж) 2))\n(größe (* 2 (* t π)))\n";
const RULES: &str = "tausch: (* ?a ?b) => (* ?b ?a)\nnull: (+ ?a 0) => ?a\n";
const TYPES: &str =
    "größe : real -> fläche\n* : real -> real -> real\n2 : real\nπ : real\n半径 : real\nж : real\nt : real\n";

fn variants(clean: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let mut all = vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
    ];
    let texts = [
        marked,
        clean.replace('\n', "\r"),
        clean.replace(' ', "\t"),
        clean.replace(' ', "\u{a0}"),
        format!("\n \n{}", clean.replace('\n', "  \n\n")),
        format!("// about (this\n# and this\n{}", clean.replace('\n', " ; a remark :)\n")),
        clean.trim_end().to_owned(),
        format!("```text\n{clean}\n```\n"),
    ];
    all.extend(texts.map(String::into_bytes));
    all
}

fn result(corpus: &[u8], rules: &[u8], types: &[u8]) -> serde_json::Value {
    let folder = folder(&[("corpus", corpus), ("my.rules", rules), ("my.types", types)]);
    run_in(
        folder.path(),
        "learn corpus -r my.rules --objective bayes --types my.types --structure-penalty 0.1 -o -",
        "",
    )
    .json()
}

#[test]
fn every_kind_of_file_in_every_ordinary_form() {
    let [corpus, rules, types] = [CORPUS, RULES, TYPES].map(str::as_bytes);
    let clean = result(corpus, rules, types);
    assert_eq!(clean["rewritten"], serde_json::json!(["(fn_0 半径)", "(fn_0 ж)", "(fn_0 t)"]));
    let quoted: Vec<_> = CORPUS.lines().map(|program| format!("\"{program}\"")).collect();
    let objects: String = quoted.iter().map(|program| ["{\"program\": ", program, "}\n"].concat()).collect();
    let corpora = [CORPUS.into(), format!("[\n {}\n]\n", quoted.join(",\n ")), quoted.join("\n"), objects];
    for variant in
        corpora.iter().flat_map(|text| variants(text)).chain([CORPUS.replace(" (", "\n  (").into_bytes()])
    {
        assert_eq!(result(&variant, rules, types), clean, "{}", String::from_utf8_lossy(&variant));
    }
    for variant in variants(RULES).into_iter().chain([RULES.replace(" =>", "\n  =>").into_bytes()]) {
        assert_eq!(result(corpus, &variant, types), clean);
    }
    for variant in variants(TYPES).into_iter().chain([TYPES.replace(" : ", ":").into_bytes()]) {
        assert_eq!(result(corpus, rules, &variant), clean);
    }
}

#[test]
fn standard_input_and_result_files_in_every_form() {
    let file = run("learn - -o -", CORPUS).success();
    for variant in variants(CORPUS) {
        assert_eq!(run("learn - -o -", variant).success(), file);
    }
    for variant in variants(&file) {
        assert!(run("verify -", variant).success().starts_with("ok: 3 of 3"));
    }
}

#[test]
fn a_legacy_code_page_is_refused_with_its_cause() {
    run("learn -", b"(f a)\n(gr\xf6\xdfe b)").refused(&["<stdin>:2:4", "0xF6", "code page", "UTF-8"]);
}

#[test]
fn a_dreamcoder_file_may_be_sparse() {
    let file = r#"{"arity": 1.0, "frontiers": [{"programs": []},
        {"programs": [{"program": "(lambda (#(lambda (f $0)) a b c $0))"}, {"program": "(lambda (g g g g g g $0))", "logLikelihood": -Infinity}]},
        {"programs": [{"program": "(lambda (#(lambda  (f $0)) a b c x))"}]}]}"#;
    let result = run("learn - -o -", file).json();
    assert_eq!((&result["options"]["max_arity"], &result["original_cost"]), (&1.into(), &1010.into()));
    assert_eq!(result["rewritten_dreamcoder"][2], "(lambda (#(#(lambda (f $0)) a b c) x))");
    assert!(run("verify -", result.to_string()).success().starts_with("ok"));
    assert!(run("score -", file).success().starts_with("score -"));
}

#[test]
fn stitchs_names_for_inventions_are_matched_to_a_dreamcoder_file() {
    let library = br##"{"abstractions": [{"name": "fn_0", "arity": 1, "body": "(prev_dc_inv_0 a #0 b)",
        "dreamcoder": "#(lambda (#(lambda (f $0)) a $0 b))"}]}"##;
    let file = r#"{"frontiers": [{"programs": [{"program": "(#(lambda (f $0)) a x b)"}]}]}"#;
    let result =
        run_in(folder(&[("library", library)]).path(), "rewrite - --library library -o -", file).json();
    assert_eq!(result["rewritten"][0], "(fn_0 x)");
}

#[test]
fn every_spelling_of_a_program() {
    let spellings = [
        "(lambda (x y) (f x y))",
        "(λ (λ (f $1 $0)))",
        "(lam (lambda (y) (@ (@ f $1) y)))",
        "((lam (lam ((f $1) ($0)))))",
    ];
    assert!(crate::common::corpus(&spellings).programs().all(|program| program == "(lam (lam (f $1 $0)))"));
    let symbols = hemstitch::Corpus::parse("(// a 1.0) // a comment\n(f a;b '#' lamb)\nalone").unwrap();
    assert_eq!(symbols.programs().collect::<Vec<_>>(), ["(// a 1.0)", "(f a;b '#' lamb)", "alone"]);
}

#[test]
fn a_stray_quote_is_a_symbol_where_there_are_no_strings() {
    // Two of the quotes meet in the rewritten text, where they must not read as a string.
    let programs =
        "(f (split \" a b) x)\n(f (split \" a b) y)\n(g (split \" a b)\n (split \" a b))\n(g \"z\")";
    let ran = run("learn - --rewritten-dreamcoder -o -", programs);
    assert!(ran.stderr.contains("not closed on its line, so it is read as a plain symbol"), "{ran:?}");
    let result = ran.json();
    assert_eq!(result["rewritten"][2], "(g fn_0 fn_0)");
    assert!(run("verify -", result.to_string()).success().starts_with("ok"));

    let folder = folder(&[("corpus", programs.as_bytes())]);
    let again = run_in(folder.path(), "rewrite corpus --library - -o -", result.to_string()).json();
    assert_eq!(again["rewritten"], result["rewritten"]);
    run_in(folder.path(), "learn corpus -r -", "x => \"a b\"")
        .refused(&["in the corpus and the rules", "not closed"]);
}
