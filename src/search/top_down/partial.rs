//! A partial abstraction: a body with holes, and its [rows](crate::space::Rows).

use smallvec::SmallVec;

use crate::space::{ClassId, Column, Row, Rows, Space};
use crate::strict::Binder;
use crate::term::{Node, Tag, Terms};

pub(super) type Columns = SmallVec<[Column; 8]>;

/// A node of the body. Children are positions in [`Partial::nodes`].
#[derive(Clone, Copy)]
pub(super) enum BodyNode {
    Hole,
    /// The position of its function. Its argument has the next one.
    App(u32),
    Lam(u32, Tag),
    Leaf(Node),
    /// The cheapest term of a closed class.
    Whole(ClassId),
}

/// What a column stands for: a hole, or the first occurrence of a parameter.
#[derive(Clone, Copy, Default)]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent fact")]
pub(super) struct Place {
    /// Its position in [`Partial::nodes`].
    pub(super) node: u32,
    /// The lambdas of the body above it.
    pub(super) depth: u32,
    /// One of those starts a procedure, and is no part of a `let`. Only Scheme tells the two apart.
    pub(super) is_in_procedure: bool,
    /// How many arguments the body applies it to.
    pub(super) applied: u32,
    /// It is the body or the body's head, so the site may apply it to more.
    pub(super) is_head: bool,
    /// No completion reaches the floor unless the head of this hole is a new parameter.
    pub(super) needs_new_head: bool,
    /// The cost of what fills it counts against [`Partial::cost_cap`].
    pub(super) is_capped: bool,
    /// Its number if it is a parameter.
    pub(super) parameter: Option<u8>,
    /// It is a parameter that takes only names.
    pub(super) is_name: bool,
    /// For a hole inside an operand of an applied parameter, its entry in [`Partial::operands`].
    pub(super) operand: Option<u8>,
}

/// An operand of a parameter that is bound to the new lambdas of beta-inversion: the `??` of `(#0 ??)`.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) parameter: u8,
    /// Which of that parameter's operands it is. `u8::MAX` marks an operand of a later use of the parameter.
    pub(super) slot: u8,
    /// Its cost so far.
    pub(super) cost: u64,
}

/// What a body costs so far.
#[derive(Clone, Copy, Default)]
pub(super) struct BodyCost {
    pub(super) all: u64,
    /// The cost of its parameters, and of each distinct leaf once. No [release](super::release) can take that away.
    pub(super) distinct: u64,
    /// The leaves counted in `distinct`, as a one-word Bloom filter. A collision only counts less.
    leaves: u64,
    /// The number of all its leaves.
    pub(super) count: u32,
}

impl BodyCost {
    pub(super) fn with(mut self, terms: &Terms, node: Node) -> BodyCost {
        let cost = u64::from(terms.own_cost(node));
        self.all += cost;
        let bit = match node {
            Node::App(..) | Node::Lam(..) => return self,
            Node::Param(_) => 0,
            Node::Var(index, _) => 1 << (63 - index % 64),
            Node::Sym(symbol) => 1 << (symbol.0 % 64),
        };
        self.distinct += if self.leaves & bit == 0 { cost } else { 0 };
        self.leaves |= bit;
        self.count += 1;
        self
    }
}

#[derive(Clone, Default)]
pub(super) struct Partial {
    /// The body. Its root is the first.
    pub(super) nodes: Vec<BodyNode>,
    /// One for each column of the rows.
    places: Vec<Place>,
    pub(super) operands: Vec<Operand>,
    pub(super) rows: Rows,
    pub(super) arity: usize,
    /// How many parameters take more than names. Only those count towards the greatest arity.
    pub(super) term_parameters: usize,
    pub(super) cost: BodyCost,
    /// What fills the [capped](Self::cap) holes must cost less than this in all.
    pub(super) cost_cap: Option<u64>,
}

impl Partial {
    /// The body that is one hole, with these rows.
    pub(super) fn hole(rows: Rows) -> Partial {
        let places = vec![Place { is_head: true, ..Place::default() }];
        Partial { nodes: vec![BodyNode::Hole], places, rows, ..Partial::default() }
    }

    /// Becomes the body of `parent`, with no rows, in the memory that this one has.
    pub(super) fn inherit(&mut self, parent: &Partial) {
        let Partial { nodes, places, operands, rows, arity, term_parameters, cost, cost_cap } = self;
        nodes.clone_from(&parent.nodes);
        places.clone_from(&parent.places);
        operands.clone_from(&parent.operands);
        rows.reset(places.len());
        (*arity, *term_parameters) = (parent.arity, parent.term_parameters);
        (*cost, *cost_cap) = (parent.cost, parent.cost_cap);
    }

    #[inline]
    pub(super) fn place(&self, column: Column) -> Place {
        self.places[column.index()]
    }

    pub(super) fn place_mut(&mut self, column: Column) -> &mut Place {
        &mut self.places[column.index()]
    }

    #[inline]
    pub(super) fn places(&self) -> impl Iterator<Item = (Column, &Place)> + Clone {
        self.places.iter().enumerate().map(|(index, place)| (Column::new(index), place))
    }

