//! Gives abstractions other names. Only the text of a result changes, and none of its figures.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::error::{Error, Result, escaped};
use crate::infix::is_function_name;
use crate::learn::options::starts_with_symbol;
use crate::learn::outcome::Outcome;
use crate::term::{Lexer, Map, Set, Token};

/// Each term of `result`, but for those in `uses`.
fn texts(result: &mut Outcome) -> impl Iterator<Item = &mut String> {
    let of_entries = result.abstractions.iter_mut().flat_map(|entry| {
        [&mut entry.name, &mut entry.body].into_iter().chain(entry.rewritten.iter_mut().flatten())
    });
    of_entries.chain(&mut result.original).chain(&mut result.rewritten)
}

/// `result` with each abstraction of `renames` under its new name.
pub(super) fn rename(mut result: Outcome, renames: &[(String, String)]) -> Result<Outcome> {
    renames.iter().try_for_each(|(_, new)| check_spelling(&result, new))?;
    // One that was pruned needs no name.
    let is_there =
        |(old, new): &&(String, String)| old != new && result.abstractions.iter().any(|own| own.name == *old);
    let renames =
        renames.iter().filter(is_there).map(|(old, new)| (old.as_str(), new.as_str())).collect_vec();
    if renames.is_empty() {
        return Ok(result);
    }
    let (names, has_strings): (Map<_, _>, _) = (renames.iter().copied().collect(), result.syntax().strings);
    let mut words = Set::default();
    let mut respell = |text: &str| {
        let (mut new, mut done) = (String::new(), 0);
        for (token, span) in Lexer::new(text, has_strings).tokens() {
            let Token::Word(word) = token else { continue };
            if let Some(name) = names.get(word) {
                new.extend([&text[done..span.start], name]);
                done = span.end;
            } else if !words.contains(word) {
                words.insert(word.to_owned());
            }
        }
        new + &text[done..]
    };
    texts(&mut result).for_each(|text| *text = respell(text));
    for used in result.abstractions.iter_mut().flat_map(|entry| &mut entry.uses) {
        *used = used.iter().map(|(call, meaning)| (respell(call), respell(meaning))).collect();
    }
    if let Some(name) = renames.iter().map(|&(_, new)| new).duplicates().next() {
        return Err(Error::new(format!("two abstractions cannot both be called `{name}`")));
    }
    let source = Outcome { scheme: result.scheme.take(), infix: result.infix.take(), ..Outcome::default() };
    check_use(&result, &source, &words, &names)?;

    result.production_weights = result.production_weights.take().map(|weights| with_keys(weights, &names));
    result.options.costs.symbols = with_keys(std::mem::take(&mut result.options.costs.symbols), &names);
    let source = Outcome { infix: source.infix.map(|infix| infix.with_renamed_calls(&names)), ..source };
    result.spell_in_source_of(&source).map(|()| result)
}

fn with_keys<T>(map: BTreeMap<String, T>, names: &Map<&str, &str>) -> BTreeMap<String, T> {
    map.into_iter()
        .map(|(key, value)| (names.get(key.as_str()).map_or(key, |&new| new.to_owned()), value))
        .collect()
}

/// Refuses `name` if the programs of `result` could not call anything by it.
fn check_spelling(result: &Outcome, name: &str) -> Result<()> {
    let prefix = result.options.grammar.symvar_prefix.as_ref();
    // `lam_1` is a symbol on its own, and a binder with one operand.
    let is_symbol = starts_with_symbol(name, name) && starts_with_symbol(&format!("({name} x)"), name);
    let why = if !is_symbol || name.contains(|c: char| matches!(c, '"' | '(') || c.is_control()) {
        "a name is one word, such as `fold` or `sum-of-squares`, and is no number, variable or keyword"
    } else if prefix.is_some_and(|prefix| name.starts_with(prefix)) {
        "it starts with the symvar prefix, so it would be a name of the programs"
    } else if result.infix.is_some() && !is_function_name(name) {
        "in a formula, a name has only letters, digits and `_`, and is not `neg`, `pow` or `pi`"
    } else {
        return Ok(());
    };
    Err(Error::new(format!("`{}` is no symbol that an abstraction can be called by", escaped(name)))
        .hint(why))
}

/// Refuses a new one of `names` that means something already. The terms of `result` have these other `words`.
fn check_use(result: &Outcome, source: &Outcome, words: &Set<String>, names: &Map<&str, &str>) -> Result<()> {
    let (options, types) = (&result.options, result.types()?);
    let project = source.scheme.as_ref().map(|scheme| scheme.project(false)).transpose()?;
    let formulas = source.infix.iter().flat_map(|infix| &infix.formulas);
    let in_rules = |name| options.rules.list.iter().find(|rule| rule.terms.find_symbol(name).is_some());
    for (&old, &new) in names.iter().sorted() {
        if let Some(rule) = in_rules(old) {
            return Err(Error::new(format!(
                "cannot rename `{}`: the rule `{}` has that name in it",
                escaped(old),
                escaped(&rule.name)
            )));
        }
        let is_key = |has_key: bool| has_key && !names.contains_key(new);
        let owner = if words.contains(new) {
            "the programs or the library have"
        } else if in_rules(new).is_some() {
            "a rule has"
        } else if types.as_ref().is_some_and(|types| types.table.contains_key(new))
            || is_key(result.production_weights.as_ref().is_some_and(|weights| weights.contains_key(new)))
        {
            "a primitive has"
        } else if is_key(options.costs.symbols.contains_key(new))
            || options.name_mapping.iter().any(|own| own.0 == new)
        {
            "the options have"
        } else if options.strict
            && project.is_none()
            && options.lazy.as_ref().map_or(new == "if", |lazy| lazy.iter().any(|own| own == new))
        {
            "a lazy symbol has"
        } else if project.as_ref().is_some_and(|project| !project.may_define(new)) {
            "the files or Scheme's syntax have"
        } else if formulas.clone().flat_map(|own| own.variables.iter().chain(&own.name)).any(|own| own == new)
        {
            "a formula has"
        } else {
            continue;
        };
        return Err(Error::new(format!(
            "cannot rename `{}` to `{new}`: {owner} that name already",
            escaped(old)
        )));
    }
    Ok(())
}
