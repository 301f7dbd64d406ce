//! The names that every program starts with.

macro_rules! builtins {
    ($($variant:ident $name:literal)*) => {
        /// A built-in function. The VM checks the number of arguments. `pi` is not here: it compiles to a number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Builtin { $($variant),* }

        impl Builtin {
            /// Every built-in, such that `ALL[b as usize] == b`.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

builtins! {
    Print "print" Str "str" Num "num" Type "type" Len "len" Assert "assert" Near "near" Clock "clock"
    Abs "abs" Min "min" Max "max" Sum "sum" All "all" Any "any" AllDifferent "all_different"
    Floor "floor" Ceil "ceil" Round "round" Sqrt "sqrt" Exp "exp" Log "log"
    Sin "sin" Cos "cos" Tan "tan" Asin "asin" Acos "acos" Atan2 "atan2" Hypot "hypot"
    Release "release" Advance "advance" Time "time" Show "show"
}

/// A built-in that takes places instead of values, and so can only be called by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Query {
    Der,
    Bounds,
    Solutions,
    Explain,
}

impl Query {
    pub const ALL: &[Self] = &[Self::Der, Self::Bounds, Self::Solutions, Self::Explain];

    pub fn name(self) -> &'static str {
        match self {
            Self::Der => "der",
            Self::Bounds => "bounds",
            Self::Solutions => "solutions",
            Self::Explain => "explain",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|query| query.name() == name)
    }
}
