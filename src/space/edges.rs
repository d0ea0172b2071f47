//! The nodes of a space, looked up from below.

use super::{ClassId, Kind, Lists, Space};
use crate::term::{Map, Node};

/// A node, as seen from one of its children.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    pub(crate) parent: ClassId,
    /// The other side of an application.
    pub(crate) other: ClassId,
    pub(super) excess: u32,
}

pub(crate) struct Edges {
    /// From the function of each application, from its argument, and from the body of each lambda.
    from: [Lists<Edge>; 3],
    others: Map<Node, Vec<(ClassId, ClassId)>>,
}

impl Edges {
    fn new(space: &Space) -> Edges {
        // A class that only an operand of beta-inversion has lies below no program.
        let classes = space.classes().filter(|&class| !space.site(class).tasks.is_empty());
        let nodes = classes.flat_map(|class| {
            space.nodes_with_excess(class).map(move |(node, excess)| (class, node, excess))
        });
        let from = [0, 1, 2].map(|side| {
            let fits = |kind: Kind| if side == 2 { kind.is_lambda() } else { kind == Kind::APP };
            let edges = nodes.clone().filter(|(_, node, _)| fits(node.kind)).map(|(parent, node, excess)| {
                let sides = [node.left, node.right];
                (sides[side % 2], Edge { parent, other: sides[1 - side % 2], excess })
            });
            Lists::group(space.len(), &edges)
        });
        let mut others: Map<_, Vec<_>> = Map::default();
        for (class, node, _) in nodes.filter(|(_, node, _)| node.kind != Kind::APP) {
            others.entry(space.bare_node(node.kind)).or_default().push((class, node.left));
        }
        Edges { from, others }
    }

    /// The applications that have `class` as their function (`side` 0) or their argument (1).
    pub(crate) fn applications(&self, side: usize, class: ClassId) -> &[Edge] {
        self.from[side].get(class)
    }

    /// The lambdas that have `class` as their body.
    pub(super) fn lambdas(&self, class: ClassId) -> &[Edge] {
        self.from[2].get(class)
    }

    /// The classes that have this lambda or leaf of prefix code, ascending, each with a lambda's body.
    pub(crate) fn others(&self, node: Node) -> &[(ClassId, ClassId)] {
        self.others.get(&node).map_or(&[], Vec::as_slice)
    }
}

impl Space {
    /// They are made when they are first needed, which a syntactic run never does.
    pub(crate) fn edges(&self) -> &Edges {
        self.edges.get_or_init(|| Edges::new(self))
    }
}
