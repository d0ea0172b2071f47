//! A partial abstraction: a body with holes, and its [rows](crate::space::Rows).

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::space::{ClassId, Column, Row, Rows, Space};
use crate::term::{Node, Tag, Terms};

/// A node of the body. Children are positions in [`Partial::parts`].
#[derive(Clone, Copy)]
pub(super) enum Part {
    Hole,
    /// The function is here and the argument next.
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
    pub(super) part: u32,
    /// The lambdas of the body above it.
    pub(super) depth: u32,
    /// How many arguments the body applies it to.
    pub(super) applied: u32,
    /// It is the body or the body's head, so the site may apply it to more.
    pub(super) is_head: bool,
    /// No completion reaches the floor unless the head of this hole is a new parameter.
    pub(super) needs_new_head: bool,
    /// What fills it comes out of [`Partial::allowance`].
    pub(super) is_rationed: bool,
    /// Its number if it is a parameter.
    pub(super) parameter: Option<u8>,
    /// It is a parameter that takes only names.
    pub(super) is_name: bool,
    /// For a hole inside an operand of an applied parameter, its entry in [`Partial::operands`].
    pub(super) operand: Option<u8>,
}

/// An operand of a parameter that is bound to readings.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) parameter: u8,
    pub(super) slot: u8,
    /// Its cost so far.
    pub(super) cost: u64,
}

/// What a body costs so far.
#[derive(Clone, Copy, Default)]
pub(super) struct BodyCost {
    pub(super) all: u64,
    /// Parameters, and each distinct leaf once: what no release could take away.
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
    pub(super) parts: Vec<Part>,
    /// One for each column of the rows.
    places: Vec<Place>,
    pub(super) operands: Vec<Operand>,
    pub(super) rows: Rows,
    pub(super) arity: usize,
    /// The parameters that count towards the most: all but those for names.
    pub(super) counted: usize,
    pub(super) cost: BodyCost,
    /// The rationed holes must together cost less than this, or else a closed term in their place is as good.
    pub(super) allowance: Option<u64>,
}

impl Partial {
    /// The body that is one hole, with these rows.
    pub(super) fn hole(rows: Rows) -> Partial {
        let places = vec![Place { is_head: true, ..Place::default() }];
        Partial { parts: vec![Part::Hole], places, rows, ..Partial::default() }
    }

    /// Becomes the body of `parent`, with no rows, in the memory that this one has.
    pub(super) fn inherit(&mut self, parent: &Partial) {
        let Partial { parts, places, operands, rows, arity, counted, cost, allowance } = self;
        parts.clone_from(&parent.parts);
        places.clone_from(&parent.places);
        operands.clone_from(&parent.operands);
        rows.reset(places.len());
        (*arity, *counted, *cost, *allowance) = (parent.arity, parent.counted, parent.cost, parent.allowance);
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

    /// Lets `hole` be filled only for less than `allowance`, unless other holes are rationed already.
    pub(super) fn ration(&mut self, hole: Column, allowance: u64) {
        if !self.holes().any(|other| self.place(other).is_rationed) {
            (self.place_mut(hole).is_rationed, self.allowance) = (true, Some(allowance));
        }
    }

    /// Puts `part` into `hole`, and returns its place, whose column stays.
    fn fill(&mut self, hole: Column, part: Part, cost: BodyCost) -> Place {
        let place = self.place(hole);
        self.parts[place.part as usize] = part;
        if let Some(operand) = place.operand {
            self.operands[operand as usize].cost += cost.all - self.cost.all;
        }
        if place.is_rationed {
            self.allowance = self.allowance.map(|left| left.saturating_sub(cost.all - self.cost.all));
        }
        self.cost = cost;
        place
    }

    /// The function takes the hole's column, and the argument a new last one, which is returned.
    pub(super) fn fill_app(&mut self, terms: &Terms, hole: Column) -> Column {
        let part = self.parts.len() as u32;
        let place = self.fill(hole, Part::App(part), self.cost.with(terms, Node::APP));
        self.parts.extend([Part::Hole; 2]);
        *self.place_mut(hole) = Place { part, applied: place.applied + 1, ..place };
        self.places.push(Place {
            part: part + 1,
            applied: 0,
            is_head: false,
            needs_new_head: false,
            ..place
        });
        Column::new(self.places.len() - 1)
    }

    pub(super) fn fill_lam(&mut self, terms: &Terms, hole: Column, tag: Tag) {
        let part = self.parts.len() as u32;
        let place = self.fill(hole, Part::Lam(part, tag), self.cost.with(terms, Node::LAM));
        self.parts.push(Part::Hole);
        *self.place_mut(hole) = Place {
            part,
            depth: place.depth + 1,
            applied: 0,
            is_head: false,
            needs_new_head: false,
            ..place
        };
    }

    /// Closes the hole with a leaf or a whole term. The last column takes the place of its own.
    pub(super) fn close(&mut self, hole: Column, part: Part, cost: BodyCost) {
        self.fill(hole, part, cost);
        self.places.swap_remove(hole.index());
    }

    /// Makes the hole a new parameter, in the same column.
    pub(super) fn fill_parameter(&mut self, terms: &Terms, hole: Column, is_name: bool) {
        let parameter = Node::Param(self.arity as u32);
        self.fill(hole, Part::Leaf(parameter), self.cost.with(terms, parameter));
        self.place_mut(hole).parameter = Some(self.arity as u8);
        self.place_mut(hole).is_name = is_name;
        self.arity += 1;
        self.counted += usize::from(!is_name);
    }

    /// The finished body in prefix code.
    pub(super) fn code(&self, terms: &Terms, space: &Space) -> Vec<Node> {
        let (mut code, mut stack) = (Vec::with_capacity(self.parts.len()), vec![0]);
        while let Some(part) = stack.pop() {
            match self.parts[part as usize] {
                Part::App(function) => {
                    code.push(Node::APP);
                    stack.extend([function + 1, function]);
                }
                Part::Lam(body, tag) => {
                    code.push(Node::lambda(tag));
                    stack.push(body);
                }
                Part::Leaf(leaf) => code.push(leaf),
                Part::Whole(class) => {
                    code.extend(terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()));
                }
                Part::Hole => unreachable!("only finished bodies are written down"),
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

/// A hash with its bits spread, so that sums of hashes do not collide.
pub(super) fn scramble(value: impl std::hash::Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ hash >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}
