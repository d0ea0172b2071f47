//! Rule sets and type tables, by the name of a shipped one or from a file.

use std::path::Path;

use super::Source;
use crate::error::Result;
use crate::rules::{self, Rules};
use crate::term::Syntax;
use crate::types::{SHIPPED_TYPES, Types};

impl Rules {
    /// Reads rules from text.
    ///
    /// # Errors
    ///
    /// If a rule is malformed.
    pub fn parse(text: &str) -> Result<Rules> {
        let Source { name, text } = Source::new(rules::UNNAMED, text);
        rules::parse(&name, &text, Syntax::default())
    }

    /// The shipped set of this name, or else the rules in the file at this path.
    ///
    /// # Errors
    ///
    /// If there is neither, or a rule is malformed.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Rules> {
        let path = name_or_path.as_ref();
        let Source { name, text } = Source::shipped_or_file(path, &rules::SHIPPED, "rule set")?;
        let mut rules = rules::parse(&name, &text, Syntax::default())?;
        for rule in &mut rules.list {
            rule.is_shipped = Rules::shipped().any(|(name, _)| path == Path::new(name));
        }
        Ok(rules)
    }
}

impl Types {
    /// Reads a table from text.
    ///
    /// # Errors
    ///
    /// If a line is malformed.
    pub fn parse(text: &str) -> Result<Types> {
        let Source { name, text } = Source::new("<types>", text);
        Types::read(&name, &text)
    }

    /// The shipped table of this name, or else the one in the file at this path. The shipped ones are for
    /// the domains of DreamCoder and LAPS, such as `list` and `towers`; `docs/objectives.md` lists them.
    ///
    /// # Errors
    ///
    /// If there is neither, or a line is malformed.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Types> {
        let Source { name, text } =
            Source::shipped_or_file(name_or_path.as_ref(), &SHIPPED_TYPES, "type table")?;
        Types::read(&name, &text)
    }
}
