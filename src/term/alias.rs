//! Tells a body that is only another name for a symbol.
//!
//! `(lam (fill #0 #1 $0))` is `fill` with all its operands passed on. It saves a lambda and a variable at
//! each call, but says nothing about the corpus.

use itertools::Itertools;

use super::{Node, deep};

impl Node {
    /// Whether the body in this prefix code eta-reduces to a symbol that is applied to distinct parameters, if any.
    /// To hand that to one more parameter, as `(#0 fill)` does, changes nothing.
    pub(crate) fn is_alias(mut code: &[Node]) -> bool {
        let is_plain = code.iter().filter(|node| matches!(node, Node::Sym(_))).exactly_one().is_ok()
            && code.iter().filter(|node| matches!(node, Node::Param(_))).all_unique();
        while let Some(inner) = is_plain.then(|| beside_parameter(code)).flatten() {
            code = inner;
        }
        is_plain
            && flat_form(&mut code.iter().copied()).is_some_and(|(head, operands)| {
                matches!(head, Node::Sym(_))
                    && operands.iter().all(|operand| matches!(operand, Node::Param(_)))
            })
    }
}

/// The other side, if `code` is an application with a bare parameter on one side.
fn beside_parameter(code: &[Node]) -> Option<&[Node]> {
    let ([Node::App(..), sides @ ..], mut open) = (code, 1) else { return None };
    let ends_function = |node: &Node| {
        open = open + node.children().count() - 1;
        open == 0
    };
    match sides.split_at(sides.iter().position(ends_function)? + 1) {
        ([Node::Param(_)], other) | (other, [Node::Param(_)]) => Some(other),
        _ => None,
    }
}

/// Takes one term from `code`. Returns its head and its operands, if eta-reduction leaves no more than such leaves.
fn flat_form(code: &mut impl Iterator<Item = Node>) -> Option<(Node, Vec<Node>)> {
    deep(|| match code.next()? {
        Node::App(..) => {
            let ((head, mut operands), (operand, inner)) = (flat_form(code)?, flat_form(code)?);
            operands.push(operand);
            inner.is_empty().then_some((head, operands))
        }
        Node::Lam(..) => {
            let (head, mut operands) = flat_form(code)?;
            operands.pop().filter(|last| last.is_variable(0))?;
            let outside = |leaf| match leaf {
                Node::Var(index, tag) => Some(Node::Var(index.checked_sub(1)?, tag)),
                other => Some(other),
            };
            Some((outside(head)?, operands.into_iter().map(outside).collect::<Option<_>>()?))
        }
        leaf => Some((leaf, Vec::new())),
    })
}
