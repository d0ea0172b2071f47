//! Reads and checks the text of rules.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::arithmetic::{self, EVAL};
use super::{Arrow, Condition, Rule, Rules, binders, directive};
use crate::error::{Fault, Result};
use crate::limits;
use crate::term::{Dialect, Lexer, Node, Parser, Style, Syntax, TermId, Terms, Token, string_length};

const FORM: &str = "a rule is `name: LEFT => RIGHT`; `<=>` looks for both sides, and `~>` simplifies one way";
const ARROWS: &str = "`=>`, `<=>` or `~>`";
const CONDITIONS: &str =
    "the conditions are `(number ?x)`, `(atom ?x)`, `(distinct ?x ?y)` and `(not-free $0 ?x)`";

/// Reads `text`, which errors call `name`.
pub(crate) fn parse(name: &str, text: &str, syntax: Syntax) -> Result<Rules> {
    let mut lexer = Lexer::with_syntax(text, true, syntax);
    let mut list = Vec::new();
    while lexer.peek().0 != Token::End {
        let rule = rule(&mut lexer, list.len() + 1, syntax).map_err(|fault| egglog(text).unwrap_or(fault));
        list.push(rule.map_err(|fault| fault.locate(name, text))?);
    }
    let mut rules = Rules { list };
    rules.nest_sides();
    Ok(rules)
}

/// What to say of `text` if it is a program of egglog's: it has one of that language's commands, and no arrow.
fn egglog(text: &str) -> Option<Fault> {
    const COMMANDS: [&str; 6] = ["rewrite", "birewrite", "rule", "ruleset", "datatype", "datatype*"];
    let tokens = || Lexer::new(text, true).tokens();
    let command = tokens().tuple_windows().find_map(|pair| match pair {
        ((Token::Open, _), (Token::Word(word), span)) if COMMANDS.contains(&word) => Some(span),
        _ => None,
    })?;
    tokens().all(|(token, _)| Arrow::of(token).is_none()).then(|| {
        Fault::new(command, "this looks like an egglog file, which is not a format that hemstitch reads")
            .hint("write `(rewrite (Add a b) (Add b a))` as `(Add ?a ?b) => (Add ?b ?a)`, and `birewrite` with `<=>`")
    })
}

/// Takes `name:` if it is there.
fn name<'a>(lexer: &mut Lexer<'a>) -> Option<&'a str> {
    let mut ahead = lexer.clone();
    let (Token::Word(word), span) = ahead.next() else { return None };
    // A colon inside a string ends no name.
    let quoted = string_length(word);
    let (name, end) = match (word[quoted..].find(':').map(|colon| quoted + colon), ahead.peek()) {
        (_, (Token::Word("=>" | "<=>"), _)) => return None,
        (_, (Token::Word("~>" | "==>"), _)) if !word.ends_with(':') => return None,
        (Some(colon @ 1..), _) => (&word[..colon], span.start + colon + 1),
        (None, (Token::Word(next), span)) if next.starts_with(':') => (word, span.start + 1),
        _ => return None,
    };
    lexer.seek(end);
    Some(name)
}

/// One term, and where it stands.
fn side(parser: &mut Parser) -> Result<(TermId, Range<usize>), Fault> {
    let (token, first) = parser.lexer.peek();
    if matches!(token, Token::End | Token::Word("=>" | "<=>")) {
        let before = parser.lexer.position();
        let place = if token == Token::End { before..before } else { first };
        return Err(Fault::new(place, "a side of this rule is missing").hint(FORM));
    }
    let term = parser.term()?;
    let span = first.start..parser.lexer.position();
    if parser.terms.size(term) as usize > limits::PATTERN_NODES {
        return Err(Fault::new(
            span,
            format!("this is larger than the limit of {} nodes", limits::PATTERN_NODES),
        ));
    }
    if ["=>", "<=>"].iter().any(|arrow| parser.terms.find_symbol(arrow).is_some()) {
        return Err(Fault::new(span, "this term has a rule's arrow inside").hint("is a `)` missing?"));
    }
    Ok((term, span))
}

