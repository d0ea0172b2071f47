//! A result as a Python module, with a function for each abstraction and for each formula.

use std::collections::BTreeSet;
use std::fmt::Write;

use itertools::Itertools;

use super::Formula;
use super::notation::{Level, NEGATION, POWER, is_number};
use super::write::Writer;
use crate::term::{Definition, Map, Node, Set, Symbol, TermId, Terms};

/// The list of the formulas' functions, in the order of the corpus.
const LIST: &str = "FORMULAS";

const KEYWORDS: &str = "False None True __debug__ and as assert async await break class continue def del elif else \
    except finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";
/// What Python has without an import, and what its module `math` has.
const BUILT_IN: &str = "abs max min pow round";
const MATH: &str = "acos acosh asin asinh atan atan2 atanh ceil comb copysign cos cosh degrees erf erfc exp expm1 fabs \
    factorial floor fmod gamma gcd hypot lgamma log log10 log1p log2 pi radians sin sinh sqrt tan tanh trunc";
/// Other common names, with what they are in Python.
const OTHERS: [(&str, &str); 20] = [
    ("ln", "math.log"),
    ("arcsin", "math.asin"),
    ("arccos", "math.acos"),
    ("arctan", "math.atan"),
    ("arctan2", "math.atan2"),
    ("arcsinh", "math.asinh"),
    ("arccosh", "math.acosh"),
    ("arctanh", "math.atanh"),
    ("ceiling", "math.ceil"),
    ("Abs", "math.fabs"),
    ("Max", "max"),
    ("Min", "min"),
    ("fmax", "max"),
    ("fmin", "min"),
    ("cot", "lambda x: 1 / math.tan(x)"),
    ("sec", "lambda x: 1 / math.cos(x)"),
    ("csc", "lambda x: 1 / math.sin(x)"),
    ("sign", "lambda x: (x > 0) - (x < 0)"),
    ("E", "lambda: math.e"),
    ("cbrt", "lambda x: math.copysign(abs(x) ** (1 / 3), x)"),
];

fn has(words: &str, word: &str) -> bool {
    words.split(' ').any(|own| own == word)
}

/// The names of one scope of the module.
#[derive(Default)]
struct Scope(Set<String>);

impl Scope {
    /// A name like `wanted` that Python takes, and that neither this scope nor `outer` has yet.
    ///
    /// Python takes `µ` and `μ` for one name. So of the letters beyond ASCII, only the plain Greek ones stay.
    fn fresh(&mut self, wanted: &str, outer: &Scope) -> String {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, 'α'..='ω' | 'Α'..='Ρ' | 'Σ'..='Ω');
        let mut base: String = wanted.chars().map(|c| if is_plain(c) { c } else { '_' }).collect();
        if !base.starts_with(|c: char| !c.is_ascii_digit()) {
            base.insert(0, '_');
        }
        let names =
            [base.clone(), format!("{base}_")].into_iter().chain((2..).map(|n| format!("{base}_{n}")));
        let mut free =
            names.filter(|name| !has(KEYWORDS, name) && !self.0.contains(name) && !outer.0.contains(name));
        let name = free.next().expect("the numbers have no end");
        self.0.insert(name.clone());
        name
    }
}

/// `number` as Python takes it: an integer has no zeros in front.
fn literal(number: &str) -> String {
    let (sign, digits) = number.split_at(usize::from(number.starts_with('-')));
    let zeros = digits.bytes().tuple_windows().take_while(|&(a, b)| a == b'0' && b.is_ascii_digit()).count();
    format!("{sign}{}", &digits[zeros..])
}

/// The functions and the constants that `roots` use, and that are written by name.
fn used_names(terms: &Terms, roots: &[TermId]) -> BTreeSet<Symbol> {
    let is_named =
        |name: &str| !is_number(name) && name != NEGATION && (name == POWER || Level::of(name).is_none());
    let symbol = |term| if let Node::Sym(symbol) = terms.node(term) { Some(symbol) } else { None };
    terms.subterms(roots).into_iter().filter_map(symbol).filter(|&own| is_named(terms.name(own))).collect()
}

