//! Formulas in infix notation. The Python tests run the exported modules.

use hemstitch::{Corpus, Outcome, Rules};

use crate::common::command::{folder, run, run_in};
use crate::common::rational::same_values;
use crate::common::{library, options, verified};

fn learned(formulas: &[&str], rules: &str) -> Outcome {
    let options = options(|options| options.rules = Rules::parse(rules).unwrap());
    verified(hemstitch::learn(&Corpus::from_formulas(formulas).unwrap(), &options).unwrap())
}

#[test]
fn operators_bind_as_in_python() {
    for (formula, term) in [
        ("m*v**2/2", "(/ (* $0 (pow $1 2)) 2)"),
        ("a - b - c + -d", "(+ (- (- $0 $1) $2) (neg $3))"),
        ("-x^2", "(neg (pow $0 2))"),
        ("-2**-x**3*y", "(* (neg (pow 2 (neg (pow $0 3)))) $1)"),
        ("-3*+.5e-2/(-1.)", "(/ (* -3 .5e-2) -1.)"),
        ("y = max(x, 2*pi, g()) <= x + 1", "(<= (max $0 (* 2 pi) g) (+ $0 1))"),
        ("f(a, b) = b/a == c # a comment", "(== (/ $1 $0) $2)"),
        ("2·π×λ − lambda÷θ_1", "(- (* (* 2 pi) $0) (/ $1 $2))"),
        ("f(x) == 1", "(== (f $0) 1)"),
    ] {
        assert_eq!(Corpus::from_formulas([formula]).unwrap().programs().next().unwrap(), term);
    }
}

#[test]
fn a_formula_is_written_with_the_parentheses_that_it_needs() {
    for formula in [
        "a - (b - c) + (d + a)",
        "a/(b*c)*(d/a)",
        "(a**b)**c**(d*a)",
        "(-a)**-b - -(a*b) + (-2)**2*-a**2",
        "-(-a) < f(a < b, -1)",
        "(a < b) == (c >= g())",
    ] {
        let outcome = learned(&[&format!("y = id({formula})")], "(id ?x) ~> ?x");
        assert_eq!(outcome.infix.unwrap().formulas[0].rewritten, format!("y = {formula}"));
    }
}

#[test]
fn results_are_shown_in_the_notation_that_came_in() {
    let input = "# speeds\n\nE = m/sqrt(1 - v^2/c^2)\np(u, m, c) = u*m/sqrt(1 - u^2/c^2)\nleft  =  a+b\n";
    let printed = run("learn - --language infix --show-rewritten", input).success();
    assert!(
        printed.contains("fn_0(x, y, z) = ") && printed.contains("/sqrt(1 - ") && printed.contains("^2"),
        "{printed}"
    );
    assert!(printed.contains("\np(u, m, c) = fn_0(") && printed.ends_with("\nleft  =  a+b\n"), "{printed}");
    for flags in ["learn - -q --html -", "learn - -q --dot -", "compare - -r arithmetic"] {
        let shown = run(&format!("{flags} --language infix"), input).success();
        assert!(shown.contains("fn_0(x, y, z) = ") && !shown.contains("pow"), "{shown}");
    }
}

#[test]
fn a_library_of_formulas_rewrites_others() {
    let rules = Rules::load("arithmetic").unwrap().to_string();
    let outcome = same_values(learned(&["a*sqrt(x**2 + y**2 + z**2)", "sqrt(p**2 + q**2 + r**2)/2"], &rules));
    let options = options(|options| options.rules = Rules::parse(&rules).unwrap());
    let rewrite = |formula, given: &Outcome| {
        hemstitch::rewrite(&Corpus::from_formulas([formula]).unwrap(), given, &options)
    };
    let again = same_values(verified(rewrite("1 - sqrt(w**2 + (u**2 + v**2))", &outcome).unwrap()));
    assert!(again.infix.unwrap().formulas[0].rewritten.starts_with("1 - fn_0("));
    assert!(rewrite("fn_0 + 1", &outcome).unwrap_err().to_string().contains("the variable `fn_0`"));
    assert!(
        rewrite("x", &library(&[(1, "(#0 (+ 1))")]))
            .unwrap_err()
            .to_string()
            .contains("does not suit formulas")
    );
    assert_eq!(learned(&["f(fn_0, 1, 2, 3)", "f(b, 1, 2, 3)"], "").abstractions[0].name, "fn_1");
}

#[test]
fn verify_checks_the_text_too() {
    let file = learned(&["f(x, 1, 2, 3)", "f(y*y, 1, 2, 3)"], "").to_json();
    for (old, new) in
        [("fn_0(y*y)", "fn_0(y*x)"), ("f(y*y, 1", "f(y+y, 1"), ("fn_0(x) = f(x, 1", "fn_0(x) = f(x, 2")]
    {
        assert!(file.contains(old), "{file}");
        assert!(
            !hemstitch::verify(&Outcome::from_json(&file.replace(old, new)).unwrap()).unwrap().is_ok(),
            "{new}"
        );
    }
}

#[test]
fn an_export_is_one_module_and_never_replaces_an_input() {
    let folder = folder(&[("a.txt", b"f(x, 1, 2, 3)\n"), ("b.txt", b"y = f(ln(t), 1, 2, 3)")]);
    run_in(folder.path(), "learn a.txt b.txt --language infix --export out/both.py", "").success();
    let module = std::fs::read_to_string(folder.path().join("out/both.py")).unwrap();
    assert!(
        module.contains("# Define or import these: f\n")
            && module.contains("def y(t):\n    return fn_0(ln(t))\n")
    );
    run_in(folder.path(), "learn a.txt --language infix --export a.txt", "").refused(&["also an input"]);
}

#[test]
fn nesting_beyond_the_limit_is_refused() {
    for formula in ["(".repeat(200_000), "-".repeat(200_000) + "x", "x+".repeat(200_000) + "x"] {
        assert!(Corpus::from_formulas([formula]).unwrap_err().to_string().contains("limit of 100000"));
    }
}