    #[inline]
    pub(super) fn holes(&self) -> impl Iterator<Item = Column> + Clone {
        self.places().filter(|(_, place)| place.parameter.is_none()).map(|(column, _)| column)
    }

    #[inline]
    pub(super) fn parameters(&self) -> impl Iterator<Item = (Column, &Place)> + Clone {
        self.places().filter(|(_, place)| place.parameter.is_some())
    }

    pub(super) fn is_finished(&self) -> bool {
        self.places.len() == self.arity
    }

    /// Whether it rests on beta-inversion.
    pub(super) fn is_inverted(&self) -> bool {
        !self.operands.is_empty()
    }

    /// Whether its rows are *plain*, as in any syntactic search: each site has one, each class has one
    /// node, and weights are true counts that fit a row. The fast paths are for those.
    #[inline]
    pub(super) fn is_plain(&self, space: &Space) -> bool {
        space.has_small_weights && !space.has_alternatives() && !self.is_inverted()
    }

    /// Lets `hole` be filled only by something that costs less than `cost`, unless other holes have a cap already.
    /// It is for a hole where every row has the same closed term: a filling that costs more is no better than that.
    pub(super) fn cap(&mut self, hole: Column, cost: u64) {
        if !self.holes().any(|other| self.place(other).is_capped) {
            (self.place_mut(hole).is_capped, self.cost_cap) = (true, Some(cost));
        }
    }

    /// Puts `node` into `hole`, which brings the body to this `cost`. Returns the place of the hole, whose column stays.
    fn fill(&mut self, hole: Column, node: BodyNode, cost: BodyCost) -> Place {
        let place = self.place(hole);
        self.nodes[place.node as usize] = node;
        if let Some(operand) = place.operand {
            self.operands[operand as usize].cost += cost.all - self.cost.all;
        }
        if place.is_capped {
            self.cost_cap = self.cost_cap.map(|left| left.saturating_sub(cost.all - self.cost.all));
        }
        self.cost = cost;
        place
    }

    /// Fills `hole` with `(?? ??)`. The function takes the hole's column. The argument gets a new last one, which is
    /// returned.
    pub(super) fn fill_app(&mut self, terms: &Terms, hole: Column) -> Column {
        let node = self.nodes.len() as u32;
        let place = self.fill(hole, BodyNode::App(node), self.cost.with(terms, Node::APP));
        self.nodes.extend([BodyNode::Hole; 2]);
        *self.place_mut(hole) = Place { node, applied: place.applied + 1, ..place };
        self.places.push(Place {
            node: node + 1,
            applied: 0,
            is_head: false,
            needs_new_head: false,
            ..place
        });
        Column::new(self.places.len() - 1)
    }

    pub(super) fn fill_lam(&mut self, terms: &Terms, hole: Column, tag: Tag) {
        let node = self.nodes.len() as u32;
        let place = self.fill(hole, BodyNode::Lam(node, tag), self.cost.with(terms, Node::LAM));
        self.nodes.push(BodyNode::Hole);
        *self.place_mut(hole) = Place {
            node,
            depth: place.depth + 1,
            is_in_procedure: place.is_in_procedure
                || place.applied == 0 && !Binder::of(tag).has_any(Binder::FURTHER),
            applied: 0,
            is_head: false,
            needs_new_head: false,
            ..place
        };
    }

    /// Fills `hole` with a leaf or a whole term. Its column is no longer needed, and the last column moves there.
    pub(super) fn close(&mut self, hole: Column, node: BodyNode, cost: BodyCost) {
        self.fill(hole, node, cost);
        self.places.swap_remove(hole.index());
    }

    /// Makes the hole a new parameter, in the same column.
    pub(super) fn fill_parameter(&mut self, terms: &Terms, hole: Column, is_name: bool) {
        let parameter = Node::Param(self.arity as u32);
        self.fill(hole, BodyNode::Leaf(parameter), self.cost.with(terms, parameter));
        self.place_mut(hole).parameter = Some(self.arity as u8);
        self.place_mut(hole).is_name = is_name;
        self.arity += 1;
        self.term_parameters += usize::from(!is_name);
    }

    /// The finished body in prefix code.
    pub(super) fn code(&self, terms: &Terms, space: &Space) -> Vec<Node> {
        let (mut code, mut stack) = (Vec::with_capacity(self.nodes.len()), vec![0]);
        while let Some(node) = stack.pop() {
            match self.nodes[node as usize] {
                BodyNode::App(function) => {
                    code.push(Node::APP);
                    stack.extend([function + 1, function]);
                }
                BodyNode::Lam(body, tag) => {
                    code.push(Node::lambda(tag));
                    stack.push(body);
                }
                BodyNode::Leaf(leaf) => code.push(leaf),
                BodyNode::Whole(class) => {
                    code.extend(terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()));
                }
                BodyNode::Hole => unreachable!("only finished bodies are written down"),
            }
        }
        code
    }

    /// A few rows, evenly spread.
    #[inline]
    pub(super) fn samples(&self) -> [Row<'_>; 4] {
        let count = self.rows.len();
        let at = |eighths: usize| self.rows.get(count * eighths / 8);
        [at(1), at(3), at(5), at(7)]
    }
}
