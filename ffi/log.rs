//! Carries `tracing` events to the log of the host whose call caused them.
//!
//! The host is found through a thread-local, so threads share no lock.

use std::cell::Cell;
use std::fmt::{self, Write};
use std::ptr;

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::Interest;
use tracing::{Event, Level, Metadata, Subscriber};

use crate::host::HostCallbacks;
use crate::sys;

thread_local! {
    static CALLER: Cell<*const HostCallbacks> = const { Cell::new(ptr::null()) };
}

/// `body` must not unwind.
#[inline]
pub fn with_host<T>(host: &HostCallbacks, body: impl FnOnce() -> T) -> T {
    // A callback may call into another engine.
    let outer = CALLER.replace(host);
    let result = body();
    CALLER.set(outer);
    result
}

fn caller_wanting(level: u32) -> Option<HostCallbacks> {
    // SAFETY: it is set only while `with_host` borrows what it points to.
    let host = unsafe { CALLER.get().as_ref() }?;
    host.wants_log(level).then_some(*host)
}

/// Returns whether a host took the message.
pub fn error(message: &str) -> bool {
    let host = caller_wanting(sys::DAMPING_LOG_ERROR);
    host.inspect(|host| host.log(sys::DAMPING_LOG_ERROR, message))
        .is_some()
}

pub fn install() {
    // This fails only in a Rust program that has a subscriber already, which then gets the events.
    let _ = tracing::subscriber::set_global_default(HostLog);
}

fn host_level(metadata: &Metadata<'_>) -> u32 {
    match *metadata.level() {
        Level::ERROR => sys::DAMPING_LOG_ERROR,
        Level::WARN => sys::DAMPING_LOG_WARNING,
        Level::INFO => sys::DAMPING_LOG_INFO,
        _ => sys::DAMPING_LOG_ROUTES,
    }
}

struct HostLog;

impl Subscriber for HostLog {
    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        // The operator can turn debugging on and off at any time, for each neighbour.
        Interest::sometimes()
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        caller_wanting(host_level(metadata)).is_some()
    }

    fn event(&self, event: &Event<'_>) {
        let level = host_level(event.metadata());
        if let Some(host) = caller_wanting(level) {
            let mut line = Line::default();
            event.record(&mut line);
            host.log(level, line.0.trim_start());
        }
    }

    // The engine opens no spans.
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[derive(Default)]
struct Line(String);

impl Visit for Line {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // Writing to a string cannot fail.
        let _ = match field.name() {
            "message" => write!(self.0, " {value:?}"),
            name => write!(self.0, " {name}={value:?}"),
        };
    }
}
