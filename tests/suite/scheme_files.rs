//! Reading Scheme, and what an export keeps of it.

use std::fs;

use hemstitch::{Corpus, Outcome};

use crate::common::command::{folder, run, run_in};
use crate::common::{library, options, verified};

const SHOP: &str = include_str!("../../examples/shop.scm");

fn learned(files: &[(&str, &str)]) -> Outcome {
    let outcome =
        hemstitch::learn(&Corpus::from_scheme(files.iter().copied()).unwrap(), &options(|_| ())).unwrap();
    assert_eq!(outcome.warnings, [""; 0]);
    verified(outcome)
}

fn exported(source: &str) -> String {
    learned(&[("a.scm", source)]).scheme.unwrap().files.remove(0).rewritten
}

/// `source` rewritten with the abstraction `(* 1 2 3 #0)`, without the definition of that.
fn with_product(source: &str) -> String {
    let corpus = Corpus::from_scheme([("a.scm", source)]).unwrap();
    let outcome =
        verified(hemstitch::rewrite(&corpus, &library(&[(1, "(* 1 2 3 #0)")]), &options(|_| ())).unwrap());
    outcome
        .scheme
        .unwrap()
        .files
        .remove(0)
        .rewritten
        .replace("(define (fn_0 value)\n  (* 1 2 3 value))\n\n", "")
}

#[test]
fn each_form_has_its_term() {
    for (source, term) in [
        ("(cond (a 1 2) (b) (c => f) (else 3))", "(if $2 (begin 1 2) (or $1 (%=> $0 f 3)))"),
        ("(when a (unless b c))", "(if $2 (if $1 %void $0) %void)"),
        ("(and a (or) c)", "(and $2 (and #f $0))"),
        ("(case a ((1 x) b) (else c))", "(case $2 %label:%281%20x%29 $1 %label:else $0)"),
        ("(let* ((x a) (y x)) (let ([z y] [w b]) z))", "((lam ((lam ((lam (lam_1 $1)) $0 $3)) $0)) $2)"),
        ("(let go ((x a)) (go b))", "(fix (lam_16 (lam_1 ($1_16 $3))) $2)"),
        ("(do ((i a b)) (c i) (a))", "(fix (lam_16 (lam_1 (if $2 $0 (begin (%call $4) ($1_16 $3))))) $2)"),
        ("(define (g) (g)) (define x 1) x", "((lam ((lam $0) 1)) (fix (lam_16 (lam_9 (%call $1_16)))))"),
        (
            "(letrec ((g (lambda r (h))) (h (lambda () g))) g)",
            "(%letrec (lam_1 (lam_1 (%in (lam_4 (%call $1)) (lam_8 $2) $1))))",
        ),
        ("(define x (list 'x (lambda (y) y))) (define y x) y", "((lam ((lam $0) $0)) (list 'x (lam $0)))"),
        ("(let-values (((x . y) a)) y)", "(%values $2 (lam_1 (lam_5 $0)))"),
        (
            "((a b) '() 'x \"a b\" #\\( #(1) -1.5e3 fix)",
            "(%call ($2 $1) %nil 'x \"a b\" #\\%28 #%281%29 -1.5e3 %66ix)",
        ),
        ("`(1 ,a . ,b)", "(%template:`%281%20,%00%20.%20,%00%29 $2 $1)"),
        ("#| x #| y |# |# a #;(b) ; c\n", "$2"),
        ("(let ((if2 a) (lam b)) (lam if2))", "((lam (lam_1 ($0 $1))) $2 $1)"),
    ] {
        let corpus = Corpus::from_scheme([("a.scm", format!("(define (p a b c) {source})"))]).unwrap();
        assert_eq!(
            corpus.programs().collect::<Vec<_>>(),
            [format!("(lam (lam_1 (lam_1 {term})))")],
            "{source}"
        );
    }
}

#[test]
fn the_exercises_lose_their_recursion_and_keep_all_other_text() {
    let source = include_str!("../inputs/scheme/exercises.scm");
    let scheme = learned(&[("exercises.scm", source)]).scheme.unwrap();
    assert!(scheme.recursive_before == 47 && scheme.recursive_after <= 10);
    let mut restored = scheme.files[0].rewritten.clone();
    for definition in scheme.definitions.values() {
        restored = restored.replacen(&format!("{definition}\n\n"), "", 1);
    }
    for (before, after) in
        scheme.procedures.iter().filter_map(|own| own.original.as_ref().zip(own.rewritten.as_ref()))
    {
        restored = restored.replacen(after, before, 1);
    }
    assert_eq!(restored, source);
    assert!(scheme.files[0].rewritten.contains("(lambda (h r) (if (= h 0) r (cons h r)))"));
}

#[test]
fn only_the_expression_that_gets_a_call_is_written_anew() {
    let source = "; About the file.\n\n(define (f x)  ; About f.\n  \"Says what f does.\"\n\t(let* ([y (car x)])\n\t  \
        (cond [(not y) (* 1 2 ; Why 2.\n 3 y)]\n\t\t[else (my-macro  (* 1 2 3 x))])))\n";
    let expected = source.replace("(* 1 2 ; Why 2.\n 3 y)", &format!("; Why 2.\n{:25}(fn_0 y)", ""));
    assert_eq!(with_product(source), expected);
    assert_eq!(with_product("(define(f x)(if x(* 1 2 3 x)x))"), "(define(f x)(if x(fn_0 x)x))");
}

