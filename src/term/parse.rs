//! Reads one term from a [`Lexer`] into an arena.

use std::ops::Range;

use super::{Lexer, Map, Node, Tag, TermId, Terms, Token, deep, number_in};
use crate::error::Fault;
use crate::limits;

/// The symbol that empty parentheses stand for.
const EMPTY_PARENTHESES: &str = "()";

/// What a term may contain beside symbols, variables and lambdas.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Program,
    /// Parameters: `#0`.
    Body,
    /// Rule variables: `?x`. They are read as parameters, numbered by first appearance.
    Rule,
}

/// A place where a rule has one of its variables.
pub(crate) struct Occurrence<'a> {
    /// Its name, such as `?x`.
    pub(crate) variable: &'a str,
    pub(crate) span: Range<usize>,
    /// For each lambda above it, outermost first, the name by which it can be reached from there.
    pub(crate) binders: Vec<Option<&'a str>>,
}

pub(crate) struct Parser<'a, 't> {
    pub(crate) lexer: Lexer<'a>,
    pub(crate) terms: &'t mut Terms,
    /// The names of the rule variables read so far.
    pub(crate) variables: Vec<&'a str>,
    /// Each place where a rule variable was read: two for `(+ ?a ?a)`. In a rule that is too large to be
    /// accepted, the later places are not recorded.
    pub(crate) occurrences: Vec<Occurrence<'a>>,
    /// The names that a rule's lambdas bind, such as `x` and `y` in `(lambda (x y) ?e)`.
    pub(crate) binder_names: Vec<&'a str>,
    dialect: Dialect,
    /// For each bound name, how many lambdas enclose each of its binders.
    named: Map<&'a str, Vec<u32>>,
    lambdas: u32,
    nesting: usize,
    inventions: usize,
    /// How many variables have been read by name, and how many with each tag.
    named_variables: usize,
    tagged_variables: Map<Tag, usize>,
}

/// Parses all of `text` as one term. As in Stitch, the outermost parentheses may be left out.
pub(crate) fn parse(terms: &mut Terms, text: &str, dialect: Dialect) -> Result<TermId, Fault> {
    let mut parser = Parser::new(Lexer::with_syntax(text, false, terms.syntax), terms, dialect);
    match parser.lexer.peek() {
        (Token::Word(_), start) => parser.contents(&start),
        (_, start) => parser.application(&start),
    }
}

fn is_keyword(word: &str) -> bool {
    matches!(word, "lam" | "lambda" | "λ" | "@")
}

/// The digits of `$12` or `#12`.
fn index_after(sigil: char, word: &str) -> Option<&str> {
    word.strip_prefix(sigil).filter(|digits| !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()))
}

/// The digits and the tag of `$12_3`.
fn tagged_variable(word: &str) -> Option<(&str, Tag)> {
    let (stem, tag) = word.starts_with('$').then(|| Tag::split(word))??;
    Some((index_after('$', stem)?, tag))
}

/// Whether `word` is spelled as a tagged lambda or variable.
pub(super) fn looks_tagged(word: &str) -> bool {
    Tag::of_lambda(word).is_some() || tagged_variable(word).is_some()
}

impl<'a, 't> Parser<'a, 't> {
    pub(crate) fn new(lexer: Lexer<'a>, terms: &'t mut Terms, dialect: Dialect) -> Self {
        Parser {
            lexer,
            terms,
            variables: Vec::new(),
            occurrences: Vec::new(),
            binder_names: Vec::new(),
            dialect,
            named: Map::default(),
            lambdas: 0,
            nesting: 0,
            inventions: 0,
            named_variables: 0,
            tagged_variables: Map::default(),
        }
    }

    pub(crate) fn term(&mut self) -> Result<TermId, Fault> {
        let (token, span) = self.lexer.next();
        match token {
            Token::Word(word) => {
                let leaf = self.leaf(word, span)?;
                Ok(self.terms.add(leaf))
            }
            Token::Open => self.group(span),
            Token::OpenInvention => self.invention(span),
            Token::Close => {
                Err(Fault::new(span, "this `)` closes nothing").hint("remove it, or add the missing `(`"))
            }
            Token::End => {
                Err(Fault::new(span, "a term is missing").hint("write a symbol or a form such as `(f x)`"))
            }
        }
    }

