//! Rewrite rules as users write them: plain data, and its syntax. `refactor` runs them.

mod arithmetic;
mod binders;
mod directive;
mod folding;
mod laws;
mod parse;

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use arithmetic::{EVAL, evaluate, number};
pub(crate) use folding::{Folding, double};
pub use laws::AssociativeOperator;
pub(crate) use parse::parse;

use crate::error::Result;
use crate::style::{Step, Steps};
use crate::term::{Node, Set, Symbol, Syntax, TermId, Terms, Token};

/// What errors call rules that come from no file.
pub(crate) const UNNAMED: &str = "<rules>";

/// The shipped set that evens out style.
const RECURSION: &str = "recursion";

/// The shipped sets by name. The first line of each says what it is for.
pub(crate) const SHIPPED: [(&str, &str); 5] = [
    ("arithmetic", include_str!("../../rules/arithmetic.rules")),
    ("boolean", include_str!("../../rules/boolean.rules")),
    ("drawing", include_str!("../../rules/drawing.rules")),
    ("lists", include_str!("../../rules/lists.rules")),
    (RECURSION, include_str!("../../rules/recursion.rules")),
];

/// The rules that a copy of a shipped set may lack, as the set did in some release.
const ADDED_LATER: [&str; 2] = [directive::VARIADIC, "combine_associate"];

/// Equalities and one-way simplifications for the front stage. `docs/rules.md` gives the syntax.
///
/// ```
/// let mut rules = hemstitch::Rules::parse("double: (shl ?x 1) <=> (* 2 ?x)")?;
/// rules.append(hemstitch::Rules::load("arithmetic")?);
/// assert!(rules.to_string().starts_with("double: (shl ?x 1) <=> (* 2 ?x)\n"));
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Rules {
    pub(crate) list: Vec<Rule>,
}

#[derive(Clone)]
pub(crate) struct Rule {
    pub(crate) name: String,
    /// The rule on one line, as it parses back.
    pub(crate) text: String,
    /// The arena of the sides. A rule's variables are parameters there.
    pub(crate) terms: Arc<Terms>,
    /// Its left and its right side. A directive stands for several pairs.
    pub(crate) sides: Vec<[TermId; 2]>,
    /// How a directive computes. Any other rule has exact arithmetic.
    pub(crate) folding: Option<Folding>,
    /// The step of style that it asks for. Such a rule has no sides.
    pub(crate) step: Option<Step>,
    /// The symbols that it declares to take any number of operands. Such a rule has no sides either.
    pub(crate) variadic: Vec<String>,
    pub(crate) arrow: Arrow,
    pub(crate) conditions: Vec<Condition>,
    /// It is from a shipped set, of which most corpora need only a part.
    pub(crate) is_shipped: bool,
}

impl Rule {
    /// The rule of this `name` and `text` that has no sides yet, and asks for nothing.
    fn new(name: &str, text: String) -> Rule {
        Rule {
            name: name.into(),
            text,
            terms: Arc::default(),
            sides: Vec::new(),
            folding: None,
            step: None,
            variadic: Vec::new(),
            arrow: Arrow::Equal,
            conditions: Vec::new(),
            is_shipped: false,
        }
    }

    /// Whether `is_fit` accepts each of its sides, with a variable in place of each `eval!`.
    pub(crate) fn has_only(&self, is_fit: impl Fn(&Terms, TermId) -> bool) -> bool {
        let mut terms = Terms::clone(&self.terms);
        let (eval, variable) = (terms.symbol_term(EVAL), terms.add(Node::Param(0)));
        self.sides.as_flattened().iter().all(|&side| {
            let side = terms
                .transform(side, 0, &mut |terms, part, _| (terms.spine(part).0 == eval).then_some(variable));
            is_fit(&terms, side)
        })
    }
}

/// What a rule says of its sides, and which of them it looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrow {
    /// `=>`: they are equal. It looks for the left side.
    Equal,
    /// `<=>`: they are equal. It looks for both.
    EqualBothWays,
    /// `~>`: the right side may replace the left one, and never the other way round.
    OneWay,
}

impl Arrow {
    /// The arrow that `token` is between two sides. Inside a term, `~>` and Ruler's `==>` are symbols.
    fn of(token: Token) -> Option<Arrow> {
        match token {
            Token::Word("=>" | "==>") => Some(Arrow::Equal),
            Token::Word("<=>") => Some(Arrow::EqualBothWays),
            Token::Word("~>") => Some(Arrow::OneWay),
            _ => None,
        }
    }
}

impl fmt::Display for Arrow {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Arrow::Equal => "=>",
            Arrow::EqualBothWays => "<=>",
            Arrow::OneWay => "~>",
        })
    }
}

/// What must hold of a match. Variables are given by number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Condition {
    Number(u32),
    /// The variable equals a symbol or a variable of the program, which has a value without any work.
    Atom(u32),
    /// Each is a variable or a symbol.
    Distinct(Node, Node),
    /// The de Bruijn index is not free in the variable's term.
    NotFree(u32, u32),
}

