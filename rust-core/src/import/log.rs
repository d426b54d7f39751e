//! Everything the engine logs.

use crate::RouteId;

pub(crate) enum LogEvent {
    Suppressed {
        route: RouteId,
        penalty: f64,
        reuse_in_millis: u64,
    },
    Released {
        route: RouteId,
    },
    SessionSuppressed {
        penalty: f64,
        reuse_in_millis: u64,
    },
    SessionReleased,
    HistoryFull {
        limit: usize,
        overflows: u64,
    },
}

/// Whether anyone listens for the events of single routes, some of which cost time to describe.
pub(crate) fn traces_routes() -> bool {
    tracing::enabled!(tracing::Level::DEBUG)
}

impl LogEvent {
    pub fn emit(self, dry_run: bool) {
        let mark = if dry_run { " (dry run)" } else { "" };
        let seconds = |millis: u64| millis.div_ceil(1000);
        match self {
            Self::Suppressed {
                route,
                penalty,
                reuse_in_millis,
            } => tracing::debug!(
                "{route} suppressed, penalty {penalty:.0}, reuse in {} s{mark}",
                seconds(reuse_in_millis)
            ),
            Self::Released { route } => tracing::debug!("{route} released{mark}"),
            Self::SessionSuppressed {
                penalty,
                reuse_in_millis,
            } => tracing::warn!(
                "Session suppressed, penalty {penalty:.0}, reuse in {} s{mark}",
                seconds(reuse_in_millis)
            ),
            Self::SessionReleased => tracing::info!("Session released{mark}"),
            Self::HistoryFull { limit, overflows } => tracing::warn!(
                "Damping history is full (damping_max_history {limit}), \
                 new routes pass undamped ({overflows} flaps so far)"
            ),
        }
    }
}
