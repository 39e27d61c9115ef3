//! Decides which arrays of a parse are worth storing as context-split arrays, and by which context.

use crate::block::contexts::Grouping;
use crate::format::lz::Context;
use crate::platform::cpu::Kernel;

/// For each kind of [`Context`], the context byte of every literal of a parse.
pub(super) type LiteralContexts = [Vec<u8>; Context::ALL.len()];

/// A way to split an array that is estimated to be smaller than the single array.
pub(super) struct Split {
    /// The context of each byte.
    pub(super) contexts: Vec<u8>,
    pub(super) grouping: Grouping,
}

impl Split {
    /// Tries each kind of context, and returns the split with the smallest estimated size.
    pub(super) fn of_literals(
        kernel: Kernel,
        literals: &[u8],
        contexts: LiteralContexts,
    ) -> Option<(Context, Self)> {
        let each = Context::ALL.into_iter().zip(contexts);
        each.filter_map(|(kind, contexts)| Some((kind, Self::learn(kernel, literals, contexts)?)))
            .min_by_key(|(_, split)| split.grouping.bits as u32)
    }

    /// The context of a token is the token before it.
    pub(super) fn of_tokens(kernel: Kernel, tokens: &[u8]) -> Option<Self> {
        Self::learn(kernel, tokens, [&[0], tokens].concat())
    }

    fn learn(kernel: Kernel, bytes: &[u8], contexts: Vec<u8>) -> Option<Self> {
        let grouping = kernel.run(
            #[inline(always)]
            || Grouping::learn(bytes, &contexts),
        )?;
        Some(Self { contexts, grouping })
    }
}
