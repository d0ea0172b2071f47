//! Evaluates both sides of every shipped rule on random values.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use hemstitch::Rules;

use crate::common::tree::Tree;

#[derive(Clone)]
enum Value {
    Number(f64),
    Truth(bool),
    List(Vec<f64>),
    /// A drawing is its points, in no order.
    Drawing(Vec<[f64; 2]>),
    /// Scale, angle, x and y.
    Matrix([f64; 4]),
    Function(Rc<dyn Fn(Value) -> Option<Value>>),
}

use Value::{Drawing, Function, List, Matrix, Number, Truth};

fn apply(function: &Value, argument: Value) -> Option<Value> {
    if let Function(function) = function { function(argument) } else { None }
}

fn number(value: &Value) -> Option<f64> {
    if let Number(number) = *value { Some(number) } else { None }
}

fn transform(points: &[[f64; 2]], [scale, angle, dx, dy]: [f64; 4]) -> Vec<[f64; 2]> {
    let (sin, cos) = angle.sin_cos();
    points.iter().map(|[x, y]| [scale * (x * cos - y * sin) + dx, scale * (x * sin + y * cos) + dy]).collect()
}

/// `None` where the primitive has no value.
fn primitive(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("true" | "false", []) => Truth(name == "true"),
        ("empty", []) => List(Vec::new()),
        (_, []) => Number(name.parse().ok()?),
        ("eval!", [Number(a)]) => Number(*a),
        ("neg", [Number(a)]) => Number(-a),
        ("+", [Number(a), Number(b)]) => Number(a + b),
        ("-", [Number(a), Number(b)]) => Number(a - b),
        ("*", [Number(a), Number(b)]) => Number(a * b),
        ("/", [Number(a), Number(b)]) if *b != 0.0 => Number(a / b),
        ("not", [Truth(a)]) => Truth(!a),
        ("and", [Truth(a), Truth(b)]) => Truth(*a && *b),
        ("or", [Truth(a), Truth(b)]) => Truth(*a || *b),
        ("if", [Truth(c), a, b]) => if *c { a } else { b }.clone(),
        ("cons", [Number(x), List(xs)]) => List([&[*x], &xs[..]].concat()),
        ("car", [List(xs)]) => Number(*xs.first()?),
        ("cdr", [List(xs)]) => List(xs.get(1..)?.to_vec()),
        ("empty?", [List(xs)]) => Truth(xs.is_empty()),
        ("length", [List(xs)]) => Number(xs.len() as f64),
        ("index", [Number(at), List(xs)]) => Number(*xs.get(*at as usize)?),
        ("range", [Number(n)]) => List((0..*n as u32).map(f64::from).collect()),
        ("map", [f, List(xs)]) => {
            List(xs.iter().map(|&x| number(&apply(f, Number(x))?)).collect::<Option<_>>()?)
        }
        ("fold", [List(xs), z, f]) => {
            xs.iter().try_rfold(z.clone(), |rest, &x| apply(&apply(f, Number(x))?, rest))?
        }
        ("M", [Number(s), Number(a), Number(x), Number(y)]) => Matrix([*s, *a, *x, *y]),
        ("T", [Drawing(d), Matrix(m)]) => Drawing(transform(d, *m)),
        ("C", [Drawing(d), Drawing(e)]) => Drawing([&d[..], e].concat()),
        ("repeat", [Drawing(d), Number(n), Matrix(m)]) => Drawing(
            std::iter::successors(Some(d.clone()), |d| Some(transform(d, *m)))
                .take(*n as usize)
                .flatten()
                .collect(),
        ),
        _ => return None,
    })
}

