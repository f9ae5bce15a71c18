//! The words and signs of the language.

use logos::Logos;

/// A token between its first byte and the byte after its last.
pub(super) type Spanned<'s> = (usize, Token<'s>, usize);

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(skip r"[ \t\r\x0c\u{a0}\u{feff}]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
pub(super) enum Token<'s> {
    /// Letters are Latin, Greek, Cyrillic or East Asian.
    #[regex(r"[a-zA-Z_µÀ-ÖØ-öø-ɏͰ-ԯぁ-힣][0-9a-zA-Z_µÀ-ÖØ-öø-ɏͰ-ԯぁ-힣]*")]
    Name(&'s str),
    #[regex(r"([0-9][0-9_]*(\.[0-9][0-9_]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number(&'s str),
    #[token("\n")]
    Newline,

    #[token("\"")]
    #[token("'")]
    Quote,
    /// The plain part of a string, with its escapes resolved.
    Text(String),
    /// The `{` before a value in a string.
    OpenHole,
    Unquote,

    #[token("and")]
    And,
    #[token("assert")]
    Assert,
    #[token("else")]
    Else,
    #[token("false")]
    False,
    #[token("fn")]
    Fn,
    #[token("for")]
    For,
    #[token("if")]
    If,
    #[token("let")]
    Let,
    #[token("not")]
    Not,
    #[token("or")]
    Or,
    #[token("print")]
    Print,
    #[token("true")]
    True,
    #[token("with")]
    With,
    #[token("xor")]
    Xor,
    /// A name that is special in the place where it stands.
    Word(&'s str),

    #[token("(")]
    OpenRound,
    #[token(")")]
    CloseRound,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    #[token("{")]
    OpenBrace,
    /// The `{` of a record.
    OpenRecord,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    Dot,
    #[token("->")]
    #[token("→")]
    Arrow,
    #[token("=")]
    Assign,
    #[token("+=")]
    PlusAssign,
    #[token("-=")]
    MinusAssign,
    #[token("*=")]
    TimesAssign,

    #[token("+")]
    Plus,
    #[token("-")]
    #[token("−")]
    Minus,
    #[token("*")]
    Times,
    #[token("/")]
    Over,
    #[token("%")]
    Modulo,
    #[token("^")]
    Power,
    #[token("⊗")]
    #[token("||")]
    Tensor,
    #[token("..")]
    Range,
    #[token("..=")]
    RangeThrough,
    #[token("==")]
    Equal,
    #[token("!=")]
    #[token("≠")]
    Unequal,
    #[token("<")]
    Less,
    #[token("<=")]
    #[token("≤")]
    AtMost,
    #[token(">")]
    Greater,
    #[token(">=")]
    #[token("≥")]
    AtLeast,
    #[token("≈")]
    #[token("~=")]
    Approx,
    #[token("±")]
    #[token("+/-")]
    PlusMinus,
}

impl Token<'_> {
    pub fn is_keyword(&self) -> bool {
        use Token::*;
        matches!(self, And | Or | Xor | Not | With | True | False)
            || matches!(self, Assert | Else | Fn | For | If | Let | Print)
    }

    /// Whether it stands between two values.
    pub fn is_operator(&self) -> bool {
        use Token::*;
        matches!(self, Plus | Minus | Times | Over | Modulo | Power | Tensor | Range | RangeThrough)
            || matches!(self, And | Or | Xor | With | Approx | PlusMinus)
            || self.is_comparison()
    }

    pub fn is_comparison(&self) -> bool {
        use Token::*;
        matches!(self, Equal | Unequal | Less | AtMost | Greater | AtLeast)
    }

    /// Whether a statement goes on after it, even on the next line.
    pub fn continues(&self) -> bool {
        use Token::*;
        self.is_operator()
            || matches!(self, Comma | Colon | Arrow | Not | Else | Word(_))
            || matches!(self, Assign | PlusAssign | MinusAssign | TimesAssign)
    }

    /// Whether a value can end with it.
    pub fn ends_value(&self) -> bool {
        use Token::*;
        matches!(self, Name(_) | Number(_) | True | False) || self.closes()
    }

    pub fn opens(&self) -> bool {
        use Token::*;
        matches!(self, OpenRound | OpenSquare | OpenBrace | OpenRecord | OpenHole | Quote)
    }

    pub fn closes(&self) -> bool {
        use Token::*;
        matches!(self, CloseRound | CloseSquare | CloseBrace | Unquote)
    }

    /// The token that closes this opening one.
    pub fn partner(&self) -> Self {
        match self {
            Self::OpenRound => Self::CloseRound,
            Self::OpenSquare => Self::CloseSquare,
            Self::Quote => Self::Unquote,
            _ => Self::CloseBrace,
        }
    }
}
