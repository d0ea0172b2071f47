//! Each rule of `docs/safety.md`, on one call that it allows and one that it forbids. The Python tests run whole
//! programs under Guile.

use hemstitch::{Corpus, Outcome};

use crate::common::{library, options, verified};

/// `source` rewritten with the one abstraction `body`, of this `arity`.
fn rewritten((arity, body): (usize, &str), source: &str) -> Outcome {
    let corpus = Corpus::from_scheme([("a.scm", source)]).unwrap();
    let outcome = hemstitch::rewrite(&corpus, &library(&[(arity, body)]), &options(|_| ())).unwrap();
    assert_eq!(outcome.warnings, [""; 0], "{source}");
    verified(outcome)
}

/// Checks which `fillings` of the `_` in `template` get a call of `abstraction`.
#[track_caller]
fn calls(abstraction: (usize, &str), template: &str, fillings: &[(&str, bool)]) {
    for &(filling, is_allowed) in fillings {
        let source = template.replace('_', filling);
        let outcome = rewritten(abstraction, &source);
        assert_eq!(outcome.abstractions[0].num_uses > 0, is_allowed, "{source}\n{:?}", outcome.rewritten);
    }
}

#[test]
fn only_a_value_leaves_its_guard() {
    calls(
        (2, "(if (null? #0) (+ 1 2) (* 5 #1))"),
        "(define v 1) (define w 2) (define (g) (set! w 3))\n(define (f l x y) (set! y 0) (if (null? l) (+ 1 2) (* 5 _)))",
        &[
            ("7", true),
            ("x", true),
            ("v", true),
            ("'(a b)", true),
            ("(lambda () (car l))", true),
            ("(car l)", false),
            ("(not x)", false),
            ("y", false),
            ("w", false),
            ("unbound", false),
        ],
    );
}

#[test]
fn a_global_that_may_not_be_defined_yet_is_no_value() {
    let template = "(define (f l) (if (null? l) (+ 1 2) (* 5 later))) _ (define later 1)";
    calls(
        (2, "(if (null? #0) (+ 1 2) (* 5 #1))"),
        template,
        &[("(display 0)", true), ("(display (f '()))", false)],
    );
}

#[test]
fn nothing_moves_past_a_write() {
    let template = "(define (f l x) (display \"a\") (+ 1 2 _))";
    calls(
        (1, "(begin (display \"a\") (+ 1 2 #0))"),
        template,
        &[("x", true), ("(car l)", false), ("(read)", false)],
    );
}

#[test]
fn a_write_moves_past_nothing() {
    calls(
        (2, "(+ 1 2 (car #0) #1)"),
        "(define (f l) (+ 1 2 (car l) _))",
        &[("(length l)", true), ("(read)", false)],
    );
    calls(
        (2, "(+ 1 2 #0 #1)"),
        "(define (f l) (+ 1 2 (read) _))",
        &[("l", true), ("(car l)", false), ("(read)", false)],
    );
}

#[test]
fn the_effects_of_a_procedure_are_those_of_its_body() {
    let template = "(define (g l) (if (null? l) 0 (h (cdr l)))) (define (h l) _ (g l))\n(define (f l) (+ 1 2 (car l) (g l)))";
    calls(
        (2, "(+ 1 2 (car #0) #1)"),
        template,
        &[("(length l)", true), ("(write l)", false), ("(l)", false)],
    );
}

#[test]
fn two_new_objects_do_not_become_one() {
    calls(
        (1, "(eq? (cons 1 #0) #0)"),
        "(define (f l) (eq? (cons 1 _) _))",
        &[("(car l)", true), ("(list l)", false)],
    );
}

#[test]
fn nothing_leaves_a_lambda() {
    let template = "(define (f l) (list _ 1 2 (lambda () _)))";
    calls((1, "(list #0 1 2 (lam_8 #0))"), template, &[("l", true), ("(car l)", false)]);
}

#[test]
fn a_tail_call_stays_one() {
    let template = "(define (g l) (length l)) (define (f l x) (if (eq? x 1) _ _))";
    calls((2, "(if (eq? #0 1) #1 #1)"), template, &[("(length l)", true), ("(g l)", false)]);
}

const FOLD: (usize, &str) =
    (3, "(fix (lam_16 (lam_1 (if (null? $0) #0 (#1 (car $0) ($1_16 (cdr $0)))))) #2)");

