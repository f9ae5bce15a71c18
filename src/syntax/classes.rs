//! What each piece of a line is, for a prompt to colour and complete it. Any text will do.

use std::ops::Range;

use logos::Logos;

use super::{
    layout::{LEADING, TRAILING},
    token::Token,
};

const KEYWORDS: [&str; 14] = [
    "and", "assert", "else", "false", "fn", "for", "if", "let", "not", "or", "print", "true",
    "with", "xor",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Keyword,
    Name,
    Number,
    /// With its quotes.
    String,
    /// A string that the line ends in.
    OpenString,
    Comment,
    Operator,
    Other,
}

/// The keywords, and the words that are special in their own place.
pub(crate) fn special_words() -> impl Iterator<Item = &'static str> {
    KEYWORDS.into_iter().chain(LEADING).chain(TRAILING)
}

/// The pieces in order. Only space lies between them.
pub(crate) fn classify(text: &str) -> Vec<(Range<usize>, Class)> {
    let mut pieces: Vec<(Range<usize>, Class)> = Vec::new();
    let (mut lexer, mut end, mut previous) = (Token::lexer(text), 0, Token::Newline);
    loop {
        let token = lexer.next();
        let start = if token.is_some() { lexer.span().start } else { text.len() };
        pieces.extend(text[end..start].find('#').map(|at| (end + at..start, Class::Comment)));
        let Some(token) = token else { return pieces };
        let token = token.unwrap_or(Token::Dot);
        let starts_statement =
            matches!(previous, Token::Newline | Token::Semicolon | Token::OpenBrace);
        let is_followed = (lexer.remainder().trim_start_matches(' '))
            .starts_with(|next: char| next.is_alphabetic() || "_\"'".contains(next));
        let class = match token {
            Token::Quote => {
                let (length, class) = rest_of_string(lexer.remainder(), lexer.slice() == "'");
                lexer.bump(length);
                class
            }
            Token::Name(word) if starts_statement && is_followed && LEADING.contains(&word) => {
                Class::Keyword
            }
            Token::Name(word) if previous.ends_value() && TRAILING.contains(&word) => {
                Class::Keyword
            }
            Token::Name(_) => Class::Name,
            Token::Number(_) => Class::Number,
            _ if token.is_keyword() => Class::Keyword,
            _ if token.is_operator() => Class::Operator,
            _ => Class::Other,
        };
        end = lexer.span().end;
        pieces.push((start..end, class));
        previous = if token == Token::Quote { Token::Unquote } else { token };
    }
}

/// How many bytes are left of a string, with its closing quote.
fn rest_of_string(rest: &str, is_raw: bool) -> (usize, Class) {
    let line = rest.split('\n').next().unwrap_or_default();
    let mut chars = line.char_indices();
    while let Some((at, char)) = chars.next() {
        match (char, is_raw) {
            ('\'', true) | ('"', false) => return (at + 1, Class::String),
            ('\\', false) => _ = chars.next(),
            _ => {}
        }
    }
    (line.len(), Class::OpenString)
}

#[cfg(test)]
mod tests {
    use super::{Class::*, *};

    #[test]
    fn words_are_special_only_in_their_place() {
        let classes = |text| classify(text).into_iter().map(|piece| piece.1).collect::<Vec<_>>();
        assert_eq!(classes("gate g = m ideal I"), [Keyword, Name, Other, Name, Keyword, Name]);
        assert_eq!(classes("gate ⊗ ideal # \"x"), [Name, Operator, Name, Comment]);
        assert_eq!(classes("1 \"a\\\"#\" 'b"), [Number, String, OpenString]);
    }

    proptest::proptest! {
        #[test]
        fn the_pieces_of_any_text_are_in_order(text in "[a-c0-9 \n#\"'\\\\⊗⊕→é😀.{(]{0,24}") {
            let mut end = 0;
            for (range, _) in classify(&text) {
                proptest::prop_assert!(end <= range.start && text.get(range.clone()).is_some());
                end = range.end;
            }
        }
    }
}
