//! Some keys in order, with their places. It changes a few keys at a time, so that a whole relation
//! can be read or written without looking up each key.

use super::order::Place;
use crate::storage::{Rows, Word};
use crate::view::live::{Row, Splice, difference, places};

pub struct Listing {
    pub keys: Rows,
    pub places: Vec<Place>,
}

impl Listing {
    /// Takes on other keys, which are sorted. `place` is asked about those that are new to it.
    pub fn follow(&mut self, keys: Rows, mut place: impl FnMut(&[Word]) -> Place) {
        let mut places = Vec::with_capacity(keys.len);
        let mut next = 0;
        for (row, is_new) in difference(&self.keys, &keys) {
            let same = row - if is_new { places.len() } else { next };
            places.extend_from_slice(&self.places[next..next + same]);
            next += same + usize::from(!is_new);
            places.extend(is_new.then(|| place(&keys.row(row).collect::<Row>())));
        }
        places.extend_from_slice(&self.places[next..]);
        *self = Self { keys, places };
    }

    /// Its keys without some and with others. All are sorted.
    pub fn edited(&self, gone: &Rows, came: &Rows) -> Rows {
        Splice::new(&self.keys, places(&self.keys, gone).flatten(), came).rows()
    }
}