#[test]
fn a_fold_takes_only_what_always_recurs_and_does_not_write() {
    calls(
        FOLD,
        "(define (f l p) (if (null? l) 0 _))",
        &[
            ("(+ (* 2 (car l)) (f (cdr l) p))", true),
            ("(let ((t (cdr l))) (- (f t p) (car l)))", true),
            // `(car l)` cannot fail where `(cdr l)` does not.
            ("(+ 1 (f (cdr l) p))", true),
            // This is the fold's own order.
            ("(p (car l) (f (cdr l) p))", true),
            ("(+ (p (car l)) (f (cdr l) p))", false),
            ("(or (zero? (car l)) (f (cdr l) p))", false),
            ("(if (zero? (car l)) (f (cdr l) p) (+ 1 (f (cdr l) p)))", false),
            ("(+ (car l) 1)", false),
        ],
    );
}

#[test]
fn an_operand_that_is_ignored_must_not_fail() {
    let fold = (3, "(fix (lam_16 (lam_1 (if (null? $0) #0 (#1 (other $0) ($1_16 (next $0)))))) #2)");
    let template = "(define (other l) (cadr l)) (define (g l) (other l))\n(define (next l) _) (define (f l) (if (null? l) 0 (+ 1 (f (next l)))))";
    calls(
        fold,
        template,
        &[("(cddr l)", true), ("(cdr (cdr (cdr l)))", true), ("(cdr l)", false), ("(caar l)", false)],
    );
}

#[test]
fn a_recursion_that_stops_early_is_passed_a_lambda() {
    let lazy = (3, "(fix (lam_16 (lam_1 (if (null? $0) #0 (#1 (car $0) (lam_8 ($2_16 (cdr $1))))))) #2)");
    let outcome = rewritten(lazy, "(define (any p l) (if (null? l) #f (or (p (car l)) (any p (cdr l)))))");
    let text = outcome.scheme.unwrap().procedures.remove(0).rewritten.unwrap();
    assert_eq!(text, "(define (any p l) (fn_0 #f (lambda (item rest) (or (p item) (rest))) l))");
}

#[test]
fn a_procedure_that_is_assigned_or_defined_again_calls_its_name() {
    let template = "(define (f l) (if (null? l) 0 (+ (car l) (f (cdr l))))) _";
    calls(
        FOLD,
        template,
        &[("(f '())", true), ("(set! f list)", false), ("(define f list)", false), ("(trace f)", false)],
    );
}

#[test]
fn a_name_that_the_program_has_redefined_is_another_name() {
    let template = "_ (define (f l) (if (null? l) 0 (+ (car l) (f (cdr l)))))";
    calls(
        FOLD,
        template,
        &[("", true), ("(define (car l) 1)", false), ("(define-syntax if (syntax-rules ()))", false)],
    );
    calls(
        FOLD,
        "(define (f l _) (if (null? l) 0 (+ (car l) (f (cdr l) _))))",
        &[("x", true), ("car", false), ("else", false)],
    );
    let negated = "_ (define (f l) (if (not (null? l)) (+ (car l) (f (cdr l))) 0))";
    calls(FOLD, negated, &[("", true), ("(define (not x) x)", false), ("(set! not list)", false)]);
}

#[test]
fn a_variable_that_a_macro_names_may_be_assigned() {
    calls(
        (1, "(if (null? %nil) (+ 1 2) (* 5 #0))"),
        "(define-macro (sneak) '(set! x 1)) (define (f l x) _ (if (null? '()) (+ 1 2) (* 5 x)))",
        &[("(display x)", true), ("(who-knows l 1)", true), ("(who-knows x)", false), ("(sneak)", false)],
    );
}

#[test]
fn a_call_has_all_operands_of_a_form_and_passes_no_part_of_one() {
    calls((1, "(+ 1 2 #0)"), "(define (f x) _)", &[("(+ 1 2 x)", true), ("(+ 1 2 x 4)", false)]);
    let fillings = [("(car x)", true), ("(+ 1 x)", false), ("(and 1 x)", false)];
    calls((2, "(list (car #1) 1 2 (#0 #1))"), "(define (f x) (list (car x) 1 2 _))", &fillings);
    calls((1, "(begin (set! #0 (+ 1 2)) 3)"), "(define (f x) (set! x (+ 1 2)) 3)", &[("", false)]);
    calls(
        (1, "(map (lam #0) (list 1 2))"),
        "(define (f) (map _ (list 1 2)))",
        &[("(lambda (x) 5)", true), ("(lambda (x y) 5)", false)],
    );
}