    fn leaf(&mut self, word: &'a str, span: Range<usize>) -> Result<Node, Fault> {
        let index = |digits: &str| {
            let too_large = || format!("the index in `{word}` is above the limit of {}", limits::VARIABLE);
            digits
                .parse()
                .ok()
                .filter(|&i| i <= limits::VARIABLE)
                .ok_or_else(|| Fault::new(span.clone(), too_large()))
        };
        if let Some(level) = self.named.get(word).and_then(|levels| levels.last()) {
            self.named_variables += 1;
            Ok(Node::var(self.lambdas - 1 - level))
        } else if let Some(digits) = index_after('$', word) {
            Ok(Node::var(index(digits)?))
        } else if let Some((digits, tag)) = tagged_variable(word).filter(|_| self.terms.syntax.tags) {
            *self.tagged_variables.entry(tag).or_default() += 1;
            Ok(Node::Var(index(digits)?, tag))
        } else if let Some(digits) = index_after('#', word) {
            if self.dialect != Dialect::Body || self.inventions > 0 {
                let message = format!("`{word}` is a parameter, which only a library body may contain");
                return Err(Fault::new(span, message).hint("variables are written `$0`, `$1`, …"));
            }
            Ok(Node::Param(index(digits)?))
        } else if self.dialect == Dialect::Rule
            && self.inventions == 0
            && word.len() > 1
            && word.starts_with('?')
        {
            self.note_occurrence(word, span);
            Ok(Node::Param(number_in(&mut self.variables, word)))
        } else if let Some(symbol) = self.terms.find_symbol(word) {
            Ok(Node::Sym(symbol))
        } else if is_keyword(word) {
            Err(Fault::new(span, format!("`{word}` is a keyword, so it must directly follow `(`"))
                .hint("write `(lam BODY)` for a lambda, and give a symbol another name"))
        } else if let Some(c) = word.chars().find(|&c| c.is_control() && c != '\t') {
            Err(Fault::new(span, format!("a symbol contains the control character U+{:04X}", u32::from(c)))
                .hint("is this a text file?"))
        } else {
            let symbol = self.terms.symbol(word);
            let clash = word.starts_with('"').then(|| self.terms.clash_of_quotes()).flatten();
            clash.map_or(Ok(Node::Sym(symbol)), |(message, hint)| Err(Fault::new(span, message).hint(hint)))
        }
    }

    fn note_occurrence(&mut self, variable: &'a str, span: Range<usize>) {
        if self.occurrences.len().max(self.binder_names.len()).max(self.lambdas as usize)
            > limits::PATTERN_NODES
        {
            return;
        }
        let mut binders = vec![None; self.lambdas as usize];
        for &name in &self.binder_names {
            if let Some(&level) = self.named[name].last() {
                binders[level as usize] = Some(name);
            }
        }
        self.occurrences.push(Occurrence { variable, span, binders });
    }

    fn invention(&mut self, open: Range<usize>) -> Result<TermId, Fault> {
        if self.inventions == limits::INVENTION_NESTING {
            return Err(Fault::new(
                open,
                format!("inventions nest deeper than the limit of {}", self.inventions),
            ));
        }
        self.inventions += 1;
        let definition = self.group(open.clone())?;
        self.inventions -= 1;
        if !self.terms.free(definition).is_closed() {
            return Err(
                Fault::new(open, "this invention has a free variable").hint("`#(…)` must be a closed term")
            );
        }
        let symbol = self.terms.invention(definition);
        Ok(self.terms.add(Node::Sym(symbol)))
    }

    /// What follows the parenthesis at `open`, up to and with the one that closes it.
    fn group(&mut self, open: Range<usize>) -> Result<TermId, Fault> {
        if self.nesting == limits::NESTING {
            return Err(Fault::new(
                open,
                format!("parentheses nest deeper than the limit of {}", self.nesting),
            ));
        }
        self.nesting += 1;
        let term = deep(|| self.contents(&open));
        self.nesting -= 1;
        self.lexer.next();
        term
    }

    /// What stands between `open` and its `)`, or the end of a text without outer parentheses.
    fn contents(&mut self, open: &Range<usize>) -> Result<TermId, Fault> {
        match self.lexer.peek() {
            (Token::Close, _) => {
                let symbol = self.terms.symbol(EMPTY_PARENTHESES);
                Ok(self.terms.add(Node::Sym(symbol)))
            }
            (Token::Word("@"), at) => {
                self.lexer.next();
                match self.lexer.peek() {
                    (Token::Close, _) => Err(Fault::new(at, "`@` needs a function").hint("write `(@ f x)`")),
                    _ => self.application(open),
                }
            }
            (Token::Word(word), _) if is_keyword(word) => self.lambda(open),
            (Token::Word(word), _) => match self.terms.lambda_tag(word) {
                Some(tag) if self.named.get(word).is_none_or(Vec::is_empty) => {
                    self.tagged_lambda(open, word, tag)
                }
                _ => self.application(open),
            },
            _ => self.application(open),
        }
    }

