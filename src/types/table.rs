//! Tables of the primitives' types, and their syntax.

use std::collections::BTreeMap;
use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::corpus::{ARROW, Type};
use crate::error::{Error, Fault, Result};
use crate::limits;
use crate::term::{is_blank, string_length};

/// The tables for DreamCoder's domains. A request gets the first that has all its primitives.
pub(crate) const SHIPPED: [(&str, &str); 13] = [
    ("list", include_str!("../../types/list.types")),
    ("text", include_str!("../../types/text.types")),
    ("origami", include_str!("../../types/origami.types")),
    ("logo", include_str!("../../types/logo.types")),
    ("towers", include_str!("../../types/towers.types")),
    ("physics", include_str!("../../types/physics.types")),
    ("list-base", include_str!("../../types/list-base.types")),
    ("list-rich", include_str!("../../types/list-rich.types")),
    ("towers-old", include_str!("../../types/towers-old.types")),
    ("rational", include_str!("../../types/rational.types")),
    ("regex", include_str!("../../types/regex.types")),
    ("re2", include_str!("../../types/re2.types")),
    ("clevr", include_str!("../../types/clevr.types")),
];

/// A line of Python.
const PRINT_TYPES: &str =
    r#"print("\n".join(f"{p} : {t}" for _, t, p in grammar.productions if p.isPrimitive))"#;

/// The types of primitives, one `symbol : type` a line. `t0`, `t1`, … are type variables.
///
/// ```
/// let types = hemstitch::Types::parse("map : (t0 -> t1) -> list(t0) -> list(t1)")?;
/// assert_eq!(types.to_string(), "map : (t0 -> t1) -> list(t0) -> list(t1)\n");
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Types {
    pub(crate) table: BTreeMap<String, Type>,
}

impl Types {
    /// The shipped table that has all of `primitives`.
    pub(crate) fn covering(primitives: &[&str]) -> Result<Types> {
        let mut closest: Option<(&str, Vec<&str>)> = None;
        for (name, text) in SHIPPED {
            let types = Types::read(name, text)?;
            let missing: Vec<_> =
                primitives.iter().copied().filter(|&name| !types.table.contains_key(name)).collect();
            if missing.is_empty() {
                return Ok(types);
            } else if closest.as_ref().is_none_or(|(_, fewest)| missing.len() < fewest.len()) {
                closest = Some((name, missing));
            }
        }
        let (name, missing) = closest.unwrap_or_default();
        let missing = missing.iter().take(8).map(|name| format!("`{name}`")).join(", ");
        Err(Error::new(format!(
            "no shipped type table has all the primitives; the closest, `{name}`, has no type for {missing}"
        ))
        .hint(format!(
            "give `--types FILE`. In DreamCoder, this prints the file for a `grammar`:\n  {PRINT_TYPES}"
        )))
    }

    /// Reads `text`, which errors call `name`.
    pub(crate) fn read(name: &str, text: &str) -> Result<Types> {
        let (mut table, mut start) = (BTreeMap::new(), 0);
        for line in text.split('\n') {
            let mut reader = Reader { text: &text[..start + line.len()], at: start, nodes: 0 };
            if let Some((symbol, tp)) = reader.entry().map_err(|fault| fault.locate(name, text))?
                && let Some(earlier) =
                    table.insert(symbol.to_owned(), tp.clone()).filter(|earlier| *earlier != tp)
            {
                let message = format!("`{symbol}` already has the type {earlier}");
                return Err(Fault::new(start..start + line.len(), message).locate(name, text));
            }
            start += line.len() + 1;
        }
        Ok(Types { table })
    }
}

/// Reads one type, such as `list(int) -> int`.
#[cfg(feature = "python")]
pub(crate) fn read_type(text: &str) -> Result<Type> {
    let mut reader = Reader { text, at: 0, nodes: 0 };
    let read = reader
        .arrow()
        .and_then(|tp| if reader.is_at_end() { Ok(tp) } else { Err(reader.expected("`->` or the end")) });
    read.map_err(|fault| fault.locate("the type", text))
}

/// In a form that parses back.
impl fmt::Display for Types {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.table.iter().try_for_each(|(symbol, tp)| writeln!(f, "{symbol} : {tp}"))
    }
}

/// As its text.
impl Serialize for Types {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Types {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Types, D::Error> {
        Types::read("the recorded types", &String::deserialize(deserializer)?)
            .map_err(serde::de::Error::custom)
    }
}

/// Reads one line, which ends where `text` does.
struct Reader<'a> {
    text: &'a str,
    at: usize,
    nodes: usize,
}

impl<'a> Reader<'a> {
    /// The text after any blanks.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start_matches(is_blank);
        self.at = self.text.len() - rest.len();
        rest
    }

    fn take(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token);
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    fn is_at_end(&mut self) -> bool {
        self.rest().is_empty() || ["//", ";", "#"].iter().any(|comment| self.rest().starts_with(comment))
    }

    fn expected(&mut self, what: &str) -> Fault {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Fault::new(self.at..self.at + length, format!("malformed type entry: expected {what}"))
            .hint("a line reads like `map : (t0 -> t1) -> list(t0) -> list(t1)`")
    }

    fn entry(&mut self) -> Result<Option<(&'a str, Type)>, Fault> {
        let rest = self.rest();
        let quoted = string_length(rest);
        let mut symbol = &rest[..rest[quoted..].find(is_blank).map_or(rest.len(), |end| quoted + end)];
        // Symbols such as `//` and `':'` are told apart by the colon that follows them.
        if !rest[symbol.len()..].trim_start_matches(is_blank).starts_with(':') {
            if self.is_at_end() {
                return Ok(None);
            }
            symbol = &symbol[..symbol.rfind(':').unwrap_or(symbol.len())];
        }
        if symbol.is_empty() {
            return Err(self.expected("a symbol"));
        }
        self.at += symbol.len();
        if !self.take(":") {
            return Err(self.expected("`:` after the symbol"));
        }
        let tp = self.arrow()?;
        if self.is_at_end() {
            Ok(Some((symbol, tp)))
        } else {
            Err(self.expected("`->` or the end of the line"))
        }
    }

    fn arrow(&mut self) -> Result<Type, Fault> {
        self.nodes += 1;
        if self.nodes > limits::TYPE_NODES {
            return Err(self.expected(&format!("a type within the limit of {} parts", limits::TYPE_NODES)));
        }
        let from = self.atom()?;
        if self.take(ARROW) || self.take("→") {
            return Ok(Type::Constructor { constructor: ARROW.into(), arguments: vec![from, self.arrow()?] });
        }
        Ok(from)
    }

    fn atom(&mut self) -> Result<Type, Fault> {
        if self.take("(") {
            let inner = self.arrow()?;
            return if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        let rest = self.rest();
        let is_in_name =
            |c: char| c.is_alphanumeric() || c == '_' || !(c.is_ascii() || is_blank(c) || c == '→');
        let name = &rest[..rest.find(|c| !is_in_name(c)).unwrap_or(rest.len())];
        if name.is_empty() {
            return Err(self.expected("a type"));
        }
        self.at += name.len();
        if let Some(index) = name.strip_prefix('t').and_then(|digits| digits.parse().ok()) {
            return Ok(Type::Variable { index });
        }
        let mut arguments = Vec::new();
        if self.take("(") {
            arguments.push(self.arrow()?);
            while self.take(",") {
                arguments.push(self.arrow()?);
            }
            if !self.take(")") {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(Type::Constructor { constructor: name.into(), arguments })
    }
}
