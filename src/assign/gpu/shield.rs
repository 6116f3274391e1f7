//! Turns a panic on the driver's side into an error. wgpu panics on some faults, a lost device among them.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::Once;

thread_local! {
    static IS_SHIELDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `call`, and gives the message of its panic as the error. No panic of another thread or caller is silenced.
pub fn shielded<T>(call: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = take_hook();
        set_hook(Box::new(move |panic| {
            if !IS_SHIELDED.get() {
                usual(panic);
            }
        }));
    });
    let was_shielded = IS_SHIELDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(call));
    IS_SHIELDED.set(was_shielded);
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(text.unwrap_or("the driver gave no reason").to_owned())
    })
}

/// Something of the driver's, whose release may panic too.
pub struct Shielded<T>(Option<T>);

impl<T> Shielded<T> {
    pub fn new(value: T) -> Self {
        Self(Some(value))
    }

    /// Never releases it. It may not be used again.
    pub fn abandon(&mut self) {
        std::mem::forget(self.0.take());
    }
}

impl<T> std::ops::Deref for Shielded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("it is taken only when its owner is dropped")
    }
}

impl<T> Drop for Shielded<T> {
    fn drop(&mut self) {
        let _ = shielded(|| {
            self.0 = None;
            Ok(())
        });
    }
}
