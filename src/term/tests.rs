use crate::term::{Dialect, Free, Node, Terms, parse};

#[test]
fn an_alias_is_a_symbol_up_to_eta() {
    let is_alias = |body| {
        let mut terms = Terms::default();
        let body = parse(&mut terms, body, Dialect::Body).unwrap();
        Node::is_alias(&terms.code(body))
    };
    for body in [
        "f",
        "(f #1 #0)",
        "(#0 (lam (f $0)) #1)",
        "(lam (lam (f #0 $1 $0)))",
        "(lam (map (lam (#0 $0)) $0))",
        "(lam (f (lam ($1 $0))))",
    ] {
        assert!(is_alias(body), "{body}");
    }
    for body in [
        "(f a)",
        "(f #0 #0)",
        "(lam (#0 f))",
        "(lam (f $0 #0))",
        "(lam (f $0 $0))",
        "(lam (lam (f $0 $1)))",
        "(lam f)",
    ] {
        assert!(!is_alias(body), "{body}");
    }
}

/// Small sets are packed into a term's facts, and others are kept apart.
#[test]
fn a_term_keeps_its_free_variables_however_far_they_reach() {
    let mut terms = Terms::default();
    for index in 0..140 {
        let [near, far] = [2, index].map(|index| terms.add(Node::var(index)));
        let (mut term, mut free) =
            (terms.add(Node::App(near, far)), Free::variable(2).union(Free::variable(index)));
        while !free.is_closed() {
            assert_eq!(terms.free(term), free);
            (term, free) = (terms.add(Node::LAM.map(|_| term)), free.bind());
        }
        assert_eq!(terms.free(term), free);
    }
}
