//! Detects a corpus's format and reads it.

use std::path::Path;

use itertools::Itertools;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::{Json, Source, dreamcoder, infix};
use crate::corpus::Corpus;
use crate::error::{Error, Fault, Result};
use crate::rules::number;
use crate::scheme::{File, Project};
use crate::term::{Dialect, Lexer, Parser, Terms, Token};

/// How the programs of a corpus are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Language {
    /// Lambda terms, as text or in JSON.
    Terms,
    /// Scheme source, in which each procedure is a program.
    Scheme,
    /// Formulas such as `m*v**2/2`, one on each line.
    Infix,
}

/// Whether the name of the file at `path` is that of Scheme source.
fn is_scheme(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["scm", "ss", "sls", "sld"].iter().any(|own| extension.eq_ignore_ascii_case(own))
}

impl Corpus {
    /// Reads a file in any corpus format, or standard input for `-`. It is [`Corpus::load_all`] for one file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is malformed.
    pub fn load(path: impl AsRef<Path>) -> Result<Corpus> {
        Corpus::load_all([path], None)
    }

    /// Reads several files as one corpus. Without a `language`, they are Scheme if one has a `define` and a name that
    /// ends in `.scm`, `.ss`, `.sls` or `.sld`.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or is malformed, or if the files are of different kinds.
    pub fn load_all(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        language: Option<Language>,
    ) -> Result<Corpus> {
        let inputs: Vec<_> = paths.into_iter().map(|path| Source::read_bytes(path.as_ref())).try_collect()?;
        if language == Some(Language::Infix) {
            let sources: Vec<_> =
                inputs.into_iter().map(|(name, bytes)| Source::decode(&name, bytes)).try_collect()?;
            return Ok(infix::read(&sources)?.0);
        }
        let is_named_so = |name: &String| is_scheme(Path::new(name));
        let has_scheme = || {
            inputs
                .iter()
                .any(|(name, bytes)| is_named_so(name) && Project::has_definition(&File::decode(name, bytes)))
        };
        if language.map_or_else(has_scheme, |language| language == Language::Scheme) {
            if let Some((name, _)) = inputs.iter().find(|(name, _)| language.is_none() && !is_named_so(name))
            {
                return Err(Error::new("other files are Scheme, and this one is not named so")
                    .context(name)
                    .hint("leave it out, or pass `--language scheme` to read it as Scheme too"));
            }
            let file = |(name, bytes): &(String, Vec<u8>)| {
                Source::check_start(name, bytes).map(|()| File::decode(name, bytes))
            };
            let files: Vec<_> = inputs.iter().map(file).try_collect()?;
            return Corpus::of_project(Project::read(&files)?);
        }
        let count = inputs.len();
        let read = |(name, bytes): (String, Vec<u8>)| match read_corpus(Source::decode(&name, bytes)?)? {
            corpus if corpus.request.is_some() && count > 1 => Err(Error::new(
                "a DreamCoder file has a grammar of its own, and cannot be joined with other files",
            )
            .context(name)),
            corpus => Ok(corpus),
        };
        let parts: Vec<_> = inputs.into_iter().map(read).try_collect()?;
        <[Corpus; 1]>::try_from(parts).map_or_else(|parts| Corpus::joined(&parts), |[only]| Ok(only))
    }

    /// Reads the contents of a file in any corpus format.
    ///
    /// # Errors
    ///
    /// If they are malformed.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Corpus> {
        read_corpus(Source::decode("<corpus>", contents.as_ref().to_vec())?)
    }
}

fn read_corpus(source: Source) -> Result<Corpus> {
    match Lexer::new(&source.text, true).next().0 {
        Token::Word(word) if word.starts_with(['[', '{', '"']) || word.starts_with("/*") => {
            json(&Json::new(source))
        }
        _ => text(&source).map_err(|fault| match source.locate(fault) {
            error if source.text.lines().any(|line| line.trim_start().starts_with("(define")) => {
                error.hint("this looks like Scheme; pass `--language scheme` to read it so")
            }
            error if looks_infix(&source) => {
                error.hint("this looks like formulas; pass `--language infix` to read it so")
            }
            error => error,
        }),
    }
}

/// Whether `source` can be read as formulas, and has an operator.
fn looks_infix(source: &Source) -> bool {
    source.text.contains(['+', '*', '/', '^']) && infix::read(std::slice::from_ref(source)).is_ok()
}

/// One program for each top-level form.
fn text(source: &Source) -> Result<Corpus, Fault> {
    let mut terms = Terms::default();
    let mut parser = Parser::new(Lexer::new(&source.text, true), &mut terms, Dialect::Program);
    let (mut programs, mut starts) = (Vec::new(), Vec::new());
    // The end of the last form, and whether it was a bare word.
    let mut last: Option<(usize, bool)> = None;
    loop {
        let (token, span) = parser.lexer.peek();
        let is_word = matches!(token, Token::Word(_));
        let shares_line = last.is_some_and(|(end, was_word)| {
            (is_word || was_word) && !source.text[end..span.start].contains('\n')
        });
        match token {
            Token::End => {
                return Ok(Corpus { lines: source.lines_at(starts), ..Corpus::new(terms, programs) });
            }
            Token::Word(word) if number(word).is_some() && !shares_line => {
                return Err(Fault::new(span, "found a number where a program belongs")
                    .hint(format!("if the program is this constant, write `({word})`")));
            }
            _ if shares_line && token != Token::Close => {
                return Err(Fault::new(span, "this line could be one program or several")
                    .hint("put a program in parentheses, as in `(f a b)`, and start a comment with `;`"));
            }
            _ => programs.push(parser.term()?),
        }
        starts.push(span.start);
        last = Some((parser.lexer.position(), is_word));
    }
}

/// The keys that tell what an object is.
#[derive(Deserialize)]
struct Object<'a> {
    #[serde(borrow)]
    program: Option<&'a RawValue>,
    task: Option<serde_json::Value>,
    frontiers: Option<IgnoredAny>,
    rewritten: Option<IgnoredAny>,
}

/// A DreamCoder file, an array of programs, or a program on each line.
fn json(json: &Json) -> Result<Corpus> {
    let mut items = json.values()?;
    if let [whole] = items[..] {
        if whole.get().starts_with('[') {
            items = json.read(whole.get())?;
        } else if whole.get().starts_with('{') && json.read::<Object>(whole.get())?.frontiers.is_some() {
            return dreamcoder::read(json, whole);
        }
    }
    let (mut terms, mut programs, mut tasks) = (Terms::default(), Vec::new(), Vec::new());
    let lines = json.0.lines_at(items.iter().map(|item| json.offset(item.get())));
    for (index, mut item) in items.into_iter().enumerate() {
        let mut task = None;
        if item.get().starts_with('{') {
            let object: Object = json.read(item.get())?;
            let hint = match object.rewritten {
                Some(_) => "this is a result file; save its `original` or its `rewritten` list as a corpus",
                None => "a corpus is an array of programs, a DreamCoder file with `frontiers`, or text",
            };
            item = object
                .program
                .ok_or_else(|| json.point(Error::new("this object has no `program`").hint(hint), item))?;
            task = object.task.map(|name| name.to_string());
        }
        programs.push(json.term(&mut terms, item, || format!("program {index}"))?);
        tasks.push(task.ok_or(index));
    }
    Corpus { lines, ..Corpus::new(terms, programs) }.with_tasks(tasks)
}
