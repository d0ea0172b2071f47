//! Reads the rules that are built in: a step of style, as in `turn: !turn-tests`; `variadic: + *`; and E-Stitch's
//! directive, as in `constant_folding: !floats (params (ops (+ * sin)))`.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::folding::{CONSTANTS, FUNCTIONS, Folding, OPERATORS};
use super::{Arrow, Rule};
use crate::error::Fault;
use crate::style::Step;
use crate::term::{Dialect, Lexer, Node, Parser, Terms, Token, parse};

/// The name that the directive has in a rule file.
const NAME: &str = "constant_folding";

/// The name of the line that declares variadic symbols.
pub(super) const VARIADIC: &str = "variadic";

const KINDS: [(&str, Folding); 6] = [
    ("!integers", Folding::Integers),
    ("!floats", Folding::Floats),
    ("!numbers", Folding::Numbers),
    ("!integersarefloats", Folding::IntegersAreFloats),
    ("!successors", Folding::Successors),
    ("!round", Folding::Round(0)),
];

/// A double has no more decimal digits.
const MOST_PLACES: u8 = 17;

const OPERATIONS_FORM: &str = "list what to fold as in `(params (ops (+ * sin pi)))`";
const PLACES_FORM: &str = "write `!round (params (places 2))`";

/// Takes the directive after `name`, which stands at `start`, if that is no rule's left side.
pub(super) fn read(lexer: &mut Lexer, name: &str, start: usize) -> Result<Option<Rule>, Fault> {
    if name == VARIADIC
        && let Some(rule) = variadic(lexer, start)?
    {
        return Ok(Some(rule));
    }
    let mut ahead = lexer.clone();
    let (Token::Word(word), span) = ahead.next() else { return Ok(None) };
    if !word.starts_with('!') || Arrow::of(ahead.peek().0).is_some() {
        return Ok(None);
    }
    if let Some(&(_, step)) = Step::ALL.iter().find(|(own, _)| *own == word) {
        *lexer = ahead;
        return Ok(Some(Rule { step: Some(step), ..Rule::new(name, format!("{name}: {word}")) }));
    }
    let (kinds, steps) = (KINDS.map(|(kind, _)| kind).join(", "), Step::ALL.map(|(step, _)| step).join(", "));
    let hint = format!("the directive `{NAME}:` takes {kinds}; a rule of any name may be {steps}");
    let mut folding = match KINDS.iter().find(|(kind, _)| *kind == word) {
        _ if name != NAME => {
            return Err(
                Fault::new(start..start + name.len(), format!("unknown directive `{name}`")).hint(hint)
            );
        }
        None => return Err(Fault::new(span, format!("unknown kind of constant folding `{word}`")).hint(hint)),
        Some(&(_, folding)) => folding,
    };
    *lexer = ahead;
    let (mut text, mut operations) = (format!("{name}: {word}"), OPERATORS.to_vec());
    match (folding, starts_parameters(lexer)) {
        (Folding::Round(_), true) => {
            let places = places(lexer).map_err(|fault| fault.hint(PLACES_FORM))?;
            (folding, text) = (Folding::Round(places), format!("{text} (params (places {places}))"));
        }
        (Folding::Round(_), false) => {
            return Err(Fault::new(span, "`!round` needs a number of places").hint(PLACES_FORM));
        }
        (Folding::Successors, true) => {
            return Err(Fault::new(lexer.peek().1, "`!successors` takes no `params`"));
        }
        (_, true) => {
            operations = listed_operations(lexer).map_err(|fault| fault.hint(OPERATIONS_FORM))?;
            text = format!("{text} (params (ops ({})))", operations.join(" "));
        }
        (_, false) => {}
    }
    let mut terms = Terms::default();
    let mut read = |sides: [String; 2]| {
        let text = sides.join(" ");
        let mut parser = Parser::new(Lexer::new(&text, false), &mut terms, Dialect::Rule);
        Ok([parser.term()?, parser.term()?])
    };
    Ok(Some(Rule {
        sides: folding.rules(&operations).into_iter().map(&mut read).collect::<Result<_, Fault>>()?,
        terms: Arc::new(terms),
        folding: Some(folding),
        ..Rule::new(name, text)
    }))
}