fn evaluate(tree: &Tree, variables: &Rc<BTreeMap<String, Value>>, scope: &[Value]) -> Option<Value> {
    let (head, arguments) = tree.spine();
    let arguments: Vec<_> =
        arguments.into_iter().map(|argument| evaluate(argument, variables, scope)).collect::<Option<_>>()?;
    let function = match head {
        Tree::Sym(name) if name.starts_with('?') => variables[name].clone(),
        Tree::Sym(name) => return primitive(name, &arguments),
        Tree::Var(index) => scope[*index].clone(),
        Tree::Lam(body) => {
            let (body, variables, scope) = (body.clone(), variables.clone(), scope.to_vec());
            Function(Rc::new(move |value| evaluate(&body, &variables, &[&[value], &scope[..]].concat())))
        }
        _ => unreachable!(),
    };
    arguments.into_iter().try_fold(function, |function, argument| apply(&function, argument))
}

fn are_equal(a: &Value, b: &Value) -> bool {
    let close = |a: f64, b: f64| (a - b).abs() < 1e-9;
    match (a, b) {
        (Number(a), Number(b)) => close(*a, *b),
        (Truth(a), Truth(b)) => a == b,
        (List(a), List(b)) => a == b,
        (Drawing(a), Drawing(b)) => {
            let count = |points: &[[f64; 2]], p: &[f64; 2]| {
                points.iter().filter(|q| close(p[0], q[0]) && close(p[1], q[1])).count()
            };
            a.len() == b.len() && a.iter().all(|point| count(a, point) == count(b, point))
        }
        _ => false,
    }
}

/// A value of the kind that a variable's name stands for in `set`.
fn random(rng: &mut Rng, set: &str, name: &str) -> Value {
    let mut real = || f64::from(rng.i8(-12..12)) / 4.0;
    let [a, b, c, d] = [real(), real(), real(), real()];
    match (set, name) {
        ("boolean", _) | ("lists", "?c") => Truth(rng.bool()),
        ("lists", "?xs") => List([a, b, c][..rng.usize(..4)].to_vec()),
        ("lists", "?f") => Function(Rc::new(move |x| Some(Number(a * number(&x)? + b)))),
        ("drawing", "?d" | "?e") => Drawing(vec![[a, b], [c, d]]),
        ("drawing", "?m") => Matrix([a, b, c, d]),
        _ => Number(a),
    }
}

/// Whether the sides of `rule` agree wherever the matched side has a value, which it must often have.
fn is_true(set: &str, rule: &str) -> bool {
    let Tree::App(rest, right) = Tree::parse(&format!("({rule})")) else { unreachable!() };
    let parts = rest.spine().1;
    let (left, is_two_way, mut rng) = (parts[0], parts[1].to_string() == "<=>", Rng::with_seed(0));
    let mut defined = 0;
    for _ in 0..300 {
        let names = left.subterms().into_iter().map(Tree::to_string).filter(|name| name.starts_with('?'));
        let variables = Rc::new(names.map(|name| (name.clone(), random(&mut rng, set, &name))).collect());
        match [left, &right].map(|side| evaluate(side, &variables, &[])) {
            [Some(a), Some(b)] if are_equal(&a, &b) => defined += 1,
            [None, other] if other.is_none() || !is_two_way => {}
            _ => return false,
        }
    }
    defined > 100
}

#[test]
fn every_shipped_rule_is_a_true_equality() {
    let sets: Vec<_> = Rules::shipped().map(|(name, _)| name).collect();
    assert_eq!(sets, ["arithmetic", "boolean", "drawing", "lists"]);
    for set in sets {
        for rule in Rules::load(set).unwrap().to_string().lines() {
            assert!(is_true(set, rule), "{set}: {rule}");
        }
    }
}

#[test]
fn the_evaluator_catches_a_false_rule() {
    assert!(!is_true("arithmetic", "r: (- ?a ?b) => (- ?b ?a)"));
    assert!(!is_true("drawing", "r: (T (T ?d (M 1 0 ?x ?y)) (M ?s 0 0 0)) => (T ?d (M ?s 0 ?x ?y))"));
    assert!(!is_true("lists", "r: (cons (car ?xs) (cdr ?xs)) <=> ?xs"));
}
