//! Rewrite rules as users write them.

mod arithmetic;
mod feedback;
mod parse;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use arithmetic::{EVAL, evaluate, number};
pub(crate) use feedback::warnings;

use crate::error::{Error, Result};
use crate::formats::Source;
use crate::term::{Node, TermId, Terms};

/// The shipped sets by name. The first line of each says what it is for.
const SHIPPED: [(&str, &str); 4] = [
    ("arithmetic", include_str!("../../rules/arithmetic.rules")),
    ("boolean", include_str!("../../rules/boolean.rules")),
    ("drawing", include_str!("../../rules/drawing.rules")),
    ("lists", include_str!("../../rules/lists.rules")),
];

/// Equalities that the front stage may use. `docs/rules.md` gives the syntax.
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
    /// The arena of the two sides. A rule's variables are parameters there.
    pub(crate) terms: Arc<Terms>,
    pub(crate) left: TermId,
    pub(crate) right: TermId,
    pub(crate) is_two_way: bool,
    pub(crate) conditions: Vec<Condition>,
    /// It is from a shipped set, of which most corpora need only a part.
    pub(crate) is_shipped: bool,
}

/// What must hold of a match. Variables are given by number.
#[derive(Clone, Copy)]
pub(crate) enum Condition {
    Number(u32),
    /// Each is a variable or a symbol.
    Distinct(Node, Node),
    /// The de Bruijn index is not free in the variable's term.
    NotFree(u32, u32),
}

impl Rules {
    /// Reads rules from text.
    ///
    /// # Errors
    ///
    /// If a rule is malformed.
    pub fn parse(text: &str) -> Result<Rules> {
        parse::rules(&Source::new("<rules>", text), false)
    }

    /// The shipped set of this name, or else the rules in the file at this path.
    ///
    /// # Errors
    ///
    /// If there is neither, or a rule is malformed.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Rules> {
        let path = name_or_path.as_ref();
        parse::rules(
            &Source::shipped_or_file(path, &SHIPPED, "rule set")?,
            SHIPPED.iter().any(|(name, _)| path == Path::new(name)),
        )
    }

    /// The name and the purpose of each shipped set.
    pub fn shipped() -> impl Iterator<Item = (&'static str, &'static str)> {
        SHIPPED
            .into_iter()
            .map(|(name, text)| (name, text.lines().next().unwrap_or("").trim_start_matches(['/', ' '])))
    }

    /// Adds the rules of `other` after these.
    pub fn append(&mut self, other: Rules) {
        self.list.extend(other.list);
    }

    /// The number of rules. One written with `<=>` counts once.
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
        let lines = Vec::<String>::deserialize(deserializer)?;
        Rules::parse(&lines.join("\n")).map_err(|error: Error| serde::de::Error::custom(error))
    }
}
