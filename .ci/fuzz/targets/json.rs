#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xtalmatch_fuzz::check(xtalmatch::internals::Parser::Json, bytes));
