#![no_main]

#[path = "../../tests/suite/common/round_trip.rs"]
mod round_trip;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    round_trip::infix(bytes);
});
