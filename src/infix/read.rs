//! Reads formulas, one on each line, by precedence climbing.

use std::ops::Range;

use super::Formula;
use super::notation::{Level, NEGATION, PI, POWER, is_in_name, is_number};
use crate::error::Fault;
use crate::limits;
use crate::term::{Dialect, Map, Node, TermId, Terms, deep, is_blank, parse};

/// The ways to write each operator, with the symbol of its term. A longer one comes before its start.
const OPERATORS: [(&str, &str); 20] = [
    ("**", POWER),
    ("^", POWER),
    ("<=", "<="),
    ("≤", "<="),
    (">=", ">="),
    ("≥", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("≠", "!="),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("−", "-"),
    ("*", "*"),
    ("×", "*"),
    ("·", "*"),
    ("⋅", "*"),
    ("/", "/"),
    ("÷", "/"),
];

const NOTATION: &str = "a formula has numbers, names, calls such as `sin(x)`, `+ - * / **` and comparisons";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Number(&'a str),
    Name(&'a str),
    /// By the symbol of its term.
    Operator(&'static str),
    /// Any other character.
    Mark(char),
    End,
}

/// The length of the number that `text` starts with, as in `2.5e-3`.
fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.len() - text.trim_start_matches(|c: char| c.is_ascii_digit()).len();
    let mut end = digits(text);
    if text[end..].starts_with('.') {
        end += 1 + digits(&text[end + 1..]);
    }
    let exponent =
        text[end..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    exponent.filter(|rest| digits(rest) > 0).map_or(end, |rest| text.len() - rest.len() + digits(rest))
}

/// The first token of `text`, which starts with no blank, and its length.
fn token(text: &str) -> (Token<'_>, usize) {
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    if text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit()) {
        let number = &text[..number_length(text)];
        (Token::Number(number), number.len())
    } else if is_in_name(first) {
        let name = &text[..text.find(|c| !is_in_name(c)).unwrap_or(text.len())];
        (Token::Name(if name == "π" { PI } else { name }), name.len())
    } else if let Some(&(written, symbol)) = OPERATORS.iter().find(|(written, _)| text.starts_with(written)) {
        (Token::Operator(symbol), written.len())
    } else {
        (Token::Mark(first), first.len_utf8())
    }
}

/// The formula `text` with each of `names` replaced by its new name.
pub(super) fn renamed(mut text: &str, names: &Map<&str, &str>) -> String {
    let mut new = String::new();
    while !text.is_empty() {
        let (word, rest) = text.split_at(token(text).1);
        new.push_str(names.get(word).unwrap_or(&word));
        text = rest;
    }
    new
}

/// A term, with the parentheses that are open at once where a result file spells it.
#[derive(Clone, Copy)]
struct Parsed {
    term: TermId,
    depth: usize,
}

struct Parser<'a, 't> {
    /// The text up to the end of the line.
    text: &'a str,
    /// The end of the last token that was taken.
    at: usize,
    terms: &'t mut Terms,
    variables: Map<&'a str, u32>,
    /// How many operands it is in the middle of.
    open: usize,
}

/// The formulas of `text`. Each comes with its term, and with the offset of its line. `#` starts a comment.
pub(crate) fn read(terms: &mut Terms, text: &str) -> Result<Vec<(Formula, TermId, usize)>, Fault> {
    let (mut formulas, mut start) = (Vec::new(), 0);
    for line in text.split('\n') {
        let code = line.split('#').next().unwrap_or(line);
        let original = code.trim_matches(is_blank);
        if let Some(at) = code.find(|c: char| c.is_control() && !is_blank(c)) {
            return Err(Fault::new(start + at..start + at + 1, "this is a control character")
                .hint("is this a plain text file?"));
        }
        if !original.is_empty() {
            let text = &text[..start + code.trim_end_matches(is_blank).len()];
            let mut parser = Parser { text, at: start, terms, variables: Map::default(), open: 0 };
            let (name, term) = parser.line()?;
            let mut variables = vec![String::new(); parser.variables.len()];
            parser.variables.iter().for_each(|(&name, &index)| variables[index as usize] = name.into());
            let (name, original) = (name.map(String::from), original.to_owned());
            formulas.push((Formula { name, variables, rewritten: original.clone(), original }, term, start));
        }
        start += line.len() + 1;
    }
    Ok(formulas)
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> (Token<'a>, Range<usize>) {
        let rest = self.text[self.at..].trim_start_matches(is_blank);
        let (start, (token, length)) = (self.text.len() - rest.len(), token(rest));
        (token, start..start + length)
    }

    fn next(&mut self) -> (Token<'a>, Range<usize>) {
        let next = self.peek();
        self.at = next.1.end;
        next
    }

    /// Takes the next token if it is `mark`.
    fn take(&mut self, mark: char) -> bool {
        self.peek().0 == Token::Mark(mark) && self.next().0 != Token::End
    }

    fn line(&mut self) -> Result<(Option<&'a str>, TermId), Fault> {
        let start = self.at;
        let name = self.left_side();
        if name.is_none() {
            (self.at, self.variables) = (start, Map::default());
        }
        let term = self.operation(Level::Comparison)?.term;
        if self.peek().0 == Token::End { Ok((name, term)) } else { Err(self.after_operand()) }
    }

    /// Takes `name =` or `name(x, y) =`, and returns the name. The variables in the parentheses get the first numbers.
    fn left_side(&mut self) -> Option<&'a str> {
        let Token::Name(name) = self.next().0 else { return None };
        if self.take('(') {
            while !self.take(')') {
                let is_listed = self.variables.is_empty() || self.take(',');
                let Token::Name(variable) = self.next().0 else { return None };
                let number = self.variables.len() as u32;
                self.variables.try_insert(variable, number).ok().filter(|_| is_listed)?;
            }
        }
        self.take('=').then_some(name)
    }

    /// Why the next token cannot follow an operand.
    fn after_operand(&self) -> Fault {
        let (token, span) = self.peek();
        let (message, hint) = match token {
            Token::Mark(')') => ("this `)` closes nothing", None),
            Token::Mark('=') => {
                ("`=` may only follow a name, or a name with its variables", Some("compare with `==`"))
            }
            Token::Mark(',') => {
                ("this `,` is not between the arguments of a call", Some("the decimal mark is `.`"))
            }
            Token::Mark('.') => ("a name cannot have a `.`", Some("write `sin(x)` for `math.sin(x)`")),
            Token::Number(_) | Token::Name(_) | Token::Mark('(') => (
                "an operator is missing before this",
                Some("write a product as `2*x`, and start a comment with `#`"),
            ),
            _ => ("this is no operator", Some(NOTATION)),
        };
        hint.into_iter().fold(Fault::new(span, message), Fault::hint)
    }

    /// Takes an operand, with the operators after it that bind at least as tightly as `level`.
    fn operation(&mut self, level: Level) -> Result<Parsed, Fault> {
        self.open += 1;
        self.check_depth(self.open)?;
        let (mut left, mut has_compared) = (deep(|| self.operand())?, false);
        while let (Token::Operator(symbol), span) = self.peek()
            && let Some(own) = Level::of(symbol).filter(|&own| own >= level)
        {
            if std::mem::replace(&mut has_compared, own == Level::Comparison) {
                return Err(
                    Fault::new(span, "comparisons cannot be chained").hint("give each a line of its own")
                );
            }
            self.next();
            let right = deep(|| self.operation(own.of_operands()[1]))?;
            left = self.apply(symbol, &[left, right])?;
        }
        self.open -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Parsed, Fault> {
        match self.next() {
            (Token::Number(number), _) => self.apply(number, &[]),
            (Token::Name(name), span) if self.peek().0 == Token::Mark('(') => self.call(name, span),
            (Token::Name(PI), _) if !self.variables.contains_key(PI) => self.apply(PI, &[]),
            (Token::Name(name), _) => {
                let next = self.variables.len() as u32;
                let index = *self.variables.entry(name).or_insert(next);
                Ok(Parsed { term: self.terms.add(Node::var(index)), depth: 0 })
            }
            (Token::Operator("+"), _) => self.operation(Level::Sign),
            (Token::Operator("-"), _) => {
                let operand = self.operation(Level::Sign)?;
                // `-3` is one number, so that the rules can compute with it.
                match self.terms.node(operand.term) {
                    Node::Sym(own)
                        if is_number(self.terms.name(own)) && !self.terms.name(own).starts_with('-') =>
                    {
                        self.apply(&format!("-{}", self.terms.name(own)), &[])
                    }
                    _ => self.apply(NEGATION, &[operand]),
                }
            }
            (Token::Mark('('), span) => {
                let inner = self.operation(Level::Comparison)?;
                self.close(span).map(|()| inner)
            }
            (Token::End, span) => Err(Fault::new(span, "the line ends where an operand belongs")
                .hint("a formula must stand on one line")),
            (_, span) => Err(Fault::new(span, "expected an operand").hint(NOTATION)),
        }
    }

    /// Takes the arguments of the function `name`, which stands at `span`.
    fn call(&mut self, name: &str, span: Range<usize>) -> Result<Parsed, Fault> {
        if name == PI {
            return Err(self.after_operand());
        }
        let mut scratch = Terms::default();
        let as_term = parse(&mut scratch, &format!("({name} x)"), Dialect::Program);
        if !as_term.is_ok_and(|term| matches!(scratch.node(term), Node::App(..))) {
            return Err(Fault::new(span, format!("`{name}` cannot be the name of a function"))
                .hint(format!("if it is a variable, write the product as `{name}*(…)`")));
        }
        let (opening, mut arguments) = (self.next().1, Vec::new());
        while self.peek().0 != Token::Mark(')') && (arguments.is_empty() || self.take(',')) {
            arguments.push(self.operation(Level::Comparison)?);
        }
        self.close(opening)?;
        self.apply(name, &arguments)
    }

    /// Takes the `)` for the `(` at `opening`.
    fn close(&mut self, opening: Range<usize>) -> Result<(), Fault> {
        match self.peek().0 {
            _ if self.take(')') => Ok(()),
            Token::End => Err(Fault::new(opening, "this `(` is not closed on its line")),
            _ => Err(self.after_operand()),
        }
    }

    fn apply(&mut self, symbol: &str, operands: &[Parsed]) -> Result<Parsed, Fault> {
        let depth = operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
        self.check_depth(depth)?;
        let head = self.terms.symbol_term(symbol);
        Ok(Parsed { term: self.terms.apply(head, operands.iter().map(|operand| operand.term)), depth })
    }

    fn check_depth(&self, depth: usize) -> Result<(), Fault> {
        if depth < limits::NESTING {
            return Ok(());
        }
        Err(Fault::new(
            self.peek().1,
            format!("operations nest deeper here than the limit of {}", limits::NESTING),
        ))
    }
}
