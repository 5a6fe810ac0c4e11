//! Text to syntax tree. Every spelling of a construct has become one by the time it leaves here.

pub(crate) mod ast;
mod errors;
mod lexer;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/syntax/grammar.rs"
);

use crate::{Checked, Code, Diagnostic, Source};

/// The program's items, and the query from outside it.
pub(crate) fn parse(source: &Source) -> Checked<(Vec<ast::Item>, Option<ast::Atom>)> {
    if let Some(span) = source.undecoded() {
        return Diagnostic::new(Code::SYNTAX, span, "this is not UTF-8")
            .help("save the program as UTF-8")
            .fail();
    }
    let tokens = lexer::tokenize(source.text(), 0)?;
    let items = grammar::ItemsParser::new()
        .parse(tokens.iter().cloned())
        .map_err(|error| errors::explain(error, &tokens, 0))?;
    let Some((text, base)) = source.query() else { return Ok((items, None)) };
    let tokens = lexer::tokenize(text, base)?;
    let query = grammar::LoneQueryParser::new()
        .parse(tokens.iter().cloned())
        .map_err(|error| errors::explain(error, &tokens, base))?;
    Ok((items, Some(query)))
}
