//! Tells the calls of a given library from other uses of its names.
//!
//! The programs may call the library already, so finding `fn_0` in both is no error. It is an error if the corpus must
//! mean something else by the name: for example, if the library defines `car` and the type table lists `car` as a primitive.

use super::job::Job;
use crate::error::{Error, Result, abridge, escaped};
use crate::term::{Map, Node, Terms};

const HINT: &str =
    "if the two are different things, give the abstraction another name with `hemstitch edit --rename`";

/// Refuses a given abstraction whose name means something else to `job`. Returns a warning if one may.
pub(super) fn check(job: &Job, terms: &Terms) -> Result<Option<String>> {
    let Job { corpus, options, given, .. } = job;
    let types = options.type_table();
    let productions = corpus.request.as_ref().and_then(|request| request.productions.as_ref());
    for definition in given {
        let name = terms.name(definition.symbol);
        let owner = if types.is_some_and(|types| types.table.contains_key(name)) {
            "the type table has the primitive"
        } else if productions.is_some_and(|all| all.iter().any(|&(symbol, _)| symbol == definition.symbol)) {
            "the DSL has the primitive"
        } else if corpus.formulas.iter().flatten().any(|formula| formula.name.as_deref() == Some(name)) {
            "a formula has the name"
        } else {
            continue;
        };
        return Err(
            Error::new(format!("{owner} `{}`, which the library also defines", escaped(name))).hint(HINT)
        );
    }

    let arities: Map<_, _> = given.iter().map(|own| (Node::Sym(own.symbol), own.arity)).collect();
    let is_first_order = options.no_curried_bodies && options.no_curried_metavars;
    let mut warning = None;
    for (index, &program) in corpus.programs.iter().enumerate().filter(|_| options.calls_library) {
        // Each of these terms comes with whether it is an argument of an abstraction, which may complete a partial call.
        let mut pending = vec![(program, false)];
        while let Some((term, is_passed)) = pending.pop() {
            let (head, arguments) = terms.spine(term);
            let arity = arities.get(&terms.node(head)).copied();
            pending.extend(terms.node(head).children().map(|body| (body, false)));
            pending.extend(arguments.iter().map(|&argument| (argument, arity.is_some())));
            let count = arguments.len();
            let Some(arity) =
                arity.filter(|&arity| count < arity || count > arity && corpus.formulas.is_some())
            else {
                continue;
            };
            let say = || {
                let (call, name) = (abridge(&terms.show(term), 100), terms.show(head));
                format!(
                    "{}: `{call}` gives `{name}` {count} arguments, and the library's `{name}` takes {arity}",
                    corpus.place_of(index)
                )
            };
            if is_first_order {
                return Err(Error::new(say()).hint(HINT));
            } else if !is_passed && types.is_none() && warning.is_none() {
                warning = Some(say() + "; it is read as a partial call");
            }
        }
    }
    Ok(warning)
}
