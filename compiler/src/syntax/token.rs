//! The words and signs of the language.

use crate::bytecode::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

impl Token {
    pub fn text(self, source: &str) -> &str {
        &source[self.span.start as usize..self.span.end as usize]
    }
}

/// Words that are keywords only in some places, such as `weak` and `from`, are names here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    StringOpen,
    /// A run of a string's characters, escapes included.
    Text,
    InterpolationOpen,
    /// The `:` and the spec that end an interpolation.
    Format,
    InterpolationClose,
    StringClose,

    Always,
    And,
    Break,
    Catch,
    Class,
    Continue,
    During,
    Else,
    False,
    Fn,
    For,
    If,
    Import,
    In,
    Let,
    Nil,
    Not,
    Once,
    Or,
    Return,
    SelfValue,
    Super,
    Throw,
    True,
    Try,
    Var,
    Watch,
    When,
    While,

    LeftParen,
    RightParen,
    LeftBracket,
    RightBracket,
    LeftBrace,
    RightBrace,
    Comma,
    Colon,
    Semicolon,
    Dot,
    Question,
    DotDot,
    DotDotEqual,
    Plus,
    Minus,
    Star,
    Slash,
    Percent,
    StarStar,
    Equal,
    PlusEqual,
    MinusEqual,
    StarEqual,
    SlashEqual,
    EqualEqual,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,

    Newline,
    /// Something that has been reported already.
    Invalid,
    End,
}

macro_rules! keywords {
    ($($word:literal $kind:ident)*) => {
        /// The words that are never names, except after a dot.
        pub const KEYWORDS: &[&str] = &[$($word),*];

        impl Kind {
            pub fn of_word(word: &str) -> Self {
                match word { $($word => Self::$kind,)* _ => Self::Name }
            }
        }
    };
}

keywords! {
    "always" Always "and" And "break" Break "catch" Catch "class" Class "continue" Continue
    "during" During "else" Else "false" False "fn" Fn "for" For "if" If
    "import" Import "in" In "let" Let "nil" Nil "not" Not "once" Once
    "or" Or "return" Return "self" SelfValue "super" Super "throw" Throw "true" True
    "try" Try "var" Var "watch" Watch "when" When "while" While
}

/// The names that are keywords in some places.
pub const CONTEXTUAL_KEYWORDS: &[&str] = &[
    "constraint",
    "extends",
    "fewest_unmet",
    "from",
    "init",
    "input",
    "least_squares",
    "maximize",
    "medium",
    "minimize",
    "priority",
    "solve",
    "stay",
    "strong",
    "weak",
    "weight",
    "weighted_sum",
    "within",
    "worst_case",
];

/// What the parser took a token for, where its kind leaves that open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// A name, the `(` of arguments or parameters, the `{` of a map, and every token that has only one use.
    #[default]
    Plain,
    /// A name that is a keyword here.
    Keyword,
    Prefix,
    Infix,
    /// The `(` round an expression.
    Group,
    /// The `[` of a list or comprehension.
    List,
    /// The `[` of an index or the `(` of a priority, which hold one expression.
    Subscript,
    /// The `{` of statements, members or lines.
    Block,
    /// The `for` or `if` of a comprehension.
    Clause,
}

impl Kind {
    /// The token that closes this one, if this one opens something.
    pub fn closer(self) -> Option<Self> {
        match self {
            Self::LeftParen => Some(Self::RightParen),
            Self::LeftBracket => Some(Self::RightBracket),
            Self::LeftBrace => Some(Self::RightBrace),
            Self::StringOpen => Some(Self::StringClose),
            Self::InterpolationOpen => Some(Self::InterpolationClose),
            _ => None,
        }
    }

    pub fn is_closer(self) -> bool {
        use Kind::*;
        matches!(self, RightParen | RightBracket | RightBrace | StringClose | InterpolationClose)
    }

    pub fn ends_statement(self) -> bool {
        self.is_closer() || matches!(self, Self::Newline | Self::Semicolon | Self::End)
    }

    pub fn is_assignment(self) -> bool {
        matches!(self, Self::Equal | Self::PlusEqual | Self::MinusEqual | Self::StarEqual | Self::SlashEqual)
    }

    pub fn is_binary_operator(self) -> bool {
        use Kind::*;
        matches!(self, And | Or | In | DotDot | DotDotEqual | Plus | Minus | Star | Slash | Percent | StarStar)
            || matches!(self, EqualEqual | NotEqual | Less | LessEqual | Greater | GreaterEqual)
    }

    /// Whether a line that ends in this token goes on.
    pub fn continues_line(self) -> bool {
        self.is_binary_operator() || self.is_assignment() || self == Self::Comma
    }

    pub fn starts_expression(self) -> bool {
        use Kind::*;
        matches!(self, Name | Number | StringOpen | Nil | True | False | SelfValue | Super | Fn | If | Not | Minus)
            || matches!(self, LeftParen | LeftBracket | LeftBrace | Always | Watch | When | Invalid)
    }

    /// How a bracket is written.
    pub fn bracket(self) -> char {
        match self {
            Self::LeftParen => '(',
            Self::RightParen => ')',
            Self::LeftBracket => '[',
            Self::RightBracket => ']',
            Self::LeftBrace | Self::InterpolationOpen => '{',
            Self::RightBrace | Self::InterpolationClose => '}',
            _ => '"',
        }
    }
}