fn rule(lexer: &mut Lexer, number: usize, syntax: Syntax) -> Result<Rule, Fault> {
    let (start, name) = (lexer.peek().1.start, name(lexer));
    if let Some(directive) = name.map(|name| directive::read(lexer, name, start)).transpose()?.flatten() {
        return Ok(directive);
    }
    let name = name.map_or_else(|| format!("rule{number}"), str::to_owned);
    let mut terms = Terms::new(syntax);
    let mut parser = Parser::new(lexer.clone(), &mut terms, Dialect::Rule);
    let left = side(&mut parser)?;
    let left_binders = binders::Side::take(&mut parser);
    let arrow = match parser.lexer.next() {
        (Token::End, _) => return Err(Fault::new(left.1, format!("expected {ARROWS} after this")).hint(FORM)),
        (token, span) => {
            Arrow::of(token).ok_or_else(|| Fault::new(span, format!("expected {ARROWS}")).hint(FORM))?
        }
    };
    let right = side(&mut parser)?;
    let right_binders = binders::Side::take(&mut parser);
    let mut written = Vec::new();
    while let (Token::Word("if" | "and"), _) = parser.lexer.peek() {
        let mut ahead = parser.lexer.clone();
        ahead.next();
        // Otherwise the word is the next rule's name or left side.
        if matches!(ahead.peek().0, Token::Word(next) if next.starts_with(':') || next.ends_with("=>") || next == "~>")
        {
            break;
        }
        parser.lexer = ahead;
        written.push(side(&mut parser)?);
    }
    let Parser { lexer: rest, variables, .. } = parser;
    *lexer = rest;

    let checker = Checker { terms: &terms, variables: &variables };
    checker.direction(&left, &right)?;
    binders::check(&left_binders, &right_binders)?;
    if arrow == Arrow::EqualBothWays {
        checker
            .direction(&right, &left)
            .and_then(|()| binders::check(&right_binders, &left_binders))
            .map_err(|fault| fault.hint("`<=>` also rewrites from right to left; use `=>`"))?;
    }
    let conditions =
        written.iter().map(|condition| checker.condition(condition, left.0)).collect::<Result<_, _>>()?;
    let show = |term| terms.show_in(Style { parameters: &variables, ..Style::default() }, term);
    let mut text = format!("{name}: {} {arrow} {}", show(left.0), show(right.0));
    for (index, &(condition, _)) in written.iter().enumerate() {
        text = format!("{text} {} {}", if index == 0 { "if" } else { "and" }, show(condition));
    }
    Ok(Rule {
        terms: Arc::new(terms),
        sides: vec![[left.0, right.0]],
        arrow,
        conditions,
        ..Rule::new(&name, text)
    })
}

struct Checker<'a> {
    terms: &'a Terms,
    variables: &'a [&'a str],
}

impl Checker<'_> {
    /// Checks that a match of `from` gives all that `to` needs.
    fn direction(&self, from: &(TermId, Range<usize>), to: &(TermId, Range<usize>)) -> Result<(), Fault> {
        let terms = self.terms;
        for (term, span) in [from, to] {
            if !terms.free(*term).is_closed() {
                return Err(Fault::new(
                    span.clone(),
                    "a `$` variable here is bound by no lambda of the rule",
                )
                .hint(
                    "it would capture whatever the program binds there; use a rule variable such as `?x`",
                ));
            }
        }
        let is_eval = |node: Node| matches!(node, Node::Sym(symbol) if terms.name(symbol) == EVAL);
        if terms.walk(from.0).any(|(term, _)| is_eval(terms.node(term))) {
            return Err(Fault::new(
                from.1.clone(),
                format!("`{EVAL}` computes a result, and cannot be matched"),
            ));
        }
        let mut open_evals = 0;
        for (term, _) in terms.walk(to.0) {
            match terms.node(term) {
                Node::App(f, x) if is_eval(terms.node(f)) && arithmetic::is_expression(terms, x) => {
                    open_evals += 1;
                }
                node if is_eval(node) && open_evals > 0 => open_evals -= 1,
                node if is_eval(node) => {
                    return Err(Fault::new(
                        to.1.clone(),
                        format!("`{EVAL}` takes one arithmetic expression"),
                    )
                    .hint(format!(
                        "use `+`, `-`, `*` and `/` on numbers and variables: `({EVAL} (+ ?a ?b))`"
                    )));
                }
                _ => {}
            }
        }
        self.all_bound(to, from.0)
    }

    fn all_bound(&self, (term, span): &(TermId, Range<usize>), by: TermId) -> Result<(), Fault> {
        let terms = self.terms;
        terms.walk(*term).try_for_each(|(variable, _)| match terms.node(variable) {
            Node::Param(index) if terms.walk(by).all(|(other, _)| other != variable) => {
                let message =
                    format!("`{}` is not bound by the side that is matched", self.variables[index as usize]);
                Err(Fault::new(span.clone(), message)
                    .hint("each variable must occur on the left of the arrow"))
            }
            _ => Ok(()),
        })
    }

    fn condition(&self, written: &(TermId, Range<usize>), left: TermId) -> Result<Condition, Fault> {
        self.all_bound(written, left)?;
        let terms = self.terms;
        let (head, operands) = terms.spine(written.0);
        let operands: Vec<_> = operands.into_iter().map(|operand| terms.node(operand)).collect();
        match (terms.show(head).as_str(), &operands[..]) {
            ("number", &[Node::Param(x)]) => Ok(Condition::Number(x)),
            ("atom", &[Node::Param(x)]) => Ok(Condition::Atom(x)),
            ("distinct", &[a @ (Node::Param(_) | Node::Sym(_)), b @ (Node::Param(_) | Node::Sym(_))]) => {
                Ok(Condition::Distinct(a, b))
            }
            ("not-free", &[Node::Var(index, _), Node::Param(x)]) => Ok(Condition::NotFree(index, x)),
            _ => Err(Fault::new(written.1.clone(), "this is not a condition").hint(CONDITIONS)),
        }
    }
}
