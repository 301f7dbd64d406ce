//! Which methods lists, maps, strings and ranges have.

use crate::memory::{Value, View};

const LIST: u8 = 1;
const MAP: u8 = 2;
const STRING: u8 = 4;
const RANGE: u8 = 8;

macro_rules! methods {
    ($($variant:ident $name:literal $least:literal $most:literal $receivers:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Method { $($variant),* }

        impl Method {
            const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn arity(self) -> (usize, usize) {
                match self { $(Self::$variant => ($least, $most)),* }
            }

            fn receivers(self) -> u8 {
                match self { $(Self::$variant => $receivers),* }
            }
        }
    };
}

// The name, the fewest and the most arguments, and what has the method.
methods! {
    Push "push" 1 1 LIST;
    Pop "pop" 0 0 LIST;
    Insert "insert" 2 2 LIST;
    RemoveAt "remove_at" 1 1 LIST;
    Contains "contains" 1 1 LIST | STRING | RANGE;
    IndexOf "index_of" 1 1 LIST | STRING;
    Slice "slice" 1 2 LIST | STRING;
    Sort "sort" 0 1 LIST;
    Reverse "reverse" 0 0 LIST;
    Map "map" 1 1 LIST | RANGE;
    Filter "filter" 1 1 LIST | RANGE;
    Join "join" 0 1 LIST | RANGE;
    Get "get" 1 2 MAP;
    Has "has" 1 1 MAP;
    Remove "remove" 1 1 MAP;
    Keys "keys" 0 0 MAP;
    Values "values" 0 0 MAP;
    Items "items" 0 0 MAP;
    Lines "lines" 0 0 STRING;
    Split "split" 0 1 STRING;
    Trim "trim" 0 0 STRING;
    Upper "upper" 0 0 STRING;
    Lower "lower" 0 0 STRING;
    StartsWith "starts_with" 1 1 STRING;
    EndsWith "ends_with" 1 1 STRING;
    Replace "replace" 2 2 STRING;
}

impl Method {
    #[inline(always)]
    pub fn applies_to(self, receiver: Value) -> bool {
        let kind = match receiver.view() {
            View::List(_) => LIST,
            View::Map(_) => MAP,
            View::String(_) => STRING,
            View::Range(_) => RANGE,
            _ => 0,
        };
        self.receivers() & kind != 0
    }

    pub fn names_for(receiver: Value) -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().filter(move |method| method.applies_to(receiver)).map(|method| method.name())
    }
}
