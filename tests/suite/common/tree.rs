//! Lambda terms as plain trees. They share no code with the crate, so they are a second opinion.

use std::fmt;

use fastrand::Rng;
use hemstitch::{Costs, Outcome};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tree {
    App(Box<Tree>, Box<Tree>),
    Lam(Box<Tree>),
    Var(usize),
    Sym(String),
    Param(usize),
}

use Tree::{App, Lam, Param, Sym, Var};

pub fn sym(name: &str) -> Tree {
    Sym(name.into())
}

pub fn call(head: Tree, arguments: impl IntoIterator<Item = Tree>) -> Tree {
    arguments.into_iter().fold(head, |f, x| App(f.into(), x.into()))
}

impl Tree {
    pub fn parse(text: &str) -> Tree {
        fn term<'a>(tokens: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>) -> Tree {
            let token = tokens.next().unwrap();
            if token == "(" {
                let is_lambda = tokens.next_if_eq(&"lam").is_some();
                let mut tree = term(tokens);
                while tokens.next_if_eq(&")").is_none() {
                    tree = call(tree, [term(tokens)]);
                }
                return if is_lambda { Lam(tree.into()) } else { tree };
            }
            let index = |sigil| token.strip_prefix(sigil)?.parse().ok();
            index('$').map(Var).or(index('#').map(Param)).unwrap_or(sym(token))
        }
        term(&mut text.replace('(', " ( ").replace(')', " ) ").split_whitespace().peekable())
    }

    /// A term of `leaves` leaves over the symbols `f`, `g`, `a` and `b`, under `depth` lambdas.
    pub fn random(rng: &mut Rng, leaves: usize, depth: usize, has_lambdas: bool) -> Tree {
        if has_lambdas && rng.u8(..6) == 0 {
            return Lam(Tree::random(rng, leaves, depth + 1, true).into());
        }
        let leaf = |rng: &mut Rng, names: [&str; 2]| {
            if depth > 0 && rng.u8(..3) == 0 { Var(rng.usize(..depth)) } else { sym(names[rng.usize(..2)]) }
        };
        match leaves {
            1 => leaf(rng, ["a", "b"]),
            2 => call(leaf(rng, ["g", "g"]), [Tree::random(rng, 1, depth, has_lambdas)]),
            _ => {
                let left = rng.usize(1..leaves - 1);
                call(
                    leaf(rng, ["f", "f"]),
                    [left, leaves - 1 - left].map(|leaves| Tree::random(rng, leaves, depth, has_lambdas)),
                )
            }
        }
    }

    pub fn cost(&self, costs: &Costs) -> i64 {
        match self {
            App(f, x) => i64::from(costs.app) + f.cost(costs) + x.cost(costs),
            Lam(body) => i64::from(costs.lam) + body.cost(costs),
            Var(_) => costs.var.into(),
            Sym(name) => costs.symbols.get(name).copied().unwrap_or(costs.prim).into(),
            Param(_) => costs.param.into(),
        }
    }

    pub fn children(&self) -> Vec<&Tree> {
        match self {
            App(f, x) => vec![f, x],
            Lam(body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub fn subterms(&self) -> Vec<&Tree> {
        [self].into_iter().chain(self.children().into_iter().flat_map(Tree::subterms)).collect()
    }

    /// The head and the arguments.
    pub fn spine(&self) -> (&Tree, Vec<&Tree>) {
        let App(f, x) = self else { return (self, Vec::new()) };
        let (head, mut arguments) = f.spine();
        arguments.push(x);
        (head, arguments)
    }

    /// Whether this body is a symbol that only passes parameters on, once every `(lam (f $0))` is `f`.
    /// It may also be handed to a parameter.
    pub fn is_alias(&self) -> bool {
        fn reduced(tree: &Tree) -> Tree {
            match tree {
                App(f, x) => call(reduced(f), [reduced(x)]),
                Lam(body) => {
                    let body = reduced(body);
                    let function =
                        if let App(f, x) = &body { f.shift(1, 0).filter(|_| **x == Var(0)) } else { None };
                    function.unwrap_or(Lam(body.into()))
                }
                leaf => leaf.clone(),
            }
        }
        if let App(f, x) = self {
            let is_lone = |tree: &Tree| {
                matches!(tree, Param(_)) && self.subterms().iter().filter(|&&own| own == tree).count() == 1
            };
            if is_lone(f) || is_lone(x) {
                return if is_lone(f) { x } else { f }.is_alias();
            }
        }
        let reduced = reduced(self);
        let (head, operands) = reduced.spine();
        let is_new_parameter =
            |at: usize| matches!(operands[at], Param(_)) && !operands[..at].contains(&operands[at]);
        matches!(head, Sym(_)) && (0..operands.len()).all(is_new_parameter)
    }

    /// Replaces each leaf, given the lambdas above it. `None` if any replacement is.
    pub fn map_leaves(&self, depth: usize, leaf: &impl Fn(&Tree, usize) -> Option<Tree>) -> Option<Tree> {
        match self {
            App(f, x) => Some(App(f.map_leaves(depth, leaf)?.into(), x.map_leaves(depth, leaf)?.into())),
            Lam(body) => Some(Lam(body.map_leaves(depth + 1, leaf)?.into())),
            _ => leaf(self, depth),
        }
    }

    /// Moves the term from under `from` lambdas to under `to`. `None` if it uses one of the former.
    pub fn shift(&self, from: usize, to: usize) -> Option<Tree> {
        self.map_leaves(0, &|leaf, depth| match *leaf {
            Var(index) if index >= depth => (index >= depth + from).then(|| Var(index - from + to)),
            _ => Some(leaf.clone()),
        })
    }

    /// The body with `arguments` for its parameters.
    pub fn fill(&self, arguments: &[Tree]) -> Tree {
        let leaf = |leaf: &Tree, depth| {
            if let Param(index) = *leaf { arguments[index].shift(0, depth) } else { Some(leaf.clone()) }
        };
        self.map_leaves(0, &leaf).unwrap()
    }

    /// The beta-normal form, with the abstractions of `library` inlined.
    pub fn normal(&self, library: &Outcome) -> Tree {
        match self {
            App(f, x) => match f.normal(library) {
                Lam(body) => {
                    let leaf = |leaf: &Tree, depth| match *leaf {
                        Var(index) if index == depth => x.shift(0, depth),
                        Var(index) if index > depth => Some(Var(index - 1)),
                        _ => Some(leaf.clone()),
                    };
                    body.map_leaves(0, &leaf).unwrap().normal(library)
                }
                f => call(f, [x.normal(library)]),
            },
            Lam(body) => Lam(body.normal(library).into()),
            Sym(name) => {
                library.abstractions.iter().find(|entry| entry.name == *name).map_or(self.clone(), |entry| {
                    let body =
                        Tree::parse(&entry.body).fill(&(0..entry.arity).rev().map(Var).collect::<Vec<_>>());
                    (0..entry.arity).fold(body, |body, _| Lam(body.into())).normal(library)
                })
            }
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            App(..) => {
                let (head, arguments) = self.spine();
                write!(f, "({head}")?;
                arguments.iter().try_for_each(|argument| write!(f, " {argument}"))?;
                write!(f, ")")
            }
            Lam(body) => write!(f, "(lam {body})"),
            Var(index) => write!(f, "${index}"),
            Sym(name) => write!(f, "{name}"),
            Param(index) => write!(f, "#{index}"),
        }
    }
}
