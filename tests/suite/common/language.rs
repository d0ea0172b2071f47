//! An evaluator and a type checker for the primitives of the shipped rule sets. They share no code
//! with the crate. Arguments are evaluated before a call, except the branches of `if`.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::tree::Tree;

#[derive(Clone)]
pub enum Value {
    Number(f64),
    Truth(bool),
    /// A list, or the two parts of a pair.
    List(Vec<Value>),
    /// A drawing is its points, in no order.
    Drawing(Vec<[f64; 2]>),
    /// Scale, angle, x and y.
    Matrix([f64; 4]),
    Function(Rc<dyn Fn(Value) -> Option<Value>>),
}

use Value::{Drawing, Function, List, Matrix, Number, Truth};

/// The types of a primitive's arguments and of its result. One letter is a type variable.
fn signature(name: &str) -> &'static [&'static str] {
    match name {
        "+" | "-" | "*" | "/" => &["number", "number", "number"],
        "neg" | "eval!" => &["number", "number"],
        "zero?" => &["number", "truth"],
        "true" | "false" => &["truth"],
        "not" => &["truth", "truth"],
        "and" | "or" => &["truth", "truth", "truth"],
        "if" => &["truth", "a", "a", "a"],
        "pair" => &["a", "b", "(pair a b)"],
        "empty" => &["(list a)"],
        "cons" => &["a", "(list a)", "(list a)"],
        "car" => &["(list a)", "a"],
        "cdr" => &["(list a)", "(list a)"],
        "empty?" => &["(list a)", "truth"],
        "length" => &["(list a)", "number"],
        "index" => &["number", "(list a)", "a"],
        "range" => &["number", "(list number)"],
        "map" => &["(to a b)", "(list a)", "(list b)"],
        "fold" => &["(list a)", "b", "(to a (to b b))", "b"],
        "fix1" => &["a", "(to (to a b) (to a b))", "b"],
        "l" | "c" | "r" => &["drawing"],
        "r_s" => &["number", "number", "drawing"],
        "M" => &["number", "number", "number", "number", "matrix"],
        "T" => &["drawing", "matrix", "drawing"],
        "C" => &["drawing", "drawing", "drawing"],
        "repeat" => &["drawing", "number", "matrix", "drawing"],
        _ => &["number"],
    }
}

fn transform(points: &[[f64; 2]], [scale, angle, dx, dy]: [f64; 4]) -> Vec<[f64; 2]> {
    let (sin, cos) = angle.sin_cos();
    points.iter().map(|[x, y]| [scale * (x * cos - y * sin) + dx, scale * (x * sin + y * cos) + dy]).collect()
}

fn fix(step: &Value, argument: Value) -> Option<Value> {
    let again = step.clone();
    step.apply(Function(Rc::new(move |argument| fix(&again, argument))))?.apply(argument)
}

/// `None` where the primitive has no value.
fn primitive(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("true" | "false", []) => Truth(name == "true"),
        ("empty", []) => List(Vec::new()),
        ("l", []) => Drawing(vec![[0.0, 0.0], [1.0, 0.0]]),
        ("c", []) => Drawing(vec![[0.5, 0.0], [0.0, 0.5]]),
        ("r", []) => Drawing(vec![[0.5, 0.5], [-0.5, 0.5]]),
        (_, []) => Number(name.parse().unwrap_or_else(|_| panic!("`{name}` is no primitive"))),
        ("eval!", [Number(a)]) => Number(*a),
        ("neg", [Number(a)]) => Number(-a),
        ("+", [Number(a), Number(b)]) => Number(a + b),
        ("-", [Number(a), Number(b)]) => Number(a - b),
        ("*", [Number(a), Number(b)]) => Number(a * b),
        ("/", [Number(a), Number(b)]) if b.abs() > 1e-9 => Number(a / b),
        ("zero?", [Number(a)]) => Truth(a.abs() <= 1e-9),
        ("not", [Truth(a)]) => Truth(!a),
        ("and", [Truth(a), Truth(b)]) => Truth(*a && *b),
        ("or", [Truth(a), Truth(b)]) => Truth(*a || *b),
        ("pair", [_, _]) => List(arguments.to_vec()),
        ("cons", [x, List(xs)]) => List([x].into_iter().chain(xs).cloned().collect()),
        ("car", [List(xs)]) => xs.first()?.clone(),
        ("cdr", [List(xs)]) => List(xs.get(1..)?.to_vec()),
        ("empty?", [List(xs)]) => Truth(xs.is_empty()),
        ("length", [List(xs)]) => Number(xs.len() as f64),
        ("index", [Number(at), List(xs)]) => xs.get(*at as usize)?.clone(),
        ("range", [Number(n)]) => List((0..*n as u32).map(|n| Number(n.into())).collect()),
        ("map", [f, List(xs)]) => List(xs.iter().map(|x| f.apply(x.clone())).collect::<Option<_>>()?),
        ("fold", [List(xs), z, f]) => {
            xs.iter().try_rfold(z.clone(), |rest, x| f.apply(x.clone())?.apply(rest))?
        }
        ("fix1", [x, step]) => fix(step, x.clone())?,
        ("r_s", [Number(w), Number(h)]) => Drawing(vec![[*w, *h], [-w, *h]]),
        ("M", [Number(s), Number(a), Number(x), Number(y)]) => Matrix([*s, *a, *x, *y]),
        ("T", [Drawing(d), Matrix(m)]) => Drawing(transform(d, *m)),
        ("C", [Drawing(d), Drawing(e)]) => Drawing([&d[..], e].concat()),
        ("repeat", [Drawing(d), Number(n), Matrix(m)]) => {
            let copies = std::iter::successors(Some(d.clone()), |d| Some(transform(d, *m)));
            Drawing(copies.take(*n as usize).flatten().collect())
        }
        _ => return None,
    })
}