#[test]
fn a_new_lambda_that_only_calls_an_abstraction_is_its_name() {
    let map = "(fix (lam_16 (lam_1 (if (null? $0) %nil (cons (#0 (car $0)) ($1_16 (cdr $0)))))) #1)";
    let source = "(define (f l) (if (null? l) '() (cons (* 1 2 3 (car l)) (f (cdr l)))))";
    let (corpus, library) =
        (Corpus::from_scheme([("a.scm", source)]).unwrap(), library(&[(2, map), (1, "(* 1 2 3 #0)")]));
    let scheme = verified(hemstitch::rewrite(&corpus, &library, &options(|_| ())).unwrap()).scheme.unwrap();
    assert_eq!(scheme.procedures[0].rewritten.as_ref().unwrap(), "(define (f l) (fn_0 fn_1 l))");
}

#[test]
fn each_library_of_a_file_gets_the_definitions_that_it_calls() {
    let module = |name| {
        format!(
            "(define-library ({name})\n  (export f)\n  (begin\n    ;; About f.\n    (define (f x) (* 1 2 3 x))))\n"
        )
    };
    let rewritten = with_product(&(module("a") + &module("b")));
    let inside = "(begin\n    (define (fn_0 value)\n      (* 1 2 3 value))\n\n    ;; About f.\n    (define (f x) (fn_0 x))))";
    assert_eq!(rewritten.matches(inside).count(), 2, "{rewritten}");
    assert!(
        with_product("(library (a) (export) (import (rnrs)) (define f (lambda (x) (* 1 2 3 x))))")
            .contains("(fn_0 x)")
    );
}

#[test]
fn new_names_clash_with_nothing() {
    let source = SHOP
        .replace("(define (name item)", "(define fn_0 '(fn_1))\n(define (name item)")
        .replace("rate", "rest");
    let rewritten = exported(&source);
    assert!(rewritten.contains("(define (fn_2 ") && !rewritten.contains("(fn_1 "), "{rewritten}");
    let hidden = "(define (f item l) (if (null? l) 0 (+ (* item (car l)) (f item (cdr l)))))\n";
    assert!(exported(&format!("{hidden}{SHOP}")).contains("(lambda (item2) (* item item2))"));
    let hidden = hidden.replace("item", "ITEM");
    assert!(exported(&format!("{hidden}{SHOP}")).contains("(lambda (item2) (* ITEM item2))"));
}

#[test]
fn a_definition_that_may_rely_on_folded_case_is_left_alone() {
    let source = "(define (f N) (* 1 2 3 n))";
    assert_eq!(with_product(source), source);
    assert_eq!(with_product("(define (f N n) (* 1 2 3 n))"), "(define (f N n) (fn_0 n))");
}

#[test]
fn what_is_not_understood_is_counted_by_reason() {
    let source = "(define-syntax m (syntax-rules ()))\n(define (a x) (m x) (unknown x) (guard (e) x) (if))\n\
        (define (b) (define-values (x y) (a 1)) x)\n(define (c if) if)\n(display 1)";
    let counts: Vec<_> = learned(&[("a.scm", source)]).scheme.unwrap().left_alone.into_values().collect();
    assert_eq!(counts, [1, 1, 1, 1, 1, 2, 1]);
}

#[test]
fn symbols_in_braces_end_where_guile_or_chez_ends_them() {
    let source = "(define (a) '#{x (y})\n(define (b x) (* 1 2 3 x))\n(define (c) '#{x ) y}#)";
    assert_eq!(with_product(source), source.replace("(* 1 2 3 x)", "(fn_0 x)"));
}

#[test]
fn an_export_has_the_encoding_and_the_line_ends_of_its_input() {
    let text = format!("; Caf\u{e9}\n\n{SHOP}");
    let expected = exported(&text);
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for encode in encodings {
        let folder = folder(&[("shop.scm", &encode(&text))]);
        run_in(folder.path(), "learn shop.scm --export out -o result.json", "").success();
        assert_eq!(fs::read(folder.path().join("out/shop.scm")).unwrap(), encode(&expected));
        run_in(folder.path(), "verify result.json", "").success();
    }
}

