//! The keys of an aggregated recursion.

use crate::ast::Name;
use crate::dice::Dice;

/// How the key of the recursive atom leads to the key of the head.
#[derive(Clone, Copy, PartialEq)]
pub enum Keys {
    None,
    One,
    Computed,
    /// One column passes through unchanged.
    PivotFirst,
    PivotLast,
    Swapped,
    BothMove,
}

impl Keys {
    pub fn pick(dice: &mut Dice) -> Self {
        let narrow = [(1, Self::None), (20, Self::One), (2, Self::Computed)];
        let wide =
            [(3, Self::PivotFirst), (2, Self::PivotLast), (1, Self::Swapped), (1, Self::BothMove)];
        dice.weighted(&[&narrow[..], &wide].concat())
    }

    pub fn arity(self) -> usize {
        match self {
            Self::None => 0,
            Self::One | Self::Computed => 1,
            _ => 2,
        }
    }

    /// The keys that are read and written, as the arguments of an atom.
    pub fn templates(self) -> [Name; 2] {
        match self {
            Self::None => ["r", "r"],
            Self::One => ["r X", "r Y"],
            Self::Computed => ["r X", "r % + * 2 X Y 7"],
            Self::PivotFirst => ["r S X", "r S Y"],
            Self::PivotLast => ["r X S", "r Y S"],
            Self::Swapped => ["r S X", "r Y S"],
            Self::BothMove => ["r S X", "r T Y"],
        }
    }
}
