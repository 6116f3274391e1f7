//! The two ways to tell a pair's crystals apart. [`super::Pair::ends`] converts one to the other.

/// One thing for each crystal, in the order that the user gave.
#[derive(Debug, Clone, Copy)]
pub struct Ends<T> {
    pub initial: T,
    /// For the final crystal.
    pub last: T,
}

impl<T> Ends<T> {
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Ends<U> {
        Ends { initial: convert(self.initial), last: convert(self.last) }
    }

    pub fn zip<U>(self, other: Ends<U>) -> Ends<(T, U)> {
        Ends { initial: (self.initial, other.initial), last: (self.last, other.last) }
    }

    pub fn both(self) -> [T; 2] {
        [self.initial, self.last]
    }
}

/// One thing for each crystal, in the order that the work is done: the denser is mapped onto the other.
#[derive(Debug, Clone, Copy)]
pub struct Roles<T> {
    pub mapping: T,
    pub mapped: T,
}

impl<T> Roles<T> {
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Roles<U> {
        Roles { mapping: convert(self.mapping), mapped: convert(self.mapped) }
    }

    pub fn zip<U>(self, other: Roles<U>) -> Roles<(T, U)> {
        Roles { mapping: (self.mapping, other.mapping), mapped: (self.mapped, other.mapped) }
    }
}
