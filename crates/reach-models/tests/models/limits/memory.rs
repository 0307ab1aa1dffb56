//! An oversized model is refused before its memory is taken. Each is read in a process of its own, whose peak
//! Linux reports.

use std::process::Command;
use std::{env, fs};

use reach_models::ModelOptions;

use super::assert_too_large;
use crate::onnx::{Graph, Message, named};

/// The variable that gives a child process its model.
const MODEL: &str = "REACH_OVERSIZED_MODEL";
/// What a small file may take, and room for the test program and for the allocator's gaps.
const LARGEST_PEAK_MIB: u64 = 256 + 64;

#[test]
fn a_small_file_takes_little_memory_before_it_is_refused() {
    if let Some(path) = env::var_os(MODEL) {
        assert_too_large(reach_models::read(path, &ModelOptions::default()), "MiB of memory");
        return println!("{}", fs::read_to_string("/proc/self/status").unwrap());
    }
    let expanded = |length| Graph::new(&[1, 1, 1]).integers("n", &[length]).node("h Expand x n");
    let pool = [named("kernel_shape").int(8, 1 << 10)];
    // Each of many sums has all the inputs as its terms.
    let sums = Graph::new(&[1 << 15]).integers("n", &[1 << 10]).node("s ReduceSum x").node("h Expand s n");
    let empty_tensors = Message::default().bytes(7, Message::default().bytes(5, []).as_ref().repeat(1 << 20));
    for (case, file) in [
        ("one tensor", expanded(1 << 24).node("y Neg h").model(18)),
        ("a form for each entry", expanded(1 << 22).node("y Neg h").model(18)),
        ("long forms", sums.node("y Neg h").model(18)),
        ("the windows of a pool", expanded(1 << 15).node_with("y MaxPool h", pool).model(18)),
        ("messages of two bytes", empty_tensors),
    ] {
        let peak = peak_mib(file.as_ref());
        assert!(peak < LARGEST_PEAK_MIB, "{case}: {peak} MiB");
    }
}

fn peak_mib(file: &[u8]) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.onnx");
    fs::write(&path, file).unwrap();
    let arguments = ["a_small_file_takes_little_memory_before_it_is_refused", "--nocapture"];
    let child = Command::new(env::current_exe().unwrap()).args(arguments).env(MODEL, path).output().unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
    let status = String::from_utf8(child.stdout).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
    peak.trim().parse::<u64>().unwrap() / 1024
}
