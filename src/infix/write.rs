//! Writes terms as formulas, with only the parentheses that they need.

use super::notation::{Level, NEGATION, PI, POWER, is_number};
use crate::term::{Definition, Map, Node, Symbol, TermId, Terms, deep};

pub(super) struct Writer<'a> {
    pub(super) terms: &'a Terms,
    /// The symbols that are written otherwise than they are called in `terms`.
    pub(super) names: &'a Map<Symbol, String>,
    /// `**` or `^`.
    pub(super) power: &'a str,
}

impl Writer<'_> {
    pub(super) fn name(&self, symbol: Symbol) -> &str {
        self.names.get(&symbol).map_or(self.terms.name(symbol), String::as_str)
    }

    /// Names for the parameters of `definition` that hide no function in its body.
    pub(super) fn parameters(&self, definition: &Definition) -> Vec<String> {
        let is_called = |name: &str| {
            let mut nodes = self.terms.walk(definition.body).map(|(part, _)| self.terms.node(part));
            nodes.any(|node| matches!(node, Node::Sym(symbol) if self.name(symbol) == name))
        };
        let names = ["x", "y", "z", "u", "v", "w"]
            .map(String::from)
            .into_iter()
            .chain((1..).map(|n| format!("x{n}")));
        names.filter(|name| !is_called(name)).take(definition.arity).collect()
    }

    /// `term` as a formula. Its free variables, or else its parameters, have the names in `variables`.
    pub(super) fn formula(&self, term: TermId, variables: &[String]) -> String {
        let mut text = String::new();
        self.write(&mut text, (term, Level::Comparison), variables);
        text
    }

    /// Appends `term` to `text`, in parentheses if it binds less tightly than `least`.
    fn write(&self, text: &mut String, (term, least): (TermId, Level), variables: &[String]) {
        let (head, operands) = self.terms.spine(term);
        let symbol = match self.terms.node(head) {
            Node::Sym(symbol) => symbol,
            Node::Var(index, _) | Node::Param(index)
                if operands.is_empty() && (index as usize) < variables.len() =>
            {
                return text.push_str(&variables[index as usize]);
            }
            // Only a result that was edited has any other term.
            _ => return text.push_str(&self.terms.show(term)),
        };
        let own = self.terms.name(symbol);
        let level = match (Level::of(own), operands.len()) {
            (Some(level), 2) => level,
            (_, 1) if own == NEGATION => Level::Sign,
            (_, 0) if own.starts_with('-') => Level::Sign,
            _ => Level::Atom,
        };
        let inner = |text: &mut String, position: usize, least| {
            deep(|| self.write(text, (operands[position], least), variables));
        };
        text.extend((level < least).then_some('('));
        match (level, operands.len()) {
            (_, 0) if own == PI || is_number(own) => text.push_str(self.name(symbol)),
            (Level::Sign, 1) => {
                text.push('-');
                inner(text, 0, Level::Power);
            }
            (Level::Atom | Level::Sign, count) => {
                text.extend([self.name(symbol), "("]);
                for position in 0..count {
                    text.extend((position > 0).then_some(", "));
                    inner(text, position, Level::Comparison);
                }
                text.push(')');
            }
            _ => {
                let ([left, right], gap) = (level.of_operands(), if level <= Level::Sum { " " } else { "" });
                inner(text, 0, left);
                text.extend([gap, if own == POWER { self.power } else { own }, gap]);
                inner(text, 1, right);
            }
        }
        text.extend((level < least).then_some(')'));
    }
}
