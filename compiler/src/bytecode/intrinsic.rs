//! Functions of the VM that a program reaches through globals, and the forms of syntax that compile to calls of them.

macro_rules! intrinsics {
    (
        named { $($(#[$named_doc:meta])* $named:ident $name:literal)* }
        hidden { $($(#[$hidden_doc:meta])* $hidden:ident $label:literal)* }
    ) => {
        /// A function that the VM supplies as the value of a [`GlobalKind::Host`](super::GlobalKind::Host) global,
        /// which is made on first use; see [`Program::intrinsic`](super::Program::intrinsic). A call of one is an
        /// ordinary call of that global, in code and in trees.
        ///
        /// A script calls the first kind by name, unless it or the host has declared that name, and the VM checks the
        /// arguments. Only the compiler writes calls of the others, whose arguments are as stated. *Places* is a
        /// closure whose tree is [`Body::Arguments`](super::tree::Body::Arguments).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Intrinsic { $($(#[$named_doc])* $named,)* $($(#[$hidden_doc])* $hidden,)* }

        impl Intrinsic {
            /// Every intrinsic, such that `ALL[i as usize] == i`.
            pub const ALL: &[Self] = &[$(Self::$named,)* $(Self::$hidden,)*];

            /// What a script calls it, or else a word for the syntax that it stands for.
            pub fn name(self) -> &'static str {
                match self { $(Self::$named => $name,)* $(Self::$hidden => $label,)* }
            }

            /// The intrinsic that a script can call by this name.
            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$named),)* _ => None }
            }

            /// The names that a script can call.
            pub(crate) const NAMES: &[&str] = &[$($name),*];
        }
    };
}

intrinsics! {
    named {
        /// `log10(x)`
        Log10 "log10"
        /// `atan(x)`
        Atan "atan"
        /// `sinh(x)`
        Sinh "sinh"
        /// `cosh(x)`
        Cosh "cosh"
        /// `tanh(x)`
        Tanh "tanh"
        /// `mean(xs)`
        Mean "mean"
        /// `product(xs)`
        Product "product"
        /// `clamp(x, low, high)`
        Clamp "clamp"
        /// `sign(x)`
        Sign "sign"
        /// `interpolate(x, xs, ys)`
        Interpolate "interpolate"
        /// `sorted(xs)` or `sorted(xs, f)`
        Sorted "sorted"
        /// `reversed(xs)`
        Reversed "reversed"
        /// `enumerate(xs)`
        Enumerate "enumerate"
        /// `zip(xs, ys, ...)`
        Zip "zip"
        /// `steps(from, to, count)`
        Steps "steps"
        /// `circuit(next)`
        Circuit "circuit"
        /// `no_overlap(starts, durations)`
        NoOverlap "no_overlap"
        /// `cumulative(starts, durations, uses, capacity)`
        Cumulative "cumulative"
        /// `(places)`, of which there is at least one. It is only ever called, never used as a value.
        BestSolutions "best_solutions"
        /// `text_width(text)` or `text_width(text, is_bold)`
        TextWidth "text_width"
    }
    hidden {
        /// `()`, called just before the value of an `input` is evaluated. Its result is only passed to `DeclareInput`.
        Now "<now>"
        /// `(places, mark)`, called after `input x = e` has run as `var x = e`. The one place is `x`, a global or a
        /// captured box, and `mark` is what `Now` gave. A field has no such call; see
        /// [`Program::is_input_field`](super::Program::is_input_field).
        DeclareInput "<input>"
        /// `(places, constraint)`, for `solve for places { lines }`. The constraint is a closure whose tree is a
        /// block of the lines. The call and that closure both span the whole statement.
        SolveFor "<solve for>"
        /// `(value, spec)`, for `"{value:spec}"`, giving text. The spec is a string that `FormatSpec::parse` accepts.
        Format "<format>"
        /// `(value, count)`, which raises unless the value is a list of `count` items, and gives it back to be indexed.
        /// In a tree each part is then bound by a `for` over a list of that one part, since a `for` keeps a place
        /// movable and a `let` does not.
        Unpack "<unpack>"
        /// `()`, in trees only. As the first line of a `WeightedSum` it makes the block a `fewest_unmet`.
        FewestUnmet "<fewest_unmet>"
        /// `(objective, seconds)`, in trees only, as the whole expression of a `Minimize` or `Maximize`.
        Within "<within>"
        /// `(place, ...)`, in trees only, as the whole relation of a `Weighted` line: `stay a, b weight w`. A `stay`
        /// without a weight is a `Stay` line, in a comparator as elsewhere.
        Stay "<stay>"
    }
}
