//! The panic boundary. A panic that reached C would abort the daemon.

use std::panic::{self, AssertUnwindSafe};

use once_cell::sync::OnceCell;

use crate::host::HostCallbacks;
use crate::log;

/// Runs `body` with its log events going to `host`. `None` if it panicked, which is logged.
///
/// After a panic, the caller must throw away whatever `body` was changing.
#[inline]
pub fn guard<T>(host: &HostCallbacks, body: impl FnOnce() -> T) -> Option<T> {
    log::with_host(host, || panic::catch_unwind(AssertUnwindSafe(body)).ok())
}

/// Routes log events and panic messages to the hosts. Every constructor calls this.
pub fn install_hooks() {
    static INSTALLED: OnceCell<()> = OnceCell::new();
    INSTALLED.get_or_init(|| {
        log::install();
        let print_to_stderr = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let message = format!("Internal error in libdamping: {panic}").replace('\n', " ");
            if !log::error(&message) {
                print_to_stderr(panic);
            }
        }));
    });
}

/// Panics on the prefix that FLAPDAMP_PANIC_ON names, to show that the daemon lives.
#[cfg(feature = "fault-injection")]
pub fn inject_fault(route: &damping_core::RouteId) {
    use once_cell::sync::Lazy;

    static VICTIM: Lazy<Option<damping_core::Prefix>> =
        Lazy::new(|| std::env::var("FLAPDAMP_PANIC_ON").ok()?.parse().ok());
    assert!(*VICTIM != Some(route.prefix), "injected panic on {route}");
}

#[cfg(not(feature = "fault-injection"))]
pub fn inject_fault(_: &damping_core::RouteId) {}