#[test]
fn several_files_are_one_corpus_and_no_input_is_overwritten() {
    let (first, second) = SHOP.split_at(SHOP.find("(define (names").unwrap());
    let folder = folder(&[
        ("a.scm", first.as_bytes()),
        ("b.sld", second.as_bytes()),
        ("data.scm", b"'(1 2)\n"),
        ("t.txt", b"(f x)"),
    ]);
    let (path, read) = (folder.path(), |name: &str| fs::read_to_string(folder.path().join(name)).unwrap());
    fs::create_dir(path.join("sub")).unwrap();
    fs::write(path.join("sub/a.scm"), "(define (one) 1)").unwrap();
    run_in(path, "learn a.scm b.sld data.scm --export out", "").success();
    assert!(["out/a.scm", "out/b.sld"].iter().all(|name| read(name).contains("(define (fn_0 ")));
    assert!(!read("out/a.scm").contains("fn_1") && read("out/data.scm") == "'(1 2)\n");
    run_in(path, "learn a.scm sub/a.scm --export both", "").success();
    assert_eq!(read("both/sub/a.scm"), "(define (one) 1)");

    run_in(path, "learn a.scm --export .", "").refused(&["would overwrite an input"]);
    run_in(path, "learn a.scm --export out -o out/a.scm", "").refused(&["also an input or another output"]);
    run_in(path, "learn a.scm a.scm --export out", "").refused(&["given twice"]);
    run_in(path, "learn a.scm --export t.txt", "").refused(&["no folder"]);
    run_in(path, "learn a.scm t.txt", "").refused(&["t.txt", "--language scheme"]);
    run_in(path, "learn t.txt --export out", "").refused(&["read as terms"]);
    run_in(path, "learn a.scm -r arithmetic", "").refused(&["Scheme takes no rules"]);
    assert_eq!(read("a.scm"), first);
    assert!(run_in(path, "learn t.txt t.txt -i 0", "").success().starts_with("2 programs"));
}

#[test]
fn a_library_applies_to_other_files() {
    let other = "(define (product l) (cond ((null? l) 1) (else (* (car l) (product (cdr l))))))\n";
    let folder = folder(&[("shop.scm", SHOP.as_bytes()), ("other.scm", other.as_bytes())]);
    let path = folder.path();
    run_in(path, "learn shop.scm -o shop.json --export first", "").success();
    let ran = run_in(path, "rewrite other.scm --library shop.json --export out -o other.json", "");
    assert_eq!(ran.stderr, "");
    let rewritten = fs::read_to_string(path.join("out/other.scm")).unwrap();
    assert!(rewritten.starts_with("(define (fn_0 ") && rewritten.ends_with(" 1 *))\n"), "{rewritten}");
    run_in(path, "verify other.json", "").success();
    run_in(path, "rewrite first/shop.scm --library shop.json", "").refused(&["have the name `fn_0`"]);
}

#[test]
fn verify_reads_the_source_again() {
    let outcome = learned(&[("shop.scm", SHOP)]);
    let fault = |change: &dyn Fn(&mut hemstitch::SchemeFile)| {
        let mut outcome = outcome.clone();
        change(&mut outcome.scheme.as_mut().unwrap().files[0]);
        hemstitch::verify(&outcome).unwrap().faults.join("\n")
    };
    let in_export =
        |old: &str, new: &str| fault(&|file| file.rewritten = file.rewritten.replacen(old, new, 1));
    assert!(in_export(" max)", " min)").contains("the export of `dearest` in shop.scm is not"));
    assert!(in_export("(loop (cdr", "(loop (cddr").contains("the export of `total`"));
    assert!(in_export("(newline)", "").contains("text that is in no rewritten procedure"));
    assert!(in_export("(newline)", "(").contains("does not parse"));
    assert!(
        fault(&|file| file.original = file.original.replace("(max ", "(min "))
            .contains("the original of `dearest`")
    );
    // Once `max` prints, a fold would change the order of the output.
    let prints = |text: &str| {
        text.replace("(define (name item) (car item))", "(define (name item) (car item)) (set! max write)")
    };
    assert!(
        fault(&|file| (file.original, file.rewritten) = (prints(&file.original), prints(&file.rewritten)))
            .contains("strict")
    );
}

#[test]
fn comparisons_and_pages_show_scheme() {
    let shown = run("compare examples/shop.scm --holdout 0.3", "").success();
    assert!(
        shown.contains("(define (fn_0 ") && shown.contains("held out") && !shown.contains("lam_"),
        "{shown}"
    );
    let file = run("compare examples/shop.scm --holdout 0.3 -o -", "").success();
    run("verify -", file).success();
    let page = learned(&[("shop.scm", SHOP)]).to_html();
    assert!(page.contains("(define (total order)") && page.contains("(let loop (") && !page.contains("lam_"));
    assert!(run("learn examples/shop.scm --dot -", "").success().contains("(define (fn_0 "));
}

#[test]
fn long_and_deep_definitions_are_no_trouble() {
    let long = |part: &str| part.repeat(1_500);
    let bodies = [
        long("(write (* 1 2 3 x))"),
        format!("(cond {})", long("((car x) (* 1 2 3 x))")),
        format!("(let* ({}) (* 1 2 3 x))", long("(x (f x x))")),
    ];
    for body in bodies.into_iter().chain([format!("{}(* 1 2 3 x){}", "(car ".repeat(990), ")".repeat(990))]) {
        assert!(!with_product(&format!("(define (f x) {body})")).contains("(* 1 2 3 x)"));
    }
    let error = Corpus::from_scheme([("a.scm", "(".repeat(2_000))]).unwrap_err();
    assert!(error.to_string().starts_with("a.scm:1:1001: data nest deeper than the limit of 1000"));
}
