//! No damage to a model causes a panic, and each refusal names the file.

use std::fs;

use fastrand::Rng;
use reach_models::ModelOptions;

use crate::fixture;
use crate::nnet::NNET;

/// Values at the edges of the lengths, counts and offsets that files hold.
const EDGES: [&[u8]; 8] = [&[0], &[1], &[0x7F], &[0xFF], &[0; 8], &[0xFF; 4], &[0xFF; 8], b"9"];

#[test]
fn damaged_onnx_files_never_panic() {
    survive_each(&["script.onnx", "dynamo.onnx", "keras3.onnx", "opset7.onnx"], 200);
    let bytes = fs::read(fixture("opset18.onnx")).unwrap();
    for output in
        ["conv", "conv_transpose", "max_pool", "einsum", "slice", "scatter_nd", "stack", "where_leaky"]
    {
        survive("opset18.onnx", &bytes, 50, &ModelOptions::default().output(output));
    }
}

#[test]
fn damaged_state_dicts_never_panic() {
    survive_each(&["unzipped.pth", "checkpoint.pt", "whole.pt", "sorted_keys.safetensors"], 300);
}

#[test]
fn damaged_matlab_files_never_panic() {
    survive_each(&["v6.mat", "v7_struct.mat", "sparse.mat", "v73.mat"], 300);
}

#[test]
fn damaged_keras_files_never_panic() {
    survive_each(&["keras2.h5", "keras3.h5", "keras3.keras", "keras3_chain.weights.h5"], 100);
}

#[test]
fn damaged_nnet_files_never_panic() {
    survive("model.nnet", NNET.as_bytes(), 1000, &ModelOptions::default());
}

fn survive_each(files: &[&str], mutants: usize) {
    for file in files {
        survive(file, &fs::read(fixture(file)).unwrap(), mutants, &ModelOptions::default());
    }
}

fn survive(name: &str, seed: &[u8], mutants: usize, options: &ModelOptions) {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(4));
    let path = folder.path().join(name);
    // HDF5 is mostly padding, where a change does nothing.
    let places: Vec<_> = (0..seed.len()).filter(|&i| seed[i.saturating_sub(3)..=i] != [0; 4]).collect();
    let mut refused = 0;
    for _ in 0..mutants {
        let mut mutant = seed.to_vec();
        for _ in 0..rng.usize(1..4) {
            let rest = &mut mutant[places[rng.usize(..places.len())]..];
            let patch = match rng.u8(..4) {
                0 => vec![rest[0] ^ 1 << rng.u8(..8)],
                1 => vec![rng.u8(..)],
                2 => seed[rng.usize(..seed.len())..].iter().copied().take(rng.usize(1..16)).collect(),
                _ => EDGES[rng.usize(..EDGES.len())].to_vec(),
            };
            rest.iter_mut().zip(patch).for_each(|(old, new)| *old = new);
        }
        if rng.u8(..10) == 0 {
            mutant.truncate(rng.usize(..seed.len()));
        }
        fs::write(&path, mutant).unwrap();
        if let Err(error) = reach_models::read(&path, options) {
            assert!(error.path().is_some(), "`{error}` names no file");
            refused += 1;
        }
    }
    assert!(refused > 0, "the damage to {name} should be noticed");
}