fn curried(name: String, taken: Vec<Value>) -> Option<Value> {
    if taken.len() + 1 == signature(&name).len() {
        return primitive(&name, &taken);
    }
    Some(Function(Rc::new(move |next| curried(name.clone(), [&taken[..], &[next]].concat()))))
}

/// The value of `tree`, if it has one. `scope` has the variables, innermost first.
pub fn evaluate(tree: &Tree, scope: &[Value]) -> Option<Value> {
    match (tree, tree.spine()) {
        (_, (Tree::Sym(name), parts)) if name == "if" && parts.len() == 3 => {
            let Truth(condition) = evaluate(parts[0], scope)? else { return None };
            evaluate(parts[if condition { 1 } else { 2 }], scope)
        }
        (Tree::App(f, x), _) => evaluate(f, scope)?.apply(evaluate(x, scope)?),
        (Tree::Lam(body), _) => {
            let (body, scope) = (body.clone(), scope.to_vec());
            Some(Function(Rc::new(move |value| evaluate(&body, &[&[value], &scope[..]].concat()))))
        }
        (Tree::Var(index), _) => Some(scope[*index].clone()),
        (Tree::Sym(name), _) => curried(name.clone(), Vec::new()),
        (Tree::Param(_), _) => unreachable!(),
    }
}

impl Value {
    pub fn apply(&self, argument: Value) -> Option<Value> {
        if let Function(function) = self { function(argument) } else { None }
    }

    /// Functions are compared on a few numbers.
    pub fn equals(&self, other: &Value) -> bool {
        let close = |a: f64, b: f64| (a - b).abs() < 1e-7;
        match (self, other) {
            (Number(a), Number(b)) => close(*a, *b),
            (Truth(a), Truth(b)) => a == b,
            (List(a), List(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.equals(b)),
            (Matrix(a), Matrix(b)) => a.iter().zip(b).all(|(&a, &b)| close(a, b)),
            (Drawing(a), Drawing(b)) => {
                let count = |points: &[[f64; 2]], p: &[f64; 2]| {
                    points.iter().filter(|q| close(p[0], q[0]) && close(p[1], q[1])).count()
                };
                a.len() == b.len() && a.iter().all(|point| count(a, point) == count(b, point))
            }
            (Function(f), Function(g)) => [0.0, 2.0].into_iter().all(|x| is_kept(f(Number(x)), g(Number(x)))),
            _ => false,
        }
    }
}

/// Whether `after` is the value `before`, if that is one.
pub fn is_kept(before: Option<Value>, after: Option<Value>) -> bool {
    before.is_none_or(|before| after.is_some_and(|after| before.equals(&after)))
}

/// Types are trees too, with a parameter for each type variable.
#[derive(Default)]
struct Inference {
    bindings: Vec<Option<Tree>>,
}

impl Inference {
    fn fresh(&mut self) -> Tree {
        self.bindings.push(None);
        Tree::Param(self.bindings.len() - 1)
    }

    fn resolve(&self, tp: &Tree) -> Tree {
        let leaf = |leaf: &Tree, _| match leaf {
            Tree::Param(index) => {
                Some(self.bindings[*index].as_ref().map_or(leaf.clone(), |bound| self.resolve(bound)))
            }
            _ => Some(leaf.clone()),
        };
        tp.map_leaves(0, &leaf).unwrap()
    }

    fn unify(&mut self, a: &Tree, b: &Tree) -> Option<()> {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => Some(()),
            (Tree::Param(index), tp) | (tp, Tree::Param(index)) => {
                (!tp.subterms().contains(&&Tree::Param(index))).then(|| self.bindings[index] = Some(tp))
            }
            (Tree::App(a, b), Tree::App(x, y)) => self.unify(&a, &x).and_then(|()| self.unify(&b, &y)),
            _ => None,
        }
    }

    fn infer(&mut self, tree: &Tree, scope: &[Tree]) -> Option<Tree> {
        let arrow = |from, to| super::tree::call(super::tree::sym("to"), [from, to]);
        match tree {
            Tree::App(f, x) => {
                let (f, x, result) = (self.infer(f, scope)?, self.infer(x, scope)?, self.fresh());
                self.unify(&f, &arrow(x, result.clone())).map(|()| result)
            }
            Tree::Lam(body) => {
                let argument = self.fresh();
                Some(arrow(argument.clone(), self.infer(body, &[&[argument], scope].concat())?))
            }
            Tree::Var(index) => Some(scope[*index].clone()),
            Tree::Sym(name) => {
                let variables = BTreeMap::from([("a", self.fresh()), ("b", self.fresh())]);
                let tp = signature(name)
                    .iter()
                    .rev()
                    .map(|part| Tree::parse(part))
                    .reduce(|to, from| arrow(from, to))?;
                tp.map_leaves(0, &|leaf, _| {
                    Some(variables.get(leaf.to_string().as_str()).unwrap_or(leaf).clone())
                })
            }
            Tree::Param(_) => unreachable!(),
        }
    }
}

/// Whether the closed `after` has every type that `before` has.
pub fn keeps_types(before: &Tree, after: &Tree) -> bool {
    let mut inference = Inference::default();
    let Some(narrow) = inference.infer(before, &[]) else { return true };
    let rigid =
        inference.resolve(&narrow).map_leaves(0, &|leaf, _| Some(Tree::Sym(leaf.to_string()))).unwrap();
    inference.infer(after, &[]).and_then(|wide| inference.unify(&wide, &rigid)).is_some()
}
