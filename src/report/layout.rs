//! Breaks a term over indented lines.

use pretty::{Arena, DocAllocator, DocBuilder};

use crate::term::string_length;

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// A head up to this long keeps its first argument beside it, and the others go below that.
const SHORT_HEAD: usize = 2;

/// The parts of one parenthesis, each with its length.
type Parts<'a> = Vec<(Doc<'a>, usize)>;

/// `lead` and then `term`, in lines of at most `width` columns where its words allow. Later lines start at
/// `margin` or further right. `term` has named variables, and may be cut off.
pub(super) fn broken(lead: &str, term: &str, margin: usize, width: usize) -> String {
    let (arena, mut open) = (Arena::new(), vec![Parts::new()]);
    // Deep inside a term, there is no room left to indent.
    let indents = |depth: usize| lead.len().max(margin) + depth * (SHORT_HEAD + 2) < width * 2 / 3;
    for word in words(term) {
        let bare = word.trim_start_matches('(');
        open.resize(open.len() + word.len() - bare.len(), Parts::new());
        let name = bare.trim_end_matches(')');
        open.last_mut().into_iter().for_each(|parts| parts.push((arena.text(name), name.len())));
        for _ in name.len()..bare.len() {
            close(&arena, &mut open, ")", indents, width);
        }
    }
    while open.len() > 1 {
        close(&arena, &mut open, "", indents, width);
    }
    let (whole, _) = joined(&arena, open.concat(), width);
    arena.text(lead).append(whole.nest(margin as isize)).pretty(width).to_string()
}

/// `text` in lines of at most `width` columns where its spaces allow. The later ones are indented.
pub(super) fn filled(text: &str, width: usize) -> String {
    let arena = Arena::<()>::new();
    arena.reflow(text).nest(4).pretty(width).to_string()
}

/// The parts of `term` between its spaces, with their parentheses. A space inside a string does not count.
fn words(term: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(term);
    std::iter::from_fn(move || {
        let (text, bare) = rest.map(|text| (text, text.trim_start_matches('(')))?;
        rest = bare[string_length(bare)..].split_once(' ').map(|(_, after)| after);
        Some(&text[..rest.map_or(text.len(), |after| text.len() - after.len() - 1)])
    })
}

/// Ends the innermost of the `open` parentheses with `end`.
fn close<'a>(
    arena: &'a Arena<'a>,
    open: &mut Vec<Parts<'a>>,
    end: &'a str,
    indents: impl Fn(usize) -> bool,
    width: usize,
) {
    let mut parts = open.pop().unwrap_or_default();
    let indents = indents(open.len());
    let head = (indents && parts.len() > 1 && parts[0].1 <= SHORT_HEAD).then(|| parts.remove(0));
    let (inside, length) = joined(arena, parts, width);
    let (inside, length) = match head {
        Some((head, own)) => (head.append(" ").append(inside.align()), own + 1 + length),
        None if indents => (inside.nest(1).align(), length),
        None => (inside, length),
    };
    let part = (arena.text("(").append(inside).append(end), length + 2);
    match open.last_mut() {
        Some(parts) => parts.push(part),
        None => open.push(vec![part]),
    }
}

/// Short parts fill their lines. If all do not fit on one, a long part gets lines of its own.
fn joined<'a>(arena: &'a Arena<'a>, parts: Parts<'a>, width: usize) -> (Doc<'a>, usize) {
    let (mut all, mut total, mut was_long) = (arena.nil(), 0, false);
    for (position, (part, length)) in parts.into_iter().enumerate() {
        let is_long = length > width / 4;
        all = all.append(match position {
            0 => part,
            _ if is_long || was_long => arena.line().append(part),
            _ => arena.line().append(part).group(),
        });
        (total, was_long) = (total + length + 1, is_long);
    }
    (all.group(), total)
}