    fn application(&mut self, open: &Range<usize>) -> Result<TermId, Fault> {
        self.expect_more(open)?;
        let head = self.term()?;
        self.arguments(open, head)
    }

    fn arguments(&mut self, open: &Range<usize>, mut term: TermId) -> Result<TermId, Fault> {
        while self.expect_more(open)? {
            let argument = self.term()?;
            term = self.terms.add(Node::App(term, argument));
        }
        Ok(term)
    }

    /// Whether a term comes before the `)` that closes `open`.
    #[inline]
    fn expect_more(&self, open: &Range<usize>) -> Result<bool, Fault> {
        match self.lexer.peek().0 {
            token if self.nesting == 0 => Ok(token != Token::End),
            Token::End => {
                Err(Fault::new(open.clone(), "this `(` is never closed").hint("add the missing `)`"))
            }
            token => Ok(token != Token::Close),
        }
    }

    /// `(lam_1 BODY)`. With any other number of operands, `lam_1` is a symbol like any other, unless
    /// they show that a lambda was meant.
    fn tagged_lambda(&mut self, open: &Range<usize>, word: &'a str, tag: Tag) -> Result<TermId, Fault> {
        let (_, keyword) = self.lexer.next();
        let symbol = |terms: &mut Terms| {
            let symbol = terms.symbol(word);
            terms.add(Node::Sym(symbol))
        };
        if !self.expect_more(open)? {
            return Ok(symbol(self.terms));
        }
        let (tagged, named) = (self.tagged_variables.get(&tag).copied(), self.named_variables);
        self.lambdas += 1;
        let first = self.term()?;
        self.lambdas -= 1;
        if !self.expect_more(open)? {
            return Ok(self.terms.add(Node::Lam(first, tag)));
        }
        // A name in the first operand was given its index as if under a lambda.
        let is_miscounted = self.named_variables > named && !self.terms.free(first).is_closed();
        let head = symbol(self.terms);
        let head = self.terms.add(Node::App(head, first));
        let term = self.arguments(open, head)?;
        if is_miscounted || self.tagged_variables.get(&tag).copied() != tagged {
            return Err(Fault::new(keyword, format!("`{word}` starts a lambda, which takes one body")).hint(
                format!("write `({word} (+ 3 2))`, or `(@ {word} a b)` to apply a symbol of that name"),
            ));
        }
        Ok(term)
    }

    fn lambda(&mut self, open: &Range<usize>) -> Result<TermId, Fault> {
        const FORMS: &str = "write `(lam (+ 3 2))` with one body, or `(lambda (x y) BODY)` to bind names";
        let (_, keyword) = self.lexer.next();
        let names = self.bound_names()?;
        let count = names.len().max(1);
        for (level, name) in (self.lambdas..).zip(&names) {
            self.named.entry(name).or_default().push(level);
        }
        if self.dialect == Dialect::Rule && self.inventions == 0 {
            self.binder_names.extend(&names);
        }
        if !self.expect_more(open)? {
            return Err(Fault::new(keyword, "this lambda has no body").hint(FORMS));
        }
        self.lambdas += count as u32;
        let body = self.term()?;
        self.lambdas -= count as u32;
        for name in names {
            self.named.entry(name).or_default().pop();
        }
        if self.expect_more(open)? {
            return Err(
                Fault::new(self.lexer.peek().1, "a lambda takes one body, and this is a second").hint(FORMS)
            );
        }
        Ok(self.terms.lambdas(count, body))
    }

    /// Takes `(x y)` if a body follows it. Otherwise it is the body itself, and stays.
    fn bound_names(&mut self) -> Result<Vec<&'a str>, Fault> {
        let mut ahead = self.lexer.clone();
        let mut words = Vec::new();
        if ahead.next().0 != Token::Open {
            return Ok(Vec::new());
        }
        loop {
            match ahead.next() {
                (Token::Word(word), span) => words.push((word, span)),
                (Token::Close, _)
                    if !words.is_empty() && !matches!(ahead.peek().0, Token::Close | Token::End) =>
                {
                    break;
                }
                _ => return Ok(Vec::new()),
            }
        }
        let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
        let unfit =
            |word: &str| is_keyword(word) || is_number(word) || word.starts_with(['$', '#', '?', '"']);
        if let Some((word, span)) = words.iter().find(|(word, _)| unfit(word)) {
            return Err(Fault::new(span.clone(), format!("a lambda cannot bind `{word}`")).hint(
                "with two operands a lambda binds names, as in `(lambda (x y) BODY)`; else it takes one body",
            ));
        }
        self.lexer = ahead;
        Ok(words.into_iter().map(|(word, _)| word).collect())
    }
}
