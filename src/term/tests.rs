use crate::term::{Free, Node, Terms};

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
