//! From the text of a script to its syntax tree.

mod actions;
pub(crate) mod ast;
mod classes;
mod expected;
mod habits;
mod layout;
mod lexer;
mod token;

use std::sync::Arc;

pub(crate) use classes::{Class, classify, special_words};

use crate::diag::{Result, Source};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/ptml.rs"
);

pub(crate) fn parse(source: &Arc<Source>) -> Result<Vec<ast::Statement>> {
    let tokens = layout::arrange(source, &lexer::scan(source)?)?;
    (grammar::StatementsParser::new().parse(source, tokens.iter().cloned().map(Ok)))
        .map_err(|failure| expected::explain(failure, source, &tokens))
}

/// Whether `text` stops in the middle of a statement, so that a prompt should ask for more.
pub(crate) fn is_unfinished(text: &str) -> bool {
    lexer::scan(&Source::new("", text)).is_ok_and(|tokens| layout::is_unfinished(&tokens))
}

#[cfg(test)]
mod tests {
    use super::is_unfinished;

    #[test]
    fn open_brackets_and_operators_ask_for_more() {
        for text in ["f(1", "fn f(x) {\n x", "1 +", "print 1, # more\n", "let x ="] {
            assert!(is_unfinished(text), "{text}");
        }
        for text in ["", "f(1)", "print", "1;", "f(1]", "\"{", "x.print", "let", "# ("] {
            assert!(!is_unfinished(text), "{text}");
        }
    }
}
