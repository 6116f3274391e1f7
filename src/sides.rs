//! The ways to tell two crystals apart. Each has a struct with one thing for each crystal, and an enum that picks one.

use std::ops::Index;

macro_rules! one_for_each {
    ($(#[$doc:meta])* $both:ident { $first:ident, $second:ident } by $which:ident { $First:ident, $Second:ident }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
        pub struct $both<T> {
            pub $first: T,
            pub $second: T,
        }

        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $which {
            $First,
            $Second,
        }

        #[allow(dead_code, reason = "not every kind needs every method")]
        impl $which {
            pub const BOTH: [Self; 2] = [Self::$First, Self::$Second];

            pub fn other(self) -> Self {
                if self == Self::$First { Self::$Second } else { Self::$First }
            }
        }

        #[allow(dead_code, reason = "not every kind needs every method")]
        impl<T> $both<T> {
            pub fn from_fn(mut make: impl FnMut($which) -> T) -> Self {
                Self { $first: make($which::$First), $second: make($which::$Second) }
            }

            pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> $both<U> {
                $both { $first: convert(self.$first), $second: convert(self.$second) }
            }

            pub fn zip<U>(self, other: $both<U>) -> $both<(T, U)> {
                $both { $first: (self.$first, other.$first), $second: (self.$second, other.$second) }
            }

            pub fn each_ref(&self) -> $both<&T> {
                $both { $first: &self.$first, $second: &self.$second }
            }

            /// In the order of the fields.
            pub fn both(self) -> [T; 2] {
                [self.$first, self.$second]
            }
        }

        impl<T> Index<$which> for $both<T> {
            type Output = T;

            fn index(&self, which: $which) -> &T {
                if which == $which::$First { &self.$first } else { &self.$second }
            }
        }
    };
}

one_for_each! {
    /// A transformation's crystals, in the order that the user gave. `last` is the final one.
    Ends { initial, last } by End { Initial, Last }
}
one_for_each! {
    /// The same as the work is done: the *mapping* crystal, the paper's B, is moved onto the *mapped* one, its A.
    /// In a transformation the mapping crystal is the denser.
    Roles { mapping, mapped } by Role { Mapping, Mapped }
}
one_for_each! {
    /// An interface's crystals, as the user named them.
    Sides { substrate, film } by Side { Substrate, Film }
}
one_for_each! {
    /// The same as they are stacked. While they are seated, either may lie below.
    Stacked { lower, upper } by Level { Lower, Upper }
}

impl<T, E> Sides<Result<T, E>> {
    /// The substrate's error comes before the film's.
    pub fn transpose(self) -> Result<Sides<T>, E> {
        Ok(Sides { substrate: self.substrate?, film: self.film? })
    }
}