/// Takes the symbols on the rest of the line after `variadic:`, which stands at `start`. `None` if a rule of that name
/// comes instead.
fn variadic(lexer: &mut Lexer, start: usize) -> Result<Option<Rule>, Fault> {
    const FORM: &str = "write the symbols on one line, as in `variadic: + *`";
    let (mut ahead, mut words) = (lexer.clone(), Vec::new());
    while let (token @ Token::Word(word), span) = ahead.peek()
        && ahead.is_on_same_line()
        && Arrow::of(token).is_none()
    {
        words.push((word, span));
        ahead.next();
    }
    let next = ahead.peek().0;
    let is_side =
        if words.is_empty() { next != Token::End } else { words.len() == 1 && Arrow::of(next).is_some() };
    if is_side {
        return Ok(None);
    } else if words.is_empty() || next != Token::End && ahead.is_on_same_line() {
        let place = if words.is_empty() { start..lexer.position() } else { ahead.peek().1 };
        return Err(Fault::new(place, format!("`{VARIADIC}:` takes one symbol or more")).hint(FORM));
    }
    for (word, span) in &words {
        let mut terms = Terms::default();
        let is_symbol =
            parse(&mut terms, word, Dialect::Rule).is_ok_and(|term| matches!(terms.node(term), Node::Sym(_)));
        if !is_symbol || word.len() > 1 && word.ends_with([',', ':']) {
            return Err(Fault::new(span.clone(), "this is no symbol that could be variadic").hint(FORM));
        }
    }
    *lexer = ahead;
    let symbols = words.into_iter().map(|(word, _)| word.to_owned()).collect_vec();
    let text = format!("{VARIADIC}: {}", symbols.join(" "));
    Ok(Some(Rule { variadic: symbols, ..Rule::new(VARIADIC, text) }))
}

/// Whether `(params …)` comes next, and is not the left side of a rule without a name.
fn starts_parameters(lexer: &Lexer) -> bool {
    let mut ahead = lexer.clone();
    if [ahead.next().0, ahead.next().0] != [Token::Open, Token::Word("params")] {
        return false;
    }
    let mut open = 1;
    while open > 0 {
        match ahead.next().0 {
            Token::Open | Token::OpenInvention => open += 1,
            Token::Close => open -= 1,
            Token::Word(_) => {}
            Token::End => break,
        }
    }
    Arrow::of(ahead.peek().0).is_none()
}

/// Takes the tokens of `text`.
fn expect(lexer: &mut Lexer, text: &str) -> Result<(), Fault> {
    let mut wanted = Lexer::new(text, false);
    while wanted.peek().0 != Token::End {
        let ((token, own), (found, span)) = (wanted.next(), lexer.next());
        if found != token {
            return Err(Fault::new(span, format!("expected `{}`", &text[own])));
        }
    }
    Ok(())
}

/// Takes `(params (places 2))`.
fn places(lexer: &mut Lexer) -> Result<u8, Fault> {
    expect(lexer, "(params (places")?;
    let (token, span) = lexer.next();
    let places = if let Token::Word(word) = token { word.parse().ok() } else { None };
    let places = places.filter(|&places| places <= MOST_PLACES);
    let places =
        places.ok_or_else(|| Fault::new(span, format!("expected a number from 0 to {MOST_PLACES}")))?;
    expect(lexer, "))").map(|()| places)
}

/// Takes `(params (ops (+ * sin)))`.
fn listed_operations<'a>(lexer: &mut Lexer<'a>) -> Result<Vec<&'a str>, Fault> {
    let known = [&OPERATORS[..], &FUNCTIONS, &CONSTANTS].concat();
    let unknown = |word: &str, span: Range<usize>| {
        Fault::new(span, format!("`{word}` cannot be folded; these can: {}", known.join(" ")))
    };
    expect(lexer, "(params (ops (")?;
    let mut operations = Vec::new();
    while let (Token::Word(word), span) = lexer.peek() {
        operations.push(if known.contains(&word) { word } else { return Err(unknown(word, span)) });
        lexer.next();
    }
    expect(lexer, ")))").map(|()| operations.into_iter().unique().collect())
}
