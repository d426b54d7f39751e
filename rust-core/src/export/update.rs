//! What a pacer is told about a change, and what it answers.

use super::scope::Scope;
use crate::{AsPath, Time};

/// The facts about a route as it would be advertised without pacing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Route<'a> {
    /// With the local AS in front, unless the session does not add it.
    pub path: AsPath<'a>,
    /// The advertised next hop and any labels, in any fixed encoding.
    pub next_hop: &'a [u8],
    /// A fingerprint of the communities, of every kind.
    pub communities: u64,
    /// A fingerprint of all remaining attributes.
    pub attributes: u64,
    /// Carries BLACKHOLE (RFC 7999).
    pub blackhole: bool,
    /// Carries GRACEFUL_SHUTDOWN (RFC 8326).
    pub graceful_shutdown: bool,
}

/// The route that a change replaces. It matters only while the pacer has no
/// record of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Previous<'a> {
    /// The neighbour certainly has no such route.
    Absent,
    /// Any of the facts is in doubt, so the change goes out at once.
    Unknown,
    /// The neighbour certainly has exactly this.
    Known(Route<'a>),
}

/// A [`Route`] with its [`Scope`]: all that a pacer compares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offer<'a> {
    /// The path, the next hop and the other attributes.
    pub route: Route<'a>,
    /// The marks whose change never waits.
    pub scope: Scope,
}

impl<'a> Offer<'a> {
    /// `route` may leave `blackhole` and `graceful_shutdown` unset: `scope` has them too.
    #[inline]
    pub fn new(route: Route<'a>, scope: Scope) -> Self {
        Self { route, scope }
    }

    /// The scope, with the two marks that a [`Route`] can state by itself.
    #[inline]
    pub(super) fn whole_scope(&self) -> Scope {
        self.scope
            .with(self.route.blackhole, self.route.graceful_shutdown)
    }
}

impl<'a> From<Route<'a>> for Offer<'a> {
    fn from(route: Route<'a>) -> Self {
        Self::new(route, Scope::default())
    }
}

/// What an [`Offer`] replaces. It matters only while the pacer has no record of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Replaces<'a> {
    /// The neighbour has no such route. A first announcement is not a change: it
    /// goes out, is counted nowhere and leaves no record.
    Nothing,
    /// The neighbour may have anything, so the change goes out at once.
    Unknown,
    /// The neighbour has exactly this. It was sent at that time, from which `mrai`
    /// runs its timer; `None` stands for long ago.
    Known(Offer<'a>, Option<Time>),
    /// As `Known`, but the host worked the route out again and may be wrong. An
    /// update may wait on a guess, but is never skipped on one.
    Guessed(Offer<'a>, Option<Time>),
}

impl<'a> From<Previous<'a>> for Replaces<'a> {
    fn from(previous: Previous<'a>) -> Self {
        match previous {
            Previous::Absent => Self::Nothing,
            Previous::Unknown => Self::Unknown,
            Previous::Known(route) => Self::Known(route.into(), None),
        }
    }
}

/// What to do with a change. Each verdict supersedes the route kept before.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// Send it as it is, and keep nothing.
    Send,
    /// The neighbour has this already. Send nothing and keep nothing.
    Nothing,
    /// Send nothing yet, and keep the route.
    Hold,
    /// Send it rewritten, and keep the original.
    Rewrite(Rewrite),
    /// The aggregate last sent stands for it. Send nothing, and keep the route.
    Covered,
}

impl Verdict {
    /// Whether the caller must keep the route until the pacer asks for it.
    pub fn keeps_route(&self) -> bool {
        !matches!(self, Self::Send | Self::Nothing)
    }
}

/// How PEA alters a route. The caller also sets AGGREGATOR to its own AS and
/// router id, and leaves every other attribute alone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rewrite {
    /// The whole AS_PATH to send, encoded as an [`AsPath`].
    pub path: Vec<u8>,
    /// The copies of the first AS that make the aggregate longer than every
    /// member. They are in `path` already, unless there is a `community`.
    pub prepend: u8,
    /// A community to add, which asks the AS border for the `prepend` copies.
    pub community: Option<u32>,
}