impl Rules {
    /// These rules, with their text read again in `syntax`.
    pub(crate) fn reread(&self, syntax: Syntax) -> Result<Rules> {
        parse(UNNAMED, &self.to_string(), syntax)
    }

    /// The name and the purpose of each shipped set.
    pub fn shipped() -> impl Iterator<Item = (&'static str, &'static str)> {
        SHIPPED
            .into_iter()
            .map(|(name, text)| (name, text.lines().next().unwrap_or("").trim_start_matches(['/', ' '])))
    }

    /// The rules that are from a shipped set: by its name, or as a whole copy of it in a file or a result.
    pub(crate) fn of_shipped_sets(&self) -> Vec<&Rule> {
        let own: Set<_> = self.list.iter().filter(|rule| !rule.is_shipped).map(|rule| &rule.text).collect();
        let sets = SHIPPED.iter().filter(|_| !own.is_empty());
        let sets = sets.filter_map(|(name, text)| parse(name, text, Syntax::default()).ok());
        let is_there = |rule: &Rule| own.contains(&rule.text) || ADDED_LATER.contains(&rule.name.as_str());
        let copied = sets.filter(|set| set.list.iter().all(is_there));
        let copied: Set<_> = copied.flat_map(|set| set.list).map(|rule| rule.text).collect();
        self.list.iter().filter(|rule| rule.is_shipped || copied.contains(&rule.text)).collect()
    }

    /// The shipped set that evens out style.
    pub(crate) fn recursion() -> Rules {
        let text = SHIPPED.iter().find(|(name, _)| *name == RECURSION).map_or("", |(_, text)| text);
        let mut rules = parse(RECURSION, text, Syntax::default()).expect("the shipped sets parse");
        rules.list.iter_mut().for_each(|rule| rule.is_shipped = true);
        rules
    }

    /// Whether some rule is more than a step of style, and so needs an e-graph.
    pub(crate) fn has_equations(&self) -> bool {
        self.list.iter().any(|rule| rule.step.is_none())
    }

    pub(crate) fn steps(&self) -> Steps {
        self.list.iter().filter_map(|rule| rule.step).fold(Steps::default(), Steps::with)
    }

    /// Every symbol that the rules have.
    pub(crate) fn symbols(&self) -> Set<&str> {
        let in_sides =
            self.list.iter().flat_map(|rule| rule.terms.symbols().map(|symbol| rule.terms.name(symbol)));
        in_sides.chain(self.variadic()).collect()
    }

    /// A warning for each rule that is known to be no true equality.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let rounding = self.list.iter().filter(|rule| matches!(rule.folding, Some(Folding::Round(_))));
        rounding.map(|rule| {
            format!(
                "`{}` is no true equality: a rewritten program may have other floats than its original",
                rule.text
            )
        })
    }

    /// Adds the rules of `other` after these.
    pub fn append(&mut self, other: Rules) {
        self.list.extend(other.list);
        self.nest_sides();
    }

    /// The symbols that are declared to take any number of operands.
    pub(crate) fn variadic(&self) -> impl Iterator<Item = &str> {
        self.list.iter().flat_map(|rule| &rule.variadic).map(String::as_str)
    }

    /// Those of the [variadic](Self::variadic) symbols that `terms` has.
    pub(crate) fn variadic_in(&self, terms: &Terms) -> Vec<Symbol> {
        self.variadic().unique().filter_map(|name| terms.find_symbol(name)).collect()
    }

    /// Reads `(+ ?a ?b ?c)` in each rule as `(+ (+ ?a ?b) ?c)`, if any rule makes `+` variadic.
    fn nest_sides(&mut self) {
        for index in 0..self.list.len() {
            let (symbols, rule) = (self.variadic_in(&self.list[index].terms), &mut self.list[index]);
            for side in rule.sides.as_flattened_mut().iter_mut().filter(|_| !symbols.is_empty()) {
                *side = Arc::make_mut(&mut rule.terms).nested(&symbols, *side);
            }
        }
    }

    /// The number of rules. One written with `<=>` counts once, and so does a directive.
    #[must_use]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether there are none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

/// One rule a line, in a form that parses back.
impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.list.iter().try_for_each(|rule| writeln!(f, "{}", rule.text))
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.list.iter().map(|rule| &rule.text)).finish()
    }
}

impl Serialize for Rules {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.list.iter().map(|rule| &rule.text))
    }
}

impl<'de> Deserialize<'de> for Rules {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Vec::<String>::deserialize(deserializer)?.join("\n");
        // In an older result, a rule may have a part of a string or a free `$0_1` as a symbol.
        parse(UNNAMED, &text, Syntax::default())
            .or_else(|_| parse(UNNAMED, &text, Syntax { tags: true, strings: false }))
            .or_else(|_| parse(UNNAMED, &text, Syntax { tags: false, strings: false }))
            .map_err(serde::de::Error::custom)
    }
}
