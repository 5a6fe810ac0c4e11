//! The errors for a recursion that does not end.

use deltafix_checker::{AggregateKind, Code, Diagnostic, Fault, RelationId, Span, quoted_list};

use crate::base::Error;
use crate::shards::Context;

const MEND_THE_CYCLE: &str =
    "mend or leave out the rows of that cycle, or count the steps and bound them";

/// The name of the one relation of the text that this one stands for, or else its own.
fn written_name<'a>(context: &'a Context, id: RelationId) -> &'a str {
    context.name(if let [whole] = context.program.represented(&[id])[..] { whole } else { id })
}

impl Error {
    pub(crate) fn diverges(context: &Context, id: RelationId, span: Span, round: u64) -> Self {
        let name = written_name(context, id);
        let message = format!("`{name}` diverges: its values grow without bound");
        let diagnostic = Diagnostic::new(Code::DIVERGES, span, message)
            .detail(format!("in round {round} they passed the largest float"))
            .help(
                "a recursion converges only if it damps what goes round a cycle; lower its factor",
            );
        Self::Endless(Box::new(diagnostic))
    }

    /// The error for a cycle that improves a `min` or `max` for ever.
    pub(crate) fn unbounded_cycle(context: &Context, relation: RelationId, span: Span) -> Self {
        let aggregate = context.program.relations[relation].aggregate;
        let is_max = aggregate.is_some_and(|one| one.kind == AggregateKind::Max);
        let (kind, moves) = if is_max { ("a positive", "grow") } else { ("a negative", "fall") };
        let name = written_name(context, relation);
        let message = format!(
            "`{name}` does not converge: its values {moves} without bound round {kind} cycle"
        );
        let diagnostic = Diagnostic::new(Code::UNBOUNDED_CYCLE, span, message).help(MEND_THE_CYCLE);
        Self::Endless(Box::new(diagnostic))
    }

    pub(crate) fn iteration_limit(
        context: &Context,
        relations: &[RelationId],
        span: Span,
        detail: Option<String>,
    ) -> Self {
        let names = quoted_list(context.program.names_in_the_text(relations));
        let limit = context.settings.max_iterations;
        let message = format!("{names} did not converge in {limit} iterations");
        let diagnostic = Diagnostic::new(Code::ITERATION_LIMIT, span, message).help(
            "values may oscillate, or grow round a cycle; if they are only slow to settle, \
             raise `--max-iterations`",
        );
        Self::Endless(Box::new(Diagnostic { detail, ..diagnostic }))
    }

    /// Whether values that go round a cycle may be the cause, and no cycle has been named yet.
    pub(crate) fn lacks_a_cycle(&self) -> bool {
        match self {
            Self::Endless(diagnostic) => diagnostic.label.is_none(),
            Self::Arithmetic(Fault::Overflow, diagnostic) => diagnostic.detail.is_none(),
            _ => false,
        }
    }

    /// Adds the cycle that is the cause.
    pub(crate) fn on_cycle(mut self, cycle: &str) -> Self {
        match &mut self {
            Self::Endless(diagnostic) => diagnostic.label = Some("goes round a cycle".to_owned()),
            Self::Arithmetic(_, diagnostic) => diagnostic.help = Some(MEND_THE_CYCLE.to_owned()),
            _ => {}
        }
        self.with_detail(cycle)
    }

    /// Says that the recursion would have ended but for rounding.
    pub(crate) fn by_rounding(mut self, has_stop: bool) -> Self {
        const NOTE: &str = "a change this small is only rounding";
        if let Self::Endless(diagnostic) = &mut self {
            if diagnostic.detail.as_ref().is_some_and(|detail| detail.contains(NOTE)) {
                return self;
            }
            let help = match has_stop {
                true => "the stop clause asks for more digits than floats have; raise its bound",
                false => {
                    "decimals such as 0.1 are not exact as floats; give the numbers as integers, \
                     such as cents"
                }
            };
            diagnostic.help = Some(help.to_owned());
        }
        self.with_detail(NOTE)
    }

    fn with_detail(mut self, more: &str) -> Self {
        if let Self::Endless(diagnostic) | Self::Arithmetic(_, diagnostic) = &mut self {
            let so_far = diagnostic.detail.take().map(|detail| detail + "; ");
            diagnostic.detail = Some(so_far.unwrap_or_default() + more);
        }
        self
    }
}
