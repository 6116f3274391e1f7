//! The moves that are open to the next atom of a partial map, and how many bonds each keeps.

use crate::math::Vec3;

/// Two images of an atom are one if they are this close, in Å.
const SAME_IMAGE: f64 = 1e-3;

/// Where an atom goes.
#[derive(Clone, Copy)]
pub struct Move {
    pub target: usize,
    pub shuffle: Vec3,
}

pub fn is_same_image(a: &Vec3, b: &Vec3) -> bool {
    (a - b).norm_squared() < SAME_IMAGE * SAME_IMAGE
}

struct OpenMove {
    moved: Move,
    /// How many bonds led to it.
    kept: usize,
    /// The move before it to another image of its target.
    earlier: Option<u32>,
}

/// Distinct moves, in the order in which they were first met.
#[derive(Default)]
pub struct NextMoves {
    moves: Vec<OpenMove>,
    /// For each target, the latest move to it.
    latest: Vec<Option<u32>>,
}

impl NextMoves {
    pub fn new(targets: usize) -> Self {
        Self { moves: Vec::new(), latest: vec![None; targets] }
    }

    pub fn len(&self) -> usize {
        self.moves.len()
    }

    /// Counts one more bond for this move.
    #[inline]
    pub fn keeps_a_bond(&mut self, moved: Move) {
        let mut next = self.latest[moved.target];
        while let Some(known) = next.map(|index| &mut self.moves[index as usize]) {
            if is_same_image(&known.moved.shuffle, &moved.shuffle) {
                known.kept += 1;
                return;
            }
            next = known.earlier;
        }
        let earlier = self.latest[moved.target].replace(self.moves.len() as u32);
        self.moves.push(OpenMove { moved, kept: 1, earlier });
    }

    /// Adds a move that no bond leads to.
    pub fn keeps_none(&mut self, moved: Move) {
        self.moves.push(OpenMove { moved, kept: 0, earlier: None });
    }

    /// Takes them all, each with the bonds that it keeps.
    pub fn drain(&mut self) -> impl Iterator<Item = (Move, usize)> {
        self.moves.iter().for_each(|open| self.latest[open.moved.target] = None);
        self.moves.drain(..).map(|open| (open.moved, open.kept))
    }
}
