//! The `xtalmatch` program.

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer looks for a desktop, and prints errors where there is none.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    xtalmatch::run_command(std::env::args_os()).into()
}