/// The module for `library`, and for `formulas` that are now the terms `programs`.
pub(crate) fn module(
    terms: &Terms,
    library: &[Definition],
    formulas: &[Formula],
    programs: &[TermId],
) -> String {
    let roots =
        library.iter().map(|definition| definition.body).chain(programs.iter().copied()).collect_vec();
    let mut used = used_names(terms, &roots);
    used.extend(library.iter().map(|definition| definition.symbol));
    // The names that a function's body may use. No variable may hide one.
    let (mut called, none) = (Scope::default(), Scope::default());
    let mut globals = Scope(["math", "abs", "max", "min", LIST].map(String::from).into_iter().collect());
    let name = |&own: &Symbol| {
        let is_defined_here = library.iter().any(|definition| definition.symbol == own);
        (own, called.fresh(terms.name(own), if is_defined_here { &globals } else { &none }))
    };
    let mut names: Map<_, _> = used.iter().map(name).collect();
    let numbers = terms.symbols().filter(|&own| is_number(terms.name(own)));
    names.extend(numbers.map(|own| (own, literal(terms.name(own)))));
    let writer = Writer { terms, names: &names, power: "**" };

    let mut functions = String::new();
    let mut define = |name: &str, variables: &[String], body| {
        let mut scope = Scope::default();
        let variables = variables.iter().map(|variable| scope.fresh(variable, &called)).collect_vec();
        _ = write!(
            functions,
            "\n\ndef {name}({}):\n    return {}\n",
            variables.join(", "),
            writer.formula(body, &variables)
        );
    };
    for definition in library {
        used.remove(&definition.symbol);
        define(writer.name(definition.symbol), &writer.parameters(definition), definition.body);
    }
    let mut listed = Vec::new();
    for (index, (formula, &program)) in formulas.iter().zip(programs).enumerate() {
        let wanted = formula.name.clone().unwrap_or_else(|| format!("formula_{index}"));
        // After `f(x) = …`, a call of `f` means that formula.
        let symbol =
            terms.find_symbol(&wanted).filter(|own| formula.lead().contains('(') && used.remove(own));
        listed.push(symbol.map_or_else(|| globals.fresh(&wanted, &called), |own| writer.name(own).into()));
        define(&listed[index], &formula.variables, program);
    }
    let list = listed.iter().fold(String::new(), |list, name| list + "    " + name + ",\n");
    let outside = used.into_iter().map(|own| (terms.name(own), writer.name(own))).sorted().collect_vec();
    format!("{}{functions}\n\n{LIST} = [\n{list}]\n", preamble(&outside))
}

/// The start of a module that uses these functions and constants. Each comes with its name in the module.
fn preamble(used: &[(&str, &str)]) -> String {
    let mut text =
        String::from("\"\"\"Formulas, and the functions that hemstitch learned from them.\"\"\"\n");
    let (mut imports, mut aliases, mut unknown) = (Vec::new(), String::new(), Vec::new());
    for &(own, name) in used.iter().filter(|(own, _)| !has(BUILT_IN, own)) {
        match OTHERS.iter().find(|(other, _)| *other == own) {
            Some((_, meaning)) => _ = writeln!(aliases, "{name} = {meaning}"),
            None if has(MATH, own) => imports.push(own),
            None => unknown.push(name),
        }
    }
    let lines = [
        aliases.contains("math.").then(|| "import math\n".to_owned()),
        (!imports.is_empty()).then(|| format!("from math import {}\n", imports.join(", "))),
    ];
    let unknown =
        (!unknown.is_empty()).then(|| format!("# Define or import these: {}\n", unknown.join(", ")));
    for part in [lines.into_iter().flatten().collect(), aliases, unknown.unwrap_or_default()] {
        text.extend((!part.is_empty()).then(|| "\n".to_owned() + &part));
    }
    text
}
