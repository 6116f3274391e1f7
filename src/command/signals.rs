//! Ctrl-C, SIGTERM and a closed terminal.

use std::time::{Duration, Instant};

use super::console::note;
use crate::Monitor;

/// A signal this soon after the first is the same request: `timeout` and batch systems signal both a
/// program and its group.
const ECHO: Duration = Duration::from_secs(1);

/// The first signal stops the job, and a second ends the program. Where no handler can be set, the first ends it.
pub fn stop_on_signal(monitor: Monitor) {
    let mut first_signal = None;
    let handler = move || match first_signal {
        None => {
            first_signal = Some(Instant::now());
            monitor.stop();
            note("stopping with the best so far; a second Ctrl-C quits at once");
        }
        Some(first) if first.elapsed() > ECHO => std::process::exit(130),
        Some(_) => {}
    };
    keeping_ignored(|| _ = ctrlc::set_handler(handler));
}

/// `nohup` has a program ignore SIGHUP, and a script's `&` SIGINT. ctrlc takes them over all the same, so they are ignored again.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe call tells whether a signal is ignored")]
fn keeping_ignored(set_handler: impl FnOnce()) {
    let is_ignored = |&signal: &libc::c_int| {
        // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only writes the present one there.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        }
    };
    let ignored: Vec<_> = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM].into_iter().filter(is_ignored).collect();
    set_handler();
    for signal in ignored {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

/// Windows calls no handler for a Ctrl-C that a program was started to ignore.
#[cfg(not(unix))]
fn keeping_ignored(set_handler: impl FnOnce()) {
    set_handler();
}
